//! The ways that expressions take through a document. A *place* stands for the nodes at the end of a
//! route of steps, with the predicates left out. Routes may include too much, but never too little.

use super::folds::FoldId;
use crate::pull::NameId;
use crate::xpath::nodes::{Document, NodeId, NodeKind};
use crate::xpath::syntax::{Axis, NameTest, NodeTest};

pub(super) type PlaceId = usize;

/// The places of any number of expressions. Each comes after the place that leads to it, except for the
/// ancestors that a rule's context names.
#[derive(Default)]
pub(crate) struct Routes(pub(super) Vec<Place>);

/// Where the routes of some expressions begin.
#[derive(Clone)]
pub(crate) struct Reach {
    /// The context node, once for each alternative of the rule's context.
    pub(super) starts: Vec<PlaceId>,
    /// The document node.
    pub(super) root: PlaceId,
    /// Nothing is read outside the context node.
    pub is_local: bool,
}

#[derive(Clone, PartialEq)]
pub(super) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    /// Only the first on a sibling axis.
    pub is_nearest: bool,
    /// The siblings among which a pattern counts a position.
    pub is_counted: bool,
}

pub(super) struct Place {
    /// How it is reached.
    pub step: Step,
    pub next: Vec<PlaceId>,
    pub parent: Parent,
    pub usage: Usage,
    /// The running totals over what lies inside its nodes.
    pub folds: Vec<FoldId>,
    /// Some route from here leads out of the node.
    pub leaves: bool,
    /// The expression treats it as one of many.
    pub is_plural: bool,
}

/// What is known of the parents of a place's nodes.
#[derive(Clone, Copy)]
pub(super) enum Parent {
    Unknown,
    /// The place that leads here.
    Above(PlaceId),
    /// A place that the rule's context names. No route leads there until an expression takes it.
    Named(PlaceId),
    SameAs(PlaceId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Usage {
    /// Its nodes matter only as ancestors of others.
    Passed,
    Present,
    /// With all that is inside them.
    Whole,
}

impl Step {
    pub fn new(axis: Axis, test: &NodeTest) -> Self {
        Self { axis, test: test.clone(), is_nearest: false, is_counted: false }
    }

    /// The name, if only elements of that name pass.
    pub fn element_name(&self) -> Option<NameId> {
        match self.test {
            NodeTest::Named(NodeKind::Element, NameTest::Exact(name)) => Some(name),
            _ => None,
        }
    }

    /// Calls `visit` with the nodes on the axis of `node` that pass the test, until it gives `false`.
    pub fn all(&self, document: &Document, node: NodeId, mut visit: impl FnMut(NodeId) -> bool) -> bool {
        let tree = document.tree();
        let is_child = |&id: &NodeId| tree.node(id).is_child();
        let passes = |&id: &NodeId| tree.passes(id, &self.test);
        let mut each = |nodes: &mut dyn Iterator<Item = NodeId>| {
            nodes.filter(passes).take(if self.is_nearest { 1 } else { usize::MAX }).all(&mut visit)
        };
        let inside = || (node + 1..tree.end(node)).filter(is_child);
        let parent = tree.parent(node).filter(|_| is_child(&node));
        let of_kind = |kind| tree.properties(node).filter(move |&id| tree.node(id).kind == kind);
        match self.axis {
            Axis::Itself => each(&mut std::iter::once(node)),
            Axis::Child => each(&mut tree.children(node)),
            Axis::Descendant => each(&mut inside()),
            Axis::DescendantOrSelf => each(&mut std::iter::once(node).chain(inside())),
            Axis::Attribute => each(&mut of_kind(NodeKind::Attribute)),
            Axis::Namespace => each(&mut of_kind(NodeKind::Namespace)),
            Axis::Parent => each(&mut tree.parent(node).into_iter()),
            Axis::Ancestor => each(&mut tree.ancestors_and_self(node).skip(1)),
            Axis::AncestorOrSelf => each(&mut tree.ancestors_and_self(node)),
            Axis::FollowingSibling => {
                let end = parent.map_or(0, |parent| tree.end(parent));
                let after = |id: &NodeId| Some(tree.end(*id)).filter(|&next| next < end);
                each(&mut std::iter::successors(after(&node), after))
            }
            Axis::PrecedingSibling => {
                let before = |id: &NodeId| child_before(document, parent?, *id);
                each(&mut std::iter::successors(before(&node), before))
            }
            Axis::Following => each(&mut (tree.end(node)..document.len()).filter(is_child)),
            Axis::Preceding => each(&mut (0..node).filter(is_child).filter(|&id| tree.end(id) <= node)),
        }
    }
}

/// The last child of `parent` that begins before `end`.
pub(super) fn child_before(document: &Document, parent: NodeId, end: NodeId) -> Option<NodeId> {
    let tree = document.tree();
    let mut inner = tree.ancestors_and_self(end.checked_sub(1)?).take_while(|&id| id > parent);
    inner.find(|&id| tree.parent(id) == Some(parent)).filter(|&id| tree.node(id).is_child())
}

impl Document {
    /// Whether `node` has not ended yet.
    #[inline]
    pub fn is_open(&self, node: NodeId) -> bool {
        (node..self.end(node)).contains(&self.innermost())
    }
}

pub(super) fn stays_inside(axis: Axis) -> bool {
    matches!(
        axis,
        Axis::Itself
            | Axis::Child
            | Axis::Descendant
            | Axis::DescendantOrSelf
            | Axis::Attribute
            | Axis::Namespace
    )
}

impl Routes {
    pub(super) fn add(&mut self, step: Step, parent: Parent) -> PlaceId {
        let (next, folds) = Default::default();
        self.0.push(Place {
            step,
            next,
            parent,
            usage: Usage::Passed,
            folds,
            leaves: false,
            is_plural: false,
        });
        self.0.len() - 1
    }

    /// The place that `step` leads to, which is added if it is new.
    pub(super) fn follow(&mut self, from: PlaceId, step: Step) -> PlaceId {
        if let Some(&known) = self.0[from].next.iter().find(|&&next| self.0[next].step == step) {
            return known;
        }
        let parent = match step.axis {
            Axis::Child | Axis::Attribute | Axis::Namespace => Parent::Above(from),
            Axis::Itself | Axis::PrecedingSibling | Axis::FollowingSibling => Parent::SameAs(from),
            _ => Parent::Unknown,
        };
        let place = self.add(step, parent);
        self.0[from].next.push(place);
        place
    }

    pub(super) fn parent(&mut self, mut place: PlaceId) -> PlaceId {
        loop {
            match self.0[place].parent {
                Parent::Unknown => return self.follow(place, Step::new(Axis::Parent, &NodeTest::Any)),
                Parent::Above(parent) => return parent,
                Parent::Named(parent) => {
                    if !self.0[place].next.contains(&parent) {
                        self.0[place].next.push(parent);
                    }
                    return parent;
                }
                Parent::SameAs(other) => place = other,
            }
        }
    }

    /// Works out [`Place::leaves`] from `place` on, and gives it.
    pub(super) fn finish(&mut self, place: PlaceId) -> bool {
        let mut leaves = false;
        for index in 0..self.0[place].next.len() {
            let next = self.0[place].next[index];
            leaves |= self.finish(next) | !stays_inside(self.0[next].step.axis);
        }
        self.0[place].leaves = leaves;
        leaves
    }
}

impl Place {
    pub fn is_used(&self) -> bool {
        self.usage == Usage::Whole || !self.next.is_empty() || !self.folds.is_empty()
    }
}

//! A content model as a position automaton with counters.
//!
//! The positions are the element and wildcard particles in document order. No transition table is
//! stored and nothing is unrolled: what may follow a position is a few ranges of positions, read off
//! its ancestors, so size is linear in the model and independent of its occurrence bounds.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{Compositor, ElementId, Model, Namespaces, OpenContent, Particle, Term, UNBOUNDED, Wildcard};
use crate::pull::{NameCode, NameId};

/// An element or wildcard particle's number, or one of the two places outside the model.
pub(crate) type Position = u32;
/// Before the first child.
pub(crate) const START: Position = u32::MAX;
/// Among the open content that follows the model.
pub(crate) const SUFFIX: Position = u32::MAX - 1;

const NO_PARENT: u32 = u32::MAX;

#[derive(Clone)]
pub(super) struct Node {
    parent: u32,
    depth: u32,
    /// 0 if the term itself can be empty.
    pub min: u64,
    pub max: u64,
    is_emptiable: bool,
    /// Absent for a leaf.
    compositor: Option<Compositor>,
    positions: Range<Position>,
    /// In a sequence, the end of the later siblings that can come next.
    follow_end: Position,
    /// Nothing has to come before it, or after it, within its parent.
    can_begin: bool,
    can_finish: bool,
    /// How many of this node and its ancestors need a counter.
    pub counters: u32,
    pub is_counted: bool,
}

pub(crate) struct Leaf {
    node: u32,
    /// The depth of the outermost node that this can begin.
    first_depth: u32,
    pub particle: Particle,
    /// The model can end here, counters permitting.
    pub is_final: bool,
    pub is_in_repeated_group: bool,
}

/// Positions that can come next: those in `positions` that begin a node as deep as `node`.
#[derive(Clone)]
pub(crate) struct Step {
    positions: Range<Position>,
    pub(super) node: u32,
    /// It starts `node` over, instead of moving on from it.
    pub is_repeat: bool,
}

/// What a step does to the counter of a position that has at most one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CounterEffect {
    Keep,
    /// The counter must have room.
    Decrement,
    /// The counter must be satisfied, and gives way to that of the new position.
    Replace,
}

/// A position that takes a given name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Candidate {
    pub position: Position,
    /// Absent for a wildcard.
    pub element: Option<ElementId>,
}

pub(crate) struct Automaton {
    pub(super) nodes: Vec<Node>,
    pub leaves: Vec<Leaf>,
    by_name: HashMap<NameId, SmallVec<[Candidate; 1]>>,
    wildcards: Vec<Position>,
    /// An `all` group: only counts matter.
    pub is_unordered: bool,
    /// An `all` group in which two elements, or two wildcards, take the same name.
    pub is_ambiguous_all: bool,
    pub is_emptiable: bool,
    /// In an `all` group, how many particles have to occur.
    pub required: u64,
    pub open: Option<OpenContent>,
}

impl Automaton {
    pub fn new(model: &Model, particle: &Particle, open: Option<OpenContent>) -> Self {
        let mut automaton = Self {
            nodes: Vec::new(),
            leaves: Vec::new(),
            by_name: HashMap::new(),
            wildcards: Vec::new(),
            is_unordered: false,
            is_ambiguous_all: false,
            is_emptiable: false,
            required: 0,
            open,
        };
        automaton.add(particle, NO_PARENT, 0);
        automaton.is_emptiable = automaton.nodes[0].is_emptiable;
        for index in 0..automaton.nodes.len() {
            let outer = automaton.parent(index as u32).map_or(0, |parent| automaton.node(parent).counters);
            let node = &mut automaton.nodes[index];
            node.counters = outer + u32::from(node.is_counted);
        }
        for position in 0..automaton.leaves.len() as Position {
            automaton.complete(model, position);
        }
        automaton.is_ambiguous_all = automaton.is_unordered && automaton.has_overlap();
        automaton
    }

    fn has_overlap(&self) -> bool {
        let sets = self.wildcards.iter().filter_map(|&position| Some(&self.wildcard(position)?.namespaces));
        let (mut listed, mut open) = (HashSet::new(), None);
        for set in sets {
            let is_new = match set {
                Namespaces::Only(list) => list.iter().all(|&namespace| listed.insert(namespace)),
                Namespaces::Not(_) => open.replace(set).is_none(),
            };
            if !is_new {
                return true;
            }
        }
        open.is_some_and(|open| listed.iter().any(|&namespace| open.contains(namespace)))
            || self.by_name.values().any(|candidates| candidates.len() > 1)
    }

    /// Adds a particle and all inside it. The schema's limits bound the recursion.
    fn add(&mut self, particle: &Particle, parent: u32, depth: u32) -> usize {
        let (index, first) = (self.nodes.len(), self.leaves.len() as Position);
        self.nodes.push(Node {
            parent,
            depth,
            min: particle.min,
            max: particle.max,
            is_emptiable: false,
            compositor: None,
            positions: first..first,
            follow_end: 0,
            can_begin: true,
            can_finish: true,
            counters: 0,
            is_counted: false,
        });
        let mut term_is_emptiable = false;
        if let Term::Group(group) = &particle.term {
            self.nodes[index].compositor = Some(group.compositor);
            self.is_unordered |= group.compositor == Compositor::All;
            let children: Vec<usize> =
                group.particles.iter().map(|child| self.add(child, index as u32, depth + 1)).collect();
            let mut emptiable = children.iter().map(|&child| self.nodes[child].is_emptiable);
            term_is_emptiable = if group.compositor == Compositor::Choice {
                emptiable.any(|is| is)
            } else {
                emptiable.all(|is| is)
            };
            if group.compositor == Compositor::Sequence {
                self.link_sequence(&children);
            }
        } else {
            let (node, particle) = (index as u32, particle.clone());
            self.leaves.push(Leaf {
                node,
                first_depth: depth,
                particle,
                is_final: false,
                is_in_repeated_group: false,
            });
        }
        let node = &mut self.nodes[index];
        node.positions.end = self.leaves.len() as Position;
        node.min = if term_is_emptiable { 0 } else { node.min };
        node.is_emptiable = node.min == 0;
        node.is_counted = node.min > 1 || (node.max > 1 && node.max != UNBOUNDED);
        index
    }

    fn link_sequence(&mut self, children: &[usize]) {
        let mut can_begin = true;
        for &child in children {
            self.nodes[child].can_begin = can_begin;
            can_begin &= self.nodes[child].is_emptiable;
        }
        let (mut can_finish, mut follow_end) = (true, self.leaves.len() as Position);
        for &child in children.iter().rev() {
            let node = &mut self.nodes[child];
            (node.can_finish, node.follow_end) = (can_finish, follow_end);
            if !node.is_emptiable {
                (can_finish, follow_end) = (false, node.positions.end);
            }
        }
    }

    fn complete(&mut self, model: &Model, position: Position) {
        let lineage = || self.lineage(position).map(|node| self.node(node));
        let first_depth = lineage().find(|node| !node.can_begin).map_or(0, |node| node.depth);
        let (is_final, repeats) =
            (lineage().all(|node| node.can_finish), lineage().skip(1).any(|node| node.max > 1));
        let leaf = &mut self.leaves[position as usize];
        (leaf.first_depth, leaf.is_final, leaf.is_in_repeated_group) = (first_depth, is_final, repeats);
        self.required += u64::from(leaf.particle.min > 0);
        let Term::Element(head) = leaf.particle.term else { return self.wildcards.push(position) };
        for &element in std::iter::once(&head).chain(&model[head].substitutes) {
            self.by_name
                .entry(model[element].name)
                .or_default()
                .push(Candidate { position, element: Some(element) });
        }
    }

    pub(super) fn node(&self, index: u32) -> &Node {
        &self.nodes[index as usize]
    }

    fn parent(&self, node: u32) -> Option<u32> {
        Some(self.node(node).parent).filter(|&parent| parent != NO_PARENT)
    }

    pub fn leaf(&self, position: Position) -> Option<&Leaf> {
        self.leaves.get(position as usize)
    }

    /// The node of a position, then its ancestors.
    pub(super) fn lineage(&self, position: Position) -> impl Iterator<Item = u32> {
        std::iter::successors(self.leaf(position).map(|leaf| leaf.node), |&node| self.parent(node))
    }

    pub fn is_final(&self, position: Position) -> bool {
        self.leaf(position).map_or(position == SUFFIX || self.is_emptiable, |leaf| leaf.is_final)
    }

    /// Whether a position has a counter of its own, and how many its groups have.
    pub fn counters(&self, position: Position) -> (bool, u32) {
        self.leaf(position)
            .map(|leaf| self.node(leaf.node))
            .map_or((false, 0), |node| (node.is_counted, node.counters - u32::from(node.is_counted)))
    }

    /// How many counters a position has, with those of its groups.
    pub fn counter_count(&self, position: Position) -> u32 {
        self.leaf(position).map_or(0, |leaf| self.node(leaf.node).counters)
    }

    /// For a step between positions that have at most one counter each.
    pub fn counter_effect(&self, from: Position, step: &Step, to: Position) -> CounterEffect {
        let node = self.node(step.node);
        if step.is_repeat && node.is_counted {
            CounterEffect::Decrement
        } else if node.counters > u32::from(node.is_counted)
            || self.counter_count(from) + self.counter_count(to) == 0
        {
            CounterEffect::Keep
        } else {
            CounterEffect::Replace
        }
    }

    /// The kind of the innermost group that holds two positions, unless that can occur again.
    pub fn compositor_between(&self, one: Position, other: Position) -> Option<Compositor> {
        let outward = self.lineage(one).map(|node| self.node(node));
        let mut shared = outward.skip_while(|node| !node.positions.contains(&other));
        let innermost = shared.next()?;
        innermost.compositor.filter(|_| innermost.max == 1 && shared.all(|node| node.max == 1))
    }

    /// A number of children at a position beyond which any can be left out, if there is one.
    pub fn enough(&self, position: Position) -> Option<u64> {
        let nodes: Vec<_> = self.lineage(position).map(|node| self.node(node)).collect();
        if nodes.first()?.min == 0 {
            return Some(0);
        }
        let outermost = nodes.iter().rposition(|node| node.max > 1).unwrap_or(0);
        // Each child has to be a whole round of every group that repeats.
        let stands_alone = nodes[..=outermost].windows(2).all(|pair| {
            pair[0].min <= 1
                && (pair[1].compositor == Some(Compositor::Choice) || pair[0].positions == pair[1].positions)
        });
        stands_alone.then_some(nodes[outermost].min)
    }

    /// Every way onward from a position, innermost first, whatever the counters say.
    pub fn for_each_step(&self, from: Position, mut visit: impl FnMut(&Step)) {
        if from == START {
            return visit(&Step { positions: self.nodes[0].positions.clone(), node: 0, is_repeat: false });
        }
        for index in self.lineage(from) {
            let node = self.node(index);
            if node.max > 1 {
                visit(&Step { positions: node.positions.clone(), node: index, is_repeat: true });
            }
            if node.follow_end > node.positions.end {
                visit(&Step {
                    positions: node.positions.end..node.follow_end,
                    node: index,
                    is_repeat: false,
                });
            }
            if !node.can_finish {
                break;
            }
        }
    }

    fn leads_to(&self, step: &Step, position: Position) -> bool {
        self.leaves[position as usize].first_depth <= self.node(step.node).depth
    }

    /// The positions that a step leads to.
    pub fn targets(&self, step: &Step) -> impl Iterator<Item = Position> {
        step.positions.clone().filter(move |&position| self.leads_to(step, position))
    }

    /// Whether a step's target is part of something that cannot be left out.
    pub fn is_required(&self, step: &Step, position: Position) -> bool {
        let depth = self.node(step.node).depth;
        let entered = self.lineage(position).map(|node| self.node(node));
        entered.take_while(|node| node.depth >= depth).all(|node| !node.is_emptiable)
    }

    /// Those of `candidates`, which are in order, that a step leads to.
    pub fn among<'a>(
        &'a self,
        step: &'a Step,
        candidates: &'a [Candidate],
    ) -> impl Iterator<Item = Candidate> + 'a {
        let first = candidates.partition_point(|candidate| candidate.position < step.positions.start);
        let within =
            candidates[first..].iter().take_while(|candidate| candidate.position < step.positions.end);
        within.filter(|candidate| self.leads_to(step, candidate.position)).copied()
    }

    /// The element particles that take a name, in order.
    pub fn elements_named(&self, name: NameId) -> &[Candidate] {
        self.by_name.get(&name).map_or(&[], |candidates| candidates)
    }

    /// Whether no child of this name is allowed anywhere after one at `position`.
    pub fn is_past(&self, position: Position, name: NameId) -> bool {
        let Some(leaf) = self.leaf(position) else { return false };
        let is_behind = |other: Position| {
            let repeats = self.leaves[other as usize].is_in_repeated_group && leaf.is_in_repeated_group;
            !repeats && (other < position || (other == position && leaf.particle.max == 1))
        };
        let takers = self.elements_named(name).iter().map(|candidate| candidate.position);
        !self.is_unordered
            && self.open.is_none()
            && takers.chain(self.wildcards.iter().copied()).all(is_behind)
    }

    /// The names that its element particles take.
    pub fn names(&self) -> impl Iterator<Item = NameId> {
        self.by_name.keys().copied()
    }

    /// Its wildcard particles.
    pub fn wildcard_terms(&self) -> impl Iterator<Item = &Arc<Wildcard>> {
        self.wildcards.iter().filter_map(|&position| self.wildcard(position))
    }

    /// The wildcards that take a name, in order.
    pub fn wildcards_for(&self, model: &Model, name: NameCode) -> SmallVec<[Candidate; 4]> {
        let takes = |&&position: &&Position| {
            self.wildcard(position).is_some_and(|wildcard| self.admits(model, wildcard, name))
        };
        self.wildcards.iter().filter(takes).map(|&position| Candidate { position, element: None }).collect()
    }

    pub fn wildcard(&self, position: Position) -> Option<&Arc<Wildcard>> {
        match &self.leaf(position)?.particle.term {
            Term::Wildcard(wildcard) => Some(wildcard),
            _ => None,
        }
    }

    /// Structures §3.10.4.1.
    pub fn admits(&self, model: &Model, wildcard: &Wildcard, name: NameCode) -> bool {
        wildcard.allows(name)
            && !(wildcard.not_defined && model.global_elements.contains_key(&name.id))
            && !(wildcard.not_siblings && self.by_name.contains_key(&name.id))
    }
}

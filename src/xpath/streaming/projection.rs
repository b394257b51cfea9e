//! A deterministic automaton over element names that says what to keep of each element.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::reach::{Edge, PlaceId, ROOT, Reach};
use crate::pull::{NameId, NameTable};
use crate::xpath::nodes::{self, NodeKind, Tree};
use crate::xpath::syntax::Expr;

/// Past so many states, everything is kept.
const MOST_STATES: usize = 2_048;

#[derive(Debug)]
pub(crate) struct Projection {
    /// The root's comes first.
    states: Vec<State>,
    pub needs_names: bool,
    pub needs_namespaces: bool,
}

/// What to keep of one element.
#[derive(Debug)]
pub(crate) struct State {
    pub role: Role,
    /// Its children are dropped as they end.
    pub is_spine: bool,
    pub keeps_value: bool,
    pub keeps_text_nodes: bool,
    pub keeps_all_attributes: bool,
    pub attributes: Vec<NameId>,
    /// Has the [bit](Self::bit) of each name that has a transition.
    pub wanted: u64,
    named: Vec<(NameId, usize)>,
    /// For a child of any other name.
    other: Option<usize>,
}

/// What becomes of an element when it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Kept,
    /// It is kept only if something inside it is.
    Passage,
    /// The fold is evaluated, and the element dropped.
    Unit,
    /// It lies on the way to units, and is dropped.
    Spine,
}

/// The set of places that a state stands for.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct PlaceSet {
    at: BTreeSet<PlaceId>,
    /// Places of ancestors, whose descendant edges lead on from here too.
    under: BTreeSet<PlaceId>,
    /// An ancestor's string value is used.
    is_in_value: bool,
    /// It is neither a fold's unit nor inside one.
    is_spine: bool,
}

impl Projection {
    /// What `tests` can reach. With `has_value`, the root has simple content for `$value` to give.
    pub fn of<'e>(tests: impl IntoIterator<Item = &'e Expr>, has_value: bool) -> Self {
        let mut reach = Reach::new();
        for test in tests {
            reach.visit(test, &[ROOT]);
        }
        if reach.uses_value && has_value {
            reach.read(&[ROOT]);
        }
        Self::determinize(&reach, false).unwrap_or_else(Self::everything)
    }

    pub fn everything() -> Self {
        let state = State {
            role: Role::Kept,
            is_spine: false,
            keeps_value: true,
            keeps_text_nodes: true,
            keeps_all_attributes: true,
            attributes: Vec::new(),
            wanted: u64::MAX,
            named: Vec::new(),
            other: Some(0),
        };
        Self { states: vec![state], needs_names: true, needs_namespaces: true }
    }

    /// Keeps the descendants that have one of `names`.
    pub fn descendants(names: &[NameId]) -> Self {
        let state = |role| State {
            role,
            is_spine: false,
            keeps_value: false,
            keeps_text_nodes: false,
            keeps_all_attributes: false,
            attributes: Vec::new(),
            wanted: u64::MAX,
            named: names.iter().map(|&name| (name, 1)).collect(),
            other: Some(0),
        };
        Self {
            states: vec![state(Role::Passage), state(Role::Kept)],
            needs_names: false,
            needs_namespaces: false,
        }
    }

    /// The subset construction; `None` if the result would be too large.
    pub(super) fn determinize(reach: &Reach, is_fold: bool) -> Option<Self> {
        let start = PlaceSet { at: [ROOT].into(), is_spine: is_fold, ..PlaceSet::default() };
        let (mut sets, mut numbers) = (vec![start.clone()], HashMap::<_, usize>::from([(start, 0)]));
        let mut states = Vec::new();
        while let Some(set) = sets.get(states.len()).cloned() {
            if reach.is_overrun || sets.len() > MOST_STATES {
                return None;
            }
            let mut state = set.state(reach);
            let mut number = |name| {
                let next = set.next(reach, name)?;
                Some(*numbers.entry(next).or_insert_with_key(|next| {
                    sets.push(next.clone());
                    sets.len() - 1
                }))
            };
            let names: BTreeSet<_> = set.element_edges(reach).filter_map(|(name, _)| name).collect();
            state.named = names.into_iter().filter_map(|name| Some((name, number(Some(name))?))).collect();
            state.other = number(None);
            let named = state.named.iter().fold(0, |bits, (name, _)| bits | State::bit(*name));
            state.wanted = if state.other.is_some() { u64::MAX } else { named };
            states.push(state);
        }
        Some(Self { states, needs_names: reach.needs_names, needs_namespaces: reach.needs_namespaces })
    }

    #[inline]
    pub fn root(&self) -> &State {
        &self.states[0]
    }

    /// The state of a child called `name`, unless nothing in it is needed.
    #[inline]
    pub fn child(&self, parent: &State, name: NameId) -> Option<&State> {
        let next = parent.named.iter().find(|(known, _)| *known == name).map(|(_, next)| *next);
        self.states.get(next.or(parent.other)?)
    }

    /// How many of the elements and text nodes of `tree` it needs.
    pub fn share_of(&self, tree: &Tree) -> usize {
        let (mut open, mut share) = (vec![(nodes::ROOT, Some(self.root()))], 0);
        for (id, node) in tree.nodes().iter().enumerate().skip(1).filter(|(_, node)| node.is_child()) {
            while open.pop_if(|(element, _)| *element != node.parent).is_some() {}
            let parent = open.last().and_then(|(_, state)| *state);
            if node.kind == NodeKind::Text {
                share += usize::from(parent.is_some_and(|state| state.keeps_value || state.keeps_text_nodes));
            } else {
                let state = parent.and_then(|parent| self.child(parent, node.name));
                share += usize::from(state.is_some_and(|state| state.role == Role::Kept));
                open.push((id, state));
            }
        }
        share
    }

    /// What is kept, in plain words.
    pub fn describe(&self, names: &NameTable) -> String {
        let kept = |state: &usize| self.states[*state].role == Role::Kept;
        let named = self.states.iter().flat_map(|state| &state.named).filter(|(_, next)| kept(next));
        let named: BTreeSet<_> = named.map(|(name, _)| format!("<{}>", names.local(*name))).collect();
        let mut parts: Vec<_> = named.into_iter().collect();
        if self.states.iter().any(|state| state.other.as_ref().is_some_and(kept)) {
            parts.push("elements of any name".to_owned());
        }
        if parts.is_empty() {
            return "all the text".to_owned();
        }
        format!("the elements that it can reach ({})", parts.join(", "))
    }
}

impl State {
    /// One of 64 bits for a name, for a quick first look.
    #[inline]
    pub fn bit(name: NameId) -> u64 {
        1 << (name.0 % u64::BITS)
    }

    /// The names of children that it treats specially, then a stand-in for all others.
    pub fn names(&self) -> impl Iterator<Item = NameId> {
        self.named.iter().map(|(name, _)| *name).chain([NameId::UNKNOWN])
    }

    #[inline]
    pub fn keeps_attribute(&self, name: NameId) -> bool {
        self.keeps_all_attributes || self.attributes.contains(&name)
    }

    #[inline]
    pub fn keeps_any_attribute(&self) -> bool {
        self.keeps_all_attributes || !self.attributes.is_empty()
    }
}

impl PlaceSet {
    /// The edges that a child element may take.
    fn element_edges(&self, reach: &Reach) -> impl Iterator<Item = (Option<NameId>, PlaceId)> {
        self.at.union(&self.under).flat_map(move |place| {
            reach.places[*place].edges.iter().filter_map(move |&(edge, to)| match edge {
                Edge::Child(name) if self.at.contains(place) => Some((name, to)),
                Edge::Descendant(name) => Some((name, to)),
                _ => None,
            })
        })
    }

    fn is_unit(&self, reach: &Reach) -> bool {
        self.is_spine && self.at.iter().any(|&place| reach.places[place].is_unit)
    }

    /// Where a child leads; `None` is a name that no edge mentions.
    fn next(&self, reach: &Reach, name: Option<NameId>) -> Option<Self> {
        let descends = |place: &PlaceId| {
            reach.places[*place].edges.iter().any(|(edge, _)| matches!(edge, Edge::Descendant(_)))
        };
        let edges = self.element_edges(reach).filter(|(wanted, _)| wanted.is_none() || *wanted == name);
        let next = Self {
            at: edges.map(|(_, to)| to).collect(),
            under: self.at.union(&self.under).copied().filter(descends).collect(),
            is_in_value: self.is_in_value || self.at.iter().any(|&place| reach.places[place].is_read),
            is_spine: self.is_spine && !self.is_unit(reach),
        };
        (!next.at.is_empty() || !next.under.is_empty() || next.is_in_value).then_some(next)
    }

    /// The state, without its transitions.
    fn state(&self, reach: &Reach) -> State {
        let places = || self.at.iter().map(|&place| &reach.places[place]);
        let edges = || places().flat_map(|place| &place.edges).map(|(edge, _)| *edge);
        let has_content = !self.is_spine || self.is_unit(reach);
        let role = match self.is_spine {
            true if has_content || places().any(|place| place.is_probed) => Role::Unit,
            true => Role::Spine,
            false if self.at.is_empty() => Role::Passage,
            false => Role::Kept,
        };
        State {
            role,
            is_spine: !has_content,
            keeps_value: has_content && places().any(|place| place.is_read),
            keeps_text_nodes: has_content && (self.is_in_value || edges().any(|edge| edge == Edge::Text)),
            keeps_all_attributes: edges().any(|edge| edge == Edge::Attribute(None)),
            attributes: edges()
                .filter_map(|edge| if let Edge::Attribute(name) = edge { name } else { None })
                .collect(),
            wanted: 0,
            named: Vec::new(),
            other: None,
        }
    }
}

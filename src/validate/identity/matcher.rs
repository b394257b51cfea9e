//! Follows selectors and fields through the open elements.

use crate::pull::{Attributes, NameId, NamespaceId};
use crate::schema::{Model, Trie, TrieNodeId};

/// Paths that have got as far as `node` at the open element at `depth`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Cursor {
    node: TrieNodeId,
    /// For selectors the depth of their scope, for fields the index of their target.
    owner: usize,
    depth: usize,
}

/// A selector or field that ends at the element that starts, or at one of its attributes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hit {
    pub owner: usize,
    /// The number of the constraint or field.
    pub number: u32,
    pub attribute: Option<usize>,
}

/// Hits from any number of trie nodes.
#[derive(Clone, Default)]
pub(super) struct Hits {
    list: Vec<Hit>,
    may_repeat: bool,
}

impl Hits {
    /// Leaves each hit once: several branches of a union may lead to one node. Returns their number.
    #[inline]
    pub fn settle(&mut self) -> usize {
        if self.may_repeat {
            self.may_repeat = false;
            self.list.sort_unstable();
            self.list.dedup();
        }
        self.list.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Hit {
        self.list[index]
    }

    #[inline]
    pub fn clear(&mut self) {
        self.list.clear();
    }
}

/// The element that starts.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub model: &'a Model,
    pub depth: usize,
    pub attributes: &'a Attributes<'a>,
}

#[derive(Clone, Default)]
pub(super) struct Matcher {
    /// Outermost first. Each applies to the children of its element.
    anchored: Vec<Cursor>,
    /// Outermost first. Each applies to all descendants of its element.
    floating: Vec<Cursor>,
    /// No element deeper than this can move a cursor on.
    reach: usize,
    pub selector_hits: Hits,
    pub field_hits: Hits,
}

impl Matcher {
    #[inline]
    pub fn reaches(&self, depth: usize) -> bool {
        depth <= self.reach
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.anchored == other.anchored && self.floating == other.floating
    }

    /// Moves the cursors of the elements around it on to the element that starts.
    #[inline]
    pub fn advance(&mut self, at: Arrival, name: NameId, namespace: NamespaceId) {
        let selections = &at.model.selections;
        for index in (0..self.anchored.len()).rev() {
            let Cursor { node, owner, depth } = self.anchored[index];
            if depth + 1 != at.depth {
                break;
            }
            selections.step(node, name, namespace, |next| self.arrive(at, next, owner));
        }
        for index in 0..self.floating.len() {
            let Cursor { node, owner, .. } = self.floating[index];
            self.collect(at, node, owner);
            selections.step(node, name, namespace, |next| self.arrive(at, next, owner));
        }
    }

    /// Starts the paths of `trie` at the element that starts.
    #[inline]
    pub fn begin(&mut self, at: Arrival, trie: Trie, owner: usize) {
        if let Some(node) = trie.anchored {
            self.arrive(at, node, owner);
        }
        if let Some(node) = trie.floating {
            self.floating.push(Cursor { node, owner, depth: at.depth });
            self.reach = usize::MAX;
            self.collect(at, node, owner);
        }
    }

    /// Drops the cursors of the element that ends.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while self.anchored.pop_if(|cursor| cursor.depth == depth).is_some() {}
        while self.floating.pop_if(|cursor| cursor.depth == depth).is_some() {}
        if self.floating.is_empty() {
            self.reach = self.anchored.last().map_or(0, |cursor| cursor.depth + 1);
        }
    }

    #[inline]
    fn arrive(&mut self, at: Arrival, node: TrieNodeId, owner: usize) {
        if at.model.selections.node(node).has_steps {
            self.anchored.push(Cursor { node, owner, depth: at.depth });
            self.reach = self.reach.max(at.depth + 1);
        }
        self.collect(at, node, owner);
    }

    #[inline]
    fn collect(&mut self, at: Arrival, node: TrieNodeId, owner: usize) {
        let node = at.model.selections.node(node);
        let hits = if node.is_field { &mut self.field_hits } else { &mut self.selector_hits };
        if !node.ends.is_empty() {
            hits.may_repeat |= !hits.list.is_empty();
            hits.list.extend(node.ends.iter().map(|&number| Hit { owner, number, attribute: None }));
        }
        for &(test, number) in &node.attributes {
            for (index, attribute) in at.attributes.iter().enumerate() {
                let name = at.model.names.code(attribute.name);
                if test.accepts(name.id, name.namespace) {
                    hits.may_repeat |= !hits.list.is_empty();
                    hits.list.push(Hit { owner, number, attribute: Some(index) });
                }
            }
        }
    }
}

//! Follows selectors and fields through the open elements.

use crate::pull::NameCode;
use crate::schema::{Selections, Trie, TrieNodeId};

/// Paths that have got as far as `node` at the open element at `depth`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Cursor {
    pub node: TrieNodeId,
    /// For selectors the depth of their scope, for fields the index of their target.
    pub owner: usize,
    depth: usize,
}

/// The scope at `depth` uses the floating cursor at `index`, and gives it back to `owner` at its end.
#[derive(Clone, Copy)]
struct BorrowedCursor {
    depth: usize,
    index: usize,
    owner: usize,
}

#[derive(Clone, Default)]
pub(super) struct PathCursors {
    /// Outermost first. Each applies to the children of its element.
    anchored: Vec<Cursor>,
    /// Outermost first. Each applies to all descendants of its element.
    floating: Vec<Cursor>,
    /// Outermost first.
    borrowed: Vec<BorrowedCursor>,
    /// No element deeper than this can move a cursor on.
    pub reach: usize,
    /// Where selectors end at the element that starts.
    pub selector_ends: Vec<Cursor>,
    /// Where fields end at the element that starts, or may at its attributes.
    pub field_ends: Vec<Cursor>,
}

impl PathCursors {
    #[inline]
    pub fn reaches(&self, depth: usize) -> bool {
        depth <= self.reach
    }

    /// Whether the element at `depth` has cursors for its children.
    #[inline]
    pub fn has_anchors(&self, depth: usize) -> bool {
        self.anchored.last().is_some_and(|cursor| cursor.depth == depth)
    }

    pub fn agrees_with(&self, other: &Self) -> bool {
        self.anchored == other.anchored && self.floating == other.floating
    }

    /// Moves the cursors of the elements around it on to the element that starts at `depth`.
    #[inline]
    pub fn advance(&mut self, selections: &Selections, depth: usize, name: NameCode) {
        for index in (0..self.anchored.len()).rev() {
            let from = self.anchored[index];
            if from.depth + 1 != depth {
                break;
            }
            selections.step(from.node, name, |node| self.arrive(selections, Cursor { node, depth, ..from }));
        }
        for index in 0..self.floating.len() {
            let from = self.floating[index];
            self.note_ends(selections, from);
            selections.step(from.node, name, |node| self.arrive(selections, Cursor { node, depth, ..from }));
        }
    }

    /// Starts the paths of `trie` at the element that starts at `depth`.
    #[inline]
    pub fn begin(&mut self, selections: &Selections, depth: usize, trie: Trie, owner: usize) {
        if let Some(node) = trie.anchored {
            self.arrive(selections, Cursor { node, owner, depth });
        }
        if let Some(node) = trie.floating {
            self.floating.push(Cursor { node, owner, depth });
            self.reach = usize::MAX;
            self.note_ends(selections, Cursor { node, owner, depth });
        }
    }

    /// Starts the selectors of a scope that is open twice already, and whose middle elements need no
    /// floating cursor. It takes over that of the last, so their number does not grow with the depth.
    pub fn begin_innermost(&mut self, selections: &Selections, depth: usize, trie: Trie) {
        let last = self.floating.iter().rposition(|cursor| Some(cursor.node) == trie.floating);
        self.begin(selections, depth, Trie { floating: None, ..trie }, depth);
        if let Some(index) = last {
            let owner = std::mem::replace(&mut self.floating[index].owner, depth);
            self.borrowed.push(BorrowedCursor { depth, index, owner });
            self.note_ends(selections, self.floating[index]);
        }
    }

    /// Drops the cursors of the element that ends.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while self.anchored.pop_if(|cursor| cursor.depth == depth).is_some() {}
        if let Some(BorrowedCursor { index, owner, .. }) =
            self.borrowed.pop_if(|borrowed| borrowed.depth == depth)
        {
            self.floating[index].owner = owner;
        }
        while self.floating.pop_if(|cursor| cursor.depth == depth).is_some() {}
        if self.floating.is_empty() {
            self.reach = self.anchored.last().map_or(0, |cursor| cursor.depth + 1);
        }
    }

    #[inline(always)]
    fn arrive(&mut self, selections: &Selections, cursor: Cursor) {
        if selections.node(cursor.node).has_steps {
            self.anchored.push(cursor);
            self.reach = self.reach.max(cursor.depth + 1);
        }
        self.note_ends(selections, cursor);
    }

    #[inline(always)]
    fn note_ends(&mut self, selections: &Selections, cursor: Cursor) {
        let node = selections.node(cursor.node);
        if !node.ends.is_empty() || !node.attributes.is_empty() {
            if node.is_field { &mut self.field_ends } else { &mut self.selector_ends }.push(cursor);
        }
    }
}

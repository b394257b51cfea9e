//! The stack of open elements. The place of a start tag is worked out only when it is asked for, or
//! before a later place is, since the window counts lines only forwards.

use std::cell::Cell;

use super::PLACED;
use super::input::Input;
use crate::error::Location;

/// What is remembered of a start tag, by the numbers of `Names`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Element {
    pub spelling: u32,
    pub name: u32,
    /// How many namespaces it declares.
    pub declarations: u32,
}

#[derive(Clone, Default)]
struct Entry {
    element: Element,
    /// The position of its first byte in the window, or [`PLACED`] once that is `location`.
    start: Cell<usize>,
    location: Cell<Location>,
}

#[derive(Clone)]
pub(super) struct ElementStack {
    /// `entries[1..=depth]` are the open elements; the one that has just ended still lies above them.
    entries: Vec<Entry>,
    depth: usize,
    /// The spellings of the innermost open element, and of its last child or 0.
    parent: u32,
    sibling: u32,
}

impl ElementStack {
    pub fn new() -> Self {
        let document = Entry { start: Cell::new(PLACED), ..Entry::default() };
        Self { entries: vec![document], depth: 0, parent: 0, sibling: 0 }
    }

    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.depth
    }

    #[inline(always)]
    pub fn parent_spelling(&self) -> u32 {
        self.parent
    }

    #[inline(always)]
    pub fn sibling_spelling(&self) -> u32 {
        self.sibling
    }

    /// The open element at `depth`; the root is at 1.
    #[inline]
    pub fn at(&self, depth: usize) -> Element {
        self.entries[depth].element
    }

    #[inline]
    pub fn innermost(&self) -> Element {
        self.at(self.depth)
    }

    /// The greatest depth that has been reached.
    #[inline(always)]
    pub fn known_depth(&self) -> usize {
        self.entries.len() - 1
    }

    /// Whether a child has been as deep before, so that there is room and the limit allows it.
    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.depth + 1 < self.entries.len()
    }

    /// Opens an element whose tag begins at `start` in the window. There is room for it.
    #[inline(always)]
    pub fn push(&mut self, element: Element, start: usize) {
        self.depth += 1;
        if let Some(entry) = self.entries.get_mut(self.depth) {
            entry.element = element;
            entry.start.set(start);
        }
        (self.parent, self.sibling) = (element.spelling, 0);
    }

    /// Drops all elements, and keeps the room for them.
    pub fn clear(&mut self) {
        self.depth = 0;
        self.resume_guessing();
    }

    pub fn make_room(&mut self) {
        if !self.has_room() {
            self.entries.push(Entry::default());
        }
    }

    /// Opens an element whose place is known, as those of all others must be. There is room for it.
    pub fn push_placed(&mut self, element: Element, location: Location) {
        self.push(element, PLACED);
        self.entries[self.depth].location.set(location);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Element> {
        let (outer, inner) = (self.entries.get(self.depth.wrapping_sub(1))?, self.entries.get(self.depth)?);
        (self.parent, self.sibling) = (outer.element.spelling, inner.element.spelling);
        self.depth -= 1;
        Some(inner.element)
    }

    /// Brings the spellings that the lane guesses from into line with the stack.
    #[inline(always)]
    fn resume_guessing(&mut self) {
        (self.parent, self.sibling) = (self.innermost().spelling, 0);
    }

    /// Works out the places of the elements down to `depth`.
    pub fn place(&self, depth: usize, input: &Input) {
        let entries = &self.entries[..=depth];
        let placed = entries.iter().rposition(|entry| entry.start.get() == PLACED).unwrap_or(0);
        for entry in &entries[placed + 1..] {
            entry.location.set(input.locate_in_window(entry.start.replace(PLACED)));
        }
    }

    /// Where the element at `depth` begins, if there is one.
    #[inline(always)]
    pub fn location(&self, depth: usize, input: &Input) -> Option<Location> {
        let [.., outer, entry] = self.entries.get(..=depth)? else { return None };
        if entry.start.get() != PLACED {
            if outer.start.get() == PLACED {
                // Keys ask this of element after element, so the place is not read back from memory.
                let location = input.locate_in_window(entry.start.replace(PLACED));
                entry.location.set(location);
                return Some(location);
            }
            self.place(depth, input);
        }
        Some(entry.location.get())
    }

    /// Changes the open elements' numbers for those of another table of names.
    pub fn renumber<T>(&mut self, change: impl FnOnce(&mut dyn Iterator<Item = &mut Element>) -> T) -> T {
        let result = change(&mut self.entries[1..=self.depth].iter_mut().map(|entry| &mut entry.element));
        self.resume_guessing();
        result
    }
}

//! What a replay has taken and not yet told the source and the structure stage. Most of it they are
//! never told, since the element around it ends first and leaves no trace of its children.

use std::ops::Range;

use super::table::{Child, RecordedElement, StepId};
use crate::validate::structure::Admission;

const MOST_CHILDREN: usize = 32;
const MOST_LEVELS: usize = 8;

#[derive(Default)]
pub(super) struct Postponed<'a, 's> {
    /// The innermost elements, which have not been opened, each with where its `children` begin.
    elements: [(Option<Unopened<'a, 's>>, usize); MOST_LEVELS],
    levels: usize,
    /// The latest children of the last opened element, and all children of the unopened ones, that
    /// their parents have not admitted. They are all uncounted.
    children: [Option<&'a Admission>; MOST_CHILDREN],
    length: usize,
    /// 0 where each child needs a closer look.
    capacity: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Unopened<'a, 's> {
    pub child: &'a Child,
    pub element: &'a RecordedElement<'s>,
    /// Where its tag begins.
    pub start: usize,
    /// The state in its parent after it.
    pub next: StepId,
}

impl<'a, 's> Postponed<'a, 's> {
    /// Whether nobody has an interest in anything unmarked inside the innermost element, and the
    /// limit on depth allows it children.
    #[inline(always)]
    pub fn allow_children(&mut self, is_allowed: bool) {
        self.capacity = if is_allowed { MOST_CHILDREN } else { 0 };
    }

    #[inline(always)]
    pub fn push_child(&mut self, child: &'a Admission) -> bool {
        let has_room = self.length < self.capacity;
        if has_room {
            self.children[self.length % MOST_CHILDREN] = Some(child);
            self.length += 1;
        }
        has_room
    }

    /// Whether one more element can stay unopened, where the limit on depth allows so many
    /// `levels` below the last opened one. Its children need a level too.
    #[inline(always)]
    pub fn can_open(&self, levels: usize) -> bool {
        self.capacity > 0 && self.levels + 2 <= levels.min(MOST_LEVELS + 1)
    }

    /// Its parent has admitted it, or it is the last child that was pushed.
    #[inline(always)]
    pub fn open(&mut self, element: Unopened<'a, 's>) {
        self.elements[self.levels % MOST_LEVELS] = (Some(element), self.length);
        self.levels += 1;
    }

    /// Ends the innermost element if it is unopened and complete, and gives the state after it.
    #[inline(always)]
    pub fn close(&mut self) -> Option<StepId> {
        let (Unopened { element, next, .. }, first_child) = self.element(self.levels.wrapping_sub(1))?;
        element.opening.can_close_after(self.last_child().filter(|_| self.length > first_child)).then(|| {
            (self.levels, self.length) = (self.levels - 1, first_child);
            next
        })
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.length | self.levels == 0
    }

    /// How many elements are unopened.
    #[inline(always)]
    pub fn levels(&self) -> usize {
        self.levels
    }

    /// An unopened element, and where its children begin. The outermost is at level 0.
    #[inline(always)]
    pub fn element(&self, level: usize) -> Option<(Unopened<'a, 's>, usize)> {
        let &(element, first_child) = self.elements.get(level)?;
        Some((element?, first_child))
    }

    #[inline(always)]
    pub fn last_child(&self) -> Option<&'a Admission> {
        *self.children.get(self.length.wrapping_sub(1))?
    }

    #[inline(always)]
    pub fn children(&self, range: Range<usize>) -> impl Iterator<Item = &'a Admission> {
        self.children
            .get(range.start..range.end.min(self.length))
            .unwrap_or_default()
            .iter()
            .flatten()
            .copied()
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.levels, self.length) = (0, 0);
    }
}

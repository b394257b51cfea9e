//! What a replay has taken and not yet told the source and the structure stage. Most of it they are
//! never told, since the element around it ends first and leaves no trace of its children.

use super::table::{Child, Element, StepId};
use crate::validate::structure::Admission;

const MOST_LEAVES: usize = 32;

#[derive(Default)]
pub(super) struct Postponed<'a, 's> {
    /// The innermost element, if its parent has admitted it but it has not been opened.
    element: Option<Unopened<'a, 's>>,
    /// The latest leaves of the innermost element. They are all uncounted.
    leaves: [Option<&'a Admission>; MOST_LEAVES],
    length: usize,
    /// 0 where each leaf needs a closer look.
    capacity: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Unopened<'a, 's> {
    pub child: &'a Child,
    pub element: &'a Element<'s>,
    /// Where its tag begins.
    pub start: usize,
    /// The state in its parent after it.
    pub next: StepId,
}

impl<'a, 's> Postponed<'a, 's> {
    /// Whether the leaves of the innermost element may be postponed.
    #[inline(always)]
    pub fn allow_leaves(&mut self, is_allowed: bool) {
        self.capacity = if is_allowed { MOST_LEAVES } else { 0 };
    }

    /// Whether they may, which shows too that nobody has an interest in an unmarked child.
    #[inline(always)]
    pub fn allows_leaves(&self) -> bool {
        self.capacity > 0
    }

    #[inline(always)]
    pub fn push_leaf(&mut self, leaf: &'a Admission) -> bool {
        let has_room = self.length < self.capacity;
        if has_room {
            self.leaves[self.length % MOST_LEAVES] = Some(leaf);
            self.length += 1;
        }
        has_room
    }

    /// Nothing else is postponed, and leaves are allowed both in the element and in its parent.
    #[inline(always)]
    pub fn open(&mut self, element: Unopened<'a, 's>) {
        self.element = Some(element);
    }

    /// Ends the innermost element if it is unopened and complete, and gives the state after it.
    #[inline(always)]
    pub fn close(&mut self) -> Option<StepId> {
        let Unopened { element, next, .. } = self.element?;
        element.opening.can_close_after(self.last_leaf()).then(|| {
            (self.element, self.length) = (None, 0);
            next
        })
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.length == 0 && self.element.is_none()
    }

    #[inline(always)]
    pub fn has_element(&self) -> bool {
        self.element.is_some()
    }

    #[inline(always)]
    pub fn last_leaf(&self) -> Option<&'a Admission> {
        *self.leaves.get(self.length.wrapping_sub(1))?
    }

    #[inline(always)]
    pub fn take_element(&mut self) -> Option<Unopened<'a, 's>> {
        self.element.take()
    }

    #[inline(always)]
    pub fn take_leaves(&mut self) -> impl Iterator<Item = &'a Admission> {
        self.leaves.iter().take(std::mem::take(&mut self.length)).flatten().copied()
    }
}

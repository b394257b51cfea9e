//! Keeps the content of open elements in the text being read, so that it can be had as written.

use std::cell::Cell;

use super::Input;

/// What one text keeps. An element begins and ends in the same text, be it an entity's.
#[derive(Default)]
pub struct Kept {
    /// How many open elements have asked.
    elements: Cell<usize>,
    /// Where the content of the outermost begins. It is negative once that has been dropped.
    from: Cell<isize>,
    /// No more is kept than this.
    most: Cell<usize>,
}

impl Kept {
    /// How much of the text before `position` is the content of the outermost element.
    fn length(&self, position: usize) -> usize {
        position.saturating_add_signed(-self.from.get())
    }

    /// The first byte that has to stay, if the used text ends at `position`.
    #[inline]
    pub fn first(&self, position: usize) -> usize {
        let length = self.length(position);
        if self.elements.get() > 0 && length <= self.most.get() {
            position.saturating_sub(length)
        } else {
            position
        }
    }

    #[inline]
    pub fn note_dropped(&self, dropped: usize) {
        self.from.set(self.from.get().saturating_sub_unsigned(dropped));
    }
}

impl Input {
    /// After a start tag. Gives the mark for [`take_content`](Self::take_content).
    pub fn keep_content(&self, most: usize) -> usize {
        let (kept, position) = (&self.text.kept, self.text.position);
        if kept.elements.replace(kept.elements.get() + 1) == 0 {
            kept.from.set(position as isize);
            kept.most.set(most);
        }
        kept.length(position)
    }

    /// After the end tag, what lies between the two, unless more had to be kept than was allowed.
    pub fn take_content(&self, mark: usize) -> Option<&str> {
        let (kept, position) = (&self.text.kept, self.text.position);
        kept.elements.set(kept.elements.get().saturating_sub(1));
        let start =
            mark.checked_add_signed(kept.from.get()).filter(|_| kept.length(position) <= kept.most.get())?;
        let with_end_tag = self.padded().get(start..position)?;
        Some(&with_end_tag[..with_end_tag.bytes().rposition(|byte| byte == b'<').unwrap_or(0)])
    }
}

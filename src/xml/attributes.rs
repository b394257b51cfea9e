//! The attributes of the current start tag. Values stay in the input unless they have to be rewritten.

use std::ops::Range;

use super::names::Names;
use crate::pull::{AttributeSlot, Attributes};

#[derive(Default)]
pub(super) struct TagAttributes {
    slots: Vec<AttributeSlot>,
    rewritten: String,
}

impl TagAttributes {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.slots.clear();
    }

    /// Drops the rewritten values of earlier tags.
    #[inline]
    pub fn clear_rewritten(&mut self) {
        self.rewritten.clear();
    }

    #[inline]
    pub fn slots(&self) -> &[AttributeSlot] {
        &self.slots
    }

    #[inline(always)]
    pub fn view<'a>(&'a self, names: &'a Names, input: &'a str, is_current: bool) -> Attributes<'a> {
        let slots = if is_current { &self.slots[..] } else { &[] };
        Attributes { slots, names: names.resolved(), input, rewritten: &self.rewritten, defaults: &[] }
    }

    pub fn value<'a>(&'a self, slot: AttributeSlot, input: &'a str) -> &'a str {
        let text = if slot.rewritten { &self.rewritten } else { input };
        &text[slot.start..slot.end]
    }

    /// Adds an attribute whose value stands in the input as it is. Its `name` may be left to
    /// [`resolve_names`](Self::resolve_names).
    #[inline(always)]
    pub fn push(&mut self, spelling: u32, name: u32, Range { start, end }: Range<usize>) {
        self.slots.push(AttributeSlot { name, spelling, start, end, rewritten: false });
    }

    /// Adds an attribute whose value `write` appends to the string that it is given.
    #[inline]
    pub fn push_rewritten<T>(&mut self, spelling: u32, name: u32, write: impl FnOnce(&mut String) -> T) -> T {
        let start = self.rewritten.len();
        let result = write(&mut self.rewritten);
        self.slots.push(AttributeSlot { name, spelling, start, end: self.rewritten.len(), rewritten: true });
        result
    }

    pub fn replace_value(&mut self, index: usize, value: &str) {
        let (slot, start) = (&mut self.slots[index], self.rewritten.len());
        self.rewritten.push_str(value);
        (slot.start, slot.end, slot.rewritten) = (start, self.rewritten.len(), true);
    }

    pub fn remove_declarations(&mut self, names: &Names) {
        self.slots.retain(|slot| names.spelling(slot.spelling).declared_prefix().is_none());
    }

    /// Resolves every name under the bindings in scope, or says which prefix has none.
    pub fn resolve_names(&mut self, names: &mut Names) -> Result<(), String> {
        for slot in &mut self.slots {
            slot.name = names.resolve(slot.spelling)?;
        }
        Ok(())
    }
}

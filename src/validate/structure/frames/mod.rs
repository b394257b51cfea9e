//! The stack of open elements. Start at [`Frames`]; `siblings` counts each element's children by name,
//! and `path` turns the stack into a path.

mod path;
mod siblings;

pub(super) use path::PathStep;
pub(super) use siblings::{ChildName, SiblingCount};

use super::content::MisplacedChildren;
use super::element::{Flags, OpenElement};
use crate::error::Location;
use crate::pull::{Name, NameCode, NameId, ShortPrefix};
use crate::schema::{Model, Origin, Reading};

#[derive(Clone, Copy)]
struct Frame<'s> {
    element: OpenElement<'s>,
    name: ChildName,
    /// Where its children's counts begin.
    first_count: u32,
    prefix: ShortPrefix,
}

/// The parts of a frame that own memory, which is reused by the next element at the same depth.
#[derive(Clone, Default)]
pub(super) struct FrameBuffers {
    pub readings: Vec<Reading>,
    pub counts: Vec<u64>,
    pub misplaced: MisplacedChildren,
    /// The element's name, if the schema does not know it.
    pub unknown_name: Option<Name>,
    pub inherited_before: usize,
    pub leading_value: String,
    /// Where it starts, if its value may have to be reported when its first child does.
    pub start: Location,
}

/// A frame for each open element. The *current* element is the one that starts or ends, or else
/// the innermost open one.
#[derive(Clone)]
pub(super) struct Frames<'s> {
    model: &'s Model,
    /// `stack[1..=open]` are open; one that has just ended still lies above them.
    stack: Vec<Frame<'s>>,
    open: usize,
    current: usize,
    /// The flags of the current element.
    flags: Flags,
    /// The children of all open elements, by name.
    counts: Vec<SiblingCount>,
    /// One for each frame.
    buffers: Vec<FrameBuffers>,
}

impl<'s> Frames<'s> {
    pub fn new(model: &'s Model) -> Self {
        const FIRST_DEPTHS: usize = 16;
        let element = OpenElement::skipping(model);
        let frame = Frame { element, name: ChildName::NONE, first_count: 0, prefix: ShortPrefix::default() };
        Self {
            model,
            stack: vec![frame; FIRST_DEPTHS],
            open: 0,
            current: 0,
            flags: Flags::NONE,
            counts: Vec::with_capacity(64),
            buffers: vec![FrameBuffers::default(); FIRST_DEPTHS],
        }
    }

    /// A copy for another thread, without an element that has just ended.
    pub fn fork(&self) -> Self {
        Self { current: self.open, ..self.clone() }
    }

    #[inline(always)]
    pub fn model(&self) -> &'s Model {
        self.model
    }

    #[inline(always)]
    pub fn open_depth(&self) -> usize {
        self.open
    }

    /// That of the current element.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.current
    }

    #[inline(always)]
    pub fn at(&self, depth: usize) -> &OpenElement<'s> {
        &self.stack[depth].element
    }

    #[inline(always)]
    pub fn get(&self, depth: usize) -> Option<&OpenElement<'s>> {
        self.stack.get(depth).map(|frame| &frame.element)
    }

    #[inline(always)]
    pub fn innermost(&self) -> &OpenElement<'s> {
        self.at(self.open)
    }

    #[inline(always)]
    pub fn innermost_mut(&mut self) -> &mut OpenElement<'s> {
        &mut self.stack[self.open].element
    }

    /// The innermost open element, and where its children's counts begin.
    #[inline(always)]
    pub fn parent(&mut self) -> Option<(&mut OpenElement<'s>, u32)> {
        self.stack.get_mut(self.open).map(|frame| (&mut frame.element, frame.first_count))
    }

    /// The same, if there is room for a child.
    #[inline(always)]
    pub fn parent_with_room(&mut self) -> Option<(&mut OpenElement<'s>, u32)> {
        let [frame, _] = self.stack.get_mut(self.open..self.open + 2)? else { return None };
        Some((&mut frame.element, frame.first_count))
    }

    /// Where the counts of the innermost open element's children begin.
    #[inline(always)]
    pub fn first_count(&self) -> u32 {
        self.stack[self.open].first_count
    }

    #[inline(always)]
    pub fn current(&self) -> &OpenElement<'s> {
        self.at(self.current)
    }

    #[inline(always)]
    pub fn current_mut(&mut self) -> &mut OpenElement<'s> {
        &mut self.stack[self.current].element
    }

    #[inline(always)]
    pub fn make_innermost_current(&mut self) {
        self.current = self.open;
    }

    #[inline(always)]
    pub fn current_flags(&self) -> Flags {
        self.flags
    }

    /// For the current event alone: the frame is left as it is.
    #[inline(always)]
    pub fn add_current_flags(&mut self, flags: Flags) {
        self.flags.set(flags);
    }

    #[inline(always)]
    pub fn set_current_flags(&mut self, flags: Flags) {
        self.flags = flags;
    }

    #[inline(always)]
    pub fn name(&self, depth: usize) -> ChildName {
        self.stack[depth].name
    }

    pub fn prefix(&self, depth: usize) -> ShortPrefix {
        self.stack[depth].prefix
    }

    /// Those of the innermost open element.
    #[inline]
    pub fn buffers(&self) -> &FrameBuffers {
        &self.buffers[self.open]
    }

    #[inline]
    pub fn buffers_mut(&mut self) -> &mut FrameBuffers {
        &mut self.buffers[self.open]
    }

    #[inline]
    pub fn innermost_with_buffers(&mut self) -> (&mut OpenElement<'s>, &mut FrameBuffers) {
        (&mut self.stack[self.open].element, &mut self.buffers[self.open])
    }

    /// Makes room for one more level.
    pub fn grow(&mut self) {
        self.stack.push(self.stack[0]);
        self.buffers.push(FrameBuffers::default());
    }

    /// Counts a child among the counts from `first_count` on, and opens it.
    #[inline(always)]
    pub fn open_child(&mut self, element: OpenElement<'s>, name: &Name, code: NameCode, first_count: u32) {
        let is_known = code.id != NameId::UNKNOWN;
        let child_name = if is_known { ChildName::of(code.id) } else { ChildName::of_unknown(name) };
        self.count_child(child_name, first_count);
        self.push_frame(element, child_name, name.short_prefix);
        if !is_known {
            self.keep_unknown_name(name);
        }
    }

    /// Makes an element the innermost open one, and the current one. There is room for it.
    #[inline(always)]
    pub fn push_frame(&mut self, element: OpenElement<'s>, name: ChildName, prefix: ShortPrefix) {
        self.open += 1;
        (self.current, self.flags) = (self.open, element.flags);
        self.stack[self.open] = Frame { element, name, first_count: self.counts.len() as u32, prefix };
    }

    pub fn replace_innermost(&mut self, mut element: OpenElement<'s>) {
        element.flags.set(Flags::MAY_REPEAT.when(self.flags.has(Flags::MAY_REPEAT)));
        element.flags.set(Flags::STRAY.when(self.flags.has(Flags::STRAY)));
        (self.stack[self.open].element, self.flags) = (element, element.flags);
    }

    #[inline(always)]
    pub fn close(&mut self) {
        let frame = &self.stack[self.open];
        (self.current, self.flags) = (self.open, frame.element.flags);
        self.counts.truncate(frame.first_count as usize);
        self.open = self.open.saturating_sub(1);
    }

    /// Marks the element that starts as stray.
    pub fn mark_stray(&mut self) {
        self.stack[self.open].element.flags.set(Flags::STRAY);
        self.flags.set(Flags::STRAY);
    }

    /// Where the schema declares the current element, or else its type.
    pub fn origin(&self) -> Origin {
        self.current()
            .declaration
            .map_or_else(|| self.type_origin(self.current), |declaration| declaration.origin)
    }

    pub fn type_origin(&self, depth: usize) -> Origin {
        let element = &self.stack[depth].element;
        let origin =
            element.plan.type_id.map(|id| self.model[id].origin).filter(|&origin| origin != Origin::NONE);
        origin.or(element.declaration.map(|declaration| declaration.origin)).unwrap_or(Origin::NONE)
    }

    /// The greatest depth for which there is a frame.
    #[inline(always)]
    pub fn known_depth(&self) -> usize {
        self.stack.len() - 1
    }
}

//! How far a replay may go, and what it tells its caller of the records that it passed.

use std::io::Read;
use std::ops::Range;

use super::table::{ElementId, Table};
use crate::pull::{Attributes, Name, NameId};
use crate::validate::stack::LaterStages;
use crate::xml::{SpareAttributes, XmlSource};

/// What a caller of [`Validator::advance`](crate::Validator::advance) has to see.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    /// Elements no deeper than this come as events.
    floor: usize,
    /// For about so many bytes, children of the innermost of those are counted as records and
    /// passed. After that they come as events too.
    record_bytes: Option<usize>,
    /// If only children of this name are records. Others come as events.
    record_name: Option<NameId>,
    wants_spans: bool,
}

impl Reach {
    /// The events of elements down to `depth`, and of the root in any case.
    pub fn to_depth(depth: usize) -> Self {
        Self { floor: depth.max(1), record_bytes: None, record_name: None, wants_spans: false }
    }

    /// Lets the elements one deeper pass as records, for about so many bytes.
    pub fn passing_records(self, bytes: usize) -> Self {
        Self { record_bytes: Some(bytes), ..self }
    }

    /// For a second replay, from inside the element at `depth`, that ends soon. The caller has been
    /// told of a record that is open, and expects its end as an event.
    pub(super) fn resumed_at(self, depth: usize) -> Self {
        match self.record_bytes {
            Some(_) if depth == self.floor => Self { record_bytes: Some(0), ..self },
            _ => Self::to_depth(depth),
        }
    }

    #[inline]
    pub(super) fn floor(self) -> usize {
        self.floor
    }

    /// Takes only children of this name as records, if one is given.
    pub fn named(self, record_name: Option<NameId>) -> Self {
        Self { record_name, ..self }
    }

    /// Whether to tell where each record lies.
    pub fn with_spans(self, wants_spans: bool) -> Self {
        Self { wants_spans, ..self }
    }

    /// Where spans do not follow from positions in the window, records come as events.
    #[inline]
    pub(super) fn suited_to<R: Read>(self, source: &XmlSource<R>) -> Self {
        if self.wants_spans && !source.has_direct_offsets() { Self::to_depth(self.floor + 1) } else { self }
    }
}

/// Keeps a replay within its [`Reach`], and counts the records.
#[derive(Default)]
pub(super) struct RecordCounter {
    floor: usize,
    /// 0 if nothing is counted.
    record_depth: usize,
    /// The position in the window after which no further record is passed.
    until: usize,
    record_name: Option<NameId>,
    count: u64,
    wants_spans: bool,
    /// The positions of those that were counted, if they are wanted.
    spans: Vec<Range<u64>>,
    /// Those that began here, without repeats close to each other.
    elements: Vec<ElementId>,
    /// The record that began here and has not been counted, and where its tag begins.
    open: Option<(ElementId, usize)>,
    spare: SpareAttributes,
}

impl RecordCounter {
    #[inline]
    pub fn reset(&mut self, reach: Reach, position: usize) {
        (self.floor, self.count, self.open) = (reach.floor, 0, None);
        self.record_depth = reach.record_bytes.map_or(0, |_| reach.floor + 1);
        self.until = position.saturating_add(reach.record_bytes.unwrap_or(0));
        (self.record_name, self.wants_spans) = (reach.record_name, reach.wants_spans);
        self.elements.clear();
        self.spans.clear();
    }

    /// It has to be asked about, and told of, elements down to this depth.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.floor.max(self.record_depth)
    }

    /// Whether an element at `depth` may start or end without an event.
    #[inline(always)]
    pub fn allows(&self, depth: usize) -> bool {
        depth > self.floor
    }

    /// The same for the start of one with this name.
    #[inline(always)]
    pub fn allows_start(&self, depth: usize, name: NameId) -> bool {
        self.allows(depth) && (depth != self.record_depth || self.record_name.is_none_or(|own| own == name))
    }

    #[inline(always)]
    pub fn note_start(&mut self, depth: usize, element: ElementId, start: usize) {
        if depth == self.record_depth {
            self.open = Some((element, start));
            if !self.elements.iter().rev().take(4).any(|&recent| recent == element) {
                self.elements.push(element);
            }
        }
    }

    #[inline(always)]
    pub fn note_end(&mut self, depth: usize, end: usize, stages: &mut LaterStages<'_>) {
        if depth == self.record_depth {
            self.count += 1;
            if let Some((_, start)) = self.open.take().filter(|_| self.wants_spans) {
                self.spans.push(start as u64..end as u64);
            }
            stages.identity.watch_keys();
            stages.json.judge(true);
            if end >= self.until {
                self.floor = depth;
            }
        }
    }

    #[inline(always)]
    pub fn note_leaf(
        &mut self,
        depth: usize,
        element: ElementId,
        (start, end): (impl FnOnce() -> usize, usize),
        stages: &mut LaterStages<'_>,
    ) {
        if depth == self.record_depth {
            self.note_start(depth, element, start());
            self.note_end(depth, end, stages);
        }
    }

    /// Tells the caller of a replay that has come to `position` of the records that began, if any did.
    #[inline]
    pub fn tell<R: Read>(
        &mut self,
        table: &Table<'_>,
        source: &XmlSource<R>,
        position: usize,
        json_lines: &mut Vec<u8>,
        caller: &mut dyn FnMut(PassedRecords<'_>),
    ) {
        if self.elements.is_empty() {
            return;
        }
        if !self.spans.is_empty() {
            let shift = source.offset_of(position).wrapping_sub(position as u64);
            for span in &mut self.spans {
                *span = span.start.wrapping_add(shift)..span.end.wrapping_add(shift);
            }
        }
        let open = self.open.map(|(element, start)| {
            let attributes = source.attributes_at(&table.element(element).tag, start, &mut self.spare);
            (source.open_offset(self.record_depth), attributes)
        });
        caller(PassedRecords {
            count: self.count,
            spans: &self.spans,
            end: open.as_ref().map_or_else(|| source.offset_of(position), |(start, _)| *start),
            names: &mut self.elements.iter().map(|&element| source.name_in(&table.element(element).tag)),
            open,
            json_lines,
        });
    }
}

/// The records that began without an event.
pub(crate) struct PassedRecords<'a> {
    /// How many of them have ended too, with no violation.
    pub count: u64,
    /// Where those lie, if that was asked for.
    pub spans: &'a [Range<u64>],
    /// An offset between the last of those and whatever comes next.
    pub end: u64,
    /// Their names, with repeats.
    pub names: &'a mut dyn Iterator<Item = &'a Name>,
    /// One more, which is open or whose end is the current event: its offset and attributes.
    pub open: Option<(u64, Attributes<'a>)>,
    /// See [`Validator::json_lines`](crate::Validator::json_lines).
    pub json_lines: &'a mut Vec<u8>,
}

//! What the rejected records mean for the accepted output.

use std::io::Read;
use std::ops::Range;

use crate::pull::{NameId, PullFilter};
use crate::validate::Validator;
use crate::xml::XmlSource;

/// The places of at least so many bad records are kept for each document.
const LEAST_SPANS: usize = 1 << 16;

/// Where a document's first bad records lie. A violation that comes to light late in one of them
/// does not spoil the accepted output.
#[derive(Default)]
pub(in crate::feed) struct BadRecordSpans {
    spans: Vec<Range<u64>>,
    /// Where the first bad record begins for which there was no room.
    forgotten_from: Option<u64>,
    /// The bytes that the spans may take, once they are many.
    room: Option<u64>,
}

impl BadRecordSpans {
    pub fn add(&mut self, span: Range<u64>, room: impl FnOnce() -> u64) {
        let size = size_of_val(&self.spans[..]) as u64;
        if self.spans.len() < LEAST_SPANS || size < *self.room.get_or_insert_with(room) {
            // A Schematron rule may make a record bad after later ones.
            self.spans.insert(self.spans.partition_point(|earlier| earlier.start < span.start), span);
        } else {
            self.forgotten_from = Some(self.forgotten_from.map_or(span.start, |start| start.min(span.start)));
        }
    }

    /// Whether `offset` may lie in a bad record whose place was not kept.
    pub fn may_have_forgotten(&self, offset: u64) -> bool {
        self.forgotten_from.is_some_and(|start| offset >= start)
    }

    pub fn contains(&self, offset: u64) -> bool {
        self.spans
            .get(self.spans.partition_point(|span| span.end <= offset))
            .is_some_and(|span| span.contains(&offset))
    }
}

/// Where a record stands among its siblings.
#[derive(Clone, Copy)]
pub(in crate::feed) struct Standing {
    pub name: NameId,
    /// Where its parent begins.
    parent: u64,
    /// How many of its name there have been, and how many are enough for the parent, if that is known.
    pub count: u64,
    pub enough: Option<u64>,
}

impl Standing {
    /// At the record's end.
    #[cold]
    pub fn of<R: Read>(validator: &Validator<'_, XmlSource<R>>) -> Self {
        let structure = validator.structure();
        Self {
            name: structure.name_id(),
            parent: validator.upstream().open_offset(structure.depth() - 1),
            count: structure.same_name_count(),
            enough: structure.enough_of_same_name(),
        }
    }
}

/// Tells whether the elements around rejected records are sure to be complete without them.
#[derive(Clone, Copy, Default)]
pub(in crate::feed) struct RejectedRecordCheck {
    /// The name of the last rejected record, and where its parent begins.
    kind: Option<(NameId, u64)>,
    /// How many of that kind were rejected, and how many good ones have to come next to make up for it.
    rejected: u64,
    owed: u64,
    is_doubtful: bool,
}

impl RejectedRecordCheck {
    /// Whether the next good record has to be noted too.
    #[inline]
    pub fn is_waiting(&self) -> bool {
        self.owed > 0
    }

    /// Whether, at the end of a document, a parent may lack a record that it needs.
    pub fn may_matter(&self) -> bool {
        self.is_doubtful || self.is_waiting()
    }

    /// To be called at the end of a record.
    #[inline]
    pub fn note<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>, is_bad: bool) {
        if is_bad || self.is_waiting() {
            self.count(Standing::of(validator), is_bad);
        }
    }

    /// What it would be after a run of records with these `bad` ones, unless a good one has to be noted.
    pub fn after(mut self, mut bad: impl Iterator<Item = Standing>) -> Option<Self> {
        while !self.is_waiting() {
            let Some(standing) = bad.next() else { return Some(self) };
            self.count(standing, true);
        }
        None
    }

    fn count(&mut self, Standing { name, parent, count, enough }: Standing, is_bad: bool) {
        let kind = Some((name, parent));
        self.is_doubtful |= self.is_waiting() && kind != self.kind;
        if self.is_doubtful {
            self.owed = 0;
        } else if is_bad {
            self.rejected = if kind == self.kind { self.rejected + 1 } else { 1 };
            let kept = count.saturating_sub(self.rejected);
            (self.kind, self.is_doubtful) = (kind, enough.is_none());
            self.owed = enough.map_or(0, |enough| enough.saturating_sub(kept));
        } else {
            self.owed = self.owed.saturating_sub(1);
        }
    }
}

//! Tells whether the elements around rejected records are sure to be complete without them.

use super::tape::Pipeline;
use crate::pull::{NameId, PullFilter};

#[derive(Default)]
pub(super) struct Gaps {
    /// The name of the last rejected record, and where its parent begins.
    kind: Option<(NameId, u64)>,
    /// How many of that kind were rejected, and how many good ones have to come next to make up for it.
    rejected: u64,
    owed: u64,
    is_doubtful: bool,
}

impl Gaps {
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
    #[cold]
    pub fn note(&mut self, pipeline: &Pipeline<'_>, is_bad: bool) {
        let structure = pipeline.structure();
        let kind = Some((structure.name_id(), pipeline.upstream().open_offset(structure.depth() - 1)));
        self.is_doubtful |= self.is_waiting() && kind != self.kind;
        if self.is_doubtful {
            self.owed = 0;
        } else if is_bad {
            self.rejected = if kind == self.kind { self.rejected + 1 } else { 1 };
            let (kept, enough) =
                (structure.namesakes().saturating_sub(self.rejected), structure.enough_namesakes());
            (self.kind, self.is_doubtful) = (kind, enough.is_none());
            self.owed = enough.map_or(0, |enough| enough.saturating_sub(kept));
        } else {
            self.owed = self.owed.saturating_sub(1);
        }
    }
}

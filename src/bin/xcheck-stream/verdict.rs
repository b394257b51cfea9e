//! What became of a document, and the exit status that says so.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use xcheck_stream::{Error, ErrorKind, FeedVerdict, Totals};

/// The outcome for one document, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    #[default]
    Valid,
    /// There was no schema, or nothing matched it, so nothing else was checked.
    WellFormed,
    /// Invalid, but within `--max-bad-records`.
    Tolerated,
    /// Not well-formed, but only in records that were salvaged, within `--max-bad-records`.
    Salvaged,
    Invalid,
    NotWellFormed,
    /// Wrong usage, or a file could not be read or written.
    Failed,
    UnusableSchema,
    /// The document needs an external DTD or entity.
    UnreadEntity,
    PastLimit,
}

impl Verdict {
    pub fn of_error(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::NotWellFormed => Self::NotWellFormed,
            ErrorKind::Limit(_) => Self::PastLimit,
            ErrorKind::UnreadEntity => Self::UnreadEntity,
            ErrorKind::UnusableSchema => Self::UnusableSchema,
            _ => Self::Failed,
        }
    }

    pub fn of_feed(totals: &Totals) -> Self {
        match totals.verdict {
            FeedVerdict::Valid => Self::Valid,
            FeedVerdict::WellFormed => Self::WellFormed,
            FeedVerdict::NotWellFormed => Self::NotWellFormed,
            FeedVerdict::Tolerated if totals.malformed_records > 0 => Self::Salvaged,
            FeedVerdict::Tolerated => Self::Tolerated,
            _ => Self::Invalid,
        }
    }

    pub fn status(self) -> u8 {
        match self {
            Self::Valid | Self::WellFormed | Self::Tolerated | Self::Salvaged => 0,
            Self::Invalid | Self::NotWellFormed => 1,
            Self::Failed => 2,
            Self::UnusableSchema | Self::UnreadEntity => 3,
            Self::PastLimit => 4,
        }
    }

    /// The value of `verdict` in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Valid => "valid",
            Self::WellFormed => "well-formed",
            Self::Tolerated | Self::Invalid => "invalid",
            Self::Salvaged | Self::NotWellFormed => "not-well-formed",
            Self::Failed | Self::UnusableSchema | Self::UnreadEntity | Self::PastLimit => "none",
        }
    }
}

/// How many documents have had each verdict.
#[derive(Default)]
pub struct Census {
    verdicts: [AtomicU64; Census::KINDS.len()],
    /// Of the documents that are records themselves, those that are not good, and all.
    bad_records: AtomicU64,
    records: AtomicU64,
    has_too_many_bad_records: AtomicBool,
}

impl Census {
    /// The last stands for every way of having no verdict.
    const KINDS: [Verdict; 7] = [
        Verdict::Valid,
        Verdict::WellFormed,
        Verdict::Tolerated,
        Verdict::Salvaged,
        Verdict::Invalid,
        Verdict::NotWellFormed,
        Verdict::Failed,
    ];

    pub fn add(&self, verdict: Verdict) {
        self.verdicts[verdict.min(Verdict::Failed) as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub fn add_record(&self, is_good: bool) {
        self.bad_records.fetch_add((!is_good).into(), Ordering::Relaxed);
        self.records.fetch_add(1, Ordering::Relaxed);
    }

    /// How many of the documents that are records are not good, and how many there are.
    pub fn records(&self) -> (u64, u64) {
        (self.bad_records.load(Ordering::Relaxed), self.records.load(Ordering::Relaxed))
    }

    /// Says that those are past `--max-bad-records`, though each was tolerated for the time being.
    pub fn note_too_many_bad_records(&self) {
        self.has_too_many_bad_records.store(true, Ordering::Relaxed);
    }

    pub fn has_too_many_bad_records(&self) -> bool {
        self.has_too_many_bad_records.load(Ordering::Relaxed)
    }

    /// The verdicts that occurred, each with its count.
    pub fn counts(&self) -> impl Iterator<Item = (Verdict, u64)> {
        Self::KINDS
            .into_iter()
            .map(|kind| (kind, self.verdicts[kind as usize].load(Ordering::Relaxed)))
            .filter(|(_, count)| *count > 0)
    }

    pub fn total(&self) -> u64 {
        self.counts().map(|(_, count)| count).sum()
    }
}

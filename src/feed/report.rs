//! What a feed tells its caller.

use crate::error::{Location, SchemaFault, Severity, Violation};
use crate::pull::Name;

/// What a [`Feed`](crate::Feed) tells its caller, in the same order for any number of threads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// A breach of the schema, or with the code `not-well-formed`, a record that is
    /// [salvaged](crate::Feed::salvage).
    Violation(Violation),
    /// A warning of a Schematron rule, under [`Config::with_warnings`](crate::Config::with_warnings).
    Warning(Violation),
    /// A document has been read to its end, and the outputs are written and flushed.
    EndOfDocument(Totals),
    /// The records are the documents of a sequence, and more of them were bad than
    /// [`Feed::max_bad_records`](crate::Feed::max_bad_records) allows. This comes last, since a share is known
    /// only then; until then a bad document is [tolerated](FeedVerdict::Tolerated) for the time being.
    TooManyBadRecords {
        /// The documents that were not good.
        bad: u64,
        /// All that were records.
        all: u64,
    },
}

impl Report {
    #[inline]
    pub(super) fn of(violation: Violation) -> Self {
        match violation.severity() {
            Severity::Error => Self::Violation(violation),
            Severity::Warning => Self::Warning(violation),
        }
    }
}

/// The counts of one document.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// What the counts come to.
    pub verdict: FeedVerdict,
    /// The document is valid if this is 0.
    pub violations: u64,
    /// Records that were checked as the schema says, and in which nothing was wrong by their end.
    pub good_records: u64,
    /// All other records that are well-formed.
    pub bad_records: u64,
    /// Those that are not, and were [salvaged](crate::Feed::salvage). Each is one of the violations too.
    pub malformed_records: u64,
    /// Those of the bad records that could not be checked, because of a violation above them.
    pub unchecked_records: u64,
    /// Where the element begins whose violation left the first of those unchecked.
    pub unchecked_by: Option<Location>,
    /// Violations in the envelope, or found in a good record after it was written. No rejected record
    /// accounts for them, so with any the accepted output is not valid.
    pub outside_records: u64,
    /// Whether the absence of the rejected records may make the accepted output invalid: their
    /// parent may require one, or the schema has references or assertions.
    pub may_lack_records: bool,
    /// The names of the elements that were taken as records, without prefixes: the first 32 in
    /// order of namespace and local name.
    pub record_names: Vec<Name>,
    /// If no records were named, and by the schema the root's children only wrap a repeating
    /// element: that element, which was probably meant.
    pub wrapped_name: Option<Name>,
    /// Whether the document has a DOCTYPE whose rules were not checked.
    pub has_unchecked_doctype: bool,
    /// The warnings on the DTD that the document brought, beyond the [schema's own](crate::Schema::warnings).
    pub dtd_warnings: Vec<SchemaFault>,
    /// Of several [names given for records](crate::Feed::records), those that no element had and for which
    /// the schema has no place. They may be misspelt.
    pub unmatched_names: Vec<String>,
    /// Whether the whole document was the one record.
    pub is_record: bool,
    /// The document's length.
    pub bytes: u64,
}

/// What a [`Feed`](crate::Feed) makes of a document, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[must_use = "a feed that was read without an error may still be invalid"]
#[non_exhaustive]
pub enum FeedVerdict {
    /// It was checked against the schema, and nothing is wrong.
    Valid,
    /// It is well-formed, and nothing else was checked: the mode is [`Skip`](crate::Mode::Skip), or
    /// it is [`Lax`](crate::Mode::Lax) and nothing matched a declaration.
    WellFormed,
    /// It is invalid or has malformed records, but is within [`Feed::max_bad_records`](crate::Feed::max_bad_records).
    Tolerated,
    /// The caller broke off between two documents of a sequence.
    #[default]
    Unfinished,
    /// It has violations, and is not tolerated or was not read to its end.
    Invalid,
    /// It has [malformed records](Totals::malformed_records), and is not tolerated.
    NotWellFormed,
}

impl FeedVerdict {
    /// Whether it is valid, well-formed where no more was checked, or tolerated.
    pub fn passes(self) -> bool {
        self <= Self::Tolerated
    }
}

//! The warnings that a document's totals can give rise to.

use xcheck_stream::{FeedVerdict, Location, Totals};

use crate::report::record_names;
use crate::units::count;

pub struct Warning {
    pub code: &'static str,
    pub message: String,
    pub location: Option<Location>,
}

fn warning(code: &'static str, message: impl Into<String>) -> Warning {
    Warning { code, message: message.into(), location: None }
}

/// For a document that was assessed laxly.
pub fn nothing_matched(totals: &Totals) -> Option<Warning> {
    let message = "no element or attribute matched a declaration, so only well-formedness was checked; \
                   is this the right schema, and the right namespace?";
    (totals.verdict == FeedVerdict::WellFormed).then(|| warning("nothing-matched", message))
}

/// For a document whose root's children were taken as its records.
pub fn doubtful_records(totals: &Totals) -> Option<Warning> {
    let message = match (&totals.wrapped_name, totals.record_names.len()) {
        (_, 0) | (None, 1) => return None,
        (Some(inner), 1) => format!(
            "{} was taken as the record, but looks like a wrapper of the records; try --record {inner}",
            record_names(totals).concat()
        ),
        (inner, _) => format!(
            "the root's children were taken as the records, but have several names ({}); name the records with --record{}",
            record_names(totals).join(", "),
            inner.as_ref().map(|inner| format!(", perhaps {inner}")).unwrap_or_default()
        ),
    };
    Some(warning("record-names", message))
}

/// For a document whose records were given several names.
pub fn unmatched_names(totals: &Totals) -> Option<Warning> {
    let names: Vec<_> = totals.unmatched_names.iter().map(|name| format!("--record {name}")).collect();
    let message = format!("no element matches {}, and no schema has a place for one", names.join(" or "));
    (!names.is_empty()).then(|| warning("record-names", message))
}

pub fn unchecked_records(totals: &Totals) -> Option<Warning> {
    let location = Some(totals.unchecked_by?);
    let message = format!(
        "{} could not be checked, starting below this element, which has a violation; an unchecked record is bad",
        count(totals.unchecked_records, "record")
    );
    Some(Warning { location, ..warning("records-unchecked", message) })
}

/// For a document whose good records were written.
pub fn doubtful_output(totals: &Totals) -> Option<Warning> {
    if totals.outside_records > 0 {
        let message = format!(
            "the accepted output is not valid: it holds {} that lay outside the records or came to light after its record was written",
            count(totals.outside_records, "violation")
        );
        return Some(warning("accepted-invalid", message));
    }
    let message = "a rejected record may be required by its parent, a reference or an assertion; validate the accepted output";
    totals.may_lack_records.then(|| warning("accepted-unchecked", message))
}

/// For a document whose good records were written as JSON lines alone.
pub fn doubtful_lines(totals: &Totals) -> Option<Warning> {
    let message = format!(
        "the lines come from a document with {} that lay outside the records or came to light after its record was written",
        count(totals.outside_records, "violation")
    );
    (totals.outside_records > 0).then(|| warning("accepted-invalid", message))
}

//! The violations in a run of children, which a worker words and the sequential pass puts in place.
//!
//! A worker knows neither what came before its block nor where that lies. So it keeps only violations
//! that would be the same anywhere but for their line, column, path and record number.

use std::io::Read;
use std::ops::Range;

use crate::error::{Excerpt, Location, Violation};
use crate::feed::records::{Attribution, OpenRecord, Standing};
use crate::pull::{NameId, PullFilter, PullProvider};
use crate::validate::{Structure, Validator};
use crate::xml::XmlSource;

pub(in crate::feed) struct BadRecord {
    pub span: Range<u64>,
    /// If records are sorted.
    pub standing: Option<Standing>,
    /// Whether it is one of the run's children, and not inside one.
    is_child: bool,
    /// How many of the violations are its own.
    pub violations: usize,
}

#[derive(Default)]
pub(in crate::feed) struct Faults {
    /// Each with the name of the child that it lies in. Those of the bad records have their record
    /// and key. If the run lies inside a record, none has.
    violations: Vec<(Violation, NameId)>,
    /// So many of them no longer wait for their record's key, and so many are in `bad_records`.
    keyed: usize,
    claimed: usize,
    bad_records: Vec<BadRecord>,
}

/// A worker's side.
impl Faults {
    /// Keeps a violation in a child at `depth`, and gives the bytes that it takes. `None` if only
    /// the sequential pass can report it.
    pub(super) fn keep<R: Read>(
        &mut self,
        mut violation: Violation,
        validator: &mut Validator<'_, XmlSource<R>>,
        records: &mut Attribution,
        depth: usize,
    ) -> Option<usize> {
        let child = validator.structure().admitted_child(depth)?;
        let place = violation.location;
        if place.offset < (*validator).upstream().open_offset(depth) || names_a_line(&violation.message) {
            return None;
        }
        if validator.config().shows_excerpts() && !violation.message.is_empty() {
            violation.excerpt = validator.upstream_mut().excerpt(place, |_| true);
            let starts_earlier = place.line == 1 && place.column <= Excerpt::BEFORE as u64 + 1;
            if starts_earlier || validator.upstream_mut().cuts_line() {
                return None;
            }
        }
        let is_in_outer_record = records.open()?.depth < depth;
        if !is_in_outer_record {
            records.attribute(&mut violation);
            violation.record?;
        }
        let size = size_of::<(Violation, NameId, BadRecord)>()
            + violation.message.capacity()
            + violation.path.capacity()
            + violation.excerpt().map_or(0, |(line, _)| line.len());
        self.violations.push((violation, child));
        let waiting = self.violations.len() - self.keyed;
        let is_due = !records.awaits_key(validator.structure().model(), waiting);
        Some(size + if is_due { self.add_keys(validator, records) } else { 0 })
    }

    /// At the end of a bad record, which `is_child` of the shared element or not. Gives the bytes added.
    pub(super) fn end_record<R: Read>(
        &mut self,
        (record, end): (OpenRecord, u64),
        validator: &Validator<'_, XmlSource<R>>,
        records: &Attribution,
        is_child: bool,
        is_sorting: bool,
    ) -> usize {
        let violations = self.violations.len() - std::mem::replace(&mut self.claimed, self.violations.len());
        let standing = is_sorting.then(|| Standing::of(validator));
        self.bad_records.push(BadRecord { span: record.start..end, standing, is_child, violations });
        self.add_keys(validator, records)
    }

    fn add_keys<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>, records: &Attribution) -> usize {
        let first = std::mem::replace(&mut self.keyed, self.violations.len());
        let waiting = &mut self.violations[first..];
        records.add_key(validator, waiting.iter_mut().map(|(violation, _)| violation));
        waiting.iter().filter_map(|(violation, _)| violation.record_key.as_ref()).map(String::len).sum()
    }
}

/// The sequential pass's side.
impl Faults {
    pub fn count(&self) -> usize {
        self.violations.len()
    }

    /// Makes them the document's. The run begins where `structure` stands, after so many records.
    pub fn relocate(
        &mut self,
        structure: &Structure<'_>,
        records: u64,
        shift: impl Fn(Location) -> Location,
    ) {
        if self.violations.is_empty() {
            return;
        }
        let paths = structure.path_shift();
        for (violation, child) in &mut self.violations {
            violation.location = shift(violation.location);
            violation.record = violation.record.map(|number| records + number);
            paths.apply_to_text(*child, &mut violation.path);
        }
        let children = self.bad_records.iter_mut().filter(|record| record.is_child);
        for standing in children.filter_map(|record| record.standing.as_mut()) {
            standing.count += paths.earlier(standing.name);
            standing.enough.take_if(|_| structure.has_misplaced_children());
        }
    }

    pub fn standings(&self) -> impl Iterator<Item = Standing> {
        self.bad_records.iter().filter_map(|record| record.standing)
    }

    pub fn into_parts(self) -> (Vec<BadRecord>, impl Iterator<Item = Violation>) {
        (self.bad_records, self.violations.into_iter().map(|(violation, _)| violation))
    }
}

/// Whether a message may give a line's number, as that of a repeated key does. A value that only
/// looks like one costs a little time.
fn names_a_line(message: &str) -> bool {
    message.split("line ").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

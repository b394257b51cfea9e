//! The one way in which the sequential pass and the workers move through the input. It is the only
//! place in `feed/` that knows that elements are checked without their events.

use std::cmp::Ordering;
use std::io::Read;

use super::records::{Attribution, Passable};
use crate::error::Error;
use crate::pull::{Event, PullFilter};
use crate::validate::{PassedRecords, Reach, Validator};
use crate::xml::XmlSource;

/// What the caller of [`advance`] has to see, beside what the attribution does.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// The events of elements down to this depth, unless they are passed whole.
    pub depth: usize,
    /// Whole elements at `depth` may be passed, for about so many bytes.
    pub whole_bytes: usize,
    pub records: RecordDetail,
}

/// What the caller has to see of each valid record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RecordDetail {
    Nothing,
    Span,
    /// Its start and its end.
    Events,
}

/// Goes on to the next event that the caller or `records` must see, that brought a violation, or
/// that needed more input. Tells `records` of those that were passed on the way, and shows them to
/// `on_passed`, before any more input is read.
#[inline]
pub(super) fn advance<R: Read>(
    validator: &mut Validator<'_, XmlSource<R>>,
    records: &mut Attribution,
    wanted: Wanted,
    on_passed: &mut dyn FnMut(&mut PassedRecords<'_>),
) -> Result<Event, Error> {
    if let Some(reach) = passing_reach(validator, records, wanted) {
        let (model, depth) = (validator.structure().model(), validator.structure().open_depth() + 1);
        return validator.advance(reach, &mut |mut passed| {
            on_passed(&mut passed);
            records.pass_records(model, depth, passed);
        });
    }
    let depth = records.deepest_wanted().max(wanted.depth);
    let stamp = |validator: &Validator<'_, XmlSource<R>>| {
        validator.reported().wrapping_add(validator.upstream().bytes_read())
    };
    let before = stamp(validator);
    loop {
        let event = validator.advance(Reach::to_depth(depth), &mut |_| {})?;
        if validator.structure().depth() <= depth || stamp(validator) != before {
            return Ok(event);
        }
    }
}

/// The reach under which the next children of the innermost open element pass whole, if they may.
#[inline]
fn passing_reach<R: Read>(
    validator: &Validator<'_, XmlSource<R>>,
    records: &Attribution,
    wanted: Wanted,
) -> Option<Reach> {
    let (structure, is_in_record) = (validator.structure(), records.open().is_some());
    let bytes = match (structure.open_depth() + 1).cmp(&wanted.depth) {
        Ordering::Equal if wanted.whole_bytes > 0 => wanted.whole_bytes,
        Ordering::Greater if !is_in_record => usize::MAX,
        _ => return None,
    };
    let wants_spans = match wanted.records {
        _ if is_in_record => false,
        RecordDetail::Nothing => false,
        RecordDetail::Span => true,
        RecordDetail::Events => return None,
    };
    let name = match records.passable_children(structure)? {
        Passable::All => None,
        Passable::Named(name) => Some(name),
    };
    Some(Reach::to_depth(structure.open_depth()).passing_records(bytes).named(name).with_spans(wants_spans))
}

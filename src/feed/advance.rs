//! The one way in which the sequential pass and the workers move through the input. It is the only
//! place in `feed/` that knows that elements are checked without their events.

use std::io::Read;

use super::records::Attribution;
use crate::error::Error;
use crate::pull::{Event, PullFilter};
use crate::validate::{Reach, Validator};
use crate::xml::XmlSource;

/// What the caller of [`advance`] has to see, beside what the attribution does.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// The events of elements down to this depth, unless they are passed whole.
    pub depth: usize,
    /// Whole elements at `depth` may be passed, for about so many bytes.
    pub whole_bytes: usize,
}

/// Goes on to the next event that the caller or `records` must see, that brought a violation, or
/// that needed more input. Tells `records` of those that were passed on the way.
#[inline]
pub(super) fn advance<R: Read>(
    validator: &mut Validator<'_, XmlSource<R>>,
    records: &mut Attribution,
    wanted: Wanted,
) -> Result<Event, Error> {
    let structure = validator.structure();
    if wanted.whole_bytes > 0
        && structure.open_depth() + 1 == wanted.depth
        && records.may_pass_children(structure)
    {
        let (reach, model) =
            (Reach::to_depth(wanted.depth - 1).passing_records(wanted.whole_bytes), structure.model());
        return validator.advance(reach, &mut |passed| records.pass_records(model, wanted.depth, passed));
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

//! The one way in which the sequential pass and the workers move through the input. It is the only
//! place in `feed/` that knows how elements are checked without their events.

use std::io::Read;

use super::records::{Attribution, is_id_name};
use crate::error::Error;
use crate::pull::{Event, PullFilter, PullProvider};
use crate::validate::{Glide, Validator};
use crate::xml::XmlSource;

/// After an attempt that passed no whole child, so many are left to their events.
const PAUSE: u32 = 8;

/// What the caller of [`Advancer::advance`] has to see, beside what the attribution does.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// The events of elements down to this depth, unless they are passed whole.
    pub depth: usize,
    /// Whole elements at `depth` may be passed, for about so many bytes.
    pub whole_bytes: usize,
}

#[derive(Default)]
pub(super) struct Advancer {
    pause: u32,
}

impl Advancer {
    /// Goes on to the next event that the caller or `records` must see, that brought a violation, or
    /// that needed more input. Tells `records` how many whole records were passed on the way.
    #[inline]
    pub fn advance<R: Read>(
        &mut self,
        validator: &mut Validator<'_, XmlSource<R>>,
        records: &mut Attribution,
        reach: Reach,
    ) -> Result<Event, Error> {
        if reach.whole_bytes > 0 && validator.structure().open_depth() + 1 == reach.depth {
            if self.pause > 0 {
                self.pause -= 1;
            } else if records.may_pass_children(validator.structure()) {
                let passed = validator.glide(Glide::above(reach.depth - 1).within(reach.whole_bytes));
                self.pause = if passed == 0 { PAUSE } else { 0 };
                tell(validator, records, reach.depth, passed);
            }
        }
        next_event(validator, records.deepest_wanted().max(reach.depth))
    }
}

fn tell<R: Read>(
    validator: &Validator<'_, XmlSource<R>>,
    records: &mut Attribution,
    depth: usize,
    passed: u64,
) {
    if records.open().is_some() {
        return;
    }
    let (source, structure) = (validator.upstream(), validator.structure());
    let entered = (structure.open_depth() >= depth).then(|| source.glided_tag(depth)).flatten();
    let end = entered.as_ref().map_or_else(|| source.glided_offset(), |(start, _)| *start);
    if passed > 0 || entered.is_some() {
        records.pass_records(structure, passed, end);
    }
    if let Some((start, mut attributes)) = entered {
        let id = attributes.find(|(name, _)| name.rsplit(':').next().is_some_and(is_id_name));
        records.enter_record(depth, start, id.map(|(_, value)| value));
    }
}

#[inline(never)]
fn next_event<R: Read>(validator: &mut Validator<'_, XmlSource<R>>, depth: usize) -> Result<Event, Error> {
    let stamp = |validator: &Validator<'_, XmlSource<R>>| {
        validator.structure().reported().wrapping_add(validator.upstream().bytes_read())
    };
    let before = stamp(validator);
    loop {
        if validator.structure_mut().should_glide(depth) {
            validator.glide(Glide::above(depth));
        }
        let event = validator.next()?;
        if validator.structure().depth() <= depth || stamp(validator) != before {
            return Ok(event);
        }
    }
}

//! The place of the innermost open element in its content model: a state and a counter in its frame
//! if that is enough, and otherwise a list of readings or the counts of an `all` group.

use super::transitions::{Move, MoveKind};
use crate::error::{Error, Limit};
use crate::pull::PullProvider;
use crate::schema::{Automaton, NO_STATE, Position, Reading, Remaining};
use crate::validate::structure::element::Flags;
use crate::validate::structure::frames::Frames;

/// Whether the innermost open element has all the children that it needs.
pub(in crate::validate::structure) fn can_end(frames: &Frames<'_>, automaton: &Automaton) -> bool {
    let element = frames.innermost();
    if element.flags.has(Flags::HAS_READINGS) {
        return frames.buffers().readings.iter().any(|reading| reading.can_end(automaton));
    }
    element.remaining.need == 0 && !element.flags.has(Flags::UNFINISHED)
}

/// Puts the place of the innermost open element into its list of readings, if it is not there.
pub(super) fn unpack_readings(frames: &mut Frames<'_>, automaton: &Automaton) {
    let element = *frames.innermost();
    if !element.flags.has(Flags::HAS_READINGS) {
        let mut reading = Reading::at(element.plan.position(element.state));
        reading.counters.extend((automaton.counter_count(reading.position) > 0).then_some(element.remaining));
        let readings = &mut frames.buffers_mut().readings;
        readings.clear();
        readings.push(reading);
    }
}

/// Makes the list of readings the place of the innermost open element; in its frame, if it fits.
pub(super) fn pack_readings(frames: &mut Frames<'_>, automaton: &Automaton) {
    let (element, buffers) = frames.innermost_with_buffers();
    element.flags.clear(Flags::HAS_READINGS | Flags::UNFINISHED);
    match &buffers.readings[..] {
        [only] if only.counters.len() <= 1 => {
            element.state = element.plan.state(only.position);
            element.remaining = only.counters.first().copied().unwrap_or_default();
            element.flags.set(Flags::UNFINISHED.when(!automaton.is_final(only.position)));
        }
        _ => {
            (element.state, element.remaining) = (NO_STATE, Remaining::default());
            element.flags.set(Flags::HAS_READINGS);
        }
    }
}

pub(in crate::validate::structure) fn check_readings(
    frames: &Frames<'_>,
    provider: &impl PullProvider,
) -> Result<(), Error> {
    let limits = provider.config().limits();
    if frames.buffers().readings.len() > limits.size(Limit::Readings) {
        return Err(Error::limit(Limit::Readings, limits).at(provider.location()));
    }
    Ok(())
}

/// Makes a move in an `all` group, if it is one and its particle may occur once more.
#[inline(never)]
pub(in crate::validate::structure) fn follow_unordered(frames: &mut Frames<'_>, to: &Move) -> bool {
    let automaton = frames.innermost().plan.automaton.as_ref();
    to.kind == MoveKind::Unordered && automaton.is_some_and(|automaton| count(frames, automaton, to.state))
}

/// Counts a particle of an `all` group, if it may occur once more.
pub(super) fn count(frames: &mut Frames<'_>, automaton: &Automaton, position: u32) -> bool {
    if frames.innermost().remaining.allow == 0 {
        let counts = &mut frames.buffers_mut().counts;
        counts.clear();
        counts.resize(automaton.leaves.len(), 0);
        frames.innermost_mut().remaining = Remaining { need: automaton.required, allow: 1 };
    }
    let (particle, count) =
        (&automaton.leaves[position as usize].particle, &mut frames.buffers_mut().counts[position as usize]);
    if *count == particle.max {
        return false;
    }
    *count += 1;
    frames.innermost_mut().remaining.need -= u64::from(*count == particle.min);
    true
}

pub(super) fn is_at(frames: &Frames<'_>, position: Position) -> bool {
    frames.buffers().readings.iter().any(|reading| reading.position == position)
}

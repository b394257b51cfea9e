//! Runs an ambiguous `all` group, which only a lenient schema has. A child can count for several
//! particles, so every way of counting is kept, as a reading with one counter for each particle.

use crate::pull::NameCode;
use crate::schema::{Automaton, Candidate, Leaf, Reading, Remaining};
use crate::validate::structure::frames::Frames;
use crate::value::XsdVersion;

/// Counts a child in every way, and gives the first particle that takes it.
#[cold]
pub(super) fn count_every_way(
    frames: &mut Frames<'_>,
    automaton: &Automaton,
    name: NameCode,
) -> Option<Candidate> {
    let unused = |leaf: &Leaf| Remaining { need: leaf.particle.min, allow: leaf.particle.max };
    if frames.innermost().remaining.allow == 0 {
        let counters = automaton.leaves.iter().map(unused).collect();
        frames.buffers_mut().readings = vec![Reading { position: 0, counters }];
    }
    let model = frames.model();
    let ((element, buffers), mut next) = (frames.innermost_with_buffers(), Vec::new());
    let mut count = |candidates: &[Candidate]| {
        let mut first = None;
        for &candidate in candidates {
            let index = candidate.position as usize;
            for reading in buffers.readings.iter().filter(|reading| reading.counters[index].allow > 0) {
                let mut reading = reading.clone();
                reading.counters[index] = reading.counters[index].less_one();
                reading.join(&mut next);
                first.get_or_insert(candidate);
            }
        }
        first
    };
    let mut taken = count(automaton.elements_named(name.id));
    if taken.is_none() || model.version == XsdVersion::V1_0 {
        taken = taken.or(count(&automaton.wildcards_for(model, name)));
    }
    // The verdict at the end, and any message, come from the reading that lacks least.
    let due = |reading: &&Reading| reading.counters.iter().filter(|counter| counter.need > 0).count() as u64;
    let best = next.iter().min_by_key(due)?;
    element.remaining = Remaining { need: due(&best), allow: 1 };
    let used = |(all, left): (Remaining, &Remaining)| {
        if left.allow == 0 { all.allow } else { all.need - left.need }
    };
    buffers.counts = automaton.leaves.iter().map(unused).zip(&best.counters).map(used).collect();
    buffers.readings = next;
    taken
}

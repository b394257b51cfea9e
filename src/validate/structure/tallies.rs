//! Runs an ambiguous `all` group, which only a lenient schema has. A child can count for several
//! particles, so every way of counting is kept, as a reading with one counter for each particle.

use super::Structure;
use crate::pull::NameCode;
use crate::schema::{Automaton, Candidate, Leaf, Reading, Remaining};
use crate::value::XsdVersion;

impl Structure<'_> {
    /// Counts a child in every way, and gives the first particle that takes it.
    #[cold]
    pub(super) fn count_every_way(&mut self, automaton: &Automaton, name: NameCode) -> Option<Candidate> {
        let unused = |leaf: &Leaf| Remaining { need: leaf.particle.min, allow: leaf.particle.max };
        if self.frames[self.open].checker.remaining.allow == 0 {
            let counters = automaton.leaves.iter().map(unused).collect();
            self.extra(self.open).readings = vec![Reading { position: 0, counters }];
        }
        let (extra, mut next) = (&mut self.extras[self.open], Vec::new());
        let mut count = |candidates: &[Candidate]| {
            let mut first = None;
            for &candidate in candidates {
                let index = candidate.position as usize;
                for reading in extra.readings.iter().filter(|reading| reading.counters[index].allow > 0) {
                    let mut reading = reading.clone();
                    reading.counters[index] = reading.counters[index].less_one();
                    reading.join(&mut next);
                    first.get_or_insert(candidate);
                }
            }
            first
        };
        let mut taken = count(automaton.elements_named(name.id));
        if taken.is_none() || self.model.version == XsdVersion::V1_0 {
            taken = taken.or(count(&automaton.wildcards_for(self.model, name)));
        }
        // The verdict at the end, and any message, come from the reading that lacks least.
        let due =
            |reading: &&Reading| reading.counters.iter().filter(|counter| counter.need > 0).count() as u64;
        let best = next.iter().min_by_key(due)?;
        self.frames[self.open].checker.remaining = Remaining { need: due(&best), allow: 1 };
        let used = |(all, left): (Remaining, &Remaining)| {
            if left.allow == 0 { all.allow } else { all.need - left.need }
        };
        extra.counts = automaton.leaves.iter().map(unused).zip(&best.counters).map(used).collect();
        extra.readings = next;
        taken
    }
}

//! What could have come next in the innermost open element. It is worked out once for each place
//! in a content model, and only as much of it is kept as a message and the recovery need.

use std::ops::Range;

use super::place::unpack_readings;
use crate::error::{LONGEST_LIST, write_one_of};
use crate::pull::{NameId, NamespaceBinding};
use crate::schema::{Automaton, Candidate, Model, Position, Reading, Step};
use crate::validate::structure::cache::{Cache, write_address};
use crate::validate::structure::frames::Frames;
use crate::validate::structure::wording::{NameWriter, describe, names_at};

/// Bounds each list of guesses.
pub(super) const MOST_GUESSES: usize = 16;

enum ListItem {
    Name(NameId),
    Wildcard(String),
}

/// A set of particles.
#[derive(Default)]
pub(super) struct Particles {
    /// In order, and at most [`MOST_GUESSES`].
    pub first: Vec<Position>,
    pub last: Option<Position>,
    /// The first of the different things that they take, and the number of all.
    items: Vec<ListItem>,
    item_count: usize,
}

impl Particles {
    /// `positions` are in order.
    pub fn new(model: &Model, automaton: &Automaton, positions: &[Position]) -> Self {
        let first = positions[..positions.len().min(MOST_GUESSES)].to_vec();
        let mut particles = Self { first, last: positions.last().copied(), ..Self::default() };
        let (mut names, mut wildcards) =
            (hashbrown::HashSet::with_capacity(positions.len()), hashbrown::HashSet::new());
        for &position in positions {
            let new_names = names_at(model, automaton, position).filter(|&name| names.insert(name));
            let wildcard =
                automaton.wildcard(position).map(|wildcard| describe(model, wildcard, "an element"));
            let new_wildcard = wildcard.filter(|words| wildcards.insert(words.clone()));
            for item in new_names.map(ListItem::Name).chain(new_wildcard.map(ListItem::Wildcard)) {
                particles.item_count += 1;
                if particles.items.len() < LONGEST_LIST {
                    particles.items.push(item);
                }
            }
        }
        particles
    }

    /// Appends what they take as `a, b or c`, with `last` as one more alternative.
    pub fn write(&self, out: &mut String, model: &Model, prefixes: &[NamespaceBinding], last: Option<&str>) {
        let names = NameWriter::for_elements(model, prefixes);
        let items = self.items.iter().map(Some).chain(last.map(|_| None));
        write_one_of(out, items, self.item_count + usize::from(last.is_some()), |out, item| match item {
            Some(ListItem::Name(id)) => names.write(out, *id),
            Some(ListItem::Wildcard(words)) => out.push_str(words),
            None => out.push_str(last.unwrap_or_default()),
        });
    }

    fn size(&self) -> usize {
        size_of_val(&self.first[..]) + size_of_val(&self.items[..])
    }
}

/// The particles that could have come next, and those among them that cannot be left out.
pub(super) struct Expected {
    pub allowed: Particles,
    pub required: Particles,
}

impl Expected {
    /// Leaves the place of an ordered model in its list of readings.
    pub fn here<'c>(cache: &'c mut Cache<Self>, frames: &mut Frames<'_>, automaton: &Automaton) -> &'c Self {
        if !automaton.is_unordered {
            unpack_readings(frames, automaton);
        }
        let make = || {
            let (allowed, required) = positions(frames, automaton);
            let particles = |positions| Particles::new(frames.model(), automaton, positions);
            let (allowed, required) = (particles(&allowed), particles(&required));
            let size = allowed.size() + required.size();
            (Self { allowed, required }, size)
        };
        cache.get(|key| write_place(key, frames, automaton), make)
    }
}

/// All that [`positions`] depends on. Counters matter only by what they permit and demand.
fn write_place(key: &mut Vec<u8>, frames: &Frames<'_>, automaton: &Automaton) {
    write_address(key, automaton);
    if automaton.is_unordered {
        for (position, _) in (0..).zip(counts(frames)).filter(|&(_, &count)| count > 0) {
            let (has_room, is_due) = room_and_need(frames, automaton, position);
            key.extend_from_slice(&position.to_ne_bytes());
            key.push(u8::from(has_room) << 1 | u8::from(is_due));
        }
        return;
    }
    // The position fixes the number of steps, so the key is unambiguous.
    for reading in &frames.buffers().readings {
        key.extend_from_slice(&reading.position.to_ne_bytes());
        automaton.for_each_step(reading.position, |step| {
            key.push(
                u8::from(reading.permits(automaton, step).is_some()) << 1
                    | u8::from(reading.needs(automaton, step)),
            );
        });
    }
}

/// In an `all` group, how often each particle has occurred. It is empty if none has.
fn counts<'f>(frames: &'f Frames<'_>) -> &'f [u64] {
    if frames.innermost().remaining.allow > 0 { &frames.buffers().counts } else { &[] }
}

/// Whether a particle of an `all` group may occur once more, and whether it must.
pub(super) fn room_and_need(frames: &Frames<'_>, automaton: &Automaton, position: Position) -> (bool, bool) {
    let count = counts(frames).get(position as usize).copied().unwrap_or(0);
    let particle = &automaton.leaves[position as usize].particle;
    (count < particle.max, count < particle.min)
}

pub(super) fn all_positions(automaton: &Automaton) -> Range<Position> {
    0..automaton.leaves.len() as Position
}

fn for_each_permitted_step(
    frames: &Frames<'_>,
    automaton: &Automaton,
    mut visit: impl FnMut(&Reading, &Step),
) {
    for reading in &frames.buffers().readings {
        automaton.for_each_step(reading.position, |step| {
            if reading.permits(automaton, step).is_some() {
                visit(reading, step);
            }
        });
    }
}

/// Those that are allowed next, and those that are required, in order.
fn positions(frames: &Frames<'_>, automaton: &Automaton) -> (Vec<Position>, Vec<Position>) {
    let (mut allowed, mut required) = (Vec::new(), Vec::new());
    if automaton.is_unordered {
        for position in all_positions(automaton) {
            let (has_room, is_due) = room_and_need(frames, automaton, position);
            allowed.extend(has_room.then_some(position));
            required.extend(is_due.then_some(position));
        }
        return (allowed, required);
    }
    for_each_permitted_step(frames, automaton, |reading, step| {
        for position in automaton.targets(step) {
            allowed.push(position);
            let is_required = reading.needs(automaton, step) && automaton.is_required(step, position);
            required.extend(is_required.then_some(position));
        }
    });
    for list in [&mut allowed, &mut required] {
        list.sort_unstable();
        list.dedup();
    }
    (allowed, required)
}

/// After [`Expected::here`], whether the particle at `position` is among the allowed ones.
pub(super) fn is_allowed(frames: &Frames<'_>, automaton: &Automaton, position: Position) -> bool {
    if automaton.is_unordered {
        return room_and_need(frames, automaton, position).0;
    }
    let (candidate, mut is_allowed) = ([Candidate { position, element: None }], false);
    for_each_permitted_step(frames, automaton, |_, step| {
        is_allowed |= automaton.among(step, &candidate).next().is_some()
    });
    is_allowed
}

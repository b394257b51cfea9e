//! Repeats what the plain path has accepted, without events, for jobs that want only a verdict or
//! records. Start at [`Validator::advance`].
//!
//! A feed is the same few runs of markup over and over, with values between them. `learn` turns a
//! tag that has just been accepted into steps in the `table`: its exact bytes, with holes for the
//! values. `replay` follows those steps, checks every hole afresh, and stops before anything that is
//! new or doubtful. So the matcher states no rule of structure and words no violation.

mod elements;
mod holes;
mod learn;
mod lines;
mod pacing;
mod postponed;
mod records;
mod replay;
mod table;

use std::io::Read;

pub(crate) use records::{PassedRecords, Reach};

use super::Validator;
use crate::error::{Error, Limit};
use crate::pull::{Config, Count, Counter, Event, PullProvider};
use crate::xml::{Generation, XmlSource, with_widest_vectors};
use learn::{Miss, Unproven};
use pacing::Pacing;
use postponed::Postponed;
use replay::{Buffers, Ending, Replay};
use table::{StateKey, StepId, Table};

/// The table is emptied once it has more bytes than half the memory budget, within these bounds.
const TABLE_WEIGHT: std::ops::RangeInclusive<usize> = 64 << 10..=4 << 20;

pub(super) struct Matcher<'s> {
    table: Table<'s>,
    /// That of the source when the table was begun.
    generation: Generation,
    most_weight: usize,
    buffers: Buffers,
    unproven: Option<Unproven<'s>>,
    pacing: Pacing,
    replayed: Count,
}

impl Matcher<'_> {
    #[cold]
    fn new(config: &Config) -> Box<Self> {
        Box::new(Self {
            table: Table::new(),
            generation: Generation::default(),
            most_weight: (config.limits.size(Limit::Memory) / 2)
                .clamp(*TABLE_WEIGHT.start(), *TABLE_WEIGHT.end()),
            buffers: Buffers::default(),
            unproven: None,
            pacing: Pacing::default(),
            replayed: config.count(Counter::BytesWithoutEvents),
        })
    }

    /// Keeps the steps, and forgets the element that was being recorded.
    pub fn leave_input(&mut self) {
        self.unproven = None;
    }
}

impl<R: Read> Validator<'_, XmlSource<R>> {
    /// Passes over what is known to be valid and lies beyond `reach`, and gives the next event.
    /// Records that began on the way are told to `on_records` first.
    ///
    /// A job that calls this must take all its events from it.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        reach: Reach,
        on_records: &mut dyn FnMut(PassedRecords<'_>),
    ) -> Result<Event, Error> {
        if !self.upstream.config().fast_lane {
            return self.pull_one();
        }
        let matcher = self.matcher.get_or_insert_with(|| Matcher::new(self.upstream.config()));
        if matcher.unproven.is_some() {
            return self.pull_and_prove();
        }
        if self.stages.structure.open_depth() < reach.floor() || matcher.pacing.rests() {
            return self.pull_one();
        }
        let mut ending = self.replay(reach, on_records);
        if matches!(ending, Ending::WindowEnded) && self.upstream.read_to_markup() {
            // Only once, so that the caller gets its turn after a read.
            ending = self.replay(reach.resumed_at(self.stages.structure.open_depth()), on_records);
        }
        match ending {
            Ending::Failed(error) => Err(self.stages.fail(error)),
            Ending::At(event) => Ok(event),
            Ending::Declined | Ending::WindowEnded => self.pull_one(),
            Ending::Missed => self.pull_and_record(),
        }
    }

    /// Apart, so that the event path is compiled once.
    #[inline(never)]
    fn pull_one(&mut self) -> Result<Event, Error> {
        self.next()
    }

    #[inline]
    fn place(&self) -> Option<StateKey> {
        Some(StateKey {
            content: self.stages.structure.content()?,
            surroundings: self.upstream.surroundings(),
        })
    }

    #[inline(never)]
    fn replay(&mut self, reach: Reach, on_records: &mut dyn FnMut(PassedRecords<'_>)) -> Ending {
        let start = if self.stages.is_interrupted() { None } else { self.upstream.replay_position() };
        let (Some((start, place)), Some(matcher)) =
            (start.and_then(|start| Some((start, self.place()?))), &mut self.matcher)
        else {
            return Ending::Declined;
        };
        let (source, stages) = (&mut self.upstream, &mut self.stages);
        if matcher.pacing.take_is_useless()
            || matcher.generation != source.generation()
            || matcher.table.weight() > matcher.most_weight
        {
            (matcher.table, matcher.generation) = (Table::new(), source.generation());
        }
        let Matcher { table, buffers, pacing, replayed, .. } = &mut **matcher;
        buffers.records.reset(reach.suited_to(source), start);
        buffers.continuations.clear();
        let (state, known_depth) = (
            table.state(&place).unwrap_or(StepId::NONE),
            source.known_depth().min(stages.structure.known_depth()),
        );
        let mut replay = Replay {
            source,
            stages,
            table,
            buffers,
            position: start,
            state,
            watched_depth: 0,
            known_depth,
            shows_text: false,
            postponed: Postponed::default(),
            ending: Ending::Declined,
        };
        replay.renew_watched_depth();
        if replay.go_on(state, start).is_some() {
            with_widest_vectors(&mut replay);
        }
        replay.catch_up();
        let Replay { position, ending, .. } = replay;
        if matches!(ending, Ending::Declined | Ending::Missed | Ending::WindowEnded) {
            source.move_to(position);
        }
        pacing.note_replay(position - start);
        replayed.add((position - start) as u64);
        buffers.records.tell(table, source, position, &mut stages.later.json.lines, on_records);
        ending
    }

    /// Pulls the event for which there was no step, and records one if the event was sound.
    #[inline(never)]
    fn pull_and_record(&mut self) -> Result<Event, Error> {
        let miss = self.place().map(|place| Miss { place, mark: self.upstream.replay_mark() });
        let reported = self.stages.structure.reported();
        let event = self.pull_one()?;
        let (source, structure) = (&self.upstream, &self.stages.structure);
        if let Some((miss, matcher)) = miss.zip(self.matcher.as_deref_mut())
            && structure.reported() == reported
            && matcher.generation == source.generation()
            && matches!(event, Event::StartElement | Event::EndElement)
        {
            matcher.pacing.note_recording();
            if event == Event::StartElement {
                matcher.unproven =
                    matcher.table.record_start(miss, source, structure, self.stages.later.json.is_on());
            } else {
                matcher.table.record_end(miss, source);
            }
        }
        Ok(event)
    }

    /// Pulls an event inside the element that was last recorded.
    #[inline(never)]
    fn pull_and_prove(&mut self) -> Result<Event, Error> {
        let reported = self.stages.structure.reported();
        let event = self.pull_one()?;

        let has_wrong_value = event == Event::EndElement && self.stages.structure.value_is_invalid();
        if let Some(matcher) = &mut self.matcher
            && let Some(unproven) = matcher.unproven.take()
            && self.stages.structure.reported()
                == reported + u64::from(has_wrong_value && unproven.checks_whole_value())
        {
            match event {
                Event::Text | Event::Comment => matcher.unproven = Some(unproven),
                Event::EndElement => matcher.table.prove(unproven, &self.upstream),
                _ => {}
            }
        }
        Ok(event)
    }
}

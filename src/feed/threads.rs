//! The sequential pass's side of sharing a document: when to start workers, on which children, and
//! taking over what they found valid. A stretch is taken over only if the pass stands at its first
//! byte in the state that was assumed, so results cannot depend on the number of threads.

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::{self, Scope};

use super::blocks::{BLOCKS_A_THREAD, Blocks, Origin, work};
use super::intake::Intake;
use super::pass::Pass;
use super::tape::Supply;
use super::worker::{Assumption, Stretch};
use crate::error::{Error, Limit, Location};
use crate::pull::{PullFilter, PullProvider};

/// That of a main thread, so that a worker can go as deep as the sequential pass.
const STACK_SIZE: usize = 8 << 20;
/// A worker's share of the memory budget is no less than this, unless the budget is.
const LEAST_MEMORY: usize = 256 << 10;

pub(super) struct Crew<'scope, 's> {
    pub scope: &'scope Scope<'scope, 's>,
    pub threads: usize,
    pub block_size: usize,
    /// The depth of the children that are, or are about to be, shared out; 0 for none.
    pub depth: usize,
    /// No new assumption is made before this offset.
    pub rests_until: u64,
}

impl<'s> Pass<'_, 's> {
    fn blocks(&mut self) -> Option<&mut Blocks<'s>> {
        match &mut self.pipeline.upstream_mut().reader.supply {
            Supply::Blocks(blocks) => Some(blocks),
            _ => None,
        }
    }

    /// Picks the children to share out: those of the innermost element that has proved large.
    pub(super) fn look_for_work(&mut self) {
        let (source, crew) = (self.pipeline.upstream(), &mut self.crew);
        if crew.threads < 2 || !source.can_be_resumed() {
            return;
        }
        let (here, open) = (source.start_offset(), self.pipeline.structure().depth());
        let is_large =
            |&depth: &usize| here.saturating_sub(source.open_offset(depth)) >= crew.block_size as u64;
        if let Some(parent) = (1..=open).take_while(is_large).last().filter(|_| here >= crew.rests_until) {
            crew.depth = crew.depth.max(parent + 1);
        }
    }

    /// At the end of an element no deeper than the shared children.
    pub(super) fn share_or_adopt(&mut self, depth: usize) -> Result<(), Error> {
        if depth < self.crew.depth {
            // After one large section, the next is likely to be large too.
            let source = self.pipeline.upstream();
            if source.start_offset().saturating_sub(source.open_offset(depth)) < self.crew.block_size as u64 {
                self.crew.depth = 0;
            }
            if let Some(blocks) = self.blocks() {
                blocks.assume(None);
            }
            return Ok(());
        }
        let parent = self.pipeline.upstream().open_offset(depth - 1);
        let current = self.blocks().and_then(|blocks| blocks.assumption().cloned());
        let Some(assumption) =
            current.filter(|assumption| (assumption.parent, assumption.depth) == (parent, depth))
        else {
            self.share(depth, parent);
            return Ok(());
        };
        let mut offset = self.pipeline.upstream_mut().end_offset();
        while let Some(stretch) = self.blocks().and_then(|blocks| blocks.stretch_at(offset)) {
            if !self.pipeline.agrees_with(&assumption.states.lock().unwrap_or_else(PoisonError::into_inner).1)
            {
                self.share(depth, parent);
                break;
            }
            if !self.adopt(&stretch)? {
                break;
            }
            offset = stretch.places.end.offset;
        }
        Ok(())
    }

    fn share(&mut self, depth: usize, parent: u64) {
        let here = self.pipeline.upstream_mut().end_offset();
        let is_rested = here >= self.crew.rests_until;
        self.crew.rests_until = self.crew.rests_until.max(here + self.crew.block_size as u64 / 2);
        let budget = self.pipeline.config().limits.size(Limit::Memory);
        let memory = (budget / self.crew.threads).max(LEAST_MEMORY).min(budget);
        let assumption = self
            .pipeline
            .state()
            .filter(|_| is_rested && self.pipeline.upstream().can_be_resumed())
            .map(|validator| {
                let form = self.pipeline.upstream().byte_form();
                Assumption {
                    opening: form
                        .encode(&format!("<{}", self.pipeline.name().map_or("", |name| name.qualified()))),
                    states: Mutex::new((self.pipeline.upstream_mut().state(memory), validator)),
                    depth,
                    parent,
                    form,
                    selector: self.record.is_none().then(|| self.selector.clone()),
                    wants_spans: self.is_sorting,
                    log_room: memory / 2 / BLOCKS_A_THREAD,
                    ends_at: AtomicU64::new(u64::MAX),
                }
            });
        if assumption.is_some() {
            self.start_threads();
        } else {
            self.crew.depth = 0;
        }
        if let Some(blocks) = self.blocks() {
            blocks.assume(assumption);
        }
    }

    /// Where the system has no threads to spare, the pass goes on alone.
    fn start_threads(&mut self) {
        let tape = &mut self.pipeline.upstream_mut().reader;
        let origin = match &mut tape.supply {
            Supply::Blocks(_) | Supply::Part(_) => return,
            Supply::Stored(input) => Origin::Stored(input.clone(), self.crew.block_size as u64),
            Supply::Direct(reader) => {
                match Intake::start(std::mem::replace(reader, Box::new(io::empty())), self.crew.block_size) {
                    Ok(intake) => Origin::Stream(intake),
                    Err(unused) => return (*reader, self.crew.threads, self.crew.depth) = (unused, 1, 0),
                }
            }
        };
        let (tasks, backlog) = mpsc::channel();
        let backlog = Arc::new(Mutex::new(backlog));
        let spawn = |_: &usize| {
            let backlog = backlog.clone();
            let builder = thread::Builder::new().stack_size(STACK_SIZE);
            builder.spawn_scoped(self.crew.scope, move || work(&backlog)).is_ok()
        };
        let threads = 1 + (1..self.crew.threads).take_while(spawn).count();
        // A new thread often begins in the run queue of this core, and can only move once it has run.
        thread::yield_now();
        tape.supply = Supply::Blocks(Box::new(Blocks::new(origin, tasks, backlog, tape.position, threads)));
    }

    fn adopt(&mut self, stretch: &Stretch) -> Result<bool, Error> {
        if self.gaps.is_waiting() && self.record.is_none() {
            return Ok(false);
        }
        let has_keys = stretch.marks.start.keys < stretch.marks.end.keys;
        if has_keys
            && self.record.is_some()
            && self.pipeline.identity().record_key().is_none()
            && !self.is_masked
        {
            // One of these keys may be the one that names the record around them.
            return Ok(false);
        }
        let (from, here) = (stretch.places.start, self.pipeline.upstream_mut().end_location());
        let shift = |place: Location| Location {
            offset: place.offset,
            line: here.line + (place.line - from.line),
            column: if place.line == from.line {
                here.column + (place.column - from.column)
            } else {
                place.column
            },
        };
        if !self.pipeline.adopt(&stretch.passage, &stretch.logs, stretch.marks.clone(), shift)? {
            return Ok(false);
        }
        let (source, end) = (self.pipeline.upstream_mut(), stretch.places.end.offset);
        source.jump(shift(stretch.places.end), &stretch.passed, stretch.tokens);
        let tape = &mut source.reader;
        tape.position = end;
        if let Supply::Blocks(blocks) = &mut tape.supply {
            let bytes = blocks.pass(stretch);
            if let Some(outputs) = &mut tape.outputs {
                outputs.hold(from.offset, bytes);
                stretch.spans.iter().try_for_each(|span| outputs.record(span.clone(), true))?;
                if self.record.is_none() || !self.is_sorting {
                    outputs.envelope(end)?;
                }
            }
        }
        self.totals.good_records += stretch.records;
        self.settled = if self.record.is_none() { end } else { self.settled };
        Ok(true)
    }
}

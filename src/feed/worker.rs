//! Checks a block of the input on a guess: that what looks like a start tag in it begins a child of
//! the element that the sequential pass is in. All that comes of it is a list of stretches that are
//! valid if the guess is right. Violations are left for the sequential pass to find and word.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::selector::Selector;
use super::stored::Loan;
use super::tape::{Pipeline, RecordGlide, Supply, Tape, advance};
use crate::error::{Limit, Limits, Location};
use crate::pull::{Event, PullFilter, PullProvider};
use crate::validate::{Glide, LogMark, Logs, Passage, Standing, ValidatorState};
use crate::xml::{ByteForm, Passed, SourceState};

/// A stretch ends once it is this long, which bounds what a repeated key makes the sequential pass redo.
const STRETCH: u64 = 48 << 10;
/// How often a block is taken up again after a wrong guess.
const MOST_ATTEMPTS: usize = 16;
/// How much is searched for a start tag at a time, and how much white space before it is seen.
const SEARCHED: usize = 8 << 10;
const LOOKBEHIND: u64 = 1 << 10;
/// A block's logs may be so many times its size, and never have to be shorter than this.
const LOG_GROWTH: usize = 4;
const LEAST_LOG_ROOM: usize = 64 << 10;

/// The state between two children of one element, from which workers start.
pub(super) struct Assumption<'s> {
    pub states: Mutex<(SourceState, ValidatorState<'s>)>,
    /// That of the children.
    pub depth: usize,
    /// Where their parent begins, which identifies it.
    pub parent: u64,
    /// The beginning of a child's start tag.
    pub opening: Vec<u8>,
    pub form: ByteForm,
    /// Absent if the children lie inside a record.
    pub selector: Option<Selector>,
    pub wants_spans: bool,
    /// The share of the memory budget that the logs of one block may take.
    pub log_room: usize,
    /// Where a worker saw the parent end; later blocks are not worth starting.
    pub ends_at: AtomicU64,
}

/// Consecutive children with no violation. Lines and columns count from where the worker began.
pub(super) struct Stretch {
    pub places: Range<Location>,
    pub passage: Passage,
    pub logs: Arc<Logs>,
    pub marks: Range<LogMark>,
    pub records: u64,
    /// The offsets of the records, if they are wanted.
    pub spans: Vec<Range<u64>>,
    pub passed: Passed,
    pub tokens: (u64, u64),
}

/// The state of a worker at the end of a child.
#[derive(Clone, Copy)]
struct Boundary {
    place: Location,
    standing: Standing,
    mark: LogMark,
    text_position: u64,
    tokens: (u64, u64),
}

pub(super) fn check_block(assumption: &Assumption<'_>, block: &Loan) -> VecDeque<Stretch> {
    let (mut stretches, mut from) = (VecDeque::new(), block.start);
    let size = (block.end - block.start) as usize;
    let mut log_room = assumption.log_room.min(size.saturating_mul(LOG_GROWTH)).max(LEAST_LOG_ROOM);
    for _ in 0..MOST_ATTEMPTS {
        if from > assumption.ends_at.load(Ordering::Relaxed) {
            break;
        }
        let Some((start, tag)) = find_cut(assumption, block, from) else { break };
        let Some(mut attempt) = Attempt::new(assumption, block, start, log_room) else { break };
        let resumption = attempt.run(block.end);
        let logs = Arc::new(attempt.pipeline.take_logs());
        log_room = log_room.saturating_sub(logs.size());
        stretches
            .extend(attempt.stretches.into_iter().map(|stretch| Stretch { logs: logs.clone(), ..stretch }));
        let Some(resumption) = resumption.filter(|_| log_room > 0) else { break };
        from = resumption.max(tag + 1);
    }
    stretches
}

/// The next start tag that looks like a child's: where the white space before it begins, and it.
fn find_cut(assumption: &Assumption<'_>, block: &Loan, mut from: u64) -> Option<(u64, u64)> {
    let (form, opening) = (assumption.form, &assumption.opening);
    let overlap = opening.len() + form.width;
    let mut buffer = vec![0; SEARCHED + overlap];
    loop {
        let base = from.saturating_sub(LOOKBEHIND).max(block.start);
        let (piece, skipped) = (block.peek(&mut buffer, base), (from - base) as usize);
        let is_cut = |&tag: &usize| {
            let after = piece.get(tag + opening.len()..tag + overlap);
            form.is_aligned(base + tag as u64)
                && after.is_some_and(|after| {
                    after.iter().all(|&byte| matches!(byte, 0..=b' ' | b'>' | b'/' | 0x80..))
                })
        };
        if let Some(tag) =
            memchr::memmem::find_iter(piece.get(skipped..)?, opening).map(|at| skipped + at).find(is_cut)
        {
            return Some((base + form.trimmed_length(&piece[..tag]) as u64, base + tag as u64));
        }
        from = (piece.len() > SEARCHED).then_some(base + SEARCHED as u64)?;
    }
}

struct Attempt<'a, 's> {
    assumption: &'a Assumption<'s>,
    pipeline: Pipeline<'s>,
    selector: Option<Selector>,
    stretches: Vec<Stretch>,
    /// Where the current stretch began.
    first: Boundary,
    records: u64,
    spans: Vec<Range<u64>>,
    no_logs: Arc<Logs>,
}

impl<'a, 's> Attempt<'a, 's> {
    fn new(assumption: &'a Assumption<'s>, block: &Loan, position: u64, log_room: usize) -> Option<Self> {
        let tape = Tape { position, ..Tape::new(Supply::Part(block.clone()), Limits::default()) };
        let mut pipeline = {
            let states = assumption.states.lock().unwrap_or_else(PoisonError::into_inner);
            states.1.resume(states.0.resume(tape, position), log_room)?
        };
        let standing = pipeline.structure().standing()?;
        pipeline.structure_mut().begin_passage(standing);
        let first = Boundary {
            place: Location { offset: position, ..Location::START },
            standing,
            mark: pipeline.log_mark(),
            text_position: 0,
            tokens: (0, 0),
        };
        let selector = assumption.selector.clone();
        Some(Self {
            assumption,
            pipeline,
            selector,
            stretches: Vec::new(),
            first,
            records: 0,
            spans: Vec::new(),
            no_logs: Arc::default(),
        })
    }

    /// Gives the offset from which another attempt is worth making.
    fn run(&mut self, end_of_block: u64) -> Option<u64> {
        let depth = self.assumption.depth;
        // The first stretch is one child, so that a wrong guess at the parent's standing costs little.
        let (mut record, mut is_dirty, mut due) = (None, false, 0);
        let mut last_end = self.first.place.offset;
        // Children that are the records, or lie inside one, need only be counted.
        let are_records =
            self.selector.as_ref().is_some_and(Selector::is_default) && !self.assumption.wants_spans;
        let mut glide = (are_records || self.selector.is_none()).then(RecordGlide::default);
        loop {
            if let Some(glide) =
                glide.as_mut().filter(|_| due > last_end && self.pipeline.structure().open_depth() < depth)
            {
                let passed =
                    glide.run(&mut self.pipeline, Glide::above(depth - 1).within((due - last_end) as usize));
                if are_records {
                    self.records += passed;
                    record = (self.pipeline.structure().open_depth() >= depth).then_some((depth, 0));
                }
            }
            let attention = match (&self.selector, &record) {
                (Some(_), None) => usize::MAX,
                (_, open) => open.map_or(depth, |(record_depth, _)| record_depth),
            };
            let event = match advance(&mut self.pipeline, attention) {
                Ok(event) => event,
                Err(error) => {
                    return error
                        .location()
                        .map(|place| place.offset)
                        .filter(|_| self.pipeline.upstream().bytes_read() < end_of_block);
                }
            };
            while self.pipeline.take_violation().is_some() {
                is_dirty = true;
            }
            let at = self.pipeline.structure().depth();
            match (event, record) {
                (Event::StartElement, None)
                    if self
                        .selector
                        .as_mut()
                        .zip(self.pipeline.name())
                        .is_some_and(|(selector, name)| selector.selects(name, at)) =>
                {
                    record = Some((at, self.pipeline.upstream().start_offset()));
                }
                (Event::EndElement, Some((record_depth, start))) if at == record_depth => {
                    (record, self.records) = (None, self.records + 1);
                    if self.assumption.wants_spans {
                        let end = self.pipeline.upstream_mut().end_offset();
                        is_dirty |= end - start > self.pipeline.config().limits.get(Limit::ValueLength);
                        self.spans.push(start..end);
                    }
                }
                _ => {}
            }
            if event != Event::EndElement || at > depth {
                continue;
            }
            let end = self.pipeline.upstream_mut().end_offset();
            if at < depth {
                self.assumption.ends_at.fetch_min(end, Ordering::Relaxed);
                return None;
            }
            if self.pipeline.is_spoilt() {
                return Some(end);
            }
            // A stretch that meets a violation or the block's end is lost, so they are short near one.
            last_end = end;
            if is_dirty || end >= due {
                let length = if is_dirty { 0 } else { 2 * (end - self.first.place.offset) };
                self.end_stretch(std::mem::take(&mut is_dirty))?;
                due = end + length.min(STRETCH).min((end_of_block - end) / 2);
            }
        }
    }

    fn end_stretch(&mut self, is_dirty: bool) -> Option<()> {
        let standing = if is_dirty { self.first.standing } else { self.pipeline.structure().standing()? };
        let place = self.pipeline.upstream_mut().end_location();
        let last = Boundary {
            place,
            standing,
            mark: self.pipeline.log_mark(),
            text_position: self.pipeline.upstream().text_position(),
            tokens: self.pipeline.upstream().lane_share(),
        };
        let first = std::mem::replace(&mut self.first, last);
        let (records, spans) = (std::mem::take(&mut self.records), std::mem::take(&mut self.spans));
        if let Some(passage) =
            self.pipeline.structure().passage(first.standing, standing).filter(|_| !is_dirty)
        {
            self.stretches.push(Stretch {
                places: first.place..place,
                passage,
                logs: self.no_logs.clone(),
                marks: first.mark..last.mark,
                records,
                spans,
                passed: self.pipeline.upstream().passed_since(first.text_position),
                tokens: (last.tokens.0 - first.tokens.0, last.tokens.1 - first.tokens.1),
            });
        }
        self.pipeline.structure_mut().begin_passage(standing);
        Some(())
    }
}

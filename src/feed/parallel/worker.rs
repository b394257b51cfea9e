//! Checks a block of the input on a guess: that what looks like a start tag in it begins a child of
//! the element that the sequential pass is in. All that comes of it is a list of runs that are
//! valid if the guess is right. Violations are left for the sequential pass to find and word.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::block::{BlockReader, BlockRef};
use crate::error::{Limit, Location};
use crate::feed::advance::{Wanted, advance};
use crate::feed::records::{Attribution, RecordCounts};
use crate::pull::{Event, PullFilter, PullProvider};
use crate::validate::{ContentDelta, ContentState, LogMark, Logs, Validator, ValidatorState};
use crate::xml::{ByteForm, Passed, SourceState, XmlSource};

/// A run ends once it is this long, which bounds what a repeated key makes the sequential pass redo.
const LONGEST_RUN: u64 = 48 << 10;
/// How often a block is taken up again after a wrong guess.
const MOST_ATTEMPTS: usize = 16;
/// How much is searched for a start tag at a time, and how much white space before it is seen.
const SEARCHED: usize = 8 << 10;
const LOOKBEHIND: u64 = 1 << 10;
/// A block's logs may be so many times its size.
const LOG_GROWTH: usize = 4;
/// Its runs may take this fraction of its size, beside their spans. Runs that are so short as to
/// need more save the sequential pass nothing.
const RUN_FRACTION: usize = 4;
/// Neither logs nor runs ever have to be smaller than this.
const LEAST_ROOM: usize = 64 << 10;

/// The state between two children of one element, from which workers start.
pub(in crate::feed) struct Assumption<'s> {
    pub states: Mutex<(SourceState, ValidatorState<'s>)>,
    /// That of the children.
    pub depth: usize,
    /// Where their parent begins, which identifies it.
    pub parent: u64,
    /// The beginning of a child's start tag.
    pub opening: Vec<u8>,
    pub form: ByteForm,
    pub records: Attribution,
    pub wants_spans: bool,
    /// The share of the memory budget that the logs of one block may take, and so may its runs.
    pub room: usize,
    /// Where a worker saw the parent end; later blocks are not worth starting.
    pub ends_at: AtomicU64,
}

/// Consecutive children with no violation. Lines and columns count from where the worker began.
pub(in crate::feed) struct ValidRun {
    pub places: Range<Location>,
    pub delta: ContentDelta,
    pub logs: Arc<Logs>,
    pub marks: Range<LogMark>,
    pub records: RecordCounts,
    /// Where the records lie, counted from the run's start, if that is wanted.
    spans: Box<[Range<u32>]>,
    pub passed: Passed,
    pub tokens: (u64, u64),
}

impl ValidRun {
    /// The offsets of its records, if they were wanted.
    pub fn spans(&self) -> impl Iterator<Item = Range<u64>> {
        let start = self.places.start.offset;
        self.spans.iter().map(move |span| start + u64::from(span.start)..start + u64::from(span.end))
    }

    /// About the bytes that it takes, without the logs.
    fn size(&self) -> usize {
        size_of::<Self>()
            + self.delta.size()
            + self.records.size()
            + size_of_val(&*self.spans)
            + self.passed.size()
    }
}

/// The bytes that the results of a block may still take.
#[derive(Clone, Copy)]
struct Room {
    logs: usize,
    runs: usize,
}

/// The state of a worker at the end of a child.
#[derive(Clone, Copy)]
struct Boundary {
    place: Location,
    content_state: ContentState,
    mark: LogMark,
    text_position: u64,
    tokens: (u64, u64),
}

pub(super) fn check_block(assumption: &Assumption<'_>, block: &BlockRef) -> VecDeque<ValidRun> {
    let (mut runs, mut from) = (VecDeque::new(), block.start);
    let size = (block.end - block.start) as usize;
    let within_budget = |wanted: usize| wanted.min(assumption.room).max(LEAST_ROOM);
    let mut room = Room {
        logs: within_budget(size.saturating_mul(LOG_GROWTH)),
        runs: within_budget(size / RUN_FRACTION + if assumption.wants_spans { size } else { 0 }),
    };
    for _ in 0..MOST_ATTEMPTS {
        if from > assumption.ends_at.load(Ordering::Relaxed) {
            break;
        }
        let Some((start, tag)) = find_cut(assumption, block, from) else { break };
        let Some(mut attempt) = Attempt::new(assumption, block, start, room) else { break };
        let resumption = attempt.run(block.end);
        let logs = Arc::new(attempt.pipeline.take_logs());
        room = Room { logs: room.logs.saturating_sub(logs.size()), runs: attempt.room };
        runs.extend(attempt.runs.into_iter().map(|run| ValidRun { logs: logs.clone(), ..run }));
        let Some(resumption) = resumption.filter(|_| room.logs > 0) else { break };
        from = resumption.max(tag + 1);
    }
    runs
}

/// The next start tag that looks like a child's: where the white space before it begins, and it.
fn find_cut(assumption: &Assumption<'_>, block: &BlockRef, mut from: u64) -> Option<(u64, u64)> {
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
    pipeline: Validator<'s, XmlSource<BlockReader>>,
    records: Attribution,
    runs: Vec<ValidRun>,
    /// The bytes that more runs may take.
    room: usize,
    /// Where the current run began.
    first: Boundary,
    spans: Vec<Range<u32>>,
    no_logs: Arc<Logs>,
}

impl<'a, 's> Attempt<'a, 's> {
    fn new(assumption: &'a Assumption<'s>, block: &BlockRef, position: u64, room: Room) -> Option<Self> {
        let mut pipeline = {
            let states = assumption.states.lock().unwrap_or_else(PoisonError::into_inner);
            states.1.resume(states.0.resume(block.reader(position), position), room.logs)?
        };
        let content_state = pipeline.structure().content_state()?;
        pipeline.begin_delta(content_state);
        let first = Boundary {
            place: Location { offset: position, ..Location::START },
            content_state,
            mark: pipeline.log_mark()?,
            text_position: 0,
            tokens: (0, 0),
        };
        Some(Self {
            assumption,
            pipeline,
            records: assumption.records.clone(),
            runs: Vec::new(),
            first,
            room: room.runs,
            spans: Vec::new(),
            no_logs: Arc::default(),
        })
    }

    /// Gives the offset from which another attempt is worth making.
    fn run(&mut self, end_of_block: u64) -> Option<u64> {
        let depth = self.assumption.depth;
        // The first run is one child, so that a wrong guess at the parent's content state costs little.
        let (mut is_dirty, mut due) = (false, 0_u64);
        let mut last_end = self.first.place.offset;
        // Records whose spans are wanted cannot be passed whole.
        let may_pass_whole = !self.assumption.wants_spans || self.records.open().is_some();
        loop {
            let whole_bytes = if may_pass_whole { due.saturating_sub(last_end) as usize } else { 0 };
            let event = match advance(&mut self.pipeline, &mut self.records, Wanted { depth, whole_bytes }) {
                Ok(event) => event,
                Err(error) => {
                    return error
                        .location()
                        .map(|place| place.offset)
                        .filter(|_| self.pipeline.upstream().bytes_read() < end_of_block);
                }
            };
            self.records.before_violations(event, &self.pipeline);
            while self.pipeline.take_violation().is_some() {
                is_dirty = true;
            }
            let at = self.pipeline.structure().depth();
            if event != Event::EndElement {
                continue;
            }
            if at < depth {
                self.assumption
                    .ends_at
                    .fetch_min(self.pipeline.upstream_mut().end_offset(), Ordering::Relaxed);
                return None;
            }
            if let Some((record, end)) = self.records.end_element(&mut self.pipeline) {
                is_dirty |= record.is_bad || !self.note_span(record.start..end)?;
            }
            if at > depth {
                continue;
            }
            let end = self.pipeline.upstream_mut().end_offset();
            if self.pipeline.log_mark().is_none() {
                return Some(end);
            }
            // A run that meets a violation or the block's end is lost, so they are short near one.
            last_end = end;
            if is_dirty || end >= due {
                let length = if is_dirty { 0 } else { 2 * (end - self.first.place.offset) };
                self.end_run(std::mem::take(&mut is_dirty))?;
                due = end + length.min(LONGEST_RUN).min((end_of_block - end) / 2);
            }
        }
    }

    /// Says whether the outputs can hold the record; `None` if there is no room for its span.
    fn note_span(&mut self, span: Range<u64>) -> Option<bool> {
        if !self.assumption.wants_spans {
            return Some(true);
        }
        let relative = |offset: u64| u32::try_from(offset - self.first.place.offset).ok();
        self.spans.push(relative(span.start)?..relative(span.end)?);
        let can_be_held = span.end - span.start <= self.pipeline.config().limits.get(Limit::ValueLength);
        (size_of_val(&self.spans[..]) <= self.room).then_some(can_be_held)
    }

    /// `None` if the worker cannot go on, or has no room for the run.
    fn end_run(&mut self, is_dirty: bool) -> Option<()> {
        let content_state =
            if is_dirty { self.first.content_state } else { self.pipeline.structure().content_state()? };
        let place = self.pipeline.upstream_mut().end_location();
        let last = Boundary {
            place,
            content_state,
            mark: self.pipeline.log_mark()?,
            text_position: self.pipeline.upstream().text_position(),
            tokens: self.pipeline.upstream().lane_share(),
        };
        let first = std::mem::replace(&mut self.first, last);
        let (records, spans) = (self.records.take_counts(), self.spans.drain(..).collect());
        if let Some(delta) =
            self.pipeline.structure().delta(first.content_state, content_state).filter(|_| !is_dirty)
        {
            let run = ValidRun {
                places: first.place..place,
                delta,
                logs: self.no_logs.clone(),
                marks: first.mark..last.mark,
                records,
                spans,
                passed: self.pipeline.upstream().passed_since(first.text_position),
                tokens: (last.tokens.0 - first.tokens.0, last.tokens.1 - first.tokens.1),
            };
            self.room = self.room.checked_sub(run.size())?;
            self.runs.push(run);
        }
        self.pipeline.begin_delta(content_state);
        Some(())
    }
}

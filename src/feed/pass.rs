//! The sequential pass over a feed: counts records, assigns violations to them and directs the outputs.

use std::ops::ControlFlow;

use super::gaps::Gaps;
use super::hints::Hints;
use super::job::{Report, Totals};
use super::outputs::Outputs;
use super::selector::{Selector, id_attribute, is_id_name, no_such_record};
use super::tape::{Pipeline, RecordGlide, Tape, advance};
use super::threads::Crew;
use crate::error::{Error, ErrorKind, Limit, Location, Violation, shorten};
use crate::pull::{Event, PullFilter, PullProvider};
use crate::validate::Glide;

/// How many of a record's violations wait for its key.
const MOST_WAITING: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct OpenRecord {
    depth: usize,
    start: u64,
    is_bad: bool,
}

pub(super) struct Pass<'scope, 's> {
    pub pipeline: Pipeline<'s>,
    pub crew: Crew<'scope, 's>,
    pub selector: Selector,
    /// The caller's name for records, until one has been found.
    pub unmatched: Option<String>,
    /// Those from which the schema was made, if it was.
    pub hints: Option<Hints>,
    pub record: Option<OpenRecord>,
    /// The open record's `id` attribute.
    pub id: String,
    pub waiting: Vec<Violation>,
    pub totals: Totals,
    pub gaps: Gaps,
    /// Where the document began, and the end of the last record that was dealt with.
    pub began: u64,
    pub settled: u64,
    pub is_sorting: bool,
    pub is_masked: bool,
    /// Where the root ended, while outputs wait for the rest of the document.
    pub root_end: Option<Location>,
}

type Reporter<'r> = &'r mut dyn FnMut(Report) -> ControlFlow<()>;

impl<'s> Pass<'_, 's> {
    pub fn run(&mut self, report: Reporter<'_>) -> Result<(), Error> {
        let result = self.read_all(report).map_err(|error| self.wind_up(error, report));
        let flushed = self.outputs().map_or(Ok(()), Outputs::flush);
        result.and(flushed)
    }

    /// Reports the violations that came before `error`, and gives the error that ends the feed.
    #[cold]
    fn wind_up(&mut self, error: Error, report: Reporter<'_>) -> Error {
        let place = error.location().unwrap_or_default();
        let source = self.pipeline.upstream_mut();
        let (failure, reached) = match source.reader.failure.take() {
            Some(failure) if failure.kind() == ErrorKind::Io => (Some(failure), 0),
            Some(too_much_held) => (Some(too_much_held), source.bytes_read()),
            None if source.current() == Event::EndElement => (None, source.end_offset()),
            None => (None, place.offset.max(source.start_offset())),
        };
        if let Err(too_long) = self.check_held(reached) {
            // How far past the limit the pass has come depends on the reads, so nothing from there
            // is told, not even the record's key.
            let _ = self.waiting.drain(..).try_for_each(|violation| report(Report::Violation(violation)));
            return too_long;
        }
        let _ = self.take_violations(report).is_continue() && self.release_waiting(report).is_continue();
        match failure {
            Some(failure) => failure.at(place),
            // The source cut this excerpt where its window happened to end.
            None if error.excerpt().is_some() => {
                error.with_excerpt(self.pipeline.upstream_mut().excerpt(place, Tape::is_ready))
            }
            None => error,
        }
    }

    /// Fails if what the outputs hold back, a record or all after the root, is too long by `end`.
    #[inline]
    fn check_held(&self, end: u64) -> Result<(), Error> {
        let limits = &self.pipeline.config().limits;
        let is_too_long = |start: u64| end.saturating_sub(start) > limits.get(Limit::ValueLength);
        let start = match (self.record, self.root_end) {
            (Some(record), _) if self.is_sorting && is_too_long(record.start) => {
                self.pipeline.upstream().open_location(record.depth)
            }
            (_, Some(root_end)) if is_too_long(root_end.offset) => root_end,
            _ => return Ok(()),
        };
        Err(Error::limit(Limit::ValueLength, limits).at(start))
    }

    fn read_all(&mut self, report: Reporter<'_>) -> Result<(), Error> {
        let (mut reported, mut read) = (0, 0);
        let mut glide = (self.selector.is_default() && self.outputs().is_none()).then(RecordGlide::default);
        loop {
            if self.record.is_none() {
                self.pipeline.identity_mut().watch_keys();
                if let Some(glide) = glide.as_mut().filter(|_| self.crew.depth == 0) {
                    self.glide_over_records(glide);
                }
            }
            let attention = self.record.map_or(usize::MAX, |record| record.depth.max(self.crew.depth));
            let event = advance(&mut self.pipeline, attention)?;
            let depth = self.pipeline.structure().depth();
            if event == Event::StartElement && self.record.is_none() {
                self.start_element(depth)?;
            }
            if reported != self.pipeline.structure().reported() {
                if self.is_sorting || self.root_end.is_some() {
                    self.check_held(self.pipeline.upstream().start_offset())?;
                }
                if self.take_violations(report).is_break() {
                    return Ok(());
                }
                reported = self.pipeline.structure().reported();
            }
            let flow = match event {
                Event::EndElement => self.end_element(depth, report)?,
                Event::StartDocument => ControlFlow::Continue(self.start_document()?),
                Event::EndDocument => self.end_document(report)?,
                Event::EndOfInput => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            };
            if flow.is_break() {
                return Ok(());
            }
            if read != self.pipeline.upstream().bytes_read() {
                read = self.pipeline.upstream().bytes_read();
                self.release_envelope()?;
                self.look_for_work();
            }
        }
    }

    fn glide_over_records(&mut self, glide: &mut RecordGlide) {
        let passed = glide.run(&mut self.pipeline, Glide::above(1));
        let (source, is_inside) = (self.pipeline.upstream(), self.pipeline.structure().open_depth() > 1);
        if let Some((start, mut attributes)) = is_inside.then(|| source.glided_tag(2)).flatten() {
            let is_id = |(name, _): &(&str, &str)| name.rsplit(':').next().is_some_and(is_id_name);
            attributes.find(is_id).map_or("", |(_, value)| value).clone_into(&mut self.id);
            self.record = Some(OpenRecord { depth: 2, start, is_bad: false });
        }
        if passed > 0 {
            self.totals.good_records += passed;
            self.settled = self.record.map_or_else(|| source.glided_offset(), |record| record.start);
        }
    }

    fn outputs(&mut self) -> Option<&mut Outputs<'s>> {
        self.pipeline.upstream_mut().reader.outputs.as_deref_mut()
    }

    /// Writes what lies before the current event, unless it waits for a verdict.
    fn release_envelope(&mut self) -> Result<(), Error> {
        let here = self.pipeline.upstream().start_offset();
        self.check_held(here)?;
        let end = self.record.filter(|_| self.is_sorting).map_or(here, |record| record.start);
        let is_waiting = self.root_end.is_some();
        self.outputs().filter(|_| !is_waiting).map_or(Ok(()), |outputs| outputs.envelope(end))
    }

    fn start_document(&mut self) -> Result<(), Error> {
        let form = self.pipeline.upstream().byte_form();
        if self.is_sorting && self.pipeline.upstream().has_shift_states() {
            return Err(Error::new(
                ErrorKind::Usage,
                "records in ISO-2022-JP cannot be sorted; convert the feed to UTF-8",
            ));
        }
        let source = self.pipeline.upstream_mut();
        let (declaration, end) = (source.true_declaration(), source.end_offset());
        let Some(outputs) = self.outputs() else { return Ok(()) };
        outputs.form = form;
        declaration.map_or(Ok(()), |declaration| outputs.redeclare(end, &declaration))
    }

    #[inline]
    fn start_element(&mut self, depth: usize) -> Result<(), Error> {
        let source = self.pipeline.upstream();
        if let Some(hints) = self.hints.as_ref().filter(|_| depth == 1) {
            hints.check_root(source)?;
        }
        if !source.name().is_some_and(|name| self.selector.selects(name, depth)) {
            return Ok(());
        }
        if self.is_sorting && source.is_in_entity() {
            let message = "this record comes from an entity, so it cannot be written apart from the others";
            return Err(Error::new(ErrorKind::Usage, message).at(source.location()));
        }
        self.record = Some(OpenRecord { depth, start: source.start_offset(), is_bad: false });
        self.id.clear();
        if let Some(id) = id_attribute(source.attributes()) {
            self.id.push_str(id);
        }
        Ok(())
    }

    #[inline]
    fn end_element(&mut self, depth: usize, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        if let Some(OpenRecord { start, is_bad, .. }) = self.record.filter(|record| record.depth == depth) {
            let (end, is_sorting) = (self.pipeline.upstream_mut().end_offset(), self.is_sorting);
            if is_sorting {
                self.check_held(end)?;
            }
            if is_bad && self.release_waiting(report).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            match self.outputs() {
                Some(outputs) if is_sorting => outputs.record(start..end, !is_bad)?,
                Some(outputs) => outputs.envelope(end)?,
                None => {}
            }
            if is_sorting && (is_bad || self.gaps.is_waiting()) {
                self.gaps.note(&self.pipeline, is_bad);
            }
            *if is_bad { &mut self.totals.bad_records } else { &mut self.totals.good_records } += 1;
            (self.record, self.settled) = (None, end);
        } else if depth == 1 && self.outputs().is_some() {
            self.release_envelope()?;
            self.root_end = Some(self.pipeline.upstream_mut().end_location());
        }
        if depth <= self.crew.depth {
            self.share_or_adopt(depth)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    fn end_document(&mut self, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        if self.totals.good_records + self.totals.bad_records > 0 {
            self.unmatched = None;
        }
        let source = self.pipeline.upstream();
        if let Some(name) = self.unmatched.as_ref().filter(|_| source.is_at_end()) {
            return Err(no_such_record(name));
        }
        let end = if source.is_at_end() { source.bytes_read() } else { source.start_offset() };
        self.check_held(end)?;
        self.root_end = None;
        let mut totals = std::mem::take(&mut self.totals);
        totals.bytes = end - std::mem::replace(&mut self.began, end);
        totals.may_lack_records = std::mem::take(&mut self.gaps).may_matter()
            || (totals.bad_records > 0 && self.pipeline.structure().model().links_elements());
        if let Some(outputs) = self.outputs() {
            outputs.finish_document(end, totals.violations == 0)?;
        }
        Ok(report(Report::EndOfDocument(totals)))
    }

    #[cold]
    fn take_violations(&mut self, report: Reporter<'_>) -> ControlFlow<()> {
        while let Some(mut violation) = self.pipeline.take_violation() {
            if self.pipeline.config().shows_excerpts() {
                violation.excerpt = self.pipeline.upstream_mut().excerpt(violation.location, Tape::is_ready);
            }
            self.totals.violations += 1;
            match self.record.as_mut().filter(|record| violation.location.offset >= record.start) {
                Some(record) => {
                    record.is_bad = true;
                    violation.record = Some(self.totals.good_records + self.totals.bad_records + 1);
                }
                None => {
                    self.totals.outside_records += 1;
                    violation.is_late = violation.location.offset < self.settled;
                }
            }
            self.waiting.push(violation);
            let key_may_come =
                self.record.is_some() && !self.pipeline.structure().model().constraints.is_empty();
            if !key_may_come || self.waiting.len() >= MOST_WAITING {
                self.release_waiting(report)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn release_waiting(&mut self, report: Reporter<'_>) -> ControlFlow<()> {
        let id = || Some(shorten(&self.id).into_owned()).filter(|id| !id.is_empty());
        let key = self.pipeline.identity().record_key().or_else(id).filter(|_| !self.is_masked);
        self.waiting.drain(..).try_for_each(|mut violation| {
            violation.record_key = violation.record.and(key.clone());
            report(Report::Violation(violation))
        })
    }
}

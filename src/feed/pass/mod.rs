//! The sequential pass over a feed: reports violations and totals in order, and directs the outputs.
//! Start at [`Pass::read_all`].

mod damaged;
mod ended;
mod late_records;
mod salvaging;

use std::cell::RefCell;
use std::ops::ControlFlow;

use crate::error::{Error, ErrorKind, Limit, Location, Severity, Violation};
use crate::feed::advance::{RecordDetail, Wanted, advance};
use crate::feed::hints::Hints;
use crate::feed::input::{FeedInput, Pipeline};
use crate::feed::outputs::Outputs;
use crate::feed::parallel::Run;
use crate::feed::records::{Attribution, BadRecordSpans, RejectedRecordCheck, Undecided};
use crate::feed::report::{FeedVerdict, Report, Totals};
use crate::feed::salvage::Salvage;
use crate::feed::sharing::Sharing;
use crate::feed::tolerance::Tolerance;
use crate::pull::{Event, Mode, PullFilter, PullProvider};
use crate::validate::Learnt;
use ended::EndedRecord;

pub(super) type Reporter<'r> = &'r mut dyn FnMut(Report) -> ControlFlow<()>;

/// What the caller asks of each document, beside the schema's rules.
#[derive(Default)]
pub(super) struct Demands {
    /// Those from which the schema was made, if it was.
    pub hints: Option<Hints>,
    pub tolerance: Option<Tolerance>,
    /// The caller holds the documents that are records to the tolerance.
    pub is_among_documents: bool,
}

/// What is kept for one document of the input.
#[derive(Default)]
struct Document {
    start: u64,
    violations: u64,
    outside_records: u64,
    /// Those of them that came late, and may lie in a bad record that is forgotten.
    unplaced: u64,
    bad_spans: BadRecordSpans,
    rejected: RejectedRecordCheck,
    undecided: Undecided<EndedRecord>,
    /// Where the root ended, while outputs wait for the rest of the document.
    root_end: Option<Location>,
}

pub(super) struct Pass<'scope, 's, 'i, 'w> {
    pipeline: Pipeline<'s, 'i>,
    sharing: Sharing<'scope, 's>,
    records: Attribution,
    outputs: Option<&'i RefCell<Outputs<'w>>>,
    is_sorting: bool,
    holds_input: bool,
    /// Whether an output takes only good records, or only bad ones.
    writes_by_verdict: bool,
    demands: Demands,
    document: Document,
    /// Violations that wait for their record's key.
    waiting: Vec<Violation>,
    /// The worst of the documents that have ended.
    verdict: FeedVerdict,
    /// How many of them were a bad record, and how many a record at all.
    whole_documents: (u64, u64),
    /// Present if records that are not well-formed are set aside.
    salvage: Option<Salvage>,
}

impl<'scope, 's, 'i, 'w> Pass<'scope, 's, 'i, 'w> {
    pub fn new(
        pipeline: Pipeline<'s, 'i>,
        sharing: Sharing<'scope, 's>,
        records: Attribution,
        outputs: Option<&'i RefCell<Outputs<'w>>>,
        demands: Demands,
    ) -> Self {
        let is_sorting = outputs.is_some_and(|outputs| outputs.borrow().is_sorting());
        let (document, waiting) = Default::default();
        Self {
            pipeline,
            sharing,
            records,
            outputs,
            is_sorting,
            holds_input: outputs.is_some_and(|outputs| outputs.borrow().holds_input()),
            writes_by_verdict: is_sorting || outputs.is_some_and(|outputs| outputs.borrow().jsonl.is_some()),
            demands,
            document,
            waiting,
            verdict: FeedVerdict::Valid,
            whole_documents: (0, 0),
            salvage: outputs.filter(|outputs| outputs.borrow().salvage.is_some()).map(|_| Salvage::default()),
        }
    }

    pub fn into_learnt(self) -> Learnt<'s> {
        self.pipeline.into_learnt()
    }

    pub fn run(&mut self, report: Reporter<'_>) -> Result<FeedVerdict, Error> {
        let result = loop {
            match self
                .read_all(report)
                .map_or_else(|error| self.salvage(error, report), |()| Ok(ControlFlow::Break(())))
            {
                Ok(ControlFlow::Continue(())) => {}
                Ok(ControlFlow::Break(())) => break Ok(()),
                Err(error) => break Err(self.wind_up(error, report)),
            }
        };
        result.and(self.write(Outputs::flush))?;
        Ok(match self.document.violations {
            0 if self.pipeline.upstream().is_at_end() => self.verdict,
            0 => self.verdict.max(FeedVerdict::Unfinished),
            _ => FeedVerdict::Invalid,
        })
    }

    fn read_all(&mut self, report: Reporter<'_>) -> Result<(), Error> {
        if self.salvage.is_some() {
            self.pipeline.apply_rules_on_demand();
        }
        let (mut reported, mut read) = (self.pipeline.reported(), 0);
        loop {
            if self.records.open().is_none() {
                self.pipeline.watch_keys();
            }
            let event = self.advance()?;
            self.check_start(event)?;
            let has_violation = reported != self.pipeline.reported();
            if has_violation {
                self.check_held(self.pipeline.upstream().start_offset())?;
                if self.take_violations(report).is_break() {
                    return Ok(());
                }
                reported = self.pipeline.reported();
            }
            let flow = match event {
                Event::StartElement => ControlFlow::Continue(self.check_closing(has_violation)?),
                Event::EndElement => self.end_element(report)?,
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
                self.sharing.look_for_work(&self.pipeline);
            }
        }
    }

    /// Gives the next event that matters, and writes the records that were passed on the way.
    #[inline]
    fn advance(&mut self) -> Result<Event, Error> {
        let records = match self.holds_input {
            false => RecordDetail::Nothing,
            true if self.document.rejected.is_waiting() => RecordDetail::Events,
            true if self.salvage.as_ref().is_some_and(Salvage::awaits_records) => RecordDetail::Events,
            true => RecordDetail::Span,
        };
        let (wanted, mut written) = (Wanted { depth: self.sharing.depth(), whole_bytes: 0, records }, Ok(()));
        let event = advance(&mut self.pipeline, &mut self.records, wanted, &mut |passed| {
            if let Some(mut outputs) = self.outputs.filter(|_| written.is_ok()).map(RefCell::borrow_mut) {
                written = (passed.spans.iter())
                    .try_for_each(|span| outputs.record(span.clone(), true))
                    .and_then(|()| outputs.json_lines(passed.json_lines));
            }
        });
        written.and(event)
    }

    /// Reports the violations that came before `error`, and gives the error that ends the feed.
    #[cold]
    fn wind_up(&mut self, error: Error, report: Reporter<'_>) -> Error {
        let place = error.location().unwrap_or_default();
        let withheld = self.salvage.take().map(|salvage| salvage.withheld).unwrap_or_default();
        if withheld.into_iter().try_for_each(|violation| report(Report::Violation(violation))).is_break() {
            return error;
        }
        let source = self.pipeline.upstream_mut();
        let (failure, reached) = match self.outputs.and_then(|outputs| outputs.borrow_mut().take_failure()) {
            Some(failure) if failure.kind() == ErrorKind::Io => (Some(failure), 0),
            Some(too_much_held) => (Some(too_much_held), source.bytes_read()),
            None if source.current() == Event::EndElement => (None, source.end_offset()),
            None => (None, place.offset.max(source.start_offset())),
        };
        if let Err(too_long) = self.check_held(reached) {
            // How far past the limit the pass has come depends on the reads, so nothing from there
            // is told, not even the record's key.
            let _ = self.waiting.drain(..).try_for_each(|violation| report(Report::of(violation)));
            return too_long;
        }
        let _ = self.take_violations(report).is_continue() && self.release_waiting(report).is_continue();
        match failure {
            Some(failure) => failure.at(place),
            None => self.with_excerpt(error),
        }
    }

    /// The source cuts an error's excerpt where its window happens to end.
    fn with_excerpt(&mut self, error: Error) -> Error {
        match error.location().filter(|_| error.excerpt().is_some()) {
            Some(place) => {
                error.with_excerpt(self.pipeline.upstream_mut().excerpt(place, FeedInput::is_ready))
            }
            None => error,
        }
    }

    /// Fails if what the outputs hold back, a record or all after the root, is too long by `end`.
    #[inline]
    fn check_held(&self, end: u64) -> Result<(), Error> {
        let limits = &self.pipeline.config().limits;
        if self.writes_by_verdict {
            self.document.undecided.check_held(end, &self.pipeline)?;
        }
        let is_too_long = |start: u64| end.saturating_sub(start) > limits.get(Limit::ValueLength);
        match (self.records.open(), self.document.root_end) {
            (Some(record), _) if self.is_sorting && is_too_long(record.start) => Err(self
                .records
                .advise(Error::limit(Limit::ValueLength, limits))
                .at(self.pipeline.upstream().open_location(record.depth))),
            (_, Some(root_end)) if is_too_long(root_end.offset) => {
                Err(Error::limit(Limit::ValueLength, limits).at(root_end))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn write(&self, action: impl FnOnce(&mut Outputs<'w>) -> Result<(), Error>) -> Result<(), Error> {
        self.outputs.map_or(Ok(()), |outputs| action(&mut outputs.borrow_mut()))
    }

    /// Writes the JSON of the good records that have ended.
    #[inline]
    fn write_json(&mut self) -> Result<(), Error> {
        self.outputs.map_or(Ok(()), |outputs| outputs.borrow_mut().json_lines(self.pipeline.json_lines()))
    }

    /// Writes what lies before the current event, unless it waits for a verdict.
    fn release_envelope(&self) -> Result<(), Error> {
        let here = self.pipeline.upstream().start_offset();
        self.check_held(here)?;
        let end = self.records.open().filter(|_| self.is_sorting).map_or(here, |record| record.start);
        let end = self.document.undecided.start().filter(|_| self.is_sorting).unwrap_or(end);
        let may_be_in_record = self.is_sorting
            && self.records.awaits_root()
            && here.saturating_sub(self.document.start)
                <= self.pipeline.config().limits.get(Limit::ValueLength);
        if self.document.root_end.is_some() || may_be_in_record {
            Ok(())
        } else {
            self.write(|outputs| outputs.envelope(end))
        }
    }

    fn start_document(&mut self) -> Result<(), Error> {
        let source = self.pipeline.upstream_mut();
        if self.is_sorting && source.has_shift_states() {
            let message = "records in ISO-2022-JP cannot be sorted; convert the feed to UTF-8";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        self.salvage.iter_mut().for_each(|salvage| salvage.document_start = Some(source.location()));
        let (form, declaration, end) = (source.byte_form(), source.true_declaration(), source.end_offset());
        self.write(|outputs| {
            (outputs.form, outputs.declaration) = (form, declaration.map(|declaration| (declaration, end)));
            Ok(())
        })
    }

    /// Lets the attribution see an event, and fails on a root or record that this job cannot take.
    #[inline]
    fn check_start(&mut self, event: Event) -> Result<(), Error> {
        let source = self.pipeline.upstream();
        let starts_record = self.records.before_violations(event, &self.pipeline);
        if starts_record && self.document.violations > 0 && self.pipeline.structure().depth() == 1 {
            // The prolog, in which those lie, has turned out to be part of a record.
            self.records.spoil();
            self.document.outside_records = 0;
        }
        if starts_record && self.is_sorting && source.is_in_entity() {
            let message = "this record comes from an entity, so it cannot be written apart from the others";
            return Err(Error::new(ErrorKind::Usage, message).at(source.location()));
        }
        match &self.demands.hints {
            Some(hints) if event == Event::StartElement && self.pipeline.structure().depth() == 1 => {
                hints.check_root(source)
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn end_element(&mut self, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        let depth = self.pipeline.structure().depth();
        if self.is_sorting && self.records.open().is_some_and(|record| record.depth == depth) {
            let end = self.pipeline.upstream_mut().end_offset();
            self.check_held(end)?;
        }
        if self.pipeline.has_rules()
            && depth > 1
            && self.records.open().is_some_and(|record| record.depth == depth)
        {
            return self.end_record_with_rules(report);
        }
        if let Some((record, end)) = self.records.end_element(&mut self.pipeline) {
            self.write_json()?;
            if record.is_bad {
                self.note_bad_span(record.start..end);
                if self.release_waiting(report).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            if self.is_sorting {
                self.write(|outputs| outputs.record(record.start..end, !record.is_bad))?;
                self.document.rejected.note(&self.pipeline, record.is_bad);
            } else {
                self.write(|outputs| outputs.envelope(end))?;
            }
        } else if depth == 1 && self.holds_input {
            self.release_envelope()?;
            self.document.root_end = Some(self.pipeline.upstream_mut().end_location());
        }
        if depth <= self.sharing.depth() && self.sharing.end_element(&mut self.pipeline, &self.records) {
            return self.adopt_runs(report);
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Goes on past all that the workers have checked from here on.
    fn adopt_runs(&mut self, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        let (mut offset, is_in_record) =
            (self.pipeline.upstream_mut().end_offset(), self.records.open().is_some());
        while let Some(run) = self.sharing.run_at(offset, &mut self.pipeline, &self.records)
            && let Some(rejected) = match is_in_record {
                true => Some(self.document.rejected),
                false => self.document.rejected.after(run.faults.standings()),
            }
            && self.sharing.adopt(&run, &mut self.pipeline, &mut self.records)?
        {
            (offset, self.document.rejected) = (run.places.end.offset, rejected);
            self.write_json()?;
            if self.tell_run(run, report)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            if !(is_in_record && self.is_sorting) {
                self.write(|outputs| outputs.envelope(offset))?;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Reports an adopted run's violations and writes its records, in the order in which they come.
    fn tell_run(&mut self, mut run: Run, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        let (bad_records, mut violations) = std::mem::take(&mut run.faults).into_parts();
        let mut good = run.spans().peekable();
        for bad in bad_records {
            let mut earlier = std::iter::from_fn(|| good.next_if(|span| span.start < bad.span.start));
            self.write(|outputs| match self.is_sorting {
                true => earlier.try_for_each(|span| outputs.record(span, true)),
                false => outputs.envelope(bad.span.start),
            })?;
            for violation in violations.by_ref().take(bad.violations) {
                self.document.violations += 1;
                if report(Report::Violation(violation)).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            self.note_bad_span(bad.span.clone());
            self.write(|outputs| outputs.record(bad.span, false))?;
        }
        self.write(|outputs| good.try_for_each(|span| outputs.record(span, true)))?;
        // Any others lie in the record around the run.
        Ok(violations.try_for_each(|violation| self.add_violation(violation, report)))
    }

    fn note_bad_span(&mut self, span: std::ops::Range<u64>) {
        let (pipeline, has_tolerance) = (&self.pipeline, self.demands.tolerance.is_some());
        self.document.bad_spans.add(span, || {
            let decide_the_verdict = has_tolerance && pipeline.structure().model().has_keys_or_ids();
            if decide_the_verdict { pipeline.config().limits.get(Limit::Memory) / 4 } else { 0 }
        });
    }

    fn end_document(&mut self, report: Reporter<'_>) -> Result<ControlFlow<()>, Error> {
        let source = self.pipeline.upstream();
        if source.is_at_end() {
            self.records.check_name()?;
        }
        let end = if source.is_at_end() { source.bytes_read() } else { source.start_offset() };
        self.check_held(end)?;
        // A rule that met a limit has left its violations short.
        self.pipeline.failure()?;
        self.release_decided()?;
        let record = self.records.close_record(&mut self.pipeline);
        if record.is_some() {
            if self.release_waiting(report).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.write_json()?;
        }
        self.close_document(end, record.is_some(), report)
    }

    /// Judges the document that ends at `end`, which `is_record` itself or not.
    fn close_document(
        &mut self,
        end: u64,
        is_record: bool,
        report: Reporter<'_>,
    ) -> Result<ControlFlow<()>, Error> {
        let (is_last, model) = (self.pipeline.upstream().is_at_end(), self.pipeline.structure().model());
        self.salvage.iter_mut().for_each(|salvage| salvage.document_start = None);
        let document = std::mem::replace(&mut self.document, Document { start: end, ..Document::default() });
        let mut totals = Totals {
            violations: document.violations,
            outside_records: document.outside_records,
            is_record,
            bytes: end - document.start,
            has_unchecked_doctype: self.pipeline.upstream().has_doctype() && !self.pipeline.checks_doctype(),
            dtd_warnings: self.pipeline.dtd_warnings(),
            ..self.records.end_document(model, end)
        };
        let not_good = totals.bad_records + totals.malformed_records;
        totals.may_lack_records = !is_record
            && (document.rejected.may_matter()
                || (not_good > 0 && (model.links_elements() || self.pipeline.has_rules())));
        let mut counts = (not_good, totals.good_records + not_good);
        if is_record && self.demands.is_among_documents {
            counts = (0, 0);
        } else if is_record {
            self.whole_documents = (self.whole_documents.0 + counts.0, self.whole_documents.1 + counts.1);
            counts = (self.whole_documents.0, if is_last { self.whole_documents.1 } else { u64::MAX });
        }
        totals.verdict = self.judge(&totals, counts, document.unplaced)?;
        self.verdict = self.verdict.max(totals.verdict);
        let (passes, has_tolerance) = (totals.verdict.passes(), self.demands.tolerance.is_some());
        self.write(|outputs| {
            if !passes {
                outputs.abandon(has_tolerance)?;
            }
            let is_good = not_good == 0;
            outputs.finish_document(end, !is_record || is_good, !is_record || !is_good)
        })?;
        let flow = report(Report::EndOfDocument(totals));
        let (bad, all) = self.whole_documents;
        if is_last && all > 1 && self.demands.tolerance.is_some_and(|tolerance| !tolerance.allows(bad, all)) {
            self.verdict = self.verdict.max(FeedVerdict::Invalid);
            return Ok(if flow.is_break() { flow } else { report(Report::TooManyBadRecords { bad, all }) });
        }
        Ok(flow)
    }

    /// The tolerance is held against so many `bad` records among `all`.
    fn judge(&self, totals: &Totals, (bad, all): (u64, u64), unplaced: u64) -> Result<FeedVerdict, Error> {
        let config = self.pipeline.config();
        let may_be_tolerated =
            |tolerance: Tolerance| totals.outside_records == unplaced && tolerance.allows(bad, all);
        match totals.violations {
            0 if self.records.awaits_match() || config.mode == Mode::Skip => Ok(FeedVerdict::WellFormed),
            0 => Ok(FeedVerdict::Valid),
            _ if !self.demands.tolerance.is_some_and(may_be_tolerated) => {
                Ok(match totals.malformed_records {
                    0 => FeedVerdict::Invalid,
                    _ => FeedVerdict::NotWellFormed,
                })
            }
            _ if unplaced == 0 => Ok(FeedVerdict::Tolerated),
            _ => Err(Error::limit(Limit::Memory, &config.limits)
                .with_advice("there are too many bad records to tell whether a late violation lies in one")),
        }
    }

    #[cold]
    fn take_violations(&mut self, report: Reporter<'_>) -> ControlFlow<()> {
        while let Some(mut violation) = self.pipeline.take_violation() {
            if self.pipeline.config().shows_excerpts() && !violation.message.is_empty() {
                violation.excerpt =
                    self.pipeline.upstream_mut().excerpt(violation.location, FeedInput::is_ready);
            }
            self.add_violation(violation, report)?;
        }
        ControlFlow::Continue(())
    }

    fn add_violation(&mut self, mut violation: Violation, report: Reporter<'_>) -> ControlFlow<()> {
        if self.attribute_to_ended(&mut violation) {
            return report(Report::of(violation));
        }
        self.records.attribute(&mut violation);
        let (document, is_error) = (&mut self.document, violation.severity() == Severity::Error);
        let is_in_bad_record =
            violation.record.is_some() || document.bad_spans.contains(violation.origin_offset());
        document.violations += u64::from(is_error);
        document.outside_records += u64::from(is_error && !is_in_bad_record);
        document.unplaced +=
            u64::from(violation.is_late && document.bad_spans.may_have_forgotten(violation.location.offset));
        self.waiting.push(violation);
        if self.records.awaits_key(self.pipeline.structure().model(), self.waiting.len()) {
            return ControlFlow::Continue(());
        }
        self.release_waiting(report)
    }

    fn release_waiting(&mut self, report: Reporter<'_>) -> ControlFlow<()> {
        self.records.add_key(&self.pipeline, self.waiting.iter_mut());
        if let Some(salvage) = &mut self.salvage {
            salvage.withheld.append(&mut self.waiting);
            if self.records.open().is_some() && salvage.has_room() {
                return ControlFlow::Continue(());
            }
            std::mem::swap(&mut salvage.withheld, &mut self.waiting);
        }
        self.waiting.drain(..).try_for_each(|violation| report(Report::of(violation)))
    }
}

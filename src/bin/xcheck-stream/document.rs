//! Takes one input from its name to its verdict.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use xcheck_stream::{Config, Error, Feed, Hints, Mode, Report, Severity, Summary, Violation};

use crate::console::Console;
use crate::flags::Flags;
use crate::input::{Input, Reader};
use crate::progress::Metered;
use crate::report::{Finding, Outcome, Reporter};
use crate::schemas::{Compiled, Schemas};
use crate::verdict::Verdict;

pub struct Job<'a> {
    pub flags: &'a Flags,
    pub schemas: &'a Schemas<'a>,
    pub console: &'static Console,
    pub threads: usize,
    pub config: Config,
}

impl Job<'_> {
    pub fn run(self, path: &Path, reporter: Reporter) -> Verdict {
        let name = path.to_string_lossy();
        let mut tally = Tally::new(&self, &name, reporter);
        if let Err(error) = self.validate(path, &mut tally) {
            tally.error(&error);
        }
        tally.close()
    }

    fn validate(&self, path: &Path, tally: &mut Tally) -> Result<(), Error> {
        let (hints, reader) = self.open(path, tally)?;
        let compiled = self.schema_for(&hints, path, tally);
        let Ok(schema) = &compiled.schema else { return Ok(()) };
        let flags = self.flags;
        let has_rules =
            flags.hints || flags.root_type.is_some() || !flags.schemas.is_empty() || !hints.is_empty();
        let mut config = self.config.clone().with_base_uri(path.to_string_lossy());
        if !has_rules || flags.skips_validation() {
            config = config.with_mode(Mode::Skip);
            tally.raise(Verdict::WellFormed);
        }
        let reader = Box::new(Metered(reader, &self.console.progress.validated));
        check(Feed::new(schema).config(config).threads(self.threads), reader, tally)
    }

    /// Opens the input and finds the hints that are to be followed.
    fn open(&self, path: &Path, tally: &mut Tally) -> Result<(Hints, Reader), Error> {
        let mut input = Input::open(path, self.flags.limits(), &self.console.progress.read)?;
        if self.flags.hints {
            if let Some(hints) = input.preview(|reader| Hints::of_document(reader, &self.config))? {
                return Ok((hints, input.into_reader(self.threads)?));
            }
            let message = "the input cannot be read twice, so hints below the root element are not followed";
            tally.finding(&Finding::new(Severity::Warning, "schema-hint", message));
        } else if !self.flags.schemas.is_empty() || self.flags.skips_validation() {
            return Ok((Hints::default(), input.into_reader(self.threads)?));
        }
        let (hints, replay) = Hints::of_root(input.into_reader(self.threads)?, &self.config)?;
        Ok((hints, Box::new(replay)))
    }

    /// The document's schema. Its faults are reported, unless they were before the first document.
    fn schema_for(&self, hints: &Hints, path: &Path, tally: &mut Tally) -> Arc<Compiled> {
        let compiled = self.schemas.hinted(hints, path);
        if self.flags.hints || self.flags.schemas.is_empty() {
            tally.faults(&compiled);
        }
        compiled
    }
}

fn check(feed: Feed<'_>, reader: Reader, tally: &mut Tally) -> Result<(), Error> {
    feed.run(reader, |report| {
        match report {
            Report::Violation(violation) => tally.violation(violation),
            Report::EndOfDocument(totals) => tally.outcome.bytes = totals.bytes,
            _ => {}
        }
        if tally.outcome.stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

/// Counts and reports what is found in one document.
struct Tally<'a> {
    flags: &'a Flags,
    console: &'static Console,
    name: &'a str,
    reporter: Reporter<'a>,
    summary: Option<Summary>,
    started: Instant,
    outcome: Outcome,
}

impl<'a> Tally<'a> {
    fn new(job: &Job<'a>, name: &'a str, reporter: Reporter<'a>) -> Self {
        let (flags, console) = (job.flags, job.console);
        let summary = flags.summary.then(Summary::default);
        Self { flags, console, name, reporter, summary, started: Instant::now(), outcome: Outcome::default() }
    }

    fn raise(&mut self, verdict: Verdict) {
        self.outcome.verdict = self.outcome.verdict.max(verdict);
        self.console.note(verdict);
    }

    fn finding(&mut self, finding: &Finding) {
        self.reporter.finding(self.name, finding);
    }

    fn faults(&mut self, compiled: &Compiled) {
        self.raise(compiled.verdict());
        self.outcome.errors += compiled.count(Severity::Error);
        self.reporter.faults(self.name, compiled);
    }

    fn violation(&mut self, violation: Violation) {
        self.raise(Verdict::Invalid);
        self.console.progress.violations.fetch_add(1, Ordering::Relaxed);
        self.outcome.errors += 1;
        self.outcome.stopped = self.flags.max_errors.is_some_and(|most| self.outcome.errors >= most.get());
        match &mut self.summary {
            Some(summary) => summary.add(violation),
            None => self.finding(&Finding::from(&violation)),
        }
    }

    fn error(&mut self, error: &Error) {
        self.raise(Verdict::of_error(error));
        self.outcome.errors += 1;
        self.report_summary();
        self.finding(&Finding::from(error));
    }

    fn report_summary(&mut self) {
        for group in self.summary.take().unwrap_or_default().groups() {
            self.reporter.group(self.name, group);
        }
    }

    fn close(mut self) -> Verdict {
        self.report_summary();
        self.outcome.time = self.started.elapsed();
        self.reporter.close_document(self.name, &self.outcome);
        self.outcome.verdict
    }
}

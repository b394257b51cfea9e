//! Counts and reports what is found in one input, document by document.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::time::Instant;

use xcheck_stream::{Error, Location, Report, Severity, Summary, Totals, Violation};

use crate::console::Console;
use crate::flags::Flags;
use crate::report::{Finding, Outcome, Reporter};
use crate::schemas::Compiled;
use crate::units::count;
use crate::verdict::Verdict;

pub struct Tally<'a> {
    flags: &'a Flags,
    console: &'static Console,
    name: &'a str,
    reporter: Reporter<'a>,
    /// The verdict on a document in which nothing is found.
    best: Verdict,
    /// The documents of a sequence that are closed, and their bytes.
    closed: (u64, u64),
    started: Instant,
    summary: Summary,
    outcome: Outcome,
}

impl<'a> Tally<'a> {
    pub fn new(flags: &'a Flags, console: &'static Console, name: &'a str, reporter: Reporter<'a>) -> Self {
        let (summary, outcome) = Default::default();
        Self {
            flags,
            console,
            name,
            reporter,
            best: Verdict::Valid,
            closed: (0, 0),
            started: Instant::now(),
            summary,
            outcome,
        }
    }

    pub fn check_well_formedness_only(&mut self) {
        self.best = Verdict::WellFormed;
    }

    pub fn finding(&mut self, finding: Finding) {
        self.reporter.finding(self.name, &finding.in_document(self.document()));
    }

    pub fn faults(&mut self, compiled: &Compiled) {
        self.raise(compiled.verdict());
        self.outcome.errors += compiled.count(Severity::Error);
        self.reporter.faults(self.name, compiled);
    }

    pub fn take(&mut self, report: Report) -> ControlFlow<()> {
        match report {
            Report::Violation(violation) if !self.outcome.stopped => self.violation(violation),
            Report::EndOfDocument(totals) => self.end_document(&totals),
            _ => {}
        }
        // In a sequence the next document lies behind the rest of this one.
        if self.outcome.stopped && !self.flags.sequence {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    pub fn error(&mut self, error: &Error) {
        self.raise(Verdict::of_error(error));
        self.outcome.errors += 1;
        self.reach(error.location());
        self.report_summary();
        self.finding(error.into());
    }

    /// Gives the closing line, unless the last document of a sequence has had it.
    pub fn close(mut self) {
        if self.closed.0 == 0 || self.outcome.errors > 0 {
            self.close_document();
        }
    }

    fn document(&self) -> Option<u64> {
        self.flags.sequence.then_some(self.closed.0 + 1)
    }

    fn raise(&mut self, verdict: Verdict) {
        self.outcome.verdict = self.outcome.verdict.max(verdict);
        self.console.note(verdict);
    }

    /// A document that is given up counts as read up to its last report. The bytes that were in
    /// fact read depend on buffers and threads.
    fn reach(&mut self, place: Option<Location>) {
        let bytes = place.map_or(0, |place| place.offset.saturating_sub(self.closed.1));
        self.outcome.bytes = self.outcome.bytes.max(bytes);
    }

    pub fn violation(&mut self, violation: Violation) {
        self.raise(Verdict::Invalid);
        self.console.progress.violations.fetch_add(1, Ordering::Relaxed);
        self.outcome.errors += 1;
        self.outcome.stopped = self.flags.max_errors.is_some_and(|most| self.outcome.errors >= most.get());
        self.reach(Some(violation.location()));
        if self.flags.summary { self.summary.add(violation) } else { self.finding((&violation).into()) }
    }

    fn end_document(&mut self, totals: &Totals) {
        self.outcome.bytes = totals.bytes;
        self.outcome.records = Some((totals.good_records, totals.bad_records));
        self.report_summary();
        if self.flags.accept.is_some() {
            self.warn_of_accepted(totals);
        }
        // A single document is closed only once its outputs are in place.
        if self.flags.sequence {
            self.close_document();
        }
    }

    fn warn_of_accepted(&mut self, totals: &Totals) {
        if totals.outside_records > 0 {
            let message = format!(
                "the accepted output is not valid: it holds {} that lay outside the records or came to light after its record was written",
                count(totals.outside_records, "violation")
            );
            self.finding(Finding::new(Severity::Warning, "accepted-invalid", &message));
        } else if totals.may_lack_records {
            let message = "a rejected record may be required by its parent, a reference or an assertion; validate the accepted output";
            self.finding(Finding::new(Severity::Warning, "accepted-unchecked", message));
        }
    }

    fn report_summary(&mut self) {
        for group in std::mem::take(&mut self.summary).groups() {
            self.reporter.group(self.name, self.document(), group);
        }
    }

    fn close_document(&mut self) {
        self.report_summary();
        self.raise(self.best);
        let outcome = Outcome {
            document: self.document(),
            time: self.started.elapsed(),
            ..std::mem::take(&mut self.outcome)
        };
        self.console.census.add(outcome.verdict);
        self.reporter.close_document(self.name, &outcome);
        self.closed = (self.closed.0 + 1, self.closed.1 + outcome.bytes);
        self.started = Instant::now();
    }
}

//! What is reported, and where it goes. `text` and `json` give it its form.

mod json;
mod text;
mod turns;

use std::time::Duration;

use xcheck_stream::{Error, Location, Rule, SchemaFault, Severity, Violation, ViolationGroup};

use crate::console::{Console, Stream};
use crate::flags::{Flags, Format, Warnings};
use crate::schemas::Compiled;
use crate::units::count;
use crate::verdict::Verdict;
use text::Text;
pub use turns::Turns;

/// A violation, an error or a fault in a schema.
pub struct Finding<'a> {
    severity: Severity,
    code: &'a str,
    message: &'a str,
    location: Option<Location>,
    path: Option<&'a str>,
    rule: Option<&'a Rule>,
    help: Option<&'a str>,
    /// The offending line, and the characters in it before the place.
    excerpt: Option<(&'a str, usize)>,
    /// The document's number in a sequence.
    document: Option<u64>,
    /// The record's number, and its key.
    record: Option<(u64, Option<&'a str>)>,
    /// It was found only after its place had been written to the outputs.
    is_late: bool,
}

impl<'a> Finding<'a> {
    pub fn new(severity: Severity, code: &'a str, message: &'a str) -> Self {
        Self {
            severity,
            code,
            message,
            location: None,
            path: None,
            rule: None,
            help: None,
            excerpt: None,
            document: None,
            record: None,
            is_late: false,
        }
    }

    pub fn in_document(self, document: Option<u64>) -> Self {
        Self { document, ..self }
    }

    fn kind(&self) -> &'static str {
        match self.severity {
            Severity::Error => "error",
            _ => "warning",
        }
    }
}

impl<'a> From<&'a Violation> for Finding<'a> {
    fn from(violation: &'a Violation) -> Self {
        Self {
            location: Some(violation.location()),
            path: Some(violation.path()),
            rule: violation.rule(),
            help: violation.help(),
            excerpt: violation.excerpt(),
            record: violation.record().map(|number| (number, violation.record_key())),
            is_late: violation.is_late(),
            ..Self::new(Severity::Error, violation.code(), violation.message())
        }
    }
}

impl<'a> From<&'a Error> for Finding<'a> {
    fn from(error: &'a Error) -> Self {
        let finding = Self::new(Severity::Error, error.code(), error.message());
        Self { location: error.location(), excerpt: error.excerpt(), ..finding }
    }
}

impl<'a> From<&'a SchemaFault> for Finding<'a> {
    fn from(fault: &'a SchemaFault) -> Self {
        Self { location: fault.location(), ..Self::new(fault.severity(), fault.code(), fault.message()) }
    }
}

/// What the closing line of a document says.
#[derive(Default)]
pub struct Outcome {
    /// Its number in a sequence.
    pub document: Option<u64>,
    pub verdict: Verdict,
    pub errors: u64,
    /// `--max-errors` was reached, so the rest was not read.
    pub stopped: bool,
    /// The good and the bad, if it was read to its end.
    pub records: Option<(u64, u64)>,
    pub bytes: u64,
    pub time: Duration,
}

/// Writes the reports of one document, or those that belong to none.
pub struct Reporter<'a> {
    flags: &'a Flags,
    console: &'static Console,
    /// The document's place in the queue for the console, which it gives up when dropped.
    turn: Option<(&'a Turns, usize)>,
    buffer: String,
}

impl<'a> Reporter<'a> {
    pub fn new(flags: &'a Flags, console: &'static Console, turn: Option<(&'a Turns, usize)>) -> Self {
        Self { flags, console, turn, buffer: String::new() }
    }

    pub fn finding(&mut self, file: &str, finding: &Finding) {
        self.emit(
            self.reports(),
            |text| text.finding(file, finding),
            |out| json::finding(out, file, finding),
        );
    }

    pub fn group(&mut self, file: &str, document: Option<u64>, group: &ViolationGroup) {
        self.emit(
            self.reports(),
            |text| text.group(file, group),
            |out| json::group(out, file, document, group),
        );
    }

    /// Reports the warnings and errors of the schema for `document`.
    pub fn faults(&mut self, document: &str, compiled: &Compiled) {
        let (faults, shown) = (compiled.faults(), self.flags.warnings());
        let counted = faults.iter().filter(|fault| compiled.is_counted(fault)).count();
        let is_folded = shown == Warnings::Count && counted > 1;
        for fault in faults {
            let is_hidden = shown == Warnings::None && fault.severity() == Severity::Warning;
            if !(is_hidden || (is_folded && compiled.is_counted(fault))) {
                self.finding(compiled.file_of(fault, document), &fault.into());
            }
        }
        if is_folded {
            let message =
                format!("the schema has {}; --warnings all lists them", count(counted as u64, "warning"));
            self.finding(document, &Finding::new(Severity::Warning, "schema-warnings", &message));
        }
    }

    pub fn close_document(&mut self, file: &str, outcome: &Outcome) {
        self.emit(Stream::Error, |text| text.outcome(file, outcome), |out| json::outcome(out, file, outcome));
    }

    pub fn close_schema(&mut self, file: &str, compiled: &Compiled) {
        self.emit(Stream::Error, |text| text.schema(file, compiled), |out| json::schema(out, file, compiled));
    }

    /// The total over several documents. JSON has none, as its readers can count.
    pub fn close_batch(&mut self) {
        let census = &self.console.census;
        self.emit(Stream::Error, |text| text.batch(census), |_| ());
    }

    fn reports(&self) -> Stream {
        if self.flags.fills_standard_output() { Stream::Error } else { Stream::Output }
    }

    /// Writes one entry in the chosen form: as text to `stream`, or as JSON among the reports.
    fn emit(&mut self, stream: Stream, as_text: impl FnOnce(&mut Text), as_json: impl FnOnce(&mut String)) {
        if self.flags.quiet {
            return;
        }
        self.buffer.clear();
        let stream = match self.flags.format {
            Format::Text => {
                let (coloured, shows_records) =
                    (self.console.is_coloured(stream), self.flags.speaks_of_records());
                as_text(&mut Text { out: &mut self.buffer, coloured, shows_records });
                stream
            }
            Format::Json => {
                as_json(&mut self.buffer);
                self.reports()
            }
        };
        match self.turn {
            Some((turns, index)) => turns.write(index, self.console, stream, &self.buffer),
            None => self.console.write(stream, self.buffer.as_bytes()),
        }
    }
}

impl Drop for Reporter<'_> {
    fn drop(&mut self) {
        if let Some((turns, index)) = self.turn {
            turns.finish(index, self.console);
        }
    }
}

/// Whether a character would steer a terminal, break the line or reorder it.
fn steers(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

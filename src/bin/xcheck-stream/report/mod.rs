//! Where reports go. `finding.rs` has what they say, and `text.rs` and `json.rs` give them their form.

mod advice;
mod finding;
mod json;
mod text;
mod turns;

use xcheck_stream::{Severity, ViolationGroup};

use crate::console::{Console, Stream};
use crate::flags::{Flags, Format, Warnings};
use crate::schemas::Compiled;
use crate::units::count;
pub use finding::{Finding, Outcome, record_names};
use text::Text;
pub use turns::Turns;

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

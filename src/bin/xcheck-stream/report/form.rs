//! What a format of reports has to provide. Each format is one file that implements these traits.

use xcheck_stream::{Schema, ViolationGroup};

use super::finding::{Finding, Outcome};
use crate::console::{Console, Stream};
use crate::schemas::Compiled;

/// The stream that carries the report.
#[derive(Clone, Copy)]
pub struct Channel {
    pub console: &'static Console,
    pub stream: Stream,
}

impl Channel {
    pub fn write(self, text: impl AsRef<[u8]>) {
        self.console.write(self.stream, text.as_ref());
    }
}

/// The report of a whole run.
pub trait Form: Sync {
    /// Makes the entries for one input. Several are at work at once.
    fn writer(&'static self) -> Box<dyn Writer>;

    /// Whether `--summary` gathers the violations of all documents, rather than of each.
    fn has_one_summary(&self) -> bool {
        true
    }

    fn open(&self, _: Channel) {}

    /// Takes the entries one at a time, in the order of the inputs.
    fn add(&self, channel: Channel, entry: &[u8]) {
        channel.write(entry);
    }

    fn close(&self, _: Channel) {}
}

/// Each method may write one entry to `out`.
pub trait Writer {
    /// What follows is checked against `schema`.
    fn begin_documents(&mut self, _schema: &Schema) {}

    fn finding(&mut self, out: &mut String, file: &str, finding: &Finding);

    fn group(&mut self, out: &mut String, group: &ViolationGroup);

    fn close_document(&mut self, _out: &mut String, _file: &str, _: &Outcome) {}

    /// For `--check-schema`, and for a schema that cannot be used.
    fn close_schema(&mut self, _out: &mut String, _file: &str, _: &Compiled) {}

    /// Comes last. Findings may be left that nothing has closed, such as a schema's warnings.
    fn finish(&mut self, _out: &mut String) {}
}

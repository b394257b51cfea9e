use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::{fmt, thread};

use super::gaps::Gaps;
use super::hints::Hints;
use super::outputs::{Output, Outputs};
use super::pass::Pass;
use super::selector::Selector;
use super::stored::{InOrder, ReadAt};
use super::tape::{Supply, Tape};
use super::threads::Crew;
use crate::error::{Error, Violation};
use crate::pull::Config;
use crate::schema::Schema;
use crate::validate::Validator;
use crate::xml::XmlSource;

/// Validates a whole feed: on several threads, counting its records, and sorting or copying it.
///
/// ```
/// use std::ops::ControlFlow;
/// use xcheck_stream::{Feed, Report, Schema};
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="list"><complexType><sequence>
///          <element name="n" type="int" maxOccurs="unbounded"/>
///        </sequence></complexType></element></schema>"#,
/// )?;
/// let (mut good, mut bad_records) = (Vec::new(), Vec::new());
/// let input = "<list><n>1</n><n>two</n><n>3</n></list>".as_bytes();
/// Feed::new(&schema).threads(4).accept(&mut good).run(input, |report| {
///     if let Report::Violation(violation) = report {
///         bad_records.extend(violation.record());
///     }
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(good, b"<list><n>1</n><n>3</n></list>");
/// assert_eq!(bad_records, [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is validated until the feed is run"]
pub struct Feed<'a> {
    schema: &'a Schema,
    config: Config,
    record: Option<String>,
    hints: Option<Hints>,
    outputs: Outputs<'a>,
    threads: usize,
    block_size: usize,
}

/// What a [`Feed`] tells its caller, in the same order for any number of threads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// A breach of the schema.
    Violation(Violation),
    /// A document has been read to its end, and the outputs are written and flushed.
    EndOfDocument(Totals),
}

/// The counts of one document.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// The document is valid if this is 0.
    pub violations: u64,
    /// Records in which nothing was wrong by their end.
    pub good_records: u64,
    /// All other records.
    pub bad_records: u64,
    /// Violations in the envelope, or found after their record was written. No rejected record
    /// accounts for them, so with any the accepted output is not valid.
    pub outside_records: u64,
    /// Whether the absence of the rejected records may make the accepted output invalid: their
    /// parent may require one, or the schema has references or assertions.
    pub may_lack_records: bool,
    /// The document's length.
    pub bytes: u64,
}

impl<'a> Feed<'a> {
    /// A job on one thread with no outputs, whose records are the root's children.
    pub fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            config: Config::default(),
            record: None,
            hints: None,
            outputs: Outputs::none(),
            threads: 1,
            block_size: 512 << 10,
        }
    }

    /// Replaces the default settings.
    pub fn config(self, config: Config) -> Self {
        Self { config, ..self }
    }

    /// How many threads may check the document, the caller's among them. One more
    /// reads a stream. None is started for an input shorter than a block.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.min(1024), ..self }
    }

    /// How many bytes a thread takes at a time; 512 KiB by default. Of a stream, about three blocks
    /// a thread are held.
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: bytes.clamp(1, 1 << 30), ..self }
    }

    /// Names the records, at any depth below the root: `order`, `p:order` as the document writes it,
    /// `{namespace}order`, or a path of those such as `/feed/day/order` or `day/order`. What lies
    /// inside a record is part of it. It is an error if nothing matches.
    pub fn record(self, name: impl Into<String>) -> Self {
        Self { record: Some(name.into()), ..self }
    }

    /// Says that the schema was made from these hints. In a sequence, a root that names another
    /// schema is then an error, rather than checked against the wrong one.
    pub fn hinted(self, hints: Hints) -> Self {
        Self { hints: Some(hints), ..self }
    }

    /// Writes the document with only its good records, byte for byte. Each record is held until its
    /// end, within [`Limit::ValueLength`](crate::Limit::ValueLength). The root's end tag is written
    /// only when all the document has been read, and what follows it is held within the same limit.
    /// If [`Config::with_encoding`] overrules the document, the output declares that encoding.
    pub fn accept(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.accept = Some(Output::new(writer, "write the accepted records"));
        self
    }

    /// Like [`accept`](Self::accept), for the bad records.
    pub fn reject(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.reject = Some(Output::new(writer, "write the rejected records"));
        self
    }

    /// Copies the input as it is validated, even a declaration that is overruled. The root's end
    /// tag, and all after it, is written only if the document is valid.
    pub fn copy(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.copy = Some(Output::new(writer, "write the copy"));
        self
    }

    /// Reads the input to its end, or until `report` breaks off.
    ///
    /// The reader has to be `'static` because it may move to a thread of its own, which is not
    /// waited for while it is stuck in a read. [`Schema::validate`] takes any reader.
    pub fn run(
        self,
        reader: impl Read + Send + 'static,
        mut report: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.run_on(Supply::Direct(Box::new(reader)), false, &mut report)
    }

    /// Like [`run`](Self::run), for a file or the like, from its first byte. Each thread reads its own
    /// blocks, which is faster and holds none of them in memory.
    pub fn run_at(
        self,
        input: impl ReadAt + 'static,
        mut report: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        // What is written out has to be what was checked, even if the file changes, so it is read once.
        let supply = match self.outputs.any() {
            true => Supply::Direct(Box::new(InOrder::new(input))),
            false => Supply::Stored(Arc::new(input)),
        };
        self.run_on(supply, true, &mut report)
    }

    fn run_on(
        self,
        supply: Supply<'a>,
        is_stored: bool,
        report: &mut dyn FnMut(Report) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let Self { schema, config, record, hints, outputs, threads, block_size } = self;
        let selector = Selector::new(record.as_deref())?;
        let (is_sorting, is_masked, limits) =
            (outputs.is_sorting(), config.wording.masked, config.limits.clone());
        let outputs = outputs.any().then(|| Box::new(outputs));
        let tape = Tape { outputs, is_stored, ..Tape::new(supply, limits) };
        let pipeline = Validator::for_verdict(schema, XmlSource::with_config(tape, config));
        thread::scope(|scope| {
            let mut pass = Pass {
                pipeline,
                crew: Crew { scope, threads, block_size, depth: 0, rests_until: 0 },
                selector,
                unmatched: record,
                hints,
                record: None,
                id: String::new(),
                waiting: Vec::new(),
                totals: Totals::default(),
                gaps: Gaps::default(),
                began: 0,
                settled: 0,
                is_sorting,
                is_masked,
                root_end: None,
            };
            pass.run(report)
        })
    }
}

impl fmt::Debug for Feed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed")
            .field("record", &self.record)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

//! [`Feed`]: the settings of a whole-stream job, and the ways to run it.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::{fmt, thread};

use super::cache::FeedCache;
use super::hints::Hints;
use super::input::{FeedInput, InputObserver};
use super::outputs::{Output, Outputs};
use super::parallel::Supply;
use super::pass::{Demands, Pass, Reporter};
use super::read_at::{InOrder, ReadAt};
use super::records::Attribution;
use super::report::{FeedVerdict, Report};
use super::sharing::Sharing;
use super::tolerance::Tolerance;
use crate::error::{Error, ErrorKind};
use crate::pull::Config;
use crate::schema::Schema;
use crate::validate::{LongLines, Selector, Validator};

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
    records: Vec<String>,
    demands: Demands,
    outputs: Outputs<'a>,
    threads: usize,
    block_size: usize,
    cache: Option<&'a mut FeedCache>,
}

impl<'a> Feed<'a> {
    /// A job on one thread with no outputs, whose records are the root's children.
    pub fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            config: Config::default(),
            records: Vec::new(),
            demands: Demands::default(),
            outputs: Outputs::none(),
            threads: 1,
            block_size: 512 << 10,
            cache: None,
        }
    }

    /// Replaces the default settings.
    pub fn config(self, config: Config) -> Self {
        Self { config, ..self }
    }

    /// How many threads may check the document, the caller's among them. One more
    /// reads a stream. None is started for an input shorter than a block, or without
    /// [shortcuts](Config::with_fast_lane).
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: threads.min(1024), ..self }
    }

    /// How many bytes a thread takes at a time; 512 KiB by default. Of a stream, about three blocks
    /// a thread are held, within [`Limit::Memory`](crate::Limit::Memory).
    pub fn block_size(self, bytes: usize) -> Self {
        Self { block_size: bytes.clamp(1, 1 << 30), ..self }
    }

    /// Starts from what earlier feeds have left in `cache`, and leaves there what this one learns.
    pub fn cache(self, cache: &'a mut FeedCache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Names the records, at any depth: `order`, `p:order` as the document writes it,
    /// `{namespace}order`, or a path of those and `*`, such as `/feed/*/order` or `day/order`. What lies
    /// inside a record is part of it. It is an error if nothing matches, unless the schema declares
    /// such an element.
    ///
    /// Naming the root makes each whole document a record. If the schema has that name below the root
    /// too, those elements are meant, and the root is `/order`.
    pub fn record(self, name: impl Into<String>) -> Self {
        self.records([name])
    }

    /// Like [`record`](Self::record), for records of several names. With none, they are the root's children.
    pub fn records(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { records: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Says that the schema was made from these hints. In a sequence, a root that names another
    /// schema is then an error, rather than checked against the wrong one.
    pub fn hinted(mut self, hints: Hints) -> Self {
        self.demands.hints = Some(hints);
        self
    }

    /// Lets a document pass if every violation lies in a bad record, and those are few enough: its
    /// verdict is [`FeedVerdict::Tolerated`], and its [copy](Self::copy) is finished. Of any other invalid
    /// document the [accepted records](Self::accept) stay unfinished, as the copy does.
    ///
    /// Where the records are the documents of a sequence, they are counted together: see
    /// [`Report::TooManyBadRecords`].
    pub fn max_bad_records(mut self, tolerance: Tolerance) -> Self {
        self.demands.tolerance = Some(tolerance);
        self
    }

    /// Says that this input is one of several whose documents may each be a record. The caller counts
    /// [those](crate::Totals::is_record) against the [tolerance](Self::max_bad_records), so here a bad one
    /// is tolerated for the time being.
    pub fn among_documents(mut self) -> Self {
        self.demands.is_among_documents = true;
        self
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

    /// Writes each good record as a line of JSON, typed by the schema and in document order. The form is
    /// described in `docs/json-lines.md`. A line may be as long as [`Limit::ValueLength`](crate::Limit::ValueLength).
    ///
    /// Lines have no end tag that could be held back, so only the verdict says whether they are all there.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use xcheck_stream::{Feed, Schema};
    ///
    /// let schema = Schema::from_file("examples/orders/orders.xsd")?;
    /// let (input, mut lines) = (std::fs::File::open("examples/orders/spoilt.xml")?, Vec::new());
    /// Feed::new(&schema).jsonl(&mut lines).run(input, |_| ControlFlow::Continue(()))?;
    /// assert!(lines.starts_with(br#"{"@id":"A2","#));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn jsonl(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.jsonl = Some(Output::new(writer, "write the JSON lines"));
        self
    }

    /// Goes on after a record that is not well-formed, and writes its bytes here. It is reported as a
    /// violation with the code `not-well-formed`, and counts against the [tolerance](Self::max_bad_records).
    /// Input that is cut short, or broken outside its records, is still an [`Error`]. Where a damaged
    /// record ends is a guess, which `docs/salvage.md` explains. It does not go with a [copy](Self::copy).
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use xcheck_stream::{Feed, FeedVerdict, Schema};
    ///
    /// let schema: Schema = r#"<xcheck name="r"><text name="t" max_occurs="INF"/></xcheck>"#.parse()?;
    /// let (mut good, mut broken) = (Vec::new(), Vec::new());
    /// let feed = Feed::new(&schema).accept(&mut good).salvage(&mut broken);
    /// let verdict = feed.check("<r><t>R&D</t><t>sales</t></r>".as_bytes(), |_| ControlFlow::Continue(()))?;
    /// assert_eq!(verdict, FeedVerdict::NotWellFormed);
    /// assert_eq!([good, broken], [&b"<r><t>sales</t></r>"[..], b"<t>R&D</t>"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn salvage(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.salvage = Some(Output::new(writer, "write the salvaged records"));
        self
    }

    /// Copies the input as it is validated, even a declaration that is overruled. The root's end
    /// tag, and all after it, is written only if the document [passes](FeedVerdict::passes).
    pub fn copy(mut self, writer: impl Write + 'a) -> Self {
        self.outputs.copy = Some(Output::new(writer, "write the copy"));
        self
    }

    /// Reads the input to its end, or until `report` breaks off.
    ///
    /// The reader has to be `'static` because it may move to a thread of its own, which is not
    /// waited for while it is stuck in a read. [`check`](Self::check) takes any reader.
    pub fn run(
        self,
        reader: impl Read + Send + 'static,
        mut report: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.run_on(Supply::Owned(Box::new(reader)), false, &mut report).map(drop)
    }

    /// Like [`run`](Self::run), for a file or the like, from its first byte. Each thread reads its own
    /// blocks, which is faster and holds none of them in memory.
    pub fn run_at(
        self,
        input: impl ReadAt + 'static,
        mut report: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        // What is written out has to be what was checked, even if the file changes, so it is read once.
        let supply = match self.outputs.holds_input() {
            true => Supply::Owned(Box::new(InOrder::new(input))),
            false => Supply::Stored(Arc::new(input)),
        };
        self.run_on(supply, true, &mut report).map(drop)
    }

    /// Like [`run`](Self::run), for any reader, and gives the verdict: that of the worst document in
    /// a sequence.
    ///
    /// The caller's thread does the reading. With several threads it reads whole blocks ahead, so on a
    /// slow stream reports come later than with `run`.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use xcheck_stream::{Feed, FeedVerdict, Schema, Tolerance};
    ///
    /// let schema: Schema = r#"<xcheck name="r"><int name="n" max_occurs="INF"/></xcheck>"#.parse()?;
    /// let document = String::from("<r><n>1</n><n>two</n></r>");
    /// let feed = Feed::new(&schema).max_bad_records(Tolerance::Records(1));
    /// let verdict = feed.check(document.as_bytes(), |_| ControlFlow::Continue(()))?;
    /// assert_eq!(verdict, FeedVerdict::Tolerated);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check(
        self,
        reader: impl Read,
        mut report: impl FnMut(Report) -> ControlFlow<()>,
    ) -> Result<FeedVerdict, Error> {
        self.run_on(Supply::Borrowed(Box::new(reader)), false, &mut report)
    }

    fn run_on(self, supply: Supply<'_>, is_stored: bool, report: Reporter<'_>) -> Result<FeedVerdict, Error> {
        let Self { schema, config, records, demands, mut outputs, threads, block_size, cache } = self;
        if outputs.salvage.is_some() && outputs.copy.is_some() {
            let message =
                "records cannot be salvaged from input that is copied: the copy would not be well-formed";
            return Err(Error::new(ErrorKind::Usage, message));
        }
        let selector = Selector::new(&records)?;
        let json_selector = outputs.jsonl.is_some().then(|| selector.clone());
        let records = Attribution::new(selector);
        outputs.limits = config.limits.clone();
        let is_sorting = outputs.is_sorting();
        let outputs = outputs.any().then(|| RefCell::new(outputs));
        cache.unwrap_or(&mut FeedCache::default()).lend(schema, |schema, learnt| {
            let observer = outputs.as_ref().map(|outputs| outputs as &dyn InputObserver);
            let input = FeedInput::new(supply, is_stored, observer);
            thread::scope(|scope| {
                let sharing = Sharing::new(scope, threads, block_size, is_sorting, &config);
                let mut pipeline = Validator::with_learnt(schema, input, config, learnt.take());
                if let Some(selector) = json_selector {
                    pipeline.need_text();
                    pipeline.write_json(selector, LongLines::Fail);
                }
                let mut pass = Pass::new(pipeline, sharing, records, outputs.as_ref(), demands);
                let verdict = pass.run(report);
                *learnt = Some(pass.into_learnt());
                verdict
            })
        })
    }
}

impl fmt::Debug for Feed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feed")
            .field("records", &self.records)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

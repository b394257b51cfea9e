//! The rows of plain feeds: what is validated, against what, and with what it is compared.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xcheck_stream::Config;

use crate::generate::{Feed, Generator};
use crate::inflate::inflate;
use crate::shapes::{self, Shape};
use crate::{Options, Result};

const SMALL_FILE: u64 = 4000;
const MOST_SMALL_FILES: u64 = 10_000;

pub struct Row {
    pub name: String,
    /// Each with the ratio that the row should reach.
    pub baselines: Vec<(Baseline, Option<f64>)>,
    /// Whether good and bad records are written to files.
    pub sorts: bool,
    /// Whether the feed is also timed without a schema.
    pub is_parsed_alone: bool,
    /// Whether it is also timed on two threads.
    pub is_shared: bool,
    /// The percentage of two processes that two threads should reach.
    pub shared_target: Option<f64>,
    /// The part of the chosen size, less than all where xmllint is very slow.
    scale: f64,
    source: Source,
}

/// A command with which a row is compared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Baseline {
    /// xmllint on the same documents.
    Xmllint,
    /// xmllint on the plain `orders` feed.
    XmllintOnOrders,
    /// The program on the same feed, with the plain schema and no outputs.
    OrdersXsd,
    /// The program on its plain path.
    NoShortcuts,
}

impl Baseline {
    pub fn label(self) -> &'static str {
        match self {
            Self::Xmllint => "xmllint",
            Self::XmllintOnOrders => "xmllint on orders",
            Self::OrdersXsd => "orders.xsd",
            Self::NoShortcuts => "--no-shortcuts",
        }
    }

    pub fn is_peer(self) -> bool {
        matches!(self, Self::Xmllint | Self::XmllintOnOrders)
    }
}

enum Source {
    Generated { feed: Feed, schema: &'static str },
    SmallDocuments { as_sequence: bool },
    Shape(Shape),
    Inflated { schema: PathBuf, document: PathBuf, record: String, fresh: Option<String> },
}

/// The documents of a row, written out.
pub struct Workload {
    folder: TempDir,
    pub schema: PathBuf,
    pub files: Vec<PathBuf>,
    /// All the files in one, if that is how the program is to read them.
    pub sequence: Option<PathBuf>,
    pub bytes: u64,
    pub violations: u64,
}

impl Workload {
    /// The place for a further file, which is removed with the others.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

pub fn rows(options: &Options) -> Vec<Row> {
    let shapes = shapes::all().into_iter().map(shape_row);
    let inflated = options.inflate.iter().map(|words| inflated_row(words));
    generated_rows().into_iter().chain(shapes).chain(inflated).collect()
}

fn generated_rows() -> Vec<Row> {
    use Baseline::{NoShortcuts, OrdersXsd, Xmllint, XmllintOnOrders};
    let plain = |name, feed, target| {
        Row::generated(name, feed).against(Xmllint, Some(target)).parsed_alone().shared(Some(85.0))
    };
    let variant = |name, feed| Row::generated(name, feed).against(Xmllint, Some(20.0)).parsed_alone();
    let orders = |name, schema| Row::new(name, Source::Generated { feed: Feed::Orders, schema });
    let small = |name, as_sequence| Row::new(name, Source::SmallDocuments { as_sequence });
    let sorted = Row { sorts: true, ..Row::generated("orders-sorted", Feed::OrdersSpoilt) };
    vec![
        plain("orders", Feed::Orders, 20.0),
        plain("articles", Feed::Articles, 16.0),
        plain("points", Feed::Points, 16.0),
        Row::generated("keys", Feed::Keys)
            .against(XmllintOnOrders, Some(2.5))
            .parsed_alone()
            .shared(Some(75.0)),
        Row { scale: 0.1, ..Row::generated("keys-fewer", Feed::Keys) }.against(Xmllint, None),
        variant("orders-prefixed", Feed::OrdersPrefixed),
        variant("orders-crlf", Feed::OrdersCrlf),
        variant("orders-one-line", Feed::OrdersOneLine),
        variant("orders-redeclared", Feed::OrdersRedeclared),
        Row::generated("orders-invalid", Feed::OrdersInvalid).against(Xmllint, None).shared(Some(75.0)),
        sorted.against(OrdersXsd, None).shared(None),
        orders("orders-keyed", "orders-keyed.xsd").against(Xmllint, Some(20.0)).shared(None),
        orders("orders-assert", "orders-assert.xsd")
            .against(XmllintOnOrders, Some(8.0))
            .against(OrdersXsd, None)
            .shared(None),
        orders("orders-xcheck", "orders.xcheck.xml").against(OrdersXsd, None),
        // At most 15% more time.
        Row::generated("unrepeated", Feed::Unrepeated).against(NoShortcuts, Some(0.87)),
        small("small-files", false).against(Xmllint, Some(4.0)).parsed_alone().shared(None),
        small("small-sequence", true).against(Xmllint, None),
    ]
}

fn shape_row(shape: Shape) -> Row {
    let (scale, target) = match shape.name {
        // Each of xmllint's reports lists all the codes, in fifty times the bytes of the record.
        "bad-code" => (0.05, 3.0),
        _ if shape.is_bad() => (0.2, 3.0),
        "shift-jis" => (1.0, 3.0),
        _ => (1.0, 6.0),
    };
    let row = Row::new(&format!("shape-{}", shape.name), Source::Shape(shape));
    Row { scale, ..row }.against(Baseline::Xmllint, Some(target))
}

fn inflated_row(words: &[String]) -> Row {
    let (schema, document) = (PathBuf::from(&words[0]), PathBuf::from(&words[1]));
    let name: PathBuf = document.iter().skip(document.iter().count().saturating_sub(2)).collect();
    let source =
        Source::Inflated { schema, document, record: words[2].clone(), fresh: words.get(3).cloned() };
    Row::new(&name.to_string_lossy(), source)
        .against(Baseline::Xmllint, Some(14.0))
        .parsed_alone()
        .shared(None)
}

pub fn schema_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/schemas").join(name)
}

impl Row {
    fn new(name: &str, source: Source) -> Self {
        Self {
            name: name.to_owned(),
            baselines: Vec::new(),
            sorts: false,
            is_parsed_alone: false,
            is_shared: false,
            shared_target: None,
            scale: 1.0,
            source,
        }
    }

    /// A feed against its own schema.
    pub fn generated(name: &str, feed: Feed) -> Self {
        let schema = match feed {
            Feed::Articles => "articles.xsd",
            Feed::Points => "points.xsd",
            Feed::Keys => "keys.xsd",
            Feed::Unrepeated => "unrepeated.xsd",
            _ => "orders.xsd",
        };
        Self::new(name, Source::Generated { feed, schema })
    }

    fn against(mut self, baseline: Baseline, target: Option<f64>) -> Self {
        self.baselines.push((baseline, target));
        self
    }

    fn parsed_alone(self) -> Self {
        Self { is_parsed_alone: true, ..self }
    }

    fn shared(self, shared_target: Option<f64>) -> Self {
        Self { is_shared: true, shared_target, ..self }
    }

    pub fn write(&self, options: &Options) -> Result<Workload> {
        let (folder, bytes) = (tempfile::tempdir()?, (options.bytes() as f64 * self.scale) as u64);
        let count = match self.source {
            Source::SmallDocuments { .. } => (bytes / SMALL_FILE).clamp(2, MOST_SMALL_FILES),
            _ => 1,
        };
        let files: Vec<PathBuf> =
            (0..count).map(|number| folder.path().join(format!("{number}.xml"))).collect();
        let create = |path| File::create(path).map(BufWriter::new);
        let (mut violations, mut sequence) = (0, None);
        let schema = match &self.source {
            Source::Generated { feed, schema } => {
                violations = Generator::new(*feed, options.seed).write(bytes, &mut create(&files[0])?)?;
                schema_path(schema)
            }
            Source::SmallDocuments { as_sequence } => {
                let mut generator = Generator::new(Feed::Orders, options.seed);
                for file in &files {
                    violations += generator.write(SMALL_FILE, &mut create(file)?)?;
                }
                if *as_sequence {
                    let mut all = File::create(sequence.insert(folder.path().join("sequence.xml")))?;
                    files.iter().try_for_each(|file| io::copy(&mut File::open(file)?, &mut all).map(drop))?;
                }
                schema_path("orders.xsd")
            }
            Source::Shape(shape) => {
                violations = shape.write(bytes, options.seed, &mut create(&files[0])?)?;
                let schema = folder.path().join("schema.xsd");
                fs::write(&schema, shape.schema())?;
                schema
            }
            Source::Inflated { schema, document, record, fresh } => {
                let document =
                    fs::read(document).map_err(|error| format!("{}: {error}", document.display()))?;
                inflate(
                    &document,
                    Config::default(),
                    record,
                    fresh.as_deref(),
                    bytes,
                    &mut create(&files[0])?,
                )?;
                schema.clone()
            }
        };
        let bytes = files.iter().map(|file| Ok(fs::metadata(file)?.len())).sum::<Result<_>>()?;
        Ok(Workload { folder, schema, files, sequence, bytes, violations })
    }
}

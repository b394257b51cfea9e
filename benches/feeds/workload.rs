//! The rows of the benchmark: what is validated, against what, and with which outcome.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use crate::generate::{Feed, Generator};
use crate::inflate::inflate;
use crate::{Options, Result};

const SMALL_FILE: u64 = 4000;
const MOST_SMALL_FILES: u64 = 10_000;

pub struct Row {
    pub name: String,
    pub schema: PathBuf,
    /// Whether xmllint understands the schema.
    pub has_peer: bool,
    /// Whether good and bad records are written to files.
    pub sorts: bool,
    source: Source,
}

enum Source {
    Generated(Feed),
    SmallFiles(Feed),
    Inflated { document: PathBuf, record: String, fresh: Option<String> },
}

/// The documents of a row, written out.
pub struct Workload {
    pub files: Vec<PathBuf>,
    pub bytes: u64,
    pub violations: u64,
}

pub fn rows(options: &Options) -> Vec<Row> {
    let generated = [
        ("orders", "orders.xsd", Source::Generated(Feed::Orders)),
        ("articles", "articles.xsd", Source::Generated(Feed::Articles)),
        ("points", "points.xsd", Source::Generated(Feed::Points)),
        ("keys", "keys.xsd", Source::Generated(Feed::Keys)),
        ("orders-prefixed", "orders.xsd", Source::Generated(Feed::OrdersPrefixed)),
        ("orders-crlf", "orders.xsd", Source::Generated(Feed::OrdersCrlf)),
        ("orders-one-line", "orders.xsd", Source::Generated(Feed::OrdersOneLine)),
        ("orders-redeclared", "orders.xsd", Source::Generated(Feed::OrdersRedeclared)),
        ("orders-invalid", "orders.xsd", Source::Generated(Feed::OrdersInvalid)),
        ("orders-sorted", "orders.xsd", Source::Generated(Feed::OrdersSpoilt)),
        ("orders-keyed", "orders-keyed.xsd", Source::Generated(Feed::Orders)),
        ("orders-assert", "orders-assert.xsd", Source::Generated(Feed::Orders)),
        ("orders-xcheck", "orders.xcheck.xml", Source::Generated(Feed::Orders)),
        ("small-files", "orders.xsd", Source::SmallFiles(Feed::Orders)),
    ];
    let generated = generated.into_iter().map(|(name, schema, source)| Row {
        name: name.to_owned(),
        schema: schema_path(schema),
        has_peer: !matches!(name, "orders-assert" | "orders-xcheck" | "orders-sorted"),
        sorts: name == "orders-sorted",
        source,
    });
    let inflated = options.inflate.iter().map(|words| {
        let document = PathBuf::from(&words[1]);
        let name = document.iter().rev().take(2).collect::<Vec<_>>().into_iter().rev().collect::<PathBuf>();
        let source = Source::Inflated { document, record: words[2].clone(), fresh: words.get(3).cloned() };
        Row {
            name: name.display().to_string(),
            schema: words[0].clone().into(),
            has_peer: true,
            sorts: false,
            source,
        }
    });
    generated.chain(inflated).collect()
}

pub fn schema_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/schemas").join(name)
}

impl Row {
    pub fn write(&self, folder: &Path, options: &Options) -> Result<Workload> {
        let bytes = options.bytes();
        let count = match self.source {
            Source::SmallFiles(_) => (bytes / SMALL_FILE).clamp(2, MOST_SMALL_FILES),
            _ => 1,
        };
        let files: Vec<PathBuf> = (0..count).map(|number| folder.join(format!("{number}.xml"))).collect();
        let create = |path| File::create(path).map(BufWriter::new);
        let mut violations = 0;
        match &self.source {
            Source::Generated(feed) | Source::SmallFiles(feed) => {
                let mut generator = Generator::new(*feed, options.seed);
                for file in &files {
                    violations +=
                        generator.write(if count == 1 { bytes } else { SMALL_FILE }, &mut create(file)?)?;
                }
            }
            Source::Inflated { document, record, fresh } => {
                let document =
                    fs::read(document).map_err(|error| format!("{}: {error}", document.display()))?;
                inflate(&document, record, fresh.as_deref(), bytes, &mut create(&files[0])?)?;
            }
        }
        let bytes = files.iter().map(|file| Ok(fs::metadata(file)?.len())).sum::<Result<_>>()?;
        Ok(Workload { files, bytes, violations })
    }
}

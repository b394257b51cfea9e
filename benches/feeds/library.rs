//! Measurements made inside this process: the library as embedders use it, and bare quick-xml.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use quick_xml::events::Event as Token;
use xcheck_stream::{
    Checked, Config, Counter, Counters, Event, FeedItem, PullProvider, Schema, TypedEvent, Validator,
    XmlSource,
};

use crate::generate::{Feed, Generator};
use crate::run::{Sample, Series};
use crate::table::{Figure, Table};
use crate::workload::{self, Workload};
use crate::{Bench, Result};

/// Reads a feed of orders, and gives the number of valid ones. A violation is an error.
type Reading = fn(&Schema, &[u8]) -> Result<usize>;

/// Each with the least speed that it should have, relative to quick-xml.
const READINGS: [(&str, Reading, Option<f64>); 3] =
    [("library-pull", pull, Some(1.0)), ("library-events", events, None), ("library-records", records, None)];

pub fn names() -> [&'static str; 3] {
    READINGS.map(|(name, ..)| name)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let options = &bench.options;
    let mut table = Table::new(["Library", "MB", "MB/s", "quick-xml MB/s", "Ratio", "Target"]);
    for (name, reading, target) in READINGS.into_iter().filter(|(name, ..)| options.wants(name)) {
        let schema = Schema::from_file(workload::schema_path("orders.xsd"))?;
        let mut feed = Vec::new();
        Generator::new(Feed::Orders, options.seed).write(options.bytes(), &mut feed)?;
        let orders = memchr::memmem::find_iter(&feed, "<order ").count();
        let (mut ours, mut bare) = (Series::default(), Series::default());
        for _ in 0..options.rounds.get() {
            ours.push(timed(|| match reading(&schema, &feed)? {
                found if found == orders => Ok(()),
                found => Err(format!("{name} found {found} valid orders, not {orders}").into()),
            })?);
            bare.push(timed(|| read_with_quick_xml(&feed))?);
        }
        let bytes = feed.len() as u64;
        let (size, ours, bare) = (Figure::megabytes(bytes), ours.speed(bytes), bare.speed(bytes));
        table.print([&name, &size, &ours, &bare, &ours.over(bare), &Figure::target(target)]);
    }
    Ok(())
}

fn pull(schema: &Schema, feed: &[u8]) -> Result<usize> {
    let mut validator = Validator::new(schema, XmlSource::new(feed));
    let (mut depth, mut orders) = (0, 0);
    loop {
        let event = validator.next()?;
        if let Some(violation) = validator.take_violation() {
            return Err(violation.into());
        }
        match event {
            Event::StartElement => depth += 1,
            Event::EndElement => (depth, orders) = (depth - 1, orders + usize::from(depth == 2)),
            Event::EndOfInput => return Ok(orders),
            _ => {}
        }
    }
}

fn events(schema: &Schema, feed: &[u8]) -> Result<usize> {
    schema.events(feed).try_fold(0, |orders, item| match black_box(item?) {
        Checked::Violation(violation) => Err(violation.into()),
        Checked::Event(TypedEvent::End { name, .. }) if name.local() == "order" => Ok(orders + 1),
        Checked::Event(_) => Ok(orders),
    })
}

fn records(schema: &Schema, feed: &[u8]) -> Result<usize> {
    schema.records(feed).try_fold(0, |orders, item| match black_box(item?) {
        FeedItem::Violation(violation) => Err(violation.into()),
        FeedItem::Record(record) if record.is_valid() => Ok(orders + 1),
        _ => Ok(orders),
    })
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<Sample> {
    let started = Instant::now();
    work()?;
    Ok(Sample { seconds: started.elapsed().as_secs_f64(), peak_mebibytes: None })
}

/// Times quick-xml on documents that are already in memory.
pub fn quick_xml_pass(work: &Workload) -> Result<Sample> {
    let documents = work.files.iter().map(fs::read).collect::<Result<Vec<_>, _>>()?;
    timed(|| documents.iter().try_for_each(|document| read_with_quick_xml(document)))
}

/// The slice `Reader` over every token and attribute. It resolves no namespaces or references, and
/// does not check all of well-formedness.
fn read_with_quick_xml(document: &[u8]) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(document);
    loop {
        match reader.read_event()? {
            Token::Start(tag) | Token::Empty(tag) => {
                for attribute in tag.attributes() {
                    black_box(attribute?);
                }
            }
            Token::Eof => return Ok(()),
            token => drop(black_box(token)),
        }
    }
}

/// The percentage of a document's bytes that are checked without events. They are counted in UTF-8, so
/// a document in another encoding has none.
pub fn matcher_share(schema: &Path, document: &Path, catalog: Option<&Path>) -> Result<Option<f64>> {
    let Ok(document) = String::from_utf8(fs::read(document)?) else { return Ok(None) };
    let builder = Schema::builder().file(schema);
    let schema = catalog.into_iter().fold(builder, |builder, catalog| builder.catalog(catalog)).build()?;
    let counters = Counters::default();
    let config = Config::default().with_counters(&counters);
    schema.validate_with(document.as_bytes(), &config).try_for_each(|violation| violation.map(drop))?;
    Ok(Some(100.0 * counters.get(Counter::BytesWithoutEvents) as f64 / document.len() as f64))
}

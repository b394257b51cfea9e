//! The table of records as JSON lines and of salvage, against xmllint merely validating the sound feed.

use std::fs;

use crate::generate::Feed;
use crate::run::Series;
use crate::table::{Figure, Table};
use crate::workload::{Row, Workload};
use crate::{Bench, Part, Result};

/// One record in so many is damaged.
const DAMAGED: usize = 10_000;

struct Conversion {
    name: &'static str,
    feed: Feed,
    has_schema: bool,
    salvages: bool,
    target: Option<f64>,
}

const fn row(name: &'static str, feed: Feed) -> Conversion {
    Conversion { name, feed, has_schema: true, salvages: false, target: None }
}

const ROWS: [Conversion; 5] = [
    Conversion { target: Some(5.0), ..row("jsonl-orders", Feed::Orders) },
    row("jsonl-articles", Feed::Articles),
    row("jsonl-points", Feed::Points),
    Conversion { has_schema: false, ..row("jsonl-no-schema", Feed::Orders) },
    Conversion { salvages: true, ..row("jsonl-salvage", Feed::Orders) },
];

pub fn names() -> [&'static str; 5] {
    ROWS.map(|row| row.name)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let mut table = Table::new([
        "JSON lines",
        "MB",
        "JSON MB",
        "MB/s",
        "MiB",
        "xmllint MB/s",
        "Ratio",
        "Target",
        "2 threads MB/s",
    ]);
    for row in ROWS.iter().filter(|row| bench.options.wants(row.name)) {
        row.measure(bench, &mut table).map_err(|error| format!("{}: {error}", row.name))?;
    }
    Ok(())
}

/// Writes a copy of an `orders` feed in which records have a bare `&` or lack their end tag by turns,
/// and gives how many.
fn write_damaged(work: &Workload, name: &str) -> Result<u64> {
    let (text, mut damaged, mut count) = (fs::read_to_string(&work.files[0])?, String::new(), 0);
    for (index, record) in text.split_inclusive("</order>").enumerate() {
        let Some(open) = record.strip_suffix("</order>").filter(|_| index % DAMAGED == 1) else {
            damaged += record;
            continue;
        };
        count += 1;
        damaged.extend([open, if count % 2 == 0 { "" } else { "&</order>" }]);
    }
    fs::write(work.path(name), damaged)?;
    Ok(count)
}

impl Conversion {
    fn measure(&self, bench: &Bench, table: &mut Table<9>) -> Result<()> {
        let (options, stopwatch) = (&bench.options, &bench.stopwatch);
        let work = Row::generated(self.name, self.feed).write(options)?;
        let (lines, damaged) =
            (work.path("good.jsonl"), if self.salvages { write_damaged(&work, "damaged.xml")? } else { 0 });
        let program = |threads: &str| {
            let mut program = bench.program().args(["--threads", threads, "--jsonl"]).args([&lines]);
            if self.has_schema {
                program = program.args(["--schema"]).args([&work.schema]);
            }
            match self.salvages {
                true => program.args(["--salvage"]).args([work.path("broken.txt"), work.path("damaged.xml")]),
                false => program.args(&work.files),
            }
            .finding(damaged, ": error[", 1)
            .saying(" good record", 1)
        };
        let [mut ours, mut peer, mut shared] = [(); 3].map(|()| Series::default());
        for _ in 0..options.rounds.get() {
            ours.push(stopwatch.time(&[&program("1")])?);
            if options.includes(Part::Peer) {
                peer.push(stopwatch.time(&[&bench.peer(&work.schema).args(&work.files)])?);
            }
            if options.includes(Part::Threads) {
                shared.push(stopwatch.time(&[&program("2")])?);
            }
        }
        table.print([
            &self.name,
            &Figure::megabytes(work.bytes),
            &Figure::megabytes(fs::metadata(&lines)?.len()),
            &ours.speed(work.bytes),
            &ours.peak_mebibytes(),
            &peer.speed(work.bytes),
            &ours.speed(work.bytes).over(peer.speed(work.bytes)),
            &Figure::target(self.target),
            &shared.speed(work.bytes),
        ]);
        Ok(())
    }
}

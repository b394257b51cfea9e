//! Takes the measurements of each row in turn, round after round, and prints them.

use std::fs::{self, File};
use std::path::Path;

use crate::generate::{Feed, Generator};
use crate::run::{Invocation, Series, Stopwatch};
use crate::workload::{self, Row};
use crate::{Options, Part, Result, yardstick};

const FEED_COLUMNS: [&str; 13] = [
    "Feed",
    "MB/s",
    "MiB",
    "xmllint MB/s",
    "xmllint MiB",
    "Ratio",
    "% of plain",
    "Well-formed MB/s",
    "quick-xml MB/s",
    "Lane %",
    "2 threads MB/s",
    "2 threads MiB",
    "% of 2 processes",
];
const START_COLUMNS: [&str; 4] = ["Start-up", "ms", "xmllint ms", "Ratio"];
/// xmllint's exit status for an invalid document.
const PEER_INVALID: i32 = 3;
/// Runs of a millisecond vary more than long ones, so each round has this many.
const SHORT_RUNS: usize = 20;

pub fn print(options: &Options) -> Result<()> {
    let bench = Bench { options, stopwatch: Stopwatch::new(options.catalog.as_deref())? };
    let (rows, others): (Vec<_>, Vec<_>) =
        workload::rows(options).into_iter().partition(|row| options.wants(&row.name));
    let has_start_rows =
        options.wants("start-up") || (options.wants("compile") && !options.compile.is_empty());
    if rows.is_empty() && !has_start_rows {
        let names: Vec<String> = others.into_iter().map(|row| row.name).collect();
        return Err(format!("no such row; there are {}, start-up and compile", names.join(", ")).into());
    }
    if !rows.is_empty() {
        print_heading(&FEED_COLUMNS);
        rows.iter().try_for_each(|row| bench.feed(row).map_err(|error| format!("{}: {error}", row.name)))?;
    }
    if has_start_rows {
        print_heading(&START_COLUMNS);
        bench.start_up()?;
    }
    Ok(())
}

struct Bench<'a> {
    options: &'a Options,
    stopwatch: Stopwatch,
}

impl Bench<'_> {
    fn program(&self) -> Invocation {
        Invocation::new(&self.options.program)
    }

    fn peer(&self, schema: &Path) -> Invocation {
        Invocation::new("xmllint").args(["--nonet", "--noout", "--sax", "--schema"]).args([schema])
    }

    fn feed(&self, row: &Row) -> Result<()> {
        let (options, folder) = (self.options, tempfile::tempdir()?);
        let work = row.write(folder.path(), options)?;
        let [good, bad] = ["good.xml", "bad.xml"].map(|name| folder.path().join(name));
        let outputs = [Path::new("--accept"), &good, Path::new("--reject"), &bad];
        let outputs = if row.sorts { &outputs[..] } else { &[] };
        let on_threads = |threads: &str| {
            let program = self.program().args(["--threads", threads, "--schema"]).args([&row.schema]);
            program.args(outputs).args(&work.files).finding(work.violations, ": error[", 1)
        };
        let peer =
            self.peer(&row.schema).args(&work.files).finding(work.violations, "validity error", PEER_INVALID);
        // The rows that xmllint cannot run are all orders, and are held against plain validation.
        let plain_orders =
            self.program().args(["--threads", "1", "--schema"]).args([workload::schema_path("orders.xsd")]);
        let plain_orders = plain_orders.args(&work.files).finding(work.violations, ": error[", 1);
        let unchecked = self.program().args(["--threads", "1", "--mode", "skip"]).args(&work.files);

        let [mut one, mut xmllint, mut well_formed, mut quick_xml, mut two, mut apart, mut plain] =
            [(); 7].map(|()| Series::default());
        for _ in 0..options.rounds.get() {
            one.push(self.stopwatch.time(&on_threads("1"), 1)?);
            if options.includes(Part::Peer) && row.has_peer {
                xmllint.push(self.stopwatch.time(&peer, 1)?);
            }
            if !row.has_peer {
                plain.push(self.stopwatch.time(&plain_orders, 1)?);
            }
            if options.includes(Part::Yardsticks) {
                well_formed.push(self.stopwatch.time(&unchecked, 1)?);
                quick_xml.push(yardstick::quick_xml_pass(&work.files)?);
            }
            if options.includes(Part::Threads) {
                two.push(self.stopwatch.time(&on_threads("2"), 1)?);
                apart.push(self.stopwatch.time(&on_threads("1"), 2)?);
            }
        }
        let lane =
            options.includes(Part::Yardsticks).then(|| yardstick::lane_share(&work.files)).transpose()?;
        let speed = |series: &Series| (series.seconds().map(|seconds| work.bytes as f64 / 1e6 / seconds), 0);
        let peak = |series: &Series| (series.peak_mebibytes(), 1);
        // Two processes get through twice the bytes.
        let efficiency = (ratio(&apart, &two).map(|ratio| 100.0 * ratio / 2.0), 0);
        let figures = [
            speed(&one),
            peak(&one),
            speed(&xmllint),
            peak(&xmllint),
            (ratio(&xmllint, &one), 1),
            (ratio(&plain, &one).map(|ratio| 100.0 * ratio), 0),
            speed(&well_formed),
            speed(&quick_xml),
            (lane, 1),
            speed(&two),
            peak(&two),
            efficiency,
        ];
        print_row(&FEED_COLUMNS, &row.name, &figures);
        Ok(())
    }

    fn start_up(&self) -> Result<()> {
        let folder = tempfile::tempdir()?;
        let document = folder.path().join("document.xml");
        if self.options.wants("start-up") {
            Generator::new(Feed::Orders, self.options.seed).write(1, &mut File::create(&document)?)?;
            let schema = workload::schema_path("orders.xsd");
            let version = Invocation::new("xmllint").args(["--nonet", "--version"]);
            self.race("--version", &self.program().args(["--version"]), &version, SHORT_RUNS)?;
            let program = self.program().args(["--schema"]).args([&schema, &document]);
            self.race("one order", &program, &self.peer(&schema).args([&document]), SHORT_RUNS)?;
        }
        // xmllint cannot compile alone, so it gets a document that it rejects at the first tag.
        fs::write(&document, "<undeclared/>")?;
        for schema in self.options.compile.iter().filter(|_| self.options.wants("compile")) {
            let program = self.program().args(["--check-schema", "--schema"]).args([schema]);
            let peer = self.peer(schema).args([&document]).ending_with(PEER_INVALID);
            self.race(&schema.file_name().unwrap_or_default().to_string_lossy(), &program, &peer, 1)?;
        }
        Ok(())
    }

    fn race(&self, name: &str, program: &Invocation, peer: &Invocation, runs: usize) -> Result<()> {
        let (mut ours, mut xmllint) = (Series::default(), Series::default());
        for _ in 0..self.options.rounds.get() * runs {
            ours.push(self.stopwatch.time(program, 1)?);
            if self.options.includes(Part::Peer) {
                xmllint.push(self.stopwatch.time(peer, 1)?);
            }
        }
        let milliseconds = |series: &Series| (series.seconds().map(|seconds| seconds * 1000.0), 1);
        print_row(
            &START_COLUMNS,
            name,
            &[milliseconds(&ours), milliseconds(&xmllint), (ratio(&xmllint, &ours), 1)],
        );
        Ok(())
    }
}

/// How many times as long as `fast` that `slow` took.
fn ratio(slow: &Series, fast: &Series) -> Option<f64> {
    Some(slow.seconds()? / fast.seconds()?)
}

fn print_heading(columns: &[&str]) {
    println!();
    print_cells(columns, columns[0], columns[1..].iter().map(|&column| column.to_owned()));
    print_cells(columns, "---", columns[1..].iter().map(|_| "---:".to_owned()));
}

/// Each figure comes with its number of decimal places.
fn print_row(columns: &[&str], name: &str, figures: &[(Option<f64>, usize)]) {
    let shown = |&(figure, places): &(Option<f64>, usize)| {
        figure.map_or(String::new(), |figure| format!("{figure:.places$}"))
    };
    print_cells(columns, name, figures.iter().map(shown));
}

fn print_cells(columns: &[&str], first: &str, rest: impl Iterator<Item = String>) {
    let cells = rest.zip(&columns[1..]).map(|(cell, column)| format!(" {cell:>0$} |", column.len().max(6)));
    println!("| {first:<24} |{}", cells.collect::<String>());
}

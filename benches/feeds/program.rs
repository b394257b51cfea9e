//! The tables of the program on plain feeds: on one thread, in instructions, and on two threads.

use std::fs;
use std::path::Path;

use crate::generate::Feed;
use crate::run::{self, Invocation, Series};
use crate::table::{Figure, Table};
use crate::workload::{self, Baseline, Row, Workload};
use crate::{Bench, Part, Result, library};

/// The row whose instructions are counted, and the most that a byte should take.
const COUNTED: (&str, f64) = ("orders", 6.5);

pub fn on_one_thread(bench: &Bench, rows: &[Row]) -> Result<()> {
    let mut table = Table::new([
        "One thread",
        "MB",
        "MB/s",
        "MiB",
        "Against",
        "Its MB/s",
        "Its MiB",
        "Ratio",
        "Target",
        "Matcher %",
        "Well-formed MB/s",
        "quick-xml MB/s",
    ]);
    each_trial(bench, rows.iter(), |trial| trial.on_one_thread(&mut table))
}

pub fn in_instructions(bench: &Bench, rows: &[Row]) -> Result<()> {
    let mut table = Table::new(["Instructions", "MB", "A byte", "At most"]);
    let rows = rows.iter().filter(|row| row.name == COUNTED.0 && bench.options.includes(Part::Yardsticks));
    let rows = rows.filter(|_| run::is_installed("valgrind", "the count of instructions"));
    each_trial(bench, rows, |trial| trial.in_instructions(&mut table))
}

pub fn on_two_threads(bench: &Bench, rows: &[Row]) -> Result<()> {
    let mut table =
        Table::new(["Two threads", "MB", "MB/s", "MiB", "2 processes MB/s", "% of that", "Target"]);
    let rows = rows.iter().filter(|row| row.is_shared && bench.options.includes(Part::Threads));
    each_trial(bench, rows, |trial| trial.on_two_threads(&mut table))
}

fn each_trial<'a>(
    bench: &Bench,
    mut rows: impl Iterator<Item = &'a Row>,
    mut measure: impl FnMut(&Trial) -> Result<()>,
) -> Result<()> {
    rows.try_for_each(|row| {
        let outcome = row.write(&bench.options).and_then(|work| measure(&Trial { bench, row, work }));
        outcome.map_err(|error| format!("{}: {error}", row.name).into())
    })
}

/// A row whose documents are written.
struct Trial<'a> {
    bench: &'a Bench,
    row: &'a Row,
    work: Workload,
}

impl Trial<'_> {
    fn reading(&self, threads: &str) -> Invocation {
        let program = self.bench.program().args(["--threads", threads]);
        match &self.work.sequence {
            Some(sequence) => program.args(["--sequence"]).args([sequence]),
            None => program.args(&self.work.files),
        }
    }

    fn validation(&self, schema: &Path, threads: &str) -> Invocation {
        let Workload { violations, files, .. } = &self.work;
        let program = self.reading(threads).args(["--schema"]).args([schema]);
        let verdict = if *violations == 0 { ": valid" } else { ": invalid" };
        program.finding(*violations, ": error[", 1).saying(verdict, files.len() as u64)
    }

    /// What the row is about. Processes that run side by side have different `outputs`.
    fn subject(&self, threads: &str, outputs: &str) -> Invocation {
        let program = self.validation(&self.work.schema, threads);
        let output =
            |flag| format!("--{flag}={}", self.work.path(&format!("{outputs}-{flag}.xml")).display());
        if self.row.sorts { program.args(["accept", "reject"].map(output)) } else { program }
    }

    fn peer(&self, work: &Workload) -> Invocation {
        let peer = self.bench.peer(&work.schema).args(&work.files);
        peer.finding(work.violations, "validity error", Bench::PEER_INVALID)
    }

    /// The command with which the row is compared, and the bytes that it reads.
    fn baseline(&self, baseline: Baseline, orders: Option<&Workload>) -> (Invocation, u64) {
        let work = orders.filter(|_| baseline == Baseline::XmllintOnOrders).unwrap_or(&self.work);
        let invocation = match baseline {
            Baseline::Xmllint | Baseline::XmllintOnOrders => self.peer(work),
            Baseline::OrdersXsd => self.validation(&workload::schema_path("orders.xsd"), "1"),
            Baseline::NoShortcuts => self.validation(&work.schema, "1").args(["--no-shortcuts"]),
        };
        (invocation, work.bytes)
    }

    fn on_one_thread(&self, table: &mut Table<12>) -> Result<()> {
        let (Bench { options, stopwatch }, work) = (self.bench, &self.work);
        let needs_orders = self.row.baselines.iter().any(|&(kind, _)| kind == Baseline::XmllintOnOrders);
        let orders =
            needs_orders.then(|| Row::generated("orders", Feed::Orders).write(options)).transpose()?;
        let baselines =
            self.row.baselines.iter().map(|&(kind, target)| {
                (kind, target, self.baseline(kind, orders.as_ref()), Series::default())
            });
        let mut baselines: Vec<_> = baselines.collect();
        let has_yardsticks = options.includes(Part::Yardsticks);

        let [mut ours, mut well_formed, mut quick_xml] = [(); 3].map(|()| Series::default());
        for _ in 0..options.rounds.get() {
            ours.push(stopwatch.time(&[&self.subject("1", "first")])?);
            for (kind, _, (invocation, _), series) in &mut baselines {
                if options.includes(Part::Peer) || !kind.is_peer() {
                    series.push(stopwatch.time(&[invocation])?);
                }
            }
            if has_yardsticks && self.row.is_parsed_alone {
                well_formed.push(stopwatch.time(&[&self.reading("1").args(["--mode", "skip"])])?);
                quick_xml.push(library::quick_xml_pass(work)?);
            }
        }
        let share = match &work.files[..] {
            [document] if has_yardsticks && !self.row.sorts => {
                library::matcher_share(&work.schema, document, options.catalog.as_deref())?
            }
            _ => None,
        };
        let mut yardsticks =
            [Figure::new(share, 1), well_formed.speed(work.bytes), quick_xml.speed(work.bytes)];
        for (kind, target, (_, bytes), series) in baselines {
            let [share, well_formed, quick_xml] = std::mem::replace(&mut yardsticks, [Figure::BLANK; 3]);
            table.print([
                &self.row.name,
                &Figure::megabytes(work.bytes),
                &ours.speed(work.bytes),
                &ours.peak_mebibytes(),
                &kind.label(),
                &series.speed(bytes),
                &series.peak_mebibytes(),
                &ours.speed(work.bytes).over(series.speed(bytes)),
                &Figure::target(target),
                &share,
                &well_formed,
                &quick_xml,
            ]);
        }
        Ok(())
    }

    /// Virtual machines seldom offer the processor's counters, so cachegrind counts.
    fn in_instructions(&self, table: &mut Table<4>) -> Result<()> {
        let counts = self.work.path("cachegrind.out");
        let cachegrind = Invocation::new("valgrind").args(["--tool=cachegrind", "--cache-sim=no"]);
        let cachegrind = cachegrind.args([format!("--cachegrind-out-file={}", counts.display())]);
        self.bench.stopwatch.time(&[&self.subject("1", "first").under(cachegrind)])?;
        let counts = fs::read_to_string(counts)?;
        let total = counts.lines().find_map(|line| line.strip_prefix("summary: "));
        let total: f64 = total.ok_or("cachegrind wrote no summary")?.trim().parse()?;
        let each = Figure::new(Some(total / self.work.bytes as f64), 2);
        table.print([
            &self.row.name,
            &Figure::megabytes(self.work.bytes),
            &each,
            &Figure::target(Some(COUNTED.1)),
        ]);
        Ok(())
    }

    fn on_two_threads(&self, table: &mut Table<7>) -> Result<()> {
        let (Bench { options, stopwatch }, bytes) = (self.bench, self.work.bytes);
        let (mut threads, mut processes) = (Series::default(), Series::default());
        for _ in 0..options.rounds.get() {
            threads.push(stopwatch.time(&[&self.subject("2", "first")])?);
            processes.push(stopwatch.time(&[&self.subject("1", "first"), &self.subject("1", "second")])?);
        }
        let (together, apart) = (threads.speed(bytes), processes.speed(2 * bytes));
        table.print([
            &self.row.name,
            &Figure::megabytes(bytes),
            &together,
            &threads.peak_mebibytes(),
            &apart,
            &together.percent_of(apart),
            &Figure::target(self.row.shared_target),
        ]);
        Ok(())
    }
}

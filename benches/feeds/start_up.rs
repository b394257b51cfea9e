//! The table of start-up times.

use std::fs::{self, File};

use crate::generate::{Feed, Generator};
use crate::run::{Invocation, Series};
use crate::table::{Figure, Table};
use crate::{Bench, Options, Part, Result, workload};

/// Runs of a millisecond vary more than long ones, so each round has this many.
const SHORT_RUNS: usize = 20;

pub fn names(options: &Options) -> Vec<&'static str> {
    if options.compile.is_empty() { vec!["start-up"] } else { vec!["start-up", "compile"] }
}

pub fn measure(bench: &Bench) -> Result<()> {
    let (options, folder) = (&bench.options, tempfile::tempdir()?);
    let mut table = Table::new(["Start-up", "ms", "xmllint ms", "Ratio"]);
    let mut race = |name: &str, program: Invocation, peer: Invocation, runs: usize| -> Result<()> {
        let (mut ours, mut xmllint) = (Series::default(), Series::default());
        for _ in 0..options.rounds.get() * runs {
            ours.push(bench.stopwatch.time(&[&program])?);
            if options.includes(Part::Peer) {
                xmllint.push(bench.stopwatch.time(&[&peer])?);
            }
        }
        let [ours, xmllint] =
            [ours, xmllint].map(|series| Figure::new(series.seconds().map(|seconds| seconds * 1000.0), 1));
        table.print([&name, &ours, &xmllint, &xmllint.over(ours)]);
        Ok(())
    };
    let document = folder.path().join("document.xml");
    if options.wants("start-up") {
        Generator::new(Feed::Orders, options.seed).write(1, &mut File::create(&document)?)?;
        let schema = workload::schema_path("orders.xsd");
        let version = Invocation::new("xmllint").args(["--nonet", "--version"]);
        race("--version", bench.program().args(["--version"]), version, SHORT_RUNS)?;
        let program = bench.program().args(["--schema"]).args([&schema, &document]);
        race("one order", program, bench.peer(&schema).args([&document]), SHORT_RUNS)?;
    }
    // xmllint cannot compile alone, so it gets a document that it rejects at the first tag.
    fs::write(&document, "<undeclared/>")?;
    for schema in options.compile.iter().filter(|_| options.wants("compile")) {
        let program = bench.program().args(["--check-schema", "--schema"]).args([schema]);
        let peer = bench.peer(schema).args([&document]).ending_with(Bench::PEER_INVALID);
        race(&schema.file_name().unwrap_or_default().to_string_lossy(), program, peer, 1)?;
    }
    Ok(())
}

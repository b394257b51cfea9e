//! The table of archives: the program unpacking for itself, against the fastest tool piped into it.

use std::fs::{self, File};
use std::io::BufWriter;

use crate::generate::{Feed, Generator};
use crate::run::{self, Invocation, Series};
use crate::table::{Figure, Table};
use crate::{Bench, Result, workload};

/// The percentage of the pipe's speed that the program should reach.
const TARGET: f64 = 90.0;

struct Archive {
    name: &'static str,
    /// Command lines from standard input to standard output.
    pack: &'static str,
    unpack: &'static str,
    /// The part of the chosen size, less than all where packing is slow.
    scale: f64,
}

const ARCHIVES: [Archive; 8] = [
    Archive { name: "archive-gzip", pack: "gzip", unpack: "igzip -dc", scale: 1.0 },
    Archive { name: "archive-zip", pack: "zip -q", unpack: "unzip -p", scale: 1.0 },
    Archive { name: "archive-zstd", pack: "zstd -q", unpack: "zstd -dc", scale: 1.0 },
    Archive { name: "archive-zstd-frames", pack: "pzstd -q", unpack: "zstd -dc", scale: 1.0 },
    Archive { name: "archive-bzip2", pack: "bzip2", unpack: "lbzip2 -dc", scale: 0.5 },
    // As pbzip2 and Wikipedia's dumps have it.
    Archive {
        name: "archive-bzip2-streams",
        pack: "split --bytes=900000 --filter=bzip2",
        unpack: "lbzip2 -dc",
        scale: 0.5,
    },
    Archive { name: "archive-xz", pack: "xz -T1", unpack: "xz -T0 -dc", scale: 0.25 },
    Archive { name: "archive-xz-blocks", pack: "xz -T0", unpack: "xz -T0 -dc", scale: 1.0 },
];

pub fn names() -> [&'static str; 8] {
    ARCHIVES.map(|archive| archive.name)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let mut table = Table::new([
        "Archive",
        "MB",
        "Packed MB",
        "MB/s",
        "MiB",
        "Against",
        "Its MB/s",
        "% of that",
        "Target",
    ]);
    for archive in ARCHIVES.iter().filter(|archive| bench.options.wants(archive.name)) {
        archive.measure(bench, &mut table).map_err(|error| format!("{}: {error}", archive.name))?;
    }
    Ok(())
}

impl Archive {
    fn measure(&self, bench: &Bench, table: &mut Table<9>) -> Result<()> {
        let [pack, unpack] = [self.pack, self.unpack].map(|line| line.split(' ').collect::<Vec<_>>());
        if ![pack[0], unpack[0]].iter().all(|tool| run::is_installed(tool, self.name)) {
            return Ok(());
        }
        let (options, folder) = (&bench.options, tempfile::tempdir()?);
        // igzip reads no file of another ending. The other tools, and the program, ignore the name.
        let (plain, packed) = (folder.path().join("feed.xml"), folder.path().join("feed.gz"));
        let bytes = (options.bytes() as f64 * self.scale) as u64;
        Generator::new(Feed::Orders, options.seed)
            .write(bytes, &mut BufWriter::new(File::create(&plain)?))?;
        if !run::command(&pack).stdin(File::open(&plain)?).stdout(File::create(&packed)?).status()?.success()
        {
            return Err(format!("{} failed", self.pack).into());
        }

        let schema = workload::schema_path("orders.xsd");
        let program = || bench.program().args(["--schema"]).args([&schema]).saying(": valid", 1);
        let piped = || program().piped_from(Invocation::new(unpack[0]).args(&unpack[1..]).args([&packed]));
        let invocations = [program().args([&packed]), piped(), piped().args(["--threads", "1"])];
        let mut series = [(); 3].map(|()| Series::default());
        for _ in 0..options.rounds.get() {
            for (invocation, series) in invocations.iter().zip(&mut series) {
                series.push(bench.stopwatch.time(&[invocation])?);
            }
        }
        // Behind a pipe, the program may be faster on one thread than on all.
        let [ours, on_all, on_one] = series;
        let pipe = if on_all.seconds() < on_one.seconds() { on_all } else { on_one };
        let bytes = fs::metadata(&plain)?.len();
        table.print([
            &self.name,
            &Figure::megabytes(bytes),
            &Figure::megabytes(fs::metadata(&packed)?.len()),
            &ours.speed(bytes),
            &ours.peak_mebibytes(),
            &self.unpack,
            &pipe.speed(bytes),
            &ours.speed(bytes).percent_of(pipe.speed(bytes)),
            &Figure::target(Some(TARGET)),
        ]);
        Ok(())
    }
}

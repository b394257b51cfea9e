//! Times the program beside xmllint in alternating runs; see `docs/performance.md`.

mod archives;
mod dtds;
mod generate;
mod inflate;
mod library;
mod members;
mod program;
mod published;
mod records;
mod rules;
mod run;
mod shapes;
mod start_up;
mod table;
mod workload;

use std::io::{self, BufWriter};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum};

use generate::{Feed, Generator};
use run::{Invocation, Stopwatch};

type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// Times xcheck-stream beside xmllint, checks every verdict, and prints Markdown tables
#[derive(Parser)]
#[command(name = "cargo bench --bench feeds --")]
struct Options {
    /// The rows to run, all by default; a * at the end of a name stands for any ending
    rows: Vec<String>,

    /// The size of each feed
    #[arg(long, default_value = "100")]
    megabytes: f64,

    /// Alternating runs of each program; the median counts
    #[arg(long, default_value = "3")]
    rounds: NonZeroUsize,

    /// Measurements to leave out
    #[arg(long, value_delimiter = ',')]
    skip: Vec<Part>,

    /// Add a row that repeats the RECORD elements of a DOCUMENT, with the copy's number after each
    /// match of the regular expression FRESH; repeatable. With the word DOCTYPE as SCHEMA, the
    /// document is validated against its own DTD, in the rows "dtd-inflated".
    #[arg(long = "inflate", id = "inflate", num_args = 3..=4, value_names = ["SCHEMA", "DOCUMENT", "RECORD", "FRESH"])]
    inflate_words: Vec<String>,

    #[arg(skip)]
    inflate: Vec<Vec<String>>,

    #[arg(skip)]
    inflate_by_doctype: Vec<Vec<String>>,

    /// Add to the rows "dtd-start-up" the time that this document takes with its DTD; repeatable
    #[arg(long, value_name = "DOCUMENT")]
    dtd_start_up: Vec<PathBuf>,

    /// Add a row "compile" for the time that this schema takes to compile; repeatable
    #[arg(long, value_name = "SCHEMA")]
    compile: Vec<PathBuf>,

    #[command(flatten)]
    rules: rules::Options,

    /// An XML catalog for both programs
    #[arg(long, value_name = "FILE")]
    catalog: Option<PathBuf>,

    /// The program to time
    #[arg(long, value_name = "FILE", default_value = env!("CARGO_BIN_EXE_xcheck-stream"), hide_default_value = true)]
    program: PathBuf,

    /// Write this feed to standard output, and time nothing
    #[arg(long, value_name = "FEED")]
    write: Option<Feed>,

    /// The seed of the generated feeds
    #[arg(long, default_value = "1")]
    seed: u64,

    /// Cargo passes this when it runs benchmarks, and not when it only tests that they start
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// xmllint
    Peer,
    /// Well-formedness alone, the quick-xml pass, the matcher's share and the count of instructions
    Yardsticks,
    /// Two threads, and two processes
    Threads,
}

impl Options {
    fn read() -> Result<Self> {
        let matches = Self::command().get_matches();
        let inflate = matches.get_occurrences::<String>("inflate").into_iter().flatten();
        let inflate = inflate.map(|words| words.cloned().collect::<Vec<_>>());
        let (inflate_by_doctype, inflate) = inflate.partition(|words| words[0] == dtds::DOCTYPE);
        Ok(Self { inflate, inflate_by_doctype, ..Self::from_arg_matches(&matches)? })
    }

    fn bytes(&self) -> u64 {
        (self.megabytes * 1e6) as u64
    }

    fn includes(&self, part: Part) -> bool {
        !self.skip.contains(&part)
    }

    fn wants(&self, row: &str) -> bool {
        self.rows.is_empty() || self.rows.iter().any(|wanted| selects(wanted, row))
    }
}

fn selects(wanted: &str, row: &str) -> bool {
    wanted.strip_suffix('*').map_or(wanted == row, |start| row.starts_with(start))
}

/// What every table needs.
struct Bench {
    options: Options,
    stopwatch: Stopwatch,
}

impl Bench {
    /// xmllint's exit status for an invalid document.
    const PEER_INVALID: i32 = 3;

    fn program(&self) -> Invocation {
        Invocation::new(&self.options.program)
    }

    fn peer(&self, schema: &Path) -> Invocation {
        Invocation::new("xmllint").args(["--nonet", "--noout", "--sax", "--schema"]).args([schema])
    }
}

fn main() -> ExitCode {
    match Options::read().and_then(run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut options: Options) -> Result<()> {
    if let Some(feed) = options.write {
        Generator::new(feed, options.seed)
            .write(options.bytes(), &mut BufWriter::new(io::stdout().lock()))?;
        return Ok(());
    }
    if !options.bench {
        // Under `cargo test` the figures would mean nothing, but the verdicts are still checked.
        (options.megabytes, options.rounds) = (0.1, NonZeroUsize::MIN);
    }
    if options.includes(Part::Peer) && !run::is_installed("xmllint", "the comparison with it") {
        options.skip.push(Part::Peer);
    }
    let rows = workload::rows(&options);
    let names = rows.iter().map(|row| row.name.as_str()).chain(archives::names()).chain(library::names());
    let names = names
        .chain(members::names())
        .chain(dtds::names())
        .chain(published::names())
        .chain(records::names())
        .chain(rules::names(&options.rules));
    let names: Vec<&str> = names.chain(start_up::names(&options)).collect();
    if let Some(wanted) = options.rows.iter().find(|wanted| !names.iter().any(|name| selects(wanted, name))) {
        return Err(format!("there is no row {wanted}; there are {}", names.join(", ")).into());
    }
    let rows: Vec<_> = rows.into_iter().filter(|row| options.wants(&row.name)).collect();
    let bench = Bench { stopwatch: Stopwatch::new(options.catalog.as_deref())?, options };
    program::on_one_thread(&bench, &rows)?;
    program::in_instructions(&bench, &rows)?;
    program::on_two_threads(&bench, &rows)?;
    records::measure(&bench)?;
    library::measure(&bench)?;
    archives::measure(&bench)?;
    members::measure(&bench)?;
    dtds::measure(&bench)?;
    published::measure(&bench)?;
    rules::measure(&bench)?;
    start_up::measure(&bench)
}

//! The command-line program. It uses the library's public API and nothing else.
//!
//! `flags.rs` reads the command line, `batch.rs` spreads the documents over the threads, and
//! `document.rs` takes each from its name to its verdict.

mod batch;
mod cleanup;
mod console;
mod destination;
mod document;
mod files;
mod flags;
mod input;
mod json;
mod output;
mod progress;
mod report;
mod schemas;
mod tally;
mod units;
mod verdict;
mod warnings;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use console::{Console, Stream};
use flags::Flags;
use report::Reporter;
use schemas::Schemas;

fn main() -> ExitCode {
    let flags = Flags::read();
    if flags.outputs().any(|(_, destination)| destination.is_replaced()) {
        cleanup::watch_signals();
    }
    let console = Console::open(&flags);
    match flags::manual(&flags) {
        Some(manual) => console.write(Stream::Output, &manual),
        None => run(&flags, console),
    }
    console.close()
}

fn run(flags: &Flags, console: &'static Console) {
    if flags.files.is_empty() && flags.reads_documents() && io::stdin().is_terminal() {
        flags::exit_with_usage();
    }
    let mut reporter = Reporter::new(flags, console, None);
    let schemas = Schemas::new(flags);
    // Hints may supply what the named schemas lack, so with them each document has its own schema.
    if !flags.hints && !flags.schemas.is_empty() {
        let name = flags.schemas[0].to_string_lossy();
        let compiled = schemas.named();
        console.note(compiled.verdict());
        reporter.faults(&name, &compiled);
        if let (Ok(schema), true) = (&compiled.schema, flags.describe) {
            return console.write(Stream::Output, (schema.describe() + "\n").as_bytes());
        }
        if compiled.schema.is_err() || flags.check_schema {
            reporter.close_schema(&name, &compiled);
            return;
        }
    }
    batch::validate_all(flags, &schemas, console);
}

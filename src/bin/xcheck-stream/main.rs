//! The command-line program. It uses the library's public API and nothing else.
//!
//! `flags/` reads the command line, `batch.rs` spreads the documents over the threads, and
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
mod manual;
mod output;
mod progress;
mod report;
mod schemas;
mod tally;
mod turns;
mod units;
mod verdict;
mod warnings;

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::process::ExitCode;

use console::{Console, Stream};
use flags::Flags;
use report::{Reporter, Reports};
use schemas::Schemas;

fn main() -> ExitCode {
    let flags = Flags::read();
    if flags.outputs().any(|(_, destination)| destination.is_replaced()) {
        cleanup::watch_signals();
    }
    let console = Console::open(&flags);
    match manual::text(&flags) {
        Some(manual) => console.write(Stream::Output, &manual),
        None => run(&flags, console),
    }
    console.close()
}

fn run(flags: &Flags, console: &'static Console) {
    if flags.files.is_empty() && flags.reads_documents() && io::stdin().is_terminal() {
        manual::exit_with_usage();
    }
    let (reports, schemas) = (Reports::open(flags, console), Schemas::new(flags));
    if check_schema(flags, &schemas, reports).is_continue() {
        batch::validate_all(flags, &schemas, reports);
    }
    reports.close(flags);
}

/// Reports on the schema that all documents share, if there is one. Breaks if none is to be read.
fn check_schema(flags: &Flags, schemas: &Schemas, reports: &'static Reports) -> ControlFlow<()> {
    let (console, mut reporter) = (reports.console, Reporter::new(flags, reports, None));
    // Hints may supply what the named schemas lack, so with them each document has its own schema.
    if !flags.hints && !flags.schemas.is_empty() {
        let name = flags.schemas[0].to_string_lossy();
        let compiled = schemas.named();
        console.note(compiled.verdict());
        reporter.faults(&name, &compiled);
        if let (Ok(schema), true) = (&compiled.schema, flags.describe) {
            console.write(Stream::Output, (schema.describe() + "\n").as_bytes());
            return ControlFlow::Break(());
        }
        if compiled.schema.is_err() || flags.check_schema {
            reporter.close_schema(&name, &compiled);
            return ControlFlow::Break(());
        }
    }
    ControlFlow::Continue(())
}

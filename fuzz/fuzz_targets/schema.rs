//! No schema makes the compiler panic, overflow its stack or hang, nor the validator after it, whose
//! shortcuts change no result. The input is a schema, then `%%`, then a document.
#![no_main]

use std::io;

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Config, Schema, SchemaDocument, SchemaRequest, Severity, Violation, XsdVersion};

/// Keeps the fuzzer's includes away from the machine's files.
fn no_files(_: &SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>> {
    Err(io::ErrorKind::NotFound.into())
}

/// The document is read twice, since shortcuts follow only moves that have been made before.
fn findings(schema: &Schema, document: &str, fast_lane: bool) -> Vec<Result<Violation, String>> {
    let config = Config::default().with_sequence(true).with_fast_lane(fast_lane);
    let twice = document.repeat(2);
    schema
        .validate_with(twice.as_bytes(), &config)
        .map(|found| found.map_err(|error| error.to_string()))
        .collect()
}

fuzz_target!(|input: &str| {
    let (text, document) = input.split_once("%%").unwrap_or((input, "<a/>"));
    for (version, lenient) in [(XsdVersion::V1_0, false), (XsdVersion::V1_1, true)] {
        let builder = Schema::builder().text("fuzz.xsd", text).resolver(no_files);
        match builder.xsd_version(version).lenient(lenient).build() {
            Ok(schema) => assert_eq!(findings(&schema, document, true), findings(&schema, document, false)),
            Err(error) => assert!(error.faults().iter().any(|fault| fault.severity() == Severity::Error)),
        }
    }
});

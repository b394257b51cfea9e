//! No schema makes the compiler panic, overflow its stack or hang, nor the validator after it. The
//! input is a schema, then `%%`, then a document.
#![no_main]

use std::io;

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Schema, SchemaDocument, SchemaRequest, Severity, XsdVersion};

/// Keeps the fuzzer's includes away from the machine's files.
fn no_files(_: &SchemaRequest<'_>) -> io::Result<Option<SchemaDocument>> {
    Err(io::ErrorKind::NotFound.into())
}

fuzz_target!(|input: &str| {
    let (text, document) = input.split_once("%%").unwrap_or((input, "<a/>"));
    for (version, lenient) in [(XsdVersion::V1_0, false), (XsdVersion::V1_1, true)] {
        let builder = Schema::builder().text("fuzz.xsd", text).resolver(no_files);
        match builder.xsd_version(version).lenient(lenient).build() {
            Ok(schema) => schema.validate(document.as_bytes()).for_each(drop),
            Err(error) => assert!(error.faults().iter().any(|fault| fault.severity() == Severity::Error)),
        }
    }
});

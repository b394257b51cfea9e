//! No Schematron schema makes the compiler or the rules panic, overflow the stack or hang, and streaming
//! changes nothing that fires. The input is the content of a schema, which is tried in both bindings.
#![no_main]

use std::io;

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Config, Limit, Schema, SchemaRequest, Svrl};

const DOCUMENT: &str = r#"<?go now?><r k="1" xml:lang="en" xmlns:p="urn:p"><a n="1.5">x<b k="2">2</b></a><!--note-->
    <a n="-2" xml:id="i"><a><b>3</b></a></a><p:x y="z">free</p:x>text<head><most>2</most></head><a k="1"/></r>"#;

/// The violations in an order of their own, unless a limit was reached.
fn fired(schema: &Schema, config: Config) -> Option<Vec<String>> {
    let config = config.with_warnings(true).with_limit(Limit::XPathSteps, 50_000);
    let (mut report, mut all) = (Svrl::new(schema), Vec::new());
    for violation in schema.validate_with(DOCUMENT.as_bytes(), &config) {
        let violation = violation.ok()?;
        report.add(&violation);
        all.push(format!("{} {violation}", violation.code()));
    }
    report.to_string().parse::<xcheck_stream::Element>().expect("the SVRL is well-formed");
    all.sort_unstable();
    Some(all)
}

fuzz_target!(|input: &str| {
    for binding in ["xslt", "xslt2"] {
        let text = format!(
            r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="{binding}"
                 xmlns:xsl="http://www.w3.org/1999/XSL/Transform">{input}</schema>"#
        );
        let no_files = |_: &SchemaRequest| Err(io::Error::other("no file is read"));
        let Ok(schema) = Schema::builder().text("fuzz.sch", text).resolver(no_files).build() else {
            continue;
        };
        schema.memory_forecast();
        let whole = fired(&schema, Config::default().with_fast_lane(false));
        if let Some((whole, streamed)) = whole.zip(fired(&schema, Config::default().with_rule_rounds(0))) {
            let may_vary = input.contains("current-") || input.contains("generate-id");
            assert!(whole == streamed || may_vary, "{whole:?} but {streamed:?}");
        }
    }
});

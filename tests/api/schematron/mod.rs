//! Schematron: the language, its reports, and its rules on streams and records.

mod generated;
mod language;
mod program;
mod streaming;

use xcheck_stream::{Config, Schema, Violation};

/// A schema with this content, in XPath 2.0.
fn sch(body: &str) -> String {
    format!(
        r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2"
             xmlns:xsl="http://www.w3.org/1999/XSL/Transform">{body}</schema>"#
    )
}

#[track_caller]
fn rules(body: &str) -> Schema {
    Schema::from_text(sch(body)).unwrap_or_else(|error| panic!("the rules are unusable:\n{error}\n{body}"))
}

/// One pattern with one rule.
fn rule(context: &str, content: &str) -> String {
    format!(r#"<pattern><rule context="{context}">{content}</rule></pattern>"#)
}

/// With the warnings, in an order that does not depend on when each was found.
#[track_caller]
fn found(schema: &Schema, document: &str, config: &Config) -> Vec<Violation> {
    let found = schema.validate_with(document.as_bytes(), &config.clone().with_warnings(true));
    sorted(found.collect::<Result<_, _>>().unwrap())
}

fn sorted(mut violations: Vec<Violation>) -> Vec<Violation> {
    violations.sort_by_cached_key(|own| {
        (own.location(), own.path().to_owned(), own.code().to_owned(), format!("{own:?}"))
    });
    violations
}

/// Each as `code path: message`. They must be the same on a whole tree and streamed.
#[track_caller]
fn fired(schema: &Schema, document: &str) -> Vec<String> {
    let whole = found(schema, document, &Config::default().with_fast_lane(false));
    assert_eq!(found(schema, document, &Config::default().with_rule_rounds(0)), whole);
    whole.iter().map(|own| format!("{} {}: {}", own.code(), own.path(), own.message())).collect()
}

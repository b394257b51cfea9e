//! Runs the W3C conformance suites for XML and XML Schema; see `docs/conformance.md`.
//!
//! `XCHECK_XML_SUITE` and `XCHECK_XSD_SUITE` name their folders, and `XCHECK_RULE_CASES` one of
//! Schematron cases. `XCHECK_ONLY` keeps the cases
//! whose id contains one of its comma-separated texts.

mod catalogue;
mod known;
mod rules;
mod runner;
mod xml;
mod xsd;

use xcheck_stream::XsdVersion;

#[test]
fn xml10() {
    runner::run("xml10", "XCHECK_XML_SUITE", |folder| xml::cases(folder, "1.0"));
}

#[test]
fn xml11() {
    runner::run("xml11", "XCHECK_XML_SUITE", |folder| xml::cases(folder, "1.1"));
}

#[test]
fn dtd() {
    runner::run("dtd", "XCHECK_XML_SUITE", xml::validating_cases);
}

#[test]
fn xsd10() {
    runner::run("xsd10", "XCHECK_XSD_SUITE", |folder| xsd::cases(folder, XsdVersion::V1_0));
}

#[test]
fn xsd11() {
    runner::run("xsd11", "XCHECK_XSD_SUITE", |folder| xsd::cases(folder, XsdVersion::V1_1));
}

#[test]
fn rules() {
    rules::run("XCHECK_RULE_CASES");
}

#[test]
fn every_known_failure_has_a_set_and_a_reason() {
    let sets = ["xml10", "xml11", "dtd", "xsd10", "xsd11"];
    for failure in known::failures() {
        assert!(failure.sets.iter().all(|set| sets.contains(set)), "{} names an unknown set", failure.id);
        assert!(
            !failure.sets.is_empty() && !failure.reason.is_empty(),
            "{} lacks a set or reason",
            failure.id
        );
    }
}

//! The version of XSD that a schema is read as when none is asked for.

use std::collections::HashMap;

use xcheck_stream::XsdVersion::{V1_0, V1_1};
use xcheck_stream::{Limit, Limits, Schema, SchemaError};

use crate::schemas::error_codes;
use crate::support::{Folder, codes, schema, try_schema, xsd};

/// Only 1.0 allows it.
const OLD: &str =
    r#"<xs:complexType name="old"><xs:attribute name="a" use="prohibited" fixed="1"/></xs:complexType>"#;
const NUMBER: &str = r#"<xs:element name="n" type="xs:int"/>"#;
const VC: &str = r#"xmlns:vc="http://www.w3.org/2007/XMLSchema-versioning""#;

fn conditional(condition: &str, body: &str) -> String {
    xsd(body).replacen("<xs:schema", &format!("<xs:schema {VC} {condition}"), 1)
}

fn asserting(condition: &str) -> String {
    format!(
        r#"<xs:element name="e"><xs:complexType><xs:assert test="false()" {VC} {condition}/></xs:complexType></xs:element>"#
    )
}

fn including(documents: [String; 2]) -> Result<Schema, SchemaError> {
    let main = xsd(r#"<xs:include schemaLocation="a.xsd"/><xs:include schemaLocation="b.xsd"/>"#);
    let files: HashMap<_, _> = ["a.xsd", "b.xsd"].into_iter().zip(documents).collect();
    Schema::builder().text("main.xsd", main).resolver(files).build()
}

#[test]
fn a_schema_that_only_1_0_accepts_is_read_as_1_0() {
    assert_eq!(schema(NUMBER).xsd_version(), V1_1);
    let schema = schema(&format!("{NUMBER}{OLD}"));
    let [notice] = schema.warnings() else { panic!("{:?}", schema.warnings()) };
    assert_eq!((schema.xsd_version(), notice.code()), (V1_0, "xsd-version"));
    assert!(notice.message().contains("read as XSD 1.0") && notice.location().is_some(), "{notice}");
    assert_eq!(codes(&schema, "<n>x</n>").len(), 1);
}

#[test]
fn a_document_that_is_reserved_for_1_0_is_read() {
    let reserved = conditional(r#"vc:maxVersion="1.1""#, NUMBER);
    for schema in [Schema::from_text(&reserved).unwrap(), including([xsd(""), reserved]).unwrap()] {
        assert_eq!((schema.xsd_version(), schema.warnings().len()), (V1_0, 1));
        assert_eq!(codes(&schema, "<n>1</n>"), [""; 0]);
    }
    let faulty = conditional(r#"vc:maxVersion="1.1""#, r#"<xs:element name="n" type="unknown"/>"#);
    assert_eq!(error_codes(Schema::from_text(faulty)), ["src-resolve"]);
    let for_neither = Schema::from_text(conditional(r#"vc:minVersion="1.2""#, NUMBER)).unwrap();
    assert_eq!(for_neither.xsd_version(), V1_1);
}

#[test]
fn no_rule_of_1_1_is_dropped_unasked() {
    let error = try_schema(&(asserting(r#"vc:minVersion="1.1""#) + OLD)).unwrap_err();
    assert!(
        error.to_string().contains("with SchemaBuilder::xsd_version(1.0) the schema is correct, but loses"),
        "{error}"
    );
    assert!(including([xsd(OLD), conditional(r#"vc:minVersion="1.1""#, &asserting(""))]).is_err());

    let older = || conditional(r#"vc:maxVersion="1.1""#, r#"<xs:element name="e"/>"#);
    let both = including([older(), conditional(r#"vc:minVersion="1.1""#, &asserting(""))]).unwrap();
    assert_eq!(codes(&both, "<e/>"), ["cvc-assertion"]);
    assert_eq!(codes(&including([older(), xsd(&asserting(""))]).unwrap(), "<e/>"), ["cvc-assertion"]);
}

#[test]
fn where_neither_version_works_the_faults_are_of_the_one_that_was_meant() {
    let typo = r#"<xs:element name="t" type="xs:itn"/>"#;
    assert_eq!(error_codes(try_schema(&format!("{OLD}{typo}"))), ["src-resolve"]);
    let error = try_schema(&format!("{OLD}{}{}", OLD.replace("old", "older"), asserting(""))).unwrap_err();
    assert!(error.faults().len() == 2 && !error.to_string().contains("xsd_version"), "{error}");
    assert_eq!(try_schema(typo).unwrap_err().faults().len(), 1);
}

#[test]
fn a_limit_under_either_version_leaves_no_verdict() {
    let exceeds = |text: String, limit, value| {
        let builder = Schema::builder().text("s.xsd", text).limits(Limits::default().with(limit, value));
        builder.build().unwrap_err().faults().iter().any(|fault| fault.limit() == Some(limit))
    };
    // Under 1.0 the assertion would be left out.
    let deep = asserting(r#"vc:minVersion="1.1""#).replace("false()", "((((((1))))))");
    assert!(exceeds(xsd(&deep), Limit::XPathDepth, 3));

    // 1.1 refuses this schema, and whether 1.0 would is not known.
    let members: String = (0..20).map(|n| format!(r#"<xs:element name="e{n}"/>"#)).collect();
    let wide =
        format!(r#"<xs:group name="g" {VC} vc:maxVersion="1.1"><xs:choice>{members}</xs:choice></xs:group>"#);
    assert!(exceeds(xsd(&format!("{OLD}{wide}")), Limit::AutomatonSize, 10));
}

#[test]
fn the_program_says_so_in_one_line_for_named_and_hinted_schemas() {
    let folder = Folder::new();
    folder.write("s.xsd", xsd(&format!("{NUMBER}{OLD}")));
    let document = r#"<n xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="s.xsd">1</n>"#;
    folder.write("d.xml", document);
    for flags in [&["-s", "s.xsd"][..], &[], &["--hints"]] {
        let run = folder.run(&[flags, &["d.xml"]].concat());
        assert_eq!((run.status, run.stdout.lines().count()), (0, 1), "{run:?}");
        assert!(run.stdout.contains("warning[xsd-version]: the schema is read as XSD 1.0"), "{run:?}");
    }
    assert_eq!(folder.run(&["-s", "s.xsd", "--xsd-version", "1.1", "d.xml"]).status, 3);
    assert_eq!(folder.run(&["-s", "s.xsd", "--xsd-version", "1.0", "d.xml"]).stdout, "");
}

//! No expression makes the parser or the evaluator panic, overflow the stack or hang, and streaming
//! changes no verdict. The input is an expression; it becomes an assertion, a facet and the test of
//! a type alternative.
#![no_main]

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Config, Limit, Schema};

const DOCUMENT: &str = r#"<g k="1" xml:lang="en" xmlns:p="urn:p"><n>1.5</n>text<d>2024-02-29T01:02:03Z</d>
    <g k="2"><n>-2</n><l>a b</l><g/></g><f>1e3</f><p:x y="z">free</p:x><n>0</n></g>"#;

fn schema(assertion: &str, facet: &str, alternative: &str) -> Option<Schema> {
    let text = format!(
        r###"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:p="urn:p">
          <xs:element name="g" type="G">{alternative}</xs:element>
          <xs:complexType name="G" mixed="true">
            <xs:choice minOccurs="0" maxOccurs="unbounded">
              <xs:element ref="g"/><xs:element name="n" type="N"/><xs:element name="f" type="xs:double"/>
              <xs:element name="d" type="xs:dateTime"/><xs:element name="l" type="xs:NMTOKENS"/>
              <xs:any namespace="##other" processContents="skip"/>
            </xs:choice>
            <xs:attribute name="k" type="xs:int" inheritable="true"/><xs:anyAttribute processContents="skip"/>
            {assertion}
          </xs:complexType>
          <xs:simpleType name="N"><xs:restriction base="xs:decimal">{facet}</xs:restriction></xs:simpleType>
        </xs:schema>"###
    );
    Schema::from_text(text).ok()
}

/// The offsets of the violations, unless a limit was reached.
fn offences(schema: &Schema, streams: bool) -> Option<Vec<u64>> {
    let config = Config::default().with_limit(Limit::XPathSteps, 50_000).with_streamed_assertions(streams);
    let found = schema.validate_with(DOCUMENT.as_bytes(), &config);
    let mut offsets: Vec<_> =
        found.map(|found| Some(found.ok()?.location().offset)).collect::<Option<_>>()?;
    offsets.sort_unstable();
    Some(offsets)
}

fuzz_target!(|input: &str| {
    let test = input.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
    let Some(asserted) = schema(&format!(r#"<xs:assert test="{test}"/>"#), "", "") else { return };
    asserted.memory_forecast();
    if let (Some(streamed), Some(kept)) = (offences(&asserted, true), offences(&asserted, false)) {
        assert!(streamed == kept || input.contains("current-"), "{streamed:?} but {kept:?}");
    }
    let facet = format!(r#"<xs:assertion test="{test}"/>"#);
    let alternative = format!(r#"<xs:alternative test="{test}" type="xs:error"/>"#);
    for schema in [schema("", &facet, ""), schema("", "", &alternative)].iter().flatten() {
        offences(schema, true);
    }
});

//! No pattern makes its parser or matcher panic, overflow the stack or hang, as a facet or in
//! XPath's functions; and where both read a pattern alike, they match alike. The input is a
//! pattern, then `%%`, then a text.
#![no_main]

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Limit, Limits, Schema, XsdVersion};

fn escaped(text: &str) -> String {
    let is_plain = |c: char| c >= ' ' && !matches!(c, '&' | '<' | '>' | '"');
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { format!("&#{};", u32::from(c)) }).collect()
}

/// Whether `text` satisfies `facet`, if the schema is usable and there is a verdict.
fn accepts(facet: &str, text: &str, version: XsdVersion) -> Option<bool> {
    let schema = format!(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="a"><xs:simpleType>
          <xs:restriction base="xs:string">{facet}</xs:restriction>
        </xs:simpleType></xs:element></xs:schema>"#
    );
    let limits = Limits::default().with(Limit::PatternSize, 1 << 18);
    let schema =
        Schema::builder().text("fuzz.xsd", schema).xsd_version(version).limits(limits).build().ok()?;
    let document = format!("<a>{}</a>", escaped(text));
    let violations: Result<Vec<_>, _> = schema.validate(document.as_bytes()).collect();
    Some(violations.ok()?.is_empty())
}

fuzz_target!(|input: &str| {
    let (pattern, text) = input.split_once("%%").unwrap_or((input, "a"));
    let facet = format!(r#"<xs:pattern value="{}"/>"#, escaped(pattern));
    accepts(&facet, text, XsdVersion::V1_0);
    let as_facet = accepts(&facet, text, XsdVersion::V1_1);

    let literal = escaped(&pattern.replace('\'', "''"));
    let holds = |test: String| accepts(&format!(r#"<xs:assertion test="{test}"/>"#), text, XsdVersion::V1_1);
    holds(format!("tokenize(replace($value, '{literal}', '$1', 'ix'), '{literal}', 'sm')[1]"));
    // XPath gives `^` and `$` a meaning, refuses unknown blocks, and lets a dot match a carriage return.
    let reads_alike = !pattern.contains(['^', '$']) && !pattern.contains("{Is") && !text.contains('\r');
    if let Some(as_facet) = as_facet.filter(|_| reads_alike) {
        assert_ne!(holds(format!("matches($value, '^({literal})$')")), Some(!as_facet));
    }
});

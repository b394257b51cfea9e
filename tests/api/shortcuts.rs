//! Jobs that want only a verdict take shortcuts. They must find what a full stack of filters finds.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{Config, Event, Mode, PullProvider, Schema, Validator, Violation, XmlSource};

use crate::support::{schema, violations};

fn rules(extra: &str) -> Schema {
    let (assertion, key) = match extra {
        "assert" => (r#"<xs:assert test="sum(r/n) lt 150 and not(r/box/n = 9)"/>"#, ""),
        "unique" => {
            ("", r#"<xs:unique name="u"><xs:selector xpath=".//box"/><xs:field xpath="n"/></xs:unique>"#)
        }
        _ => ("", ""),
    };
    schema(&format!(
        r###"<xs:element name="feed"><xs:complexType><xs:sequence>
             <xs:element name="r" maxOccurs="unbounded"><xs:complexType><xs:sequence>
               <xs:element name="n" type="xs:byte" minOccurs="2" maxOccurs="3" nillable="true"/>
               <xs:element name="e"><xs:complexType>
                 <xs:attribute name="k" type="xs:int" use="required"/><xs:attribute name="f" fixed="1"/>
                 <xs:attribute name="d" type="xs:date" default="2020-01-01"/>
               </xs:complexType></xs:element>
               <xs:element name="box"><xs:complexType><xs:sequence><xs:element name="n" type="xs:int"/></xs:sequence></xs:complexType></xs:element>
               <xs:element name="m"><xs:complexType mixed="true"><xs:sequence><xs:element name="s" type="xs:string"/></xs:sequence></xs:complexType></xs:element>
               <xs:element name="fixed" type="xs:int" fixed="7"/>
               <xs:element name="a-name-longer-than-the-thirty-two-bytes" type="xs:boolean"/>
               <xs:any namespace="##local"/>
               <xs:element name="free"><xs:complexType><xs:sequence><xs:any processContents="skip"/></xs:sequence></xs:complexType></xs:element>
             </xs:sequence><xs:attribute name="id" type="xs:NCName"/></xs:complexType></xs:element>
           </xs:sequence>{assertion}</xs:complexType>{key}</xs:element>
           <xs:element name="g" type="xs:int"/><xs:element name="abstract" abstract="true" type="xs:int"/>
           <xs:element name="ref" type="xs:IDREF"/>"###
    ))
}

/// The parts of a record. The first of each list is valid; the others mostly are not.
#[rustfmt::skip]
const PARTS: &[&[&str]] = &[
    &["<r id=\"a\">", "<r>", "<r id=\"1\">", "<r id=\"a\" id=\"a\">", "<r xmlns=\"u\">", "<r xmlns:p=\"u\">", "<r k=\"1\">", "<r id=\"a\">text"],
    &["<n>1</n>\n<n>2</n>", "<n>1</n>", "<n>1</n><n>1</n><n>1</n><n>1</n>", "<n>1</n><n>128</n>", "<n>1</n><n/>", "<n>1</n><n>1<!---->28</n>", "<n>1</n><n>1<n/></n>", "<n>1</n><n>1</e>"],
    &["<e k=\"1\" f=\"1\"/>", "<e/>", "<e f=\"1\"/>", "<e k=\"x\"/>", "<e k=\"1\" f=\"2\"/>", "<e k=\"1\"> </e>", "<e k='1' d='2020-02-30'></e>", "<e k=\"1\"f=\"1\"/>", "<e k=\"1\" k=\"1\"/>", "<e k=\"<\"/>", "<e k=\"1\"/ >"],
    &["\r\n <box><n>#</n></box>", "<box/>", "<box> </box>", "<box><n>9</n></box>", "<box><n>#</n>x</box>", "<box><n>#</n></boxes>", ""],
    &["<m><s>é</s></m>", "<m>text</m>", "<m>a<s/>b</m>", "<m><s>]]></s></m>", "<m><s>&</s></m>", "<m><s><s/></s></m>"],
    &["<fixed>7</fixed>", "<fixed>8</fixed>", "<fixed/>"],
    &["<a-name-longer-than-the-thirty-two-bytes>true</a-name-longer-than-the-thirty-two-bytes>", "<a-name-longer-than-the-thirty-two-bytes>1</a-name-longer-than-the-thirty-two-byteS>"],
    &["<g>1</g>", "<g>x</g>", "<abstract>1</abstract>", "<ref>a</ref>", "<s>1</s>", "<unknown/>", ""],
    &["<free><x a='1' b=\"2\">t\r\n&amp;></x></free>", "<free><x><y/><y>a]]</y>></x></free>", "<free><x><y/></x><x/></free>", "<free><x>]]></x></free>", "<free><x><y a='1' a='1'/></x></free>", "<free><x><y>&am;</y></x></free>", "<free><x><y></x></y></free>", "<free><x><box><n>1</n></box></x></free>", "<free><x><y xmlns:p='u'><p:z/></y><p:z/></x></free>", "<free><x xmlns:p='u' xmlns:q='u'><y p:a='' q:b=''/><y q:a=''/><y p:a='' q:a=''/></x></free>", "<free><x><y/></x>text</free>"],
    &["</r>\n", "</r >", "<g>1</g></r>"],
];

fn documents() -> impl Strategy<Value = String> {
    // The same flaw comes several times, so that it also meets warm caches.
    (0..PARTS.len(), any::<prop::sample::Index>(), prop::collection::vec(prop::bool::weighted(0.3), 2..14))
        .prop_map(|(part, flaw, records)| {
            let mut document = String::from("<feed>");
            for (number, is_flawed) in records.into_iter().enumerate() {
                for (index, choices) in PARTS.iter().enumerate() {
                    let choice = if is_flawed && index == part { flaw.get(choices) } else { &choices[0] };
                    document += &choice.replace('#', &(100 + number).to_string());
                }
            }
            document + "</feed>"
        })
}

fn by_filters(schema: &Schema, document: &str, config: &Config) -> Vec<Result<Violation, String>> {
    let source = XmlSource::with_config(document.as_bytes(), config.clone().with_fast_lane(false));
    let (mut events, mut found) = (Validator::new(schema, source), Vec::new());
    loop {
        let event = events.next();
        found.extend(std::iter::from_fn(|| events.take_violation()).map(Ok));
        match event {
            Ok(Event::EndOfInput) => return found,
            Ok(_) => {}
            Err(error) => return found.into_iter().chain([Err(error.to_string())]).collect(),
        }
    }
}

/// Each flaw follows sound elements of its name, so that the matcher knows the way.
#[test]
fn the_matcher_leaves_alone_what_depends_on_more_than_the_element() {
    let many: String = (0..65).map(|index| format!(r#"<xs:attribute name="a{index}"/>"#)).collect();
    let schema = schema(&format!(
        r#"<xs:element name="feed"><xs:complexType><xs:choice maxOccurs="unbounded">
             <xs:element name="wide"><xs:complexType>{many}<xs:attribute name="z" use="required"/></xs:complexType></xs:element>
             <xs:element name="q" type="xs:QName"/>
             <xs:element name="id"><xs:complexType><xs:attribute name="id" type="xs:ID"/></xs:complexType></xs:element>
             <xs:element name="to"><xs:complexType><xs:attribute name="r" type="xs:IDREF" default="none"/></xs:complexType></xs:element>
             <xs:element name="n" type="xs:int" nillable="true"/>
             <xs:element name="e"><xs:complexType><xs:attribute name="k" type="xs:int"/></xs:complexType></xs:element>
             <xs:element name="alt" type="Kind"><xs:alternative test="@kind = 'bad'" type="xs:error"/></xs:element>
             <xs:element name="box"><xs:complexType>
               <xs:choice><xs:element name="n" type="xs:int"/><xs:element ref="leaf"/></xs:choice>
               <xs:attribute name="kind" inheritable="true"/>
             </xs:complexType></xs:element>
           </xs:choice></xs:complexType></xs:element>
           <xs:complexType name="Kind"><xs:attribute name="kind"/></xs:complexType>
           <xs:element name="leaf"><xs:alternative test="@kind = 'bad'" type="xs:error"/></xs:element>"#
    ));
    for (prolog, sound, flawed) in [
        ("", r#"<wide z=""/>"#, r#"<wide a1=""/>"#),
        ("", r#"<q xmlns:p="u">p:a</q><q>a</q>"#, "<q>p:a</q>"),
        ("", r#"<id id="i#"/>"#, r#"<id id="i1"/>"#),
        ("", r#"<id id="i#"/><to r="i#"/>"#, "<to/>"),
        ("", r#"<n xsi:nil="true"/><n>1</n>"#, r#"<n xsi:nil="true">1</n>"#),
        ("", "<n>300</n>", r#"<n xsi:type="xs:byte">300</n>"#),
        ("", r#"<alt kind="good"/>"#, r#"<alt kind="bad"/>"#),
        ("", r#"<box kind="good"><leaf/></box>"#, r#"<box kind="bad"><leaf/></box>"#),
        ("", "<box><n>1</n></box>", r#"<p:box xmlns:p="u"><n>1</n></p:box>"#),
        ("", "<box><n>1</n></box>", r#"<box><n xmlns="u">1</n></box>"#),
        ("<!DOCTYPE feed [<!ATTLIST e k CDATA 'x'>]>", r#"<e k="1"/>"#, "<e/>"),
        ("<!DOCTYPE feed [<!ATTLIST e xmlns CDATA 'u'>]>", r#"<e xmlns=""/>"#, "<e/>"),
    ] {
        let start: String = (0..40).map(|number| sound.replace('#', &number.to_string())).collect();
        for (end, is_valid) in [("", true), (flawed, false)] {
            let document = format!(
                r#"{prolog}<feed xmlns:xs="http://www.w3.org/2001/XMLSchema"
                xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">{start}{end}</feed>"#
            );
            let quick: Vec<_> = violations(&schema, &document).into_iter().map(Ok).collect();
            assert_eq!(quick.is_empty(), is_valid, "{sound}{end}");
            assert_eq!(quick, by_filters(&schema, &document, &Config::default()));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::with_cases(1500) })]

    #[test]
    fn shortcuts_change_no_result(document in documents(), extra in prop::sample::select(&["", "assert", "unique"][..])) {
        let schema = rules(extra);
        for config in [Config::default(), Config::default().with_mode(Mode::Skip)] {
            let quick: Vec<_> = schema.validate_with(document.as_bytes(), &config).map(|item| item.map_err(|error| error.to_string())).collect();
            prop_assert_eq!(quick, by_filters(&schema, &document, &config));
        }
    }
}

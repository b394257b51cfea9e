//! Feeds that leave out their namespace.

use std::ops::ControlFlow;

use xcheck_stream::{Config, Counter, ErrorKind, Feed, Schema};

use crate::support::{Folder, violations_on_every_path};

const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:books"
      targetNamespace="urn:books" elementFormDefault="qualified">
    <xs:element name="list"><xs:complexType><xs:choice minOccurs="0" maxOccurs="unbounded">
      <xs:element name="n" type="xs:int"/><xs:element name="bare" type="xs:int" form="unqualified"/>
    </xs:choice><xs:attribute name="a"/></xs:complexType></xs:element>
    <xs:simpleType name="Small"><xs:restriction base="xs:byte"/></xs:simpleType></xs:schema>"#;

fn config() -> Config {
    Config::default().with_default_namespace("urn:books")
}

#[test]
fn the_root_is_read_as_if_it_declared_the_namespace() {
    let schema = Schema::from_text(SCHEMA).unwrap();
    let cases: [(&str, &[&str]); 7] = [
        ("<list a='1'><n>1</n></list>", &[]),
        ("<list xmlns:p='urn:books' xmlns=''><n>1</n><p:n>1</p:n></list>", &[]),
        ("<p:list xmlns:p='urn:books'><n>1</n></p:list>", &[]),
        ("<list xmlns='urn:books'><bare xmlns=''>1</bare></list>", &[]),
        ("<list><bare xmlns=''>1</bare><n xmlns=''>1</n></list>", &["cvc-complex-type.2.4"]),
        ("<list xmlns='urn:other'/>", &["cvc-elt.1"]),
        (
            "<list xmlns:i='http://www.w3.org/2001/XMLSchema-instance'><n i:type='Small'>300</n></list>",
            &["cvc-maxInclusive-valid"],
        ),
    ];
    for (document, expected) in cases {
        let (found, _) = violations_on_every_path(&schema, &config(), document);
        assert_eq!(
            found.iter().map(|violation| violation.code()).collect::<Vec<_>>(),
            expected,
            "{document}"
        );
    }
    let sequence = "<list><n>1</n></list><list xmlns='urn:other'/><list><n>1</n></list>";
    assert_eq!(violations_on_every_path(&schema, &config().with_sequence(true), sequence).0.len(), 1);
}

#[test]
fn the_matcher_runs_and_sorted_records_keep_their_bytes() {
    let schema = Schema::from_text(SCHEMA).unwrap();
    let good = "<n>1234</n>".repeat(10_000);
    let document = format!("<list>{good}<n>x</n>{good}</list>");
    let (found, counters) = violations_on_every_path(&schema, &config(), &document);
    assert_eq!(found.len(), 1);
    assert!(counters.get(Counter::BytesWithoutEvents) > document.len() as u64 * 3 / 4);
    let mut accepted = Vec::new();
    let feed = Feed::new(&schema).config(config()).threads(2).block_size(4096).record("{urn:books}n");
    let _ = feed.accept(&mut accepted).check(document.as_bytes(), |_| ControlFlow::Continue(())).unwrap();
    assert!(accepted == format!("<list>{good}{good}</list>").into_bytes());
}

#[test]
fn a_reserved_namespace_is_refused_without_blaming_the_document() {
    let schema = Schema::from_text(SCHEMA).unwrap();
    let config = Config::default().with_default_namespace("http://www.w3.org/XML/1998/namespace");
    let error = Feed::new(&schema).config(config).check(&b"<list/>"[..], |_| ControlFlow::Continue(()));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn the_program_advises_the_flag_and_takes_it() {
    let folder = Folder::new();
    folder.write("books.xsd", SCHEMA);
    let run = folder.pipe(&["-s", "books.xsd"], "<list/>");
    assert!(run.stdout.contains("use --default-namespace urn:books"), "{run:?}");
    let run = folder.pipe(&["-s", "books.xsd", "--default-namespace", "urn:books", "--pass"], "<list/>");
    assert_eq!((run.status, &*run.stdout), (0, "<list/>"));
}

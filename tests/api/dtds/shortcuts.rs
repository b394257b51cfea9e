//! The matcher and the threads under a DOCTYPE, held to the plain path.

use std::ops::ControlFlow;

use xcheck_stream::{Config, Counter, Counters, Feed, FeedCache};

use super::{by_doctype, offering};
use crate::support::{schema, violations_on_every_path};

const DTD: &str = "<!ELEMENT list (item*)><!ELEMENT item (name, mark*, note?)><!ELEMENT name (#PCDATA)>
    <!ELEMENT mark EMPTY><!ELEMENT note (#PCDATA | m:i)*><!ELEMENT m:i (#PCDATA)>
    <!ATTLIST item id ID #REQUIRED to IDREF 'i0' kind (a | b) 'a' words NMTOKENS #IMPLIED by CDATA #IMPLIED>
    <!ATTLIST m:i xmlns:m CDATA #FIXED 'urn:m'>
    <!ENTITY eacute '&#233;'><!ENTITY b 'b'><!ENTITY none ''><!ENTITY mark '<mark/>'><!ENTITY far SYSTEM 'far.xml'>";

fn item(number: usize) -> String {
    format!(
        "\n<item id=' i{number} ' kind='&b;' words='x  y' by='Ren&eacute;'><name>Andr&eacute;</name> <mark></mark>\
         <note>a &b; <m:i>c</m:i></note></item>"
    )
}

fn feed(item: impl FnMut(usize) -> String) -> String {
    format!("<!DOCTYPE list SYSTEM 'list.dtd'><list>{}</list>", (0..700).map(item).collect::<String>())
}

fn config() -> Config {
    offering(&[("list.dtd", DTD), ("far.xml", "<mark/>\n<mark x=''/>")])
}

#[test]
fn entities_and_defaults_are_replayed_and_shared_out() {
    let document = feed(item);
    let (found, counters) = violations_on_every_path(&by_doctype(), &config(), &document);
    assert_eq!(found, []);
    assert!(counters.get(Counter::BytesWithoutEvents) > document.len() as u64 / 2);
    assert!(counters.get(Counter::AdoptedResults) > 0);
}

#[test]
fn every_path_finds_what_a_record_has_otherwise() {
    for (usual, other, violations) in [
        ("<mark></mark>", "<mark><!-- c --></mark>", 1),
        ("<mark></mark>", "<mark>&none;</mark>", 1),
        ("<mark></mark>", "<mark><![CDATA[]]></mark>", 1),
        ("<mark></mark>", "&mark;", 0),
        ("<mark></mark>", "&far;", 1),
        ("> <mark", ">&#32;<mark", 1),
        ("> <mark", "><![CDATA[ ]]><mark", 1),
        ("x  y", "x&#9;y", 1),
        ("'&b;'", "'&eacute;'", 1),
        ("Ren&eacute;", "Ren&missing;", 1),
        ("Andr&eacute;", "Andr&missing;", 1),
        ("\n<item", "&missing;<item", 1),
        ("<m:i>", "<m:i xmlns:m='urn:other'>", 1),
        ("<m:i>", "<m:i xmlns:n='urn:m'>", 1),
    ] {
        let document =
            feed(|number| if number % 100 == 50 { item(number).replace(usual, other) } else { item(number) });
        let (found, _) = violations_on_every_path(&by_doctype(), &config(), &document);
        assert_eq!(found.len(), 7 * violations, "{other}");
    }
}

#[test]
fn a_replayed_tag_has_its_defaults_and_collapsed_values() {
    let (found, _) = violations_on_every_path(&by_doctype(), &config(), &feed(|number| item(number + 1)));
    assert_eq!(found.iter().filter(|found| found.code() == "vc-idref").count(), 700);

    let three = schema(
        "<xs:element name='a'><xs:complexType><xs:sequence><xs:element name='b' maxOccurs='unbounded'><xs:complexType>
           <xs:attribute name='c'><xs:simpleType><xs:restriction base='xs:string'><xs:length value='3'/>
           </xs:restriction></xs:simpleType></xs:attribute></xs:complexType></xs:element></xs:sequence>
         </xs:complexType></xs:element>",
    );
    let document = format!(
        "<!DOCTYPE a [<!ATTLIST b c NMTOKEN #IMPLIED>]><a>{}<b c=' x '/></a>",
        "<b c='xyz'/>".repeat(50)
    );
    assert_eq!(violations_on_every_path(&three, &Config::default(), &document).0.len(), 1);
}

#[test]
fn each_document_of_a_sequence_has_its_own_rules() {
    let with = |subset: &str| feed(item).replace("'list.dtd'", &format!("'list.dtd' [{subset}]"));
    let documents =
        [feed(item), with("<!ATTLIST item kind (c) #IMPLIED>"), with("<!ENTITY b 'c'>"), feed(item)];
    let (found, _) =
        violations_on_every_path(&by_doctype(), &config().with_sequence(true), &documents.concat());
    assert_eq!(found.len(), 2 * 700);
}

#[test]
fn steps_are_kept_from_one_document_to_the_next_with_the_same_attribute_lists() {
    let document = format!("<!DOCTYPE list [{DTD}]><list>{}</list>", item(0));
    for schema in [by_doctype(), schema("<xs:element name='list'/>")] {
        let (mut cache, counters) = (FeedCache::default(), Counters::default());
        for _ in 0..20 {
            let feed = Feed::new(&schema).config(Config::default().with_counters(&counters));
            let verdict = feed.cache(&mut cache).check(document.as_bytes(), |_| ControlFlow::Continue(()));
            assert!(verdict.unwrap().passes());
        }
        drop(cache);
        assert!(counters.get(Counter::BytesWithoutEvents) > 10 * item(0).len() as u64);
    }
}

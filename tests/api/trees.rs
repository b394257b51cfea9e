//! Trees in memory: editing, writing, and the providers over trees and items.

use std::cmp::Reverse;

use xcheck_stream::{
    Element, ErrorKind, Event, Item, ItemSource, Name, NamespaceBinding, Node, PullProvider, TreeSource,
    TypedValue, Validator, XmlSource,
};

use crate::support::schema;

const DOCUMENT: &str = concat!(
    r#"<p:a xmlns:p="urn:p" xmlns="urn:d" p:k="&lt;&amp;&quot;&#9;&#10;&#13;" xml:lang="en">"#,
    r#"x]]&gt;&#13;<!-- c --><?go now?><b xmlns=""><c/>é</b><p:b xmlns:p="urn:q"/></p:a>"#,
);

fn element(xml: &str) -> Element {
    xml.parse().unwrap()
}

/// Everything that the accessors say at each event.
fn trace(mut provider: impl PullProvider) -> Vec<String> {
    let mut trace = Vec::new();
    while provider.next().unwrap() != Event::EndOfInput {
        let p = &provider;
        trace.push(format!(
            "{:?}",
            (p.current(), p.name(), p.attributes(), p.text(), p.namespaces(), p.namespace_declarations())
        ));
    }
    assert_eq!(provider.next().unwrap(), Event::EndOfInput);
    trace
}

fn codes(mut validator: impl PullProvider) -> Vec<String> {
    while validator.next().unwrap() != Event::EndOfInput {}
    std::iter::from_fn(|| validator.take_violation()).map(|violation| violation.code().to_owned()).collect()
}

#[test]
fn a_tree_is_written_as_it_was_read() {
    assert_eq!(element(DOCUMENT).to_xml().unwrap(), DOCUMENT);
    let mut bytes = Vec::new();
    element("<?xml version='1.0' encoding='ISO-8859-1'?><é/>").write(&mut bytes).unwrap();
    assert_eq!(bytes, "<é/>".as_bytes());
}

#[test]
fn a_tree_gives_the_events_of_its_text() {
    let expected = trace(XmlSource::new(DOCUMENT.as_bytes()));
    assert_eq!(trace(TreeSource::new(&element(DOCUMENT))), expected);
    assert_eq!(trace(ItemSource::new([Item::Document(element(DOCUMENT))])), expected);
}

#[test]
fn a_lifted_record_keeps_the_namespaces_in_scope() {
    let mut source = XmlSource::new("<r xmlns='urn:r' xmlns:q='urn:q'><e>q:x</e><e/></r>".as_bytes());
    while source.next().unwrap() != Event::StartElement || source.name().unwrap().local() != "e" {}
    let record = Element::read(&mut source).unwrap();
    assert_eq!(record.to_xml().unwrap(), r#"<e xmlns="urn:r" xmlns:q="urn:q">q:x</e>"#);
}

#[test]
fn writing_declares_what_made_up_names_need() {
    let tree = Element::new("{urn:a}a")
        .with_namespace("p", "urn:taken")
        .with_attribute("{urn:a}k", "1")
        .with_attribute(Name::new("urn:b", "p:k"), "2")
        .with_attribute("{http://www.w3.org/XML/1998/namespace}lang", "en")
        .with_child(
            Element::new("plain").with_namespace("", "urn:wrong").with_child(Element::new("{urn:b}b")),
        )
        .with_child(Element::new("{urn:c}c").with_namespace("", "urn:values"));
    let expected = concat!(
        r#"<a xmlns:p="urn:taken" xmlns="urn:a" xmlns:ns1="urn:a" ns1:k="1" xmlns:ns2="urn:b" ns2:k="2" xml:lang="en">"#,
        r#"<plain xmlns=""><ns2:b/></plain><ns3:c xmlns="urn:values" xmlns:ns3="urn:c"/></a>"#,
    );
    assert_eq!(tree.to_xml().unwrap(), expected);
    assert_eq!(element(expected), tree);
}

#[test]
fn what_xml_cannot_hold_is_neither_written_nor_valid() {
    let a = || Element::new("a");
    let instruction =
        |target: &str, data: &str| Node::ProcessingInstruction { target: target.into(), data: data.into() };
    for tree in [
        Element::new("a b"),
        Element::new("p:a"),
        a().with_text("\u{1}"),
        a().with_attribute("k", "\u{FFFF}"),
        a().with_attribute("k='' j", ""),
        a().with_attribute("xmlns", "urn:x"),
        a().with_namespace("xml", "urn:x"),
        a().with_child(Node::Comment("a--b".into())),
        a().with_child(Node::Comment("a-".into())),
        a().with_child(instruction("XML", "")),
        a().with_child(instruction("t", "?>")),
    ] {
        assert_eq!(tree.to_xml().unwrap_err().kind(), ErrorKind::NotWellFormed, "{tree:?}");
        let mut source = TreeSource::new(&tree);
        source.next().unwrap();
        assert!(source.skip_to_matching_end().is_err() && source.next().is_err());
    }
}

#[test]
fn attributes_and_leading_text_can_be_changed() {
    let mut tree = element("<a x='1' y='2' z='3'>o<!--c-->ld<b/>tail</a>");
    tree.set_attribute("y", "two");
    assert_eq!((tree.remove_attribute("x").as_deref(), tree.remove_attribute("x")), (Some("1"), None));
    tree.set_text("new");
    tree.child_mut("b").unwrap().set_text("in");
    assert_eq!(tree.to_xml().unwrap(), r#"<a y="two" z="3">new<!--c--><b>in</b>tail</a>"#);
}

#[test]
fn sorting_is_stable_and_moves_only_namesakes() {
    let mut tree = element("<r><e k='2'>a</e><x>-</x><e k='1'>b</e>,<e k='2'>c</e></r>");
    let key = |child: &Element| child.attribute("k").map(str::to_owned);
    tree.sort_children("e", key);
    assert_eq!(tree.text(), "b-a,c");
    tree.sort_children("e", |child| Reverse(key(child)));
    assert_eq!(tree.text(), "a-c,b");
}

#[test]
fn items_give_free_standing_events() {
    let mut items = ItemSource::new([
        Item::Attribute("id".into(), "7".into()),
        Item::Namespace(NamespaceBinding { prefix: "p".into(), uri: "urn:p".into() }),
        Element::new("e").into(),
        TypedValue::Integer(5).into(),
    ]);
    for (event, name, text) in [
        (Event::Attribute, Some("id"), Some("7")),
        (Event::Namespace, Some("p"), Some("urn:p")),
        (Event::StartElement, Some("e"), None),
        (Event::EndElement, Some("e"), None),
        (Event::AtomicValue, None, Some("5")),
    ] {
        assert_eq!((items.next().unwrap(), items.name().map(Name::local), items.text()), (event, name, text));
    }
    assert_eq!(items.typed_value(), Some(TypedValue::Integer(5)));
    assert_eq!(items.next().unwrap(), Event::EndOfInput);

    let mut endless = ItemSource::new(std::iter::repeat_with(|| Element::new("e")));
    assert_eq!(endless.next().unwrap(), Event::StartElement);
}

#[test]
fn the_validator_checks_data_in_memory() {
    let schema = schema(
        r#"<xs:element name="n" type="xs:int"/><xs:element name="q" type="xs:QName"/>
           <xs:element name="r"><xs:complexType><xs:sequence><xs:element ref="n" maxOccurs="9"/></xs:sequence></xs:complexType>
             <xs:unique name="u"><xs:selector xpath="n"/><xs:field xpath="."/></xs:unique></xs:element>"#,
    );
    let n = |text| Element::new("n").with_text(text);
    let tree = Element::new("r").with_child(n("1")).with_child(n("x")).with_child(n("01"));
    assert_eq!(
        codes(Validator::new(&schema, TreeSource::new(&tree))),
        ["cvc-datatype-valid", "cvc-identity-constraint.4.1"]
    );

    let q = || Element::new("q").with_text("p:x");
    let items =
        ItemSource::new([n("1"), q().with_namespace("p", "urn:p"), q(), Element::new("other"), n("2")]);
    assert_eq!(codes(Validator::new(&schema, items)), ["cvc-datatype-valid", "cvc-elt.1"]);
}

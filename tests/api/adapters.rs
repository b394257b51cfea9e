//! The writing filter, the iterator of typed events, and validation of quick-xml's events.

use std::cell::Cell;
use std::io::{self, BufReader, Read, Write};
use std::iter::repeat_with;

use xcheck_stream::quick_xml::Reader;
use xcheck_stream::quick_xml::events::Event as QuickEvent;
use xcheck_stream::{
    Checked, Element, Error, ErrorKind, Event, Events, Item, ItemSource, PullProvider, QuickXmlSource,
    Schema, TypedEvent, TypedValue, Validator, XmlSource, XmlWriter,
};

use crate::support::{codes, schema, violations};

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

fn numbers() -> Schema {
    schema(
        r#"<xs:element name="r"><xs:complexType>
             <xs:sequence><xs:element name="n" type="xs:int" default="5" maxOccurs="unbounded"/></xs:sequence>
             <xs:attribute name="on" type="xs:boolean" default="true"/><xs:attribute name="to" type="xs:IDREF"/>
           </xs:complexType></xs:element>"#,
    )
}

fn anything() -> Schema {
    schema(r#"<xs:element name="a"/>"#)
}

fn written(provider: impl PullProvider) -> Result<String, Error> {
    let mut events = XmlWriter::new(provider, Vec::new());
    while events.next()? != Event::EndOfInput {}
    Ok(String::from_utf8(events.finish()?).unwrap())
}

/// A valid document with its defaults, which must be valid in turn.
#[track_caller]
fn filled_in(schema: &Schema, document: &str) -> String {
    assert_eq!(violations(schema, document), []);
    let output = written(Validator::new(schema, XmlSource::new(document.as_bytes()))).unwrap();
    assert_eq!(violations(schema, &output), [], "{output}");
    output.strip_prefix(DECLARATION).unwrap().trim_end().to_owned()
}

#[test]
fn the_writer_fills_in_defaults_and_keeps_the_rest() {
    let document =
        "<!DOCTYPE r [<!ENTITY e '<n>7</n>'>]><!--c--><r>\n <n/>&e;<n><![CDATA[8]]></n><?p d?></r>";
    assert_eq!(
        filled_in(&numbers(), document),
        "<!--c--><r on=\"true\">\n <n>5</n><n>7</n><n>8</n><?p d?></r>"
    );
}

#[test]
fn the_writer_declares_the_namespaces_of_defaults() {
    let schema = Schema::from_text(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:p="urn:value" targetNamespace="urn:t" elementFormDefault="qualified">
             <xs:element name="r"><xs:complexType>
               <xs:sequence><xs:element name="q" fixed="xs:int p:b"><xs:simpleType><xs:list itemType="xs:QName"/></xs:simpleType></xs:element></xs:sequence>
               <xs:attribute name="k" form="qualified" default="1"/>
               <xs:attribute name="name" type="xs:QName" fixed="p:a"/>
               <xs:attribute name="bare" type="xs:QName" fixed="c"/>
             </xs:complexType></xs:element>
           </xs:schema>"#,
    )
    .unwrap();
    let expected = concat!(
        r#"<r xmlns="urn:t" xmlns:p="urn:other" xmlns:ns1="urn:t" ns1:k="1" xmlns:ns2="urn:value" name="ns2:a">"#,
        r#"<q xmlns:xs="http://www.w3.org/2001/XMLSchema">xs:int ns2:b</q></r>"#,
    );
    assert_eq!(filled_in(&schema, "<r xmlns='urn:t' xmlns:p='urn:other'><q/></r>"), expected);
    assert!(
        filled_in(&schema, "<t:r xmlns:t='urn:t'><t:q/></t:r>")
            .contains(r#" t:k="1" xmlns:p="urn:value" name="p:a" bare="c">"#)
    );
}

#[test]
fn the_writer_keeps_unparsed_entities() {
    let schema = schema(r#"<xs:element name="a" type="xs:ENTITIES"/>"#);
    let document =
        r#"<!DOCTYPE a [<!ENTITY x SYSTEM 'a"b' NDATA n><!ENTITY y PUBLIC "id" "c" NDATA n>]><a>x y</a>"#;
    assert!(
        filled_in(&schema, document)
            .contains("<!ENTITY x SYSTEM 'a\"b' NDATA n>\n<!ENTITY y PUBLIC \"id\" \"c\" NDATA n>")
    );
}

#[test]
fn text_and_comments_that_come_in_pieces_are_written_well_formed() {
    let document = format!("<a><!--{}-->{}</a>", "x-y".repeat(1 << 20), "]]&gt;".repeat(1 << 19));
    let copy: Element = written(XmlSource::new(document.as_bytes())).unwrap().parse().unwrap();
    assert!(copy.text() == "]]>".repeat(1 << 19));
}

#[test]
fn the_writer_fails_for_good_when_it_cannot_write() {
    struct Full;
    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut events = XmlWriter::new(XmlSource::new("<a/>".as_bytes()), Full);
    let kinds: Vec<_> =
        repeat_with(|| events.next().err().map(|error| error.kind())).skip(4).take(2).collect();
    assert_eq!(kinds, [Some(ErrorKind::Io); 2]);
    assert!(events.finish().is_err());

    let control = written(XmlSource::new("<?xml version='1.1'?><a>&#1;</a>".as_bytes()));
    assert_eq!(control.unwrap_err().message(), "the character U+0001 is not allowed in XML 1.0");
    let stray = written(ItemSource::new([Item::Attribute("k".into(), "v".into())]));
    assert_eq!(stray.unwrap_err().kind(), ErrorKind::Usage);
}

fn outline(item: Result<Checked<TypedEvent>, Error>) -> String {
    match item {
        Ok(Checked::Event(TypedEvent::Start { name, attributes, .. })) => {
            format!("<{name}{:?}", attributes.iter().map(|attribute| &attribute.value).collect::<Vec<_>>())
        }
        Ok(Checked::Event(TypedEvent::End { name, value, .. })) => format!("/{name} {value:?}"),
        Ok(Checked::Event(event)) => format!("{event:?}"),
        Ok(Checked::Violation(violation)) => violation.code().to_owned(),
        Err(error) => error.code().to_owned(),
    }
}

#[test]
fn typed_events_carry_values_defaults_and_violations() {
    let schema = numbers();
    let found: Vec<_> =
        schema.events("<r><n> 07</n><n>x</n><n/><!--c--><m/></s>".as_bytes()).map(outline).collect();
    let expected = [
        "StartDocument",
        "<r[Some(Boolean(true))]",
        "<n[]",
        "Text(\" 07\")",
        "/n Some(Integer(7))",
        "<n[]",
        "Text(\"x\")",
        "cvc-datatype-valid",
        "/n None",
        "<n[]",
        "Text(\"5\")",
        "/n Some(Integer(5))",
        "Comment(\"c\")",
        "cvc-complex-type.2.4",
        "<m[]",
        "/m None",
        "not-well-formed",
    ];
    assert_eq!(found, expected);

    let late: Vec<_> = schema.events("<r to='nowhere'><n/></r>".as_bytes()).map(outline).collect();
    assert!(late.iter().any(|item| item.starts_with("cvc-id")), "{late:?}");
}

#[test]
fn typed_events_are_lazy() {
    let schema = numbers();
    let endless = "<r><n>1</n>".as_bytes().chain(io::repeat(b' '));
    assert_eq!(schema.events(endless).map(outline).nth(4).unwrap(), "/n Some(Integer(1))");
    let mut values = Events::new(ItemSource::new((0..).map(TypedValue::Integer)));
    assert_eq!(values.nth(9).unwrap().unwrap(), Checked::Event(TypedEvent::Value(TypedValue::Integer(9))));
}

fn quick_events(document: &str) -> impl Iterator<Item = xcheck_stream::quick_xml::Result<QuickEvent<'_>>> {
    let mut reader = Reader::from_str(document);
    repeat_with(move || reader.read_event())
}

#[test]
fn quick_xml_events_pass_unchanged_with_the_same_violations() {
    let schema = numbers();
    let document = "<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<!DOCTYPE r [<!ENTITY e '<n>x</n>'>]>\n\
        <r on='?' to='id'><n>&#49;<![CDATA[2]]></n>\n&e;<?p?><n k=''/><!--c--></r>\n";
    let (mut events, mut found) = (Vec::new(), Vec::new());
    for item in schema.validate_quick_xml(quick_events(document)) {
        match item.unwrap() {
            Checked::Event(event) => events.push(event),
            Checked::Violation(violation) => found.push(violation),
        }
    }
    assert_eq!(events.last(), Some(&QuickEvent::Eof));
    assert_eq!(events, quick_events(document).take(events.len()).map(Result::unwrap).collect::<Vec<_>>());
    assert_eq!((found.len(), found), (4, violations(&schema, document)));
}

#[test]
fn a_violation_comes_before_its_quick_xml_event_and_little_is_read_ahead() {
    let (schema, pulled) = (numbers(), Cell::new(0));
    let document = format!("<r>{}<n k=''/><n>x</n></r>", "<n>1</n>".repeat(10_000));
    let events = quick_events(&document).inspect(|_| pulled.set(pulled.get() + 1));
    let (mut given, mut log) = (0, Vec::new());
    for item in schema.validate_quick_xml(events) {
        match item.unwrap() {
            Checked::Event(event) => {
                given += 1;
                log.push(event.to_string());
            }
            Checked::Violation(_) => log.push("!".to_owned()),
        }
        assert!(pulled.get() - given < 8, "{} events are read and {given} given", pulled.get());
    }
    assert_eq!(log[30_001..], ["!", "n k=''", "n", "!", "x", "n", "r", ""]);
}

#[test]
fn what_quick_xml_lets_through_is_still_not_well_formed() {
    let schema = anything();
    for document in [
        "",
        "<a><b>x",
        "<a/><a/>",
        "<a/>x",
        "<a><1/></a>",
        "<a>\u{1}</a>",
        "<a b='<'/>",
        "<a b='1'c='2'/>",
        "<a b='1' b='2'/>",
        "<a>]]></a>",
        "<a><!-- -- --></a>",
        "<a><?XML?></a>",
        " <?xml version='1.0'?><a/>",
        "<a>&nope;</a>",
        "<a>&#1;</a>",
        "<a><!DOCTYPE a></a>",
        "<a><p:b/></a>",
        "<a xmlns:p=''/>",
        "<a></b>",
        "<a/><",
        "\u{FEFF}\u{FEFF}<a/>",
        "<a>&</a>",
    ] {
        let items: Vec<_> = schema.validate_quick_xml(quick_events(document)).collect();
        let error = items.last().unwrap().as_ref().expect_err(document);
        assert!(
            error.kind() == ErrorKind::NotWellFormed && error.location().is_some(),
            "{document}: {error}"
        );
        assert!(!items.iter().any(|item| matches!(item, Ok(Checked::Event(QuickEvent::Eof)))), "{document}");
    }
}

#[test]
fn a_failed_read_under_quick_xml_stays_an_io_error() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::ConnectionReset.into())
        }
    }
    let mut reader = Reader::from_reader(BufReader::new("<a/>".as_bytes().chain(Broken)));
    let events = repeat_with(|| reader.read_event_into(&mut Vec::new()).map(QuickEvent::into_owned));
    let error = anything().validate_quick_xml(events).find_map(Result::err).unwrap();
    assert_eq!(error.io_error().map(io::Error::kind), Some(io::ErrorKind::ConnectionReset));
}

#[test]
fn quick_xml_events_can_feed_any_filter() {
    let document = "<?xml version='1.0' encoding='UTF-16'?><a xmlns:p='urn:&#112;'><p:b>é&amp;</p:b></a>";
    let tree = Element::read(&mut QuickXmlSource::new(quick_events(document))).unwrap();
    assert_eq!(tree.child("{urn:p}b").unwrap().text(), "é&");
    assert!(codes(&anything(), &tree.to_xml().unwrap()).is_empty());
}

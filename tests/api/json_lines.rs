//! Records as JSON: the form, and that it holds the typed events' values on every path.

use std::ops::ControlFlow;

use serde_json::Value;
use xcheck_stream::{
    Config, Counter, Counters, ErrorKind, Event, Feed, FeedItem, Limit, Mode, Name, PullProvider, Schema,
    TypedValue, Validator, XmlSource,
};

use crate::generated::Case;
use crate::support::{ShortReads, schema};

const XSI: &str =
    "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xmlns:xs='http://www.w3.org/2001/XMLSchema'";

fn lines_on(schema: &Schema, document: &str, config: Config, names: &[&str], threads: usize) -> String {
    let mut lines = Vec::new();
    let feed = Feed::new(schema).config(config).records(names.iter().copied()).threads(threads);
    let input = ShortReads::new(document, 700);
    feed.block_size(1500).jsonl(&mut lines).run(input, |_| ControlFlow::Continue(())).unwrap();
    String::from_utf8(lines).unwrap()
}

/// The lines, which are the same on the plain path, on the matcher, on threads and from the iterator.
#[track_caller]
fn lines_under(schema: &Schema, document: &str, config: &Config, names: &[&str]) -> String {
    let plain = lines_on(schema, document, config.clone().with_fast_lane(false), names, 1);
    for threads in [1, 3] {
        assert_eq!(lines_on(schema, document, config.clone(), names, threads), plain, "{threads} threads");
    }
    let records = schema.records_with(document.as_bytes(), config).named_any_of(names.iter().copied());
    let json = |item| match item {
        Ok(FeedItem::Record(record)) => Some(record.json()?.to_owned() + "\n"),
        _ => None,
    };
    assert_eq!(records.filter_map(json).collect::<String>(), plain);
    plain
}

/// The line of a record `r`, which is repeated so that the matcher meets it too.
#[track_caller]
fn line_under(schema: &Schema, record: &str, config: &Config) -> String {
    let lines = lines_under(schema, &format!("<list {XSI}>{}</list>", record.repeat(4)), config, &["r"]);
    let first = lines.lines().next().unwrap_or_else(|| panic!("{record} is not valid"));
    assert_eq!(lines, format!("{first}\n").repeat(4));
    serde_json::from_str::<serde::de::IgnoredAny>(first).unwrap();
    first.to_owned()
}

/// A list of records `r` with this complex type, beside these global components.
fn list_of(content: &str, globals: &str) -> Schema {
    schema(&format!(
        "<xs:element name='list'><xs:complexType><xs:sequence>
           <xs:element name='r' maxOccurs='unbounded' nillable='true'><xs:complexType{content}</xs:complexType></xs:element>
         </xs:sequence></xs:complexType></xs:element>{globals}"
    ))
}

#[track_caller]
fn assert_lines(schema: &Schema, rows: &[(&str, &str)]) {
    for (record, expected) in rows {
        assert_eq!(line_under(schema, record, &Config::default()), *expected);
    }
}

#[test]
fn values_keep_their_digits_and_follow_their_type() {
    let union = |members: &str| format!("<xs:union memberTypes='{members}'/>");
    let of = |base: &str| format!("<xs:restriction base='xs:{base}'/>");
    for (definition, text, expected) in [
        (of("int"), " +007 ", "7"),
        (of("int"), "-0", "0"),
        (
            of("integer"),
            "-123456789012345678901234567890123456789012",
            "-123456789012345678901234567890123456789012",
        ),
        (of("decimal"), "12.00", "12.00"),
        (of("decimal"), "-.50", "-0.50"),
        (of("decimal"), "5.", "5"),
        (of("decimal"), "-00.0", "0.0"),
        (of("double"), "+01.E-3", "1E-3"),
        (of("double"), ".1e+2", "0.1e+2"),
        (of("double"), "-0", "-0"),
        (of("double"), "1e39", "1e39"),
        (of("float"), "1e39", r#""INF""#),
        (of("double"), "+INF", r#""INF""#),
        (of("double"), "-INF", r#""-INF""#),
        (of("float"), "NaN", r#""NaN""#),
        (of("boolean"), " 1", "true"),
        (of("boolean"), "false", "false"),
        (of("string"), " a\t\"\\&amp;<![CDATA[<]]>&#x2028;é\r\n", r#"" a\t\"\\&<\u2028é\n""#),
        (of("string"), "", r#""""#),
        (of("normalizedString"), " a\tb", r#"" a b""#),
        (of("token"), " a \n b ", r#""a b""#),
        (of("dateTime"), " 2025-01-02T13:47:59.50+00:00 ", r#""2025-01-02T13:47:59.50+00:00""#),
        (of("QName"), "xs:int", r#""xs:int""#),
        (of("NMTOKENS"), " a  b ", r#"["a","b"]"#),
        ("<xs:list itemType='xs:double'/>".to_owned(), "1 INF", r#"[1,"INF"]"#),
        ("<xs:list itemType='xs:int'/>".to_owned(), "", "[]"),
        (union("xs:int xs:double"), " 01 ", "1"),
        (union("xs:int xs:string"), " 01 ", r#""01""#),
        (union("xs:int xs:string"), " a ", r#"" a ""#),
    ] {
        let schema = list_of(
            "><xs:sequence><xs:element name='v' type='V'/></xs:sequence>",
            &format!("<xs:simpleType name='V'>{definition}</xs:simpleType>"),
        );
        assert_lines(&schema, &[(&format!("<r><v>{text}</v></r>"), &format!(r#"{{"v":{expected}}}"#))]);
    }
}

#[test]
fn the_schema_decides_which_children_are_arrays() {
    let element = |name: &str, more: &str| format!("<xs:element name='{name}' type='xs:int' {more}/>");
    let (a, b) = (element("a", ""), element("b", "minOccurs='0'"));
    let many = element("a", "maxOccurs='3'");
    for (model, children, expected) in [
        (format!("<xs:sequence>{a}{b}</xs:sequence>"), "a", r#"{"a":0}"#),
        (format!("<xs:sequence>{many}{b}</xs:sequence>"), "a", r#"{"a":[0]}"#),
        (format!("<xs:sequence>{many}{b}</xs:sequence>"), "aab", r#"{"a":[0,1],"b":2}"#),
        (format!("<xs:sequence>{a}{b}{a}</xs:sequence>"), "aba", r#"{"a":[0,2],"b":1}"#),
        (format!("<xs:choice maxOccurs='9'>{a}{b}</xs:choice>"), "babba", r#"{"b":[0,2,3],"a":[1,4]}"#),
        (
            format!("<xs:choice>{a}<xs:sequence>{}{a}</xs:sequence></xs:choice>", element("b", "")),
            "ba",
            r#"{"b":0,"a":1}"#,
        ),
        (format!("<xs:all>{many}{b}</xs:all>"), "aba", r#"{"a":[0,2],"b":1}"#),
        (
            "<xs:sequence><xs:element ref='h' maxOccurs='9'/></xs:sequence>".to_owned(),
            "shs",
            r#"{"s":[0,2],"h":[1]}"#,
        ),
        ("<xs:sequence><xs:element ref='h'/></xs:sequence>".to_owned(), "s", r#"{"s":0}"#),
        (
            format!(
                "<xs:sequence>{a}<xs:any processContents='lax' notQName='a' maxOccurs='9'/></xs:sequence>"
            ),
            "axhx",
            r##"{"a":0,"x":[{"#text":"1"},{"#text":"3"}],"h":[2]}"##,
        ),
        (format!("<xs:sequence>{b}</xs:sequence>"), "", "{}"),
    ] {
        let schema =
            list_of(&format!(">{model}"), &(element("h", "") + &element("s", "substitutionGroup='h'")));
        let children: String =
            children.char_indices().map(|(at, name)| format!("<{name}>{at}</{name}>")).collect();
        assert_lines(&schema, &[(&format!("<r>{children}</r>"), expected)]);
    }
}

#[test]
fn attributes_defaults_nil_and_types() {
    let schema = list_of(
        "><xs:sequence>
           <xs:element name='d' type='xs:int' default='4' minOccurs='0' nillable='true'/>
           <xs:element name='p' type='Price' minOccurs='0' nillable='true'/>
           <xs:element name='n' type='xs:decimal' minOccurs='0'/>
           <xs:element name='any' minOccurs='0'/>
         </xs:sequence>
         <xs:attribute name='gift' type='xs:boolean' default='0'/><xs:attribute name='lang'/>
         <xs:anyAttribute namespace='##other' processContents='skip'/>",
        "<xs:complexType name='Price'><xs:simpleContent><xs:extension base='xs:decimal'>
           <xs:attribute name='unit'/></xs:extension></xs:simpleContent></xs:complexType>",
    );
    assert_lines(
        &schema,
        &[
            ("<r><d/><p>1</p></r>", r##"{"@gift":false,"d":4,"p":{"#text":1}}"##),
            ("<r gift='1'><d xsi:nil='1'/><p xsi:nil='true'/></r>", r#"{"@gift":true,"d":null,"p":null}"#),
            ("<r><p xsi:nil='true' unit='g'/></r>", r##"{"@gift":false,"p":{"@unit":"g","#text":null}}"##),
            ("<r xsi:nil='true'/>", r##"{"@gift":false,"#text":null}"##),
            ("<r><n xsi:type='xs:int'>1</n></r>", r#"{"@gift":false,"n":1}"#),
            (
                "<r><n xsi:type='Price' unit='g'>1</n></r>",
                r##"{"@gift":false,"n":{"#type":"Price","@unit":"g","#text":1}}"##,
            ),
            ("<r><any xsi:type='xs:int'>1</any></r>", r##"{"@gift":false,"any":{"#type":"int","#text":1}}"##),
            (
                "<r xml:lang='en' xs:a='1' xml:a='2' xs:b='3'/>",
                r#"{"@{http://www.w3.org/XML/1998/namespace}lang":"en","@{http://www.w3.org/2001/XMLSchema}a":"1","@{http://www.w3.org/XML/1998/namespace}a":"2","@b":"3","@gift":false}"#,
            ),
        ],
    );
}

#[test]
fn children_whose_local_names_collide_have_their_namespaces() {
    let schema = Schema::from_text(
        "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:a'><element name='list'><complexType><sequence>
           <element name='r' maxOccurs='unbounded'><complexType><sequence>
             <element name='v' type='int' minOccurs='0'/><element name='v' form='qualified' type='int'/>
             <any namespace='urn:b' processContents='skip' minOccurs='0'/>
           </sequence></complexType></element>
         </sequence></complexType></element></schema>",
    )
    .unwrap();
    let document =
        "<a:list xmlns:a='urn:a'><r><a:v>1</a:v></r><r><v>2</v><a:v>3</a:v><v xmlns='urn:b'/></r></a:list>";
    let expected = "{\"{urn:a}v\":1}\n{\"v\":2,\"{urn:a}v\":3,\"{urn:b}v\":[{}]}\n";
    assert_eq!(lines_under(&schema, document, &Config::default(), &[]), expected);
}

#[test]
fn mixed_content_is_its_text_and_its_content_as_written() {
    let schema = list_of(
        " mixed='true'><xs:sequence><xs:element name='b' minOccurs='0' maxOccurs='unbounded'/></xs:sequence>
         <xs:attribute name='n' type='xs:int'/>",
        "",
    );
    assert_lines(
        &schema,
        &[
            (
                "<r n='1'>A &#38; <b x='y' >B<i/></b><!--c--><![CDATA[<]]></r >",
                r##"{"@n":1,"#text":"A & B<","#xml":"A &#38; <b x='y' >B<i/></b><!--c--><![CDATA[<]]>"}"##,
            ),
            ("<r>plain</r>", r##"{"#text":"plain","#xml":"plain"}"##),
            ("<r/>", r##"{"#text":"","#xml":""}"##),
        ],
    );
    let long = "word <b>é</b> ".repeat(3000);
    let expected = format!(r##"{{"#text":"{}","#xml":"{long}"}}"##, "word é ".repeat(3000));
    assert_lines(&schema, &[(&format!("<r>{long}</r>"), &expected)]);
    let document =
        "<!DOCTYPE list [<!ENTITY e '<b>x</b>'><!ENTITY r '<r>in &e;</r>'>]><list><r>&e;!</r>&r;</list>";
    let expected = "{\"#text\":\"x!\",\"#xml\":\"&e;!\"}\n{\"#text\":\"in x\",\"#xml\":\"in &e;\"}\n";
    assert_eq!(lines_under(&schema, document, &Config::default(), &[]), expected);
}

#[test]
fn without_a_schema_every_element_is_an_object_in_an_array() {
    let (schema, skip) = (schema(""), Config::default().with_mode(Mode::Skip));
    for (record, expected) in [
        (
            "<r n='1'> <a>1</a> <b/> <a> </a> </r>",
            r##"{"@n":"1","a":[{"#text":"1"},{"#text":" "}],"b":[{}]}"##,
        ),
        ("<r>A <i>b</i>.</r>", r##"{"i":[{"#text":"b"}],"#text":"A b.","#xml":"A <i>b</i>."}"##),
        ("<r><a/><a xmlns='u'/><xs:b/><a/></r>", r#"{"a":[{},{}],"{u}a":[{}],"b":[{}]}"#),
        ("<r xsi:nil='true'/>", r#"{"@nil":"true"}"#),
    ] {
        assert_eq!(line_under(&schema, record, &skip), expected);
    }
    assert_eq!(lines_under(&schema, "<l><a/><b/></l>", &skip, &[]), "{\"#name\":\"a\"}\n{\"#name\":\"b\"}\n");
}

#[test]
fn checkers_give_their_normal_values() {
    let schema: Schema = r#"<xcheck name="list"><children><xcheck name="r" max_occurs="INF">
        <attributes><int name="id"/></attributes>
        <children>
          <int name="i" max_occurs="2"/><decimal name="d"/><bool name="b"/><text name="t" max_occurs="2"/>
          <list name="l"/><datetime name="w" format="%d/%m/%Y"/>
          <int name="lead"><children><text name="k"/></children></int>
        </children></xcheck></children></xcheck>"#
        .parse()
        .unwrap();
    let record = "<r id='01'><i>1e2</i><i> -5</i><d>.50</d><b>Yes</b><t> a </t><t/><l>x,y</l><w>02/01/2025</w><lead> 3 <k>z</k></lead></r>";
    let expected = r##"{"@id":1,"i":[100,-5],"d":0.50,"b":true,"t":["a",null],"l":["x","y"],"w":"02/01/2025","lead":{"k":"z","#text":3}}"##;
    assert_lines(&schema, &[(record, expected)]);
}

#[test]
fn a_line_is_held_within_the_limit_on_values() {
    let (schema, config) =
        (list_of(" mixed='true'>", ""), Config::default().with_limit(Limit::ValueLength, 9000));
    for content in ["x".repeat(5000), format!("<!--{}-->", "x".repeat(90_000))] {
        let document = format!("<list><r/><r>{content}</r></list>");
        let feed = Feed::new(&schema).config(config.clone()).jsonl(std::io::sink());
        let error = feed.run(ShortReads::new(&document, 700), |_| ControlFlow::Continue(())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::ValueLength));
    }
    let document = format!("<list><r>{}</r><r/></list>", "x".repeat(5000));
    let has_json = |item| matches!(item, Ok(FeedItem::Record(record)) if record.json().is_some());
    assert_eq!(
        Vec::from_iter(schema.records_with(document.as_bytes(), &config).map(has_json)),
        [false, true]
    );
}

#[cfg(feature = "serde")]
#[test]
fn a_record_deserialises_with_the_shape_of_its_json() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Paragraph<'a> {
        #[serde(rename = "@n")]
        number: u8,
        #[serde(rename = "#text")]
        text: &'a str,
        #[serde(rename = "#xml")]
        xml: String,
    }
    let schema = list_of(
        " mixed='true'><xs:all><xs:element name='b'/></xs:all><xs:attribute name='n' type='xs:int'/>",
        "",
    );
    let document = "<list><r n='01'>a<b>c</b></r><r n='300'><b/></r><r n='x'><b/></r></list>";
    let record = |item| if let Ok(FeedItem::Record(record)) = item { Some(record) } else { None };
    let records: Vec<_> = schema.records(document.as_bytes()).filter_map(record).collect();
    let expected = Paragraph { number: 1, text: "ac", xml: "a<b>c</b>".to_owned() };
    assert_eq!(records[0].deserialize::<Paragraph>().unwrap(), expected);
    for (index, reason) in [(1, "record 2 does not fit"), (2, "record 3 is not valid")] {
        assert!(records[index].deserialize::<Paragraph>().unwrap_err().message().starts_with(reason));
    }
}

/// An element as the typed events have it.
struct Typed {
    name: Name,
    attributes: Vec<(Name, Option<TypedValue>, String)>,
    children: Vec<Typed>,
    value: Option<TypedValue>,
    /// With that of its descendants.
    text: String,
}

impl Typed {
    /// From its start tag to its end tag.
    fn read(events: &mut impl PullProvider) -> Self {
        let attributes = (events.attributes().iter().enumerate()).map(|(index, found)| {
            (found.name.clone(), events.attribute_typed_value(index), found.value.to_owned())
        });
        let (name, attributes) = (events.name().unwrap().clone(), attributes.collect());
        let mut typed = Self { name, attributes, children: Vec::new(), value: None, text: String::new() };
        loop {
            match events.next().unwrap() {
                Event::StartElement => {
                    let child = Self::read(events);
                    typed.text += &child.text;
                    typed.children.push(child);
                }
                Event::Text => typed.text += events.text().unwrap(),
                Event::EndElement => return Self { value: events.typed_value(), ..typed },
                _ => {}
            }
        }
    }

    /// Gives how many values it has compared.
    fn assert_equals(&self, json: &Value) -> usize {
        let Some(object) = json.as_object() else {
            assert!(self.children.is_empty() && is_equal(self.value.as_ref(), &self.text, json), "{json}");
            return 1;
        };
        let mut unseen = object.clone();
        let mut take = |mark: &str, name: &Name| {
            let keys = [
                format!("{mark}{{{}}}{}", name.namespace(), name.local()),
                format!("{mark}{}", name.local()),
            ];
            let key = keys
                .iter()
                .find(|key| object.contains_key(*key))
                .unwrap_or_else(|| panic!("{name} in {json}"));
            unseen.remove(key);
            &object[key]
        };
        let mut compared = 0;
        for (name, value, text) in
            self.attributes.iter().filter(|found| !found.0.namespace().ends_with("instance"))
        {
            assert!(is_equal(value.as_ref(), text, take("@", name)), "{name} in {json}");
            compared += 1;
        }
        let is_mixed = object.contains_key("#xml");
        for (index, child) in self.children.iter().enumerate().filter(|_| !is_mixed) {
            let is_namesake = |other: &&Typed| other.name == child.name;
            let (count, member) = (self.children.iter().filter(is_namesake).count(), take("", &child.name));
            // A list is an array too, of as many values as it has items.
            let is_one_list = matches!(child.value, Some(TypedValue::List(_)))
                && count == 1
                && is_equal(child.value.as_ref(), &child.text, member);
            let items = member
                .as_array()
                .filter(|_| !is_one_list)
                .map_or(std::slice::from_ref(member), |items| items);
            assert_eq!(items.len(), count, "{} in {json}", child.name);
            compared +=
                child.assert_equals(&items[self.children[..index].iter().filter(is_namesake).count()]);
        }
        match object.get("#text") {
            Some(text) => assert!(is_equal(self.value.as_ref(), &self.text, text), "{json}"),
            None => assert!(
                self.value.is_none()
                    && (self.text.is_empty() || !self.children.is_empty() || self.text.trim().is_empty())
            ),
        }
        assert!(is_mixed || unseen.keys().all(|key| key.starts_with('#')), "{json}");
        compared + 1
    }
}

fn is_equal(value: Option<&TypedValue>, text: &str, json: &Value) -> bool {
    let words = || text.split_ascii_whitespace();
    let number = || json.to_string().parse::<f64>().ok();
    match (value, json) {
        (None, _) => json == text,
        (Some(TypedValue::Absent), _) => json.is_null(),
        (Some(TypedValue::String(string)), _) => json == string,
        (Some(TypedValue::List(items)), Value::Array(array)) => {
            items.len() == array.len()
                && items
                    .iter()
                    .zip(words())
                    .zip(array)
                    .all(|((item, word), json)| is_equal(Some(item), word, json))
        }
        (Some(TypedValue::Boolean(boolean)), Value::Bool(other)) => boolean == other,
        (Some(TypedValue::Float(float)), Value::Number(_)) => {
            number().is_some_and(|own| own as f32 == *float)
        }
        (Some(value), Value::Number(_)) => value.to_string().parse().ok() == number(),
        (Some(value), Value::String(string)) if string.ends_with("INF") => value.to_string() == *string,
        (Some(_), Value::String(string)) => *string == words().collect::<Vec<_>>().join(" "),
        _ => false,
    }
}

#[test]
fn the_lines_of_generated_feeds_hold_the_values_of_the_typed_events() {
    let (counters, mut compared) = (Counters::default(), 0);
    for seed in 0..12 {
        let case = Case::new(seed);
        let (schema, config) =
            (Schema::from_text(&case.schema).unwrap(), Config::default().with_counters(&counters));
        let mut events = Validator::new(&schema, XmlSource::new(case.valid.as_bytes()));
        while events.next().unwrap() != Event::StartElement {}
        let (records, lines) =
            (Typed::read(&mut events).children, lines_under(&schema, &case.valid, &config, &[]));
        assert_eq!(lines.lines().count(), records.len(), "seed {seed}");
        for (record, line) in records.iter().zip(lines.lines()) {
            compared += record.assert_equals(&serde_json::from_str(line).expect(line));
        }
        let of_faulty = lines_under(&schema, &case.faulty, &config, &[]);
        assert!(of_faulty.lines().count() + 2 >= records.len(), "seed {seed}");
    }
    assert!(compared > 3000, "{compared}");
    assert!(counters.get(Counter::BytesWithoutEvents) > 0 && counters.get(Counter::AdoptedResults) > 0);
}

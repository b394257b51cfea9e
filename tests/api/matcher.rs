//! Holds the matcher to the plain path: it takes every ordinary way of writing a feed, and one
//! changed byte in a warm feed gives the same reports with it as without.

use std::io::Cursor;
use std::ops::ControlFlow;

use xcheck_stream::{Config, Counter, Counters, Feed, Limit, Mode, Report, Schema};

use crate::support::schema;

/// The content of a record's type, what else the record's declaration has, and one record, in which
/// `#` stands for its number.
struct Case(&'static str, &'static str, &'static str);

const GLOBALS: &str = r#"
    <xs:element name="g" type="xs:int"/><xs:attribute name="w" type="xs:int"/><xs:attribute name="x" fixed="1"/>
    <xs:complexType name="A"><xs:attribute name="k" type="xs:int"/><xs:attribute name="kind"/></xs:complexType>
    <xs:complexType name="B"><xs:complexContent><xs:extension base="A">
      <xs:sequence><xs:element ref="g"/></xs:sequence>
    </xs:extension></xs:complexContent></xs:complexType>
    <xs:complexType name="C"><xs:attribute name="k" type="Short"/></xs:complexType>
    <xs:simpleType name="Short"><xs:restriction base="xs:string"><xs:maxLength value="4"/></xs:restriction></xs:simpleType>"#;

#[rustfmt::skip]
const CASES: &[Case] = &[
    Case(r#"<xs:sequence><xs:element name="a" type="xs:byte"/><xs:element name="b" type="xs:date" minOccurs="2" maxOccurs="3"/></xs:sequence>"#, "",
        "\n <r>\r\n\t<a>12</a><b>2020-02-29</b> <b> 2021-01-01 </b></r >"),
    Case(r#"<xs:attribute name="a" type="xs:byte" use="required"/><xs:attribute name="b" type="Short"/><xs:attribute name="f" fixed="7"/>
            <xs:attribute name="d" default="1"/>"#, "", "<r a = '12' b=\"&lt;\r\n&#233;'\" f=\"7\"/>"),
    Case(r#"<xs:sequence><xs:element name="a" type="Short" maxOccurs="9"/></xs:sequence>"#, "",
        "<r><!-- - --><a>&amp;&#x41;]></a> <!--x--> <a><![CDATA[<]\r\n]]>b</a><a>a<!---->b\r\nc</a></r>"),
    Case(r#"<xs:all><xs:element name="a" type="xs:int"/><xs:element name="b" type="xs:int" minOccurs="0"/><xs:element name="c" maxOccurs="2"/></xs:all>"#, "",
        "<r><c/><b>1</b><a>2</a><c>x</c></r>"),
    Case(r#"<xs:sequence minOccurs="2" maxOccurs="2"><xs:element name="a" type="xs:int"/><xs:choice><xs:element name="b"/><xs:element name="c"/></xs:choice></xs:sequence>"#, "",
        "<r><a>1</a><b/><a>1</a><c/></r>"),
    Case(r#"<xs:sequence><xs:element name="p"><xs:complexType mixed="true"><xs:sequence>
              <xs:element name="b" type="Short" minOccurs="0"/></xs:sequence></xs:complexType></xs:element></xs:sequence>"#, "",
        "<r><p>one &gt; ]] <b>two</b> <![CDATA[&]]>three</p></r>"),
    Case(r#"<xs:sequence><xs:any processContents="lax" maxOccurs="3"/></xs:sequence><xs:anyAttribute processContents="lax"/>"#, "",
        "<r w='1' x='1' y='z'><u>text</u><v><g>1</g></v><p:u xmlns:p='u' p:a='1'><p:u/></p:u></r>"),
    Case(r#"<xs:sequence><xs:any processContents="skip"/></xs:sequence>"#, "", "<r><u a='1' b='2'>t<g>x</g><v/></u></r>"),
    Case(r#"<xs:sequence><xs:element name="a" type="A" maxOccurs="2"/><xs:element name="n" type="xs:int" nillable="true" maxOccurs="3"/></xs:sequence>"#, "",
        r#"<r><a k="1" xsi:type="B"><g>1</g></a><a k="1" xsi:type="A"/><n xsi:nil="true"/><n xsi:nil="1"></n><n xsi:type="xs:byte">127</n></r>"#),
    Case(r#"<xs:sequence><xs:element name="a" type="A" maxOccurs="2"><xs:alternative test="@kind = 'a'" type="B"/></xs:element></xs:sequence>"#, "",
        r##"<r><a k="#" kind="a"><g>1</g></a><a k="#" kind="b"/></r>"##),
    Case(r#"<xs:sequence><xs:element name="d" type="xs:int" default="1" maxOccurs="2"/><xs:element name="f" type="xs:int" fixed="7"/>
            <xs:element name="q" type="xs:QName"/><xs:element name="a-name-longer-than-thirty-two-bytes" type="xs:int"/></xs:sequence>"#, "",
        "<r xmlns:p='u'><d/><d>2</d><f>7</f><q>p:a</q><a-name-longer-than-thirty-two-bytes>1</a-name-longer-than-thirty-two-bytes></r>"),
    Case(r#"<xs:sequence><xs:element name="v" maxOccurs="3"/><xs:element name="d" type="xs:int" default="1"/></xs:sequence>"#, "",
        r##"<r xmlns:p="a&amp;b" xsi:schemaLocation="u #"><v k="12345" xsi:type="A"/><v k="abcd" xsi:type="C"></v><v k="1" xsi:type="B"><g>1</g ></v><d></d></r>"##),
    Case(r#"<xs:sequence><xs:element name="to" type="xs:IDREF"/></xs:sequence><xs:attribute name="id" type="xs:ID"/>"#, "",
        "<r id='i#'><to>i1</to></r>"),
    Case(r#"<xs:sequence><xs:element name="k" type="A" maxOccurs="2"/><xs:element name="to" type="xs:int"/><xs:element name="free"/></xs:sequence>"#,
        r#"<xs:key name="k"><xs:selector xpath="k"/><xs:field xpath="@k"/></xs:key>
           <xs:keyref name="to" refer="k"><xs:selector xpath="to"/><xs:field xpath="."/></xs:keyref>"#,
        "<r><k k='1'/><k kind='&amp;' k='&#50;'></k><to>2</to><free><k k='1'/></free></r>"),
    Case(r#"<xs:sequence><xs:element name="n" type="xs:int" maxOccurs="2"/><xs:element name="t"/><xs:element name="sum" type="xs:int"/></xs:sequence>
            <xs:attribute name="id"/><xs:attribute name="d" type="xs:int" default="1"/><xs:assert test="sum(n) + @d = sum and t = 'ab'"/>"#, "",
        "<r id='#'><n>1</n><n>&#49;</n><t>a<u>b</u></t><sum>3</sum></r>"),
    Case(r#"<xs:sequence><xs:element name="a" type="xs:int" nillable="true" maxOccurs="2"/><xs:element name="e" type="Short"/>
            <xs:element name="b" type="xs:int" default="2" maxOccurs="2"/><xs:element name="both" type="xs:int"/><xs:element name="t" type="Short"/></xs:sequence>
            <xs:assert test="e and a[1] + b[1] + b[2] = both and nilled(a[2])"/><xs:assert test="sum(both) = 4 and t/text() = 'x'"/>"#, "",
        "<r><a>1</a><a xsi:nil='1'></a><e>y</e><b>1</b><b></b><both>4</both><t>x</t></r>"),
    Case(r#"<xs:sequence><xs:element name="at" type="xs:dateTime" maxOccurs="2"/><xs:element name="on" type="xs:date"/><xs:element name="n" type="xs:NCName"/>
            <xs:element name="m"><xs:simpleType><xs:restriction base="xs:string"><xs:pattern value="[a-z]+\.\d*-[a-z1]{2,}"/>
            </xs:restriction></xs:simpleType></xs:element></xs:sequence>"#, "",
        "<r><at>2020-04-30T23:59:59Z</at><at>0001-12-31T13:59:59</at><on>2021-02-28</on><n>z9</n><m>yz.9-az</m></r>"),
];

impl Case {
    fn schema(&self) -> Schema {
        let Self(content, constraints, _) = self;
        schema(&format!(
            r#"<xs:element name="feed"><xs:complexType><xs:sequence><xs:element name="r" maxOccurs="unbounded">
                 <xs:complexType>{content}</xs:complexType>{constraints}
               </xs:element></xs:sequence></xs:complexType></xs:element>{GLOBALS}"#
        ))
    }

    fn records(&self, numbers: std::ops::Range<usize>) -> String {
        numbers
            .map(|number| self.2.replace('#', &number.to_string()).replace(&format!("&{number}"), "&#"))
            .collect()
    }
}

fn feed(records: &[u8]) -> Vec<u8> {
    let root = br#"<feed xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">"#;
    [root, records, b"</feed>"].concat()
}

/// All reports and the error, and how many bytes went without events.
fn outcome(schema: &Schema, document: &[u8], config: &Config) -> ((Vec<Report>, Option<String>), u64) {
    let (counters, mut reports) = (Counters::default(), Vec::new());
    let config = config.clone().with_excerpts(true).with_counters(&counters);
    let result = Feed::new(schema).config(config).run(Cursor::new(document.to_vec()), |report| {
        reports.push(report);
        ControlFlow::Continue(())
    });
    ((reports, result.err().map(|error| error.to_string())), counters.get(Counter::BytesWithoutEvents))
}

/// Gives the bytes that went without events.
#[track_caller]
fn compare(schema: &Schema, document: &[u8], config: &Config) -> u64 {
    let (quick, replayed) = outcome(schema, document, config);
    let plain = outcome(schema, document, &config.clone().with_fast_lane(false));
    assert_eq!((quick, 0), plain, "{}", String::from_utf8_lossy(document));
    replayed
}

#[test]
fn each_way_of_writing_a_feed_is_replayed() {
    for case in CASES {
        let (schema, document) = (case.schema(), feed(case.records(0..200).as_bytes()));
        assert_eq!(schema.validate(&document[..]).count(), 0, "{}", case.2);
        let share = compare(&schema, &document, &Config::default()) as f64 / document.len() as f64;
        // Text that an assertion reads comes as events, unless it is the plain value of a leaf.
        assert!(share > if case.0.contains("assert") { 0.5 } else { 0.9 }, "{share}: {}", case.2);
    }
}

#[test]
fn an_assertion_takes_plain_leaves_unopened() {
    for case in CASES.iter().filter(|case| case.0.contains("assert")) {
        let (counters, document) = (Counters::default(), feed(case.records(0..200).as_bytes()));
        let config = Config::default().with_counters(&counters);
        assert_eq!(case.schema().validate_with(&document[..], &config).count(), 0);
        assert!(counters.get(Counter::UnopenedLeaves) > 150, "{}", case.2);
    }
}

#[test]
fn one_changed_byte_in_a_warm_feed_gives_the_reports_of_the_plain_path() {
    for case in CASES {
        let (schema, before, record, after) =
            (case.schema(), case.records(0..4), case.records(4..5), case.records(5..7));
        for place in 0..record.len() {
            let own = record.as_bytes()[place];
            let changes =
                [&b""[..], b"<", b">", b"&", b"\"", b" ", b"1", b"\r", b"-", &[own + 1], &[own, own]]
                    .map(<[u8]>::to_vec);
            for change in changes {
                let (head, tail) = (&record.as_bytes()[..place], &record.as_bytes()[place + 1..]);
                let document = feed(&[before.as_bytes(), head, &change, tail, after.as_bytes()].concat());
                assert!(compare(&schema, &document, &Config::default()) > 0, "{}", case.2);
            }
        }
    }
}

#[test]
fn long_text_is_replayed_across_the_end_of_the_window() {
    let schema = schema(
        r#"<xs:element name="feed"/><xs:element name="t" type="xs:string"/><xs:element name="h" type="xs:hexBinary"/>"#,
    );
    let (text, digits) = ("a &amp; b\r\n".repeat(2_000), "0f".repeat(9_000));
    for record in [format!("<t>{text}</t>"), format!("<r><t>{text}</t><h>{digits}</h></r>")] {
        let document = feed(record.repeat(40).as_bytes());
        assert!(compare(&schema, &document, &Config::default()) > document.len() as u64 / 10 * 9);
        for place in (1..8).map(|window| window << 16).flat_map(|end| [end - 5, end + 5]) {
            for fault in [b'&', b'<', 0, 0xFF] {
                let mut document = document.clone();
                document[place] = fault;
                compare(&schema, &document, &Config::default());
            }
        }
    }
}

#[test]
fn a_doctype_keeps_only_its_own_tags_from_the_matcher() {
    let (schema, doctype) = (CASES[6].schema(), b"<!DOCTYPE feed [<!ATTLIST r w CDATA 'x'><!ENTITY e 'u'>]>");
    let records = "<r w='1'><v><g>1</g><g>2</g></v><u xmlns='&e;'/></r>".repeat(50) + "<r><u/></r>";
    let document = [doctype, &feed(records.as_bytes())[..]].concat();
    assert_eq!(schema.validate(&document[..]).count(), 1);
    assert!(compare(&schema, &document, &Config::default()) > 1_000);
}

#[test]
fn counters_are_tested_each_time() {
    for (case, records) in [
        (
            &CASES[0],
            [
                "<r><a>1</a><b>2020-01-01</b></r>",
                "<r><a>1</a><b>2020-01-01</b><b>2020-01-01</b><b>2020-01-01</b><b>2020-01-01</b></r>",
            ],
        ),
        (&CASES[3], ["<r><c/><b>1</b></r>", "<r><c/><a>2</a><c/><c/></r>"]),
        (&CASES[4], ["<r><a>1</a><c/></r>", "<r><a>1</a><b/><a>1</a><b/><a>1</a><c/></r>"]),
    ] {
        for record in records {
            let (schema, document) =
                (case.schema(), feed((case.records(0..3) + record).repeat(3).as_bytes()));
            assert_eq!(schema.validate(&document[..]).count(), 3, "{record}");
            assert!(compare(&schema, &document, &Config::default()) > 0);
        }
    }
}

#[test]
fn limits_hold_for_replayed_elements_as_for_others() {
    let schema = schema(
        r#"<xs:element name="feed"/><xs:element name="d" type="xs:decimal"/><xs:attribute name="a" type="xs:decimal"/>"#,
    );
    let long = "1".repeat(200);
    for (limit, value, record) in [
        (Limit::ValueLength, 8, "<u><d>123456789012</d></u>".to_owned()),
        (Limit::TagLength, 150, format!("<u a='{long}'/>")),
        (Limit::Depth, 4, "<u><u><u><d>1</d></u></u></u>".to_owned()),
        (Limit::Depth, 4, "<u><u><u><u a='1'/></u></u></u>".to_owned()),
        (Limit::NameLength, 100, format!("<u><d>&#{}49;</d></u>", "0".repeat(200))),
    ] {
        let document =
            feed(("<u><u><d>1</d></u><d>1</d><u a='1'/></u><u a='1'/>".repeat(5) + &record).as_bytes());
        let config = Config::default().with_limit(limit, value);
        compare(&schema, &document, &config);
        assert!(schema.validate_with(&document[..], &config).any(|item| item.is_err()), "{record}");
    }
}

#[test]
fn markup_that_never_repeats_fills_the_table_and_changes_nothing() {
    let records: String = (0..30_000)
        .map(|number| format!("<e{number} a{number}='1'><g>{}</g></e{number}>", number % 9_999 + 1))
        .collect();
    let document = feed(records.replace(">9999<", ">x<").as_bytes());
    let config = Config::default().with_mode(Mode::Lax).with_limit(Limit::Memory, 1);
    let schema = schema(GLOBALS);
    compare(&schema, &document, &config);
    assert_eq!(schema.validate_with(&document[..], &config).count(), 3);
}

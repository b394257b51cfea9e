//! Feeds of one plain record, each with one ordinary variation, and their schemas.

use std::io::{self, Write};

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8};
use fastrand::Rng;

use crate::generate::pick;

/// The record's fields and their built-in types.
const FIELDS: [(&str, &str); 8] = [
    ("id", "long"),
    ("name", "string"),
    ("city", "token"),
    ("qty", "int"),
    ("price", "decimal"),
    ("day", "date"),
    ("ok", "boolean"),
    ("note", "string"),
];
const WORDS: [&str; 10] =
    ["deliver", "to", "the", "back", "door", "before", "noon", "fragile", "call", "first"];
const JAPANESE_NAME: &str = "東京都千代";
const JAPANESE: &str = "東京都千代田区丸の内一丁目の倉庫へ配送";
const XS: &str = r#"xmlns:xs="http://www.w3.org/2001/XMLSchema""#;
const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;
/// Distinct records, which are written again and again in a new order.
const POOL: usize = 5000;
const OPTIONAL_FIELDS: usize = 300;
const CODES: u64 = 200;

pub struct Shape {
    pub name: &'static str,
    record: fn(&mut Rng) -> String,
    /// The content of the record's type.
    content: String,
    /// The derivation of the simple type `T`, if the content uses it.
    simple_type: Option<String>,
    encoding: &'static Encoding,
    is_mixed: bool,
}

pub fn all() -> Vec<Shape> {
    valid().into_iter().chain(bad()).collect()
}

fn valid() -> Vec<Shape> {
    let plain = |rng: &mut Rng| Values::new(rng).record();
    let wildcard =
        |processing| sequence(&format!(r#"<xs:any processContents="{processing}" maxOccurs="unbounded"/>"#));
    vec![
        Shape::new("plain", plain),
        Shape::new("comments", |rng| record(Values::new(rng).leaves(), "\n  <!-- field -->")),
        Shape::new("cdata", |rng| Values::new(rng).map(|value| format!("<![CDATA[{value}]]>")).record()),
        Shape::new("references", |rng| {
            let values = Values::new(rng).with("name", "North &amp; Sons");
            values.with("note", "caf&#233; &lt;b&gt;open&lt;/b&gt;").record()
        }),
        Shape::new("numeric-references", |rng| {
            let note: String = JAPANESE.chars().map(|letter| format!("&#{};", u32::from(letter))).collect();
            Values::new(rng).with("note", &note).record()
        }),
        Shape::new("attribute-references", |rng| {
            Values::new(rng).with("note", "http://example.org/?x=1&amp;y=2").flat_record('"')
        })
        .content(attributes()),
        Shape::new("single-quotes", |rng| Values::new(rng).flat_record('\'')).content(attributes()),
        Shape {
            encoding: SHIFT_JIS,
            ..Shape::new("shift-jis", |rng| {
                Values::new(rng).with("name", JAPANESE_NAME).with("note", &JAPANESE.repeat(3)).record()
            })
        },
        Shape {
            is_mixed: true,
            ..Shape::new("mixed", |rng| record(Values::new(rng).leaves(), " and some words "))
        },
        Shape::new("all", shuffled_record).content(format!("<xs:all>{}</xs:all>", elements(|_| None, ""))),
        Shape::new("counted-choice", plain)
            .content(format!(r#"<xs:choice maxOccurs="100">{}</xs:choice>"#, elements(|_| None, ""))),
        Shape::new("sparse", sparse_record).content(sequence(&optional_elements())),
        Shape::new("lax", plain).content(wildcard("lax")),
        Shape::new("skip", plain).content(wildcard("skip")),
        Shape::new("xsi-type", typed_record).content(sequence(&elements(|_| Some("xs:anySimpleType"), ""))),
        Shape::new("xsi-nil", nilled_record).content(sequence(&elements(|_| None, r#" nillable="true""#))),
        Shape::new("bounded-doubles", |rng| {
            Values::new(rng).map(|_| (0.1 + 0.8 * rng.f64()).to_string()).record()
        })
        .content(sequence(&elements(|_| Some("T"), "")))
        .restricting("double", r#"<xs:minExclusive value="0"/><xs:maxInclusive value="1"/>"#),
    ]
}

fn bad() -> Vec<Shape> {
    let codes: String =
        (0..CODES).map(|number| format!(r#"<xs:enumeration value="{}"/>"#, code(number))).collect();
    let unused: String =
        (0..72).map(|number| format!(r#"<xs:attribute name="attribute{number}"/>"#)).collect();
    vec![
        Shape::new("bad-number", |rng| Values::new(rng).with("qty", "x").record()),
        Shape::new("bad-code", |rng| {
            Values::new(rng).with("city", &code(rng.u64(CODES..1_000_000))).record()
        })
        .content(sequence(&elements(|name| (name == "city").then_some("T"), "")))
        .restricting("anyURI", &codes),
        Shape::new("bad-child", |rng| Values::new(rng).with("extraField", "1").record())
            .content(sequence(&(elements(|_| None, "") + &optional_elements()))),
        Shape::new("bad-attribute", |rng| Values::new(rng).with("extraAttribute", "1").flat_record('"'))
            .content(attributes() + &unused),
    ]
}

impl Shape {
    fn new(name: &'static str, record: fn(&mut Rng) -> String) -> Self {
        let content = sequence(&elements(|_| None, ""));
        Self { name, record, content, simple_type: None, encoding: UTF_8, is_mixed: false }
    }

    fn content(self, content: String) -> Self {
        Self { content, ..self }
    }

    fn restricting(self, base: &str, facets: &str) -> Self {
        Self {
            simple_type: Some(format!(r#"<xs:restriction base="xs:{base}">{facets}</xs:restriction>"#)),
            ..self
        }
    }

    /// Whether every record has one violation.
    pub fn is_bad(&self) -> bool {
        self.name.starts_with("bad-")
    }

    pub fn schema(&self) -> String {
        let Self { content, is_mixed, .. } = self;
        let records = sequence(r#"<xs:element name="rec" type="Record" maxOccurs="unbounded"/>"#);
        let simple_type = self.simple_type.as_ref();
        let simple_type =
            simple_type.map(|derivation| format!(r#"<xs:simpleType name="T">{derivation}</xs:simpleType>"#));
        format!(
            "<xs:schema {XS}>\n<xs:element name=\"feed\"><xs:complexType>{records}</xs:complexType></xs:element>\n\
             <xs:complexType name=\"Record\" mixed=\"{is_mixed}\">{content}</xs:complexType>\n{}</xs:schema>\n",
            simple_type.unwrap_or_default()
        )
    }

    /// Writes a document of about `bytes`, and returns the number of violations in it.
    pub fn write(&self, bytes: u64, seed: u64, out: &mut impl Write) -> io::Result<u64> {
        let mut rng = Rng::with_seed(seed);
        let encoded = |_| self.encoding.encode(&(self.record)(&mut rng)).0.into_owned();
        let mut pool: Vec<Vec<u8>> = (0..POOL).map(encoded).collect();
        write!(out, "<?xml version=\"1.0\" encoding=\"{}\"?>\n<feed {XS} {XSI}>", self.encoding.name())?;
        let (mut written, mut records) = (0, 0);
        while written < bytes.max(1) {
            if records % POOL == 0 {
                rng.shuffle(&mut pool);
            }
            let record = &pool[records % POOL];
            out.write_all(record)?;
            (written, records) = (written + record.len() as u64, records + 1);
        }
        out.write_all(b"\n</feed>\n")?;
        out.flush()?;
        Ok(if self.is_bad() { records as u64 } else { 0 })
    }
}

/// The fields of one record, by name.
struct Values(Vec<(&'static str, String)>);

impl Values {
    fn new(rng: &mut Rng) -> Self {
        let values = [
            rng.u32(..10_000_000).to_string(),
            pick(rng, &["Ada North", "Bo Westergaard", "Cy Lake"]).to_string(),
            pick(rng, &["Berlin", "Paris", "Oslo"]).to_string(),
            rng.u32(1..=999).to_string(),
            format!("{}.{:02}", rng.u32(1..=999), rng.u32(..100)),
            format!("2020-{:02}-{:02}", rng.u32(1..=12), rng.u32(1..=28)),
            rng.bool().to_string(),
            (0..rng.usize(2..=7)).map(|_| *pick(rng, &WORDS)).collect::<Vec<_>>().join(" "),
        ];
        Self(FIELDS.iter().map(|&(name, _)| name).zip(values).collect())
    }

    /// Replaces a field's value, or adds the field at the end.
    fn with(mut self, name: &'static str, value: &str) -> Self {
        match self.0.iter_mut().find(|field| field.0 == name) {
            Some(field) => field.1 = value.to_owned(),
            None => self.0.push((name, value.to_owned())),
        }
        self
    }

    fn map(self, mut change: impl FnMut(String) -> String) -> Self {
        Self(self.0.into_iter().map(|(name, value)| (name, change(value))).collect())
    }

    fn leaves(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(name, value)| format!("<{name}>{value}</{name}>"))
    }

    fn record(self) -> String {
        indented_record(self.leaves())
    }

    /// With the fields as attributes.
    fn flat_record(self, quote: char) -> String {
        let attributes = self.0.iter().map(|(name, value)| format!(" {name}={quote}{value}{quote}"));
        format!("\n<rec{}/>", attributes.collect::<String>())
    }
}

fn record(children: impl Iterator<Item = String>, before_each: &str) -> String {
    format!("\n<rec>{}\n</rec>", children.map(|child| format!("{before_each}{child}")).collect::<String>())
}

fn indented_record(children: impl Iterator<Item = String>) -> String {
    record(children, "\n  ")
}

fn shuffled_record(rng: &mut Rng) -> String {
    let mut values = Values::new(rng);
    rng.shuffle(&mut values.0);
    values.record()
}

fn sparse_record(rng: &mut Rng) -> String {
    let mut numbers = rng.choose_multiple(0..OPTIONAL_FIELDS, 20);
    numbers.sort_unstable();
    indented_record(numbers.iter().map(|n| format!("<optionalField{n}>some value</optionalField{n}>")))
}

fn typed_record(rng: &mut Rng) -> String {
    let fields = Values::new(rng).0.into_iter().zip(FIELDS);
    indented_record(
        fields.map(|((name, value), (_, kind))| format!(r#"<{name} xsi:type="xs:{kind}">{value}</{name}>"#)),
    )
}

fn nilled_record(rng: &mut Rng) -> String {
    let fields = Values::new(rng).leaves().zip(FIELDS);
    indented_record(
        fields
            .map(|(leaf, (name, _))| if rng.bool() { leaf } else { format!(r#"<{name} xsi:nil="true"/>"#) }),
    )
}

fn code(number: u64) -> String {
    format!("http://example.org/codelist/land-use/{:x}", number * 2_654_435_761 % (1 << 40))
}

/// The fields' declarations, each with `more` attributes. `type_of` overrules a field's own type.
fn elements(type_of: impl Fn(&str) -> Option<&'static str>, more: &str) -> String {
    let declare = |(name, kind)| {
        let kind = type_of(name).map_or(format!("xs:{kind}"), str::to_owned);
        format!(r#"<xs:element name="{name}" type="{kind}"{more}/>"#)
    };
    FIELDS.map(declare).concat()
}

fn optional_elements() -> String {
    let declare = |n| format!(r#"<xs:element name="optionalField{n}" type="xs:string" minOccurs="0"/>"#);
    (0..OPTIONAL_FIELDS).map(declare).collect()
}

fn attributes() -> String {
    FIELDS.map(|(name, kind)| format!(r#"<xs:attribute name="{name}" type="xs:{kind}"/>"#)).concat()
}

fn sequence(particles: &str) -> String {
    format!("<xs:sequence>{particles}</xs:sequence>")
}

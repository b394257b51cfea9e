//! Seeded feeds of any size for the schemas in `benches/schemas`.

use std::io::{self, Write};

use clap::ValueEnum;
use fastrand::Rng;

/// Distinct record bodies. Identifiers are fresh in every record.
const POOL: usize = 20_000;
const WORDS: [&str; 31] = [
    "alder",
    "basalt",
    "copper",
    "dune",
    "ember",
    "fjord",
    "granite",
    "harbour",
    "iris",
    "juniper",
    "kelp",
    "lantern",
    "meadow",
    "nickel",
    "orchard",
    "pebble",
    "quartz",
    "river",
    "saffron",
    "timber",
    "umber",
    "valley",
    "willow",
    "yarrow",
    "zinc",
    "Zürich",
    "façade",
    "São",
    "Kraków",
    "東京",
    "Αθήνα",
];
const ASCII_WORDS: &[&str] = WORDS.split_at(25).0;
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
const REDECLARED: &str =
    r#"<order xmlns="urn:example:orders" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" "#;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Feed {
    /// Short typed fields, indented
    Orders,
    /// Orders with a prefix on every element name
    OrdersPrefixed,
    /// Orders with CRLF line ends
    OrdersCrlf,
    /// Orders on one line
    OrdersOneLine,
    /// Orders that each declare their namespaces again
    OrdersRedeclared,
    /// Orders of which one in ten is invalid
    OrdersInvalid,
    /// Orders of which one in a thousand is invalid
    OrdersSpoilt,
    /// Long text with references and non-ASCII letters
    Articles,
    /// Attributes and lists of numbers
    Points,
    /// Little but keys and references
    Keys,
    /// Ever new names and indentation
    Unrepeated,
}

/// Gives the record of each number, from 1.
type Records = Box<dyn FnMut(u64) -> String>;

pub struct Generator {
    feed: Feed,
    root: (&'static str, &'static str),
    records: Records,
}

impl Generator {
    pub fn new(feed: Feed, seed: u64) -> Self {
        let rng = Rng::with_seed(seed);
        let (root, records) = match feed {
            Feed::Articles => (("articles", r#" xmlns="urn:example:articles""#), articles(rng)),
            Feed::Points => (("map", ""), points(rng)),
            Feed::Keys => (("records", ""), keys(rng)),
            Feed::Unrepeated => (("anything", ""), unrepeated(rng)),
            _ => (("orders", r#" xmlns="urn:example:orders""#), orders(rng)),
        };
        Self { feed, root, records }
    }

    /// Writes a document of about `bytes`, and returns the number of violations in it.
    pub fn write(&mut self, bytes: u64, out: &mut impl Write) -> io::Result<u64> {
        let (root, namespace) = self.root;
        out.write_all(DECLARATION.as_bytes())?;
        out.write_all(self.styled(format!("<{root}{namespace}>\n")).as_bytes())?;
        let (mut written, mut violations, mut number) = (0, 0, 0);
        while written < bytes.max(1) {
            number += 1;
            let mut record = (self.records)(number);
            if self.is_spoilt(number) {
                record = record.replacen("<quantity>", "<quantity>-", 1);
                violations += 1;
            }
            let record = self.styled(record);
            out.write_all(record.as_bytes())?;
            written += record.len() as u64;
        }
        out.write_all(self.styled(format!("</{root}>\n")).as_bytes())?;
        out.flush()?;
        Ok(violations)
    }

    fn is_spoilt(&self, number: u64) -> bool {
        match self.feed {
            Feed::OrdersInvalid => number.is_multiple_of(10),
            Feed::OrdersSpoilt => number.is_multiple_of(1000),
            _ => false,
        }
    }

    fn styled(&self, xml: String) -> String {
        match self.feed {
            Feed::OrdersPrefixed => {
                xml.replace('<', "<o:").replace("<o:/", "</o:").replace("xmlns=", "xmlns:o=")
            }
            Feed::OrdersCrlf => xml.replace('\n', "\r\n"),
            Feed::OrdersOneLine => xml.lines().map(str::trim_start).collect(),
            Feed::OrdersRedeclared => xml.replacen("<order ", REDECLARED, 1),
            _ => xml,
        }
    }
}

pub fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.usize(..items.len())]
}

fn pool(size: usize, rng: &mut Rng, make: impl Fn(&mut Rng) -> String) -> Vec<String> {
    (0..size).map(|_| make(rng)).collect()
}

fn phrase(rng: &mut Rng, fewest: usize, most: usize) -> String {
    (0..rng.usize(fewest..=most)).map(|_| *pick(rng, &WORDS)).collect::<Vec<_>>().join(" ")
}

fn code(rng: &mut Rng) -> String {
    format!("{}{}{}-{:05}", rng.uppercase(), rng.uppercase(), rng.uppercase(), rng.u32(..100_000))
}

fn moment(rng: &mut Rng) -> String {
    let [month, day, hour, minute, second] = [1..13, 1..29, 0..24, 0..60, 0..60].map(|range| rng.u8(range));
    format!("2025-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z")
}

fn money(cents: u32) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}

fn degrees(rng: &mut Rng, most: f64) -> f64 {
    (rng.f64() * 2.0 - 1.0) * most
}

fn orders(mut rng: Rng) -> Records {
    let bodies = pool(POOL, &mut rng, order_body);
    let mut notes = pool(50, &mut rng, |rng| {
        format!("    <note>{} &amp; {}</note>\n", phrase(rng, 1, 4), phrase(rng, 1, 4))
    });
    notes.resize(200, String::new());
    Box::new(move |number| {
        let related = match number % 4 {
            0 => format!("    <related>ORD-{:012}</related>\n", rng.u64(1..=number)),
            _ => String::new(),
        };
        let (body, note) = (pick(&mut rng, &bodies), pick(&mut rng, &notes));
        format!("  <order id=\"ORD-{number:012}\"{body}{related}{note}  </order>\n")
    })
}

fn order_body(rng: &mut Rng) -> String {
    let status = *pick(rng, &["open", "paid", "shipped", "cancelled"]);
    let currency = pick(rng, &["EUR", "USD", "JPY"]);
    let gift = if rng.f64() < 0.1 { " gift=\"true\"" } else { "" };
    let mut body = format!(" status=\"{status}\"{gift}>\n    <placed>{}</placed>\n", moment(rng));
    if status == "shipped" {
        body += &format!("    <shipped>2026-01-{:02}</shipped>\n", rng.u8(2..=28));
    }
    body += &customer(rng);
    let mut total = 0;
    for number in 1..=rng.u8(1..=5) {
        let (sku, title, quantity, price) =
            (code(rng), phrase(rng, 2, 5), rng.u32(1..=20), rng.u32(1..100_000));
        total += quantity * price;
        body += &format!(
            "    <line n=\"{number}\">\n      <sku>{sku}</sku>\n      <title>{title}</title>\n      \
             <quantity>{quantity}</quantity>\n      <price currency=\"{currency}\">{}</price>\n    </line>\n",
            money(price)
        );
    }
    body += &format!("    <total currency=\"{currency}\">{}</total>\n", money(total));
    let payment = match rng.f64() < 0.8 {
        true => format!("    <iban>XX{:020}</iban>\n", rng.u128(..10_u128.pow(20))),
        false => format!("    <voucher>{}</voucher>\n", code(rng)),
    };
    body + &payment
}

fn customer(rng: &mut Rng) -> String {
    let (name, street, city) = (phrase(rng, 2, 3), phrase(rng, 1, 2), phrase(rng, 1, 1));
    let (user, serial, house) = (pick(rng, ASCII_WORDS), rng.u16(..9999), rng.u16(1..=400));
    let country = pick(rng, &["DE", "FR", "JP", "US"]);
    format!(
        "    <customer>\n      <name>{name}</name>\n      <email>{user}{serial}@example.org</email>\n      \
         <street>{house} {street}</street>\n      <city>{city}</city>\n      \
         <country>{country}</country>\n    </customer>\n"
    )
}

fn articles(mut rng: Rng) -> Records {
    const JOINTS: [&str; 8] = [". ", ", ", ".\n\n", " &lt;ref&gt;", " &quot;", " [[", "]] ", " &amp; "];
    let bodies = pool(POOL / 10, &mut rng, |rng| {
        // Exponentially distributed, with a mean of 50.
        let phrases = (-50.0 * (1.0 - rng.f64()).ln()) as usize + 1;
        (0..phrases).map(|_| phrase(rng, 4, 20) + *pick(rng, &JOINTS)).collect()
    });
    Box::new(move |number| {
        let (title, edited, body) = (phrase(&mut rng, 1, 4), moment(&mut rng), pick(&mut rng, &bodies));
        format!(
            "  <article>\n    <title>{title}</title>\n    <id>{number}</id>\n    \
             <edited>{edited}</edited>\n    <body>{body}</body>\n  </article>\n"
        )
    })
}

fn points(mut rng: Rng) -> Records {
    let bodies = pool(POOL, &mut rng, point_body);
    let paths = pool(500, &mut rng, |rng| {
        pool(rng.usize(4..=120), rng, |rng| format!("{:.6}", degrees(rng, 180.0))).join(" ")
    });
    Box::new(move |number| {
        let point = format!("<point id=\"{number}\"{}", pick(&mut rng, &bodies));
        match number % 20 {
            0 => format!("{point}<path>{}</path>\n", pick(&mut rng, &paths)),
            _ => point,
        }
    })
}

fn point_body(rng: &mut Rng) -> String {
    let (lat, lon, version, edited) = (degrees(rng, 90.0), degrees(rng, 180.0), rng.u8(1..=30), moment(rng));
    let head = format!(" lat=\"{lat:.7}\" lon=\"{lon:.7}\" version=\"{version}\" edited=\"{edited}\"");
    if rng.f64() < 0.7 {
        return head + "/>\n";
    }
    let tag = |rng: &mut Rng| format!("<tag k=\"{}\" v=\"{}\"/>", pick(rng, ASCII_WORDS), phrase(rng, 1, 3));
    format!("{head}>{}</point>\n", pool(rng.usize(1..=4), rng, tag).concat())
}

fn keys(mut rng: Rng) -> Records {
    // An odd multiplier permutes the 64-bit integers.
    let scrambled = |number: u64| number.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    Box::new(move |number| {
        format!("<r id=\"{:016x}\" parent=\"{:016x}\"/>\n", scrambled(number), scrambled(rng.u64(1..=number)))
    })
}

fn unrepeated(mut rng: Rng) -> Records {
    /// An element whose name, and whose attribute's, end in `serial` and so occur nowhere else.
    fn element(rng: &mut Rng, serial: u64, content: &str) -> String {
        let indentation: String = (0..rng.usize(1..=8)).map(|_| *pick(rng, &[' ', '\t'])).collect();
        let [name, attribute, value] = [(); 3].map(|()| pick(rng, ASCII_WORDS));
        format!("\n{indentation}<{name}{serial} {attribute}{serial}=\"{value}\">{content}</{name}{serial}>")
    }
    Box::new(move |number| {
        let field = |index| {
            let text = phrase(&mut rng, 1, 3);
            element(&mut rng, 10 * number + index, &text)
        };
        let fields: String = (1..=8).map(field).collect();
        element(&mut rng, 10 * number, &fields)
    })
}

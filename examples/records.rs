//! Deserialises the valid records of a feed into structs, and skips the rest.
//!
//! `cargo run --example records`

use std::error::Error;

use serde::Deserialize;
use xcheck_stream::{FeedItem, Schema};

#[derive(Deserialize)]
struct Order {
    #[serde(rename = "@id")]
    id: String,
    /// The schema's default fills this in where the feed leaves it out.
    #[serde(rename = "@status")]
    status: String,
    #[serde(rename = "line")]
    lines: Vec<Line>,
}

#[derive(Deserialize)]
struct Line {
    sku: String,
    quantity: u32,
}

fn main() -> Result<(), Box<dyn Error>> {
    let schema = Schema::from_text(include_str!("orders/orders.xsd"))?;
    let feed = include_bytes!("orders/spoilt.xml").as_slice();
    for item in schema.records(feed).named("order") {
        match item? {
            FeedItem::Record(record) if record.is_valid() => {
                let Order { id, status, lines } = quick_xml::de::from_str(record.xml())?;
                for Line { sku, quantity } in lines {
                    println!("{id} ({status}): {quantity} of {sku}");
                }
            }
            FeedItem::Record(record) => {
                for violation in record.violations() {
                    println!("skipped record {}: {violation}", record.number());
                }
            }
            // The envelope is wrong, or a record that was already loaded has turned out to be.
            FeedItem::Violation(violation) => return Err(violation.into()),
            _ => {}
        }
    }
    Ok(())
}

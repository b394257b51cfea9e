//! States the rolodex in Rust, lifts each contact out of the stream, edits it and writes it out.
//!
//! `cargo run --example rolodex`

use std::error::Error;

use xcheck_stream::checker::{
    Wrap, boolean, datetime, decimal, email, int, list, selection, text, url, xcheck,
};
use xcheck_stream::{Element, Event, PullProvider, Validator, XmlSource};

fn main() -> Result<(), Box<dyn Error>> {
    let place = xcheck("place")
        .unordered()
        .child(text("town").length(1..))
        .child(decimal("lat").range(-90.0..=90.0))
        .child(decimal("lon").range(-180.0..=180.0));
    let mail =
        email("mail").allow_none(false).attribute(selection("use").values(["private", "office", "other"]));
    let contact = xcheck("contact")
        .attribute(int("id").range(1..).unique())
        .attribute(boolean("starred").optional())
        .child(text("fullname").length(1..=80))
        .child(datetime("born", "%Y-%m-%d").optional())
        .child(mail.occurs(1..=3))
        .child(text("phone").length(6..).pattern(r"^\+?[0-9][0-9 ]{5,18}$").occurs(0..=2))
        .child(url("site").allow_none(false).optional())
        .child(place.optional())
        .child(list("circles").values(["family", "friends", "choir", "clients"]).items(1..=3).optional());
    let rolodex = xcheck("rolodex")
        .attribute(datetime("updated", "%Y-%m-%dT%H:%M:%S"))
        .child(contact.clone().occurs(0..))
        .build()?;
    let contact = contact.build()?;

    let document = include_str!("rolodex/rolodex.xml");
    let mut events = Validator::new(rolodex.schema(), XmlSource::new(document.as_bytes()));
    while events.next()? != Event::EndOfInput {
        if events.current() == Event::StartElement && events.name().is_some_and(|name| name.is("", "contact"))
        {
            let mut record = Wrap::new(&contact, Element::read(&mut events)?)?;
            if record.get("circles")?.is_none() {
                record.set("circles", vec!["clients"])?;
            }
            println!("{}", record.element().to_xml()?);
        }
        if let Some(violation) = events.take_violation() {
            return Err(violation.into());
        }
    }
    Ok(())
}

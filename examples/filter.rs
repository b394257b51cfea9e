//! Stacks a filter of your own on the validator: it adds up the quantities of a feed, as typed
//! values, in the same pass that validates it.
//!
//! `cargo run --example filter`

use xcheck_stream::{Error, Event, PullFilter, PullProvider, Schema, TypedValue, Validator, XmlSource};

struct CountItems<P> {
    upstream: P,
    items: i128,
}

impl<P: PullProvider> PullFilter for CountItems<P> {
    type Upstream = P;

    fn upstream(&self) -> &P {
        &self.upstream
    }

    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    fn filter_next(&mut self) -> Result<Event, Error> {
        let event = self.upstream.next()?;
        // An invalid quantity has no typed value, so it is not counted.
        if event == Event::EndElement
            && self.upstream.name().is_some_and(|name| name.local() == "quantity")
            && let Some(TypedValue::Integer(quantity)) = self.upstream.typed_value()
        {
            self.items += quantity;
        }
        Ok(event)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let schema = Schema::from_text(include_str!("orders/orders.xsd"))?;
    let source = XmlSource::new(include_str!("orders/spoilt.xml").as_bytes());
    let mut feed = CountItems { upstream: Validator::new(&schema, source), items: 0 };
    loop {
        let event = feed.next()?;
        while let Some(violation) = feed.take_violation() {
            println!("{violation}");
        }
        if event == Event::EndOfInput {
            println!("{} items in the valid quantities", feed.items);
            return Ok(());
        }
    }
}

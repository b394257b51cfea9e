//! Adds a kind of checker, `<complex>`, with a parameter and a typed value of its own.
//!
//! `cargo run --example complex`

use std::error::Error;

use xcheck_stream::checker::{Registry, ValueCheck};
use xcheck_stream::{CustomValue, Event, PullProvider, TypedValue, Validator, XmlSource};

const DEFINITION: &str = r#"
<xcheck name="filter">
  <complex name="pole" max_abs="1" max_occurs="INF" error="UnstableError"/>
</xcheck>"#;

const DOCUMENT: &str = "
<filter>
  <pole>0.5+0.25j</pole>
  <pole>-3e-1j</pole>
  <pole>1+1j</pole>
</filter>";

#[derive(Debug)]
struct Complex {
    re: f64,
    im: f64,
}

/// Reads `3`, `4j` or `3+4j`.
fn parse(text: &str) -> Option<Complex> {
    let Some(text) = text.strip_suffix('j') else { return Some(Complex { re: text.parse().ok()?, im: 0.0 }) };
    let mut splits = text.match_indices(['+', '-']).map(|(sign, _)| text.split_at(sign)).chain([("0", text)]);
    splits.find_map(|(re, im)| Some(Complex { re: re.parse().ok()?, im: im.parse().ok()? }))
}

struct ComplexCheck {
    max_abs: f64,
}

impl ValueCheck for ComplexCheck {
    fn check(&self, value: &str) -> Result<(), String> {
        match parse(value).ok_or("write it as in 3+4j")? {
            z if z.re.hypot(z.im) <= self.max_abs => Ok(()),
            _ => Err(format!("its absolute value is above {}", self.max_abs)),
        }
    }

    fn normalize(&self, value: &str) -> TypedValue {
        parse(value).map_or(TypedValue::Absent, |z| {
            let text = format!("{}{:+}j", z.re, z.im);
            TypedValue::Custom(CustomValue::new(z, text))
        })
    }

    fn example(&self) -> String {
        "0j".to_owned()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let registry = Registry::new().with_error("UnstableError").with_parameterized_kind(
        "complex",
        &["max_abs"],
        |parameters| match parameters.get("max_abs").unwrap_or(&"inf").parse() {
            Ok(max_abs) => Ok(ComplexCheck { max_abs }),
            Err(_) => Err("max_abs must be a number".to_owned()),
        },
    );
    let filter = registry.load("filter.xcheck.xml", DEFINITION.as_bytes())?;

    let mut events = Validator::new(filter.schema(), XmlSource::new(DOCUMENT.as_bytes()));
    while events.next()? != Event::EndOfInput {
        if let Some(TypedValue::Custom(value)) = events.typed_value()
            && let Some(pole) = value.downcast_ref::<Complex>()
        {
            println!("{pole:?}");
        }
        while let Some(violation) = events.take_violation() {
            println!("{}: {violation}", violation.code());
        }
    }
    Ok(())
}

//! The kind `bool`, and the spellings of true and false.

use super::{Kind, Value, is_none};
use crate::checker::parameters::Parameters;
use crate::error::Limits;
use crate::json::Value as _;
use crate::pull::TypedValue;
use crate::pull::chars::trim;
use crate::value::Fault;

/// The spellings that values and parameters share.
pub(in crate::checker) fn parse_boolean(text: &str) -> Option<bool> {
    let is_among = |words: [&str; 5]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_among(["true", "yes", "t", "y", "1"]) {
        return Some(true);
    }
    is_among(["false", "no", "f", "n", "0"]).then_some(false)
}

#[derive(Debug)]
pub(super) struct Bool {
    none_is_false: bool,
}

impl Bool {
    pub fn read(parameters: &mut Parameters<'_>) -> Self {
        Self { none_is_false: parameters.flag("none_is_false", true) }
    }
}

fn is_true(value: Value<'_>) -> bool {
    value.and_then(parse_boolean) == Some(true)
}

impl Kind for Bool {
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        value.and_then(parse_boolean).is_some() || (self.none_is_false && value.map(trim).is_none_or(is_none))
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        match self.is_surely_valid(value) {
            true => Ok(()),
            false => Err(Fault::new(error, "it must be true, yes, t, y or 1, or false, no, f, n or 0")),
        }
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        TypedValue::Boolean(is_true(value))
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        is_true(value).write(out);
    }

    fn string_form(&self, value: Value<'_>) -> String {
        if is_true(value) { "True" } else { "False" }.to_owned()
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        key.extend_from_slice(if is_true(value) { b"True" } else { b"False" });
    }

    fn examples(&self, _: u32) -> Vec<String> {
        vec!["False".to_owned(), "True".to_owned()]
    }
}

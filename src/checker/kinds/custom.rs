//! The kinds that a host adds.

use std::fmt;
use std::sync::Arc;

use super::{Kind, Value};
use crate::checker::codes::VALUE_ERROR;
use crate::checker::dict::DictValue;
use crate::checker::parameters::Parameters;
use crate::checker::registry::{KindMaker, ValueCheck};
use crate::error::Limits;
use crate::json::Value as _;
use crate::pull::TypedValue;
use crate::pull::chars::trim;
use crate::value::Fault;

pub(super) fn read(tag: &str, maker: &KindMaker, parameters: &mut Parameters<'_>) -> Arc<dyn Kind> {
    let given = maker.parameters.iter().filter_map(|&name| Some((name, parameters.get(name)?))).collect();
    match (maker.make)(&given) {
        Ok(check) => {
            given.into_iter().for_each(|(name, value)| parameters.record(name, value));
            Arc::new(Custom { tag: tag.to_owned(), check })
        }
        Err(message) => {
            parameters.fault(VALUE_ERROR, message);
            super::anything()
        }
    }
}

struct Custom {
    tag: String,
    check: Arc<dyn ValueCheck>,
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.tag)
    }
}

impl Kind for Custom {
    /// Leaves everything to `check`, so that the host's code does not run twice for a bad value.
    fn is_surely_valid(&self, _: Value<'_>) -> bool {
        false
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        // The host's words may quote the value, and advice is dropped when values are masked.
        let fault =
            |reason| Fault::new(error, format!("it must be a valid {}", self.tag)).with_advice(reason);
        self.check.check(value.unwrap_or_default()).map_err(fault)
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        self.check.normalize(value.unwrap_or_default())
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        self.normalize(value).write(out);
    }

    fn string_form(&self, value: Value<'_>) -> String {
        self.normalize(value).to_string()
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        key.extend(self.string_form(value).bytes());
    }

    /// The string form, unless the host's check would not read it back.
    fn to_entry(&self, value: Value<'_>) -> DictValue {
        let text = Some(self.string_form(value)).filter(|text| {
            trim(text) == text && self.check.check(text).is_ok() && self.string_form(Some(text)) == *text
        });
        DictValue::String(text.unwrap_or_else(|| value.unwrap_or_default().to_owned()))
    }

    fn examples(&self, _: u32) -> Vec<String> {
        vec![self.check.example()]
    }
}

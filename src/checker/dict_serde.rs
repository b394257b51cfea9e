//! Dictionaries through serde.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde::ser::{Serialize, Serializer};

use super::DictValue;

impl Serialize for DictValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(flag) => flag.serialize(serializer),
            Self::Integer(number) => number.serialize(serializer),
            Self::Float(number) => number.serialize(serializer),
            Self::String(text) => text.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Dict(dict) => dict.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for DictValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = DictValue;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("null, a boolean, a number, a string, a list or a map")
    }

    fn visit_unit<E: Error>(self) -> Result<DictValue, E> {
        Ok(DictValue::Null)
    }

    fn visit_none<E: Error>(self) -> Result<DictValue, E> {
        Ok(DictValue::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<DictValue, D::Error> {
        DictValue::deserialize(deserializer)
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<DictValue, E> {
        Ok(flag.into())
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<DictValue, E> {
        Ok(number.into())
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<DictValue, E> {
        Ok(i64::try_from(number).map_or_else(|_| number.to_string().into(), DictValue::Integer))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<DictValue, E> {
        Ok(number.into())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<DictValue, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<DictValue, A::Error> {
        Deserialize::deserialize(SeqAccessDeserializer::new(items)).map(DictValue::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<DictValue, A::Error> {
        Deserialize::deserialize(MapAccessDeserializer::new(entries)).map(DictValue::Dict)
    }
}

//! Just enough JSON to describe a schema.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

pub(super) enum Json {
    Boolean(bool),
    Number(u64),
    Text(String),
    List(Vec<Json>),
    Object(Object),
    /// An object whose keys come from the user.
    Map(BTreeMap<String, String>),
}

/// Members in the order in which they were added.
#[derive(Default)]
pub(super) struct Object(Vec<(&'static str, Json)>);

impl Object {
    pub fn with(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.0.push((key, value.into()));
        self
    }

    pub fn maybe(self, key: &'static str, value: Option<impl Into<Json>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    /// Adds a flag that is set.
    pub fn flag(self, key: &'static str, is_set: bool) -> Self {
        self.maybe(key, is_set.then_some(true))
    }

    /// Adds a list that is not empty.
    pub fn list(self, key: &'static str, items: impl IntoIterator<Item: Into<Json>>) -> Self {
        let items: Vec<Json> = items.into_iter().map(Into::into).collect();
        self.maybe(key, (!items.is_empty()).then_some(Json::List(items)))
    }

    pub fn unless_empty(self) -> Option<Self> {
        (!self.0.is_empty()).then_some(self)
    }

    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl From<bool> for Json {
    fn from(value: bool) -> Self {
        Self::Boolean(value)
    }
}

impl From<u64> for Json {
    fn from(value: u64) -> Self {
        Self::Number(value)
    }
}

impl From<String> for Json {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl From<&str> for Json {
    fn from(value: &str) -> Self {
        Self::Text(value.to_owned())
    }
}

impl From<Object> for Json {
    fn from(value: Object) -> Self {
        Self::Object(value)
    }
}

impl<T: Into<Json>> FromIterator<T> for Json {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

impl Json {
    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        match self {
            Self::Boolean(value) => write!(f, "{value}"),
            Self::Number(value) => write!(f, "{value}"),
            Self::Text(text) => write_text(f, text),
            Self::List(items) => write_members(f, depth, ['[', ']'], items.iter().map(|item| (None, item))),
            Self::Map(map) => {
                let members: Vec<_> = map.iter().map(|(key, value)| (&**key, Self::from(&**value))).collect();
                write_members(f, depth, ['{', '}'], members.iter().map(|(key, value)| (Some(*key), value)))
            }
            Self::Object(Object(members)) => {
                write_members(f, depth, ['{', '}'], members.iter().map(|(key, value)| (Some(*key), value)))
            }
        }
    }
}

/// Plain values share a line; otherwise each member has its own.
fn write_members<'j>(
    f: &mut fmt::Formatter<'_>,
    depth: usize,
    [open, close]: [char; 2],
    members: impl Iterator<Item = (Option<&'j str>, &'j Json)> + Clone,
) -> fmt::Result {
    let is_nested =
        members.clone().any(|(_, value)| matches!(value, Json::List(_) | Json::Object(_) | Json::Map(_)));
    f.write_char(open)?;
    for (index, (key, value)) in members.enumerate() {
        if index > 0 {
            f.write_str(if is_nested { "," } else { ", " })?;
        }
        if is_nested {
            write!(f, "\n{}", "  ".repeat(depth + 1))?;
        }
        if let Some(key) = key {
            write_text(f, key)?;
            f.write_str(": ")?;
        }
        value.write(f, depth + 1)?;
    }
    if is_nested {
        write!(f, "\n{}", "  ".repeat(depth))?;
    }
    f.write_char(close)
}

/// Escapes more than JSON demands, so that the text cannot steer a terminal.
fn write_text(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' => write!(f, "\\{c}")?,
            '\n' => f.write_str("\\n")?,
            _ if c.is_control()
                || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') =>
            {
                write!(f, "\\u{:04x}", u32::from(c))?;
            }
            _ => f.write_char(c)?,
        }
    }
    f.write_char('"')
}

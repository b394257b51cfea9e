//! The tree in which `describe` gathers what it says of a schema, and its layout as JSON.

use std::collections::BTreeMap;

use crate::json::{self, Layout, Value};

pub(super) enum Description {
    Boolean(bool),
    Number(u64),
    Text(String),
    List(Vec<Description>),
    Object(Object),
    /// An object whose keys come from the user.
    Map(BTreeMap<String, String>),
}

/// Members in the order in which they were added.
#[derive(Default)]
pub(super) struct Object(Vec<(&'static str, Description)>);

impl Object {
    pub fn with(mut self, key: &'static str, value: impl Into<Description>) -> Self {
        self.0.push((key, value.into()));
        self
    }

    pub fn maybe(self, key: &'static str, value: Option<impl Into<Description>>) -> Self {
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
    pub fn list(self, key: &'static str, items: impl IntoIterator<Item: Into<Description>>) -> Self {
        let items: Vec<Description> = items.into_iter().map(Into::into).collect();
        self.maybe(key, (!items.is_empty()).then_some(Description::List(items)))
    }

    pub fn unless_empty(self) -> Option<Self> {
        (!self.0.is_empty()).then_some(self)
    }

    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }
}

impl From<bool> for Description {
    fn from(value: bool) -> Self {
        Self::Boolean(value)
    }
}

impl From<u64> for Description {
    fn from(value: u64) -> Self {
        Self::Number(value)
    }
}

impl From<String> for Description {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl From<&str> for Description {
    fn from(value: &str) -> Self {
        Self::Text(value.to_owned())
    }
}

impl From<Object> for Description {
    fn from(value: Object) -> Self {
        Self::Object(value)
    }
}

impl<T: Into<Description>> FromIterator<T> for Description {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl Description {
    /// `depth` is the number of objects and lists around it.
    pub fn write(&self, out: &mut String, depth: usize) {
        // Plain values share a line; otherwise each member has its own.
        let layout = |is_nested| if is_nested { Layout::Indented(depth) } else { Layout::Spaced };
        match self {
            Self::Boolean(value) => value.write(out),
            Self::Number(value) => value.write(out),
            Self::Text(text) => text.write(out),
            Self::List(items) => {
                json::array(out, layout(items.iter().any(Self::has_members)), items, |out, item| {
                    item.write(out, depth + 1)
                });
            }
            Self::Map(map) => json::object(out, Layout::Spaced, |object| {
                map.iter().for_each(|(key, value)| value.write(object.key(key)));
            }),
            Self::Object(Object(members)) => {
                json::object(out, layout(members.iter().any(|(_, value)| value.has_members())), |object| {
                    members.iter().for_each(|(key, value)| value.write(object.key(key), depth + 1));
                });
            }
        }
    }

    fn has_members(&self) -> bool {
        matches!(self, Self::List(_) | Self::Object(_) | Self::Map(_))
    }
}

//! Elements as dictionaries of normalised values, and back.

use std::collections::{BTreeMap, HashSet};

use super::codes::{TYPE_ERROR, UNEXPECTED_CHILD};
use super::definition::expanded;
use super::parameters::suggestion;
use super::{CheckError, Checker};
use crate::error::quote;
use crate::pull::{Name, TypedValue};
use crate::tree::{Element, Node};

/// An element's values by name. See [`Checker::element_to_dict`].
pub type Dict = BTreeMap<String, DictValue>;

/// One value in a [`Dict`]. With the `serde` feature it is serialised as the plain value that it
/// holds, so that a dictionary becomes a JSON object, for example.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum DictValue {
    /// The value of an empty element, or a date that is `none`.
    Null,
    /// A `bool`.
    Bool(bool),
    /// An `int`. One that is too large comes as a string.
    Integer(i64),
    /// A `decimal`. One that is not finite comes as a string, since JSON has no such numbers.
    Float(f64),
    /// Any other value.
    String(String),
    /// The items of a `list`, or the dictionaries of an element that may repeat.
    List(Vec<DictValue>),
    /// An element that has children.
    Dict(Dict),
}

macro_rules! conversions {
    ($($source:ty => $variant:ident,)*) => {$(
        impl From<$source> for DictValue {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

conversions! { bool => Bool, i32 => Integer, i64 => Integer, f64 => Float, &str => String, String => String, Dict => Dict, }

impl<T: Into<Self>> From<Vec<T>> for DictValue {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl DictValue {
    pub(super) fn of(value: TypedValue) -> Self {
        match value {
            TypedValue::Absent => Self::Null,
            TypedValue::Boolean(flag) => Self::Bool(flag),
            TypedValue::Integer(number) if let Ok(number) = number.try_into() => Self::Integer(number),
            TypedValue::Double(number) if number.is_finite() => Self::Float(number),
            TypedValue::String(text) => Self::String(text),
            other => Self::String(other.to_string()),
        }
    }

    fn scalar_text(&self) -> Option<String> {
        match self {
            Self::Bool(flag) => Some(if *flag { "True" } else { "False" }.to_owned()),
            Self::Integer(number) => Some(number.to_string()),
            Self::Float(number) => Some(format!("{number:?}")),
            Self::String(text) => Some(text.clone()),
            Self::Null | Self::List(_) | Self::Dict(_) => None,
        }
    }
}

/// The keys of one element within a dictionary.
struct Layout<'c> {
    checker: &'c Checker,
    value: String,
    attributes: Vec<String>,
    /// For the children that are not checked, which are kept as XML.
    unchecked: Option<String>,
    /// For the attributes that are not listed, which have a dictionary of their own.
    other_attributes: Option<String>,
    children: Vec<Part<'c>>,
}

enum Part<'c> {
    /// A single leaf, whose keys lie in its parent's dictionary.
    Merged(Layout<'c>),
    /// A single container, with a dictionary under its name.
    Nested(Layout<'c>),
    /// An element that may repeat, with a list of dictionaries under its name.
    Listed(Layout<'c>),
}

impl<'c> Layout<'c> {
    /// The layout of a dictionary of its own. The children's names are keys whatever else is.
    fn new(checker: &'c Checker) -> Self {
        let mut taken = checker.checked_children().iter().map(|child| child.name().to_owned()).collect();
        let value = claim(checker.name().to_owned(), &mut taken);
        let mut layout = Self::leaf(checker, value, &mut taken);
        layout.children.extend(checker.checked_children().iter().map(
            |child| match child.checked_children() {
                _ if child.0.occurs.max > 1 => Part::Listed(Self::new(child)),
                [] => Part::Merged(Self::leaf(child, child.name().to_owned(), &mut taken)),
                _ => Part::Nested(Self::new(child)),
            },
        ));
        layout
    }

    fn leaf(checker: &'c Checker, value: String, taken: &mut HashSet<String>) -> Self {
        let mut key = |part: &str| claim(format!("{}.{part}", checker.name()), taken);
        let attributes = checker.attributes().iter().map(|attribute| key(attribute.name())).collect();
        let unchecked = (!checker.0.checks_children || checker.0.allows_other_children).then(|| key("*"));
        let other_attributes = checker.0.allows_other_attributes.then(|| key("@*"));
        Self { checker, value, attributes, unchecked, other_attributes, children: Vec::new() }
    }

    fn keys(&self) -> Vec<&str> {
        let own = [&self.value]
            .into_iter()
            .chain(&self.attributes)
            .chain(&self.unchecked)
            .chain(&self.other_attributes)
            .map(String::as_str);
        let children = self.children.iter().flat_map(|part| match part {
            Part::Merged(leaf) => leaf.keys(),
            Part::Nested(child) | Part::Listed(child) => vec![child.checker.name()],
        });
        own.chain(children).collect()
    }

    fn to_dict(&self, element: &Element) -> Result<Dict, CheckError> {
        let mut dict = Dict::new();
        self.fill(element, &mut dict).map(|()| dict)
    }

    fn fill(&self, element: &Element, dict: &mut Dict) -> Result<(), CheckError> {
        let (node, text) = (&self.checker.0, element.leading_text());
        let value = self.checker.element_value(&text);
        // Indentation is not the value of a container that has no rules for one.
        if self.children.is_empty()
            || !node.kind.accepts_anything()
            || value.is_some_and(|text| !text.is_empty())
        {
            dict.insert(self.value.clone(), node.kind.to_entry(value));
        }
        for (attribute, key) in self.checker.attributes().iter().zip(&self.attributes) {
            if let Some(text) = attribute.value_on(element) {
                dict.insert(key.clone(), attribute.0.kind.to_entry(Some(text)));
            }
        }
        if let Some(key) = &self.unchecked {
            // Reading it back settles where made-up declarations stand, so that a round trip is exact.
            let write = |child: &Element| child.to_xml()?.parse::<Element>()?.to_xml();
            let others =
                element.elements().filter(|child| !lists(self.checker.checked_children(), child.name()));
            dict.insert(key.clone(), others.map(write).collect::<Result<Vec<_>, _>>()?.into());
        }
        if let Some(key) = &self.other_attributes {
            let others =
                element.attributes().iter().filter(|other| !lists(self.checker.attributes(), other.name));
            dict.insert(
                key.clone(),
                Dict::from_iter(others.map(|other| (expanded(other.name), other.value.into()))).into(),
            );
        }
        for part in &self.children {
            let (Part::Merged(layout) | Part::Nested(layout) | Part::Listed(layout)) = part;
            let mut found = layout.checker.instances_in(element);
            let entry = match part {
                Part::Merged(_) => {
                    found.next().map(|child| layout.fill(child, dict)).transpose().map(|_| None)?
                }
                Part::Nested(_) => {
                    found.next().map(|child| layout.to_dict(child)).transpose()?.map(DictValue::Dict)
                }
                Part::Listed(_) => {
                    Some(found.map(|child| layout.to_dict(child)).collect::<Result<Vec<_>, _>>()?.into())
                }
            };
            dict.extend(entry.map(|entry| (layout.checker.name().to_owned(), entry)));
        }
        Ok(())
    }

    /// Reads a dictionary that is this element's own, so that any other key is a mistake.
    fn to_element(&self, dict: &Dict) -> Result<Element, CheckError> {
        let keys: HashSet<_> = self.keys().into_iter().collect();
        if let Some(key) = dict.keys().find(|key| !keys.contains(key.as_str())) {
            let message = format!(
                "{} is not a key of {}{}",
                quote(key),
                quote(self.checker.name()),
                suggestion(key, keys)
            );
            return Err(CheckError::new(UNEXPECTED_CHILD, message));
        }
        self.gather(dict)
    }

    fn gather(&self, dict: &Dict) -> Result<Element, CheckError> {
        let mut element = Element::new(self.checker.0.xml_name.clone());
        if let Some(entry) = dict.get(&self.value) {
            element.set_text(&self.checker.element_text(entry)?);
        }
        for (attribute, key) in self.checker.attributes().iter().zip(&self.attributes) {
            if let Some(text) =
                dict.get(key).map(|entry| attribute.attribute_text(entry)).transpose()?.flatten()
            {
                element.set_attribute(attribute.0.xml_name.clone(), &text);
            }
        }
        if let Some((key, entry)) = self.other_attributes.as_ref().and_then(|key| dict.get_key_value(key)) {
            let misshapen = || misshapen(key, "a dictionary of single values");
            let DictValue::Dict(others) = entry else { return Err(misshapen()) };
            for (name, entry) in others {
                element.set_attribute(name.as_str(), &entry.scalar_text().ok_or_else(misshapen)?);
            }
        }
        for part in &self.children {
            let (layout, entries) = match part {
                Part::Merged(leaf) => {
                    if leaf.keys().into_iter().any(|key| dict.contains_key(key)) {
                        element.children.push(leaf.gather(dict)?.into());
                    }
                    continue;
                }
                Part::Nested(layout) | Part::Listed(layout) => match dict.get(layout.checker.name()) {
                    None | Some(DictValue::Null) => continue,
                    Some(entry) if matches!(part, Part::Listed(_)) => {
                        (layout, items(layout.checker.name(), entry)?)
                    }
                    Some(entry) => (layout, std::slice::from_ref(entry)),
                },
            };
            for entry in entries {
                let DictValue::Dict(dict) = entry else {
                    return Err(misshapen(layout.checker.name(), "a dictionary for each element"));
                };
                element.children.push(layout.to_element(dict)?.into());
            }
        }
        for (key, entry) in self.unchecked.iter().filter_map(|key| dict.get_key_value(key)) {
            for item in items(key, entry)? {
                let DictValue::String(xml) = item else {
                    return Err(misshapen(key, "a list of strings of XML"));
                };
                element.children.push(Node::Element(xml.parse()?));
            }
        }
        Ok(element)
    }
}

fn lists(checkers: &[Checker], name: &Name) -> bool {
    checkers.iter().any(|checker| checker.0.xml_name == *name)
}

/// `key`, or if that is taken, `key` behind as many `@` as make it free.
fn claim(mut key: String, taken: &mut HashSet<String>) -> String {
    while !taken.insert(key.clone()) {
        key.insert(0, '@');
    }
    key
}

fn items<'d>(key: &str, entry: &'d DictValue) -> Result<&'d [DictValue], CheckError> {
    if let DictValue::List(items) = entry { Ok(items) } else { Err(misshapen(key, "a list")) }
}

fn misshapen(key: &str, shape: &str) -> CheckError {
    CheckError::new(TYPE_ERROR, format!("{} must be given {shape}", quote(key)))
}

impl Checker {
    /// Validates `element` and returns its normalised values, with dates as strings.
    ///
    /// Attributes are keyed `element.attribute`. A child without children puts its keys in its
    /// parent's dictionary, a child with children has a dictionary under its name, and a child that
    /// may repeat has a list of dictionaries.
    ///
    /// ```
    /// use xcheck_stream::checker::{Dict, int, text, xcheck};
    ///
    /// let line = xcheck("line").attribute(int("n")).child(text("sku")).build()?;
    /// let dict = line.element_to_dict(&r#"<line n="01"><sku> A1 </sku></line>"#.parse()?)?;
    /// assert_eq!(dict, Dict::from([("line.n".into(), 1.into()), ("sku".into(), "A1".into())]));
    /// assert_eq!(line.element_from_dict(&dict)?.to_xml()?, r#"<line n="1"><sku>A1</sku></line>"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn element_to_dict(&self, element: &Element) -> Result<Dict, CheckError> {
        self.check_element(element)?;
        Layout::new(self).to_dict(element)
    }

    /// The inverse of [`element_to_dict`](Self::element_to_dict), with children in the order of their declarations.
    /// Unknown keys are refused; the values are not checked.
    pub fn element_from_dict(&self, dict: &Dict) -> Result<Element, CheckError> {
        Layout::new(self).to_element(dict)
    }

    fn entry_text(&self, entry: &DictValue) -> Result<String, CheckError> {
        let text = match entry {
            DictValue::List(items) => {
                let items = items.iter().map(DictValue::scalar_text).collect::<Option<Vec<_>>>();
                items.and_then(|items| self.0.kind.join(&items))
            }
            _ => entry.scalar_text(),
        };
        let shape = if self.kind() == "list" {
            "items that are not blank, padded or hold the delimiter"
        } else {
            "a single value"
        };
        text.ok_or_else(|| misshapen(self.name(), shape))
    }

    /// The text of an element whose value is `entry`.
    pub(super) fn element_text(&self, entry: &DictValue) -> Result<String, CheckError> {
        match entry {
            DictValue::Null => Ok(String::new()),
            // Blank, as opposed to absent.
            DictValue::String(text) if text.is_empty() => Ok(" ".to_owned()),
            _ => self.entry_text(entry),
        }
    }

    /// The text of an attribute whose value is `entry`; `None` if it is to be left out.
    pub(super) fn attribute_text(&self, entry: &DictValue) -> Result<Option<String>, CheckError> {
        match entry {
            DictValue::Null => {
                Ok((self.normalize("None") == Ok(TypedValue::Absent)).then(|| "None".to_owned()))
            }
            _ => self.entry_text(entry).map(Some),
        }
    }
}

//! A provider over a sequence of items.

use std::borrow::Cow;
use std::iter::Fuse;

use super::legal::check_event;
use super::{Element, TreeSource};
use crate::error::{Error, Location};
use crate::pull::{Attributes, Config, Event, Name, NamespaceBinding, PullProvider, TypedValue};

/// One member of the sequence that an [`ItemSource`] reads.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Item {
    /// A document with this root.
    Document(Element),
    /// An element outside any document.
    Element(Element),
    /// An attribute outside any element: its name and value.
    Attribute(Name, String),
    /// A namespace binding outside any element.
    Namespace(NamespaceBinding),
    /// An atomic value.
    Value(TypedValue),
}

impl From<Element> for Item {
    fn from(element: Element) -> Self {
        Self::Element(element)
    }
}

impl From<TypedValue> for Item {
    fn from(value: TypedValue) -> Self {
        Self::Value(value)
    }
}

/// A provider over a sequence of [`Item`]s. It takes each item only when its events are due, so the
/// sequence may be endless.
///
/// ```
/// use xcheck_stream::{Element, Event, Item, ItemSource, PullProvider};
///
/// let mut items = ItemSource::new([Item::Attribute("id".into(), "7".into()), Element::new("order").into()]);
/// assert_eq!(items.next()?, Event::Attribute);
/// assert_eq!(items.text(), Some("7"));
/// assert_eq!(items.next()?, Event::StartElement);
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Debug)]
pub struct ItemSource<I> {
    items: Fuse<I>,
    event: Event,
    /// Walks the current item if it is a tree, and is at its end otherwise.
    tree: TreeSource<'static>,
    single: Option<Single>,
    failure: Option<Error>,
}

/// An item that is one event.
#[derive(Debug)]
struct Single {
    name: Option<Name>,
    text: String,
    value: Option<TypedValue>,
}

impl<I: Iterator<Item: Into<Item>>> ItemSource<I> {
    /// Reads `items` in order.
    pub fn new(items: impl IntoIterator<IntoIter = I>) -> Self {
        Self::with_config(items, Config::default())
    }

    /// The same, with settings for the pipeline.
    pub fn with_config(items: impl IntoIterator<IntoIter = I>, config: Config) -> Self {
        let (items, tree) = (items.into_iter().fuse(), TreeSource::idle(config));
        Self { items, event: Event::StartOfInput, tree, single: None, failure: None }
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.single = None;
        self.event = self.tree.next()?;
        if self.event != Event::EndOfInput {
            return Ok(());
        }
        let Some(item) = self.items.next() else { return Ok(()) };
        let (event, name, text, value) = match item.into() {
            Item::Document(root) => return self.walk(root, true),
            Item::Element(element) => return self.walk(element, false),
            Item::Attribute(name, text) => (Event::Attribute, Some(name), text, None),
            Item::Namespace(binding) => {
                (Event::Namespace, Some(Name::new("", &binding.prefix)), binding.uri, None)
            }
            Item::Value(value) => (Event::AtomicValue, None, value.to_string(), Some(value)),
        };
        (self.event, self.single) = (event, Some(Single { name, text, value }));
        check_event(self)
    }

    fn walk(&mut self, top: Element, is_document: bool) -> Result<(), Error> {
        self.tree.restart(Cow::Owned(top), is_document);
        self.event = self.tree.next()?;
        Ok(())
    }
}

impl<I: Iterator<Item: Into<Item>>> PullProvider for ItemSource<I> {
    fn next(&mut self) -> Result<Event, Error> {
        if self.failure.is_none() {
            self.failure = self.advance().err();
        }
        self.failure.as_ref().map_or(Ok(self.event), |failure| Err(failure.repeat()))
    }

    fn current(&self) -> Event {
        self.event
    }

    fn config(&self) -> &Config {
        self.tree.config()
    }

    fn name(&self) -> Option<&Name> {
        self.single.as_ref().map_or_else(|| self.tree.name(), |single| single.name.as_ref())
    }

    fn attributes(&self) -> Attributes<'_> {
        self.tree.attributes()
    }

    fn text(&self) -> Option<&str> {
        self.single.as_ref().map_or_else(|| self.tree.text(), |single| Some(&single.text))
    }

    fn namespaces(&self) -> &[NamespaceBinding] {
        self.tree.namespaces()
    }

    fn namespace_declarations(&self) -> &[NamespaceBinding] {
        self.tree.namespace_declarations()
    }

    fn location(&self) -> Location {
        self.tree.location()
    }

    fn typed_value(&self) -> Option<TypedValue> {
        let single = self.single.as_ref()?;
        Some(single.value.clone().unwrap_or_else(|| TypedValue::String(single.text.clone())))
    }
}

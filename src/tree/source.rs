//! Walks a tree as a stream of events.

use std::borrow::Cow;

use super::legal::check_event;
use super::{Element, Node};
use crate::error::{Error, Limit, Location};
use crate::pull::{Attributes, Config, Event, Name, NamespaceBinding, PullProvider};

/// A provider that walks a tree as a document, so that any filter works on data in memory. A name
/// or character that XML cannot hold ends the stream as not well-formed.
///
/// ```
/// use xcheck_stream::{Element, Event, PullProvider, TreeSource};
///
/// let order = Element::new("order").with_child(Element::new("sku").with_text("A1"));
/// let mut source = TreeSource::new(&order);
/// assert_eq!(source.next()?, Event::StartDocument);
/// assert_eq!(source.string_value()?, "A1");
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Debug)]
pub struct TreeSource<'a> {
    config: Config,
    event: Event,
    /// The top element, until it starts.
    top: Option<Cow<'a, Element>>,
    is_document: bool,
    open: Vec<Frame<'a>>,
    namespaces: Vec<NamespaceBinding>,
    target: Option<Name>,
    failure: Option<Error>,
}

#[derive(Debug)]
struct Frame<'a> {
    element: Cow<'a, Element>,
    /// How many children have been reached.
    reached: usize,
}

impl<'a> TreeSource<'a> {
    /// Walks a document whose root is `root`.
    pub fn new(root: &'a Element) -> Self {
        Self::with_config(root, Config::default())
    }

    /// The same, with settings for the pipeline.
    pub fn with_config(root: &'a Element, config: Config) -> Self {
        let mut source = Self::idle(config);
        source.restart(Cow::Borrowed(root), true);
        source
    }

    /// A source with nothing to walk.
    pub(super) fn idle(config: Config) -> Self {
        Self {
            config,
            event: Event::EndOfInput,
            top: None,
            is_document: false,
            open: Vec::new(),
            namespaces: Vec::new(),
            target: None,
            failure: None,
        }
    }

    /// Walks another tree, once the last has ended.
    pub(super) fn restart(&mut self, top: Cow<'a, Element>, is_document: bool) {
        (self.top, self.is_document, self.event) = (Some(top), is_document, Event::StartOfInput);
    }

    fn advance(&mut self) -> Result<Event, Error> {
        match self.event {
            Event::StartOfInput if self.is_document => return Ok(Event::StartDocument),
            Event::EndDocument | Event::EndOfInput => return Ok(Event::EndOfInput),
            Event::EndElement => {
                let declared = self.open.pop().map_or(0, |frame| frame.element.namespaces.len());
                self.namespaces.truncate(self.namespaces.len() - declared);
            }
            _ => {}
        }
        if let Some(top) = self.top.take() {
            return self.start(top);
        }
        let Some(frame) = self.open.last_mut() else {
            return Ok(if self.is_document { Event::EndDocument } else { Event::EndOfInput });
        };
        loop {
            frame.reached += 1;
            if let Some(child) = frame.take_element() {
                return self.start(child);
            }
            return Ok(match frame.node() {
                None => Event::EndElement,
                Some(Node::Comment(text)) if text.ends_with('-') => {
                    return Err(Error::not_well_formed("a comment cannot end in \"-\""));
                }
                Some(Node::Comment(_)) => Event::Comment,
                Some(Node::ProcessingInstruction { target, .. }) => {
                    self.target = Some(Name::new("", target));
                    Event::ProcessingInstruction
                }
                Some(Node::Text(text)) if !text.is_empty() => Event::Text,
                Some(_) => continue,
            });
        }
    }

    fn start(&mut self, element: Cow<'a, Element>) -> Result<Event, Error> {
        let limits = self.config.limits();
        if self.open.len() >= limits.size(Limit::Depth) {
            return Err(Error::limit(Limit::Depth, limits).at(element.location));
        }
        self.namespaces.extend_from_slice(&element.namespaces);
        self.open.push(Frame { element, reached: 0 });
        Ok(Event::StartElement)
    }

    fn starting(&self) -> Option<&Element> {
        self.open.last().filter(|_| self.event == Event::StartElement).map(|frame| &*frame.element)
    }
}

impl<'a> Frame<'a> {
    /// The child that was reached last.
    fn node(&self) -> Option<&Node> {
        self.element.children.get(self.reached.checked_sub(1)?)
    }

    /// That child, if it is an element. An owned tree gives it up.
    fn take_element(&mut self) -> Option<Cow<'a, Element>> {
        let index = self.reached.checked_sub(1)?;
        match &mut self.element {
            Cow::Borrowed(parent) => match parent.children.get(index)? {
                Node::Element(child) => Some(Cow::Borrowed(child)),
                _ => None,
            },
            Cow::Owned(parent) => match parent.children.get_mut(index)? {
                Node::Element(child) => {
                    Some(Cow::Owned(std::mem::replace(child, Element::new(child.name.clone()))))
                }
                _ => None,
            },
        }
    }
}

impl PullProvider for TreeSource<'_> {
    fn next(&mut self) -> Result<Event, Error> {
        if let Some(failure) = &self.failure {
            return Err(failure.repeat());
        }
        let checked = self.advance().and_then(|event| {
            self.event = event;
            check_event(self).map(|()| event)
        });
        checked.map_err(|error| {
            let error = error.at(self.location());
            self.failure.insert(error).repeat()
        })
    }

    fn current(&self) -> Event {
        self.event
    }

    fn config(&self) -> &Config {
        &self.config
    }

    fn name(&self) -> Option<&Name> {
        match self.event {
            Event::StartElement | Event::EndElement => self.open.last().map(|frame| &frame.element.name),
            Event::ProcessingInstruction => self.target.as_ref(),
            _ => None,
        }
    }

    fn attributes(&self) -> Attributes<'_> {
        self.starting().map(Element::attributes).unwrap_or_default()
    }

    fn text(&self) -> Option<&str> {
        match self.open.last().filter(|_| self.event != Event::EndElement)?.node()? {
            Node::Text(text) | Node::Comment(text) | Node::ProcessingInstruction { data: text, .. } => {
                Some(text)
            }
            Node::Element(_) => None,
        }
    }

    fn namespaces(&self) -> &[NamespaceBinding] {
        &self.namespaces
    }

    fn namespace_declarations(&self) -> &[NamespaceBinding] {
        self.starting().map_or(&[], |element| &element.namespaces)
    }

    /// A tree knows only where its elements began, so every event has its element's place.
    fn location(&self) -> Location {
        self.open.last().map_or(Location::START, |frame| frame.element.location)
    }
}

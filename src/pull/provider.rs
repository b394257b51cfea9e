//! Events, and the trait through which they are pulled.

use std::any::Any;

use super::chars::is_blank;
use super::{Attributes, Config, Name, NamePool, NamespaceBinding, TypedValue, lookup_prefix};
use crate::error::{Error, ErrorKind, Limit, Location, Violation};

/// What a provider has reached. The data belonging to an event comes from the provider's accessors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event {
    /// Nothing has been pulled yet.
    StartOfInput,
    /// A document begins.
    StartDocument,
    /// A start tag, or an empty-element tag.
    StartElement,
    /// An end tag. An empty-element tag gives one too.
    EndElement,
    /// Character data, with adjacent CDATA sections and references joined. Very long text arrives
    /// as several events in a row.
    Text,
    /// A comment. A very long one arrives as several events in a row.
    Comment,
    /// A processing instruction. A very long one arrives as several events in a row.
    ProcessingInstruction,
    /// An attribute outside any element, from a provider over a sequence of items.
    Attribute,
    /// A namespace binding outside any element, from a provider over a sequence of items.
    Namespace,
    /// An atomic value, from a provider over a sequence of items.
    AtomicValue,
    /// A document ends.
    EndDocument,
    /// Nothing is left. Further calls give this event again.
    EndOfInput,
}

/// An entity declared with `NDATA` in the document's DOCTYPE.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct UnparsedEntity {
    /// The entity's name.
    pub name: String,
    /// Its system identifier, as written.
    pub system_id: String,
    /// Its public identifier.
    pub public_id: Option<String>,
    /// The name of its notation.
    pub notation: String,
}

/// The type that a validator assigned to an element or attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SchemaType<'a> {
    /// The type's namespace, empty if it has none.
    pub namespace: &'a str,
    /// The type's name, unless it is anonymous.
    pub name: Option<&'a str>,
    /// Whether it is a simple type.
    pub is_simple: bool,
}

/// A stream of XML events that the caller pulls, one at a time. The idea is that of Saxon's
/// interface of the same name.
///
/// Accessors describe the current event and borrow from the provider until the next one. At an
/// event to which they do not apply they give `None` or nothing.
///
/// ```
/// use xcheck_stream::{Event, PullProvider, XmlSource};
///
/// let mut source = XmlSource::new(r#"<order id="7"><sku>A &amp; B</sku></order>"#.as_bytes());
/// while source.next()? != Event::StartElement {}
/// assert_eq!(source.attributes().value("", "id"), Some("7"));
/// assert_eq!(source.string_value()?, "A & B");
/// assert_eq!(source.current(), Event::EndElement);
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
pub trait PullProvider {
    /// Moves to the next event. After an error the stream is over, and every later call fails too.
    fn next(&mut self) -> Result<Event, Error>;

    /// The event that [`next`](Self::next) last returned.
    fn current(&self) -> Event;

    /// The settings of the pipeline.
    fn config(&self) -> &Config;

    /// The name of the element that starts or ends, the target of a processing instruction, the
    /// name of a free-standing attribute or the prefix of a free-standing namespace.
    fn name(&self) -> Option<&Name>;

    /// The attributes of the element that starts.
    fn attributes(&self) -> Attributes<'_>;

    /// The characters of text, a comment, a processing instruction or a free-standing item.
    fn text(&self) -> Option<&str>;

    /// All namespace declarations in scope, outermost first; a later one hides an earlier one of
    /// the same prefix. An element's own are still in scope at its end.
    fn namespaces(&self) -> &[NamespaceBinding];

    /// The namespace declarations on the element that starts.
    fn namespace_declarations(&self) -> &[NamespaceBinding];

    /// Where the current event begins.
    fn location(&self) -> Location;

    /// Where the innermost open element begins. An element is still open at its end.
    fn element_location(&self) -> Location {
        self.location()
    }

    /// The document's unparsed entities, sorted by name. They are known from the root's start on.
    fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &[]
    }

    /// If a part of the DTD was not read and may declare more entities, that part in words.
    fn unread_dtd(&self) -> Option<&str> {
        None
    }

    /// At a start, has the element's content kept as it is written, and gives a mark for it.
    #[doc(hidden)]
    fn keep_written_content(&self) -> usize {
        0
    }

    /// At the end of that element, its content, unless that could not be kept.
    #[doc(hidden)]
    fn take_written_content(&self, _mark: usize) -> Option<&str> {
        None
    }

    /// Behind a validator, the type of the element that starts or ends.
    fn schema_type(&self) -> Option<SchemaType<'_>> {
        None
    }

    /// Behind a validator, the value of the element that ends, if it has simple content that is
    /// valid and short enough to have been held whole. Also the value of a free-standing item.
    fn typed_value(&self) -> Option<TypedValue> {
        None
    }

    /// Behind a validator, the type of the attribute at `index` in [`attributes`](Self::attributes).
    fn attribute_type(&self, _index: usize) -> Option<SchemaType<'_>> {
        None
    }

    /// Behind a validator, the value of the attribute at `index`, if it is valid.
    fn attribute_typed_value(&self, _index: usize) -> Option<TypedValue> {
        None
    }

    /// Behind a validator, the oldest violation that has not been taken yet. Violations wait in
    /// memory, so take them after every event.
    fn take_violation(&mut self) -> Option<Violation> {
        None
    }

    /// Offers the names that a validator further down knows. Ignoring the offer costs only speed.
    fn use_names(&mut self, _pool: &NamePool) {}

    /// The same as `doctype_state`, to look at.
    #[doc(hidden)]
    fn doctype_view(&self) -> Option<&dyn Any> {
        None
    }

    /// For this crate's validator: what its source knows of the document's DTD.
    #[doc(hidden)]
    #[inline]
    fn doctype_state(&mut self) -> Option<&mut dyn Any> {
        None
    }

    /// Whether the current text is known to be followed by an end tag, which saves a validator
    /// copying it. `false` is always safe.
    #[inline]
    fn text_ends_element(&self) -> bool {
        false
    }

    /// The namespace that `prefix` stands for. The empty prefix gives the default namespace, which
    /// is empty if there is none.
    fn lookup_prefix(&self, prefix: &str) -> Option<&str> {
        lookup_prefix(self.namespaces(), prefix)
    }

    /// Moves to the next event that is not text made of white space alone.
    #[inline]
    fn next_non_blank(&mut self) -> Result<Event, Error> {
        loop {
            let event = self.next()?;
            if event != Event::Text || !self.text().is_some_and(is_blank) {
                return Ok(event);
            }
        }
    }

    /// From the start of an element or document, moves to its end. Everything between still passes
    /// through every filter, so it is still validated.
    fn skip_to_matching_end(&mut self) -> Result<(), Error> {
        walk_to_end(self, |_| Ok(()))
    }

    /// From the start of an element or document, moves to its end and returns all text inside it.
    /// At an event that has [`text`](Self::text), returns that and stays.
    fn string_value(&mut self) -> Result<String, Error> {
        if let Some(text) = self.text() {
            return Ok(text.to_owned());
        }
        let mut value = String::new();
        walk_to_end(self, |provider| {
            value.push_str(provider.text().unwrap_or_default());
            let limits = provider.config().limits();
            if value.len() > limits.size(Limit::ValueLength) {
                return Err(Error::limit(Limit::ValueLength, limits).at(provider.element_location()));
            }
            Ok(())
        })?;
        Ok(value)
    }
}

fn walk_to_end<P: PullProvider + ?Sized>(
    provider: &mut P,
    mut on_text: impl FnMut(&P) -> Result<(), Error>,
) -> Result<(), Error> {
    let start = provider.current();
    if !matches!(start, Event::StartElement | Event::StartDocument) {
        let message = format!("the provider is at {start:?}, not at the start of an element or document");
        return Err(Error::new(ErrorKind::Usage, message));
    }
    let mut open = 1_u64;
    while open > 0 {
        match provider.next()? {
            Event::StartElement | Event::StartDocument => open += 1,
            Event::EndElement | Event::EndDocument => open -= 1,
            Event::Text => on_text(provider)?,
            Event::EndOfInput => return Err(Error::not_well_formed("the events end inside an element")),
            _ => {}
        }
    }
    Ok(())
}

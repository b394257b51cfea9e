//! A provider's events as an iterator of owned values.

use std::io::Read;
use std::iter::FusedIterator;

use crate::error::{Error, Violation};
use crate::pull::{Event, Name, NamespaceBinding, PullProvider, TypedValue};
use crate::schema::Schema;
use crate::validate::Validator;
use crate::xml::XmlSource;

/// One item of a validated stream of events. A violation comes just before the event at which it
/// was found.
#[derive(Clone, Debug, PartialEq)]
#[expect(
    clippy::large_enum_variant,
    reason = "items are passed on one at a time, and a box would hinder matching"
)]
pub enum Checked<E> {
    /// The next event.
    Event(E),
    /// A breach of the schema. The stream goes on.
    Violation(Violation),
}

/// An [`Event`] with its data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TypedEvent {
    /// A document begins.
    StartDocument,
    /// An element begins.
    #[non_exhaustive]
    Start {
        /// Its name.
        name: Name,
        /// Its attributes, with defaults.
        attributes: Vec<TypedAttribute>,
        /// The namespaces that it declares.
        namespaces: Vec<NamespaceBinding>,
    },
    /// An element ends.
    #[non_exhaustive]
    End {
        /// Its name.
        name: Name,
        /// Its value, as for [`PullProvider::typed_value`].
        value: Option<TypedValue>,
    },
    /// Character data as it stands, before it is checked. Very long text comes in pieces.
    Text(String),
    /// A comment.
    Comment(String),
    /// A processing instruction.
    ProcessingInstruction {
        /// The name after `<?`.
        target: String,
        /// The rest.
        data: String,
    },
    /// An attribute outside any element.
    Attribute(TypedAttribute),
    /// A namespace binding outside any element.
    Namespace(NamespaceBinding),
    /// An atomic value outside any element.
    Value(TypedValue),
    /// A document ends.
    EndDocument,
}

/// An attribute in a [`TypedEvent`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TypedAttribute {
    /// Its name.
    pub name: Name,
    /// Its value as text.
    pub text: String,
    /// Its value as its type reads it, if it has a type and is valid.
    pub value: Option<TypedValue>,
}

/// A lazy iterator over a provider's events and violations. It ends after an error.
///
/// ```
/// use xcheck_stream::{Checked, Schema, TypedEvent, TypedValue};
///
/// let schema: Schema = r#"<xcheck name="r"><int name="n" max_occurs="INF"/></xcheck>"#.parse()?;
/// let (mut sum, mut violations) = (0, 0);
/// for item in schema.events("<r><n>1</n><n>two</n><n>3.0</n></r>".as_bytes()) {
///     match item? {
///         Checked::Event(TypedEvent::End { value: Some(TypedValue::Integer(n)), .. }) => sum += n,
///         Checked::Violation(_) => violations += 1,
///         Checked::Event(_) => {}
///     }
/// }
/// assert_eq!((sum, violations), (4, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "nothing is validated until the iterator is consumed"]
pub struct Events<P> {
    provider: P,
    /// What was pulled last, until the violations before it have been given out.
    pending: Option<Result<Event, Error>>,
    has_ended: bool,
}

impl Schema {
    /// Validates a document, and gives its events with their typed values. For other settings or
    /// sources, make the [`Events`] from a [`Validator`].
    pub fn events<R: Read>(&self, reader: R) -> Events<Validator<'_, XmlSource<R>>> {
        Events::new(Validator::new(self, XmlSource::new(reader)))
    }
}

impl<P: PullProvider> Events<P> {
    /// Iterates over what `provider` gives from its next event on.
    pub fn new(provider: P) -> Self {
        Self { provider, pending: None, has_ended: false }
    }

    /// The provider, which stands at the last event given out and knows its place and type.
    pub fn provider(&self) -> &P {
        &self.provider
    }

    /// `None` at the ends of the input.
    fn own(&self, event: Event) -> Option<TypedEvent> {
        let provider = &self.provider;
        let name = || provider.name().cloned().unwrap_or_else(|| "".into());
        let text = || provider.text().unwrap_or_default().to_owned();
        Some(match event {
            Event::StartOfInput | Event::EndOfInput => return None,
            Event::StartDocument => TypedEvent::StartDocument,
            Event::StartElement => {
                let attributes =
                    provider.attributes().iter().enumerate().map(|(index, attribute)| TypedAttribute {
                        name: attribute.name.clone(),
                        text: attribute.value.to_owned(),
                        value: provider.attribute_typed_value(index),
                    });
                TypedEvent::Start {
                    name: name(),
                    attributes: attributes.collect(),
                    namespaces: provider.namespace_declarations().to_vec(),
                }
            }
            Event::EndElement => TypedEvent::End { name: name(), value: provider.typed_value() },
            Event::Text => TypedEvent::Text(text()),
            Event::Comment => TypedEvent::Comment(text()),
            Event::ProcessingInstruction => {
                TypedEvent::ProcessingInstruction { target: name().to_string(), data: text() }
            }
            Event::Attribute => TypedEvent::Attribute(TypedAttribute {
                name: name(),
                text: text(),
                value: provider.typed_value(),
            }),
            Event::Namespace => {
                TypedEvent::Namespace(NamespaceBinding { prefix: name().to_string(), uri: text() })
            }
            Event::AtomicValue => {
                TypedEvent::Value(provider.typed_value().unwrap_or_else(|| TypedValue::String(text())))
            }
            Event::EndDocument => TypedEvent::EndDocument,
        })
    }
}

impl<P: PullProvider> Iterator for Events<P> {
    type Item = Result<Checked<TypedEvent>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let pulled = self.pending.take().unwrap_or_else(|| self.provider.next());
        if let Some(violation) = self.provider.take_violation() {
            self.pending = Some(pulled);
            return Some(Ok(Checked::Violation(violation)));
        }
        let item = pulled.map(|event| self.own(event).map(Checked::Event)).transpose();
        self.has_ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<P: PullProvider> FusedIterator for Events<P> {}

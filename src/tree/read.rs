//! Builds a tree from any provider.

use std::str::FromStr;

use super::{Element, Node};
use crate::error::{Error, ErrorKind, Limit};
use crate::pull::{Config, Event, NamespaceBinding, PullProvider};
use crate::xml::XmlSource;

/// Reads a whole document, and keeps its root.
impl FromStr for Element {
    type Err = Error;

    fn from_str(xml: &str) -> Result<Self, Error> {
        Self::read_document(XmlSource::with_config(xml.as_bytes(), Config::default().with_encoding("UTF-8")))
    }
}

impl Element {
    /// Reads the element at whose start `provider` stands, or else the next one, and leaves the
    /// provider at that element's end. The tree keeps all namespace declarations in scope.
    ///
    /// ```
    /// use xcheck_stream::{Element, XmlSource};
    ///
    /// let order = Element::read(&mut XmlSource::new(r#"<order id="7"><sku>A1</sku></order>"#.as_bytes()))?;
    /// assert_eq!(order.attribute("id"), Some("7"));
    /// assert_eq!(order.text(), "A1");
    /// # Ok::<(), xcheck_stream::Error>(())
    /// ```
    pub fn read<P: PullProvider + ?Sized>(provider: &mut P) -> Result<Self, Error> {
        while provider.current() != Event::StartElement {
            if provider.next()? == Event::EndOfInput {
                return Err(Error::new(ErrorKind::Usage, "no element is left to read"));
            }
        }
        let limits = provider.config().limits().clone();
        let mut element = Self::start(provider, &visible(provider.namespaces()));
        let (top, mut ancestors, mut size) = (element.location, Vec::new(), 0);
        loop {
            let event = provider.next()?;
            let text = provider.text().unwrap_or_default();
            size += text.len();
            match event {
                Event::StartElement => {
                    if ancestors.len() + 1 >= limits.size(Limit::TreeDepth) {
                        return Err(Error::limit(Limit::TreeDepth, &limits).at(provider.location()));
                    }
                    let child = Self::start(provider, provider.namespace_declarations());
                    size += child.markup_size();
                    ancestors.push(std::mem::replace(&mut element, child));
                }
                Event::EndElement => {
                    let Some(parent) = ancestors.pop() else { return Ok(element) };
                    let child = std::mem::replace(&mut element, parent);
                    element.children.push(Node::Element(child));
                }
                Event::Text => match element.children.last_mut() {
                    Some(Node::Text(earlier)) => earlier.push_str(text),
                    _ => element.children.push(Node::Text(text.to_owned())),
                },
                Event::Comment => {
                    size += "<!---->".len();
                    element.children.push(Node::Comment(text.to_owned()));
                }
                Event::ProcessingInstruction => {
                    let target = provider.name().map(ToString::to_string).unwrap_or_default();
                    size += target.len() + "<??>".len();
                    element.children.push(Node::ProcessingInstruction { target, data: text.to_owned() });
                }
                _ => return Err(Error::not_well_formed(format!("{event:?} inside an element"))),
            }
            if size > limits.size(Limit::ValueLength) {
                return Err(Error::limit(Limit::ValueLength, &limits).at(top));
            }
        }
    }

    /// Reads a whole document to its end, and returns its root.
    pub(crate) fn read_document(mut provider: impl PullProvider) -> Result<Self, Error> {
        let root = Self::read(&mut provider)?;
        while provider.next()? != Event::EndOfInput {}
        Ok(root)
    }

    fn start<P: PullProvider + ?Sized>(provider: &P, namespaces: &[NamespaceBinding]) -> Self {
        Self {
            name: provider.name().cloned().unwrap_or_else(|| "".into()),
            attributes: provider.attributes().iter().collect(),
            namespaces: namespaces.to_vec(),
            children: Vec::new(),
            location: provider.location(),
        }
    }

    /// About the bytes that the element's own tags take when written.
    fn markup_size(&self) -> usize {
        let attributes = self.attributes().iter().map(|a| a.name.qualified().len() + a.value.len() + 4);
        let namespaces = self.namespaces.iter().map(|binding| binding.prefix.len() + binding.uri.len() + 9);
        self.name.qualified().len() + 3 + attributes.chain(namespaces).sum::<usize>()
    }
}

/// The bindings that no later one hides.
fn visible(bindings: &[NamespaceBinding]) -> Vec<NamespaceBinding> {
    let mut seen = hashbrown::HashSet::new();
    let mut visible: Vec<_> =
        bindings.iter().rev().filter(|binding| seen.insert(&binding.prefix)).cloned().collect();
    visible.retain(|binding| !binding.uri.is_empty());
    visible.reverse();
    visible
}

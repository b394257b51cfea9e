//! The element and its nodes, and the ways to read them.

use hashbrown::HashSet;

use crate::error::Location;
use crate::pull::{AttributeList, Attributes, Name, NamespaceBinding};

/// An element with everything inside it.
///
/// ```
/// use xcheck_stream::Element;
///
/// let mut order: Element = "<order><sku>A1</sku></order>".parse()?;
/// order.set_attribute("id", "7");
/// order.children_mut().push(Element::new("note").with_text("salt & pepper").into());
/// assert_eq!(order.to_xml()?, r#"<order id="7"><sku>A1</sku><note>salt &amp; pepper</note></order>"#);
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Element {
    pub(crate) name: Name,
    pub(crate) attributes: AttributeList,
    /// The declarations on this element. The top of a tree holds all that were in scope.
    pub(crate) namespaces: Vec<NamespaceBinding>,
    pub(crate) children: Vec<Node>,
    pub(crate) location: Location,
}

/// One child of an [`Element`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Node {
    /// A child element.
    Element(Element),
    /// Character data.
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
}

impl Element {
    /// The element's name.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// The element's attributes.
    pub fn attributes(&self) -> Attributes<'_> {
        self.attributes.view()
    }

    /// The value of the attribute `local`, in no namespace.
    pub fn attribute(&self, local: &str) -> Option<&str> {
        self.attributes().value("", local)
    }

    /// All children in order.
    pub fn children(&self) -> &[Node] {
        &self.children
    }

    /// The children that are elements.
    pub fn elements(&self) -> impl Iterator<Item = &Self> + Clone {
        self.children.iter().filter_map(|child| match child {
            Node::Element(element) => Some(element),
            _ => None,
        })
    }

    /// All text inside the element, at any depth.
    pub fn text(&self) -> String {
        let mut text = String::new();
        let mut pending: Vec<&Node> = self.children.iter().rev().collect();
        while let Some(node) = pending.pop() {
            match node {
                Node::Text(piece) => text.push_str(piece),
                Node::Element(element) => pending.extend(element.children.iter().rev()),
                _ => {}
            }
        }
        text
    }

    /// Where the element began in the document that it was read from.
    pub fn location(&self) -> Location {
        self.location
    }
}

/// Compares names, attributes in any order, and children; not places or prefixes.
impl PartialEq for Element {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.attributes(), other.attributes());
        let set = |attributes| HashSet::<_>::from_iter(attributes);
        self.name == other.name
            && (ours.iter().eq(theirs) || set(ours) == set(theirs))
            && self.children == other.children
    }
}

impl Eq for Element {}

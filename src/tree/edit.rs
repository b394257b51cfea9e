//! Builds and changes trees. Nothing is checked here: walking or writing a tree refuses what XML
//! cannot hold.

use super::{Element, Node};
use crate::error::Location;
use crate::pull::{Attribute, AttributeList, Name, NamespaceBinding};

impl Element {
    /// An empty element. A name may be given as `local` or `{namespace}local`.
    pub fn new(name: impl Into<Name>) -> Self {
        Self {
            name: name.into(),
            attributes: AttributeList::default(),
            namespaces: Vec::new(),
            children: Vec::new(),
            location: Location::START,
        }
    }

    /// Adds or replaces an attribute.
    #[must_use]
    pub fn with_attribute(mut self, name: impl Into<Name>, value: &str) -> Self {
        self.set_attribute(name, value);
        self
    }

    /// Binds `prefix` (empty for the default namespace). Only values that hold a prefix need this:
    /// the namespaces of names are declared when the tree is written.
    #[must_use]
    pub fn with_namespace(mut self, prefix: &str, uri: &str) -> Self {
        self.namespaces.retain(|binding| binding.prefix != prefix);
        self.namespaces.push(NamespaceBinding { prefix: prefix.to_owned(), uri: uri.to_owned() });
        self
    }

    /// Appends a child.
    #[must_use]
    pub fn with_child(mut self, child: impl Into<Node>) -> Self {
        self.children.push(child.into());
        self
    }

    /// Appends text.
    #[must_use]
    pub fn with_text(mut self, text: &str) -> Self {
        match self.children.last_mut() {
            Some(Node::Text(earlier)) => earlier.push_str(text),
            _ if text.is_empty() => {}
            _ => self.children.push(Node::Text(text.to_owned())),
        }
        self
    }

    /// Adds an attribute, or replaces its value where it stands.
    pub fn set_attribute(&mut self, name: impl Into<Name>, value: &str) {
        let name = name.into();
        if self.attributes().position(name.namespace(), name.local()).is_none() {
            return self.attributes.push(name, value);
        }
        let replace = |old| match old {
            Attribute { name: found, .. } if *found == name => Attribute { name: found, value },
            other => other,
        };
        self.attributes = self.attributes().iter().map(replace).collect();
    }

    /// Removes an attribute, and returns the value that it had.
    pub fn remove_attribute(&mut self, name: impl Into<Name>) -> Option<String> {
        let name = name.into();
        let value = self.attributes().value(name.namespace(), name.local())?.to_owned();
        self.attributes = self.attributes().iter().filter(|attribute| *attribute.name != name).collect();
        Some(value)
    }

    /// Replaces the text before the first child element.
    pub fn set_text(&mut self, text: &str) {
        let mut is_leading = true;
        self.children.retain(|child| {
            is_leading &= !matches!(child, Node::Element(_));
            !(is_leading && matches!(child, Node::Text(_)))
        });
        if !text.is_empty() {
            self.children.insert(0, Node::Text(text.to_owned()));
        }
    }

    /// The text before the first child element.
    pub(crate) fn leading_text(&self) -> String {
        let leading = self.children.iter().take_while(|child| !matches!(child, Node::Element(_)));
        leading.filter_map(|child| if let Node::Text(text) = child { Some(&**text) } else { None }).collect()
    }

    /// The first child element of this name.
    pub fn child(&self, name: impl Into<Name>) -> Option<&Self> {
        let name = name.into();
        self.elements().find(|child| child.name == name)
    }

    /// The first child element of this name, to change.
    pub fn child_mut(&mut self, name: impl Into<Name>) -> Option<&mut Self> {
        let name = name.into();
        self.elements_mut().find(|child| child.name == name)
    }

    /// All children, to add to, remove from or reorder.
    pub fn children_mut(&mut self) -> &mut Vec<Node> {
        &mut self.children
    }

    /// The children that are elements, to change.
    pub fn elements_mut(&mut self) -> impl Iterator<Item = &mut Self> {
        self.children.iter_mut().filter_map(|child| match child {
            Node::Element(element) => Some(element),
            _ => None,
        })
    }

    /// Sorts the child elements of one name among their own places; everything else stays where it
    /// is. The sort is stable. Wrap the key in [`Reverse`](std::cmp::Reverse) for descending order.
    pub fn sort_children<K: Ord>(&mut self, name: impl Into<Name>, key: impl FnMut(&Self) -> K) {
        let name = name.into();
        let mut places: Vec<_> = self.elements_mut().filter(|child| child.name == name).collect();
        let mut sorted: Vec<_> =
            places.iter_mut().map(|place| std::mem::replace(*place, Self::new(name.clone()))).collect();
        sorted.sort_by_cached_key(key);
        for (place, child) in places.into_iter().zip(sorted) {
            *place = child;
        }
    }
}

impl From<Element> for Node {
    fn from(element: Element) -> Self {
        Self::Element(element)
    }
}

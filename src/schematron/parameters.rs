//! Fills the parameters of an abstract pattern into its expressions (§6.2), which is done on their text.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::parts::Part;
use crate::pull::Attribute;
use crate::tree::{Element, Node};

/// Those of a pattern that is an instance of an abstract one; none for any other.
#[derive(Default)]
pub(super) struct Parameters<'p>(HashMap<&'p str, &'p str>);

impl<'p> Parameters<'p> {
    /// The first of a name wins.
    pub fn of(instance: &'p Part) -> Self {
        let mut values = HashMap::new();
        for param in instance.children("param") {
            if let Some((name, value)) = param.variable_name().zip(param.attribute("value")) {
                values.entry(name).or_insert(value);
            }
        }
        Self(values)
    }

    pub fn fill<'t>(&self, text: &'t str) -> Cow<'t, str> {
        if self.0.is_empty() {
            return text.into();
        }
        let mut pieces = text.split('$');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':');
            let name = &piece[..piece.find(|c| !is_in_name(c)).unwrap_or(piece.len())];
            // The parameter may itself be a prefix, or stand before an axis' `::` or a minus sign.
            let names = [name, name.split(':').next().unwrap_or(name), name.trim_end_matches(['-', '.'])];
            match names.into_iter().find_map(|name| Some((name, self.0.get(name)?))) {
                Some((name, value)) => filled.extend([value, &piece[name.len()..]]),
                None => filled.extend(["$", piece]),
            }
        }
        filled.into()
    }

    /// The same for every attribute in `element`.
    pub fn fill_all<'e>(&self, element: &'e Element) -> Cow<'e, Element> {
        if self.0.is_empty() {
            return Cow::Borrowed(element);
        }
        let mut copy = element.clone();
        let mut pending = vec![&mut copy];
        while let Some(element) = pending.pop() {
            let written = std::mem::take(&mut element.attributes);
            let values: Vec<_> = written.view().iter().map(|attribute| self.fill(attribute.value)).collect();
            element.attributes = written
                .view()
                .iter()
                .zip(&values)
                .map(|(attribute, value)| Attribute { value, ..attribute })
                .collect();
            pending.extend(element.children.iter_mut().filter_map(|child| match child {
                Node::Element(child) => Some(child),
                _ => None,
            }));
        }
        Cow::Owned(copy)
    }
}

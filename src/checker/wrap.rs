//! An element that stays valid while its parts are read and written by name.

use super::codes::{MISSING_CHILD, UNEXPECTED_CHILD};
use super::lookup::Route;
use super::{CheckError, Checker, DictValue};
use crate::error::quote;
use crate::pull::TypedValue;
use crate::tree::{Element, Node};

/// A valid element, whose values are read and written by the names that [`Checker::get`] takes. A
/// change that would make it invalid is refused, and leaves it as it was.
///
/// Where a name occurs several times, an index counts the occurrences in document order, from 0.
/// Every change validates the whole element, so this suits a record and not a feed.
///
/// ```
/// use xcheck_stream::{TypedValue, checker::{Wrap, int, text, xcheck}};
///
/// let line = xcheck("line").child(text("sku").optional()).child(int("quantity").range(1..)).build()?;
/// let mut wrap = Wrap::new(&line, "<line><quantity>2</quantity></line>".parse()?)?;
/// assert_eq!(wrap.get("quantity")?, Some(TypedValue::Integer(2)));
/// assert!(wrap.set("quantity", 0).is_err());
/// wrap.set("sku", "A1")?;
/// assert_eq!(wrap.element().to_xml()?, "<line><sku>A1</sku><quantity>2</quantity></line>");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wrap {
    checker: Checker,
    element: Element,
}

impl Wrap {
    /// Validates `element`.
    pub fn new(checker: &Checker, element: Element) -> Result<Self, CheckError> {
        checker.check_element(&element).map(|()| Self { checker: checker.clone(), element })
    }

    /// The element as it stands.
    pub fn element(&self) -> &Element {
        &self.element
    }

    /// Gives the element back.
    pub fn into_element(self) -> Element {
        self.element
    }

    /// The first normalised value of this name, if there is any. An undeclared name is an error.
    pub fn get(&self, name: &str) -> Result<Option<TypedValue>, CheckError> {
        Ok(self.get_all(name)?.into_iter().next())
    }

    /// All normalised values of this name, in document order.
    pub fn get_all(&self, name: &str) -> Result<Vec<TypedValue>, CheckError> {
        let route = self.checker.route_to(name)?;
        let mut elements = vec![&self.element];
        for step in route.steps() {
            elements = elements.into_iter().flat_map(|parent| step.instances_in(parent)).collect();
        }
        let (target, kind) = (route.target(), &route.target().0.kind);
        let values = elements.into_iter().filter_map(|element| match route.attribute() {
            Some(attribute) => attribute.value_on(element).map(|text| kind.normalize(Some(text))),
            None => Some(kind.normalize(target.element_value(&element.leading_text()))),
        });
        Ok(values.collect())
    }

    /// Sets the first value of this name, and makes its element or attribute if that is missing.
    pub fn set(&mut self, name: &str, value: impl Into<DictValue>) -> Result<(), CheckError> {
        self.set_nth(name, 0, value)
    }

    /// Sets the value of the element at `index`, or of that element's attribute.
    pub fn set_nth(
        &mut self,
        name: &str,
        index: usize,
        value: impl Into<DictValue>,
    ) -> Result<(), CheckError> {
        let value = value.into();
        self.change(name, |checker, route, root| {
            if instances(route.steps(), root).is_empty() {
                checker.reach(route.steps(), root)?;
            }
            let element = nth(route, root, index)?;
            match route.attribute() {
                None => element.set_text(&route.target().element_text(&value)?),
                Some(attribute) => match attribute.attribute_text(&value)? {
                    Some(text) => element.set_attribute(attribute.0.xml_name.clone(), &text),
                    None => drop(element.remove_attribute(attribute.0.xml_name.clone())),
                },
            }
            Ok(())
        })
    }

    /// Adds `element` as one more of this name, where [`Checker::insert`] would put it.
    pub fn insert(&mut self, name: &str, element: Element) -> Result<(), CheckError> {
        self.change(name, |checker, route, root| checker.insert_along(route, root, element))
    }

    /// Removes the element at `index`, or that element's attribute.
    pub fn remove(&mut self, name: &str, index: usize) -> Result<(), CheckError> {
        self.change(name, |_, route, root| {
            if let Some(attribute) = route.attribute() {
                nth(route, root, index)?.remove_attribute(attribute.0.xml_name.clone());
                return Ok(());
            }
            nth(route, root, index)?;
            let Some((target, ancestors)) = route.steps().split_last() else {
                return Err(CheckError::new(UNEXPECTED_CHILD, "the root cannot be removed".to_owned()));
            };
            let mut indices = 0..;
            for parent in instances(ancestors, root) {
                // Text after the element could otherwise become the parent's value.
                let value = parent.leading_text();
                parent.children.retain(|node| {
                    !matches!(node, Node::Element(child) if child.name == target.0.xml_name && indices.next() == Some(index))
                });
                if parent.leading_text() != value {
                    parent.set_text(&value);
                }
            }
            Ok(())
        })
    }

    fn change(
        &mut self,
        name: &str,
        edit: impl FnOnce(&Checker, &Route<'_>, &mut Element) -> Result<(), CheckError>,
    ) -> Result<(), CheckError> {
        let mut changed = self.element.clone();
        edit(&self.checker, &self.checker.route_to(name)?, &mut changed)?;
        self.checker.check_element(&changed)?;
        self.element = changed;
        Ok(())
    }
}

/// The elements that `steps` lead to, in document order.
fn instances<'e>(steps: &[&Checker], root: &'e mut Element) -> Vec<&'e mut Element> {
    steps.iter().fold(vec![root], |parents, step| {
        parents
            .into_iter()
            .flat_map(Element::elements_mut)
            .filter(|child| child.name == step.0.xml_name)
            .collect()
    })
}

fn nth<'e>(route: &Route<'_>, root: &'e mut Element, index: usize) -> Result<&'e mut Element, CheckError> {
    let found = instances(route.steps(), root);
    let count = found.len();
    found.into_iter().nth(index).ok_or_else(|| {
        let name = quote(route.target().name());
        CheckError::new(MISSING_CHILD, format!("there is no {name} at index {index}; the count is {count}"))
    })
}

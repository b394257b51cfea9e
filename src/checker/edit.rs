//! Checks trees, and inserts into them.

use super::codes::UNEXPECTED_CHILD;
use super::definition::expanded;
use super::kinds::{Usage, Value};
use super::lookup::Route;
use super::{CheckError, Checker};
use crate::error::quote;
use crate::pull::{Config, Event, PullProvider};
use crate::tree::{Element, Node, TreeSource};
use crate::validate::Validator;

impl Checker {
    /// Validates a tree, and returns its first violation. For all of them, put a
    /// [`Validator`] on a [`TreeSource`].
    pub fn check_element(&self, element: &Element) -> Result<(), CheckError> {
        let config =
            Config::default().with_limits(self.0.registry.limits.clone()).with_type_annotations(false);
        let mut validator = Validator::new(self.schema(), TreeSource::with_config(element, config));
        loop {
            let event = validator.next()?;
            match validator.take_violation() {
                Some(violation) => return Err(violation.into()),
                None if event == Event::EndOfInput => return Ok(()),
                None => {}
            }
        }
    }

    /// Puts `element` where the checkers want it in `root`: after its namesakes, and before what is
    /// declared later. Missing ancestors are made, and of repeated ones the first is taken. The name
    /// is looked for among this checker's children, and then as by [`get`](Self::get).
    ///
    /// Refuses, and changes nothing, if the name is unknown, ambiguous or an attribute's, if
    /// `max_occurs` is reached, or if `root` is valid and the child would make it invalid.
    ///
    /// ```
    /// use xcheck_stream::{Element, checker::{text, xcheck}};
    ///
    /// let book = xcheck("book").child(text("author").occurs(1..)).child(text("title")).build()?;
    /// let mut element: Element = "<book><author>A</author><title>T</title></book>".parse()?;
    /// book.insert(&mut element, Element::new("author").with_text("B"))?;
    /// assert_eq!(element.text(), "ABT");
    /// assert!(book.insert(&mut element, Element::new("title")).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn insert(&self, root: &mut Element, element: Element) -> Result<(), CheckError> {
        let name = expanded(element.name());
        let route = match self.children().iter().find(|child| child.name() == name) {
            Some(child) => Route::direct(self, child),
            None => self.route_to(&name)?,
        };
        let mut changed = root.clone();
        self.insert_along(&route, &mut changed, element)?;
        if let Err(error) = self.check_element(&changed)
            && self.check_element(root).is_ok()
        {
            return Err(error);
        }
        *root = changed;
        Ok(())
    }

    /// Inserts `element` as the target of `route`, and checks nothing but its name and count.
    pub(super) fn insert_along(
        &self,
        route: &Route<'_>,
        root: &mut Element,
        element: Element,
    ) -> Result<(), CheckError> {
        let refuse = |cause| {
            Err(CheckError::new(UNEXPECTED_CHILD, format!("{} {cause}", quote(route.target().name()))))
        };
        match route.steps().split_last() {
            _ if route.attribute().is_some() => refuse("is an attribute, not an element"),
            Some((target, _)) if target.0.xml_name != *element.name() => {
                refuse("is not the name of the element that was given")
            }
            Some((target, ancestors)) => {
                let parent = self.reach(ancestors, root)?;
                ancestors.last().unwrap_or(&self).add_child(target, parent, element)
            }
            None => refuse("is the root, which cannot be inserted"),
        }
    }

    /// Follows `steps` down from `root`, making the elements that are missing.
    pub(super) fn reach<'e>(
        &self,
        steps: &[&Self],
        root: &'e mut Element,
    ) -> Result<&'e mut Element, CheckError> {
        let (mut checker, mut element) = (self, root);
        for &step in steps {
            let name = &step.0.xml_name;
            if step.instances_in(element).next().is_none() {
                checker.add_child(step, element, Element::new(name.clone()))?;
            }
            let found = element.child_mut(name.clone());
            (checker, element) = (
                step,
                found.ok_or_else(|| CheckError::new(UNEXPECTED_CHILD, format!("{name} cannot be added")))?,
            );
        }
        Ok(element)
    }

    /// Adds an element of this checker's `child` to `parent`, an element of this checker.
    fn add_child(&self, child: &Self, parent: &mut Element, element: Element) -> Result<(), CheckError> {
        let max = child.0.occurs.max;
        if child.instances_in(parent).count() as i64 >= max {
            let message = format!(
                "there is no room for another {} in {}; max_occurs is {max}",
                quote(child.name()),
                quote(self.name())
            );
            return Err(CheckError::new(UNEXPECTED_CHILD, message));
        }
        let is_of = |node: &Node, checker: &Self| matches!(node, Node::Element(element) if element.name == checker.0.xml_name);
        let later = self.children().rsplit(|other| other.name() == child.name()).next().unwrap_or_default();
        let after_namesakes =
            parent.children.iter().rposition(|node| is_of(node, child)).map(|index| index + 1);
        let before_later =
            || parent.children.iter().position(|node| later.iter().any(|other| is_of(node, other)));
        let index = after_namesakes.or_else(before_later).unwrap_or(parent.children.len());
        parent.children.insert(index, element.into());
        Ok(())
    }

    /// The children of `parent` that this checker is for.
    pub(super) fn instances_in<'e>(&self, parent: &'e Element) -> impl Iterator<Item = &'e Element> {
        parent.elements().filter(|child| child.name == self.0.xml_name)
    }

    /// The value of the attribute that this checker is for.
    pub(super) fn value_on<'e>(&self, element: &'e Element) -> Option<&'e str> {
        element.attributes().value(self.0.xml_name.namespace(), self.0.xml_name.local())
    }

    /// The value of an element with this text before its first child.
    pub(super) fn element_value<'t>(&self, text: &'t str) -> Value<'t> {
        Usage { is_attribute: false, ..self.0.usage }.value(text)
    }
}

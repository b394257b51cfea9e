//! Definition nodes: checkers as XML, read and written.

use std::io::Read;
use std::str::FromStr;
use std::sync::Arc;

use super::codes::{LOAD_ERROR, VALUE_ERROR, XCHECK_ERROR};
use super::draft::{Draft, fault};
use super::node::StatedAt;
use super::parameters::Problem;
use super::{Checker, Registry};
use crate::error::{Error, ErrorKind, Limit, SchemaError, SchemaFault, quote};
use crate::pull::{Config, Name};
use crate::tree::Element;
use crate::xml::XmlSource;

impl Registry {
    /// Loads a definition, and reports all its faults at once. `file` is what faults and violations
    /// call it.
    pub fn load(&self, file: &str, definition: impl Read) -> Result<Checker, SchemaError> {
        let source = XmlSource::with_config(definition, Config::default().with_limits(self.limits.clone()));
        let root = Element::read_document(source).map_err(|error| unreadable(file, &error))?;
        self.load_element(file, &root)
    }

    /// Loads a definition that is in memory, perhaps as part of a larger document.
    pub fn load_element(&self, file: &str, definition: &Element) -> Result<Checker, SchemaError> {
        let mut loader = Loader { file: file.into(), registry: Arc::new(self.clone()), faults: Vec::new() };
        let checker = loader.checker(definition, false, 1);
        loader.faults.sort_by_key(|fault| fault.location);
        if loader.faults.is_empty() { Ok(checker) } else { Err(SchemaError { faults: loader.faults }) }
    }
}

/// Loads a definition that uses only the built-in kinds.
impl FromStr for Checker {
    type Err = SchemaError;

    fn from_str(definition: &str) -> Result<Self, SchemaError> {
        let root: Element = definition.parse().map_err(|error| unreadable("definition", &error))?;
        Registry::new().load_element("definition", &root)
    }
}

fn unreadable(file: &str, error: &Error) -> SchemaError {
    let mut fault = SchemaFault::unreadable(file, error);
    if error.kind() == ErrorKind::NotWellFormed {
        fault.code = VALUE_ERROR.into();
    }
    SchemaError { faults: vec![fault] }
}

struct Loader {
    file: Arc<str>,
    registry: Arc<Registry>,
    faults: Vec<SchemaFault>,
}

impl Loader {
    fn checker(&mut self, element: &Element, is_attribute: bool, depth: u64) -> Checker {
        let mut draft = Draft::new(&expanded(element.name()), self.registry.clone());
        draft.place = Some(self.place(element));
        draft
            .parameters
            .extend(element.attributes().iter().map(|given| (expanded(given.name), given.value.to_owned())));
        if depth > self.registry.limits.get(Limit::TreeDepth) {
            let message = self.registry.limits.refusal(Limit::TreeDepth);
            self.report(element, Problem { code: "limit", message, limit: Some(Limit::TreeDepth) });
        } else if is_wrapper(element) {
            let message = format!("<{}> must stand directly inside a checker", element.name());
            self.report(element, Problem { code: LOAD_ERROR, message, limit: None });
            return draft.finish(is_attribute, &mut Vec::new());
        } else {
            element.elements().for_each(|child| self.add_parts(&mut draft, child, depth + 1));
        }
        draft.finish(is_attribute, &mut self.faults)
    }

    /// Adds a checker, or those in a wrapper.
    fn add_parts(&mut self, draft: &mut Draft, element: &Element, depth: u64) {
        let mut add = |part: Checker| {
            if part.is_attribute() { &mut draft.attributes } else { &mut draft.children }.push(part)
        };
        if !is_wrapper(element) {
            return add(self.checker(element, false, depth));
        }
        for given in element.attributes() {
            let message = format!(
                "<{}> takes no parameters, but has {}",
                element.name(),
                quote(given.name.qualified())
            );
            self.report(element, Problem { code: XCHECK_ERROR, message, limit: None });
        }
        element
            .elements()
            .for_each(|part| add(self.checker(part, element.name().local() == "attributes", depth)));
    }

    fn place(&self, element: &Element) -> StatedAt {
        StatedAt { file: self.file.clone(), location: element.location() }
    }

    fn report(&mut self, element: &Element, problem: Problem) {
        self.faults.push(fault(Some(&self.place(element)), problem));
    }
}

fn is_wrapper(element: &Element) -> bool {
    element.name().is("", "attributes") || element.name().is("", "children")
}

/// `local` or `{namespace}local`.
pub(super) fn expanded(name: &Name) -> String {
    match name.namespace() {
        "" => name.local().to_owned(),
        namespace => format!("{{{namespace}}}{}", name.local()),
    }
}

impl Checker {
    /// The checker as a definition, indented, with every default spelt out. It loads again as an
    /// equal checker, given a [`Registry`] that knows its custom kinds, callbacks and errors.
    pub fn to_definition(&self) -> Element {
        let definition = self.write_definition("\n");
        if self.is_attribute() { definition.with_attribute("is_attribute", "True") } else { definition }
    }

    /// `margin` is the line break and indentation before the checker's own tags.
    fn write_definition(&self, margin: &str) -> Element {
        let mut definition = Element::new(self.kind()).with_attribute("name", self.name());
        for (name, value) in &self.0.parameters {
            definition.set_attribute(name.as_str(), value);
        }
        let (wrapper_margin, part_margin) = (format!("{margin}  "), format!("{margin}    "));
        for (tag, parts) in [("attributes", self.attributes()), ("children", self.children())] {
            if !parts.is_empty() {
                let add = |wrapper: Element, part: &Self| {
                    wrapper.with_text(&part_margin).with_child(part.write_definition(&part_margin))
                };
                let wrapper = parts.iter().fold(Element::new(tag), add).with_text(&wrapper_margin);
                definition = definition.with_text(&wrapper_margin).with_child(wrapper);
            }
        }
        if definition.children().is_empty() { definition } else { definition.with_text(margin) }
    }
}

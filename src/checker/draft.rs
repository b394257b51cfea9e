//! The one way in which a checker comes to be, from a definition and from the builder alike.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::codes::{
    self, ATTRIBUTE_ERROR, DUPLICATE_TAG, LOAD_ERROR, TYPE_ERROR, UNMATCHED_ERROR, XCHECK_ERROR,
};
use super::kinds::{self, Usage};
use super::node::{Node, StatedAt, describe, split_name};
use super::parameters::{Counts, KNOWN, Parameters, Problem, Spellings, suggestion};
use super::{Checker, Registry};
use crate::error::{Limit, SchemaFault, Severity, nearest, one_of, quote};
use crate::pull::Name;
use crate::pull::chars::is_ncname;

/// A checker as it was stated, with its parts already made.
#[derive(Clone, Debug)]
pub(super) struct Draft {
    pub tag: String,
    pub parameters: Spellings,
    pub attributes: Vec<Checker>,
    pub children: Vec<Checker>,
    pub place: Option<StatedAt>,
    pub registry: Arc<Registry>,
}

/// A fault in a definition, or in what a builder was told.
pub(super) fn fault(place: Option<&StatedAt>, problem: Problem) -> SchemaFault {
    SchemaFault {
        severity: Severity::Error,
        code: problem.code.into(),
        message: problem.message,
        file: place.map_or_else(|| "builder".into(), |place| place.file.clone()),
        location: place.map(|place| place.location),
        limit: problem.limit,
    }
}

impl Draft {
    pub fn new(tag: &str, registry: Arc<Registry>) -> Self {
        let (attributes, children) = (Vec::new(), Vec::new());
        Self {
            tag: tag.to_owned(),
            parameters: Spellings::new(),
            attributes,
            children,
            place: None,
            registry,
        }
    }

    pub fn describe(&self) -> String {
        describe(&self.tag, self.parameters.get("name").map_or("", String::as_str))
    }

    /// Makes the checker, and adds its faults to `faults`. If there are any, it is good only for
    /// finding more. `is_attribute` makes it an attribute whatever its parameters say.
    pub fn finish(self, is_attribute: bool, faults: &mut Vec<SchemaFault>) -> Checker {
        let mut parameters = Parameters::new(&self.parameters);
        let kind = self.read_kind(&mut parameters);
        let name = read_name(&mut parameters, kind.is_some());
        let is_attribute = parameters.flag("is_attribute", false) || is_attribute;
        parameters.canonical.remove("is_attribute");
        let occurs = parameters.counts(["min_occurs", "max_occurs"], Counts::ONE);
        let help = ["help", "helpstr"]
            .into_iter()
            .find_map(|name| parameters.get(name).filter(|help| !help.is_empty()));
        parameters.record("helpstr", help.unwrap_or_default());
        // A registered kind keeps its own parameters, whatever they are called.
        let own = self.own_parameters();
        let mut extra_flag = |name| !own.contains(&name) && parameters.extra_flag(name);
        let [has_unique_value, allows_other_children, allows_other_attributes] =
            ["unique_value", "allow_other_children", "allow_other_attributes"].map(&mut extra_flag);
        let says_unique = parameters.flag("unique", false);
        let parts = || self.attributes.iter().chain(&self.children);
        let mut node = Node {
            tag: self.tag.clone(),
            xml_name: Name::from(&*name),
            name,
            kind: kind.unwrap_or_else(kinds::anything),
            usage: Usage { is_attribute, error: self.read_error(&mut parameters) },
            occurs,
            is_required: parameters.flag("required", true),
            is_unique: has_unique_value || (says_unique && is_attribute),
            allows_other_children,
            allows_other_attributes,
            is_ordered: parameters.flag("ordered", true),
            checks_children: parameters.flag("check_children", true),
            help: help.map(Arc::from),
            depth: parts().map(|part| part.0.depth).max().unwrap_or(0) + 1,
            size: parts().fold(1, |size: u64, part| size.saturating_add(part.0.size)),
            parameters: Spellings::new(),
            attributes: self.attributes.clone(),
            children: self.children.clone(),
            place: self.place.clone(),
            flaws: Vec::new(),
            registry: self.registry.clone(),
            schema: OnceLock::new(),
        };
        check_role(&node, says_unique, &mut parameters);
        // The limit is blamed on the innermost checker that is past it.
        if let Some(limit) =
            exceeded_limit(&node).filter(|_| parts().all(|part| exceeded_limit(&part.0).is_none()))
        {
            parameters.past_limit(limit, &self.registry.limits);
        }
        let subject = self.describe();
        faults.extend(parameters.problems.into_iter().map(|problem| {
            fault(
                self.place.as_ref(),
                Problem { message: format!("{subject}: {}", problem.message), ..problem },
            )
        }));
        self.check_names(faults);
        node.flaws = parameters.flaws.iter().map(|flaw| format!("{subject}: {flaw}")).collect();
        node.parameters = parameters.canonical;
        Checker(Arc::new(node))
    }

    /// The parameters that a registered kind adds.
    fn own_parameters(&self) -> &[&str] {
        self.registry.kinds.get(&self.tag).map_or(&[], |maker| maker.parameters)
    }

    fn read_kind(&self, parameters: &mut Parameters<'_>) -> Option<Arc<dyn kinds::Kind>> {
        let Some(kind) = kinds::read(&self.tag, parameters, &self.registry) else {
            let tags = || kinds::TAGS.into_iter().chain(self.registry.kinds.keys().map(String::as_str));
            let advice = match nearest(&self.tag, tags().chain(["attributes", "children"])) {
                Some(tag) => format!("did you mean <{tag}>?"),
                None => format!("it must be {}", one_of(tags())),
            };
            parameters.fault(LOAD_ERROR, format!("there is no such kind of checker; {advice}"));
            return None;
        };
        let known = || KNOWN.iter().chain(self.own_parameters()).copied();
        for name in self.parameters.keys().filter(|name| !known().any(|known| known == *name)) {
            parameters.fault(
                XCHECK_ERROR,
                format!("there is no parameter {}{}", quote(name), suggestion(name, known())),
            );
        }
        Some(kind)
    }

    fn read_error(&self, parameters: &mut Parameters<'_>) -> &'static str {
        let name = parameters.get("error").unwrap_or(XCHECK_ERROR);
        let known = || codes::ALL.iter().chain(&self.registry.errors).copied();
        parameters.record("error", name);
        let error = known().find(|known| *known == name).or_else(|| {
            let cause = format!(
                "it must be one of XMLCheck's errors or one that the program has registered{}",
                suggestion(name, known())
            );
            parameters.refuse(UNMATCHED_ERROR, "error", &cause)
        });
        error.unwrap_or(XCHECK_ERROR)
    }

    fn check_names(&self, faults: &mut Vec<SchemaFault>) {
        let mut earlier = HashMap::new();
        for part in self.attributes.iter().chain(&self.children).filter(|part| !part.name().is_empty()) {
            let (code, what) = match (earlier.insert(part.name(), part.is_attribute()), part.is_attribute()) {
                (None, _) => continue,
                (Some(true), true) => (ATTRIBUTE_ERROR, "two attributes"),
                (Some(true), false) => (DUPLICATE_TAG, "an attribute and a child"),
                (Some(false), _) => (DUPLICATE_TAG, "two children"),
            };
            let message = format!("{} has {what} named {}", self.describe(), quote(part.name()));
            faults.push(fault(part.0.place.as_ref(), Problem { code, message, limit: None }));
        }
    }
}

/// What is not a checker at all is not blamed for having no name.
fn read_name(parameters: &mut Parameters<'_>, is_checker: bool) -> String {
    let Some(name) = parameters.get("name") else {
        if is_checker {
            parameters.fault(TYPE_ERROR, "a checker needs a name".to_owned());
        }
        return String::new();
    };
    let (namespace, local) = split_name(name);
    if !is_ncname(local) {
        let advice = if local.contains(':') { "; in place of a prefix, write {namespace}name" } else { "" };
        parameters.flaw(format!("no element or attribute can have this name{advice}"));
    }
    if namespace.is_empty() && is_ncname(local) { local } else { name }.to_owned()
}

/// Finds the parameters that promise something in a place where they do nothing.
fn check_role(node: &Node, says_unique: bool, parameters: &mut Parameters<'_>) {
    let is_attribute = node.usage.is_attribute;
    let idle = [
        (
            is_attribute && node.depth > 1,
            "an attribute cannot have attributes or children, so these are never used",
        ),
        (
            is_attribute && node.occurs.min == 0 && node.is_required,
            "min_occurs does not make an attribute optional; set required to false",
        ),
        (
            says_unique && !node.is_unique,
            "unique has no effect on an element, only on an attribute; set unique_value to true",
        ),
        (
            is_attribute && (node.allows_other_children || node.allows_other_attributes),
            "an attribute cannot have attributes or children, so there are no others to allow",
        ),
        (
            !is_attribute && node.is_unique && !node.has_value(),
            "an xcheck with children has no value, so it cannot be unique; make one of its children unique",
        ),
        (
            !is_attribute && !node.is_required && node.occurs.min > 0 && node.tag != "selection",
            "required does not make an element optional; set min_occurs to 0",
        ),
    ];
    parameters
        .flaws
        .extend(idle.into_iter().filter(|(applies, _)| *applies).map(|(_, flaw)| flaw.to_owned()));
}

fn exceeded_limit(node: &Node) -> Option<Limit> {
    // A written definition has a wrapper between any two levels, and has to load again.
    let amounts = [(Limit::TreeDepth, 2 * node.depth - 1), (Limit::AutomatonSize, node.size)];
    amounts
        .into_iter()
        .find(|&(limit, amount)| amount > node.registry.limits.get(limit))
        .map(|(limit, _)| limit)
}

//! What the user offered as rules, but the model lacks: a folder's schemas that are ambiguous or faulty,
//! and a service's schemas and operations that cannot be had. A document that needs one has no verdict.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::error::{Error, ErrorKind, Limit, one_of};
use crate::pull::{NameCode, NameId, NamespaceId};

/// What a document can use a global name for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NameUse {
    Element,
    /// An element, in the place of the head of its substitution group.
    Substitute,
    Attribute,
    Type,
}

/// A schema document that was left out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Omission {
    pub file: Arc<str>,
    /// Completes a sentence about the file.
    pub reason: Arc<str>,
    pub obstacle: Obstacle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Obstacle {
    /// Another document defines the same names.
    Rivals,
    Limit(Limit),
    /// It is faulty, or does not fit the others.
    Unusable,
}

#[derive(Default)]
pub(crate) struct Withheld {
    names: HashMap<(NameUse, NameId), Vec<Omission>>,
    /// For documents whose names are not known.
    namespaces: HashMap<NamespaceId, Omission>,
    /// Elements that a service's messages name. Any other omission says more about the cause.
    parts: HashMap<NameId, Omission>,
    /// A document whose very namespace is not known, and those that it is taken not to be for.
    unreadable: Option<(Omission, HashSet<NamespaceId>)>,
    /// Why a SOAP body may rightly hold elements that have no global declaration.
    pub body: Option<String>,
}

impl Withheld {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
            && self.namespaces.is_empty()
            && self.parts.is_empty()
            && self.unreadable.is_none()
    }

    pub fn add_name(&mut self, usage: NameUse, name: NameId, omission: &Omission) {
        self.names.entry((usage, name)).or_default().push(omission.clone());
    }

    pub fn add_namespace(&mut self, namespace: NamespaceId, omission: Omission) {
        self.namespaces.entry(namespace).or_insert(omission);
    }

    pub fn add_part(&mut self, element: NameId, omission: Omission) {
        self.parts.entry(element).or_insert(omission);
    }

    pub fn add_all_but(&mut self, known: HashSet<NamespaceId>, omission: Omission) {
        self.unreadable = Some((omission, known));
    }

    #[inline]
    pub fn has(&self, usage: NameUse, name: NameCode) -> bool {
        !self.is_empty() && !self.omissions(usage, name).is_empty()
    }

    /// Fails if a name that the model does not declare is among these. `written` is how the document spells it.
    #[inline]
    pub fn check(&self, usage: NameUse, name: NameCode, written: &str) -> Result<(), Error> {
        if self.has(usage, name) { Err(self.refusal(usage, name, written)) } else { Ok(()) }
    }

    fn omissions(&self, usage: NameUse, name: NameCode) -> &[Omission] {
        if let Some(of_name) = self.names.get(&(usage, name.id)) {
            return of_name;
        }
        let of_part = || self.parts.get(&name.id).filter(|_| usage == NameUse::Element);
        let of_any = || {
            let (omission, known) = self.unreadable.as_ref()?;
            (!known.contains(&name.namespace)).then_some(omission)
        };
        let only = self.namespaces.get(&name.namespace).or_else(of_any).or_else(of_part);
        only.map(std::slice::from_ref).unwrap_or_default()
    }

    #[cold]
    fn refusal(&self, usage: NameUse, name: NameCode, written: &str) -> Error {
        let noun = match usage {
            NameUse::Element | NameUse::Substitute => "element",
            NameUse::Attribute => "attribute",
            NameUse::Type => "type",
        };
        let cause = match self.omissions(usage, name) {
            all @ [_, _, ..] if all.iter().any(|omission| omission.obstacle == Obstacle::Rivals) => format!(
                "its schema is ambiguous; name {} with SchemaBuilder::file, beside the folder",
                one_of(all.iter().map(|omission| &*omission.file))
            ),
            all => {
                all.iter().take(1).map(|Omission { file, reason, .. }| format!("{file} {reason}")).collect()
            }
        };
        let kind = match self.omissions(usage, name) {
            [Omission { obstacle: Obstacle::Limit(limit), .. }] => ErrorKind::Limit(*limit),
            _ => ErrorKind::UnusableSchema,
        };
        Error::new(kind, format!("the {noun} {written} cannot be checked: {cause}"))
    }
}

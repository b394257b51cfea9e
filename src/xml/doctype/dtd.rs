//! The DTD of one document: declarations that it may share, and what is its own.

use std::sync::Arc;

use super::declarations::{DeclarationFault, Declarations, ElementType};
use super::entities::{Entities, EntityScope, unread};
use crate::error::Error;
use crate::pull::UnparsedEntity;

#[derive(Debug, Default)]
pub(crate) struct Dtd {
    /// The name that the DOCTYPE gives the root, if there is a DOCTYPE.
    pub root: Option<String>,
    /// Absent if there is no DTD.
    pub declarations: Option<Arc<Declarations>>,
    /// Those of an internal subset that declares nothing else, and so is not among the declarations.
    pub(super) own_entities: Entities,
    /// Sorted by name.
    pub(super) unparsed: Vec<UnparsedEntity>,
    /// Those that are the document's to answer for.
    pub(super) faults: Vec<DeclarationFault>,
    /// See [`EntityScope`].
    pub(super) unread: Option<String>,
    pub(super) allows_undeclared: bool,
    /// The document says so, and all its declarations were read.
    pub(super) is_standalone: bool,
    /// It was read for a validator, so nothing was passed over.
    pub is_for_validation: bool,
}

impl Dtd {
    #[inline]
    pub(in crate::xml) fn entities(&self) -> EntityScope<'_> {
        let shared = self.declarations.as_ref().map_or(&self.own_entities, |shared| &shared.entities);
        EntityScope {
            tables: [&self.own_entities, shared],
            unread: self.unread(),
            allows_undeclared: self.allows_undeclared,
            is_standalone: self.is_standalone,
        }
    }

    pub(in crate::xml) fn element(&self, name: &str) -> Option<&ElementType> {
        self.declarations.as_ref()?.element(name)
    }

    pub(in crate::xml) fn is_tokenized(&self, element: &str, attribute: &str) -> bool {
        let definition = self.declarations.as_ref().and_then(|all| all.attribute(element, attribute));
        definition.is_some_and(|definition| definition.is_tokenized())
    }

    /// A number that is the same whenever the attribute lists do the same to tags, and 0 if they do nothing.
    #[inline]
    pub(in crate::xml) fn attribute_lists(&self) -> u64 {
        self.declarations.as_ref().filter(|all| all.changes_tags).map_or(0, |all| all.serial)
    }

    /// Whether even white space can break the constraint "Standalone Document Declaration".
    pub(in crate::xml) fn checks_standalone(&self) -> bool {
        self.is_standalone
            && self.is_for_validation
            && self
                .declarations
                .as_ref()
                .is_some_and(|all| all.files.len() > 1 || all.has_parameter_references)
    }

    /// Sorted by name.
    pub fn unparsed_entities(&self) -> &[UnparsedEntity] {
        &self.unparsed
    }

    pub fn unread(&self) -> Option<&str> {
        self.unread.as_deref()
    }

    /// The error for a prefix that nothing binds. A DTD may bind it by an attribute's default
    /// (Namespaces §5).
    pub(in crate::xml) fn unbound_prefix(&self, message: &str) -> Error {
        match &self.unread {
            Some(part) => unread(&format!("{message}: that may be done by {part}")),
            None => Error::not_well_formed(message),
        }
    }
}

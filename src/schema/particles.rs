//! Content models as the schema states them (Structures §3.8 to §3.10).

use std::sync::Arc;

use super::{ElementId, Origin};
use crate::pull::{NameCode, NameId, NamespaceId};

/// The `max` of a particle with no upper bound. Larger bounds saturate just below it.
pub(crate) const UNBOUNDED: u64 = u64::MAX;

#[derive(Clone)]
pub(crate) struct Particle {
    pub min: u64,
    /// Never 0: such a particle is left out.
    pub max: u64,
    pub term: Term,
    pub origin: Origin,
}

#[derive(Clone)]
pub(crate) enum Term {
    Element(ElementId),
    Wildcard(Arc<Wildcard>),
    /// Shared by all references to a named group. Groups form no cycle, and their compiler keeps
    /// their depth and expanded size within the limits.
    Group(Arc<Group>),
}

pub(crate) struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compositor {
    Sequence,
    Choice,
    /// Only at the top of a content model, or directly inside another such group.
    All,
}

impl Particle {
    /// Whether it matches when there are no children (§3.9.6.3).
    pub fn is_emptiable(&self) -> bool {
        self.min == 0
            || match &self.term {
                Term::Group(group) if group.compositor == Compositor::Choice => {
                    group.particles.iter().any(Self::is_emptiable)
                }
                Term::Group(group) => group.particles.iter().all(Self::is_emptiable),
                _ => false,
            }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Wildcard {
    pub namespaces: Namespaces,
    /// The names in `notQName`.
    pub not_names: Vec<NameId>,
    /// `##defined`: names with a global declaration do not match.
    pub not_defined: bool,
    /// `##definedSibling`: names declared in the same content model do not match.
    pub not_siblings: bool,
    pub process: Process,
    pub origin: Origin,
}

/// A set of namespaces. The lists are sorted, and may hold [`NamespaceId::NONE`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Namespaces {
    Only(Vec<NamespaceId>),
    /// With an empty list, `##any`.
    Not(Vec<NamespaceId>),
}

impl Namespaces {
    pub fn contains(&self, namespace: NamespaceId) -> bool {
        match self {
            Self::Only(list) => list.binary_search(&namespace).is_ok(),
            Self::Not(list) => list.binary_search(&namespace).is_err(),
        }
    }
}

/// `processContents`, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Process {
    Skip,
    Lax,
    Strict,
}

impl Wildcard {
    pub fn any(process: Process) -> Self {
        Self {
            namespaces: Namespaces::Not(Vec::new()),
            not_names: Vec::new(),
            not_defined: false,
            not_siblings: false,
            process,
            origin: Origin::NONE,
        }
    }

    /// §3.10.4.2. What `##defined` and `##definedSibling` exclude is the caller's to check.
    pub fn allows(&self, name: NameCode) -> bool {
        self.namespaces.contains(name.namespace) && !self.not_names.contains(&name.id)
    }
}

/// Elements that a wildcard admits beside those of the content model.
#[derive(Clone)]
pub(crate) struct OpenContent {
    /// Whether they may come anywhere, or only after the others.
    pub interleaves: bool,
    pub wildcard: Arc<Wildcard>,
}

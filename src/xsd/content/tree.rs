//! A content model with its pointless groups removed (Structures 1.0, §3.9.6, clause 2.2).

use crate::schema::{Compositor, ElementId, Model, Namespaces, Origin, Particle, Term, UNBOUNDED, Wildcard};
use crate::value::XsdVersion;

/// How often something occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Range {
    pub min: u64,
    pub max: u64,
}

impl Range {
    pub const NEVER: Self = Self { min: 0, max: 0 };
    pub const ONCE: Self = Self { min: 1, max: 1 };

    pub fn is_within(self, other: Self) -> bool {
        self.min >= other.min && self.max <= other.max
    }

    pub fn plus(self, other: Self) -> Self {
        Self { min: self.min.saturating_add(other.min), max: self.max.saturating_add(other.max) }
    }

    pub fn times(self, other: Self) -> Self {
        Self { min: self.min.saturating_mul(other.min), max: self.max.saturating_mul(other.max) }
    }

    pub fn or(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// What remains after one occurrence.
    pub fn less_one(self) -> Self {
        Self {
            min: self.min.saturating_sub(1),
            max: if self.max == UNBOUNDED { UNBOUNDED } else { self.max - 1 },
        }
    }

    /// The total for one pass through a group whose members have these ranges.
    pub fn of_group(compositor: Compositor, members: impl IntoIterator<Item = Self>) -> Self {
        let combine = if compositor == Compositor::Choice { Self::or } else { Self::plus };
        members.into_iter().reduce(combine).unwrap_or(Self::NEVER)
    }
}

#[derive(Clone)]
pub(super) struct ParticleNode<'m> {
    pub range: Range,
    pub kind: NodeTerm<'m>,
    pub origin: Origin,
    /// Whether one occurrence may hold no element.
    pub has_empty_term: bool,
    /// Whether no sequence of elements is one occurrence, as for a choice of nothing.
    pub has_void_term: bool,
}

#[derive(Clone)]
pub(super) enum NodeTerm<'m> {
    Element(ElementId),
    Wildcard(&'m Wildcard),
    Group(Compositor, Vec<ParticleNode<'m>>),
    /// In 1.0, a head as the choice, in no order, of its substitution group (clause 2.1).
    Substitutes(ElementId, Vec<ParticleNode<'m>>),
}

/// What a tree for the rules of 1.0 leaves out, beyond pointless groups.
#[derive(Clone, Copy, Default)]
pub(super) struct Omissions {
    /// A substitution group has no abstract members (§3.3.6), and its head is no exception.
    pub abstract_heads: bool,
    /// A choice of nothing, as one whose branches all have `maxOccurs="0"` is, counts as absent.
    pub empty_choices: bool,
}

impl<'m> ParticleNode<'m> {
    /// No particle gives an empty sequence.
    pub fn of(model: &'m Model, particle: Option<&'m Particle>) -> Self {
        Self::without(Omissions::default(), model, particle)
    }

    pub fn without(omissions: Omissions, model: &'m Model, particle: Option<&'m Particle>) -> Self {
        let nothing = || Self::group(Compositor::Sequence, Vec::new(), Range::ONCE, Origin::NONE);
        particle.map_or_else(nothing, |particle| Self::simplified(model, particle, omissions))
    }

    pub fn group(compositor: Compositor, members: Vec<Self>, range: Range, origin: Origin) -> Self {
        let (has_empty_term, has_void_term) = match compositor {
            Compositor::Choice => (members.iter().any(Self::is_emptiable), members.iter().all(Self::is_void)),
            _ => (members.iter().all(Self::is_emptiable), members.iter().any(Self::is_void)),
        };
        Self { range, kind: NodeTerm::Group(compositor, members), origin, has_empty_term, has_void_term }
    }

    fn simplified(model: &'m Model, particle: &'m Particle, omissions: Omissions) -> Self {
        let (range, origin) = (Range { min: particle.min, max: particle.max }, particle.origin);
        let leaf = |range, kind| Self { range, kind, origin, has_empty_term: false, has_void_term: false };
        let is_1_0 = model.version == XsdVersion::V1_0;
        let group = match &particle.term {
            Term::Group(group) => group,
            Term::Wildcard(wildcard) => {
                let has_void_term = matches!(&wildcard.namespaces, Namespaces::Only(list) if list.is_empty());
                return Self { has_void_term, ..leaf(range, NodeTerm::Wildcard(wildcard)) };
            }
            &Term::Element(id) if is_1_0 && matched_declarations(model, id).nth(1).is_some() => {
                let skipped = usize::from(omissions.abstract_heads && model[id].is_abstract);
                let members = matched_declarations(model, id)
                    .skip(skipped)
                    .map(|member| leaf(Range::ONCE, NodeTerm::Element(member)));
                return leaf(range, NodeTerm::Substitutes(id, members.collect()));
            }
            &Term::Element(id) => return leaf(range, NodeTerm::Element(id)),
        };
        let (mut members, mut lost_empty_branch) = (Vec::with_capacity(group.particles.len()), false);
        for particle in &group.particles {
            let member = Self::simplified(model, particle, omissions);
            match member.kind {
                _ if is_1_0 && member.is_pointless() => {
                    lost_empty_branch |= group.compositor == Compositor::Choice
                }
                NodeTerm::Group(inner, nested)
                    if inner == group.compositor && member.range == Range::ONCE =>
                {
                    lost_empty_branch |= inner == Compositor::Choice && member.has_empty_term;
                    members.extend(nested);
                }
                _ => members.push(member),
            }
        }
        if let [only] = &members[..] {
            if range == Range::ONCE {
                let has_empty_term = only.has_empty_term || (is_1_0 && lost_empty_branch);
                return Self { has_empty_term, ..members.remove(0) };
            } else if !is_1_0 && only.range == Range::ONCE {
                return Self { range, ..members.remove(0) };
            }
        }
        let compositor = if members.is_empty() && omissions.empty_choices {
            Compositor::Sequence
        } else {
            group.compositor
        };
        let mut node = Self::group(compositor, members, range, origin);
        // The effective total range of a choice of nothing is 0, which 1.0 calls emptiable.
        node.has_empty_term |= is_1_0 && (lost_empty_branch || node.members().is_empty());
        node
    }

    /// Whether it is a group that holds nothing and demands nothing.
    pub fn is_pointless(&self) -> bool {
        matches!(&self.kind, NodeTerm::Group(compositor, members)
            if members.is_empty() && (*compositor != Compositor::Choice || self.range.min == 0))
    }

    pub fn is_emptiable(&self) -> bool {
        self.range.min == 0 || self.has_empty_term
    }

    /// Whether nothing at all matches it.
    pub fn is_void(&self) -> bool {
        self.range.min > 0 && self.has_void_term
    }

    /// Its range, with no minimum where empty occurrences can make that up.
    pub fn demanded(&self) -> Range {
        Range { min: if self.has_empty_term { 0 } else { self.range.min }, ..self.range }
    }

    pub fn compositor(&self) -> Option<Compositor> {
        match self.kind {
            NodeTerm::Group(compositor, _) => Some(compositor),
            NodeTerm::Substitutes(..) => Some(Compositor::Choice),
            NodeTerm::Element(_) | NodeTerm::Wildcard(_) => None,
        }
    }

    pub fn members(&self) -> &[Self] {
        match &self.kind {
            NodeTerm::Group(_, members) | NodeTerm::Substitutes(_, members) => members,
            NodeTerm::Element(_) | NodeTerm::Wildcard(_) => &[],
        }
    }

    /// The elements and wildcards in it, in order.
    pub fn leaves(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                if node.compositor().is_none() {
                    return Some(node);
                }
                pending.extend(node.members().iter().rev());
            }
        })
    }

    /// The number of elements that it matches: the effective total range (§3.8.6).
    pub fn length(&self) -> Range {
        let members = self.members().iter().map(Self::length);
        self.compositor()
            .map_or(Range::ONCE, |compositor| Range::of_group(compositor, members))
            .times(self.range)
    }

    /// The first element or wildcard that cannot be left out.
    pub fn first_required(&self) -> &Self {
        let required = self.members().iter().find(|member| !member.is_emptiable());
        required.filter(|_| self.compositor() != Some(Compositor::Choice)).map_or(self, Self::first_required)
    }
}

/// The declarations that an element particle matches, its own first. Only 1.1 counts abstract
/// members in a substitution group.
pub(super) fn matched_declarations(model: &Model, id: ElementId) -> impl Iterator<Item = ElementId> + Clone {
    let counts = |member: &ElementId| model.version == XsdVersion::V1_1 || !model[*member].is_abstract;
    std::iter::once(id).chain(model[id].substitutes.iter().copied().filter(counts))
}

/// A declaration, and the heads of the substitution groups that it is in, at any remove. It is for
/// 1.0, where a declaration has at most one head.
pub(super) fn with_heads(model: &Model, id: ElementId) -> impl Iterator<Item = ElementId> {
    std::iter::successors(Some(id), |&member| model[member].heads.first().copied())
}

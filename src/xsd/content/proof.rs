//! Shows from their structure that one content model lies within another. This settles nearly all
//! restrictions that people write, whatever their bounds; failing proves nothing.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;

use super::Comparison;
use super::counts::tally;
use super::members::{Indexes, align};
use super::side::{Binding, Side, Symbol, declarations};
use super::tree::{NodeTerm, ParticleNode, Range, matched_declarations};
use crate::error::Limit;
use crate::pull::NameId;
use crate::schema::{Compositor, ElementId, Wildcard};
use crate::xsd::wildcards::is_subset;

pub(super) fn holds(comparison: &Comparison<'_>, derived: &Side<'_>, base: &Side<'_>) -> bool {
    let steps = Cell::new(comparison.limits.get(Limit::AutomatonSize));
    let proof =
        Proof { comparison, derived, base, steps, indexes: Indexes::default(), groups: RefCell::default() };
    let is_open_within = match (derived.open, base.open) {
        (None, _) => true,
        (Some(ours), Some(theirs)) => {
            (theirs.interleaves || !ours.interleaves) && proof.wildcard_fits(&ours.wildcard, &theirs.wildcard)
        }
        (Some(_), None) => false,
    };
    // Where a child can go two ways, the two models might not send it the same way.
    let diverts = |open: &Wildcard| {
        base.wildcards.len() > 1
            || base.names().any(|name| derived.bind(open, Symbol::named(comparison.model, name)).is_some())
    };
    let is_plain = !base.is_ambiguous && !derived.open.is_some_and(|open| diverts(&open.wildcard));
    if is_plain {
        return is_open_within && proof.within(&derived.root, &base.root);
    }
    let is_open_alike =
        derived.open.zip(base.open).is_none_or(|(ours, theirs)| ours.interleaves == theirs.interleaves);
    is_open_within && is_open_alike && proof.is_alike(&derived.root, &base.root)
}

struct Proof<'c> {
    comparison: &'c Comparison<'c>,
    derived: &'c Side<'c>,
    base: &'c Side<'c>,
    steps: Cell<u64>,
    indexes: Indexes,
    /// The substitution groups that have been asked about, by head and name.
    groups: RefCell<HashMap<ElementId, HashMap<NameId, ElementId>>>,
}

impl Proof<'_> {
    /// Whether both have one shape and the same bounds, so that each child goes the same way.
    fn is_alike(&self, ours: &ParticleNode<'_>, theirs: &ParticleNode<'_>) -> bool {
        let model = self.comparison.model;
        let names = |leaf| declarations(model, leaf).map(|id| model[id].name);
        ours.range == theirs.range
            && match (&ours.kind, &theirs.kind) {
                (NodeTerm::Group(a, ours), NodeTerm::Group(b, theirs)) => {
                    a == b
                        && ours.len() == theirs.len()
                        && ours.iter().zip(theirs).all(|(a, b)| self.is_alike(a, b))
                }
                (NodeTerm::Wildcard(a), NodeTerm::Wildcard(b)) => {
                    self.wildcard_fits(a, b) && is_subset(&model.names, b, a)
                }
                (NodeTerm::Element(_), NodeTerm::Element(_)) => {
                    self.leaf_fits(ours, theirs) && names(ours).eq(names(theirs))
                }
                _ => false,
            }
    }

    fn within(&self, ours: &ParticleNode<'_>, theirs: &ParticleNode<'_>) -> bool {
        self.repeated_within(ours, ours.range, theirs)
    }

    /// Whether `ours`, were its range `range`, would lie within `theirs`.
    fn repeated_within(&self, ours: &ParticleNode<'_>, range: Range, theirs: &ParticleNode<'_>) -> bool {
        let Some(steps) = self.steps.get().checked_sub(1) else { return false };
        self.steps.set(steps);
        if ours.is_pointless() {
            return theirs.is_emptiable();
        }
        let Some(compositor) = theirs.compositor() else {
            let length = ours
                .compositor()
                .map(|own| Range::of_group(own, ours.members().iter().map(ParticleNode::length)));
            return length.unwrap_or(Range::ONCE).times(range).is_within(theirs.range)
                && ours.leaves().all(|leaf| self.leaf_fits(leaf, theirs));
        };
        let rounds = match compositor {
            Compositor::All => return self.within_all(ours, range, theirs),
            Compositor::Choice => self.rounds_of_choice(ours, range, theirs),
            Compositor::Sequence => self.rounds_of_sequence(ours, range, theirs),
        };
        rounds.is_some_and(|rounds| rounds.is_within(theirs.demanded()))
    }

    /// The number of passes through the sequence `theirs` that `ours` can be cut into.
    fn rounds_of_sequence(
        &self,
        ours: &ParticleNode<'_>,
        range: Range,
        theirs: &ParticleNode<'_>,
    ) -> Option<Range> {
        let (members, base) = (ours.members(), theirs.members());
        if ours.compositor() == Some(Compositor::Sequence)
            && align(members.len(), base, |a, b| self.within(&members[a], &base[b])).is_ok()
        {
            return Some(range);
        }
        let index = self.indexes.of(self.comparison.model, theirs);
        let can_stand_alone = |member: &usize| index.required.iter().all(|required| required == member);
        let mut homes = index.candidates(self.comparison.model, ours).filter(can_stand_alone);
        if homes.any(|member| self.repeated_within(ours, range, &base[member])) {
            return Some(Range::ONCE);
        }
        self.rounds_by_parts(ours, range, theirs, Self::rounds_of_sequence)
    }

    /// The same for a choice.
    fn rounds_of_choice(
        &self,
        ours: &ParticleNode<'_>,
        range: Range,
        theirs: &ParticleNode<'_>,
    ) -> Option<Range> {
        let index = self.indexes.of(self.comparison.model, theirs);
        let mut branches =
            index.candidates(self.comparison.model, ours).map(|branch| &theirs.members()[branch]);
        if branches.any(|branch| self.repeated_within(ours, range, branch)) {
            return Some(Range::ONCE);
        }
        self.rounds_by_parts(ours, range, theirs, Self::rounds_of_choice)
    }

    fn rounds_by_parts(
        &self,
        ours: &ParticleNode<'_>,
        range: Range,
        theirs: &ParticleNode<'_>,
        rounds: fn(&Self, &ParticleNode<'_>, Range, &ParticleNode<'_>) -> Option<Range>,
    ) -> Option<Range> {
        if range != Range::ONCE {
            return Some(rounds(self, ours, Range::ONCE, theirs)?.times(range));
        }
        let compositor = ours.compositor()?;
        let part = |member: &ParticleNode<'_>| match compositor {
            // The members of an all group interleave, so each child has to be a round of its own.
            Compositor::All if member.compositor().is_some() => None,
            Compositor::All => Some(rounds(self, member, Range::ONCE, theirs)?.times(member.range)),
            _ => rounds(self, member, member.range, theirs),
        };
        let parts: Option<Vec<_>> = ours.members().iter().map(part).collect();
        Some(Range::of_group(compositor, parts?))
    }

    /// An all group constrains nothing but the number of children for each member.
    fn within_all(&self, ours: &ParticleNode<'_>, range: Range, theirs: &ParticleNode<'_>) -> bool {
        let (model, base) = (self.comparison.model, theirs.members());
        let index = self.indexes.of(model, theirs);
        let is_home = |leaf: &ParticleNode<'_>, member: &usize| self.leaf_fits(leaf, &base[*member]);
        let home = &mut |leaf| {
            index.candidates(model, leaf).find(|member| is_home(leaf, member)).map(|member| vec![member])
        };
        let Some(counts) = tally(ours, home) else { return false };
        let range = if theirs.range.min == 0 { Range { min: range.min.max(1), ..range } } else { range };
        let count = |member| counts.get(&member).map_or(Range::NEVER, |count| count.times(range));
        base.iter().enumerate().all(|(member, node)| count(member).is_within(node.demanded()))
    }

    /// The declaration by which a particle for `head` matches `name`.
    fn stand_in(&self, head: ElementId, name: NameId) -> Option<ElementId> {
        let model = self.comparison.model;
        if model[head].substitutes.is_empty() {
            return (model[head].name == name).then_some(head);
        }
        let by_name = || matched_declarations(model, head).map(|id| (model[id].name, id)).collect();
        self.groups.borrow_mut().entry(head).or_insert_with(by_name).get(&name).copied()
    }

    /// Whether `theirs` matches every child that `ours` does, and is no stricter with it.
    fn leaf_fits(&self, ours: &ParticleNode<'_>, theirs: &ParticleNode<'_>) -> bool {
        let model = self.comparison.model;
        match (&ours.kind, &theirs.kind) {
            (NodeTerm::Element(a), NodeTerm::Element(b)) if a == b => true,
            (NodeTerm::Wildcard(a), NodeTerm::Wildcard(b)) => self.wildcard_fits(a, b),
            (NodeTerm::Wildcard(_), _) => false,
            _ => declarations(model, ours).all(|own| {
                let name = model[own].name;
                let binding = match theirs.kind {
                    NodeTerm::Wildcard(wildcard) => self.base.bind(wildcard, Symbol::named(model, name)),
                    NodeTerm::Element(head) => self.stand_in(head, name).map(Binding::Declaration),
                    _ => None,
                };
                binding.is_some_and(|binding| {
                    self.comparison.binding_laxity(Binding::Declaration(own), binding).is_none()
                })
            }),
        }
    }

    fn wildcard_fits(&self, ours: &Wildcard, theirs: &Wildcard) -> bool {
        let model = self.comparison.model;
        let is_shunned = |name| self.derived.bind(ours, Symbol::named(model, name)).is_none();
        is_subset(&model.names, ours, theirs)
            && ours.process >= theirs.process
            && (!theirs.not_siblings || self.base.names().all(is_shunned))
    }
}

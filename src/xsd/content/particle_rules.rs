//! Particle Valid (Restriction) of XSD 1.0 (Structures §3.9.6).

use std::cell::Cell;

use super::declarations::Laxity;
use super::members::{Indexes, align};
use super::tree::{NodeTerm, Omissions, ParticleNode, Range, with_heads};
use super::wording::{amount, noun, placed, times};
use super::{Comparison, Refusal};
use crate::error::Limit;
use crate::pull::NameId;
use crate::schema::{Compositor, Derivations, ElementId, Model, Origin, Particle};
use crate::xsd::wildcards::is_subset;

/// Comparisons of two particles allowed for each unit of [`Limit::AutomatonSize`].
const STEPS_PER_UNIT: u64 = 4;

/// A choice of nothing may stand for any choice in the base, or count as absent.
pub(super) fn check(
    comparison: &Comparison<'_>,
    derived: Option<&Particle>,
    base: Option<&Particle>,
) -> Result<(), Refusal> {
    let attempt = |empty_choices| {
        let tree = |particle, abstract_heads| {
            ParticleNode::without(Omissions { abstract_heads, empty_choices }, comparison.model, particle)
        };
        // The base keeps its heads, which a restriction may name.
        check_trees(comparison, &tree(derived, true), &tree(base, false))
    };
    match attempt(false) {
        Err(Refusal::Wider { .. }) => attempt(true),
        outcome => outcome,
    }
}

fn check_trees(
    comparison: &Comparison<'_>,
    derived: &ParticleNode<'_>,
    base: &ParticleNode<'_>,
) -> Result<(), Refusal> {
    let steps = Cell::new(comparison.limits.get(Limit::AutomatonSize).saturating_mul(STEPS_PER_UNIT));
    let rules = Rules { comparison, model: comparison.model, steps, indexes: Indexes::default() };
    let outcome = if !derived.is_pointless() {
        rules.restricts(derived, base)
    } else if base.is_emptiable() {
        Ok(())
    } else {
        Mismatch::new(derived, base, "derivation-ok-restriction.5.3.2", Reason::Omitted)
    };
    outcome.map_err(
        |mismatch| if rules.steps.get() == 0 { Refusal::TooLarge } else { mismatch.refusal(rules.model) },
    )
}

#[derive(Clone, Copy)]
enum Reason {
    /// The two have nothing to do with each other.
    Unrelated,
    /// Nothing is left for the derived particle in the base group.
    Unplaced,
    /// Nothing stands for the base particle.
    Omitted,
    Forbidden,
    Occurs(Range),
    Length(Range),
    Declaration(Laxity, ElementId, ElementId),
    Namespaces,
    Process,
}

#[derive(Clone, Copy)]
struct Mismatch<'a> {
    derived: &'a ParticleNode<'a>,
    base: &'a ParticleNode<'a>,
    code: &'static str,
    reason: Reason,
}

type Outcome<'a> = Result<(), Mismatch<'a>>;

impl<'a> Mismatch<'a> {
    fn new(
        derived: &'a ParticleNode<'a>,
        base: &'a ParticleNode<'a>,
        code: &'static str,
        reason: Reason,
    ) -> Outcome<'a> {
        Err(Self { derived, base, code, reason })
    }

    fn refusal(self, model: &Model) -> Refusal {
        let (ours, theirs) = (noun(model, self.derived), placed(model, self.base));
        let reason = match self.reason {
            _ if self.base.is_pointless() => {
                format!("{ours} is allowed here, but the base allows no children")
            }
            Reason::Unrelated => format!("{ours} does not match the base's content, {theirs}"),
            Reason::Unplaced => {
                format!("{ours} matches nothing that the base allows at this point of {theirs}")
            }
            Reason::Omitted => format!(
                "it leaves out {}, which the base requires",
                placed(model, self.base.first_required())
            ),
            Reason::Forbidden => format!("XSD 1.0 does not let {ours} restrict {theirs}"),
            Reason::Occurs(range) => {
                format!(
                    "{ours} occurs {}, but in the base {theirs} occurs {}",
                    times(range),
                    times(self.base.range)
                )
            }
            Reason::Length(range) => {
                format!(
                    "{ours} holds {} elements, but in the base {theirs} occurs {}",
                    amount(range),
                    times(self.base.range)
                )
            }
            Reason::Declaration(laxity, derived, base) => laxity.explain(model, derived, base),
            Reason::Namespaces => format!("{ours} allows a namespace that {theirs} does not"),
            Reason::Process => format!("{ours} has a weaker processContents than {theirs}"),
        };
        Refusal::Wider { origin: self.derived.origin, code: self.code, reason }
    }
}

/// A group, or an element that is treated as a group of one (RecurseAsIfGroup).
#[derive(Clone, Copy)]
struct AsGroup<'a> {
    node: &'a ParticleNode<'a>,
    range: Range,
    members: &'a [ParticleNode<'a>],
}

struct Rules<'c> {
    comparison: &'c Comparison<'c>,
    model: &'c Model,
    steps: Cell<u64>,
    indexes: Indexes,
}

impl Rules<'_> {
    fn restricts<'a>(&self, derived: &'a ParticleNode<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        use Compositor::{All, Choice, Sequence};
        let fail = |code, reason| Mismatch::new(derived, base, code, reason);
        let occurs = |code| {
            if derived.range.is_within(base.range) {
                Ok(())
            } else {
                fail(code, Reason::Occurs(derived.range))
            }
        };
        self.steps.set(self.steps.get().saturating_sub(1));
        match (&derived.kind, &base.kind) {
            _ if self.steps.get() == 0 => fail("limit", Reason::Unrelated),
            (NodeTerm::Substitutes(ours, _), NodeTerm::Substitutes(theirs, _)) if ours == theirs => {
                occurs("rcase-RecurseLax.1")
            }
            // An abstract member with no members of its own allows nothing.
            (&NodeTerm::Element(ours), &NodeTerm::Element(head) | &NodeTerm::Substitutes(head, _))
                if self.is_abstract_member(ours, head) =>
            {
                occurs("rcase-NameAndTypeOK.2")
            }
            (&NodeTerm::Element(ours), &NodeTerm::Element(theirs)) => {
                if self.model[ours].name != self.model[theirs].name {
                    return fail("rcase-NameAndTypeOK.1", Reason::Unrelated);
                }
                occurs("rcase-NameAndTypeOK.2")?;
                let laxity = self.comparison.laxity(ours, theirs);
                laxity.map_or(Ok(()), |laxity| fail(laxity.code(), Reason::Declaration(laxity, ours, theirs)))
            }
            (_, NodeTerm::Wildcard(_)) => {
                derived.leaves().try_for_each(|leaf| self.fits_wildcard(leaf, base))?;
                match derived.kind {
                    NodeTerm::Element(_) => occurs("rcase-NSCompat.2"),
                    NodeTerm::Wildcard(_) => occurs("rcase-NSSubset.1"),
                    _ if derived.length().is_within(base.range) => Ok(()),
                    _ => fail("rcase-NSRecurseCheckCardinality.2", Reason::Length(derived.length())),
                }
            }
            (NodeTerm::Element(_), _) => {
                let group =
                    AsGroup { node: derived, range: Range::ONCE, members: std::slice::from_ref(derived) };
                if base.compositor() == Some(Choice) {
                    self.recurse_lax(group, base)
                } else {
                    self.recurse(group, base)
                }
            }
            _ => {
                let group = AsGroup { node: derived, range: derived.range, members: derived.members() };
                match (derived.compositor(), base.compositor()) {
                    (Some(All), Some(All)) | (Some(Sequence), Some(Sequence)) => self.recurse(group, base),
                    (Some(Choice), Some(Choice)) => self.recurse_lax(group, base),
                    (Some(Sequence), Some(All)) => self.recurse_unordered(group, base),
                    (Some(Sequence), Some(Choice)) => self.map_and_sum(group, base),
                    _ => fail("cos-particle-restrict.2", Reason::Forbidden),
                }
            }
        }
    }

    fn is_abstract_member(&self, member: ElementId, head: ElementId) -> bool {
        self.model[member].is_abstract
            && !self.model[head].block.contains(Derivations::SUBSTITUTION)
            && with_heads(self.model, member).skip(1).any(|other| other == head)
    }

    /// NSCompat and NSSubset, apart from the ranges.
    fn fits_wildcard<'a>(&self, leaf: &'a ParticleNode<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        let fail = |code, reason| Mismatch::new(leaf, base, code, reason);
        let (names, NodeTerm::Wildcard(theirs)) = (&self.model.names, &base.kind) else { return Ok(()) };
        let is_from_any_type = theirs.origin == Origin::NONE;
        match leaf.kind {
            NodeTerm::Element(id) if !theirs.namespaces.contains(names.namespace_of(self.model[id].name)) => {
                fail("rcase-NSCompat.1", Reason::Unrelated)
            }
            NodeTerm::Wildcard(ours) if !is_subset(names, ours, theirs) => {
                fail("rcase-NSSubset.2", Reason::Namespaces)
            }
            NodeTerm::Wildcard(ours) if ours.process < theirs.process && !is_from_any_type => {
                fail("rcase-NSSubset.3", Reason::Process)
            }
            _ => Ok(()),
        }
    }

    fn occurs<'a>(group: AsGroup<'a>, base: &'a ParticleNode<'a>, code: &'static str) -> Outcome<'a> {
        if group.range.is_within(base.range) {
            Ok(())
        } else {
            Mismatch::new(group.node, base, code, Reason::Occurs(group.range))
        }
    }

    fn recurse<'a>(&self, group: AsGroup<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        const CODE: &str = "rcase-Recurse.2";
        let mut failures: Vec<Option<Mismatch<'a>>> = vec![None; group.members.len()];
        let fits = |ours: usize, theirs: usize| {
            let outcome = self.restricts(&group.members[ours], &base.members()[theirs]);
            failures[ours] = failures[ours].or(outcome.err().filter(|mismatch| self.is_telling(mismatch)));
            outcome.is_ok()
        };
        let Err((ours, theirs)) = align(group.members.len(), base.members(), fits) else {
            return Self::occurs(group, base, "rcase-Recurse.1");
        };
        match (failures.get(ours), group.members.get(ours), base.members().get(theirs)) {
            (Some(Some(mismatch)), ..) => Err(*mismatch),
            (_, None, Some(required)) => Mismatch::new(group.node, required, CODE, Reason::Omitted),
            (_, Some(member), Some(required)) if self.comes_later(member, &base.members()[theirs + 1..]) => {
                Mismatch::new(member, required, CODE, Reason::Omitted)
            }
            (_, member, _) => Mismatch::new(member.unwrap_or(group.node), base, CODE, Reason::Unplaced),
        }
    }

    fn comes_later(&self, member: &ParticleNode<'_>, rest: &[ParticleNode<'_>]) -> bool {
        rest.iter().any(|later| self.name_of(member).is_some() && self.name_of(member) == self.name_of(later))
    }

    fn recurse_lax<'a>(&self, group: AsGroup<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        let is_unordered = |node: &ParticleNode<'_>| matches!(node.kind, NodeTerm::Substitutes(..));
        let mut next = 0;
        // A substitution group that occurs once is a pointless choice within this one.
        let is_merged = |node: &ParticleNode<'_>| is_unordered(node) && node.range == Range::ONCE;
        for member in group.members {
            let parts = if is_merged(member) { member.members() } else { std::slice::from_ref(member) };
            let start = next;
            for part in parts {
                let found = self.place(part, base, "rcase-RecurseLax.2", |theirs| theirs >= start)?;
                if !is_unordered(base) && !is_unordered(group.node) {
                    next = next.max(found + usize::from(!is_merged(&base.members()[found])));
                }
            }
        }
        Self::occurs(group, base, "rcase-RecurseLax.1")
    }

    fn recurse_unordered<'a>(&self, group: AsGroup<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        const CODE: &str = "rcase-RecurseUnordered.2";
        let mut is_taken = vec![false; base.members().len()];
        for member in group.members {
            let found = self.place(member, base, CODE, |theirs| !is_taken[theirs])?;
            is_taken[found] = true;
        }
        match base
            .members()
            .iter()
            .zip(is_taken)
            .find(|(member, is_taken)| !is_taken && !member.is_emptiable())
        {
            Some((required, _)) => Mismatch::new(group.node, required, CODE, Reason::Omitted),
            None => Self::occurs(group, base, "rcase-RecurseUnordered.1"),
        }
    }

    fn map_and_sum<'a>(&self, group: AsGroup<'a>, base: &'a ParticleNode<'a>) -> Outcome<'a> {
        for member in group.members {
            self.place(member, base, "rcase-MapAndSum.1", |_| true)?;
        }
        let count = group.members.len() as u64;
        let range = group.range.times(Range { min: count, max: count });
        if range.is_within(base.range) {
            Ok(())
        } else {
            Mismatch::new(group.node, base, "rcase-MapAndSum.2", Reason::Length(range))
        }
    }

    /// The first free member of `base` that `member` restricts.
    fn place<'a>(
        &self,
        member: &'a ParticleNode<'a>,
        base: &'a ParticleNode<'a>,

        code: &'static str,
        is_free: impl Fn(usize) -> bool,
    ) -> Result<usize, Mismatch<'a>> {
        let index = self.indexes.of(self.model, base);
        let mut candidates: Vec<_> =
            index.candidates(self.model, member).filter(|&theirs| is_free(theirs)).collect();
        candidates.sort_unstable();
        let mut failure = None;
        for theirs in candidates {
            match self.restricts(member, &base.members()[theirs]) {
                Ok(()) => return Ok(theirs),
                Err(mismatch) => {
                    failure = failure.or(Some(mismatch).filter(|mismatch| self.is_telling(mismatch)))
                }
            }
        }
        Err(failure.unwrap_or(Mismatch { derived: member, base, code, reason: Reason::Unplaced }))
    }

    /// Whether the author seems to have meant the one particle to restrict the other.
    fn is_telling(&self, mismatch: &Mismatch<'_>) -> bool {
        match mismatch.reason {
            Reason::Unrelated => false,
            Reason::Unplaced if mismatch.derived.compositor().is_none() => {
                matches!(mismatch.base.kind, NodeTerm::Group(..)) && mismatch.base.members().len() > 1
            }
            Reason::Forbidden | Reason::Unplaced => {
                self.name_of(mismatch.derived) == self.name_of(mismatch.base)
            }
            _ => true,
        }
    }

    /// The name of the element that a particle begins with.
    fn name_of(&self, node: &ParticleNode<'_>) -> Option<NameId> {
        match node.kind {
            NodeTerm::Element(id) => Some(self.model[id].name),
            _ => self.name_of(node.members().first()?),
        }
    }
}

//! Unique Particle Attribution (Structures §3.8.6.4), decided without unrolling any counter.
//!
//! Each particle is summed up by the leaves that can begin it and the leaves that can continue it
//! once it could have ended. A group repeated an exact number of times adds to the latter only if
//! the same children can be counted as different numbers of rounds, which Kilpeläinen and Tuhkanen
//! call flexibility ("One-unambiguity of regular expressions with numeric occurrence indicators").

use hashbrown::HashMap;

use super::declarations::check_alike;
use super::tree::matched_declarations;
use super::wording::at;
use crate::pull::{NameId, NamespaceId};
use crate::schema::{Compositor, ElementId, Model, Namespaces, Particle, Term, UNBOUNDED, Wildcard};
use crate::xsd::{Faults, show};

/// The leaves of one content model at a time, and the names that several of them match.
pub(super) struct LeafSurvey<'m> {
    model: &'m Model,
    /// In order. A group that is referred to twice gives two sets of leaves.
    pub leaves: Vec<&'m Particle>,
    pub wildcards: Vec<&'m Wildcard>,
    /// Each later use of a name, with its first.
    pub repeats: Vec<(NameUse, NameUse)>,
    is_repeated: Vec<bool>,
    /// By name: the survey that last met it, and its first use there.
    first_uses: Vec<(u32, NameUse)>,
    /// Counts the models surveyed.
    number: u32,
}

/// A declaration that a leaf matches.
#[derive(Clone, Copy)]
pub(super) struct NameUse {
    pub leaf: usize,
    pub declaration: ElementId,
}

/// Two particles that can match the same child, which has this name unless both are wildcards.
pub(super) struct Ambiguity<'m> {
    earlier: &'m Particle,
    later: &'m Particle,
    name: Option<NameId>,
}

impl<'m> LeafSurvey<'m> {
    pub fn new(model: &'m Model) -> Self {
        let first_uses = vec![(0, NameUse { leaf: 0, declaration: ElementId(0) }); model.names.len()];
        let (leaves, wildcards, repeats, is_repeated) = Default::default();
        Self { model, leaves, wildcards, repeats, is_repeated, first_uses, number: 0 }
    }

    /// Turns to the content model `particle`.
    pub fn begin(&mut self, particle: &'m Particle) {
        self.number += 1;
        self.leaves.clear();
        self.wildcards.clear();
        self.repeats.clear();
        self.is_repeated.clear();
        self.gather(particle);
    }

    fn gather(&mut self, particle: &'m Particle) {
        let leaf = self.leaves.len();
        if let Term::Group(group) = &particle.term {
            return group.particles.iter().for_each(|member| self.gather(member));
        }
        self.leaves.push(particle);
        self.is_repeated.push(false);
        match &particle.term {
            &Term::Element(id) => matched_declarations(self.model, id)
                .for_each(|declaration| self.note(NameUse { leaf, declaration })),
            Term::Wildcard(wildcard) => self.wildcards.push(wildcard),
            Term::Group(_) => {}
        }
    }

    fn note(&mut self, this: NameUse) {
        match &mut self.first_uses[self.model[this.declaration].name.index()] {
            (survey, first) if *survey == self.number => {
                self.repeats.push((this, *first));
                self.is_repeated[this.leaf] = true;
                self.is_repeated[first.leaf] = true;
            }
            slot => *slot = (self.number, this),
        }
    }

    /// The ambiguities in the model last surveyed, at most one for each leaf. Unless
    /// `wildcards_rival_elements`, an element particle simply wins against a wildcard.
    pub fn ambiguities(&self, particle: &'m Particle, wildcards_rival_elements: bool) -> Vec<Ambiguity<'m>> {
        let mixed = wildcards_rival_elements && !self.wildcards.is_empty();
        if self.repeats.is_empty() && self.wildcards.len() < 2 && !mixed {
            return Vec::new();
        }
        let mut walk = Walk { survey: self, mixed, next_leaf: 0, found: HashMap::new() };
        walk.particle(particle, 1);
        let mut found: Vec<_> = walk.found.into_iter().collect();
        found.sort_unstable();
        let ambiguities = |(later, (earlier, name)): (usize, (usize, _))| Ambiguity {
            earlier: self.leaves[earlier],
            later: self.leaves[later],
            name,
        };
        found.into_iter().map(ambiguities).collect()
    }
}

pub(super) fn report(model: &Model, ambiguities: Vec<Ambiguity<'_>>, faults: &mut Faults) {
    let describe = |particle: &Particle| match particle.term {
        Term::Element(id) => format!("element {}{}", show(model, model[id].name), at(model, particle.origin)),
        _ => format!("the wildcard{}", at(model, particle.origin)),
    };
    for Ambiguity { earlier, later, name } in ambiguities {
        let child =
            name.map_or_else(|| "the same child".to_owned(), |name| format!("a child {}", show(model, name)));
        let other = if earlier.origin == later.origin {
            "through either of two references to its group".to_owned()
        } else {
            format!("or {}", describe(later))
        };
        let message =
            format!("the content model is ambiguous: {child} could match {} {other}", describe(earlier));
        let declaration =
            |id| matched_declarations(model, id).map(|id| &model[id]).find(|found| Some(found.name) == name);
        // A child is checked before later ones show which particle it belongs to.
        let is_clear = match (&earlier.term, &later.term) {
            (&Term::Element(one), &Term::Element(other)) => {
                declaration(one).zip(declaration(other)).is_none_or(|(one, other)| check_alike(one, other))
            }
            (Term::Wildcard(one), Term::Wildcard(other)) => one.process == other.process,
            _ => true,
        };
        if is_clear {
            faults.forgivable(later.origin, "cos-nonambig", message);
        } else {
            faults.error(later.origin, "cos-nonambig", message + ", and the two check it differently");
        }
    }
}

/// The greatest ratio between two numbers of rounds that the same children can make up.
#[derive(Clone, Copy)]
struct Flexibility {
    most: u128,
    least: u128,
}

impl Flexibility {
    const NONE: Self = Self { most: 1, least: 1 };
    /// No greater ratio makes a difference.
    const FULL: Self = Self { most: 2, least: 1 };

    fn times(self, max: u64, min: u64) -> Self {
        if max == min {
            return self;
        }
        let (mut most, mut least) = (self.most * u128::from(max), self.least * u128::from(min));
        if max == UNBOUNDED || most / 2 >= least {
            return Self::FULL;
        }
        // Keeps the next product in range; no document is long enough to tell the difference.
        while most > u128::from(u64::MAX) {
            (most, least) = (most / 2, least / 2);
        }
        Self { most, least }
    }

    fn max(self, other: Self) -> Self {
        if self.most * other.least >= other.most * self.least { self } else { other }
    }

    /// Whether what makes `rounds` rounds can also make one fewer.
    fn allows_one_fewer(self, rounds: u64) -> bool {
        self.most > self.least && (self.most - self.least) * u128::from(rounds) >= self.most
    }
}

struct ParticleSummary {
    first: Vec<usize>,
    /// The leaves that can come next inside the particle at a point where it can also end.
    further: Vec<usize>,
    flexibility: Flexibility,
    is_emptiable: bool,
}

struct Walk<'c, 'm> {
    survey: &'c LeafSurvey<'m>,
    /// Whether wildcards and elements are rivals.
    mixed: bool,
    next_leaf: usize,
    /// By the later leaf.
    found: HashMap<usize, (usize, Option<NameId>)>,
}

impl Walk<'_, '_> {
    /// `rounds` is how often the particle can follow itself directly, by the repetitions around it.
    fn particle(&mut self, particle: &Particle, rounds: u64) -> ParticleSummary {
        let rounds = rounds.saturating_mul(particle.max);
        let mut summary = match &particle.term {
            Term::Group(group) if group.compositor == Compositor::Sequence => {
                self.sequence(&group.particles, rounds)
            }
            Term::Group(group) => self.branches(group.compositor, &group.particles, rounds),
            term => {
                let leaf = self.next_leaf;
                self.next_leaf += 1;
                let matters =
                    self.mixed || self.survey.is_repeated[leaf] || matches!(term, Term::Wildcard(_));
                let first = Vec::from_iter(matters.then_some(leaf));
                ParticleSummary {
                    first,
                    further: Vec::new(),
                    flexibility: Flexibility::NONE,
                    is_emptiable: false,
                }
            }
        };
        if particle.max > 1 {
            if !summary.further.is_empty() {
                let mut again = Offer::default();
                self.add(&mut again, &summary.first);
                self.compare(&again, &summary.further);
            }
            if particle.min < particle.max
                || summary.is_emptiable
                || summary.flexibility.allows_one_fewer(rounds)
            {
                summary.further.extend(&summary.first);
                summary.further.sort_unstable();
                summary.further.dedup();
            }
        }
        summary.is_emptiable |= particle.min == 0;
        summary.flexibility = if summary.is_emptiable {
            Flexibility::FULL
        } else {
            summary.flexibility.times(particle.max, particle.min)
        };
        summary
    }

    fn sequence(&mut self, members: &[Particle], rounds: u64) -> ParticleSummary {
        let required = members.iter().filter(|member| !member.is_emptiable()).count();
        let mut whole = ParticleSummary {
            first: Vec::new(),
            further: Vec::new(),
            flexibility: Flexibility::NONE,
            is_emptiable: true,
        };
        let mut offer = Offer::default();
        for member in members {
            let is_alone = required == 0 || (required == 1 && !member.is_emptiable());
            let summary = self.particle(member, if is_alone { rounds } else { 1 });
            self.compare(&offer, &summary.first);
            if whole.is_emptiable {
                whole.first.extend(&summary.first);
            }
            if summary.is_emptiable {
                self.add(&mut offer, &summary.first);
                whole.further.extend(&summary.first);
            } else {
                offer = Offer::default();
                whole.further.clear();
                whole.is_emptiable = false;
            }
            self.add(&mut offer, &summary.further);
            whole.further.extend(summary.further);
            if is_alone {
                whole.flexibility = summary.flexibility;
            }
        }
        whole
    }

    /// A choice or an all group: any member can come first.
    fn branches(&mut self, compositor: Compositor, members: &[Particle], rounds: u64) -> ParticleSummary {
        let is_all = compositor == Compositor::All;
        let mut whole = ParticleSummary {
            first: Vec::new(),
            further: Vec::new(),
            flexibility: Flexibility::NONE,
            is_emptiable: is_all,
        };
        let mut offer = Offer::default();
        for member in members {
            let summary = self.particle(member, rounds);
            self.compare(&offer, &summary.first);
            self.add(&mut offer, &summary.first);
            whole.first.extend(summary.first);
            whole.further.extend(summary.further);
            whole.flexibility = whole.flexibility.max(summary.flexibility);
            if summary.is_emptiable != is_all {
                whole.is_emptiable = !is_all;
            }
        }
        whole
    }

    fn add(&self, offer: &mut Offer, leaves: &[usize]) {
        let model = self.survey.model;
        for &leaf in leaves {
            match &self.survey.leaves[leaf].term {
                Term::Element(id) => {
                    for name in matched_declarations(model, *id).map(|id| model[id].name) {
                        offer.names.entry(name).or_insert(leaf);
                        if self.mixed {
                            offer
                                .element_namespaces
                                .entry(model.names.namespace_of(name))
                                .or_insert((leaf, name));
                        }
                    }
                }
                Term::Wildcard(wildcard) => match &wildcard.namespaces {
                    Namespaces::Only(list) => {
                        offer.listed.extend(list.iter().map(|&namespace| (namespace, leaf)))
                    }
                    Namespaces::Not(_) => offer.open.push(leaf),
                },
                Term::Group(_) => {}
            }
        }
    }

    fn compare(&mut self, offer: &Offer, leaves: &[usize]) {
        for &leaf in leaves {
            if let Some((other, name)) = self.rival(offer, leaf) {
                self.found.entry(leaf.max(other)).or_insert((leaf.min(other), name));
            }
        }
    }

    fn rival(&self, offer: &Offer, leaf: usize) -> Option<(usize, Option<NameId>)> {
        let LeafSurvey { model, leaves, .. } = self.survey;
        let is_other = |other: &usize| *other != leaf;
        let wildcard_for = |namespace| {
            let admits = |other: &usize| matches!(&leaves[*other].term, Term::Wildcard(w) if w.namespaces.contains(namespace));
            let open = offer.open.iter().copied().filter(admits);
            offer.listed.get(&namespace).copied().into_iter().chain(open).find(is_other)
        };
        let unnamed = |other| (other, None);
        let named = |&(other, name)| (other, Some(name));
        match &leaves[leaf].term {
            Term::Element(id) => matched_declarations(model, *id).map(|id| model[id].name).find_map(|name| {
                let wildcard = || self.mixed.then(|| wildcard_for(model.names.namespace_of(name))).flatten();
                Some((offer.names.get(&name).copied().filter(is_other).or_else(wildcard)?, Some(name)))
            }),
            Term::Wildcard(wildcard) => match &wildcard.namespaces {
                Namespaces::Only(list) => list.iter().find_map(|&namespace| {
                    wildcard_for(namespace)
                        .map(unnamed)
                        .or_else(|| offer.element_namespaces.get(&namespace).map(named))
                }),
                open => {
                    let listed = offer.listed.iter().filter(|(namespace, _)| open.contains(**namespace));
                    let wildcards =
                        offer.open.iter().chain(listed.map(|(_, other)| other)).copied().filter(is_other);
                    let elements =
                        offer.element_namespaces.iter().filter(|(namespace, _)| open.contains(**namespace));
                    wildcards.map(unnamed).chain(elements.map(|(_, element)| named(element))).min()
                }
            },
            Term::Group(_) => None,
        }
    }
}

/// Leaves that are on offer at one point, by what they match. A wildcard's `notQName` plays no
/// part: it removes only finitely many names from an overlap.
#[derive(Default)]
struct Offer {
    names: HashMap<NameId, usize>,
    element_namespaces: HashMap<NamespaceId, (usize, NameId)>,
    /// Wildcards that list their namespaces.
    listed: HashMap<NamespaceId, usize>,
    /// Wildcards that match all namespaces but a few.
    open: Vec<usize>,
}

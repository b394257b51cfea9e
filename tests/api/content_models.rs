//! Random content models, judged by the library and by an automaton with every counter written out.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngAlgorithm, TestCaseResult, TestRng, TestRunner};
use xcheck_stream::{Schema, SchemaError, XsdVersion};

use crate::particles::{Particle, States, Term, UNBOUNDED, Unrolled, is_wildcard, matches};
use crate::support::{codes, xsd};

/// `d` is declared nowhere, and `o` is in another namespace.
const CHILDREN: [char; 5] = ['a', 'b', 'c', 'd', 'o'];
const ELEMENTS: &[&str] = &["a", "b", "c"];
const LEAVES: &[&str] = &["a", "a", "a", "b", "b", "c", "c", "any", "other", "local"];
const RANGES: &[(u64, u64)] = &[
    (1, 1),
    (1, 1),
    (1, 1),
    (1, 1),
    (0, 1),
    (0, 1),
    (0, 2),
    (1, 2),
    (2, 2),
    (2, 2),
    (2, 3),
    (3, 3),
    (3, 4),
    (0, UNBOUNDED),
    (1, UNBOUNDED),
    (2, UNBOUNDED),
];

/// A particle, and perhaps open content: whether it interleaves, and its wildcard.
#[derive(Clone)]
struct Model {
    particle: Particle,
    open: Option<(bool, &'static str)>,
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} with open content {:?}", self.particle.to_notation(), self.open)
    }
}

impl Model {
    fn to_xsd(&self) -> String {
        let open = self.open.map(|(interleaves, word)| {
            let mode = if interleaves { "interleave" } else { "suffix" };
            format!("<xs:openContent mode='{mode}'><xs:any namespace='##{word}' processContents='lax'/></xs:openContent>")
        });
        open.unwrap_or_default() + &self.particle.to_xsd()
    }

    fn compile(&self, more: &str, version: XsdVersion) -> Result<Schema, SchemaError> {
        let body = format!(
            "<xs:element name='root' type='T'/><xs:complexType name='T'>{}</xs:complexType>{more}",
            self.to_xsd()
        );
        Schema::builder().text("s.xsd", xsd(&body)).xsd_version(version).lenient(true).build()
    }

    fn has_fault(&self, more: &str, version: XsdVersion, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.compile(more, version).unwrap().warnings().iter().any(|warning| is_wanted(warning.code()))
    }
}

/// The naive judge of a [`Model`] under XSD 1.1.
struct Judge {
    unrolled: Unrolled,
    open: Option<(bool, &'static str)>,
}

/// The states of the particle, or `None` within the suffix.
type Progress = Option<States>;

impl Judge {
    fn new(model: &Model) -> Self {
        Self { unrolled: Unrolled::new(&model.particle), open: model.open }
    }

    fn start(&self) -> Progress {
        Some(self.unrolled.start())
    }

    fn may_end(&self, progress: &Progress) -> bool {
        progress.as_ref().is_none_or(|states| self.unrolled.may_end(states))
    }

    /// Whether an element particle takes the child, and the progress after it.
    fn step(&self, progress: &Progress, child: char) -> Option<(bool, Progress)> {
        if let Some((leaves, states)) =
            progress.as_ref().map(|states| self.unrolled.step(states, child, true))
            && let Some(&leaf) = leaves.first()
        {
            return Some((!is_wildcard(&self.unrolled.leaves[leaf]), Some(states)));
        }
        match self.open.filter(|(_, word)| matches(word, child))? {
            (true, _) => Some((false, progress.clone())),
            (false, _) => self.may_end(progress).then_some((false, None)),
        }
    }

    fn accepts(&self, children: &[char]) -> bool {
        let end =
            children.iter().try_fold(self.start(), |progress, &child| Some(self.step(&progress, child)?.1));
        end.is_some_and(|progress| self.may_end(&progress))
    }

    /// Children that the model allows one after another, as `picks` choose.
    fn walk(&self, picks: &[Index]) -> Vec<char> {
        let mut progress = self.start();
        let next = |pick: &Index| {
            let options: Vec<_> =
                CHILDREN.iter().filter_map(|&child| Some((child, self.step(&progress, child)?.1))).collect();
            let child;
            (child, progress) = options.get(pick.index(options.len().max(1)))?.clone();
            Some(child)
        };
        picks.iter().map_while(next).collect()
    }

    /// Whether `base` accepts all that this does, and declares no child that this leaves undeclared.
    fn lies_within(&self, base: &Self) -> bool {
        explore((self.start(), base.start()), |(ours, theirs), pending| {
            let follows = |child| {
                let Some((is_declared, ours)) = self.step(ours, child) else { return true };
                let theirs = base
                    .step(theirs, child)
                    .filter(|(is_declared_there, _)| is_declared >= *is_declared_there);
                theirs.map(|(_, theirs)| pending.push((ours, theirs))).is_some()
            };
            self.may_end(ours) <= base.may_end(theirs) && CHILDREN.into_iter().all(follows)
        })
    }
}

/// Whether `holds` in every state that it reaches.
fn explore<S: Clone + Ord>(start: S, mut holds: impl FnMut(&S, &mut Vec<S>) -> bool) -> bool {
    let (mut pending, mut seen) = (vec![start], BTreeSet::new());
    while let Some(state) = pending.pop() {
        if seen.insert(state.clone()) && !holds(&state, &mut pending) {
            return false;
        }
    }
    true
}

/// Whether after some run of leaves two leaves match one child.
fn is_ambiguous(particle: &Particle, version: XsdVersion) -> bool {
    let unrolled = Unrolled::new(particle);
    !explore(unrolled.start(), |states, pending| {
        CHILDREN.into_iter().all(|child| {
            let (leaves, _) = unrolled.step(states, child, false);
            pending.extend(leaves.iter().map(|&leaf| unrolled.after(states, leaf)));
            let wildcards = leaves.iter().filter(|&&leaf| is_wildcard(&unrolled.leaves[leaf])).count();
            leaves.len() < 2 || (version == XsdVersion::V1_1 && leaves.len() == 2 && wildcards == 1)
        })
    })
}

fn counted(term: impl Strategy<Value = Term>) -> impl Strategy<Value = Particle> {
    (term, select(RANGES)).prop_map(|(term, (min, max))| Particle { min, max, term })
}

fn leaf(words: &'static [&'static str]) -> impl Strategy<Value = Particle> {
    counted(select(words).prop_map(|word| Term::Leaf(word.to_owned(), String::new())))
}

fn group(member: impl Strategy<Value = Particle>) -> impl Strategy<Value = Particle> {
    let parts = (select(&[',', '|'][..]), prop::collection::vec(member, 1..=3));
    counted(parts.prop_map(|(joint, members)| Term::Group(joint, members)))
}

fn nested(words: &'static [&'static str]) -> impl Strategy<Value = Particle> {
    group(leaf(words).prop_recursive(2, 4, 2, group))
}

fn model() -> impl Strategy<Value = Model> {
    let all = (0..=1u64, prop::collection::vec(leaf(LEAVES), 1..=3));
    let all = all.prop_map(|(min, members)| Particle { min, max: 1, term: Term::Group('&', members) });
    let particle = prop_oneof![2 => nested(ELEMENTS), 2 => nested(LEAVES), 1 => all];
    let open = prop::option::weighted(0.25, (any::<bool>(), select(&["any", "other", "local"][..])));
    (particle, open).prop_map(|(particle, open)| Model { particle, open })
}

/// Changes one particle a little, or leaves it out.
fn vary(particle: &mut Particle, path: &[Index], other: &Particle, is_replaced: bool) {
    match (&mut particle.term, path) {
        (Term::Group(_, members), [last]) if members.len() > 1 && last.index(5) == 0 => drop(members.pop()),
        (Term::Group(_, members), [step, rest @ ..]) => vary(step.get_mut(members), rest, other, is_replaced),
        (Term::Group('&', members), []) => members.reverse(),
        (Term::Leaf(..), _) if is_replaced => particle.term = other.term.clone(),
        _ => (particle.min, particle.max) = (other.min, other.max),
    }
}

/// A model and one that is like it, or else unrelated.
fn related_models() -> impl Strategy<Value = (Model, Model)> {
    let change = (prop::collection::vec(any::<Index>(), 0..4), leaf(LEAVES), any::<bool>());
    let varied =
        (model(), model(), prop::collection::vec(change, 0..3)).prop_map(|(base, other, changes)| {
            let mut derived = Model { open: base.open.and(other.open.or(base.open)), ..base.clone() };
            changes.iter().for_each(|(path, other, is_replaced)| {
                vary(&mut derived.particle, path, other, *is_replaced)
            });
            (derived, base)
        });
    prop_oneof![3 => varied, 1 => (model(), model())]
}

/// `PROPTEST_CASES` asks for a longer run.
fn check<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value) -> TestCaseResult) {
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { cases };
    let config =
        Config { cases, failure_persistence: None, max_global_rejects: u32::MAX, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    runner.run(&strategy, test).unwrap_or_else(|error| panic!("{error}"));
}

#[test]
fn the_validator_accepts_what_the_unrolled_model_does() {
    let run = (prop::collection::vec(any::<Index>(), 0..14), any::<Index>(), select(&CHILDREN[..]));
    check(400, (model(), prop::collection::vec(run, 6)), |(model, runs)| {
        let (schema, judge) = (model.compile("", XsdVersion::V1_1).unwrap(), Judge::new(&model));
        for (picks, place, stray) in runs {
            let walk = judge.walk(&picks);
            let mut spoilt = walk.clone();
            spoilt.insert(place.index(walk.len() + 1), stray);
            for children in (0..=walk.len()).map(|length| &walk[..length]).chain([&spoilt[..]]) {
                let tag = |child: &char| {
                    if *child == 'o' { "<o xmlns='urn:o'/>".to_owned() } else { format!("<{child}/>") }
                };
                let document = format!("<root>{}</root>", children.iter().map(tag).collect::<String>());
                prop_assert_eq!(
                    codes(&schema, &document).is_empty(),
                    judge.accepts(children),
                    "{}",
                    document
                );
            }
        }
        Ok(())
    });
}

#[test]
fn ambiguity_is_found_where_the_unrolled_model_has_it() {
    // Whether a leaf can follow a counted group without ambiguity turns on the exact bounds.
    let followed = (nested(ELEMENTS), leaf(ELEMENTS));
    let followed = followed.prop_map(|(group, last)| Particle {
        min: 1,
        max: 1,
        term: Term::Group(',', vec![group, last]),
    });
    let versions = select(&[XsdVersion::V1_0, XsdVersion::V1_1][..]);
    let in_either = (prop_oneof![nested(LEAVES), followed], versions);
    let cases =
        prop_oneof![3 => in_either, 1 => model().prop_map(|model| (model.particle, XsdVersion::V1_1))];
    let cases = cases.prop_map(|(particle, version)| (Model { particle, open: None }, version));
    check(1500, cases, |(model, version)| {
        prop_assert_eq!(
            model.has_fault("", version, |code| code == "cos-nonambig"),
            is_ambiguous(&model.particle, version)
        );
        Ok(())
    });
}

#[test]
fn a_restriction_is_accepted_where_the_unrolled_base_subsumes_it() {
    check(1000, related_models(), |(derived, base)| {
        prop_assume!([&derived, &base].iter().all(|model| !is_ambiguous(&model.particle, XsdVersion::V1_1)));
        let restriction = format!(
            "<xs:complexType name='R'><xs:complexContent><xs:restriction base='T'>{}</xs:restriction></xs:complexContent></xs:complexType>",
            derived.to_xsd()
        );
        let is_refused =
            base.has_fault(&restriction, XsdVersion::V1_1, |code| code == "cos-content-act-restrict");
        prop_assert_eq!(!is_refused, Judge::new(&derived).lies_within(&Judge::new(&base)));
        Ok(())
    });
}

//! Finds content models that are not deterministic (XML §3.2.1, Appendix E). Published DTDs have
//! some, and documents are checked against them all the same.

use hashbrown::HashSet;

use crate::error::{SchemaFault, Severity};
use crate::schema::{Automaton, Model, Particle, Position, START};
use crate::xml::doctype::{ContentParticle, ContentTerm};

/// The check gives up after looking at so many pairs of positions. It yields only a warning.
const MOST_PAIRS: usize = 1 << 20;

/// The warning for the content of the element `owner`, given both as written and as a `particle`.
pub(super) fn check(
    model: &Model,
    owner: &str,
    written: &[ContentParticle],
    particle: &Particle,
) -> Option<SchemaFault> {
    let mut seen = HashSet::with_capacity(written.len());
    let mut repeated: Vec<_> = written
        .iter()
        .filter_map(
            |particle| if let ContentTerm::Element(number) = particle.term { Some(number) } else { None },
        )
        .filter(|&number| !seen.insert(number))
        .map(|number| model.elements[number as usize].name)
        .collect();
    repeated.sort_unstable();
    repeated.dedup();
    if repeated.is_empty() {
        return None;
    }
    let automaton = Automaton::new(model, particle, None);
    let positions = std::iter::once(START).chain(0..automaton.leaves.len() as Position);
    let (mut steps, mut pairs) = (Vec::new(), 0);
    for from in positions {
        steps.clear();
        automaton.for_each_step(from, |step| steps.push(step.clone()));
        for &name in &repeated {
            let candidates = automaton.elements_named(name);
            let mut targets = steps.iter().flat_map(|step| automaton.among(step, candidates));
            if targets.next().is_some_and(|first| targets.any(|other| other != first)) {
                let message = format!(
                    "the content model of {owner} is not deterministic: {} can match in two places; documents are \
                     checked against it all the same",
                    model.names.local(name)
                );
                let fault = model.fault(particle.origin, "deterministic-content-model", message);
                return Some(SchemaFault { severity: Severity::Warning, ..fault });
            }
            pairs += candidates.len() * steps.len().max(1);
            if pairs > MOST_PAIRS {
                return None;
            }
        }
    }
    None
}

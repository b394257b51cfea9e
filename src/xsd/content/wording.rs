//! How messages speak of particles.

use super::tree::{NodeTerm, ParticleNode, Range};
use crate::schema::{Compositor, Model, Origin, UNBOUNDED};
use crate::xsd::show;

/// ` at file:line`, or nothing for what is built in.
pub(super) fn at(model: &Model, origin: Origin) -> String {
    model.place(origin).map(|(file, location)| format!(" at {file}:{}", location.line)).unwrap_or_default()
}

/// `element a`, `the wildcard` or `the sequence`.
pub(super) fn noun(model: &Model, node: &ParticleNode<'_>) -> String {
    match node.kind {
        NodeTerm::Element(id) | NodeTerm::Substitutes(id, _) => {
            format!("element {}", show(model, model[id].name))
        }
        NodeTerm::Wildcard(_) => "the wildcard".to_owned(),
        NodeTerm::Group(Compositor::Sequence, _) => "the sequence".to_owned(),
        NodeTerm::Group(Compositor::Choice, _) => "the choice".to_owned(),
        NodeTerm::Group(Compositor::All, _) => "the all group".to_owned(),
    }
}

/// The noun with its place.
pub(super) fn placed(model: &Model, node: &ParticleNode<'_>) -> String {
    noun(model, node) + &at(model, node.origin)
}

/// `exactly 1`, `0 to 3` or `2 or more`.
pub(super) fn amount(Range { min, max }: Range) -> String {
    match max {
        UNBOUNDED => format!("{min} or more"),
        _ if min == max => format!("exactly {min}"),
        _ => format!("{min} to {max}"),
    }
}

/// `once` or `0 to 3 times`.
pub(super) fn times(range: Range) -> String {
    if range == Range::ONCE { "exactly once".to_owned() } else { amount(range) + " times" }
}

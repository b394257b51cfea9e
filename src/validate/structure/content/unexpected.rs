//! Words what is wrong with a child: what was expected in its place, and what it was meant to be.

use super::place::is_at;
use super::recovery::Expected;
use crate::error::nearest;
use crate::pull::{Name, NameId, NamespaceBinding};
use crate::schema::{Automaton, Candidate, Compositor, Model, Origin, Position};
use crate::validate::structure::content::can_end;
use crate::validate::structure::frames::Frames;
use crate::validate::structure::wording::{element_name, list, names_at, wrong_namespace};

pub(super) fn word_unexpected(
    frames: &Frames<'_>,
    automaton: &Automaton,
    expected: &Expected,
    matches: &[Candidate],
    meant: Option<(Position, NameId)>,
    name: &Name,
    prefixes: &[NamespaceBinding],
) -> (String, Origin) {
    let (parent, names) = (frames.written_name(frames.open_depth()), &frames.model().names);
    let particle = |position: Position| &automaton.leaves[position as usize].particle;
    if let Some((position, id)) = meant {
        let message = if names.local(id) == name.local() {
            wrong_namespace(name, names.uri(names.namespace_of(id)))
        } else {
            format!(
                "{name} is not allowed in {parent}; did you mean {}?",
                element_name(frames.model(), id, prefixes)
            )
        };
        return (message, particle(position).origin);
    }
    let is_used_up = |candidate: &&Candidate| {
        automaton.is_unordered
            || (is_at(frames, candidate.position)
                && !automaton.leaves[candidate.position as usize].is_in_repeated_group)
    };
    if let Some(full) = matches.iter().find(is_used_up).filter(|candidate| candidate.element.is_some()) {
        let message = match particle(full.position).max {
            1 => format!("{name} occurs too often: {parent} allows only one here"),
            most => format!("{name} occurs too often: {parent} allows at most {most} here"),
        };
        return (message, particle(full.position).origin);
    }
    if let Some(clash) = word_clash(frames, automaton, matches, prefixes) {
        return (format!("{name} {clash}"), particle(matches[0].position).origin);
    }
    let is_ahead =
        |candidate: &Candidate| expected.allowed.last().is_some_and(|&last| candidate.position > last);
    if let Some(&first) =
        expected.required.first().filter(|_| !automaton.is_unordered && matches.iter().any(is_ahead))
    {
        let message = format!(
            "{} is missing before {name}",
            list(frames.model(), automaton, &expected.required, None, prefixes)
        );
        return (message, particle(first).origin);
    }
    let end = can_end(frames, automaton).then(|| format!("the end of {parent}"));
    let place = match matches.first() {
        Some(Candidate { element: Some(_), .. }) => "is out of place".to_owned(),
        _ => format!("is not allowed in {parent}"),
    };
    let message = match list(frames.model(), automaton, &expected.allowed, end, prefixes) {
        list if list.is_empty() => format!("{name} {place}"),
        list => format!("{name} {place}; expected {list}"),
    };
    (message, frames.type_origin(frames.open_depth()))
}

/// Why a child that has one place in the model cannot follow the one before it, if nothing
/// between them would help.
fn word_clash(
    frames: &Frames<'_>,
    automaton: &Automaton,
    matches: &[Candidate],
    prefixes: &[NamespaceBinding],
) -> Option<String> {
    let readings = (!automaton.is_unordered).then_some(&frames.buffers().readings[..])?;
    let (&[Candidate { position, element: Some(_) }], [last]) = (matches, readings) else { return None };
    let &[previous] =
        &names_at(frames.model(), automaton, automaton.leaf(last.position).and(Some(last.position))?)[..]
    else {
        return None;
    };
    let previous = element_name(frames.model(), previous, prefixes);
    match automaton.compositor_between(position, last.position)? {
        Compositor::Choice => {
            Some(format!("and {previous} are alternatives, so only one of them is allowed here"))
        }
        _ => (position < last.position).then(|| format!("is out of place; it belongs before {previous}")),
    }
}

/// The expected element that `name` was probably meant to be.
pub(super) fn meant(
    model: &Model,
    automaton: &Automaton,
    expected: &Expected,
    name: &Name,
) -> Option<(Position, NameId)> {
    let options: Vec<_> = expected
        .allowed
        .iter()
        .flat_map(|&position| names_at(model, automaton, position).into_iter().map(move |id| (position, id)))
        .collect();
    let locals = || options.iter().map(|&(_, id)| model.names.local(id));
    let local = locals().find(|&local| local == name.local()).or_else(|| nearest(name.local(), locals()))?;
    options.iter().copied().find(|&(_, id)| model.names.local(id) == local)
}

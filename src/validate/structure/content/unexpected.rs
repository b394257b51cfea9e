//! Says what is wrong with a child that does not fit: first which mistake it is, and then in words.

use super::expected::Expected;
use super::place::{can_end, is_at};
use crate::error::join;
use crate::pull::{Name, NameId, NamespaceBinding};
use crate::schema::{Automaton, Candidate, Compositor, Origin, Position};
use crate::validate::structure::frames::Frames;
use crate::validate::structure::suggestions::Suggestion;
use crate::validate::structure::wording::{NameWriter, names_at, wrong_namespace};

#[derive(Clone, Copy)]
pub(super) enum Mistake {
    /// It was probably meant to have this name.
    WrongName(NameId),
    /// Its particle allows only so many.
    TooOften(u64),
    /// It and the child before it are alternatives.
    AlternativeTo(NameId),
    /// It belongs before the child before it.
    BelongsBefore(NameId),
    /// A required child has been left out.
    AfterGap,
    OutOfPlace,
    NotInModel,
}

/// A child that the model of the innermost open element does not take.
pub(super) struct UnexpectedChild<'a> {
    pub frames: &'a Frames<'a>,
    pub automaton: &'a Automaton,
    pub expected: &'a Expected,
    pub name: &'a Name,
    /// The particles that take its name elsewhere in the model.
    pub matches: &'a [Candidate],
    pub meant: Option<Suggestion>,
}

impl UnexpectedChild<'_> {
    /// The mistake, and where the schema states the rule that it breaks.
    pub fn diagnose(&self) -> (Mistake, Origin) {
        let Self { frames, automaton, expected, matches, .. } = *self;
        let leaf = |position: Position| &automaton.leaves[position as usize];
        if let Some(Suggestion { name, index }) = self.meant {
            return (Mistake::WrongName(name), leaf(index).particle.origin);
        }
        let is_used_up = |candidate: &&Candidate| {
            automaton.is_unordered
                || (is_at(frames, candidate.position) && !leaf(candidate.position).is_in_repeated_group)
        };
        if let Some(full) = matches.iter().find(is_used_up).filter(|candidate| candidate.element.is_some()) {
            let particle = &leaf(full.position).particle;
            return (Mistake::TooOften(particle.max), particle.origin);
        }
        if let Some(clash) = self.clash() {
            return (clash, leaf(matches[0].position).particle.origin);
        }
        let is_ahead =
            |candidate: &Candidate| expected.allowed.last.is_some_and(|last| candidate.position > last);
        if let Some(&first) = expected
            .required
            .first
            .first()
            .filter(|_| !automaton.is_unordered && matches.iter().any(is_ahead))
        {
            return (Mistake::AfterGap, leaf(first).particle.origin);
        }
        let is_declared = matches.first().is_some_and(|candidate| candidate.element.is_some());
        (
            if is_declared { Mistake::OutOfPlace } else { Mistake::NotInModel },
            frames.type_origin(frames.open_depth()),
        )
    }

    /// Why a child that has one place in the model cannot follow the one before it, if nothing
    /// between them would help.
    fn clash(&self) -> Option<Mistake> {
        let Self { frames, automaton, matches, .. } = *self;
        let readings = (!automaton.is_unordered).then_some(&frames.buffers().readings[..])?;
        let (&[Candidate { position, element: Some(_) }], [last]) = (matches, readings) else { return None };
        let mut names =
            names_at(frames.model(), automaton, automaton.leaf(last.position).and(Some(last.position))?);
        let previous = names.next().filter(|_| names.next().is_none())?;
        match automaton.compositor_between(position, last.position)? {
            Compositor::Choice => Some(Mistake::AlternativeTo(previous)),
            _ => (position < last.position).then_some(Mistake::BelongsBefore(previous)),
        }
    }

    pub fn word(&self, mistake: Mistake, prefixes: &[NamespaceBinding]) -> String {
        let Self { frames, automaton, expected, .. } = *self;
        let (model, name) = (frames.model(), self.name.qualified());
        let parent = || frames.written_name(frames.open_depth());
        let other = |id| NameWriter::for_elements(model, prefixes).text(id);
        match mistake {
            Mistake::WrongName(id) if model.names.local(id) == model.names.local_part(self.name) => {
                wrong_namespace(self.name, model.names.uri(model.names.namespace_of(id)))
            }
            Mistake::WrongName(id) => {
                join([name, " is not allowed in ", &parent(), "; did you mean ", &other(id), "?"])
            }
            Mistake::TooOften(1) => join([name, " occurs too often: ", &parent(), " allows only one here"]),
            Mistake::TooOften(most) => {
                format!("{name} occurs too often: {} allows at most {most} here", parent())
            }
            Mistake::AlternativeTo(id) => {
                join([name, " and ", &other(id), " are alternatives, so only one of them is allowed here"])
            }
            Mistake::BelongsBefore(id) => join([name, " is out of place; it belongs before ", &other(id)]),
            Mistake::AfterGap => {
                let mut message = String::with_capacity(64);
                expected.required.write(&mut message, model, prefixes, None);
                message + " is missing before " + name
            }
            Mistake::OutOfPlace | Mistake::NotInModel => {
                let (mut message, parent) = (String::with_capacity(320) + name, parent());
                match mistake {
                    Mistake::OutOfPlace => message.push_str(" is out of place"),
                    _ => message.extend([" is not allowed in ", &parent]),
                }
                let end = can_end(frames, automaton).then(|| join(["the end of ", &parent]));
                if expected.allowed.last.is_some() || end.is_some() {
                    message.push_str("; expected ");
                    expected.allowed.write(&mut message, model, prefixes, end.as_deref());
                }
                message
            }
        }
    }
}

//! Words what is wrong with a child: what was expected in its place, and what it was meant to be.

use super::Structure;
use super::recovery::Expected;
use crate::error::{nearest, one_of, quote};
use crate::pull::{Name, NameId, NamespaceBinding, NamespaceId};
use crate::schema::{Automaton, Candidate, Compositor, Namespaces, Origin, Position, Term, Wildcard};

impl Structure<'_> {
    /// The names that an element particle takes.
    fn names_at(&self, automaton: &Automaton, position: Position) -> Vec<NameId> {
        let Term::Element(head) = automaton.leaves[position as usize].particle.term else {
            return Vec::new();
        };
        let members = std::iter::once(&head).chain(&self.model[head].substitutes).map(|&id| &self.model[id]);
        let names: Vec<_> = members.filter(|member| !member.is_abstract).map(|member| member.name).collect();
        if names.is_empty() { vec![self.model[head].name] } else { names }
    }

    /// The expected element that `name` was probably meant to be.
    pub(super) fn meant(
        &self,
        automaton: &Automaton,
        expected: &Expected,
        name: &Name,
    ) -> Option<(Position, NameId)> {
        let options: Vec<_> = expected
            .allowed
            .iter()
            .flat_map(|&position| {
                self.names_at(automaton, position).into_iter().map(move |id| (position, id))
            })
            .collect();
        let locals = || options.iter().map(|&(_, id)| self.model.names.local(id));
        let local =
            locals().find(|&local| local == name.local()).or_else(|| nearest(name.local(), locals()))?;
        options.iter().copied().find(|&(_, id)| self.model.names.local(id) == local)
    }

    pub(super) fn word_unexpected(
        &self,
        automaton: &Automaton,
        expected: &Expected,
        matches: &[Candidate],
        meant: Option<(Position, NameId)>,
        name: &Name,
        prefixes: &[NamespaceBinding],
    ) -> (String, Origin) {
        let (parent, names) = (self.written_name(self.open), &self.model.names);
        let particle = |position: Position| &automaton.leaves[position as usize].particle;
        if let Some((position, id)) = meant {
            let message = if names.local(id) == name.local() {
                wrong_namespace(name, names.uri(names.namespace_of(id)))
            } else {
                format!(
                    "{name} is not allowed in {parent}; did you mean {}?",
                    self.element_name(id, prefixes)
                )
            };
            return (message, particle(position).origin);
        }
        let is_used_up = |candidate: &&Candidate| {
            automaton.is_unordered
                || (self.is_at(candidate.position)
                    && !automaton.leaves[candidate.position as usize].is_in_repeated_group)
        };
        if let Some(full) = matches.iter().find(is_used_up).filter(|candidate| candidate.element.is_some()) {
            let message = match particle(full.position).max {
                1 => format!("{name} occurs too often: {parent} allows only one here"),
                most => format!("{name} occurs too often: {parent} allows at most {most} here"),
            };
            return (message, particle(full.position).origin);
        }
        if let Some(clash) = self.word_clash(automaton, matches, prefixes) {
            return (format!("{name} {clash}"), particle(matches[0].position).origin);
        }
        let is_ahead =
            |candidate: &Candidate| expected.allowed.last().is_some_and(|&last| candidate.position > last);
        if let Some(&first) =
            expected.required.first().filter(|_| !automaton.is_unordered && matches.iter().any(is_ahead))
        {
            let message = format!(
                "{} is missing before {name}",
                self.list(automaton, &expected.required, None, prefixes)
            );
            return (message, particle(first).origin);
        }
        let end = self.can_end(automaton).then(|| format!("the end of {parent}"));
        let place = match matches.first() {
            Some(Candidate { element: Some(_), .. }) => "is out of place".to_owned(),
            _ => format!("is not allowed in {parent}"),
        };
        let message = match self.list(automaton, &expected.allowed, end, prefixes) {
            list if list.is_empty() => format!("{name} {place}"),
            list => format!("{name} {place}; expected {list}"),
        };
        (message, self.type_origin(self.open))
    }

    /// Why a child that has one place in the model cannot follow the one before it, if nothing
    /// between them would help.
    fn word_clash(
        &self,
        automaton: &Automaton,
        matches: &[Candidate],
        prefixes: &[NamespaceBinding],
    ) -> Option<String> {
        let readings = self.extras.get(self.open).filter(|_| !automaton.is_unordered)?.readings.as_slice();
        let (&[Candidate { position, element: Some(_) }], [last]) = (matches, readings) else { return None };
        let &[previous] =
            &self.names_at(automaton, automaton.leaf(last.position).and(Some(last.position))?)[..]
        else {
            return None;
        };
        let previous = self.element_name(previous, prefixes);
        match automaton.compositor_between(position, last.position)? {
            Compositor::Choice => {
                Some(format!("and {previous} are alternatives, so only one of them is allowed here"))
            }
            _ => (position < last.position).then(|| format!("is out of place; it belongs before {previous}")),
        }
    }

    pub(super) fn list(
        &self,
        automaton: &Automaton,
        positions: &[Position],
        last: Option<String>,
        prefixes: &[NamespaceBinding],
    ) -> String {
        let mut items = Vec::new();
        for &position in positions {
            items.extend(
                self.names_at(automaton, position).into_iter().map(|id| self.element_name(id, prefixes)),
            );
            items.extend(automaton.wildcard(position).map(|wildcard| self.describe(wildcard, "an element")));
        }
        let mut seen = hashbrown::HashSet::new();
        one_of(items.iter().chain(&last).filter(|item| seen.insert(*item)))
    }

    pub(super) fn describe(&self, wildcard: &Wildcard, thing: &str) -> String {
        let show = |&id: &NamespaceId| match self.model.names.uri(id) {
            "" => "no namespace".to_owned(),
            uri => quote(uri),
        };
        let has_exceptions = wildcard.not_defined || wildcard.not_siblings || !wildcard.not_names.is_empty();
        let exceptions = if has_exceptions { " (some names excepted)" } else { "" };
        match &wildcard.namespaces {
            Namespaces::Only(list) if list.is_empty() => format!("{thing} that nothing matches"),
            Namespaces::Only(list) => format!("{thing} in {}{exceptions}", one_of(list.iter().map(show))),
            Namespaces::Not(list) => {
                match list.iter().filter(|&&id| id != NamespaceId::NONE).map(show).collect::<Vec<_>>() {
                    _ if list.is_empty() => format!("{thing} of any name{exceptions}"),
                    others if others.is_empty() => format!("{thing} in a namespace{exceptions}"),
                    others => format!("{thing} in a namespace other than {}{exceptions}", one_of(others)),
                }
            }
        }
    }
}

/// For a name whose local part is right.
pub(super) fn wrong_namespace(name: &Name, expected: &str) -> String {
    let show = |uri: &str| {
        if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace {}", quote(uri)) }
    };
    format!("{name} is in {}, but must be in {}", show(name.namespace()), show(expected))
}

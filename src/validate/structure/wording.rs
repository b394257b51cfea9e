//! Words for the schema's names, types and wildcards, as they appear in violations.

use crate::error::{nearest, one_of, quote};
use crate::pull::{Name, NameId, NamespaceBinding, NamespaceId, XML_NS, lookup_prefix};
use crate::schema::{Automaton, Model, Namespaces, Position, Term, TypeId, Wildcard};

/// The names that an element particle takes.
pub(super) fn names_at(model: &Model, automaton: &Automaton, position: Position) -> Vec<NameId> {
    let Term::Element(head) = automaton.leaves[position as usize].particle.term else {
        return Vec::new();
    };
    let members = std::iter::once(&head).chain(&model[head].substitutes).map(|&id| &model[id]);
    let names: Vec<_> = members.filter(|member| !member.is_abstract).map(|member| member.name).collect();
    if names.is_empty() { vec![model[head].name] } else { names }
}

pub(super) fn list(
    model: &Model,
    automaton: &Automaton,
    positions: &[Position],
    last: Option<String>,
    prefixes: &[NamespaceBinding],
) -> String {
    let mut items = Vec::new();
    for &position in positions {
        items.extend(
            names_at(model, automaton, position).into_iter().map(|id| element_name(model, id, prefixes)),
        );
        items.extend(automaton.wildcard(position).map(|wildcard| describe(model, wildcard, "an element")));
    }
    let mut seen = hashbrown::HashSet::new();
    one_of(items.iter().chain(&last).filter(|item| seen.insert(*item)))
}

pub(super) fn describe(model: &Model, wildcard: &Wildcard, thing: &str) -> String {
    let show = |&id: &NamespaceId| match model.names.uri(id) {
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

/// An element's name as the document would have to write it under `prefixes`. If it cannot, the
/// local name, with the namespace where another name looks the same.
pub(super) fn element_name(model: &Model, id: NameId, prefixes: &[NamespaceBinding]) -> String {
    name_under(model, id, prefixes, lookup_prefix(prefixes, "").unwrap_or_default())
}

/// The same for an attribute, to which the default namespace does not apply.
pub(super) fn attribute_name(model: &Model, id: NameId, prefixes: &[NamespaceBinding]) -> String {
    name_under(model, id, prefixes, "")
}

fn name_under(model: &Model, id: NameId, prefixes: &[NamespaceBinding], default_namespace: &str) -> String {
    let (local, uri) = (model.names.local(id), model.names.uri(model.names.namespace_of(id)));
    let serves = |binding: &&NamespaceBinding| {
        binding.uri == uri
            && !binding.prefix.is_empty()
            && lookup_prefix(prefixes, &binding.prefix).is_some_and(|bound| bound == uri)
    };
    match prefixes.iter().rfind(serves) {
        _ if uri == default_namespace => local.to_owned(),
        Some(binding) => format!("{}:{local}", binding.prefix),
        None if uri == XML_NS => format!("xml:{local}"),
        None => model.names.distinct(id, |_| true),
    }
}

pub(super) fn type_name(model: &Model, id: TypeId) -> String {
    let is_type = |other| model.global_types.contains_key(&other);
    model[id].name.map_or("the declared type".into(), |name| model.names.distinct(name, is_type))
}

pub(super) fn word_unknown_type(model: &Model, name: &Name, lead: &str) -> String {
    let names = &model.names;
    let twin = model.global_types.keys().filter(|&&id| names.local(id) == name.local()).min();
    match (twin, nearest(name.local(), model.global_types.keys().map(|&id| names.local(id)))) {
        (Some(&twin), _) => {
            format!("{lead} {name}: {}", wrong_namespace(name, names.uri(names.namespace_of(twin))))
        }
        (None, Some(near)) => format!("{lead} {name}; did you mean {near}?"),
        (None, None) => format!("{lead} {name}"),
    }
}

/// For a name whose local part is right.
pub(super) fn wrong_namespace(name: &Name, expected: &str) -> String {
    let show = |uri: &str| {
        if uri.is_empty() { "no namespace".to_owned() } else { format!("the namespace {}", quote(uri)) }
    };
    format!("{name} is in {}, but must be in {}", show(name.namespace()), show(expected))
}

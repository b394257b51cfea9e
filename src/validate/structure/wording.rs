//! Words for the schema's names, types and wildcards, as they appear in violations.

use crate::error::{join, one_of, quote};
use crate::pull::{Name, NameId, NamespaceBinding, NamespaceId, XML_NS, lookup_prefix};
use crate::schema::{Automaton, Derivations, Model, Namespaces, Position, Term, TypeId, TypePlan, Wildcard};

/// The names that an element particle takes: those that are not abstract, or else its own.
pub(super) fn names_at(
    model: &Model,
    automaton: &Automaton,
    position: Position,
) -> impl Iterator<Item = NameId> {
    let head = match automaton.leaves[position as usize].particle.term {
        Term::Element(head) => Some(&model[head]),
        _ => None,
    };
    head.into_iter().flat_map(|head| {
        let members = || head.substitutes.iter().map(|&id| &model[id]).filter(|member| !member.is_abstract);
        let shows_head = !head.is_abstract || members().next().is_none();
        shows_head.then_some(head).into_iter().chain(members()).map(|member| member.name)
    })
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

/// Writes the schema's names as the document would have to at one place. If it cannot, the local
/// name stands alone, with its namespace where another name looks the same.
#[derive(Clone, Copy)]
pub(super) struct NameWriter<'a> {
    model: &'a Model,
    prefixes: &'a [NamespaceBinding],
    default_namespace: &'a str,
}

impl<'a> NameWriter<'a> {
    pub fn for_elements(model: &'a Model, prefixes: &'a [NamespaceBinding]) -> Self {
        Self { model, prefixes, default_namespace: lookup_prefix(prefixes, "").unwrap_or_default() }
    }

    /// The default namespace does not apply to attributes.
    pub fn for_attributes(model: &'a Model, prefixes: &'a [NamespaceBinding]) -> Self {
        Self { model, prefixes, default_namespace: "" }
    }

    pub fn text(self, id: NameId) -> String {
        let mut text = String::new();
        self.write(&mut text, id);
        text
    }

    pub fn write(self, out: &mut String, id: NameId) {
        let names = &self.model.names;
        let (local, uri) = (names.local(id), names.uri(names.namespace_of(id)));
        if uri == self.default_namespace {
            return out.push_str(local);
        }
        let serves = |binding: &&NamespaceBinding| {
            binding.uri == uri
                && !binding.prefix.is_empty()
                && lookup_prefix(self.prefixes, &binding.prefix).is_some_and(|bound| bound == uri)
        };
        match self.prefixes.iter().rfind(serves) {
            Some(binding) => out.extend([&*binding.prefix, ":", local]),
            None if uri == XML_NS => out.extend(["xml:", local]),
            None => out.push_str(&names.distinct(id, |_| true)),
        }
    }
}

/// The attributes that a type allows. It is empty if there are none.
pub(super) fn allowed_attributes(model: &Model, plan: &TypePlan, prefixes: &[NamespaceBinding]) -> String {
    let writer = NameWriter::for_attributes(model, prefixes);
    let wildcard = plan.attribute_wildcard.as_ref().map(|wildcard| describe(model, wildcard, "one"));
    one_of(plan.attributes.iter().map(|usage| writer.text(usage.name)).chain(wildcard))
}

/// The types that `xsi:type` may name in the place of an abstract one.
pub(super) fn usable_types(model: &Model, id: TypeId) -> String {
    let is_usable = |&other: &TypeId| {
        model[other].complex().is_some_and(|complex| !complex.is_abstract)
            && model.derives(other, id, Derivations::NONE)
    };
    let mut usable: Vec<_> =
        model.global_types.values().copied().filter(is_usable).map(|id| type_name(model, id)).collect();
    usable.sort_unstable();
    if usable.is_empty() { "a type derived from it".to_owned() } else { one_of(usable) }
}

pub(super) fn type_name(model: &Model, id: TypeId) -> String {
    let is_type = |other| model.global_types.contains_key(&other);
    model[id].name.map_or("the declared type".into(), |name| model.names.distinct(name, is_type))
}

/// `meant` is the name of the type that was probably meant.
pub(super) fn word_unknown_type(model: &Model, name: &Name, meant: Option<NameId>, lead: &str) -> String {
    let names = &model.names;
    match meant {
        Some(twin) if names.local(twin) == name.local() => {
            format!("{lead} {name}: {}", wrong_namespace(name, names.uri(names.namespace_of(twin))))
        }
        Some(near) => join([lead, " ", name.qualified(), "; did you mean ", names.local(near), "?"]),
        None => join([lead, " ", name.qualified()]),
    }
}

/// For a name whose local part is right.
pub(super) fn wrong_namespace(name: &Name, expected: &str) -> String {
    let show = |uri: &str| {
        if uri.is_empty() { ("no namespace", String::new()) } else { ("the namespace ", quote(uri)) }
    };
    let (found, expected) = (show(name.namespace()), show(expected));
    join([name.qualified(), " is in ", found.0, &found.1, ", but must be in ", expected.0, &expected.1])
}

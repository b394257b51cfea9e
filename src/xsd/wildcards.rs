//! Wildcards as sets of names: subset, union and intersection (Structures §3.10.6).

use crate::pull::{NameId, NameTable, NamespaceId};
use crate::schema::{Namespaces, Wildcard};

/// Whether `name` matches, apart from what `##defined` and `##definedSibling` exclude.
pub(crate) fn admits(names: &NameTable, wildcard: &Wildcard, name: NameId) -> bool {
    wildcard.namespaces.contains(names.namespace_of(name)) && !wildcard.not_names.contains(&name)
}

/// Whether `sup` matches every name that `sub` does. How they process contents is not compared.
pub(crate) fn is_subset(names: &NameTable, sub: &Wildcard, sup: &Wildcard) -> bool {
    let covers_namespaces = match (&sub.namespaces, &sup.namespaces) {
        (Namespaces::Only(listed), wider) => listed.iter().all(|&namespace| wider.contains(namespace)),
        (narrower, Namespaces::Not(excluded)) => {
            !excluded.iter().any(|&namespace| narrower.contains(namespace))
        }
        (Namespaces::Not(_), Namespaces::Only(_)) => false,
    };
    covers_namespaces
        && !sup.not_names.iter().any(|&name| admits(names, sub, name))
        && sub.not_defined >= sup.not_defined
        && sub.not_siblings >= sup.not_siblings
}

/// Matches what either does, and processes contents as `first` does.
pub(super) fn union(names: &NameTable, first: &Wildcard, second: &Wildcard) -> Wildcard {
    let mut not_names = excluded_names(first, second);
    not_names.retain(|&name| !admits(names, first, name) && !admits(names, second, name));
    Wildcard {
        namespaces: combine(&first.namespaces, &second.namespaces, |first, second| first || second),
        not_names,
        not_defined: first.not_defined && second.not_defined,
        not_siblings: first.not_siblings && second.not_siblings,
        ..*first
    }
}

/// Matches what both do, and processes contents as `first` does.
pub(super) fn intersection(names: &NameTable, first: &Wildcard, second: &Wildcard) -> Wildcard {
    let namespaces = combine(&first.namespaces, &second.namespaces, |first, second| first && second);
    let mut not_names = excluded_names(first, second);
    not_names.retain(|&name| namespaces.contains(names.namespace_of(name)));
    Wildcard {
        namespaces,
        not_names,
        not_defined: first.not_defined || second.not_defined,
        not_siblings: first.not_siblings || second.not_siblings,
        ..*first
    }
}

/// XSD 1.0 can exclude at most one namespace, and only together with names in none.
pub(super) fn is_expressible_in_1_0(namespaces: &Namespaces) -> bool {
    match namespaces {
        Namespaces::Only(_) => true,
        Namespaces::Not(excluded) => {
            matches!(excluded[..], [] | [NamespaceId::NONE] | [NamespaceId::NONE, _])
        }
    }
}

fn excluded_names(first: &Wildcard, second: &Wildcard) -> Vec<NameId> {
    sorted(first.not_names.iter().chain(&second.not_names).copied())
}

fn combine(first: &Namespaces, second: &Namespaces, keeps: impl Fn(bool, bool) -> bool) -> Namespaces {
    let (Namespaces::Only(ours) | Namespaces::Not(ours)) = first;
    let (Namespaces::Only(theirs) | Namespaces::Not(theirs)) = second;
    let contains = |namespace| keeps(first.contains(namespace), second.contains(namespace));
    let has_the_rest = contains(NamespaceId::UNKNOWN);
    let exceptions =
        sorted(ours.iter().chain(theirs).copied().filter(|&namespace| contains(namespace) != has_the_rest));
    if has_the_rest { Namespaces::Not(exceptions) } else { Namespaces::Only(exceptions) }
}

/// In order, each once.
pub(super) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

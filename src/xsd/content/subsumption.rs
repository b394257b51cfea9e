//! Content type restricts (Complex Content) of XSD 1.1 (Structures §3.4.6.4): the base accepts
//! every sequence of children that the restriction does, and is no stricter with any child.

use hashbrown::{HashMap, HashSet};

use super::search::{Breach, Example, search};
use super::side::{Binding, BindingLaxity, Side, Symbol, declarations};
use super::tree::{ParticleNode, Range};
use super::wording::{at, placed};
use super::{Comparison, Refusal, counts, proof};
use crate::error::Limit;
use crate::pull::{NameId, NamespaceId};
use crate::schema::{Compositor, Model, Namespaces, Origin, UNBOUNDED};
use crate::xsd::show;

const CODE: &str = "cos-content-act-restrict";
/// The steps of a first search, after which counting may give the answer sooner.
const SHORT_SEARCH: u64 = 20_000;
/// How many of the children before a breach a message shows.
const SHOWN_CHILDREN: usize = 6;

pub(super) fn check<'m>(
    comparison: &Comparison<'_>,
    mut derived: Side<'m>,
    mut base: Side<'m>,
) -> Result<(), Refusal> {
    let model = comparison.model;
    let wider = |(origin, reason)| Refusal::Wider { origin, code: CODE, reason };
    if derived.root.is_emptiable() && !base.root.is_emptiable() {
        let required = placed(model, base.root.first_required());
        return Err(wider((
            Origin::NONE,
            format!("it may have no children, but the base requires {required}"),
        )));
    }
    if proof::holds(comparison, &derived, &base) {
        return Ok(());
    }
    let mut alphabet = alphabet(model, &derived, &base);
    let excess = counts::excess(model, &derived, &base);
    let is_whole = !cancel_members(comparison, &mut derived, &mut base, &mut alphabet);
    let limit = comparison.limits.get(Limit::AutomatonSize);
    let steps = if excess.is_some() { limit.min(SHORT_SEARCH) } else { limit };
    match search(comparison, &derived, &base, &alphabet, steps) {
        Some(Ok(())) => Ok(()),
        Some(Err(example)) => Err(wider(explain(model, example, is_whole))),
        None => Err(excess.map_or(Refusal::TooLarge, wider)),
    }
}

/// One name of each kind that the two models can tell apart.
fn alphabet(model: &Model, derived: &Side<'_>, base: &Side<'_>) -> Vec<Symbol> {
    let wildcards = || derived.wildcards.iter().chain(&base.wildcards);
    let mut names: HashSet<NameId> = derived.names().chain(base.names()).collect();
    names.extend(wildcards().flat_map(|wildcard| &wildcard.not_names));
    let mut namespaces = HashSet::<_>::from([NamespaceId::UNKNOWN]);
    for Namespaces::Only(list) | Namespaces::Not(list) in wildcards().map(|wildcard| &wildcard.namespaces) {
        namespaces.extend(list);
    }
    if wildcards().any(|wildcard| wildcard.not_defined) {
        let mut globals = HashMap::new();
        for &name in model.global_elements.keys().filter(|name| !names.contains(*name)) {
            let least = globals.entry(model.names.namespace_of(name)).or_insert(name);
            *least = name.min(*least);
        }
        names.extend(globals.into_values());
    }
    let unknown = namespaces.into_iter().map(|namespace| Symbol { id: NameId::UNKNOWN, namespace });
    let mut alphabet: Vec<_> =
        names.into_iter().map(|name| Symbol::named(model, name)).chain(unknown).collect();
    alphabet.sort_unstable();
    alphabet
}

/// Takes out of two all groups each pair of members that cannot tell them apart, since every
/// member would double the search. Returns whether there were any.
fn cancel_members<'m>(
    comparison: &Comparison<'_>,
    derived: &mut Side<'m>,
    base: &mut Side<'m>,
    alphabet: &mut Vec<Symbol>,
) -> bool {
    let model = comparison.model;
    // Open content may stand alone, where a member that is cancelled would be missed.
    let may_be_skipped =
        derived.open.is_some() && derived.root.range.min == 0 && !derived.root.has_empty_term;
    if may_be_skipped
        || [&*derived, &*base].iter().any(|side| side.root.compositor() != Some(Compositor::All))
    {
        return false;
    }
    let names = |member: &ParticleNode<'_>| declarations(model, member).map(|id| model[id].name);
    let mut takers = HashMap::new();
    for (index, member) in derived.root.members().iter().enumerate() {
        takers.extend(declarations(model, member).map(|id| (model[id].name, (index, id))));
    }
    let [our_suffix, their_suffix] =
        [derived.open, base.open].map(|open| open.is_some_and(|open| !open.interleaves));
    let (mut our_pairs, mut their_pairs, mut spent) =
        (HashSet::new(), HashSet::new(), HashSet::<NameId>::new());
    let mut has_overflow = false;
    for (index, theirs) in base.root.members().iter().enumerate() {
        let taken: Vec<_> =
            declarations(model, theirs).filter_map(|id| Some((*takers.get(&model[id].name)?, id))).collect();
        let Some(&((taker, _), _)) = taken.first() else { continue };
        let ours = &derived.root.members()[taker];
        let fits = |&((other, own), id): &(_, _)| {
            other == taker
                && comparison.binding_laxity(Binding::Declaration(own), Binding::Declaration(id)).is_none()
        };
        if !ours.range.is_within(theirs.range)
            || taken.len() != names(ours).count()
            || !taken.iter().all(fits)
        {
            continue;
        }
        // Children past the member's maximum go to wildcards, and must do so from the same one on.
        let overflows = names(theirs).any(|name| derived.has_wildcard_for(name));
        let is_twin = ours.range.max == theirs.range.max
            && taken.len() == names(theirs).count()
            && our_suffix == their_suffix;
        if !overflows || (is_twin && ours.range.max == UNBOUNDED && !our_suffix) {
            spent.extend(names(theirs));
        } else if !is_twin {
            continue;
        }
        has_overflow |= overflows;
        our_pairs.insert(taker);
        their_pairs.insert(index);
    }
    // A child that begins the base's suffix changes what becomes of every member after it.
    let may_begin_suffix_early =
        our_pairs.len() < derived.root.members().len() || derived.open.is_some_and(|open| open.interleaves);
    // Within the restriction's suffix, a member's name goes to the wildcard, but not yet in the base.
    let may_lag = their_pairs.len() < base.root.members().len() && has_overflow;
    if our_pairs.is_empty() || (their_suffix && may_begin_suffix_early) || (our_suffix && may_lag) {
        return false;
    }
    alphabet.retain(|symbol| !spent.contains(&symbol.id));
    for (side, pairs) in [(derived, our_pairs), (base, their_pairs)] {
        let kept = side.root.members().iter().enumerate().filter(|(index, _)| !pairs.contains(index));
        let kept = kept.map(|(_, member)| member.clone()).collect();
        // With a cancelled member present, neither group is skipped as a whole.
        side.root = ParticleNode::group(Compositor::All, kept, Range::ONCE, side.root.origin);
    }
    true
}

/// The particle at fault, and why. Unless the models were `is_whole`, the example lacks children.
fn explain(model: &Model, Example { before, breach }: Example<'_>, is_whole: bool) -> (Origin, String) {
    let child = |symbol: Symbol| match (symbol.id, symbol.namespace) {
        (NameId::UNKNOWN, NamespaceId::UNKNOWN) => "an element of any other namespace".to_owned(),
        (NameId::UNKNOWN, NamespaceId::NONE) => "an undeclared element in no namespace".to_owned(),
        (NameId::UNKNOWN, namespace) => {
            format!("an undeclared element of the namespace {}", model.names.uri(namespace))
        }
        (name, _) => format!("element {}", show(model, name)),
    };
    let brief =
        |symbol: &Symbol| if symbol.id == NameId::UNKNOWN { "*".to_owned() } else { show(model, symbol.id) };
    let hidden = before.len().saturating_sub(SHOWN_CHILDREN);
    let shown = before[hidden..].iter().map(brief).collect::<Vec<_>>().join(", ");
    let point = match (before.len(), hidden) {
        (0, _) if is_whole => " as the first child".to_owned(),
        (0, _) => String::new(),
        (_, 0) => format!(" after ({shown})"),
        (count, _) => format!(" after {count} children (…, {shown})"),
    };
    match breach {
        Breach::Extra(symbol, origin) => {
            (origin, format!("it allows {}{point}, and the base does not", child(symbol)))
        }
        Breach::Early(origin, wanted) => {
            let wanted = wanted.map_or_else(|| "more".to_owned(), |node| placed(model, node));
            let reason = match before.len() {
                0 => format!("it does not require {wanted}, and the base does"),
                _ => format!("its children may end{point}, where the base requires {wanted}"),
            };
            (origin, reason)
        }
        Breach::BindingLaxity(_, origin, _, BindingLaxity::Declaration(laxity, ours, theirs)) => {
            (origin, laxity.explain(model, ours, theirs))
        }
        Breach::BindingLaxity(symbol, origin, theirs, BindingLaxity::Process) => (
            origin,
            format!(
                "the wildcard checks {} less strictly than the base does{}",
                child(symbol),
                at(model, theirs)
            ),
        ),
    }
}

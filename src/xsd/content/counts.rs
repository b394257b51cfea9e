//! How often the children of each kind can occur in a content model.

use std::hash::Hash;

use hashbrown::HashMap;

use super::side::{Side, declarations};
use super::tree::{ParticleNode, Range};
use super::wording::{amount, times};
use crate::schema::{Compositor, Model, Origin};
use crate::xsd::show;

/// The counts for one occurrence of `node`, where `kinds` tells which kinds of child a leaf can
/// match. `None` if `kinds` gives up on a leaf.
pub(super) fn tally<'a, K: Copy + Eq + Hash>(
    node: &'a ParticleNode<'a>,
    kinds: &mut impl FnMut(&'a ParticleNode<'a>) -> Option<Vec<K>>,
) -> Option<HashMap<K, Range>> {
    let Some(compositor) = node.compositor() else {
        let kinds = kinds(node)?;
        let range = Range { min: u64::from(kinds.len() == 1), max: 1 };
        return Some(kinds.into_iter().map(|kind| (kind, range)).collect());
    };
    let is_choice = compositor == Compositor::Choice;
    let mut totals = HashMap::<K, (Range, usize)>::new();
    for member in node.members() {
        for (kind, range) in tally(member, kinds)? {
            let range = range.times(member.range);
            let merge = |(total, holders): &mut (Range, usize)| {
                (*total, *holders) =
                    (if is_choice { total.or(range) } else { total.plus(range) }, *holders + 1);
            };
            totals.entry(kind).and_modify(merge).or_insert((range, 1));
        }
    }
    let is_avoidable = |holders| is_choice && holders < node.members().len();
    let settle = |(kind, (range, holders)): (K, (Range, usize))| {
        (kind, if is_avoidable(holders) { range.or(Range::NEVER) } else { range })
    };
    Some(totals.into_iter().map(settle).collect())
}

/// A number of children that `derived` allows and `base` does not, in all or of one name. It
/// settles a comparison whose bounds are too high to walk through.
pub(super) fn excess(model: &Model, derived: &Side<'_>, base: &Side<'_>) -> Option<(Origin, String)> {
    if derived.is_ambiguous || derived.root.leaves().any(|leaf| leaf.has_void_term) {
        return None;
    }
    let by_name = |side: &Side<'_>| {
        let names = &mut |leaf| Some(declarations(model, leaf).map(|id| model[id].name).collect());
        let counts = tally(&side.root, names).unwrap_or_default();
        counts
            .into_iter()
            .map(|(name, range)| (name, range.times(side.root.range)))
            .collect::<HashMap<_, _>>()
    };
    let (ours, theirs) = (by_name(derived), by_name(base));
    let mut names = derived.names().chain(base.names());
    let named = names.find_map(|name| {
        let [ours, theirs] =
            [&ours, &theirs].map(|counts| counts.get(&name).copied().unwrap_or(Range::NEVER));
        if ours.min >= theirs.min && (ours.max <= theirs.max || base.has_wildcard_for(name)) {
            return None;
        }
        let is_match = |leaf: &&ParticleNode<'_>| declarations(model, leaf).any(|id| model[id].name == name);
        let origin = derived.root.leaves().filter(is_match).last().map_or(Origin::NONE, |leaf| leaf.origin);
        Some((
            origin,
            format!(
                "element {} occurs {}, but in the base {}",
                show(model, name),
                times(ours),
                times(theirs)
            ),
        ))
    });
    let (ours, theirs) = (derived.root.length(), base.root.length());
    let differs = ours.min < theirs.min || (ours.max > theirs.max && base.open.is_none());
    let total = || format!("it allows {} children, but the base allows {}", amount(ours), amount(theirs));
    named.or_else(|| differs.then(|| (Origin::NONE, total())))
}

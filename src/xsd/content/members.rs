//! Finds which members of a group in the base a derived particle may stand for.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::tree::{NodeTerm, ParticleNode, matched_declarations, with_heads};
use crate::pull::NameId;
use crate::schema::Model;
use crate::value::XsdVersion;

/// The index of each group that has been asked about, by the group's address.
#[derive(Default)]
pub(super) struct Indexes(RefCell<HashMap<usize, Rc<MemberIndex>>>);

impl Indexes {
    pub fn of(&self, model: &Model, group: &ParticleNode<'_>) -> Rc<MemberIndex> {
        let build = || Rc::new(MemberIndex::new(model, group.members()));
        self.0.borrow_mut().entry(std::ptr::from_ref(group).addr()).or_insert_with(build).clone()
    }
}

/// Finds the members of a wide group that can match a name, without trying each.
pub(super) struct MemberIndex {
    by_name: HashMap<NameId, Vec<usize>>,
    with_wildcards: Vec<usize>,
    all: Vec<usize>,
    /// The members that are not emptiable.
    pub required: Vec<usize>,
}

impl MemberIndex {
    fn new(model: &Model, members: &[ParticleNode<'_>]) -> Self {
        let (mut by_name, mut with_wildcards) = (HashMap::<_, Vec<_>>::new(), Vec::new());
        let note =
            |list: &mut Vec<usize>, index| list.extend(Some(index).filter(|_| list.last() != Some(&index)));
        for (index, member) in members.iter().enumerate() {
            for leaf in member.leaves() {
                match leaf.kind {
                    NodeTerm::Element(id) => {
                        matched_declarations(model, id)
                            .for_each(|id| note(by_name.entry(model[id].name).or_default(), index));
                    }
                    _ => note(&mut with_wildcards, index),
                }
            }
        }
        Self { by_name, with_wildcards, all: (0..members.len()).collect(), required: required(members) }
    }

    /// The members that might hold all of `node`.
    pub fn candidates(&self, model: &Model, node: &ParticleNode<'_>) -> impl Iterator<Item = usize> {
        let (named, others) = match node.leaves().next().map(|leaf| &leaf.kind) {
            // In 1.0 an abstract member is not listed with its heads.
            Some(&NodeTerm::Element(id)) if model[id].is_abstract && model.version == XsdVersion::V1_0 => {
                let mut listed = with_heads(model, id).filter_map(|id| self.by_name.get(&model[id].name));
                let first = listed.next();
                if listed.next().is_some() { (None, &self.all) } else { (first, &self.with_wildcards) }
            }
            Some(&NodeTerm::Element(id)) => (self.by_name.get(&model[id].name), &self.with_wildcards),
            Some(_) => (None, &self.with_wildcards),
            None => (None, &self.all),
        };
        let named = named.map_or(&[][..], Vec::as_slice);
        named.iter().chain(others.iter().filter(|index| named.binary_search(index).is_err())).copied()
    }
}

/// Maps `count` particles in order onto distinct members of `base`, so that the members left over
/// are emptiable. `fits` is asked about each pair at most once. On failure, gives the number of
/// particles and of members that the best attempt got past.
pub(super) fn align(
    count: usize,
    base: &[ParticleNode<'_>],
    mut fits: impl FnMut(usize, usize) -> bool,
) -> Result<(), (usize, usize)> {
    let required = required(base);
    let (mut pending, mut seen, mut best) = (vec![(0, 0)], HashSet::new(), (0, 0));
    while let Some((ours, theirs)) = pending.pop() {
        best = best.max((ours, theirs));
        let Some(member) = base.get(theirs) else {
            if ours == count {
                return Ok(());
            }
            continue;
        };
        if !seen.insert((ours, theirs)) {
            continue;
        }
        if ours < count && fits(ours, theirs) {
            // Matching a later optional member instead could only leave fewer choices.
            let later = required.get(required.partition_point(|&index| index < theirs));
            pending.extend(later.filter(|&&index| index > theirs).map(|&index| (ours, index)));
            pending.push((ours + 1, theirs + 1));
        } else if member.is_emptiable() {
            pending.push((ours, theirs + 1));
        }
    }
    Err(best)
}

fn required(members: &[ParticleNode<'_>]) -> Vec<usize> {
    (0..members.len()).filter(|&index| !members[index].is_emptiable()).collect()
}

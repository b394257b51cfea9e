//! The children of an element whose type lets them come in any order, or does not name them.
//!
//! They are written as they come, a *group* for each run of one name. If two groups of an element
//! turn out to share a key, its members are written again.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

use super::line::close;
use crate::json::{write_name, write_unquoted};
use crate::pull::Name;
use crate::schema::{Member, Shape};

/// In the place of a member's index.
const NO_MEMBER: u32 = u32::MAX;

struct Group {
    /// In the line. The values follow, up to the next group.
    key: Range<usize>,
    is_array: bool,
    member: u32,
    /// Of a child that is no member: its namespace among the `names`, which its local name follows.
    namespace: Range<usize>,
    /// Equal for equal keys.
    hash: u64,
}

#[derive(Default)]
pub(super) struct Groups {
    /// Those of all open objects, outermost first.
    groups: Vec<Group>,
    names: String,
    /// Room to sort one object's groups: a number to sort by, an index, and whether the key is shared
    /// with another namespace.
    order: Vec<(u64, usize, bool)>,
    members: String,
}

impl Groups {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.groups.len()
    }

    /// Whether there may be children from `first` on that are no members.
    #[inline(always)]
    pub fn has_others(&self, first: usize) -> bool {
        self.groups.get(first).is_some_and(|group| group.namespace.start < self.names.len())
    }

    /// Begins a child of the object whose groups begin at `first`.
    #[inline(never)]
    pub fn add_member(&mut self, out: &mut String, first: usize, index: u32, member: &Member) {
        if member.is_array && self.groups[first..].last().is_some_and(|last| last.member == index) {
            return;
        }
        let (start, end) = (self.end_group(out, first), self.names.len());
        out.push_str(&member.key);
        let (key, is_array) = (start..out.len(), member.is_array);
        self.groups.push(Group { key, is_array, member: index, namespace: end..end, hash: index.into() });
    }

    /// The same for a child that `shape` does not name.
    #[inline(never)]
    pub fn add_other(&mut self, out: &mut String, first: usize, name: &Name, shape: &Shape) {
        let (uri, local) = (name.namespace(), name.local());
        let is_same = |last: &Group| {
            last.member == NO_MEMBER
                && self.names[last.namespace.end..] == *local
                && self.names[last.namespace.clone()] == *uri
        };
        if self.groups[first..].last().is_some_and(is_same) {
            return;
        }
        let (start, namespace) = (self.end_group(out, first), self.names.len()..self.names.len() + uri.len());
        self.names.push_str(uri);
        self.names.push_str(local);
        write_name(out, "", shape.declares(local).then_some(uri), local);
        out.push_str(":[");
        let hash = FixedState::default().hash_one(&out[start..]);
        self.groups.push(Group { key: start..out.len(), is_array: true, member: NO_MEMBER, namespace, hash });
    }

    /// Gives where the next key begins.
    #[inline]
    fn end_group(&self, out: &mut String, first: usize) -> usize {
        if self.groups[first..].last().is_some_and(|last| last.is_array) {
            close(out, "],");
        }
        out.len()
    }

    /// After the last child of an object that has groups. If the line `is_dropped`, their text is gone.
    #[inline(never)]
    pub fn finish(&mut self, out: &mut String, first: usize, is_dropped: bool) {
        self.end_group(out, first);
        if self.groups.len() > first + 1 && !is_dropped {
            self.order.clear();
            self.order
                .extend((first..self.groups.len()).map(|index| (self.groups[index].hash, index, false)));
            self.order.sort_unstable_by_key(|&(hash, ..)| hash);
            if self.order.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                self.merge(out, first);
            }
        }
        self.names.truncate(self.groups[first].namespace.start);
        self.groups.truncate(first);
    }

    /// Writes one member for each name, in the order in which the names first came.
    fn merge(&mut self, out: &mut String, first: usize) {
        let Self { groups, names, order, members } = self;
        let key = |index: usize| (groups[index].hash, &out[groups[index].key.clone()]);
        let namespace = |index: usize| &names[groups[index].namespace.clone()];
        order.sort_unstable_by_key(|&(_, index, _)| (key(index), namespace(index), index));
        for namesakes in order.chunk_by_mut(|one, other| key(one.1) == key(other.1)) {
            let is_shared = namespace(namesakes[0].1) != namespace(namesakes[namesakes.len() - 1].1);
            for same in namesakes.chunk_by_mut(|one, other| namespace(one.1) == namespace(other.1)) {
                let leader = same[0].1 as u64;
                same.iter_mut().for_each(|entry| *entry = (leader, entry.1, is_shared));
            }
        }
        order.sort_unstable();
        members.clear();
        for same in order.chunk_by(|one, other| one.0 == other.0) {
            let (_, leader, is_shared) = same[0];
            members.push('"');
            if is_shared && !namespace(leader).is_empty() {
                members.push('{');
                write_unquoted(members, namespace(leader));
                members.push('}');
            }
            members.push_str(&key(leader).1[1..]);
            for &(_, index, _) in same {
                let end = groups.get(index + 1).map_or(out.len(), |next| next.key.start);
                let values = &out[groups[index].key.end..end];
                members.push_str(
                    values.strip_suffix(if groups[index].is_array { "]," } else { "," }).unwrap_or(values),
                );
                members.push(',');
            }
            if groups[leader].is_array {
                close(members, "],");
            }
        }
        out.truncate(groups[first].key.start);
        out.push_str(members);
    }
}

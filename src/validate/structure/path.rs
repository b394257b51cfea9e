//! Paths such as `/orders/order[7]/line[2]`. All that is done for every element is to count it in a
//! run of like-named siblings; indexes and text are worked out when there is something to report.

use std::fmt::Write;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::Structure;
use super::frame::Flags;
use crate::pull::{Name, NameId, NamespaceBinding, XML_NS, lookup_prefix};
use crate::validate::packing::{read_framed, read_number, write_framed, write_number};

/// How many differently named children of one element are counted if the schema does not know them.
const MOST_STRANGERS: usize = 256;

/// A name's number in the schema, or else its hash with the top bit set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChildName(u32);

impl ChildName {
    pub const NONE: Self = Self(u32::MAX);
    const STRANGE: u32 = 1 << 31;

    #[inline(always)]
    pub fn of(id: NameId) -> Self {
        Self(id.0)
    }

    #[inline(never)]
    pub fn of_stranger(name: &Name) -> Self {
        Self(FixedState::default().hash_one(name) as u32 | Self::STRANGE)
    }

    #[inline]
    pub fn is_strange(self) -> bool {
        self.0 >= Self::STRANGE
    }

    #[inline]
    pub fn known(self) -> NameId {
        if self.is_strange() { NameId::UNKNOWN } else { NameId(self.0) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub name: ChildName,
    pub count: u64,
}

/// What the next fold will find. A path must not depend on when that comes.
#[cold]
fn has_too_many_strangers(runs: &[Run]) -> bool {
    if runs.len() <= MOST_STRANGERS {
        return false;
    }
    let mut names: Vec<_> = runs.iter().map(|run| run.name).filter(|name| name.is_strange()).collect();
    names.sort_unstable();
    names.dedup();
    names.len() > MOST_STRANGERS
}

impl Structure<'_> {
    /// Counts a child of the innermost open element, whose runs begin at `first_run`.
    #[inline(always)]
    pub(super) fn count_child(&mut self, name: ChildName, first_run: u32) {
        let has_runs = self.runs.len() > first_run as usize;
        match self.runs.last_mut() {
            Some(last) if last.name == name && has_runs => last.count += 1,
            _ => {
                if self.runs.len() == self.runs.capacity() {
                    self.fold_runs();
                }
                self.runs.push(Run { name, count: 1 });
            }
        }
    }

    /// Leaves every open element one run for each name, and makes room. The runs that filled the
    /// vector need not be those of the innermost.
    #[cold]
    fn fold_runs(&mut self) {
        let mut end = 0;
        for depth in 0..=self.open {
            let last =
                if depth < self.open { self.frames[depth + 1].first_run as usize } else { self.runs.len() };
            let frame = &mut self.frames[depth];
            let (own, first) = (frame.first_run as usize..last, end);
            frame.first_run = first as u32;
            self.runs[own.clone()].sort_unstable_by_key(|run| run.name);
            for index in own {
                let run = self.runs[index];
                if end > first && self.runs[end - 1].name == run.name {
                    self.runs[end - 1].count += run.count;
                } else {
                    self.runs[end] = run;
                    end += 1;
                }
            }
            let known = first + self.runs[first..end].partition_point(|run| !run.name.is_strange());
            if end - known > MOST_STRANGERS {
                frame.checker.flags.set(Flags::LOST_COUNT);
                self.runs[known].count = self.runs[known..end].iter().map(|run| run.count).sum();
                end = known + 1;
            }
        }
        self.runs.truncate(end);
        self.runs.reserve(end + self.open + 16);
    }

    /// How many children the innermost open element has had.
    pub(super) fn children_so_far(&self) -> u64 {
        self.runs[self.frames[self.open].first_run as usize..].iter().map(|run| run.count).sum()
    }

    /// Which of its like-named siblings the element at `depth` is, or 0 if a path does not say.
    #[inline(always)]
    pub(super) fn index(&self, depth: usize) -> u64 {
        let (parent, frame) = (&self.frames[depth - 1], &self.frames[depth]);
        let siblings = self.runs.get(parent.first_run as usize..frame.first_run as usize).unwrap_or_default();
        if frame.name.is_strange()
            && (parent.checker.flags.has(Flags::LOST_COUNT) || has_too_many_strangers(siblings))
        {
            return 0;
        }
        let index = siblings.iter().filter(|run| run.name == frame.name).map(|run| run.count).sum();
        if index > 1 || frame.checker.flags.has(Flags::MAY_REPEAT) { index } else { 0 }
    }

    /// The name of the element at `depth`, as the document writes it.
    pub(super) fn written_name(&self, depth: usize) -> String {
        let frame = &self.frames[depth];
        match (frame.prefix.as_str(), self.stranger(depth)) {
            (_, Some(name)) => name.to_string(),
            ("", None) => self.model.names.local(frame.name.known()).to_owned(),
            (prefix, None) => format!("{prefix}:{}", self.model.names.local(frame.name.known())),
        }
    }

    /// An element's name as the document would have to write it under `prefixes`. If it cannot, the
    /// local name, with the namespace where another name looks the same.
    pub(super) fn element_name(&self, id: NameId, prefixes: &[NamespaceBinding]) -> String {
        self.name_under(id, prefixes, lookup_prefix(prefixes, "").unwrap_or_default())
    }

    /// The same for an attribute, to which the default namespace does not apply.
    pub(super) fn attribute_name(&self, id: NameId, prefixes: &[NamespaceBinding]) -> String {
        self.name_under(id, prefixes, "")
    }

    fn name_under(&self, id: NameId, prefixes: &[NamespaceBinding], default_namespace: &str) -> String {
        let (local, uri) =
            (self.model.names.local(id), self.model.names.uri(self.model.names.namespace_of(id)));
        let serves = |binding: &&NamespaceBinding| {
            binding.uri == uri
                && !binding.prefix.is_empty()
                && lookup_prefix(prefixes, &binding.prefix).is_some_and(|bound| bound == uri)
        };
        match prefixes.iter().rfind(serves) {
            _ if uri == default_namespace => local.to_owned(),
            Some(binding) => format!("{}:{local}", binding.prefix),
            None if uri == XML_NS => format!("xml:{local}"),
            None => self.model.names.distinct(id, |_| true),
        }
    }

    /// Keeps the name of the element that starts, which the schema does not know.
    #[inline(never)]
    pub(super) fn note_stranger(&mut self, name: &Name) {
        self.extra(self.open).stranger = Some(name.clone());
    }

    pub(super) fn stranger(&self, depth: usize) -> Option<&Name> {
        self.extras.get(depth).filter(|_| self.frames[depth].name.is_strange())?.stranger.as_ref()
    }

    /// The current element's path.
    pub fn path(&self) -> String {
        let mut compact = Vec::with_capacity(8 * self.current);
        self.write_path(0, self.current, &mut compact);
        self.show_path(&compact)
    }

    /// Appends the steps from the open element at depth `from` to that at `to`, in a few bytes each.
    pub fn write_path(&self, from: usize, to: usize, out: &mut Vec<u8>) {
        for depth in from + 1..to + 1 {
            let frame = &self.frames[depth];
            let text =
                self.stranger(depth).map_or(frame.prefix.as_bytes(), |name| name.qualified().as_bytes());
            Step { name: frame.name, index: self.index(depth), text }.write(out);
        }
    }

    pub fn show_path(&self, mut compact: &[u8]) -> String {
        let mut path = String::new();
        while let Some(Step { name, index, text }) = Step::read(&mut compact) {
            path.push('/');
            path.push_str(&String::from_utf8_lossy(text));
            if !name.is_strange() && !text.is_empty() {
                path.push(':');
            }
            path.push_str(self.model.names.local(name.known()));
            if index > 0 {
                let _ = write!(path, "[{index}]");
            }
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }
}

/// One step of a compact path. `text` is the prefix, or all of a name that the schema does not know.
pub(super) struct Step<'p> {
    pub name: ChildName,
    pub index: u64,
    pub text: &'p [u8],
}

impl<'p> Step<'p> {
    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) {
        let has_text = !self.text.is_empty();
        write_number(out, u64::from(self.name.0) << 2 | u64::from(has_text) << 1 | u64::from(self.index > 0));
        if self.index > 0 {
            write_number(out, self.index);
        }
        if has_text {
            write_framed(out, self.text);
        }
    }

    pub fn read(bytes: &mut &'p [u8]) -> Option<Self> {
        let head = (!bytes.is_empty()).then(|| read_number(bytes))?;
        let index = if head & 1 != 0 { read_number(bytes) } else { 0 };
        let text = if head & 2 != 0 { read_framed(bytes) } else { &[] };
        Some(Self { name: ChildName((head >> 2) as u32), index, text })
    }
}

//! Lets another thread check a run of siblings: what it has to assume of their parent, and what
//! they do to it.

use super::Structure;
use super::element::{Flags, TextRule};
use super::frames::{ChildName, PathStep, SiblingCount};
use crate::pull::NameId;
use crate::schema::{Remaining, UNBOUNDED};

/// Where an element stands in its content model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ContentState {
    state: u32,
    remaining: Remaining,
    is_unfinished: bool,
}

/// What a run of valid children did to their parent.
pub(crate) struct ContentDelta {
    before: ContentState,
    after: ContentState,
    children: Vec<SiblingCount>,
}

impl ContentDelta {
    /// The bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        size_of_val(&self.children[..])
    }
}

impl Structure<'_> {
    /// Where the innermost open element stands, if its frame says all that its next children meet.
    pub fn content_state(&self) -> Option<ContentState> {
        let element = self.frames.innermost();
        let is_simple = !element.flags.has(Flags::HAS_READINGS | Flags::UNCHECKED | Flags::NIL)
            && matches!(element.text, TextRule::DropBlank | TextRule::Ignore)
            && element
                .plan
                .automaton
                .as_ref()
                .map_or(element.plan.skips_children, |automaton| !automaton.is_unordered);
        let is_unfinished = element.flags.has(Flags::UNFINISHED);
        is_simple.then_some(ContentState {
            state: element.state,
            remaining: element.remaining,
            is_unfinished,
        })
    }

    /// Starts a delta from `content_state`. Earlier children and violations are forgotten, so whatever
    /// is wrong with the next ones is reported.
    pub fn begin_delta(&mut self, content_state: ContentState) {
        self.frames.forget_children();
        let element = self.frames.innermost_mut();
        element
            .flags
            .clear(Flags::HAS_READINGS | Flags::HAS_MISPLACED | Flags::CONTENT_REPORTED | Flags::LOST_COUNT);
        element.flags.clear(Flags::RECOVERED);
        self.set_content_state(content_state);
    }

    fn set_content_state(&mut self, content_state: ContentState) {
        let element = self.frames.innermost_mut();
        (element.state, element.remaining) = (content_state.state, content_state.remaining);
        element.flags.clear(Flags::UNFINISHED);
        element.flags.set(Flags::UNFINISHED.when(content_state.is_unfinished));
    }

    /// The delta that began at `before` and has come to `after`.
    pub fn delta(&self, before: ContentState, after: ContentState) -> Option<ContentDelta> {
        let children = self.frames.child_counts().to_vec();
        (!self.frames.innermost().flags.has(Flags::LOST_COUNT)).then_some(ContentDelta {
            before,
            after,
            children,
        })
    }

    /// Where the innermost open element would stand after these children, if they were checked
    /// under what holds here.
    pub fn content_state_after(
        &self,
        ContentDelta { before, after, children }: &ContentDelta,
    ) -> Option<ContentState> {
        let own = self.content_state()?;
        if own == *before {
            return Some(*after);
        }
        // Children that only counted down one bounded particle can do so from any count with room.
        let count: u64 = children.iter().map(|entry| entry.count).sum();
        let only_counted = before.remaining.allow != UNBOUNDED
            && before.remaining.allow.checked_sub(count) == Some(after.remaining.allow)
            && (own.state, after.state, own.remaining.need, before.remaining.need)
                == (before.state, before.state, 0, 0);
        let allow = own.remaining.allow.checked_sub(count).filter(|_| only_counted)?;
        Some(ContentState { remaining: Remaining { need: 0, allow }, ..own })
    }

    pub fn adopt(&mut self, delta: &ContentDelta, content_state: ContentState) {
        self.set_content_state(content_state);
        self.frames.add_children(&delta.children);
    }

    /// In a delta, the name of the child at `depth` that is current or holds the current element.
    /// `None` if the schema does not know it, or the parent's own content has had a violation.
    pub fn admitted_child(&self, depth: usize) -> Option<NameId> {
        let spoilt = Flags::HAS_READINGS | Flags::HAS_MISPLACED | Flags::CONTENT_REPORTED | Flags::RECOVERED;
        if self.frames.depth() < depth || self.frames.at(depth - 1).flags.has(spoilt) {
            return None;
        }
        Some(self.frames.name(depth).known()).filter(|&name| name != NameId::UNKNOWN)
    }

    /// How many messages have counted against the limit for their rule. Only the sequential pass can
    /// tell whether one more does.
    pub fn counted_messages(&self) -> u64 {
        self.reporter.counted()
    }

    /// Tells an unused `fork` which rules have had all their messages since it was made.
    pub fn update(&self, fork: &mut Self) {
        fork.reporter = self.reporter.fork();
    }

    /// Whether a child of the innermost open element has been out of place, which a delta forgets.
    pub fn has_misplaced_children(&self) -> bool {
        self.frames.innermost().flags.has(Flags::HAS_MISPLACED)
    }

    /// For the paths of a delta that starts here.
    pub fn path_shift(&self) -> PathShift {
        PathShift { depth: self.frames.open_depth() + 1, earlier: self.frames.child_counts().to_vec() }
    }
}

/// Turns the compact paths of a delta into the document's, in which `earlier` siblings come
/// before the children at `depth`.
pub(crate) struct PathShift {
    depth: usize,
    earlier: Vec<SiblingCount>,
}

impl PathShift {
    fn count(&self, name: ChildName) -> u64 {
        self.earlier.iter().filter(|entry| entry.name == name).map(|entry| entry.count).sum()
    }

    /// How many children of this name came before the delta.
    pub fn earlier(&self, name: NameId) -> u64 {
        self.count(ChildName::of(name))
    }

    /// The same as [`apply`](Self::apply) for the text of a whole path, which leads through a `child`.
    pub fn apply_to_text(&self, child: NameId, path: &mut String) {
        let before = self.earlier(child);
        let end = path.match_indices('/').nth(self.depth).map_or(path.len(), |(at, _)| at);
        let (start, index) = match path[..end].strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) {
            Some((head, index)) => (head.len(), index.parse().unwrap_or(1)),
            None => (end, 1_u64),
        };
        if before > 0 {
            path.replace_range(start..end, &format!("[{}]", index + before));
        }
    }

    /// The path leads from the element at the depth `from`.
    pub fn apply(&self, from: usize, mut path: &[u8], out: &mut Vec<u8>) {
        for level in from + 1..=self.depth {
            let Some(mut step) = PathStep::read(&mut path) else { break };
            let before = self.count(step.name);
            if level == self.depth && before > 0 {
                step.index = step.index.max(1) + before;
            }
            step.write(out);
        }
        out.extend_from_slice(path);
    }
}

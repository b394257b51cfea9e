//! Lets another thread check a run of siblings: what it has to assume of their parent, and what
//! they do to it.

use super::Structure;
use super::frame::{Flags, TextRule};
use super::path::{Run, Step};
use crate::schema::{Remaining, UNBOUNDED};

/// Where an element stands in its content model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Standing {
    state: u32,
    remaining: Remaining,
    is_unfinished: bool,
}

/// What a run of valid children did to their parent.
pub(crate) struct Passage {
    before: Standing,
    after: Standing,
    children: Vec<Run>,
}

impl Passage {
    /// The bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        size_of_val(&self.children[..])
    }
}

impl Structure<'_> {
    /// Where the innermost open element stands, if its frame says all that its next children meet.
    pub fn standing(&self) -> Option<Standing> {
        let checker = &self.frames[self.open].checker;
        let is_simple = !checker.flags.has(Flags::HAS_READINGS | Flags::UNCHECKED | Flags::NIL)
            && matches!(checker.text, TextRule::DropBlank | TextRule::Ignore)
            && checker
                .plan
                .automaton
                .as_ref()
                .map_or(checker.plan.skips_children, |automaton| !automaton.is_unordered);
        let is_unfinished = checker.flags.has(Flags::UNFINISHED);
        is_simple.then_some(Standing { state: checker.state, remaining: checker.remaining, is_unfinished })
    }

    /// Starts a passage from `standing`. Earlier children and violations are forgotten, so whatever
    /// is wrong with the next ones is reported.
    pub fn begin_passage(&mut self, standing: Standing) {
        let frame = &mut self.frames[self.open];
        self.runs.truncate(frame.first_run as usize);
        frame
            .checker
            .flags
            .clear(Flags::HAS_READINGS | Flags::HAS_EXCUSES | Flags::CONTENT_REPORTED | Flags::LOST_COUNT);
        frame.checker.flags.clear(Flags::RECOVERED);
        self.take_standing(standing);
    }

    fn take_standing(&mut self, standing: Standing) {
        let checker = &mut self.frames[self.open].checker;
        (checker.state, checker.remaining) = (standing.state, standing.remaining);
        checker.flags.clear(Flags::UNFINISHED);
        checker.flags.set(Flags::UNFINISHED.when(standing.is_unfinished));
    }

    /// The passage that began at `before` and has come to `after`.
    pub fn passage(&self, before: Standing, after: Standing) -> Option<Passage> {
        let frame = &self.frames[self.open];
        let children = self.runs[frame.first_run as usize..].to_vec();
        (!frame.checker.flags.has(Flags::LOST_COUNT)).then_some(Passage { before, after, children })
    }

    /// Where the innermost open element would stand after these children, if they were checked
    /// under what holds here.
    pub fn standing_after(&self, Passage { before, after, children }: &Passage) -> Option<Standing> {
        let own = self.standing()?;
        if own == *before {
            return Some(*after);
        }
        // Children that only counted down one bounded particle can do so from any count with room.
        let count: u64 = children.iter().map(|run| run.count).sum();
        let only_counted = before.remaining.allow != UNBOUNDED
            && before.remaining.allow.checked_sub(count) == Some(after.remaining.allow)
            && (own.state, after.state, own.remaining.need, before.remaining.need)
                == (before.state, before.state, 0, 0);
        let allow = own.remaining.allow.checked_sub(count).filter(|_| only_counted)?;
        Some(Standing { remaining: Remaining { need: 0, allow }, ..own })
    }

    pub fn adopt(&mut self, passage: &Passage, standing: Standing) {
        self.take_standing(standing);
        for run in &passage.children {
            self.count_child(run.name, self.frames[self.open].first_run);
            if let Some(last) = self.runs.last_mut() {
                last.count += run.count - 1;
            }
        }
    }

    /// For the paths of a passage that starts here.
    pub fn path_shift(&self) -> PathShift {
        PathShift {
            depth: self.open + 1,
            earlier: self.runs[self.frames[self.open].first_run as usize..].to_vec(),
        }
    }
}

/// Turns the compact paths of a passage into the document's, in which `earlier` siblings come
/// before the children at `depth`.
pub(crate) struct PathShift {
    depth: usize,
    earlier: Vec<Run>,
}

impl PathShift {
    /// The path leads from the element at the depth `from`.
    pub fn apply(&self, from: usize, mut path: &[u8], out: &mut Vec<u8>) {
        for level in from + 1..=self.depth {
            let Some(mut step) = Step::read(&mut path) else { break };
            let before: u64 =
                self.earlier.iter().filter(|run| run.name == step.name).map(|run| run.count).sum();
            if level == self.depth && before > 0 {
                step.index = step.index.max(1) + before;
            }
            step.write(out);
        }
        out.extend_from_slice(path);
    }
}

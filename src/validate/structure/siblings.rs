//! An element among its siblings, for jobs that take elements out.

use super::Structure;
use super::element::Flags;
use crate::error::Error;
use crate::pull::{Name, PullProvider};
use crate::schema::TypePlan;

impl<'s> Structure<'s> {
    /// The type of the current element's parent. The root's parent has none.
    #[inline]
    pub fn parent_plan(&self) -> &'s TypePlan {
        self.frames.at(self.frames.depth().saturating_sub(1)).plan
    }

    /// The type of the open element at `depth`.
    pub fn plan_at(&self, depth: usize) -> &'s TypePlan {
        self.frames.at(depth).plan
    }

    /// Moves the innermost open element on by a child of which only the name is known, with no violation.
    pub fn admit_unread(&mut self, name: &Name, provider: &impl PullProvider) -> Result<(), Error> {
        self.open_named(name, provider)?;
        self.close();
        self.reporter.pending().clear();
        Ok(())
    }

    /// Replaces [`Config::with_messages_per_rule`](crate::Config::with_messages_per_rule).
    pub fn limit_messages(&mut self, most: Option<u64>) {
        self.reporter.messages_per_rule = most;
    }

    /// At an end below the root, how many children of this name the parent has had.
    pub fn same_name_count(&self) -> u64 {
        self.frames.index(self.frames.depth()).max(1)
    }

    /// At an end below the root, a number of children of this name that is enough for the parent:
    /// any others can be taken out. `None` if it is not that simple.
    pub fn enough_of_same_name(&self) -> Option<u64> {
        let parent = self.frames.innermost();
        let Some(automaton) = &parent.plan.automaton else { return Some(0) };
        if parent.flags.has(Flags::HAS_READINGS | Flags::HAS_MISPLACED) {
            return None;
        }
        let position = parent.plan.position(parent.state);
        if automaton.counters(position).1 > 0 {
            return None;
        }
        match automaton.elements_named(self.name_id()) {
            [only] if automaton.is_unordered || only.position == position => automaton.enough(only.position),
            [] if automaton.is_unordered => None,
            [] if automaton.wildcard(position).is_some() => {
                automaton.enough(position).filter(|&count| count == 0)
            }
            // A stray child that left the model where it was.
            [] => (!automaton.counters(position).0).then_some(0),
            _ => None,
        }
    }
}

//! What a parent asks of the element that has just ended, for jobs that take elements out.

use super::Structure;
use super::element::Flags;
use crate::schema::TypePlan;

impl<'s> Structure<'s> {
    /// The type of the current element's parent. The root's parent has none.
    #[inline]
    pub fn parent_plan(&self) -> &'s TypePlan {
        self.frames.at(self.frames.depth().saturating_sub(1)).plan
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

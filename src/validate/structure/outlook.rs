//! What the content models say of siblings still to come, for Schematron rules.

use super::Structure;
use super::element::Flags;
use crate::pull::NameId;

impl Structure<'_> {
    /// At a start, whether the schema lets the element repeat.
    #[inline]
    pub fn may_repeat(&self) -> bool {
        self.frames.current().flags.has(Flags::MAY_REPEAT)
    }

    /// Whether the open element at `depth` is past the last place where it may have a child of this name.
    pub fn is_past(&self, depth: usize, namespace: &str, local: &str) -> bool {
        let Some(element) = self.frames.get(depth).filter(|_| depth <= self.frames.open_depth()) else {
            return false;
        };
        let (name, position) =
            (self.model().names.find(namespace, local).id, element.plan.position(element.state));
        name != NameId::UNKNOWN
            && !element.flags.has(Flags::HAS_READINGS | Flags::HAS_MISPLACED)
            && element.plan.automaton.as_ref().is_some_and(|automaton| automaton.is_past(position, name))
    }
}

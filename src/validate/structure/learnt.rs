//! What the structure stage has worked out from the schema and the settings alone.

use super::Structure;
use super::content::ContentModels;
use super::suggestions::Suggestions;

pub(crate) struct LearntStructure<'s> {
    content: ContentModels<'s>,
    suggestions: Suggestions<'s>,
}

impl<'s> Structure<'s> {
    pub fn into_learnt(self) -> LearntStructure<'s> {
        LearntStructure { content: self.content, suggestions: self.suggestions }
    }

    /// Between two tokens, takes over what a stage with the same schema and settings has learnt.
    pub fn take_over(&mut self, learnt: LearntStructure<'s>) {
        (self.content, self.suggestions) = (learnt.content, learnt.suggestions);
    }
}

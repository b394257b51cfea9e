//! The validator's side of salvage. The stages are shown an end for each element of the damaged
//! record, so none has to know of salvage, and what they make of those ends is dropped.

use std::io::Read;
use std::ops::Range;

use super::Validator;
use crate::error::Error;
use crate::pull::{Name, PullProvider};
use crate::xml::XmlSource;

impl<R: Read> Validator<'_, XmlSource<R>> {
    /// Takes back the error that ended the stream.
    pub(crate) fn recover(&mut self) {
        self.upstream.recover();
        self.stages.recover();
        self.matcher.iter_mut().for_each(|matcher| matcher.leave_input());
    }

    /// Ends the open elements from `depth` down, with no violation.
    pub(crate) fn end_by_force(&mut self, depth: usize) -> Result<(), Error> {
        self.stages.later.json.drop_line();
        self.stages.later.rules.leave_out(depth);
        self.muted(|validator| {
            while let open = validator.structure().open_depth()
                && open >= depth
            {
                validator.upstream.end_by_force(open);
                validator.stages.end(&validator.upstream)?;
                while validator.take_violation().is_some() {}
            }
            // The structure stage may have refused an element that the source had opened.
            while validator.upstream.open_depth() >= depth {
                validator.upstream.end_by_force(depth);
            }
            Ok(())
        })
    }

    /// Counts a child whose start tag could not be read, and says whether that was possible.
    pub(crate) fn admit_unread(&mut self, name: &Name) -> bool {
        self.muted(|validator| validator.stages.structure.admit_unread(name, &validator.upstream).is_ok())
    }

    /// Keeps the keys of a damaged `record`, and of all that was read as part of it, from counting twice.
    pub(crate) fn void_keys(&mut self, record: Range<u64>, read_to: u64) {
        if self.structure().model().has_keys_or_ids() {
            self.stages.later.identity.voided.add(record, read_to);
        }
    }

    /// With no element open, ends the document. The stages are shown that if it `has_begun` for them.
    pub(crate) fn end_document_by_force(&mut self, is_last: bool, has_begun: bool) -> Result<(), Error> {
        self.upstream.end_document_by_force(is_last);
        if has_begun { self.stages.other(&self.upstream) } else { Ok(()) }
    }

    /// Violations that are dropped must not use up the messages that their rules may have.
    fn muted<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.stages.structure.limit_messages(Some(0));
        let outcome = action(self);
        self.stages.structure.limit_messages(self.upstream.config().messages_per_rule);
        outcome
    }
}

//! Makes violations of the current element, and keeps them until the sink takes them.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::frames::Frames;
use crate::error::{Location, Violation, Wording};
use crate::pull::Config;
use crate::schema::{AttributeDecl, Origin};

/// A violation by a child that has no frame yet, and so no path.
pub(super) struct PendingViolation {
    pub code: &'static str,
    pub message: String,
    pub origin: Origin,
}

pub(super) struct Reporter {
    /// The violations of the current event.
    found: Vec<Violation>,
    count: u64,
    wording: Wording,
    /// See [`Config::with_messages_per_rule`].
    pub messages_per_rule: Option<u64>,
    /// Under that limit, how many messages each rule has had in this document.
    messages: HashMap<(&'static str, Origin), u64>,
    /// Their sum over all documents.
    counted: u64,
    /// A fork cannot know which of its violations will stand, so only `counted` grows in it.
    is_fork: bool,
}

impl Reporter {
    pub fn new(config: &Config) -> Self {
        let Config { wording, messages_per_rule, .. } = *config;
        Self {
            found: Vec::new(),
            count: 0,
            wording,
            messages_per_rule,
            messages: HashMap::new(),
            counted: 0,
            is_fork: false,
        }
    }

    pub fn fork(&self) -> Self {
        Self { found: Vec::new(), count: 0, messages: self.messages.clone(), is_fork: true, ..*self }
    }

    /// How many messages have counted against the limit for their rule.
    pub fn counted(&self) -> u64 {
        self.counted
    }

    pub fn begin_document(&mut self) {
        self.messages.clear();
    }

    pub fn wording(&self) -> Wording {
        self.wording
    }

    /// How many violations there have been.
    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The violations that are on their way to the sink.
    #[inline(always)]
    pub fn pending(&mut self) -> &mut Vec<Violation> {
        &mut self.found
    }

    /// A violation by the current element of the rule at `origin`.
    #[cold]
    pub fn violation(
        &self,
        frames: &Frames<'_>,
        code: impl Into<Cow<'static, str>>,
        message: String,
        location: Location,
        origin: Origin,
    ) -> Violation {
        let model = frames.model();
        let mut violation = Violation::new(code, message, location, frames.path());
        violation.rule = model.rule(origin).or_else(|| model.rule(frames.origin()));
        violation.help = frames.current().declaration.and_then(|declaration| declaration.help.clone());
        violation
    }

    /// The message for a violation of the rule at `origin`, or an empty one if nobody would read it.
    pub fn message(&mut self, code: &'static str, origin: Origin, word: impl FnOnce() -> String) -> String {
        match self.messages_per_rule {
            Some(0) => return String::new(),
            // Without an origin, different rules cannot be told apart.
            Some(most) if origin != Origin::NONE => {
                let messages = self.messages.entry((code, origin)).or_default();
                if *messages == most {
                    return String::new();
                }
                *messages += u64::from(!self.is_fork);
                self.counted += 1;
            }
            _ => {}
        }
        word()
    }

    /// Reports a violation whose message is made only if it is wanted.
    pub fn report_with(
        &mut self,
        frames: &Frames<'_>,
        code: &'static str,
        word: impl FnOnce() -> String,
        location: Location,
        origin: Origin,
    ) {
        let message = self.message(code, origin, word);
        self.report(frames, code, message, location, origin);
    }

    #[cold]
    pub fn report(
        &mut self,
        frames: &Frames<'_>,
        code: &'static str,
        message: String,
        location: Location,
        origin: Origin,
    ) {
        self.count += 1;
        let code = frames.model().dialect.code(code);
        self.found.push(self.violation(frames, code, message, location, origin));
    }

    /// Gives the last violation an attribute's help in the place of its element's.
    pub fn show_help(&mut self, declaration: &AttributeDecl) {
        if let Some((violation, help)) = self.found.last_mut().zip(declaration.help.clone()) {
            violation.help = Some(help);
        }
    }
}

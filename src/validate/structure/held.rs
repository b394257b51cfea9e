//! The text of the innermost open element, while it is held for a check at the element's end.

use super::element::{Flags, OpenElement, TextRule};
use crate::error::Limit;
use crate::pull::Config;
use crate::value::{Context, PieceChecker};

/// A value that nobody needs whole is checked piece by piece once it is this long.
const LONG_VALUE: usize = 1 << 20;

pub(super) struct HeldValue {
    text: String,
    /// Takes the place of `text` once that is too long.
    pieces: Option<PieceChecker>,
    /// A longer value is checked piece by piece, or refused.
    longest: usize,
    /// `text` is a default, and is the current event.
    is_at_default: bool,
    /// The text rule and flags that the last [request](Self::request) replaced.
    before_request: (TextRule, Flags),
}

impl HeldValue {
    pub fn new(config: &Config) -> Self {
        Self {
            text: String::new(),
            pieces: None,
            longest: LONG_VALUE.min(config.limits.size(Limit::ValueLength)),
            is_at_default: false,
            before_request: (TextRule::Ignore, Flags::NONE),
        }
    }

    pub fn fork(&self) -> Self {
        Self { text: String::new(), pieces: None, ..*self }
    }

    #[inline(always)]
    pub fn text(&self) -> &str {
        &self.text
    }

    #[inline(always)]
    pub fn set(&mut self, text: &str) {
        text.clone_into(&mut self.text);
    }

    #[inline]
    pub fn clear(&mut self) {
        self.text.clear();
    }

    #[inline]
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    pub fn swap(&mut self, other: &mut String) {
        std::mem::swap(&mut self.text, other);
    }

    /// Whether `text` is short enough to be held.
    #[inline(always)]
    pub fn fits(&self, text: &str) -> bool {
        text.len() <= self.longest
    }

    /// Goes on piece by piece, beginning with what is held.
    pub fn begin_pieces(&mut self, mut pieces: PieceChecker, context: &mut Context<'_>) {
        pieces.push(&self.text, context);
        self.pieces = Some(pieces);
    }

    pub fn push_piece(&mut self, text: &str, context: &mut Context<'_>) {
        if let Some(pieces) = &mut self.pieces {
            pieces.push(text, context);
        }
    }

    pub fn take_pieces(&mut self) -> Option<PieceChecker> {
        self.pieces.take()
    }

    pub fn set_at_default(&mut self, is_at_default: bool) {
        self.is_at_default = is_at_default;
    }

    #[inline(always)]
    pub fn default_text(&self) -> Option<&str> {
        self.is_at_default.then_some(&self.text)
    }

    /// Has the value of an element that starts held whole, for a later stage.
    #[inline]
    pub fn request(&mut self, element: &mut OpenElement<'_>) {
        if element.plan.datatype.is_some() && element.text != TextRule::Forbid {
            self.before_request = (element.text, element.flags);
            element.text = TextRule::Hold;
            element.flags.set(Flags::UNCHECKED | Flags::HOLDS_WHOLE | Flags::REQUESTED);
        }
    }

    /// The element that starts, as it was before any request.
    pub fn without_request<'s>(&self, element: OpenElement<'s>) -> OpenElement<'s> {
        let (text, flags) = self.before_request;
        if element.flags.has(Flags::REQUESTED) { OpenElement { text, flags, ..element } } else { element }
    }
}

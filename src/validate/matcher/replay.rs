//! Follows recorded steps through the window. [`Replay::run`] is the loop in which a valid feed
//! spends its time. It deals with plain attributes and leaves itself, and calls `holes` for values
//! that need more and `elements` for all that the stages have to know of.

use std::io::Read;

use super::postponed::Postponed;
use super::records::RecordCounter;
use super::table::{Action, StepId, Table};
use crate::error::Error;
use crate::pull::Event;
use crate::validate::validator::Stages;
use crate::xml::holes::{blank_end, comment_end, plain_section, plain_text_end, plain_value_end};
use crate::xml::{SpareAttributes, VectorLoop, Vectors, XmlSource};

/// Why a replay ended.
pub(super) enum Ending {
    /// There is no step for what comes next.
    Missed,
    /// There is one, but the plain path has to decide, or somebody wants its events.
    Declined,
    /// The window ends inside a leaf whose start tag is known.
    WindowEnded,
    /// This event has been shown to the stages, and has to go to the caller.
    At(Event),
    Failed(Error),
}

/// The state and the position in the window to go on from. `None` ends the replay.
pub(super) type Next = Option<(StepId, usize)>;

/// What a replay keeps for the next: buffers, and what its caller has yet to be told.
#[derive(Default)]
pub(super) struct Buffers {
    pub records: RecordCounter,
    /// For each element that the replay has opened, the state in its parent after it.
    pub continuations: Vec<StepId>,
    /// A value with its references replaced.
    pub value: String,
    pub attributes: SpareAttributes,
}

/// One replay, from between two tokens for as far as steps are known.
pub(super) struct Replay<'a, 's, R> {
    pub source: &'a mut XmlSource<R>,
    pub stages: &'a mut Stages<'s>,
    pub table: &'a Table<'s>,
    pub buffers: &'a mut Buffers,
    /// All before this position has been taken, and what follows is expected in this state.
    pub position: usize,
    pub state: StepId,
    /// Deeper than this, only a marked element is of interest to anybody.
    pub watched_depth: usize,
    /// Elements down to this depth have been opened before, so the limit allows them.
    pub known_depth: usize,
    /// A stage wants the text of the innermost element.
    pub shows_text: bool,
    pub postponed: Postponed<'a, 's>,
    /// What it ends with if a step gives `None`.
    pub ending: Ending,
}

impl<R: Read> VectorLoop for &mut Replay<'_, '_, R> {
    type Output = Option<std::convert::Infallible>;

    #[inline(always)]
    fn run(self, vectors: impl Vectors) -> Self::Output {
        let (steps, mut state, mut at) = (self.table.steps(), self.state, self.position);
        loop {
            let text = self.source.window();
            // The inner loop changes nothing that lies outside the replay.
            (state, at) = loop {
                let input = text.chunk(at)?;
                let mut step = steps.get(state.index())?;
                while !step.literal.matches(vectors, input) {
                    let Some(alternative) = steps.get(step.alternative.index()) else {
                        step = self.table.find_hashed(vectors, step.alternative, input)?;
                        break;
                    };
                    step = alternative;
                }
                at += step.literal.len();
                state = step.next;
                if let Action::Leaf { end_tag, child, test, is_simple, .. } = &step.action {
                    let (first, mut end) = (text.chunk(at)?, plain_text_end(vectors, text, at)?);
                    if end_tag.matches(vectors, text.chunk(end)?) {
                        if !test.accepts(vectors, first, text.as_str(), at..end) {
                            break self.check_leaf(step, at, end)?;
                        } else if !(*is_simple && self.postponed.push_child(&child.admission)) {
                            break self.take_leaf(step, at, end)?;
                        }
                    } else if let Some((value, section_end)) = plain_section(vectors, text, at)
                        && end_tag.matches(vectors, text.chunk(section_end)?)
                        && test.accepts(vectors, text.chunk(value.start)?, text.as_str(), value)
                        && *is_simple
                        && self.postponed.push_child(&child.admission)
                    {
                        end = section_end;
                    } else {
                        break self.check_leaf(step, at, end)?;
                    }
                    at = end + end_tag.len();
                    (self.state, self.position) = (state, at);
                    continue;
                }
                match &step.action {
                    &Action::Attribute { quote, ref test, .. } => {
                        let (first, end) = (text.chunk(at)?, plain_value_end(vectors, text, at, quote)?);
                        if !(text.chunk(end) == Some(&[quote])
                            && test.accepts(vectors, first, text.as_str(), at..end))
                        {
                            break self.check_attribute(step, at)?;
                        }
                        at = end + 1;
                    }
                    Action::Continue => {}
                    Action::Text => {
                        let end = plain_text_end(vectors, text, at)?;
                        at = if matches!(text.chunk(end)?, [b'<', next] if *next != b'!') {
                            end
                        } else {
                            self.skip_text(end)?
                        };
                        self.position = at;
                    }
                    Action::Empty { child } => break self.take_empty(child, at, state)?,
                    Action::Open { child, inner } => break self.open(child, at, *inner, state)?,
                    Action::Close => match self.postponed.close() {
                        Some(next) => (state, self.state, self.position) = (next, next, at),
                        None => break self.close(at)?,
                    },
                    // There may be a comment before a step that is known.
                    Action::Unknown => match comment_end(vectors, text, blank_end(text, self.position)?) {
                        Some(end) => (state, at, self.position) = (self.state, end, end),
                        None => return self.end_with(Ending::Missed),
                    },
                    Action::Unproven | Action::Leaf { .. } => return self.end_with(Ending::Missed),
                }
            };
        }
    }
}

impl<R> Replay<'_, '_, R> {
    #[inline]
    pub fn end_with<T>(&mut self, ending: Ending) -> Option<T> {
        self.ending = ending;
        None
    }
}

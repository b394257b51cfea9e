//! Checking a value that arrives in pieces, in constant memory.

use std::sync::Arc;

use super::binary::{Base64Scan, all_hex_digits};
use super::datatype::{Composition, takes_any_text};
use super::fault::Cause;
use super::lexical::Flaw;
use super::pattern::PatternRun;
use super::space::{Normalizer, words};
use super::{Builtin, Context, Datatype, Fault};
use crate::error::Limit;
use crate::pull::chars::is_space;

/// Bytes kept for messages: more than any of them shows.
const BEGINNING: usize = 400;

/// Checks one value. It reaches the verdict that `check` would on the whole text.
#[derive(Debug)]
pub(crate) struct PieceChecker {
    datatype: Arc<Datatype>,
    normalizer: Normalizer,
    patterns: Vec<PatternRun>,
    progress: Progress,
    beginning: String,
    fault: Option<Fault>,
}

#[derive(Debug)]
enum Progress {
    Unchecked,
    Text { characters: u64 },
    Hex { digits: u64, valid: bool },
    Base64(Base64Scan),
    List(Items),
}

impl Datatype {
    /// `None` if the type needs its values whole.
    pub fn pieces(self: &Arc<Self>) -> Option<PieceChecker> {
        let progress = match (&self.composition, self.builtin) {
            _ if self.is_anything() => Progress::Unchecked,
            _ if !self.facets.ignore_value() || self.has_references() => return None,
            (Composition::List(item), _) => {
                Progress::List(Items { item: item.clone(), count: 0, partial: String::new() })
            }
            (Composition::Atomic, Builtin::HexBinary) => Progress::Hex { digits: 0, valid: true },
            (Composition::Atomic, Builtin::Base64Binary) => Progress::Base64(Base64Scan::default()),
            (Composition::Atomic, builtin) if takes_any_text(builtin, self.version) => {
                Progress::Text { characters: 0 }
            }
            _ => return None,
        };
        let patterns: Result<Vec<_>, _> = self.facets.patterns.iter().map(|pattern| pattern.run()).collect();
        let (patterns, fault) = patterns.map_or_else(|fault| (Vec::new(), Some(fault)), |runs| (runs, None));
        let (datatype, normalizer) = (self.clone(), Normalizer::new(self.white_space));
        Some(PieceChecker { datatype, normalizer, patterns, progress, beginning: String::new(), fault })
    }
}

impl PieceChecker {
    pub fn push(&mut self, piece: &str, context: &mut Context<'_>) {
        let room = BEGINNING.saturating_sub(self.beginning.len());
        self.beginning.push_str(&piece[..piece.ceil_char_boundary(room)]);
        let Self { normalizer, patterns, progress, fault: fault @ None, .. } = self else { return };
        match progress {
            Progress::Base64(scan) => scan.push(piece.as_bytes()),
            Progress::List(items) => *fault = items.push(piece, context).err(),
            _ => {}
        }
        if !patterns.is_empty() || matches!(progress, Progress::Text { .. } | Progress::Hex { .. }) {
            normalizer.push(piece, |part| {
                patterns.iter_mut().for_each(|pattern| pattern.push(part));
                match progress {
                    Progress::Text { characters } => *characters += part.chars().count() as u64,
                    Progress::Hex { digits, valid } => {
                        *digits += part.len() as u64;
                        *valid &= all_hex_digits(part);
                    }
                    _ => {}
                }
            });
        }
    }

    pub fn finish(&mut self, context: &mut Context<'_>) -> Result<(), Fault> {
        self.fault.take().map_or(Ok(()), Err)?;
        let length = match &mut self.progress {
            Progress::Unchecked => return Ok(()),
            Progress::Text { characters } => Some(*characters),
            Progress::Hex { digits, valid } => (*valid && digits.is_multiple_of(2)).then_some(*digits / 2),
            Progress::Base64(scan) => scan.finish(),
            Progress::List(items) => items.push(" ", context).map(|()| Some(items.count))?,
        };
        self.datatype.check_length(length.ok_or(Cause::Lexical(self.datatype.builtin, Flaw::Malformed))?)?;
        self.patterns.iter_mut().try_for_each(PatternRun::finish)
    }

    /// The start of the text, to show in a message.
    pub fn beginning(&self) -> &str {
        &self.beginning
    }
}

#[derive(Debug)]
struct Items {
    item: Arc<Datatype>,
    count: u64,
    /// The item that the last piece ended in.
    partial: String,
}

impl Items {
    fn push(&mut self, piece: &str, context: &mut Context<'_>) -> Result<(), Fault> {
        let first_space = piece.bytes().position(is_space).unwrap_or(piece.len());
        self.partial.push_str(&piece[..first_space]);
        if self.partial.len() > context.limits.size(Limit::ValueLength) {
            return Err(Fault::past_limit(Limit::ValueLength, context.limits));
        }
        let Some(last_space) = piece.bytes().rposition(is_space) else { return Ok(()) };
        for text in [&self.partial, &piece[first_space..last_space]] {
            if context.takes_shortcuts()
                && let Some(count) = self.item.quick().count_items(text)
            {
                self.count += count;
                continue;
            }
            for word in words(text) {
                self.count += 1;
                if !context.scratch.accepts_quickly(&self.item, word) {
                    self.item.check(word, context).map_err(|fault| fault.in_item(self.count, word))?;
                }
            }
        }
        self.partial.replace_range(.., &piece[last_space + 1..]);
        Ok(())
    }
}

//! Evaluation without the whole element: what an expression can reach, and which of its parts can
//! be worked out as the children go by.
//!
//! Start at `reach`, which finds the nodes that matter. `projection` makes that an automaton for the
//! validator to follow. `folds` takes out the aggregates, whose running results are in `accumulator`.
//! `document` does the like for rules, which may look anywhere in a document.

mod accumulator;
pub(super) mod document;
mod folds;
mod projection;
mod reach;

pub(crate) use accumulator::Accumulator;
pub(crate) use folds::{Fold, extract_folds};
pub(crate) use projection::{Projection, Role, State};
pub(crate) use reach::needs_only_attributes;

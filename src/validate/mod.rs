//! Checks the events of a document against a compiled schema, whichever language that came from.
//!
//! Start at [`Validator`], which pulls each event and shows it to the stages: `structure` first, and
//! then those listed in `stack`. `stage` has the contract that they all keep. `matcher` repeats what
//! they have accepted without events, `fork` lets other threads check part of a document, and `learnt`
//! hands on to the next validator what this one has worked out. For jobs on records, `selector` says
//! which elements those are, `json` writes them, and `recovery` leaves one that is damaged.
//! `doctype` suits the stages to each document's DTD.

mod alternatives;
mod annotations;
mod assertions;
mod doctype;
mod fork;
mod identity;
mod json;
mod learnt;
mod matcher;
mod packing;
mod recovery;
mod rules;
mod selector;
mod sink;
mod stack;
mod stage;
mod structure;
mod validator;

pub(crate) use fork::ValidatorState;
pub(crate) use json::LongLines;
pub(crate) use learnt::Learnt;
pub(crate) use matcher::{PassedRecords, Reach};
pub(crate) use selector::Selector;
pub(crate) use stack::{LogMark, Logs};
use stage::{Assessed, Stage};
pub(crate) use structure::{Assessment, ContentDelta, ContentState, Structure};
pub use validator::Validator;

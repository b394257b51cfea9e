//! The plain path, which states every rule of XML and words every error. `tokens` has quick-xml's
//! `Reader` split the window, and the other modules add the checks that it leaves to its caller.
//! Start at `document`, which says what may come where.

mod document;
mod element;
mod tags;
mod text;
mod tokens;
mod validity;

pub(super) use document::Progress;
pub(super) use text::check_target;
pub(super) use tokens::BytesOnly;
pub(crate) use tokens::{Supply, Token};

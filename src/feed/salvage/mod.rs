//! Finds where a record that is not well-formed ends, from its bytes alone. Nothing here is a rule
//! of XML: it is a guess at where to go on, and `docs/salvage.md` says where that can be wrong.
//!
//! `markup` finds what looks like tags, `landmarks` says which names mean something, and `search` puts
//! the two together. The sequential pass acts on the result in `pass/salvaging.rs`.

mod landmarks;
mod markup;
mod search;
mod state;

pub(super) use landmarks::{Landmarks, declared_children};
pub(super) use markup::{Markup, Tag, TagKind};
pub(super) use search::{Closing, End, Search};
pub(super) use state::Salvage;

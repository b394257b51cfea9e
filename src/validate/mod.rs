//! The validating filters. They do not know which language a rule came from.

mod alternatives;
mod assertions;
mod handover;
mod identity;
mod structure;
mod validator;

pub(crate) use handover::{LogMark, Logs, ValidatorState};
pub(crate) use structure::{Passage, Standing, Structure, StructureFilter};
pub use validator::Validator;

use crate::pull::PullProvider;

/// A provider with a structure filter upstream, whose findings later filters build on.
pub(crate) trait Assessed<'s>: PullProvider {
    fn structure(&self) -> &Structure<'s>;
    fn structure_mut(&mut self) -> &mut Structure<'s>;
}

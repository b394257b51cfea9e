//! The validating filters. They do not know which language a rule came from.

mod alternatives;
mod assertions;
mod handover;
mod identity;
mod packing;
mod structure;
mod validator;

pub(crate) use handover::{LogMark, Logs, ValidatorState};
pub(crate) use structure::{Assessment, Passage, Standing, Structure, StructureFilter};
pub use validator::Validator;

use crate::pull::{NameId, PullProvider};

/// A provider with a structure filter upstream, whose findings later filters build on.
pub(crate) trait Assessed<'s>: PullProvider {
    fn structure(&self) -> &Structure<'s>;
    fn structure_mut(&mut self) -> &mut Structure<'s>;
}

/// How far a glide may go.
#[derive(Clone, Copy)]
pub(crate) struct Glide {
    /// The element at this depth stays open.
    pub floor: usize,
    /// In bytes.
    pub most: usize,
    /// No filter wants an element that lies deeper.
    deepest_wanted: usize,
}

impl Glide {
    pub fn above(floor: usize) -> Self {
        Self { floor, most: usize::MAX, deepest_wanted: 0 }
    }

    pub fn within(self, most: usize) -> Self {
        Self { most, ..self }
    }
}

/// A stack of filters over the source that can check plain elements without their events.
trait Glides {
    /// Passes over plainly valid elements, short of one that `is_wanted` by its name and depth.
    /// Gives how many children of the element at the floor it has ended.
    fn glide(&mut self, reach: Glide, is_wanted: impl Fn(NameId, usize) -> bool) -> u64;
}

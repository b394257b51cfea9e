//! The compiled, immutable model that both schema languages produce, and its content automata.

mod automaton;
mod compiled;
mod declarations;
mod descendants;
mod describe;
mod description;
mod dtds;
mod extent;
mod forecast;
mod model;
mod particles;
mod plans;
mod readings;
mod rules;
mod runtime;
mod schematron;
mod selections;
mod shape;
mod types;
mod withheld;

pub(crate) use automaton::*;
pub use compiled::Schema;
pub(crate) use declarations::*;
pub(crate) use dtds::*;
pub use forecast::MemoryGrowth;
pub(crate) use model::*;
pub(crate) use particles::*;
pub(crate) use plans::*;
pub(crate) use readings::*;
pub(crate) use rules::*;
pub(crate) use runtime::*;
pub(crate) use schematron::*;
pub(crate) use selections::*;
pub(crate) use shape::*;
pub(crate) use types::*;
pub(crate) use withheld::*;

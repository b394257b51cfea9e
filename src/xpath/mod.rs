//! XPath: the selections of identity constraints.

mod selection;

pub(crate) use selection::{SelectionParser, SelectionPath, StepTest};

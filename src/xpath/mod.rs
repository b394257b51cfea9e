//! XPath 2.0 as XML Schema uses it: parsed once, and evaluated over as little of the document as
//! each expression needs.

mod evaluate;
mod failure;
mod functions;
mod library;
mod nodes;
mod parse;
mod selection;
mod streaming;
mod syntax;
mod values;

pub(crate) use evaluate::{Subject, Workspace};
pub(crate) use failure::{Cause, Failure};
pub(crate) use nodes::{Content, Head, Mark, NodeId, ROOT, Tree};
pub(crate) use parse::{Parsed, StaticContext, parse};
pub(crate) use selection::{SelectionParser, SelectionPath, StepTest};
pub(crate) use streaming::{
    Accumulator, Fold, Projection, Role, State, extract_folds, needs_only_attributes,
};
pub(crate) use syntax::Expr;

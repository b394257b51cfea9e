//! Compiles the tests of assertions and type alternatives.

use std::sync::Arc;

use super::Faults;
use crate::error::{Limits, SchemaFault};
use crate::schema::{Assertion, Model};
use crate::value::ValueRule;

pub(super) fn compile(model: &mut Model, _limits: &Limits, faults: &mut Faults) {
    for assertion in &model.assertions {
        faults.error(assertion.test.origin, "unsupported", "xs:assert is not supported");
    }
    for element in model.elements.iter().filter(|element| !element.alternatives.is_empty()) {
        faults.error(element.origin, "unsupported", "xs:alternative is not supported");
    }
}

pub(super) fn facet(
    model: &Model,
    assertion: &Assertion,
    _limits: &Limits,
) -> Result<Arc<dyn ValueRule>, SchemaFault> {
    Err(model.fault(assertion.test.origin, "unsupported", "xs:assertion is not supported".into()))
}

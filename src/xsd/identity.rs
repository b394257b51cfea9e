//! Compiles the selectors and fields of identity constraints.

use super::Faults;
use crate::schema::Model;

pub(super) fn compile(model: &mut Model, faults: &mut Faults) {
    for constraint in &model.constraints {
        faults.error(constraint.origin, "unsupported", "xs:unique, xs:key and xs:keyref are not supported");
    }
}

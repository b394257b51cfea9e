//! Compiles the tests of assertions and type alternatives (Structures §3.12, §3.13; Datatypes §4.3.13).

use std::sync::Arc;

use super::{Faults, impossible_names};
use crate::error::{Limits, SchemaFault, Wording};
use crate::pull::{Count, NameTable};
use crate::schema::{Assertion, Model, Tests, TypeTable, XPathSource};
use crate::value::{Fault, Value, ValueRule};
use crate::xpath::{Failure, Projection, Query, Subject, Tree, Workspace};

const CODE: &str = "xpath-valid";

pub(super) fn compile(model: &mut Model, limits: &Limits, faults: &mut Faults) {
    if model.assertions.is_empty() && model.elements.iter().all(|element| element.alternatives.is_empty()) {
        return;
    }
    let names = Arc::make_mut(&mut model.names);
    let mut compile = |test: &XPathSource, has_value| match test.parse(has_value, limits, names) {
        Ok(parsed) => {
            for warning in parsed.warnings {
                faults.warning(test.origin, CODE, format!("in the test {}, {warning}", test.quoted()));
            }
            Some(parsed.expr)
        }
        Err(failure) => {
            match failure.limit() {
                Some(limit) => faults.limit(test.origin, limit, limits),
                None => faults.error(test.origin, CODE, refusal(test, &failure)),
            }
            None
        }
    };
    for element in model.elements.iter_mut().filter(|element| !element.alternatives.is_empty()) {
        let alternatives = element.alternatives.iter();
        let tests: Vec<_> =
            alternatives.map(|alternative| compile(alternative.test.as_ref()?, false)).collect();
        let projection = Projection::of(tests.iter().flatten(), false);
        let tests = tests.into_iter().map(|test| test.map(Query::new)).collect();
        element.type_table = Some(Arc::new(TypeTable { tests, projection }));
    }
    let parsed: Vec<_> = model.assertions.iter().map(|assertion| compile(&assertion.test, true)).collect();
    if let Some(parsed) = parsed.into_iter().collect::<Option<Vec<_>>>() {
        impossible_names::check(model, &parsed, faults);
        model.tests = Tests::new(model, parsed);
    }
}

fn refusal(test: &XPathSource, failure: &Failure) -> String {
    format!("the test {} is not valid: {}", test.quoted(), failure.explain(Wording::default()))
}

/// The rule for an `xs:assertion` facet.
pub(super) fn facet(
    model: &Model,
    assertion: &Assertion,
    limits: &Limits,
) -> Result<Arc<dyn ValueRule>, SchemaFault> {
    let test = &assertion.test;
    // A facet sees no nodes, so the names in it never meet a document's.
    match test.parse(true, limits, &mut NameTable::default()) {
        Ok(parsed) => {
            let demand = format!("it must satisfy {}{}", test.quoted(), assertion.remark());
            Ok(Arc::new(AssertionFacet { test: Query::new(parsed.expr), source: test.text.clone(), demand }))
        }
        Err(failure) => Err(match failure.limit() {
            Some(limit) => {
                SchemaFault { limit: Some(limit), ..model.fault(test.origin, "limit", limits.refusal(limit)) }
            }
            None => model.fault(test.origin, CODE, refusal(test, &failure)),
        }),
    }
}

#[derive(Debug)]
struct AssertionFacet {
    test: Query,
    source: String,
    demand: String,
}

impl ValueRule for AssertionFacet {
    fn source(&self) -> &str {
        &self.source
    }

    fn check(&self, value: &Value, limits: &Limits, shortcuts: Option<&Count>) -> Result<(), Fault> {
        let subject = Subject {
            tree: &Tree::default(),
            value: Some(value),
            folded: &[],
            base_uri: None,
            limits,
            shortcuts,
        };
        let unmet = || Fault::new("cvc-assertions-valid", &*self.demand);
        match Workspace::shared(|workspace| workspace.test(&self.test, &subject)) {
            Ok(true) => Ok(()),
            Ok(false) => Err(unmet()),
            Err(failure) => Err(match failure.limit() {
                Some(limit) => Fault::past_limit(limit, limits),
                None => unmet().with_advice(format!(
                    "the test cannot be evaluated: {}",
                    failure.explain(Wording::default())
                )),
            }),
        }
    }
}

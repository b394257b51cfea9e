//! The compiled tests of assertions and type alternatives, and the plan by which the assertions of
//! one type are checked while its element streams by.

use std::sync::OnceLock;

use super::extent::Extents;
use super::{Assertion, AssertionId, Model, TypeId, XPathSource};
use crate::error::Limits;
use crate::pull::NameTable;
use crate::xpath::{self, Expr, Failure, Fold, Parsed, Projection, Query, StaticContext};

/// Keeping up to so many elements is quicker than folding them.
const FEW_ELEMENTS: u64 = 16;

#[derive(Default)]
pub(crate) struct Tests {
    /// By assertion.
    parsed: Vec<Expr>,
    /// By type: the plan that keeps the whole element, and the one that streams. Each is made at
    /// its first use.
    plans: Vec<[OnceLock<Box<Plan>>; 2]>,
}

pub(crate) struct Plan {
    /// The tests that the start tag decides.
    pub early: Vec<Check>,
    /// The tests for the end tag, which refer to `folds` by index.
    pub late: Vec<Check>,
    /// What `early` and `late` need, apart from their folds.
    pub projection: Projection,
    pub folds: Vec<(AssertionId, Fold)>,
}

pub(crate) struct Check {
    pub assertion: AssertionId,
    pub test: Query,
}

pub(crate) struct TypeTable {
    /// One for each alternative; `None` always holds.
    pub tests: Vec<Option<Query>>,
    pub projection: Projection,
}

impl Tests {
    /// `parsed` has one test for each assertion of `model`.
    pub fn new(model: &Model, parsed: Vec<Expr>) -> Self {
        let types = if parsed.is_empty() { 0 } else { model.types.len() };
        Self { parsed, plans: std::iter::repeat_with(Default::default).take(types).collect() }
    }
}

impl Model {
    /// The plan for an element of this type, if the type has assertions.
    #[inline]
    pub fn plan(&self, id: TypeId, streams: bool) -> Option<&Plan> {
        let assertions = &self[id].complex().filter(|complex| !complex.assertions.is_empty())?.assertions;
        let plan = &self.tests.plans[id.0 as usize][usize::from(streams)];
        Some(plan.get_or_init(|| Box::new(self.make_plan(id, assertions, streams))))
    }

    #[cold]
    fn make_plan(&self, id: TypeId, assertions: &[AssertionId], streams: bool) -> Plan {
        let check = |&assertion: &AssertionId| Check {
            assertion,
            test: Query::new(self.tests.parsed[assertion.0 as usize].clone()),
        };
        let checks = assertions.iter().map(check);
        if !streams {
            return Plan {
                early: Vec::new(),
                late: checks.collect(),
                projection: Projection::everything(),
                folds: Vec::new(),
            };
        }
        let (early, mut late): (Vec<_>, Vec<_>) =
            checks.partition(|check| xpath::needs_only_attributes(check.test.written()));
        let (mut folds, mut owners) = (Vec::new(), Vec::new());
        let extents = Extents::declared(self);
        for check in &mut late {
            let mut test = check.test.written().clone();
            xpath::extract_folds(&mut test, &mut folds, &mut |kept| extents.of(id, kept) <= FEW_ELEMENTS);
            check.test = Query::new(test);
            owners.resize(folds.len(), check.assertion);
        }
        let projection = self.projection(id, early.iter().chain(&late));
        Plan { early, late, projection, folds: owners.into_iter().zip(folds).collect() }
    }

    /// What `checks` can reach in an element of this type.
    pub fn projection<'c>(&self, id: TypeId, checks: impl IntoIterator<Item = &'c Check>) -> Projection {
        Projection::of(checks.into_iter().map(|check| check.test.written()), self.datatype(id).is_some())
    }
}

impl XPathSource {
    pub fn parse(&self, has_value: bool, limits: &Limits, names: &mut NameTable) -> Result<Parsed, Failure> {
        let (namespaces, default_namespace, base_uri) =
            (&*self.namespaces, &*self.default_namespace, &*self.base_uri);
        xpath::parse(
            &self.text,
            &StaticContext { namespaces, default_namespace, base_uri, has_value, limits },
            names,
        )
    }

    /// The expression for a message: quoted, on one line.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", one_line(&self.text))
    }
}

impl Assertion {
    /// The end of a message about a failure: the author's own words, if there are any.
    pub fn remark(&self) -> String {
        let message = self.message.as_deref().map(one_line).filter(|message| !message.is_empty());
        message.map_or_else(String::new, |message| format!(": {message}"))
    }
}

/// Text from a schema with its white space collapsed, cut if it is very long.
fn one_line(text: &str) -> String {
    const LONGEST: usize = 400;
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let mut line = words.collect::<Vec<_>>().join(" ");
    if let Some((end, _)) = line.char_indices().nth(LONGEST) {
        line.replace_range(end.., "…");
    }
    line
}

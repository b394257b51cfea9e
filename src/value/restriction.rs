//! Deriving a datatype by facets, with the constraints on facets of Part 2 §4.3.

use std::cmp::Ordering;
use std::sync::Arc;

use super::FacetKind::{
    self, ExplicitTimezone, FractionDigits, Length, MaxExclusive, MaxInclusive, MaxLength, MinExclusive,
    MinInclusive, MinLength, TotalDigits,
};
use super::facet::{Enumeration, Facet, Facets, Setting};
use super::fault::Cause;
use super::lexical::BorrowedData;
use super::pattern::{Pattern, SyntaxError};
use super::{Builtin, Context, Datatype, Fault, Number, Scratch, ValueRule, Variety, WhiteSpace, XsdVersion};
use crate::error::{Limit, Limits, Wording, quote};
use crate::pull::NamespaceBinding;
use crate::pull::chars::trim;

/// Something wrong with a facet.
#[derive(Clone, Debug)]
pub(crate) struct Defect {
    pub code: &'static str,
    pub message: String,
    pub origin: u64,
    /// The meaning is clear all the same, and the datatype follows it.
    pub forgivable: bool,
    pub limit: Option<Limit>,
}

/// Two facets, the orders in which they contradict each other, and the rule that says so.
type Contradiction = (FacetKind, FacetKind, fn(Ordering) -> bool, &'static str);

const CONTRADICTIONS: [Contradiction; 8] = [
    (MinLength, MaxLength, Ordering::is_gt, "minLength-less-than-equal-to-maxLength"),
    (MinLength, Length, Ordering::is_gt, "length-minLength-maxLength"),
    (Length, MaxLength, Ordering::is_gt, "length-minLength-maxLength"),
    (FractionDigits, TotalDigits, Ordering::is_gt, "fractionDigits-totalDigits"),
    (MinInclusive, MaxInclusive, Ordering::is_gt, "minInclusive-less-than-equal-to-maxInclusive"),
    (MinExclusive, MaxExclusive, Ordering::is_gt, "minExclusive-less-than-equal-to-maxExclusive"),
    (MinExclusive, MaxInclusive, Ordering::is_ge, "minExclusive-less-than-maxInclusive"),
    (MinInclusive, MaxExclusive, Ordering::is_ge, "minInclusive-less-than-maxExclusive"),
];

/// Collects the facets of one `xs:restriction`.
pub(crate) struct Restriction<'r> {
    base: Arc<Datatype>,
    version: XsdVersion,
    limits: &'r Limits,
    own: Vec<Arc<Facet>>,
    /// What is inherited, and the rules added here.
    facets: Facets,
    pattern: Option<Pattern>,
    enumeration: Option<Enumeration>,
    defects: Vec<Defect>,
    scratch: Scratch,
}

impl<'r> Restriction<'r> {
    pub fn new(base: &Arc<Datatype>, version: XsdVersion, limits: &'r Limits) -> Self {
        Self {
            base: base.clone(),
            version,
            limits,
            own: Vec::new(),
            facets: base.facets.clone(),
            pattern: None,
            enumeration: None,
            defects: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// Adds a facet as the schema writes it. `origin` comes back in defects and faults.
    pub fn facet(
        &mut self,
        kind: FacetKind,
        value: &str,
        fixed: bool,
        bindings: &[NamespaceBinding],
        origin: u64,
    ) {
        let name = kind.name();
        if !self.applies(kind) {
            let target = match (self.base.variety(), self.base.builtin) {
                (Variety::List, _) => "a list type".to_owned(),
                (Variety::Union, _) => "a union type".to_owned(),
                (_, builtin) => format!("xs:{}", builtin.name()),
            };
            self.reject(
                "cos-applicable-facets",
                format!("the facet {name} does not apply to {target}"),
                origin,
            );
        } else if kind == FacetKind::Pattern {
            self.add_pattern(value, origin);
        } else if kind == FacetKind::Enumeration {
            self.add_value(value, bindings, origin);
        } else if let Some(first) = self.own.iter().find(|facet| facet.kind == kind) {
            let forgivable = *first.text == *trim(value);
            let message = format!("{name} is given twice in one restriction");
            self.defects.push(Defect {
                code: "src-single-facet-value",
                message,
                origin,
                forgivable,
                limit: None,
            });
        } else {
            match self.setting(kind, trim(value)) {
                Ok(setting) => {
                    let text = trim(value).into();
                    self.own.push(Arc::new(Facet { kind, setting, text, fixed, origin: Some(origin) }));
                }
                Err(fault) => {
                    let (code, message) = (fault.code(), fault.message(name, value, Wording::default()));
                    self.defects.push(Defect {
                        code,
                        message,
                        origin,
                        forgivable: false,
                        limit: fault.limit(),
                    });
                }
            }
        }
    }

    pub fn rule(&mut self, rule: Arc<dyn ValueRule>, origin: u64) {
        self.facets.rules.push((rule, origin));
    }

    /// The datatype, which leaves out the facets that could not be read, and all that is wrong.
    pub fn finish(mut self) -> (Arc<Datatype>, Vec<Defect>) {
        let own = std::mem::take(&mut self.own);
        for facet in &own {
            // A facet that loosens its base does not replace it, so that both hold.
            match self.conflict_with_base(facet) {
                Some(message) => self.report(facet.kind.restriction_code(), message, facet),
                None => self.facets.single.retain(|inherited| inherited.kind != facet.kind),
            }
        }
        self.facets.single.splice(..0, own.iter().cloned());
        self.check_combination(&own);
        self.facets.patterns.extend(self.pattern.map(Arc::new));
        self.facets.enumeration = self.enumeration.map(Arc::new).or(self.facets.enumeration);
        (self.base.with_facets(self.facets), self.defects)
    }

    fn reject(&mut self, code: &'static str, message: String, origin: u64) {
        self.defects.push(Defect { code, message, origin, forgivable: false, limit: None });
    }

    /// Notes a forgivable defect, unless the facet has one already.
    fn report(&mut self, code: &'static str, message: String, facet: &Facet) {
        let origin = facet.origin.unwrap_or_default();
        if !self.defects.iter().any(|defect| defect.origin == origin) {
            let forgivable = facet.kind != FacetKind::WhiteSpace;
            self.defects.push(Defect { code, message, origin, forgivable, limit: None });
        }
    }

    fn applies(&self, kind: FacetKind) -> bool {
        let lexical = matches!(kind, FacetKind::Pattern | FacetKind::Enumeration);
        let general = lexical || kind == FacetKind::WhiteSpace;
        match (self.base.variety(), self.base.builtin.primitive()) {
            (Variety::Union, _) => lexical,
            (Variety::List, _) => general || kind.is_length(),
            (_, None) => false,
            (_, Some(Builtin::Boolean)) => general && kind != FacetKind::Enumeration,
            (_, Some(Builtin::Decimal)) => {
                general || kind.is_bound() || matches!(kind, TotalDigits | FractionDigits)
            }
            (_, Some(Builtin::Float | Builtin::Double | Builtin::Duration)) => general || kind.is_bound(),
            (_, Some(primitive)) if primitive.moment_kind().is_some() => {
                general || kind.is_bound() || kind == ExplicitTimezone
            }
            _ => general || kind.is_length(),
        }
    }

    fn setting(&self, kind: FacetKind, text: &str) -> Result<Setting, Fault> {
        let refuse = |demand| Fault::new("cvc-datatype-valid", demand);
        match (kind, text) {
            (FacetKind::WhiteSpace, "preserve") => Ok(Setting::WhiteSpace(WhiteSpace::Preserve)),
            (FacetKind::WhiteSpace, "replace") => Ok(Setting::WhiteSpace(WhiteSpace::Replace)),
            (FacetKind::WhiteSpace, "collapse") => Ok(Setting::WhiteSpace(WhiteSpace::Collapse)),
            (FacetKind::WhiteSpace, _) => Err(refuse("it must be preserve, replace or collapse")),
            (ExplicitTimezone, "required") => Ok(Setting::Timezone(Some(true))),
            (ExplicitTimezone, "prohibited") => Ok(Setting::Timezone(Some(false))),
            (ExplicitTimezone, "optional") => Ok(Setting::Timezone(None)),
            (ExplicitTimezone, _) => Err(refuse("it must be required, prohibited or optional")),
            _ if kind.is_bound() => match BorrowedData::new(text, self.base.builtin, self.version, &[]) {
                Ok(borrowed) if borrowed.is_past(self.limits) => {
                    Err(Fault::past_limit(Limit::TimeDigits, self.limits))
                }
                Ok(borrowed) => Ok(Setting::Bound(borrowed.into_data())),
                Err(flaw) => Err(Cause::Lexical(self.base.builtin, flaw).into()),
            },
            _ => {
                let least = Number::from(i64::from(kind == TotalDigits));
                match Number::parse(text).filter(|count| *count >= least && !text.contains('.')) {
                    Some(count) => Ok(Setting::Count(count.floor_and_ceiling().0.unsigned_abs())),
                    None if kind == TotalDigits => Err(refuse("it must be a positive integer")),
                    None => Err(refuse("it must be an integer, 0 or more")),
                }
            }
        }
    }

    fn add_pattern(&mut self, source: &str, origin: u64) {
        let pattern = self.pattern.get_or_insert_with(|| Pattern::new(origin, self.limits));
        if let Err(SyntaxError { message, forgivable, limit }) =
            pattern.add(source, self.version, self.limits)
        {
            let code = if limit.is_some() { "limit" } else { "src-pattern-value" };
            let message = format!("the pattern {} cannot be read: {message}", quote(source));
            self.defects.push(Defect { code, message, origin, forgivable, limit });
        }
    }

    fn add_value(&mut self, text: &str, bindings: &[NamespaceBinding], origin: u64) {
        let enumeration =
            self.enumeration.get_or_insert_with(|| Enumeration { origin, ..Enumeration::default() });
        let mut key = Vec::new();
        match self.base.read_key(text, &mut Context::new(&mut self.scratch, bindings, self.limits), &mut key)
        {
            Ok(()) if enumeration.keys.insert(key.into()) => {
                enumeration.spellings.push(self.base.white_space.normalize(text).into());
            }
            Ok(()) => {}
            Err(fault) => {
                let message = fault.message("the enumeration value", text, Wording::default());
                let limit = fault.limit();
                let code = if limit.is_some() { "limit" } else { FacetKind::Enumeration.restriction_code() };
                self.defects.push(Defect { code, message, origin, forgivable: limit.is_none(), limit });
            }
        }
    }

    /// How a facet fails to narrow its base type.
    fn conflict_with_base(&self, facet: &Facet) -> Option<String> {
        let (name, text) = (facet.kind.name(), &facet.text);
        // A bound that repeats the base's need not be a value of the base.
        let repeated = self.base.facets.get(facet.kind).and_then(|old| old.setting.compare(&facet.setting));
        let repeats = repeated == Some(Ordering::Equal);
        for inherited in &self.base.facets.single {
            let (other, limit) = (inherited.kind.name(), &inherited.text);
            let order = facet.setting.compare(&inherited.setting);
            if inherited.kind == facet.kind && order == Some(Ordering::Equal) {
                continue;
            } else if inherited.kind == facet.kind && inherited.fixed {
                return Some(format!("{name} is {text}, but the base type fixes it at {limit}"));
            }
            let narrows = match (&facet.setting, &inherited.setting) {
                (Setting::Bound(_), Setting::Bound(_)) => order.is_some_and(|order| {
                    let leaves_nothing = matches!((facet.kind, inherited.kind), (MaxExclusive, MinInclusive));
                    inherited.kind.admits(order) && !(leaves_nothing && order.is_eq())
                }),
                (Setting::Bound(bound), _) => repeats || inherited.admits(bound, self.version),
                _ if inherited.kind != facet.kind => true,
                (_, Setting::WhiteSpace(_)) => order.is_some_and(Ordering::is_ge),
                (_, Setting::Timezone(required)) => required.is_none(),
                _ => order.is_some_and(|order| inherited.kind.admits(order)),
            };
            if !narrows {
                let owner = match inherited.origin {
                    Some(_) => "the base type".to_owned(),
                    None => format!("xs:{}", self.base.builtin.name()),
                };
                return Some(format!("{name} is {text}, which does not fit the {other} of {owner}, {limit}"));
            }
        }
        let (Setting::Bound(bound), false) = (&facet.setting, repeats) else { return None };
        let mut key = Vec::new();
        super::key::push_atom(&BorrowedData::Scalar(bound.clone()), self.base.builtin, &mut key);
        if self.base.facets.enumeration.as_ref().is_some_and(|listed| !listed.keys.contains(&*key)) {
            return Some(format!("{name} is {text}, which is not among the values of the base type"));
        }
        let mismatches =
            |pattern: &Arc<Pattern>| pattern.check(text).is_err_and(|fault| fault.limit().is_none());
        let has_mismatch = self.base.facets.patterns.iter().any(mismatches);
        has_mismatch.then(|| format!("{name} is {text}, which does not match the pattern of the base type"))
    }

    fn check_combination(&mut self, own: &[Arc<Facet>]) {
        let own = |kind| own.iter().find(|facet| facet.kind == kind);
        for (low, high, contradicts, code) in CONTRADICTIONS {
            if let Some(blamed) = own(high).or(own(low))
                && let Some((low, high)) = self.facets.get(low).zip(self.facets.get(high))
                && low.setting.compare(&high.setting).is_some_and(contradicts)
            {
                let describe = |facet: &Facet| format!("{} {}", facet.kind.name(), facet.text);
                self.report(code, format!("{} contradicts {}", describe(low), describe(high)), blamed);
            }
        }
        for (first, second, code) in [
            (MinInclusive, MinExclusive, "minInclusive-minExclusive"),
            (MaxInclusive, MaxExclusive, "maxInclusive-maxExclusive"),
        ] {
            if let Some((_, blamed)) = own(first).zip(own(second)) {
                self.report(
                    code,
                    format!("one restriction cannot have both {} and {}", first.name(), second.name()),
                    blamed,
                );
            }
        }
        // Beside a length, these may only repeat what a base type said.
        for facet in [MinLength, MaxLength].into_iter().filter_map(own) {
            let inherited =
                self.base.facets.get(facet.kind).and_then(|old| old.setting.compare(&facet.setting));
            if self.facets.get(Length).is_some() && inherited != Some(Ordering::Equal) {
                let message = format!("a type cannot have both length and {}", facet.kind.name());
                self.report("length-minLength-maxLength", message, facet);
            }
        }
    }
}

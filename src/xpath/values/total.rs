//! `sum`, `avg`, `min` and `max`, one value at a time (Functions and Operators §15.4).

use super::arithmetic::calculate;
use super::atomic::Atomic;
use super::compare::compare_values;
use super::durations::has_unit;
use super::long::DigitLimit;
use crate::value::Builtin;
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::Aggregate;
use crate::xpath::syntax::{Operator, Relation};

#[derive(Clone, Debug, Default)]
pub(in crate::xpath) struct Total {
    value: Option<Atomic<'static>>,
    count: u64,
}

impl Total {
    /// Takes in one more value, which is not untyped.
    #[inline]
    pub fn add(&mut self, aggregate: Aggregate, value: &Atomic, limit: DigitLimit) -> Outcome<()> {
        self.count += 1;
        match (aggregate, &mut self.value) {
            (Aggregate::Min, _) => self.keep_best(Relation::Less, value)?,
            (Aggregate::Max, _) => self.keep_best(Relation::Greater, value)?,
            _ if !value.is_numeric() && !has_unit(value) => return Err(cannot_add(value)),
            (_, Some(sum)) => *sum = calculate(Operator::Add, sum, value, limit)?,
            (_, None) => self.value = Some(value.borrowed().into_owned()),
        }
        Ok(())
    }

    /// The result has the type that all the values promote to, and NaN beats everything.
    fn keep_best(&mut self, beats: Relation, value: &Atomic) -> Outcome<()> {
        let best = self.value.get_or_insert_with(|| value.borrowed().into_owned());
        let has = |kind| best.kind == kind || value.kind == kind;
        let (is_double, is_float) = (has(Builtin::Double), has(Builtin::Float));
        let is_string = has(Builtin::AnyUri) && best.kind != value.kind;
        if compare_values(beats, value, best)? || value.is_nan() {
            *best = value.borrowed().into_owned();
        }
        match (is_double, is_float) {
            (true, _) => *best = Atomic::double(best.to_double().unwrap_or(f64::NAN)),
            (_, true) => *best = Atomic::float(best.to_float().unwrap_or(f32::NAN)),
            _ if is_string => best.kind = Builtin::String,
            _ => {}
        }
        Ok(())
    }

    /// The sum, least or greatest so far.
    #[inline]
    pub fn so_far(&self) -> Option<&Atomic<'static>> {
        self.value.as_ref()
    }

    /// Takes in `count` more values, which a shortcut has found to bring it to `value`.
    #[inline]
    pub fn advance(&mut self, value: Atomic<'static>, count: u64) {
        self.value = Some(value);
        self.count += count;
    }

    /// The result, unless there were no values.
    #[inline]
    pub fn finish(&self, aggregate: Aggregate, limit: DigitLimit) -> Outcome<Option<Atomic<'_>>> {
        Ok(match &self.value {
            Some(sum) if aggregate == Aggregate::Avg => {
                Some(calculate(Operator::Divide, sum, &Atomic::integer(self.count), limit)?)
            }
            value => value.as_ref().map(Atomic::borrowed),
        })
    }
}

#[cold]
fn cannot_add(value: &Atomic) -> Failure {
    Failure::new("FORG0006", format!("values of {} cannot be added up", value.type_name()))
}

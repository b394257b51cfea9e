//! Functions on numbers (§6.4, §14.4).

use rust_decimal::{Decimal, RoundingStrategy};

use super::arguments::{required, wrong_type};
use crate::value::Builtin;
use crate::xpath::evaluate::{Evaluator, Focus};
use crate::xpath::failure::Outcome;
use crate::xpath::library::OnNumbers;
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, Data, Precision, negate, overflow};

impl<'a> Evaluator<'a, '_> {
    #[inline(never)]
    pub(super) fn on_numbers(
        &mut self,
        function: OnNumbers,
        arguments: &'a [Expr],
        focus: &Focus,
    ) -> Outcome<Option<Atomic<'a>>> {
        if function == OnNumbers::Number {
            return match self
                .atomic(&arguments[0], focus)?
                .map(|value| self.caster().cast(value, Builtin::Double))
            {
                Some(Ok(number)) => Ok(Some(number)),
                Some(Err(failure)) if failure.limit().is_some() => Err(failure),
                _ => Ok(Some(Atomic::double(f64::NAN))),
            };
        }
        let Some(value) = self.typed(&arguments[0], Builtin::Double, focus)? else { return Ok(None) };
        let places = match arguments.get(1) {
            Some(places) => required(self.integer(places, focus)?)?.clamp(-1_100, 1_100) as i32,
            None => 0,
        };
        let kind = if value.is_integer() { Builtin::Integer } else { value.kind };
        let data = match &value.data {
            Data::Decimal(number, precision) if function == OnNumbers::Abs => {
                Data::Decimal(number.abs(), *precision)
            }
            Data::Decimal(number, _) => Data::Decimal(
                round_decimal(function, *number, places).ok_or_else(overflow)?,
                Precision::Exact,
            ),
            Data::Big(number) if function == OnNumbers::Abs && number.to_f64().is_sign_negative() => {
                negate(&value)?.data
            }
            Data::Big(_) if function == OnNumbers::Abs || (value.is_integer() && places >= 0) => value.data,
            Data::Big(_) => return Err(overflow()),
            Data::Float(number) => Data::Float(on_double(function, (*number).into(), places) as f32),
            Data::Double(number) => Data::Double(on_double(function, *number, places)),
            _ => return Err(wrong_type(&value, "a number")),
        };
        Ok(Some(Atomic { kind, data }))
    }
}

fn round_decimal(function: OnNumbers, number: Decimal, places: i32) -> Option<Decimal> {
    let strategy = match function {
        OnNumbers::Ceiling => RoundingStrategy::ToPositiveInfinity,
        OnNumbers::Floor => RoundingStrategy::ToNegativeInfinity,
        OnNumbers::Round if number.is_sign_negative() => RoundingStrategy::MidpointTowardZero,
        OnNumbers::Round => RoundingStrategy::MidpointAwayFromZero,
        _ => RoundingStrategy::MidpointNearestEven,
    };
    if let Ok(places) = u32::try_from(places) {
        return Some(number.round_dp_with_strategy(places, strategy).normalize());
    }
    let Some(unit) = 10_i128.checked_pow(places.unsigned_abs() + number.scale()) else {
        return Some(Decimal::ZERO);
    };
    let (units, rest) = (number.mantissa().div_euclid(unit), number.mantissa().rem_euclid(unit));
    let units = units + i128::from(rest > unit / 2 || (rest == unit / 2 && units % 2 != 0));
    Decimal::try_from_i128_with_scale(units * 10_i128.pow(places.unsigned_abs()), 0).ok()
}

/// `fn:round`: a half goes toward positive infinity.
pub(super) fn round(number: f64) -> f64 {
    let floor = number.floor();
    if number - floor >= 0.5 { floor + 1.0 } else { floor }.copysign(number)
}

fn on_double(function: OnNumbers, number: f64, places: i32) -> f64 {
    match (function, usize::try_from(places)) {
        (OnNumbers::Ceiling, _) => number.ceil(),
        (OnNumbers::Floor, _) => number.floor(),
        (OnNumbers::Round, _) => round(number),
        (OnNumbers::Abs | OnNumbers::Number, _) => number.abs(),
        _ if !number.is_finite() => number,
        // Formatting rounds the exact binary value, half to even.
        (_, Ok(places)) => format!("{number:.places$}").parse().unwrap_or(number),
        (_, Err(_)) => match 10_f64.powi(-places) {
            f64::INFINITY => 0_f64.copysign(number),
            unit => (number / unit).round_ties_even() * unit,
        },
    }
}

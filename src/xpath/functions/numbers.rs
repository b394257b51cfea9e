//! Functions on numbers (§6.4, §14.4).

use super::arguments::{required, wrong_type};
use crate::value::Builtin;
use crate::xpath::evaluate::{Evaluator, Focus};
use crate::xpath::failure::Outcome;
use crate::xpath::library::OnNumbers;
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, Data, Rounding, negate, round};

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
        if !value.is_numeric() {
            return Err(wrong_type(&value, "a number"));
        }
        self.spend(value.weight())?;
        let places = match arguments.get(1) {
            Some(places) => required(self.integer(places, focus)?)?,
            None => 0,
        };
        let rounding = match function {
            OnNumbers::Abs | OnNumbers::Number => return absolute(value).map(Some),
            OnNumbers::Ceiling => Rounding::Ceiling,
            OnNumbers::Floor => Rounding::Floor,
            OnNumbers::Round => Rounding::HalfUp,
            OnNumbers::RoundHalfToEven => Rounding::HalfToEven,
        };
        round(&value, places, rounding, self.digit_limit()).map(Some)
    }
}

fn absolute(value: Atomic<'_>) -> Outcome<Atomic<'_>> {
    let is_negative = match &value.data {
        Data::Decimal(number, _) => number.is_sign_negative(),
        Data::Long(number) => number.is_negative(),
        _ => value.to_double().is_some_and(f64::is_sign_negative),
    };
    if is_negative { negate(&value) } else { Ok(Atomic { kind: value.numeric_kind(), ..value }) }
}

//! Casting (Functions and Operators §17).

use super::atomic::{Atomic, Data, UNTYPED, type_name};
use super::short::Short;
use crate::error::Limits;
use crate::pull::{Duration, MomentKind};
use crate::value::{Builtin, Context, Datatype, Number, Scratch, XsdVersion};
use crate::xpath::failure::{Failure, Outcome};

pub(in crate::xpath) struct Caster<'c> {
    pub scratch: &'c mut Scratch,
    pub limits: &'c Limits,
}

impl Caster<'_> {
    pub fn cast<'a>(&mut self, value: Atomic<'a>, target: Builtin) -> Outcome<Atomic<'a>> {
        if value.kind == target {
            return Ok(value);
        }
        if matches!(target, UNTYPED | Builtin::String) {
            return Ok(Atomic::text(target, value.into_text()));
        }
        let primitive = target.primitive().unwrap_or(target);
        let converted = match (&value.data, primitive) {
            (_, Builtin::String) => return self.parse(&value.into_text(), target),
            (_, Builtin::QName) => None,
            (Data::Text(text), _) if value.kind != Builtin::AnyUri => return self.parse(text, target),
            (Data::Boolean(truth), Builtin::Decimal | Builtin::Float | Builtin::Double) => {
                return self.cast(Atomic::integer(u8::from(*truth)), target);
            }
            (_, Builtin::Boolean) if value.is_numeric() => Some(Atomic::boolean(value.truth()?)),
            (_, Builtin::Float) => value.to_float().map(Atomic::float),
            (_, Builtin::Double) => value.to_double().map(Atomic::double),
            (_, Builtin::Decimal) if value.is_numeric() => {
                Some(to_decimal(&value, target != Builtin::Decimal)?)
            }
            (Data::Duration(duration), Builtin::Duration) => {
                let (months, seconds) = (duration.months, duration.seconds.clone());
                let kept = match target {
                    Builtin::YearMonthDuration => Duration { months, ..Duration::default() },
                    Builtin::DayTimeDuration => Duration { months: 0, seconds },
                    _ => Duration { months, seconds },
                };
                Some(Atomic::duration(target, kept))
            }
            (Data::Moment(moment), _) => primitive
                .moment_kind()
                .filter(|&kind| match moment.kind() {
                    MomentKind::DateTime => true,
                    MomentKind::Date => kind != MomentKind::Time,
                    _ => false,
                })
                .map(|kind| Atomic::moment(primitive, moment.converted(kind))),
            (Data::Binary(bytes), Builtin::HexBinary | Builtin::Base64Binary) => {
                Some(Atomic { kind: target, data: Data::Binary(bytes.clone()) })
            }
            _ => None,
        };
        match converted {
            Some(converted) if converted.kind == target => Ok(converted),
            // The target has facets.
            Some(converted) => self.parse(&converted.into_text(), target),
            None => Err(Failure::mismatch(format!(
                "an {} cannot be cast to {}",
                value.type_name(),
                type_name(target)
            ))),
        }
    }

    /// Casts a value that has no type, and leaves any other alone.
    #[inline]
    pub fn untyped_to<'a>(&mut self, value: Atomic<'a>, target: Builtin) -> Outcome<Atomic<'a>> {
        if value.is_untyped() { self.cast(value, target) } else { Ok(value) }
    }

    fn parse(&mut self, text: &str, target: Builtin) -> Outcome<Atomic<'static>> {
        let is_plain = target == Builtin::Decimal || (target == Builtin::Integer && !text.contains('.'));
        if is_plain
            && self.scratch.takes_shortcuts()
            && let Some(number) = Short::parse(text.as_bytes())
        {
            return Ok(Atomic::exact(target, number.into()));
        }
        let invalid = || Failure::about("FORG0001", text, format!("is not an {}", type_name(target)));
        let mut context = Context::new(self.scratch, &[], self.limits);
        let value = Datatype::builtin(target, XsdVersion::V1_1).parse(text, &mut context);
        let value = value.map_err(|fault| Failure::from_fault(&fault, invalid))?;
        value.atoms().first().map(|atom| Atomic::from_atom(atom).into_owned()).ok_or_else(invalid)
    }
}

/// The shortest decimal that reads back as `value`, unless that is NaN or infinite.
pub(super) fn decimal_from_double(value: f64) -> Option<Number> {
    Number::parse(&value.to_string())
}

/// A number as an `xs:decimal`, or cut to an `xs:integer`.
fn to_decimal(value: &Atomic, is_whole: bool) -> Outcome<Atomic<'static>> {
    let kind = if is_whole { Builtin::Integer } else { Builtin::Decimal };
    let not_finite =
        || Failure::new("FOCA0002", format!("NaN and INF cannot be cast to {}", type_name(kind)));
    let digits = match &value.data {
        Data::Decimal(value, _) if is_whole => return Ok(Atomic::exact(kind, value.trunc().normalize())),
        Data::Decimal(value, precision) => {
            return Ok(Atomic { kind, data: Data::Decimal(*value, *precision) });
        }
        Data::Long(number) => number.to_string(),
        Data::Float(value) if value.is_finite() && is_whole => format!("{:.0}", value.trunc()),
        Data::Double(value) if value.is_finite() && is_whole => format!("{:.0}", value.trunc()),
        Data::Float(value) if value.is_finite() => value.to_string(),
        Data::Double(value) if value.is_finite() => value.to_string(),
        _ => return Err(not_finite()),
    };
    let digits = digits.split_once('.').filter(|_| is_whole).map_or(&*digits, |(whole, _)| whole);
    Ok(Atomic::from_number(kind, &Number::parse(digits).ok_or_else(not_finite)?))
}

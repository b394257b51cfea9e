//! A shortcut for dates, and dates with times, that have a year of four digits and whole seconds.

use std::cmp::Ordering;

use super::atomic::Atomic;
use super::compare::IMPLICIT_TIMEZONE;
use crate::pull::{Fraction, Moment, MomentKind};
use crate::value::Builtin;

#[derive(Clone, Copy, Debug)]
pub(in crate::xpath) struct ShortMoment {
    /// The century, year, month, day, hour, minute and second, from the second highest byte down.
    parts: u64,
    timezone: Option<i16>,
    has_time: bool,
}

/// The bits of the parts that hold the time.
const TIME: u64 = 0xff_ffff;

#[inline(always)]
fn two_digits(tens: u8, ones: u8) -> u8 {
    (tens & 0xf) * 10 + (ones & 0xf)
}

impl ShortMoment {
    pub fn of(kind: Builtin, moment: &Moment) -> Option<Self> {
        let &Moment { year, month, day, hour, minute, second, timezone, .. } = moment;
        let is_short = matches!(kind, Builtin::Date | Builtin::DateTime)
            && (0..10_000).contains(&year)
            && moment.fraction == Fraction::default();
        let parts = [0, (year / 100) as u8, (year % 100) as u8, month, day, hour, minute, second];
        is_short.then(|| Self {
            parts: u64::from_be_bytes(parts),
            timezone,
            has_time: kind == Builtin::DateTime,
        })
    }

    /// Reads what is known to be a valid `xs:date` or `xs:dateTime`, if it has no white space.
    #[inline]
    pub fn parse(kind: Builtin, text: &str) -> Option<Self> {
        let (&[c1 @ b'0'..=b'9', c2, y1, y2, b'-', m1, m2, _, d1, d2], rest) =
            text.as_bytes().split_first_chunk()?
        else {
            return None;
        };
        let ([hour, minute, second], rest) = match *rest {
            [b'T', h1, h2, _, m1, m2, _, s1, s2, ref rest @ ..] => {
                ([two_digits(h1, h2), two_digits(m1, m2), two_digits(s1, s2)], rest)
            }
            _ => ([0; 3], rest),
        };
        let timezone = match *rest {
            // That is the start of the next day.
            _ if hour == 24 => return None,
            [] => None,
            [b'Z'] => Some(0),
            [sign @ (b'+' | b'-'), h1, h2, _, m1, m2] => {
                let distance = i16::from(two_digits(h1, h2)) * 60 + i16::from(two_digits(m1, m2));
                Some(if sign == b'-' { -distance } else { distance })
            }
            _ => return None,
        };
        let [century, year, month, day] =
            [two_digits(c1, c2), two_digits(y1, y2), two_digits(m1, m2), two_digits(d1, d2)];
        let parts = u64::from_be_bytes([0, century, year, month, day, hour, minute, second]);
        Some(Self { parts, timezone, has_time: kind == Builtin::DateTime })
    }

    #[inline]
    pub fn date(self) -> Self {
        Self { parts: self.parts & !TIME, has_time: false, ..self }
    }

    /// The order, if both are of one type and in one time zone.
    #[inline]
    pub fn compare(self, other: Self) -> Option<Ordering> {
        let frame = |moment: Self| (moment.has_time, moment.timezone.unwrap_or(IMPLICIT_TIMEZONE));
        (frame(self) == frame(other)).then(|| self.parts.cmp(&other.parts))
    }
}

impl From<ShortMoment> for Atomic<'_> {
    fn from(ShortMoment { parts, timezone, has_time }: ShortMoment) -> Self {
        let [_, century, year, month, day, hour, minute, second] = parts.to_be_bytes();
        let (year, fraction) = (i64::from(century) * 100 + i64::from(year), Fraction::default());
        let (builtin, kind) = if has_time {
            (Builtin::DateTime, MomentKind::DateTime)
        } else {
            (Builtin::Date, MomentKind::Date)
        };
        Self::moment(builtin, Moment { kind, year, month, day, hour, minute, second, fraction, timezone })
    }
}

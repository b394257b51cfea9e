//! The lexical forms of moments and durations.

use std::str::FromStr;

use super::calendar::{DAY, FURTHEST_ZONE, LONGEST_DURATION, days_in_month};
use super::lexical::Flaw;
use super::{Builtin, XsdVersion};
use crate::error::{Error, ErrorKind, quote};
use crate::pull::{Duration, Fraction, Moment, MomentKind, Seconds};

/// A longer year is read as a stand-in with the same sign and the same last digits, which has the
/// same leap days and the same order to every year of up to this length.
const LONGEST_YEAR: usize = 18;

struct Cursor<'t>(&'t [u8]);

impl<'t> Cursor<'t> {
    fn eat(&mut self, byte: u8) -> bool {
        let found = self.0.first() == Some(&byte);
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn expect(&mut self, byte: u8) -> Result<(), Flaw> {
        if self.eat(byte) { Ok(()) } else { Err(Flaw::Malformed) }
    }

    /// One digit or more.
    fn digits(&mut self) -> Result<&'t [u8], Flaw> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.iter().take_while(|byte| byte.is_ascii_digit()).count());
        if digits.is_empty() { Err(Flaw::Malformed) } else { Ok(digits) }
    }

    fn two_digits(&mut self) -> Result<u8, Flaw> {
        match self.digits()? {
            [tens, ones] => Ok((tens - b'0') * 10 + (ones - b'0')),
            _ => Err(Flaw::Malformed),
        }
    }

    fn two_digits_after(&mut self, separator: u8) -> Result<u8, Flaw> {
        self.expect(separator)?;
        self.two_digits()
    }

    fn fraction(&mut self) -> Result<Option<Fraction>, Flaw> {
        self.eat(b'.').then(|| self.digits().map(Fraction::from_ascii)).transpose()
    }

    fn timezone(&mut self) -> Result<Option<i16>, Flaw> {
        if self.0.is_empty() || self.eat(b'Z') {
            return Ok(None);
        }
        let behind = self.0.starts_with(b"-");
        let hours = self.two_digits_after(if behind { b'-' } else { b'+' })?;
        let minutes = self.two_digits_after(b':')?;
        let distance = i16::from(hours) * 60 + i16::from(minutes);
        if minutes > 59 || distance > FURTHEST_ZONE {
            return Err(Flaw::Impossible("a time zone lies between -14:00 and +14:00"));
        }
        Ok(Some(if behind { -distance } else { distance }))
    }
}

fn saturating_value(digits: &[u8]) -> i128 {
    digits.iter().fold(0, |sum: i128, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into()))
}

pub(super) fn parse_moment(text: &str, kind: MomentKind, version: XsdVersion) -> Result<Moment, Flaw> {
    let mut cursor = Cursor(text.as_bytes());
    let mut moment = Moment::blank(kind);
    if kind.has_year() {
        let sign = if cursor.eat(b'-') { -1 } else { 1 };
        let digits = cursor.digits()?;
        if digits.len() < 4 || (digits.len() > 4 && digits[0] == b'0') {
            return Err(Flaw::Malformed);
        }
        let (first, last) = digits.split_at(digits.len().saturating_sub(LONGEST_YEAR));
        let first = saturating_value(first).min(2) as i64;
        moment.year = sign * last.iter().fold(first, |sum, digit| sum * 10 + i64::from(digit - b'0'));
    } else if kind != MomentKind::Time {
        cursor.expect(b'-')?;
    }
    if kind.has_month() {
        moment.month = cursor.two_digits_after(b'-')?;
    } else if kind == MomentKind::GDay {
        cursor.expect(b'-')?;
    }
    if kind.has_day() {
        moment.day = cursor.two_digits_after(b'-')?;
    }
    if kind == MomentKind::DateTime {
        cursor.expect(b'T')?;
    }
    if kind.has_time() {
        moment.hour = cursor.two_digits()?;
        moment.minute = cursor.two_digits_after(b':')?;
        moment.second = cursor.two_digits_after(b':')?;
        moment.fraction = cursor.fraction()?.unwrap_or_default();
    }
    moment.timezone = cursor.timezone()?.or(text.ends_with('Z').then_some(0));
    if !cursor.0.is_empty() {
        return Err(Flaw::Malformed);
    }
    if moment.year == 0 && version == XsdVersion::V1_0 {
        return Err(Flaw::Impossible("XSD 1.0 has no year 0000"));
    }
    check_parts(&moment)?;
    if moment.hour == 24 { moment.plus(&Duration::default()).ok_or(Flaw::Malformed) } else { Ok(moment) }
}

fn check_parts(moment: &Moment) -> Result<(), Flaw> {
    let ends_day = (moment.hour, moment.minute, moment.second) == (24, 0, 0) && moment.fraction.is_zero();
    let days = days_in_month(moment.year, moment.month);
    Err(Flaw::Impossible(match days {
        _ if !(1..=12).contains(&moment.month) => "months run from 01 to 12",
        _ if !(1..=31).contains(&moment.day) => "days run from 01 to 31",
        28 if moment.day > days => "February has only 28 days in that year",
        29 if moment.day > days => "February has at most 29 days",
        30 if moment.day > days => "that month has only 30 days",
        _ if moment.hour > 23 && !ends_day => "hours run from 00 to 23",
        _ if moment.minute > 59 => "minutes run from 00 to 59",
        _ if moment.second > 59 => "seconds run from 00 to 59",
        _ => return Ok(()),
    }))
}

/// Reads a lexical form of any of the eight kinds, by the rules of XSD 1.1.
impl FromStr for Moment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let moment = MomentKind::ALL.iter().find_map(|&kind| parse_moment(text, kind, XsdVersion::V1_1).ok());
        let moment = moment.filter(|moment| moment.year.unsigned_abs() < 10_u64.pow(LONGEST_YEAR as u32));
        moment.ok_or_else(|| Error::new(ErrorKind::Usage, format!("{} is not a date or time", quote(text))))
    }
}

pub(super) fn parse_duration(text: &str, builtin: Builtin) -> Result<Duration, Flaw> {
    /// Each unit in order: whether it follows the `T`, its letter, its months and its seconds.
    const UNITS: [(bool, u8, i128, i128); 6] = [
        (false, b'Y', 12, 0),
        (false, b'M', 1, 0),
        (false, b'D', 0, DAY),
        (true, b'H', 0, 3600),
        (true, b'M', 0, 60),
        (true, b'S', 0, 1),
    ];
    let mut units = match builtin {
        Builtin::YearMonthDuration => UNITS[..2].iter(),
        Builtin::DayTimeDuration => UNITS[2..].iter(),
        _ => UNITS.iter(),
    };
    let mut cursor = Cursor(text.as_bytes());
    let negative = cursor.eat(b'-');
    cursor.expect(b'P')?;
    let (mut months, mut seconds, mut in_time) = (0_i128, Seconds::default(), false);
    loop {
        in_time = in_time || cursor.eat(b'T');
        let (count, fraction) = (saturating_value(cursor.digits()?), cursor.fraction()?);
        let unit = units.find(|unit| unit.0 == in_time && cursor.eat(unit.1));
        let &(_, letter, unit_months, unit_seconds) = unit.ok_or(Flaw::Malformed)?;
        if fraction.is_some() && letter != b'S' {
            return Err(Flaw::Impossible("only the seconds may have a fraction"));
        }
        months = months.saturating_add(count.saturating_mul(unit_months));
        seconds.whole = seconds.whole.saturating_add(count.saturating_mul(unit_seconds));
        seconds.fraction = fraction.unwrap_or_default();
        if cursor.0.is_empty() {
            // What is cut short here is still longer than any bound that a schema can set.
            seconds.whole = seconds.whole.min(LONGEST_DURATION - 1);
            let duration = Duration { months: months.min(LONGEST_DURATION - 1), seconds };
            return Ok(if negative { duration.negated() } else { duration });
        }
    }
}

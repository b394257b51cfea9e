//! Order and arithmetic of moments and durations (Part 2, appendices D and E).

use std::cmp::Ordering;

use crate::pull::{Duration, Fraction, Moment, MomentKind, Seconds};

/// In English, from January on.
pub(crate) const MONTH_NAMES: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

pub(super) const DAY: i128 = 86_400;
/// The greatest distance of a time zone from UTC, in minutes.
pub(super) const FURTHEST_ZONE: i16 = 14 * 60;
/// Durations stay below this many months and seconds, so that no sum of them overflows.
pub(super) const LONGEST_DURATION: i128 = 10_i128.pow(30);
const DAYS_IN_400_YEARS: i128 = 146_097;
/// Days from 0000-03-01 to 1970-01-01.
const EPOCH: i128 = 719_468;

#[inline]
pub(crate) fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days from 1970-01-01 to the start of a month, counted from January of year zero.
fn days_before(months: i128) -> i128 {
    // Years that start in March end with their leap day.
    let (cycle, month) = ((months - 2).div_euclid(4800), (months - 2).rem_euclid(4800) as u32);
    let (year, month) = (month / 12, month % 12);
    let days = year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5;
    cycle * DAYS_IN_400_YEARS + i128::from(days) - EPOCH
}

/// The year, month and day so many days after 1970-01-01.
fn date_of(days: i128) -> Option<(i64, u8, u8)> {
    let cycle = (days + EPOCH).div_euclid(DAYS_IN_400_YEARS);
    let day = (days + EPOCH).rem_euclid(DAYS_IN_400_YEARS);
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let year = i64::try_from(cycle * 400 + year + i128::from(month >= 10)).ok()?;
    Some((year, ((month + 2) % 12 + 1) as u8, (day - (153 * month + 2) / 5 + 1) as u8))
}

impl Moment {
    /// The moment of this kind whose parts are all those of the reference date.
    pub(super) fn blank(kind: MomentKind) -> Self {
        let fraction = Fraction::default();
        Self { kind, year: 1972, month: 1, day: 1, hour: 0, minute: 0, second: 0, fraction, timezone: None }
    }

    /// The date and time that a clock shows `local` seconds after it showed 1970-01-01T00:00:00.
    pub(super) fn from_local(local: Seconds, timezone: Option<i16>) -> Option<Self> {
        let (year, month, day) = date_of(local.whole.div_euclid(DAY))?;
        let time = local.whole.rem_euclid(DAY);
        let (hour, minute, second) = ((time / 3600) as u8, (time / 60 % 60) as u8, (time % 60) as u8);
        let (kind, fraction) = (MomentKind::DateTime, local.fraction);
        Some(Self { kind, year, month, day, hour, minute, second, fraction, timezone })
    }

    pub(crate) fn from_unix(seconds: i64) -> Self {
        Self::from_local(i128::from(seconds).into(), Some(0)).unwrap_or(Self::blank(MomentKind::DateTime))
    }

    /// `fn:dateTime`; `None` if the two have different time zones.
    pub(crate) fn joined(date: &Self, time: &Self) -> Option<Self> {
        if date.timezone.zip(time.timezone).is_some_and(|(left, right)| left != right) {
            return None;
        }
        let (year, month, day, timezone) = (date.year, date.month, date.day, date.timezone.or(time.timezone));
        Some(Self { kind: MomentKind::DateTime, year, month, day, timezone, ..time.clone() })
    }

    /// Seconds since 1970 began in UTC, taking `timezone` for the moment's own.
    pub(super) fn instant(&self, timezone: i16) -> Seconds {
        let days =
            days_before(i128::from(self.year) * 12 + i128::from(self.month) - 1) + i128::from(self.day) - 1;
        let minutes = i32::from(self.hour) * 60 + i32::from(self.minute) - i32::from(timezone);
        let whole = days * DAY + i128::from(minutes * 60 + i32::from(self.second));
        Seconds { whole, fraction: self.fraction.clone() }
    }

    /// Without an implicit time zone the order is partial: a moment that lacks one may lie in any.
    pub(crate) fn compare(&self, other: &Self, implicit_timezone: Option<i16>) -> Option<Ordering> {
        if self.kind != other.kind {
            return None;
        }
        let order = |assumed: i16| {
            let instant = |moment: &Self| moment.instant(moment.timezone.unwrap_or(assumed));
            instant(self).cmp(&instant(other))
        };
        if implicit_timezone.is_some() || self.timezone.is_some() == other.timezone.is_some() {
            return Some(order(implicit_timezone.unwrap_or(0)));
        }
        Some(order(FURTHEST_ZONE)).filter(|&east| east == order(-FURTHEST_ZONE))
    }

    /// The moment a duration later; `None` on overflow.
    pub(crate) fn plus(&self, duration: &Duration) -> Option<Self> {
        let months = i128::from(self.year) * 12 + i128::from(self.month) - 1 + duration.months;
        let (year, month) = (months.div_euclid(12).try_into().ok()?, months.rem_euclid(12) as u8 + 1);
        let moved = Self { year, month, day: self.day.min(days_in_month(year, month)), ..self.clone() };
        Some(Self::from_local(moved.instant(0).plus(&duration.seconds), self.timezone)?.converted(self.kind))
    }

    /// The time from `earlier` to this moment.
    pub(crate) fn since(&self, earlier: &Self, implicit_timezone: i16) -> Option<Duration> {
        let instant = |moment: &Self| moment.instant(moment.timezone.unwrap_or(implicit_timezone));
        Duration::checked(0, instant(self).plus(&instant(earlier).negated()))
    }

    /// `fn:adjust-dateTime-to-timezone` and its siblings.
    pub(crate) fn adjusted(&self, timezone: Option<i16>) -> Option<Self> {
        match self.timezone.zip(timezone) {
            Some((old, new)) => {
                Some(Self::from_local(self.instant(old - new), timezone)?.converted(self.kind))
            }
            None => Some(Self { timezone, ..self.clone() }),
        }
    }

    /// The parts that `kind` has.
    pub(crate) fn converted(&self, kind: MomentKind) -> Self {
        let blank = Self::blank(kind);
        let pick = |wanted: bool| if wanted { self } else { &blank };
        let time = pick(kind.has_time()).clone();
        let (year, month, day) =
            (pick(kind.has_year()).year, pick(kind.has_month()).month, pick(kind.has_day()).day);
        Self { kind, year, month, day, timezone: self.timezone, ..time }
    }
}

impl Duration {
    /// `None` if the signs differ or the duration is too long.
    pub(crate) fn checked(months: i128, seconds: Seconds) -> Option<Self> {
        let mixed = months != 0 && months.cmp(&0) == seconds.cmp(&Seconds::default()).reverse();
        let fits = |count| (-LONGEST_DURATION..LONGEST_DURATION).contains(count);
        (!mixed && fits(&months) && fits(&seconds.whole)).then_some(Self { months, seconds })
    }

    /// The order that holds from each of the four starting dates of Part 2 §3.3.6.1, if one does.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.months == other.months {
            return Some(self.seconds.cmp(&other.seconds));
        }
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month)| {
            let end = |duration: &Self| {
                duration.seconds.plus(&(days_before(year * 12 + month - 1 + duration.months) * DAY).into())
            };
            end(self).cmp(&end(other))
        });
        Some(orders[0]).filter(|first| first.is_ne() && orders.iter().all(|order| order == first))
    }
}

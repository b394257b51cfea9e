//! The typed value of a date, a time or a part of one.

use std::fmt;

use super::Fraction;

/// Which of the date and time types a [`Moment`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MomentKind {
    /// `2024-05-31T13:20:00`
    DateTime,
    /// `13:20:00`
    Time,
    /// `2024-05-31`
    Date,
    /// `2024-05`
    GYearMonth,
    /// `2024`
    GYear,
    /// `--05-31`
    GMonthDay,
    /// `---31`
    GDay,
    /// `--05`
    GMonth,
}

impl MomentKind {
    pub(crate) const ALL: [Self; 8] = [
        Self::DateTime,
        Self::Time,
        Self::Date,
        Self::GYearMonth,
        Self::GYear,
        Self::GMonthDay,
        Self::GDay,
        Self::GMonth,
    ];

    pub(crate) fn has_year(self) -> bool {
        matches!(self, Self::DateTime | Self::Date | Self::GYearMonth | Self::GYear)
    }

    pub(crate) fn has_month(self) -> bool {
        !matches!(self, Self::Time | Self::GYear | Self::GDay)
    }

    pub(crate) fn has_day(self) -> bool {
        matches!(self, Self::DateTime | Self::Date | Self::GMonthDay | Self::GDay)
    }

    pub(crate) fn has_time(self) -> bool {
        matches!(self, Self::DateTime | Self::Time)
    }
}

/// A date, a time, both, or a part of a date, with or without a time zone. `==` compares the
/// parts as written, so one instant in two time zones is two moments.
///
/// ```
/// use xcheck_stream::Moment;
///
/// let moment: Moment = "2024-05-31+02:00".parse()?;
/// assert_eq!((moment.day(), moment.hour(), moment.timezone()), (Some(31), None, Some(120)));
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    pub(crate) kind: MomentKind,
    // The parts that the kind lacks are those of 1972-01-01T00:00:00: a leap year, a long month.
    pub(crate) year: i64,
    pub(crate) month: u8,
    pub(crate) day: u8,
    pub(crate) hour: u8,
    pub(crate) minute: u8,
    pub(crate) second: u8,
    pub(crate) fraction: Fraction,
    pub(crate) timezone: Option<i16>,
}

impl Moment {
    /// Which parts the moment has.
    pub fn kind(&self) -> MomentKind {
        self.kind
    }

    /// The year, which may be negative.
    pub fn year(&self) -> Option<i64> {
        self.kind.has_year().then_some(self.year)
    }

    /// The month, from 1.
    pub fn month(&self) -> Option<u8> {
        self.kind.has_month().then_some(self.month)
    }

    /// The day of the month, from 1.
    pub fn day(&self) -> Option<u8> {
        self.kind.has_day().then_some(self.day)
    }

    /// The hour, from 0 to 23: `24:00:00` reads as the start of the next day.
    pub fn hour(&self) -> Option<u8> {
        self.kind.has_time().then_some(self.hour)
    }

    /// The minute, from 0 to 59.
    pub fn minute(&self) -> Option<u8> {
        self.kind.has_time().then_some(self.minute)
    }

    /// The whole seconds, from 0 to 59.
    pub fn second(&self) -> Option<u8> {
        self.kind.has_time().then_some(self.second)
    }

    /// The first nine decimal places of the seconds.
    pub fn nanosecond(&self) -> u32 {
        self.fraction.nanoseconds()
    }

    /// The minutes ahead of UTC, if a time zone is given.
    pub fn timezone(&self) -> Option<i16> {
        self.timezone
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            MomentKind::Time => {}
            MomentKind::GDay => f.write_str("--")?,
            MomentKind::GMonth | MomentKind::GMonthDay => f.write_str("-")?,
            _ => write!(f, "{}{:04}", if self.year < 0 { "-" } else { "" }, self.year.unsigned_abs())?,
        }
        for part in [self.month(), self.day()].into_iter().flatten() {
            write!(f, "-{part:02}")?;
        }
        if self.kind == MomentKind::DateTime {
            f.write_str("T")?;
        }
        if self.kind.has_time() {
            write!(f, "{:02}:{:02}:{:02}{}", self.hour, self.minute, self.second, self.fraction)?;
        }
        match self.timezone {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(minutes) => {
                let sign = if minutes < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
            }
        }
    }
}

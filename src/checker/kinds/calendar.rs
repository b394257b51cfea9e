//! Dates and times as Python has them: the Gregorian calendar from year 1 to 9999, no time zone.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::checker) struct Instant {
    pub year: i32,
    pub month: i32,
    pub day: i32,
    pub hour: i32,
    pub minute: i32,
    pub second: i32,
    pub microsecond: i32,
}

impl Instant {
    /// Supplies the fields that a format lacks, and is the default minimum.
    pub const BASE: Self =
        Self { year: 1900, month: 1, day: 1, hour: 0, minute: 0, second: 0, microsecond: 0 };
    pub const LAST: Self =
        Self { year: 9999, month: 12, day: 31, hour: 23, minute: 59, second: 59, microsecond: 999_999 };

    #[inline]
    pub fn exists(&self) -> bool {
        (1..=9999).contains(&self.year)
            && (1..=12).contains(&self.month)
            && ((1..=28).contains(&self.day)
                || (29..=days_in_month(self.year, self.month)).contains(&self.day))
            && self.hour < 24
            && self.minute < 60
            && self.second < 60
    }

    /// From 1.
    pub fn day_of_year(&self) -> i32 {
        (1..self.month).map(|month| days_in_month(self.year, month)).sum::<i32>() + self.day
    }

    /// Monday is 0.
    pub fn weekday(&self) -> i32 {
        let years = self.year - 1;
        (years * 365 + years / 4 - years / 100 + years / 400 + self.day_of_year() - 1).rem_euclid(7)
    }

    /// The same time on that day of the year. A day outside the year falls in a neighbouring one.
    pub fn on_day_of_year(self, day: i32) -> Self {
        let mut moved = Self { month: 1, day, ..self };
        if day < 1 {
            return Self { year: self.year - 1, month: 12, day: day + 31, ..self };
        }
        while moved.day > days_in_month(moved.year, moved.month) {
            moved.day -= days_in_month(moved.year, moved.month);
            moved.year += moved.month / 12;
            moved.month = moved.month % 12 + 1;
        }
        moved
    }
}

fn days_in_month(year: i32, month: i32) -> i32 {
    crate::value::days_in_month(year.into(), month as u8).into()
}

/// `YYYY-MM-DD HH:MM:SS[.ffffff]`.
impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second, microsecond } = self;
        write!(f, "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")?;
        if *microsecond == 0 { Ok(()) } else { write!(f, ".{microsecond:06}") }
    }
}

//! The typed value of a duration.

use std::fmt;

use rust_decimal::Decimal;

use super::Seconds;

/// An `xs:duration`: so many months and so many seconds, of the same sign.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duration {
    pub(crate) months: i128,
    pub(crate) seconds: Seconds,
}

impl Duration {
    /// The years and months, in months.
    pub fn months(&self) -> i128 {
        self.months
    }

    /// The days, hours, minutes and seconds, in seconds, if a `Decimal` holds them exactly.
    pub fn seconds(&self) -> Option<Decimal> {
        self.seconds.to_decimal()
    }

    /// Whether the duration points into the past.
    pub fn is_negative(&self) -> bool {
        self.months < 0 || self.seconds.whole < 0
    }

    pub(crate) fn negated(&self) -> Self {
        Self { months: -self.months, seconds: self.seconds.negated() }
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_negative() {
            return write!(f, "-{}", self.negated());
        }
        let part = |f: &mut fmt::Formatter<'_>, count: i128, unit: char| match count {
            0 => Ok(()),
            _ => write!(f, "{count}{unit}"),
        };
        let Seconds { whole, fraction } = &self.seconds;
        let is_zero = *self == Self::default();
        f.write_str("P")?;
        part(f, self.months / 12, 'Y')?;
        part(f, self.months % 12, 'M')?;
        part(f, whole / 86_400, 'D')?;
        if whole % 86_400 != 0 || !fraction.is_zero() || is_zero {
            f.write_str("T")?;
        }
        part(f, whole / 3600 % 24, 'H')?;
        part(f, whole / 60 % 60, 'M')?;
        if whole % 60 != 0 || !fraction.is_zero() || is_zero {
            write!(f, "{}{fraction}S", whole % 60)?;
        }
        Ok(())
    }
}

//! How many bad records a feed may have and still pass.

use std::fmt;
use std::str::FromStr;

use rust_decimal::Decimal;

use crate::error::{Error, ErrorKind};

/// The most bad records that a document may have. See [`Feed::max_bad_records`](crate::Feed::max_bad_records).
///
/// ```
/// use xcheck_stream::Tolerance;
///
/// let tolerance: Tolerance = "0.5%".parse()?;
/// assert!(tolerance.allows(5, 1000) && !tolerance.allows(6, 1000));
/// assert_eq!("20".parse::<Tolerance>()?, Tolerance::Records(20));
/// # Ok::<(), xcheck_stream::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tolerance {
    /// So many.
    Records(u64),
    /// So many in a hundred of all its records.
    Percent(Decimal),
}

impl Tolerance {
    /// Whether `bad` records among `all` are few enough.
    pub fn allows(self, bad: u64, all: u64) -> bool {
        match self {
            Self::Records(most) => bad <= most,
            Self::Percent(most) => {
                Decimal::from(bad) * Decimal::ONE_HUNDRED <= most.saturating_mul(all.into())
            }
        }
    }
}

/// Reads a count such as `20`, or a share from `0%` to `100%` such as `0.5%`.
impl FromStr for Tolerance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_plain = |digits: &&str| digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let tolerance = match text.strip_suffix('%') {
            Some(share) => Some(share)
                .filter(is_plain)
                .and_then(|share| Decimal::from_str_exact(share).ok())
                .filter(|share| *share <= Decimal::ONE_HUNDRED)
                .map(Self::Percent),
            None => text.parse().ok().map(Self::Records),
        };
        let message = "expected a whole number such as 20, or a share from 0% to 100% such as 0.5%";
        tolerance.ok_or_else(|| Error::new(ErrorKind::Usage, message))
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Records(most) => write!(f, "{most}"),
            Self::Percent(most) => write!(f, "{most}%"),
        }
    }
}

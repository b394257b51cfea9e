//! A shortcut for dates whose numbers are all written at their full width, as in `2024-03-05`.

use super::calendar::Instant;
use super::date_format::{Field, Step};

const FIELDS: [Field; 6] = [Field::Year, Field::Month, Field::Day, Field::Hour, Field::Minute, Field::Second];

#[derive(Debug)]
pub(super) struct DateStencil {
    /// For each byte, the least that it may be and how much more.
    least: Vec<u8>,
    spans: Vec<u8>,
    /// Where each of [`FIELDS`] begins; past the end if the format lacks it.
    starts: [usize; 6],
}

impl DateStencil {
    /// `None` unless the format has only plain numbers and ASCII literals.
    pub fn new(steps: &[Step]) -> Option<Self> {
        let (mut places, mut starts) = (Vec::new(), [usize::MAX / 2; 6]);
        for step in steps {
            match *step {
                Step::Literal(c) if c.is_ascii() => places.push((c as u8, 0)),
                Step::Space => places.push((b' ', 0)),
                Step::Number { field, widest, .. } => {
                    starts[FIELDS.iter().position(|&plain| plain == field)?] = places.len();
                    places.resize(places.len() + widest, (b'0', 9));
                }
                _ => return None,
            }
        }
        let (least, spans) = places.into_iter().unzip();
        Some(Self { least, spans, starts })
    }

    /// `None` leaves the text to the general reader, which tries the full widths first too.
    #[inline]
    pub fn parse(&self, text: &[u8]) -> Option<Instant> {
        let mut places = text.iter().zip(&self.least).zip(&self.spans);
        if text.len() != self.least.len()
            || places.any(|((byte, least), span)| byte.wrapping_sub(*least) > *span)
        {
            return None;
        }
        let pair = |start: usize, default| match text.get(start..start + 2) {
            Some(&[tens, ones]) => i32::from(tens & 15) * 10 + i32::from(ones & 15),
            _ => default,
        };
        let [year, month, day, hour, minute, second] = self.starts;
        let instant = Instant {
            year: pair(year, 19) * 100 + pair(year + 2, 0),
            month: pair(month, 1),
            day: pair(day, 1),
            hour: pair(hour, 0),
            minute: pair(minute, 0),
            second: pair(second, 0),
            microsecond: 0,
        };
        instant.exists().then_some(instant)
    }
}

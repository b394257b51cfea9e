//! Quick checks of durations, and of dates and times with four-digit years.

use std::cmp::Ordering;

use crate::pull::{Moment, MomentKind};
use crate::value::calendar::FURTHEST_ZONE;
use crate::value::facet::Setting;
use crate::value::words::{HIGH_BITS, all_digits};
use crate::value::{Data, Datatype};

/// Whether each byte lies between those of `least` and `most`. Digits must start at `0`.
#[inline(always)]
fn fits(bytes: &[u8; 8], least: &[u8; 8], most: &[u8; 8]) -> bool {
    let (least, most) = (u64::from_le_bytes(*least), u64::from_le_bytes(*most));
    let offsets = u64::from_le_bytes(*bytes) ^ least;
    (offsets | offsets.wrapping_add(!HIGH_BITS - (most - least))) & HIGH_BITS == 0
}

#[inline(always)]
pub(super) fn is_day(date: &[u8; 10]) -> bool {
    // Indexed by the low bits of the month's two digits. Leap days are left to the general path.
    const DAYS: [u8; 32] = {
        let mut days = [0; 32];
        (days[1], days[2], days[3], days[4], days[5], days[6]) = (31, 28, 31, 30, 31, 30);
        (days[7], days[8], days[9], days[16], days[17], days[18]) = (31, 31, 30, 31, 30, 31);
        days
    };
    let [y1, y2, y3, y4, dash, m1, m2, second_dash, d1, d2] = *date;
    let (tens, ones) = (u32::from(d1 ^ b'0'), u32::from(d2 ^ b'0'));
    fits(&[y1, y2, y3, y4, dash, m1, m2, second_dash], b"0000-00-", b"9999-19-")
        && [y1, y2, y3, y4] != *b"0000"
        && ones <= 9
        && (tens * 10 + ones).wrapping_sub(1) < DAYS[usize::from((m1 & 1) << 4 | (m2 & 15))].into()
}

#[inline(always)]
fn is_zone(zone: &[u8]) -> bool {
    match *zone {
        [] | [b'Z'] => true,
        [b'+' | b'-', h1, h2, colon, m1, m2] => {
            fits(&[h1, h2, colon, m1, m2, 0, 0, 0], b"00:00\0\0\0", b"19:59\0\0\0")
                && (h1 == b'0' || h2 < b'4')
        }
        _ => false,
    }
}

#[inline(always)]
fn is_whole_second(clock: &[u8; 8]) -> bool {
    fits(clock, b"00:00:00", b"29:59:59")
        && u16::from_be_bytes([clock[0], clock[1]]) < u16::from_be_bytes(*b"24")
}

/// Whether `chunk` starts with a date and a time, as far as the whole second.
#[inline(always)]
pub(super) fn starts_with_date_time(chunk: &[u8; 32]) -> bool {
    chunk.first_chunk().is_some_and(is_day)
        && chunk[10] == b'T'
        && chunk[11..].first_chunk().is_some_and(is_whole_second)
}

#[inline(always)]
fn is_clock(text: &[u8]) -> bool {
    let Some((clock, rest)) = text.split_first_chunk() else { return false };
    is_whole_second(clock)
        && match rest {
            [b'.', fraction @ .., b'Z'] => all_digits(fraction),
            [b'.', fraction @ .., b'+' | b'-', _, _, _, _, _] => {
                all_digits(fraction) && is_zone(&rest[fraction.len() + 1..])
            }
            [b'.', fraction @ ..] => all_digits(fraction),
            _ => is_zone(rest),
        }
}

#[inline(never)]
pub(super) fn is_date(text: &[u8]) -> bool {
    text.split_first_chunk().is_some_and(|(date, zone)| is_day(date) && is_zone(zone))
}

#[inline(never)]
pub(super) fn is_time(text: &[u8]) -> bool {
    is_clock(text)
}

#[inline(never)]
pub(super) fn is_date_time(text: &[u8]) -> bool {
    matches!(text.split_first_chunk(), Some((date, [b'T', time @ ..])) if is_day(date) && is_clock(time))
}

/// Whether a valid date, time or both ends in a time zone.
pub(super) fn has_zone(text: &[u8]) -> bool {
    matches!(text, [.., b'Z'] | [.., b'+' | b'-', _, _, b':', _, _])
}

/// A `gYear` or one of its relatives, checked as a part of a date.
#[inline(never)]
pub(super) fn is_date_part(text: &[u8], kind: MomentKind) -> bool {
    #[inline(always)]
    fn is_part<const START: usize, const END: usize>(text: &[u8]) -> bool {
        let mut date = *b"2001-01-01";
        let Some((part, zone)) = text.split_at_checked(END - START) else { return false };
        date[START..END].copy_from_slice(part);
        is_day(&date) && is_zone(zone)
    }
    match (kind, text) {
        (MomentKind::GYear, _) => is_part::<0, 4>(text),
        (MomentKind::GYearMonth, _) => is_part::<0, 7>(text),
        (MomentKind::GMonthDay, [b'-', rest @ ..]) => is_part::<4, 10>(rest),
        (MomentKind::GMonth, [b'-', rest @ ..]) => is_part::<4, 7>(rest),
        (MomentKind::GDay, [b'-', b'-', rest @ ..]) => is_part::<7, 10>(rest),
        _ => false,
    }
}

/// The units of a duration as bits, in the order in which they are written.
pub(super) const MONTH_UNITS: u8 = 0b11;
pub(super) const SECOND_UNITS: u8 = 0b11_1100;

/// A duration in some of `units`.
#[inline(never)]
pub(super) fn is_duration(text: &[u8], mut units: u8) -> bool {
    let ([b'-', b'P', rest @ ..] | [b'P', rest @ ..]) = text else { return false };
    let (mut has_digits, mut in_time) = (false, false);
    for (index, &byte) in rest.iter().enumerate() {
        let unit: u8 = match (byte, in_time) {
            (b'0'..=b'9', _) => {
                has_digits = true;
                continue;
            }
            (b'T', false) if !has_digits => {
                in_time = true;
                continue;
            }
            (b'.', true) => {
                let has_fraction = matches!(&rest[index + 1..], [digits @ .., b'S'] if all_digits(digits));
                return has_fraction && has_digits && units & 32 != 0;
            }
            (b'Y', false) => 1,
            (b'M', false) => 2,
            (b'D', false) => 4,
            (b'H', true) => 8,
            (b'M', true) => 16,
            (b'S', true) => 32,
            _ => return false,
        };
        if !has_digits || units & unit == 0 {
            return false;
        }
        (has_digits, units) = (false, units & !(2 * unit - 1));
    }
    !has_digits && rest.last().is_some_and(|&last| last != b'T')
}

/// The years, months or days that lie within a type's bounds in every time zone.
#[derive(Debug)]
pub(in crate::value) struct Period {
    /// The bytes of `YYYY-MM-DD` that values have.
    width: usize,
    /// Both excluded, and spelt as values begin, so that the order of bytes is that of time.
    ends: [[u8; 10]; 2],
}

impl Period {
    /// `None` for kinds without a year.
    pub(super) fn of(datatype: &Datatype, kind: MomentKind) -> Option<Self> {
        let width =
            kind.has_year().then(|| 4 + 3 * (usize::from(kind.has_month()) + usize::from(kind.has_day())))?;
        let (mut after, mut before) = ([0; 10], [u8::MAX; 10]);
        for facet in &datatype.facets.single {
            let Setting::Bound(Data::Moment(bound)) = &facet.setting else { continue };
            if facet.kind.admits(Ordering::Greater) {
                after = after.max(day_beside(bound, 1)?);
            } else {
                before = before.min(day_beside(bound, -1)?);
            }
        }
        Some(Self { width, ends: [after, before] })
    }

    /// For a value that begins with a year of four digits.
    #[inline(never)]
    pub(super) fn holds(&self, text: &[u8]) -> bool {
        let [after, before] = &self.ends;
        text.get(..self.width).is_some_and(|start| {
            after.iter().take(self.width).lt(start) && start.iter().lt(before.iter().take(self.width))
        })
    }
}

/// The day that lies so far from `bound`, in this direction, that no two time zones bridge the gap.
fn day_beside(bound: &Moment, direction: i128) -> Option<[u8; 10]> {
    let gap = direction * 2 * i128::from(FURTHEST_ZONE) * 60;
    let Moment { year, month, day, .. } =
        Moment::from_local(bound.instant(bound.timezone.unwrap_or(0)).plus(&gap.into()), None)?;
    match year {
        ..0 => Some([0; 10]),
        10_000.. => Some([u8::MAX; 10]),
        _ => format!("{year:04}-{month:02}-{day:02}").into_bytes().try_into().ok(),
    }
}

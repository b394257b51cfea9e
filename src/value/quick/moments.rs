//! Quick checks of dates and times with four-digit years.

use crate::value::words::{HIGH_BITS, all_digits};

/// Whether each byte lies between those of `least` and `most`. Digits must start at `0`.
#[inline(always)]
fn fits(bytes: &[u8; 8], least: &[u8; 8], most: &[u8; 8]) -> bool {
    let (least, most) = (u64::from_le_bytes(*least), u64::from_le_bytes(*most));
    let offsets = u64::from_le_bytes(*bytes) ^ least;
    (offsets | offsets.wrapping_add(!HIGH_BITS - (most - least))) & HIGH_BITS == 0
}

#[inline(always)]
fn is_day(date: &[u8; 10]) -> bool {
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
fn is_clock(text: &[u8]) -> bool {
    let Some((clock, rest)) = text.split_first_chunk() else { return false };
    fits(clock, b"00:00:00", b"29:59:59")
        && u16::from_be_bytes([clock[0], clock[1]]) < u16::from_be_bytes(*b"24")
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

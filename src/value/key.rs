//! Keys: compact bytes that are equal exactly when two values are equal or identical.
//!
//! An atom is a tag for its primitive type and a payload that knows its own end. A list of one
//! item is that item (Part 1 §3.11.4); any other list is its items between two tags.

use std::io::Write;

use super::binary::{decode_base64, decode_hex};
use super::calendar::{DAY, FURTHEST_ZONE};
use super::lexical::BorrowedData;
use super::{Atom, Builtin, Data};
use crate::pull::{Duration, Fraction, Moment, MomentKind, Seconds};

// Tags below these are the numbers of primitive types.
const INTEGER: u8 = 0x70;
const CUSTOM: u8 = 0x71;
pub(super) const LIST_START: u8 = 0x72;
pub(super) const LIST_END: u8 = 0x73;
/// Plus the length, for strings of up to 127 bytes.
const SHORT_STRING: u8 = 0x80;

#[inline]
fn push_count(mut count: u128, key: &mut Vec<u8>) {
    while count >= 0x80 {
        key.push(count as u8 | 0x80);
        count >>= 7;
    }
    key.push(count as u8);
}

#[inline]
fn push_signed(value: i128, key: &mut Vec<u8>) {
    push_count(((value << 1) ^ (value >> 127)) as u128, key);
}

fn push_bytes(bytes: &[u8], key: &mut Vec<u8>) {
    push_count(bytes.len() as u128, key);
    key.extend_from_slice(bytes);
}

fn push_seconds(seconds: &Seconds, key: &mut Vec<u8>) {
    push_signed(seconds.whole, key);
    push_bytes(seconds.fraction.digits(), key);
}

/// Appends what `write` does, then moves its length in front of it.
fn push_written(key: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = key.len();
    write(key);
    let length = key.len() - start;
    push_count(length as u128, key);
    key[start..].rotate_left(length);
}

#[inline(always)]
pub(super) fn push_string(text: &str, key: &mut Vec<u8>) {
    if text.len() < 0x80 {
        key.push(SHORT_STRING + text.len() as u8);
        key.extend_from_slice(text.as_bytes());
    } else {
        key.push(Builtin::String as u8);
        push_bytes(text.as_bytes(), key);
    }
}

#[inline]
pub(super) fn push_integer(value: i128, key: &mut Vec<u8>) {
    key.push(INTEGER);
    push_signed(value, key);
}

pub(super) fn push_custom(key: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    key.push(CUSTOM);
    push_written(key, write);
}

pub(super) fn push_atom(borrowed: &BorrowedData<'_>, builtin: Builtin, key: &mut Vec<u8>) {
    let primitive = builtin.primitive().unwrap_or(Builtin::String);
    match borrowed {
        BorrowedData::Text(text) if primitive == Builtin::String => return push_string(text, key),
        BorrowedData::Scalar(Data::Number(number)) if let Some(value) = number.to_i128() => {
            return push_integer(value, key);
        }
        _ => key.push(primitive as u8),
    }
    match borrowed {
        BorrowedData::Text(text) => push_bytes(text.as_bytes(), key),
        BorrowedData::Hex(text) => push_written(key, |key| key.extend(decode_hex(text))),
        BorrowedData::Base64 { text, .. } => push_written(key, |key| key.extend(decode_base64(text))),
        BorrowedData::QName { namespace, qualified } => {
            push_bytes(namespace.as_bytes(), key);
            push_bytes(qualified.split_once(':').map_or(*qualified, |(_, local)| local).as_bytes(), key);
        }
        BorrowedData::Scalar(Data::Boolean(value)) => key.push((*value).into()),
        // Writing to a vector cannot fail.
        BorrowedData::Scalar(Data::Number(number)) => push_written(key, |key| drop(write!(key, "{number}"))),
        // Adding zero turns minus zero into zero, which it equals.
        BorrowedData::Scalar(Data::Float(value)) => key.extend((value + 0.0).to_le_bytes()),
        BorrowedData::Scalar(Data::Double(value)) => key.extend((value + 0.0).to_le_bytes()),
        BorrowedData::Scalar(Data::Duration(duration)) => {
            push_signed(duration.months, key);
            push_seconds(&duration.seconds, key);
        }
        BorrowedData::Scalar(Data::Moment(moment)) => {
            key.push(moment.timezone.is_some().into());
            push_seconds(&moment.instant(moment.timezone.unwrap_or(0)), key);
        }
        BorrowedData::Scalar(Data::String(_) | Data::Binary(_) | Data::QName(_) | Data::Custom(_)) => {}
    }
}

/// The first value in `key` as text, and the bytes after it.
pub(crate) fn show_key(key: &[u8]) -> (String, &[u8]) {
    let mut reader = KeyReader(key);
    reader.value().map_or((String::new(), &[]), |text| (text, reader.0))
}

struct KeyReader<'k>(&'k [u8]);

impl<'k> KeyReader<'k> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<u128> {
        let length = self.0.iter().position(|&byte| byte < 0x80)? + 1;
        Some(self.0.split_off(..length)?.iter().rfold(0, |count, byte| count << 7 | u128::from(byte & 0x7F)))
    }

    fn signed(&mut self) -> Option<i128> {
        self.count().map(|count| (count >> 1) as i128 ^ -((count & 1) as i128))
    }

    fn bytes(&mut self) -> Option<&'k [u8]> {
        let length = self.count()?.try_into().ok()?;
        self.0.split_off(..length)
    }

    fn text(&mut self) -> Option<String> {
        self.bytes().map(|bytes| String::from_utf8_lossy(bytes).into())
    }

    fn seconds(&mut self) -> Option<Seconds> {
        Some(Seconds { whole: self.signed()?, fraction: Fraction::from_ascii(self.bytes()?) })
    }

    fn value(&mut self) -> Option<String> {
        let Some(items) = self.0.strip_prefix(&[LIST_START]) else { return self.atom() };
        self.0 = items;
        let mut items = Vec::new();
        while self.0.first() != Some(&LIST_END) {
            items.push(self.atom()?);
        }
        self.byte();
        Some(items.join(" "))
    }

    fn atom(&mut self) -> Option<String> {
        let builtin = match self.byte()? {
            tag @ SHORT_STRING.. => {
                return Some(
                    String::from_utf8_lossy(self.0.split_off(..usize::from(tag - SHORT_STRING))?).into(),
                );
            }
            INTEGER => return Some(self.signed()?.to_string()),
            CUSTOM => return self.text(),
            tag => *Builtin::ALL.get(usize::from(tag))?,
        };
        let data = match builtin {
            Builtin::Boolean => Data::Boolean(self.byte()? != 0),
            Builtin::Float => Data::Float(f32::from_le_bytes(self.array()?)),
            Builtin::Double => Data::Double(f64::from_le_bytes(self.array()?)),
            Builtin::Duration => {
                Data::Duration(Duration { months: self.signed()?, seconds: self.seconds()? })
            }
            Builtin::HexBinary | Builtin::Base64Binary => Data::Binary(self.bytes()?.into()),
            Builtin::QName | Builtin::Notation => {
                let (namespace, local) = (self.text()?, self.text()?);
                return Some(if namespace.is_empty() { local } else { format!("{{{namespace}}}{local}") });
            }
            _ => match builtin.moment_kind() {
                Some(kind) => Data::Moment(self.moment(kind)?),
                None => return self.text(),
            },
        };
        Some(Atom { builtin, data }.to_string())
    }

    /// The moment in UTC if it can be written so, or else in a zone where it can.
    fn moment(&mut self, kind: MomentKind) -> Option<Moment> {
        let (zoned, instant) = (self.byte()? != 0, self.seconds()?);
        let in_zone = |zone: i16| {
            let local = instant.plus(&(i128::from(zone) * 60).into());
            Some(Moment::from_local(local, zoned.then_some(zone))?.converted(kind))
        };
        let past_midnight = (instant.whole.rem_euclid(DAY) / 60) as i16;
        let zones = [0, -past_midnight, 24 * 60 - past_midnight].into_iter();
        let mut moments = zones.filter(|zone| zone.abs() <= FURTHEST_ZONE).filter_map(in_zone);
        moments.find(|moment| moment.instant(moment.timezone.unwrap_or(0)) == instant).or_else(|| in_zone(0))
    }
}

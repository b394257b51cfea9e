//! `format-number` (XSLT 2.0 §16.4).

use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::values::{Atomic, Data};

/// An `xsl:decimal-format`.
#[derive(Clone, Debug)]
pub(in crate::xpath) struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub minus_sign: char,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub pattern_separator: char,
    pub infinity: String,
    pub not_a_number: String,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        Self {
            decimal_separator: '.',
            grouping_separator: ',',
            minus_sign: '-',
            percent: '%',
            per_mille: '\u{2030}',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
            infinity: "Infinity".to_owned(),
            not_a_number: "NaN".to_owned(),
        }
    }
}

/// One side of a sub-picture, read outwards from the decimal separator.
#[derive(Default)]
struct Side {
    least_digits: usize,
    most_digits: usize,
    /// After how many digits a grouping separator stands.
    groups: Vec<usize>,
}

struct SubPicture<'p> {
    prefix: &'p str,
    suffix: &'p str,
    whole: Side,
    fraction: Side,
    /// The number is multiplied by ten to this power.
    shift: usize,
}

impl DecimalFormat {
    pub(super) fn format(&self, number: &Atomic, picture: &str) -> Outcome<String> {
        let malformed = || Failure::about("XTDE1310", picture, "is not a picture for format-number()");
        let parts: Option<Vec<_>> =
            picture.split(self.pattern_separator).map(|part| self.sub_picture(part)).collect();
        let parts = parts.filter(|parts| parts.len() <= 2).ok_or_else(malformed)?;
        // These give the shortest decimal that stands for the number, and no exponent.
        let numeral = match number.data {
            _ if number.is_nan() => return Ok(self.not_a_number.clone()),
            Data::Float(number) => number.to_string(),
            Data::Double(number) => number.to_string(),
            _ => number.borrowed().into_text().into_owned(),
        };
        let (magnitude, mut text) = (numeral.trim_start_matches('-'), String::new());
        let part = if numeral.starts_with('-') { &parts[parts.len() - 1] } else { &parts[0] };
        text.extend((numeral.starts_with('-') && parts.len() == 1).then_some(self.minus_sign));
        text += part.prefix;
        match magnitude {
            "inf" => text += &self.infinity,
            _ => self.write_digits(magnitude, part, &mut text),
        }
        Ok(text + part.suffix)
    }

    fn is_mandatory_digit(&self, sign: char) -> bool {
        u32::from(sign).wrapping_sub(self.zero_digit.into()) < 10
    }

    fn sub_picture<'p>(&self, picture: &'p str) -> Option<SubPicture<'p>> {
        let is_active = |sign| {
            self.is_mandatory_digit(sign)
                || [self.digit, self.decimal_separator, self.grouping_separator].contains(&sign)
        };
        let (prefix, rest) = picture.split_at(picture.find(is_active)?);
        let (active, suffix) = rest.split_at(rest.trim_end_matches(|sign| !is_active(sign)).len());
        let (whole, fraction) = active.split_once(self.decimal_separator).unwrap_or((active, ""));
        let (mut whole, fraction) = (self.side(whole.chars().rev())?, self.side(fraction.chars())?);
        if whole.least_digits == 0 && fraction.most_digits == 0 {
            whole.least_digits = 1;
        }
        let mut scales = picture.chars().filter(|&sign| sign == self.percent || sign == self.per_mille);
        let shift = scales.next().map_or(0, |sign| if sign == self.percent { 2 } else { 3 });
        let has_digits = whole.most_digits + fraction.most_digits > 0;
        (has_digits && scales.next().is_none()).then_some(SubPicture {
            prefix,
            suffix,
            whole,
            fraction,
            shift,
        })
    }

    /// Mandatory digits come before optional ones, and a digit before each separator.
    fn side(&self, signs: impl Iterator<Item = char>) -> Option<Side> {
        let mut side = Side::default();
        for sign in signs {
            if sign == self.grouping_separator
                && side.groups.last().map_or(0, |last| *last) < side.most_digits
            {
                side.groups.push(side.most_digits);
                continue;
            }
            if self.is_mandatory_digit(sign) && side.least_digits == side.most_digits {
                side.least_digits += 1;
            } else if sign != self.digit {
                return None;
            }
            side.most_digits += 1;
        }
        Some(side)
    }

    fn write_digits(&self, magnitude: &str, picture: &SubPicture, text: &mut String) {
        let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
        // The first zero takes a carry.
        let mut digits: Vec<u8> = ["0", whole, fraction].concat().bytes().map(|digit| digit - b'0').collect();
        let point = 1 + whole.len() + picture.shift;
        round_half_to_even(&mut digits, point + picture.fraction.most_digits);
        let (mut whole, mut fraction) = digits.split_at(point);
        while let [0, rest @ ..] = whole {
            whole = rest;
        }
        while let [rest @ .., 0] = fraction
            && rest.len() >= picture.fraction.least_digits
        {
            fraction = rest;
        }
        let sign = |digit: u8| {
            char::from_u32(u32::from(self.zero_digit) + u32::from(digit)).unwrap_or(self.zero_digit)
        };
        let groups = &picture.whole.groups;
        let interval =
            groups.first().filter(|&&first| groups.iter().zip(1..).all(|(&at, nth)| at == nth * first));
        // Something has to be written for a zero under `#.#`.
        let length = whole.len().max(picture.whole.least_digits).max(fraction.is_empty().into());
        for later in (0..length).rev() {
            text.push(sign(whole.len().checked_sub(later + 1).map_or(0, |index| whole[index])));
            if later > 0
                && interval.map_or_else(|| groups.binary_search(&later).is_ok(), |every| later % every == 0)
            {
                text.push(self.grouping_separator);
            }
        }
        text.extend((!fraction.is_empty()).then_some(self.decimal_separator));
        for (earlier, &digit) in fraction.iter().enumerate() {
            text.extend(
                picture.fraction.groups.binary_search(&earlier).is_ok().then_some(self.grouping_separator),
            );
            text.push(sign(digit));
        }
    }
}

/// Leaves exactly `length` digits. The first is a zero.
fn round_half_to_even(digits: &mut Vec<u8>, length: usize) {
    let rounds_up = match digits.get(length..) {
        Some([5, rest @ ..]) => rest.iter().any(|&digit| digit > 0) || digits[length - 1] % 2 == 1,
        Some([next, ..]) => *next > 5,
        _ => false,
    };
    digits.resize(length, 0);
    if rounds_up && let Some(last) = digits.iter().rposition(|&digit| digit < 9) {
        digits[last] += 1;
        digits[last + 1..].fill(0);
    }
}

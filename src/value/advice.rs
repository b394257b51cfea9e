//! Advice for a message: the usual reasons why text is not what its type expects.

use super::temporal::parse_moment;
use super::{Builtin, Number, XsdVersion};
use crate::error::quote;
use crate::pull::MomentKind;
use crate::pull::chars::{is_name_char, is_name_start};

pub(super) const SPACE_COUNTS: &str = "the white space around it counts as part of it";

/// Why trimmed `text` is no lexical form of `builtin`, if the reason is a familiar one.
pub(super) fn explain(builtin: Builtin, text: &str) -> Option<String> {
    if text.is_empty() {
        return None;
    }
    invisible_character(text).or_else(|| match builtin.primitive()? {
        Builtin::Boolean => {
            let lower = text.to_ascii_lowercase();
            matches!(&*lower, "true" | "false").then(|| format!("write {lower} in lower case"))
        }
        Builtin::Decimal | Builtin::Float | Builtin::Double => number(builtin, text).map(str::to_owned),
        Builtin::Duration => duration(text).map(str::to_owned),
        Builtin::HexBinary => stray(text, |c| c.is_ascii_hexdigit())
            .or_else(|| (text.len() % 2 == 1).then(|| "the number of digits is odd".to_owned())),
        Builtin::Base64Binary if text.contains(['-', '_']) => {
            Some("the URL-safe alphabet, with - and _ for + and /, is not allowed".to_owned())
        }
        Builtin::Base64Binary => stray(text, |c| c.is_ascii_alphanumeric() || "+/= \t\r\n".contains(c))
            .or_else(|| {
                Some(match text.ends_with('=') {
                    true => "its length or its padding with = is wrong".to_owned(),
                    false => "it is cut off or damaged, for base64 comes in whole groups of four characters"
                        .to_owned(),
                })
            }),
        _ if builtin == Builtin::Language => {
            text.contains('_').then(|| "join its parts with a hyphen, not an underscore".to_owned())
        }
        Builtin::String | Builtin::QName | Builtin::Notation => name(builtin, text),
        _ => moment(builtin.moment_kind()?, text).map(str::to_owned),
    })
}

pub(super) fn invisible_character(text: &str) -> Option<String> {
    if text.is_ascii() {
        return None;
    }
    text.chars().find_map(|c| {
        let what = match c {
            '\u{A0}' | '\u{2007}' | '\u{202F}' => "a no-break space",
            '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' | '\u{AD}' => "an invisible character",
            _ => return None,
        };
        Some(format!("it contains {what} (U+{:04X})", u32::from(c)))
    })
}

fn stray(text: &str, allowed: impl Fn(char) -> bool) -> Option<String> {
    text.chars().find(|&c| !allowed(c)).map(|c| match c {
        ' ' | '\t' | '\r' | '\n' => "it cannot contain white space".to_owned(),
        _ => format!("it cannot contain {}", quote(&c.to_string())),
    })
}

fn name(builtin: Builtin, text: &str) -> Option<String> {
    let colons = !builtin.derives_from(Builtin::NcName);
    stray(text, |c| is_name_char(c) && (colons || c != ':')).or_else(|| {
        let first = text.chars().next().filter(|&c| !is_name_start(c))?;
        let what = if first.is_ascii_digit() { "a digit".to_owned() } else { quote(&first.to_string()) };
        Some(format!("it cannot start with {what}"))
    })
}

fn number(builtin: Builtin, text: &str) -> Option<&'static str> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    // A plain word can be no number in another spelling, unless it is one of the special values.
    if text.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'/') && text.parse::<f64>().is_err() {
        return None;
    }
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = |whole: &str, separator: char| {
        whole.split_once(separator).is_some_and(|(first, rest)| {
            (1..=3).contains(&first.len())
                && is_digits(first)
                && !first.starts_with('0')
                && rest.split(separator).all(|group| group.len() == 3 && is_digits(group))
        })
    };
    let whole_before =
        |mark| unsigned.rsplit_once(mark).filter(|(_, rest)| is_digits(rest)).map(|parts| parts.0);
    let before_point = whole_before('.').unwrap_or(unsigned);
    let floating = matches!(builtin, Builtin::Float | Builtin::Double);
    let comma = whole_before(',').filter(|_| !builtin.is_integer());
    Some(if comma.is_some_and(is_digits) && is_grouped(unsigned, ',') {
        "write a decimal point, not a decimal comma, and no thousands separator"
    } else if comma.is_some_and(is_digits) {
        "write a decimal point, not a decimal comma"
    } else if comma.is_some_and(|whole| ['.', ' ', '\''].iter().any(|&mark| is_grouped(whole, mark))) {
        "write a decimal point, not a decimal comma, and no thousands separator"
    } else if [',', ' ', '\'', '_'].iter().any(|&mark| is_grouped(before_point, mark))
        || (is_grouped(unsigned, '.') && unsigned.matches('.').count() > 1)
    {
        "leave out the thousands separator"
    } else if Number::parse(text).is_some() || whole_before(',').is_some_and(is_digits) {
        "it cannot have a fractional part"
    } else if text.starts_with('\u{2212}') {
        "write the minus sign as a hyphen"
    } else if text.parse::<f64>().is_err() {
        return None;
    } else if floating {
        "the special values are written INF, -INF and NaN"
    } else if text.contains(['e', 'E']) {
        "it cannot have an exponent"
    } else {
        return None;
    })
}

fn duration(text: &str) -> Option<&'static str> {
    let date_part = text.split('T').next()?;
    if !text.trim_start_matches('-').starts_with('P') {
        Some("a duration starts with P")
    } else if date_part.contains('W') {
        Some("write weeks as days")
    } else {
        date_part.contains(['H', 'S']).then_some("write T before the hours, minutes and seconds")
    }
}

fn reads_as(text: &str, kind: MomentKind) -> bool {
    parse_moment(text, kind, XsdVersion::V1_1).is_ok()
}

fn moment(kind: MomentKind, text: &str) -> Option<&'static str> {
    let fixed = |text: String| reads_as(&text, kind);
    let with_seconds =
        |at: usize| text.split_at_checked(at).is_some_and(|(a, b)| fixed(format!("{a}:00{b}")));
    let date = text.split([' ', 'T']).next()?;
    let widths: Vec<usize> = date.split(['.', '/', '-']).map(str::len).collect();
    let is_numeric = date.bytes().all(|byte| byte.is_ascii_digit() || b"./-".contains(&byte));
    let has_date = matches!(kind, MomentKind::Date | MomentKind::DateTime) && is_numeric;
    let zone_start = text.len().saturating_sub(2);
    Some(if fixed(text.replacen(' ', "T", 1)) {
        "write T, not a space, between the date and the time"
    } else if kind == MomentKind::Date && reads_as(&text.replacen(' ', "T", 1), MomentKind::DateTime) {
        "leave out the time"
    } else if kind == MomentKind::DateTime && reads_as(text, MomentKind::Date) {
        "the time is missing"
    } else if kind.has_time() && (with_seconds(5) || with_seconds(16)) {
        "the seconds are missing"
    } else if text.split_at_checked(zone_start).is_some_and(|(a, b)| fixed(format!("{a}:{b}"))) {
        "write the time zone with a colon, as in +01:00"
    } else if fixed(text.replace(',', ".")) {
        "write a decimal point, not a decimal comma"
    } else if fixed(text.to_ascii_uppercase()) {
        "write T and Z in upper case"
    } else if matches!(kind, MomentKind::Date | MomentKind::DateTime) && names_a_month(text) {
        "this is a local date spelling: write the year first, then month and day, all in digits"
    } else if has_date && matches!(widths[..], [1 | 2, 1 | 2, 2 | 4]) {
        "this is a local date spelling: write the year first, then month and day, with hyphens"
    } else if has_date && (matches!(widths[..], [8]) || date.contains(['.', '/'])) {
        "write hyphens between year, month and day"
    } else if has_date && matches!(widths[..], [4, 1, 1 | 2] | [4, 2, 1]) {
        "write the month and the day with two digits each"
    } else {
        return None;
    })
}

/// Whether a word stands beside a day and a year, as in `14-Mar-2025`, in whatever language.
fn names_a_month(text: &str) -> bool {
    let parts = || text.split([' ', ',', '.', '/', '-']);
    let is_number = |part: &&str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_word = |part: &str| part.len() >= 3 && part.chars().all(char::is_alphabetic);
    !text.get(..10).is_some_and(|date| reads_as(date, MomentKind::Date))
        && parts().filter(is_number).count() >= 2
        && parts().any(is_word)
}

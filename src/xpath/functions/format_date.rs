//! `format-date`, `format-time` and `format-dateTime` (XSLT 2.0 §16.5), in English. Weeks are those
//! of ISO 8601.

use crate::pull::Moment;
use crate::value::MONTH_NAMES;
use crate::value::days_in_month;
use crate::xpath::failure::{Failure, Outcome};

const DAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
/// No component is padded further.
const WIDEST: usize = 1_000;

/// What stands between square brackets.
struct Marker<'m> {
    component: char,
    /// Such as `01`, `Nn` or `I`. It may be empty.
    presentation: &'m str,
    is_ordinal: bool,
    least: Option<usize>,
    most: Option<usize>,
}

pub(super) fn format_moment(moment: &Moment, picture: &str, text: &mut String) -> Outcome<()> {
    let malformed = || Failure::about("XTDE1340", picture, "is not a picture for a date or a time");
    let mut rest = picture;
    while let Some(bracket) = rest.find(['[', ']']) {
        text.push_str(&rest[..bracket]);
        rest = &rest[bracket..];
        if rest.starts_with("[[") || rest.starts_with("]]") {
            text.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        let (marker, after) =
            rest.strip_prefix('[').and_then(|rest| rest.split_once(']')).ok_or_else(malformed)?;
        let marker: String = marker.split_ascii_whitespace().collect();
        let marker = Marker::parse(&marker).ok_or_else(malformed)?;
        let lacking =
            || Failure::about("XTDE1350", picture, "asks for a component that the value does not have");
        text.push_str(&marker.format(moment).ok_or_else(lacking)?);
        rest = after;
    }
    text.push_str(rest);
    Ok(())
}

impl<'m> Marker<'m> {
    fn parse(text: &'m str) -> Option<Self> {
        let component = text.chars().next().filter(|letter| "YMDdFWwHhPmsfZzCE".contains(*letter))?;
        let (presentation, widths) = text[1..].rsplit_once(',').unwrap_or((&text[1..], "*"));
        let width = |width: &str| match width {
            "*" => Some(None),
            _ => width.parse().ok().filter(|width| (1..=WIDEST).contains(width)).map(Some),
        };
        let (least, most) = widths.split_once('-').unwrap_or((widths, "*"));
        let (least, most) = (width(least)?, width(most)?);
        let (is_ordinal, presentation) =
            (presentation.ends_with('o'), presentation.trim_end_matches(['o', 't']));
        (least.unwrap_or(0) <= most.unwrap_or(WIDEST)).then_some(Self {
            component,
            presentation,
            is_ordinal,
            least,
            most,
        })
    }

    fn format(&self, moment: &Moment) -> Option<String> {
        let wants_name = matches!(self.presentation, "N" | "n" | "Nn");
        let number = match self.component {
            'M' if wants_name => return Some(self.name(MONTH_NAMES[usize::from(moment.month()?) - 1])),
            'F' if wants_name || self.presentation.is_empty() => {
                return Some(self.name(DAYS[weekday(moment)? as usize]));
            }
            'P' => return Some(self.half_of_day(moment.hour()?)),
            'E' => return Some(self.name(if moment.year()? > 0 { "AD" } else { "BC" })),
            'C' => return Some(self.name("AD")),
            'Z' | 'z' => {
                return Some(moment.timezone().map(|minutes| self.timezone(minutes)).unwrap_or_default());
            }
            'f' => return moment.second().map(|_| self.fraction(moment.fraction.digits())),
            'Y' => {
                let digits =
                    self.most.or(Some(self.digits()).filter(|&digits| digits > 1 && self.least.is_none()));
                let year = moment.year()?.unsigned_abs();
                digits
                    .and_then(|digits| 10_u64.checked_pow(digits as u32))
                    .map_or(year, |modulus| year % modulus)
            }
            'M' => moment.month()?.into(),
            'D' => moment.day()?.into(),
            'd' => day_of_year(moment)? as u64,
            'F' => weekday(moment)? as u64 + 1,
            'W' | 'w' => week(moment, self.component == 'W')? as u64,
            'H' => moment.hour()?.into(),
            'h' => ((moment.hour()? + 11) % 12 + 1).into(),
            'm' => moment.minute()?.into(),
            _ => moment.second()?.into(),
        };
        Some(self.number(number))
    }

    /// How many digits the presentation shows.
    fn digits(&self) -> usize {
        self.presentation.bytes().filter(u8::is_ascii_digit).count()
    }

    fn padded(&self, text: &str) -> String {
        format!("{text:<0$}", self.least.unwrap_or(0))
    }

    fn name(&self, name: &str) -> String {
        let name = &name[..name.len().min(self.most.unwrap_or(WIDEST))];
        self.padded(&match self.presentation {
            "N" => name.to_uppercase(),
            "n" => name.to_lowercase(),
            _ => name.to_owned(),
        })
    }

    fn half_of_day(&self, hour: u8) -> String {
        let has_room = self.most.is_none_or(|most| most >= 4);
        let name = [["am", "pm"], ["a.m.", "p.m."]][usize::from(has_room)][usize::from(hour >= 12)];
        if self.presentation == "Nn" { capitalized(&self.name(name)) } else { self.name(name) }
    }

    fn number(&self, number: u64) -> String {
        let spelt = match self.presentation {
            "I" | "i" if (1..4_000).contains(&number) => roman(number),
            "A" | "a" if number > 0 => letters(number),
            "W" | "w" | "Ww" if number < 1_000_000 => words(number, self.is_ordinal),
            _ => {
                let is_two_digits = self.digits() == 0 && matches!(self.component, 'm' | 's');
                let width = self.least.unwrap_or(if is_two_digits { 2 } else { self.digits() });
                let suffix = match (number / 10 % 10, number % 10) {
                    _ if !self.is_ordinal => "",
                    (1, _) | (_, 0 | 4..) => "th",
                    (_, last) => ["st", "nd", "rd"][last as usize - 1],
                };
                return format!("{number:00$}{suffix}", width.min(WIDEST));
            }
        };
        self.padded(&match self.presentation {
            "Ww" => spelt
                .split_inclusive([' ', '-'])
                .map(capitalized)
                .collect::<String>()
                .replace(" And ", " and "),
            "I" | "A" | "W" => spelt.to_uppercase(),
            _ => spelt,
        })
    }

    fn fraction(&self, digits: &[u8]) -> String {
        let shown = Some(self.digits()).filter(|&digits| digits > 1 && self.least.is_none());
        let (least, most) = (self.least.or(shown).unwrap_or(1), self.most.or(shown).unwrap_or(usize::MAX));
        let kept: String = digits.iter().take(most).map(|digit| char::from(b'0' + digit)).collect();
        format!("{:0<1$}", kept.trim_end_matches('0'), least.min(most).min(WIDEST))
    }

    fn timezone(&self, minutes: i16) -> String {
        let prefix = if self.component == 'z' { "GMT" } else { "" };
        let (sign, hours, minutes) =
            (if minutes < 0 { '-' } else { '+' }, minutes.abs() / 60, minutes.abs() % 60);
        match (self.digits(), self.presentation.contains(':')) {
            (1, _) if minutes == 0 => format!("{prefix}{sign}{hours}"),
            (2, false) if minutes == 0 => format!("{prefix}{sign}{hours:02}"),
            (1, _) | (3, true) => format!("{prefix}{sign}{hours}:{minutes:02}"),
            (3, false) => format!("{prefix}{sign}{hours}{minutes:02}"),
            (4, false) => format!("{prefix}{sign}{hours:02}{minutes:02}"),
            _ => format!("{prefix}{sign}{hours:02}:{minutes:02}"),
        }
    }
}

fn capitalized(word: &str) -> String {
    let (first, rest) = word.split_at(word.len().min(1));
    first.to_uppercase() + rest
}

/// From 1.
fn day_of_year(moment: &Moment) -> Option<i64> {
    let year = moment.year()?;
    Some(
        (1..moment.month()?).map(|month| i64::from(days_in_month(year, month))).sum::<i64>()
            + i64::from(moment.day()?),
    )
}

/// From 0 for Monday. The calendar repeats every 400 years, and the year 1 began on a Monday.
fn weekday(moment: &Moment) -> Option<i64> {
    let years = (moment.year()? - 1).rem_euclid(400);
    Some((years * 365 + years / 4 - years / 100 + day_of_year(moment)? - 1) % 7)
}

/// A week belongs to the year, or the month, in which its Thursday lies.
fn week(moment: &Moment, of_year: bool) -> Option<i64> {
    let (year, month) = (moment.year()?, moment.month()?);
    let (day, length, previous_length) = match of_year {
        true => {
            let length = |year| 337 + i64::from(days_in_month(year, 2));
            (day_of_year(moment)?, length(year), length(year - 1))
        }
        false => {
            (moment.day()?.into(), days_in_month(year, month).into(), days_in_month(year, month - 1).into())
        }
    };
    let thursday = match day - weekday(moment)? + 3 {
        day if day < 1 => day + previous_length,
        day if day > length => day - length,
        day => day,
    };
    Some((thursday + 6) / 7)
}

fn roman(mut number: u64) -> String {
    const VALUES: [u64; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut text = String::new();
    for (value, numeral) in VALUES.into_iter().zip("m cm d cd c xc l xl x ix v iv i".split(' ')) {
        text += &numeral.repeat((number / value) as usize);
        number %= value;
    }
    text
}

/// a to z, then aa, ab and so on.
fn letters(number: u64) -> String {
    let earlier = if number > 26 { letters((number - 1) / 26) } else { String::new() };
    format!("{earlier}{}", char::from(b'a' + ((number - 1) % 26) as u8))
}

fn words(number: u64, is_ordinal: bool) -> String {
    const UNITS: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen \
        fifteen sixteen seventeen eighteen nineteen";
    const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
    let nth = |list: &str, index: u64| list.split(' ').nth(index as usize).unwrap_or_default().to_owned();
    let (head, rest) = match number {
        0..20 => (nth(UNITS, number), 0),
        20..100 => (nth(TENS, number / 10 - 2), number % 10),
        100..1_000 => (words(number / 100, false) + " hundred", number % 100),
        _ => (words(number / 1_000, false) + " thousand", number % 1_000),
    };
    if rest > 0 {
        let link = match (number, rest) {
            (..100, _) => "-",
            (_, ..100) => " and ",
            _ => " ",
        };
        return [&*head, link, &words(rest, is_ordinal)].concat();
    }
    match &*head {
        _ if !is_ordinal => head,
        "one" => "first".to_owned(),
        "two" => "second".to_owned(),
        "three" => "third".to_owned(),
        "five" => "fifth".to_owned(),
        "eight" => "eighth".to_owned(),
        "nine" => "ninth".to_owned(),
        "twelve" => "twelfth".to_owned(),
        _ => head.strip_suffix('y').map_or_else(|| format!("{head}th"), |stem| format!("{stem}ieth")),
    }
}

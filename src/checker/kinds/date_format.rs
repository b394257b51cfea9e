//! Date formats, read as by Python's `strptime` and written as by `strftime`, in English.

use super::calendar::Instant;
use super::date_stencil::DateStencil;
use crate::value::MONTH_NAMES;

const SHORT_MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const SHORT_DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

pub(in crate::checker) const DEFAULT_FORMAT: &str = "%a %b %d %H:%M:%S %Y";

#[derive(Debug)]
pub(in crate::checker) struct DateFormat {
    pub source: String,
    steps: Vec<Step>,
    stencil: Option<DateStencil>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Literal(char),
    Space,
    /// From `narrowest` to `widest` digits, with a value from `min` to `max`.
    Number {
        field: Field,
        narrowest: usize,
        widest: usize,
        min: i32,
        max: i32,
    },
    Word {
        field: Field,
        words: &'static [&'static str],
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Field {
    Year,
    ShortYear,
    Month,
    MonthName,
    Day,
    DayOfYear,
    Hour,
    ClockHour,
    Afternoon,
    Minute,
    Second,
    Fraction,
    Weekday,
    WeekdayFromSunday,
    WeekFromSunday,
    WeekFromMonday,
    Zone,
}

/// What has been read so far. Of two directives for one thing the later wins.
struct DateParts {
    instant: Instant,
    is_clock_hour: bool,
    is_afternoon: bool,
    day_of_year: Option<i32>,
    weekday: Option<i32>,
    /// The week's number, and how many days before Monday it starts.
    week: Option<(i32, i32)>,
}

impl DateFormat {
    /// On failure, says what is wrong with the format.
    pub fn new(source: &str) -> Result<Self, String> {
        let mut steps = Vec::new();
        compile(source, &mut steps, &mut String::new())?;
        Ok(Self { source: source.to_owned(), stencil: DateStencil::new(&steps), steps })
    }

    /// As [`parse`](Self::parse), with the shortcut for numbers at their full width.
    #[inline]
    pub fn parse_quickly(&self, text: &str) -> Option<Instant> {
        self.stencil.as_ref().and_then(|stencil| stencil.parse(text.as_bytes())).or_else(|| self.parse(text))
    }

    #[inline(never)]
    pub fn parse(&self, text: &str) -> Option<Instant> {
        let mut parts = DateParts {
            instant: Instant::BASE,
            is_clock_hour: false,
            is_afternoon: false,
            day_of_year: None,
            weekday: None,
            week: None,
        };
        // Like Python, take the first way of reading the text, even if a later one would use it up.
        let rest = read(&self.steps, text.as_bytes(), &mut parts)?;
        rest.is_empty().then(|| parts.resolve()).filter(Instant::exists)
    }

    pub fn render(&self, instant: &Instant) -> String {
        let mut text = String::new();
        for step in &self.steps {
            match *step {
                Step::Literal(c) => text.push(c),
                Step::Space => text.push(' '),
                Step::Number { field, widest, .. } => text += &format!("{:0widest$}", field.of(instant)),
                Step::Word { field, words } => text += words[field.of(instant) as usize],
            }
        }
        text
    }
}

fn compile(format: &str, steps: &mut Vec<Step>, seen: &mut String) -> Result<(), String> {
    let number = |field, narrowest, widest, min, max| Step::Number { field, narrowest, widest, min, max };
    let mut chars = format.chars();
    while let Some(c) = chars.next() {
        if c != '%' {
            let step = if c.is_ascii_whitespace() { Step::Space } else { Step::Literal(c) };
            steps.extend((step != Step::Space || steps.last() != Some(&step)).then_some(step));
            continue;
        }
        let letter = chars.next().ok_or("it ends in a lone %")?;
        if letter != '%' && seen.contains(letter) {
            return Err(format!("%{letter} occurs twice"));
        }
        seen.extend((letter != '%').then_some(letter));
        let step = match letter {
            '%' => Step::Literal('%'),
            'Y' => number(Field::Year, 4, 4, 0, 9999),
            'y' => number(Field::ShortYear, 2, 2, 0, 99),
            'm' => number(Field::Month, 1, 2, 1, 12),
            'd' => number(Field::Day, 1, 2, 1, 31),
            'j' => number(Field::DayOfYear, 1, 3, 1, 366),
            'H' => number(Field::Hour, 1, 2, 0, 23),
            'I' => number(Field::ClockHour, 1, 2, 1, 12),
            'M' => number(Field::Minute, 1, 2, 0, 59),
            'S' => number(Field::Second, 1, 2, 0, 61),
            'f' => number(Field::Fraction, 1, 6, 0, 999_999),
            'w' => number(Field::WeekdayFromSunday, 1, 1, 0, 6),
            'U' => number(Field::WeekFromSunday, 1, 2, 0, 53),
            'W' => number(Field::WeekFromMonday, 1, 2, 0, 53),
            'a' => Step::Word { field: Field::Weekday, words: &SHORT_DAYS },
            'A' => Step::Word { field: Field::Weekday, words: &DAYS },
            'b' => Step::Word { field: Field::MonthName, words: &SHORT_MONTHS },
            'B' => Step::Word { field: Field::MonthName, words: &MONTH_NAMES },
            'p' => Step::Word { field: Field::Afternoon, words: &["AM", "PM"] },
            'Z' => Step::Word { field: Field::Zone, words: &["UTC", "GMT"] },
            _ => {
                let expansion = match letter {
                    'c' => DEFAULT_FORMAT,
                    'x' => "%m/%d/%y",
                    'X' => "%H:%M:%S",
                    _ => return Err(format!("%{} is not a supported directive", letter.escape_debug())),
                };
                compile(expansion, steps, seen)?;
                continue;
            }
        };
        steps.push(step);
    }
    Ok(())
}

/// Returns the text that is left. It recurses only where a number could have been shorter, and no
/// directive occurs twice, so the depth and the number of attempts are bounded.
fn read<'t>(mut steps: &[Step], mut text: &'t [u8], parts: &mut DateParts) -> Option<&'t [u8]> {
    while let Some((step, later)) = steps.split_first() {
        steps = later;
        text = match *step {
            Step::Literal(c) if c.is_ascii() => {
                text.split_first().filter(|(byte, _)| byte.eq_ignore_ascii_case(&(c as u8)))?.1
            }
            Step::Literal(c) => {
                let found = text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()?;
                found.to_lowercase().eq(c.to_lowercase()).then(|| &text[found.len_utf8()..])?
            }
            Step::Space => Some(text.trim_ascii_start()).filter(|rest| rest.len() < text.len())?,
            Step::Word { field, words } => {
                let begins = |word: &&str| {
                    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
                };
                let index = words.iter().position(begins)?;
                parts.set(field, index as i32, 0);
                &text[words[index].len()..]
            }
            Step::Number { field, narrowest, widest, min, max } => {
                let is_padded = field == Field::Day && text.first() == Some(&b' ');
                let (digits, widest) = if is_padded { (&text[1..], 1) } else { (text, widest) };
                let (mut width, mut value) = (0, 0);
                while width < widest
                    && let Some(digit @ b'0'..=b'9') = digits.get(width)
                {
                    (width, value) = (width + 1, value * 10 + i32::from(digit - b'0'));
                }
                // What is left of a shorter number is a digit, which only these steps can take.
                let may_shorten =
                    matches!(later.first(), Some(Step::Number { .. } | Step::Literal('0'..='9')));
                loop {
                    if width < narrowest {
                        return None;
                    }
                    if (min..=max).contains(&value) {
                        parts.set(field, value, width);
                        if !may_shorten {
                            break &digits[width..];
                        }
                        if let Some(rest) = read(later, &digits[width..], parts) {
                            return Some(rest);
                        }
                    }
                    (width, value) = (width - 1, value / 10);
                }
            }
        };
    }
    Some(text)
}

impl DateParts {
    fn set(&mut self, field: Field, value: i32, width: usize) {
        let instant = &mut self.instant;
        match field {
            Field::Year => instant.year = value,
            Field::ShortYear => instant.year = value + if value >= 69 { 1900 } else { 2000 },
            Field::Month => instant.month = value,
            Field::MonthName => instant.month = value + 1,
            Field::Day => instant.day = value,
            Field::DayOfYear => self.day_of_year = Some(value),
            Field::Hour | Field::ClockHour => {
                (instant.hour, self.is_clock_hour) = (value, field == Field::ClockHour)
            }
            Field::Afternoon => self.is_afternoon = value == 1,
            Field::Minute => instant.minute = value,
            Field::Second => instant.second = value,
            Field::Fraction => instant.microsecond = value * 10_i32.pow(6 - width as u32),
            Field::Weekday => self.weekday = Some(value),
            Field::WeekdayFromSunday => self.weekday = Some((value + 6) % 7),
            Field::WeekFromSunday => self.week = Some((value, 1)),
            Field::WeekFromMonday => self.week = Some((value, 0)),
            Field::Zone => {}
        }
    }

    fn resolve(&self) -> Instant {
        let mut instant = self.instant;
        if self.is_clock_hour {
            instant.hour = instant.hour % 12 + if self.is_afternoon { 12 } else { 0 };
        }
        let by_week = || {
            let ((week, shift), weekday) = self.week.zip(self.weekday)?;
            let first = (instant.on_day_of_year(1).weekday() + shift) % 7;
            let week_start = if week == 0 { -first } else { (7 - first) % 7 + 7 * (week - 1) };
            Some(1 + week_start + (weekday + shift) % 7)
        };
        match self.day_of_year.or_else(by_week) {
            Some(day) if instant.year > 0 => instant.on_day_of_year(day),
            _ => instant,
        }
    }
}

impl Field {
    fn of(self, instant: &Instant) -> i32 {
        let week = |shift| (instant.day_of_year() + 6 - (instant.weekday() + shift) % 7) / 7;
        match self {
            Self::Year => instant.year,
            Self::ShortYear => instant.year % 100,
            Self::Month => instant.month,
            Self::MonthName => instant.month - 1,
            Self::Day => instant.day,
            Self::DayOfYear => instant.day_of_year(),
            Self::Hour => instant.hour,
            Self::ClockHour => (instant.hour + 11) % 12 + 1,
            Self::Afternoon => instant.hour / 12,
            Self::Minute => instant.minute,
            Self::Second => instant.second,
            Self::Fraction => instant.microsecond,
            Self::Weekday => instant.weekday(),
            Self::WeekdayFromSunday => (instant.weekday() + 1) % 7,
            Self::WeekFromSunday => week(1),
            Self::WeekFromMonday => week(0),
            Self::Zone => 0,
        }
    }
}

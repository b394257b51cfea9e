//! The kind `datetime`: a date or time in one of several formats, within bounds.

use std::io::Write;

use super::{DEFAULT_FORMAT, DateFormat, Instant, Kind, Value, is_none};
use crate::checker::codes::{VALUE_ERROR, XCHECK_ERROR};
use crate::checker::dict::DictValue;
use crate::checker::parameters::Parameters;
use crate::error::{Limits, one_of, quote};
use crate::json::Value as _;
use crate::pull::chars::trim;
use crate::pull::{Moment, TypedValue};
use crate::value::Fault;

#[derive(Debug)]
pub(super) struct DateTime {
    /// `format`, then `formats`.
    formats: Vec<DateFormat>,
    min: Instant,
    max: Instant,
    allow_none: bool,
}

impl DateTime {
    pub fn read(parameters: &mut Parameters<'_>) -> Self {
        let format = parameters.get("format").unwrap_or(DEFAULT_FORMAT);
        parameters.record("format", format);
        let delimiter = parameters.delimiter();
        let others = parameters.list(&["formats", "formatlist"], delimiter);
        let mut compile = |source: &str| {
            let refuse = |cause| {
                parameters.fault(VALUE_ERROR, format!("the format {} cannot be used: {cause}", quote(source)))
            };
            DateFormat::new(source).map_err(refuse).ok()
        };
        let formats: Vec<_> =
            [format].into_iter().chain(others.iter().map(String::as_str)).map(&mut compile).collect();
        let [min, max] =
            [("min_datetime", Instant::BASE), ("max_datetime", Instant::LAST)].map(|(name, default)| {
                let Some(format) = &formats[0] else { return default };
                let bound = parameters.get(name).and_then(|text| {
                    read_bound(text, format).or_else(|| {
                        let demand = format!(
                            "it must be written as {} or as YYYY-MM-DD HH:MM:SS",
                            quote(&format.source)
                        );
                        parameters.refuse(XCHECK_ERROR, name, &demand)
                    })
                });
                parameters.record(name, spell_bound(&bound.unwrap_or(default), format));
                bound.unwrap_or(default)
            });
        if min > max {
            parameters.flaw(format!("min_datetime is {min} and max_datetime is {max}, so no value can pass"));
        }
        Self {
            formats: formats.into_iter().flatten().collect(),
            min,
            max,
            allow_none: parameters.flag("allow_none", false),
        }
    }

    fn is_none(&self, value: Value<'_>) -> bool {
        self.allow_none && value.is_none_or(is_none)
    }

    fn parse(&self, value: Value<'_>) -> Option<Instant> {
        self.parse_by(DateFormat::parse, value)
    }

    #[inline]
    fn parse_by(
        &self,
        parse: impl Fn(&DateFormat, &str) -> Option<Instant>,
        value: Value<'_>,
    ) -> Option<Instant> {
        let text = value.filter(|_| !self.is_none(value))?;
        self.formats.iter().find_map(|format| parse(format, text))
    }
}

fn read_bound(text: &str, format: &DateFormat) -> Option<Instant> {
    let standard = || {
        ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f"]
            .into_iter()
            .find_map(|standard| DateFormat::new(standard).ok()?.parse(text))
    };
    format.parse(text).or_else(standard)
}

/// Text that reads back as `bound`, though `format` gets to read it first.
pub(in crate::checker) fn spell_bound(bound: &Instant, format: &DateFormat) -> String {
    let spellings = [bound.to_string(), format!("{bound}.0"), format.render(bound)];
    spellings
        .into_iter()
        .find(|text| read_bound(text, format) == Some(*bound))
        .unwrap_or_else(|| bound.to_string())
}

/// `None` if the moment has a time zone, or lies outside the calendar.
pub(in crate::checker) fn instant_of(moment: &Moment) -> Option<Instant> {
    let field = |value: Option<u8>, default| value.map_or(default, i32::from);
    let instant = Instant {
        year: moment.year().map_or(Ok(Instant::BASE.year), i32::try_from).ok()?,
        month: field(moment.month(), 1),
        day: field(moment.day(), 1),
        hour: field(moment.hour(), 0),
        minute: field(moment.minute(), 0),
        second: field(moment.second(), 0),
        microsecond: (moment.nanosecond() / 1000) as i32,
    };
    (moment.timezone().is_none() && instant.exists()).then_some(instant)
}

impl Kind for DateTime {
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        self.parse_by(DateFormat::parse_quickly, value)
            .map_or_else(|| self.is_none(value), |instant| (self.min..=self.max).contains(&instant))
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        let demand = match self.parse(value) {
            Some(instant) if instant < self.min => format!("it must not be before {}", self.min),
            Some(instant) if instant > self.max => format!("it must not be after {}", self.max),
            None if !self.is_none(value) => {
                let formats = one_of(self.formats.iter().map(|format| quote(&format.source)));
                format!("it must be a real date or time written as {formats}")
            }
            _ => return Ok(()),
        };
        Err(Fault::new(error, demand))
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        let moment = self.parse(value).and_then(|instant| instant.to_string().replace(' ', "T").parse().ok());
        moment.map_or(TypedValue::Absent, TypedValue::Moment)
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        value.filter(|_| !self.is_none(value)).write(out);
    }

    fn string_form(&self, value: Value<'_>) -> String {
        self.parse(value).map_or_else(|| "None".to_owned(), |instant| self.formats[0].render(&instant))
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        let _ = match self.parse(value) {
            Some(instant) => write!(key, "{instant}"),
            None => key.write_all(b"None"),
        };
    }

    fn write_key_quickly(&self, value: Value<'_>, key: &mut Vec<u8>) -> bool {
        self.parse_by(DateFormat::parse_quickly, value)
            .is_some_and(|instant| write!(key, "{instant}").is_ok())
    }

    fn to_entry(&self, value: Value<'_>) -> DictValue {
        let Some(instant) = self.parse(value) else { return DictValue::Null };
        // `format` may hold less than the one that the value was written in.
        let rendered = Some(self.string_form(value))
            .filter(|text| trim(text) == text && self.parse(Some(text)) == Some(instant));
        DictValue::String(rendered.unwrap_or_else(|| value.unwrap_or_default().to_owned()))
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let (min, step) = (self.min, serial.min(3_000_000) as i32);
        let clock = (min.hour * 60 + min.minute) * 60 + min.second;
        let after = |seconds: i32| {
            let (days, clock) = ((clock + seconds) / 86_400, (clock + seconds) % 86_400);
            Instant {
                hour: clock / 3600,
                minute: clock / 60 % 60,
                second: clock % 60,
                ..min.on_day_of_year(min.day_of_year() + days)
            }
        };
        // A format may lack the smaller units, so try a step in each, and then the first short year.
        let instants = [
            after(step),
            after(step.min(30_000) * 60),
            min.on_day_of_year(min.day_of_year() + step),
            Instant { year: min.year + step, ..min },
            min.on_day_of_year(min.day_of_year() + step + 1),
            Instant { year: 1969, ..Instant::BASE }.on_day_of_year(1 + step),
            self.max,
        ];
        let rendered = self.formats.iter().flat_map(|format| {
            instants.iter().filter(|instant| instant.exists()).map(|instant| format.render(instant))
        });
        self.allow_none.then(|| "None".to_owned()).into_iter().chain(rendered).collect()
    }
}

//! The kinds `text`, with its length and pattern, and `xcheck`, which is text without rules.

use super::{Kind, Value, is_none};
use crate::checker::codes::VALUE_ERROR;
use crate::checker::parameters::{Counts, Parameters};
use crate::checker::pattern::{Pattern, PatternError};
use crate::error::{Limit, Limits, quote};
use crate::value::Fault;

#[derive(Debug)]
pub(super) struct Text {
    length: Counts,
    pattern: Option<Pattern>,
}

impl Text {
    pub const ANY: Self = Self { length: Counts::ANY, pattern: None };

    pub fn read(parameters: &mut Parameters<'_>, limits: &Limits) -> Self {
        let length = parameters.counts(["min_length", "max_length"], Counts::ANY);
        let source = parameters.get("pattern").filter(|source| !is_none(source));
        parameters.record("pattern", source.unwrap_or("None"));
        let pattern = source.and_then(|source| match Pattern::new(source, limits) {
            Ok(pattern) => Some(pattern),
            Err(PatternError::Syntax(cause)) => parameters.refuse(VALUE_ERROR, "pattern", &cause),
            Err(PatternError::Past(limit)) => {
                parameters.past_limit(limit, limits);
                None
            }
        });
        if let Some(letter) = pattern.as_ref().and_then(|pattern| pattern.idle_escape) {
            parameters.flaw(format!("in Python 2's patterns \\{letter} is just the letter {letter}"));
        }
        Self { length, pattern }
    }

    #[inline(always)]
    fn surely_matches(&self, text: &str) -> bool {
        self.pattern.as_ref().is_none_or(|pattern| pattern.is_surely_found(text))
    }

    #[inline(never)]
    fn is_surely_valid_by_count(&self, text: &str) -> bool {
        self.length.contains(text.chars().count()) && self.surely_matches(text)
    }
}

impl Kind for Text {
    fn accepts_anything(&self) -> bool {
        self.length == Counts::ANY && self.pattern.is_none()
    }

    #[inline(always)]
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        let text = value.unwrap_or_default();
        // A character takes one to four bytes, which mostly settles the length without counting.
        let bytes = text.len() as i64;
        match (bytes + 3) >> 2 >= self.length.min && bytes <= self.length.max {
            true => self.surely_matches(text),
            false => self.is_surely_valid_by_count(text),
        }
    }

    fn check(&self, value: Value<'_>, error: &'static str, limits: &Limits) -> Result<(), Fault> {
        if let Some(demand) = self.length.demand(value.unwrap_or_default().chars().count(), "character") {
            return Err(Fault::new(error, demand));
        }
        let Some((pattern, text)) = self.pattern.as_ref().zip(value) else { return Ok(()) };
        match pattern.is_found(text, limits) {
            Ok(true) => Ok(()),
            Ok(false) => {
                Err(Fault::new(error, format!("it must match the pattern {}", quote(&pattern.source))))
            }
            Err(limit) => Err(Fault::past_limit(limit, limits)),
        }
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let length = usize::try_from(self.length.min.max(0)).unwrap_or(usize::MAX);
        if length > Limits::default().size(Limit::ValueLength) {
            return Vec::new();
        }
        let padding = |text: &str| {
            ('A'..='Z').cycle().take(length.saturating_sub(text.chars().count())).collect::<String>()
        };
        let number = if serial == 0 { String::new() } else { serial.to_string() };
        let mut examples = Vec::new();
        // A longer sample has room for more serial numbers.
        for length in [length, length + number.len() + 1] {
            if let Some(sample) =
                self.pattern.as_ref().and_then(|pattern| pattern.sample(length, serial.into()))
            {
                examples.extend([
                    sample.clone() + &padding(&sample),
                    padding(&sample) + &sample,
                    sample + &number,
                ]);
            }
        }
        // An empty element passes any pattern, but shows nothing of it.
        examples.insert(if length == 0 { examples.len() } else { 0 }, padding(&number) + &number);
        examples
    }
}

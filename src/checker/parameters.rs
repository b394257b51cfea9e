//! Reads a checker's parameters from their text. Each is recorded in its canonical spelling, default
//! or not, and that record is what a checker is written and compared by.

use std::collections::BTreeMap;
use std::fmt;

use super::codes::VALUE_ERROR;
use super::kinds::parse_boolean;
use crate::error::{Limit, Limits, nearest, quote};
use crate::pull::chars::trim;

/// Every parameter of the built-in kinds. One that a kind does not use is ignored.
pub(super) const KNOWN: [&str; 38] = [
    "name",
    "min_occurs",
    "max_occurs",
    "required",
    "unique",
    "unique_value",
    "allow_other_children",
    "allow_other_attributes",
    "ordered",
    "check_children",
    "error",
    "help",
    "helpstr",
    "is_attribute",
    "min_length",
    "max_length",
    "pattern",
    "allow_none",
    "allow_blank",
    "min",
    "max",
    "min_value",
    "max_value",
    "none_is_false",
    "values",
    "ignore_case",
    "delimiter",
    "callback",
    "min_items",
    "max_items",
    "allow_duplicates",
    "format",
    "formats",
    "formatlist",
    "min_datetime",
    "max_datetime",
    "as_string",
    "use_callback",
];

pub(super) type Spellings = BTreeMap<String, String>;

/// Why a checker cannot be made.
pub(super) struct Problem {
    pub code: &'static str,
    pub message: String,
    pub limit: Option<Limit>,
}

pub(super) struct Parameters<'a> {
    given: &'a Spellings,
    pub canonical: Spellings,
    pub problems: Vec<Problem>,
    /// What cannot have been meant, though a definition may say it.
    pub flaws: Vec<String>,
}

impl<'a> Parameters<'a> {
    pub fn new(given: &'a Spellings) -> Self {
        Self { given, canonical: Spellings::new(), problems: Vec::new(), flaws: Vec::new() }
    }

    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.given.get(name).map(String::as_str)
    }

    pub fn record(&mut self, name: &str, value: impl ToString) {
        self.canonical.insert(name.to_owned(), value.to_string());
    }

    pub fn record_flag(&mut self, name: &str, flag: bool) {
        self.record(name, if flag { "True" } else { "False" });
    }

    pub fn fault(&mut self, code: &'static str, message: String) {
        self.problems.push(Problem { code, message, limit: None });
    }

    pub fn past_limit(&mut self, limit: Limit, limits: &Limits) {
        self.problems.push(Problem { code: "limit", message: limits.refusal(limit), limit: Some(limit) });
    }

    /// Refuses the text of a parameter, which then has no value.
    pub fn refuse<T>(&mut self, code: &'static str, name: &str, cause: &str) -> Option<T> {
        self.fault(code, format!("{name} is {}; {cause}", quote(self.get(name).unwrap_or_default())));
        None
    }

    pub fn flaw(&mut self, message: String) {
        self.flaws.push(message);
    }

    pub fn flag(&mut self, name: &str, default: bool) -> bool {
        self.flag_of_class(name, default, VALUE_ERROR)
    }

    /// A flag that XMLCheck does not have. It is recorded only if it is set, so that a definition
    /// that does without it loads wherever XMLCheck's do.
    pub fn extra_flag(&mut self, name: &str) -> bool {
        let flag = self.flag(name, false);
        if !flag {
            self.canonical.remove(name);
        }
        flag
    }

    pub fn flag_of_class(&mut self, name: &str, default: bool, code: &'static str) -> bool {
        let flag = self.get(name).map_or(Some(default), parse_boolean);
        let flag = flag.or_else(|| self.refuse(code, name, "it must be true or false")).unwrap_or(default);
        self.record_flag(name, flag);
        flag
    }

    /// Infinity, and whatever is as large, is the end of the type's range.
    pub fn count(&mut self, name: &str, default: i64) -> i64 {
        let Some(text) = self.get(name).map(trim) else { return default };
        let end = |is_negative| if is_negative { i64::MIN } else { i64::MAX };
        match Infinity::parse(text) {
            Some(infinity) => end(infinity == Infinity::Negative),
            None if is_integer(text) => text.parse().unwrap_or(end(text.starts_with('-'))),
            None => self.refuse(VALUE_ERROR, name, "it must be a whole number or INF").unwrap_or(default),
        }
    }

    pub fn counts(&mut self, names: [&str; 2], default: Counts) -> Counts {
        let counts =
            Counts { min: self.count(names[0], default.min), max: self.count(names[1], default.max) };
        self.settle(names, counts)
    }

    /// Records a pair of counts.
    pub fn settle(&mut self, [min_name, max_name]: [&str; 2], counts: Counts) -> Counts {
        let counts = Counts { min: counts.min.max(0), ..counts };
        let [min, max] = [counts.min, counts.max].map(|count| match count {
            i64::MAX => Infinity::Positive.to_string(),
            i64::MIN => Infinity::Negative.to_string(),
            _ => count.to_string(),
        });
        if counts.min > counts.max || counts.min == i64::MAX {
            self.flaw(format!("{min_name} is {min} and {max_name} is {max}, so nothing can pass"));
        }
        self.record(min_name, min);
        self.record(max_name, max);
        counts
    }

    pub fn delimiter(&mut self) -> &'a str {
        let delimiter = match self.get("delimiter") {
            Some("") => self.refuse(VALUE_ERROR, "delimiter", "it must have at least one character"),
            given => given,
        };
        self.record("delimiter", delimiter.unwrap_or(","));
        delimiter.unwrap_or(",")
    }

    /// The items under any of `names`, recorded under the first.
    pub fn list(&mut self, names: &[&str], delimiter: &str) -> Vec<String> {
        let texts = names.iter().filter_map(|name| self.get(name));
        let items: Vec<_> = texts.flat_map(|text| split(text, delimiter)).map(str::to_owned).collect();
        self.record(names[0], join(&items, delimiter));
        items
    }
}

/// Inclusive bounds on a number of things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Counts {
    pub min: i64,
    pub max: i64,
}

impl Counts {
    pub const ANY: Self = Self { min: 0, max: i64::MAX };
    pub const ONE: Self = Self { min: 1, max: 1 };

    #[inline]
    pub fn contains(self, count: usize) -> bool {
        (self.min..=self.max).contains(&(count as i64))
    }

    /// What to ask of a value that has `count` of `thing`, if that is out of bounds.
    pub fn demand(self, count: usize, thing: &str) -> Option<String> {
        let (side, bound) = match count as i64 {
            _ if self.contains(count) => return None,
            _ if self.min == self.max => ("exactly", self.min),
            count if count < self.min => ("at least", self.min),
            _ => ("at most", self.max),
        };
        Some(format!("it must have {side} {bound} {thing}{}", if bound == 1 { "" } else { "s" }))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Infinity {
    Negative,
    Positive,
}

impl Infinity {
    pub fn parse(text: &str) -> Option<Self> {
        match &*trim(text).to_ascii_lowercase() {
            "inf" | "infinity" | "infinityplus" => Some(Self::Positive),
            "ninf" | "infinityminus" => Some(Self::Negative),
            _ => None,
        }
    }
}

impl fmt::Display for Infinity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Positive { "InfinityPlus" } else { "InfinityMinus" })
    }
}

pub(super) fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// The items of a list: split, trimmed, and without the blank ones.
pub(super) fn split<'a>(text: &'a str, delimiter: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(delimiter).map(trim).filter(|item| !item.is_empty())
}

/// Joins with the delimiter and a space, unless the end of an item would then read as the start of
/// a delimiter; in that case with whatever padding keeps the items apart.
pub(super) fn join(items: &[String], delimiter: &str) -> String {
    let joined = |(before, after)| items.join(&format!("{before}{delimiter}{after}"));
    let mut spellings = [("", " "), (" ", " "), ("\t", "\t"), ("\n", "\n")].into_iter().map(joined);
    spellings.find(|text| split(text, delimiter).eq(items)).unwrap_or_else(|| joined(("", " ")))
}

/// The end of a message that offers the nearest candidate, if one is near.
pub(super) fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, candidates).map(|nearest| format!("; did you mean {}?", quote(nearest))).unwrap_or_default()
}

//! The parameters that only one kind of checker has.

use std::ops::{Bound, RangeBounds};

use super::{Builder, kind};
use crate::checker::kinds::instant_of;
use crate::pull::Moment;

impl Builder<kind::Text> {
    /// The number of characters, such as `1..=80`.
    pub fn length(self, counts: impl RangeBounds<u64>) -> Self {
        self.set_range(["min_length", "max_length"], &counts, "0")
    }

    /// A pattern in Python's syntax that must be found in the value; anchor it with `^` and `$`. An
    /// empty element skips it, so set a [`length`](Self::length) too if that matters.
    pub fn pattern(self, pattern: &str) -> Self {
        // In a definition, the bare word means no pattern.
        if pattern.eq_ignore_ascii_case("none") {
            self.set("pattern", format!("(?:{pattern})"))
        } else {
            self.set("pattern", pattern)
        }
    }
}

impl Builder<kind::Address> {
    /// Whether an empty element and the word `none` pass; by default they do.
    pub fn allow_none(self, allow: bool) -> Self {
        self.set("allow_none", allow)
    }

    /// Whether nothing but white space passes; by default it does not.
    pub fn allow_blank(self, allow: bool) -> Self {
        self.set("allow_blank", allow)
    }
}

impl Builder<kind::Int> {
    /// The values that pass, such as `1..`.
    pub fn range(self, range: impl RangeBounds<i64>) -> Self {
        self.set_range(["min", "max"], &range, "NINF")
    }
}

impl Builder<kind::Decimal> {
    /// The values that pass, such as `-90.0..=90.0`.
    pub fn range(self, range: impl RangeBounds<f64>) -> Self {
        let inclusive = |bound: Bound<&f64>, inwards: fn(f64) -> f64, open: f64| match bound {
            Bound::Included(&end) => format!("{end:?}"),
            Bound::Excluded(&end) => format!("{:?}", inwards(end)),
            Bound::Unbounded => open.to_string(),
        };
        self.set("min", inclusive(range.start_bound(), f64::next_up, f64::NEG_INFINITY))
            .set("max", inclusive(range.end_bound(), f64::next_down, f64::INFINITY))
    }
}

impl Builder<kind::Bool> {
    /// Whether an empty element and the word `none` pass, as false; by default they do.
    pub fn none_is_false(self, allow: bool) -> Self {
        self.set("none_is_false", allow)
    }
}

impl Builder<kind::Selection> {
    /// The values that pass.
    pub fn values(self, values: impl IntoIterator<Item: Into<String>>) -> Self {
        self.set_items("values", values)
    }

    /// Asks `values` each time that a value is checked. `name` stands for it in definitions.
    pub fn callback(self, name: &str, values: impl Fn() -> Vec<String> + Send + Sync + 'static) -> Self {
        self.set_callback(name, values)
    }

    /// Whether case is ignored; by default it is.
    pub fn ignore_case(self, ignore: bool) -> Self {
        self.set("ignore_case", ignore)
    }

    /// Whether an empty element passes; by default it does not.
    pub fn allow_none(self, allow: bool) -> Self {
        self.set("allow_none", allow)
    }
}

impl Builder<kind::List> {
    /// The items that pass; by default any do.
    pub fn values(self, values: impl IntoIterator<Item: Into<String>>) -> Self {
        self.set_items("values", values)
    }

    /// Asks `values` each time that a list is checked. `name` stands for it in definitions.
    pub fn callback(self, name: &str, values: impl Fn() -> Vec<String> + Send + Sync + 'static) -> Self {
        self.set_callback(name, values)
    }

    /// The number of items, such as `1..=3`.
    pub fn items(self, counts: impl RangeBounds<u64>) -> Self {
        match counts.end_bound() {
            // In a definition, a maximum of -1 means none.
            Bound::Excluded(0) => self.mistake("the range of items is empty, so nothing can pass".to_owned()),
            _ => self.set_range(["min_items", "max_items"], &counts, "0"),
        }
    }

    /// What separates the items.
    pub fn delimiter(self, delimiter: &str) -> Self {
        self.set("delimiter", delimiter)
    }

    /// Whether case is ignored, and items are normalised to lower case; by default it is not.
    pub fn ignore_case(self, ignore: bool) -> Self {
        self.set("ignore_case", ignore)
    }

    /// Whether an item may repeat; by default it may not.
    pub fn allow_duplicates(self, allow: bool) -> Self {
        self.set("allow_duplicates", allow)
    }
}

impl Builder<kind::DateTime> {
    /// Further formats, tried in order after the first.
    pub fn formats(self, formats: impl IntoIterator<Item: Into<String>>) -> Self {
        self.set_items("formats", formats)
    }

    /// The earliest value that passes, without a time zone. Fields that it lacks, like those that a
    /// format lacks, come from 1900-01-01T00:00:00.
    pub fn earliest(self, moment: &Moment) -> Self {
        self.set_date("min_datetime", moment)
    }

    /// The latest value that passes, read like [`earliest`](Self::earliest).
    pub fn latest(self, moment: &Moment) -> Self {
        self.set_date("max_datetime", moment)
    }

    /// Whether an empty element and the word `none` pass; by default they do not.
    pub fn allow_none(self, allow: bool) -> Self {
        self.set("allow_none", allow)
    }

    fn set_date(mut self, parameter: &'static str, moment: &Moment) -> Self {
        let Some(instant) = instant_of(moment) else {
            return self.mistake(format!(
                "{parameter} is {moment}; it must have no time zone, and a year from 1 to 9999"
            ));
        };
        self.state.dates.push((parameter, instant));
        self
    }
}

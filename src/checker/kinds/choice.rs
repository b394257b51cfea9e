//! The kinds `selection` and `list`, whose values come from a fixed set or a callback.

use std::borrow::Cow;
use std::collections::HashSet;
use std::fmt;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Kind, Value};
use crate::checker::codes::{BAD_CALLBACK, NO_SELECTION, XCHECK_ERROR};
use crate::checker::dict::DictValue;
use crate::checker::parameters::{Counts, Parameters, join, split, suggestion};
use crate::checker::registry::{Callback, Registry};
use crate::error::{Limit, Limits, SpellingIndex, one_of, quote};
use crate::json::{self, Layout, Value as _};
use crate::pull::TypedValue;
use crate::value::{Choices, Fault, MOST_GUESSES};

/// Up to this many items, comparing each pair beats hashing.
const FEW: usize = 12;

#[derive(Clone, Debug)]
struct Values {
    spelt: Vec<String>,
    /// In lower case, if case is ignored.
    folded: HashSet<String>,
    ignore_case: bool,
    /// For finding a misspelling, made for the first message that needs it.
    index: OnceLock<SpellingIndex>,
}

fn fold(text: &str, ignore_case: bool) -> Cow<'_, str> {
    if ignore_case { text.to_lowercase().into() } else { text.into() }
}

impl Values {
    fn new(spelt: Vec<String>, ignore_case: bool) -> Self {
        let folded = spelt.iter().map(|value| fold(value, ignore_case).into_owned()).collect();
        Self { spelt, folded, ignore_case, index: OnceLock::new() }
    }

    fn contains(&self, text: &str) -> bool {
        self.folded.contains(&*fold(text, self.ignore_case))
    }

    /// The values, without those that repeat an earlier one.
    fn distinct(&self) -> Vec<&String> {
        let mut seen = HashSet::new();
        self.spelt.iter().filter(|value| seen.insert(fold(value, self.ignore_case))).collect()
    }

    /// `subject` is "it" or "each item".
    fn fault(&self, error: &'static str, subject: &str, text: &str, advice: Option<String>) -> Fault {
        if self.spelt.is_empty() {
            return Fault::new(
                error,
                format!("{subject} must be one of the callback's values, and there are none"),
            );
        }
        let fault = Fault::new(
            error,
            format!("{subject} must be {}", one_of(self.spelt.iter().map(|value| quote(value)))),
        );
        let index = self
            .index
            .get_or_init(|| SpellingIndex::new(self.spelt.iter().take(MOST_GUESSES).map(String::as_str)));
        let guess = index
            .close_to(text, |at| &self.spelt[at])
            .map(|at| &self.spelt[at])
            .find(|&value| value != text)
            .map(|value| format!("did you mean {}?", quote(value)));
        match advice.into_iter().chain(guess).reduce(|advice, guess| format!("{advice}; {guess}")) {
            Some(advice) => fault.with_advice(advice),
            None => fault,
        }
    }
}

/// Where the values come from.
struct ValueSource {
    fixed: Values,
    /// For the quick tests: the fixed values, both as spelt and folded.
    known: Choices,
    callback: Option<Callback>,
}

impl ValueSource {
    fn read(
        parameters: &mut Parameters<'_>,
        registry: &Registry,
        delimiter: &str,
        ignore_case: bool,
    ) -> Self {
        let ignore_case = parameters.flag_of_class("ignore_case", ignore_case, XCHECK_ERROR);
        let fixed = Values::new(parameters.list(&["values"], delimiter), ignore_case);
        let callback = parameters.get("callback").and_then(|name| {
            parameters.record("callback", name);
            registry.callbacks.get(name).cloned().or_else(|| {
                let guess = suggestion(name, registry.callbacks.keys().map(String::as_str));
                parameters.refuse(
                    BAD_CALLBACK,
                    "callback",
                    &format!("the program has registered no callback of that name{guess}"),
                )
            })
        });
        let known: HashSet<_> = fixed.spelt.iter().chain(&fixed.folded).map(String::as_str).collect();
        Self { known: Choices::new(&Vec::from_iter(known)), fixed, callback }
    }

    #[inline]
    fn surely_contains(&self, text: &str) -> bool {
        self.known.contains(text) || (self.fixed.ignore_case && self.contains_in_lower_case(text))
    }

    #[inline(never)]
    fn contains_in_lower_case(&self, text: &str) -> bool {
        if !text.is_ascii() {
            return self.fixed.contains(text);
        }
        let lower: SmallVec<[u8; 64]> = text.bytes().map(|byte| byte.to_ascii_lowercase()).collect();
        str::from_utf8(&lower).is_ok_and(|lower| self.known.contains(lower))
    }

    fn values(&self) -> Cow<'_, Values> {
        match &self.callback {
            Some(callback) => Cow::Owned(Values::new(callback(), self.fixed.ignore_case)),
            None => Cow::Borrowed(&self.fixed),
        }
    }
}

impl fmt::Debug for ValueSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ValueSource").field("fixed", &self.fixed).finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub(super) struct Selection {
    source: ValueSource,
    allow_none: bool,
}

impl Selection {
    pub fn read(parameters: &mut Parameters<'_>, registry: &Registry) -> Self {
        let delimiter = parameters.delimiter();
        let source = ValueSource::read(parameters, registry, delimiter, true);
        if source.fixed.spelt.is_empty() && parameters.get("callback").is_none() {
            parameters.fault(NO_SELECTION, "a selection needs values, or a callback".to_owned());
        }
        let is_required = parameters.get("required").and_then(super::parse_boolean) != Some(false);
        let allow_none = parameters.flag("allow_none", false) || !is_required;
        parameters.record_flag("allow_none", allow_none);
        Self { source, allow_none }
    }
}

impl Kind for Selection {
    #[inline]
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        value.map_or(self.allow_none, |text| {
            self.source.callback.is_none() && self.source.surely_contains(text)
        })
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        let values = self.source.values();
        match value.map_or(self.allow_none, |text| values.contains(text)) {
            true => Ok(()),
            false => Err(values.fault(error, "it", value.unwrap_or_default(), None)),
        }
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        self.source.values().spelt.iter().skip(serial as usize).take(FEW).cloned().collect()
    }
}

#[derive(Debug)]
pub(super) struct List {
    source: ValueSource,
    delimiter: String,
    count: Counts,
    allow_duplicates: bool,
}

impl List {
    pub fn read(parameters: &mut Parameters<'_>, registry: &Registry) -> Self {
        let delimiter = parameters.delimiter();
        let source = ValueSource::read(parameters, registry, delimiter, false);
        let min = parameters.count("min_items", 0);
        let max = Some(parameters.count("max_items", Counts::ANY.max)).filter(|&max| max != -1);
        let count = parameters
            .settle(["min_items", "max_items"], Counts { min, max: max.unwrap_or(Counts::ANY.max) });
        let allow_duplicates = parameters.flag("allow_duplicates", false);
        let distinct = source.fixed.distinct().len();
        if !allow_duplicates && source.callback.is_none() && (1..min).contains(&(distinct as i64)) {
            parameters
                .flaw(format!("min_items is {min} but values has only {distinct}, so no list can pass"));
        }
        Self { source, delimiter: delimiter.to_owned(), count, allow_duplicates }
    }

    fn items<'a>(&'a self, value: Value<'a>) -> impl Iterator<Item = &'a str> {
        split(value.unwrap_or_default(), &self.delimiter)
    }

    fn normal_items(&self, value: Value<'_>) -> Vec<String> {
        self.items(value).map(|item| fold(item, self.source.fixed.ignore_case).into_owned()).collect()
    }
}

impl Kind for List {
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        let ValueSource { fixed, callback: None, .. } = &self.source else { return false };
        let (mut count, mut earlier) = (0, SmallVec::<[&str; FEW]>::new());
        for item in self.items(value) {
            if !fixed.spelt.is_empty() && !self.source.surely_contains(item) {
                return false;
            }
            if !self.allow_duplicates {
                let is_undecided = count == FEW || (fixed.ignore_case && !item.is_ascii());
                if is_undecided || earlier.iter().any(|other| other.eq_ignore_ascii_case(item)) {
                    return false;
                }
                earlier.push(item);
            }
            count += 1;
        }
        self.count.contains(count)
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        if let Some(demand) = self.count.demand(self.items(value).count(), "item") {
            return Err(Fault::new(error, demand));
        }
        let values = self.source.values();
        let is_restricted = self.source.callback.is_some() || !values.spelt.is_empty();
        let mut earlier = HashSet::new();
        for item in self.items(value) {
            if is_restricted && !values.contains(item) {
                return Err(values.fault(error, "each item", item, Some(format!("{} is not", quote(item)))));
            }
            if !self.allow_duplicates && !earlier.insert(fold(item, values.ignore_case)) {
                return Err(Fault::new(error, "it must not repeat an item")
                    .with_advice(format!("{} is repeated", quote(item))));
            }
        }
        Ok(())
    }

    fn normalize(&self, value: Value<'_>) -> TypedValue {
        TypedValue::List(self.normal_items(value).into_iter().map(TypedValue::String).collect())
    }

    fn write_json(&self, value: Value<'_>, out: &mut String) {
        let ignore_case = self.source.fixed.ignore_case;
        json::array(out, Layout::Compact, self.items(value), |out, item| fold(item, ignore_case).write(out));
    }

    fn string_form(&self, value: Value<'_>) -> String {
        join(&self.normal_items(value), &self.delimiter)
    }

    fn write_key(&self, value: Value<'_>, key: &mut Vec<u8>) {
        key.extend(self.string_form(value).bytes());
    }

    fn to_entry(&self, value: Value<'_>) -> DictValue {
        let items = self.normal_items(value);
        // Lowering the case can bring a delimiter into being.
        match self.join(&items) {
            Some(_) => items.into(),
            None => self.items(value).collect::<Vec<_>>().into(),
        }
    }

    fn join(&self, items: &[String]) -> Option<String> {
        Some(join(items, &self.delimiter)).filter(|text| split(text, &self.delimiter).eq(items))
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let count = usize::try_from(self.count.min.max((serial > 0).into())).unwrap_or(usize::MAX);
        if count > Limits::default().size(Limit::ValueLength) / 32 {
            return Vec::new();
        }
        let (values, first) =
            (self.source.values(), serial.saturating_sub((self.count.min < 1).into()) as usize);
        let distinct = values.distinct();
        let spell = |first_letter: u8| {
            let item = |index: usize| match distinct.len() {
                0 if index < 26 => char::from(first_letter + index as u8).to_string(),
                0 => index.to_string(),
                length => distinct[index % length].clone(),
            };
            join(&(first..first + count).map(item).collect::<Vec<_>>(), &self.delimiter)
        };
        vec![spell(b'a'), spell(b'A')]
    }
}

//! Constraining facets, as a datatype holds them.

use std::cmp::Ordering;
use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};

use super::pattern::Pattern;
use super::{Data, Fault, Value, WhiteSpace, XsdVersion};
use crate::error::Limits;
use crate::error::SpellingIndex;
use crate::pull::Count;

macro_rules! facet_kinds {
    ($($variant:ident $name:literal)*) => {
        /// A constraining facet, other than `assertion`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum FacetKind { $($variant),* }

        impl FacetKind {
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The rule that a value breaks.
            pub(super) const fn value_code(self) -> &'static str {
                match self { $(Self::$variant => concat!("cvc-", $name, "-valid")),* }
            }

            /// The rule that a facet breaks by loosening its base type.
            pub(super) const fn restriction_code(self) -> &'static str {
                match self { $(Self::$variant => concat!($name, "-valid-restriction")),* }
            }
        }
    };
}

facet_kinds! {
    Length "length"
    MinLength "minLength"
    MaxLength "maxLength"
    Pattern "pattern"
    Enumeration "enumeration"
    WhiteSpace "whiteSpace"
    MinInclusive "minInclusive"
    MinExclusive "minExclusive"
    MaxInclusive "maxInclusive"
    MaxExclusive "maxExclusive"
    TotalDigits "totalDigits"
    FractionDigits "fractionDigits"
    ExplicitTimezone "explicitTimezone"
}

impl FacetKind {
    pub fn exists_in(self, version: XsdVersion) -> bool {
        self != Self::ExplicitTimezone || version == XsdVersion::V1_1
    }

    pub(super) fn is_length(self) -> bool {
        self <= Self::MaxLength
    }

    pub(super) fn is_bound(self) -> bool {
        (Self::MinInclusive..=Self::MaxExclusive).contains(&self)
    }

    /// Whether a value, length or digit count may stand in this order to the facet's own.
    pub(super) fn admits(self, order: Ordering) -> bool {
        match self {
            Self::MinLength | Self::MinInclusive => order.is_ge(),
            Self::MinExclusive => order.is_gt(),
            Self::MaxLength | Self::MaxInclusive | Self::TotalDigits | Self::FractionDigits => order.is_le(),
            Self::MaxExclusive => order.is_lt(),
            _ => order.is_eq(),
        }
    }
}

/// A further check on the values of a restriction: the `xs:assertion` facet.
pub(crate) trait ValueRule: Debug + Send + Sync {
    /// `shortcuts` counts those of XPath, and is absent on the plain path.
    fn check(&self, value: &Value, limits: &Limits, shortcuts: Option<&Count>) -> Result<(), Fault>;

    /// The rule as the schema wrote it.
    fn source(&self) -> &str;
}

/// A facet that has one value.
#[derive(Debug)]
pub(super) struct Facet {
    pub kind: FacetKind,
    pub setting: Setting,
    pub text: Box<str>,
    pub fixed: bool,
    /// `None` on a built-in type.
    pub origin: Option<u64>,
}

#[derive(Debug)]
pub(super) enum Setting {
    Count(u64),
    Bound(Data),
    WhiteSpace(WhiteSpace),
    /// Whether a time zone must be present or absent, if either.
    Timezone(Option<bool>),
}

impl Setting {
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Count(left), Self::Count(right)) => Some(left.cmp(right)),
            (Self::Bound(left), Self::Bound(right)) if left.is_nan() && right.is_nan() => {
                Some(Ordering::Equal)
            }
            (Self::Bound(left), Self::Bound(right)) => left.compare(right),
            (Self::WhiteSpace(left), Self::WhiteSpace(right)) => Some(left.cmp(right)),
            (Self::Timezone(left), Self::Timezone(right)) => (left == right).then_some(Ordering::Equal),
            _ => None,
        }
    }
}

impl Facet {
    pub fn admits_length(&self, length: u64) -> bool {
        match self.setting {
            Setting::Count(count) if self.kind.is_length() => self.kind.admits(length.cmp(&count)),
            _ => true,
        }
    }

    pub fn admits(&self, data: &Data, version: XsdVersion) -> bool {
        let order = match (&self.setting, data) {
            (Setting::Count(count), Data::Number(number)) => {
                let (total, fraction) = number.digit_counts();
                Some(if self.kind == FacetKind::TotalDigits { total } else { fraction }.cmp(count))
            }
            // In version 1.0 alone, NaN equals itself.
            (Setting::Bound(bound), _) if bound.is_nan() && data.is_nan() && version == XsdVersion::V1_0 => {
                Some(Ordering::Equal)
            }
            (Setting::Bound(bound), _) => data.compare(bound),
            (Setting::Timezone(Some(required)), Data::Moment(moment)) => {
                Some(moment.timezone().is_some().cmp(required))
            }
            _ => return true,
        };
        order.is_some_and(|order| self.kind.admits(order))
    }
}

/// The `enumeration` facets of one restriction.
#[derive(Debug, Default)]
pub(super) struct Enumeration {
    pub spellings: Vec<Box<str>>,
    pub keys: HashSet<Box<[u8]>>,
    pub origin: u64,
    /// The index of each spelling by its lower case, made for the first message that needs it.
    pub by_lower_case: OnceLock<HashMap<String, usize>>,
    /// For finding a misspelling, made likewise.
    pub index: OnceLock<SpellingIndex>,
    /// The words for all its values, made likewise.
    pub requirement: OnceLock<String>,
}

impl Enumeration {
    /// The spelling that is `word`, or else that `word` is most likely a misspelling of.
    pub fn nearest(&self, word: &str) -> Option<&str> {
        let index =
            self.index.get_or_init(|| SpellingIndex::new(self.spellings.iter().map(|value| &**value)));
        index.close_to(word, |at| &self.spellings[at]).next().map(|at| &*self.spellings[at])
    }

    /// A spelling that differs from `word` at most in case.
    pub fn in_any_case(&self, word: &str) -> Option<&str> {
        let lower_cases = || self.spellings.iter().map(|spelling| spelling.to_lowercase()).zip(0..).collect();
        self.by_lower_case
            .get_or_init(lower_cases)
            .get(&word.to_lowercase())
            .map(|&index| &*self.spellings[index])
    }
}

/// All the facets in force on a type, its own and those it inherits.
#[derive(Clone, Debug, Default)]
pub(super) struct Facets {
    /// The most recent first, so that a fault names the tightest.
    pub single: Vec<Arc<Facet>>,
    /// One for each restriction that has any; all must match.
    pub patterns: Vec<Arc<Pattern>>,
    pub enumeration: Option<Arc<Enumeration>>,
    pub rules: Vec<(Arc<dyn ValueRule>, u64)>,
}

impl Facets {
    pub fn get(&self, kind: FacetKind) -> Option<&Arc<Facet>> {
        self.single.iter().find(|facet| facet.kind == kind)
    }

    /// The least and greatest count that the facets of these kinds admit.
    pub fn count_range(&self, applies: impl Fn(FacetKind) -> bool) -> (u64, u64) {
        self.single.iter().filter(|facet| applies(facet.kind)).fold((0, u64::MAX), |(min, max), facet| {
            let Setting::Count(count) = facet.setting else { return (min, max) };
            let min = if facet.kind.admits(Ordering::Less) { min } else { min.max(count) };
            (min, if facet.kind.admits(Ordering::Greater) { max } else { max.min(count) })
        })
    }

    /// Whether the facets look at nothing but the text and its length.
    pub fn ignore_value(&self) -> bool {
        let looks = |facet: &Arc<Facet>| !facet.kind.is_length() && facet.kind != FacetKind::WhiteSpace;
        self.enumeration.is_none() && self.rules.is_empty() && !self.single.iter().any(looks)
    }

    /// Whether the facets reject nothing.
    pub fn are_idle(&self) -> bool {
        self.ignore_value()
            && self.patterns.is_empty()
            && self.count_range(FacetKind::is_length) == (0, u64::MAX)
    }
}

//! The quick path: for each type, the cheapest test that accepts its plain spellings.
//!
//! A test may pass over valid text, which the general path then decides. It never accepts invalid
//! text, allocates or looks at the context.

mod choices;
mod lists;
mod moments;
mod numbers;
mod short;
mod stencil;

use std::ops::Range;
use std::sync::Arc;

use super::binary::{base64_length, hex_length};
use super::datatype::{Composition, takes_any_text};
use super::facet::{Enumeration, Setting};
use super::lexical::{check_uri, is_language};
use super::pattern::Table;
use super::{Builtin, Context, CustomDatatype, Datatype, FacetKind, Scratch, WhiteSpace, words};
use crate::error::Limits;
use crate::pull::MomentKind;
use crate::pull::chars::{is_name_char, is_name_start, is_space};
use crate::pull::chars::{part, trim};
use crate::xml::Vectors;
pub(crate) use choices::Choices;
use moments::{MONTH_UNITS, Period, SECOND_UNITS};
pub(super) use numbers::plain_integer;
use numbers::{Decimals, Floats, Integers};
pub(super) use short::ShortTest;
pub(crate) use stencil::Stencil;

#[derive(Debug)]
#[repr(u8)]
pub(super) enum Quick {
    Never,
    Anything,
    /// The number of characters, if white space is not collapsed.
    Length(Span),
    CollapsedLength(Span),
    Choices(Choices),
    Pattern(Arc<Table>),
    Stencil(Stencil),
    /// White-space handling would change nothing.
    Normalized(WhiteSpace),
    /// The classes of the first byte and of all bytes.
    Name(u8, u8),
    Language,
    Uri,
    Boolean,
    Integers(Integers),
    Decimals(Decimals),
    Floats(Floats),
    /// Any decimal, or if set, any floating-point number.
    Numeral(bool),
    Date,
    Time,
    DateTime,
    DatePart(MomentKind),
    Period(Period),
    /// The units that it may have.
    Duration(u8),
    /// Whether a time zone must be present or absent.
    Zone(bool),
    Hex(Span),
    Base64(Span),
    List(Arc<Datatype>, Span),
    Union(Arc<[Arc<Datatype>]>),
    All(Box<[Quick]>),
    Custom(Arc<dyn CustomDatatype>),
}

/// One type's quick tests, for a caller that has looked them up once and finds values in the window.
#[derive(Clone, Copy)]
pub(crate) struct QuickTest<'s> {
    short: &'s ShortTest,
    any_length: &'s Quick,
}

impl QuickTest<'_> {
    pub const NEVER: Self = Self { short: &ShortTest::Never, any_length: &Quick::Never };
    pub const ANYTHING: Self = Self { short: &ShortTest::ANYTHING, any_length: &Quick::Anything };

    /// Like [`Datatype::surely_valid`], for a part of `text` that begins with `chunk`.
    #[inline(always)]
    pub fn accepts(self, vectors: impl Vectors, chunk: &[u8; 32], text: &str, range: Range<usize>) -> bool {
        self.short.accepts(vectors, chunk, range.end - range.start)
            || self.any_length.accepts_part(text, range)
    }

    #[inline(always)]
    pub fn is_anything(self) -> bool {
        matches!(self.any_length, Quick::Anything)
    }
}

impl Datatype {
    pub fn quick_test(&self) -> QuickTest<'_> {
        let any_length = self.quick();
        QuickTest { short: self.short.get_or_init(|| Box::new(ShortTest::of(any_length))), any_length }
    }
}

/// What the length facets admit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    min: u64,
    max: u64,
}

impl Span {
    const ANY: Self = Self { min: 0, max: u64::MAX };

    #[inline(always)]
    fn holds(self, length: u64) -> bool {
        self.min <= length && length <= self.max
    }

    /// A character takes from one to four bytes, which mostly settles it without counting.
    #[inline(always)]
    fn holds_characters(&self, text: &str) -> bool {
        let bytes = text.len() as u64;
        (bytes <= self.max && (bytes + 3) >> 2 >= self.min) || self.holds_counted(text)
    }

    #[inline(never)]
    fn holds_counted(&self, text: &str) -> bool {
        self.holds(if text.is_ascii() { text.len() } else { text.chars().count() } as u64)
    }

    /// Collapsing only shortens, and leaves something of a text that starts with no space.
    #[inline(never)]
    fn holds_collapsed(&self, text: &str) -> bool {
        let long_enough = self.min <= u64::from(text.bytes().next().is_some_and(|first| first > b' '));
        (long_enough && text.len() as u64 <= self.max)
            || (WhiteSpace::Collapse.keeps(text) && self.holds_counted(text))
    }
}

const NAME_START: u8 = 1;
const NAME_PART: u8 = 2;
const NO_COLON: u8 = 4;
const NAME_CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0_u8);
    while byte < 128 {
        classes[byte as usize] = (is_name_start(byte as char) as u8 * NAME_START)
            | (is_name_char(byte as char) as u8 * NAME_PART)
            | ((byte != b':') as u8 * NO_COLON);
        byte += 1;
    }
    classes
};

#[inline(never)]
fn is_ascii_name(text: &[u8], first: u8, all: u8) -> bool {
    let class = |byte: &u8| NAME_CLASSES[usize::from(*byte)];
    text.first().is_some_and(|byte| class(byte) & first != 0)
        && text.iter().fold(all, |common, byte| common & class(byte)) == all
}

fn is_plain_uri(text: &str) -> bool {
    let lacks = |text: &str, one, other| memchr::memchr2(one, other, text.as_bytes()).is_none();
    match text.strip_prefix("http://").or_else(|| text.strip_prefix("https://")) {
        Some(rest) if lacks(rest, b'%', b'#') && lacks(rest, b'[', b']') => true,
        _ => trim(text).len() == text.len() && check_uri(text).is_ok(),
    }
}

impl Quick {
    #[cold]
    pub fn of(datatype: &Datatype) -> Self {
        let facets = &datatype.facets;
        if datatype.is_anything() {
            return Self::Anything;
        } else if datatype.traits.rules {
            return Self::Never;
        } else if let Some(enumeration) = &facets.enumeration {
            return Self::of_enumeration(datatype, enumeration);
        }
        let mut tests = Self::of_shape(datatype);
        for pattern in &facets.patterns {
            let Some(table) = pattern.table() else { return Self::Never };
            // A table sees the text as it stands. Which handling a union applies depends on the text.
            let white_space =
                if datatype.members().is_empty() { datatype.white_space } else { WhiteSpace::Collapse };
            if table.has_space && white_space != WhiteSpace::Preserve {
                tests.push(Self::Normalized(white_space));
            }
            tests.push(Stencil::new(&table).map_or(Self::Pattern(table), Self::Stencil));
        }
        tests.retain(|test| !matches!(test, Self::Anything));
        if tests.len() > 1 { Self::All(tests.into()) } else { tests.pop().unwrap_or(Self::Anything) }
    }

    /// The schema's own spellings, as far as they pass the other facets.
    fn of_enumeration(datatype: &Datatype, enumeration: &Enumeration) -> Self {
        if datatype.needs_prefixes() {
            return Self::Never;
        }
        let (mut scratch, limits) = (Scratch::default(), Limits::default());
        let mut context = Context::new(&mut scratch, &[], &limits);
        let spellings = enumeration.spellings.iter().map(|spelling| &**spelling);
        // `check` would ask for the very test that is being made.
        let mut is_valid = |text| datatype.read_key(text, &mut context, &mut Vec::new()).is_ok();
        let valid: Vec<&str> = spellings.filter(|text| is_valid(text)).collect();
        Self::Choices(Choices::new(&valid))
    }

    /// The tests for all but patterns.
    fn of_shape(datatype: &Datatype) -> Vec<Self> {
        let (min, max) = datatype.facets.count_range(FacetKind::is_length);
        let span = Span { min, max };
        let length = match datatype.white_space {
            _ if span == Span::ANY => Self::Anything,
            WhiteSpace::Collapse => Self::CollapsedLength(span),
            _ => Self::Length(span),
        };
        let is_bounded = datatype.facets.single.iter().any(|facet| facet.kind.is_bound());
        let zone = datatype.facets.single.iter().filter_map(|facet| match facet.setting {
            Setting::Timezone(required) => required.map(Self::Zone),
            _ => None,
        });
        let period = is_bounded.then(|| {
            let period = datatype.builtin.moment_kind().and_then(|kind| Period::of(datatype, kind));
            period.map_or(Self::Never, Self::Period)
        });
        let moment = |test| zone.chain([test]).chain(period).collect();
        let only = match (&datatype.composition, datatype.builtin) {
            (Composition::List(item), _) => Self::List(item.clone(), span),
            (Composition::Union(members), _) => Self::Union(members.clone()),
            (Composition::Custom(custom), _) => Self::Custom(custom.clone()),
            (_, builtin) if takes_any_text(builtin, datatype.version) => length,
            (_, Builtin::AnyUri) => return vec![Self::Uri, length],
            (_, Builtin::Language) => return vec![Self::Language, length],
            (_, Builtin::Nmtoken) => return vec![Self::Name(NAME_PART, NAME_PART), length],
            (_, Builtin::Name) => return vec![Self::Name(NAME_START, NAME_PART), length],
            // A qualified name without a prefix is valid in any context.
            (_, Builtin::NcName | Builtin::Id | Builtin::IdRef | Builtin::Entity | Builtin::QName) => {
                return vec![Self::Name(NAME_START, NAME_PART | NO_COLON), length];
            }
            (_, Builtin::Date) => return moment(Self::Date),
            (_, Builtin::Time) => return moment(Self::Time),
            (_, Builtin::DateTime | Builtin::DateTimeStamp) => return moment(Self::DateTime),
            (_, builtin) if let Some(kind) = builtin.moment_kind() => return moment(Self::DatePart(kind)),
            (_, Builtin::Duration) if !is_bounded => Self::Duration(MONTH_UNITS | SECOND_UNITS),
            (_, Builtin::YearMonthDuration) if !is_bounded => Self::Duration(MONTH_UNITS),
            (_, Builtin::DayTimeDuration) if !is_bounded => Self::Duration(SECOND_UNITS),
            (_, Builtin::Boolean) => Self::Boolean,
            (_, Builtin::HexBinary) => Self::Hex(span),
            (_, Builtin::Base64Binary) => Self::Base64(span),
            (_, Builtin::Float | Builtin::Double) if is_bounded => Self::Floats(Floats::of(datatype)),
            (_, Builtin::Float | Builtin::Double) => Self::Numeral(true),
            (_, Builtin::Decimal) => match Decimals::of(datatype) {
                decimals if !is_bounded && !decimals.limits_digits() => Self::Numeral(false),
                decimals => Self::Decimals(decimals),
            },
            (_, builtin) if builtin.is_integer() => Self::Integers(Integers::of(datatype)),
            _ => Self::Never,
        };
        vec![only]
    }

    #[inline(never)]
    fn accepts_part(&self, text: &str, range: Range<usize>) -> bool {
        part(text, range).is_some_and(|text| self.choose(text))
    }

    #[inline]
    pub fn accepts(&self, text: &str) -> bool {
        self.choose(text)
    }

    /// Every arm is short or a call in tail position, so that this is one jump.
    #[inline(always)]
    fn choose(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        match self {
            Self::Never => false,
            Self::Anything => true,
            Self::Length(span) => span.holds_characters(text),
            Self::CollapsedLength(span) => span.holds_collapsed(text),
            Self::Choices(choices) => choices.contains(text),
            Self::Pattern(table) => table.accepts(bytes),
            Self::Stencil(stencil) => stencil.accepts(bytes),
            Self::Name(first, all) => is_ascii_name(bytes, *first, *all),
            Self::Boolean => matches!(bytes, b"true" | b"false" | b"1" | b"0"),
            Self::Integers(integers) => integers.accepts(bytes),
            Self::Decimals(decimals) => decimals.accepts(bytes),
            Self::Floats(floats) => floats.accepts(text),
            Self::Numeral(floating) => numbers::is_numeral(bytes, *floating),
            Self::Date => moments::is_date(bytes),
            Self::Time => moments::is_time(bytes),
            Self::DateTime => moments::is_date_time(bytes),
            Self::DatePart(kind) => moments::is_date_part(bytes, *kind),
            Self::Period(period) => period.holds(bytes),
            Self::Duration(units) => moments::is_duration(bytes, *units),
            Self::Custom(custom) => custom.surely_valid(text),
            _ => self.accepts_composite(text),
        }
    }

    #[inline(never)]
    fn accepts_composite(&self, text: &str) -> bool {
        match self {
            Self::Normalized(white_space) => white_space.keeps(text),
            Self::Language => is_language(text),
            Self::Uri => is_plain_uri(text),
            Self::Zone(required) => moments::has_zone(text.as_bytes()) == *required,
            Self::Hex(span) => hex_length(text).is_some_and(|length| span.holds(length)),
            Self::Base64(span) => base64_length(text).is_some_and(|length| span.holds(length)),
            Self::List(item, span) => item.quick().count_items(text).is_some_and(|count| span.holds(count)),
            Self::Union(members) => members.iter().any(|member| member.surely_valid(text)),
            Self::All(tests) => tests.iter().all(|test| test.accepts(text)),
            _ => false,
        }
    }

    /// The number of items in a list, if this test accepts them all.
    pub fn count_items(&self, mut text: &str) -> Option<u64> {
        if matches!(self, Self::Numeral(_))
            && text.len() >= lists::SHORT_LIST
            && let Some(count) = lists::count_plain_decimals(text.as_bytes())
        {
            return Some(count);
        }
        let mut count = 0;
        while let Some(first) = text.bytes().next() {
            if is_space(first) {
                text = &text[1..];
                continue;
            }
            let item;
            (item, text) = text.split_at(words::word_length(text.as_bytes()));
            // A control character other than white space would be taken for the end of an item.
            if !text.bytes().next().is_none_or(is_space) || !self.accepts(item) {
                return None;
            }
            count += 1;
        }
        Some(count)
    }
}

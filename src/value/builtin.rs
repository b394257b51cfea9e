//! The built-in simple types and their hierarchy.

use std::fmt;

use crate::pull::MomentKind;

/// A version of the XML Schema language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum XsdVersion {
    /// XML Schema 1.0, second edition.
    V1_0,
    /// XML Schema 1.1.
    #[default]
    V1_1,
}

impl fmt::Display for XsdVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::V1_0 => "1.0",
            Self::V1_1 => "1.1",
        })
    }
}

/// Declares each type once: its name, its base and what its values look like.
macro_rules! builtins {
    ($($variant:ident, $name:literal, $base:ident, $description:literal;)*) => {
        /// A built-in simple type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Builtin { $($variant),* }

        impl Builtin {
            /// Every type, after its base and its item type.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// A primitive's base is `anyAtomicType`, although version 1.0 cannot name it.
            pub fn base(self) -> Option<Self> {
                const BASES: &[Builtin] = &[$(Builtin::$base),*];
                (self != Self::AnySimpleType).then(|| BASES[self as usize])
            }

            /// Completes "it must be …".
            pub(super) const fn description(self) -> &'static str {
                match self { $(Self::$variant => $description),* }
            }
        }
    };
}

builtins! {
    AnySimpleType, "anySimpleType", AnySimpleType, "text";
    AnyAtomicType, "anyAtomicType", AnySimpleType, "text";
    String, "string", AnyAtomicType, "text";
    Boolean, "boolean", AnyAtomicType, "a boolean: true, false, 1 or 0";
    Decimal, "decimal", AnyAtomicType, "a decimal number, such as 12.50";
    Float, "float", AnyAtomicType, "a number (xs:float), such as 12.5 or 1.25E1";
    Double, "double", AnyAtomicType, "a number (xs:double), such as 12.5 or 1.25E1";
    Duration, "duration", AnyAtomicType, "a duration, such as P1Y2M3DT4H5M6S";
    DateTime, "dateTime", AnyAtomicType, "a date and time (xs:dateTime), written YYYY-MM-DDThh:mm:ss";
    Time, "time", AnyAtomicType, "a time, written hh:mm:ss";
    Date, "date", AnyAtomicType, "a date, written YYYY-MM-DD";
    GYearMonth, "gYearMonth", AnyAtomicType, "a year and month, written YYYY-MM";
    GYear, "gYear", AnyAtomicType, "a year, written YYYY";
    GMonthDay, "gMonthDay", AnyAtomicType, "a month and day, written --MM-DD";
    GDay, "gDay", AnyAtomicType, "a day of the month, written ---DD";
    GMonth, "gMonth", AnyAtomicType, "a month, written --MM";
    HexBinary, "hexBinary", AnyAtomicType, "pairs of hexadecimal digits (xs:hexBinary)";
    Base64Binary, "base64Binary", AnyAtomicType, "base64 data";
    AnyUri, "anyURI", AnyAtomicType, "a URI";
    QName, "QName", AnyAtomicType, "a name with an optional prefix (xs:QName)";
    Notation, "NOTATION", AnyAtomicType, "the name of a notation";
    NormalizedString, "normalizedString", String, "text";
    Token, "token", NormalizedString, "text";
    Language, "language", Token, "a language tag, such as en or en-GB";
    Nmtoken, "NMTOKEN", Token, "one word of letters, digits and . - _ : (xs:NMTOKEN)";
    Nmtokens, "NMTOKENS", AnySimpleType, "a list of words (xs:NMTOKENS)";
    Name, "Name", Token, "an XML name (xs:Name)";
    NcName, "NCName", Name, "an XML name without a colon (xs:NCName)";
    Id, "ID", NcName, "an XML name without a colon (xs:ID)";
    IdRef, "IDREF", NcName, "an XML name without a colon (xs:IDREF)";
    IdRefs, "IDREFS", AnySimpleType, "a list of IDs (xs:IDREFS)";
    Entity, "ENTITY", NcName, "an XML name without a colon (xs:ENTITY)";
    Entities, "ENTITIES", AnySimpleType, "a list of entity names (xs:ENTITIES)";
    Integer, "integer", Decimal, "an integer";
    NonPositiveInteger, "nonPositiveInteger", Integer, "an integer, 0 or less";
    NegativeInteger, "negativeInteger", NonPositiveInteger, "a negative integer";
    Long, "long", Integer, "an integer (xs:long)";
    Int, "int", Long, "an integer (xs:int)";
    Short, "short", Int, "an integer (xs:short)";
    Byte, "byte", Short, "an integer (xs:byte)";
    NonNegativeInteger, "nonNegativeInteger", Integer, "an integer, 0 or more";
    UnsignedLong, "unsignedLong", NonNegativeInteger, "an integer (xs:unsignedLong)";
    UnsignedInt, "unsignedInt", UnsignedLong, "an integer (xs:unsignedInt)";
    UnsignedShort, "unsignedShort", UnsignedInt, "an integer (xs:unsignedShort)";
    UnsignedByte, "unsignedByte", UnsignedShort, "an integer (xs:unsignedByte)";
    PositiveInteger, "positiveInteger", NonNegativeInteger, "a positive integer";
    YearMonthDuration, "yearMonthDuration", Duration, "a duration in years and months, such as P1Y2M";
    DayTimeDuration, "dayTimeDuration", Duration, "a duration in days and less, such as P3DT4H5M6S";
    DateTimeStamp, "dateTimeStamp", DateTime, "a date and time with a time zone, such as 2024-05-31T13:20:00Z";
    Error, "error", AnySimpleType, "absent, as its type is xs:error";
}

impl Builtin {
    /// The primitive type of an atomic type.
    #[inline]
    pub fn primitive(self) -> Option<Self> {
        match self {
            Self::AnySimpleType | Self::AnyAtomicType | Self::Error => None,
            Self::Nmtokens | Self::IdRefs | Self::Entities => None,
            Self::YearMonthDuration | Self::DayTimeDuration => Some(Self::Duration),
            Self::DateTimeStamp => Some(Self::DateTime),
            _ if self <= Self::Notation => Some(self),
            _ if self.is_integer() => Some(Self::Decimal),
            _ => Some(Self::String),
        }
    }

    /// The item type of a list type.
    pub fn item(self) -> Option<Self> {
        match self {
            Self::Nmtokens => Some(Self::Nmtoken),
            Self::IdRefs => Some(Self::IdRef),
            Self::Entities => Some(Self::Entity),
            _ => None,
        }
    }

    pub fn exists_in(self, version: XsdVersion) -> bool {
        version == XsdVersion::V1_1 || (self != Self::AnyAtomicType && self < Self::YearMonthDuration)
    }

    /// Whether this is `ancestor` or is derived from it.
    pub fn derives_from(self, ancestor: Self) -> bool {
        std::iter::successors(Some(self), |builtin| builtin.base()).any(|builtin| builtin == ancestor)
    }

    #[inline]
    pub fn is_integer(self) -> bool {
        (Self::Integer..=Self::PositiveInteger).contains(&self)
    }

    pub fn moment_kind(self) -> Option<MomentKind> {
        Some(match self {
            Self::DateTime | Self::DateTimeStamp => MomentKind::DateTime,
            Self::Time => MomentKind::Time,
            Self::Date => MomentKind::Date,
            Self::GYearMonth => MomentKind::GYearMonth,
            Self::GYear => MomentKind::GYear,
            Self::GMonthDay => MomentKind::GMonthDay,
            Self::GDay => MomentKind::GDay,
            Self::GMonth => MomentKind::GMonth,
            _ => return None,
        })
    }

    /// The least and greatest value of an integer type.
    pub(super) fn range(self) -> (Option<i128>, Option<i128>) {
        let signed = |bits: u32| (Some(-(1 << (bits - 1))), Some((1 << (bits - 1)) - 1));
        let unsigned = |bits: u32| (Some(0), Some((1 << bits) - 1));
        match self {
            Self::NonPositiveInteger => (None, Some(0)),
            Self::NegativeInteger => (None, Some(-1)),
            Self::NonNegativeInteger => (Some(0), None),
            Self::PositiveInteger => (Some(1), None),
            Self::Long => signed(64),
            Self::Int => signed(32),
            Self::Short => signed(16),
            Self::Byte => signed(8),
            Self::UnsignedLong => unsigned(64),
            Self::UnsignedInt => unsigned(32),
            Self::UnsignedShort => unsigned(16),
            Self::UnsignedByte => unsigned(8),
            _ => (None, None),
        }
    }
}

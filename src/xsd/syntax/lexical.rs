//! The types of the attributes in a schema document.

use super::grammar::Form;
use super::{Attr, Scope, Tag};
use crate::error::{Limits, one_of};
use crate::pull::chars::{is_ncname, split_qname};
use crate::value::{Builtin, Context, Datatype, Scratch, XsdVersion};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lexical {
    /// Any text, kept as written.
    Text,
    Token,
    Uri,
    NcName,
    QName,
    QNames,
    /// Qualified names and these keywords.
    QNamesOr(&'static [&'static str]),
    OneOf(&'static [&'static str]),
    /// `#all`, or a list of these.
    SetOf(&'static [&'static str]),
    /// A non-negative integer within these bounds.
    Count(u64, u64),
    MaxCount,
    WildcardNamespaces,
    Namespaces,
}

const BOOLEAN: Lexical = Lexical::OneOf(&["true", "false", "1", "0"]);

/// A non-negative integer. One too large to matter saturates just below `u64::MAX`.
pub(crate) fn count(text: &str) -> Option<u64> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let value = digits.parse().unwrap_or(u64::MAX).min(u64::MAX - 1);
    (value == 0 || !text.starts_with('-')).then_some(value)
}

impl Lexical {
    pub fn of(form: Form, attr: Attr, version: XsdVersion) -> Self {
        use Attr::*;
        let is_old = version == XsdVersion::V1_0;
        match (attr, form.tag().unwrap_or(Tag::Schema)) {
            (Fixed, Tag::Facet(_)) => BOOLEAN,
            (Default | Fixed | Value | Test | Xpath, _) => Self::Text,
            (Abstract | AppliesToEmpty | DefaultAttributesApply | Inheritable | Mixed | Nillable, _) => {
                BOOLEAN
            }
            (Id | Name, _) => Self::NcName,
            (Public | Version, _) => Self::Token,
            (Base | DefaultAttributes | ItemType | Ref | Refer | Type, _) => Self::QName,
            (SubstitutionGroup, _) if is_old => Self::QName,
            (SubstitutionGroup | MemberTypes, _) => Self::QNames,
            (NotQName, Tag::Any) => Self::QNamesOr(&["##defined", "##definedSibling"]),
            (NotQName, _) => Self::QNamesOr(&["##defined"]),
            (Form | ElementFormDefault | AttributeFormDefault, _) => {
                Self::OneOf(&["qualified", "unqualified"])
            }
            (Use, _) => Self::OneOf(&["optional", "required", "prohibited"]),
            (ProcessContents, _) => Self::OneOf(&["strict", "lax", "skip"]),
            (Mode, Tag::OpenContent) => Self::OneOf(&["interleave", "suffix", "none"]),
            (Mode, _) => Self::OneOf(&["interleave", "suffix"]),
            (BlockDefault, _) | (Block, Tag::Element) => {
                Self::SetOf(&["extension", "restriction", "substitution"])
            }
            (Final, Tag::SimpleType) if is_old => Self::SetOf(&["restriction", "list", "union"]),
            (FinalDefault, _) | (Final, Tag::SimpleType) => {
                Self::SetOf(&["extension", "restriction", "list", "union"])
            }
            (Block | Final, _) => Self::SetOf(&["extension", "restriction"]),
            (MaxOccurs, Tag::All) if is_old => Self::Count(1, 1),
            (MinOccurs | MaxOccurs, Tag::All) => Self::Count(0, 1),
            (MinOccurs | MaxOccurs, _) if form == self::Form::InAll(Tag::Group) => Self::Count(1, 1),
            (MinOccurs | MaxOccurs, _) if form == self::Form::InAll(Tag::Element) && is_old => {
                Self::Count(0, 1)
            }
            (MinOccurs, _) => Self::Count(0, u64::MAX),
            (MaxOccurs, _) => Self::MaxCount,
            (Namespace, Tag::Any | Tag::AnyAttribute) => Self::WildcardNamespaces,
            (NotNamespace, _) => Self::Namespaces,
            (Namespace | SchemaLocation | Source | System | TargetNamespace | XpathDefaultNamespace, _) => {
                Self::Uri
            }
        }
    }

    /// Checks a value whose white space is collapsed. The error says what it must be.
    pub fn check(self, value: &str, scope: &Scope, version: XsdVersion) -> Result<(), String> {
        let mut words = value.split_ascii_whitespace();
        let is_uri = |text| is_valid(Builtin::AnyUri, text, version);
        let is_namespace =
            |word| matches!(word, "##targetNamespace" | "##local") || !word.starts_with("##") && is_uri(word);
        let is_valid = match self {
            Self::Text | Self::Token => true,
            Self::Uri => is_uri(value),
            Self::NcName => is_ncname(value),
            Self::QName => return check_qname(value, scope),
            Self::QNames => return words.try_for_each(|word| check_qname(word, scope)),
            Self::QNamesOr(keywords) => {
                return words
                    .filter(|word| !keywords.contains(word))
                    .try_for_each(|word| check_qname(word, scope));
            }
            Self::OneOf(choices) => choices.contains(&value),
            Self::SetOf(choices) => value == "#all" || words.all(|word| choices.contains(&word)),
            Self::Count(least, most) => count(value).is_some_and(|count| (least..=most).contains(&count)),
            Self::MaxCount => value == "unbounded" || count(value).is_some(),
            Self::WildcardNamespaces => matches!(value, "##any" | "##other") || words.all(is_namespace),
            Self::Namespaces => !value.is_empty() && words.all(is_namespace),
        };
        if is_valid { Ok(()) } else { Err(format!("it must be {}", self.demand())) }
    }

    fn demand(self) -> String {
        match self {
            Self::Text | Self::Token => "text".into(),
            Self::Uri => "a URI".into(),
            Self::NcName => "an XML name without a colon".into(),
            Self::QName | Self::QNames | Self::QNamesOr(_) => "an XML name with at most one prefix".into(),
            Self::OneOf(choices) => one_of(choices),
            Self::SetOf(choices) => format!("#all, or a list of {}", one_of(choices)),
            Self::Count(0, u64::MAX) => "a whole number, 0 or more".into(),
            Self::Count(least, most) => format!("{} here", one_of(least..=most)),
            Self::MaxCount => "unbounded or a whole number, 0 or more".into(),
            Self::WildcardNamespaces => {
                "##any, ##other, or a list of URIs, ##targetNamespace and ##local".into()
            }
            Self::Namespaces => "a list of one or more URIs, ##targetNamespace and ##local".into(),
        }
    }
}

fn check_qname(name: &str, scope: &Scope) -> Result<(), String> {
    match split_qname(name) {
        Some((prefix, _)) if scope.namespace(prefix).is_some() => Ok(()),
        Some((prefix, _)) => Err(format!("the prefix {prefix} is not declared")),
        None => Err(format!("it must be {}", Lexical::QName.demand())),
    }
}

pub(super) fn is_valid(builtin: Builtin, text: &str, version: XsdVersion) -> bool {
    let (mut scratch, limits) = (Scratch::default(), Limits::default());
    Datatype::builtin(builtin, version).check(text, &mut Context::new(&mut scratch, &[], &limits)).is_ok()
}

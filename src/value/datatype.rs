//! Simple types, compiled.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use super::facet::{Facet, Facets, Setting};
use super::quick::{Quick, ShortTest};
use super::{Builtin, Data, FacetKind, Fault, ReferenceKind, WhiteSpace, XsdVersion};
use crate::error::{Limit, Limits};
use crate::json::Value as _;
use crate::pull::TypedValue;

/// A kind of value that XML Schema does not define. It sees the text as the document has it.
pub(crate) trait CustomDatatype: Debug + Send + Sync {
    /// Whether every text is valid.
    fn is_anything(&self) -> bool {
        false
    }

    /// A cheap test that never accepts what `check` rejects.
    fn surely_valid(&self, _text: &str) -> bool {
        false
    }

    fn check(&self, text: &str, limits: &Limits) -> Result<(), Fault>;

    /// Appends readable text that is the same for equal valid values.
    fn write_key(&self, text: &str, _takes_shortcuts: bool, key: &mut Vec<u8>) {
        key.extend_from_slice(text.as_bytes());
    }

    /// Its kind and its parameters, as a definition spells them.
    fn description(&self) -> Option<(&str, &BTreeMap<String, String>)> {
        None
    }

    /// The value of a valid text.
    fn to_typed(&self, text: &str) -> TypedValue;

    /// Appends the same as JSON.
    fn write_json(&self, text: &str, out: &mut String) {
        self.to_typed(text).write(out);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Variety {
    /// `xs:anySimpleType`.
    Any,
    Atomic,
    List,
    Union,
}

#[derive(Clone, Debug)]
pub(super) enum Composition {
    Atomic,
    List(Arc<Datatype>),
    Union(Arc<[Arc<Datatype>]>),
    Custom(Arc<dyn CustomDatatype>),
}

/// What holds of a type and all that it is built from.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits {
    references: bool,
    prefixes: bool,
    lists: bool,
    pub rules: bool,
    depth: u64,
    /// The number of types that reading one value may try.
    size: u64,
}

impl Traits {
    fn around(parts: &[Arc<Datatype>]) -> Self {
        parts.iter().map(|part| part.traits).fold(Self::default(), |all, part| Self {
            references: all.references || part.references,
            prefixes: all.prefixes || part.prefixes,
            lists: all.lists || part.lists,
            rules: all.rules || part.rules,
            depth: all.depth.max(part.depth + 1),
            size: all.size.saturating_add(part.size).saturating_add(1),
        })
    }
}

/// A simple type with all its facets. It does not know its name or its base.
#[derive(Debug)]
pub(crate) struct Datatype {
    /// Chosen at first use: a large schema uses few of its types.
    quick: OnceLock<Quick>,
    pub(super) short: OnceLock<Box<ShortTest>>,
    pub(super) composition: Composition,
    pub(super) builtin: Builtin,
    pub(super) version: XsdVersion,
    pub(super) white_space: WhiteSpace,
    pub(super) facets: Facets,
    pub(super) traits: Traits,
    anything: bool,
}

impl Datatype {
    fn new(
        composition: Composition,
        builtin: Builtin,
        version: XsdVersion,
        facets: Facets,
        traits: Traits,
    ) -> Arc<Self> {
        let white_space = match facets.get(FacetKind::WhiteSpace).map(|facet| &facet.setting) {
            Some(Setting::WhiteSpace(white_space)) => *white_space,
            _ => WhiteSpace::Preserve,
        };
        let anything = facets.are_idle()
            && !traits.references
            && match &composition {
                Composition::Atomic => takes_any_text(builtin, version),
                Composition::List(item) => item.anything,
                Composition::Union(members) => !traits.rules && members.iter().any(|member| member.anything),
                Composition::Custom(custom) => custom.is_anything(),
            };
        Arc::new(Self {
            quick: OnceLock::new(),
            short: OnceLock::new(),
            composition,
            builtin,
            version,
            white_space,
            facets,
            traits,
            anything,
        })
    }

    pub fn builtin(builtin: Builtin, version: XsdVersion) -> Arc<Self> {
        const COUNT: usize = Builtin::ALL.len();
        static TYPES: [[OnceLock<Arc<Datatype>>; COUNT]; 2] =
            [const { [const { OnceLock::new() }; COUNT] }; 2];
        let create = || {
            let (composition, traits) = match builtin.item() {
                Some(item) => list_of(Self::builtin(item, version)),
                None if builtin == Builtin::Error => (Composition::Union([].into()), Traits::default()),
                None => {
                    let references = ReferenceKind::of(builtin).is_some();
                    let prefixes = matches!(builtin, Builtin::QName | Builtin::Notation);
                    (Composition::Atomic, Traits { references, prefixes, ..Traits::default() })
                }
            };
            Self::new(composition, builtin, version, builtin_facets(builtin), traits)
        };
        TYPES[version as usize][builtin as usize].get_or_init(create).clone()
    }

    pub fn list(item: Arc<Self>) -> Arc<Self> {
        let facets =
            Facets { single: vec![white_space_facet(WhiteSpace::Collapse, true)], ..Facets::default() };
        let version = item.version;
        let (composition, traits) = list_of(item);
        Self::new(composition, Builtin::AnySimpleType, version, facets, traits)
    }

    pub fn union(members: Vec<Arc<Self>>) -> Arc<Self> {
        let version = members.first().map(|member| member.version).unwrap_or_default();
        let traits = Traits::around(&members);
        Self::new(
            Composition::Union(members.into()),
            Builtin::AnySimpleType,
            version,
            Facets::default(),
            traits,
        )
    }

    pub fn custom(custom: Arc<dyn CustomDatatype>) -> Arc<Self> {
        let (facets, traits) = (Facets::default(), Traits::default());
        Self::new(Composition::Custom(custom), Builtin::AnySimpleType, XsdVersion::default(), facets, traits)
    }

    /// The same type with other facets.
    pub(super) fn with_facets(&self, facets: Facets) -> Arc<Self> {
        let traits = Traits { rules: self.traits.rules || !facets.rules.is_empty(), ..self.traits };
        Self::new(self.composition.clone(), self.builtin, self.version, facets, traits)
    }

    /// Whether the text is valid, as far as a quick look can tell: `false` means "ask `check`".
    #[inline]
    pub fn surely_valid(&self, text: &str) -> bool {
        match self.quick.get() {
            Some(quick) => quick.accepts(text),
            None => self.surely_valid_at_first_use(text),
        }
    }

    /// Apart, so that the usual case needs no stack frame.
    #[cold]
    #[inline(never)]
    fn surely_valid_at_first_use(&self, text: &str) -> bool {
        self.quick().accepts(text)
    }

    #[inline]
    pub(super) fn quick(&self) -> &Quick {
        self.quick.get_or_init(|| Quick::of(self))
    }

    /// Whether every text is valid and none is an ID or a reference.
    #[inline]
    pub fn is_anything(&self) -> bool {
        self.anything
    }

    /// Whether it is `xs:anySimpleType` or `xs:anyAtomicType`, under which a text has no one value.
    pub fn is_special(&self) -> bool {
        matches!(
            (&self.composition, self.builtin),
            (Composition::Atomic, Builtin::AnySimpleType | Builtin::AnyAtomicType)
        )
    }

    /// Whether a value may hold an ID, an IDREF or an ENTITY.
    #[inline]
    pub fn has_references(&self) -> bool {
        self.traits.references
    }

    /// Whether a value may depend on the namespace declarations in scope.
    #[inline]
    pub fn needs_prefixes(&self) -> bool {
        self.traits.prefixes
    }

    /// Whether the type is atomic, or a union with no list among its members at any depth.
    pub fn can_be_list_item(&self) -> bool {
        !self.traits.lists && self.variety() != Variety::Any
    }

    /// The limit that the nesting of unions in this type goes past, if any.
    pub fn exceeds(&self, limits: &Limits) -> Option<Limit> {
        let amounts = [(Limit::TreeDepth, self.traits.depth), (Limit::AutomatonSize, self.traits.size)];
        amounts.into_iter().find(|&(limit, amount)| amount > limits.get(limit)).map(|(limit, _)| limit)
    }

    pub fn variety(&self) -> Variety {
        match self.composition {
            Composition::Atomic if self.builtin == Builtin::AnySimpleType => Variety::Any,
            Composition::Atomic | Composition::Custom(_) => Variety::Atomic,
            Composition::List(_) => Variety::List,
            Composition::Union(_) => Variety::Union,
        }
    }

    pub fn members(&self) -> &[Arc<Self>] {
        match &self.composition {
            Composition::Union(members) => members,
            _ => &[],
        }
    }

    pub fn item(&self) -> Option<&Arc<Self>> {
        match &self.composition {
            Composition::List(item) => Some(item),
            _ => None,
        }
    }

    pub fn nearest_builtin(&self) -> Builtin {
        self.builtin
    }

    pub fn white_space(&self) -> WhiteSpace {
        self.white_space
    }

    pub fn has_enumeration(&self) -> bool {
        self.facets.enumeration.is_some()
    }

    /// The facets in force that a schema wrote, with one entry for each pattern and listed value.
    pub fn facets(&self) -> Vec<(FacetKind, &str)> {
        let Facets { single, patterns, enumeration, .. } = &self.facets;
        let written = single.iter().filter(|facet| facet.origin.is_some());
        let patterns = patterns.iter().flat_map(|pattern| pattern.sources());
        let values = enumeration.iter().flat_map(|enumeration| &enumeration.spellings);
        let mut facets: Vec<_> = written.map(|facet| (facet.kind, &*facet.text)).collect();
        facets.extend(patterns.map(|source| (FacetKind::Pattern, source)));
        facets.extend(values.map(|value| (FacetKind::Enumeration, &**value)));
        facets.sort_by_key(|&(kind, _)| kind);
        facets
    }

    /// The patterns of each restriction that has any. One of each must match.
    pub fn patterns(&self) -> impl Iterator<Item = impl Iterator<Item = &str>> {
        self.facets.patterns.iter().map(|pattern| pattern.sources())
    }

    pub fn as_custom(&self) -> Option<&dyn CustomDatatype> {
        match &self.composition {
            Composition::Custom(custom) => Some(&**custom),
            _ => None,
        }
    }

    /// The tests of the assertions in force.
    pub fn rules(&self) -> impl Iterator<Item = &str> {
        self.facets.rules.iter().map(|(rule, _)| rule.source())
    }
}

/// Whether every text is a lexical form of an atomic type.
pub(super) fn takes_any_text(builtin: Builtin, version: XsdVersion) -> bool {
    match builtin {
        Builtin::AnySimpleType | Builtin::AnyAtomicType => true,
        Builtin::String | Builtin::NormalizedString | Builtin::Token => true,
        _ => builtin == Builtin::AnyUri && version == XsdVersion::V1_1,
    }
}

fn list_of(item: Arc<Datatype>) -> (Composition, Traits) {
    let traits = Traits { lists: true, ..Traits::around(std::slice::from_ref(&item)) };
    (Composition::List(item), traits)
}

fn builtin_facet(kind: FacetKind, setting: Setting, text: &str, fixed: bool) -> Arc<Facet> {
    Arc::new(Facet { kind, setting, text: text.into(), fixed, origin: None })
}

fn white_space_facet(white_space: WhiteSpace, fixed: bool) -> Arc<Facet> {
    let text = ["preserve", "replace", "collapse"][white_space as usize];
    builtin_facet(FacetKind::WhiteSpace, Setting::WhiteSpace(white_space), text, fixed)
}

fn builtin_facets(builtin: Builtin) -> Facets {
    let mut single = match builtin {
        Builtin::AnySimpleType | Builtin::AnyAtomicType | Builtin::String | Builtin::Error => vec![],
        Builtin::NormalizedString => vec![white_space_facet(WhiteSpace::Replace, false)],
        _ => vec![white_space_facet(WhiteSpace::Collapse, builtin.primitive() != Some(Builtin::String))],
    };
    let (min, max) = builtin.range();
    for (kind, bound) in [(FacetKind::MinInclusive, min), (FacetKind::MaxInclusive, max)] {
        if let Some(bound) = bound {
            let number = Data::Number(rust_decimal::Decimal::from_i128_with_scale(bound, 0).into());
            single.push(builtin_facet(kind, Setting::Bound(number), &bound.to_string(), false));
        }
    }
    if builtin.is_integer() {
        single.push(builtin_facet(FacetKind::FractionDigits, Setting::Count(0), "0", true));
    } else if builtin.item().is_some() {
        single.push(builtin_facet(FacetKind::MinLength, Setting::Count(1), "1", false));
    } else if builtin == Builtin::DateTimeStamp {
        single.push(builtin_facet(
            FacetKind::ExplicitTimezone,
            Setting::Timezone(Some(true)),
            "required",
            true,
        ));
    }
    Facets { single, ..Facets::default() }
}

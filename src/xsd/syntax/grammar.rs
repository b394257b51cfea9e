//! The schema for schemas (Structures, appendix A) as tables: what each element may hold.

use super::{Attr, Tag};
use crate::value::{FacetKind, XsdVersion};

/// An element of the schema language in one kind of place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// An element that is the same wherever it occurs, or else its local variant.
    Plain(Tag),
    /// A named definition or declaration at the top level.
    Global(Tag),
    /// The model group of a named group.
    Body(Tag),
    /// An element or group reference inside `xs:all`.
    InAll(Tag),
    /// A restriction or extension inside `xs:simpleContent`.
    OfSimpleContent(Tag),
    /// A restriction or extension inside `xs:complexContent`.
    OfComplexContent(Tag),
    /// The wildcard of open content.
    OpenWildcard,
    /// Stands in a [`Slot`] for every facet but `xs:assertion`.
    AnyFacet,
}

/// One position in an element's content.
pub(super) struct Slot {
    pub forms: &'static [Form],
    pub occurs: Occurs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occurs {
    Optional,
    Once,
    Many,
    /// Optional, and in the place of all later slots.
    Instead,
}

use Form::{AnyFacet, Body, Global, InAll, OfComplexContent, OfSimpleContent, OpenWildcard, Plain};
use Occurs::{Instead, Many, Once, Optional};

const fn slot(occurs: Occurs, forms: &'static [Form]) -> Slot {
    Slot { forms, occurs }
}

const ANNOTATION: Slot = slot(Optional, &[Plain(Tag::Annotation)]);
const SIMPLE_TYPE: Slot = slot(Optional, &[Plain(Tag::SimpleType)]);
const TYPE: Slot = slot(Optional, &[Plain(Tag::SimpleType), Plain(Tag::ComplexType)]);
const FACETS: Slot = slot(Many, &[AnyFacet, Plain(Tag::Assertion)]);
const OPEN_CONTENT: Slot = slot(Optional, &[Plain(Tag::OpenContent)]);
const PARTICLE: Slot =
    slot(Optional, &[Plain(Tag::Sequence), Plain(Tag::Choice), Plain(Tag::All), Plain(Tag::Group)]);
const ATTRIBUTES: Slot = slot(Many, &[Plain(Tag::Attribute), Plain(Tag::AttributeGroup)]);
const ANY_ATTRIBUTE: Slot = slot(Optional, &[Plain(Tag::AnyAttribute)]);
const ASSERTS: Slot = slot(Many, &[Plain(Tag::Assert)]);
const DEFINITIONS: Slot = slot(
    Many,
    &[
        Global(Tag::Element),
        Global(Tag::Attribute),
        Global(Tag::SimpleType),
        Global(Tag::ComplexType),
        Global(Tag::Group),
        Global(Tag::AttributeGroup),
        Global(Tag::Notation),
        Plain(Tag::Annotation),
    ],
);

const SCHEMA: &[Slot] = &[
    slot(
        Many,
        &[
            Plain(Tag::Include),
            Plain(Tag::Import),
            Plain(Tag::Redefine),
            Plain(Tag::Override),
            Plain(Tag::Annotation),
        ],
    ),
    slot(Optional, &[Plain(Tag::DefaultOpenContent)]),
    DEFINITIONS,
];
const REDEFINE: &[Slot] = &[slot(
    Many,
    &[
        Global(Tag::SimpleType),
        Global(Tag::ComplexType),
        Global(Tag::Group),
        Global(Tag::AttributeGroup),
        Plain(Tag::Annotation),
    ],
)];
const ELEMENT: &[Slot] = &[
    ANNOTATION,
    TYPE,
    slot(Many, &[Plain(Tag::Alternative)]),
    slot(Many, &[Plain(Tag::Unique), Plain(Tag::Key), Plain(Tag::Keyref)]),
];
const COMPLEX_TYPE: &[Slot] = &[
    ANNOTATION,
    slot(Instead, &[Plain(Tag::SimpleContent), Plain(Tag::ComplexContent)]),
    OPEN_CONTENT,
    PARTICLE,
    ATTRIBUTES,
    ANY_ATTRIBUTE,
    ASSERTS,
];
const SIMPLE_CONTENT: &[Slot] =
    &[ANNOTATION, slot(Once, &[OfSimpleContent(Tag::Restriction), OfSimpleContent(Tag::Extension)])];
const COMPLEX_CONTENT: &[Slot] =
    &[ANNOTATION, slot(Once, &[OfComplexContent(Tag::Restriction), OfComplexContent(Tag::Extension)])];
const SIMPLE_DERIVATION: &[Slot] =
    &[ANNOTATION, slot(Once, &[Plain(Tag::Restriction), Plain(Tag::List), Plain(Tag::Union)])];
const UNION: &[Slot] = &[ANNOTATION, slot(Many, &[Plain(Tag::SimpleType)])];
const NAMED_GROUP: &[Slot] =
    &[ANNOTATION, slot(Once, &[Body(Tag::Sequence), Body(Tag::Choice), Body(Tag::All)])];
const MODEL_GROUP: &[Slot] = &[
    ANNOTATION,
    slot(
        Many,
        &[Plain(Tag::Element), Plain(Tag::Group), Plain(Tag::Sequence), Plain(Tag::Choice), Plain(Tag::Any)],
    ),
];
const ALL_GROUP: &[Slot] =
    &[ANNOTATION, slot(Many, &[InAll(Tag::Element), InAll(Tag::Group), InAll(Tag::Any)])];
const IDENTITY: &[Slot] =
    &[ANNOTATION, slot(Optional, &[Plain(Tag::Selector)]), slot(Many, &[Plain(Tag::Field)])];
const NOTES: &[Slot] = &[slot(Many, &[Plain(Tag::Documentation), Plain(Tag::Appinfo)])];
const OPEN: &[Slot] = &[ANNOTATION, slot(Optional, &[OpenWildcard])];
const DEFAULT_OPEN: &[Slot] = &[ANNOTATION, slot(Once, &[OpenWildcard])];

impl Slot {
    /// The form that an element named `tag` has here, if it belongs here.
    pub fn form_of(&self, tag: Tag) -> Option<Form> {
        self.forms.iter().find_map(|&form| match (form, tag) {
            (AnyFacet, Tag::Facet(_)) => Some(Plain(tag)),
            _ => (form.tag() == Some(tag)).then_some(form),
        })
    }
}

impl Form {
    pub fn tag(self) -> Option<Tag> {
        match self {
            Plain(tag)
            | Global(tag)
            | Body(tag)
            | InAll(tag)
            | OfSimpleContent(tag)
            | OfComplexContent(tag) => Some(tag),
            OpenWildcard => Some(Tag::Any),
            AnyFacet => None,
        }
    }

    pub fn exists_in(self, version: XsdVersion) -> bool {
        use Tag::*;
        match self {
            Plain(Facet(kind)) => kind.exists_in(version),
            Plain(Override | OpenContent | DefaultOpenContent | Assert | Assertion | Alternative)
            | InAll(Group | Any) => version == XsdVersion::V1_1,
            _ => true,
        }
    }

    pub fn slots(self) -> &'static [Slot] {
        use Tag::*;
        match self {
            Plain(Schema) => SCHEMA,
            Plain(Redefine) => REDEFINE,
            Plain(Override) => &[DEFINITIONS],
            Plain(Annotation) => NOTES,
            Plain(Element) | Global(Element) | InAll(Element) => ELEMENT,
            Plain(Attribute | List) | Global(Attribute) => &[ANNOTATION, SIMPLE_TYPE],
            Plain(Alternative) => &[ANNOTATION, TYPE],
            Plain(ComplexType) | Global(ComplexType) => COMPLEX_TYPE,
            Plain(SimpleContent) => SIMPLE_CONTENT,
            Plain(ComplexContent) => COMPLEX_CONTENT,
            OfSimpleContent(Restriction) => {
                &[ANNOTATION, SIMPLE_TYPE, FACETS, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS]
            }
            OfSimpleContent(_) => &[ANNOTATION, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS],
            OfComplexContent(_) => &[ANNOTATION, OPEN_CONTENT, PARTICLE, ATTRIBUTES, ANY_ATTRIBUTE, ASSERTS],
            Plain(SimpleType) | Global(SimpleType) => SIMPLE_DERIVATION,
            Plain(Restriction) => &[ANNOTATION, SIMPLE_TYPE, FACETS],
            Plain(Union) => UNION,
            Global(Group) => NAMED_GROUP,
            Global(AttributeGroup) => &[ANNOTATION, ATTRIBUTES, ANY_ATTRIBUTE],
            Plain(Sequence | Choice) | Body(Sequence | Choice) => MODEL_GROUP,
            Plain(All) | Body(All) => ALL_GROUP,
            Plain(Unique | Key | Keyref) => IDENTITY,
            Plain(OpenContent) => OPEN,
            Plain(DefaultOpenContent) => DEFAULT_OPEN,
            _ => &[ANNOTATION],
        }
    }

    /// The attributes that must be present, and those that may. Nearly all forms also take `id`.
    #[rustfmt::skip]
    pub fn attributes(self) -> (&'static [Attr], &'static [Attr]) {
        use Attr::*;
        match self {
            Plain(Tag::Schema) => (&[], &[
                TargetNamespace, Version, ElementFormDefault, AttributeFormDefault, BlockDefault, FinalDefault,
                DefaultAttributes, XpathDefaultNamespace,
            ]),
            Plain(Tag::Include | Tag::Redefine | Tag::Override) => (&[SchemaLocation], &[]),
            Plain(Tag::Import) => (&[], &[Namespace, SchemaLocation]),
            Plain(Tag::Documentation | Tag::Appinfo) => (&[], &[Source]),
            Global(Tag::Element) => (&[Name], &[Type, SubstitutionGroup, Default, Fixed, Nillable, Abstract, Block, Final]),
            Plain(Tag::Element) | InAll(Tag::Element) => (&[], &[
                Name, Ref, Type, MinOccurs, MaxOccurs, Default, Fixed, Nillable, Block, Form, TargetNamespace,
            ]),
            Global(Tag::Attribute) => (&[Name], &[Type, Default, Fixed, Inheritable]),
            Plain(Tag::Attribute) => (&[], &[Name, Ref, Type, Use, Default, Fixed, Form, TargetNamespace, Inheritable]),
            Global(Tag::ComplexType) => (&[Name], &[Mixed, Abstract, Block, Final, DefaultAttributesApply]),
            Plain(Tag::ComplexType) => (&[], &[Mixed, DefaultAttributesApply]),
            Plain(Tag::ComplexContent) => (&[], &[Mixed]),
            OfSimpleContent(_) | OfComplexContent(_) => (&[Base], &[]),
            Global(Tag::SimpleType) => (&[Name], &[Final]),
            Plain(Tag::Restriction) => (&[], &[Base]),
            Plain(Tag::List) => (&[], &[ItemType]),
            Plain(Tag::Union) => (&[], &[MemberTypes]),
            Plain(Tag::Facet(FacetKind::Pattern | FacetKind::Enumeration)) => (&[Value], &[]),
            Plain(Tag::Facet(_)) => (&[Value], &[Fixed]),
            Global(Tag::Group | Tag::AttributeGroup) => (&[Name], &[]),
            Plain(Tag::Group) | InAll(Tag::Group) => (&[Ref], &[MinOccurs, MaxOccurs]),
            Plain(Tag::AttributeGroup) => (&[Ref], &[]),
            Plain(Tag::Sequence | Tag::Choice | Tag::All) => (&[], &[MinOccurs, MaxOccurs]),
            Plain(Tag::Any) | InAll(Tag::Any) => (&[], &[Namespace, NotNamespace, NotQName, ProcessContents, MinOccurs, MaxOccurs]),
            Plain(Tag::AnyAttribute) | OpenWildcard => (&[], &[Namespace, NotNamespace, NotQName, ProcessContents]),
            Plain(Tag::OpenContent) => (&[], &[Mode]),
            Plain(Tag::DefaultOpenContent) => (&[], &[Mode, AppliesToEmpty]),
            Plain(Tag::Unique | Tag::Key) => (&[], &[Name, Ref]),
            Plain(Tag::Keyref) => (&[], &[Name, Ref, Refer]),
            Plain(Tag::Selector | Tag::Field) => (&[Xpath], &[XpathDefaultNamespace]),
            Plain(Tag::Assert | Tag::Assertion) => (&[Test], &[XpathDefaultNamespace]),
            Plain(Tag::Alternative) => (&[], &[Test, Type, XpathDefaultNamespace]),
            Global(Tag::Notation) => (&[Name], &[Public, System]),
            _ => (&[], &[]),
        }
    }

    pub fn takes(self, attr: Attr) -> bool {
        let (required, optional) = self.attributes();
        match attr {
            Attr::Id => !matches!(self, Plain(Tag::Documentation | Tag::Appinfo)),
            _ => required.contains(&attr) || optional.contains(&attr),
        }
    }

    /// Whether XSD 1.0 lacks this attribute here.
    pub fn is_new(self, attr: Attr) -> bool {
        use Attr::*;
        match attr {
            NotNamespace
            | NotQName
            | Inheritable
            | DefaultAttributes
            | DefaultAttributesApply
            | XpathDefaultNamespace => true,
            TargetNamespace => self != Plain(Tag::Schema),
            Ref => matches!(self, Plain(Tag::Unique | Tag::Key | Tag::Keyref)),
            _ => false,
        }
    }
}

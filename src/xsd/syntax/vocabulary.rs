//! The names of the elements and attributes that schema documents are made of.

use std::fmt;

use crate::value::FacetKind;

macro_rules! vocabulary {
    ($kind:ident { $($variant:ident $name:literal,)* } $($open:ident($inner:ident))?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $kind {
            $($variant,)*
            $($open($inner),)?
        }

        impl $kind {
            pub fn from_name(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None $(.or($inner::from_name(name).map(Self::$open)))?,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                    $(Self::$open(inner) => inner.name(),)?
                }
            }
        }
    };
}

vocabulary! {
    Tag {
        All "all", Alternative "alternative", Annotation "annotation", Any "any", AnyAttribute "anyAttribute",
        Appinfo "appinfo", Assert "assert", Assertion "assertion", Attribute "attribute",
        AttributeGroup "attributeGroup", Choice "choice", ComplexContent "complexContent",
        ComplexType "complexType", DefaultOpenContent "defaultOpenContent", Documentation "documentation",
        Element "element", Extension "extension", Field "field", Group "group", Import "import",
        Include "include", Key "key", Keyref "keyref", List "list", Notation "notation",
        OpenContent "openContent", Override "override", Redefine "redefine", Restriction "restriction",
        Schema "schema", Selector "selector", Sequence "sequence", SimpleContent "simpleContent",
        SimpleType "simpleType", Union "union", Unique "unique",
    }
    Facet(FacetKind)
}

vocabulary! {
    Attr {
        Abstract "abstract", AppliesToEmpty "appliesToEmpty", AttributeFormDefault "attributeFormDefault",
        Base "base", Block "block", BlockDefault "blockDefault", Default "default",
        DefaultAttributes "defaultAttributes", DefaultAttributesApply "defaultAttributesApply",
        ElementFormDefault "elementFormDefault", Final "final", FinalDefault "finalDefault", Fixed "fixed",
        Form "form", Id "id", Inheritable "inheritable", ItemType "itemType", MaxOccurs "maxOccurs",
        MemberTypes "memberTypes", MinOccurs "minOccurs", Mixed "mixed", Mode "mode", Name "name",
        Namespace "namespace", Nillable "nillable", NotNamespace "notNamespace", NotQName "notQName",
        ProcessContents "processContents", Public "public", Ref "ref", Refer "refer",
        SchemaLocation "schemaLocation", Source "source", SubstitutionGroup "substitutionGroup",
        System "system", TargetNamespace "targetNamespace", Test "test", Type "type", Use "use",
        Value "value", Version "version", Xpath "xpath", XpathDefaultNamespace "xpathDefaultNamespace",
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.name())
    }
}

impl fmt::Display for Attr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

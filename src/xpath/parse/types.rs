//! Sequence types, kind tests and the targets of casts (XPath 2.0 §2.5.3, §3.10).

use super::Parser;
use super::paths::unquote;
use super::tokens::Token;
use crate::error::quote;
use crate::pull::chars::{is_ncname, split_qname, trim};
use crate::pull::{Name, XSD_NS};
use crate::value::{Builtin, Scratch};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::nodes::NodeKind;
use crate::xpath::syntax::{CastTarget, Expr, ItemType, NameTest, NodeTest, Op, SequenceType, TypeName};
use crate::xpath::values::{Atomic, Caster, UNTYPED};

const KIND_TESTS: [&str; 9] = [
    "node",
    "text",
    "comment",
    "processing-instruction",
    "document-node",
    "element",
    "attribute",
    "schema-element",
    "schema-attribute",
];

pub(super) fn type_named(namespace: &str, local: &str) -> Option<TypeName> {
    match local {
        _ if namespace != XSD_NS => None,
        "anyType" => Some(TypeName::AnyType),
        "untyped" => Some(TypeName::Untyped),
        "untypedAtomic" => Some(TypeName::UntypedAtomic),
        _ => Builtin::from_name(local).map(TypeName::Builtin),
    }
}

pub(super) fn atomic_type_named(namespace: &str, local: &str) -> Option<Builtin> {
    match type_named(namespace, local)? {
        TypeName::UntypedAtomic => Some(UNTYPED),
        TypeName::Builtin(builtin) if builtin != Builtin::AnySimpleType && builtin.item().is_none() => {
            Some(builtin)
        }
        _ => None,
    }
}

/// Whether values can be made of exactly this type.
pub(super) fn is_concrete(kind: Builtin) -> bool {
    !matches!(kind, Builtin::AnyAtomicType | Builtin::Notation)
}

impl Parser<'_, '_> {
    pub(super) fn sees_kind_test(&self) -> bool {
        self.sees(1, "(") && KIND_TESTS.iter().any(|word| self.sees(0, word))
    }

    /// `KindTest`.
    pub(super) fn kind_test(&mut self) -> Outcome<NodeTest> {
        let Token::Name(_, word) = self.peek() else { return Err(self.expected("a kind of node")) };
        self.next += 2;
        let test = match word {
            "node" => NodeTest::Any,
            "text" => NodeTest::Named(NodeKind::Text, NameTest::Any),
            "element" => self.named_kind_test(NodeKind::Element)?,
            "attribute" => self.named_kind_test(NodeKind::Attribute)?,
            "schema-element" => self.declared_kind_test(NodeKind::Element)?,
            "schema-attribute" => self.declared_kind_test(NodeKind::Attribute)?,
            "document-node"
                if self.sees(1, "(") && (self.sees(0, "element") || self.sees(0, "schema-element")) =>
            {
                NodeTest::Document(self.kind_test()?.into())
            }
            "processing-instruction" => {
                let target = match self.peek() {
                    Token::String(quoted) => Some(trim(&unquote(quoted)).to_owned()),
                    Token::Name("", target) => Some(target.to_owned()),
                    _ => None,
                };
                if target.as_deref().is_some_and(|target| !is_ncname(target)) {
                    return Err(self.expected("a name"));
                }
                self.next += usize::from(target.is_some());
                NodeTest::Named(
                    NodeKind::Instruction,
                    target.map_or(NameTest::Any, |target| NameTest::Local(target.into())),
                )
            }
            "comment" => NodeTest::Named(NodeKind::Comment, NameTest::Any),
            _ => NodeTest::Named(NodeKind::Document, NameTest::Any),
        };
        self.require(")")?;
        Ok(test)
    }

    fn named_kind_test(&mut self, kind: NodeKind) -> Outcome<NodeTest> {
        if self.sees(0, ")") {
            return Ok(NodeTest::Named(kind, NameTest::Any));
        }
        let name = if self.take("*") {
            NameTest::Any
        } else {
            let default = if kind == NodeKind::Element { self.context.default_namespace } else { "" };
            let (namespace, local) = self.qualified_name(default, "a name")?;
            NameTest::Exact(self.names.intern(namespace, local))
        };
        if !self.take(",") {
            return Ok(NodeTest::Named(kind, name));
        }
        let (namespace, local) = self.qualified_name(self.context.default_namespace, "a type's name")?;
        let annotation = type_named(namespace, local).ok_or_else(|| {
            Failure::new(
                "XPST0008",
                format!("{} is not a built-in type, and a test may name no other", quote(local)),
            )
        })?;
        Ok(NodeTest::Typed {
            kind,
            name,
            annotation,
            allows_nil: kind == NodeKind::Element && self.take("?"),
        })
    }

    /// The only declarations in scope are those of the `xsi:` attributes.
    fn declared_kind_test(&mut self, kind: NodeKind) -> Outcome<NodeTest> {
        let (namespace, local) = self.qualified_name("", "a name")?;
        let name = self.names.find(namespace, local).id;
        if kind == NodeKind::Attribute && name.is_xsi() {
            return Ok(NodeTest::Named(kind, NameTest::Exact(name)));
        }
        Err(Failure::new("XPST0008", format!("a test cannot refer to the declaration of {}", quote(local))))
    }

    /// `SequenceType`.
    pub(super) fn sequence_type(&mut self) -> Outcome<SequenceType> {
        let item = if self.sees_kind_test() {
            ItemType::Node(self.kind_test()?)
        } else if let (Token::Name("", word @ ("item" | "empty-sequence")), true) =
            (self.peek(), self.sees(1, "("))
        {
            self.next += 2;
            self.require(")")?;
            if word == "empty-sequence" {
                return Ok(SequenceType { item: ItemType::Any, min: 0, max: 0 });
            }
            ItemType::Any
        } else {
            ItemType::Atomic(self.atomic_type()?)
        };
        let (min, max) = match self.peek() {
            Token::Symbol("?") => (0, 1),
            Token::Symbol("*") => (0, usize::MAX),
            Token::Symbol("+") => (1, usize::MAX),
            _ => return Ok(SequenceType { item, min: 1, max: 1 }),
        };
        self.next += 1;
        Ok(SequenceType { item, min, max })
    }

    fn atomic_type(&mut self) -> Outcome<Builtin> {
        let (namespace, local) = self.qualified_name(self.context.default_namespace, "a type's name")?;
        atomic_type_named(namespace, local).ok_or_else(|| {
            let message =
                format!("{} is not a built-in atomic type, and a test may name no other", quote(local));
            Failure::new("XPST0051", message)
        })
    }

    /// `SingleType`.
    pub(super) fn cast_target(&mut self) -> Outcome<CastTarget> {
        let kind = self.atomic_type()?;
        if !is_concrete(kind) {
            return Err(Failure::new("XPST0080", format!("nothing can be cast to xs:{}", kind.name())));
        }
        Ok(CastTarget { kind, allows_empty: self.take("?") })
    }

    /// A cast of a literal is done here, once. That is also the only way from text to a `QName`.
    pub(super) fn cast(&mut self, operand: Expr, target: CastTarget) -> Outcome<Expr> {
        if let Op::Literal(value) = &operand.op {
            let result = match operand.as_text() {
                Some(text) if target.kind == Builtin::QName => Ok(self.literal_name(text)?),
                _ => Caster { scratch: &mut Scratch::default(), limits: self.context.limits }
                    .cast(value.clone(), target.kind),
            };
            match result {
                Ok(value) => return Ok(Expr::literal(value)),
                Err(failure) => self.warnings.push(failure.explain(Default::default())),
            }
        }
        Ok(Expr::new(Op::Cast(target), vec![operand]))
    }

    pub(super) fn castable(&mut self, operand: Expr, target: CastTarget) -> Outcome<Expr> {
        Ok(match operand.as_text() {
            Some(text) if target.kind == Builtin::QName => {
                Expr::literal(Atomic::boolean(self.literal_name(text).is_ok()))
            }
            _ => Expr::new(Op::Castable(target), vec![operand]),
        })
    }

    fn literal_name(&self, text: &str) -> Outcome<Atomic<'static>> {
        let text = trim(text);
        let (prefix, _) =
            split_qname(text).ok_or_else(|| Failure::about("FORG0001", text, "is not an xs:QName"))?;
        Ok(Atomic::name(Name::new(self.namespace(prefix, self.context.default_namespace)?, text)))
    }
}

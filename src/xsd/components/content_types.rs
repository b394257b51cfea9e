//! The text and children that a complex type allows (Structures §3.4.2.2, §3.4.2.3), and the rules
//! of derivation that do not need two content models compared.

use std::sync::Arc;

use super::complex_types::Derivation;
use super::particles::BuiltParticle;
use super::{Compiler, Site};
use crate::schema::{
    Children, ComplexType, Compositor, Derivations, Group, OpenContent, Term, Text, TypeId, TypeKind,
};
use crate::xsd::describe_type;
use crate::xsd::syntax::{Attr, Node, Tag, count};
use crate::xsd::wildcards::union;

/// The text and children of a complex type that is being built.
struct ContentType {
    text: Text,
    content: BuiltParticle,
    open: Option<OpenContent>,
}

/// Whether the type takes any text and needs no children, so that it can stand for a value.
pub(super) fn is_mixed_and_emptiable(complex: &ComplexType) -> bool {
    complex.text == Text::Any
        && matches!(&complex.children, Children::Model { particle, .. } if particle.is_emptiable())
}

impl<'a> Compiler<'a> {
    /// The simple type of a type's `xs:simpleContent`. `None` after a fault.
    pub(super) fn simple_content(&mut self, derivation: Derivation<'a>) -> Option<TypeId> {
        let Derivation { base, is_extension, body, site, .. } = derivation;
        let inner = body.child(Tag::SimpleType).map(|inner| self.anonymous_simple_type(inner, site));
        let base = base?;
        let inherited = match (&self.model[base].kind, inner) {
            (TypeKind::Simple(_), _) if is_extension => Ok(base),
            (TypeKind::Simple(_), _) => Err("is a simple type, which xs:simpleContent can only extend"),
            (&TypeKind::Complex(ComplexType { text: Text::Value(value), .. }), _) => Ok(value),
            (TypeKind::Complex(complex), Some(inner)) if is_mixed_and_emptiable(complex) => Ok(inner?),
            (TypeKind::Complex(complex), None) if is_mixed_and_emptiable(complex) && !is_extension => {
                Err("has mixed content, so its restriction to simple content needs an xs:simpleType")
            }
            (TypeKind::Complex(_), _) => Err("does not have simple content; use xs:complexContent"),
        };
        let inherited = inherited.map_err(|breach| self.refuse_base(derivation, "src-ct.2", breach)).ok()?;
        if is_extension {
            self.check_usable(inherited, body.origin);
            return Some(inherited);
        }
        let start = inner.unwrap_or(Some(inherited))?;
        if !self.model.derives(start, inherited, Derivations::NONE) {
            let message = format!(
                "this xs:simpleType is not derived from {}, the base's content",
                describe_type(self.model, inherited)
            );
            self.faults.forgivable(self.model[start].origin, "derivation-ok-restriction.5.2.2.1", message);
        }
        if Self::is_special(start) && !self.is_1_0() {
            let content = describe_type(self.model, start);
            let message =
                format!("the base's content is {content}, so its restriction needs an xs:simpleType");
            self.faults.forgivable(body.origin, "cos-st-restricts.1.1", message);
        }
        // A restriction of the attributes alone leaves the values as they are, as `final` wants.
        if body.children.iter().any(|child| matches!(child.tag, Tag::Facet(_) | Tag::Assertion)) {
            self.check_final(start, Derivations::RESTRICTION, body.origin, "st-props-correct.3");
        }
        let id = self.reserve_type(body);
        let simple = self.with_facets(id, start, body, site)?;
        (self.model[id].base, self.model[id].kind) = (start, TypeKind::Simple(simple));
        Some(id)
    }

    fn refuse_base(&mut self, derivation: Derivation<'a>, code: &'static str, breach: &str) {
        let base = describe_type(self.model, derivation.base.unwrap_or(TypeId::ANY_TYPE));
        self.faults.error(derivation.body.origin, code, format!("the base, {base}, {breach}"));
    }

    /// `None` after a fault.
    pub(super) fn complex_content(
        &mut self,
        derivation: Derivation<'a>,
        is_mixed: bool,
    ) -> Option<(Text, Children)> {
        let own = self.explicit_content(derivation);
        let Some(base) = self.content_type_of(derivation.base?) else {
            self.refuse_base(derivation, "src-ct.1", "is a simple type; use xs:simpleContent");
            return None;
        };
        if own.is_damaged {
            return None;
        }
        let text = match own.particle {
            _ if is_mixed => Text::Any,
            Some(_) => Text::Blank,
            None => Text::None,
        };
        let own = ContentType { text, content: own, open: None };
        let mut content_type = if derivation.is_extension {
            self.extend(derivation, base, own)?
        } else {
            self.restrict(derivation, &base, own)?
        };
        if content_type.content.is_damaged {
            return None;
        }
        self.open(derivation, &mut content_type);
        if matches!(content_type.text, Text::Any | Text::Blank) && content_type.content.particle.is_none() {
            content_type.content = self.group_of(Compositor::Sequence, Vec::new(), derivation.body.origin);
        }
        self.extents.insert(derivation.id, content_type.content.extent);
        let children = content_type
            .content
            .particle
            .map_or(Children::None, |particle| Children::Model { particle, open: content_type.open });
        Some((content_type.text, children))
    }

    /// The particle that the type itself states, unless that is plainly empty.
    fn explicit_content(&mut self, Derivation { body, site, .. }: Derivation<'a>) -> BuiltParticle {
        let is_particle =
            |child: &&Node| matches!(child.tag, Tag::Sequence | Tag::Choice | Tag::All | Tag::Group);
        let mut content = BuiltParticle::default();
        if let Some(node) = body.children.iter().find(is_particle) {
            content = self.particle(node, None, site);
            let is_optional = node.get(Attr::MinOccurs).and_then(count) == Some(0);
            if node.children.is_empty() && node.tag != Tag::Group && (node.tag != Tag::Choice || is_optional)
            {
                content.particle = None;
            }
        } else if body.tag == Tag::Restriction && body.child(Tag::OpenContent).is_some() && !body.is_flawed {
            let message =
                "in xs:restriction, xs:openContent must be followed by a group, if only an empty xs:sequence";
            self.faults.forgivable(body.origin, "s4s-elt-must-match", message);
        }
        content.is_damaged |= body.is_flawed;
        content
    }

    fn content_type_of(&self, id: TypeId) -> Option<ContentType> {
        let ComplexType { text, children, .. } = self.model[id].complex()?;
        let (particle, open) = match children {
            Children::Model { particle, open } => (Some(particle.clone()), open.clone()),
            _ => (None, None),
        };
        let extent = self.extents.get(&id).copied().unwrap_or_default();
        Some(ContentType {
            text: *text,
            content: BuiltParticle { particle, extent, is_damaged: false },
            open,
        })
    }

    fn restrict(
        &mut self,
        derivation: Derivation<'a>,
        base: &ContentType,
        own: ContentType,
    ) -> Option<ContentType> {
        if matches!(base.text, Text::Value(_)) {
            self.refuse_base(
                derivation,
                "derivation-ok-restriction.5",
                "has simple content; use xs:simpleContent",
            );
            return None;
        }
        if own.text == Text::Any && base.text != Text::Any {
            let message = format!(
                "the base, {}, is not mixed, so its restriction cannot be",
                describe_type(self.model, derivation.base?)
            );
            self.faults.forgivable(derivation.body.origin, "derivation-ok-restriction.5.4.1.2", message);
        }
        Some(own)
    }

    fn extend(
        &mut self,
        derivation: Derivation<'a>,
        base: ContentType,
        own: ContentType,
    ) -> Option<ContentType> {
        let origin = derivation.body.origin;
        let text = match (base.text, own.text) {
            (Text::Value(_), Text::None) if !self.is_1_0() => {
                let name = describe_type(self.model, derivation.base?);
                let message = format!(
                    "the base, {name}, has simple content, so XSD 1.1 asks for xs:simpleContent here"
                );
                // Correct in XSD 1.0, of one meaning only, and found in NeTEx.
                self.faults.warning(origin, "cos-ct-extends.1.4", message);
                return Some(base);
            }
            (_, Text::None) => return Some(base),
            (Text::None, _) => return Some(own),
            (Text::Value(_), _) => {
                self.refuse_base(
                    derivation,
                    "cos-ct-extends.1.4",
                    "has simple content, to which an extension can add only attributes",
                );
                return None;
            }
            (inherited, text) if inherited != text => {
                let (name, kind) = (
                    describe_type(self.model, derivation.base?),
                    if inherited == Text::Any { "" } else { "not " },
                );
                let message = format!("the base, {name}, is {kind}mixed, and its extension must be the same");
                self.faults.forgivable(origin, "cos-ct-extends.1.4.3.2.2.1", message);
                Text::Any
            }
            (_, text) => text,
        };
        let content = match (base.content.all_group(), own.content.all_group()) {
            _ if own.content.particle.is_none() => base.content,
            (None, None) => self.group_of(Compositor::Sequence, vec![base.content, own.content], origin),
            (Some(_), Some(_)) if !self.is_1_0() => self.merge_all_groups(&base.content, &own.content)?,
            (inherited, added) => {
                let breach = match (inherited, added) {
                    (Some(_), _) if self.is_1_0() => "is an xs:all, to which XSD 1.0 can add no elements",
                    (Some(_), _) => "is an xs:all, so what an extension adds must be one too",
                    (None, _) => "has content that is no xs:all, so an extension cannot add one",
                };
                self.refuse_base(derivation, "cos-all-limited.1", breach);
                return None;
            }
        };
        Some(ContentType { text, content, open: base.open })
    }

    /// Clause 4.2.3.2 of §3.4.2.3.3: one group with the members of both.
    fn merge_all_groups(&mut self, base: &BuiltParticle, own: &BuiltParticle) -> Option<BuiltParticle> {
        let (inherited, added) = (base.particle.as_ref()?, own.particle.as_ref()?);
        if inherited.min != added.min {
            let message = "an xs:all that extends another must have the same minOccurs";
            self.faults.forgivable(added.origin, "cos-particle-extend.3.1", message);
        }
        let mut merged = self.group_of(Compositor::All, vec![base.clone(), own.clone()], added.origin);
        let particle = merged.particle.as_mut()?;
        let particles = [base, own]
            .iter()
            .filter_map(|part| part.all_group())
            .flat_map(|group| group.particles.clone())
            .collect();
        particle.term = Term::Group(Arc::new(Group { compositor: Compositor::All, particles }));
        particle.min = added.min;
        Some(merged)
    }

    /// Applies the type's own open content, or else the document's.
    fn open(&mut self, Derivation { body, site, .. }: Derivation<'a>, content_type: &mut ContentType) {
        let applies =
            |default: &&Node| content_type.text != Text::None || default.is_true(Attr::AppliesToEmpty);
        let own = body.child(Tag::OpenContent);
        let Some(node) = own.or(site.host.default_open_content.filter(applies)) else { return };
        let (mode, any) = (node.get(Attr::Mode).unwrap_or("interleave"), node.child(Tag::Any));
        let any = match any {
            None if mode == "none" => return,
            None => return self.report_lack(node, "src-ct.3", "xs:any, unless its mode is none"),
            Some(_) if mode == "none" => {
                return self.faults.forgivable(
                    node.origin,
                    "src-ct.4",
                    "xs:openContent with mode none cannot hold xs:any",
                );
            }
            Some(any) => any,
        };
        if matches!(content_type.text, Text::Value(_)) {
            if own.is_some() {
                self.faults.error(
                    node.origin,
                    "cos-ct-extends.1.4",
                    "a type with simple content cannot have open content",
                );
            }
            return;
        }
        let mut wildcard = self.wildcard(any, if own.is_some() { site } else { Site::of(site.host) });
        let interleaves = mode == "interleave";
        if let Some(inherited) = &content_type.open {
            wildcard = Arc::new(union(&self.model.names, &wildcard, &inherited.wildcard));
            if inherited.interleaves && !interleaves {
                let message = "the base's open content has the mode interleave, which an extension cannot narrow to suffix";
                self.faults.forgivable(body.origin, "cos-ct-extends.1.4.3.2.2.3", message);
            }
        }
        if content_type.text == Text::None {
            content_type.text = Text::Blank;
        }
        content_type.open = Some(OpenContent { interleaves, wildcard });
    }
}

//! Particles and model groups (Structures §3.7 to §3.9).

use std::sync::Arc;

use super::{Compiler, Component, Site};
use crate::error::{Limit, shorten};
use crate::schema::{Compositor, Group, Origin, Particle, Term, UNBOUNDED};
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::syntax::{Attr, Node, Tag, count};

/// How deep and how large a particle is with its groups expanded.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub depth: u64,
    pub size: u64,
}

/// A particle with its extent, and whether a reported fault has left it incomplete.
#[derive(Clone, Default)]
pub(super) struct BuiltParticle {
    /// `None` where it cannot occur, or after a fault.
    pub particle: Option<Particle>,
    pub extent: Extent,
    pub is_damaged: bool,
}

impl BuiltParticle {
    fn damaged() -> Self {
        Self { is_damaged: true, ..Self::default() }
    }

    fn leaf(term: Term, origin: Origin) -> Self {
        Self {
            particle: Some(Particle { min: 1, max: 1, term, origin }),
            extent: Extent { depth: 0, size: 1 },
            is_damaged: false,
        }
    }

    /// Its model group, if that is an `xs:all`.
    pub fn all_group(&self) -> Option<&Group> {
        match &self.particle.as_ref()?.term {
            Term::Group(group) if group.compositor == Compositor::All => Some(group),
            _ => None,
        }
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn named_group(&mut self, node: &'a Node, site: Site<'a>) -> BuiltParticle {
        let mut content =
            node.children.first().map_or_else(BuiltParticle::damaged, |body| self.particle(body, None, site));
        content.is_damaged |= node.is_flawed;
        content
    }

    /// The particle for `node`, which lies in a group of the kind `parent` or else at the top.
    pub(super) fn particle(
        &mut self,
        node: &'a Node,
        parent: Option<Compositor>,
        site: Site<'a>,
    ) -> BuiltParticle {
        let mut content = match node.tag {
            Tag::Element => match self.local_element(node, site) {
                Some(id) => BuiltParticle::leaf(Term::Element(id), node.origin),
                None => BuiltParticle::damaged(),
            },
            Tag::Any => BuiltParticle::leaf(Term::Wildcard(self.wildcard(node, site)), node.origin),
            Tag::Group => self.group_reference(node, site),
            Tag::Choice => self.model_group(Compositor::Choice, node, site),
            Tag::All => self.model_group(Compositor::All, node, site),
            _ => self.model_group(Compositor::Sequence, node, site),
        };
        let min = node.get(Attr::MinOccurs).and_then(count).unwrap_or(1);
        let max = node.get(Attr::MaxOccurs).map_or(1, |text| count(text).unwrap_or(UNBOUNDED));
        if min > max {
            if !node.is_flawed {
                let shown = |attr| node.get(attr).map_or("1 by default".into(), shorten);
                let message = format!(
                    "minOccurs is {}, which is more than maxOccurs, {}",
                    shown(Attr::MinOccurs),
                    shown(Attr::MaxOccurs)
                );
                self.faults.error(node.origin, "p-props-correct.2.1", message);
            }
            return BuiltParticle::damaged();
        }
        if max == 0 {
            return BuiltParticle { is_damaged: content.is_damaged, ..BuiltParticle::default() };
        }
        if node.tag == Tag::Group && content.particle.is_some() {
            let breach = match (content.all_group().is_some(), parent) {
                (true, Some(Compositor::Sequence | Compositor::Choice)) => {
                    Some("is an xs:all, which cannot lie inside a sequence or choice")
                }
                (true, _) if max > 1 => Some("is an xs:all, which cannot repeat"),
                (false, Some(Compositor::All)) => Some("lies inside xs:all, so it must be an xs:all too"),
                _ => None,
            };
            if let Some(breach) = breach {
                let name = shorten(node.get(Attr::Ref).unwrap_or_default());
                self.faults.error(node.origin, "cos-all-limited", format!("the group {name} {breach}"));
                return BuiltParticle::damaged();
            }
        }
        if let Some(particle) = &mut content.particle {
            (particle.min, particle.max, particle.origin) = (min, max, node.origin);
        }
        content
    }

    fn group_reference(&mut self, node: &'a Node, site: Site<'a>) -> BuiltParticle {
        let Some(written) = node.get(Attr::Ref) else { return BuiltParticle::damaged() };
        match self.resolve(SymbolSpace::Group, written, node, site).map(|index| &self.components[index]) {
            Some(Component::Group(content)) => return content.clone(),
            Some(_) => {
                let message =
                    format!("the group {} contains itself, with no element in between", shorten(written));
                self.faults.error(node.origin, "mg-props-correct.2", message);
            }
            None => {}
        }
        BuiltParticle::damaged()
    }

    fn model_group(&mut self, compositor: Compositor, node: &'a Node, site: Site<'a>) -> BuiltParticle {
        let parts = node.children.iter().map(|child| self.particle(child, Some(compositor), site)).collect();
        self.group_of(compositor, parts, node.origin)
    }

    /// A group that occurs once, provided that it stays within the limits.
    pub(super) fn group_of(
        &mut self,
        compositor: Compositor,
        parts: Vec<BuiltParticle>,
        origin: Origin,
    ) -> BuiltParticle {
        if parts.iter().any(|part| part.is_damaged) {
            return BuiltParticle::damaged();
        }
        let depth = 1 + parts.iter().map(|part| part.extent.depth).max().unwrap_or(0);
        let size = parts.iter().fold(1_u64, |size, part| size.saturating_add(part.extent.size));
        for (limit, amount) in [(Limit::TreeDepth, depth), (Limit::AutomatonSize, size)] {
            if amount > self.limits.get(limit) {
                self.faults.limit(origin, limit, self.limits);
                return BuiltParticle::damaged();
            }
        }
        let particles = parts.into_iter().filter_map(|part| part.particle).collect();
        let term = Term::Group(Arc::new(Group { compositor, particles }));
        BuiltParticle { extent: Extent { depth, size }, ..BuiltParticle::leaf(term, origin) }
    }
}

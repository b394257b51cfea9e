//! The attributes of groups and complex types, and how derivation combines them (Structures §3.4.2.4,
//! §3.4.2.5, §3.6).

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::{Compiler, Component, Site};
use crate::error::shorten;
use crate::pull::NameId;
use crate::schema::{AttributeUse, Origin, Wildcard};
use crate::xsd::assembly::SymbolSpace;
use crate::xsd::show;
use crate::xsd::syntax::{Attr, Node, Tag};
use crate::xsd::wildcards::{intersection, is_expressible_in_1_0, union};
use crate::xsd::wording::place;

/// The attributes as written in one place. Groups may refer to each other in circles under XSD 1.1.
#[derive(Default)]
pub(super) struct AttributeSet {
    members: Vec<Member>,
    prohibited: Vec<NameId>,
    wildcard: Option<Arc<Wildcard>>,
    is_damaged: bool,
}

enum Member {
    Use(AttributeUse),
    /// An attribute group's definition.
    Group(usize),
}

/// The attributes with all groups expanded.
#[derive(Default)]
pub(super) struct Attributes {
    pub uses: Vec<AttributeUse>,
    pub wildcard: Option<Arc<Wildcard>>,
    pub is_damaged: bool,
}

impl<'a> Compiler<'a> {
    pub(super) fn attribute_set(&mut self, node: &'a Node, site: Site<'a>) -> AttributeSet {
        let mut set = AttributeSet { is_damaged: node.is_flawed, ..AttributeSet::default() };
        for child in &node.children {
            set.is_damaged |= child.is_flawed;
            match child.tag {
                Tag::Attribute => match self.attribute_use(child, site) {
                    Some(usage) if child.get(Attr::Use) == Some("prohibited") => {
                        set.prohibited.push(self.name_of(&usage))
                    }
                    Some(usage) => set.members.push(Member::Use(usage)),
                    None => set.is_damaged = true,
                },
                Tag::AttributeGroup => self.add_group(&mut set, child, Attr::Ref, site),
                Tag::AnyAttribute => set.wildcard = Some(self.wildcard(child, site)),
                _ => {}
            }
        }
        set
    }

    /// Adds the attribute group that `attr` names on `node`.
    pub(super) fn add_group(&mut self, set: &mut AttributeSet, node: &'a Node, attr: Attr, site: Site<'a>) {
        let written = node.get(attr);
        let Some((written, group)) =
            written.zip(written.and_then(|name| self.resolve(SymbolSpace::AttributeGroup, name, node, site)))
        else {
            set.is_damaged = true;
            return;
        };
        if self.is_1_0() && matches!(self.components[group], Component::Pending) {
            let message = format!("the attribute group {} refers to itself", shorten(written));
            self.faults.forgivable(node.origin, "src-attribute_group.3", message);
        }
        set.members.push(Member::Group(group));
    }

    pub(super) fn name_of(&self, usage: &AttributeUse) -> NameId {
        self.model[usage.declaration].name
    }

    /// Expands the groups in `set`, or in the group `own`, and notes them in `seen`.
    fn expand_groups(
        &mut self,
        set: Option<&AttributeSet>,
        own: Option<usize>,
        origin: Origin,
        seen: &mut HashSet<usize>,
    ) -> Attributes {
        if !self.has_room() {
            return Attributes { is_damaged: true, ..Attributes::default() };
        }
        let group = |index: usize| {
            if let Component::AttributeGroup(set) = &self.components[index] { Some(set) } else { None }
        };
        let mut all = Attributes::default();
        let (mut next, mut path) = (set.or(own.and_then(group)), Vec::new());
        seen.extend(own);
        loop {
            if let Some(set) = next.take() {
                all.is_damaged |= set.is_damaged;
                all.wildcard = match (all.wildcard, &set.wildcard) {
                    (Some(first), Some(second)) => {
                        Some(Arc::new(intersection(&self.model.names, &first, second)))
                    }
                    (first, second) => first.or(second.clone()),
                };
                path.push(set.members.iter());
            }
            let Some(members) = path.last_mut() else { break };
            match members.next() {
                Some(Member::Use(usage)) => all.uses.push(usage.clone()),
                Some(&Member::Group(index)) => next = seen.insert(index).then(|| group(index)).flatten(),
                None => drop(path.pop()),
            }
        }
        if !seen.is_empty() {
            self.grow(seen.len() + all.uses.len(), origin);
        }
        self.check_expressible(&all, origin, "cos-aw-intersect", "intersection");
        all
    }

    pub(super) fn attributes_of_group(&mut self, index: usize) -> Attributes {
        self.expand_groups(
            None,
            Some(index),
            self.assembly.definitions[index].node.origin,
            &mut HashSet::new(),
        )
    }

    fn check_expressible(
        &mut self,
        attributes: &Attributes,
        origin: Origin,
        code: &'static str,
        operation: &str,
    ) {
        if self.is_1_0()
            && attributes.wildcard.as_ref().is_some_and(|any| !is_expressible_in_1_0(&any.namespaces))
        {
            self.faults.forgivable(
                origin,
                code,
                format!("XSD 1.0 cannot express the {operation} of these attribute wildcards"),
            );
        }
    }

    /// Checks the groups by themselves, since no type may use them. Checking a group also checks
    /// those inside it, so the outermost come first.
    pub(super) fn check_attribute_groups(&mut self) {
        let groups = self.components.iter().enumerate().filter_map(|(index, component)| match component {
            Component::AttributeGroup(set) => Some((index, set)),
            _ => None,
        });
        let inner = |member: &Member| if let Member::Group(index) = member { Some(*index) } else { None };
        let nested: HashSet<usize> =
            groups.clone().flat_map(|(_, set)| set.members.iter().filter_map(inner)).collect();
        let mut order: Vec<usize> = groups.map(|(index, _)| index).collect();
        order.sort_by_key(|index| nested.contains(index));
        let mut checked = HashSet::new();
        for index in order {
            if !checked.contains(&index) {
                let (origin, mut seen) = (self.assembly.definitions[index].node.origin, HashSet::new());
                let mut attributes = self.expand_groups(None, Some(index), origin, &mut seen);
                self.check_distinct(&mut attributes.uses);
                checked.extend(seen);
            }
        }
        for unit in &self.assembly.units {
            if let Some(written) = unit.root.get(Attr::DefaultAttributes) {
                self.resolve(SymbolSpace::AttributeGroup, written, unit.root, Site::of(unit));
            }
        }
    }

    /// Reports and drops a second attribute of one name. The same use may arrive twice.
    fn check_distinct(&mut self, uses: &mut Vec<AttributeUse>) {
        if uses.len() < 2 {
            return;
        }
        let mut firsts = HashMap::with_capacity(uses.len());
        uses.retain(|usage| {
            let name = self.name_of(usage);
            let Some(&(first, declaration)) = firsts.get(&name) else {
                return firsts.insert(name, (usage.origin, usage.declaration)).is_none();
            };
            if first != usage.origin {
                let (name, first) = (show(self.model, name), place(self.model, first));
                let message = format!("the attribute {name} is there twice; first from {first}");
                if declaration == usage.declaration {
                    self.faults.forgivable(usage.origin, "ct-props-correct.4", message);
                } else {
                    self.faults.error(usage.origin, "ct-props-correct.4", message);
                }
            }
            false
        });
        let mut ids = uses.iter().filter(|usage| self.is_id(self.model[usage.declaration].type_id));
        if let Some((first, second)) = self.is_1_0().then(|| ids.next().zip(ids.next())).flatten() {
            let [one, other] = [first, second].map(|usage| show(self.model, self.name_of(usage)));
            let message = format!(
                "the attributes {one} and {other} are both of type xs:ID, and an element can have only one"
            );
            self.faults.forgivable(second.origin, "ct-props-correct.5", message);
        }
    }

    pub(super) fn extend_attributes(
        &mut self,
        set: &AttributeSet,
        base: Attributes,
        origin: Origin,
    ) -> Attributes {
        let mut all = self.expand_groups(Some(set), None, origin, &mut HashSet::new());
        all.uses.splice(0..0, base.uses);
        self.check_distinct(&mut all.uses);
        match (&all.wildcard, base.wildcard) {
            (Some(own), Some(inherited)) => {
                all.wildcard = Some(Arc::new(union(&self.model.names, own, &inherited)));
                self.check_expressible(&all, origin, "cos-aw-union", "union");
            }
            (None, inherited) => all.wildcard = inherited,
            (Some(_), None) => {}
        }
        all
    }

    /// `base` is `None` where there is nothing to inherit or to check against.
    pub(super) fn restrict_attributes(
        &mut self,
        set: &AttributeSet,
        base: Option<Attributes>,
        origin: Origin,
    ) -> Attributes {
        let mut all = self.expand_groups(Some(set), None, origin, &mut HashSet::new());
        if let Some(base) = &base {
            let named = all.uses.iter().map(|usage| self.name_of(usage));
            let replaced: HashSet<NameId> = named.chain(set.prohibited.iter().copied()).collect();
            all.uses.splice(
                0..0,
                base.uses.iter().filter(|usage| !replaced.contains(&self.name_of(usage))).cloned(),
            );
        }
        self.check_distinct(&mut all.uses);
        if let Some(base) = &base {
            self.check_attribute_restriction(&all, base, origin);
        }
        all
    }
}

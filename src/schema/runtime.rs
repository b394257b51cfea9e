//! Each type in the form that the validator runs, built when a document first uses it.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};

use super::{AttributeUse, Automaton, Children, Model, Position, Shape, Text, TypeId, TypeKind, Wildcard};
use crate::pull::{NameId, OwnedAttribute};
use crate::value::Datatype;

/// The state of content for which no transition is ever remembered.
pub(crate) const NO_STATE: u32 = 0;

pub(crate) struct TypePlan {
    /// Absent for content that is skipped.
    pub type_id: Option<TypeId>,
    pub text: Text,
    pub datatype: Option<Arc<Datatype>>,
    pub automaton: Option<Automaton>,
    pub skips_children: bool,
    pub attributes: Box<[AttributePlan]>,
    attribute_index: HashMap<NameId, usize>,
    /// The indexes of the attributes that are required or have a default.
    pub expected_attributes: Box<[usize]>,
    pub attribute_wildcard: Option<Arc<Wildcard>>,
    /// Added to a position, gives a state that no other plan has.
    state_base: u32,
    /// Made only for jobs on records.
    pub(super) shape: OnceLock<Box<Shape>>,
    pub(super) descendants: OnceLock<Box<HashSet<Box<str>>>>,
}

pub(crate) struct AttributePlan {
    pub name: NameId,
    pub type_id: TypeId,
    pub datatype: Arc<Datatype>,
    pub is_expected: bool,
    pub is_fixed: bool,
    pub default: Option<Box<OwnedAttribute>>,
    pub usage: AttributeUse,
}

pub(super) struct TypePlans {
    by_type: OnceLock<Box<[OnceLock<Box<TypePlan>>]>>,
    has_alternatives: OnceLock<bool>,
    skip: TypePlan,
    next_state: AtomicU32,
}

impl Default for TypePlans {
    fn default() -> Self {
        let skip = TypePlan { skips_children: true, ..TypePlan::bare(None, Text::Any) };
        Self {
            by_type: OnceLock::new(),
            has_alternatives: OnceLock::new(),
            skip,
            next_state: AtomicU32::new(NO_STATE + 1),
        }
    }
}

impl Model {
    /// The model must be complete.
    pub fn type_plan(&self, id: TypeId) -> &TypePlan {
        let plans = self.plans.by_type.get_or_init(|| self.types.iter().map(|_| OnceLock::new()).collect());
        plans[id.0 as usize].get_or_init(|| Box::new(TypePlan::new(self, id)))
    }

    pub fn has_alternatives(&self) -> bool {
        *self
            .plans
            .has_alternatives
            .get_or_init(|| self.elements.iter().any(|element| !element.alternatives.is_empty()))
    }

    pub fn skip_plan(&self) -> &TypePlan {
        &self.plans.skip
    }
}

impl TypePlan {
    fn bare(type_id: Option<TypeId>, text: Text) -> Self {
        Self {
            type_id,
            text,
            datatype: None,
            automaton: None,
            skips_children: false,
            attributes: Box::default(),
            attribute_index: HashMap::new(),
            expected_attributes: Box::default(),
            attribute_wildcard: None,
            state_base: 0,
            shape: OnceLock::new(),
            descendants: OnceLock::new(),
        }
    }

    fn new(model: &Model, id: TypeId) -> Self {
        let mut plan =
            Self { datatype: model.datatype(id).cloned(), ..Self::bare(Some(id), Text::Value(id)) };
        let TypeKind::Complex(complex) = &model[id].kind else { return plan };
        plan.text = complex.text;
        match &complex.children {
            Children::None => {}
            Children::Skip => plan.skips_children = true,
            Children::Model { particle, open } => {
                let automaton = Automaton::new(model, particle, open.clone());
                // The two positions outside the model count as -1 and -2.
                let states = automaton.leaves.len() as u32 + 2;
                plan.state_base = model.plans.next_state.fetch_add(states, Ordering::Relaxed) + 2;
                plan.automaton = Some(automaton);
            }
        }
        plan.attributes =
            complex.attributes.iter().filter_map(|usage| AttributePlan::new(model, usage)).collect();
        let numbered = || plan.attributes.iter().enumerate();
        plan.attribute_index = numbered().map(|(index, attribute)| (attribute.name, index)).collect();
        plan.expected_attributes =
            numbered().filter(|(_, attribute)| attribute.is_expected).map(|(index, _)| index).collect();
        plan.attribute_wildcard.clone_from(&complex.attribute_wildcard);
        plan
    }

    /// Whether a value that can be invalid may be followed by children.
    pub fn has_value_and_children(&self) -> bool {
        (self.automaton.is_some() || self.skips_children)
            && self.datatype.as_ref().is_some_and(|datatype| !datatype.is_anything())
    }

    #[inline]
    pub fn state(&self, position: Position) -> u32 {
        self.state_base.wrapping_add(position)
    }

    #[inline]
    pub fn position(&self, state: u32) -> Position {
        state.wrapping_sub(self.state_base)
    }

    /// The index of an attribute. Documents tend to keep one order, so `likely` is tried first.
    #[inline(always)]
    pub fn find_attribute(&self, name: NameId, likely: usize) -> Option<(usize, &AttributePlan)> {
        match self.attributes.get(likely) {
            Some(attribute) if attribute.name == name => Some((likely, attribute)),
            _ => self.search_attribute(name),
        }
    }

    #[inline(never)]
    fn search_attribute(&self, name: NameId) -> Option<(usize, &AttributePlan)> {
        if self.attributes.len() <= 8 {
            return self.attributes.iter().enumerate().find(|(_, attribute)| attribute.name == name);
        }
        self.attribute_index.get(&name).map(|&index| (index, &self.attributes[index]))
    }
}

impl AttributePlan {
    /// A quick test that never accepts an invalid value.
    #[inline(always)]
    pub fn is_plainly_valid(&self, value: &str) -> bool {
        if self.is_fixed {
            return self.default.as_ref().is_some_and(|fixed| fixed.value == value)
                && !self.datatype.needs_prefixes();
        }
        self.datatype.surely_valid(value)
    }

    fn new(model: &Model, usage: &AttributeUse) -> Option<Self> {
        let declaration = &model[usage.declaration];
        let default = usage.value.as_ref().map(|value| OwnedAttribute {
            name: model.names.name(declaration.name),
            value: value.text.clone(),
        });
        Some(Self {
            name: declaration.name,
            type_id: declaration.type_id,
            datatype: model.datatype(declaration.type_id)?.clone(),
            is_expected: usage.is_required || default.is_some(),
            is_fixed: usage.value.as_ref().is_some_and(|value| value.is_fixed),
            default: default.map(Box::new),
            usage: usage.clone(),
        })
    }
}

//! What was found of the current start tag's attributes: the type of each, the defaults that were
//! added, and those that descendants inherit. The rules are in `attributes`.

use super::element::Flags;
use super::frames::Frames;
use crate::pull::{
    Attribute, AttributeList, Attributes, Config, Count, Counter, OwnedAttribute, PullProvider,
};
use crate::schema::{Model, TypeId, TypePlan};
use crate::value::Datatype;

/// What became of one attribute.
#[derive(Clone, Copy)]
pub(super) enum AttributeOutcome<'s> {
    Valid(TypeId, &'s Datatype),
    Invalid,
    Unassessed,
}

impl AttributeOutcome<'_> {
    /// Whether the value may hold an ID or a reference.
    pub fn has_references(&self) -> bool {
        matches!(self, Self::Valid(_, datatype) if datatype.has_references())
    }
}

#[derive(Default)]
pub(super) struct AttributeFindings<'s> {
    /// Counts the tags that [`accept_plain`](Self::accept_plain) takes. Absent on the plain path.
    quick_tags: Option<Count>,
    /// For the written attributes, and then the defaults.
    outcomes: Vec<AttributeOutcome<'s>>,
    defaults: Vec<&'s OwnedAttribute>,
    /// A copy of the attributes, if a validator upstream has added defaults of its own.
    restated: AttributeList,
    /// The inheritable attributes of all open elements.
    inherited: Vec<OwnedAttribute>,
    /// By declared attribute.
    is_present: Vec<bool>,
}

impl<'s> AttributeFindings<'s> {
    pub fn new(config: &Config) -> Self {
        Self {
            quick_tags: config.fast_lane.then(|| config.count(Counter::QuickAttributes)),
            ..Self::default()
        }
    }

    /// A copy for another thread, without the last tag.
    pub fn fork(&self) -> Self {
        Self { quick_tags: self.quick_tags.clone(), inherited: self.inherited.clone(), ..Self::default() }
    }

    #[inline(always)]
    pub fn outcomes(&self) -> &[AttributeOutcome<'s>] {
        &self.outcomes
    }

    #[inline(always)]
    pub fn defaults(&self) -> &[&'s OwnedAttribute] {
        &self.defaults
    }

    #[inline(always)]
    pub fn inherited(&self) -> &[OwnedAttribute] {
        &self.inherited
    }

    pub fn clear_outcomes(&mut self) {
        self.outcomes.clear();
    }

    #[inline(always)]
    pub fn clear_defaults(&mut self) {
        self.defaults.clear();
    }

    /// Takes the findings on an earlier tag as those on this one.
    #[inline(always)]
    pub fn restore(&mut self, outcomes: &[AttributeOutcome<'s>], defaults: &[&'s OwnedAttribute]) {
        self.outcomes.clear();
        self.defaults.clear();
        if !outcomes.is_empty() {
            self.outcomes.extend(outcomes.iter().copied());
            self.defaults.extend(defaults.iter().copied());
        }
    }

    /// Notes what became of the next attribute.
    pub fn note(&mut self, frames: &mut Frames<'s>, outcome: AttributeOutcome<'s>) {
        frames.add_current_flags(Flags::REFERENCES.when(outcome.has_references()));
        self.outcomes.push(outcome);
    }

    pub fn add_default(&mut self, default: &'s OwnedAttribute) {
        self.defaults.push(default);
    }

    /// Keeps an attribute of the element that starts for the type alternatives of its descendants.
    pub fn inherit(&mut self, frames: &mut Frames<'s>, attribute: Attribute<'_>) {
        let (element, buffers) = frames.innermost_with_buffers();
        if !element.flags.has(Flags::HAS_INHERITABLE) {
            element.flags.set(Flags::HAS_INHERITABLE);
            buffers.inherited_before = self.inherited.len();
        }
        self.inherited
            .push(OwnedAttribute { name: attribute.name.clone(), value: attribute.value.to_owned() });
    }

    /// Drops the inheritable attributes of the element that ends, which has some.
    pub fn drop_inheritable(&mut self, frames: &Frames<'s>) {
        self.inherited.truncate(frames.buffers().inherited_before);
    }

    /// Whether [`mark_present`](Self::mark_present) has been called since [`forget_present`](Self::forget_present).
    pub fn knows_present(&self) -> bool {
        !self.is_present.is_empty()
    }

    pub fn forget_present(&mut self) {
        self.is_present.clear();
    }

    /// Whether the tag has the declared attribute at `index`, or one that was meant to be it.
    pub fn is_present(&self, index: usize) -> bool {
        self.is_present[index]
    }

    pub fn take_as_present(&mut self, index: usize) {
        self.is_present[index] = true;
    }

    /// Accepts attributes that are all declared and plainly valid. Reports nothing. If it fails, the
    /// outcomes are those of the attributes that it accepted before the first that it did not.
    #[inline(never)]
    pub fn accept_plain(&mut self, frames: &mut Frames<'s>, provider: &impl PullProvider) -> bool {
        self.outcomes.clear();
        let Some(count) =
            self.quick_tags.as_ref().filter(|_| !frames.current_flags().has(Flags::BUSY_AT_START))
        else {
            return false;
        };
        let (plan, attributes) = (frames.current().plan, provider.attributes());
        let (mut likely, mut expected, mut has_references) = (0, 0, false);
        for Attribute { name, value } in attributes {
            let Some((index, usage)) = plan.find_attribute(frames.model().names.code(name).id, likely) else {
                return false;
            };
            let datatype = &*usage.datatype;
            if !usage.is_plainly_valid(value) {
                return false;
            }
            likely = index + 1;
            expected += usize::from(usage.is_expected);
            has_references |= datatype.has_references();
            self.outcomes.push(AttributeOutcome::Valid(usage.type_id, datatype));
        }
        count.add(1);
        frames.add_current_flags(Flags::REFERENCES.when(has_references));
        expected == plan.expected_attributes.len() || self.add_defaults(frames, plan, &attributes)
    }

    /// Adds the defaults of absent attributes, unless a required one is absent too.
    #[inline(never)]
    fn add_defaults(
        &mut self,
        frames: &mut Frames<'s>,
        plan: &'s TypePlan,
        attributes: &Attributes<'_>,
    ) -> bool {
        self.mark_present(frames.model(), plan, attributes);
        let absent = || {
            plan.expected_attributes
                .iter()
                .filter(|&&index| !self.is_present[index])
                .map(|&index| &plan.attributes[index])
        };
        if absent().any(|usage| usage.usage.is_required) {
            return false;
        }
        for usage in absent() {
            self.defaults.extend(usage.default.as_deref());
            self.outcomes.push(AttributeOutcome::Valid(usage.type_id, &usage.datatype));
            frames.add_current_flags(Flags::REFERENCES.when(usage.datatype.has_references()));
        }
        true
    }

    /// At a start, the `written` attributes with the defaults after them.
    #[inline(always)]
    pub fn with_defaults<'a>(&'a self, written: Attributes<'a>) -> Attributes<'a> {
        if self.defaults.is_empty() {
            return written;
        }
        let written = if written.defaults.is_empty() { written } else { self.restated.view() };
        Attributes { defaults: &self.defaults, ..written }
    }

    /// Notes which of the declared attributes the tag has.
    pub fn mark_present(&mut self, model: &Model, plan: &TypePlan, attributes: &Attributes<'_>) {
        if !attributes.defaults.is_empty() {
            self.restated = attributes.iter().collect();
        }
        self.is_present.clear();
        if plan.attributes.is_empty() {
            return;
        }
        self.is_present.resize(plan.attributes.len(), false);
        let mut likely = 0;
        for name in attributes.names() {
            if let Some((index, _)) = plan.find_attribute(model.names.code(name).id, likely) {
                (self.is_present[index], likely) = (true, index + 1);
            }
        }
    }
}

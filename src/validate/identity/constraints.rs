//! The elements that selectors pick, from their start until their key is entered (§3.11.4).

use super::cursors::Cursor;
use super::entry::{Kind, NO_OWNER, begin_key};
use super::fields::{Field, FieldState};
use super::findings::title;
use super::state::Identity;
use crate::error::{Error, Violation, quote};
use crate::pull::PullProvider;
use crate::schema::{
    CheckedBy, Children, Compositor, ConstraintId, ConstraintKind, ConstraintPlan, ElementDecl, Model,
    Particle, Term, TypeId,
};
use crate::validate::Assessed;
use crate::xpath::{SelectionPath, StepTest};

/// The depths of the scopes whose tables get a selected element's key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScopeDepths {
    checking: usize,
    /// Where the outermost scope checks for all, the innermost, whose references need the key.
    /// Otherwise the same as `checking`.
    innermost: usize,
}

impl ScopeDepths {
    fn one(depth: usize) -> Self {
        Self { checking: depth, innermost: depth }
    }
}

/// An open element that a selector has picked, and whose fields lie inside it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Target {
    pub constraint: ConstraintId,
    scopes: ScopeDepths,
    pub depth: usize,
    pub first_field: usize,
}

#[derive(Clone, Default)]
pub(super) struct Targets {
    /// Outermost first.
    pub open: Vec<Target>,
    /// The fields of the open targets, and spare ones that keep their buffers.
    pub fields: Vec<Field>,
    fields_used: usize,
    /// The open elements whose values are fields: each one's depth and the index of its field.
    pub awaited: Vec<(usize, usize)>,
    /// The bytes in the fields of the open targets.
    pub held: usize,
    /// Room to sort the selectors that end at one element: their scopes' depths and their numbers.
    spare: Vec<(ScopeDepths, u32)>,
}

impl<'s> Identity<'s> {
    /// Takes up the selectors that end at the element that starts.
    #[inline]
    pub(super) fn open_targets(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        match self.cursors.selector_ends[..] {
            [] => Ok(()),
            [Cursor { node, owner, .. }] => {
                self.cursors.selector_ends.clear();
                let numbers = &self.model.selections.node(node).ends;
                numbers
                    .iter()
                    .try_for_each(|&number| self.open_target(event, number, ScopeDepths::one(owner)))
            }
            _ => self.open_distinct_targets(event),
        }
    }

    /// Several branches of one selector may lead to the element, which is still selected once.
    /// So may the same selector of nested scopes, of which only some need check it.
    #[inline(never)]
    fn open_distinct_targets(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let mut ends = std::mem::take(&mut self.targets.spare);
        for Cursor { node, owner, .. } in self.cursors.selector_ends.drain(..) {
            ends.extend(
                self.model.selections.node(node).ends.iter().map(|&number| (ScopeDepths::one(owner), number)),
            );
        }
        ends.sort_unstable_by_key(|&(scopes, number)| (number, scopes));
        ends.dedup_by(|(inner, number), (outer, outer_number)| {
            if number != outer_number {
                return false;
            }
            match self.model.selections.constraint(ConstraintId(*number)).checked_by {
                CheckedBy::Each => return inner == outer,
                CheckedBy::Outermost => outer.innermost = inner.innermost,
                CheckedBy::Innermost => *outer = *inner,
            }
            true
        });
        ends.sort_unstable();
        ends.drain(..).try_for_each(|(scopes, number)| self.open_target(event, number, scopes))?;
        self.targets.spare = ends;
        Ok(())
    }

    #[inline(always)]
    fn open_target(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        number: u32,
        scopes: ScopeDepths,
    ) -> Result<(), Error> {
        let (selections, depth) = (&self.model.selections, event.structure().depth());
        let plan = selections.constraint(ConstraintId(number));
        if !plan.attributes.is_empty() {
            return self.enter_attributes(event, plan, scopes);
        }
        let targets = &mut self.targets;
        let first_field = targets.fields_used;
        targets.fields_used += plan.fields.len();
        if targets.fields.len() < targets.fields_used {
            targets.fields.resize_with(targets.fields_used, Field::default);
        }
        self.watched_depth = depth;
        self.cursors.begin(selections, depth, plan.trie, targets.open.len());
        targets.open.push(Target { constraint: plan.id, scopes, depth, first_field });
        Ok(())
    }

    /// The common case, in which the start tag holds the whole key.
    #[inline(never)]
    fn enter_attributes(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        plan: &ConstraintPlan,
        scopes: ScopeDepths,
    ) -> Result<(), Error> {
        let (names, attributes) = (&*self.model.names, event.attributes());
        self.begin_key(plan);
        let mut worst = FieldState::Valid;
        for (number, &wanted) in plan.attributes.iter().enumerate() {
            let state = match attributes.position_by(|name| names.code(name).id == wanted) {
                Some(index) => self.write_attribute(event, attributes, index)?,
                None => FieldState::Missing,
            };
            self.judge(event, plan, number, state, &mut worst);
        }
        self.enter_key(event, plan, scopes, worst)
    }

    /// Enters the keys of the element that ends.
    #[inline]
    pub(super) fn close_targets(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let depth = event.structure().depth();
        let open = &self.targets.open;
        let outer = open.iter().rposition(|target| target.depth < depth).map_or(0, |index| index + 1);
        let Some(&Target { first_field: fields_used, .. }) = open.get(outer) else { return Ok(()) };
        for index in outer..open.len() {
            let Target { constraint, scopes, first_field, .. } = self.targets.open[index];
            let plan = self.model.selections.constraint(constraint);
            self.begin_key(plan);
            let mut worst = FieldState::Valid;
            for number in 0..plan.fields.len() {
                let field = &mut self.targets.fields[first_field + number];
                self.targets.held -= field.value.len();
                let state = field.move_to(&mut self.key);
                self.judge(event, plan, number, state, &mut worst);
            }
            self.enter_key(event, plan, scopes, worst)?;
        }
        self.targets.open.truncate(outer);
        self.targets.fields_used = fields_used;
        Ok(())
    }

    /// A reference is entered under the constraint that it refers to.
    #[inline(always)]
    fn begin_key(&mut self, plan: &ConstraintPlan) {
        let table = if let ConstraintKind::KeyRef(key) = plan.kind { key } else { plan.id };
        begin_key(&mut self.key, Some(table));
    }

    #[inline(always)]
    fn enter_key(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        plan: &ConstraintPlan,
        scopes: ScopeDepths,
        worst: FieldState,
    ) -> Result<(), Error> {
        let (kind, tag) = match (plan.kind, worst) {
            (ConstraintKind::KeyRef(_), FieldState::Valid) => (Kind::Reference, plan.id.0.into()),
            (ConstraintKind::KeyRef(_), _) => return Ok(()),
            (_, FieldState::Valid) => (Kind::Own, NO_OWNER),
            (_, FieldState::Invalid) => (Kind::Excused, NO_OWNER),
            _ => return Ok(()),
        };
        if scopes.innermost != scopes.checking && !plan.referrers.is_empty() {
            self.enter_for_references(event, scopes.innermost)?;
        }
        self.enter(event, scopes.checking, kind, tag)
    }

    /// Enters a key that an outer scope checks. It rises from there to the scopes in between.
    #[cold]
    fn enter_for_references(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        scope_depth: usize,
    ) -> Result<(), Error> {
        self.enter(event, scope_depth, Kind::Excused, NO_OWNER)
    }

    /// Reports what is wrong with a field of the current element, and notes the `worst` so far.
    #[inline(always)]
    fn judge(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        plan: &ConstraintPlan,
        number: usize,
        state: FieldState,
        worst: &mut FieldState,
    ) {
        if state == FieldState::Valid {
            return;
        }
        *worst = state.max(*worst);
        if state == FieldState::Untyped || (state == FieldState::Missing && plan.kind == ConstraintKind::Key)
        {
            self.report_field(event, plan.id, number, state);
        }
    }

    #[cold]
    fn report_field(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        id: ConstraintId,
        number: usize,
        state: FieldState,
    ) {
        if state == FieldState::Untyped {
            let problem = "selects an attribute that has no declaration, and so no type to be compared by";
            return self.complain(event, "cvc-identity-constraint.3", id, number, problem);
        }
        let structure = event.structure();
        let paths = &self.model.selections.constraint(id).fields[number];
        // What the type demands as well has been reported as missing already.
        let is_reported = |path: &SelectionPath| {
            let is_checked = !structure.is_nil() || path.elements.is_empty();
            let type_id = structure.type_id().filter(|_| is_checked && event.has_violations());
            type_id.is_some_and(|type_id| is_required(self.model, type_id, path))
        };
        if !paths.iter().any(is_reported) {
            let problem = "is missing; every element that a key selects needs a value for it";
            self.complain(event, "cvc-identity-constraint.4.2.1", id, number, problem);
        }
    }

    /// Reports a field's `problem` at the current element.
    #[cold]
    pub(super) fn complain(
        &mut self,
        event: &Assessed<'_, 's, impl PullProvider>,
        code: &'static str,
        constraint: ConstraintId,
        number: usize,
        problem: &str,
    ) {
        let field = &self.model[constraint].fields[number];
        let message =
            format!("the field {} of {} {problem}", quote(&field.text), title(self.model, constraint));
        let violation = Violation::new(code, message, event.element_location(), event.structure().path());
        self.violations.push(Violation { rule: self.model.rule(field.origin), ..violation });
    }
}

/// Whether every valid element of a type has something at `path`.
fn is_required(model: &Model, mut type_id: TypeId, path: &SelectionPath) -> bool {
    for &test in &path.elements {
        let Some(Children::Model { particle, .. }) =
            model[type_id].complex().map(|complex| &complex.children)
        else {
            return false;
        };
        match required_child(model, particle, test) {
            Some(child) if !child.is_nillable => type_id = child.type_id,
            _ => return false,
        }
    }
    let Some(test) = path.attribute else { return true };
    let mut uses = model[type_id].complex().into_iter().flat_map(|complex| &complex.attributes);
    uses.any(|used| used.is_required && test == StepTest::Name(model[used.declaration].name))
}

fn required_child<'m>(model: &'m Model, particle: &Particle, test: StepTest) -> Option<&'m ElementDecl> {
    match &particle.term {
        _ if particle.min == 0 => None,
        Term::Element(id) => {
            let child = &model[*id];
            (test == StepTest::Name(child.name) && child.substitutes.is_empty()).then_some(child)
        }
        Term::Group(group) if group.compositor != Compositor::Choice || group.particles.len() == 1 => {
            group.particles.iter().find_map(|member| required_child(model, member, test))
        }
        Term::Group(_) | Term::Wildcard(_) => None,
    }
}

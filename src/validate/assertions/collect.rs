//! Builds each collector's tree from the events.

use super::{Assertions, BudgetedTree, Collector, Cursor, Keeps, Purpose};
use crate::error::Error;
use crate::pull::{Config, PullProvider};
use crate::schema::{Plan, Text, TypeId};
use crate::validate::stage::Leaf;
use crate::validate::{Assessed, Structure};
use crate::value::Datatype;
use crate::xpath::{Accumulator, Content, Head, NodeId, Projection, ROOT, Role, State, Tree};

/// A spare tree that has been granted more than this gives its memory back.
const LARGEST_REUSED: usize = 4 << 10;

impl<'s> Assertions<'s> {
    #[inline(never)]
    pub(super) fn start_element(
        &mut self,
        event: &mut Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let (depth, head) = (event.structure().depth(), head_of(event.structure()));
        let mut rest = self.cursors.len();
        while let Some(parent) = self.cursors[..rest].last_mut()
            && parent.depth + 1 == depth
            && parent.wanted & State::bit(head.id) != 0
        {
            rest -= 1;
            parent.is_in_text = false;
            if let Some(state) = parent.projection.child(parent.state, head.id) {
                let (collector, node, projection) = (parent.collector, parent.node(), parent.projection);
                self.enter(collector, node, (projection, state), (depth, &head), event)?;
            }
        }
        if event.structure().has_rules() { self.begin(event) } else { Ok(()) }
    }

    /// Adds a leaf if no more than one tree keeps it, and keeps nothing of it but its value.
    #[inline(never)]
    pub(super) fn keep_leaf(&mut self, leaf: &Leaf<'_, 's>) -> Option<()> {
        let mut keeper = None;
        let may_want = |parent: &&mut Cursor| {
            parent.depth + 1 == leaf.depth && parent.wanted & State::bit(leaf.name) != 0
        };
        for parent in self.cursors.iter_mut().rev().take_while(may_want) {
            parent.is_in_text = false;
            if let Some(state) = parent.projection.child(parent.state, leaf.name)
                && keeper.replace((&*parent, state)).is_some()
            {
                return None;
            }
        }
        let Some((parent, state)) = keeper else { return Some(()) };
        if state.role != Role::Kept
            || state.keeps_text_nodes
            || needs_properties(parent.projection, state, Some(leaf.datatype))
        {
            return None;
        }
        let budgeted = &mut self.trees[parent.collector];
        let head =
            Head { id: leaf.name, name: None, content: Content::Simple, datatype: Some(leaf.datatype) };
        let mark = budgeted.tree.mark();
        let element = budgeted.tree.open(parent.node(), &head);
        if state.keeps_value {
            budgeted.tree.add_to_value(element, leaf.value);
        }
        budgeted.tree.close(element);
        if budgeted.has_outgrown_grant() {
            budgeted.tree.truncate(mark);
            return None;
        }
        self.fork.note_growth(parent.collector, parent.depth);
        self.unopened_leaves.add(1);
        Some(())
    }

    /// Opens the collectors of the element that starts, if it has assertions.
    #[inline(never)]
    fn begin(&mut self, event: &mut Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let plan_for = |id: TypeId| -> Option<(_, &Plan)> { Some((id, self.model.plan(id, self.streams)?)) };
        let Some((id, plan)) = event.structure().type_id().and_then(plan_for) else { return Ok(()) };
        let tests = self.collectors.len();
        self.add_collector(&plan.projection, Purpose::Test(id, plan), event)?;
        self.decide(tests, &plan.early, event)?;
        if plan.late.is_empty() {
            self.cursors.pop();
            self.pop_collector();
        }
        for (assertion, fold) in &plan.folds {
            self.add_collector(&fold.projection, Purpose::Fold(*assertion, fold), event)?;
            self.accumulators.push(Accumulator::new(fold));
        }
        Ok(())
    }

    fn add_collector(
        &mut self,
        projection: &'s Projection,
        purpose: Purpose<'s>,
        event: &Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let collector = self.collectors.len();
        self.collectors.push(Collector { purpose, accumulator: self.accumulators.len() });
        if self.trees.len() == collector {
            self.trees.push(BudgetedTree::default());
        }
        let (depth, head) = (event.structure().depth(), head_of(event.structure()));
        self.enter(collector, ROOT, (projection, projection.root()), (depth, &head), event)
    }

    #[inline]
    fn pop_collector(&mut self) {
        self.collectors.pop();
        let budgeted = &mut self.trees[self.collectors.len()];
        budgeted.tree.clear();
        if budgeted.granted > LARGEST_REUSED {
            self.granted -= std::mem::take(budgeted).granted;
        }
    }

    /// Adds the element that starts to a collector's tree.
    #[inline(always)]
    fn enter(
        &mut self,
        collector: usize,
        parent: NodeId,
        (projection, state): (&'s Projection, &'s State),
        (depth, head): (usize, &Head<'_, 's>),
        event: &Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let mark = self.trees[collector].tree.mark();
        let keeps = match head.content {
            _ if !state.keeps_value && !state.keeps_text_nodes => Keeps::Nothing,
            Content::Simple => Keeps::Value,
            Content::Mixed | Content::Untyped => Keeps::Text,
            _ => Keeps::Nothing,
        };
        // Any child ends a text node.
        let mut wanted = if keeps == Keeps::Text { u64::MAX } else { state.wanted };
        let mut wants_text = keeps != Keeps::Nothing;
        if let Some(earlier) = self.cursors.last().filter(|earlier| earlier.depth == depth) {
            wanted |= earlier.wanted;
            wants_text |= earlier.wants_text;
        }
        self.cursors.push(Cursor {
            depth,
            collector,
            projection,
            state,
            wanted,
            wants_text,
            mark,
            keeps,
            is_in_text: false,
        });
        let budgeted = &mut self.trees[collector];
        let element = budgeted.tree.open(parent, head);
        if needs_properties(projection, state, head.datatype) {
            add_properties(&mut budgeted.tree, element, (projection, state), event);
        }
        if budgeted.has_outgrown_grant() { self.grant_more(depth, event.config()) } else { Ok(()) }
    }

    /// Sees to it that the trees which hold the element at `depth` are within the budget.
    #[cold]
    fn grant_more(&mut self, depth: usize, config: &Config) -> Result<(), Error> {
        for cursor in self.cursors.iter().rev().take_while(|cursor| cursor.depth == depth) {
            let budgeted = &mut self.trees[cursor.collector];
            if budgeted.has_outgrown_grant() {
                let wanted = budgeted.tree.size() + budgeted.tree.size() / 64;
                self.granted += wanted - std::mem::replace(&mut budgeted.granted, wanted);
            }
        }
        let cursors = self.cursors.len() * size_of::<Cursor>();
        if self.granted + cursors > self.budget { Err(self.out_of_memory(config)) } else { Ok(()) }
    }

    #[inline(never)]
    pub(super) fn take_text(&mut self, event: &Assessed<'_, 's, impl PullProvider>) -> Result<(), Error> {
        let Some(text) = event.text().filter(|text| !text.is_empty()) else { return Ok(()) };
        let (depth, mut needs_more) = (event.structure().depth(), false);
        for cursor in self.cursors.iter_mut().rev().take_while(|cursor| cursor.depth == depth) {
            let budgeted = &mut self.trees[cursor.collector];
            match cursor.keeps {
                Keeps::Nothing => continue,
                Keeps::Value => budgeted.tree.add_to_value(cursor.node(), text),
                Keeps::Text => {
                    budgeted.tree.add_text(
                        cursor.node(),
                        text,
                        std::mem::replace(&mut cursor.is_in_text, true),
                    );
                    self.fork.note_growth(cursor.collector, depth);
                }
            }
            needs_more |= budgeted.has_outgrown_grant();
        }
        if needs_more { self.grant_more(depth, event.config()) } else { Ok(()) }
    }

    /// An element's own collectors were opened last, so they end first: folds, then tests.
    #[inline(never)]
    pub(super) fn end_element(
        &mut self,
        event: &mut Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        let depth = event.structure().depth();
        while let Some(Cursor { collector, state, mark, keeps, .. }) =
            self.cursors.pop_if(|cursor| cursor.depth == depth)
        {
            let (tree, element) = (&mut self.trees[collector].tree, mark.nodes);
            if keeps == Keeps::Value {
                if event.structure().value_is_invalid() {
                    tree.set_invalid(element);
                } else if state.keeps_text_nodes {
                    tree.add_value_as_text(element);
                }
                if let Some(default) = event.structure().supplied_default() {
                    tree.set_prefixes(element, Some(&default.namespaces));
                }
            }
            tree.close(element);
            match state.role {
                _ if element == ROOT => self.finish(collector, event)?,
                Role::Passage if tree.is_childless(element) => tree.truncate(mark),
                Role::Kept | Role::Passage => self.fork.note_growth(collector, depth - 1),
                Role::Spine => tree.truncate(mark),
                Role::Unit => {
                    self.fold(collector, event.config())?;
                    self.trees[collector].tree.truncate(mark);
                }
            }
        }
        Ok(())
    }

    /// The collector's root ends.
    #[inline(never)]
    fn finish(
        &mut self,
        collector: usize,
        event: &mut Assessed<'_, 's, impl PullProvider>,
    ) -> Result<(), Error> {
        if let Collector { purpose: Purpose::Test(_, plan), accumulator } = self.collectors[collector] {
            self.decide(collector, &plan.late, event)?;
            self.accumulators.truncate(accumulator);
        }
        self.pop_collector();
        Ok(())
    }
}

/// Of the element that starts, without its name.
#[inline(always)]
fn head_of<'s>(structure: &Structure<'s>) -> Head<'static, 's> {
    let plan = structure.type_plan();
    let content = match plan.text {
        _ if structure.is_nil() => Content::Nil,
        Text::Value(_) => Content::Simple,
        Text::Blank => Content::ElementOnly,
        _ if plan.type_id.is_none() => Content::Untyped,
        Text::None => Content::Empty,
        Text::Any | Text::LeadingValue(_) => Content::Mixed,
    };
    Head { id: structure.name_id(), name: None, content, datatype: plan.datatype.as_deref() }
}

/// Whether an element's name, namespaces or attributes are needed.
#[inline(always)]
fn needs_properties(projection: &Projection, state: &State, datatype: Option<&Datatype>) -> bool {
    projection.needs_names
        || projection.needs_namespaces
        || state.keeps_any_attribute()
        || datatype.is_some_and(Datatype::needs_prefixes)
}

/// Gives the element that starts as much of its name, namespaces and attributes as is needed.
#[inline(never)]
fn add_properties<'s>(
    tree: &mut Tree<'s>,
    element: NodeId,
    (projection, state): (&Projection, &State),
    event: &Assessed<'_, 's, impl PullProvider>,
) {
    if projection.needs_names
        && let Some(name) = event.name()
    {
        tree.set_name(element, name);
    }
    let datatype = event.structure().type_plan().datatype.as_deref();
    let has_namespaces = projection.needs_namespaces || datatype.is_some_and(Datatype::needs_prefixes);
    if has_namespaces {
        tree.add_namespaces(element, event.namespaces());
    }
    if state.keeps_any_attribute() {
        add_attributes(tree, element, (projection, state), has_namespaces, event);
    }
}

#[inline(always)]
fn add_attributes<'s>(
    tree: &mut Tree<'s>,
    element: NodeId,
    (projection, state): (&Projection, &State),
    mut has_namespaces: bool,
    event: &Assessed<'_, 's, impl PullProvider>,
) {
    let (structure, attributes) = (event.structure(), event.attributes());
    for (index, attribute) in attributes.iter().enumerate() {
        let id = structure.model().names.code(attribute.name).id;
        if !state.keeps_attribute(id) {
            continue;
        }
        let (content, datatype) = match structure.attribute(index) {
            Some((_, datatype)) => (Content::Simple, Some(datatype)),
            None if structure.attribute_is_invalid(index) => (Content::Invalid, None),
            None => (Content::Untyped, None),
        };
        let needs_prefixes = datatype.is_some_and(Datatype::needs_prefixes);
        if needs_prefixes && !has_namespaces {
            tree.add_namespaces(element, event.namespaces());
            has_namespaces = true;
        }
        let name = projection.needs_names.then_some(attribute.name);
        let node = tree.add_attribute(element, &Head { id, name, content, datatype }, attribute.value);
        if needs_prefixes && index >= attributes.slots.len() {
            let default =
                structure.type_plan().find_attribute(id, 0).and_then(|(_, plan)| plan.usage.value.as_deref());
            tree.set_prefixes(node, default.map(|default| &default.namespaces));
        }
    }
}

//! Builds each collector's tree from the events.

use super::{Assertions, Collector, Cursor, Duty, Keeps, NO_DEPTH};
use crate::error::Error;
use crate::pull::NameCode;
use crate::schema::{Model, Plan, Text, TypeId, TypeKind};
use crate::validate::{Assessed, Structure};
use crate::value::Datatype;
use crate::xpath::{Accumulator, Content, Head, NodeId, Projection, ROOT, Role, State, Tree};

impl<'s> Assertions<'s> {
    #[inline]
    pub(super) fn start(&mut self, events: &mut impl Assessed<'s>) -> Result<(), Error> {
        let structure = events.structure();
        let (parent_depth, name, is_marked) =
            (structure.depth() - 1, structure.name_id(), structure.is_marked());
        for index in (0..self.cursors.len()).rev() {
            let parent = &mut self.cursors[index];
            if parent.depth != parent_depth {
                break;
            }
            parent.is_in_text = false;
            let (collector, node) = (parent.collector, parent.node());
            if let Some(state) = self.collectors[collector].projection.child(parent.state, name) {
                self.enter(collector, node, state, events)?;
            }
        }
        if is_marked
            && let Some(id) = events.structure().type_id()
            && let Some(plan) = self.model.plan(id, self.streams)
        {
            self.begin(id, plan, events)?;
        }
        Ok(())
    }

    /// Opens the collectors of an element that has assertions.
    #[inline(never)]
    fn begin(&mut self, id: TypeId, plan: &'s Plan, events: &mut impl Assessed<'s>) -> Result<(), Error> {
        let tests = self.add_collector(&plan.projection, Duty::Test(id, plan), events)?;
        self.decide(tests, &plan.early, events)?;
        if plan.late.is_empty() {
            self.pop_cursor();
            self.pop_collector();
        }
        for (assertion, fold) in &plan.folds {
            self.add_collector(&fold.projection, Duty::Fold(*assertion, fold), events)?;
            self.accumulators.push(Accumulator::new(fold));
        }
        Ok(())
    }

    fn add_collector(
        &mut self,
        projection: &'s Projection,
        duty: Duty<'s>,
        events: &mut impl Assessed<'s>,
    ) -> Result<usize, Error> {
        let collector = self.collectors.len();
        self.collectors.push(Collector { projection, duty, accumulator: self.accumulators.len() });
        if self.trees.len() == collector {
            self.trees.push(Tree::default());
        }
        self.enter(collector, ROOT, projection.root(), events)?;
        Ok(collector)
    }

    fn pop_collector(&mut self) {
        self.collectors.pop();
        let tree = &mut self.trees[self.collectors.len()];
        self.kept -= tree.size();
        tree.clear();
    }

    #[inline]
    fn pop_cursor(&mut self) -> Option<Cursor<'s>> {
        let cursor = self.cursors.pop()?;
        self.depth = self.cursors.last().map_or(NO_DEPTH, |cursor| cursor.depth);
        self.text_cursors -= usize::from(cursor.keeps == Keeps::Text);
        Some(cursor)
    }

    /// Adds the element that starts to a collector's tree.
    #[inline(never)]
    fn enter(
        &mut self,
        collector: usize,
        parent: NodeId,
        state: &'s State,
        events: &mut impl Assessed<'s>,
    ) -> Result<(), Error> {
        let (projection, tree) = (self.collectors[collector].projection, &mut self.trees[collector]);
        let (mark, size, structure) = (tree.mark(), tree.size(), events.structure());
        let (content, datatype) = content_of(self.model, structure);
        let code = events.name().map_or(NameCode::NONE, |name| self.model.names.code(name));
        let name = if projection.needs_names { events.name() } else { None };
        let element = tree.open(parent, &Head { code, name, content, datatype });
        let has_namespaces = projection.needs_namespaces || datatype.is_some_and(Datatype::needs_prefixes);
        if has_namespaces {
            tree.add_namespaces(element, events.namespaces());
        }
        if state.keeps_any_attribute() {
            add_attributes(tree, element, (projection, state), has_namespaces, events);
        }
        let keeps = match content {
            _ if !state.keeps_value && !state.keeps_text_nodes => Keeps::Nothing,
            Content::Simple => Keeps::Value,
            Content::Mixed | Content::Untyped => Keeps::Text,
            _ => Keeps::Nothing,
        };
        self.depth = structure.depth();
        self.cursors.push(Cursor { depth: self.depth, collector, state, mark, keeps, is_in_text: false });
        match keeps {
            Keeps::Nothing => {}
            Keeps::Value => events.structure_mut().hold_value(),
            Keeps::Text => self.text_cursors += 1,
        }
        self.account(collector, size, events)
    }

    /// Counts what a tree has grown by since it had `size`.
    #[inline]
    fn account(&mut self, collector: usize, size: usize, events: &impl Assessed<'s>) -> Result<(), Error> {
        self.kept = self.kept - size + self.trees[collector].size();
        if self.kept > self.budget { Err(self.out_of_memory(events.config())) } else { Ok(()) }
    }

    pub(super) fn text(&mut self, events: &impl Assessed<'s>) -> Result<(), Error> {
        let (depth, text) = (events.structure().depth(), events.text().unwrap_or_default());
        for index in (0..self.cursors.len()).rev() {
            let cursor = &mut self.cursors[index];
            if cursor.depth != depth || text.is_empty() {
                break;
            }
            if cursor.keeps == Keeps::Text {
                let (collector, tree) = (cursor.collector, &mut self.trees[cursor.collector]);
                let size = tree.size();
                tree.add_text(cursor.node(), text, std::mem::replace(&mut cursor.is_in_text, true));
                self.fork.note_growth(collector, cursor.depth);
                self.account(collector, size, events)?;
            }
        }
        Ok(())
    }

    /// An element's own collectors were opened last, so they end first: folds, then tests.
    #[inline]
    pub(super) fn end(&mut self, events: &mut impl Assessed<'s>) -> Result<(), Error> {
        let depth = self.depth;
        while self.depth == depth
            && let Some(cursor) = self.pop_cursor()
        {
            let (collector, element) = (cursor.collector, cursor.node());
            let tree = &mut self.trees[collector];
            if cursor.keeps == Keeps::Value {
                let size = tree.size();
                match events.structure().value() {
                    Some((_, value)) => tree.set_value(element, value, cursor.state.keeps_text_nodes),
                    None => tree.set_invalid(element),
                }
                self.account(collector, size, events)?;
            }
            self.trees[collector].close(element);
            match cursor.state.role {
                _ if element == ROOT => self.finish(collector, events)?,
                Role::Passage if self.trees[collector].is_childless(element) => self.drop_element(&cursor),
                Role::Kept | Role::Passage => self.fork.note_growth(collector, depth - 1),
                Role::Spine => self.drop_element(&cursor),
                Role::Unit => {
                    self.fold(collector, events.config())?;
                    self.drop_element(&cursor);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn drop_element(&mut self, cursor: &Cursor) {
        let tree = &mut self.trees[cursor.collector];
        self.kept -= tree.size();
        tree.truncate(cursor.mark);
        self.kept += tree.size();
    }

    /// The collector's root ends.
    #[inline(never)]
    fn finish(&mut self, collector: usize, events: &mut impl Assessed<'s>) -> Result<(), Error> {
        if let Collector { duty: Duty::Test(_, plan), accumulator, .. } = self.collectors[collector] {
            self.decide(collector, &plan.late, events)?;
            self.accumulators.truncate(accumulator);
        }
        self.pop_collector();
        Ok(())
    }
}

#[inline]
fn content_of<'s>(model: &'s Model, structure: &Structure<'s>) -> (Content, Option<&'s Datatype>) {
    let Some(id) = structure.type_id() else { return (Content::Untyped, None) };
    let (content, datatype) = match &model[id].kind {
        TypeKind::Simple(simple) => (Content::Simple, Some(&*simple.datatype)),
        TypeKind::Complex(complex) => match complex.text {
            Text::Value(id) => (Content::Simple, model.datatype(id).map(|datatype| &**datatype)),
            Text::None => (Content::Empty, None),
            Text::Blank => (Content::ElementOnly, None),
            Text::Any | Text::LeadingValue(_) => (Content::Mixed, None),
        },
    };
    (if structure.is_nil() { Content::Nil } else { content }, datatype)
}

fn add_attributes<'s>(
    tree: &mut Tree<'s>,
    element: NodeId,
    (projection, state): (&Projection, &State),
    mut has_namespaces: bool,
    events: &impl Assessed<'s>,
) {
    let structure = events.structure();
    for (index, attribute) in events.attributes().iter().enumerate() {
        let code = structure.model().names.code(attribute.name);
        if !state.keeps_attribute(code.id) {
            continue;
        }
        let (content, datatype) = match structure.attribute(index) {
            Some((_, datatype)) => (Content::Simple, Some(datatype)),
            None if structure.attribute_is_invalid(index) => (Content::Invalid, None),
            None => (Content::Untyped, None),
        };
        if !has_namespaces && datatype.is_some_and(Datatype::needs_prefixes) {
            tree.add_namespaces(element, events.namespaces());
            has_namespaces = true;
        }
        let name = projection.needs_names.then_some(attribute.name);
        tree.add_attribute(element, &Head { code, name, content, datatype }, attribute.value);
    }
}

//! Follows expressions over places in the stead of nodes, into the variables, functions and keys that
//! they use, and notes their [`Routes`].

use hashbrown::HashMap;

use super::contexts::{Chain, alternatives};
use super::folds::{Anchor, FoldId, Folds};
use super::routes::{Parent, PlaceId, Reach, Routes, Step, Usage, stays_inside};
use crate::xpath::library::{Function, Loose, OnDocuments, OnNames, OnNodes, OnSequences, OnXslt};
use crate::xpath::nodes::NodeKind;
use crate::xpath::syntax::{Axis, Expr, FunctionId, ItemType, NodeTest, Op, VariableId};
use crate::xpath::{Level, Program};

/// Past any of these the survey gives up, and takes the whole document to be read.
const MOST_VISITS: usize = 200_000;
const MOST_PLACES: usize = 20_000;
const DEEPEST: usize = 160;
const LONGEST_ROUTE: usize = 160;

/// Sorted, without duplicates. Nodes of other documents have no place.
pub(super) type Places = Vec<PlaceId>;

fn merged(sets: impl IntoIterator<Item = Places>) -> Places {
    let mut places: Places = sets.into_iter().flatten().collect();
    places.sort_unstable();
    places.dedup();
    places
}

/// A function that is being followed.
struct Call {
    function: FunctionId,
    arguments: Vec<Places>,
    has_recursed: bool,
}

pub(super) struct Survey<'a> {
    routes: &'a mut Routes,
    program: &'a Program,
    /// With these, variables are taken in their folded form.
    folds: Option<&'a Folds>,
    /// The places from here on are this survey's, and `lengths` has their distance from a start.
    root: PlaceId,
    lengths: Vec<usize>,
    starts: Places,
    current: Places,
    variables: Vec<Places>,
    declared: HashMap<VariableId, Places>,
    calls: Vec<Call>,
    /// The keys that are being followed.
    open_keys: Vec<usize>,
    visits: usize,
    depth: usize,
    /// The running totals that were met.
    pub used_folds: Vec<FoldId>,
    /// `current()` or a variable of the rule was used.
    pub knows_rule: bool,
}

impl<'a> Survey<'a> {
    /// For expressions whose context node matches `pattern`, or without one, is any node.
    pub fn new(
        routes: &'a mut Routes,
        program: &'a Program,
        folds: Option<&'a Folds>,
        pattern: Option<&Expr>,
    ) -> Self {
        let root = routes.add(Step::new(Axis::Itself, &NodeTest::Any), Parent::Unknown);
        let starts: Places = match pattern.and_then(alternatives) {
            Some(chains) => chains.iter().map(|chain| add_chain(routes, chain)).collect(),
            None => vec![routes.add(Step::new(Axis::Itself, &NodeTest::Any), Parent::Unknown)],
        };
        Self {
            routes,
            program,
            folds,
            root,
            lengths: Vec::new(),
            current: starts.clone(),
            starts,
            variables: Vec::new(),
            declared: HashMap::new(),
            calls: Vec::new(),
            open_keys: Vec::new(),
            visits: 0,
            depth: 0,
            used_folds: Vec::new(),
            knows_rule: false,
        }
    }

    /// Notes an expression of which only the truth matters.
    pub fn test(&mut self, expr: &Expr) {
        self.inspect(std::slice::from_ref(expr), &self.starts.clone());
    }

    pub fn value(&mut self, expr: &Expr) {
        self.atomize(std::slice::from_ref(expr), &self.starts.clone());
    }

    /// Notes an expression whose context node lies in another document.
    pub fn elsewhere(&mut self, expr: &Expr) {
        let starts = std::mem::take(&mut self.starts);
        self.current.clear();
        self.atomize(std::slice::from_ref(expr), &[]);
        (self.current, self.starts) = (starts.clone(), starts);
    }

    /// Notes what it takes to tell whether the context node matches the survey's own pattern.
    pub fn matching(&mut self, pattern: &Expr) {
        match alternatives(pattern) {
            Some(chains) => {
                chains.iter().zip(self.starts.clone()).for_each(|(chain, start)| self.climb(chain, start))
            }
            None => _ = self.search(pattern),
        }
    }

    pub fn finish(self) -> Reach {
        let mut is_local = !self.routes.0[self.root].is_used();
        self.routes.finish(self.root);
        for &start in &self.starts {
            is_local &= !self.routes.finish(start);
        }
        Reach { starts: self.starts, root: self.root, is_local }
    }

    fn give_up(&mut self) -> Places {
        self.routes.0[self.root].usage = Usage::Whole;
        Places::new()
    }

    fn follow(&mut self, from: PlaceId, step: Step) -> PlaceId {
        self.lengths.resize(self.routes.0.len() - self.root, 0);
        let length = self.lengths[from - self.root] + 1;
        if length > LONGEST_ROUTE || self.lengths.len() > MOST_PLACES {
            self.give_up();
            return from;
        }
        let place = match step.axis {
            Axis::Parent => self.routes.parent(from),
            _ => self.routes.follow(from, step),
        };
        self.lengths.resize(self.routes.0.len() - self.root, length);
        place
    }

    fn along(&mut self, step: &Step, from: &[PlaceId]) -> Places {
        if !stays_inside(step.axis) {
            self.use_as(Usage::Present, from);
        }
        let mut places = merged([from.iter().map(|&place| self.follow(place, step.clone())).collect()]);
        if step.axis == Axis::Parent && step.test != NodeTest::Any {
            places = self.along(&Step::new(Axis::Itself, &step.test), &places);
        }
        places
    }

    fn use_as(&mut self, usage: Usage, places: &[PlaceId]) {
        for &place in places {
            self.routes.0[place].usage = self.routes.0[place].usage.max(usage);
        }
    }

    fn pluralize(&mut self, places: &[PlaceId]) {
        places.iter().for_each(|&place| self.routes.0[place].is_plural = true);
    }

    fn root_of(&self, places: &[PlaceId]) -> Places {
        places.first().map(|_| self.root).into_iter().collect()
    }

    /// Notes the predicates of a chain whose last node is at `place`.
    fn climb(&mut self, chain: &Chain, mut place: PlaceId) {
        let Some(first) = chain.iter().position(|link| !link.predicates.is_empty()) else { return };
        for (index, link) in chain.iter().enumerate().skip(first).rev() {
            let mut focus = vec![place];
            if let Some(last) = link.predicates.iter().rposition(|predicate| !predicate.ignores_position()) {
                let needs_size = link.predicates[..=last]
                    .iter()
                    .any(|predicate| predicate.contains(&mut |op| matches!(op, Op::Call(Function::Last, _))));
                if link.test.names(NodeKind::Attribute).is_some() {
                    let parent = self.along(&Step::new(Axis::Parent, &NodeTest::Any), &[place]);
                    focus.extend(self.along(&Step::new(Axis::Attribute, link.test), &parent));
                }
                let siblings = |axis| Step { is_counted: true, ..Step::new(axis, link.test) };
                focus.extend(self.along(&siblings(Axis::PrecedingSibling), &[place]));
                if needs_size {
                    focus.extend(self.along(&siblings(Axis::FollowingSibling), &[place]));
                }
            }
            self.use_as(Usage::Present, &focus);
            link.predicates
                .iter()
                .for_each(|predicate| _ = self.inspect(std::slice::from_ref(*predicate), &focus));
            if index > first {
                let axis = if link.is_deep { Axis::Ancestor } else { Axis::Parent };
                place = self.along(&Step::new(axis, chain[index - 1].test), &[place])[0];
            }
        }
    }

    /// The nodes of the document that match a pattern.
    fn search(&mut self, pattern: &Expr) -> Places {
        let everywhere = self.along(&Step::new(Axis::DescendantOrSelf, &NodeTest::Any), &[self.root]);
        let found = self.visit(pattern, &everywhere);
        self.use_as(Usage::Present, &found);
        if !selects_inside(pattern) {
            self.use_as(Usage::Present, &everywhere);
        }
        found
    }

    /// Operands whose nodes are in the result.
    fn pass(&mut self, operands: &[Expr], focus: &[PlaceId]) -> Places {
        let places = merged(operands.iter().map(|operand| self.visit(operand, focus)).collect::<Vec<_>>());
        self.use_as(Usage::Present, &places);
        places
    }

    /// Operands whose nodes need only be there.
    fn inspect(&mut self, operands: &[Expr], focus: &[PlaceId]) -> Places {
        self.pass(operands, focus);
        Places::new()
    }

    /// Operands whose nodes need their content.
    fn atomize(&mut self, operands: &[Expr], focus: &[PlaceId]) -> Places {
        let places = self.pass(operands, focus);
        self.use_as(Usage::Whole, &places);
        Places::new()
    }

    fn filter(&mut self, places: Places, predicates: &[Expr]) -> Places {
        if !predicates.is_empty() {
            self.use_as(Usage::Present, &places);
            self.pluralize(&places);
            self.inspect(predicates, &places);
        }
        places
    }

    /// Notes what `expr` uses, and gives the places of the nodes in its value.
    fn visit(&mut self, expr: &Expr, focus: &[PlaceId]) -> Places {
        self.visits += 1;
        if self.visits > MOST_VISITS || self.depth == DEEPEST {
            return self.give_up();
        }
        self.depth += 1;
        let places = self.visit_operation(expr, focus);
        self.depth -= 1;
        places
    }

    fn visit_operation(&mut self, expr: &Expr, focus: &[PlaceId]) -> Places {
        let operands = &expr.operands[..];
        match &expr.op {
            Op::ContextItem => focus.to_vec(),
            Op::Root => self.root_of(focus),
            Op::Current => {
                self.knows_rule = true;
                self.current.clone()
            }
            Op::Variable(slot) => self.variables.get(*slot).cloned().unwrap_or_else(|| self.give_up()),
            Op::Declared(variable, _) => self.declared(*variable),
            Op::Step(axis, test) => {
                let is_sideways = matches!(axis, Axis::PrecedingSibling | Axis::FollowingSibling);
                let is_nearest = is_sideways && operands.first().is_some_and(is_one);
                let places = self.along(&Step { is_nearest, ..Step::new(*axis, test) }, focus);
                self.filter(places, operands)
            }
            Op::Path => operands.iter().enumerate().fold(focus.to_vec(), |places, (index, step)| {
                if index > 0 && !selects_inside(step) {
                    self.use_as(Usage::Present, &places);
                }
                self.visit(step, &places)
            }),
            Op::Filter => {
                let places = self.visit(&operands[0], focus);
                self.filter(places, &operands[1..])
            }
            Op::For(slot) | Op::Quantified(_, slot) | Op::Let(slot) | Op::ForEach(slot) => {
                let source = self.pass(&operands[..1], focus);
                if !matches!(expr.op, Op::Let(_)) {
                    self.pluralize(&source);
                }
                let focus = if matches!(expr.op, Op::ForEach(_)) { &source } else { focus };
                self.variables.resize(*slot, Places::new());
                self.variables.push(source.clone());
                let result = self.pass(&operands[1..], focus);
                self.variables.truncate(*slot);
                if matches!(expr.op, Op::Quantified(..)) { Places::new() } else { result }
            }
            Op::If => {
                let mut visited: Vec<_> =
                    operands.chunks(1).map(|operand| self.pass(operand, focus)).collect();
                let last = visited.pop();
                merged(visited.into_iter().skip(1).step_by(2).chain(last))
            }
            Op::Convert(wanted) if matches!(wanted.item, ItemType::Atomic(_)) => {
                self.atomize(operands, focus)
            }
            Op::Sequence | Op::Combine(_) | Op::Treat(_) | Op::Convert(_) => self.pass(operands, focus),
            Op::Or | Op::And | Op::CompareNodes(_) | Op::InstanceOf(_) => self.inspect(operands, focus),
            Op::Call(function, _) => self.call(*function, operands, focus),
            Op::Invoke(function, _) => self.invoke(*function, operands, focus),
            Op::Key(_) => self.key(operands, focus),
            Op::Literal(_)
            | Op::Range
            | Op::Arithmetic(_)
            | Op::Sign { .. }
            | Op::Castable(_)
            | Op::Cast(_) => self.atomize(operands, focus),
            Op::CompareValues(_) | Op::CompareSequences(_) | Op::CompareLoosely(_) => {
                self.atomize(operands, focus)
            }
            Op::Construct(_) | Op::Join | Op::ResolveName(_) => self.atomize(operands, focus),
            // Nothing else is known to be safe.
            _ => self.give_up(),
        }
    }

    fn call(&mut self, function: Function, arguments: &[Expr], focus: &[PlaceId]) -> Places {
        use OnSequences::{
            ExactlyOne, InsertBefore, OneOrMore, Remove, Reverse, Subsequence, Trace, Unordered, ZeroOrOne,
        };
        let (others, last) = arguments.split_at(arguments.len().saturating_sub(1));
        if matches!(function, Function::Count | Function::Aggregate(_) | Function::Sequence(_)) {
            let items = self.pass(&arguments[..1], focus);
            self.pluralize(&items);
            self.atomize(&arguments[1..], focus);
            return match function {
                Function::Count => Places::new(),
                Function::Sequence(
                    ExactlyOne | OneOrMore | Remove | Reverse | Subsequence | Unordered | ZeroOrOne,
                ) => items,
                Function::Sequence(InsertBefore) => merged([items, self.pass(last, focus)]),
                _ => {
                    self.use_as(Usage::Whole, &items);
                    if function == Function::Sequence(Trace) { items } else { Places::new() }
                }
            };
        }
        match function {
            Function::Boolean | Function::Not | Function::Exists | Function::Empty => {
                self.inspect(arguments, focus)
            }
            Function::Loose(Loose::First) => self.pass(arguments, focus),
            Function::Node(OnNodes::Root) => {
                let nodes = self.pass(arguments, focus);
                self.root_of(&nodes)
            }
            // Namespaces and `xml:` attributes are kept with their element.
            Function::Node(_)
            | Function::Name(OnNames::Resolve | OnNames::NamespaceForPrefix | OnNames::InScopePrefixes)
            | Function::Xslt(
                OnXslt::GenerateId | OnXslt::UnparsedEntityUri | OnXslt::UnparsedEntityPublicId,
            ) => {
                self.atomize(others, focus);
                self.inspect(last, focus)
            }
            Function::Xslt(OnXslt::Document) => {
                self.atomize(&arguments[..1], focus);
                self.inspect(&arguments[1..], focus)
            }
            Function::Document(OnDocuments::Id | OnDocuments::ElementWithId | OnDocuments::Idref) => {
                self.atomize(others, focus);
                let nodes = self.pass(last, focus);
                let all = self.along(&Step::new(Axis::Descendant, &NodeTest::Any), &self.root_of(&nodes));
                let attributes = self.along(&Step::new(Axis::Attribute, &NodeTest::Any), &all);
                self.use_as(Usage::Whole, &attributes);
                if function == Function::Document(OnDocuments::Idref) { attributes } else { all }
            }
            _ => self.atomize(arguments, focus),
        }
    }

    fn declared(&mut self, variable: VariableId) -> Places {
        if let Some((fold, anchor)) = self.folds.and_then(|folds| folds.held_in(variable)) {
            let anchors = match anchor {
                Anchor::Root => vec![self.root],
                Anchor::Up(steps) => (0..steps).fold(self.starts.clone(), |places, _| {
                    self.along(&Step::new(Axis::Parent, &NodeTest::Any), &places)
                }),
            };
            anchors.iter().for_each(|&place| self.routes.0[place].folds.push(fold));
            self.used_folds.push(fold);
            return Places::new();
        }
        if self.program.is_constant(variable) {
            return Places::new();
        }
        let (level, written) = self.program.variable(variable);
        self.knows_rule |= level == Level::Rule;
        if let Some(known) = self.declared.get(&variable) {
            return known.clone();
        }
        let Some(value) = self.folds.and_then(|folds| folds.value_of(variable)).or(written) else {
            return self.give_up();
        };
        let focus = if level == Level::Rule { self.starts.clone() } else { vec![self.root] };
        let places =
            self.in_frame(Vec::new(), focus.clone(), |this| this.pass(std::slice::from_ref(value), &focus));
        self.declared.insert(variable, places.clone());
        places
    }

    fn in_frame(
        &mut self,
        variables: Vec<Places>,
        current: Places,
        work: impl FnOnce(&mut Self) -> Places,
    ) -> Places {
        let outer = (
            std::mem::replace(&mut self.variables, variables),
            std::mem::replace(&mut self.current, current),
        );
        let places = work(self);
        (self.variables, self.current) = outer;
        places
    }

    /// Recursion is followed only where it brings no new nodes in, and gives none back.
    fn invoke(&mut self, function: FunctionId, operands: &[Expr], focus: &[PlaceId]) -> Places {
        let arguments: Vec<_> = operands.chunks(1).map(|operand| self.pass(operand, focus)).collect();
        if let Some(outer) = self.calls.iter_mut().find(|call| call.function == function) {
            outer.has_recursed = true;
            let is_known = |(own, known): (&Places, &Places)| own.iter().all(|place| known.contains(place));
            return if arguments.iter().zip(&outer.arguments).all(is_known) {
                Places::new()
            } else {
                self.give_up()
            };
        }
        self.calls.push(Call { function, arguments: arguments.clone(), has_recursed: false });
        let body = std::slice::from_ref(self.program.function(function));
        let result = self.in_frame(arguments, Places::new(), |this| this.pass(body, &[]));
        let has_recursed = self.calls.pop().is_some_and(|call| call.has_recursed);
        if has_recursed && !result.is_empty() { self.give_up() } else { result }
    }

    fn key(&mut self, operands: &[Expr], focus: &[PlaceId]) -> Places {
        self.atomize(&operands[..2], focus);
        let is_in_document = !self.pass(&operands[2..], focus).is_empty();
        let (wanted, mut all) = (operands[0].as_name(), Vec::new());
        for (index, (name, pattern, value)) in self.program.keys().enumerate() {
            if wanted.is_some_and(|wanted| wanted != name) {
                continue;
            }
            if self.open_keys.contains(&index) {
                return self.give_up();
            }
            self.open_keys.push(index);
            // In a key's pattern `current()` is the node that matches, whose place is not known yet.
            if is_in_document && pattern.expr().contains(&mut |op| matches!(op, Op::Current)) {
                self.give_up();
            }
            let found = self.in_frame(Vec::new(), Places::new(), |this| match is_in_document {
                true => this.search(pattern.expr()),
                false => this.inspect(std::slice::from_ref(pattern.expr()), &[]),
            });
            self.in_frame(Vec::new(), found.clone(), |this| {
                this.atomize(std::slice::from_ref(value), &found)
            });
            self.open_keys.pop();
            all.push(found);
        }
        merged(all)
    }
}

/// Adds the place of a chain's last node, and those of the parents that it names.
fn add_chain(routes: &mut Routes, chain: &Chain) -> PlaceId {
    let first = chain.iter().rposition(|link| link.is_deep).unwrap_or(0);
    let (mut parent, mut place) = (Parent::Unknown, 0);
    for (index, link) in chain.iter().enumerate().skip(first) {
        place = routes.add(
            Step::new(if index + 1 < chain.len() { Axis::Parent } else { Axis::Itself }, link.test),
            parent,
        );
        parent = Parent::Named(place);
    }
    place
}

/// Whether all that `expr` gives lies inside its context node, so that the node is kept along with it.
fn selects_inside(expr: &Expr) -> bool {
    match &expr.op {
        Op::Step(axis, _) => stays_inside(*axis),
        Op::Combine(_) => expr.operands.iter().all(selects_inside),
        Op::Path | Op::Filter => selects_inside(&expr.operands[0]),
        _ => false,
    }
}

fn is_one(predicate: &Expr) -> bool {
    predicate.as_text().is_none()
        && matches!(&predicate.op, Op::Literal(value) if value.is_numeric() && value.to_double() == Some(1.0))
}

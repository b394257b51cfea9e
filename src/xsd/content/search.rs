//! Walks two content models side by side, breadth first, for children that only one accepts.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::Comparison;
use super::side::{Binding, BindingLaxity, Side, Symbol, declarations};
use super::tree::{NodeTerm, ParticleNode, Range};
use crate::schema::{Compositor, Model, Origin};

/// The shortest run of children after which the restriction allows more than its base.
pub(super) struct Example<'a> {
    pub before: Vec<Symbol>,
    pub breach: Breach<'a>,
}

pub(super) enum Breach<'a> {
    /// Only the restriction allows this child next, by the particle at this place.
    Extra(Symbol, Origin),
    /// Only the restriction may end after the particle at this place; the base wants that one.
    Early(Origin, Option<&'a ParticleNode<'a>>),
    /// Both allow the child, by the particles at these places, but the base is stricter with it.
    BindingLaxity(Symbol, Origin, Origin, BindingLaxity),
}

/// `None` if `steps` are not enough to tell.
pub(super) fn search<'a>(
    comparison: &Comparison<'a>,
    derived: &'a Side<'a>,
    base: &'a Side<'a>,
    alphabet: &[Symbol],
    steps: u64,
) -> Option<Result<(), Example<'a>>> {
    let (mut ours, mut theirs) =
        (Machine::new(comparison.model, derived, steps), Machine::new(comparison.model, base, steps));
    let start = Rc::new((ours.start(), theirs.start()));
    let mut seen = HashSet::<_>::from([start.clone()]);
    let mut visits = vec![Visit { states: start, from: None, origin: Origin::NONE }];
    let mut current = 0;
    while let Some(Visit { states, origin, .. }) = visits.get(current).cloned() {
        let (our_moves, their_moves) = (ours.moves(&states.0), theirs.moves(&states.1));
        if ours.is_spent() || theirs.is_spent() {
            return None;
        }
        let fail = |visits: &[Visit], breach| Some(Err(Example { before: trail(visits, current), breach }));
        if our_moves.may_end && !their_moves.may_end {
            return fail(&visits, Breach::Early(origin, their_moves.required));
        }
        let is_open = derived.open.is_some() || !our_moves.wildcards.is_empty();
        let mut symbols =
            if is_open { alphabet.to_vec() } else { our_moves.elements.keys().copied().collect() };
        symbols.sort_unstable();
        for symbol in symbols {
            let Some(own) = ours.step(&states.0, &our_moves, symbol) else { continue };
            let Some(other) = theirs.step(&states.1, &their_moves, symbol) else {
                return fail(&visits, Breach::Extra(symbol, own.origin));
            };
            if let Some(binding_laxity) = comparison.binding_laxity(own.binding, other.binding) {
                return fail(
                    &visits,
                    Breach::BindingLaxity(symbol, own.origin, other.origin, binding_laxity),
                );
            }
            let states = Rc::new((own.state, other.state));
            if seen.insert(states.clone()) {
                visits.push(Visit { states, from: Some((current, symbol)), origin: own.origin });
            }
        }

        current += 1;
    }
    Some(Ok(()))
}

#[derive(Clone)]
struct Visit {
    states: Rc<(State, State)>,
    from: Option<(usize, Symbol)>,
    /// The derived particle that matched last.
    origin: Origin,
}

fn trail(visits: &[Visit], end: usize) -> Vec<Symbol> {
    let steps = std::iter::successors(visits[end].from, |(earlier, _)| visits[*earlier].from);
    let mut symbols: Vec<_> = steps.map(|(_, symbol)| symbol).collect();
    symbols.reverse();
    symbols
}

/// Everything that may remain to be matched, sorted. Nested counters leave several possibilities.
type State = Vec<Rest>;

/// A list of tasks: the number of its first cell, or nothing at the end.
type Rest = Option<u32>;

/// Compares and hashes a node by its address.
#[derive(Clone, Copy)]
struct Same<'a>(&'a ParticleNode<'a>);

impl PartialEq for Same<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Same<'_> {}

impl std::hash::Hash for Same<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.0, state);
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Task<'a> {
    /// So many more occurrences.
    Repeat(Same<'a>, Range),
    /// The members of a sequence, from this one on.
    Sequence(Same<'a>, usize),
    /// What remains for each member of an all group.
    All(Same<'a>, Rc<[Range]>),
}

/// What can come next in one state.
#[derive(Default)]
struct Moves<'a> {
    elements: HashMap<Symbol, Step>,
    wildcards: Vec<(&'a ParticleNode<'a>, Rest)>,
    may_end: bool,
    /// A particle that keeps the children from ending.
    required: Option<&'a ParticleNode<'a>>,
}

#[derive(Clone)]
struct Step {
    state: State,
    binding: Binding,
    origin: Origin,
}

/// A content model as an automaton whose states are made as they are reached.
struct Machine<'a> {
    model: &'a Model,
    side: &'a Side<'a>,
    cells: Vec<(Task<'a>, Rest)>,
    numbers: HashMap<(Task<'a>, Rest), u32>,
    steps: u64,
    most_steps: u64,
}

impl<'a> Machine<'a> {
    fn new(model: &'a Model, side: &'a Side<'a>, most_steps: u64) -> Self {
        Self { model, side, cells: Vec::new(), numbers: HashMap::new(), steps: 0, most_steps }
    }

    /// Moves that were gathered since may be incomplete.
    fn is_spent(&self) -> bool {
        self.steps > self.most_steps
    }

    fn start(&mut self) -> State {
        let root = &self.side.root;
        vec![self.push(Task::Repeat(Same(root), root.demanded()), None)]
    }

    fn push(&mut self, task: Task<'a>, rest: Rest) -> Rest {
        self.steps += match &task {
            Task::Repeat(_, range) if range.max == 0 => return rest,
            Task::Sequence(group, next) if *next == group.0.members().len() => return rest,
            Task::All(_, ranges) => 1 + ranges.len() as u64 / 4,
            _ => 1,
        };
        Some(*self.numbers.entry((task, rest)).or_insert_with_key(|cell| {
            self.cells.push(cell.clone());
            self.cells.len() as u32 - 1
        }))
    }

    fn moves(&mut self, state: &State) -> Moves<'a> {
        let mut moves = Moves::default();
        let mut seen = HashSet::new();
        for &(mut rest) in state {
            while seen.insert(rest) {
                let Some(cell) = rest else {
                    moves.may_end = true;
                    break;
                };
                let task;
                (task, rest) = self.cells[cell as usize].clone();
                if let Some(required) = self.begin(task, rest, &mut moves) {
                    moves.required.get_or_insert(required.first_required());
                    break;
                }
            }
        }
        moves
    }

    /// Adds the moves that match a child within `task`. Returns the particle that keeps the task
    /// from being skipped, if there is one.
    fn begin(&mut self, task: Task<'a>, rest: Rest, moves: &mut Moves<'a>) -> Option<&'a ParticleNode<'a>> {
        match task {
            Task::Repeat(Same(node), range) => {
                if !node.has_void_term && !self.is_spent() {
                    let rest = self.push(Task::Repeat(Same(node), range.less_one()), rest);
                    self.enter(node, rest, moves);
                }
                (range.min > 0).then_some(node)
            }
            Task::Sequence(group, first) => {
                group.0.members().iter().zip(1..).skip(first).find_map(|(member, next)| {
                    let rest = self.push(Task::Sequence(group, next), rest);
                    self.begin(Task::Repeat(Same(member), member.demanded()), rest, moves)
                })
            }
            Task::All(group, ranges) => {
                let members = group.0.members();
                for (index, member) in members.iter().enumerate() {
                    if ranges[index].max > 0 && !member.has_void_term && !self.is_spent() {
                        let mut left = ranges.to_vec();
                        left[index] = left[index].less_one();
                        let rest = self.push(Task::All(group, left.into()), rest);
                        self.enter(member, rest, moves);
                    }
                }
                members.iter().zip(&*ranges).find(|(_, range)| range.min > 0).map(|(member, _)| member)
            }
        }
    }

    /// Adds the moves that match the first child in one occurrence of `node`.
    fn enter(&mut self, node: &'a ParticleNode<'a>, rest: Rest, moves: &mut Moves<'a>) {
        match node.compositor() {
            Some(Compositor::Sequence) => drop(self.begin(Task::Sequence(Same(node), 0), rest, moves)),
            Some(Compositor::All) => {
                self.begin(
                    Task::All(Same(node), node.members().iter().map(ParticleNode::demanded).collect()),
                    rest,
                    moves,
                );
            }
            Some(Compositor::Choice) => {
                for member in node.members() {
                    self.begin(Task::Repeat(Same(member), member.demanded()), rest, moves);
                }
            }
            None if matches!(node.kind, NodeTerm::Wildcard(_)) => moves.wildcards.push((node, rest)),
            None => {
                for id in declarations(self.model, node) {
                    let step =
                        Step { state: Vec::new(), binding: Binding::Declaration(id), origin: node.origin };
                    moves
                        .elements
                        .entry(Symbol::named(self.model, self.model[id].name))
                        .or_insert(step)
                        .state
                        .push(rest);
                    self.steps += 1;
                }
            }
        }
    }

    /// An element particle comes before a wildcard, and both before open content (§3.4.4.3, §3.8.4.2).
    fn step(&mut self, state: &State, moves: &Moves<'a>, symbol: Symbol) -> Option<Step> {
        self.steps += 1 + moves.wildcards.len() as u64;
        let mut step = moves.elements.get(&symbol).cloned();
        if step.is_none() {
            for &(node, rest) in &moves.wildcards {
                let NodeTerm::Wildcard(wildcard) = node.kind else { continue };
                let Some(binding) = self.side.bind(wildcard, symbol) else { continue };
                step.get_or_insert(Step { state: Vec::new(), binding, origin: node.origin }).state.push(rest);
            }
        }
        if let Some(mut step) = step {
            step.state.sort_unstable();
            step.state.dedup();
            return Some(step);
        }
        let open =
            self.side.open.filter(|open| (open.interleaves || moves.may_end) && !self.side.root.is_void())?;
        let state = if open.interleaves { state.clone() } else { vec![None] };
        Some(Step { state, binding: self.side.bind(&open.wildcard, symbol)?, origin: open.wildcard.origin })
    }
}

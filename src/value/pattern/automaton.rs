//! A pattern as a lazily built deterministic automaton.

use std::fmt;
use std::sync::Arc;

use hashbrown::HashMap;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{self, ClassUnicode, Hir, Repetition};

use super::alphabet::Alphabet;
use super::class::{Class, ClassFlags};
use super::syntax::Node;

/// `None` once no continuation can match.
pub(super) type State = Option<LazyStateID>;

pub(super) struct Automaton {
    pub alphabet: Alphabet,
    /// Matches of up to so many characters are matches of the pattern. A mismatch is always one.
    pub exact_up_to: u64,
    dfa: Arc<DFA>,
    caches: Pool<Cache, Box<dyn Fn() -> Cache + Send + Sync>>,
}

impl fmt::Debug for Automaton {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Automaton").field("exact_up_to", &self.exact_up_to).finish_non_exhaustive()
    }
}

impl Automaton {
    /// Counts above `largest_count` are read as unbounded, which no shorter text can tell.
    /// `None` if the automaton takes more than `size_limit` bytes.
    pub fn new(branches: &[Node], largest_count: u64, size_limit: usize) -> Option<Self> {
        let mut indexes = HashMap::new();
        let mut sets = Vec::new();
        let mut size = 0;
        let mut pending: Vec<&Node> = branches.iter().collect();
        while let Some(node) = pending.pop() {
            match node {
                Node::Class(class) if !indexes.contains_key(class) => {
                    let set = class.set(ClassFlags::default());
                    size = Some(size + size_of_val(set.ranges())).filter(|&size| size <= size_limit)?;
                    indexes.insert(class, sets.len());
                    sets.push(set);
                }
                Node::Sequence(nodes) | Node::Choice(nodes) => pending.extend(nodes),
                Node::Group(node) | Node::Repeat { node, .. } => pending.push(node),
                _ => {}
            }
        }
        let (alphabet, sets) = Alphabet::new(&sets, size_limit)?;
        let mut translator = Translator { indexes, sets, largest_count, exact_up_to: u64::MAX };
        let hir = Hir::alternation(translator.all(branches)?);

        let config =
            thompson::Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(size_limit));
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok()?;
        let config = DFA::config().match_kind(MatchKind::All).skip_cache_capacity_check(true);
        let dfa = Arc::new(DFA::builder().configure(config).build_from_nfa(nfa).ok()?);
        let shared = dfa.clone();
        let caches = Pool::new(Box::new(move || shared.create_cache()) as Box<_>);
        Some(Self { alphabet, exact_up_to: translator.exact_up_to, dfa, caches })
    }

    pub fn matches(&self, text: &str) -> bool {
        let cache = &mut self.caches.get();
        let start = self.start(cache);
        let end = self.read(cache, start, text);
        self.accepts(cache, end)
    }

    pub fn new_cache(&self) -> Cache {
        self.dfa.create_cache()
    }

    // The automaton is not configured to give up or to quit, so its steps cannot fail.
    pub fn start(&self, cache: &mut Cache) -> State {
        self.dfa.start_state(cache, &start::Config::new().anchored(Anchored::Yes)).ok()
    }

    #[inline]
    pub fn step(&self, cache: &mut Cache, state: LazyStateID, letter: char) -> State {
        let mut step =
            |state, byte| self.dfa.next_state(cache, state, byte).ok().filter(|next| !next.is_dead());
        if letter.is_ascii() {
            step(state, letter as u8)
        } else {
            letter.encode_utf8(&mut [0; 4]).bytes().try_fold(state, step)
        }
    }

    pub fn read(&self, cache: &mut Cache, state: State, text: &str) -> State {
        text.chars().try_fold(state?, |state, c| self.step(cache, state, self.alphabet.letter(c)))
    }

    pub fn accepts(&self, cache: &mut Cache, state: State) -> bool {
        state.is_some_and(|state| self.dfa.next_eoi_state(cache, state).is_ok_and(|end| end.is_match()))
    }
}

struct Translator<'n> {
    indexes: HashMap<&'n Class, usize>,
    sets: Vec<ClassUnicode>,
    largest_count: u64,
    exact_up_to: u64,
}

impl Translator<'_> {
    fn all(&mut self, nodes: &[Node]) -> Option<Vec<Hir>> {
        nodes.iter().map(|node| self.one(node)).collect()
    }

    fn one(&mut self, node: &Node) -> Option<Hir> {
        Some(match node {
            Node::Class(class) => {
                Hir::class(hir::Class::Unicode(self.sets[*self.indexes.get(class)?].clone()))
            }
            Node::Sequence(nodes) => Hir::concat(self.all(nodes)?),
            Node::Choice(nodes) => Hir::alternation(self.all(nodes)?),
            Node::Group(node) => self.one(node)?,
            Node::Repeat { node, min, max, .. } => {
                let sub = Box::new(self.one(node)?);
                let max = match *max {
                    Some(max) if max > self.largest_count => {
                        self.exact_up_to = self.exact_up_to.min(max);
                        None
                    }
                    Some(max) => Some(max.try_into().ok()?),
                    None => None,
                };
                Hir::repetition(Repetition { min: (*min).try_into().ok()?, max, greedy: true, sub })
            }
            Node::Start | Node::End | Node::BackReference(_) => return None,
        })
    }
}

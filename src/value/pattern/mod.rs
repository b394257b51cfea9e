//! Regular expressions: the `pattern` facet in linear time, and the dialect of XPath.
//!
//! Start at [`Pattern`]. `syntax` parses it, `automaton` matches it, and `table` is the shortcut.
//! `xpath` adds searching, flags and backreferences.

mod alphabet;
mod automaton;
mod class;
mod syntax;
mod table;
mod xpath;

use std::sync::{Arc, OnceLock};

use regex_automata::hybrid::dfa::Cache;

use super::fault::Cause;
use super::{Fault, XsdVersion};
use crate::error::{Limit, Limits};
use automaton::{Automaton, State};
pub(crate) use class::complement;
pub(super) use syntax::SyntaxError;
use syntax::{Grammar, Node};
pub(super) use table::Table;
pub(crate) use xpath::{RegexError, XPathRegex, limit_of_search};

/// The largest count that each of a pattern's automata spells out. The cheap ones decide short
/// texts, so that the last is seldom built.
const LARGEST_COUNTS: [u64; 3] = [40, 10_000, u64::MAX];

/// The `pattern` facets of one restriction, of which one must match. Compiled at first use.
#[derive(Debug)]
pub(super) struct Pattern {
    sources: Vec<Box<str>>,
    branches: Vec<Node>,
    origin: u64,
    size_limit: u64,
    automata: [OnceLock<Option<Arc<Automaton>>>; LARGEST_COUNTS.len()],
    table: OnceLock<Option<Arc<Table>>>,
}

impl Pattern {
    pub fn new(origin: u64, limits: &Limits) -> Self {
        let (automata, table, size_limit) =
            (Default::default(), OnceLock::new(), limits.get(Limit::PatternSize));
        Self { sources: Vec::new(), branches: Vec::new(), origin, size_limit, automata, table }
    }

    /// Adds an alternative, also when the error is a forgivable one.
    pub fn add(&mut self, source: &str, version: XsdVersion, limits: &Limits) -> Result<(), SyntaxError> {
        let (node, slip) = syntax::parse(source, Grammar::Schema, version, limits)?;
        self.sources.push(source.into());
        self.branches.push(node);
        slip.map_or(Ok(()), Err)
    }

    pub fn sources(&self) -> impl Iterator<Item = &str> {
        self.sources.iter().map(|source| &**source)
    }

    pub fn origin(&self) -> u64 {
        self.origin
    }

    pub fn check(self: &Arc<Self>, text: &str) -> Result<(), Fault> {
        for automaton in self.automata() {
            if !automaton.matches(text) {
                return Err(Cause::Pattern(self.clone()).into());
            }
            if text.len() as u64 <= automaton.exact_up_to
                || text.chars().count() as u64 <= automaton.exact_up_to
            {
                return Ok(());
            }
        }
        Err(self.too_large())
    }

    pub fn table(&self) -> Option<Arc<Table>> {
        self.table.get_or_init(|| Table::new(self.automata().next()?).map(Arc::new)).clone()
    }

    /// Starts matching a text that comes in pieces.
    pub fn run(self: &Arc<Self>) -> Result<PatternRun, Fault> {
        let exact = self.automata().find(|automaton| automaton.exact_up_to == u64::MAX);
        let automaton = exact.or_else(|| self.automata().last()).ok_or_else(|| self.too_large())?.clone();
        let mut cache = automaton.new_cache();
        let state = automaton.start(&mut cache);
        Ok(PatternRun { pattern: self.clone(), automaton, cache, state, characters: 0 })
    }

    /// The automata that fit the size limit, from the cheapest to the exact one.
    fn automata(&self) -> impl Iterator<Item = &Arc<Automaton>> {
        self.automata.iter().zip(LARGEST_COUNTS).map_while(|(automaton, largest_count)| {
            let size_limit = self.size_limit.try_into().unwrap_or(usize::MAX);
            automaton
                .get_or_init(|| Automaton::new(&self.branches, largest_count, size_limit).map(Arc::new))
                .as_ref()
        })
    }

    fn too_large(&self) -> Fault {
        let limits = Limits::default().with(Limit::PatternSize, self.size_limit);
        Fault::past_limit(Limit::PatternSize, &limits).with_origin(self.origin)
    }
}

/// A match in progress.
#[derive(Debug)]
pub(super) struct PatternRun {
    pattern: Arc<Pattern>,
    automaton: Arc<Automaton>,
    cache: Cache,
    state: State,
    characters: u64,
}

impl PatternRun {
    pub fn push(&mut self, text: &str) {
        self.state = self.automaton.read(&mut self.cache, self.state, text);
        self.characters += text.chars().count() as u64;
    }

    pub fn finish(&mut self) -> Result<(), Fault> {
        if !self.automaton.accepts(&mut self.cache, self.state) {
            Err(Cause::Pattern(self.pattern.clone()).into())
        } else if self.characters > self.automaton.exact_up_to {
            Err(self.pattern.too_large())
        } else {
            Ok(())
        }
    }
}

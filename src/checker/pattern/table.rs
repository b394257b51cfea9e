//! A small pattern as a table with one look-up a byte. Values are short, so the set-up that a
//! general search needs would cost more than the search.

use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson;
use regex_automata::util::look::LookMatcher;
use regex_automata::util::start;
use regex_syntax::hir::{Hir, Look};

use crate::value::Stencil;

const LARGEST_AUTOMATON: usize = 1 << 18;
const START: u8 = 0;
/// The state after a match, which nothing leaves.
const FOUND: u8 = 1;

#[derive(Debug)]
pub(super) struct Table {
    next: Vec<[u8; 256]>,
    /// Whether a match has been found if the text ends in this state.
    accepts: [bool; 256],
    /// Accepts some matching texts faster, if the pattern leaves one range of bytes at each place.
    stencil: Option<Stencil>,
}

impl Table {
    /// `None` if the pattern needs more than 256 states.
    pub fn new(hir: &Hir, line_terminator: u8) -> Option<Self> {
        // This assertion also holds inside a character, where only a general search ignores it.
        if hir.properties().look_set().contains(Look::WordAsciiNegate) {
            return None;
        }
        let dfa = determinize(hir, line_terminator)?;
        let start = dfa.start_state(&start::Config::new()).ok()?;
        let mut states = vec![Some(start), None];
        let mut table = Self { next: Vec::new(), accepts: [false; 256], stencil: None };
        while let Some(&state) = states.get(table.next.len()) {
            table.accepts[table.next.len()] =
                state.is_none_or(|state| dfa.is_match_state(dfa.next_eoi_state(state)));
            let mut row = [FOUND; 256];
            for byte in 0..=u8::MAX {
                let target =
                    state.map(|state| dfa.next_state(state, byte)).filter(|&to| !dfa.is_match_state(to));
                let number = states.iter().position(|&known| known == target).unwrap_or_else(|| {
                    states.push(target);
                    states.len() - 1
                });
                row[usize::from(byte)] = u8::try_from(number).ok()?;
            }
            table.next.push(row);
        }
        Some(Self { stencil: table.stencil(), ..table })
    }

    fn stencil(&self) -> Option<Stencil> {
        let mut is_live = self.accepts;
        while let Some(state) = (0..self.next.len())
            .find(|&state| !is_live[state] && self.next[state].iter().any(|&to| is_live[usize::from(to)]))
        {
            is_live[state] = true;
        }
        let (mut state, mut least, mut most) = (START, Vec::new(), Vec::new());
        while !self.accepts[usize::from(state)] && least.len() < self.next.len() {
            let row = &self.next[usize::from(state)][..128];
            let leads_on = |&to: &u8| is_live[usize::from(to)];
            let (first, last) = (row.iter().position(leads_on)?, row.iter().rposition(leads_on)?);
            state = row[first];
            row[first..=last].iter().all(|&to| to == state).then_some(())?;
            least.push(first as u8);
            most.push(last as u8);
        }
        Stencil::between(&least, &most).filter(|_| self.accepts[usize::from(state)])
    }

    #[inline(never)]
    pub fn is_match(&self, text: &str) -> bool {
        if self.stencil.as_ref().is_some_and(|stencil| stencil.accepts(text.as_bytes())) {
            return true;
        }
        let end = text.bytes().fold(START, |state, byte| self.next[usize::from(state)][usize::from(byte)]);
        self.accepts[usize::from(end)]
    }
}

fn determinize(hir: &Hir, line_terminator: u8) -> Option<dense::DFA<Vec<u32>>> {
    let limit = Some(LARGEST_AUTOMATON);
    let mut looks = LookMatcher::new();
    looks.set_line_terminator(line_terminator);
    let config = thompson::Config::new().which_captures(thompson::WhichCaptures::None);
    let config = config.look_matcher(looks).nfa_size_limit(limit);
    let nfa = thompson::Compiler::new().configure(config).build_from_hir(hir).ok()?;
    let config = dense::Config::new().start_kind(StartKind::Unanchored).accelerate(false);
    dense::Builder::new()
        .configure(config.dfa_size_limit(limit).determinize_size_limit(limit))
        .build_from_nfa(&nfa)
        .ok()
}

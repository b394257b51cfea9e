//! Patterns in Python's syntax, searched for anywhere in a value.
//!
//! Start at [`Pattern::new`], which has `translate` rewrite the pattern and picks the engine. `table`
//! is the shortcut for small patterns.

mod sample;
mod table;
mod translate;

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use regex_automata::meta;
use regex_syntax::hir::{Hir, HirKind, Look};

use self::table::Table;
use self::translate::{LAST_LINE_FEED, translate};
use crate::error::{Limit, Limits};
use crate::value::limit_of_search;

#[derive(Debug)]
pub(super) struct Pattern {
    pub source: String,
    /// A letter after a backslash that stands for itself, though other dialects give it a meaning.
    pub idle_escape: Option<char>,
    engine: Engine,
    table: OnceLock<Option<Table>>,
}

pub(super) enum PatternError {
    Syntax(String),
    Past(Limit),
}

#[derive(Debug)]
enum Engine {
    Linear(Box<Linear>),
    Backtracking(Backtracking),
}

#[derive(Debug)]
struct Linear {
    hir: Hir,
    regex: meta::Regex,
    line_terminator: u8,
}

#[derive(Debug)]
struct Backtracking {
    text: String,
    size_limit: usize,
    /// The step limit is fixed when compiling but given when checking, so it is kept alongside.
    compiled: RwLock<(usize, Arc<fancy_regex::Regex>)>,
}

impl Pattern {
    pub fn new(source: &str, limits: &Limits) -> Result<Self, PatternError> {
        let translation = translate(source, limits.size(Limit::PatternDepth))?;
        let size_limit = limits.size(Limit::PatternSize);
        let engine = if translation.backtracks {
            let steps = limits.size(Limit::PatternSteps);
            let compiled = RwLock::new((steps, compile_backtracking(&translation.text, size_limit, steps)?));
            Engine::Backtracking(Backtracking { text: translation.text, size_limit, compiled })
        } else {
            let hir =
                regex_syntax::ParserBuilder::new().nest_limit(u32::MAX).build().parse(&translation.text);
            let hir = hir.map_err(|_| PatternError::Past(Limit::PatternSize))?;
            let line_terminator = if translation.marks_last_line_feed { LAST_LINE_FEED as u8 } else { b'\n' };
            let config =
                meta::Config::new().nfa_size_limit(Some(size_limit)).line_terminator(line_terminator);
            let config = config.which_captures(regex_automata::nfa::thompson::WhichCaptures::Implicit);
            let regex = meta::Builder::new().configure(config).build_from_hir(&hir);
            let regex = regex.map_err(|_| PatternError::Past(Limit::PatternSize))?;
            Engine::Linear(Box::new(Linear { hir, regex, line_terminator }))
        };
        Ok(Self {
            source: source.to_owned(),
            idle_escape: translation.idle_escape,
            engine,
            table: OnceLock::new(),
        })
    }

    /// True only if the pattern is found; false may mean that [`Self::is_found`] must decide.
    #[inline(always)]
    pub fn is_surely_found(&self, text: &str) -> bool {
        match self.table.get() {
            Some(Some(table)) if !text.ends_with('\n') => table.is_match(text),
            _ => self.is_found_without_table(text),
        }
    }

    /// Also makes the table, at the first use of the pattern.
    #[inline(never)]
    fn is_found_without_table(&self, text: &str) -> bool {
        let Engine::Linear(linear) = &self.engine else { return false };
        self.table.get_or_init(|| Table::new(&linear.hir, linear.line_terminator));
        linear.is_match(text)
    }

    /// Fails with the limit that the search runs into.
    pub fn is_found(&self, text: &str, limits: &Limits) -> Result<bool, Limit> {
        match &self.engine {
            Engine::Linear(linear) => Ok(linear.is_match(text)),
            Engine::Backtracking(engine) => {
                let regex = engine.regex(limits.size(Limit::PatternSteps)).ok_or(Limit::PatternSize)?;
                regex.is_match(text).map_err(|error| limit_of_search(&error))
            }
        }
    }

    /// Text that is likely to match, of about `length` characters or else as short as can be.
    pub fn sample(&self, length: usize, serial: u64) -> Option<String> {
        let Engine::Linear(linear) = &self.engine else { return None };
        let shortest = sample::sample(&linear.hir, 0, serial).chars().count();
        Some(sample::sample(&linear.hir, length.saturating_sub(shortest), serial))
    }
}

impl Linear {
    fn is_match(&self, text: &str) -> bool {
        match text.strip_suffix('\n') {
            Some(start) => self.regex.is_match(&format!("{start}{}", char::from(self.line_terminator))),
            None if text.is_empty() => matches_empty(&self.hir),
            None => self.regex.is_match(text),
        }
    }
}

/// In Python neither `\b` nor `\B` holds in empty text.
fn matches_empty(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Empty => true,
        HirKind::Literal(_) | HirKind::Class(_) => false,
        HirKind::Look(look) => matches!(look, Look::Start | Look::End | Look::StartLF | Look::EndLF),
        HirKind::Repetition(repetition) => repetition.min == 0 || matches_empty(&repetition.sub),
        HirKind::Capture(capture) => matches_empty(&capture.sub),
        HirKind::Concat(parts) => parts.iter().all(matches_empty),
        HirKind::Alternation(branches) => branches.iter().any(matches_empty),
    }
}

impl Backtracking {
    fn regex(&self, steps: usize) -> Option<Arc<fancy_regex::Regex>> {
        let (compiled_steps, regex) = self.compiled.read().unwrap_or_else(PoisonError::into_inner).clone();
        if compiled_steps == steps {
            return Some(regex);
        }
        let regex = compile_backtracking(&self.text, self.size_limit, steps).ok()?;
        *self.compiled.write().unwrap_or_else(PoisonError::into_inner) = (steps, regex.clone());
        Some(regex)
    }
}

fn compile_backtracking(
    text: &str,
    size: usize,
    steps: usize,
) -> Result<Arc<fancy_regex::Regex>, PatternError> {
    use fancy_regex::{CompileError, Error, ParseError};
    let mut builder = fancy_regex::RegexBuilder::new(text);
    // Its rewriting of repeats changes what matches, as in `(?:a+b?a*)+`.
    match builder.optimize(false).delegate_size_limit(size).backtrack_limit(steps).build() {
        Ok(regex) => Ok(Arc::new(regex)),
        Err(Error::CompileError(error)) if matches!(*error, CompileError::InnerError(_)) => {
            Err(PatternError::Past(Limit::PatternSize))
        }
        Err(Error::ParseError(_, ParseError::RecursionExceeded)) => {
            Err(PatternError::Past(Limit::PatternDepth))
        }
        Err(Error::CompileError(error)) => Err(PatternError::Syntax(error.to_string())),
        Err(_) => Err(PatternError::Syntax(
            "it repeats or refers to a group in a way that is not supported".to_owned(),
        )),
    }
}

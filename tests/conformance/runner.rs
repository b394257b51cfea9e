//! Runs the cases of a set on all cores and holds the failures against the known ones.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Mutex;
use std::{env, thread};

use crate::known;

const STACK_SIZE: usize = 8 << 20;

pub struct Case {
    pub id: String,
    /// The arguments that make the program do the same, in the suite's folder.
    pub arguments: String,
    pub should_pass: bool,
    pub judge: Box<dyn FnOnce() -> Verdict + Send>,
}

pub enum Verdict {
    Accepted,
    Rejected(String),
    /// Neither, which is never the expected outcome.
    None(String),
}

pub fn run(set: &str, variable: &str, cases_in: impl FnOnce(&Path) -> Vec<Case>) {
    let Some(folder) = env::var_os(variable).filter(|folder| !folder.is_empty()) else {
        return say(&format!("{set}: skipped, because {variable} is not set"));
    };
    let only = env::var("XCHECK_ONLY").unwrap_or_default();
    let is_wanted = |id: &str| only.split(',').any(|text| id.contains(text));
    let mut cases = cases_in(Path::new(&folder));
    assert!(!cases.is_empty(), "{set}: no cases in {}", folder.display());
    cases.retain(|case| is_wanted(&case.id));

    let total = cases.len();
    let failures = failures_among(cases);
    say(&format!("{set}: {} of {total}", total - failures.len()));

    let known: BTreeSet<&str> = known::failures()
        .into_iter()
        .filter(|known| known.sets.contains(&set))
        .map(|known| known.id)
        .collect();
    let new_failures = failures.iter().filter(|(id, _)| !known.contains(id.as_str()));
    let has_failed = |id: &str| failures.iter().any(|(failed, _)| failed == id);
    let new_passes = known.iter().filter(|id| is_wanted(id) && !has_failed(id));
    let surprises: Vec<String> =
        new_failures
            .map(|(id, why)| format!("FAIL {id}: {why}"))
            .chain(new_passes.map(|id| {
                format!("PASS {id}: it passes or does not count; take it out of known-failures.txt")
            }))
            .collect();
    assert!(surprises.is_empty(), "\n{}\n{set}: {} unexpected", surprises.join("\n"), surprises.len());
}

/// The id of each case that fails, with what went wrong, sorted.
fn failures_among(cases: Vec<Case>) -> Vec<(String, String)> {
    let (queue, failures) = (Mutex::new(cases.into_iter()), Mutex::new(Vec::new()));
    let take = || queue.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            let work = || {
                for failure in std::iter::from_fn(take).filter_map(failure_of) {
                    failures.lock().unwrap().push(failure);
                }
            };
            thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).unwrap();
        }
    });
    let mut failures = failures.into_inner().unwrap();
    failures.sort();
    failures
}

fn failure_of(case: Case) -> Option<(String, String)> {
    let verdict = panic::catch_unwind(AssertUnwindSafe(case.judge));
    let why = match (verdict.unwrap_or(Verdict::None("a panic".to_owned())), case.should_pass) {
        (Verdict::Accepted, true) | (Verdict::Rejected(_), false) => return None,
        (Verdict::Accepted, false) => "wrongly accepted".to_owned(),
        (Verdict::Rejected(why), true) => format!("wrongly rejected: {why}"),
        (Verdict::None(why), _) => format!("no verdict: {why}"),
    };
    Some((case.id, format!("{}\n     {}", why.lines().next().unwrap_or_default(), case.arguments)))
}

/// Writes past the test runner's capture, so that a passing run shows its figures too.
fn say(line: &str) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}

//! Spreads the documents over the threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use xcheck_stream::FeedCache;

use crate::document::Job;
use crate::flags::Flags;
use crate::input;
use crate::report::{Reporter, Reports};
use crate::schemas::Schemas;
use crate::turns::Turns;

/// Work on fewer bytes than this is done before a thread would pay off.
const WORTH_A_THREAD: u64 = 128 << 10;
/// Opening and reporting a file takes about as long as validating so many bytes.
const COST_OF_A_FILE: u64 = 4 << 10;

pub fn validate_all(flags: &Flags, schemas: &Schemas, reports: &'static Reports) {
    let (documents, console) = (flags.documents(), reports.console);
    // Asking for a small file's size takes a tenth as long as checking it.
    let needs_sizes = flags.threads() > 1 || console.shows_progress();
    let sizes: Vec<_> =
        documents.iter().map(|path| needs_sizes.then(|| input::size(path)).flatten()).collect();
    let total = sizes.iter().try_fold(0_u64, |total, size| Some(total.saturating_add((*size)?)));
    if let Some(total) = total {
        console.progress.total.get_or_init(|| total.saturating_mul(if flags.hints { 2 } else { 1 }));
    }
    let (threads, config) = (flags.threads(), flags.config());
    let (next, turns) = (AtomicUsize::new(0), Turns::within(None));
    let work = || {
        let mut cache = FeedCache::default();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(path) = documents.get(index) else { return };
            let job = Job {
                flags,
                schemas,
                console,
                config: &config,
                threads: share_of(threads, sizes[index], total),
            };
            let turn = turns.take(index);
            let reporter = Reporter::new(flags, reports, Some(&turn)).among_many(documents.len() > 1);
            job.run(path, reporter, &mut cache);
        }
    };
    let effort = total.map(|total| total.saturating_add(COST_OF_A_FILE * documents.len() as u64));
    let workers = if effort.is_some_and(|effort| effort < WORTH_A_THREAD) { 1 } else { threads };
    on_threads(workers.min(documents.len()), work);
}

/// The threads for one document: as many as its share of the bytes, so that a large file among
/// small ones still gets them all.
fn share_of(threads: usize, size: Option<u64>, total: Option<u64>) -> usize {
    match (size, total) {
        (Some(size), Some(total)) if size < total => {
            ((threads as f64 * size as f64 / total as f64).round() as usize).max(1)
        }
        (Some(_), None) => 1,
        _ => threads,
    }
}

/// Runs `work` on this thread and on as many more as can be started, up to `count` in all.
fn on_threads(count: usize, work: impl Fn() + Sync) {
    // Schemas are compiled on these threads too, so they get the stack that the main thread has.
    const STACK_SIZE: usize = 8 << 20;
    thread::scope(|scope| {
        for _ in 1..count {
            if thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, &work).is_err() {
                break;
            }
        }
        work();
    });
}

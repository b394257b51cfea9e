//! Whole-stream jobs: records, outputs and threads.

mod blocks;
mod gaps;
mod hints;
mod intake;
mod job;
mod outputs;
mod pacing;
mod pass;
mod records;
mod selector;
mod stored;
mod summary;
mod tape;
mod threads;
mod worker;

pub use hints::Hints;
pub use job::{Feed, Report, Totals};
pub use records::{FeedItem, Record, Records};
pub use stored::ReadAt;
pub use summary::{Summary, ViolationGroup};

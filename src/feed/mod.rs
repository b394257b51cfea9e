//! Whole-stream jobs: a feed's records, its outputs, and checking it on several threads.
//!
//! Start at [`Feed`] in `job.rs`, which sets up the sequential pass of `pass/`. The pass pulls
//! events through `advance.rs`, learns from `records/` which record each belongs to, and directs
//! `outputs.rs`. Through `sharing.rs` it adopts what the workers of `parallel/` have checked, and
//! `salvage/` finds where it can go on after a record that is not well-formed.

mod advance;
mod cache;
mod hints;
mod input;
mod job;
mod outputs;
mod owned;
mod parallel;
mod pass;
mod read_at;
mod records;
mod report;
mod salvage;
mod sharing;
mod summary;
mod tolerance;

pub use cache::FeedCache;
pub use hints::Hints;
pub use job::Feed;
#[cfg(feature = "unpack")]
pub(crate) use parallel::read_ahead::ReadAhead;
pub use read_at::ReadAt;
pub use records::{FeedItem, Record, Records};
pub use report::{FeedVerdict, Report, Totals};
pub use summary::{Summary, ViolationGroup};
pub use tolerance::Tolerance;

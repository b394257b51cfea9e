//! A feed's records: which elements they are, and which are good.
//!
//! Start at `attribution.rs`, the one place that decides both. The sequential pass, the workers and
//! the iterator in `iterator.rs` all go through it.

mod attribution;
mod iterator;
mod names;
mod rejected;
mod undecided;

pub(super) use attribution::{Attribution, OpenRecord, Passable, RecordCounts};
pub use iterator::{FeedItem, Record, Records};
pub(super) use rejected::{BadRecordSpans, RejectedRecordCheck, Standing};
pub(super) use undecided::Undecided;

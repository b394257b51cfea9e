//! Whole-stream jobs: iterators, records and threads.

mod hints;
mod summary;
mod violations;

pub use hints::Hints;
pub use summary::{Summary, ViolationGroup};
pub use violations::Violations;

//! Whole-stream jobs: iterators, records and threads.

mod blocks;
mod events;
mod gaps;
mod hints;
mod intake;
mod job;
mod outputs;
mod pacing;
mod pass;
mod quick;
mod records;
mod selector;
mod stored;
mod summary;
mod tape;
mod threads;
mod violations;
mod worker;
mod writer;

pub use events::{Checked, Events, TypedAttribute, TypedEvent};
pub use hints::Hints;
pub use job::{Feed, Report, Totals};
pub use quick::{QuickXmlEvents, QuickXmlSource};
pub use records::{FeedItem, Record, Records};
pub use stored::ReadAt;
pub use summary::{Summary, ViolationGroup};
pub use violations::Violations;
pub use writer::XmlWriter;

//! Whole-stream jobs: iterators, records and threads.

mod events;
mod hints;
mod quick;
mod summary;
mod violations;
mod writer;

pub use events::{Checked, Events, TypedAttribute, TypedEvent};
pub use hints::Hints;
pub use quick::{QuickXmlEvents, QuickXmlSource};
pub use summary::{Summary, ViolationGroup};
pub use violations::Violations;
pub use writer::XmlWriter;

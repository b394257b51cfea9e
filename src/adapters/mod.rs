//! Other shapes for a provider's events: iterators, quick-xml's events, XML text and SVRL.
//!
//! Each file stands alone. `violations.rs` is the simplest: it pulls a validator to its end.

mod events;
mod quick_xml;
mod svrl;
mod violations;
mod writer;

pub use self::quick_xml::{QuickXmlEvents, QuickXmlSource};
pub use events::{Checked, Events, TypedAttribute, TypedEvent};
pub use svrl::Svrl;
pub use violations::Violations;
pub use writer::XmlWriter;

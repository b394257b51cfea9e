//! The pull interface: events, providers, filters, names and the configuration they share.

mod attributes;
pub(crate) mod chars;
mod config;
mod counters;
mod filter;
mod name;
mod pool;
mod provider;
mod typed;

pub use attributes::{Attribute, AttributeIter, AttributeList, Attributes};
pub(crate) use attributes::{AttributeSlot, OwnedAttribute};
pub(crate) use config::SharedSetting;
pub use config::{Config, Mode};
pub(crate) use counters::Count;
pub use counters::{Counter, Counters};
pub use filter::PullFilter;
pub use name::{Name, NamespaceBinding};
pub(crate) use name::{ShortPrefix, XML_NS, XMLNS_NS, XSD_NS, XSI_NS, lookup_prefix};
pub use pool::NamePool;
pub(crate) use pool::{NameCode, NameId, NameTable, NamespaceId};
pub use provider::{Event, PullProvider, SchemaType, UnparsedEntity};
pub use typed::*;

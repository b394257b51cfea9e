//! Checkers in the manner of XMLCheck: a few lines that describe a document, built in Rust or loaded
//! from a definition, and run by the same streaming validator as an XML Schema.
//!
//! ```
//! use xcheck_stream::checker::{email, int, text, xcheck};
//!
//! let contact = xcheck("contact")
//!     .attribute(int("id").range(1..).unique())
//!     .child(text("name").length(1..=80))
//!     .child(email("mail").occurs(0..=3));
//! let rolodex = xcheck("rolodex").child(contact.occurs(0..)).build()?;
//!
//! let document = r#"<rolodex><contact id="1"><name>Kim</name><mail>kim</mail></contact></rolodex>"#;
//! let violations = rolodex.schema().validate(document.as_bytes()).collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(violations[0].path(), "/rolodex/contact[1]/mail[1]");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Start at `node`, the finished checker. `builder` and `definition` each state one, `draft` checks
// and finishes it, and `compile` turns it into the validator's model. `kinds` holds the rules for
// values. `dict`, `dummy`, `edit`, `lookup` and `wrap` are the helpers for trees.

mod builder;
mod codes;
mod compile;
mod definition;
mod dict;
#[cfg(feature = "serde")]
mod dict_serde;
mod draft;
mod dummy;
mod edit;
mod error;
mod kinds;
mod lookup;
mod node;
mod parameters;
mod pattern;
mod registry;
mod wrap;

pub use builder::{
    Builder, boolean, custom, datetime, decimal, email, int, kind, list, selection, text, url, xcheck,
};
pub use dict::{Dict, DictValue};
pub use error::CheckError;
pub use node::Checker;
pub use registry::{Registry, ValueCheck};
pub use wrap::Wrap;

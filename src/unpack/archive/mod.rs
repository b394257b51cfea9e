//! Archives, as lists of entries. A zip that can seek is read by its directory (`zip/directory.rs`), and
//! any other archive from its first byte to its last (`stream.rs`).

mod body;
mod stream;
pub mod tar;
pub mod zip;

pub use body::{Body, Entry, HELD, Listing};
pub use stream::Stream;

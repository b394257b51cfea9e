//! Reads compressed files, zip and tar archives and folders, with nothing unpacked to disk. It needs
//! the feature `unpack`, and with that a C compiler, for zstd and xz.
//!
//! ```
//! use xcheck_stream::Schema;
//! use xcheck_stream::unpack::{Contents, Unpacker};
//!
//! fn count_valid(schema: &Schema, contents: Contents) -> Result<u64, xcheck_stream::Error> {
//!     match contents {
//!         Contents::Document(reader) => Ok(schema.is_valid(reader)?.into()),
//!         Contents::Members(members) => members.map(|member| count_valid(schema, member?.open(1)?)).sum(),
//!     }
//! }
//!
//! let schema = Schema::from_file("examples/orders/orders.xsd")?;
//! assert_eq!(count_valid(&schema, Unpacker::new().open("examples/orders")?)?, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! What is cut short or corrupt ends in an error of the kind [`Io`](crate::ErrorKind::Io), from a
//! document's reader or from [`Members`]. So an archive is sound only once both have been read to their end.

mod archive;
mod buffer;
mod compression;
mod fault;
mod folder;
mod format;
mod section;
mod selection;
mod unpacker;

pub use unpacker::{Contents, Document, Member, Members, Unpacker};

//! Turns a reference into a document that may be read. Nothing here uses the network.
//!
//! Start at [`Finder::find`], which asks the program's [`Resolver`], the [`Catalogs`], the file system
//! and the `built_in` schemas. `uri` resolves references for the whole crate, and `files` decides which
//! file a URI means. `entities` does the same for DTDs, and bounds what a document may have read.
//! This module lies below the XML reader, so whoever makes the [`Catalogs`] passes
//! in the function that parses one.

mod built_in;
mod catalog_file;
mod catalogs;
mod document;
mod entities;
mod files;
mod finder;
pub(crate) mod uri;

pub(crate) use built_in::built_in;
pub(crate) use catalog_file::CatalogFile;
pub(crate) use catalogs::{Catalogs, NamedCatalog};
pub(crate) use document::DocumentReader;
pub use document::{Resolver, SchemaDocument, SchemaRequest};
pub(crate) use entities::{DocumentPlace, ExternalId, FoundEntity, NoEntity, Offer};
pub(crate) use files::file_url;
pub(crate) use finder::{Finder, NoDocument};

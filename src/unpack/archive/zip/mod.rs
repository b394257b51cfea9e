//! zip archives, ZIP64 too. Section numbers are those of PKWARE's APPNOTE.TXT.

mod directory;
mod local;
mod packing;
mod piped;

pub use directory::Directory;
pub use packing::Packing;
pub use piped::Piped;

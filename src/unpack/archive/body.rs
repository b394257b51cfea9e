//! What the listing of an archive or folder gives: entries, and where the bytes of each are.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::zip::Packing;
use crate::unpack::buffer::Reader;
use crate::unpack::section::Section;

/// A member of up to this size is taken into memory, so that any thread can check it at any time.
pub const HELD: u64 = 2 << 20;

pub trait Listing: Send {
    /// Folders are no entries. After an error the rest may be missing.
    fn next_entry(&mut self) -> io::Result<Option<Entry>>;

    /// That of the last entry, which is a file. It is asked for at most once.
    fn body(&mut self) -> Body;
}

pub struct Entry {
    /// With `/` between its steps.
    pub name: String,
    /// Not a link, a device or the like.
    pub is_file: bool,
}

impl Entry {
    pub fn in_archive(name: &str, is_file: bool) -> Self {
        Self { name: name.trim_start_matches("./").to_owned(), is_file }
    }
}

pub enum Body {
    File(PathBuf),
    Held(Arc<[u8]>, Option<Packing>),
    Stored(Section, Packing),
    /// It is read from the archive's own stream, once. The size is that of the reader's bytes.
    Streamed {
        reader: Mutex<Option<Reader>>,
        size: Option<u64>,
        packing: Option<Packing>,
    },
    Unreadable(Mutex<io::Error>),
}

impl Body {
    pub fn unreadable(error: io::Error) -> Self {
        Self::Unreadable(Mutex::new(error))
    }
}

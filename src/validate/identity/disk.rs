//! One temporary file that holds any number of byte sequences. It has no name, so the operating
//! system removes it however the process ends.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use crate::error::Error;

/// How much is gathered for one write.
const WRITE_SIZE: usize = 256 << 10;

/// Each block is preceded by the position and length of the one before it in its chain.
const LINK_SIZE: usize = 16;

/// A piece of the file that was appended at once.
#[derive(Clone, Copy, Default)]
struct Block {
    at: u64,
    length: u64,
}

/// A sequence of blocks. Only its last is remembered, so memory does not grow with it.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain(Block);

/// The blocks of a chain that are yet to be read, last first.
#[derive(Default)]
pub(super) struct Unread(Vec<Block>);

pub(super) struct Disk {
    folder: Option<PathBuf>,
    file: Option<File>,
    /// The length of the file.
    written: u64,
    unwritten: Vec<u8>,
}

impl Disk {
    /// The file is made at the first write, in `folder` or the system's temporary folder.
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, file: None, written: 0, unwritten: Vec::new() }
    }

    /// Gives the space back. Every chain is void afterwards.
    pub fn release(&mut self) {
        *self = Self::new(self.folder.take());
    }

    pub fn append(&mut self, chain: &mut Chain, bytes: &[u8]) -> Result<(), Error> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.unwritten.extend(chain.0.at.to_le_bytes());
        self.unwritten.extend(chain.0.length.to_le_bytes());
        chain.0 = Block { at: self.written + self.unwritten.len() as u64, length: bytes.len() as u64 };
        for piece in bytes.chunks(WRITE_SIZE) {
            self.unwritten.extend_from_slice(piece);
            if self.unwritten.len() >= WRITE_SIZE {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn open(&mut self, chain: Chain) -> Result<Unread, Error> {
        let (mut blocks, mut block) = (Vec::new(), chain.0);
        while block.length > 0 {
            blocks.push(block);
            let mut link = [[0; 8]; 2];
            self.read_at(block.at - LINK_SIZE as u64, link.as_flattened_mut())?;
            block = Block { at: u64::from_le_bytes(link[0]), length: u64::from_le_bytes(link[1]) };
        }
        Ok(Unread(blocks))
    }

    /// Replaces `buffer` with the next block, if there is one.
    pub fn read(&mut self, unread: &mut Unread, buffer: &mut Vec<u8>) -> Result<bool, Error> {
        let Some(block) = unread.0.pop() else { return Ok(false) };
        buffer.resize(block.length as usize, 0);
        self.read_at(block.at, buffer)?;
        Ok(true)
    }

    fn read_at(&mut self, at: u64, buffer: &mut [u8]) -> Result<(), Error> {
        if at + buffer.len() as u64 > self.written {
            self.flush()?;
        }
        self.access("read", at, |file| file.read_exact(buffer))
    }

    fn flush(&mut self) -> Result<(), Error> {
        let mut bytes = std::mem::take(&mut self.unwritten);
        self.access("write", self.written, |file| file.write_all(&bytes))?;
        self.written += bytes.len() as u64;
        bytes.clear();
        self.unwritten = bytes;
        Ok(())
    }

    fn access(
        &mut self,
        verb: &str,
        at: u64,
        action: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<(), Error> {
        let folder = self.folder.get_or_insert_with(std::env::temp_dir);
        let attempt = || {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(&folder)?),
            };
            file.seek(SeekFrom::Start(at))?;
            action(file)
        };
        attempt().map_err(|cause| {
            let doing = format!("{verb} the temporary file for keys and IDs in {}", folder.display());
            Error::io(&doing, cause)
        })
    }
}

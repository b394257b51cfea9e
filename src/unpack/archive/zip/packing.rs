//! How a member is packed, and the check of what it unpacks to.

use std::io::{self, Read};

use flate2::Crc;
use rawzip::CompressionMethod;

use crate::unpack::buffer::Reader;
use crate::unpack::compression::{Budget, Compression};
use crate::unpack::fault::Fault;

/// §4.4.4
const ENCRYPTED: u16 = 1;

#[derive(Clone, Copy)]
pub struct Packing {
    compression: Option<Compression>,
    checksum: u32,
    /// Unpacked.
    pub size: u64,
}

impl Packing {
    pub(super) fn new(flags: u16, method: u16, checksum: u32, size: u64) -> Result<Self, Fault> {
        Ok(Self { compression: compression(flags, method)?, checksum, size })
    }

    /// The member's bytes. They end in an error unless their number and checksum are right.
    pub fn unpack(self, packed: Reader, budget: Budget) -> Reader {
        let input = match self.compression {
            Some(compression) => Box::new(compression.unpack(packed, budget)),
            None => packed,
        };
        Box::new(Verified { input, expected: self, found: Digest::default() })
    }

    /// For a member whose stated size is small.
    pub fn unpack_whole(self, packed: Reader, memory: u64) -> io::Result<Vec<u8>> {
        // The one byte more shows the end without the vector having to grow.
        let mut whole = Vec::with_capacity(self.size as usize + 1);
        self.unpack(packed, Budget { threads: 1, memory }).read_to_end(&mut whole).map(|_| whole)
    }
}

/// §4.4.5
pub(super) fn compression(flags: u16, method: u16) -> Result<Option<Compression>, Fault> {
    Ok(Some(match method {
        _ if flags & ENCRYPTED != 0 => {
            return Err(Fault::Needs("a password, as it is encrypted; unpack it first".to_owned()));
        }
        0 => return Ok(None),
        8 => Compression::Deflate,
        9 => Compression::Deflate64,
        12 => Compression::Bzip2,
        20 | 93 => Compression::Zstd,
        95 => Compression::Xz,
        _ => {
            let name =
                CompressionMethod::new(method).name().map(|name| format!(" ({name})")).unwrap_or_default();
            return Err(Fault::Needs(format!(
                "the compression method {method}{name}, which is not supported; unpack it first"
            )));
        }
    }))
}

/// The number and checksum of some bytes.
#[derive(Default)]
pub(super) struct Digest {
    checksum: Crc,
    pub size: u64,
}

impl Digest {
    pub fn add(&mut self, bytes: &[u8]) {
        self.checksum.update(bytes);
        self.size += bytes.len() as u64;
    }

    pub fn checksum(&self) -> u32 {
        self.checksum.sum()
    }
}

pub(super) const WRONG_DIGEST: Fault = Fault::corrupt("a member's checksum or size is wrong");

struct Verified {
    input: Reader,
    expected: Packing,
    found: Digest,
}

impl Read for Verified {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { input, expected, found } = self;
        // No byte past the stated size is given, however the reads fall.
        let room = expected.size.saturating_sub(found.size).max(1).min(buffer.len() as u64) as usize;
        let count = input.read(&mut buffer[..room])?;
        found.add(&buffer[..count]);
        let has_ended = count == 0 && room > 0;
        if found.size > expected.size
            || (has_ended && (found.size, found.checksum()) != (expected.size, expected.checksum))
        {
            return Err(WRONG_DIGEST.explain("zip"));
        }
        Ok(count)
    }
}

//! Tells a compressed input by its first bytes and unpacks it.

use std::io::{self, BufReader, Cursor, ErrorKind, Read};

use super::Reader;
use super::gzip::GzipReader;
use super::zstd::ZstdReader;

const BUFFER_SIZE: usize = 64 << 10;
/// A decompressor may always have the window that `xz -9` and `zstd --long` ask for.
const LEAST_WINDOW: u64 = 128 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    None,
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Compression {
    pub const LONGEST_SIGNATURE: usize = 6;

    pub fn of(head: &[u8]) -> Self {
        match head {
            [0x1F, 0x8B, ..] => Self::Gzip,
            // The second form is a skippable frame, with which parallel compressors begin.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', ..] => Self::Bzip2,
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            _ => Self::None,
        }
    }
}

/// The bytes that `input` stands for. The window of zstd or xz may take up to `memory` bytes.
pub fn unpack(mut input: impl Read + Send + 'static, memory: u64) -> io::Result<(Compression, Reader)> {
    let mut head = Vec::with_capacity(Compression::LONGEST_SIGNATURE);
    let looked = input.by_ref().take(Compression::LONGEST_SIGNATURE as u64).read_to_end(&mut head);
    looked.map_err(|error| super::explained("cannot read the input", &error))?;
    let compression = Compression::of(&head);
    let input = Cursor::new(head).chain(input);
    let buffered = |input| BufReader::with_capacity(BUFFER_SIZE, input);
    let window = memory.max(LEAST_WINDOW);
    let reader: Reader = match compression {
        Compression::None => Box::new(input),
        Compression::Gzip => Box::new(Unpacked("gzip", GzipReader::new(buffered(input)))),
        Compression::Zstd => Box::new(Unpacked("zstd", ZstdReader::new(buffered(input), window))),
        Compression::Bzip2 => {
            Box::new(Unpacked("bzip2", bzip2::bufread::MultiBzDecoder::new(buffered(input))))
        }
        Compression::Xz => {
            let kibibytes = u32::try_from(window >> 10).unwrap_or(u32::MAX);
            Box::new(Unpacked("xz", lzma_rust2::XzReader::new_mem_limit(buffered(input), true, kibibytes)))
        }
    };
    Ok((compression, reader))
}

/// A decompressor whose errors name its format, and never look like the end of the input.
struct Unpacked<R>(&'static str, R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(format, decoder) = self;
        if buffer.is_empty() {
            return Ok(0);
        }
        decoder.read(buffer).map_err(|error| {
            let message = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                ErrorKind::UnexpectedEof => format!("the {format} data is cut short"),
                ErrorKind::OutOfMemory => {
                    format!("the {format} window is larger than allowed; raise --memory")
                }
                _ => format!("the {format} data is corrupt ({error})"),
            };
            io::Error::new(ErrorKind::InvalidData, message)
        })
    }
}

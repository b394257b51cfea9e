//! Unpacks a compressed input, and refuses archives of other kinds by name.

use std::io::{self, BufReader, Cursor, ErrorKind, Read};

use xcheck_stream::{Error, Limit};

use super::format::Format;
use super::gzip::GzipReader;
use super::zstd::ZstdReader;
use crate::files::{Reader, explained};

const BUFFER_SIZE: usize = 64 << 10;
/// A decompressor may always have the window that `xz -9` and `zstd --long` ask for.
const LEAST_WINDOW: u64 = 128 << 20;

/// The bytes that `input` stands for. The window of zstd or xz may take up to `memory` bytes.
pub fn unpack(mut input: impl Read + Send + 'static, memory: u64) -> io::Result<(Format, Reader)> {
    let (format, head) = Format::read(&mut input).map_err(cannot_read)?;
    let input = Cursor::new(head).chain(input);
    let buffered = |input| BufReader::with_capacity(BUFFER_SIZE, input);
    let window = memory.max(LEAST_WINDOW);
    let decoder: Reader = match format {
        Format::Plain => return Ok((format, Box::new(input))),
        Format::Unread(name) => return Err(unread(name)),
        Format::Gzip => Box::new(GzipReader::new(buffered(input))),
        Format::Zstd => Box::new(ZstdReader::new(buffered(input), window)),
        Format::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(input))),
        Format::Xz => {
            // The decoder's limit is on all its memory, in KiB.
            let limit = lzma_rust2::lzma2_get_memory_usage(u32::try_from(window).unwrap_or(u32::MAX));
            Box::new(lzma_rust2::XzReader::new_mem_limit(buffered(input), true, limit))
        }
    };
    let mut unpacked = Unpacked { format: format.name(), window, decoder };
    match Format::read(&mut unpacked).map_err(cannot_read)? {
        (Format::Plain, head) => Ok((format, Box::new(Cursor::new(head).chain(unpacked)))),
        (inner, _) => Err(unread(&format!("{} inside {}", inner.name(), format.name()))),
    }
}

fn cannot_read(error: io::Error) -> io::Error {
    explained("cannot read the input", &error)
}

fn unread(format: &str) -> io::Error {
    let message = format!(
        "the input is an archive of a kind that cannot be read: {format}; unpack it first, \
         or compress the document itself with gzip, zstd, bzip2 or xz"
    );
    io::Error::new(ErrorKind::Unsupported, message)
}

/// The library can only know a window that is too large as a failed read. It is a limit of ours.
pub fn as_limit(error: Error) -> Error {
    if !error
        .io_error()
        .is_some_and(|cause| cause.kind() == ErrorKind::OutOfMemory && cause.raw_os_error().is_none())
    {
        return error;
    }
    let limit = Error::new(xcheck_stream::ErrorKind::Limit(Limit::Memory), error.message());
    error.location().into_iter().fold(limit, Error::at)
}

/// A decompressor whose errors name its format, and never look like the end of the input.
struct Unpacked {
    format: &'static str,
    window: u64,
    decoder: Reader,
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { format, window, decoder } = self;
        if buffer.is_empty() {
            return Ok(0);
        }
        decoder.read(buffer).map_err(|error| {
            let message = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                ErrorKind::UnexpectedEof => format!("the {format} data is cut short"),
                ErrorKind::OutOfMemory => {
                    let message = format!("the limit of {window} on the bytes in a window of {format} is exceeded; raise it with --memory");
                    return io::Error::new(ErrorKind::OutOfMemory, message);
                }
                _ => format!("the {format} data is corrupt ({error})"),
            };
            io::Error::new(ErrorKind::InvalidData, message)
        })
    }
}

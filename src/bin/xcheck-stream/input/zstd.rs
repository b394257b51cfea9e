//! Whole zstd files. `ruzstd` decodes one frame and leaves its checksum and size to the caller.

use std::error::Error;
use std::io::{self, BufRead, ErrorKind, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub struct ZstdReader<R> {
    input: R,
    decoder: FrameDecoder,
    /// The bytes that the current frame has given, or `None` between frames.
    produced: Option<u64>,
}

impl<R: BufRead> ZstdReader<R> {
    pub fn new(input: R, largest_window: u64) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(largest_window);
        Self { input, decoder, produced: None }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.input) {
            Ok(()) => self.produced = Some(0),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                let skipped = io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
                if skipped < length.into() {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
            }
            Err(error) => return Err(classify(error)),
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        let stated = self.decoder.get_checksum_from_data();
        if stated.is_some() && stated != self.decoder.get_calculated_checksum() {
            return Err(io::Error::other("the checksum is wrong"));
        }
        // A frame that does not state its size reads as 0.
        let (produced, stated) = (self.produced.take(), self.decoder.content_size());
        if stated != 0 && produced != Some(stated) {
            return Err(io::Error::other("a frame is not of its stated size"));
        }
        Ok(())
    }
}

impl<R: BufRead> Read for ZstdReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match &mut self.produced {
                None if self.input.fill_buf()?.is_empty() => return Ok(0),
                None => self.start_frame()?,
                Some(produced) if self.decoder.can_collect() > 0 => {
                    let count = self.decoder.read(buffer)?;
                    *produced += count as u64;
                    return Ok(count);
                }
                Some(_) if self.decoder.is_finished() => self.end_frame()?,
                Some(_) => {
                    let block =
                        self.decoder.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1));
                    block.map_err(classify)?;
                }
            }
        }
    }
}

/// Gives a decoding error the kind of its cause.
fn classify(error: FrameDecoderError) -> io::Error {
    let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
    match (&error, causes.find_map(|cause| cause.downcast_ref::<io::Error>())) {
        (FrameDecoderError::WindowSizeTooBig { .. }, _) => ErrorKind::OutOfMemory.into(),
        (_, Some(cause)) => cause.raw_os_error().map_or(cause.kind().into(), io::Error::from_raw_os_error),
        _ => io::Error::other(error),
    }
}

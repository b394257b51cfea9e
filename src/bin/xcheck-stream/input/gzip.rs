//! Whole gzip files. flate2's own reader of several members refuses the zeros with which tapes and
//! block devices pad a file, and which `gzip` passes over.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

/// The current member, until the input has ended.
pub struct GzipReader<R>(Option<GzDecoder<R>>);

impl<R: BufRead> GzipReader<R> {
    pub fn new(input: R) -> Self {
        Self(Some(GzDecoder::new(input)))
    }
}

impl<R: BufRead> Read for GzipReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            let input = member.get_mut();
            if input.fill_buf()?.starts_with(&[0x1F]) {
                self.0 = self.0.take().map(|member| GzDecoder::new(member.into_inner()));
            } else if let Some(other) = input.bytes().find(|byte| !matches!(byte, Ok(0))) {
                return other.and(Err(io::Error::other("something else follows its end")));
            } else {
                self.0 = None;
            }
        }
        Ok(0)
    }
}

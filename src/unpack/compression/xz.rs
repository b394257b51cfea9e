//! xz files of any number of streams. liblzma unpacks blocks side by side where their headers state
//! their sizes, as `xz -T` writes them.

use liblzma::stream::{Action, Error, MtStreamBuilder, Status, Stream};

use super::decoder::{Budget, Decoder, STEP_SIZE, has_member, skip_padding};
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

const SIGNATURE: &[u8] = b"\xFD7zXZ\0";
const HEADER_SIZE: usize = 12;
/// liblzma's limit is on all its memory, of which so much is not the window.
const OVERHEAD: u64 = 256 << 10;
/// The most that liblzma takes.
const MOST_THREADS: usize = 16_384;
/// The packed bytes to keep at hand, so that each thread gets its block early.
const LEAD: usize = 1 << 20;

pub struct Xz {
    budget: Budget,
    /// `None` between two.
    stream: Option<Stream>,
}

impl Xz {
    pub fn new(budget: Budget) -> Self {
        Self { budget, stream: None }
    }

    fn open_stream(&self, input: &mut Buffer) -> Result<Option<Stream>, Fault> {
        if !skip_padding(input)?.is_multiple_of(4) {
            return Err(Fault::corrupt("the padding is not a multiple of four bytes"));
        }
        if !has_member(input, SIGNATURE)? {
            return Ok(None);
        }
        let (Budget { threads, memory }, limit) =
            (self.budget, self.budget.window().saturating_add(OVERHEAD));
        let mut stream = if threads > 1 {
            let threads = threads.min(MOST_THREADS) as u32;
            MtStreamBuilder::new()
                .threads(threads)
                .memlimit_threading(memory)
                .memlimit_stop(limit)
                .decoder()?
        } else {
            Stream::new_stream_decoder(limit, 0)?
        };
        require(input, HEADER_SIZE)?;
        stream.process(&input.unread()[..HEADER_SIZE], &mut [], Action::Run)?;
        // liblzma would pass over a check other than none, CRC32, CRC64 and SHA-256.
        if !matches!(input.unread()[7], 0 | 1 | 4 | 10) {
            return Err(Error::UnsupportedCheck.into());
        }
        input.consume(HEADER_SIZE);
        Ok(Some(stream))
    }
}

impl Decoder for Xz {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let Some(stream) = &mut self.stream else {
            self.stream = self.open_stream(input)?;
            return Ok(self.stream.is_some());
        };
        input.top_up(1, LEAD);
        output.reserve(STEP_SIZE);
        let consumed = stream.total_in();
        let status = stream.process_vec(input.unread(), output, Action::Run);
        input.consume((stream.total_in() - consumed) as usize);
        match status? {
            Status::StreamEnd => self.stream = None,
            // Two calls have made no progress, so the threads have given all that the input so far holds.
            Status::MemNeeded => require(input, input.unread().len() + 1)?,
            Status::Ok | Status::GetCheck => {}
        }
        Ok(true)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::MemLimit => Self::Window,
            Error::Options => Self::Needs("a filter or option that is not supported".into()),
            Error::UnsupportedCheck => Self::Needs("a kind of checksum that is not supported".into()),
            Error::Data | Error::Format => Self::corrupt("a block, an index or a checksum is wrong"),
            Error::Mem | Error::Program | Error::NoCheck => Self::Read(error.into()),
        }
    }
}

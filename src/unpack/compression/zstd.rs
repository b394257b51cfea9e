//! zstd files of any number of frames (RFC 8878). Workers unpack runs of whole frames.

use std::io;

use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode as Code;
use zstd::zstd_safe::{
    self, DCtx, DParameter, ErrorCode, FrameHeader, FrameHeaderStatus, FrameType, InBuffer, OutBuffer,
};

use super::decoder::{Budget, Decoder};
use super::workers::{Worker, Workers};
use crate::unpack::buffer::Buffer;
use crate::unpack::fault::{Fault, require};

const LARGEST_BLOCK: usize = 128 << 10;
/// The most that libzstd takes. The budget is checked apart, since it need not be a power of two.
const WINDOW_LOG: u32 = if cfg!(target_pointer_width = "64") { 31 } else { 30 };
/// The window of `pzstd -19`.
const WORKER_WINDOW: u64 = 8 << 20;
/// Small frames are joined into a piece until it may unpack to this.
const WORTH_A_PIECE: u64 = 1 << 20;

pub struct Zstd {
    frames: Frames,
    workers: Workers<Frames>,
    /// The end of the last frame that was looked at for the workers.
    scanned: u64,
}

impl Zstd {
    pub fn new(budget: Budget) -> Self {
        let frames = Frames { largest_window: budget.window(), context: None };
        Self { frames, workers: Workers::new(budget), scanned: 0 }
    }

    /// Offers the frames that have arrived whole. `input` stands between two frames.
    fn share_out(&mut self, input: &mut Buffer) {
        self.scanned = self.scanned.max(input.position());
        while let Some(bytes) = self.workers.look_ahead(input, self.scanned) {
            let Some(mut piece) = Extent::of_frame(bytes) else { return };
            while piece.output < WORTH_A_PIECE
                && let Some(longer) = Extent::of_frame(&bytes[piece.length..]).map(|next| piece.with(next))
                && longer.suits_a_worker()
            {
                piece = longer;
            }
            let start = self.scanned;
            self.scanned += piece.length as u64;
            if piece.suits_a_worker() {
                self.workers.offer(input, start, start..self.scanned);
            }
        }
    }
}

impl Decoder for Zstd {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        // Most files have one frame, which is best validated while it is unpacked.
        if self.frames.context.is_none() && input.position() > 0 {
            self.share_out(input);
            if let Some(end) = self.workers.adopt(input.position(), output, |_| true) {
                input.consume_to(end);
                return Ok(true);
            }
        }
        self.frames.step(input, output)
    }
}

/// Unpacks frames in order, a block at a time.
struct Frames {
    largest_window: u64,
    /// `None` between frames. Each has a new one, so that what a corrupt frame gives does not depend on
    /// those before it.
    context: Option<DCtx<'static>>,
}

impl Frames {
    fn open_frame(&self, input: &mut Buffer) -> Result<DCtx<'static>, Fault> {
        let header = loop {
            match zstd_safe::get_frame_header(input.unread()).map_err(fault)? {
                FrameHeaderStatus::Complete(header) => break header,
                FrameHeaderStatus::Incomplete { .. } => require(input, input.unread().len() + 1)?,
            }
        };
        if !is_skippable(&header) && header.dictID != 0 {
            let id = header.dictID;
            return Err(Fault::Needs(format!(
                "the dictionary with the ID {id}; unpack it first, with zstd -d -D"
            )));
        }
        if header.windowSize > self.largest_window {
            return Err(Fault::Window);
        }
        let mut context = DCtx::try_create().ok_or_else(out_of_memory)?;
        context.set_parameter(DParameter::WindowLogMax(WINDOW_LOG)).map_err(fault)?;
        Ok(context)
    }
}

impl Decoder for Frames {
    fn step(&mut self, input: &mut Buffer, output: &mut Vec<u8>) -> Result<bool, Fault> {
        let Some(context) = &mut self.context else {
            self.context = input.wait_for(1)?.then(|| self.open_frame(input)).transpose()?;
            return Ok(self.context.is_some());
        };
        // A call that fails loses its output. So one with no room decodes up to one block, and another
        // with no input fetches it.
        require(input, 1)?;
        let mut packed = InBuffer::around(input.unread());
        let mut rest =
            context.decompress_stream(&mut OutBuffer::around(&mut [][..]), &mut packed).map_err(fault)?;
        input.consume(packed.pos());
        if rest > 0 {
            output.reserve(LARGEST_BLOCK);
            let length = output.len();
            let mut room = OutBuffer::around_pos(output, length);
            rest = context.decompress_stream(&mut room, &mut InBuffer::around(&[])).map_err(fault)?;
        }
        if rest == 0 {
            self.context = None;
        }
        Ok(true)
    }
}

impl Default for Frames {
    fn default() -> Self {
        Self { largest_window: WORKER_WINDOW, context: None }
    }
}

impl Worker for Frames {
    const LONGEST_PIECE: usize = 4 << 20;
    /// A frame of `pzstd -19`.
    const LONGEST_OUTPUT: usize = 32 << 20;
    const MEMORY: u64 = (4 * Self::LONGEST_PIECE + Self::LONGEST_OUTPUT) as u64 + WORKER_WINDOW;
    /// The position of the piece's end.
    type Outcome = u64;

    fn unpack(&mut self, piece: &mut Buffer, _: u64, output: &mut Vec<u8>) -> Result<u64, Fault> {
        self.context = None;
        while self.step(piece, output)? {
            // A frame may understate its size, which shows only at its end.
            if output.len() > Self::LONGEST_OUTPUT {
                return Err(Fault::Window);
            }
        }
        Ok(piece.position())
    }
}

/// What the headers of one or more frames say.
#[derive(Clone, Copy)]
struct Extent {
    length: usize,
    /// The most bytes to which they unpack.
    output: u64,
}

impl Extent {
    /// `None` unless `bytes` begin with a whole frame.
    fn of_frame(bytes: &[u8]) -> Option<Self> {
        let Ok(FrameHeaderStatus::Complete(header)) = zstd_safe::get_frame_header(bytes) else { return None };
        let length = zstd_safe::find_frame_compressed_size(bytes).ok()?;
        if is_skippable(&header) {
            return Some(Self { length, output: 0 });
        }
        // Section 3.1.1.2: a block has a header of three bytes, and one of type 1 a single byte more.
        let (mut at, mut blocks) = (header.headerSize as usize, 0);
        loop {
            let &[low, middle, high] = bytes.get(at..)?.first_chunk()?;
            let block = u32::from_le_bytes([low, middle, high, 0]) as usize;
            (at, blocks) = (at + 3 + if block >> 1 & 3 == 1 { 1 } else { block >> 3 }, blocks + 1);
            if block & 1 == 1 {
                // A size that is not stated is the largest number.
                let output = header.frameContentSize.min(blocks * u64::from(header.blockSizeMax));
                return Some(Self { length, output });
            }
        }
    }

    fn with(self, next: Self) -> Self {
        Self { length: self.length + next.length, output: self.output + next.output }
    }

    fn suits_a_worker(self) -> bool {
        self.length <= Frames::LONGEST_PIECE && self.output <= Frames::LONGEST_OUTPUT as u64
    }
}

fn is_skippable(header: &FrameHeader) -> bool {
    header.frameType == FrameType::ZSTD_skippableFrame
}

fn out_of_memory() -> Fault {
    Fault::Read(io::Error::other("there is not enough memory to unpack zstd"))
}

fn fault(code: ErrorCode) -> Fault {
    let is = |kind| zstd_safe::is_error_kind(code, kind);
    match () {
        () if is(Code::ZSTD_error_frameParameter_windowTooLarge) => Fault::Window,
        () if is(Code::ZSTD_error_memory_allocation) => out_of_memory(),
        () if is(Code::ZSTD_error_prefix_unknown) => Fault::TRAILING_DATA,
        () => Fault::Corrupt(zstd_safe::get_error_name(code).to_lowercase().into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_unpack_every_frame_but_the_first() {
        let texts: Vec<Vec<u8>> = (0..9).map(|byte| vec![byte; WORTH_A_PIECE as usize]).collect();
        let archive: Vec<u8> =
            texts.iter().flat_map(|text| zstd::encode_all(&text[..], 1).unwrap()).collect();
        for (threads, memory, adopted) in [(2, 256 << 20, 8), (1, 256 << 20, 0), (2, 64 << 20, 0)] {
            let mut decoder = Zstd::new(Budget { threads, memory });
            assert!(decoder.unpack_all(&archive).unwrap() == texts.concat());
            assert_eq!(decoder.workers.adopted, adopted);
        }
    }
}

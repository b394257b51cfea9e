//! The reader under a feed's source, and the loop that runs a validator over it.

use std::io::{self, Read};
use std::sync::Arc;

use super::blocks::Blocks;
use super::intake::Reader;
use super::outputs::Outputs;
use super::stored::{Loan, ReadAt};
use crate::error::{Error, Limits};
use crate::pull::{Event, PullFilter, PullProvider};
use crate::validate::{Glide, Validator};
use crate::xml::XmlSource;

pub(super) enum Supply<'s> {
    Direct(Reader),
    Stored(Arc<dyn ReadAt>),
    /// Once other threads are at work.
    Blocks(Box<Blocks<'s>>),
    /// A worker's share.
    Part(Loan),
}

pub(super) struct Tape<'s> {
    pub supply: Supply<'s>,
    pub outputs: Option<Box<Outputs<'s>>>,
    /// The offset of the next byte.
    pub position: u64,
    /// A failed write, which the source can only know as a failed read.
    pub failure: Option<Error>,
    pub limits: Limits,
    /// Whether all the input is there, however it is read.
    pub is_stored: bool,
}

impl<'s> Tape<'s> {
    pub fn new(supply: Supply<'s>, limits: Limits) -> Self {
        Self { supply, outputs: None, position: 0, failure: None, limits, is_stored: false }
    }

    /// Whether another read is unlikely to wait, whatever the size of the last ones.
    pub fn is_ready(&self) -> bool {
        self.is_stored || matches!(&self.supply, Supply::Blocks(blocks) if blocks.is_ready(self.position))
    }
}

impl Read for Tape<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(outputs) = &mut self.outputs
            && let Err(error) = outputs.check_held(&self.limits).and_then(|()| outputs.flush())
        {
            self.failure = Some(error);
            return Err(io::ErrorKind::Other.into());
        }
        let count = match &mut self.supply {
            Supply::Direct(reader) => reader.read(buffer)?.min(buffer.len()),
            Supply::Blocks(blocks) => blocks.read(self.position, buffer)?,
            Supply::Stored(input) => input.read_at(buffer, self.position)?.min(buffer.len()),
            Supply::Part(block) => block.read(buffer, self.position)?,
        };
        if let Some(outputs) = &mut self.outputs {
            outputs.hold(self.position, &buffer[..count]);
        }
        self.position += count as u64;
        Ok(count)
    }
}

pub(super) type Pipeline<'s> = Validator<'s, XmlSource<Tape<'s>>>;

/// Pulls events up to one that is no deeper than `depth`, brought a violation, or needed more input.
#[inline(never)]
pub(super) fn advance(pipeline: &mut Pipeline<'_>, depth: usize) -> Result<Event, Error> {
    let stamp = |pipeline: &Pipeline<'_>| {
        pipeline.structure().reported().wrapping_add(pipeline.upstream().bytes_read())
    };
    let before = stamp(pipeline);
    loop {
        if pipeline.structure_mut().should_glide(depth) {
            pipeline.glide(Glide::above(depth));
        }
        let event = pipeline.next()?;
        if pipeline.structure().depth() <= depth || stamp(pipeline) != before {
            return Ok(event);
        }
    }
}

/// Glides over whole records, for as long as that pays.
#[derive(Default)]
pub(super) struct RecordGlide {
    /// Records to leave alone, after a glide that passed none.
    rest: u32,
}

impl RecordGlide {
    /// Between two children of the element at `reach.floor`, gives how many more have been found
    /// valid. One more may be left open.
    #[inline]
    pub fn run(&mut self, pipeline: &mut Pipeline<'_>, reach: Glide) -> u64 {
        if self.rest > 0 || pipeline.structure().open_depth() != reach.floor {
            self.rest = self.rest.saturating_sub(1);
            return 0;
        }
        let passed = pipeline.glide(reach);
        self.rest = if passed == 0 { 8 } else { 0 };
        passed
    }
}

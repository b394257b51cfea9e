//! Writes the input's own bytes to the outputs, once it is known where they belong, and the JSON lines.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::ops::Range;

use super::input::InputObserver;
use crate::error::{Error, Limit, Limits};
use crate::xml::ByteForm;

/// What may be held beyond the longest record or tag, for input that was read ahead.
const READ_AHEAD: usize = 1 << 20;
/// The most white space that goes with the record after it.
const LONGEST_INDENT: usize = 64 << 10;

pub(super) struct Output<'w> {
    writer: BufWriter<Box<dyn Write + 'w>>,
    /// Completes "cannot …".
    task: &'static str,
}

impl<'w> Output<'w> {
    pub fn new(writer: impl Write + 'w, task: &'static str) -> Self {
        Self { writer: BufWriter::with_capacity(128 << 10, Box::new(writer)), task }
    }
}

#[inline]
fn write(output: &mut Option<Output<'_>>, bytes: &[u8]) -> Result<(), Error> {
    let Some(Output { writer, task }) = output else { return Ok(()) };
    writer.write_all(bytes).map_err(|error| Error::io(task, error))
}

pub(super) struct Outputs<'w> {
    pub accept: Option<Output<'w>>,
    pub reject: Option<Output<'w>>,
    pub copy: Option<Output<'w>>,
    pub jsonl: Option<Output<'w>>,
    pub salvage: Option<Output<'w>>,
    pub form: ByteForm,
    /// What the sorted outputs are still to get in the place of the input before an offset.
    pub declaration: Option<(Vec<u8>, u64)>,
    /// The input from the offset `held_from` on. All before `written` has been dealt with.
    held: Vec<u8>,
    held_from: u64,
    written: u64,
    /// Those that bound what is held.
    pub limits: Limits,
    /// Why a read was refused, which the source can only know as a failed read.
    failure: Option<Error>,
}

impl Outputs<'_> {
    pub fn none() -> Self {
        Self {
            accept: None,
            reject: None,
            copy: None,
            jsonl: None,
            salvage: None,
            form: ByteForm::UTF8,
            declaration: None,
            held: Vec::new(),
            held_from: 0,
            written: 0,
            limits: Limits::default(),
            failure: None,
        }
    }

    pub fn any(&self) -> bool {
        self.holds_input() || self.jsonl.is_some()
    }

    /// Whether any output gets the input's own bytes.
    pub fn holds_input(&self) -> bool {
        self.is_sorting() || self.copy.is_some()
    }

    /// Whether records have to be told from the envelope.
    pub fn is_sorting(&self) -> bool {
        self.accept.is_some() || self.reject.is_some() || self.salvage.is_some()
    }

    /// Whether the input from `offset` on has yet to be written.
    pub fn holds(&self, offset: u64) -> bool {
        offset >= self.written
    }

    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    pub fn take_failure(&mut self) -> Option<Error> {
        self.failure.take()
    }

    fn hold(&mut self, offset: u64, bytes: &[u8]) {
        if !self.holds_input() {
            return;
        }
        let done = self.index(self.written);
        if done >= self.held.len() / 2 {
            self.held.drain(..done);
            self.held_from = self.written;
        }
        let known = (self.held_from + self.held.len() as u64).saturating_sub(offset);
        self.held.extend_from_slice(bytes.get(known as usize..).unwrap_or_default());
    }

    /// Bounds memory while the source reads on without an event. The exact limit is the pass's.
    fn check_held(&self) -> Result<(), Error> {
        let limits = &self.limits;
        let longest = limits.size(Limit::ValueLength).max(limits.size(Limit::TagLength));
        if self.held.len() - self.index(self.written) > longest.saturating_add(READ_AHEAD) {
            return Err(Error::limit(Limit::ValueLength, limits));
        }
        Ok(())
    }

    #[inline]
    fn index(&self, offset: u64) -> usize {
        (offset.saturating_sub(self.held_from) as usize).min(self.held.len())
    }

    /// Writes what comes before `end` to every output. White space at its end waits, since it
    /// belongs with the record that may follow.
    #[inline]
    pub fn envelope(&mut self, end: u64) -> Result<(), Error> {
        if self.declaration.is_some() && end > self.written {
            self.redeclare(true, true)?;
        }
        let pending = &self.held[self.index(self.written)..self.index(end.max(self.written))];
        let early = pending.len().saturating_sub(LONGEST_INDENT);
        match early + self.form.trimmed_length(&pending[early..]) {
            0 => Ok(()),
            length => self.send(self.written + length as u64, true, true),
        }
    }

    #[inline]
    pub fn record(&mut self, span: Range<u64>, is_good: bool) -> Result<(), Error> {
        self.envelope(span.start)?;
        self.send(span.end, is_good, !is_good)
    }

    /// Writes a record that is not well-formed, as it is.
    pub fn malformed(&mut self, span: Range<u64>) -> Result<(), Error> {
        self.envelope(span.start)?;
        self.declaration = None;
        let bytes = self.index(self.written)..self.index(span.end.max(self.written));
        write(&mut self.salvage, &self.held[bytes])?;
        self.send(span.end, false, false)
    }

    /// Ends the envelope of a document that is cut short, so that the sorted outputs stay well-formed.
    pub fn end_tags(&mut self, names: impl Iterator<Item: AsRef<str>>) -> Result<(), Error> {
        let tags: String = names.map(|name| format!("</{}>\n", name.as_ref())).collect();
        let bytes = self.form.encode(&tags);
        if bytes.len() < tags.len() && self.form.width == 1 && self.accept.is_some() | self.reject.is_some() {
            return Err(Error::not_well_formed(
                "the document is cut short, and its end tags cannot be written",
            ));
        }
        write(&mut self.accept, &bytes)?;
        write(&mut self.reject, &bytes)
    }

    #[cold]
    fn redeclare(&mut self, accepts: bool, rejects: bool) -> Result<(), Error> {
        let Some((declaration, end)) = self.declaration.take() else { return Ok(()) };
        write(&mut self.accept, if accepts { &declaration } else { &[] })?;
        write(&mut self.reject, if rejects { &declaration } else { &[] })?;
        self.send(end, false, false)
    }

    /// Takes out and writes the JSON of good records.
    #[inline]
    pub fn json_lines(&mut self, lines: &mut Vec<u8>) -> Result<(), Error> {
        let written = write(&mut self.jsonl, lines);
        lines.clear();
        written
    }

    /// Leaves the copy unfinished, and with `good_too` the good records, so that no reader takes
    /// them for complete. Nothing more is written to them.
    pub fn abandon(&mut self, good_too: bool) -> Result<(), Error> {
        self.flush()?;
        self.copy = None;
        self.accept.take_if(|_| good_too);
        self.jsonl.take_if(|_| good_too);
        Ok(())
    }

    /// Writes the rest of a document that was read to its end, or all of one that is a record.
    pub fn finish_document(&mut self, end: u64, accepts: bool, rejects: bool) -> Result<(), Error> {
        self.redeclare(accepts, rejects)?;
        self.send(end, accepts, rejects)?;
        self.flush()
    }

    #[inline]
    fn send(&mut self, end: u64, accepts: bool, rejects: bool) -> Result<(), Error> {
        let bytes = &self.held[self.index(self.written)..self.index(end.max(self.written))];
        self.written += bytes.len() as u64;
        if accepts {
            write(&mut self.accept, bytes)?;
        }
        if rejects {
            write(&mut self.reject, bytes)?;
        }
        write(&mut self.copy, bytes)
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        let mut outputs =
            [&mut self.accept, &mut self.reject, &mut self.copy, &mut self.jsonl, &mut self.salvage]
                .into_iter()
                .flatten();
        outputs.try_for_each(|Output { writer, task }| writer.flush().map_err(|error| Error::io(task, error)))
    }
}

/// The outputs keep what is read until they can place it, and are flushed whenever the input may stall.
impl InputObserver for RefCell<Outputs<'_>> {
    fn before_read(&self) -> io::Result<()> {
        let mut outputs = self.borrow_mut();
        outputs.check_held().and_then(|()| outputs.flush()).map_err(|failure| {
            outputs.failure = Some(failure);
            io::ErrorKind::Other.into()
        })
    }

    fn observe(&self, offset: u64, bytes: &[u8]) {
        self.borrow_mut().hold(offset, bytes);
    }

    fn recall(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let outputs = self.borrow();
        let held = &outputs.held[outputs.index(offset)..];
        let count = held.len().min(buffer.len());
        buffer[..count].copy_from_slice(&held[..count]);
        count
    }
}

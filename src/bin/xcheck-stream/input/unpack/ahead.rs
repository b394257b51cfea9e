//! Runs a reader on a thread of its own, a bounded number of bytes ahead of its consumer.

use std::io::{self, ErrorKind, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

pub type Reader = Box<dyn Read + Send>;

const CHUNK_SIZE: usize = 128 << 10;
const LEAST_LEAD: usize = 512 << 10;

#[derive(Default)]
struct State {
    bytes: Vec<u8>,
    /// The thread pauses while it holds so many bytes.
    lead: usize,
    ending: Option<io::Result<()>>,
    is_abandoned: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(self.lock(), |state| !is_ready(state)).unwrap_or_else(PoisonError::into_inner)
    }
}

/// The thread is not waited for, since it may be stuck in a read; it ends after that read.
pub struct ReadAhead(Arc<Shared>);

impl ReadAhead {
    pub fn start(reader: Reader) -> io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let producer = Producer(shared.clone());
        thread::Builder::new().spawn(move || producer.run(reader))?;
        Ok(Self(shared))
    }

    /// Appends what has been read so far, and lets the thread get `lead` bytes ahead from now on.
    pub fn poll(&self, into: &mut Vec<u8>, lead: usize) {
        let mut state = self.0.lock();
        state.lead = lead;
        self.hand_over(state, into);
    }

    /// Appends at least one byte, or gives `false` at the end of the input.
    pub fn wait(&self, into: &mut Vec<u8>) -> io::Result<bool> {
        let mut state = self.0.wait_until(|state| !state.bytes.is_empty() || state.ending.is_some());
        if let State { bytes, ending: Some(ending), .. } = &mut *state
            && bytes.is_empty()
        {
            return repeat(ending).map(|()| false);
        }
        self.hand_over(state, into);
        Ok(true)
    }

    fn hand_over(&self, mut state: MutexGuard<State>, into: &mut Vec<u8>) {
        if into.is_empty() {
            mem::swap(into, &mut state.bytes);
        } else {
            into.append(&mut state.bytes);
        }
        drop(state);
        self.0.changed.notify_all();
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        self.0.lock().is_abandoned = true;
        self.0.changed.notify_all();
    }
}

/// The thread's hold on the state. However the thread ends, the input is then over.
struct Producer(Arc<Shared>);

impl Producer {
    fn run(&self, mut reader: Reader) {
        let mut chunk = vec![0; CHUNK_SIZE];
        let has_room = |state: &State| state.bytes.len() < state.lead.max(LEAST_LEAD) || state.is_abandoned;
        while !self.0.wait_until(has_room).is_abandoned {
            // One read and no more: what a slow pipe has sent must not wait for a full chunk.
            match read_once(&mut reader, &mut chunk) {
                Ok(count @ 1..) => self.0.lock().bytes.extend_from_slice(&chunk[..count]),
                ending => return self.0.lock().ending = Some(ending.map(drop)),
            }
            self.0.changed.notify_all();
        }
    }
}

impl Drop for Producer {
    fn drop(&mut self) {
        self.0.lock().ending.get_or_insert_with(|| Err(io::Error::other("unpacking failed")));
        self.0.changed.notify_all();
    }
}

pub fn read_once(reader: &mut Reader, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// How the input ended, however often it is asked: an error must not turn into the end of the input.
pub fn repeat(ending: &mut io::Result<()>) -> io::Result<()> {
    match ending {
        Ok(()) => Ok(()),
        Err(error) => Err(mem::replace(error, io::Error::new(error.kind(), error.to_string()))),
    }
}

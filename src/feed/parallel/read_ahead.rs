//! Reads the input in blocks on a thread of its own, so that waiting for more never delays what
//! has come already. Unpacking runs its decoders beside their consumers in the same way.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::error::repeat_io;

type Reader = Box<dyn Read + Send>;

/// How long a block may take to fill before its beginning is used.
const PATIENCE: Duration = Duration::from_millis(20);

#[derive(Default)]
struct State {
    /// The reader, until the thread takes it.
    reader: Option<Reader>,
    full: VecDeque<Vec<u8>>,
    /// The thread pauses while so many blocks are full.
    lead: usize,
    partial: Vec<u8>,
    /// The consumer has run out of patience, and waits for any bytes at all.
    is_awaited: bool,
    spare: Vec<Vec<u8>>,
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
}

/// The thread is not waited for, since it may be stuck in a read; it ends after that read.
pub(crate) struct ReadAhead(Arc<Shared>);

impl ReadAhead {
    /// Gives the reader back if no thread can be started.
    pub fn start(reader: Reader, block_size: usize) -> Result<Self, Reader> {
        let shared = Arc::new(Shared::default());
        *shared.lock() = State { reader: Some(reader), lead: 2, ..State::default() };
        let theirs = shared.clone();
        let started = thread::Builder::new().spawn(move || fill(&Filling(theirs), block_size));
        let unused = started.err().and_then(|_| shared.lock().reader.take());
        unused.map_or(Ok(Self(shared)), Err)
    }

    /// A full block, if one is ready.
    pub fn poll(&self) -> Option<Vec<u8>> {
        let block = self.0.lock().full.pop_front()?;
        self.0.changed.notify_all();
        Some(block)
    }

    /// Like [`poll`](Self::poll), but the beginning of a block will do.
    #[cfg(feature = "unpack")]
    pub fn poll_any(&self) -> Option<Vec<u8>> {
        self.poll().or_else(|| {
            let mut state = self.0.lock();
            (state.full.is_empty() && !state.partial.is_empty()).then(|| std::mem::take(&mut state.partial))
        })
    }

    /// Lets the thread get so many full blocks ahead, once the next has been taken.
    #[cfg(feature = "unpack")]
    pub fn set_lead(&self, blocks: usize) {
        self.0.lock().lead = blocks;
    }

    /// The next bytes, or `None` at the end of the input.
    pub fn wait(&self) -> io::Result<Option<Vec<u8>>> {
        self.wait_within(PATIENCE)
    }

    /// Like [`wait`](Self::wait), but a block has only so long to fill.
    pub fn wait_within(&self, patience: Duration) -> io::Result<Option<Vec<u8>>> {
        let (mut state, mut is_impatient) = (self.0.lock(), patience.is_zero());
        loop {
            if let Some(block) = state.full.pop_front() {
                self.0.changed.notify_all();
                return Ok(Some(block));
            }
            if !state.partial.is_empty() && (is_impatient || state.ending.is_some()) {
                return Ok(Some(std::mem::take(&mut state.partial)));
            }
            match &mut state.ending {
                Some(Ok(())) => return Ok(None),
                Some(Err(error)) => return Err(repeat_io(error)),
                None => {}
            }
            if is_impatient {
                state.is_awaited = true;
                state = self.0.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            } else {
                let waited =
                    self.0.changed.wait_timeout(state, patience).unwrap_or_else(PoisonError::into_inner);
                (state, is_impatient) = (waited.0, waited.1.timed_out());
            }
        }
    }

    /// No more blocks come back than were in use at once, so this needs no bound of its own.
    pub fn recycle(&self, block: Vec<u8>) {
        self.0.lock().spare.push(block);
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        self.0.lock().is_abandoned = true;
        self.0.changed.notify_all();
    }
}

/// The thread's hold on the state. However the thread ends, the input is then over.
struct Filling(Arc<Shared>);

impl Drop for Filling {
    fn drop(&mut self) {
        self.0.lock().ending.get_or_insert_with(|| Err(io::Error::other("the reader stopped")));
        self.0.changed.notify_all();
    }
}

fn fill(Filling(shared): &Filling, block_size: usize) {
    let Some(mut reader) = shared.lock().reader.take() else { return };
    // No read goes past the end of a block, so no buffer grows beyond one.
    let (mut buffer, mut room) = (vec![0; block_size], block_size);
    loop {
        buffer.resize(block_size, 0);
        let result = reader.read(&mut buffer[..room]);
        let mut state = shared.lock();
        match result {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => {
                // The reader goes first, since nobody waits for this thread once the end is known.
                drop((state, reader));
                return shared.lock().ending = Some(result.map(drop));
            }
            Ok(count) if count == block_size && state.partial.is_empty() => {
                let next = state.spare.pop().unwrap_or_default();
                state.full.push_back(std::mem::replace(&mut buffer, next));
            }
            Ok(count) => {
                if state.partial.is_empty() {
                    state.partial = state.spare.pop().unwrap_or_default();
                    state.partial.clear();
                    state.partial.reserve_exact(block_size);
                }
                state.partial.extend_from_slice(&buffer[..count.min(room)]);
                room = block_size - state.partial.len();
                if room > 0 {
                    if std::mem::take(&mut state.is_awaited) {
                        shared.changed.notify_all();
                    }
                    continue;
                }
                let block = std::mem::take(&mut state.partial);
                state.full.push_back(block);
                room = block_size;
            }
        }
        shared.changed.notify_all();
        let state =
            shared.changed.wait_while(state, |state| state.full.len() >= state.lead && !state.is_abandoned);
        if state.unwrap_or_else(PoisonError::into_inner).is_abandoned {
            return;
        }
    }
}

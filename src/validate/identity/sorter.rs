//! Sorts any number of byte strings in bounded memory, by merging sorted runs from disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::disk::{Chain, Disk, Unread};
use crate::error::Error;
use crate::validate::packing::{read_framed, write_framed};

/// A merge holds one block of each run.
const BLOCK_SIZE: usize = 16 << 10;

pub(super) struct Sorter {
    room: usize,
    bytes: Vec<u8>,
    items: Vec<Range<usize>>,
    runs: Vec<Chain>,
    count: u64,
}

impl Sorter {
    pub fn new(room: usize) -> Self {
        let room = room.clamp(4 << 10, 16 << 20);
        Self { room, bytes: Vec::new(), items: Vec::new(), runs: Vec::new(), count: 0 }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn push(&mut self, disk: &mut Disk, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Error> {
        let start = self.bytes.len();
        write(&mut self.bytes);
        self.items.push(start..self.bytes.len());
        self.count += 1;
        if self.bytes.len() + size_of_val(&self.items[..]) > self.room {
            self.write_run(disk)
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self, disk: &mut Disk) -> Result<Sorted, Error> {
        if self.runs.is_empty() {
            let mut reader = RunReader::default();
            self.sorted().for_each(|item| write_framed(&mut reader.block, item));
            let mut sorted = Sorted::default();
            sorted.add(reader, disk)?;
            return Ok(sorted);
        }
        self.write_run(disk)?;
        let (mut runs, width) = (self.runs, (self.room / BLOCK_SIZE).max(4));
        drop((self.bytes, self.items));
        while runs.len() > width {
            runs = runs.chunks(width).map(|runs| merge(runs, disk)).collect::<Result<_, _>>()?;
        }
        Sorted::open(&runs, disk)
    }

    fn sorted(&mut self) -> impl Iterator<Item = &[u8]> {
        let bytes = &self.bytes;
        self.items.sort_unstable_by_key(|item| &bytes[item.clone()]);
        self.items.drain(..).map(|item| &bytes[item])
    }

    fn write_run(&mut self, disk: &mut Disk) -> Result<(), Error> {
        let mut run = RunWriter::default();
        self.sorted().try_for_each(|item| run.push(item, disk))?;
        self.runs.push(run.finish(disk)?);
        self.bytes.clear();
        Ok(())
    }
}

fn merge(runs: &[Chain], disk: &mut Disk) -> Result<Chain, Error> {
    let (mut sorted, mut run) = (Sorted::open(runs, disk)?, RunWriter::default());
    while let Some(item) = sorted.next(disk)? {
        run.push(&item, disk)?;
    }
    run.finish(disk)
}

#[derive(Default)]
struct RunWriter {
    chain: Chain,
    block: Vec<u8>,
}

impl RunWriter {
    fn push(&mut self, item: &[u8], disk: &mut Disk) -> Result<(), Error> {
        write_framed(&mut self.block, item);
        if self.block.len() >= BLOCK_SIZE {
            disk.append(&mut self.chain, &self.block)?;
            self.block.clear();
        }
        Ok(())
    }

    fn finish(mut self, disk: &mut Disk) -> Result<Chain, Error> {
        disk.append(&mut self.chain, &self.block)?;
        Ok(self.chain)
    }
}

#[derive(Default)]
struct RunReader {
    unread: Unread,
    block: Vec<u8>,
    at: usize,
}

impl RunReader {
    fn next(&mut self, disk: &mut Disk) -> Result<Option<Vec<u8>>, Error> {
        if self.at == self.block.len() {
            if !disk.read(&mut self.unread, &mut self.block)? {
                return Ok(None);
            }
            self.at = 0;
        }
        let mut rest = &self.block[self.at..];
        let item = read_framed(&mut rest).to_vec();
        self.at = self.block.len() - rest.len();
        Ok(Some(item))
    }
}

/// The items of a sorter, least first.
#[derive(Default)]
pub(super) struct Sorted {
    readers: Vec<RunReader>,
    /// The next item of each reader that has one.
    heads: BinaryHeap<Reverse<(Vec<u8>, usize)>>,
}

impl Sorted {
    fn open(runs: &[Chain], disk: &mut Disk) -> Result<Self, Error> {
        let mut sorted = Self::default();
        for &run in runs {
            sorted.add(RunReader { unread: disk.open(run)?, ..RunReader::default() }, disk)?;
        }
        Ok(sorted)
    }

    fn add(&mut self, mut reader: RunReader, disk: &mut Disk) -> Result<(), Error> {
        self.heads.extend(reader.next(disk)?.map(|item| Reverse((item, self.readers.len()))));
        self.readers.push(reader);
        Ok(())
    }

    pub fn next(&mut self, disk: &mut Disk) -> Result<Option<Vec<u8>>, Error> {
        let Some(Reverse((item, reader))) = self.heads.pop() else { return Ok(None) };
        self.heads.extend(self.readers[reader].next(disk)?.map(|next| Reverse((next, reader))));
        Ok(Some(item))
    }
}

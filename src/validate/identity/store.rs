//! The tables of all open elements under one memory budget, and their settling when an element ends.

use smallvec::SmallVec;

use super::disk::{Chain, Disk};
use super::entry::{Detail, Entry, KeyHasher, Kind, NewEntry, split_key};
use super::findings::{Finding, Flaw};
use super::index::MANY_KEYS;
use super::sorter::{Sorted, Sorter};
use super::table::{BATCH, LARGEST_TABLE, Partitions, Table, Wanted};
use crate::error::{Error, Limit, Location};
use crate::pull::Config;
use crate::validate::packing::write_number;

/// The largest table whose buffers are kept for the next element at its depth.
const LARGEST_KEPT: usize = 16 << 10;

/// Fewer keys than this are copied to the parent's table, however few that has.
const FEWEST_MOVED: usize = 8;

/// What a worker keeps in the place of the tables of the elements around its records.
pub(super) struct WorkerLog {
    /// How many such elements there are.
    pub depth: usize,
    /// For each entry its table's depth, its hash and the entry.
    pub entries: Vec<u8>,
    log_room: usize,
    /// The log or a table has outgrown its room. Nothing more is kept.
    pub is_abandoned: bool,
}

/// The table at each depth has an allowance of its own, so that small inner tables never go to disk
/// for the sake of a large outer one. What tables hold beyond it comes from a common pool.
pub(super) struct Store {
    pub hasher: KeyHasher,
    pub worker_log: Option<WorkerLog>,
    /// By depth, each with its allowance.
    tables: Vec<(Table, usize)>,
    budget: usize,
    pool_used: usize,
    disk: Disk,
    tables_on_disk: usize,
    /// What the last settling found and has yet to be taken.
    findings: Option<Sorted>,
}

/// The ending of one element.
struct Settling<'a> {
    depth: usize,
    wanted: Option<Wanted<'a>>,
    /// What its table has from the pool and has yet to give back.
    from_pool: usize,
    findings: Sorter,
}

impl Store {
    pub fn new(config: &Config) -> Self {
        Self::with(KeyHasher::random(), config.limits.size(Limit::Memory), Disk::new(config.temp_dir.clone()))
    }

    fn with(hasher: KeyHasher, budget: usize, disk: Disk) -> Self {
        let tables = Vec::new();
        Self {
            hasher,
            worker_log: None,
            tables,
            budget,
            pool_used: 0,
            disk,
            tables_on_disk: 0,
            findings: None,
        }
    }

    /// An empty store that logs what belongs to the outermost `depth` elements.
    pub fn fork(&self, depth: usize) -> Self {
        let worker_log = Some(WorkerLog { depth, entries: Vec::new(), log_room: 0, is_abandoned: false });
        Self { worker_log, ..Self::with(self.hasher.clone(), self.budget, Disk::new(None)) }
    }

    /// Bounds an unused fork's tables, and its log.
    pub fn confine(&mut self, budget: usize, log_room: usize) {
        self.budget = budget;
        if let Some(worker_log) = &mut self.worker_log {
            worker_log.log_room = log_room;
        }
    }

    /// The allowances of all depths add up to less than 7/16 of the budget.
    fn pool(&self) -> usize {
        self.budget / 16 * 9
    }

    #[cold]
    fn deepen(&mut self, depth: usize) {
        let allowance = |depth: usize| (self.budget / 4 / depth / depth).min(LARGEST_TABLE / 2);
        let levels = self.tables.len()..=depth;
        self.tables.extend(levels.map(|depth| (Table::default(), allowance(depth.max(1)))));
    }

    /// Adds to the table of the open element at `depth`. If the entry is seen to repeat a key,
    /// returns where that first appeared.
    #[inline]
    pub fn add(&mut self, depth: usize, entry: &NewEntry<impl Detail>) -> Result<Option<Location>, Error> {
        match &mut self.worker_log {
            Some(worker_log) if worker_log.is_abandoned => return Ok(None),
            Some(worker_log) if depth <= worker_log.depth => {
                write_number(&mut worker_log.entries, depth as u64);
                worker_log.entries.extend(entry.hash.to_le_bytes());
                entry.write(&mut worker_log.entries, true);
                worker_log.is_abandoned = worker_log.entries.len() > worker_log.log_room;
                return Ok(None);
            }
            _ => {}
        }
        if depth >= self.tables.len() {
            self.deepen(depth);
        }
        let (table, allowance) = &mut self.tables[depth];
        let before = table.size.max(*allowance);
        let first = table.add(entry, &mut self.disk)?;
        if table.has_batch() {
            table.sift();
        }
        self.charge(depth, before)?;
        Ok(first)
    }

    /// Accounts for a change to the table at `depth`. `before` is its earlier size or its allowance,
    /// whichever is greater.
    #[inline(always)]
    fn charge(&mut self, depth: usize, before: usize) -> Result<(), Error> {
        let (table, allowance) = &self.tables[depth];
        self.pool_used = self.pool_used + table.size.max(*allowance) - before;
        if table.size > before
            && (table.size > LARGEST_TABLE || self.pool_used > self.pool() || self.worker_log.is_some())
        {
            self.make_room(depth)?;
        }
        Ok(())
    }

    /// Spills inner tables first, so that the moment at which a table goes to disk does not depend
    /// on what lies inside its records, which a worker may have validated.
    #[cold]
    fn make_room(&mut self, grown: usize) -> Result<(), Error> {
        if let Some(worker_log) = &mut self.worker_log {
            worker_log.is_abandoned = true;
            return Ok(());
        }
        for (table, allowance) in &mut self.tables {
            let before = table.size.max(*allowance);
            table.sift();
            self.pool_used -= before - table.size.max(*allowance);
        }
        let pool = self.pool();
        for (depth, (table, allowance)) in self.tables.iter_mut().enumerate().rev() {
            let is_full = self.pool_used > pool || (depth == grown && table.size > LARGEST_TABLE);
            if is_full && table.size > *allowance {
                self.pool_used -= table.size - *allowance;
                self.tables_on_disk += 1;
                table.spill(0, *allowance, &self.hasher, &mut self.disk)?;
            }
        }
        Ok(())
    }

    /// That at `depth`, if anything has been entered so deep.
    #[inline]
    pub fn table(&self, depth: usize) -> Option<&Table> {
        self.tables.get(depth).map(|(table, _)| table)
    }

    #[inline]
    pub fn has_table(&self, depth: usize) -> bool {
        self.tables.get(depth).is_some_and(|(table, _)| table.size > 0 || table.partitions.is_some())
    }

    #[inline]
    pub fn has_lifted_keys(&self, depth: usize) -> bool {
        self.tables[depth].0.has_lifted_keys
    }

    /// Ends the table at `depth`: checks its references, and passes its `wanted` keys to the parent.
    /// Returns the number of findings that wait to be taken.
    #[inline]
    pub fn settle(&mut self, depth: usize, wanted: Option<Wanted>) -> Result<u64, Error> {
        let (table, allowance) = &mut self.tables[depth];
        let is_small = table.partitions.is_none() && table.size <= LARGEST_KEPT.min(*allowance);
        if is_small && wanted.is_none() && !table.has_references() {
            table.clear();
            return Ok(0);
        }
        self.settle_fully(depth, wanted, is_small)
    }

    fn settle_fully(&mut self, depth: usize, wanted: Option<Wanted>, is_small: bool) -> Result<u64, Error> {
        let (table, allowance) = &mut self.tables[depth];
        let (mut table, allowance) = (std::mem::take(table), *allowance);
        let (from_pool, was_on_disk) = (table.size.saturating_sub(allowance), table.partitions.is_some());
        let mut settling = Settling { depth, wanted, from_pool, findings: Sorter::new(self.budget / 16) };
        self.settle_table(&mut table, 0, &mut settling)?;
        self.pool_used -= settling.from_pool;
        self.tables_on_disk -= usize::from(was_on_disk);
        if is_small {
            self.tables[depth].0 = table;
        } else {
            drop(table);
        }
        let count = settling.findings.count();
        if count > 0 {
            self.findings = Some(settling.findings.finish(&mut self.disk)?);
        } else if was_on_disk {
            self.release_disk();
        }
        Ok(count)
    }

    /// Settles and empties a table whose entries were hashed for `round`.
    fn settle_table(&mut self, table: &mut Table, round: u64, settling: &mut Settling) -> Result<(), Error> {
        if let Some(partitions) = table.partitions.take() {
            return self.settle_partitions(*partitions, settling);
        }
        let mut ahead = table.references();
        for (index, reference) in table.references().enumerate() {
            if index % BATCH == 0 && table.key_count() >= MANY_KEYS {
                let hash = |next: Entry| self.hasher.hash(next.key, round) as u32;
                let hashes: SmallVec<[_; BATCH]> = ahead.by_ref().take(BATCH).map(hash).collect();
                hashes.iter().for_each(|&hash| table.prefetch_bucket(hash));
                hashes.iter().for_each(|&hash| table.prefetch_key(hash));
            }
            self.check_reference(reference, table, round, settling)?;
        }
        drop(ahead);
        if let Some(wanted) = settling.wanted {
            let parent = settling.depth - 1;
            if round == 0 && self.may_move(table, parent) && table.prepare_lifting(wanted, &self.hasher) {
                self.pool_used -= std::mem::take(&mut settling.from_pool);
                let (receiver, allowance) = &mut self.tables[parent];
                let before = receiver.size.max(*allowance);
                receiver.take_keys(table, &self.hasher);
                self.charge(parent, before)?;
            } else {
                for Entry { kind, key, .. } in table.keys().filter(|entry| wanted(split_key(entry.key).0)) {
                    let Some(kind) = kind.lifted() else { continue };
                    self.add(parent, &Entry { kind, key, detail: &[] }.with_hash(self.hasher.hash(key, 0)))?;
                }
            }
        }
        table.clear();
        Ok(())
    }

    /// Whether the table at `parent` can take over the keys of `child`, and has fewer. As the smaller
    /// table always goes into the larger, no key is entered more than log₂ n times.
    fn may_move(&self, child: &Table, parent: usize) -> bool {
        let receiver = &self.tables[parent].0;
        child.key_count() >= FEWEST_MOVED.max(receiver.key_count())
            && receiver.partitions.is_none()
            && receiver.size + child.size <= LARGEST_TABLE
            && self.worker_log.as_ref().is_none_or(|worker_log| parent > worker_log.depth)
    }

    /// Plays each partition into a table of its own, which spills in its turn if it has to. Only
    /// distinct keys take room, so splitting always helps.
    fn settle_partitions(&mut self, partitions: Partitions, settling: &mut Settling) -> Result<(), Error> {
        let round = partitions.round + 1;
        let allowance = self.tables[settling.depth].1;
        let room = (self.pool().saturating_sub(self.pool_used) / 2 + allowance).clamp(4 << 10, LARGEST_TABLE);
        let mut table = Table::default();
        for [keys, references] in partitions.finish(&mut self.disk)? {
            self.replay(keys, |store, entry| {
                let hashed = entry.with_hash(store.hasher.hash(entry.key, round));
                if let Some(first) = table.add(&hashed, &mut store.disk)? {
                    let finding = Finding { flaw: Flaw::Repeats(first), entry };
                    settling.findings.push(&mut store.disk, |out| finding.write(out))?;
                }
                if table.size > room && table.key_count() > 1 {
                    table.spill(round, allowance, &store.hasher, &mut store.disk)?;
                }
                Ok(())
            })?;
            self.replay(references, |store, entry| {
                if table.partitions.is_none() {
                    return store.check_reference(entry, &table, round, settling);
                }
                table.add(&entry.with_hash(store.hasher.hash(entry.key, round)), &mut store.disk).map(drop)
            })?;
            self.settle_table(&mut table, round, settling)?;
        }
        Ok(())
    }

    fn replay(
        &mut self,
        chain: Chain,
        mut visit: impl FnMut(&mut Self, Entry) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut unread, mut block) = (self.disk.open(chain)?, Vec::new());
        while self.disk.read(&mut unread, &mut block)? {
            Entry::read_all(&block).try_for_each(|entry| visit(self, entry))?;
        }
        Ok(())
    }

    #[inline]
    fn check_reference(
        &mut self,
        entry: Entry,
        table: &Table,
        round: u64,
        settling: &mut Settling,
    ) -> Result<(), Error> {
        let flaw = match table.find(entry.key, self.hasher.hash(entry.key, round)) {
            None => Flaw::Dangles,
            Some(Kind::Clashing) => Flaw::Ambiguous,
            Some(_) => return Ok(()),
        };
        settling.findings.push(&mut self.disk, |out| Finding { flaw, entry }.write(out))
    }

    /// The next finding of the last settling in document order, as [`Finding::write`] wrote it.
    pub fn take_finding(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let Some(findings) = &mut self.findings else { return Ok(None) };
        let finding = findings.next(&mut self.disk)?;
        if finding.is_none() {
            self.findings = None;
            self.release_disk();
        }
        Ok(finding)
    }

    fn release_disk(&mut self) {
        if self.tables_on_disk == 0 {
            self.disk.release();
        }
    }
}

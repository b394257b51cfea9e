//! Keeps each name of a document once, as it is spelt.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::pull::{Name, NameId, NameTable};

const RECENT_BITS: u32 = 10;

/// An index into a list of names, which the tree holds.
#[derive(Clone, Debug)]
pub(super) struct Spellings {
    pub table: Arc<NameTable>,
    /// For each name in the list, its number in the table.
    ids: Vec<NameId>,
    by_text: HashTable<u32>,
    hasher: RandomState,
    /// Guesses by the address of a name's text, which a provider shares among its uses. A small
    /// tree has none.
    recent: Vec<u32>,
}

impl Spellings {
    pub fn new(table: Arc<NameTable>) -> Self {
        Self {
            table,
            ids: Vec::new(),
            by_text: HashTable::new(),
            hasher: RandomState::default(),
            recent: Vec::new(),
        }
    }

    /// The place of `name` in `names`, where it is added if it is new, and its number in the table.
    #[inline]
    pub fn find(&mut self, names: &mut Vec<Name>, name: &Name) -> (u32, NameId) {
        let address = name.qualified().as_ptr().addr() as u64;
        let slot = (address.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize;
        let is_same = |known: &Name| {
            std::ptr::eq(known.qualified(), name.qualified())
                && std::ptr::eq(known.namespace(), name.namespace())
        };
        let spelling = match self.recent.get(slot) {
            Some(&guess) if names.get(guess as usize).is_some_and(is_same) => guess,
            _ => self.find_by_text(names, name, slot),
        };
        (spelling, self.ids[spelling as usize])
    }

    #[inline(never)]
    fn find_by_text(&mut self, names: &mut Vec<Name>, name: &Name, slot: usize) -> u32 {
        let hash = |name: &Name| self.hasher.hash_one((name.qualified(), name.namespace()));
        let is_same = |&known: &u32| {
            let known = &names[known as usize];
            known.qualified() == name.qualified() && known.namespace() == name.namespace()
        };
        let spelling = match self.by_text.find(hash(name), is_same) {
            Some(&known) => {
                // The address that is in use now is the one to recognise.
                names[known as usize] = name.clone();
                known
            }
            None => {
                let new = names.len() as u32;
                names.push(name.clone());
                self.ids.push(self.table.code(name).id);
                self.by_text.insert_unique(hash(name), new, |&known| hash(&names[known as usize]));
                new
            }
        };
        if names.len() > 3 {
            self.recent.resize(1 << RECENT_BITS, 0);
            self.recent[slot] = spelling;
        }
        spelling
    }
}

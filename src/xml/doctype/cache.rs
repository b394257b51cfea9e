//! The declarations that have been read for earlier documents.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::access::{Access, Request, lock};
use super::declarations::Declarations;
use crate::error::{Limit, Limits};
use crate::resolve::DocumentPlace;

/// So many DTDs are kept, within [`Limit::Memory`]; the one unused for longest goes first.
const MOST_KEPT: usize = 32;

/// All that decides what a DTD declares, but for the place of the document.
#[derive(PartialEq)]
pub(super) struct Key {
    pub subsets: Subsets,
    pub is_xml11: bool,
    pub loader: Option<u64>,
    pub limits: Limits,
}

#[derive(PartialEq)]
pub(super) enum Subsets {
    /// The external subset alone, by its public and system identifiers.
    External(Option<String>, String),
    /// Both, by the text of the DOCTYPE.
    Both { doctype: String, is_standalone: bool },
}

pub(super) struct Parsed {
    pub declarations: Arc<Declarations>,
    /// Of the DOCTYPE, if that is the key.
    pub length: usize,
    /// What the internal subset added by expansion.
    pub expansion: u64,
    /// The part that was passed over, in words.
    pub unread: Option<String>,
    pub requests: Vec<Request>,
    /// That of the document which made the requests.
    pub place: Option<DocumentPlace>,
}

impl Parsed {
    /// Whether the document at hand may read the same entities, and would find them.
    fn suits(&self, access: Access<'_>) -> bool {
        let finds_the_same = |Request { id, identity }: &Request| {
            access
                .find(id, "")
                .is_ok_and(|found| found.is_some_and(|found| found.document.identity == *identity))
        };
        self.place.as_ref().is_none_or(|place| place == access.document())
            || self.requests.iter().all(finds_the_same)
    }
}

#[derive(Default)]
pub(in crate::xml) struct DtdCache {
    kept: Mutex<VecDeque<Arc<(Key, Parsed)>>>,
    /// Held while an external subset is read, so that other threads wait for it instead of reading it too.
    pub(super) reading: Mutex<()>,
}

impl DtdCache {
    pub(super) fn get(&self, key: &Key, access: Access<'_>) -> Option<Arc<(Key, Parsed)>> {
        let candidates: Vec<_> = lock(&self.kept).iter().filter(|entry| entry.0 == *key).cloned().collect();
        let found = candidates.into_iter().find(|entry| entry.1.suits(access))?;
        let mut kept = lock(&self.kept);
        if let Some(index) = kept.iter().position(|entry| Arc::ptr_eq(entry, &found)) {
            kept.remove(index);
            kept.push_front(found.clone());
        }
        Some(found)
    }

    /// With `is_shared`, it serves documents that may alternate between DTDs. Otherwise it keeps only the last.
    pub(super) fn insert(&self, key: Key, parsed: Parsed, is_shared: bool) {
        let most_weight = if is_shared { key.limits.size(Limit::Memory) } else { 0 };
        let mut kept = lock(&self.kept);
        kept.push_front(Arc::new((key, parsed)));
        let mut weight = 0;
        let fitting = kept.iter().take(MOST_KEPT).take_while(|entry| {
            weight += entry.1.declarations.weight;
            weight <= most_weight
        });
        let count = fitting.count().max(1);
        kept.truncate(count);
    }
}

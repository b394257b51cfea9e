//! Counts how often each path ran, so that a test which compares a shortcut with the plain path can
//! prove that both did. Nothing here is part of the promised interface.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

macro_rules! counters {
    (plain { $($(#[$plain_doc:meta])* $plain:ident,)* } shortcuts { $($(#[$doc:meta])* $shortcut:ident,)* }) => {
        /// Something that is counted.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Counter {
            $($(#[$plain_doc])* $plain,)*
            $($(#[$doc])* $shortcut,)*
        }

        impl Counter {
            /// Those that stay at zero on the plain path.
            pub const SHORTCUTS: &[Self] = &[$(Self::$shortcut),*];
            const COUNT: usize = [$(Self::$plain),*].len() + Self::SHORTCUTS.len();
        }
    };
}

counters! {
    plain {
        /// Tokens that quick-xml's `Reader` yielded.
        ReaderTokens,
        /// Tokens that the source scanned itself: those that cross the window's end, and start tags
        /// that the lane left.
        StreamedTokens,
        /// Tokens that came as a caller's quick-xml events.
        SuppliedTokens,
    }
    shortcuts {
        /// Tokens that the lane took.
        LaneTokens,
        /// Children admitted by a remembered transition.
        CachedTransitions,
        /// Values accepted by their type's quick test.
        QuickValues,
        /// Start tags whose attributes were all accepted by quick tests.
        QuickAttributes,
        /// Bytes that were checked without events.
        BytesWithoutEvents,
        /// Results of other threads that the sequential pass adopted.
        AdoptedResults,
        /// Violations that came with those.
        AdoptedViolations,
        /// Parts of XPath expressions that a shortcut evaluated.
        XPathShortcuts,
        /// Nodes that were dropped before the end of a document, because no Schematron rule needed them.
        DroppedRuleNodes,
        /// Elements that an assertion's tree took without their being opened.
        UnopenedLeaves,
        /// Lists of expected names, and searches for a misspelling, that a later violation used again.
        CachedDiagnoses,
    }
}

/// The sums over all pipelines whose [`Config`](super::Config) was given it. A pipeline adds its
/// counts when it is dropped.
#[derive(Clone, Debug, Default)]
pub struct Counters(Arc<[AtomicU64; Counter::COUNT]>);

impl Counters {
    /// The sum so far.
    pub fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize].load(Ordering::Relaxed)
    }
}

/// Only clones are equal.
impl PartialEq for Counters {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Counters {}

/// One part's own count, which costs an increment. A clone starts at zero.
#[derive(Debug)]
pub(crate) struct Count {
    count: Cell<u64>,
    counter: Counter,
    sums: Option<Counters>,
}

impl Count {
    pub fn new(counter: Counter, sums: Option<&Counters>) -> Self {
        Self { count: Cell::new(0), counter, sums: sums.cloned() }
    }

    #[inline(always)]
    pub fn add(&self, amount: u64) {
        self.count.set(self.count.get().wrapping_add(amount));
    }

    #[inline]
    pub fn get(&self) -> u64 {
        self.count.get()
    }
}

impl Clone for Count {
    fn clone(&self) -> Self {
        Self::new(self.counter, self.sums.as_ref())
    }
}

impl Drop for Count {
    fn drop(&mut self) {
        if let Some(sums) = &self.sums {
            sums.0[self.counter as usize].fetch_add(self.get(), Ordering::Relaxed);
        }
    }
}

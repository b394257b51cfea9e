//! Decides which blocks are worth a worker's time, from how the last ones turned out.

/// After so many useless blocks in a row, only single ones are tried.
const MOST_MISSES: u32 = 3;
/// How many blocks are left alone before the first such trial, and at most between two.
const SHORTEST_PAUSE: u32 = 8;
const LONGEST_PAUSE: u32 = 256;

pub(super) struct Pacing {
    /// Useless blocks since the last useful one, and those of them whose result the pass took.
    misses: u32,
    letdowns: u32,
    pause: u32,
    left_alone: u32,
}

impl Pacing {
    pub fn new() -> Self {
        Self { misses: 0, letdowns: 0, pause: SHORTEST_PAUSE, left_alone: 0 }
    }

    /// Whether the next block goes to the workers.
    pub fn offers_next(&mut self) -> bool {
        if self.misses < MOST_MISSES {
            return true;
        }
        if self.left_alone < self.pause {
            self.left_alone += 1;
            return false;
        }
        (self.left_alone, self.pause) = (0, LONGEST_PAUSE.min(4 * self.pause));
        true
    }

    /// Whether a result that is not ready is worth waiting for. A worker may spend far longer on
    /// look-alikes in a comment than the pass does on the comment.
    pub fn is_worth_waiting(&self) -> bool {
        self.letdowns < MOST_MISSES
    }

    pub fn note_miss(&mut self, was_taken: bool) {
        self.misses = self.misses.saturating_add(1);
        self.letdowns = self.letdowns.saturating_add(was_taken.into());
    }

    /// Says whether this ends a pause.
    pub fn note_hit(&mut self) -> bool {
        std::mem::replace(self, Self::new()).misses >= MOST_MISSES
    }
}

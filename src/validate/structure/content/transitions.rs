//! Remembers the moves of content models that depend on no more than the state and the child's name.

use crate::pull::{Config, Count, Counter, NameCode, NameId};
use crate::schema::{CounterEffect, NO_STATE, Remaining};
use crate::validate::structure::element::{Flags, OpenElement};

const SLOT_BITS: u32 = 10;
const SLOTS: usize = 1 << SLOT_BITS;
const NO_KEY: u64 = u64::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::validate::structure) enum MoveKind {
    Ordered(CounterEffect),
    /// One more of the particle `state` of an `all` group.
    Unordered,
}

/// What one child does to its parent's place in the content model.
#[derive(Clone, Copy)]
pub(in crate::validate::structure) struct Move {
    pub kind: MoveKind,
    pub state: u32,
    /// Whether the content model cannot end there.
    pub unfinished: Flags,
    /// The counter that it starts, if it does.
    pub remaining: Remaining,
}

impl Move {
    /// Whether it can be made whatever the counters are, and changes none.
    pub fn is_uncounted(&self) -> bool {
        self.kind == MoveKind::Ordered(CounterEffect::Keep)
    }

    /// That of a parent whose children are skipped.
    pub const NONE: Self = Self {
        kind: MoveKind::Ordered(CounterEffect::Keep),
        state: NO_STATE,
        unfinished: Flags::NONE,
        remaining: Remaining { need: 0, allow: 0 },
    };
}

#[derive(Clone, Copy)]
pub(super) struct Transition<'s> {
    key: u64,
    pub parent: Move,
    pub child: OpenElement<'s>,
}

/// A cache of fixed size. A transition lies in the slot of its key, or has been pushed next door.
#[derive(Clone)]
pub(super) struct Transitions<'s> {
    slots: Box<[Transition<'s>; SLOTS]>,
    /// On the plain path it stays empty.
    is_on: bool,
    pub uses: Count,
}

/// Where a transition lies until the next is inserted.
#[derive(Clone, Copy)]
pub(super) struct Slot(u16);

impl<'s> Transitions<'s> {
    pub fn new(child: OpenElement<'s>, config: &Config) -> Self {
        let empty = Transition { key: NO_KEY, parent: Move::NONE, child };
        let slots = vec![empty; SLOTS].try_into().unwrap_or_else(|_| Box::new([empty; SLOTS]));
        Self { slots, is_on: config.fast_lane, uses: config.count(Counter::CachedTransitions) }
    }

    /// Names that the schema does not know differ only by their namespace.
    #[inline(always)]
    fn key(state: u32, name: NameCode) -> (u64, usize) {
        let name = match name.id {
            NameId::UNKNOWN => (name.namespace.0 | 1 << 31).min(u32::MAX - 1),
            NameId(known) => known,
        };
        let key = u64::from(state) << 32 | u64::from(name);
        (key, (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize)
    }

    #[inline(always)]
    pub fn find(&self, state: u32, name: NameCode) -> Option<Slot> {
        let (key, home) = Self::key(state, name);
        [home, home ^ 1].into_iter().find(|&slot| self.slots[slot].key == key).map(|slot| Slot(slot as u16))
    }

    #[inline(always)]
    pub fn get(&self, Slot(slot): Slot) -> &Transition<'s> {
        &self.slots[usize::from(slot) % SLOTS]
    }

    pub fn insert(
        &mut self,
        state: u32,
        name: NameCode,
        parent: Move,
        child: OpenElement<'s>,
    ) -> Option<Slot> {
        let (key, home) = self.is_on.then(|| Self::key(state, name))?;
        if self.slots[home].key != key && self.slots[home].key != NO_KEY {
            self.slots[home ^ 1] = self.slots[home];
        }
        self.slots[home] = Transition { key, parent, child };
        Some(Slot(home as u16))
    }
}

impl OpenElement<'_> {
    /// Makes a move in an ordered model, unless the counter forbids it.
    #[inline(always)]
    pub fn follow(&mut self, to: &Move) -> bool {
        if to.kind != MoveKind::Ordered(CounterEffect::Keep) {
            self.remaining = match to.kind {
                MoveKind::Ordered(CounterEffect::Replace) if self.remaining.need == 0 => to.remaining,
                MoveKind::Ordered(CounterEffect::Decrement) if self.remaining.allow > 0 => {
                    self.remaining.less_one()
                }
                _ => return false,
            };
        }
        self.enter(to);
        true
    }

    /// The part of a move that is not its counter's.
    #[inline(always)]
    pub fn enter(&mut self, to: &Move) {
        self.state = to.state;
        self.flags.clear(Flags::UNFINISHED);
        self.flags.set(to.unfinished);
    }
}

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
    pub parent: Move,
    pub child: OpenElement<'s>,
}

/// A cache of bounded size. A key lies in its own slot, or has been pushed next door. The transitions
/// lie apart from the slots, so that a small document sets up only those that it uses.
#[derive(Clone)]
pub(super) struct Transitions<'s> {
    slots: Box<Slots>,
    transitions: Vec<Transition<'s>>,
    /// On the plain path it stays empty.
    is_on: bool,
    pub uses: Count,
}

#[derive(Clone)]
struct Slots {
    keys: [u64; SLOTS],
    places: [u16; SLOTS],
}

/// Where a transition lies until the next is inserted.
#[derive(Clone, Copy)]
pub(super) struct Slot(u16);

impl<'s> Transitions<'s> {
    pub fn new(config: &Config) -> Self {
        Self {
            slots: Box::new(Slots { keys: [NO_KEY; SLOTS], places: [0; SLOTS] }),
            transitions: Vec::new(),
            is_on: config.fast_lane,
            uses: config.count(Counter::CachedTransitions),
        }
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
        [home, home ^ 1]
            .into_iter()
            .find(|&slot| self.slots.keys[slot] == key)
            .map(|slot| Slot(self.slots.places[slot]))
    }

    #[inline(always)]
    pub fn get(&self, Slot(slot): Slot) -> &Transition<'s> {
        &self.transitions[usize::from(slot)]
    }

    pub fn insert(
        &mut self,
        state: u32,
        name: NameCode,
        parent: Move,
        child: OpenElement<'s>,
    ) -> Option<Slot> {
        let (key, home) = self.is_on.then(|| Self::key(state, name))?;
        let Slots { keys, places } = &mut *self.slots;
        if keys[home] != key && keys[home] != NO_KEY {
            keys.swap(home, home ^ 1);
            places.swap(home, home ^ 1);
        }
        let transition = Transition { parent, child };
        if std::mem::replace(&mut keys[home], key) == NO_KEY {
            places[home] = self.transitions.len() as u16;
            self.transitions.push(transition);
        } else {
            self.transitions[usize::from(places[home])] = transition;
        }
        Some(Slot(places[home]))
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

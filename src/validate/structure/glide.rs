//! Checks plainly valid elements straight from the source's window. It follows only transitions
//! that the general path has made before, and declines at the first doubt; so it never reports, and
//! results are the same without it.

use std::ops::Range;

use super::Structure;
use super::children::{Transition, Transitions};
use super::frame::{Checker, Flags, Frame, Shape};
use super::path::{ChildName, Run};
use crate::pull::chars::part;
use crate::pull::{AttributeOpening, Name, NameId, NameTable};
use crate::schema::NO_STATE;
use crate::validate::Glide;
use crate::xml::{Absorber, Skimmer, XmlSource};

const MOST_REST: u8 = 32;

/// How many glides in a row got nowhere from some states, and how many are left untried for it.
#[derive(Clone, Copy, Default)]
pub(super) struct Setback {
    streak: u8,
    rest: u8,
}

struct Glider<'a, 's, F> {
    transitions: &'a Transitions<'s>,
    frames: &'a mut [Frame<'s>],
    runs: &'a mut Vec<Run>,
    open: usize,
    reach: Glide,
    /// How many children of the element at the floor have ended.
    passed: u64,
    is_wanted: F,
}

#[derive(Default)]
struct Present {
    /// A bit for each attribute of the type that the tag has.
    bits: u64,
    likely: usize,
}

impl<'s> Structure<'s> {
    /// How many elements are open, without one that has just ended.
    #[inline]
    pub fn open_depth(&self) -> usize {
        self.open
    }

    /// Whether a glide is worth trying from here. Each call wears off some of a state's bad record.
    #[inline(always)]
    pub fn should_glide(&mut self, floor: usize) -> bool {
        if !self.can_glide(floor) {
            return false;
        }
        let rest = &mut self.setbacks[usize::from(self.frames[self.open].checker.state as u8)].rest;
        std::mem::replace(rest, rest.saturating_sub(1)) == 0
    }

    #[inline(always)]
    fn can_glide(&self, floor: usize) -> bool {
        let checker = &self.frames[self.open].checker;
        self.open >= floor && checker.passes_blanks() && (checker.state != NO_STATE || checker.is_skipping())
    }

    #[inline(always)]
    pub(super) fn glide<R>(
        &mut self,
        source: &mut XmlSource<R>,
        reach: Glide,
        is_wanted: impl Fn(NameId, usize) -> bool,
    ) -> u64 {
        let Self { model, transitions, frames, runs, open, setbacks, .. } = self;
        let checker = &frames[*open].checker;
        let setback = &mut setbacks[usize::from(checker.state as u8)];
        *setback = Setback { streak: MOST_REST.min(setback.streak + 1), rest: setback.streak };
        if *open < reach.floor || !checker.passes_blanks() {
            return 0;
        }
        if checker.is_skipping() {
            let mut skipper = Skipper {
                skipping: Checker::skipping(model),
                frames,
                open: *open,
                reach,
                passed: 0,
                is_wanted,
            };
            if skipper.run(source, &model.names) {
                *setback = Setback::default();
            }
            *open = skipper.open;
            return skipper.passed;
        }
        let mut glider = Glider { transitions, frames, runs, open: *open, reach, passed: 0, is_wanted };
        if source.glide(&mut glider, &model.names, reach.most) {
            *setback = Setback::default();
        }
        *open = glider.open;
        glider.passed
    }
}

impl<'s, F> Glider<'_, 's, F> {
    /// Moves the innermost open element on by a child.
    #[inline(always)]
    fn follow(&mut self, transition: &Transition<'s>) -> Option<()> {
        let (parent, name) = (self.frames.get_mut(self.open)?, ChildName::of(transition.name()));
        if self.runs.len() == self.runs.capacity() || !parent.checker.follow(transition) {
            return None;
        }
        let has_runs = self.runs.len() > parent.first_run as usize;
        match self.runs.last_mut() {
            Some(last) if last.name == name && has_runs => last.count += 1,
            _ => self.runs.push(Run { name, count: 1 }),
        }
        Some(())
    }
}

impl<'a, 's, F: Fn(NameId, usize) -> bool> Absorber for Glider<'a, 's, F> {
    type Start = &'a Transition<'s>;
    type Attributes = Present;

    #[inline(always)]
    fn start(&self, name: NameId) -> Option<Self::Start> {
        let transition = self.transitions.get(self.frames.get(self.open)?.checker.state, name.0)?;
        let is_wanted = self.open < self.reach.deepest_wanted && (self.is_wanted)(name, self.open + 1);
        (transition.child.shape != Shape::Other && !is_wanted).then_some(transition)
    }

    #[inline(always)]
    fn usual_attributes(
        start: Self::Start,
    ) -> impl Iterator<Item = (AttributeOpening, impl Fn(&str) -> bool)> {
        start
            .child
            .plan
            .attributes
            .iter()
            .map(|usage| (usage.opening, |value: &str| usage.is_plainly_valid(value)))
    }

    #[inline(always)]
    fn having(bits: u64) -> Present {
        Present { bits, likely: 0 }
    }

    #[inline(always)]
    fn attribute(start: Self::Start, earlier: &mut Present, name: NameId, value: &str) -> Option<()> {
        let (index, usage) = start.child.plan.find_attribute(name, earlier.likely)?;
        let bit = 1_u64.wrapping_shl(index as u32);
        let is_new = earlier.bits & bit == 0;
        *earlier = Present { bits: earlier.bits | bit, likely: index + 1 };
        (is_new && usage.is_plainly_valid(value)).then_some(())
    }

    #[inline(always)]
    fn has_enough(start: Self::Start, present: Present) -> bool {
        start.child.plan.required_attributes & !present.bits == 0
    }

    #[inline(always)]
    fn has_children(start: Self::Start) -> bool {
        start.child.shape == Shape::Container
    }

    #[inline(always)]
    fn open(&mut self, start: Self::Start, name: &Name) -> Option<()> {
        self.frames.get(self.open + 1)?;
        self.follow(start)?;
        self.open += 1;
        let frame = &mut self.frames[self.open];
        frame.checker = start.child;
        (frame.name, frame.first_run, frame.prefix) =
            (ChildName::of(start.name()), self.runs.len() as u32, name.short_prefix);
        Some(())
    }

    #[inline(always)]
    fn leaf(&mut self, start: Self::Start, text: &str, range: Range<usize>) -> Option<()> {
        let child = &start.child;
        let is_valid = if child.shape == Shape::Value {
            child.plan.datatype.as_ref()?.surely_valid(part(text, range)?)
        } else {
            child.shape == Shape::FreeText
                || (range.is_empty() && !child.flags.has(Flags::BUSY_AT_END) && child.remaining.need == 0)
        };
        if !is_valid {
            return None;
        }
        self.follow(start)?;
        self.passed += u64::from(self.open == self.reach.floor);
        Some(())
    }

    #[inline(always)]
    fn close(&mut self) -> Option<()> {
        let (frame, outer) = (self.frames.get(self.open)?, self.frames.get(self.open.wrapping_sub(1))?);
        let is_complete = !frame.checker.flags.has(Flags::BUSY_AT_END) && frame.checker.remaining.need == 0;
        if self.open <= self.reach.floor || !is_complete || !outer.checker.passes_blanks() {
            return None;
        }
        self.runs.truncate(frame.first_run as usize);
        self.open -= 1;
        self.passed += u64::from(self.open == self.reach.floor);
        Some(())
    }
}

/// Passes over what lies inside a skipped element.
struct Skipper<'a, 's, F> {
    skipping: Checker<'s>,
    frames: &'a mut [Frame<'s>],
    open: usize,
    reach: Glide,
    passed: u64,
    is_wanted: F,
}

impl<F: Fn(NameId, usize) -> bool> Skipper<'_, '_, F> {
    #[inline(never)]
    fn run<R>(&mut self, source: &mut XmlSource<R>, names: &NameTable) -> bool {
        source.skim(self, names, self.reach.most)
    }
}

impl<F: Fn(NameId, usize) -> bool> Skimmer for Skipper<'_, '_, F> {
    #[inline(always)]
    fn start(&mut self, id: NameId, name: &Name, is_empty: bool) -> Option<()> {
        let [parent, frame] = self.frames.get_mut(self.open..self.open + 2)? else { return None };
        if self.open < self.reach.deepest_wanted && (self.is_wanted)(id, self.open + 1) {
            return None;
        }
        if is_empty {
            self.passed += u64::from(self.open == self.reach.floor);
        } else {
            // Children of a skipped element are not counted, so no runs lie between the two.
            *frame = Frame {
                checker: self.skipping,
                name: ChildName::of(id),
                prefix: name.short_prefix,
                ..*parent
            };
            self.open += 1;
        }
        Some(())
    }

    #[inline(always)]
    fn end(&mut self) -> Option<()> {
        let outer = self.frames.get(self.open.wrapping_sub(1))?;
        if self.open <= self.reach.floor || !outer.checker.is_skipping() {
            return None;
        }
        self.open -= 1;
        self.passed += u64::from(self.open == self.reach.floor);
        Some(())
    }
}

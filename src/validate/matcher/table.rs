//! The recorded steps, in a table of bounded size.
//!
//! A *state* is a place where some bytes are expected: between two children of an open element, or
//! part of the way through a tag. It is known by its first *step*. A step is a few exact bytes, what
//! to do after them, and the next state.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashMap;

use crate::validate::json::TagForm;
use crate::validate::structure::{Admission, Assignment, Content, Opening, ValueRule};
use crate::value::{Datatype, QuickTest};
use crate::xml::{Baseline, Surroundings, Tag, Vectors};

/// A state with more steps than this finds all but the first by a hash.
const LONGEST_CHAIN: usize = 4;
/// Roughly what an entry in one of the maps takes.
const ENTRY_WEIGHT: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StepId(u32);

impl StepId {
    pub const NONE: Self = Self(u32::MAX);
    /// The last alternative of every chain, which matches any input.
    const UNKNOWN: Self = Self(0);
    /// From here on, the alternative of a state's first step numbers the [`Buckets`] of the others.
    const HASHED: u32 = 1 << 31;

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ElementId(u32);

/// Bytes of markup up to and with the first `>` or quotation mark, but no more than 32. So at most
/// one literal of a state matches.
#[derive(Clone, Copy)]
pub(super) struct Literal {
    bytes: [u8; 32],
    /// A bit for each of those that count.
    mask: u32,
    length: u8,
}

impl Literal {
    /// No input holds a NUL.
    const NEVER: Self = Self { bytes: [0; 32], mask: 1, length: 1 };
    const EMPTY: Self = Self { mask: 0, length: 0, ..Self::NEVER };

    /// The literal with which `markup` starts.
    pub fn at_start_of(markup: &[u8]) -> Self {
        let (mut bytes, most) = ([0; 32], markup.len().min(32));
        bytes[..most].copy_from_slice(&markup[..most]);
        let length = Self::length_in(Baseline, &bytes).min(most) as u8;
        Self { bytes, mask: ((1_u64 << length) - 1) as u32, length }
    }

    /// The length of the literal with which `input` starts.
    #[inline(always)]
    pub fn length_in(vectors: impl Vectors, input: &[u8; 32]) -> usize {
        (vectors.run_without(input, *b">\"'") + 1).min(32)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length.into()
    }

    fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len()]
    }

    #[inline(always)]
    pub fn matches(&self, vectors: impl Vectors, input: &[u8; 32]) -> bool {
        vectors.start_alike(input, &self.bytes, self.mask)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Step<'s> {
    pub literal: Literal,
    pub action: Action<'s>,
    /// After an action that ends an element, or opens one: the state in the parent after it.
    pub next: StepId,
    /// The step to try if the literal does not match.
    pub alternative: StepId,
}

/// What comes after a literal. Only the last four change anything, so a tag or a leaf that turns
/// out otherwise than recorded is left whole to the plain path.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Action<'s> {
    /// No step of the state matches.
    Unknown,
    /// The plain path has not yet accepted the whole element.
    Unproven,
    /// The tag goes on.
    Continue,
    /// A hole: any text, comments and CDATA sections, up to the next tag.
    Text,
    /// A hole: an attribute's value and its closing quotation mark.
    Attribute { quote: u8, test: QuickTest<'s>, rule: ValueRule<'s> },
    /// A start tag has ended, and a hole and the end tag follow. If children come instead, they
    /// begin in the state `inner`.
    Leaf {
        end_tag: Literal,
        child: Child,
        test: QuickTest<'s>,
        inner: StepId,
        /// The child is simple, and its end tag is the whole literal.
        is_simple: bool,
    },
    /// An empty-element tag has ended.
    Empty { child: Child },
    /// A start tag has ended, and children follow from the state `inner`.
    Open { child: Child, inner: StepId },
    /// The end tag of the innermost open element has ended.
    Close,
}

/// What is needed of every element that is replayed.
#[derive(Clone, Copy)]
pub(super) struct Child {
    pub admission: Admission,
    pub element: ElementId,
    /// A later stage may want it at any depth.
    pub is_marked: bool,
    /// The steps of its start tag are shared with tags that have other rules for their values.
    pub has_unchecked_holes: bool,
    /// It is neither of those, and uncounted.
    pub is_simple: bool,
    /// It is neither, and declares no namespace, so only its children can need it to be opened.
    pub can_stay_unopened: bool,
    /// Its end tag is longer than a literal.
    pub has_long_end: bool,
}

/// What is needed only of elements that are opened, or whose value is not plain.
pub(super) struct RecordedElement<'s> {
    /// The white space before the tag, in bytes.
    pub indent: usize,
    pub tag: Tag,
    pub opening: Opening<'s>,
    pub rule: ValueRule<'s>,
    /// See [`Opening::leaf_type`].
    pub leaf_type: Option<&'s Datatype>,
    /// If it was recorded in a job that writes JSON.
    pub json: Option<Box<TagForm<'s>>>,
    /// For each attribute whose value is a hole.
    pub attribute_rules: Box<[Option<ValueRule<'s>>]>,
    /// `</name>`
    pub end_tag: Box<[u8]>,
}

/// A state between two children.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StateKey {
    pub surroundings: Surroundings,
    pub content: Content,
}

/// Tags with the same key leave the same [`RecordedElement`].
#[derive(PartialEq, Eq, Hash)]
pub(super) struct ElementKey {
    /// The indented tag without its holes.
    pub markup: Vec<u8>,
    pub namespaces: u32,
    pub assignment: Assignment,
}

/// The steps of a state that has many, but for its first. Each bucket begins a chain of alternatives.
struct Buckets {
    /// Their number is a power of two.
    chains: Box<[StepId]>,
    steps: usize,
}

pub(super) struct Table<'s> {
    steps: Vec<Step<'s>>,
    elements: Vec<RecordedElement<'s>>,
    states: HashMap<StateKey, StepId>,
    element_ids: HashMap<ElementKey, ElementId>,
    buckets: Vec<Buckets>,
    seeds: [u128; 2],
    /// Roughly, in bytes.
    weight: usize,
}

impl<'s> Table<'s> {
    pub fn new() -> Self {
        let random = RandomState::new();
        Self {
            steps: vec![Step { action: Action::Unknown, ..Step::unproven(Literal::EMPTY) }],
            elements: Vec::new(),
            states: HashMap::new(),
            element_ids: HashMap::new(),
            buckets: Vec::new(),
            seeds: [0, 1].map(|half| {
                u128::from(random.hash_one((half, 0))) << 64 | u128::from(random.hash_one((half, 1)))
            }),
            weight: 0,
        }
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    #[inline(always)]
    pub fn steps(&self) -> &[Step<'s>] {
        &self.steps
    }

    pub fn step_mut(&mut self, id: StepId) -> &mut Step<'s> {
        &mut self.steps[id.index()]
    }

    #[inline(always)]
    pub fn element(&self, id: ElementId) -> &RecordedElement<'s> {
        &self.elements[id.0 as usize]
    }

    #[inline]
    pub fn state(&self, place: &StateKey) -> Option<StepId> {
        self.states.get(place).copied()
    }

    /// The step that matches `input` in a state with many, whose first has this `alternative`.
    #[inline(always)]
    pub fn find_hashed(
        &self,
        vectors: impl Vectors,
        alternative: StepId,
        input: &[u8; 32],
    ) -> Option<&Step<'s>> {
        // Otherwise the compiler loads the words for the hash at every step of every state.
        let input = std::hint::black_box(input);
        let mut step = self.steps.get(self.hashed(vectors, alternative, input)?.index())?;
        while !step.literal.matches(vectors, input) {
            step = self.steps.get(step.alternative.index())?;
        }
        Some(step)
    }

    /// What to try after the first step of a state with many, whose `alternative` is no step.
    #[inline(always)]
    fn hashed(&self, vectors: impl Vectors, alternative: StepId, input: &[u8; 32]) -> Option<StepId> {
        let chains = &self.buckets.get(alternative.0.wrapping_sub(StepId::HASHED) as usize)?.chains;
        chains
            .get(self.hash(input, Literal::length_in(vectors, input)) & chains.len().wrapping_sub(1))
            .copied()
    }

    /// That of the first `length` bytes.
    #[inline(always)]
    fn hash(&self, bytes: &[u8; 32], length: usize) -> usize {
        const MASKS: [[u8; 32]; 2] = [[0xFF; 32], [0; 32]];
        let mask = &MASKS.as_flattened()[32 - length.min(32)..][..32];
        let fold = |half: usize| {
            let word = |bytes: &[u8]| u128::from_le_bytes(bytes.as_chunks().0[half]);
            let mixed = word(bytes) & word(mask) ^ self.seeds[half];
            let product = u128::from(mixed as u64) * (mixed >> 64);
            (product ^ product >> 64) as usize
        };
        fold(0) ^ fold(1)
    }

    /// The state at `place`, which is made if it is new.
    pub fn intern_state(&mut self, place: StateKey) -> StepId {
        if let Some(state) = self.state(&place) {
            return state;
        }
        let mut state = self.add_state();
        if place.content.takes_text {
            state = self.push(Step {
                literal: Literal::EMPTY,
                action: Action::Text,
                next: state,
                alternative: StepId::UNKNOWN,
            });
        }
        self.weight += ENTRY_WEIGHT;
        self.states.insert(place, state);
        state
    }

    /// The state in which a tag is expected at `place`, after any text.
    pub fn intern_tag_state(&mut self, place: StateKey) -> StepId {
        let state = self.intern_state(place);
        if place.content.takes_text { self.steps[state.index()].next } else { state }
    }

    /// A state with no steps yet.
    pub fn add_state(&mut self) -> StepId {
        self.push(Step::unproven(Literal::NEVER))
    }

    pub fn intern_element(
        &mut self,
        key: ElementKey,
        make: impl FnOnce() -> Option<RecordedElement<'s>>,
    ) -> Option<ElementId> {
        if let Some(&id) = self.element_ids.get(&key) {
            return Some(id);
        }
        let (element, id) = (make()?, ElementId(self.elements.len() as u32));
        self.weight += size_of::<(RecordedElement<'_>, ElementKey)>() + ENTRY_WEIGHT;
        self.weight += key.markup.len()
            + element.end_tag.len()
            + element.tag.weight()
            + element.opening.weight()
            + element.json.as_deref().map_or(0, TagForm::weight)
            + size_of_val(&*element.attribute_rules);
        self.elements.push(element);
        self.element_ids.insert(key, id);
        Some(id)
    }

    /// The step of `state` with this literal. A new one is [unproven](Action::Unproven).
    pub fn intern_step(&mut self, state: StepId, literal: Literal) -> StepId {
        if self.steps[state.index()].literal.as_bytes() == Literal::NEVER.as_bytes() {
            self.steps[state.index()].literal = literal;
            return state;
        }
        let second = self.steps[state.index()].alternative;
        let first_of_chain = self.hashed(Baseline, second, &literal.bytes).unwrap_or(second);
        let is_wanted = |id: &StepId| self.steps[id.index()].literal.as_bytes() == literal.as_bytes();
        if let Some(known) = [state].into_iter().chain(self.chain(first_of_chain)).find(is_wanted) {
            return known;
        }
        let id = self.push(Step::unproven(literal));
        if second.0 >= StepId::HASHED {
            self.add_hashed((second.0 - StepId::HASHED) as usize, id);
        } else if let Some(last) =
            self.chain(state).last().filter(|_| self.chain(state).count() < LONGEST_CHAIN)
        {
            self.steps[last.index()].alternative = id;
        } else {
            let (number, others): (_, Vec<_>) =
                (self.buckets.len(), self.chain(second).chain([id]).collect());
            self.buckets.push(Buckets { chains: Box::new([StepId::UNKNOWN; 8 * LONGEST_CHAIN]), steps: 0 });
            self.steps[state.index()].alternative = StepId(StepId::HASHED + number as u32);
            others.into_iter().for_each(|step| self.add_hashed(number, step));
        }
        id
    }

    /// A step and its alternatives.
    fn chain(&self, first: StepId) -> impl Iterator<Item = StepId> {
        let is_step = |id: &StepId| *id != StepId::UNKNOWN && id.0 < StepId::HASHED;
        std::iter::successors(Some(first).filter(is_step), move |id| {
            Some(self.steps[id.index()].alternative).filter(is_step)
        })
    }

    /// Keeps at least four buckets for each step, since a chain costs a mispredicted branch.
    fn add_hashed(&mut self, number: usize, step: StepId) {
        let mut to_insert = vec![step];
        let Buckets { chains, steps } = &self.buckets[number];
        if 4 * steps >= chains.len() {
            to_insert.extend(chains.iter().flat_map(|&first| self.chain(first)));
            self.buckets[number].chains = vec![StepId::UNKNOWN; 2 * chains.len()].into();
        }
        for step in to_insert {
            let literal = &self.steps[step.index()].literal;
            let hash = self.hash(&literal.bytes, literal.len());
            let chains = &mut self.buckets[number].chains;
            self.steps[step.index()].alternative =
                std::mem::replace(&mut chains[hash & (chains.len() - 1)], step);
        }
        self.buckets[number].steps += 1;
        self.weight += 8 * size_of::<StepId>();
    }

    fn push(&mut self, step: Step<'s>) -> StepId {
        self.weight += size_of::<Step<'_>>();
        self.steps.push(step);
        StepId(self.steps.len() as u32 - 1)
    }
}

impl Step<'_> {
    fn unproven(literal: Literal) -> Self {
        Self { literal, action: Action::Unproven, next: StepId::NONE, alternative: StepId::UNKNOWN }
    }
}

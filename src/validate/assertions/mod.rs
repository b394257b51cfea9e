//! Checks `xs:assert` (Structures §3.13.4.1).
//!
//! An element with assertions opens *collectors*: one for the tests themselves and one for each
//! fold. Each builds a small tree of its own, steered by its projection. A *cursor* stands for one
//! open element in one tree; an element that no projection cares about has none, and costs nothing.

mod collect;
mod decide;
mod threads;

pub(crate) use self::threads::Contribution;
use self::threads::Fork;
use super::{Assessed, Structure};
use crate::error::{Error, Limit};
use crate::pull::{Event, PullFilter};
use crate::schema::{AssertionId, Model, Plan, TypeId};
use crate::xpath::{Accumulator, Fold, Mark, NodeId, Projection, State, Tree, Workspace};

pub(crate) struct AssertionFilter<'s, P> {
    upstream: P,
    is_used: bool,
    assertions: Assertions<'s>,
    failure: Option<Error>,
}

/// All that the filter remembers.
#[derive(Clone)]
pub(crate) struct Assertions<'s> {
    model: &'s Model,
    /// Those of the innermost elements come last.
    cursors: Vec<Cursor<'s>>,
    /// The depth of the last cursor, or [`NO_DEPTH`].
    depth: usize,
    /// How many cursors keep text.
    text_cursors: usize,
    /// Those of the innermost elements come last, each element's folds after its tests.
    collectors: Vec<Collector<'s>>,
    /// By collector. Spare ones follow, to be reused.
    trees: Vec<Tree<'s>>,
    /// By collector that has a fold, in order.
    accumulators: Vec<Accumulator>,
    /// The bytes in all trees, and the most that they may be.
    kept: usize,
    budget: usize,
    streams: bool,
    workspace: Workspace,
    fork: Fork,
}

/// Neither the depth of an element nor that of its parent.
const NO_DEPTH: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Collector<'s> {
    projection: &'s Projection,
    duty: Duty<'s>,
    /// Its own accumulator, or the first of its folds'.
    accumulator: usize,
}

#[derive(Clone, Copy)]
enum Duty<'s> {
    Test(TypeId, &'s Plan),
    Fold(AssertionId, &'s Fold),
}

#[derive(Clone, Copy)]
struct Cursor<'s> {
    depth: usize,
    collector: usize,
    state: &'s State,
    /// The tree before the element began.
    mark: Mark,
    keeps: Keeps,
    /// The last thing seen in the element was text.
    is_in_text: bool,
}

/// What is kept of an element's own characters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keeps {
    Nothing,
    /// Its simple content, which the validator holds until the end.
    Value,
    /// Text nodes, as they come.
    Text,
}

impl Cursor<'_> {
    fn node(&self) -> NodeId {
        self.mark.nodes
    }
}

impl<'s, P: Assessed<'s>> AssertionFilter<'s, P> {
    pub fn new(upstream: P) -> Self {
        let config = upstream.config();
        let assertions = Assertions {
            model: upstream.structure().model(),
            cursors: Vec::new(),
            depth: NO_DEPTH,
            text_cursors: 0,
            collectors: Vec::new(),
            trees: Vec::new(),
            accumulators: Vec::new(),
            kept: 0,
            budget: config.limits().size(Limit::Memory),
            streams: config.streams_assertions,
            workspace: Workspace::default(),
            fork: Fork::default(),
        };
        Self::resume(upstream, assertions)
    }

    /// A filter that goes on from `assertions`.
    pub fn resume(upstream: P, assertions: Assertions<'s>) -> Self {
        Self { upstream, is_used: !assertions.model.assertions.is_empty(), assertions, failure: None }
    }

    pub fn assertions(&self) -> &Assertions<'s> {
        &self.assertions
    }

    pub fn assertions_mut(&mut self) -> &mut Assertions<'s> {
        &mut self.assertions
    }

    /// Whether `event` can matter to an assertion.
    #[inline(always)]
    fn is_concerned(&self, event: Event) -> bool {
        let (assertions, structure) = (&self.assertions, self.upstream.structure());
        self.failure.is_some()
            || match event {
                Event::StartElement => assertions.depth == structure.depth() - 1 || structure.is_marked(),
                Event::EndElement => assertions.depth == structure.depth(),
                Event::Text => assertions.text_cursors > 0,
                _ => false,
            }
    }

    #[inline(never)]
    fn observe(&mut self, event: Event) -> Result<(), Error> {
        if let Some(failure) = &self.failure {
            return Err(failure.repeat());
        }
        let result = match event {
            Event::StartElement => self.assertions.start(&mut self.upstream),
            Event::EndElement => self.assertions.end(&mut self.upstream),
            _ => self.assertions.text(&self.upstream),
        };
        result.map_err(|error| self.failure.insert(error.at(self.upstream.element_location())).repeat())
    }
}

impl<'s, P: Assessed<'s>> PullFilter for AssertionFilter<'s, P> {
    type Upstream = P;

    #[inline]
    fn upstream(&self) -> &P {
        &self.upstream
    }

    #[inline]
    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        let event = self.upstream.next()?;
        if self.is_used && self.is_concerned(event) {
            self.observe(event)?;
        }
        Ok(event)
    }
}

impl<'s, P: Assessed<'s>> Assessed<'s> for AssertionFilter<'s, P> {
    #[inline]
    fn structure(&self) -> &Structure<'s> {
        self.upstream.structure()
    }

    #[inline]
    fn structure_mut(&mut self) -> &mut Structure<'s> {
        self.upstream.structure_mut()
    }
}

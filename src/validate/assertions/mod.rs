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
use super::{Assessed, Glide, Glides, Structure};
use crate::error::{Error, Limit};
use crate::pull::{Event, NameId, PullFilter};
use crate::schema::{AssertionId, Model, Plan, TypeId};
use crate::xpath::{Accumulator, Fold, Mark, NodeId, Projection, State, Tree, Workspace};

pub(crate) struct AssertionFilter<'s, P> {
    upstream: P,
    activity: Activity,
    assertions: Assertions<'s>,
}

enum Activity {
    /// The schema has no assertions.
    Idle,
    Checking,
    Failed(Error),
}

/// All that the filter remembers.
#[derive(Clone)]
pub(crate) struct Assertions<'s> {
    model: &'s Model,
    /// Those of the innermost elements come last.
    cursors: Vec<Cursor<'s>>,
    /// Those of the innermost elements come last, each element's folds after its tests.
    collectors: Vec<Collector<'s>>,
    /// By collector. Spare ones follow, to be reused.
    plots: Vec<Plot<'s>>,
    /// By collector that has a fold, in order.
    accumulators: Vec<Accumulator>,
    /// The bytes granted to all trees, and the most that they may be.
    granted: usize,
    budget: usize,
    streams: bool,
    workspace: Workspace,
    fork: Fork,
}

/// A tree, and the part of the budget that it has been given.
#[derive(Clone, Default)]
struct Plot<'s> {
    tree: Tree<'s>,
    granted: usize,
}

#[derive(Clone, Copy)]
struct Collector<'s> {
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
    projection: &'s Projection,
    state: &'s State,
    /// The [bits](State::bit) of the children that this cursor, or an earlier one for the same
    /// element, has to know of.
    wanted: u64,
    /// Whether this cursor or such an earlier one keeps characters.
    wants_text: bool,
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
    /// Its simple content.
    Value,
    /// Text nodes, as they come.
    Text,
}

impl Cursor<'_> {
    #[inline]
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
            collectors: Vec::new(),
            plots: Vec::new(),
            accumulators: Vec::new(),
            granted: 0,
            budget: config.limits().size(Limit::Memory),
            streams: config.streams_assertions,
            workspace: Workspace::default(),
            fork: Fork::default(),
        };
        Self::resume(upstream, assertions)
    }

    /// A filter that goes on from `assertions`.
    pub fn resume(upstream: P, assertions: Assertions<'s>) -> Self {
        let activity =
            if assertions.model.assertions.is_empty() { Activity::Idle } else { Activity::Checking };
        Self { upstream, activity, assertions }
    }

    pub fn assertions(&self) -> &Assertions<'s> {
        &self.assertions
    }

    pub fn assertions_mut(&mut self) -> &mut Assertions<'s> {
        &mut self.assertions
    }

    /// Passes `event` on to the collectors, unless a first look shows that none cares.
    #[inline(always)]
    fn observe(&mut self, event: Event) -> Result<(), Error> {
        let (assertions, structure) = (&mut self.assertions, self.upstream.structure());
        let (last, depth) = (assertions.cursors.last(), structure.depth());
        let is_wanted =
            |last: &Cursor| last.depth + 1 == depth && last.wanted & State::bit(structure.name_id()) != 0;
        match event {
            Event::StartElement if last.is_some_and(is_wanted) || structure.is_marked() => {
                assertions.start(&mut self.upstream)
            }
            Event::EndElement if last.is_some_and(|last| last.depth == depth) => {
                assertions.end(&mut self.upstream)
            }
            Event::Text if last.is_some_and(|last| last.wants_text && last.depth == depth) => {
                assertions.text(&self.upstream)
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn fail(&mut self, error: Error) -> Error {
        let error = error.at(self.upstream.element_location());
        self.activity = Activity::Failed(error.repeat());
        error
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
        if !matches!(self.activity, Activity::Idle) {
            if let Activity::Failed(error) = &self.activity {
                return Err(error.repeat());
            }
            self.observe(event).map_err(|error| self.fail(error))?;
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

impl<P: Glides> Glides for AssertionFilter<'_, P> {
    #[inline(always)]
    fn glide(&mut self, reach: Glide, is_wanted: impl Fn(NameId, usize) -> bool) -> u64 {
        let (watched, wanted) = match self.assertions.cursors.last() {
            _ if matches!(self.activity, Activity::Failed(_)) => return 0,
            Some(last) => (last.depth, if last.wants_text { u64::MAX } else { last.wanted }),
            None => (0, 0),
        };
        let floor = reach.floor.max(watched);
        let passed = self.upstream.glide(
            Glide { floor, deepest_wanted: reach.deepest_wanted.max(watched + 1), ..reach },
            |name, depth| (depth == watched + 1 && wanted & State::bit(name) != 0) || is_wanted(name, depth),
        );
        if floor == reach.floor { passed } else { 0 }
    }
}

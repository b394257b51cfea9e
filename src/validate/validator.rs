//! The filter that runs the stages: it pulls an event, shows it to each, and keeps what they find.

use std::fmt;

use super::doctype::DtdRole;
use super::matcher::Matcher;
use super::sink::Sink;
use super::stack::LaterStages;
use super::stage::{Current, Part};
use super::{Stage, Structure};
use crate::error::{Error, Violation};
use crate::pull::{Attributes, Event, Name, NamePool, PullFilter, PullProvider, SchemaType, TypedValue};
use crate::schema::Schema;

/// A filter that validates the events passing through it. They come out with their schema types,
/// typed values and defaults; violations wait in [`take_violation`](PullProvider::take_violation).
///
/// When only the violations matter, [`Schema::validate`] is simpler and faster.
///
/// ```
/// use xcheck_stream::{Event, PullProvider, Schema, TypedValue, Validator, XmlSource};
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="int"/></schema>"#,
/// )?;
/// let mut events = Validator::new(&schema, XmlSource::new("<n> 007 </n>".as_bytes()));
/// while events.next()? != Event::EndElement {}
/// assert_eq!(events.typed_value(), Some(TypedValue::Integer(7)));
/// assert!(events.take_violation().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Validator<'s, P> {
    pub(super) upstream: P,
    pub(super) stages: Stages<'s>,
    /// Made when a job first asks to pass over events.
    pub(super) matcher: Option<Box<Matcher<'s>>>,
    pub(super) dtd: DtdRole<'s>,
}

/// All stages, and what they have found.
pub(super) struct Stages<'s> {
    pub structure: Structure<'s>,
    pub later: LaterStages<'s>,
    pub sink: Sink,
    failure: Option<Error>,
    /// The next event cannot simply be pulled: there is a failure, a default or a deferred violation.
    is_interrupted: bool,
}

impl<'s, P: PullProvider> Validator<'s, P> {
    /// Validates what `upstream` gives from its next event on, under its configuration.
    pub fn new(schema: &'s Schema, upstream: P) -> Self {
        Self::start(schema, upstream, true)
    }

    /// A validator for jobs that want no more than violations. It holds no values for the caller,
    /// and drops white space between elements.
    pub(crate) fn for_verdict(schema: &'s Schema, upstream: P) -> Self {
        Self::start(schema, upstream, false)
    }

    fn start(schema: &'s Schema, mut upstream: P, is_for_caller: bool) -> Self {
        let (model, dtd) = (&*schema.0, DtdRole::of(schema, &mut upstream));
        upstream.use_names(&NamePool(model.names.clone()));
        let config = upstream.config();
        let stages =
            Stages::new(Structure::new(model, config, is_for_caller), LaterStages::new(model, config));
        Self { upstream, stages, matcher: None, dtd }
    }

    #[inline]
    pub(crate) fn structure(&self) -> &Structure<'s> {
        &self.stages.structure
    }

    /// The error that was met while deferred violations were taken, which the next pull would give.
    pub(crate) fn failure(&self) -> Result<(), Error> {
        self.stages.failure.as_ref().map_or(Ok(()), |failure| Err(failure.repeat()))
    }

    /// How many violations there have been.
    #[inline]
    pub(crate) fn reported(&self) -> u64 {
        self.stages.sink.reported()
    }

    /// Forgets the [record's key](Self::record_key) and looks out for the next.
    #[inline]
    pub(crate) fn watch_keys(&mut self) {
        self.stages.later.identity.watch_keys();
    }

    /// Since [`watch_keys`](Self::watch_keys), the first key or ID of the outermost element that
    /// has one, unless values are masked.
    pub(crate) fn record_key(&self) -> Option<String> {
        self.stages.later.identity.record_key()
    }
}

impl<'s> Stages<'s> {
    pub fn new(structure: Structure<'s>, later: LaterStages<'s>) -> Self {
        Self { structure, later, sink: Sink::default(), failure: None, is_interrupted: false }
    }

    #[inline(always)]
    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    #[inline(always)]
    fn pull(&mut self, source: &mut impl PullProvider) -> Result<Event, Error> {
        let event = self.read(source)?;
        self.show(event, source)
    }

    #[inline(always)]
    pub fn read(&self, source: &mut impl PullProvider) -> Result<Event, Error> {
        let text = Part::Text { depth: self.structure.open_depth() };
        let drops_blank = self.structure.drops_blank() && self.later.does_without(text);
        if drops_blank { source.next_non_blank() } else { source.next() }
    }

    /// Shows all stages the event that has just been read.
    #[inline(always)]
    pub fn show(&mut self, event: Event, source: &impl PullProvider) -> Result<Event, Error> {
        let first = &mut Current { source, before: &(), sink: &mut self.sink };
        match event {
            Event::StartElement => {
                self.structure.start(first)?;
                self.show_start(source)?;
            }
            Event::EndElement => return self.end(source),
            Event::Text => {
                self.structure.text(first)?;
                self.show_text(source)?;
            }
            _ => self.other(source)?,
        }
        Ok(event)
    }

    /// The source is at an end tag. An empty element's default comes first, as text.
    #[inline(always)]
    pub fn end(&mut self, source: &impl PullProvider) -> Result<Event, Error> {
        self.structure.end(&mut Current { source, before: &(), sink: &mut self.sink })?;
        if self.structure.default_text().is_some() {
            self.is_interrupted = true;
            return self.show_text(source).map(|()| Event::Text);
        }
        self.show_end(source).map(|()| Event::EndElement)
    }

    #[cold]
    pub fn other(&mut self, source: &impl PullProvider) -> Result<(), Error> {
        self.structure.other(&mut Current { source, before: &(), sink: &mut self.sink })?;
        self.later.other(&mut Current { source, before: &self.structure, sink: &mut self.sink })?;
        self.is_interrupted |= self.sink.has_deferred();
        Ok(())
    }

    /// Shows the later stages a start that the structure stage has dealt with.
    #[inline(always)]
    pub fn show_start(&mut self, source: &impl PullProvider) -> Result<(), Error> {
        let Self { structure, later, sink, .. } = self;
        let is_marked = structure.has_rules() | structure.has_references();
        let part = Part::Start { depth: structure.depth(), name: structure.name_id(), is_marked };
        later.start(part, &mut Current { source, before: structure, sink })?;
        if sink.take_value_request() {
            structure.hold_value();
        }
        Ok(())
    }

    #[inline(always)]
    pub fn show_text(&mut self, source: &impl PullProvider) -> Result<(), Error> {
        let Self { structure, later, sink, .. } = self;
        later.text(Part::Text { depth: structure.depth() }, &mut Current { source, before: structure, sink })
    }

    #[inline(always)]
    pub fn show_end(&mut self, source: &impl PullProvider) -> Result<(), Error> {
        let Self { structure, later, sink, .. } = self;
        let part = Part::End { depth: structure.depth(), is_marked: structure.has_references() };
        later.end(part, &mut Current { source, before: structure, sink })?;
        self.is_interrupted |= sink.has_deferred();
        Ok(())
    }

    #[cold]
    fn pull_after_interruption(&mut self, source: &mut impl PullProvider) -> Result<Event, Error> {
        self.end_interruption()?;
        if self.structure.default_text().is_some() { self.end(source) } else { self.pull(source) }
    }

    #[cold]
    pub fn end_interruption(&mut self) -> Result<(), Error> {
        // Those that the caller has not taken are queued, so that later violations stay behind them.
        while self.queue_deferred() {}
        if let Some(failure) = &self.failure {
            return Err(failure.repeat());
        }
        self.is_interrupted = false;
        Ok(())
    }

    /// Moves one deferred violation to the sink, if any is left.
    #[cold]
    fn queue_deferred(&mut self) -> bool {
        if !self.sink.has_deferred() {
            return false;
        }
        match self.later.next_deferred(&self.structure) {
            Ok(Some(violation)) => self.sink.report(violation),
            Ok(None) => self.sink.end_deferral(),
            Err(error) => drop(self.fail(error)),
        }
        self.sink.has_deferred()
    }

    /// Takes back a failure. What else may be pending is looked at again.
    #[cold]
    pub fn recover(&mut self) {
        self.failure = None;
    }

    /// Ends the stream: every later pull gives this error again.
    #[cold]
    pub fn fail(&mut self, error: Error) -> Error {
        self.sink.end_deferral();
        (self.failure, self.is_interrupted) = (Some(error.repeat()), true);
        error
    }
}

impl<P: PullProvider> PullFilter for Validator<'_, P> {
    type Upstream = P;

    #[inline(always)]
    fn upstream(&self) -> &P {
        &self.upstream
    }

    #[inline(always)]
    fn upstream_mut(&mut self) -> &mut P {
        &mut self.upstream
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        let result = if !matches!(self.dtd, DtdRole::None) {
            self.pull_under_dtd()
        } else if self.stages.is_interrupted {
            self.stages.pull_after_interruption(&mut self.upstream)
        } else {
            self.stages.pull(&mut self.upstream)
        };
        result.map_err(|error| {
            let error = self.place_error(error);
            self.stages.fail(error)
        })
    }

    #[inline(always)]
    fn filter_take_violation(&mut self) -> Option<Violation> {
        let stages = &mut self.stages;
        let violation = match self.upstream.take_violation().or_else(|| stages.sink.take()) {
            None if stages.is_interrupted && stages.queue_deferred() => stages.sink.take(),
            violation => violation,
        }?;
        let needs_placing = violation.location.file != 0 || !matches!(self.dtd, DtdRole::None);
        Some(if needs_placing { self.place_violation(violation) } else { violation })
    }

    #[inline]
    fn filter_current(&self) -> Event {
        if self.structure().default_text().is_some() { Event::Text } else { self.upstream.current() }
    }

    #[inline(always)]
    fn filter_name(&self) -> Option<&Name> {
        self.upstream.name().filter(|_| self.structure().default_text().is_none())
    }

    #[inline(always)]
    fn filter_text(&self) -> Option<&str> {
        self.structure().default_text().or_else(|| self.upstream.text())
    }

    #[inline(always)]
    fn filter_attributes(&self) -> Attributes<'_> {
        let written = self.upstream.attributes();
        if self.upstream.current() == Event::StartElement {
            self.structure().with_defaults(written)
        } else {
            written
        }
    }

    fn filter_schema_type(&self) -> Option<SchemaType<'_>> {
        self.element_type()
    }

    fn filter_typed_value(&self) -> Option<TypedValue> {
        self.element_value()
    }

    fn filter_attribute_type(&self, index: usize) -> Option<SchemaType<'_>> {
        self.type_of_attribute(index)
    }

    fn filter_attribute_typed_value(&self, index: usize) -> Option<TypedValue> {
        self.value_of_attribute(index)
    }
}

impl<P> fmt::Debug for Validator<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator").finish_non_exhaustive()
    }
}

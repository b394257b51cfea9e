//! Follows a validator's events, and says where each record begins and ends, which violations are
//! its own, and whether it is good.
//!
//! A record is good only if it was checked. After a violation in the envelope the validator goes on
//! by guessing, so a record below may meet no declaration, or the wrong one, and pass. Such a record
//! is *unchecked* and bad, unless it met the only declaration of its name in the whole schema.

use std::io::Read;

use hashbrown::HashMap;

use super::names::RecordNames;
use crate::error::{Error, Location, Severity, Violation, shorten};
use crate::feed::report::Totals;
use crate::pull::{Attributes, Event, Mode, Name, NameId, PullFilter, PullProvider};
use crate::schema::Model;
use crate::validate::{Assessment, PassedRecords, Selector, Structure, Validator};
use crate::xml::XmlSource;

/// How many of a record's violations wait for its key.
const MOST_WAITING: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::feed) struct OpenRecord {
    /// 1 for a whole document, which begins with its prolog and is open to its very end.
    pub depth: usize,
    pub start: u64,
    pub is_bad: bool,
    pub is_checked: bool,
}

/// The records of a document, or of a part that a worker checked.
#[derive(Clone, Default)]
pub(in crate::feed) struct RecordCounts {
    good: u64,
    bad: u64,
    malformed: u64,
    unchecked: u64,
    unchecked_by: Option<Location>,
    names: RecordNames,
    /// The end of the last of them.
    end: u64,
}

impl RecordCounts {
    /// About the bytes that it takes on the heap.
    pub fn size(&self) -> usize {
        self.names.size()
    }
}

#[derive(Clone, Copy)]
pub(in crate::feed) enum Passable {
    All,
    Named(NameId),
}

#[derive(Clone)]
pub(in crate::feed) struct Attribution {
    selector: Selector,
    open: Option<OpenRecord>,
    /// The depth and name of the last record, if its later siblings of that name are records too.
    record_kind: Option<(usize, NameId)>,
    /// The `id` attribute of the open or last record.
    id: String,
    /// For each open element of the envelope: if what lies below may pass unchecked, the depth of the
    /// element whose violation is the cause.
    causes: Vec<Option<usize>>,
    /// Whether the schema has just one declaration of a name, for those that were asked about.
    is_unique: HashMap<NameId, bool>,
    counts: RecordCounts,
    wrapped_name: Option<Name>,
    unmatched_names: Vec<String>,
    /// Under lax assessment, until something in the document has matched a declaration.
    awaits_match: bool,
    /// Whether a record was found, or the schema has a place for one.
    is_name_right: bool,
    document_start: u64,
    /// Whether the document may turn out to be a record, once its root starts.
    awaits_root: bool,
    /// Whether documents are known to be the records, so that one with a wrong root is a bad one.
    takes_documents: bool,
}

impl Attribution {
    pub fn new(selector: Selector) -> Self {
        Self {
            is_name_right: selector.is_default(),
            document_start: 0,
            awaits_root: selector.may_select_root(),
            takes_documents: selector.selects_only_roots(),
            selector,
            open: None,
            record_kind: None,
            id: String::new(),
            causes: Vec::new(),
            is_unique: HashMap::new(),
            counts: RecordCounts::default(),
            wrapped_name: None,
            unmatched_names: Vec::new(),
            awaits_match: false,
        }
    }

    /// Whether the records are simply the root's children.
    pub fn is_default(&self) -> bool {
        self.selector.is_default()
    }

    #[inline]
    pub fn open(&self) -> Option<OpenRecord> {
        self.open
    }

    /// The number of the open record, from 1.
    pub fn number(&self) -> u64 {
        self.counts.good + self.counts.bad + self.counts.malformed + 1
    }

    /// Whether the document may turn out to be a record, once its root starts.
    pub fn awaits_root(&self) -> bool {
        self.awaits_root
    }

    /// Whether the assessment is lax, and nothing so far has matched a declaration.
    pub fn awaits_match(&self) -> bool {
        self.awaits_match
    }

    /// [`before_violations`](Self::before_violations) needs the events of all elements down to this depth.
    #[inline]
    pub fn deepest_wanted(&self) -> usize {
        self.open.filter(|_| !self.awaits_match).map_or(usize::MAX, |record| record.depth)
    }

    /// Takes in an event before the violations that came with it. Says whether a record starts.
    #[inline]
    pub fn before_violations<R: Read>(
        &mut self,
        event: Event,
        validator: &Validator<'_, XmlSource<R>>,
    ) -> bool {
        match event {
            Event::StartElement => {
                if self.awaits_match {
                    self.awaits_match = !validator.structure().matches_the_schema(validator.attributes());
                }
                self.open.is_none() && self.start_element(validator)
            }
            Event::StartDocument => {
                self.awaits_match = validator.config().mode == Mode::Lax && !validator.has_rules();
                false
            }
            _ => false,
        }
    }

    /// Gives a violation its record, or says whether it is late.
    pub fn attribute(&mut self, violation: &mut Violation) {
        let number = self.number();
        match self.open.as_mut().filter(|record| violation.origin_offset() >= record.start) {
            Some(record) => {
                record.is_bad |= violation.severity() == Severity::Error;
                violation.record = Some(number);
            }
            // Each rule that is applied inside a record finds it among the undecided ones.
            None if violation.assertion.is_some() => {}
            None => violation.is_late = violation.location.offset < self.counts.end,
        }
    }

    /// Takes in the end of an element, after the violations that came with it. If that is a record,
    /// gives it and the offset of its end.
    #[inline]
    pub fn end_element<R: Read>(
        &mut self,
        validator: &mut Validator<'_, XmlSource<R>>,
    ) -> Option<(OpenRecord, u64)> {
        let depth = validator.structure().depth();
        if depth == 1 {
            self.end_root(validator);
            return None;
        }
        self.open.filter(|record| record.depth == depth)?;
        self.close_record(validator).map(|record| (record, self.counts.end))
    }

    /// Counts the open record, which has ended.
    #[inline]
    pub fn close_record<R: Read>(
        &mut self,
        validator: &mut Validator<'_, XmlSource<R>>,
    ) -> Option<OpenRecord> {
        let record = self.open.take()?;
        *if record.is_bad { &mut self.counts.bad } else { &mut self.counts.good } += 1;
        self.counts.end = validator.upstream_mut().end_offset();
        validator.judge_json(!record.is_bad);
        Some(record)
    }

    /// Counts as bad a record that was good at its end.
    pub fn spoil_ended(&mut self) {
        (self.counts.good, self.counts.bad) = (self.counts.good - 1, self.counts.bad + 1);
    }

    /// The same for one whose rules will never be decided.
    pub fn leave_ended_unchecked(&mut self) {
        self.spoil_ended();
        self.counts.unchecked += 1;
    }

    /// Makes the open record bad, for a violation that came before it was known to be one.
    pub fn spoil(&mut self) {
        self.open.iter_mut().for_each(|record| record.is_bad = true);
    }

    /// The key of the open or last record, or else its `id` attribute. Under masking there is only that.
    pub fn key<R: Read>(&self, validator: &Validator<'_, XmlSource<R>>) -> Option<String> {
        validator.record_key().or_else(|| Some(self.id.clone()).filter(|id| !id.is_empty()))
    }

    /// Whether so many violations go on waiting for the key of their record, which may yet come.
    pub fn awaits_key(&self, model: &Model, violations: usize) -> bool {
        self.open.is_some() && !model.constraints.is_empty() && violations < MOST_WAITING
    }

    /// Gives the key of the open or last record to the violations that have waited for it.
    pub fn add_key<'v, R: Read>(
        &self,
        validator: &Validator<'_, XmlSource<R>>,
        violations: impl Iterator<Item = &'v mut Violation>,
    ) {
        let mut key = None;
        for violation in violations.filter(|violation| violation.record.is_some()) {
            violation.record_key.clone_from(key.get_or_insert_with(|| self.shown_key(validator)));
        }
    }

    /// The [key](Self::key) as a violation shows it.
    pub fn shown_key<R: Read>(&self, validator: &Validator<'_, XmlSource<R>>) -> Option<String> {
        let id = || Some(shorten(&self.id).into_owned()).filter(|id| !id.is_empty());
        validator.record_key().or_else(id).filter(|_| !validator.config().wording.masked)
    }

    /// Gives the records of the document that has ended, and starts afresh with one at `next_start`.
    pub fn end_document(&mut self, model: &Model, next_start: u64) -> Totals {
        let counts = std::mem::take(&mut self.counts);
        // The next document may bring another DTD.
        self.is_unique.clear();
        (self.document_start, self.awaits_root) = (next_start, self.selector.may_select_root());
        Totals {
            good_records: counts.good,
            bad_records: counts.bad,
            malformed_records: counts.malformed,
            unchecked_records: counts.unchecked,
            unchecked_by: counts.unchecked_by,
            record_names: counts.names.to_list(model),
            wrapped_name: self.wrapped_name.take(),
            unmatched_names: std::mem::take(&mut self.unmatched_names),
            ..Totals::default()
        }
    }

    /// At the end of the input, fails if the records' name is one that nothing had or could have.
    pub fn check_name(&self) -> Result<(), Error> {
        if self.is_name_right { Ok(()) } else { Err(self.selector.no_such_record()) }
    }

    /// Adds to the error for a record that is too large to hold, if it may be only a wrapper.
    #[cold]
    pub fn advise(&self, error: Error) -> Error {
        if !self.is_default() {
            return error;
        }
        let advice = "if this element only wraps the records, name them with Feed::record";
        error.with_advice(advice)
    }

    /// The start of an element outside records.
    fn start_element<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>) -> bool {
        let (source, structure) = (validator.upstream(), validator.structure());
        let (Some(name), depth) = (source.name(), structure.depth()) else { return false };
        self.causes.truncate(depth.saturating_sub(1));
        let assessment = structure.assessment(name);
        let is_displaced = assessment == Assessment::Displaced;
        let cause = self.causes.last().copied().flatten().or(is_displaced.then(|| depth - 1));
        let is_wrong_root = depth == 1 && assessment == Assessment::Stray && self.takes_documents;
        self.awaits_root = false;
        if !self.selector.selects(name, structure) && !is_wrong_root {
            self.record_kind.take_if(|&mut (records, _)| depth < records);
            self.causes.push(cause.or((assessment == Assessment::Stray).then_some(depth)));
            return false;
        }
        let cause = cause.filter(|_| is_displaced || !self.has_the_only_declaration(structure));
        self.counts.names.add(structure.name_id(), name);
        self.record_kind = Some((depth, structure.name_id()))
            .filter(|&(_, name)| name != NameId::UNKNOWN && !self.selector.needs_prefix());
        self.takes_documents |= depth == 1;
        let start = if depth == 1 { self.document_start } else { source.start_offset() };
        self.enter_record(depth, start, id_attribute(source.attributes()));
        if let Some((cause, record)) = cause.zip(self.open.as_mut()) {
            (record.is_bad, record.is_checked) = (true, false);
            self.counts.unchecked += 1;
            self.counts.unchecked_by.get_or_insert_with(|| source.open_location(cause));
        }
        true
    }

    #[cold]
    fn has_the_only_declaration(&mut self, structure: &Structure<'_>) -> bool {
        structure.declaration().is_some_and(|own| {
            let namesakes = structure.model().elements.iter().filter(|other| other.name == own.name);
            *self.is_unique.entry(own.name).or_insert_with(|| namesakes.count() == 1)
        })
    }

    #[cold]
    fn end_root<R: Read>(&mut self, validator: &Validator<'_, XmlSource<R>>) {
        let (structure, model) = (validator.structure(), validator.structure().model());
        if self.is_default() {
            self.wrapped_name = self.counts.names.wrapped_name(model, structure.type_plan());
        }
        if let Some(root) =
            validator.name().filter(|_| self.selector.has_several_paths() && self.open.is_none())
        {
            self.unmatched_names =
                self.selector.unmatched(&self.seen_names(model), model, root, validator.namespaces());
        }
        self.is_name_right = self.is_name_right
            || self.number() > 1
            || self.open.is_some()
            || validator
                .name()
                .is_some_and(|root| self.selector.is_declared(model, root, validator.namespaces()));
    }
}

/// For records that are not well-formed.
impl Attribution {
    pub fn selector(&self) -> &Selector {
        &self.selector
    }

    /// Whether documents are known to be the records.
    pub fn takes_documents(&self) -> bool {
        self.takes_documents
    }

    /// Those of the document's records so far.
    pub fn seen_names(&self, model: &Model) -> Vec<Name> {
        self.counts.names.to_list(model)
    }

    /// Opens a record whose start tag could not be read.
    pub fn enter_unread(&mut self, depth: usize, start: u64, name: Option<&Name>, model: &Model) {
        name.into_iter().for_each(|name| self.counts.names.add(model.names.code(name).id, name));
        self.takes_documents |= depth == 1;
        self.enter_record(depth, start, None);
    }

    /// Counts the open record, whose bytes end at `end`.
    pub fn close_malformed<R: Read>(&mut self, validator: &mut Validator<'_, XmlSource<R>>, end: u64) {
        if self.open.take().is_some_and(|record| !record.is_checked) {
            self.counts.unchecked -= 1;
            self.counts.unchecked_by.take_if(|_| self.counts.unchecked == 0);
        }
        (self.counts.malformed, self.counts.end) = (self.counts.malformed + 1, end);
        self.is_name_right = true;
        validator.judge_json(false);
    }
}

/// For elements that are checked without their events, here or by a worker.
impl Attribution {
    /// Which of the next children of the innermost open element need only be counted if they are valid.
    #[inline]
    pub fn passable_children(&self, structure: &Structure<'_>) -> Option<Passable> {
        let parent = structure.open_depth();
        let passable = match self.record_kind {
            _ if self.open.is_some() => Passable::All,
            _ if self.causes.get(parent.checked_sub(1)?) != Some(&None) => return None,
            _ if self.selector.takes_all_children(parent) => Passable::All,
            Some((depth, name)) if depth == parent + 1 => Passable::Named(name),
            _ => return None,
        };
        self.may_adopt(structure).then_some(passable)
    }

    /// Takes in children at `depth` that began without an event, unless they lie inside a record.
    pub fn pass_records(&mut self, model: &Model, depth: usize, passed: PassedRecords<'_>) {
        if self.open.is_some() {
            return;
        }
        passed.names.for_each(|name| self.counts.names.add(model.names.code(name).id, name));
        if passed.count > 0 {
            (self.counts.good, self.counts.end) = (self.counts.good + passed.count, passed.end);
        }
        if let Some((start, attributes)) = passed.open {
            self.enter_record(depth, start, id_attribute(attributes));
        }
    }

    /// Opens a record whose start tag was sound.
    #[inline]
    fn enter_record(&mut self, depth: usize, start: u64, id: Option<&str>) {
        self.open = Some(OpenRecord { depth, start, is_bad: false, is_checked: true });
        self.id.clear();
        self.id.push_str(id.unwrap_or_default());
    }

    /// A copy for a worker, taken between two elements, with nothing counted.
    pub fn fork(&self) -> Self {
        Self { counts: RecordCounts::default(), id: String::new(), ..self.clone() }
    }

    /// What a worker has counted since it last asked.
    pub fn take_counts(&mut self) -> RecordCounts {
        std::mem::take(&mut self.counts)
    }

    /// Whether a worker can judge the next children of the innermost open element. It forgets their
    /// earlier siblings' violations, and cannot know that a match is awaited.
    #[inline]
    pub fn may_adopt(&self, structure: &Structure<'_>) -> bool {
        !self.awaits_match && (self.open.is_some() || !structure.may_displace_children())
    }

    /// Adds a worker's records, none of which is unchecked.
    pub fn adopt(&mut self, counts: &RecordCounts) {
        self.counts.good += counts.good;
        self.counts.bad += counts.bad;
        self.counts.names.merge(&counts.names);
        if counts.good + counts.bad > 0 {
            self.counts.end = counts.end;
        }
    }
}

/// The value of an attribute called `id`, which stands in for a key where the schema has none.
#[inline]
fn id_attribute(attributes: Attributes<'_>) -> Option<&str> {
    Some(attributes.get(attributes.position_by(|name| name.local().eq_ignore_ascii_case("id"))?)?.value)
}

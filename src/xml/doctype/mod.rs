//! The DTD of the document being read. [`Doctype`] keeps it, with how much it has added to the document.
//!
//! Start at `read`, which turns a DOCTYPE into a [`Dtd`]. It takes the `declarations` from the `cache`,
//! or has the `parser` read them from its `texts`; `validity` checks them. `access` finds external
//! entities, as far as the caller's `loader` or a schema allows.

mod access;
mod cache;
mod cursor;
mod declarations;
mod dtd;
mod entities;
mod loader;
mod parse_elements;
mod parse_entities;
mod parser;
mod read;
mod texts;
mod validity;

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

pub(crate) use access::{Validation, parse_catalog};
pub(crate) use declarations::*;
pub(crate) use dtd::Dtd;
pub(super) use entities::Replacement;
pub(crate) use entities::{EntityScope, unread};
use hashbrown::{HashMap, HashSet};
pub use loader::DtdLoader;
pub(crate) use validity::codes;

use super::ErrorAt;
use super::input::Declaration;
use super::references::{Expansion, ValueReader};
use crate::error::{Error, ErrorKind, Limits, Location, Rule, SchemaFault, Severity, quote};
use crate::pull::Config;
use crate::resolve::{DocumentPlace, ExternalId, SchemaDocument};
use access::Access;
pub(super) use cache::DtdCache;
use read::Reading;

/// So many breaches of the markup wait for the validator. Only one text or tag can have more.
const MOST_BREACHES: usize = 64;

/// A breach of a validity constraint that events do not show, for the validator to report.
#[derive(Debug)]
pub(crate) struct Breach {
    pub code: &'static str,
    pub message: String,
    pub location: Location,
    pub rule: Option<Rule>,
    pub site: BreachSite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BreachSite {
    /// In the DTD, or in the text before the current event.
    Before,
    /// The same, and it makes the content of the innermost open element wrong as a whole.
    Content,
    /// In the start tag that is the current event.
    StartTag,
}

#[derive(Default)]
pub(crate) struct Doctype {
    dtd: Arc<Dtd>,
    start: Location,
    expansion: Expansion,
    validation: Option<Arc<Validation>>,
    /// Whether the validator wants the breaches.
    reports: bool,
    breaches: VecDeque<Breach>,
    /// The document's text is judged or converted, so no entity may be left out of it.
    needs_text: bool,
    /// On this document. Those that lie in its own text have an empty file.
    warnings: Vec<SchemaFault>,
    place: OnceLock<DocumentPlace>,
    /// Serves where neither a loader nor a schema has one.
    pub(super) cache: DtdCache,
    /// The names of the files in which something has been placed, from number 1 on.
    files: Vec<Arc<str>>,
    file_numbers: HashMap<Arc<str>, u32>,
    /// The identities of the external entities that this document has read.
    entities_read: HashSet<Arc<str>>,
    /// The source reads a part of the document on a guess. It stops at all that depends on what came before.
    is_partial: bool,
}

/// The validator's side.
impl Doctype {
    #[inline]
    pub fn dtd(&self) -> &Arc<Dtd> {
        &self.dtd
    }

    /// Has the next documents read for `validation`, with their breaches noted if it `reports` them.
    pub fn validate(&mut self, validation: &Arc<Validation>, reports: bool) {
        (self.validation, self.reports) = (Some(validation.clone()), reports);
    }

    /// Makes an undeclared entity an error where it is no breach.
    pub fn need_text(&mut self) {
        self.needs_text = true;
    }

    pub fn take_warnings(&mut self) -> Vec<SchemaFault> {
        std::mem::take(&mut self.warnings)
    }

    /// The next breach, if it lies before the current event or `in_tag` too.
    #[inline]
    pub fn take_breach(&mut self, in_tag: bool) -> Option<Breach> {
        self.breaches.pop_front_if(|breach| in_tag || breach.site != BreachSite::StartTag)
    }

    /// The name of the external entity in which `location` lies, if it does.
    pub fn file_of(&self, location: Location) -> Option<Arc<str>> {
        self.files.get((location.file as usize).checked_sub(1)?).cloned()
    }

    /// Where the DOCTYPE begins. The places of its internal subset count from there.
    pub fn start(&self) -> Location {
        self.start
    }
}

/// The scanner's side.
impl Doctype {
    /// The same declarations, for a source that reads another part of the document.
    pub(super) fn shared(&self) -> Self {
        let (dtd, expansion) = (self.dtd.clone(), Expansion::refusing());
        Self {
            dtd,
            start: self.start,
            expansion,
            needs_text: true,
            reports: self.reports,
            is_partial: true,
            ..Self::default()
        }
    }

    /// Reads the DOCTYPE with which `text` begins, at `start`, and gives its length.
    pub(super) fn read(
        &mut self,
        text: &str,
        start: Location,
        document: &Declaration,
        config: &Config,
    ) -> Result<usize, ErrorAt> {
        self.start = start;
        self.warnings.clear();
        let read = self.reading(document, config).doctype(text);
        let (dtd, length) = read.map_err(|error| self.own_error(error))?;
        self.dtd = Arc::new(dtd);
        Ok(length)
    }

    /// At a root that begins at `start` with no DOCTYPE before it, takes the DTD that stands in.
    pub(super) fn do_without(
        &mut self,
        start: Location,
        document: &Declaration,
        config: &Config,
    ) -> Result<(), ErrorAt> {
        if self.validation.as_ref().is_some_and(|validation| validation.stand_in.is_some()) {
            self.start = start;
            let read = self.reading(document, config).without_doctype();
            self.dtd = Arc::new(read.map_err(|error| self.own_error(error))?);
        }
        Ok(())
    }

    fn reading<'a>(&'a mut self, document: &Declaration, config: &'a Config) -> Reading<'a> {
        let access = Access::new(config, self.validation.as_deref(), &self.place);
        let cache = access.cache().unwrap_or(&self.cache);
        Reading {
            access,
            cache,
            document: document.clone(),
            limits: &config.limits,
            expansion: &mut self.expansion,
        }
    }

    /// Gives an error that lies in a file of the DTD the DOCTYPE's offset.
    fn own_error(&mut self, ErrorAt { at, error }: ErrorAt) -> ErrorAt {
        ErrorAt { at, error: self.with_offset(error, self.start.offset) }
    }

    /// Places an error that lies in an external entity, to which the document refers at `offset`.
    pub(super) fn with_offset(&mut self, error: Error, offset: u64) -> Error {
        match error.file().map(Arc::<str>::from).zip(error.location()) {
            Some((name, location)) => {
                error.moved_to(Location { offset, file: self.file_number(&name), ..location })
            }
            None => error,
        }
    }

    /// The number for the places in an external entity. A schema's components know only one file.
    pub(super) fn number_of_entity(&mut self, entity: &SchemaDocument, config: &Config) -> u32 {
        let is_schema =
            Access::new(config, None, &self.place).loader.is_some_and(|loader| loader.trusts_document);
        if is_schema { 0 } else { self.file_number(&entity.name) }
    }

    fn file_number(&mut self, name: &Arc<str>) -> u32 {
        *self.file_numbers.entry(name.clone()).or_insert_with(|| {
            self.files.push(name.clone());
            self.files.len() as u32
        })
    }

    /// Drops the declarations, which the next document of a sequence does not inherit.
    pub(super) fn forget(&mut self) {
        if self.dtd.declarations.is_some() {
            self.dtd = Arc::default();
            self.entities_read.clear();
        }
    }

    pub(super) fn expansion(&mut self) -> &mut Expansion {
        &mut self.expansion
    }

    pub(super) fn value_reader<'a>(&'a mut self, limits: &'a Limits, is_xml11: bool) -> ValueReader<'a> {
        ValueReader::new(self.dtd.entities(), &mut self.expansion, limits, is_xml11)
    }

    /// Finds the external entity `name`, and says whether the document reads it for the first time.
    pub(super) fn find_entity(
        &mut self,
        name: &str,
        id: &ExternalId,
        config: &Config,
    ) -> Result<(SchemaDocument, bool), Error> {
        let what = format!("the external entity {}", quote(&id.system));
        let access = Access::new(config, self.validation.as_deref(), &self.place);
        let found = if self.is_partial { None } else { access.find(id, &what)? };
        let document = found.ok_or_else(|| unread(&format!("&{name}; is {what}")))?.document;
        let is_new = self.entities_read.insert(document.identity.clone());
        Ok((document, is_new))
    }

    /// Whether a validator wants to know of breaches.
    #[inline]
    pub(super) fn reports(&self) -> bool {
        self.reports
    }

    pub(super) fn needs_doctype(&self) -> bool {
        self.validation.as_ref().is_some_and(|validation| validation.needs_doctype)
    }

    /// The faults of the declarations, those in the DOCTYPE itself first and in order.
    pub(super) fn faults(&self) -> Vec<DeclarationFault> {
        let mut faults = if self.reports { self.dtd.faults.clone() } else { Vec::new() };
        faults.sort_by_key(|fault| (fault.place.file, fault.place.location));
        faults
    }

    /// Notes a fault of the declarations. One in the DOCTYPE itself lies at `own_location`.
    pub(super) fn note_fault(&mut self, fault: DeclarationFault, own_location: Option<Location>) {
        let (DeclarationFault { code, message, place }, offset) = (fault, self.start.offset);
        let rule = self.rule(place);
        let file =
            rule.as_ref().filter(|_| own_location.is_none()).map_or(0, |rule| self.file_number(&rule.file));
        let location = own_location.unwrap_or(Location { offset, file, ..place.location });
        if self.validation.as_ref().is_some_and(|validation| validation.is_lenient) {
            return self.warn(code, message, location);
        }
        self.breaches.push_back(Breach { code, message, location, rule: None, site: BreachSite::Before });
    }

    /// At a reference to an entity that need not be declared for the document to be well-formed, and is not.
    #[cold]
    pub(super) fn note_undeclared(
        &mut self,
        name: &str,
        location: Location,
        site: BreachSite,
    ) -> Result<(), Error> {
        let (code, message) = (codes::ENTITY_DECLARED, entities::not_in_dtd(name));
        if self.reports {
            return self.note(Breach { code, message, location, rule: None, site });
        }
        if self.needs_text {
            return Err(Error::new(ErrorKind::UnreadEntity, message).at(location));
        }
        if self.warnings.is_empty() {
            self.warn(code, message, location);
        }
        Ok(())
    }

    fn warn(&mut self, code: &'static str, message: String, location: Location) {
        let (severity, code, file) =
            (Severity::Warning, code.into(), self.file_of(location).unwrap_or_default());
        self.warnings.push(SchemaFault {
            severity,
            code,
            message,
            file,
            location: Some(location),
            limit: None,
        });
    }

    /// The declaration at `place` as a rule. One in the internal subset has an empty file.
    pub(super) fn rule(&self, place: Place) -> Option<Rule> {
        let file =
            self.dtd.declarations.as_ref()?.files.get(place.file as usize).cloned().unwrap_or_default();
        Some(Rule { file, line: place.location.line })
    }

    /// Notes a breach, unless the same one waits already.
    #[cold]
    pub(super) fn note(&mut self, breach: Breach) -> Result<(), Error> {
        if self.is_partial {
            return Err(Error::not_well_formed(breach.message).at(breach.location));
        }
        let waiting = || self.breaches.iter().filter(|waiting| waiting.site == breach.site);
        let has_room = self.breaches.len() < MOST_BREACHES || waiting().next().is_none();
        if has_room && !waiting().any(|waiting| waiting.message == breach.message) {
            self.breaches.push_back(breach);
        }
        Ok(())
    }
}

//! The validator's side of DTDs. Each document may bring other rules, so at its root the stages
//! are set to the model of its declarations. And the source finds breaches that events do not show.

use super::assertions::Assertions;
use super::identity::Identity;
use super::validator::Stages;
use super::{Structure, Validator};
use crate::error::{Error, ErrorKind, SchemaFault, Violation};
use crate::pull::{Config, Event, Mode, NamePool, PullProvider};
use crate::schema::{Model, Schema};
use crate::xml::doctype::Doctype;

/// What a validator has to do with DTDs.
#[derive(Clone, Copy)]
pub(super) enum DtdRole<'s> {
    /// Its schema is none.
    None,
    /// It checks a part of one document, for another thread.
    Fork,
    /// It chooses the model for each document.
    Whole(&'s Schema),
}

#[inline(always)]
fn doctype_of(source: &mut impl PullProvider) -> Option<&mut Doctype> {
    source.doctype_state()?.downcast_mut()
}

fn no_access() -> Error {
    let message = "to follow a DOCTYPE, a validator has to read an XmlSource from its start";
    Error::new(ErrorKind::Usage, message)
}

impl<'s> DtdRole<'s> {
    /// Also asks `source` for what the role needs.
    pub fn of(schema: &'s Schema, source: &mut impl PullProvider) -> Self {
        let reports = source.config().mode != Mode::Skip;
        let doctype = doctype_of(source);
        let Some(rules) = &schema.0.dtd else {
            doctype.filter(|_| reports).into_iter().for_each(Doctype::need_text);
            return Self::None;
        };
        if let Some(doctype) = doctype {
            doctype.validate(&rules.validation, reports);
        }
        Self::Whole(schema)
    }
}

impl<'s> Stages<'s> {
    /// Between two documents, goes over to the model of another DTD. The stages that know
    /// nothing of types stay as they are.
    pub(super) fn use_dtd(&mut self, model: &'s Model, config: &Config) {
        self.structure = Structure::new(model, config, self.structure.is_for_caller());
        self.later.identity = Identity::new(model, config);
        self.later.assertions = Assertions::new(model, config);
    }

    #[inline(always)]
    fn report_breaches(&mut self, source: &mut impl PullProvider, in_tag: bool) {
        while let Some(breach) = doctype_of(source).and_then(|doctype| doctype.take_breach(in_tag)) {
            self.structure.report_breach(breach, &mut self.sink);
        }
    }
}

impl<'s, P: PullProvider> Validator<'s, P> {
    #[inline(never)]
    pub(super) fn pull_under_dtd(&mut self) -> Result<Event, Error> {
        if self.stages.is_interrupted() {
            self.stages.end_interruption()?;
        }
        let pulled = self.stages.read(&mut self.upstream);
        self.stages.report_breaches(&mut self.upstream, false);
        let event = pulled?;
        if event != Event::StartElement {
            return self.stages.show(event, &self.upstream);
        }
        if self.stages.structure.open_depth() == 0 {
            self.settle_model().map_err(|error| error.at(self.upstream.location()))?;
        }
        self.stages.show(event, &self.upstream)?;
        self.stages.structure.check_namespace_attributes(&self.upstream, &mut self.stages.sink)?;
        self.stages.report_breaches(&mut self.upstream, true);
        Ok(event)
    }

    /// At a root, before the stages are shown it.
    #[cold]
    fn settle_model(&mut self) -> Result<(), Error> {
        let DtdRole::Whole(schema) = self.dtd else { return Ok(()) };
        let dtd = doctype_of(&mut self.upstream).map(|doctype| doctype.dtd().clone());
        let (config, has_stand_in) = (self.upstream.config(), !schema.0.awaits_doctype());
        let model = match dtd.as_ref().and_then(|dtd| Some((dtd, dtd.declarations.as_ref()?))) {
            _ if config.mode == Mode::Skip => &*schema.0,
            Some((dtd, all)) if dtd.is_for_validation => schema.model_for(all, &config.limits)?,
            // The source had passed the DOCTYPE before this validator was made.
            Some(_) if !has_stand_in => return Err(no_access()),
            None if dtd.is_none() && !has_stand_in => return Err(no_access()),
            _ => &*schema.0,
        };
        if !std::ptr::eq(model, self.stages.structure.model()) {
            self.stages.use_dtd(model, config);
            self.matcher = None;
            self.upstream.use_names(&NamePool(model.names.clone()));
        }
        Ok(())
    }

    /// Names the external entity in which a violation lies, and the document if it states the rule.
    #[cold]
    pub(super) fn place_violation(&mut self, mut violation: Violation) -> Violation {
        if violation.location.file != 0 {
            violation.file =
                doctype_of(&mut self.upstream).and_then(|doctype| doctype.file_of(violation.location));
        }
        if let Some(rule) = violation.rule.as_mut().filter(|rule| rule.file.is_empty()) {
            let start = doctype_of(&mut self.upstream).map(|doctype| doctype.start()).unwrap_or_default();
            (rule.file, rule.line) = (self.document_name().into(), rule.line + start.line - 1);
        }
        violation
    }

    /// The same for an error of the stages.
    #[cold]
    pub(super) fn place_error(&mut self, error: Error) -> Error {
        let doctype = doctype_of(&mut self.upstream);
        match error.location().zip(doctype).and_then(|(location, doctype)| doctype.file_of(location)) {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    fn document_name(&self) -> &str {
        self.upstream.config().base_uri.as_deref().unwrap_or("document")
    }

    /// Lets no undeclared entity pass as if it were empty, even where nothing is validated.
    pub(crate) fn need_text(&mut self) {
        doctype_of(&mut self.upstream).into_iter().for_each(Doctype::need_text);
    }

    /// The warnings on the document's DTD that are not among the schema's own.
    pub(crate) fn dtd_warnings(&mut self) -> Vec<SchemaFault> {
        let Some(doctype) = doctype_of(&mut self.upstream) else { return Vec::new() };
        let (start, mut warnings) = (doctype.start(), doctype.take_warnings());
        if let DtdRole::Whole(schema) = self.dtd {
            let all = self.stages.structure.model().warnings.iter();
            warnings.extend(all.filter(|own| !schema.warnings().contains(own)).map(|warning| {
                let place = |place| if warning.file.is_empty() { start.followed_by(place) } else { place };
                SchemaFault { location: warning.location.map(place), ..warning.clone() }
            }));
        }
        for warning in warnings.iter_mut().filter(|warning| warning.file.is_empty()) {
            warning.file = self.document_name().into();
        }
        warnings
    }

    /// Whether the schema is a DTD, or validates against each document's.
    pub(crate) fn checks_doctype(&self) -> bool {
        !matches!(self.dtd, DtdRole::None) && self.upstream.config().mode != Mode::Skip
    }
}

//! Collects what is wrong with a schema, so that one run reports all of it.

use std::borrow::Cow;

use hashbrown::HashSet;

use crate::error::{Limit, Limits, SchemaFault, Severity};
use crate::schema::{Model, Origin, TypeId};

struct Entry {
    origin: Origin,
    severity: Severity,
    code: Cow<'static, str>,
    message: String,
    limit: Option<Limit>,
}

/// The faults found so far, and the types that they have left incomplete.
pub(crate) struct Faults {
    is_lenient: bool,
    entries: Vec<Entry>,
    /// Faults in files that never became part of the model.
    placed: Vec<SchemaFault>,
    damaged: HashSet<TypeId>,
}

impl Faults {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, entries: Vec::new(), placed: Vec::new(), damaged: HashSet::new() }
    }

    pub fn is_lenient(&self) -> bool {
        self.is_lenient
    }

    pub fn has_errors(&self) -> bool {
        let severities = self.entries.iter().map(|entry| entry.severity);
        severities.chain(self.placed.iter().map(|fault| fault.severity)).any(|found| found == Severity::Error)
    }

    pub fn error(&mut self, origin: Origin, code: impl Into<Cow<'static, str>>, message: impl Into<String>) {
        self.add(origin, Severity::Error, code.into(), message.into(), None);
    }

    pub fn warning(
        &mut self,
        origin: Origin,
        code: impl Into<Cow<'static, str>>,
        message: impl Into<String>,
    ) {
        self.add(origin, Severity::Warning, code.into(), message.into(), None);
    }

    /// A fault that leaves the schema's meaning clear, and so is only a warning for a lenient compiler.
    pub fn forgivable(
        &mut self,
        origin: Origin,
        code: impl Into<Cow<'static, str>>,
        message: impl Into<String>,
    ) {
        if self.is_lenient {
            self.warning(origin, code, message);
        } else {
            self.error(origin, code, message.into() + " (SchemaBuilder::lenient accepts this)");
        }
    }

    pub fn limit(&mut self, origin: Origin, limit: Limit, limits: &Limits) {
        self.add(origin, Severity::Error, "limit".into(), limits.refusal(limit), Some(limit));
    }

    /// Adds a fault that has its file and place already.
    pub fn push(&mut self, fault: SchemaFault) {
        self.placed.push(fault);
    }

    /// Notes that a reported fault has left a type incomplete.
    pub fn damage(&mut self, id: TypeId) {
        self.damaged.insert(id);
    }

    /// Whether anything more said about this type might only follow from a reported fault.
    pub fn is_damaged(&self, id: TypeId) -> bool {
        self.damaged.contains(&id)
    }

    fn add(
        &mut self,
        origin: Origin,
        severity: Severity,
        code: Cow<'static, str>,
        message: String,
        limit: Option<Limit>,
    ) {
        self.entries.push(Entry { origin, severity, code, message, limit });
    }

    /// The faults by document and place, each once.
    pub fn finish(mut self, model: &Model) -> Vec<SchemaFault> {
        self.entries.sort_by_key(|entry| entry.origin);
        let found = self.entries.into_iter().map(|Entry { origin, severity, code, message, limit }| {
            SchemaFault { severity, limit, ..model.fault(origin, code, message) }
        });
        let mut seen = HashSet::new();
        let mut faults = self.placed;
        faults.extend(found);
        faults.retain(|fault| seen.insert((fault.file.clone(), fault.location, fault.message.clone())));
        faults
    }
}

//! Gathers what is wrong with Schematron schemas.

use hashbrown::HashSet;

use super::parts::Part;
use crate::error::{Limit, Limits, Location, SchemaFault, Severity, Wording, quote};
use crate::xpath::{CompileError, Failure};

pub(super) struct Faults<'i> {
    found: Vec<SchemaFault>,
    limits: &'i Limits,
    is_lenient: bool,
}

impl<'i> Faults<'i> {
    pub fn new(limits: &'i Limits, is_lenient: bool) -> Self {
        Self { found: Vec::new(), limits, is_lenient }
    }

    pub fn add(&mut self, fault: SchemaFault) {
        self.found.push(fault);
    }

    pub fn error(&mut self, part: &Part, code: &'static str, message: impl Into<String>) {
        self.add(fault(part, code, message.into()));
    }

    pub fn warn(&mut self, part: &Part, code: &'static str, message: impl Into<String>) {
        self.add(SchemaFault { severity: Severity::Warning, ..fault(part, code, message.into()) });
    }

    /// A fault that leaves the meaning clear.
    pub fn unless_lenient(&mut self, part: &Part, code: &'static str, message: String) {
        match self.is_lenient {
            true => self.warn(part, code, message),
            false => self.error(part, code, format!("{message}; SchemaBuilder::lenient accepts that")),
        }
    }

    pub fn about_file(&mut self, file: &str, code: &'static str, message: String) {
        let (severity, code, file) = (Severity::Error, code.into(), file.into());
        self.add(SchemaFault { severity, code, message, file, location: None, limit: None });
    }

    pub fn past(&mut self, part: &Part, limit: Limit) {
        self.add(self.of_limit(part, limit));
    }

    /// The value of an attribute that `part` must have.
    pub fn required<'p>(&mut self, part: &'p Part, attribute: &str) -> Option<&'p str> {
        let value = part.attribute(attribute);
        if value.is_none() {
            self.error(part, "sch-syntax", format!("{} needs the attribute {attribute}", part.element.name));
        }
        value
    }

    pub fn of_expression(&self, part: &Part, text: &str, failure: &Failure) -> SchemaFault {
        match failure.limit() {
            Some(limit) => self.of_limit(part, limit),
            None => {
                let message = format!("in {}: {}", quote(text.trim()), failure.explain(Wording::default()));
                fault(part, "sch-xpath", message)
            }
        }
    }

    pub fn of_xslt(&self, part: &Part, CompileError { failure, location }: CompileError) -> SchemaFault {
        let fault = match failure.limit() {
            Some(limit) => self.of_limit(part, limit),
            None => fault(part, "sch-xpath", failure.explain(Wording::default())),
        };
        SchemaFault {
            location: Some(location).filter(|&own| own != Location::START).or(fault.location),
            ..fault
        }
    }

    fn of_limit(&self, part: &Part, limit: Limit) -> SchemaFault {
        SchemaFault { limit: Some(limit), ..fault(part, "limit", self.limits.refusal(limit)) }
    }

    pub fn has_errors(&self) -> bool {
        self.found.iter().any(|fault| fault.severity == Severity::Error)
    }

    /// Each fault once, however often its abstract rule or diagnostic is used.
    pub fn finish(mut self) -> Vec<SchemaFault> {
        let mut seen = HashSet::new();
        self.found.retain(|fault| seen.insert((fault.file.clone(), fault.location, fault.message.clone())));
        self.found
    }
}

fn fault(part: &Part, code: &'static str, message: String) -> SchemaFault {
    SchemaFault {
        severity: Severity::Error,
        code: code.into(),
        message,
        file: part.file.name.clone(),
        location: Some(part.element.location),
        limit: None,
    }
}

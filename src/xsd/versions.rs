//! Chooses between XSD 1.0 and 1.1 where the user has not, and says when the other would do.
//!
//! The choice is 1.1, unless the schema is usable only as 1.0 or its `vc:` attributes reserve a
//! document for 1.0. It is never 1.0 if that would leave out rules written for 1.1.

use super::loading::EXCLUDED;
use super::wording::NEEDS_1_1;
use super::{Attempt, Inputs, compile_as, is_past_limit};
use crate::error::{SchemaFault, Severity};
use crate::schema::Model;
use crate::value::XsdVersion::{V1_0, V1_1};

/// The code of the warning that a schema is read as XSD 1.0.
pub(super) const CHOSEN: &str = "xsd-version";

pub(super) fn compile(inputs: &Inputs) -> Result<Model, Vec<SchemaFault>> {
    let mut attempt = compile_as(inputs, inputs.version.unwrap_or(V1_1));
    // A limit says nothing of whether the version is right.
    if !is_past_limit(&attempt.model.warnings) {
        match inputs.version {
            None if !attempt.is_whole() => attempt = choose(attempt, compile_as(inputs, V1_0)),
            Some(version) if !attempt.is_usable() && !attempt.has_1_1_syntax() => {
                let other = if version == V1_0 { V1_1 } else { V1_0 };
                if compile_as(inputs, other).is_whole() {
                    attempt.advise(&format!(
                        "the schema is correct under XSD {other}: ask for SchemaBuilder::xsd_version({other})"
                    ));
                }
            }
            _ => {}
        }
    }
    if attempt.is_usable() { Ok(attempt.model) } else { Err(attempt.model.warnings) }
}

/// Picks the attempt to use, or else the one whose faults help most.
fn choose(mut newer: Attempt, mut older: Attempt) -> Attempt {
    if older.omits_1_1_parts || older.has_1_1_syntax() {
        if older.is_whole() {
            newer.advise("with SchemaBuilder::xsd_version(1.0) the schema is correct, but loses what its vc: attributes keep for 1.1");
        }
        return newer;
    }
    let reserved = newer.exclusions().find(|own| older.exclusions().all(|other| other.file != own.file));
    let (first_error, is_of_use) =
        (newer.errors().next(), newer.is_usable() && !newer.model.elements.is_empty());
    let (cause, reason) = match (reserved, first_error) {
        (Some(reserved), _) if older.is_usable() || !is_of_use => {
            (reserved, "the vc: attributes reserve this document for it".to_owned())
        }
        (None, Some(error)) if older.certain_errors() < newer.certain_errors() => {
            (error, format!("1.1 refuses it here ({})", error.code))
        }
        _ => return newer,
    };
    let message = format!("the schema is read as XSD 1.0, because {reason}");
    let notice = SchemaFault { severity: Severity::Warning, code: CHOSEN.into(), message, ..cause.clone() };
    older.model.warnings.insert(0, notice);
    older
}

impl Attempt {
    fn errors(&self) -> impl Iterator<Item = &SchemaFault> {
        self.model.warnings.iter().filter(|fault| fault.severity == Severity::Error)
    }

    /// How many errors are the schema's, and not limits of ours.
    fn certain_errors(&self) -> usize {
        self.errors().filter(|error| error.limit.is_none()).count()
    }

    /// The warnings of documents that their `vc:` attributes leave out.
    fn exclusions(&self) -> impl Iterator<Item = &SchemaFault> {
        self.model
            .warnings
            .iter()
            .filter(|fault| fault.severity == Severity::Warning && fault.code == EXCLUDED)
    }

    fn is_usable(&self) -> bool {
        self.errors().next().is_none()
    }

    fn is_whole(&self) -> bool {
        self.is_usable() && self.exclusions().next().is_none()
    }

    fn has_1_1_syntax(&self) -> bool {
        self.errors().any(|error| error.message.contains(NEEDS_1_1))
    }

    /// Adds to the first error, if there is one.
    fn advise(&mut self, advice: &str) {
        if let Some(first) = self.model.warnings.iter_mut().find(|fault| fault.severity == Severity::Error) {
            first.message += &format!("; {advice}");
        }
    }
}

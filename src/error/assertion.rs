//! What a violation tells of the Schematron assertion behind it.

use std::sync::Arc;

use super::{Rule, Severity};

/// A Schematron `assert` that has failed, or a `report` that has fired.
///
/// ```
/// use xcheck_stream::Schema;
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="order">
///          <assert id="O-1" flag="fatal" test="line">Order <value-of select="@id"/> is empty.</assert>
///        </rule></pattern></schema>"#,
/// )?;
/// let violation = schema.validate(r#"<order id="7"/>"#.as_bytes()).next().unwrap()?;
/// assert_eq!(violation.message(), "Order 7 is empty.");
/// assert_eq!(violation.assertion().and_then(|assertion| assertion.flag()), Some("fatal"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub(crate) statement: Arc<Statement>,
    pub(crate) severity: Severity,
    /// Where the rule's context node begins, which decides the record. The subject may lie elsewhere.
    pub(crate) context_offset: u64,
    /// An XPath expression for the subject that needs no prefixes.
    pub(crate) address: String,
    /// The subordinate document that it is about, if it is not about the main one.
    pub(crate) document: Option<String>,
    pub(crate) notes: Vec<Note>,
}

impl Assertion {
    /// Its `id`.
    pub fn id(&self) -> Option<&str> {
        self.statement.labels.id.as_deref()
    }

    /// Its `test`, with the parameters of an abstract pattern filled in.
    pub fn test(&self) -> &str {
        &self.statement.test
    }

    /// Its own `flag`.
    pub fn flag(&self) -> Option<&str> {
        self.statement.labels.flag.as_deref()
    }

    /// Its own `role`.
    pub fn role(&self) -> Option<&str> {
        self.statement.labels.role.as_deref()
    }
}

/// An assertion as the schema states it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Statement {
    pub is_report: bool,
    pub test: String,
    pub labels: Labels,
    pub language: Option<String>,
    pub rule: Rule,
    pub context: Arc<RuleHead>,
}

/// The start tag of a Schematron `rule`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct RuleHead {
    pub context: String,
    pub labels: Labels,
    /// The number of its file among the schema's rule sets, and of its pattern in that.
    pub pattern: (usize, usize),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Labels {
    pub id: Option<String>,
    pub flag: Option<String>,
    pub role: Option<String>,
    pub see: Option<String>,
}

impl Statement {
    /// By its flag and role, or if it has neither, by its rule's.
    pub fn severity(&self) -> Severity {
        let has_own = self.labels.flag.is_some() || self.labels.role.is_some();
        let Labels { flag, role, .. } = if has_own { &self.labels } else { &self.context.labels };
        let is_mild = |label: &String| {
            let word = label.trim_matches(|c: char| c == '[' || c == ']' || c.is_whitespace());
            ["warning", "warn", "info", "information"].iter().any(|mild| word.eq_ignore_ascii_case(mild))
        };
        if flag.iter().chain(role).any(is_mild) { Severity::Warning } else { Severity::Error }
    }
}

/// A diagnostic or a property, evaluated.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Note {
    pub head: Arc<NoteHead>,
    /// The content, written as XML.
    pub xml: String,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct NoteHead {
    pub is_property: bool,
    pub id: String,
    pub role: Option<String>,
    pub scheme: Option<String>,
    pub language: Option<String>,
}

//! Reports for Schematron's tools: an SVRL document for each document that is checked. What is not
//! about a document's content goes to standard error as text.

use xcheck_stream::{Schema, Severity, ViolationGroup};

use super::finding::{Finding, Outcome};
use super::form::{Form, Writer};
use super::text::Wording;
use crate::console::{Console, Stream};
use crate::units::count;

pub struct Svrl {
    pub console: &'static Console,
    /// For standard error.
    pub wording: Wording,
    /// The bytes that one report may hold, since none of it can be written before its end.
    pub longest: usize,
}

impl Form for Svrl {
    fn writer(&'static self) -> Box<dyn Writer> {
        Box::new(Document { form: self, schema: None, report: None, left_out: (0, 0) })
    }
}

struct Document {
    form: &'static Svrl,
    schema: Option<Schema>,
    report: Option<xcheck_stream::Svrl>,
    /// Errors and warnings.
    left_out: (u64, u64),
}

impl Document {
    fn report(&mut self) -> Option<&mut xcheck_stream::Svrl> {
        let schema = self.schema.as_ref()?;
        Some(self.report.get_or_insert_with(|| xcheck_stream::Svrl::new(schema)))
    }
}

impl Writer for Document {
    fn begin_documents(&mut self, schema: &Schema) {
        self.schema = Some(schema.clone());
    }

    fn finding(&mut self, _: &mut String, file: &str, finding: &Finding) {
        let (form, is_error) = (self.form, finding.severity == Severity::Error);
        match (finding.violation, self.report()) {
            (Some(violation), Some(report)) if report.size() < form.longest => return report.add(violation),
            (Some(_), Some(_)) if is_error => return self.left_out.0 += 1,
            (Some(_), Some(_)) => return self.left_out.1 += 1,
            (None, Some(report)) if is_error => report.add_error(finding.code, &finding.message),
            _ => {}
        }
        let mut text = String::new();
        form.wording.on(&mut text).finding(file, finding);
        form.console.write(Stream::Error, text.as_bytes());
    }

    /// `--summary` is refused with this format.
    fn group(&mut self, _: &mut String, _: &ViolationGroup) {}

    fn close_document(&mut self, out: &mut String, file: &str, _: &Outcome) {
        if let (errors, warnings) = std::mem::take(&mut self.left_out)
            && errors + warnings > 0
        {
            let message = format!(
                "{} and {} are left out of the report, which has reached --memory; other formats have all",
                count(errors, "more error"),
                count(warnings, "more warning")
            );
            let severity = if errors > 0 { Severity::Error } else { Severity::Warning };
            self.finding(out, file, &Finding::new(severity, "limit", message));
        }
        out.extend(self.report().map(|report| report.to_string()));
        self.report = None;
    }
}

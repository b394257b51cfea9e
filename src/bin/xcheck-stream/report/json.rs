//! Reports for programs: one object a line.

use xcheck_stream::{Rule, Severity, ViolationGroup};

use super::finding::{Finding, Outcome, record_names};
use crate::json::{self, Layout, Object, Value};
use crate::schemas::Compiled;

pub fn finding(out: &mut String, file: &str, finding: &Finding) {
    line(out, finding.kind(), file, |object| object.finding(finding));
}

/// A group reads like its first violation, with more fields.
pub fn group(out: &mut String, file: &str, document: Option<u64>, group: &ViolationGroup) {
    line(out, "error", file, |object| {
        object.finding(&Finding::from(group.first()).in_document(document));
        object.field("count", group.count());
        object.list("paths", group.paths(), |object, (path, count)| {
            object.field("path", path);
            object.field("count", count);
        });
        object.list("examples", group.examples(), |object, example| object.finding(&example.into()));
    });
}

pub fn outcome(out: &mut String, file: &str, outcome: &Outcome) {
    line(out, "summary", file, |object| {
        object.field("valid", outcome.verdict.status() == 0);
        object.field("errors", outcome.errors);
        object.field("bytes", outcome.bytes);
        object.field("verdict", outcome.verdict.name());
        object.optional("document", outcome.document);
        if let Some(totals) = &outcome.totals {
            object.field("good_records", totals.good_records);
            object.field("bad_records", totals.bad_records);
            object.optional("unchecked_records", Some(totals.unchecked_records).filter(|&count| count > 0));
            object.field("record_names", record_names(totals));
        }
        object.optional("stopped", outcome.stopped.then_some(true));
    });
}

pub fn schema(out: &mut String, file: &str, compiled: &Compiled) {
    line(out, "summary", file, |object| {
        object.field("valid", compiled.schema.is_ok());
        object.field("errors", compiled.count(Severity::Error));
        object.field("warnings", compiled.count(Severity::Warning));
        if let Ok(schema) = &compiled.schema {
            let forecast = schema.memory_forecast();
            object.field("constant_memory", forecast.is_empty());
            object.list("memory", &forecast, |object, growth| {
                object.field("rule", growth.rule());
                object.field("message", growth.message());
                object.field("spills", growth.spills());
            });
        }
    });
}

fn line(out: &mut String, kind: &str, file: &str, fill: impl FnOnce(&mut Object)) {
    json::object(out, Layout::Compact, |object| {
        object.field("kind", kind);
        object.field("file", file);
        fill(object);
    });
    out.push('\n');
}

impl Object<'_> {
    #[inline(always)]
    fn field(&mut self, key: &str, value: impl Value) {
        value.write(self.key(key));
    }

    #[inline(always)]
    fn optional(&mut self, key: &str, value: Option<impl Value>) {
        if let Some(value) = value {
            self.field(key, value);
        }
    }

    fn list<T>(&mut self, key: &str, items: impl IntoIterator<Item = T>, fill: impl Fn(&mut Object, T)) {
        json::array(self.key(key), Layout::Compact, items, |out, item| {
            json::object(out, Layout::Compact, |object| fill(object, item));
        });
    }

    fn finding(&mut self, finding: &Finding) {
        self.field("line", finding.location.map(|place| place.line));
        self.field("column", finding.location.map(|place| place.column));
        self.field("offset", finding.location.map(|place| place.offset));
        self.field("path", finding.path);
        self.field("code", finding.code);
        self.field("message", &*finding.message);
        self.field("rule", finding.rule);
        self.optional("help", finding.help);
        self.optional("document", finding.document);
        self.optional("record", finding.record.map(|(number, _)| number));
        self.optional("key", finding.record.and_then(|(_, key)| key));
        self.optional("late", finding.is_late.then_some(true));
    }
}

/// As it displays: `file:line`.
impl Value for Rule {
    fn write(&self, out: &mut String) {
        self.file().write(out);
        // The line goes inside the quotes.
        out.pop();
        out.push(':');
        self.line().write(out);
        out.push('"');
    }
}

//! Reports for code scanning: SARIF 2.1.0, as one run. The results come first, as they are found, and
//! the tool's rules and the exit status after them.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, is_separator};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use xcheck_stream::{Rule, ViolationGroup};

use super::finding::{Finding, examples};
use super::form::{Channel, Form, Writer};
use super::text::extent;
use crate::json::{self, Layout, Object};

const OPENING: &str = concat!(
    r#"{"$schema":"https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json","#,
    r#""version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#,
    "\n"
);

/// A further place that a result points to.
enum Related<'a> {
    Rule(&'a Rule),
    /// With its file.
    Example(&'a str, &'a Finding<'a>),
}

#[derive(Default)]
pub struct Sarif {
    has_results: AtomicBool,
    /// Those that have occurred. They come from the program and the schema, so no document adds to them.
    codes: Mutex<BTreeSet<String>>,
}

impl Sarif {
    fn codes(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.codes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes the result for `finding`, which may be the first example of a group.
    fn result(&self, out: &mut String, file: &str, finding: &Finding, group: Option<&ViolationGroup>) {
        if !self.codes().contains(finding.code) {
            self.codes().insert(finding.code.to_owned());
        }
        let message = match group.filter(|group| group.count() > 1) {
            Some(group) => &format!("{} (the first of {})", finding.message, extent(group)),
            None => &*finding.message,
        };
        json::object(out, Layout::Compact, |result| {
            result.field("ruleId", finding.code);
            result.field("level", finding.kind());
            result.message(message);
            result.list("locations", [()], |location, ()| location.place(file, finding));
            result.optional("occurrenceCount", group.map(ViolationGroup::count));
            let others: Vec<_> = group.into_iter().flat_map(examples).skip(1).collect();
            let others = others.iter().map(|(file, example)| Related::Example(file, example));
            let related = finding.rule.map(Related::Rule).into_iter().chain(others);
            // They must differ, which their numbers see to.
            result.list("relatedLocations", related.zip(0_u64..), |location, (related, id)| {
                location.field("id", id);
                match related {
                    Related::Example(file, example) => {
                        location.place(file, example);
                        location.message(&example.message);
                    }
                    Related::Rule(rule) => {
                        location.physical(rule.file(), Some(rule.line()), None);
                        location.message("the rule");
                    }
                }
            });
            result.object("properties", |properties| {
                properties.optional("offset", finding.location.map(|place| place.offset));
                properties.context(finding);
                if let Some(group) = group {
                    properties.field("documents", group.documents());
                    properties.paths(group);
                }
            });
        });
    }
}

impl Form for Sarif {
    fn writer(&'static self) -> Box<dyn Writer> {
        Box::new(self)
    }

    fn open(&self, channel: Channel) {
        channel.write(OPENING);
    }

    fn add(&self, channel: Channel, entry: &[u8]) {
        // Each result ends its line, so that a closing line on the same terminal has its own.
        let comma = if self.has_results.swap(true, Ordering::Relaxed) { "," } else { "" };
        channel.write([comma.as_bytes(), entry, b"\n"].concat());
    }

    fn close(&self, channel: Channel) {
        let (mut rest, status) = (String::new(), channel.console.status());
        json::object(&mut rest, Layout::Compact, |run| {
            run.object("tool", |tool| {
                tool.object("driver", |driver| {
                    driver.field("name", "xcheck-stream");
                    driver.field("version", env!("CARGO_PKG_VERSION"));
                    driver.list("rules", &*self.codes(), |rule, code| rule.field("id", code));
                });
            });
            run.list("invocations", [()], |invocation, ()| {
                // To find a fault in a document is no failure of the tool.
                invocation.field("executionSuccessful", status <= 1);
                invocation.field("exitCode", u64::from(status));
            });
        });
        // The run's object is open already.
        channel.write(format!("],{}]}}\n", &rest[1..]));
    }
}

impl Writer for &'static Sarif {
    fn finding(&mut self, out: &mut String, file: &str, finding: &Finding) {
        self.result(out, file, finding, None);
    }

    fn group(&mut self, out: &mut String, group: &ViolationGroup) {
        if let Some((file, first)) = examples(group).next() {
            self.result(out, file, &first, Some(group));
        }
    }
}

impl Object<'_> {
    fn object(&mut self, key: &str, fill: impl FnOnce(&mut Object)) {
        json::object(self.key(key), Layout::Compact, fill);
    }

    /// §3.11.5 and §3.11.6: the user's text must make neither a placeholder, `{0}`, nor a link, `[a](b)`.
    fn message(&mut self, text: &str) {
        let mut text = text.replace('{', "{{").replace('}', "}}");
        if text.contains("](") {
            text = text.replace('[', "\\[").replace(']', "\\]");
        }
        self.object("message", |message| message.field("text", text));
    }

    fn place(&mut self, file: &str, finding: &Finding) {
        let place = finding.location;
        self.physical(
            finding.entity.unwrap_or(file),
            place.map(|place| place.line),
            place.map(|place| place.column),
        );
        if let Some(path) = finding.path.filter(|path| !path.is_empty()) {
            self.list("logicalLocations", [path], |logical, path| {
                logical.field("fullyQualifiedName", path);
                logical.field("kind", "element");
            });
        }
    }

    fn physical(&mut self, file: &str, line: Option<u64>, column: Option<u64>) {
        self.object("physicalLocation", |physical| {
            physical.object("artifactLocation", |artifact| artifact.field("uri", uri(file)));
            if let Some(line @ 1..) = line {
                physical.object("region", |region| {
                    region.field("startLine", line);
                    region.optional("startColumn", column.filter(|&column| column > 0));
                });
            }
        });
    }
}

/// A relative reference for a relative path, and a `file:` URL for an absolute one.
fn uri(file: &str) -> String {
    let is_absolute = Path::new(file).is_absolute();
    let mut uri = String::from(match is_absolute {
        true if file.starts_with(is_separator) => "file://",
        true => "file:///",
        false => "",
    });
    for byte in file.trim_start_matches("./").bytes() {
        match char::from(byte) {
            c if is_separator(c) => uri.push('/'),
            ':' if is_absolute => uri.push(':'),
            c if c.is_ascii_alphanumeric() || "-._~!$&'()*+,;=@".contains(c) => uri.push(c),
            _ => _ = write!(uri, "%{byte:02X}"),
        }
    }
    uri
}

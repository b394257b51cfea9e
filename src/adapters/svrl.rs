//! Writes violations in the Schematron Validation Report Language (ISO/IEC 19757-3, Annex D).

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::error::{Assertion, Labels, Note, RuleHead, Severity, Violation};
use crate::schema::{RuleSet, Schema};

const SVRL_NS: &str = "http://purl.oclc.org/dsdl/svrl";

/// The SVRL report on one document. It lists each active pattern, and a `fired-rule` for each node at
/// which an assertion fired. Violations of an XSD or a DTD come first, under a pattern of their own.
///
/// ```
/// use xcheck_stream::{Schema, Svrl};
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern><rule context="order">
///          <assert test="line">An order has lines.</assert>
///        </rule></pattern></schema>"#,
/// )?;
/// let mut report = Svrl::new(&schema);
/// for violation in schema.validate("<order/>".as_bytes()) {
///     report.add(&violation?);
/// }
/// assert!(report.to_string().contains(r#"<svrl:failed-assert test="line" location="/order[1]">"#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Svrl {
    schema: Schema,
    /// By the numbers of the rule set and the pattern; `None` for what no rule has found.
    patterns: BTreeMap<Option<(usize, usize)>, Entries>,
    size: usize,
}

#[derive(Clone, Debug, Default)]
struct Entries {
    xml: String,
    /// The rule that fired last, and where.
    last: Option<(Arc<RuleHead>, u64)>,
}

impl Svrl {
    /// A report with no violations.
    pub fn new(schema: &Schema) -> Self {
        Self { schema: schema.clone(), patterns: BTreeMap::new(), size: 0 }
    }

    /// Adds a violation, or a warning, of the schema.
    pub fn add(&mut self, violation: &Violation) {
        let Some(assertion) = violation.assertion() else {
            return self.add_other(violation.code(), violation.path(), violation.message());
        };
        let entries = self.patterns.entry(Some(assertion.statement.context.pattern)).or_default();
        let before = entries.xml.len();
        entries.add(assertion, violation.message());
        self.size += entries.xml.len() - before;
    }

    /// Adds what ended the validation, so that the report cannot be taken for a clean one.
    pub fn add_error(&mut self, code: &str, message: &str) {
        self.add_other(code, "/", message);
    }

    /// The bytes that it holds. SVRL is ordered by pattern, so nothing can be written before the end.
    pub fn size(&self) -> usize {
        self.size
    }

    fn add_other(&mut self, code: &str, path: &str, message: &str) {
        let out = &mut self.patterns.entry(None).or_default().xml;
        let before = out.len();
        tag(out, "  <svrl:fired-rule", &[("context", Some(path))], "/>\n");
        let attributes = [
            ("test", Some("false()")),
            ("location", Some(path)),
            ("id", Some(code)),
            ("flag", Some("fatal")),
            ("role", Some("error")),
        ];
        tag(out, "  <svrl:failed-assert", &attributes, ">\n");
        text(out, message);
        out.push_str("  </svrl:failed-assert>\n");
        self.size += out.len() - before;
    }
}

impl Entries {
    fn add(&mut self, assertion: &Assertion, message: &str) {
        let (out, statement) = (&mut self.xml, &assertion.statement);
        let (rule, offset) = (&statement.context, assertion.context_offset);
        if !self.last.as_ref().is_some_and(|last| Arc::ptr_eq(&last.0, rule) && last.1 == offset) {
            let attributes = [("context", Some(&*rule.context)), ("document", assertion.document.as_deref())];
            tag(out, "  <svrl:fired-rule", &[&attributes[..], &labels(&rule.labels)].concat(), "/>\n");
            self.last = Some((rule.clone(), offset));
        }
        let name = if statement.is_report { "svrl:successful-report" } else { "svrl:failed-assert" };
        let mut attributes = vec![("test", Some(&*statement.test)), ("location", Some(&*assertion.address))];
        attributes.extend(labels(&statement.labels));
        // A warning whose test could not be evaluated is an error.
        if assertion.severity == Severity::Error && statement.severity() == Severity::Warning {
            attributes.retain(|(name, _)| !matches!(*name, "flag" | "role"));
            attributes.extend([("flag", Some("fatal")), ("role", Some("error"))]);
        }
        attributes.push(("xml:lang", statement.language.as_deref()));
        tag(out, &format!("  <{name}"), &attributes, ">\n");
        for Note { head, xml } in &assertion.notes {
            let (name, key) = match head.is_property {
                true => ("svrl:property-reference", "property"),
                false => ("svrl:diagnostic-reference", "diagnostic"),
            };
            let (role, scheme) = (head.role.as_deref().filter(|_| head.is_property), head.scheme.as_deref());
            tag(
                out,
                &format!("    <{name}"),
                &[(key, Some(&head.id)), ("role", role), ("scheme", scheme)],
                ">",
            );
            tag(out, "<svrl:text", &[("xml:lang", head.language.as_deref())], ">");
            out.extend(xml.chars().map(legal));
            out.extend(["</svrl:text></", name, ">\n"]);
        }
        text(out, message);
        out.extend(["  </", name, ">\n"]);
    }
}

/// The report as an XML document.
impl fmt::Display for Svrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sets: &[RuleSet] = self.schema.0.schematron.as_ref().map_or(&[], |rules| &rules.sets);
        let (head, mut out) = (sets.first().map(|set| &set.head), String::new());
        let attributes = [
            ("xmlns:svrl", Some(SVRL_NS)),
            ("title", head.and_then(|head| head.title.as_deref())),
            ("schemaVersion", head.and_then(|head| head.version.as_deref())),
            ("phase", sets.iter().find_map(|set| set.head.phase.as_deref())),
        ];
        tag(
            &mut out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svrl:schematron-output",
            &attributes,
            ">\n",
        );
        let prefixes: Vec<_> = sets.iter().flat_map(|set| &set.head.prefixes).collect();
        for (_, binding) in
            prefixes.iter().enumerate().filter(|(index, own)| !prefixes[..*index].contains(own))
        {
            let attributes = [("prefix", Some(&*binding.prefix)), ("uri", Some(&*binding.uri))];
            tag(&mut out, "  <svrl:ns-prefix-in-attribute-values", &attributes, "/>\n");
        }
        f.write_str(&out)?;
        if let Some(others) = self.patterns.get(&None) {
            write!(f, "  <svrl:active-pattern name=\"Well-formedness and grammar\"/>\n{}", others.xml)?;
        }
        for (number, set) in sets.iter().enumerate() {
            for (index, pattern) in set.patterns.iter().enumerate() {
                let attributes = [
                    ("id", pattern.labels.id.as_deref()),
                    ("name", pattern.title.as_deref()),
                    ("role", pattern.labels.role.as_deref()),
                ];
                out.clear();
                tag(&mut out, "  <svrl:active-pattern", &attributes, "/>\n");
                f.write_str(&out)?;
                f.write_str(self.patterns.get(&Some((number, index))).map_or("", |entries| &entries.xml))?;
            }
        }
        f.write_str("</svrl:schematron-output>\n")
    }
}

fn labels(Labels { id, flag, role, see }: &Labels) -> [(&'static str, Option<&str>); 4] {
    [("id", id.as_deref()), ("flag", flag.as_deref()), ("role", role.as_deref()), ("see", see.as_deref())]
}

fn tag(out: &mut String, start: &str, attributes: &[(&str, Option<&str>)], end: &str) {
    out.push_str(start);
    for (name, value) in attributes.iter().filter_map(|(name, value)| Some((*name, (*value)?))) {
        out.extend([" ", name, "=\""]);
        escape(out, value);
        out.push('"');
    }
    out.push_str(end);
}

fn text(out: &mut String, message: &str) {
    out.push_str("    <svrl:text>");
    escape(out, message);
    out.push_str("</svrl:text>\n");
}

fn escape(out: &mut String, text: &str) {
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            _ => out.push(legal(c)),
        }
    }
}

/// XML 1.0 has no way to write some characters of XML 1.1.
fn legal(c: char) -> char {
    match c {
        '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'.. => c,
        _ => char::REPLACEMENT_CHARACTER,
    }
}

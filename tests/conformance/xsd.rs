//! The XML Schema suite (`w3c/xsdtests`), from its `suite.xml`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xcheck_stream::{Config, ErrorKind, Hints, Schema, SchemaBuilder, SchemaError, Violation, XsdVersion};

use crate::catalogue::{self, Entry};
use crate::runner::{Case, Verdict};

/// The optional features that we have, as the suite labels them.
const FEATURES: [&str; 2] = ["full-xpath-in-CTA", "Unicode_6.0.0"];

pub fn cases(folder: &Path, version: XsdVersion) -> Vec<Case> {
    let mut cases = Vec::new();
    for reference in Entry::read(&folder.join("suite.xml")).all("testSetRef") {
        let file = reference.get("href").unwrap();
        // These sets test XSD 1.1 alone, although not all of them say so.
        if version == XsdVersion::V1_0 && (file.starts_with("ibmMeta/") || file.contains("XmlVersions")) {
            continue;
        }
        let set = Entry::read(&folder.join(file));
        let selection = Selection { folder, file: Path::new(file), version };
        for group in set.all("testGroup").filter(|group| selection.admits(&set) && selection.admits(group)) {
            cases.extend(selection.cases_of(group));
        }
    }
    cases
}

/// Picks from one test set the cases for one version.
struct Selection<'a> {
    folder: &'a Path,
    file: &'a Path,
    version: XsdVersion,
}

impl Selection<'_> {
    fn cases_of(&self, entry: &Entry) -> Vec<Case> {
        let schemas = entry.all("schemaTest").flat_map(|test| test.all("schemaDocument"));
        let schemas: Vec<PathBuf> = schemas.map(|document| self.target(document)).collect();
        let flags: String = schemas.iter().map(|schema| format!(" -s {}", schema.display())).collect();
        let flags = format!("--xsd-version {}{flags}", self.version);
        let schemas = schemas.iter().map(|schema| self.folder.join(schema)).collect();
        let group = Arc::new(Group { version: self.version, schemas, compiled: Mutex::default() });
        let group_id = format!("{}/{}", self.set_id(), entry.get("name").unwrap());

        // An instance has a verdict only against a schema that is beyond dispute valid.
        let has_schema = entry.all("schemaTest").all(|test| self.expectation(test) == Some(true));
        let tests = entry.all("schemaTest").chain(entry.all("instanceTest").filter(|_| has_schema));
        let cases = tests.filter_map(|test| {
            let (should_pass, group) = (self.expectation(test)?, group.clone());
            Some(match test.all("instanceDocument").next().map(|document| self.target(document)) {
                None => Case {
                    id: group_id.clone(),
                    arguments: format!("{flags} --check-schema"),
                    should_pass,
                    judge: Box::new(move || group.judge_schema()),
                },
                Some(document) => {
                    let path = self.folder.join(&document);
                    Case {
                        id: format!("{group_id}/{}", test.get("name").unwrap()),
                        arguments: format!("{flags} --hints {}", document.display()),
                        should_pass,
                        judge: Box::new(move || group.judge_instance(&path)),
                    }
                }
            })
        });
        cases.collect()
    }

    /// `ms/Regex` for `msMeta/Regex_w3c.xml`.
    fn set_id(&self) -> String {
        let stem = self.file.with_extension("").to_string_lossy().replace("Meta/", "/");
        stem.trim_end_matches("_w3c").to_owned()
    }

    /// The file that an entry refers to, relative to the suite's folder.
    fn target(&self, entry: &Entry) -> PathBuf {
        let reference = entry.get("href").unwrap();
        reference.strip_prefix("../").map_or_else(|| self.file.with_file_name(reference), PathBuf::from)
    }

    fn is_ours(&self, label: &str) -> bool {
        label == self.version.to_string() || FEATURES.contains(&label)
    }

    /// On a set, group or test, `version` lists alternatives.
    fn admits(&self, entry: &Entry) -> bool {
        entry.get("version").is_none_or(|labels| labels.split_whitespace().any(|label| self.is_ours(label)))
    }

    /// Whether the test should pass, if it is undisputed and has a verdict for us. On `expected`,
    /// `version` lists conditions.
    fn expectation(&self, test: &Entry) -> Option<bool> {
        let status = test.all("current").next().and_then(|current| current.get("status"));
        if !self.admits(test) || !matches!(status, None | Some("accepted" | "stable")) {
            return None;
        }
        let holds = |entry: &&Entry| {
            entry.get("version").unwrap_or("").split_whitespace().all(|label| self.is_ours(label))
        };
        let expected =
            test.all("expected").filter(holds).max_by_key(|entry| entry.get("version").is_some())?;
        match expected.get("validity")? {
            "valid" => Some(true),
            "invalid" => Some(false),
            _ => None,
        }
    }
}

/// The schema documents that the tests of a group share.
struct Group {
    version: XsdVersion,
    schemas: Vec<PathBuf>,
    /// The schema for each set of hints and the folder that they start from.
    compiled: Mutex<HashMap<(Hints, PathBuf), Result<Schema, SchemaError>>>,
}

impl Group {
    fn builder(&self) -> SchemaBuilder {
        self.schemas.iter().fold(Schema::builder().xsd_version(self.version), SchemaBuilder::file)
    }

    fn judge_schema(&self) -> Verdict {
        match self.builder().build() {
            Ok(_) => Verdict::Accepted,
            Err(error) if error.faults().iter().any(|fault| fault.limit().is_some()) => {
                Verdict::None(error.to_string())
            }
            Err(error) => Verdict::Rejected(error.to_string()),
        }
    }

    fn judge_instance(&self, path: &Path) -> Verdict {
        let document = catalogue::read(path);
        let hints = match Hints::of_document(&*document, &Config::default()) {
            Ok(hints) => hints,
            Err(error) => return Verdict::None(error.to_string()),
        };
        if let Some(late) = hints.late_hint(self.version) {
            return Verdict::Rejected(late.to_string());
        }
        let compile = |(hints, _): &(Hints, _)| hints.add_to(self.builder(), path).build();
        let key = (hints, path.with_file_name(""));
        let schema = match self.compiled.lock().unwrap().entry(key).or_insert_with_key(compile) {
            Ok(schema) => schema.clone(),
            Err(error) => return Verdict::None(error.to_string()),
        };
        // Every violation is asked for, so that recovery is exercised too.
        let config = Config::default().with_base_uri(path.to_string_lossy());
        let found = findings(&schema, &document, &config);
        if let Err(difference) = compare_paths(&schema, &document, &config, &found) {
            return Verdict::None(difference);
        }
        match (found.last(), found.first()) {
            (Some(Err((ErrorKind::NotWellFormed, error))), _) => Verdict::Rejected(error.clone()),
            (Some(Err((_, error))), _) => Verdict::None(error.clone()),
            (_, Some(Ok(first))) => Verdict::Rejected(first.to_string()),
            _ => Verdict::Accepted,
        }
    }
}

/// A violation, or the error that ends the input.
type Finding = Result<Violation, (ErrorKind, String)>;

fn findings(schema: &Schema, input: &[u8], config: &Config) -> Vec<Finding> {
    let found = schema.validate_with(input, config);
    found.map(|found| found.map_err(|error| (error.kind(), error.to_string()))).collect()
}

/// Holds what the shortcuts `found` to the plain path. Most shortcuts only repeat what they have
/// seen, so the document is also read warm, as a sequence of copies.
fn compare_paths(schema: &Schema, document: &[u8], config: &Config, found: &[Finding]) -> Result<(), String> {
    const COPIES: usize = 3;
    let plain = findings(schema, document, &config.clone().with_fast_lane(false));
    if found != plain {
        return Err(format!("{found:?} with shortcuts, {plain:?} without"));
    }
    let (copies, config) = (document.repeat(COPIES), config.clone().with_sequence(true));
    let [warm, plain] =
        [true, false].map(|is_fast| findings(schema, &copies, &config.clone().with_fast_lane(is_fast)));
    if warm != plain {
        return Err(format!("in a sequence, {warm:?} with shortcuts, {plain:?} without"));
    }
    if found.iter().all(Result::is_ok) && warm.len() != COPIES * found.len() {
        return Err(format!("{found:?} alone, but {warm:?} in a sequence"));
    }
    Ok(())
}

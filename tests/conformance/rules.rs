//! Holds Schematron rule sets to the assertions that are known to fire, on a whole tree and streamed.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::{env, fs};

use serde::Deserialize;
use xcheck_stream::{Config, Counter, Counters, Schema, SchemaBuilder, Severity, Violation, XsdVersion};

/// In a document up to this length, nodes are dropped at every end tag.
const SHORT: usize = 1_500;

#[derive(Deserialize)]
struct Case {
    id: String,
    schemas: Vec<String>,
    document: Option<String>,
    version: Option<String>,
    #[serde(default)]
    args: Vec<String>,
    expect: String,
    #[serde(default)]
    fired: BTreeMap<String, usize>,
    #[serde(default)]
    fired_without_id: usize,
}

impl Case {
    fn compile(&self, folder: &Path) -> Option<Schema> {
        let builder =
            self.schemas.iter().map(|name| folder.join(name)).fold(Schema::builder(), SchemaBuilder::file);
        let version = self
            .version
            .as_deref()
            .map(|text| if text == "1.0" { XsdVersion::V1_0 } else { XsdVersion::V1_1 });
        let builder = version.into_iter().fold(builder, SchemaBuilder::xsd_version);
        match &self.args[..] {
            [] => builder.build().ok(),
            [flag, phase] if flag == "--phase" => builder.phase(phase).build().ok(),
            other => panic!("{}: unknown arguments {other:?}", self.id),
        }
    }

    fn check(&self, schema: Option<&Schema>, folder: &Path, counters: &Counters) -> Result<(), String> {
        let (Some(schema), Some(name)) = (schema, &self.document) else {
            return if schema.is_none() == (self.expect == "bad-schema") {
                Ok(())
            } else {
                Err("the schema".to_owned())
            };
        };
        let path = folder.join(name);
        let document = fs::read(&path).unwrap();
        let config = Config::default().with_warnings(true).with_base_uri(path.to_string_lossy());
        let run = |config: Config| {
            let found: Result<Vec<Violation>, _> = schema.validate_with(&document[..], &config).collect();
            let mut found = found.map_err(|error| error.to_string())?;
            found.sort_by_cached_key(|violation| format!("{violation:?}"));
            Ok::<_, String>(found)
        };
        let whole = run(config.clone().with_fast_lane(false))?;
        let mut fired = BTreeMap::new();
        for assertion in whole.iter().filter_map(Violation::assertion) {
            *fired.entry(assertion.id().unwrap_or_default().to_owned()).or_default() += 1;
        }
        let is_valid = whole.iter().all(|violation| violation.severity() == Severity::Warning);
        let without_id = fired.remove("").unwrap_or_default();
        if (&fired, without_id, if is_valid { "valid" } else { "invalid" })
            != (&self.fired, self.fired_without_id, &self.expect)
        {
            fired.retain(|id, count| self.fired.get(id) != Some(count));
            return Err(format!("valid: {is_valid}; {without_id} without an id; unexpected: {fired:?}"));
        }
        let growth = if document.len() <= SHORT { 0 } else { document.len() / 2 };
        for (way, config) in [
            ("with shortcuts", config.clone()),
            ("streamed", config.with_rule_rounds(growth).with_counters(counters)),
        ] {
            let other = run(config)?;
            if other != whole {
                let odd = other
                    .iter()
                    .find(|own| !whole.contains(own))
                    .or(whole.iter().find(|own| !other.contains(own)));
                return Err(format!("it differs {way}: {odd:?}"));
            }
        }
        Ok(())
    }
}

pub fn run(variable: &str) {
    let Some(folder) = env::var_os(variable) else {
        return eprintln!("rules: skipped, since {variable} is not set");
    };
    let (folder, only) = (Path::new(&folder), env::var("XCHECK_ONLY").unwrap_or_default());
    let listing = fs::read_to_string(folder.join("cases.jsonl")).unwrap();
    let cases = listing.lines().map(|line| serde_json::from_str::<Case>(line).unwrap());
    let cases: Vec<_> = cases.filter(|case| only.split(',').any(|text| case.id.contains(text))).collect();
    let (mut schemas, counters, mut failed) = (HashMap::new(), Counters::default(), 0);
    for case in &cases {
        let schema = schemas.entry((&case.schemas, &case.args)).or_insert_with(|| case.compile(folder));
        if let Err(why) = case.check(schema.as_ref(), folder, &counters) {
            eprintln!("{}: {why}", case.id);
            failed += 1;
        }
    }
    let dropped = counters.get(Counter::DroppedRuleNodes);
    eprintln!("rules: {} of {}; streaming dropped {dropped} nodes", cases.len() - failed, cases.len());
    assert!(failed == 0 && dropped > 0);
}

//! Keys and IDs under a memory budget.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{Config, ErrorKind, Limit, PullProvider, Schema, Validator, Violation, XmlSource};

use crate::keys::constraint;
use crate::support::{Folder, schema, xsd};

/// `scope` holds a key and a keyref, `outer` only a keyref, and `plain` neither.
fn nested_scopes() -> String {
    format!(
        r#"<xs:element name="scope" type="Any">{}{}</xs:element>
        <xs:element name="outer" type="Any">{}</xs:element>
        <xs:complexType name="Any">
          <xs:choice minOccurs="0" maxOccurs="unbounded">
            <xs:element ref="scope"/><xs:element ref="outer"/><xs:element name="plain" type="Any"/>
            <xs:element name="key" type="xs:int"/><xs:element name="ref" type="xs:int"/>
            <xs:element name="id" type="xs:ID"/><xs:element name="idref" type="xs:IDREF"/>
          </xs:choice>
        </xs:complexType>"#,
        constraint(r#"key name="k""#, "key", &["."]),
        constraint(r#"keyref name="near" refer="k""#, "ref", &["."]),
        constraint(r#"keyref name="far" refer="k""#, "ref", &["."]),
    )
}

#[derive(Clone, Debug)]
enum Node {
    /// Elements of one name, one for each value.
    Values(&'static str, Vec<u16>),
    Parent(&'static str, Vec<Node>),
}

fn node() -> impl Strategy<Value = Node> {
    let names = prop::sample::select(&["key", "key", "ref", "ref", "id", "idref"][..]);
    let values = prop_oneof![3 => prop::collection::vec(0..6_u16, 0..4), 1 => prop::collection::vec(0..2000_u16, 0..900)];
    (names, values).prop_map(|(name, values)| Node::Values(name, values)).prop_recursive(4, 30, 6, |child| {
        let names = prop::sample::select(&["scope", "scope", "outer", "plain"][..]);
        (names, prop::collection::vec(child, 0..6)).prop_map(|(name, children)| Node::Parent(name, children))
    })
}

/// Writes a document with one tag a line, and applies the specification to it as to a tree.
#[derive(Default)]
struct Oracle {
    document: String,
    line: u64,
    /// The line of the element that each ID first identified.
    ids: HashMap<u16, u64>,
    idrefs: Vec<(u64, u16)>,
    violations: Vec<(u64, String)>,
}

impl Oracle {
    fn write(&mut self, text: String) -> u64 {
        self.document += &(text + "\n");
        self.line += 1;
        self.line
    }

    /// Returns the keys in the element's node table.
    fn element(&mut self, name: &str, children: &[Node]) -> HashSet<u16> {
        let start = self.write(format!("<{name}>"));
        let (mut own, mut lifted, mut references) = (HashSet::new(), HashMap::new(), Vec::new());
        for child in children {
            let (kind, values) = match child {
                Node::Values(kind, values) => (*kind, values),
                Node::Parent(name, children) => {
                    self.element(name, children)
                        .into_iter()
                        .for_each(|key| *lifted.entry(key).or_insert(0) += 1);
                    continue;
                }
            };
            for &value in values {
                let prefix = if kind.starts_with("id") { "i" } else { "" };
                let line = self.write(format!("<{kind}>{prefix}{value}</{kind}>"));
                match kind {
                    "key" if name == "scope" && !own.insert(value) => {
                        self.violations.push((line, "cvc-identity-constraint.4.2.2".into()));
                    }
                    "id" if *self.ids.entry(value).or_insert(start) != start => {
                        self.violations.push((line, "cvc-id.2".into()));
                    }
                    "ref" if name != "plain" => references.push((line, value)),
                    "idref" => self.idrefs.push((line, value)),
                    _ => {}
                }
            }
        }
        self.write(format!("</{name}>"));
        own.extend(lifted.into_iter().filter(|(_, count)| *count == 1).map(|(key, _)| key));
        let dangling = references.into_iter().filter(|(_, key)| !own.contains(key));
        self.violations.extend(dangling.map(|(line, _)| (line, "cvc-identity-constraint.4.3".into())));
        own
    }

    fn judge(children: &[Node]) -> Self {
        let mut oracle = Self::default();
        oracle.element("scope", children);
        let dangling = oracle.idrefs.iter().filter(|(_, id)| !oracle.ids.contains_key(id));
        oracle.violations.extend(dangling.map(|(line, _)| (*line, "cvc-id.1".into())));
        oracle.violations.sort();
        oracle
    }
}

fn within(budget: u64, schema: &Schema, document: &str) -> Vec<Violation> {
    let config = Config::default().with_limit(Limit::Memory, budget);
    schema.validate_with(document.as_bytes(), &config).collect::<Result<_, _>>().unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn every_budget_finds_the_violations_of_the_specification(children in prop::collection::vec(node(), 0..8)) {
        let (schema, oracle) = (schema(&nested_scopes()), Oracle::judge(&children));
        let [ample, small, none] = [1 << 30, 20_000, 0].map(|budget| {
            let mut found = within(budget, &schema, &oracle.document);
            found.sort_by_key(Violation::location);
            found
        });
        let places: Vec<_> = ample.iter().map(|found| (found.location().line, found.code().to_owned())).collect();
        prop_assert_eq!(places, oracle.violations);
        prop_assert_eq!(&small, &ample);
        prop_assert_eq!(&none, &ample);
    }
}

/// One scope in which every third line repeats a key and every third dangles.
fn spoilt_feed(keys: u32) -> String {
    let mut document = String::from("<scope>");
    for key in 0..keys {
        write!(document, "\n<key>{key}</key>\n<key>{}</key>\n<ref>-{}</ref>", key / 2, key % 5 + 1).unwrap();
    }
    document + "</scope>"
}

#[test]
fn what_is_found_on_disk_comes_in_document_order() {
    let found = within(0, &schema(&nested_scopes()), &spoilt_feed(10_000));
    let lines: Vec<_> = found.iter().map(|found| found.location().line).collect();
    assert_eq!(lines, (0..10_000).flat_map(|key| [3 * key + 3, 3 * key + 4]).collect::<Vec<_>>());
    assert_eq!(
        found[19_998].message(),
        r#"duplicate value "4999" for key "k"; it first appears at line 14999, column 1"#
    );
    assert_eq!(found[19_998].path(), "/scope/key[20000]");
}

#[test]
fn a_large_table_keeps_the_references_that_are_open_and_no_others() {
    let (folder, schema, mut document) = (Folder::new(), schema(&nested_scopes()), String::from("<scope>"));
    for key in 0..20_000 {
        let target = [key / 2, key + 1, key / 3, if key % 1000 == 3 { -key } else { 0 }][key as usize % 4];
        write!(document, "\n<key>{key}</key><ref>{target}</ref>").unwrap();
    }
    document += &("<ref>7</ref>".repeat(100_000) + "</scope>");
    // There is room for the keys alone, and no disk.
    let config = Config::default().with_limit(Limit::Memory, 2 << 20).with_temp_dir(folder.path("absent"));
    let found: Vec<_> = schema.validate_with(document.as_bytes(), &config).map(Result::unwrap).collect();
    let lines: Vec<_> = found.iter().map(|found| found.location().line).collect();
    assert_eq!(lines, (0..20).map(|index| 1000 * index + 5).collect::<Vec<_>>());
    assert_eq!(found, within(1 << 20, &schema, &document));
}

#[test]
fn a_large_table_knows_its_latest_keys() {
    let mut document: String = (0..30_000).map(|key| format!("<key>{key}</key>")).collect();
    let (mut key, mut expected) = (30_000, Vec::new());
    for distance in 1..=40 {
        // Two children lift one value, which only the scope's own key makes unambiguous.
        document += &format!("<scope><key>-{distance}</key></scope>").repeat(2);
        for _ in 0..distance {
            key += 1;
            write!(document, "<key>{key}</key><ref>{key}</ref>").unwrap();
        }
        let repeated = key + 1 - distance;
        write!(document, "<key>-{distance}</key><ref>-{distance}</ref><key>{repeated}</key>").unwrap();
        expected.push(repeated);
    }
    let document = format!("<scope>{document}</scope>");
    let found = within(1 << 30, &schema(&nested_scopes()), &document);
    let expected = expected.iter().map(|key| {
        let column = document.find(&format!("<key>{key}<")).unwrap() + 1;
        format!(r#"duplicate value "{key}" for key "k"; it first appears at line 1, column {column}"#)
    });
    assert_eq!(found.iter().map(Violation::message).collect::<Vec<_>>(), expected.collect::<Vec<_>>());
}

#[test]
fn findings_wait_for_a_caller_who_takes_them_late() {
    let (schema, document) =
        (schema(&nested_scopes()), format!("<outer>{}<key>x</key></outer>", spoilt_feed(2_000)));
    let config = Config::default().with_limit(Limit::Memory, 0);
    let mut validator = Validator::new(&schema, XmlSource::with_config(document.as_bytes(), config));
    validator.next().unwrap();
    validator.skip_to_matching_end().unwrap();
    let found: Vec<_> = std::iter::from_fn(|| validator.take_violation()).collect();
    assert_eq!(found.len(), 4_001);
    assert_eq!(found, within(0, &schema, &document));
}

#[test]
fn temporary_files_have_no_name() {
    let (folder, schema, document) = (Folder::new(), schema(&nested_scopes()), spoilt_feed(5_000));
    let config = Config::default().with_limit(Limit::Memory, 0).with_temp_dir(folder.path(""));
    let mut found = schema.validate_with(document.as_bytes(), &config);
    found.next().unwrap().unwrap();
    if cfg!(windows) {
        // There the name lasts as long as the handle.
        drop(found);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[test]
fn a_folder_that_cannot_be_written_means_no_verdict() {
    let (folder, schema) = (Folder::new(), schema(&nested_scopes()));
    let document = "<scope><key>1</key><ref>1</ref></scope>";
    let config = Config::default().with_temp_dir(folder.path("absent"));
    assert_eq!(schema.validate_with(document.as_bytes(), &config).count(), 0);

    let config = config.with_limit(Limit::Memory, 0);
    let mut validator = Validator::new(&schema, XmlSource::with_config(document.as_bytes(), config));
    validator.next().unwrap();
    let error = validator.skip_to_matching_end().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.message().contains("temporary file") && error.message().contains("absent"), "{error}");
    assert_eq!(validator.next().unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn the_program_exits_with_2_when_it_cannot_spill() {
    let folder = Folder::new();
    folder.write("s.xsd", xsd(&nested_scopes()));
    folder.write("d.xml", "<scope><key>1</key></scope>");
    let mut command = folder.command(&["-s", "s.xsd", "--memory", "1", "d.xml"]);
    assert_eq!(command.output().unwrap().status.code(), Some(0));
    assert_eq!(command.args(["--temp-dir", "absent"]).output().unwrap().status.code(), Some(2));
}

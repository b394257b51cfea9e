//! Keys on an element that contains itself, against the specification applied to a tree.

use std::collections::{BTreeSet, HashMap, HashSet};

use xcheck_stream::{Config, Limit};

use crate::keys::constraint;
use crate::support::{Folder, schema, violations};

/// `s` has a key, a keyref, and a unique constraint that nothing refers to. `o` has only a keyref,
/// and `p` nothing.
fn recursive(keys: &str, references: &str) -> String {
    format!(
        r#"<xs:element name="s" type="Any">{}{}{}</xs:element>
        <xs:element name="o" type="Any">{}</xs:element>
        <xs:complexType name="Any"><xs:choice minOccurs="0" maxOccurs="unbounded">
          <xs:element ref="s"/><xs:element ref="o"/><xs:element name="p" type="Any"/>
          <xs:element name="k" type="xs:int"/><xs:element name="r" type="xs:int"/>
        </xs:choice></xs:complexType>"#,
        constraint(r#"key name="k""#, keys, &["."]),
        constraint(r#"keyref name="near" refer="k""#, references, &["."]),
        constraint(r#"unique name="u""#, "k", &["."]),
        constraint(r#"keyref name="far" refer="k""#, references, &["."]),
    )
}

/// An element on a line of its own.
struct Element {
    name: char,
    line: u64,
    value: u32,
    children: Vec<Element>,
}

struct Generator {
    random: fastrand::Rng,
    document: String,
    line: u64,
    last_key: u32,
    /// One key in so many repeats an earlier one.
    repeats: u32,
}

impl Generator {
    fn element(&mut self, name: char, depth: u32) -> Element {
        self.line += 1;
        let mut element = Element { name, line: self.line, value: 0, children: Vec::new() };
        self.document += &format!("\n<{name}>");
        if matches!(name, 'k' | 'r') {
            let is_fresh = name == 'k' && self.random.u32(..self.repeats) > 0;
            self.last_key += u32::from(is_fresh);
            element.value =
                self.last_key - if is_fresh { 0 } else { self.random.u32(..=self.last_key.min(20)) };
            self.document += &element.value.to_string();
        } else {
            for _ in 0..self.random.u32(2..7) {
                let names = if depth < 7 { "kkkkrssspo" } else { "kkkr" };
                let name = self.random.choice(names.as_bytes()).unwrap();
                element.children.push(self.element(char::from(*name), depth + 1));
            }
        }
        self.document += &format!("</{name}>");
        element
    }
}

/// What `selector` selects from `scope`, in document order.
fn select<'e>(scope: &'e Element, selector: &str) -> Vec<&'e Element> {
    let mut selected = Vec::new();
    for branch in selector.split('|') {
        let mut at = vec![scope];
        if branch.starts_with(".//") {
            let mut next = 0;
            while let Some(&element) = at.get(next) {
                at.extend(&element.children);
                next += 1;
            }
        }
        for step in branch.trim_start_matches(".//").split('/') {
            at = at
                .iter()
                .flat_map(|parent| &parent.children)
                .filter(|child| step.starts_with(child.name))
                .collect();
        }
        selected.extend(at);
    }
    selected.sort_by_key(|element| element.line);
    selected.dedup_by_key(|element| element.line);
    selected
}

/// Adds the lines of the faults inside `element`, and returns its node table (Structures §3.11.5).
fn judge(element: &Element, selectors: [&str; 2], faults: &mut [BTreeSet<u64>; 2]) -> HashSet<u32> {
    let mut lifted = HashMap::new();
    for key in element.children.iter().flat_map(|child| judge(child, selectors, faults)) {
        *lifted.entry(key).or_insert(0) += 1;
    }
    let mut table = HashSet::new();
    if element.name == 's' {
        let repeated = select(element, selectors[0]).into_iter().filter(|key| !table.insert(key.value));
        faults[0].extend(repeated.map(|key| key.line));
    }
    table.extend(lifted.into_iter().filter(|&(_, count)| count == 1).map(|(key, _)| key));
    if matches!(element.name, 's' | 'o') {
        let dangling =
            select(element, selectors[1]).into_iter().filter(|found| !table.contains(&found.value));
        faults[1].extend(dangling.map(|reference| reference.line));
    }
    table
}

#[test]
fn nested_scopes_find_the_faults_of_the_specification() {
    for keys in ["k", ".//k", ".//s/k", ".//p/k|.//s/k", "k|.//p/k"] {
        for references in ["r", ".//r", "r|.//p/r"] {
            let schema = schema(&recursive(keys, references));
            for seed in 0..24 {
                let (random, repeats) = (fastrand::Rng::with_seed(seed), [u32::MAX, 6][seed as usize % 2]);
                let mut generator =
                    Generator { random, document: String::new(), line: 1, last_key: 0, repeats };
                let root = generator.element(['s', 'o', 'p'][seed as usize % 3], 0);
                let mut expected = [BTreeSet::new(), BTreeSet::new()];
                judge(&root, [keys, references], &mut expected);
                for budget in [1 << 30, 20_000] {
                    let config = Config::default().with_limit(Limit::Memory, budget);
                    let found: Vec<_> = schema
                        .validate_with(generator.document.as_bytes(), &config)
                        .map(Result::unwrap)
                        .collect();
                    let [repeated, dangling] = [".4.2.2", ".4.3"].map(|code| -> BTreeSet<_> {
                        let found = found.iter().filter(|violation| violation.code().ends_with(code));
                        found.map(|violation| violation.location().line).collect()
                    });
                    let case = format!("keys {keys}, references {references}, seed {seed}, budget {budget}");
                    assert_eq!(repeated, expected[0], "{case}");
                    // A reference to a value that is reported as a duplicate need not be reported too.
                    if repeated.is_empty() || !keys.starts_with(".//") {
                        assert_eq!(dangling, expected[1], "{case}");
                    }
                    assert!(dangling.is_subset(&expected[1]), "{case}");
                }
            }
        }
    }
}

#[test]
fn a_fault_deep_inside_is_reported_once_and_with_its_whole_path() {
    let schema = schema(&recursive(".//k", ".//r"));
    let document = "<s><k>1</k><s/><s><s><s><p><k>1</k><r>2</r></p></s></s></s></s>";
    let found = violations(&schema, document);
    let paths: Vec<_> = found.iter().map(|violation| violation.path()).collect();
    assert_eq!(paths, ["/s/s[2]/s[1]/s[1]/p[1]/k[1]", "/s/s[2]/s[1]/s[1]/p[1]/r[1]"]);
}

#[test]
fn memory_does_not_grow_with_the_square_of_the_depth() {
    let starts: String = (0..4000).map(|key| format!("<s><r>{key}</r><k>{key}</k>")).collect();
    let (document, folder) = (starts + &"</s>".repeat(4000), Folder::new());
    // There is no disk to fall back on.
    let config = Config::default().with_limit(Limit::Memory, 2 << 20).with_temp_dir(folder.path("absent"));
    for (keys, references) in [("k", "r"), (".//k", "r"), (".//k", ".//r")] {
        let schema = schema(&recursive(keys, references));
        assert_eq!(schema.validate_with(document.as_bytes(), &config).map(Result::unwrap).count(), 0);
    }
}

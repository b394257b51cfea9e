//! The `pattern` facet, and the regular expressions of XPath.

use xcheck_stream::{ErrorKind, Limit, Limits, Schema, SchemaBuilder, XsdVersion};

use crate::support::{codes, schema, xsd};

fn restricted(base: &str, facets: &str) -> String {
    format!(
        r#"<xs:element name="v"><xs:simpleType><xs:restriction base="{base}">{facets}</xs:restriction></xs:simpleType></xs:element>"#
    )
}

fn builder(pattern: &str) -> SchemaBuilder {
    Schema::builder()
        .text("pattern.xsd", xsd(&restricted("xs:string", &format!(r#"<xs:pattern value="{pattern}"/>"#))))
}

fn accepts(schema: &Schema, text: &str) -> bool {
    codes(schema, &format!("<v>{text}</v>")).is_empty()
}

#[test]
fn patterns_match_whole_values() {
    let cases: &[(&str, &[&str], &[&str])] = &[
        ("", &[""], &["a"]),
        ("a|ab|", &["a", "ab", ""], &["abc", "b"]),
        ("^a$", &["^a$"], &["a"]),
        (r"[A-Z]{3}-\d{5}", &["ABC-12345", "ABC-١٢٣٤٥"], &["ABC-1234", "AB@-12345", "ABC-1234:"]),
        (".", &["é", "𝄞", "\t"], &["\n", "&#13;", "ab"]),
        ("[a-z-[aeiou-[e]]]+", &["bce"], &["a"]),
        ("[^a-c-[d]]", &["e"], &["a", "d"]),
        (r"[+-]?[\--/]", &["-.", "/"], &["+,"]),
        (r"\i\c*", &["_a-1:é"], &["1a", "a b"]),
        (r"\w\W\s\S", &["$_ é"], &["__ a", "a-\u{A0}a"]),
        (r"\p{Lu}\P{Lu}\p{Sc}\p{Zl}", &["Éé€\u{2028}"], &["ÉÉ€\u{2028}"]),
        (r"\p{IsGreek}\P{IsBasicLatin}", &["αé"], &["aé", "αe"]),
        ("(ab){2,3}c{0}", &["abab", "ababab"], &["ab", "abababab", "ababc"]),
        ("[a-[a]]?", &[""], &["a"]),
        ("[^a-&#xD7FF;&#xE000;-&#xFFFD;]", &["A", "𝄞"], &["\u{D7FF}", "\u{E000}"]),
        (r"[^\p{Cn}\p{Co}]", &["a"], &["\u{D7FF}", "\u{E000}"]),
    ];
    for (pattern, matches, mismatches) in cases {
        let schema = builder(pattern).build().unwrap();
        matches.iter().for_each(|text| assert!(accepts(&schema, text), "{pattern} {text:?}"));
        mismatches.iter().for_each(|text| assert!(!accepts(&schema, text), "{pattern} {text:?}"));
    }
}

#[test]
fn one_pattern_of_each_restriction_must_match() {
    let base = r#"<xs:simpleType name="B"><xs:restriction base="xs:token"><xs:pattern value="a.*"/><xs:pattern value="b.*"/></xs:restriction></xs:simpleType>"#;
    let schema = schema(&format!("{base}{}", restricted("B", r#"<xs:pattern value=". z"/>"#)));
    assert_eq!(
        ["a z", " b  z ", "c z", "a y"].map(|text| accepts(&schema, text)),
        [true, true, false, false]
    );
}

#[test]
fn large_counts_are_exact() {
    for count in [41, 4_000, 70_000] {
        let schema = builder(&format!(r"\p{{L}}{{1,{count}}}")).build().unwrap();
        for letter in ["a", "é"] {
            assert!(accepts(&schema, &letter.repeat(count)));
            assert!(!accepts(&schema, &letter.repeat(count + 1)));
        }
    }
    assert!(accepts(&builder(".{1,99999999999}").build().unwrap(), &"a".repeat(300_000)));
}

#[test]
fn nested_repetition_does_not_backtrack() {
    assert!(!accepts(&builder("(a*)*(a|aa)+b").build().unwrap(), &"a".repeat(500_000)));
}

#[test]
fn a_pattern_can_tell_many_characters_apart() {
    let words: Vec<String> = ('\u{4E00}'..'\u{5000}').map(|c| format!("{c}{c}")).collect();
    let schema = builder(&words.join("|")).build().unwrap();
    assert!(accepts(&schema, &words[400]));
    assert!(!accepts(&schema, "\u{4FF0}\u{4FF1}"));
}

#[test]
fn malformed_patterns_are_refused() {
    for pattern in [
        "(", ")", "[", "[]", "[^]", "[b-a]", r"[a-\d]", "[a-[b]c]", "*", "a**", "a{,2}", "a{2,1}", r"\b",
        r"\1", "\\", r"\p{Xx}", r"\p{Is}", "(?=a)",
    ] {
        let error = builder(pattern).lenient(true).build().expect_err(pattern);
        assert_eq!(error.faults()[0].code(), "src-pattern-value", "{pattern}");
    }
}

#[test]
fn version_1_0_is_stricter() {
    for pattern in ["[a-c-x]", r"\p{IsNoSuchBlock}"] {
        assert!(builder(pattern).xsd_version(XsdVersion::V1_0).build().is_err(), "{pattern}");
        assert!(accepts(&builder(pattern).build().unwrap(), "-"), "{pattern}");
    }
}

#[test]
fn lenient_mode_forgives_slips_whose_meaning_is_clear() {
    for (pattern, text) in [(r"a\/b", "a/b"), (r"[\_\:]\$", ":$"), ("(?:ab)+?", "abab"), ("a]", "a]")] {
        assert!(
            builder(pattern).build().unwrap_err().to_string().contains("SchemaBuilder::lenient"),
            "{pattern}"
        );
        let schema = builder(pattern).lenient(true).build().unwrap();
        assert!(accepts(&schema, text) && !accepts(&schema, "a"), "{pattern}");
    }
}

#[test]
fn limits_give_no_verdict() {
    let deepest = format!("{}a{}", "(b|c".repeat(256), ")*".repeat(256));
    assert!(accepts(&builder(&deepest).build().unwrap(), "ccb"));
    let error = builder(&"(".repeat(100_000)).build().unwrap_err();
    assert_eq!(error.faults()[0].limit(), Some(Limit::TreeDepth));

    let schema = builder("(a{1000}){1000}")
        .limits(Limits::default().with(Limit::PatternSize, 10_000))
        .build()
        .unwrap();
    let error = schema.validate(&b"<v>a</v>"[..]).next().unwrap().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::PatternSize));
}

#[test]
fn xpath_has_its_own_dialect() {
    let holds = |test: &str| {
        accepts(&schema(&restricted("xs:string", &format!(r#"<xs:assertion test="{test}"/>"#))), "a\nB")
    };
    for test in [
        "matches($value, 'B') and not(matches($value, '^B')) and matches($value, '^B$', 'm')",
        "not(matches($value, 'a.B')) and matches($value, 'a.B', 's')",
        r"matches('B', '[a-c]', 'i') and not(matches('B', '\p{Ll}', 'i')) and not(matches('B', '[^b]', 'i'))",
        "not(matches('a&#10;', '^$', 'm')) and matches('a&#10;&#10;', '^$', 'm') and matches('a&#10;', '^a$', 'm')",
        "matches('a b', 'a [ ] b', 'x')",
        r"matches('abab', '^(ab)\1$') and not(matches('abba', '^(ab)\1$')) and matches('b', '^(a)?b\1$')",
        r"matches('aA0', '^(a)\10$', 'i') and matches('b', '^*()+b')",
        r"replace('aXbXc', '(.*?)X', '$1\$$2') = 'a$b$c' and replace('ab', '(a)', '$0$10') = 'aa0b'",
        "replace('ab', 'a+.*?a*', '-') = '-b'",
        r"string-join(tokenize(' a  b', '\s+'), '|') = '|a|b' and empty(tokenize('', 'a'))",
    ] {
        assert!(holds(test), "{test}");
    }
    assert!(!holds("replace($value, concat($value, '|'), '') = ''"));
}

//! Assertions, the assertion facet, type alternatives and the memory forecast.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
use xcheck_stream::{Config, Error, ErrorKind, Event, Limit, PullProvider, Schema, Validator, XmlSource};

use crate::support::{Folder, codes, schema, try_schema, violations, xsd};

/// A root `r` of groups `g` and numbers `n`. Groups nest, and may hold text.
fn nested(on_root: &[&str], on_group: &[&str]) -> String {
    let asserts = |tests: &[&str]| -> String {
        tests.iter().map(|test| format!("\n<xs:assert test=\"{}\"/>", test.replace('<', "&lt;"))).collect()
    };
    let content = r#"<xs:choice minOccurs="0" maxOccurs="unbounded"><xs:element name="g" type="G"/><xs:element name="n" type="xs:decimal"/><xs:element name="f" type="xs:double"/><xs:element name="s" type="xs:token"/></xs:choice><xs:attribute name="k" type="xs:int"/>"#;
    let (on_root, on_group) = (asserts(on_root), asserts(on_group));
    format!(
        r#"<xs:element name="r"><xs:complexType>{content}{on_root}</xs:complexType></xs:element><xs:complexType name="G" mixed="true">{content}{on_group}</xs:complexType>"#
    )
}

fn outcome(schema: &Schema, document: &str, config: &Config) -> Result<Vec<String>, Error> {
    schema.validate_with(document.as_bytes(), config).map(|violation| Ok(violation?.to_string())).collect()
}

#[test]
fn a_failure_shows_the_test_and_the_authors_message() {
    let schema = schema(
        r#"<xs:element name="range"><xs:complexType>
          <xs:attribute name="min" type="xs:int"/><xs:attribute name="max" type="xs:int"/>
          <xs:assert test="@min le
              @max" xmlns:saxon="http://saxon.sf.net/" saxon:message="The ends are swapped"/>
          <xs:assert test="@min ge 0"><xs:annotation><xs:documentation>No
              negatives</xs:documentation></xs:annotation></xs:assert>
        </xs:complexType></xs:element>"#,
    );
    assert_eq!(violations(&schema, r#"<range min="1" max="2"/>"#), []);
    let found = violations(&schema, r#"<range min="-1" max="-2"/>"#);
    let messages: Vec<_> = found.iter().map(|violation| violation.message()).collect();
    assert_eq!(
        messages,
        [
            r#"range fails the assertion "@min le @max": The ends are swapped"#,
            r#"range fails the assertion "@min ge 0": No negatives"#
        ]
    );
    assert_eq!((found[0].code(), found[0].path()), ("cvc-assertion", "/range"));
    assert_eq!(found[1].rule().unwrap().line(), found[0].rule().unwrap().line() + 2);
}

#[test]
fn a_violation_is_placed_at_the_start_tag() {
    let found = violations(&schema(&nested(&[], &["n"])), "<r>\n<g><n>1</n></g>\n <g>\n</g></r>");
    let places: Vec<_> = found.iter().map(|found| (found.location().to_string(), found.path())).collect();
    assert_eq!(places, [("3:2".to_owned(), "/r/g[2]")]);
}

#[test]
fn a_test_of_attributes_is_decided_at_the_start_tag() {
    let schema = schema(&nested(&["@k > 0"], &[]));
    let mut validator = Validator::new(&schema, XmlSource::new(r#"<r k="0"><n>1</n></r>"#.as_bytes()));
    while validator.next().unwrap() != Event::StartElement {}
    assert_eq!(validator.take_violation().unwrap().code(), "cvc-assertion");
}

#[test]
fn an_invalid_value_is_reported_once() {
    let schema = schema(&nested(&["sum(n) = 3", "@k = 1", "count(n) = 9"], &[]));
    let codes = codes(&schema, r#"<r k="one"><n>1</n><n>two</n></r>"#);
    assert_eq!(codes.len(), 3, "{codes:?}");
    assert_eq!(codes.iter().filter(|code| *code == "cvc-assertion").count(), 1);
}

#[test]
fn masking_keeps_values_out_of_explanations() {
    let schema = schema(&nested(&["xs:int(s)"], &[]));
    for masked in [false, true] {
        let found =
            outcome(&schema, "<r><s>secret</s></r>", &Config::default().with_masked_values(masked)).unwrap();
        assert_eq!(found[0].contains("secret"), !masked, "{found:?}");
    }
}

#[test]
fn derived_types_inherit_assertions_and_see_the_typed_value() {
    let schema = schema(
        r#"<xs:element name="a" type="Base" nillable="true"/>
        <xs:complexType name="Base"><xs:simpleContent><xs:extension base="xs:int">
          <xs:assert test="$value gt 0"/></xs:extension></xs:simpleContent></xs:complexType>
        <xs:complexType name="Even"><xs:simpleContent><xs:restriction base="Base">
          <xs:assert test="$value mod 2 = 0"/></xs:restriction></xs:simpleContent></xs:complexType>"#,
    );
    let count = |rest: &str| {
        codes(&schema, &format!(r#"<a xmlns:i="http://www.w3.org/2001/XMLSchema-instance"{rest}</a>"#)).len()
    };
    assert_eq!(
        [count(">3"), count(">-3"), count(r#" i:type="Even">-3"#), count(r#" i:nil="true">"#)],
        [0, 1, 2, 1]
    );
}

#[test]
fn the_default_of_a_mixed_element_is_its_text() {
    let schema = schema(
        r#"<xs:element name="a" default="hello"><xs:complexType mixed="true">
          <xs:assert test=". = 'hello'"/></xs:complexType></xs:element>"#,
    );
    assert_eq!(violations(&schema, "<a/>"), []);
    assert_eq!(codes(&schema, "<a>bye</a>"), ["cvc-assertion"]);
}

#[test]
fn the_prefix_in_a_default_is_the_schemas() {
    let schema = schema(
        r#"<xs:element name="a" xmlns:p="urn:schema"><xs:complexType>
          <xs:sequence><xs:element name="b" type="xs:QName" default="p:x"/></xs:sequence>
          <xs:attribute name="c" type="xs:QName" default="p:x"/>
          <xs:assert test="b = xs:QName('p:x')"/><xs:assert test="@c = xs:QName('p:x')"/>
        </xs:complexType></xs:element>"#,
    );
    assert_eq!(violations(&schema, r#"<a xmlns:p="urn:document"><b/></a>"#), []);
    assert_eq!(codes(&schema, r#"<a xmlns:p="urn:document" c="p:x"><b>p:x</b></a>"#), ["cvc-assertion"; 2]);
}

#[test]
fn the_facet_tests_the_value_of_any_variety() {
    let schema = schema(
        r#"<xs:simpleType name="Even"><xs:restriction base="xs:int"><xs:assertion test="$value mod 2 = 0"/></xs:restriction></xs:simpleType>
        <xs:element name="pair"><xs:simpleType><xs:restriction>
          <xs:simpleType><xs:list itemType="Even"/></xs:simpleType><xs:assertion test="$value[1] lt $value[2]"/>
        </xs:restriction></xs:simpleType></xs:element>
        <xs:element name="focus"><xs:simpleType><xs:restriction base="xs:int"><xs:assertion test=". = 1"/></xs:restriction></xs:simpleType></xs:element>"#,
    );
    assert_eq!(violations(&schema, "<pair>2 10</pair>"), []);
    for (document, part) in [
        ("<pair>2 3</pair>", "$value mod 2"),
        ("<pair>4 2</pair>", "$value[1] lt"),
        ("<focus>1</focus>", "use $value"),
    ] {
        let found = violations(&schema, document);
        assert!(matches!(&found[..], [only] if only.message().contains(part)), "{found:?}");
    }
}

#[test]
fn alternatives_choose_the_type_from_own_and_inherited_attributes() {
    let schema = schema(
        r#"<xs:element name="g"><xs:complexType>
          <xs:choice><xs:element ref="g"/><xs:element name="v">
            <xs:alternative test="xs:int(@as) = 0" type="xs:error"/>
            <xs:alternative test="@as = 'int' and not(@own)" type="xs:int"/>
            <xs:alternative test="@as = 'date' or node()" type="xs:date"/>
            <xs:alternative test="@as" type="xs:anyType"/>
            <xs:alternative type="xs:boolean"/>
          </xs:element></xs:choice>
          <xs:attribute name="as" inheritable="true"/><xs:attribute name="own"/>
        </xs:complexType></xs:element>"#,
    );
    for (document, is_valid) in [
        (r#"<g as="int" own=""><v>7</v></g>"#, true),
        (r#"<g as="int"><g><v>x</v></g></g>"#, false),
        (r#"<g as="int"><g as="date"><v>2000-01-01</v></g></g>"#, true),
        (r#"<g as="int"><g as="date"><v>7</v></g></g>"#, false),
        (r#"<g as="int"><v as="free">x</v></g>"#, true),
        (r#"<g as="0"><v/></g>"#, false),
        ("<g><v>true</v></g>", true),
        ("<g><v>7</v></g>", false),
    ] {
        assert_eq!(violations(&schema, document).is_empty(), is_valid, "{document}");
    }
    assert!(
        try_schema(r#"<xs:element name="v"><xs:alternative test="$value" type="xs:int"/></xs:element>"#)
            .is_err()
    );
}

fn long_document() -> String {
    format!("<r k='2'><g>{}</g></r>", "<g k='1'><n>2</n><s>a</s>text</g>".repeat(5_000))
}

#[test]
fn folds_keep_one_child_at_a_time() {
    let tests = [
        "count(g/g) = 5000 and sum(g/g/n) = 10000 and avg(.//n) = 2 and min(g//n) = max(g/g[@k = 1]/n)",
        "sum(for $g in g/g return $g/n * $g/@k * @k) = 20000 and count(g/g/n | g/g/s) = 10000",
        "exists(g/g[n = 2]/s) and empty(.//f) and not(g/g/f) and g/g/s = ('a', 'b') and @k = g/g/n",
        "(every $g in g/g satisfies $g/n > $g/@k and not($g/../@k)) and (some $s in .//s satisfies $s = 'a')",
    ];
    let schema = schema(&nested(&tests, &[]));
    let config = Config::default().with_limit(Limit::Memory, 8 << 10);
    assert_eq!(outcome(&schema, &long_document(), &config).unwrap(), [""; 0]);
    assert!(outcome(&schema, &long_document(), &config.with_streamed_assertions(false)).is_err());
}

#[test]
fn an_error_on_the_way_to_a_fold_counts_even_with_nothing_below() {
    let schema = schema(&nested(&["count(g[1 idiv @k = 1]/n) = 0"], &[]));
    assert_eq!(violations(&schema, "<r><g k='1'/></r>"), []);
    assert_eq!(codes(&schema, "<r><g k='0'/></r>"), ["cvc-assertion"]);
}

#[test]
fn what_is_kept_counts_against_the_memory_limit() {
    let schema =
        schema(&nested(&["g[1]/@k or true()", "count(distinct-values(g/g/n)) = 1", "count(g) = 1"], &[]));
    let with =
        |budget| outcome(&schema, &long_document(), &Config::default().with_limit(Limit::Memory, budget));
    assert_eq!(with(1 << 20).unwrap(), [""; 0]);
    let error = with(64 << 10).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Memory));
    assert!(
        error.message().contains("count(distinct-values(g/g/n))")
            && error.message().contains("Limit::Memory"),
        "{error}"
    );
}

#[test]
fn a_deep_tree_needs_no_deep_stack() {
    let test = "deep-equal(g[1], g[2]) and string(.) = 'xx' and count((.//g)[last()]/ancestor::g) = 14999";
    let branch = format!("{}x{}", "<g>".repeat(15_000), "</g>".repeat(15_000));
    assert_eq!(
        violations(&schema(&nested(&[test], &["count(g) le 1"])), &format!("<r>{branch}{branch}</r>")),
        []
    );
}

#[test]
fn the_forecast_lists_what_grows() {
    let grows = |test| schema(&nested(&[test], &[])).memory_forecast();
    for test in ["@k > 0", "sum(g/n) = count(.//s)", "every $n in .//n satisfies $n < @k"] {
        assert_eq!(grows(test), [], "{test}");
    }
    for (test, kept) in
        [("n[last()] = 1", "(<n>)"), ("string(.)", "all the text"), ("count(g[count(n) > 1]) = 0", "(<n>)")]
    {
        let forecast = grows(test);
        assert!(
            matches!(&forecast[..], [only] if only.message().contains(kept) && !only.spills()),
            "{forecast:?}"
        );
    }
}

#[test]
fn the_forecast_sees_what_is_kept_indirectly() {
    let root = |attributes: &str, content: &str, rules: &str| {
        format!(
            r#"<xs:element name="r"><xs:complexType {attributes}>{content}</xs:complexType>{rules}</xs:element>"#
        )
    };
    let one = |child: &str| format!("<xs:sequence>{child}</xs:sequence>");
    let many = |child: &str| format!(r#"<xs:sequence maxOccurs="unbounded">{child}</xs:sequence>"#);
    let (plain, last_text) =
        (r#"<xs:element name="p" type="xs:int"/>"#, r#"<xs:assert test="text()[last()]"/>"#);
    let keyed = r#"<xs:element name="p" type="xs:int">
        <xs:key name="k"><xs:selector xpath="."/><xs:field xpath="."/></xs:key></xs:element>"#;
    let keyref =
        r#"<xs:keyref name="f" refer="k"><xs:selector xpath="."/><xs:field xpath="@to"/></xs:keyref>"#;
    let global = |child| root("", &many(child), "") + r#"<xs:attribute name="a" type="xs:ID"/>"#;
    let alternative = r#"<xs:element name="p" type="xs:string"><xs:alternative type="xs:ID"/></xs:element>"#;
    for (body, kept) in [
        (root("mixed='true'", &(many(plain) + last_text), ""), Some("all the text")),
        (root("mixed='true'", &(one(plain) + last_text), ""), None),
        (
            root("", &many(keyed), keyref),
            Some(r#"the key k keeps a value for each ".", until the end of <r>"#),
        ),
        (root("", &one(keyed), keyref), None),
        (root("", &many(keyed), ""), None),
        (global(r#"<xs:element name="p"/>"#), Some("the attribute a keeps every ID")),
        (global(r#"<xs:any processContents="lax"/>"#), Some("the attribute a keeps every ID")),
        (global(plain), None),
        (root("", &many(alternative), ""), Some("the element p keeps every ID")),
    ] {
        let forecast = schema(&body).memory_forecast();
        assert_eq!(forecast.len(), kept.iter().len(), "{body}: {forecast:?}");
        assert!(
            forecast.iter().zip(kept).all(|(growth, kept)| growth.message().contains(kept)),
            "{forecast:?}"
        );
    }
}

const KEYED: &str = r#"<xs:element name="r"><xs:complexType><xs:sequence>
      <xs:element name="head" maxOccurs="3"/>
      <xs:element name="row" maxOccurs="unbounded"><xs:complexType>
        <xs:attribute name="id" type="xs:ID"/>
      </xs:complexType></xs:element>
    </xs:sequence></xs:complexType>
    <xs:unique name="heads"><xs:selector xpath="head"/><xs:field xpath="@id"/></xs:unique>
    <xs:key name="rows"><xs:selector xpath="row"/><xs:field xpath="@id"/></xs:key>
  </xs:element>"#;

#[test]
fn checking_a_schema_ends_with_the_forecast() {
    let folder = Folder::new();
    folder.write("keyed.xsd", xsd(KEYED));
    folder.write("flat.xsd", xsd(&nested(&["sum(n) > 0"], &[])));
    let run = folder.run(&["--check-schema", "-s", "keyed.xsd"]);
    let output = run.stdout.clone() + &run.stderr;
    assert_eq!(run.status, 0);
    assert!(output.contains("the attribute id keeps every ID") && !output.contains("heads"), "{output}");
    assert!(
        output.contains(r#"the key rows keeps a value for each "row", until the end of <r>"#),
        "{output}"
    );
    let run = folder.run(&["--check-schema", "-s", "flat.xsd"]);
    assert!((run.stdout + &run.stderr).contains("constant memory"));
    let json = folder.run(&["--check-schema", "--format", "json", "-s", "keyed.xsd"]).json();
    let summary = json.last().unwrap();
    assert_eq!(
        (&summary["constant_memory"], summary["memory"].as_array().unwrap().len()),
        (&false.into(), 2)
    );
}

fn content() -> impl Strategy<Value = String> {
    let leaves = [
        "<n>1</n>",
        "<n>2</n>",
        "<n>-0.5</n>",
        "<n>0</n>",
        "<f>0.1</f>",
        "<f>1e16</f>",
        "<s> 1 </s>",
        "<s>a</s>",
        "<g/>",
    ];
    let group = |inner| {
        (
            select(&["", " k='0'", " k='1'", " k='2'"][..]),
            prop::collection::vec((inner, select(&["", "", "1", " "][..])), 0..4),
        )
            .prop_map(|(key, children): (_, Vec<(String, _)>)| {
                format!(
                    "<g{key}>{}</g>",
                    children.into_iter().map(|(child, text)| child + text).collect::<String>()
                )
            })
    };
    let child = select(leaves.to_vec()).prop_map(str::to_owned).prop_recursive(3, 20, 4, group);
    prop::collection::vec(child, 0..6).prop_map(|children| format!("<r k='1'>{}</r>", children.concat()))
}

fn path() -> impl Strategy<Value = String> {
    const STEPS: &[&str] = &[
        "g",
        "g",
        "g",
        "g",
        "n",
        "n",
        "n",
        "f",
        "s",
        "*",
        "*",
        "@k",
        ".//g",
        ".//n",
        ".//*",
        "descendant::f",
        "text()",
        "node()",
        "..",
        "following-sibling::*",
        "preceding::n",
        "ancestor::g",
        "(g | n)",
        "(.//g except g)",
        "root()",
    ];
    const PREDICATES: &[&str] = &[
        "[@k]",
        "[@k = 1]",
        "[2 idiv @k]",
        "[1 idiv @k = 1]",
        "[n]",
        "[not(g)]",
        "[1]",
        "[last()]",
        "[. = 1]",
        "[../@k = 1]",
        "[../n]",
        "[count(*) > 1]",
        "[position() < 3]",
        "[name() = 'n']",
        "[string() = '1']",
    ];
    let step = (select(STEPS), prop::option::weighted(0.3, select(PREDICATES)));
    let step = step.prop_map(|(step, predicate)| [step, predicate.unwrap_or("")].concat());
    prop::collection::vec(step, 1..4).prop_map(|steps| steps.join("/"))
}

/// A failing cast shows the value of `A`, so that more than a verdict is compared.
fn test() -> impl Strategy<Value = String> {
    const VALUES: &[&str] = &[
        "count(A)",
        "sum(A)",
        "min(A)",
        "max(A)",
        "avg(A)",
        "exists(A)",
        "empty(A)",
        "not(A)",
        "count(A | B)",
        "sum(for $a in A return count($a/B))",
        "count(for $a in A return B)",
        "sum(A/count(B))",
        "count((A)[B])",
        "some $a in A satisfies $a/B",
        "every $a in A satisfies $a > @k",
        "every $a in A, $b in $a/B satisfies $b != 1",
        "A = 1",
        "A = (2, 'a')",
        "@k < A",
        "A = B",
        "sum(A/position())",
        "string-join(A/string(), '|')",
        "if (A) then count(B) else -1",
        "sum(for $a in (1, 2) return count(A[$a]) + count(B))",
        "deep-equal(A, B)",
    ];
    (select(VALUES), path(), path()).prop_map(|(value, a, b)| {
        format!("xs:date(concat('=', ({})))", value.replace('A', &a).replace('B', &b))
    })
}

#[test]
fn streamed_assertions_agree_with_kept_subtrees() {
    let config = ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..Default::default()
    };
    let cases = (
        prop::collection::vec(test(), 1..5),
        prop::collection::vec(test(), 0..3),
        prop::collection::vec(content(), 8),
    );
    let result = TestRunner::new(config).run(&cases, |(on_root, on_group, documents)| {
        let [on_root, on_group] =
            [&on_root, &on_group].map(|tests| tests.iter().map(String::as_str).collect::<Vec<_>>());
        let schema = schema(&nested(&on_root, &on_group));
        for document in &documents {
            let [streamed, kept] = [true, false].map(|streams| {
                let mut found =
                    outcome(&schema, document, &Config::default().with_streamed_assertions(streams)).unwrap();
                // Which of several errors is met first may differ; a value may not.
                for message in found.iter_mut().filter(|message| !message.contains("because \"=")) {
                    message.truncate(message.find(", because").unwrap());
                }
                found.sort();
                found
            });
            prop_assert_eq!(streamed, kept, "{}", document);
        }
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
}

#[test]
fn an_element_of_the_error_type_cannot_be_nil() {
    let schema = schema(
        r#"<xs:element name="e" nillable="true"><xs:alternative test="@bad" type="xs:error"/>
           <xs:alternative type="xs:anyType"/></xs:element><xs:element name="f" type="xs:error" nillable="true"/>"#,
    );
    let nil = |name| format!(r#"<{name} xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/>"#);
    assert!(codes(&schema, &nil("e")).is_empty());
    assert_eq!(codes(&schema, &nil("f")), ["cvc-type.3.1"]);
}

#[test]
fn matches_takes_high_counts_of_large_classes() {
    let schema = schema(
        r#"<xs:element name="e"><xs:simpleType><xs:restriction base="xs:string">
           <xs:assertion test="matches($value, '^\w{1,2000}$|!\d')"/></xs:restriction></xs:simpleType></xs:element>"#,
    );
    let is_valid = |text: &str| codes(&schema, &format!("<e>{text}</e>")).is_empty();
    assert!(is_valid("é") && is_valid(&"é".repeat(2000)) && is_valid("a\n!1 b"));
    assert!(!is_valid("") && !is_valid(&"é".repeat(2001)) && !is_valid("a b"));
}

/// The warnings for `test` on an order in the namespace `urn:t`, whose prefix is `t`.
fn warnings(test: &str, more: &str) -> Vec<String> {
    let schema = Schema::from_text(format!(
        r###"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
          xmlns:t="urn:t" xmlns:o="urn:other" targetNamespace="urn:t" elementFormDefault="qualified">
        <xs:complexType name="Order"><xs:sequence>
          <xs:element name="line" type="t:Line" maxOccurs="9"/><xs:element ref="t:party"/>
          <xs:element name="either"><xs:alternative test="@k" type="t:Line"/></xs:element>
          <xs:element name="open"><xs:complexType>
            <xs:openContent><xs:any namespace="##other" processContents="skip"/></xs:openContent>
            <xs:sequence><xs:element name="note" type="xs:string"/></xs:sequence>
            <xs:anyAttribute namespace="##other"/>
          </xs:complexType></xs:element>
        </xs:sequence><xs:attribute name="high"/><xs:assert test="{test}" {more}/></xs:complexType>
        <xs:complexType name="Urgent"><xs:complexContent><xs:extension base="t:Order">
          <xs:attribute name="by"/></xs:extension></xs:complexContent></xs:complexType>
        <xs:complexType name="Line"><xs:sequence><xs:element name="price" type="xs:int"/></xs:sequence></xs:complexType>
        <xs:complexType name="Gift"><xs:complexContent><xs:extension base="t:Line">
          <xs:sequence><xs:element name="card" type="xs:string"/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>
        <xs:complexType name="Money"><xs:simpleContent><xs:extension base="xs:int">
          <xs:attribute name="currency"/></xs:extension></xs:simpleContent></xs:complexType>
        <xs:element name="party" type="t:Line"/><xs:element name="buyer" substitutionGroup="t:party"/>
        </xs:schema>"###
    ));
    schema.unwrap().warnings().iter().map(|warning| warning.message().to_owned()).collect()
}

#[test]
fn a_name_that_cannot_occur_gets_a_warning() {
    for (test, words) in [
        ("not(@hihg > 1)", "the attribute hihg cannot occur where the test looks for it; did you mean high?"),
        (
            "sum(line/price) > 0",
            r#"in the namespace "urn:t"; give it a prefix, or set xpathDefaultNamespace"#,
        ),
        ("every $l in t:line satisfies $l/t:prise > 0", "did you mean price?"),
        ("t:line[t:price/@curency]", "did you mean currency?"),
        ("t:line[../@hihg]", "did you mean high?"),
        ("t:line[1]/following-sibling::t:lime", "did you mean line?"),
        ("t:line//t:note", "the element note cannot occur"),
        ("t:line//@high", "the attribute high cannot occur"),
        ("t:open/note", "xpathDefaultNamespace"),
        ("t:open/@free", "the attribute free cannot occur"),
        ("@t:high", "declares it in no namespace"),
    ] {
        let found = warnings(test, "");
        assert!(matches!(&found[..], [only] if only.contains(words)), "{test}: {found:?}");
    }
}

#[test]
fn a_name_that_can_occur_gets_none() {
    for test in [
        "@by or @xsi:type or t:line/t:card or t:line/t:price/@currency or t:buyer/t:price",
        "t:either/t:any/@thing or t:open/o:any/thing or t:open/@o:any or .//t:deep or */t:deep",
        "t:line//@currency or t:line/descendant-or-self::t:line/t:price or t:line/node()/../t:price",
        "t:line/t:price/../../@high or (t:line | t:open)/t:note or t:line/ancestor::*/@high",
        "for $l in t:line, $o in t:open return ($l/t:price, $o/t:note, $l[$o/t:note])",
    ] {
        assert_eq!(warnings(test, ""), [""; 0], "{test}");
    }
    assert_eq!(warnings("line/price > @high", r###"xpathDefaultNamespace="##targetNamespace""###), [""; 0]);
}

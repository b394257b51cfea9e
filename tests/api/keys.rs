//! `unique`, `key` and `keyref`.

use xcheck_stream::{Config, Schema, Severity, XsdVersion};

use crate::support::{codes, schema, try_schema, violations, xsd};

const DUPLICATE_UNIQUE: &str = "cvc-identity-constraint.4.1";
const DUPLICATE_KEY: &str = "cvc-identity-constraint.4.2.2";
const MISSING_FIELD: &str = "cvc-identity-constraint.4.2.1";
const NILLABLE_FIELD: &str = "cvc-identity-constraint.4.2.3";
const UNFIT_FIELD: &str = "cvc-identity-constraint.3";
const DANGLING: &str = "cvc-identity-constraint.4.3";
const VALID: [&str; 0] = [];

/// `head` is the element's name and attributes, such as `key name="k"`.
pub fn constraint(head: &str, selector: &str, fields: &[&str]) -> String {
    let kind = head.split(' ').next().unwrap();
    let fields: String = fields.iter().map(|field| format!(r#"<xs:field xpath="{field}"/>"#)).collect();
    format!(r#"<xs:{head}><xs:selector xpath="{selector}"/>{fields}</xs:{kind}>"#)
}

/// A root `r` with these constraints, which holds `a` and `b` in any order and at any depth.
fn items(constraints: &str) -> String {
    format!(
        r###"<xs:element name="r" type="Item">{constraints}</xs:element>
        <xs:complexType name="Item">
          <xs:choice minOccurs="0" maxOccurs="unbounded">
            <xs:element name="a" type="Item"/>
            <xs:element name="b" type="Item"/>
            <xs:element name="v" type="xs:anySimpleType"/>
            <xs:element name="d" type="xs:int" default="7"/>
            <xs:element name="nil" type="xs:int" nillable="true"/>
            <xs:any namespace="urn:skipped" processContents="skip"/>
          </xs:choice>
          <xs:attribute name="n" type="xs:decimal"/>
          <xs:attribute name="s" type="xs:string"/>
          <xs:attribute name="q" type="xs:QName"/>
          <xs:attribute name="small" type="xs:byte"/>
          <xs:attribute name="usual" type="xs:token" default="x"/>
        </xs:complexType>"###
    )
}

#[track_caller]
fn check(constraints: &str, content: &str) -> Vec<String> {
    let namespaces = r#"xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;
    codes(&schema(&items(constraints)), &format!("<r {namespaces}>{content}</r>"))
}

fn unique(selector: &str, fields: &[&str]) -> String {
    constraint(r#"unique name="u""#, selector, fields)
}

fn key(selector: &str, fields: &[&str]) -> String {
    constraint(r#"key name="k""#, selector, fields)
}

fn keyref(selector: &str, fields: &[&str]) -> String {
    constraint(r#"keyref name="ref" refer="k""#, selector, fields)
}

#[test]
fn a_duplicate_names_its_value_and_both_places() {
    let schema = schema(&items(&key("a", &["@n", "@s"])));
    let found = violations(&schema, "<r>\n <a n='1.0' s='x'/>\n<a n='1' s='y'/>\n  <a n='01' s='x'/></r>");
    let [duplicate] = &found[..] else { panic!("{found:?}") };
    assert_eq!(duplicate.code(), DUPLICATE_KEY);
    assert_eq!(
        duplicate.message(),
        r#"duplicate value ("1", "x") for key "k"; it first appears at line 2, column 2"#
    );
    assert_eq!((duplicate.location().line, duplicate.location().column, duplicate.path()), (4, 3, "/r/a[3]"));
    assert_eq!(duplicate.rule().unwrap().line(), 1);
}

#[test]
fn a_dangling_reference_is_reported_at_its_own_place() {
    let schema = schema(&items(&(key("a", &["@n"]) + &keyref(".//b", &["@n"]))));
    let found = violations(&schema, "<r><b n='1'/>\n<b><b n='2'/></b>\n<a n='1'/></r>");
    let [dangling] = &found[..] else { panic!("{found:?}") };
    assert_eq!(dangling.message(), r#"keyref "ref" refers to "2", but key "k" has no such value"#);
    assert_eq!(
        (dangling.location().line, dangling.location().column, dangling.path()),
        (2, 4, "/r/b[2]/b[1]")
    );
}

#[test]
fn masked_values_stay_out_of_messages() {
    let schema = schema(&items(&(key("a", &["@s"]) + &keyref("b", &["@s"]))));
    let document = "<r><a s='secret'/><a s='secret'/><b s='secrets'/></r>";
    let config = Config::default().with_masked_values(true);
    let found: Vec<_> = schema.validate_with(document.as_bytes(), &config).map(Result::unwrap).collect();
    assert_eq!(found.len(), 2);
    assert!(found.iter().all(|violation| !violation.message().contains("secret")), "{found:?}");
}

#[test]
fn fields_compare_as_typed_values() {
    let pair = |[first, second]: [(&str, &str); 2]| {
        let value = |(kind, text)| format!("<v xsi:type='xs:{kind}'>{text}</v>");
        check(&unique("v", &["."]), &(value(first) + &value(second)))
    };
    for equal in [
        [("byte", "+1"), ("decimal", "1.00")],
        [("token", " a  b"), ("string", "a b")],
        [("boolean", "1"), ("boolean", "true")],
        [("dateTime", "2020-01-01T01:00:00+01:00"), ("dateTime", "2020-01-01T00:00:00Z")],
        [("NMTOKENS", "a"), ("NMTOKEN", "a")],
        [("double", "NaN"), ("double", "NaN")],
    ] {
        assert_eq!(pair(equal), [DUPLICATE_UNIQUE], "{equal:?}");
    }
    for distinct in [
        [("int", "1"), ("string", "1")],
        [("float", "1"), ("double", "1")],
        [("anyURI", "a"), ("string", "a")],
        [("dateTime", "2020-01-01T00:00:00"), ("dateTime", "2020-01-01T00:00:00Z")],
    ] {
        assert_eq!(pair(distinct), VALID, "{distinct:?}");
    }
    let names = |uri| format!("<a xmlns:p='urn:1' q='p:x'/><a xmlns:o='{uri}' q='o:x'/>");
    assert_eq!(check(&unique("a", &["@q"]), &names("urn:1")), [DUPLICATE_UNIQUE]);
    assert_eq!(check(&unique("a", &["@q"]), &names("urn:2")), VALID);
}

#[test]
fn the_fields_of_a_key_do_not_run_together() {
    let content = "<a s='ab' usual='c'/><a s='a' usual='bc'/>";
    assert_eq!(check(&unique("a", &["@s", "@usual"]), content), VALID);
}

#[test]
fn selectors_reach_what_their_paths_say() {
    let content = "<a n='1'><b n='1'><a n='1'/></b></a><b n='1'><b n='1'/></b>";
    for (selector, selected) in [
        ("a", 1),
        ("a | b", 2),
        ("*", 2),
        ("* | a | .//a", 3),
        ("./*/./b", 2),
        ("child::a/child::b/a", 1),
        (".//b", 3),
        (" . // b / * ", 2),
        (".//.", 5),
        (".", 0),
    ] {
        assert_eq!(check(&unique(selector, &["@n"]), content).len(), selected.max(1) - 1, "{selector}");
    }
}

#[test]
fn a_field_may_lie_anywhere_inside_its_element() {
    let twice = "<a><b><v>1</v><a s='x'/></b></a>".repeat(2);
    for field in ["b/v", ".//v", "*/v | b/v", "b/a/@s", ".//@s", "b/a/attribute::s | v"] {
        assert_eq!(check(&key("a", &[field]), &twice), [DUPLICATE_KEY], "{field}");
    }
    let nested = "<a><a><v>1</v></a><v>2</v></a>";
    assert_eq!(check(&key(".//a", &["v"]), nested), VALID);
    assert_eq!(check(&key(".//a", &["v"]), &nested.replace('2', "1")), [DUPLICATE_KEY]);
}

#[test]
fn only_a_key_needs_every_field() {
    let content = "<a n='1'/><a n='1'/>";
    assert_eq!(check(&unique("a", &["@n", "v"]), content), VALID);
    assert_eq!(check(&key("a", &["@n", "v"]), content), [MISSING_FIELD; 2]);
    assert_eq!(check(&key("a", &["@n", "@s"]), content), [MISSING_FIELD; 2]);
    assert_eq!(check(&(key("b", &["@n", "@s"]) + &keyref("a", &["@n", "@s"])), content), VALID);
}

#[test]
fn a_field_is_one_simple_value() {
    assert_eq!(check(&key("a", &["v"]), "<a><v/><v/><v/></a>"), [UNFIT_FIELD]);
    assert_eq!(check(&unique("a", &["@*"]), "<a n='1'/>"), [UNFIT_FIELD]);
    assert_eq!(check(&unique("a", &["@n | v"]), "<a n='1'><v/></a>"), [UNFIT_FIELD]);
    assert_eq!(check(&key("a", &["b"]), "<a><b/></a>"), [UNFIT_FIELD]);
}

#[test]
fn nil_is_no_value_and_no_part_of_a_key_is_nillable() {
    assert_eq!(check(&unique("a", &["nil"]), &"<a><nil xsi:nil='true'/></a>".repeat(2)), VALID);
    assert_eq!(check(&unique("a", &["nil"]), &"<a><nil>1</nil></a>".repeat(2)), [DUPLICATE_UNIQUE]);
    assert_eq!(check(&key("a", &["nil"]), "<a><nil>1</nil></a>"), [NILLABLE_FIELD]);
}

#[test]
fn defaults_are_values() {
    assert_eq!(check(&key("a", &["@usual"]), "<a/><a usual=' x'/>"), [DUPLICATE_KEY]);
    assert_eq!(check(&key("d", &["."]), "<d/><d>07</d>"), [DUPLICATE_KEY]);
}

#[test]
fn a_default_name_keeps_the_prefixes_of_the_schema() {
    let schema = schema(&format!(
        r#"<xs:element name="r" xmlns:p="urn:p"><xs:complexType>
          <xs:sequence><xs:element name="e" type="xs:QName" default="p:x"/></xs:sequence>
          <xs:attribute name="q" type="xs:QName" default="p:x"/>
        </xs:complexType>{}{}</xs:element>"#,
        key(".", &["@q"]),
        keyref(".", &["e"]),
    ));
    assert_eq!(codes(&schema, "<r xmlns:o='urn:p'><e>o:x</e></r>"), VALID);
    assert_eq!(codes(&schema, "<r xmlns:o='urn:p' q='o:x'><e/></r>"), VALID);
    assert_eq!(codes(&schema, "<r xmlns:p='urn:other' q='p:x'><e/></r>"), [DANGLING]);
}

#[test]
fn skipped_content_is_not_selected() {
    let skipped = "<x:x xmlns:x='urn:skipped'><a n='1'/></x:x>";
    assert_eq!(check(&key(".//*", &["@n"]), &format!("<a n='1'/>{skipped}")), VALID);
    assert_eq!(check(&key("a", &[".//@n"]), &format!("<a>{skipped}</a>")), [MISSING_FIELD]);
}

#[test]
fn one_mistake_gives_one_violation() {
    let both = key("a", &["@small"]) + &keyref("b", &["@n"]);
    assert_eq!(check(&both, "<b n='300'/><a small='300'/>").len(), 1);
    assert_eq!(check(&both, "<a small='x'/><a small='x'/><b n='x'/>").len(), 3);
    assert_eq!(check(&(key("d", &["."]) + &keyref("b", &["@n"])), "<d>0.5</d><b n='0.50'/>").len(), 1);

    let required = schema(&format!(
        r#"<xs:element name="r"><xs:complexType>
          <xs:sequence><xs:element name="e" type="xs:int"/></xs:sequence>
          <xs:attribute name="a" use="required"/>
        </xs:complexType>{}</xs:element>"#,
        key(".", &["@a", "e"]),
    ));
    assert_eq!(codes(&required, "<r><e>1</e></r>"), ["cvc-complex-type.4"]);
    assert_eq!(codes(&required, "<r a=''/>"), ["cvc-complex-type.2.4"]);
}

#[test]
fn a_constraint_can_be_used_again_by_name() {
    let body = items(&unique("a", &["@n"]))
        + r#"<xs:element name="o" type="Item"><xs:unique ref="u"/></xs:element>"#;
    assert_eq!(codes(&schema(&body), "<o><a n='1'/><a n='1'/></o>"), [DUPLICATE_UNIQUE]);
}

fn qualified(attributes: &str, selector: &str, field: &str) -> Schema {
    let body = items(&unique(selector, &[field])).replace("urn:skipped", "urn:other");
    let head = format!(
        r#"<xs:schema targetNamespace="urn:t" xmlns="urn:t" xmlns:t="urn:t" elementFormDefault="qualified" {attributes} "#
    );
    Schema::from_text(xsd(&body).replacen("<xs:schema ", &head, 1)).unwrap()
}

#[test]
fn unprefixed_steps_take_the_xpath_default_namespace_alone() {
    let document = "<r xmlns='urn:t'><a n='1'/><a n='1'/></r>";
    assert_eq!(codes(&qualified("", "a", "@n"), document), VALID);
    for (attributes, selector) in
        [("", "t:a"), ("", "t:*"), (r###"xpathDefaultNamespace="##targetNamespace""###, "a")]
    {
        let schema = qualified(attributes, selector, "@n");
        assert_eq!(codes(&schema, document), [DUPLICATE_UNIQUE]);
        assert_eq!(schema.warnings(), []);
    }
}

#[test]
fn a_path_that_can_match_nothing_gets_a_warning() {
    for (selector, field, expected) in [
        ("a", "@n", r#"it looks for "a" in no namespace, but that element is in the namespace "urn:t""#),
        (".//t:a/b", "@n", "check the prefix"),
        ("t:a | b", "@n", "has a branch that can match nothing"),
        ("t:a/t:r", "@n", r#"no element "r" in the namespace "urn:t" can occur there"#),
        (".//t:r/t:a", "@n", r#"no element "r""#),
        ("t:a", "v", r#"the field "v" of "u" can match nothing"#),
        ("t:a", "@t:n", r#"no attribute "n" in the namespace "urn:t""#),
    ] {
        let schema = qualified("", selector, field);
        let [warning] = schema.warnings() else { panic!("{selector}: {:?}", schema.warnings()) };
        assert_eq!(warning.severity(), Severity::Warning);
        assert!(warning.message().contains(expected), "{warning}");
    }
}

#[test]
fn paths_through_derived_types_substitutes_and_wildcards_get_no_warning() {
    let schema = schema(&format!(
        r#"<xs:element name="r" type="Base">{}{}{}</xs:element>
        <xs:complexType name="Base"><xs:sequence><xs:element ref="head"/></xs:sequence></xs:complexType>
        <xs:complexType name="More"><xs:complexContent><xs:extension base="Base">
          <xs:sequence><xs:element name="added" type="Base"/></xs:sequence><xs:attribute name="n"/>
        </xs:extension></xs:complexContent></xs:complexType>
        <xs:element name="head"/><xs:element name="member" substitutionGroup="head"/>"#,
        unique("added", &["@n"]),
        key("member", &["@any"]),
        keyref("head/undeclared", &["@any"]),
    ));
    assert_eq!(schema.warnings(), []);
}

#[test]
fn paths_outside_the_subset_are_refused() {
    let refusal = |selector: &str, field: &str| {
        let error = try_schema(&items(&unique(selector, &[field]))).expect_err(selector);
        error.faults().iter().map(|fault| fault.code().to_owned()).collect::<Vec<_>>()
    };
    let bad =
        ["", "/a", "//a", "a//b", "a/", "a|", "..", ".//", "a[1]", "p:a", "xs: a", "xs :a", "*:a", "a b"];
    for path in
        bad.into_iter().chain(["self::a", "child::.", "child::", "text()", "@", "@a/b", ".a", "./ /a"])
    {
        assert_eq!(refusal(path, "@n"), ["c-selector-xpath"], "{path}");
        assert_eq!(refusal("a", path), ["c-fields-xpaths"], "{path}");
    }
    assert_eq!(refusal("a/@n", "."), ["c-selector-xpath"]);
}

#[test]
fn keys_come_up_from_inner_scopes_unless_they_clash() {
    let body = format!(
        r#"<xs:element name="r" type="Any">{}</xs:element>
        <xs:element name="shelf" type="Any">{}</xs:element>
        <xs:complexType name="Any">
          <xs:choice minOccurs="0" maxOccurs="unbounded">
            <xs:element ref="shelf"/><xs:element name="aisle" type="Any"/>
            <xs:element name="bin" type="xs:int"/><xs:element name="use" type="xs:int"/>
          </xs:choice>
        </xs:complexType>"#,
        keyref("use", &["."]),
        key("bin", &["."]),
    );
    let shelf = "<shelf><bin>1</bin></shelf>";
    for version in [XsdVersion::V1_0, XsdVersion::V1_1] {
        let schema = Schema::builder().xsd_version(version).text("s.xsd", xsd(&body)).build().unwrap();
        let check = |content: String| violations(&schema, &format!("<r><use>1</use>{content}</r>"));
        assert_eq!(check(format!("<aisle>{shelf}</aisle><shelf><bin>2</bin></shelf>")), []);
        assert!(check(shelf.repeat(2))[0].message().contains("more than one place"));
        // A clash leaves nothing behind, so it does not reach the next level.
        assert_eq!(check(format!("<aisle>{shelf}{shelf}</aisle>{shelf}")), []);
        // A scope's own key prevails over those from inside it.
        assert_eq!(check(format!("<shelf>{shelf}{shelf}<bin>1</bin></shelf>")), []);
        assert_eq!(check("<bin>1</bin>".into())[0].code(), DANGLING);
    }
}

#[test]
fn a_keyref_and_a_key_of_different_types_say_so() {
    let conflict = r#"the keyref's field "@s" is of type xs:string and the key's field "d" of type xs:int, and values of these types are never equal"#;
    let mismatched = schema(&items(&(key("a", &["@n", "d"]) + &keyref("b", &["@small", "@s"]))));
    let [warning] = mismatched.warnings() else { panic!("{:?}", mismatched.warnings()) };
    assert_eq!(warning.code(), "types-differ");
    assert_eq!(warning.message(), format!(r#"the keyref "ref" can match no key: {conflict}"#));
    let found = violations(&mismatched, "<r><a n='1'><d>7</d></a><b small='1' s='7'/></r>");
    assert!(found[0].message().ends_with(&format!("has no such value: {conflict}")), "{found:?}");

    for field in ["@usual", "v", "@n | @s", "@*"] {
        assert_eq!(schema(&items(&(key("a", &[field]) + &keyref("b", &["@s"])))).warnings(), [], "{field}");
    }
}

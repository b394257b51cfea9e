//! What XSD 1.1 adds to the structures of 1.0, and choosing between the two.

use xcheck_stream::{Schema, XsdVersion};

use crate::schemas::{assert_verdicts, compile, error_codes};
use crate::support::{codes, schema};

fn assert_validity(schema: &Schema, valid: &[&str], invalid: &[&str]) {
    for document in valid {
        assert_eq!(codes(schema, document), [""; 0], "{document}");
    }
    for document in invalid {
        assert!(!codes(schema, document).is_empty(), "{document}");
    }
}

#[test]
fn under_1_0_each_new_construct_is_named_as_such() {
    for body in [
        r#"<xs:complexType name="t"><xs:assert test="true()"/></xs:complexType>"#,
        r#"<xs:complexType name="t"><xs:anyAttribute notNamespace="urn:a"/></xs:complexType>"#,
        r#"<xs:complexType name="t"><xs:all><xs:any/></xs:all></xs:complexType>"#,
        r#"<xs:complexType name="t"><xs:all><xs:element name="a" maxOccurs="2"/></xs:all></xs:complexType>"#,
        r#"<xs:element name="a" type="xs:dateTimeStamp"/>"#,
        r#"<xs:element name="a"/><xs:element name="b"/><xs:element name="c" substitutionGroup="a b"/>"#,
        r#"<xs:simpleType name="t"><xs:restriction base="xs:date"><xs:explicitTimezone value="required"/></xs:restriction></xs:simpleType>"#,
        r#"<xs:attribute name="a" type="xs:ID" default="x"/>"#,
        r#"<xs:complexType name="t"><xs:attribute name="a" type="xs:ID"/><xs:attribute name="b" type="xs:ID"/></xs:complexType>"#,
        r#"<xs:attributeGroup name="g"><xs:attributeGroup ref="g"/></xs:attributeGroup>"#,
    ] {
        assert!(compile(XsdVersion::V1_1, body).is_ok(), "{body}");
        let error = compile(XsdVersion::V1_0, body).unwrap_err();
        let [fault] = error.faults() else { panic!("{error}") };
        assert!(fault.message().contains("SchemaBuilder::xsd_version(1.1)"), "{fault}");
    }
}

#[test]
fn a_schema_that_only_1_0_accepts_says_so() {
    let body =
        r#"<xs:complexType name="t"><xs:attribute name="a" use="prohibited" fixed="1"/></xs:complexType>"#;
    assert!(
        compile(XsdVersion::V1_1, body).unwrap_err().to_string().contains("SchemaBuilder::xsd_version(1.0)")
    );
    assert!(!compile(XsdVersion::V1_1, "<xs:element/>").unwrap_err().to_string().contains("xsd_version"));
}

#[test]
fn simple_content_may_gain_attributes_as_in_1_0_with_a_warning() {
    let schema = schema(
        r#"<xs:complexType name="b"><xs:simpleContent><xs:extension base="xs:int"/></xs:simpleContent></xs:complexType>
        <xs:element name="e"><xs:complexType><xs:complexContent><xs:extension base="b">
          <xs:attribute name="a"/>
        </xs:extension></xs:complexContent></xs:complexType></xs:element>"#,
    );
    assert_eq!(schema.warnings().len(), 1);
    assert_validity(&schema, &[r#"<e a="x">1</e>"#], &["<e>x</e>"]);
}

#[test]
fn conditional_inclusion_works_under_both_versions() {
    let body = r#"<xs:element name="e" type="xs:int" vc:maxVersion="1.1"/><xs:element name="e" type="xs:date" vc:minVersion="1.1"/>
        <xs:element name="f" vc:typeAvailable="xs:int xs:error"/><xs:element name="g" vc:facetUnavailable="xs:assertion"/>
        <xs:future vc:minVersion="1.11"/>"#
        .replace(" vc:", r#" xmlns:vc="http://www.w3.org/2007/XMLSchema-versioning" vc:"#);
    let (old, new) = (["<e>1</e>", "<g/>"], ["<e>2030-01-01</e>", "<f/>"]);
    assert_validity(&compile(XsdVersion::V1_0, &body).unwrap(), &old, &new);
    assert_validity(&compile(XsdVersion::V1_1, &body).unwrap(), &new, &old);
}

#[test]
fn the_new_constructs_are_checked() {
    assert_verdicts(
        XsdVersion::V1_1,
        r###"
        src-wildcard <xs:complexType name="t"><xs:anyAttribute namespace="##any" notNamespace="urn:a"/></xs:complexType>
        w-props-correct.4 <xs:complexType name="t"><xs:anyAttribute namespace="urn:a" notQName="b"/></xs:complexType>
        s4s-att-invalid-value <xs:complexType name="t"><xs:anyAttribute notQName="##definedSibling"/></xs:complexType>
        src-ct.3 <xs:complexType name="t"><xs:openContent/></xs:complexType>
        src-ct.4 <xs:complexType name="t"><xs:openContent mode="none"><xs:any/></xs:openContent></xs:complexType>
        src-attribute.6 <xs:complexType name="t"><xs:attribute name="a" targetNamespace="urn:a"/></xs:complexType>
        ok <xs:complexType name="b"><xs:anyAttribute/></xs:complexType><xs:complexType name="t"><xs:complexContent><xs:restriction base="b"><xs:attribute name="a" targetNamespace="urn:a"/></xs:restriction></xs:complexContent></xs:complexType>
        cos-all-limited <xs:group name="g"><xs:choice/></xs:group><xs:complexType name="t"><xs:all><xs:group ref="g"/></xs:all></xs:complexType>
        src-element.5 <xs:element name="e"><xs:alternative type="xs:int"/><xs:alternative type="xs:date"/></xs:element>
        e-props-correct.7 <xs:element name="e" type="xs:int"><xs:alternative type="xs:date"/></xs:element>
        ok <xs:element name="e" type="xs:int"><xs:alternative type="xs:error"/></xs:element>
        src-identity-constraint.5 <xs:element name="e"><xs:key name="k"><xs:selector xpath="."/><xs:field xpath="."/></xs:key></xs:element><xs:element name="f"><xs:unique ref="k"/></xs:element>
        "###,
    );
}

#[test]
fn defaults_give_types_attributes_and_open_content() {
    let schema = Schema::from_text(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" defaultAttributes="common">
        <xs:defaultOpenContent mode="suffix"><xs:any namespace="urn:x" processContents="skip"/></xs:defaultOpenContent>
        <xs:attributeGroup name="common"><xs:attribute name="id" type="xs:int"/></xs:attributeGroup>
        <xs:element name="open"><xs:complexType><xs:sequence><xs:element name="a"/></xs:sequence></xs:complexType></xs:element>
        <xs:element name="empty"><xs:complexType defaultAttributesApply="false"/></xs:element>
        </xs:schema>"#,
    )
    .unwrap();
    assert_validity(
        &schema,
        &[r#"<open id="1"><a/><x xmlns="urn:x"/></open>"#],
        &[
            r#"<open><x xmlns="urn:x"/><a/></open>"#,
            r#"<empty id="1"/>"#,
            r#"<empty><x xmlns="urn:x"/></empty>"#,
        ],
    );
}

#[test]
fn an_all_group_can_be_extended() {
    let schema = schema(
        r#"<xs:complexType name="b"><xs:all><xs:element name="a" maxOccurs="2"/></xs:all></xs:complexType>
        <xs:element name="e"><xs:complexType><xs:complexContent><xs:extension base="b">
          <xs:all><xs:element name="c"/></xs:all>
        </xs:extension></xs:complexContent></xs:complexType></xs:element>"#,
    );
    assert_validity(&schema, &["<e><a/><c/><a/></e>"], &["<e><c/></e>", "<e><a/></e>"]);
}

#[test]
fn an_identity_constraint_can_be_shared() {
    let schema = schema(
        r#"<xs:complexType name="t"><xs:sequence><xs:element name="n" type="xs:int" maxOccurs="9"/></xs:sequence></xs:complexType>
        <xs:element name="second" type="t"><xs:unique ref="u"/></xs:element>
        <xs:element name="first" type="t"><xs:unique name="u"><xs:selector xpath="n"/><xs:field xpath="."/></xs:unique></xs:element>"#,
    );
    assert_validity(&schema, &["<second><n>1</n><n>2</n></second>"], &["<second><n>1</n><n>01</n></second>"]);
}

#[test]
fn a_wildcard_without_a_declaration_applies_the_type_that_the_name_has_beside_it() {
    for process in ["lax", "strict"] {
        let body = format!(
            r#"<xs:element name="e"><xs:complexType><xs:sequence>
              <xs:element name="n" type="xs:int"/><xs:any processContents="{process}" maxOccurs="9"/>
            </xs:sequence></xs:complexType></xs:element>"#
        );
        let document = "<e><n>1</n><n>2</n><n>3</n><n>x</n></e>";
        assert_eq!(codes(&schema(&body), document), ["cvc-datatype-valid"], "{process}");
        assert_eq!(codes(&compile(XsdVersion::V1_0, &body).unwrap(), document).is_empty(), process == "lax");
    }
}

#[test]
fn an_attribute_that_restricts_a_wildcard_restricts_the_global_declaration() {
    for (process, own, is_sound) in [
        ("lax", r#"type="xs:byte" fixed="01""#, true),
        ("lax", r#"type="xs:string" fixed="1""#, false),
        ("strict", r#"type="xs:int""#, false),
        ("strict", r#"type="xs:int" fixed="2""#, false),
        ("skip", r#"type="xs:string""#, true),
    ] {
        let body = format!(
            r#"<xs:attribute name="a" type="xs:int" fixed="1"/>
            <xs:complexType name="b"><xs:anyAttribute processContents="{process}"/></xs:complexType>
            <xs:complexType name="t"><xs:complexContent><xs:restriction base="b">
              <xs:attribute name="a" {own}/>
            </xs:restriction></xs:complexContent></xs:complexType>"#
        );
        let expected = if is_sound { &[][..] } else { &["derivation-ok-restriction.3"] };
        assert_eq!(error_codes(compile(XsdVersion::V1_1, &body)), expected, "{process} {own}");
        assert!(compile(XsdVersion::V1_0, &body).is_ok());
    }
}

#[test]
fn what_a_restriction_removed_comes_back_only_as_it_was() {
    let element = |name| format!(r#"<xs:sequence><xs:element name="e" type="xs:{name}"/></xs:sequence>"#);
    let attribute = |rest| format!(r#"<xs:attribute name="a" {rest}/>"#);
    for (method, added, in_1_0, in_1_1) in [
        ("extension", attribute(r#"type="xs:byte" fixed="01""#), "", ""),
        ("extension", attribute(r#"type="xs:int""#), "cos-ct-extends.1.5", "cos-ct-extends.1.5"),
        ("extension", attribute(r#"type="xs:date""#), "cos-ct-extends.1.5", "cos-ct-extends.1.6"),
        ("restriction", attribute(r#"type="xs:date""#), "", "derivation-ok-restriction.4"),
        ("extension", element("byte"), "", ""),
        ("extension", element("date"), "", "cos-ct-extends.1.6"),
    ] {
        let body = format!(
            r#"<xs:complexType name="top">
              <xs:sequence><xs:element name="e" type="xs:int" minOccurs="0"/></xs:sequence>
              <xs:attribute name="a" type="xs:int" fixed="1"/><xs:anyAttribute processContents="lax"/>
            </xs:complexType>
            <xs:complexType name="less"><xs:complexContent><xs:restriction base="top">
              <xs:attribute name="a" use="prohibited"/><xs:anyAttribute processContents="lax"/>
            </xs:restriction></xs:complexContent></xs:complexType>
            <xs:complexType name="again"><xs:complexContent><xs:{method} base="less">{added}</xs:{method}></xs:complexContent></xs:complexType>"#
        );
        for (version, expected) in [(XsdVersion::V1_0, in_1_0), (XsdVersion::V1_1, in_1_1)] {
            assert_eq!(error_codes(compile(version, &body)).concat(), expected, "{version} {method} {added}");
        }
    }
}

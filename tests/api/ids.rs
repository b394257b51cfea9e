//! `ID`, `IDREF`, `ENTITY`, `NOTATION` and their lists.

use xcheck_stream::{Schema, XsdVersion};

use crate::support::{codes, schema, violations, xsd};

const DUPLICATE: &str = "cvc-id.2";
const DANGLING: &str = "cvc-id.1";
const VALID: [&str; 0] = [];

fn nodes() -> Schema {
    schema(
        r#"<xs:element name="n"><xs:complexType>
          <xs:choice minOccurs="0" maxOccurs="unbounded">
            <xs:element ref="n"/><xs:element ref="id"/>
            <xs:element name="to" type="xs:IDREF" default="usual"/>
            <xs:element name="any" type="xs:anySimpleType"/>
            <xs:any namespace="urn:skipped" processContents="skip"/>
          </xs:choice>
          <xs:attribute name="id" type="xs:ID"/>
          <xs:attribute name="ids"><xs:simpleType><xs:list itemType="xs:ID"/></xs:simpleType></xs:attribute>
          <xs:attribute name="either"><xs:simpleType><xs:union memberTypes="xs:boolean xs:ID"/></xs:simpleType></xs:attribute>
          <xs:attribute name="short">
            <xs:simpleType><xs:restriction base="xs:ID"><xs:maxLength value="2"/></xs:restriction></xs:simpleType>
          </xs:attribute>
          <xs:attribute name="refs" type="xs:IDREFS"/>
          <xs:attribute name="pictures" type="xs:ENTITIES"/>
        </xs:complexType></xs:element>
        <xs:element name="id" type="xs:ID" nillable="true"/>"#,
    )
}

#[test]
fn a_duplicate_names_the_id_and_both_places() {
    let found = violations(&nodes(), "<n>\n <n id='a'/>\n<n id=' a '/></n>");
    let [duplicate] = &found[..] else { panic!("{found:?}") };
    assert_eq!(duplicate.message(), r#"duplicate ID "a"; it first appears at line 2, column 2"#);
    assert_eq!((duplicate.code(), duplicate.location().line, duplicate.path()), (DUPLICATE, 3, "/n/n[2]"));
}

#[test]
fn references_point_either_way_and_each_item_counts() {
    let found = violations(&nodes(), "<n id='a'>\n<n refs='a b c'/>\n<to/><n id='b'/></n>");
    let shown: Vec<_> =
        found.iter().map(|found| (found.code(), found.location().line, found.message())).collect();
    assert_eq!(
        shown,
        [
            (DANGLING, 2, r#"the attribute refs refers to "c", but no element has that ID"#),
            (DANGLING, 3, r#"the element refers to "usual", but no element has that ID"#),
        ]
    );
}

#[test]
fn one_element_may_have_an_id_several_times() {
    let schema = nodes();
    assert_eq!(
        codes(&schema, "<n id='a' ids='a b b' refs='b c'><id>a</id><n id='d'/><id>c</id><id>a</id></n>"),
        VALID
    );
    assert_eq!(codes(&schema, "<n id='a'><n><id>a</id></n></n>"), [DUPLICATE]);
    assert_eq!(codes(&schema, "<n><n ids='a b'/><n ids='b c'/></n>"), [DUPLICATE]);
    assert_eq!(codes(&schema, "<n><n id='a'/><id>a</id></n>"), [DUPLICATE]);
}

#[test]
fn the_value_of_the_root_identifies_nothing() {
    assert_eq!(codes(&nodes(), "<id>a</id>"), [DANGLING]);
}

#[test]
fn only_the_member_that_takes_a_value_decides_whether_it_is_an_id() {
    assert_eq!(codes(&nodes(), "<n either='true'><n either='true'/></n>"), VALID);
    assert_eq!(codes(&nodes(), "<n either='true' refs='true'/>"), [DANGLING]);
    assert_eq!(codes(&nodes(), "<n either='yes'><n either='yes'/></n>"), [DUPLICATE]);
}

#[test]
fn the_governing_type_decides() {
    let document = |content| {
        let namespaces = "xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
        format!("<n {namespaces} refs='a'>{content}</n>")
    };
    assert_eq!(codes(&nodes(), &document("<any xsi:type='xs:ID'>a</any><id xsi:nil='true'/>")), VALID);
    assert_eq!(
        codes(&nodes(), &document("<any>a</any><x:x xmlns:x='urn:skipped'><id>a</id></x:x>")),
        [DANGLING]
    );
}

#[test]
fn an_invalid_id_is_reported_once() {
    assert_eq!(codes(&nodes(), "<n><n refs='long'/><n short='long'/></n>"), ["cvc-maxLength-valid"]);
}

#[test]
fn an_entity_must_be_declared_as_unparsed() {
    let doctype = r#"<!DOCTYPE n [<!NOTATION png SYSTEM "png"><!ENTITY logo SYSTEM "logo.png" NDATA png><!ENTITY text "t">]>"#;
    assert_eq!(codes(&nodes(), &format!("{doctype}<n pictures='logo'/>")), VALID);
    assert_eq!(
        codes(&nodes(), &format!("{doctype}<n pictures='text logo other'/>")),
        ["cvc-simple-type.3"; 2]
    );
    assert_eq!(codes(&nodes(), "<n pictures='logo'/>"), ["cvc-simple-type.3"]);
}

#[test]
fn in_xsd_1_0_an_element_value_repeats_no_id() {
    let body = r#"<xs:element name="n"><xs:complexType>
      <xs:sequence><xs:element ref="id" maxOccurs="2"/></xs:sequence>
    </xs:complexType></xs:element><xs:element name="id" type="xs:ID"/>"#;
    let schema = Schema::builder().xsd_version(XsdVersion::V1_0).text("s.xsd", xsd(body)).build().unwrap();
    assert_eq!(codes(&schema, "<n><id>a</id><id>a</id></n>"), [DUPLICATE]);
    assert_eq!(codes(&schema, "<id>a</id>"), VALID);
}

#[test]
fn a_notation_must_be_declared() {
    let body = r#"<xs:notation name="png" public="image/png"/>
    <xs:element name="n"><xs:complexType>
      <xs:attribute name="bare" type="xs:NOTATION"/>
      <xs:attribute name="listed">
        <xs:simpleType><xs:restriction base="xs:NOTATION"><xs:enumeration value="png"/></xs:restriction></xs:simpleType>
      </xs:attribute>
    </xs:complexType></xs:element>"#;
    assert_eq!(codes(&schema(body), "<n listed='png'/>"), VALID);
    assert_eq!(codes(&schema(body), "<n bare='png'/>"), ["enumeration-required-notation"]);
    let lenient = Schema::builder().xsd_version(XsdVersion::V1_0).lenient(true).text("s.xsd", xsd(body));
    let lenient = lenient.build().unwrap();
    assert_eq!(codes(&lenient, "<n bare='png'/>"), VALID);
    assert_eq!(codes(&lenient, "<n bare='gif'/>"), ["cvc-datatype-valid.1"]);
}

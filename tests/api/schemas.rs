//! The constraints on schemas that XSD 1.0 and 1.1 share, and how their breaches are reported.

use std::fmt::Write;

use xcheck_stream::{Limit, Limits, Schema, SchemaError, Severity, XsdVersion};

use crate::support::{codes, schema, try_schema, xsd};

pub fn compile(version: XsdVersion, body: &str) -> Result<Schema, SchemaError> {
    Schema::builder().text("s.xsd", xsd(body)).xsd_version(version).build()
}

pub fn error_codes(result: Result<Schema, SchemaError>) -> Vec<String> {
    let Err(error) = result else { return Vec::new() };
    let errors = error.faults().iter().filter(|fault| fault.severity() == Severity::Error);
    errors.map(|fault| fault.code().to_owned()).collect()
}

/// Each line is the code of the schema's one fault, or `ok`, and then the schema's body.
pub fn assert_verdicts(version: XsdVersion, table: &str) {
    for (code, body) in table.lines().filter_map(|line| line.trim().split_once(' ')) {
        let expected = if code == "ok" { vec![] } else { vec![code] };
        let result = compile(version, body);
        assert_eq!(error_codes(result.clone()), expected, "XSD {version}: {body}\n{result:?}");
    }
}

fn assert_in_both_versions(table: &str) {
    assert_verdicts(XsdVersion::V1_0, table);
    assert_verdicts(XsdVersion::V1_1, table);
}

fn message(body: &str) -> String {
    try_schema(body).unwrap_err().faults()[0].message().to_owned()
}

#[test]
fn the_schema_for_schemas_is_enforced() {
    assert_in_both_versions(
        r###"
        ok <xs:element name=" a " id="x" xmlns:f="urn:f" f:any="1"><xs:annotation><xs:appinfo><b/></xs:appinfo></xs:annotation></xs:element>
        s4s-att-must-appear <xs:element/>
        s4s-att-not-allowed <xs:element name="a" minOccurs="0"/>
        s4s-att-not-allowed <xs:element name="a" xs:type="xs:int"/>
        s4s-att-invalid-value <xs:element name="a:b"/>
        s4s-att-invalid-value <xs:element name="a" nillable="yes"/>
        s4s-att-invalid-value <xs:element name="a" type="p:t"/>
        s4s-att-invalid-value <xs:element name="a" block="#all extension"/>
        s4s-att-invalid-value <xs:complexType name="t"><xs:sequence maxOccurs="-1"/></xs:complexType>
        s4s-att-invalid-value <xs:complexType name="t"><xs:anyAttribute namespace="##any ##local"/></xs:complexType>
        s4s-att-invalid-value <xs:complexType name="t"><xs:all maxOccurs="2"/></xs:complexType>
        s4s-elt-invalid-content <xs:sequence/>
        s4s-elt-invalid-content <xs:element name="a"/><xs:import namespace="urn:late"/>
        s4s-elt-invalid-content <xs:complexType name="t"><xs:attribute name="a"/><xs:sequence/></xs:complexType>
        s4s-elt-invalid-content <xs:complexType name="t"><xs:sequence/><xs:choice/></xs:complexType>
        s4s-elt-invalid-content <xs:complexType name="t"><xs:simpleContent><xs:extension base="xs:int"/></xs:simpleContent><xs:attribute name="a"/></xs:complexType>
        s4s-elt-must-match <xs:simpleType name="t"/>
        s4s-elt-character <xs:element name="a">words</xs:element>
        cvc-id.2 <xs:element name="a" id="x"/><xs:element name="b" id="x"/>
        sch-props-correct.2 <xs:complexType name="t"/><xs:simpleType name="t"><xs:list itemType="xs:int"/></xs:simpleType>
        n-props-correct <xs:notation name="n"/>
        "###,
    );
}

#[test]
fn declarations_are_checked() {
    assert_in_both_versions(
        r###"
        src-element.1 <xs:element name="a" default="1" fixed="1"/>
        src-element.2 <xs:element name="a"/><xs:group name="g"><xs:choice><xs:element ref="a" type="xs:int"/></xs:choice></xs:group>
        src-element.3 <xs:element name="a" type="xs:int"><xs:complexType/></xs:element>
        e-props-correct.2 <xs:element name="a" type="xs:int" default="one"/>
        cos-valid-default.2 <xs:element name="a" default="x"><xs:complexType/></xs:element>
        ok <xs:element name="a" default="x"><xs:complexType mixed="true"/></xs:element>
        e-props-correct.4 <xs:element name="a" type="xs:int"/><xs:element name="b" type="xs:date" substitutionGroup="a"/>
        e-props-correct.4 <xs:element name="a" type="xs:int" final="restriction"/><xs:element name="b" type="xs:byte" substitutionGroup="a"/>
        e-props-correct.6 <xs:element name="a" substitutionGroup="b"/><xs:element name="b" substitutionGroup="a"/>
        a-props-correct.2 <xs:attribute name="a" type="xs:int" fixed="one"/>
        no-xmlns <xs:attribute name="xmlns"/>
        src-resolve <xs:attribute name="a" type="xs:anyType"/>
        src-attribute.2 <xs:attributeGroup name="g"><xs:attribute name="a" default="1" use="required"/></xs:attributeGroup>
        au-props-correct.2 <xs:attribute name="a" type="xs:int" fixed="1"/><xs:attributeGroup name="g"><xs:attribute ref="a" fixed="2"/></xs:attributeGroup>
        ok <xs:attribute name="a" type="xs:int" fixed="1"/><xs:attributeGroup name="g"><xs:attribute ref="a" fixed="+01"/></xs:attributeGroup>
        ct-props-correct.4 <xs:attributeGroup name="g"><xs:attribute name="a"/><xs:attribute name="a"/></xs:attributeGroup>
        ok <xs:attributeGroup name="g"><xs:attribute name="a"/></xs:attributeGroup><xs:complexType name="t"><xs:attributeGroup ref="g"/><xs:attributeGroup ref="g"/></xs:complexType>
        src-resolve <xs:element name="a"><xs:keyref name="r" refer="k"><xs:selector xpath="."/><xs:field xpath="."/></xs:keyref></xs:element>
        c-props-correct.1 <xs:element name="a"><xs:keyref name="r" refer="r"><xs:selector xpath="."/><xs:field xpath="."/></xs:keyref></xs:element>
        c-props-correct.2 <xs:element name="a"><xs:key name="k"><xs:selector xpath="."/><xs:field xpath="@a"/><xs:field xpath="@b"/></xs:key><xs:keyref name="r" refer="k"><xs:selector xpath="."/><xs:field xpath="."/></xs:keyref></xs:element>
        "###,
    );
}

#[test]
fn simple_types_and_groups_are_checked() {
    assert_in_both_versions(
        r###"
        st-props-correct.2 <xs:simpleType name="a"><xs:restriction base="b"/></xs:simpleType><xs:simpleType name="b"><xs:union memberTypes="xs:int a"/></xs:simpleType>
        st-props-correct.3 <xs:simpleType name="a" final="#all"><xs:restriction base="xs:int"/></xs:simpleType><xs:simpleType name="b"><xs:restriction base="a"/></xs:simpleType>
        st-props-correct.3 <xs:simpleType name="a" final="restriction"><xs:restriction base="xs:int"/></xs:simpleType><xs:complexType name="b"><xs:simpleContent><xs:extension base="a"/></xs:simpleContent></xs:complexType><xs:complexType name="c"><xs:simpleContent><xs:restriction base="b"><xs:totalDigits value="1"/></xs:restriction></xs:simpleContent></xs:complexType>
        cos-st-restricts.1.1 <xs:simpleType name="a"><xs:restriction base="xs:anySimpleType"/></xs:simpleType>
        cos-st-restricts.2.1 <xs:simpleType name="a"><xs:list itemType="xs:NMTOKENS"/></xs:simpleType>
        src-simple-type.2 <xs:simpleType name="a"><xs:restriction/></xs:simpleType>
        src-simple-type.4 <xs:simpleType name="a"><xs:union memberTypes=""/></xs:simpleType>
        enumeration-valid-restriction <xs:simpleType name="a"><xs:restriction base="xs:NOTATION"><xs:enumeration value="png"/></xs:restriction></xs:simpleType>
        mg-props-correct.2 <xs:group name="g"><xs:sequence><xs:group ref="g" minOccurs="0"/></xs:sequence></xs:group>
        ok <xs:group name="g"><xs:sequence><xs:element name="a"><xs:complexType><xs:group ref="g" minOccurs="0"/></xs:complexType></xs:element></xs:sequence></xs:group>
        p-props-correct.2.1 <xs:complexType name="t"><xs:sequence minOccurs="2"/></xs:complexType>
        cos-all-limited <xs:group name="g"><xs:all/></xs:group><xs:complexType name="t"><xs:sequence><xs:group ref="g"/></xs:sequence></xs:complexType>
        "###,
    );
}

#[test]
fn derivation_of_complex_types_is_checked() {
    let bases = r###"<xs:complexType name="b"><xs:sequence><xs:element name="e" minOccurs="0"/></xs:sequence>
        <xs:attribute name="r" type="xs:int" use="required"/><xs:attribute name="f" type="xs:int" fixed="1"/>
        <xs:anyAttribute namespace="urn:a urn:b" processContents="lax"/></xs:complexType>
        <xs:complexType name="final" final="extension"/>
        <xs:complexType name="value"><xs:simpleContent><xs:extension base="xs:int"/></xs:simpleContent></xs:complexType>"###;
    let cases = [
        (
            "ok",
            "complex",
            "restriction",
            "b",
            r#"<xs:attribute name="r" type="xs:byte" use="required"/><xs:attribute name="f" use="prohibited"/>"#,
        ),
        (
            "derivation-ok-restriction.2.1.1",
            "complex",
            "restriction",
            "b",
            r#"<xs:attribute name="r" type="xs:int"/>"#,
        ),
        (
            "derivation-ok-restriction.2.1.2",
            "complex",
            "restriction",
            "b",
            r#"<xs:attribute name="r" use="required"/>"#,
        ),
        (
            "derivation-ok-restriction.2.1.3",
            "complex",
            "restriction",
            "b",
            r#"<xs:attribute name="f" type="xs:int" fixed="2"/>"#,
        ),
        ("derivation-ok-restriction.2.2", "complex", "restriction", "b", r#"<xs:attribute name="new"/>"#),
        (
            "derivation-ok-restriction.3",
            "complex",
            "restriction",
            "b",
            r#"<xs:attribute name="r" use="prohibited"/>"#,
        ),
        ("ok", "complex", "restriction", "b", r#"<xs:anyAttribute namespace="urn:a"/>"#),
        (
            "derivation-ok-restriction.4.2",
            "complex",
            "restriction",
            "b",
            r#"<xs:anyAttribute namespace="urn:c"/>"#,
        ),
        (
            "derivation-ok-restriction.4.3",
            "complex",
            "restriction",
            "b",
            r#"<xs:anyAttribute namespace="urn:a" processContents="skip"/>"#,
        ),
        ("ct-props-correct.4", "complex", "extension", "b", r#"<xs:attribute name="r"/>"#),
        ("cos-all-limited.1", "complex", "extension", "b", r#"<xs:all><xs:element name="x"/></xs:all>"#),
        ("cos-ct-extends.1.1", "complex", "extension", "final", ""),
        (
            "cos-ct-extends.1.4",
            "complex",
            "extension",
            "value",
            r#"<xs:choice><xs:element name="x"/></xs:choice>"#,
        ),
        ("ct-props-correct.3", "complex", "extension", "t", ""),
        ("src-ct.1", "complex", "extension", "xs:int", ""),
        ("src-ct.2", "simple", "extension", "b", ""),
        ("src-ct.2", "simple", "restriction", "xs:int", ""),
        ("ok", "simple", "restriction", "value", r#"<xs:maxInclusive value="5"/>"#),
        (
            "derivation-ok-restriction.5.2.2.1",
            "simple",
            "restriction",
            "value",
            r#"<xs:simpleType><xs:restriction base="xs:date"/></xs:simpleType>"#,
        ),
    ];
    for (code, content, method, base, body) in cases {
        let derived = format!(
            r#"<xs:{content}Content><xs:{method} base="{base}">{body}</xs:{method}></xs:{content}Content>"#
        );
        assert_in_both_versions(
            &format!(r#"{code} {bases}<xs:complexType name="t">{derived}</xs:complexType>"#)
                .replace('\n', ""),
        );
    }
}

#[test]
fn attributes_and_wildcards_are_inherited() {
    let schema = schema(
        r###"<xs:attributeGroup name="g"><xs:anyAttribute namespace="urn:b urn:c" processContents="skip"/></xs:attributeGroup>
        <xs:complexType name="base"><xs:attribute name="x" use="required"/><xs:anyAttribute namespace="urn:a" processContents="skip"/></xs:complexType>
        <xs:element name="e"><xs:complexType><xs:complexContent><xs:extension base="base">
          <xs:attributeGroup ref="g"/><xs:anyAttribute namespace="urn:b urn:d" processContents="skip"/>
        </xs:extension></xs:complexContent></xs:complexType></xs:element>"###,
    );
    for (namespace, is_allowed) in [("a", true), ("b", true), ("c", false), ("d", false)] {
        let document = format!(r#"<e x="1" xmlns:n="urn:{namespace}" n:y="2"/>"#);
        assert_eq!(codes(&schema, &document).is_empty(), is_allowed, "{document}");
    }
    assert_eq!(codes(&schema, "<e/>"), ["cvc-complex-type.4"]);
}

#[test]
fn substitution_follows_chains_and_respects_block() {
    let schema = schema(
        r#"<xs:complexType name="t"/>
        <xs:complexType name="wider"><xs:complexContent><xs:extension base="t"/></xs:complexContent></xs:complexType>
        <xs:element name="head" type="t" block="extension"/>
        <xs:element name="member" substitutionGroup="head"/>
        <xs:element name="remote" substitutionGroup="member"/>
        <xs:element name="blocked" type="wider" substitutionGroup="member"/>
        <xs:element name="root"><xs:complexType><xs:sequence><xs:element ref="head"/></xs:sequence></xs:complexType></xs:element>"#,
    );
    assert!(codes(&schema, "<root><remote/></root>").is_empty());
    assert!(!codes(&schema, "<root><remote>text</remote></root>").is_empty());
    assert!(!codes(&schema, "<root><blocked/></root>").is_empty());
}

#[test]
fn all_faults_are_reported_in_order_and_none_that_only_follow() {
    let error = try_schema(
        r#"<xs:simpleType name="code"><xs:restriction base="missing"><xs:length value="2"/></xs:restriction></xs:simpleType>
        <xs:element name="a" type="code" default="abc"/>
        <xs:complextype name="lost"/>
        <xs:element name="b" type="lost" substitutionGroup="a"/>
        <xs:complexType name="t"><xs:sequence><xs:element name="x" minOccurs="0"/><xs:element ref="gone"/><xs:element name="x"/></xs:sequence></xs:complexType>
        <xs:complexType name="u"><xs:complexContent><xs:restriction base="t"><xs:attribute name="y"/></xs:restriction></xs:complexContent></xs:complexType>"#,
    )
    .unwrap_err();
    let lines: Vec<_> = error.faults().iter().map(|fault| fault.location().unwrap().line).collect();
    assert_eq!(lines.iter().map(|line| line - lines[0]).collect::<Vec<_>>(), [0, 2, 4], "{error}");
}

#[test]
fn a_fault_in_attributes_hides_none_in_the_content_model() {
    let result = try_schema(
        r#"<xs:complexType name="t"><xs:choice><xs:element name="x"/><xs:element name="x"/></xs:choice><xs:attribute ref="gone"/></xs:complexType>
        <xs:complexType name="u"><xs:complexContent><xs:restriction base="t">
          <xs:choice><xs:element name="x"/></xs:choice><xs:attribute name="gone"/>
        </xs:restriction></xs:complexContent></xs:complexType>"#,
    );
    assert_eq!(error_codes(result), ["cos-nonambig", "src-resolve"]);
}

#[test]
fn messages_point_to_the_remedy() {
    assert_eq!(
        message(r#"<xs:element name="a" type="xs:strnig"/>"#),
        "there is no type xs:strnig; did you mean string?"
    );
    assert!(message(r#"<xs:element name="a" type="string"/>"#).ends_with("check the prefix"));
    assert!(
        message(r#"<xs:element name="a" type="a"/>"#).ends_with("that is the name of a top-level element")
    );
    assert!(message(r#"<xs:element name="a" nilable="true"/>"#).ends_with("did you mean nillable?"));
    assert!(message(r#"<xs:elment name="a"/>"#).ends_with("did you mean xs:element?"));
    assert!(
        message(r#"<xs:complexType name="t"><xs:attribute ref="xml:lang"/></xs:complexType>"#)
            .contains(r#"<xs:import namespace="http://www.w3.org/XML/1998/namespace"/>"#)
    );
}

#[test]
fn lenient_accepts_only_what_leaves_the_meaning_clear() {
    let lenient = |body| Schema::builder().text("s.xsd", xsd(body)).lenient(true).build();
    let misordered = r#"<xs:element name="e"><xs:complexType><xs:attribute name="a" type="xs:int"/>
        <xs:sequence><xs:element name="c"/></xs:sequence></xs:complexType></xs:element>"#;
    assert!(message(misordered).contains("SchemaBuilder::lenient"));
    let schema = lenient(misordered).unwrap();
    assert_eq!(schema.warnings().len(), 1);
    assert!(codes(&schema, r#"<e a="1"><c/></e>"#).is_empty());
    assert_eq!(codes(&schema, r#"<e a="x"/>"#).len(), 2);
    assert_eq!(error_codes(lenient(r#"<xs:element name="e" type="unknown"/>"#)), ["src-resolve"]);
}

/// `link` with `$0` as each number below `length`, and `$1` as the next.
fn chain(length: usize, link: &str, last: &str) -> String {
    let mut body = last.replace("$0", &length.to_string());
    for index in 0..length {
        write!(body, "{}", link.replace("$0", &index.to_string()).replace("$1", &(index + 1).to_string()))
            .unwrap();
    }
    body
}

#[test]
fn long_chains_of_references_need_no_stack() {
    let chains = [
        (
            r#"<xs:simpleType name="n$0"><xs:restriction base="n$1"/></xs:simpleType>"#,
            r#"<xs:simpleType name="n$0"><xs:restriction base="xs:int"/></xs:simpleType>"#,
        ),
        (
            r#"<xs:complexType name="n$0"><xs:complexContent><xs:extension base="n$1"/></xs:complexContent></xs:complexType>"#,
            r#"<xs:complexType name="n$0"/>"#,
        ),
        (
            r#"<xs:attributeGroup name="n$0"><xs:attribute name="a$0"/><xs:attributeGroup ref="n$1"/></xs:attributeGroup>"#,
            r#"<xs:attributeGroup name="n$0"/>"#,
        ),
        (r#"<xs:element name="n$0" substitutionGroup="n$1"/>"#, r#"<xs:element name="n$0"/>"#),
        (
            r#"<xs:element name="n$0"><xs:complexType><xs:choice><xs:element ref="n$1"/></xs:choice></xs:complexType></xs:element>"#,
            r#"<xs:element name="n$0"/>"#,
        ),
    ];
    for (link, last) in chains {
        assert!(try_schema(&chain(20_000, link, last)).is_ok(), "{link}");
    }
}

#[test]
fn nesting_and_expansion_are_refused_by_their_limits() {
    let limits = |body: &str, limits| {
        let error = Schema::builder().text("s.xsd", xsd(body)).limits(limits).build().unwrap_err();
        error.faults().iter().map(|fault| fault.limit()).collect::<Vec<_>>()
    };
    let last = r#"<xs:group name="n$0"><xs:sequence><xs:element name="e"/></xs:sequence></xs:group>"#;
    let nested = chain(
        5_000,
        r#"<xs:group name="n$0"><xs:sequence><xs:group ref="n$1"/></xs:sequence></xs:group>"#,
        last,
    );
    assert_eq!(limits(&nested, Limits::default()), [Some(Limit::TreeDepth)]);
    let doubling = r#"<xs:group name="n$0"><xs:sequence><xs:group ref="n$1"/><xs:group ref="n$1"/></xs:sequence></xs:group>"#;
    assert_eq!(limits(&chain(100, doubling, last), Limits::default()), [Some(Limit::AutomatonSize)]);
    let extension = |addition| {
        format!(
            r#"<xs:complexType name="n$0"><xs:complexContent><xs:extension base="n$1">{addition}</xs:extension></xs:complexContent></xs:complexType>"#
        )
    };
    let empty = r#"<xs:complexType name="n$0"/>"#;
    let extended = chain(100, &extension(r#"<xs:sequence><xs:element name="e$0"/></xs:sequence>"#), empty);
    assert!(try_schema(&extended).is_ok());
    assert_eq!(limits(&extended, Limits::default().with(Limit::TreeDepth, 20)), [Some(Limit::TreeDepth)]);
    for (link, last) in [
        (&*extension(r#"<xs:attribute name="a$0"/>"#), empty),
        (
            r#"<xs:element name="n$0" substitutionGroup="n$1"/><xs:group name="g$0"><xs:all><xs:element ref="n$1"/></xs:all></xs:group>"#,
            r#"<xs:element name="n$0"/>"#,
        ),
        (
            r#"<xs:attributeGroup name="n$0"><xs:attributeGroup ref="n$1"/></xs:attributeGroup><xs:complexType name="t$0"><xs:attributeGroup ref="n$0"/></xs:complexType>"#,
            r#"<xs:attributeGroup name="n$0"/>"#,
        ),
        (
            r#"<xs:simpleType name="n$0"><xs:restriction base="n$1"><xs:pattern value="a*"/></xs:restriction></xs:simpleType>"#,
            r#"<xs:simpleType name="n$0"><xs:restriction base="xs:string"/></xs:simpleType>"#,
        ),
    ] {
        let squared = chain(300, link, last);
        assert!(try_schema(&squared).is_ok(), "{link}");
        assert_eq!(
            limits(&squared, Limits::default().with(Limit::SchemaSize, 10_000)),
            [Some(Limit::SchemaSize)]
        );
    }
    let deep = format!(
        r#"<xs:group name="g">{}{}</xs:group>"#,
        "<xs:choice>".repeat(9_000),
        "</xs:choice>".repeat(9_000)
    );
    assert_eq!(limits(&deep, Limits::default()), [Some(Limit::TreeDepth)]);
}

#[test]
fn the_deepest_nesting_that_can_be_allowed_fits_the_stack() {
    let limits = Limits::default().with(Limit::TreeDepth, u64::MAX);
    let depth = limits.get(Limit::TreeDepth) as usize - 8;
    let nest =
        |open: &str, inner: &str, close: &str, depth| open.repeat(depth) + inner + &close.repeat(depth);
    let restricted = |facet: String| {
        format!(r#"<xs:simpleType><xs:restriction base="xs:int">{facet}</xs:restriction></xs:simpleType>"#)
    };
    for (content, document) in [
        (
            format!(
                "<xs:complexType>{}</xs:complexType>",
                nest("<xs:choice minOccurs='0'>", "<xs:element name='i'/>", "</xs:choice>", depth)
            ),
            "<e><i/></e>",
        ),
        (
            nest(
                "<xs:complexType><xs:all><xs:element name='e' minOccurs='0'>",
                "",
                "</xs:element></xs:all></xs:complexType>",
                depth / 3,
            ),
            "<e/>",
        ),
        (
            nest(
                "<xs:simpleType><xs:union>",
                &restricted(String::new()),
                "</xs:union></xs:simpleType>",
                depth / 2,
            ),
            "<e>1</e>",
        ),
        (restricted(format!("<xs:pattern value='{}'/>", nest("(", "1", "|2)?", depth))), "<e>1</e>"),
    ] {
        let text = xsd(&format!("<xs:element name='e'>{content}</xs:element>"));
        let schema = Schema::builder().text("s.xsd", text).limits(limits.clone()).build().unwrap();
        assert_eq!(schema.validate(document.as_bytes()).count(), 0);
    }
}

//! Schemas of several documents: include, import, redefine, override and hints.

use xcheck_stream::{Limit, Limits, Schema, SchemaBuilder, SchemaError};

use crate::schemas::error_codes;
use crate::support::{Folder, codes};

/// A schema document whose target and default namespace is `namespace`, if that is not empty.
fn document(namespace: &str, body: &str) -> String {
    let target = if namespace.is_empty() {
        String::new()
    } else {
        format!(r#"targetNamespace="{namespace}" xmlns="{namespace}""#)
    };
    format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" {target}>{body}</xs:schema>"#)
}

/// Writes the documents, each given as name, namespace and body, and starts a schema from the first.
fn start(folder: &Folder, documents: &[(&str, &str, &str)]) -> SchemaBuilder {
    for (name, namespace, body) in documents {
        folder.write(name, document(namespace, body));
    }
    Schema::builder().file(folder.path(documents[0].0))
}

fn build(documents: &[(&str, &str, &str)]) -> Result<Schema, SchemaError> {
    start(&Folder::new(), documents).build()
}

fn accepts(schema: &Schema, document: &str) -> bool {
    codes(schema, document).is_empty()
}

const SMALL: &str = r#"<xs:simpleType name="size"><xs:restriction base="xs:int"><xs:maxInclusive value="9"/></xs:restriction></xs:simpleType>
    <xs:element name="e" type="size"/>"#;

#[test]
fn a_chameleon_takes_the_namespace_of_each_includer() {
    let schema = build(&[
        (
            "a.xsd",
            "urn:a",
            r#"<xs:include schemaLocation="c.xsd"/><xs:import namespace="urn:b" schemaLocation="b.xsd"/>"#,
        ),
        (
            "b.xsd",
            "urn:b",
            r#"<xs:include schemaLocation="c.xsd"/><xs:import namespace="urn:a" schemaLocation="./a.xsd"/>"#,
        ),
        ("c.xsd", "", &format!(r#"<xs:include schemaLocation="c.xsd"/>{SMALL}"#)),
    ])
    .unwrap();
    assert!(schema.warnings().is_empty());
    assert!(accepts(&schema, r#"<e xmlns="urn:a">9</e>"#) && accepts(&schema, r#"<e xmlns="urn:b">9</e>"#));
    assert!(!accepts(&schema, r#"<e xmlns="urn:b">10</e>"#) && !accepts(&schema, "<e>9</e>"));
}

#[test]
fn namespaces_must_agree_with_the_reference() {
    for (code, reference) in [
        ("src-include.2", r#"<xs:include schemaLocation="b.xsd"/>"#),
        ("src-import.2", r#"<xs:import namespace="urn:c" schemaLocation="b.xsd"/>"#),
        ("src-import.1.1", r#"<xs:import namespace="urn:a"/>"#),
    ] {
        assert_eq!(error_codes(build(&[("a.xsd", "urn:a", reference), ("b.xsd", "urn:b", "")])), [code]);
    }
}

#[test]
fn a_namespace_must_be_imported_where_it_is_used() {
    let result = build(&[
        (
            "a.xsd",
            "urn:a",
            r#"<xs:include schemaLocation="more.xsd"/><xs:element name="x" xmlns:b="urn:b" type="b:size"/>"#,
        ),
        ("more.xsd", "urn:a", r#"<xs:import namespace="urn:b" schemaLocation="b.xsd"/>"#),
        ("b.xsd", "urn:b", SMALL),
    ]);
    assert_eq!(error_codes(result), ["src-resolve.4"]);
}

#[test]
fn of_several_imports_all_count_and_the_first_wins() {
    let imports = r#"<xs:import namespace="urn:b" schemaLocation="b1.xsd"/><xs:import namespace="urn:b" schemaLocation="b2.xsd"/>"#;
    let second = SMALL.replace('9', "99") + r#"<xs:element name="f"/>"#;
    let schema =
        build(&[("a.xsd", "", imports), ("b1.xsd", "urn:b", SMALL), ("b2.xsd", "urn:b", &second)]).unwrap();
    assert!(accepts(&schema, r#"<f xmlns="urn:b"/>"#) && !accepts(&schema, r#"<e xmlns="urn:b">10</e>"#));
    let [warning] = schema.warnings() else { panic!("{:?}", schema.warnings()) };
    assert!(warning.file().ends_with("b2.xsd") && warning.message().starts_with("the type size differs"));
}

#[test]
fn a_missing_document_matters_only_if_it_is_needed() {
    let import = r#"<xs:import namespace="urn:b" schemaLocation="https://example.org/b.xsd"/>"#;
    assert_eq!(build(&[("a.xsd", "", import)]).unwrap().warnings().len(), 1);
    let uses = r#"<xs:element name="x" xmlns:b="urn:b" type="b:one"/><xs:element name="y" xmlns:b="urn:b" type="b:two"/>"#;
    let error = build(&[("a.xsd", "", &format!("{import}{uses}"))]).unwrap_err();
    let [fault] = error.faults() else { panic!("{error}") };
    assert!(
        ["b:one", "https://example.org/b.xsd", "catalog"].iter().all(|part| fault.message().contains(part)),
        "{fault}"
    );
}

#[test]
fn a_redefinition_applies_everywhere_and_can_be_redefined() {
    let narrow = |file, most| {
        format!(
            r#"<xs:redefine schemaLocation="{file}"><xs:simpleType name="size"><xs:restriction base="size">
            <xs:maxInclusive value="{most}"/></xs:restriction></xs:simpleType></xs:redefine>"#
        )
    };
    let top = format!(r#"<xs:include schemaLocation="c.xsd"/>{}"#, narrow("b.xsd", 3));
    let schema =
        build(&[("a.xsd", "", &top), ("b.xsd", "", &narrow("c.xsd", 5)), ("c.xsd", "", SMALL)]).unwrap();
    assert!(accepts(&schema, "<e>3</e>") && !accepts(&schema, "<e>4</e>"));
}

#[test]
fn a_redefinition_must_build_on_the_original() {
    let original = r#"<xs:complexType name="t"/><xs:attributeGroup name="a"><xs:attribute name="x"/></xs:attributeGroup>
        <xs:group name="g"><xs:sequence><xs:element name="x" minOccurs="0"/></xs:sequence></xs:group>"#;
    let group = |body| format!(r#"<xs:group name="g"><xs:sequence>{body}</xs:sequence></xs:group>"#);
    for (expected, redefinition) in [
        (None, group(r#"<xs:group ref="g"/><xs:element name="y"/>"#)),
        (None, group(r#"<xs:element name="x"/>"#)),
        (Some("src-redefine.6.2.2"), group(r#"<xs:element name="y"/>"#)),
        (Some("src-redefine.6.1.1"), group(r#"<xs:group ref="g"/><xs:group ref="g"/>"#)),
        (Some("src-redefine.6.1.2"), group(r#"<xs:group ref="g" minOccurs="0"/>"#)),
        (Some("src-redefine.5"), r#"<xs:complexType name="t"/>"#.into()),
        (Some("src-redefine"), r#"<xs:attributeGroup name="absent"/>"#.into()),
        (
            Some("derivation-ok-restriction.2.2"),
            r#"<xs:attributeGroup name="a"><xs:attribute name="y"/></xs:attributeGroup>"#.into(),
        ),
    ] {
        let top = format!(r#"<xs:redefine schemaLocation="b.xsd">{redefinition}</xs:redefine>"#);
        assert_eq!(
            error_codes(build(&[("a.xsd", "", &top), ("b.xsd", "", original)])),
            Vec::from_iter(expected),
            "{top}"
        );
    }
}

#[test]
fn an_override_reaches_through_includes_and_cycles_and_adds_nothing() {
    let top = r#"<xs:override schemaLocation="b.xsd"><xs:element name="e" type="xs:boolean"/><xs:element name="new"/></xs:override>"#;
    let middle = r#"<xs:include schemaLocation="c.xsd"/><xs:override schemaLocation="a.xsd"/>"#;
    let schema = build(&[("a.xsd", "", top), ("b.xsd", "", middle), ("c.xsd", "", SMALL)]).unwrap();
    assert!(accepts(&schema, "<e>true</e>") && !accepts(&schema, "<e>7</e>") && !accepts(&schema, "<new/>"));
}

#[test]
fn a_hint_counts_only_for_a_namespace_that_nothing_covers() {
    let folder = Folder::new();
    let documents = [
        ("a.xsd", "urn:a", SMALL),
        ("other.xsd", "urn:a", r#"<xs:element name="f"/>"#),
        ("b.xsd", "urn:b", SMALL),
    ];
    let base = folder.path("feed.xml");
    let schema = start(&folder, &documents)
        .hint("urn:a", "other.xsd", &base)
        .hint("urn:b", "b.xsd", &base)
        .build()
        .unwrap();
    assert!(accepts(&schema, r#"<e xmlns="urn:b">1</e>"#) && !accepts(&schema, r#"<f xmlns="urn:a"/>"#));
}

#[test]
fn a_hint_at_something_else_quotes_none_of_it() {
    let folder = Folder::new();
    folder.write("notes.txt", "private words");
    folder.write("settings.xml", r#"<private xmlns="urn:private">words</private>"#);
    folder.write("broken.xml", "<private a=private>");
    for location in ["notes.txt", "settings.xml", "broken.xml", "absent.xsd", "."] {
        let builder = Schema::builder().hint("", location, folder.path("feed.xml"));
        assert_eq!(builder.clone().build().unwrap().warnings().len(), 1);
        let error = builder.require_hints(true).build().unwrap_err();
        let message = error.faults()[0].message().replace(&*folder.path("").to_string_lossy(), "");
        assert!(message.contains("hint") && !message.contains("private"), "{message}");
    }
}

#[test]
fn a_faulty_hinted_schema_is_left_out_unless_hints_are_required() {
    let folder = Folder::new();
    let documents = [("a.xsd", "urn:a", SMALL), ("b.xsd", "urn:b", r#"<xs:element name="e"/><xs:element/>"#)];
    let builder = start(&folder, &documents).hint("urn:b", "b.xsd", folder.path("feed.xml"));
    let schema = builder.clone().build().unwrap();
    let warnings: Vec<_> = schema.warnings().iter().map(|warning| warning.code()).collect();
    assert_eq!(warnings, ["s4s-att-must-appear", "schema_reference"]);
    assert!(accepts(&schema, r#"<e xmlns="urn:a">1</e>"#) && !accepts(&schema, r#"<e xmlns="urn:b"/>"#));
    assert_eq!(error_codes(builder.require_hints(true).build()), ["s4s-att-must-appear"]);
}

#[test]
fn the_number_of_documents_is_limited() {
    let folder = Folder::new();
    let documents = [
        (
            "a.xsd",
            "",
            r#"<xs:include schemaLocation="b.xsd"/><xs:include schemaLocation="c.xsd"/><xs:element name="x" type="size"/>"#,
        ),
        ("b.xsd", "", ""),
        ("c.xsd", "", SMALL),
    ];
    let with = |most| {
        start(&folder, &documents).limits(Limits::default().with(Limit::SchemaDocuments, most)).build()
    };
    assert!(with(3).is_ok());
    assert_eq!(
        with(2).unwrap_err().faults().iter().map(|fault| fault.limit()).collect::<Vec<_>>(),
        [Some(Limit::SchemaDocuments)]
    );
}

#[test]
fn an_override_that_matches_nothing_gets_a_warning() {
    let simple =
        |name| format!(r#"<xs:simpleType name="{name}"><xs:restriction base="xs:int"/></xs:simpleType>"#);
    let over = |file, body: &str| format!(r#"<xs:override schemaLocation="{file}">{body}</xs:override>"#);
    let warnings = |outer: &str, inner: &str| -> Vec<String> {
        let (main, middle) = (over("b.xsd", outer), over("c.xsd", inner));
        let schema =
            build(&[("a.xsd", "", &main), ("b.xsd", "", &middle), ("c.xsd", "", &simple("Size"))]).unwrap();
        schema.warnings().iter().map(|warning| warning.message().to_owned()).collect()
    };
    assert_eq!(warnings(&simple("Size"), ""), [""; 0]);
    assert_eq!(warnings(&simple("Size"), &simple("Size")), [""; 0]);
    assert_eq!(
        warnings("", &simple("Sizes")),
        ["the overridden documents have no xs:simpleType Sizes, so this one is ignored; did you mean Size?"]
    );
    assert!(warnings(r#"<xs:complexType name="Size"/>"#, "")[0].ends_with("is an xs:simpleType"));
}

#[test]
fn a_fault_tells_names_that_look_alike_apart() {
    let other = r#"<xs:simpleType name="Code"><xs:restriction base="xs:int"/></xs:simpleType><xs:element name="item" type="Code"/>"#;
    let main = r#"<xs:import namespace="urn:o" schemaLocation="o.xsd"/>
        <xs:simpleType name="Code"><xs:restriction base="xs:int"/></xs:simpleType>
        <xs:element name="member" type="Code" substitutionGroup="o:item" xmlns:o="urn:o"/>"#;
    let error = build(&[("m.xsd", "", main), ("o.xsd", "urn:o", other)]).unwrap_err();
    assert_eq!(
        error.faults()[0].message(),
        r#"member cannot join the substitution group of item: Code (in no namespace) is not derived from Code (in the namespace "urn:o")"#
    );
}

//! Finding schema documents: locations, catalogs, resolvers and the built-in schemas.

use std::collections::HashMap;
use std::io;

use xcheck_stream::{Schema, SchemaDocument, SchemaError, SchemaRequest, Severity};

use crate::support::{Folder, codes, schema, xsd};

const URL: &str = "http://example.org/schemas/v1/part.xsd";

/// A schema for `urn:part` whose element `part` must hold `value`.
fn part(value: &str) -> String {
    format!(
        r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:part">
             <element name="part" type="string" fixed="{value}"/></schema>"#
    )
}

fn importer(location: Option<&str>) -> String {
    let location = location.map(|location| format!(r#"schemaLocation="{location}""#)).unwrap_or_default();
    xsd(&format!(
        r#"<xs:import namespace="urn:part" {location}/>
           <xs:group name="g"><xs:sequence><xs:element ref="p:part" xmlns:p="urn:part"/></xs:sequence></xs:group>"#
    ))
}

fn catalog(entries: &str) -> String {
    format!("<catalog xmlns=\"urn:oasis:names:tc:entity:xmlns:xml:catalog\">\n{entries}</catalog>")
}

/// A folder with two copies of the part, `a/part.xsd` and `b/part.xsd`.
fn copies() -> Folder {
    let folder = Folder::new();
    for copy in ["a", "b"] {
        folder.write(&format!("{copy}/part.xsd"), part(copy));
    }
    folder
}

fn compile(folder: &Folder, location: Option<&str>, entries: &str) -> Result<Schema, SchemaError> {
    let main = folder.write("main.xsd", importer(location));
    Schema::builder().file(main).catalog(folder.write("catalog.xml", catalog(entries))).build()
}

/// Which copy the schema was built from.
#[track_caller]
fn copy_in(schema: Result<Schema, SchemaError>) -> &'static str {
    let schema = schema.unwrap_or_else(|error| panic!("{error}"));
    let accepts =
        |copy: &&str| codes(&schema, &format!(r#"<part xmlns="urn:part">{copy}</part>"#)).is_empty();
    ["a", "b"].into_iter().find(accepts).unwrap()
}

#[test]
fn every_kind_of_entry_maps_a_location() {
    let folder = copies();
    folder.write(
        "b/next.xml",
        catalog(&format!(r#"<uri name="{URL}" uri="part.xsd"/><system systemId="{URL}" uri="part.xsd"/>"#)),
    );
    for entries in [
        &format!(r#"<uri name="{URL}" uri="b/part.xsd"/>"#),
        &format!(r#"<system systemId="{URL}" uri="b/part.xsd"/>"#),
        r#"<rewriteURI uriStartString="http://example.org/schemas/v1/" rewritePrefix="b/"/>"#,
        r#"<rewriteSystem systemIdStartString="http://example.org/schemas/v1" rewritePrefix="./b"/>"#,
        r#"<uriSuffix uriSuffix="/part.xsd" uri="b/part.xsd"/>"#,
        r#"<systemSuffix systemIdSuffix="v1/part.xsd" uri="b\part.xsd"/>"#,
        r#"<delegateURI uriStartString="http://example.org/" catalog="b/next.xml"/>"#,
        r#"<delegateSystem systemIdStartString="http://example.org/" catalog="b/next.xml"/>"#,
        r#"<nextCatalog catalog="b/next.xml"/>"#,
        &format!(r#"<group xml:base="a/"><uri xml:base="../b/" name="{URL}" uri="part.xsd"/></group>"#),
        r#"<uri name="urn:part" uri="b/part.xsd"/>"#,
        r#"<public publicId=" urn:part " uri="b/part.xsd"/>"#,
    ] {
        assert_eq!(copy_in(compile(&folder, Some(URL), entries)), "b", "{entries}");
    }
}

#[test]
fn entries_take_the_precedence_of_the_standard() {
    let folder = copies();
    folder.write("next.xml", catalog(&format!(r#"<uri name="{URL}" uri="a/part.xsd"/>"#)));
    let exact = format!(r#"<uri name="{URL}" uri="b/part.xsd"/>"#);
    let rewrite = r#"<rewriteURI uriStartString="http://example.org/schemas/v1/" rewritePrefix="b/"/>"#;
    for (earlier, later) in [
        (&*rewrite.replace("b/", "a/"), &*exact),
        (r#"<rewriteURI uriStartString="http://example.org/" rewritePrefix="a/"/>"#, rewrite),
        (r#"<uriSuffix uriSuffix="example.org/schemas/v1/part.xsd" uri="a/part.xsd"/>"#, rewrite),
        (
            r#"<uriSuffix uriSuffix=".xsd" uri="a/part.xsd"/>"#,
            r#"<uriSuffix uriSuffix="t.xsd" uri="b/part.xsd"/>"#,
        ),
        (r#"<nextCatalog catalog="next.xml"/>"#, &exact),
        (r#"<uri name="urn:part" uri="a/part.xsd"/>"#, &exact),
        (&exact, &exact.replace("b/", "a/")),
        (&format!(r#"<x:other xmlns:x="urn:x">{}</x:other>"#, exact.replace("b/", "a/")), &exact),
    ] {
        assert_eq!(
            copy_in(compile(&folder, Some(URL), &format!("{earlier}{later}"))),
            "b",
            "{earlier}{later}"
        );
    }
}

#[test]
fn a_relative_location_is_looked_up_as_written_and_then_made_absolute() {
    let folder = copies();
    let absolute = r#"<uriSuffix uriSuffix="/gone.xsd" uri="a/part.xsd"/>"#;
    let both = format!(r#"{absolute}<uri name="gone.xsd" uri="b/part.xsd"/>"#);
    assert_eq!(copy_in(compile(&folder, Some("gone.xsd"), absolute)), "a");
    assert_eq!(copy_in(compile(&folder, Some("gone.xsd"), &both)), "b");
}

#[test]
fn delegation_does_not_come_back() {
    let folder = copies();
    folder.write("empty.xml", catalog(""));
    folder.write("next.xml", catalog(&format!(r#"<uri name="{URL}" uri="a/part.xsd"/>"#)));
    let entries =
        r#"<delegateURI uriStartString="http:" catalog="empty.xml"/><nextCatalog catalog="next.xml"/>"#;
    assert!(compile(&folder, Some(URL), entries).is_err());
}

#[test]
fn a_namespace_is_looked_up_only_when_the_location_gives_nothing() {
    let (folder, entry) = (copies(), r#"<uri name="urn:part" uri="b/part.xsd"/>"#);
    assert_eq!(copy_in(compile(&folder, None, entry)), "b");
    assert_eq!(copy_in(compile(&folder, Some("gone.xsd"), entry)), "b");
    assert_eq!(copy_in(compile(&folder, Some("a/part.xsd"), entry)), "a");
}

#[test]
fn public_entries_obey_prefer_and_match_wrapped_identifiers() {
    let folder = copies();
    let entries = r#"<group prefer="system"><public publicId="urn:part" uri="b/part.xsd"/>
        <public publicId="-//Shop//Part 1//EN" uri="a/part.xsd"/></group>"#;
    assert_eq!(copy_in(compile(&folder, None, entries)), "b");
    assert!(compile(&folder, Some(URL), entries).is_err());
    assert_eq!(copy_in(compile(&folder, Some("urn:publicid:-:Shop:Part+1:EN"), entries)), "a");
}

#[test]
fn identifiers_are_compared_with_their_escapes_normalised() {
    let entry = r#"<uri name="http://example.org/pi%C3%A8ce%201.xsd" uri="b/part.xsd"/>"#;
    assert_eq!(copy_in(compile(&copies(), Some("http://example.org/pièce 1.xsd"), entry)), "b");
}

#[test]
fn cycles_and_lost_catalogs_are_passed_over() {
    let folder = copies();
    folder.write(
        "loop.xml",
        catalog(r#"<nextCatalog catalog="a/../catalog.xml"/><nextCatalog catalog="loop.xml"/>"#),
    );
    folder.write("last.xml", catalog(&format!(r#"<uri name="{URL}" uri="b/part.xsd"/>"#)));
    let entries = "<nextCatalog catalog='loop.xml'/>\n<nextCatalog catalog='gone.xml'/>\n<nextCatalog catalog='last.xml'/>";
    let schema = compile(&folder, Some(URL), entries);
    let [warning] = schema.as_ref().unwrap().warnings() else { panic!("one warning is expected") };
    assert!(warning.file().ends_with("catalog.xml") && warning.message().contains("gone.xml"), "{warning}");
    assert_eq!(warning.location().unwrap().line, 3);
    assert_eq!(copy_in(schema), "b");
}

#[test]
fn faults_in_a_catalog_have_its_file_and_line() {
    let folder = copies();
    for (entries, severity, words) in [
        ("<uri name='x'/>", Severity::Warning, "<uri> has no uri attribute"),
        ("<rewriteUri/>", Severity::Warning, "<rewriteUri> is no catalog entry"),
        ("<group>", Severity::Error, "cannot read the catalog"),
    ] {
        let outcome = compile(&folder, Some("a/part.xsd"), entries);
        let fault = outcome.as_ref().map_or_else(SchemaError::faults, Schema::warnings)[0].clone();
        assert!(fault.file().ends_with("catalog.xml") && fault.message().contains(words), "{fault}");
        assert_eq!((fault.severity(), fault.location().unwrap().line), (severity, 2));
    }
    for (file, words) in [("gone.xml", "cannot read the catalog"), ("a/part.xsd", "no XML catalog")] {
        let error = Schema::builder().catalog(folder.path(file)).build().unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn catalogs_are_read_as_people_save_them() {
    let folder = copies();
    let doctype = r#"<!DOCTYPE catalog PUBLIC "-//OASIS//DTD XML Catalogs V1.1//EN" "catalog.dtd">"#;
    let text = format!("\u{FEFF}{doctype}\r\n<catalog><uri name='{URL}' uri='../b/part.xsd'/></catalog>");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let path = folder.write("café 100% #1/catalog.xml", bytes);
        assert_eq!(
            copy_in(Schema::builder().text("main.xsd", importer(Some(URL))).catalog(path).build()),
            "b"
        );
    }
}

#[test]
fn an_unmapped_url_is_named_with_the_entry_that_would_map_it() {
    let error = compile(&copies(), Some(URL), "").unwrap_err().to_string();
    assert!(
        error.contains(&format!("<uri name=\"{URL}\"")) && error.contains("SchemaBuilder::catalog"),
        "{error}"
    );
}

#[test]
fn an_entry_that_leads_nowhere_is_named() {
    let error = compile(&copies(), Some(URL), &format!("<uri name='{URL}' uri='gone.xsd'/>"))
        .unwrap_err()
        .to_string();
    assert!(error.contains("catalog.xml:2 maps") && error.contains("gone.xsd"), "{error}");
}

#[test]
fn locations_may_be_escaped_or_not_and_use_backslashes() {
    let folder = Folder::new();
    let absolute = folder.write("my pièces/part.xsd", part("a")).display().to_string();
    folder.write("50%25.xsd", part("a"));
    let url = format!("file:///{}", absolute.trim_start_matches('/').replace(' ', "%20"));
    for location in [
        "my pièces/part.xsd",
        "my%20pi%C3%A8ces/part.xsd",
        r".\my pièces\part.xsd",
        "50%25.xsd",
        &absolute,
        &url,
    ] {
        assert_eq!(copy_in(compile(&folder, Some(location), "")), "a", "{location}");
    }
}

#[cfg(unix)]
#[test]
fn a_file_reached_by_two_paths_is_read_once() {
    let folder = Folder::new();
    folder.write("real/types.xsd", xsd(r#"<xs:element name="e"/>"#));
    std::os::unix::fs::symlink(folder.path("real"), folder.path("link")).unwrap();
    let includes = ["real/types.xsd", "link/types.xsd", "real/../real/%74ypes.xsd"];
    let main =
        xsd(&includes.map(|location| format!(r#"<xs:include schemaLocation="{location}"/>"#)).concat());
    let schema = Schema::from_file(folder.write("main.xsd", main)).unwrap();
    assert_eq!((schema.warnings(), codes(&schema, "<e/>").len()), (&[][..], 0));
}

#[test]
fn only_regular_files_are_followed() {
    let folder = copies();
    let hinted = Schema::builder().hint("urn:part", "a", folder.path("feed.xml")).require_hints(true).build();
    assert!(hinted.unwrap_err().to_string().contains("is not a regular file"));
}

#[test]
fn a_map_supplies_documents_by_uri_or_namespace() {
    for (key, location) in
        [("shop/parts/part.xsd", Some("../parts/part.xsd")), (URL, Some(URL)), ("urn:part", None)]
    {
        let builder = Schema::builder().text("shop/main/main.xsd", importer(location));
        assert_eq!(copy_in(builder.resolver(HashMap::from([(key, part("b"))])).build()), "b");
    }
}

#[test]
fn a_resolver_comes_first_and_may_pass_or_refuse() {
    let folder = copies();
    let builder = || Schema::builder().file(folder.write("main.xsd", importer(Some("a/part.xsd"))));
    let other = folder.path("b/part.xsd");
    let redirect = move |request: &SchemaRequest<'_>| {
        assert_eq!((request.location(), request.namespace()), (Some("a/part.xsd"), Some("urn:part")));
        assert!(request.base().starts_with("file:///") && request.base().ends_with("/main.xsd"));
        Ok(Some(SchemaDocument::file(&other)))
    };
    assert_eq!(copy_in(builder().resolver(redirect).build()), "b");
    assert_eq!(copy_in(builder().resolver(|_: &SchemaRequest<'_>| Ok(None)).build()), "a");
    let error = builder()
        .resolver(|_: &SchemaRequest<'_>| Err(io::Error::other("files are off")))
        .build()
        .unwrap_err();
    assert!(error.to_string().contains("files are off"), "{error}");
}

#[test]
fn the_xml_attributes_are_built_in() {
    for location in ["", r#"schemaLocation="http://www.w3.org/2001/xml.xsd""#] {
        let schema = schema(&format!(
            r#"<xs:import namespace="http://www.w3.org/XML/1998/namespace" {location}/>
               <xs:element name="e"><xs:complexType><xs:attributeGroup ref="xml:specialAttrs"/></xs:complexType></xs:element>"#
        ));
        assert!(
            codes(&schema, r#"<e xml:lang="" xml:space="preserve" xml:base="a/" xml:id="x"/>"#).is_empty()
        );
        assert_eq!(codes(&schema, r#"<e xml:lang="en_GB" xml:id="1"/>"#).len(), 2);
    }
}

#[test]
fn xlink_is_built_in_unless_the_user_supplies_it() {
    const XLINK: &str = "http://www.w3.org/1999/xlink";
    let main = xsd(&format!(
        r#"<xs:import namespace="{XLINK}" schemaLocation="https://www.w3.org/1999/xlink.xsd"/>
           <xs:element name="e" xmlns:x="{XLINK}"><xs:complexType><xs:attributeGroup ref="x:simpleAttrs"/></xs:complexType></xs:element>"#
    ));
    let own = format!(
        r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{XLINK}">
             <attributeGroup name="simpleAttrs"><attribute name="show" form="qualified"/></attributeGroup></schema>"#
    );
    let link = |show| format!(r#"<e xmlns:x="{XLINK}" x:show="{show}"/>"#);
    let built_in = Schema::from_text(&main).unwrap();
    assert!(built_in.warnings().is_empty() && codes(&built_in, &link("embed")).is_empty());
    assert_eq!(codes(&built_in, &link("popup")), ["cvc-enumeration-valid"]);
    let supplied = Schema::builder().text("main.xsd", main).text("xlink.xsd", own).build().unwrap();
    assert!(supplied.warnings().is_empty() && codes(&supplied, &link("popup")).is_empty());
}

const SIGNATURE: &str = "http://www.w3.org/2000/09/xmldsig#";

fn referring(namespace: &str, location: &str, element: &str) -> String {
    format!(
        r#"<xs:import namespace="{namespace}" schemaLocation="{location}"/>
        <xs:element name="r"><xs:complexType><xs:sequence><xs:element ref="p:{element}" xmlns:p="{namespace}"/></xs:sequence></xs:complexType></xs:element>"#
    )
}

#[test]
fn xml_signature_is_built_in() {
    let signed = format!(
        r#"<r><Signature xmlns="{SIGNATURE}" Id="s"><SignedInfo><CanonicalizationMethod Algorithm="urn:c"/>
        <SignatureMethod Algorithm="urn:s"/><Reference URI=""><Transforms><Transform Algorithm="urn:t"><XPath>a</XPath></Transform></Transforms>
        <DigestMethod Algorithm="urn:d"/><DigestValue>AAAA</DigestValue></Reference></SignedInfo><SignatureValue>BBBB</SignatureValue>
        <KeyInfo><X509Data><X509Certificate>CCCC</X509Certificate></X509Data></KeyInfo><Object><any xmlns="urn:o"/></Object></Signature></r>"#
    );
    for location in
        ["https://www.w3.org/TR/2008/REC-xmldsig-core-20080610/xmldsig-core-schema.xsd", "absent.xsd"]
    {
        let schema = schema(&referring(SIGNATURE, location, "Signature"));
        assert_eq!(schema.warnings(), []);
        assert_eq!(codes(&schema, &signed), [""; 0]);
        for (right, wrong) in
            [("AAAA", "A"), ("<SignatureValue>BBBB</SignatureValue>", ""), (r#" Algorithm="urn:d""#, "")]
        {
            assert_eq!(codes(&schema, &signed.replace(right, wrong)).len(), 1, "{right}");
        }
    }
}

#[test]
fn a_missing_component_names_the_location_for_which_a_built_in_schema_stood_in() {
    for (namespace, location) in [
        ("http://www.w3.org/2001/XMLSchema", "http://www.w3.org/2001/XMLSchema.xsd"),
        ("http://www.w3.org/1999/xlink", "http://www.w3.org/1999/xlink.xsd"),
        ("http://www.w3.org/1999/xlink", "http://example.org/our-xlink.xsd"),
        (SIGNATURE, "absent.xsd"),
    ] {
        let error = Schema::from_text(xsd(&referring(namespace, location, "unheard"))).unwrap_err();
        let [fault] = error.faults() else { panic!("{error}") };
        assert!(fault.message().contains("p:unheard") && fault.message().contains(location), "{fault}");
    }
}

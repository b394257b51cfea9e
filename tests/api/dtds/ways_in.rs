//! `--doctype`, a DTD as the schema, `--load-dtd`, and none of them.

use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xcheck_stream::{
    Config, DtdLoader, Element, ErrorKind, Event, Feed, FeedCache, Limit, PullProvider, Schema,
    SchemaDocument, SchemaRequest, TreeSource, Validator,
};

use super::by_doctype;
use crate::support::{Folder, xsd};

const DTD: &str = "<!ELEMENT list (item*)>\n<!ELEMENT item (#PCDATA)>\n<!ATTLIST item kind (a | b) 'a'>\n\
                   <!ENTITY eacute '&#233;'>";
const URL: &str = "https://example.com/list.dtd";

fn list(system: &str, content: &str) -> String {
    format!("<!DOCTYPE list PUBLIC '-//Example//DTD List//EN' '{system}'>\n<list>{content}</list>")
}

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("list.dtd", DTD);
    folder.write("good.xml", list("list.dtd", "<item>caf&eacute;</item>"));
    folder.write("bad.xml", list("list.dtd", "<item kind='c'/>"));
    folder.write("remote.xml", list(URL, "<item>caf&eacute;</item>"));
    folder.write("bare.xml", "<list><item>caf&eacute;</item></list>");
    folder.write("empty.xml", "<list/>");
    folder
}

#[test]
fn each_way_in_gives_its_verdicts() {
    let folder = folder();
    let files = ["good.xml", "bad.xml", "remote.xml", "bare.xml", "empty.xml"];
    for (flags, statuses) in [
        (&[][..], [3, 0, 3, 1, 0]),
        (&["--load-dtd"], [0, 0, 3, 1, 0]),
        (&["--doctype"], [0, 1, 3, 1, 1]),
        (&["--valid", "--mode", "skip"], [0, 0, 3, 1, 0]),
        (&["-s", "list.dtd"], [0, 1, 0, 0, 0]),
        (&["-s", "list.dtd", "--doctype"], [0, 1, 0, 1, 1]),
    ] {
        assert_eq!(files.map(|file| folder.run(&[flags, &[file]].concat()).status), statuses, "{flags:?}");
    }
}

#[test]
fn messages_name_the_flag_that_would_help() {
    let folder = folder();
    assert!(folder.run(&["bad.xml"]).stderr.contains("the DOCTYPE's rules were not checked: --doctype"));
    assert!(!folder.run(&["--doctype", "good.xml"]).stderr.contains("not checked"));
    assert!(!folder.run(&["empty.xml"]).stderr.contains("DOCTYPE"));
    assert!(folder.run(&["good.xml"]).stdout.contains("--load-dtd"));
    let message = folder.run(&["--doctype", "remote.xml"]).stdout;
    let [schema, catalog] = ["--schema", "--catalog"].map(|flag| message.find(flag).expect(&message));
    assert!(schema < catalog);
    assert_eq!(folder.run(&["--allow-read", ".", "good.xml"]).status, 2);
    for flag in ["--hints", "--default-namespace=urn:a"] {
        let run = folder.run(&["-s", "any.dtd", flag, "good.xml"]);
        assert!(run.status == 2 && run.stderr.contains("a DTD knows no namespaces"), "{}", run.stderr);
    }
}

#[test]
fn beside_an_xsd_a_dtd_gives_entities_and_defaults_and_no_rules() {
    let folder = folder();
    folder.write(
        "list.xsd",
        xsd("<xs:element name='list'><xs:complexType><xs:sequence><xs:element name='item'><xs:complexType mixed='true'>
             <xs:attribute name='kind' use='required'/></xs:complexType></xs:element></xs:sequence></xs:complexType></xs:element>"),
    );
    for file in ["good.xml", "bad.xml"] {
        assert_eq!(folder.run(&["-s", "list.xsd", "--load-dtd", file]).status, 0);
    }
    for flags in [&["--doctype"][..], &["-s", "list.dtd"]] {
        let run = folder.run(&[&["-s", "list.xsd", "good.xml"], flags].concat());
        assert!(run.status == 3 && run.stdout.contains("--load-dtd"), "{run:?}");
    }
}

#[test]
fn a_catalog_maps_system_and_public_identifiers() {
    let folder = folder();
    folder.write("other/list.dtd", "<!ELEMENT list EMPTY>");
    let public = "<public publicId='-//Example//DTD List//EN' uri='other/list.dtd'/>";
    for (prefer, entries, file, status) in [
        ("public", format!("<system systemId='{URL}' uri='list.dtd'/>{public}"), "remote.xml", 0),
        ("public", public.to_owned(), "good.xml", 1),
        ("system", public.to_owned(), "good.xml", 0),
        ("system", public.to_owned(), "remote.xml", 3),
    ] {
        let namespace = "urn:oasis:names:tc:entity:xmlns:xml:catalog";
        folder.write(
            "catalog.xml",
            format!("<catalog xmlns='{namespace}' prefer='{prefer}'>{entries}</catalog>"),
        );
        assert_eq!(
            folder.run(&["--doctype", "--catalog", "catalog.xml", file]).status,
            status,
            "{prefer} {entries}"
        );
    }
}

#[test]
fn a_dtd_is_checked_described_and_sorted_by() {
    let folder = folder();
    assert!(folder.run(&["-s", "list.dtd", "--check-schema"]).stderr.contains("constant memory"));
    let description: serde_json::Value =
        serde_json::from_str(&folder.run(&["-s", "list.dtd", "--describe"]).stdout).unwrap();
    assert_eq!(description["elements"][0]["source"], "list.dtd:2");
    folder.write("feed.xml", list("list.dtd", "<item>&eacute;</item><item kind='c'/>"));
    assert_eq!(folder.run(&["--doctype", "--accept", "kept.xml", "feed.xml"]).status, 1);
    assert_eq!(
        std::fs::read_to_string(folder.path("kept.xml")).unwrap(),
        list("list.dtd", "<item>&eacute;</item>")
    );
    let lines = folder.run(&["--doctype", "--jsonl", "-", "feed.xml"]).stdout;
    assert_eq!(lines, "{\"@kind\":\"a\",\"#text\":\"é\"}\n");
}

#[test]
fn reports_name_the_entity_and_the_warnings_of_a_documents_dtd() {
    let folder = Folder::new();
    folder.write("part.xml", "\n<c/>");
    folder.write(
        "a.xml",
        "\n<!DOCTYPE a [\n<!ELEMENT a (b?, b?)><!ENTITY part SYSTEM 'part.xml'>]><a>&part;</a>",
    );
    let reports = folder.run(&["--doctype", "--format", "json", "a.xml"]).json();
    let fields = |index: usize| {
        ["kind", "file", "line", "input"].map(|field| reports[index][field].to_string()).join(" ")
    };
    assert_eq!(fields(0), r#""error" "part.xml" 2 "a.xml""#);
    assert_eq!(fields(1), r#""warning" "a.xml" 3 null"#);
}

#[test]
fn a_named_dtd_finds_its_modules_through_the_builders_resolver() {
    let schema = Schema::builder()
        .text("dtd/list.dtd", "<!ENTITY % all PUBLIC '-//Example//All//EN' 'all.mod'>%all;")
        .resolver(HashMap::from([("-//Example//All//EN", DTD)]))
        .build()
        .unwrap();
    assert!(schema.is_valid(list(URL, "<item>&eacute;</item>").as_bytes()).unwrap());
    let extended = "<!DOCTYPE list [<!ATTLIST item kind CDATA #IMPLIED>]><list><item kind='c'/></list>";
    assert!(schema.is_valid(extended.as_bytes()).unwrap());
    assert!(!schema.is_valid("<list><item kind='c'/></list>".as_bytes()).unwrap());

    let tree: Element = "<list><item kind='c'/></list>".parse().unwrap();
    let mut events = Validator::new(&schema, TreeSource::new(&tree));
    while events.next().unwrap() != Event::EndOfInput {}
    assert_eq!(events.take_violation().unwrap().code(), "vc-enumeration");
}

#[test]
fn a_dtd_is_read_once_for_all_documents_whatever_entities_they_declare() {
    let requests = Arc::new(AtomicUsize::new(0));
    let counted = requests.clone();
    let resolver = move |request: &SchemaRequest<'_>| -> io::Result<_> {
        counted.fetch_add(1, Ordering::Relaxed);
        let dtd = if request.location() == Some("list.dtd") { DTD } else { "<!ELEMENT list EMPTY>" };
        Ok(Some(SchemaDocument::new(request.location().unwrap(), dtd.as_bytes())))
    };
    let config = Config::default().with_dtd_loader(DtdLoader::new().resolver(resolver)).with_sequence(true);
    let pair = |number| {
        format!(
            "<!DOCTYPE list SYSTEM 'list.dtd' [<!ENTITY e{number} ''>]><list><item>&e{number};</item></list>\
             <!DOCTYPE list SYSTEM 'empty.dtd'><list/>"
        )
    };
    let (schema, mut cache, sequence) =
        (by_doctype(), FeedCache::default(), (0..40).map(pair).collect::<String>());
    for _ in 0..3 {
        let feed = Feed::new(&schema).config(config.clone()).cache(&mut cache);
        assert!(feed.check(sequence.as_bytes(), |_| ControlFlow::Continue(())).unwrap().passes());
    }
    assert_eq!(requests.load(Ordering::Relaxed), 2);
}

#[test]
fn a_schema_holds_only_so_many_dtds_and_a_clone_starts_afresh() {
    let (schema, config) = (by_doctype(), Config::default().with_limit(Limit::Memory, 1 << 20));
    let first_error = |schema: &Schema, number: usize| {
        let document = format!("<!DOCTYPE a{number} [<!ELEMENT a{number} EMPTY>]><a{number}/>");
        schema.validate_with(document.as_bytes(), &config).find_map(Result::err)
    };
    let error = (0..100).find_map(|number| first_error(&schema, number)).unwrap();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Memory));
    assert!((0..100).all(|number| first_error(&schema.clone(), number).is_none()));
}

#[test]
fn a_named_schema_may_use_local_entities_and_a_hinted_one_may_not() {
    let folder = Folder::new();
    folder.write("common/type.ent", "<xs:element name='n' type='xs:int'/>");
    folder.write(
        "xsd/n.xsd",
        "<!DOCTYPE xs:schema [<!ENTITY n SYSTEM '../common/type.ent'>]>".to_owned() + &xsd("&n;"),
    );
    let xsi = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
    folder.write("n.xml", format!("<n {xsi} xsi:noNamespaceSchemaLocation='xsd/n.xsd'>1</n>"));
    assert_eq!(folder.run(&["-s", "xsd/n.xsd", "n.xml"]).status, 0);
    assert_eq!(folder.run(&["n.xml"]).status, 3);
}

#[test]
fn schematron_rules_run_beside_a_dtd_and_see_its_defaults() {
    let folder = folder();
    folder.write(
        "rules.sch",
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='item'>
           <assert test=\"@kind = 'a'\">another kind</assert></rule></pattern></schema>",
    );
    for flags in [&["-s", "list.dtd"][..], &["--doctype"]] {
        let run = |file| folder.run(&[flags, &["-s", "rules.sch", file]].concat());
        assert_eq!(run("good.xml").status, 0);
        let found = run("bad.xml").stdout;
        assert!(found.contains("vc-enumeration") && found.contains("another kind"), "{found}");
    }
}

#[test]
fn a_dtd_for_sgml_is_called_one() {
    let folder = folder();
    folder.write("html.dtd", "<!ELEMENT p - O (#PCDATA)>");
    assert!(folder.run(&["-s", "html.dtd", "--check-schema"]).stdout.contains("SGML"));
}

#[test]
fn an_undeclared_entity_is_not_dropped_in_silence() {
    let folder = folder();
    folder.write("list.xsd", xsd("<xs:element name='list'/>"));
    for content in ["<item>a&gone;b</item>", "<item kind='a&gone;'/>"] {
        folder.write("gone.xml", list("list.dtd", content));
        for (flags, status) in [(&[][..], 0), (&["-s", "list.xsd"], 3), (&["--jsonl", "out.jsonl"], 3)] {
            let run = folder.run(&[flags, &["--load-dtd", "gone.xml"]].concat());
            assert!(
                run.status == status
                    && [&run.stdout, &run.stderr].iter().any(|told| told.contains("&gone; is not")),
                "{run:?}"
            );
        }
    }
}

#[test]
fn other_flags_are_honoured_or_refused() {
    let folder = folder();
    folder.write("twice.xml", "<!DOCTYPE a [<!ELEMENT a EMPTY><!ELEMENT a ANY>]><a/>");
    folder
        .write("p.xml", "<!DOCTYPE p:a [<!ELEMENT p:a EMPTY><!ATTLIST p:a xmlns:p CDATA #FIXED 'u'>]><p:a/>");
    for (flags, status) in [
        (&["twice.xml"][..], 1),
        (&["--lenient", "twice.xml"], 0),
        (&["--root", "p:a", "p.xml"], 0),
        (&["--root", "a", "p.xml"], 1),
        (&["--default-namespace", "u", "p.xml"], 2),
        (&["--accept", "list.dtd", "good.xml"], 2),
    ] {
        assert_eq!(folder.run(&[&["--doctype"], flags].concat()).status, status, "{flags:?}");
    }
}

#[test]
fn subsets_with_their_own_drawings_and_notations_share_one_compiled_dtd() {
    let folder = folder();
    let document = |number: usize| {
        format!(
            "<!DOCTYPE list SYSTEM 'list.dtd' [<!NOTATION tif SYSTEM 'x'>\
             <!ENTITY d{number} SYSTEM 'd.tif' NDATA tif>]><list/>"
        )
    };
    folder.write("week.xml", (0..1000).map(document).collect::<String>());
    assert_eq!(folder.run(&["--doctype", "--sequence", "--memory", "1MiB", "week.xml"]).status, 0);
}

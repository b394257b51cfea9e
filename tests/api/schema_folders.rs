//! Folders of schemas: what each document gets, and that nothing passes for lack of a schema.

use std::io::{self, Read};
use std::ops::ControlFlow;

use xcheck_stream::{Config, Error, ErrorKind, Feed, FeedCache, Mode, Report, Schema, SchemaSet, XsdVersion};

use crate::support::{Folder, xsd};

/// A schema for `urn:NAME`, in which `a:` and `b:` are bound too.
fn module(name: &str, body: &str) -> String {
    format!(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:{name}" xmlns:a="urn:a" xmlns:b="urn:b"
             targetNamespace="urn:{name}" elementFormDefault="qualified">{body}</xs:schema>"#
    )
}

const OPEN: &str = r###"<xs:element name="head" type="xs:decimal"/>
    <xs:element name="r"><xs:complexType><xs:choice minOccurs="0" maxOccurs="unbounded">
      <xs:element ref="head"/>
      <xs:element name="lax" type="Lax"/>
      <xs:element name="strict"><xs:complexType><xs:sequence><xs:any/></xs:sequence></xs:complexType></xs:element>
      <xs:element name="skip"><xs:complexType><xs:sequence><xs:any processContents="skip"/></xs:sequence></xs:complexType></xs:element>
    </xs:choice></xs:complexType></xs:element>
    <xs:complexType name="Lax"><xs:sequence><xs:any processContents="lax" minOccurs="0"/></xs:sequence>
      <xs:anyAttribute processContents="lax"/></xs:complexType>"###;

/// The module `b`, whose element, attribute, type and substitute all come to `xs:KIND`.
fn extension(kind: &str) -> String {
    let body = format!(
        r#"<xs:import namespace="urn:a"/><xs:element name="e" type="xs:{kind}"/><xs:attribute name="at" type="xs:{kind}"/>
           <xs:simpleType name="T"><xs:restriction base="xs:{kind}"/></xs:simpleType>
           <xs:element name="member" type="xs:{kind}" substitutionGroup="a:head"/>"#
    );
    module("b", &body)
}

/// Each way in which a document can come upon `b`, with `#` for a value.
const USES: [&str; 6] = [
    "<lax><e xmlns='urn:b'>#</e></lax>",
    "<lax><c:other xmlns:c='urn:c'><e xmlns='urn:b'>#</e></c:other></lax>",
    "<strict><e xmlns='urn:b'>#</e></strict>",
    "<lax xmlns:b='urn:b' b:at='#'/>",
    "<head xmlns:b='urn:b' xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:type='b:T'>#</head>",
    "<member xmlns='urn:b'>#</member>",
];

fn document(content: &str) -> String {
    format!("<r xmlns='urn:a'>{content}</r>")
}

/// One in which `content` lies past what is read ahead.
fn long_document(content: &str) -> String {
    document(&format!("<!--{}-->{content}", " ".repeat(1 << 20)))
}

fn folder(files: &[(&str, String)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        folder.write(&format!("xsd/{name}"), text);
    }
    folder
}

fn open(folder: &Folder) -> SchemaSet {
    Schema::builder().folder(folder.path("xsd")).build_on_demand().unwrap()
}

fn count_under(set: &SchemaSet, config: Config, document: &[u8]) -> Result<usize, Error> {
    let (schema, reader) = set.schema_for(document, &config);
    let mut violations = 0;
    let _ = Feed::new(&schema.unwrap()).config(config).check(reader, |report| {
        violations += usize::from(matches!(report, Report::Violation(_)));
        ControlFlow::Continue(())
    })?;
    Ok(violations)
}

#[track_caller]
fn count(set: &SchemaSet, document: &str) -> usize {
    count_under(set, Config::default(), document.as_bytes()).unwrap()
}

#[track_caller]
fn refusal(set: &SchemaSet, document: &str) -> String {
    let error = count_under(set, Config::default(), document.as_bytes()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnusableSchema, "{error}");
    error.message().to_owned()
}

#[test]
fn a_namespace_is_checked_wherever_it_turns_up() {
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("deep/er/B.XSD", extension("byte"))]);
    let set = open(&folder);
    for usage in USES {
        for make in [document, long_document] {
            let counts = ["1", "300"].map(|value| count(&set, &make(&usage.replace('#', value))));
            assert_eq!(counts, [0, 1], "{usage}");
        }
    }
}

#[test]
fn past_the_limit_on_spare_schemas_a_file_is_searched_and_a_pipe_is_refused() {
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("b.xsd", extension("byte"))]);
    let flags = ["-s", "xsd", "--max-spare-schemas", "100"];
    let usage = "<lax><e xmlns='urn:b'>300</e></lax>";
    // In one of these the declaration lies across the end of what is read at a time.
    let across = |gap: usize| document(&format!("<!--{}-->{usage}", " ".repeat(gap - 43)));
    let with_doctype = format!("<!DOCTYPE r>{}", long_document(usage));
    for text in [across(1 << 20), across(2 << 20), with_doctype] {
        folder.write("long.xml", &text);
        assert_eq!(folder.run(&[&flags[..], &["long.xml"]].concat()).status, 1);
        let run = folder.pipe(&flags, &text);
        assert!(run.status == 4 && run.stdout.contains("b.xsd was not compiled"), "{run:?}");
    }
    assert_eq!([long_document(""), document(usage)].map(|text| folder.pipe(&flags, text).status), [0, 1]);
}

#[test]
fn a_declaration_is_found_however_it_is_written() {
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("b.xsd", extension("byte"))]);
    let (set, plain) = (open(&folder), document("<lax><e xmlns = \"urn:b\">300</e></lax>"));
    let wide: Vec<_> = format!("\u{FEFF}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(count_under(&set, Config::default(), &wide).unwrap(), 1);
    let by_default =
        "<!DOCTYPE r [<!ATTLIST e xmlns CDATA 'urn:b'>]>".to_owned() + &document("<lax><e>300</e></lax>");
    for odd in
        [plain.replace("urn:b", "urn:&#98;"), plain.replace("<lax>", "<lax><!-- xmlns isn't -->"), by_default]
    {
        assert_eq!(count(&set, &odd), 1, "{odd}");
    }
}

#[test]
fn an_ambiguous_or_faulty_schema_matters_only_where_it_is_needed() {
    let ambiguous =
        [("a.xsd", module("a", OPEN)), ("b1.xsd", extension("byte")), ("b2.xsd", extension("int"))];
    let faulty = [("a.xsd", module("a", OPEN)), ("b.xsd", extension("bite"))];
    for (files, causes) in
        [(&ambiguous[..], ["b1.xsd or ", "b2.xsd"]), (&faulty, ["b.xsd is unusable", "xs:bite"])]
    {
        let folder = folder(files);
        let set = open(&folder);
        for make in [document, long_document] {
            assert_eq!(
                count(&set, &make("<skip><e xmlns='urn:b'/></skip><lax><unknown xmlns='urn:b'/></lax>")),
                0
            );
            assert_eq!(count(&set, &make("<e xmlns='urn:b'/>")), 1);
            for usage in USES {
                let message = refusal(&set, &make(&usage.replace('#', "1")));
                assert!(causes.iter().all(|cause| message.contains(cause)), "{message}");
            }
        }
    }
}

#[test]
fn a_damaged_or_missing_file_lets_nothing_pass_that_it_may_have_declared() {
    let whole = module("b", "<xs:include schemaLocation='part.xsd'/>");
    for (files, cause) in [
        (vec![("b.xsd", String::new())], "b.xsd may be its schema"),
        (vec![("b.xsd", "<html>Not found</html>".to_owned())], "b.xsd may be its schema"),
        (vec![("b.xsd", whole.clone())], "part.xsd"),
        (vec![("b.xsd", whole), ("part.xsd", "Not found".to_owned())], "part.xsd"),
    ] {
        let folder = folder(&[files, vec![("a.xsd", module("a", OPEN))]].concat());
        let set = open(&folder);
        let unaffected = "<skip><e xmlns='urn:b'/></skip><lax xml:lang='en' n='1'><e xmlns=''/></lax><typo/>";
        assert_eq!(count(&set, &document(unaffected)), 1);
        for usage in USES {
            let message = refusal(&set, &document(&usage.replace('#', "1")));
            assert!(message.contains(cause), "{message}");
        }
    }
}

#[test]
fn no_cache_or_thread_lets_a_withheld_name_pass() {
    let folder =
        folder(&[("a.xsd", module("a", OPEN)), ("b1.xsd", extension("byte")), ("b2.xsd", extension("int"))]);
    let schema = Schema::builder().folder(folder.path("xsd")).build().unwrap();
    assert_eq!(schema.warnings().len(), 2);
    let (harmless, mut cache) = ("<lax><f xmlns='urn:b'>1</f></lax>".repeat(1000), FeedCache::default());
    let text = document(&format!("{harmless}<lax><e xmlns='urn:b'>1</e></lax>{harmless}"));
    for threads in [1, 1, 3] {
        let feed = Feed::new(&schema).cache(&mut cache).threads(threads).block_size(2048);
        let error = feed.check(text.as_bytes(), |_| ControlFlow::Continue(())).unwrap_err();
        assert_eq!(error.location().map(|place| place.offset as usize), text.find("<e "));
    }
}

#[test]
fn the_root_chooses_among_rivals_unless_several_declare_it() {
    let own = |root: &str, kind: &str| {
        xsd(&format!(
            r#"<xs:element name="{root}" type="T"/><xs:simpleType name="T"><xs:restriction base="xs:{kind}"/></xs:simpleType>"#
        ))
    };
    let folder = folder(&[
        ("order.xsd", own("order", "int")),
        ("copy/order.xsd", own("order", "int").replace("><", ">\r\n<")),
        ("v1/note.xsd", own("note", "date")),
        ("v2/note.xsd", own("note", "token")),
    ]);
    let set = open(&folder);
    assert_eq!(["<order>1</order>", "<order>x</order>", "<other/>"].map(|text| count(&set, text)), [0, 1, 1]);
    let message = refusal(&set, "<note>x</note>").replace('\\', "/");
    assert!(message.contains("v1/note.xsd or ") && !message.contains("order.xsd"), "{message}");
    let named = Schema::builder().folder(folder.path("xsd")).file(folder.path("xsd/v1/note.xsd"));
    assert_eq!(count(&named.build_on_demand().unwrap(), "<note>x</note>"), 1);
}

#[test]
fn another_schema_s_import_does_not_choose_the_root_s() {
    let importer = module("b", r#"<xs:import namespace="urn:a" schemaLocation="v1.xsd"/>"#);
    let folder = folder(&[
        ("v1.xsd", module("a", OPEN)),
        ("v2.xsd", module("a", r#"<xs:element name="r"/>"#)),
        ("b.xsd", importer),
    ]);
    for make in [document, long_document] {
        assert!(refusal(&open(&folder), &make("<lax xmlns:b='urn:b'/>")).contains("ambiguous"));
    }
}

#[test]
fn a_named_version_is_not_mixed_with_another() {
    let version = |root, kind| {
        let simple = format!(r#"<xs:simpleType name="T"><xs:restriction base="xs:{kind}"/></xs:simpleType>"#);
        module("a", &format!(r#"<xs:element name="{root}" type="T"/>{simple}"#))
    };
    let folder = folder(&[("v1.xsd", version("old", "string")), ("v2.xsd", version("new", "int"))]);
    let named = Schema::builder().folder(folder.path("xsd")).file(folder.path("xsd/v1.xsd"));
    assert!(refusal(&named.build_on_demand().unwrap(), "<new xmlns='urn:a'>x</new>").contains("contradicts"));
}

#[test]
fn a_root_without_its_namespace_is_told_which_it_needs() {
    let main = r#"<xs:include schemaLocation="codes.xsd"/><xs:element name="r" type="Code"/>
        <xs:simpleType name="Base"><xs:restriction base="xs:int"/></xs:simpleType>"#;
    let codes = xsd(r#"<xs:simpleType name="Code"><xs:restriction base="Base"/></xs:simpleType>"#);
    let run = folder(&[("a.xsd", module("a", main)), ("codes.xsd", codes)]).pipe(&["-s", "xsd"], "<r>1</r>");
    assert!(run.status == 1 && run.stdout.contains("--default-namespace urn:a"), "{run:?}");
}

#[test]
fn parts_circles_and_redefinitions_are_no_rivals() {
    let restricted = r#"<xs:redefine schemaLocation="base.xsd"><xs:simpleType name="T">
        <xs:restriction base="T"><xs:maxInclusive value="5"/></xs:restriction></xs:simpleType></xs:redefine>"#;
    let base = r#"<xs:include schemaLocation="ring.xsd"/><xs:include schemaLocation="chameleon.xsd"/>
        <xs:simpleType name="T"><xs:restriction base="xs:int"/></xs:simpleType>"#;
    let folder = folder(&[
        ("base.xsd", module("a", base)),
        (
            "ring.xsd",
            module("a", r#"<xs:include schemaLocation="base.xsd"/><xs:element name="n" type="T"/>"#),
        ),
        ("chameleon.xsd", xsd(r#"<xs:element name="c" type="T"/>"#)),
        ("narrow.xsd", module("a", restricted)),
        ("apart.xsd", module("a", r#"<xs:element name="any"/>"#)),
    ]);
    let set = open(&folder);
    let texts = [
        "<n xmlns='urn:a'>5</n>",
        "<c xmlns='urn:a'>6</c>",
        "<any xmlns='urn:a'><n>6</n><c xmlns=''/></any>",
    ];
    assert_eq!(texts.map(|text| count(&set, text)), [0, 1, 1]);
}

#[test]
fn references_that_lead_nowhere_are_supplied_by_namespace_and_file_name() {
    let kind = |kind| {
        module("b", &format!(r#"<xs:simpleType name="T"><xs:restriction base="xs:{kind}"/></xs:simpleType>"#))
    };
    let main = |location: &str| {
        let references = r#"<xs:include schemaLocation="https://example.org/x/Part.xsd"/>"#;
        module(
            "a",
            &format!(
                r#"{references}<xs:import namespace="urn:b" {location}/><xs:element name="n" type="b:T"/>"#
            ),
        )
    };
    let part = ("part.xsd", module("a", r#"<xs:element name="m" type="xs:int"/>"#));
    for location in ["", r#"schemaLocation="https://example.org/service?xsd=1""#] {
        let folder = folder(&[("a.xsd", main(location)), part.clone(), ("v1/b.xsd", kind("byte"))]);
        assert_eq!(count(&open(&folder), "<n xmlns='urn:a'>300</n>"), 1);
        folder.write("xsd/v2/b.xsd", kind("int"));
        let (schema, _) = open(&folder).schema_for(&b"<n xmlns='urn:a'/>"[..], &Config::default());
        assert!(schema.unwrap_err().to_string().contains("b.xsd or "));
    }
    let main = main(r#"schemaLocation="https://example.org/v2/b.xsd""#);
    let folder = folder(&[("a.xsd", main), part, ("v1/b.xsd", kind("byte")), ("v2/b.xsd", kind("int"))]);
    let (schema, reader) = open(&folder).schema_for(&b"<n xmlns='urn:a'>300</n>"[..], &Config::default());
    assert_eq!(schema.as_ref().unwrap().warnings(), []);
    assert!(schema.unwrap().is_valid(reader).unwrap());
}

#[test]
fn of_several_files_of_a_name_an_import_gets_the_nearest() {
    let kind = |kind| {
        module("b", &format!(r#"<xs:simpleType name="T"><xs:restriction base="xs:{kind}"/></xs:simpleType>"#))
    };
    let import = r#"<xs:import namespace="urn:b" schemaLocation="https://example.org/b.xsd"/>"#;
    let main = module("a", &format!(r#"{import}<xs:element name="n" type="b:T"/>"#));
    let folder = folder(&[("v1/b.xsd", kind("int")), ("v2/main/a.xsd", main), ("v2/b.xsd", kind("byte"))]);
    assert_eq!(count(&open(&folder), "<n xmlns='urn:a'>300</n>"), 1);
}

#[test]
fn what_an_import_was_to_bring_is_not_lost() {
    let uses = |name| document(&format!("<lax xmlns:a0='urn:a0'><{name} xmlns='urn:b'>300</{name}></lax>"));
    let faulty = module(
        "a0",
        r#"<xs:import namespace="urn:b" schemaLocation="b.xsd"/><xs:element name="x" type="no"/>"#,
    );
    let files = folder(&[("a.xsd", module("a", OPEN)), ("a0.xsd", faulty), ("b.xsd", extension("byte"))]);
    assert_eq!(count(&open(&files), &uses("e")), 1);

    let imports = r#"<xs:import namespace="urn:b" schemaLocation="b.xsd"/><xs:import namespace="urn:b"/>"#;
    let more = module("b", r#"<xs:element name="f" type="xs:byte"/>"#);
    files.write("xsd/more.xsd", more);
    files.write("xsd/a.xsd", module("a", &format!("{imports}{OPEN}")));
    assert_eq!(count(&open(&files), &uses("f")), 1);

    let never = r#"<xs:import namespace="urn:b" xmlns:vc="http://www.w3.org/2007/XMLSchema-versioning" vc:minVersion="9"/>"#;
    files.write("xsd/a.xsd", module("a", &format!("{never}{OPEN}")));
    assert!(refusal(&open(&files), &uses("f")).contains("more.xsd"));
}

#[test]
fn a_schema_that_a_document_does_not_use_leaves_the_version_alone() {
    let only_older = r#"<xs:simpleType name="T"><xs:restriction base="xs:int"/></xs:simpleType>"#;
    let only_older = module("old", only_older).replace(
        "targetNamespace",
        r#"xmlns:vc="http://www.w3.org/2007/XMLSchema-versioning" vc:maxVersion="1.1" targetNamespace"#,
    );
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("old.xsd", only_older)]);
    let (schema, _) = open(&folder).schema_for(long_document("").as_bytes(), &Config::default());
    assert_eq!(schema.unwrap().xsd_version(), XsdVersion::V1_1);
}

#[test]
fn the_settings_take_part_in_the_choice() {
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("b.xsd", extension("byte"))]);
    let (set, config) = (open(&folder), Config::default);
    for config in
        [config().with_default_namespace("urn:b"), config().with_mode(Mode::Type("{urn:b}T".into()))]
    {
        assert_eq!(
            [&b"<e>1</e>"[..], b"<e>300</e>"].map(|text| count_under(&set, config.clone(), text).unwrap()),
            [0, 1]
        );
    }
    let sequence = document("") + "<e xmlns='urn:b'>300</e>";
    assert_eq!(count_under(&set, config().with_sequence(true), sequence.as_bytes()).unwrap(), 1);
}

#[test]
fn a_failure_of_the_input_comes_after_what_was_read() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("cut"))
        }
    }
    let folder = folder(&[("a.xsd", module("a", OPEN))]);
    let (_, mut reader) = open(&folder).schema_for(b"<r>".chain(Broken), &Config::default());
    let mut read = Vec::new();
    assert_eq!(reader.read_to_end(&mut read).unwrap_err().to_string(), "cut");
    assert_eq!(read, b"<r>");
}

#[test]
fn the_program_takes_a_folder() {
    let folder = folder(&[
        ("a.xsd", module("a", OPEN)),
        ("b1.xsd", extension("byte")),
        ("b2.xsd", extension("int")),
        ("._a.xsd", "\0".to_owned()),
    ]);
    let uses_b = document("<lax><e xmlns='urn:b'>300</e></lax>");
    assert_eq!(folder.pipe(&["-s", "xsd", "--pass"], document("")).stdout, document(""));
    let run = folder.pipe(&["-s", "xsd", "--format", "json"], &uses_b);
    assert_eq!((run.status, &run.json()[1]["verdict"]), (3, &"none".into()));
    assert!(run.stdout.contains("b2.xsd with --schema"), "{run:?}");
    assert_eq!(
        ["xsd/b1.xsd", "xsd/b2.xsd"].map(|b| folder.pipe(&["-s", "xsd", "-s", b], &uses_b).status),
        [1, 0]
    );
    let hint = "<r xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:schemaLocation='urn:b xsd/b1.xsd' ";
    assert_eq!(folder.pipe(&["-s", "xsd", "--hints"], uses_b.replace("<r ", hint)).status, 1);
    let run = folder.run(&["-s", "xsd", "--check-schema"]);
    assert!(
        run.status == 0 && ["a.xsd", "b1.xsd", "b2.xsd"].iter().all(|name| run.stderr.contains(name)),
        "{run:?}"
    );

    folder.write("xsd/page.xsd", "<html>Not found</html>");
    let run = folder.pipe(&["-s", "xsd"], document(""));
    assert!(run.status == 0 && run.stdout.contains("page.xsd: warning"), "{run:?}");
    assert_eq!(folder.pipe(&["-s", "xsd"], "<c xmlns='urn:c'/>").status, 3);
    assert_eq!(folder.run(&["-s", "xsd", "--check-schema"]).status, 3);
    folder.write("empty/notes.txt", "");
    assert!(folder.pipe(&["-s", "empty"], "<a/>").stdout.contains("no .xsd file"));
}

#[test]
fn a_violation_names_the_flag_for_a_schema_that_was_not_read() {
    let import = "<xs:import namespace='urn:b' schemaLocation='https://example.org/b.xsd'/>";
    let folder = folder(&[("a.xsd", module("a", &format!("{import}{OPEN}")))]);
    let run = folder.pipe(&["-s", "xsd/a.xsd"], document("<strict><e xmlns='urn:b'/></strict>"));
    assert!(run.status == 1 && !run.stdout.contains("SchemaBuilder"), "{run:?}");
}

#[test]
fn a_url_for_a_schema_gets_advice() {
    let run = Folder::new().pipe(&["-s", "https://example.org/a.xsd"], "<a/>");
    assert!(run.status == 3 && run.stdout.contains("download the schema"), "{run:?}");
}

#[test]
fn rules_in_a_folder_are_not_passed_over_in_silence() {
    let rules = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern>
                     <rule context="/*"><assert test="*">empty</assert></rule></pattern></schema>"#;
    let folder = folder(&[("a.xsd", module("a", OPEN)), ("r.sch", rules.to_owned())]);
    folder.write("d.xml", document(""));
    let unnamed = folder.run(&["-s", "xsd", "d.xml"]);
    assert!(
        unnamed.status == 0 && unnamed.stdout.contains("r.sch: warning[unread-rules]"),
        "{}",
        unnamed.stdout
    );
    let named = folder.run(&["-s", "xsd", "-s", "xsd/r.sch", "d.xml"]);
    assert!(named.status == 1 && !named.stdout.contains("unread-rules"), "{}", named.stdout);
}

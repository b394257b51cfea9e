use xcheck_stream::Limit;

use super::{ORDERS, shop};
use crate::support::xsd;

#[test]
fn each_outcome_has_its_status() {
    let folder = shop();
    folder.write("cut.xml", &ORDERS[..200]);
    folder.write("alien.xml", "<?xml version='1.0' encoding='klingon'?><a/>");
    folder.write("entity.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>");
    folder.write("broken.xsd", xsd(r#"<xs:element name="a" type="Missing"/>"#));
    for (arguments, status) in [
        ("-s orders.xsd orders.xml", 0),
        ("-s orders.xsd --check-schema", 0),
        ("-s orders.xsd spoilt.xml", 1),
        ("-s orders.xsd cut.xml", 1),
        ("cut.xml", 1),
        ("-s orders.xsd absent.xml", 2),
        ("-s orders.xsd --include *.json .", 2),
        ("-s orders.xsd - -", 2),
        ("--check-schema", 2),
        ("--threads 0 orders.xml", 2),
        ("--max-errors 0 orders.xml", 2),
        ("--max-time-digits 30 orders.xml", 2),
        ("--max-tree-depth 100000 orders.xml", 2),
        ("--memory lots orders.xml", 2),
        ("--encoding klingon orders.xml", 2),
        ("alien.xml", 2),
        ("entity.xml", 3),
        ("-s absent.xsd orders.xml", 3),
        ("-s broken.xsd orders.xml", 3),
        ("-s broken.xsd --hints orders.xml", 3),
        ("-s broken.xsd --check-schema", 3),
        ("-s orders.xsd --max-depth 2 orders.xml", 4),
        ("-s orders.xsd --max-tree-depth 2 --check-schema", 4),
    ] {
        let run = folder.run(&arguments.split(' ').collect::<Vec<_>>());
        assert_eq!(run.status, status, "{arguments}: {run:?}");
        assert_ne!(run.stderr, "", "{arguments}");
    }
}

#[test]
fn every_file_is_tried_and_the_highest_status_wins() {
    let run = shop().run(&["-s", "orders.xsd", "spoilt.xml", "absent.xml", "orders.xml"]);
    assert_eq!(run.status, 2);
    assert!(run.stderr.contains("orders.xml: valid"), "{run:?}");
    assert!(run.stderr.ends_with("3 documents: 1 valid, 1 invalid, 1 with no verdict\n"), "{run:?}");
}

#[test]
fn quiet_prints_nothing() {
    for (file, status) in [("orders.xml", 0), ("spoilt.xml", 1), ("absent.xml", 2)] {
        let run = shop().run(&["-q", "-s", "orders.xsd", file]);
        assert_eq!((run.status, run.stdout + &run.stderr), (status, String::new()));
    }
}

#[test]
fn without_a_schema_the_closing_line_says_what_was_checked() {
    let run = shop().run(&["spoilt.xml"]);
    assert_eq!(run.status, 0);
    assert!(run.stderr.starts_with("spoilt.xml: well-formed; only well-formedness was checked"), "{run:?}");
}

#[test]
fn modes_choose_how_the_root_is_assessed() {
    let folder = shop();
    let wrapped = "<batch><orders xmlns='urn:example:shop'/></batch>";
    let wrapped_badly = "<batch><orders xmlns='urn:example:shop'>text</orders></batch>";
    for (flags, document, status) in [
        ("--mode strict", wrapped, 1),
        ("--mode lax", wrapped, 0),
        ("--mode lax", wrapped_badly, 1),
        ("--mode skip", wrapped_badly, 0),
        ("--mode lax --root batch", wrapped, 0),
        ("--mode lax --root {urn:example:shop}orders", wrapped, 1),
        ("--mode skip --root other", wrapped, 1),
        ("--type {urn:example:shop}Sku", "<any>TEA-001</any>", 0),
        ("--type {urn:example:shop}Sku", "<any>tea</any>", 1),
        ("--type xs:int", "<any>7</any>", 0),
        ("--type xs:int", "<any>seven</any>", 1),
    ] {
        let arguments: Vec<&str> = ["-s", "orders.xsd"].into_iter().chain(flags.split(' ')).collect();
        let run = folder.pipe(&arguments, document);
        assert_eq!(run.status, status, "{flags}: {run:?}");
    }
    assert_eq!(folder.pipe(&["--type", "xs:int"], "<any>seven</any>").status, 1);
    assert_ne!(folder.pipe(&["--type", "Unknown"], "<any/>").status, 0);
}

#[test]
fn the_version_and_leniency_reach_the_compiler() {
    let folder = shop();
    folder.write("new.xsd", xsd(r#"<xs:complexType name="T"><xs:assert test="true()"/></xs:complexType>"#));
    assert_eq!(folder.run(&["-s", "new.xsd", "--check-schema"]).status, 0);
    assert_eq!(folder.run(&["-s", "new.xsd", "--check-schema", "--xsd-version", "1.0"]).status, 3);

    let particles = r#"<xs:element name="a" minOccurs="0"/><xs:element name="a"/>"#;
    folder.write(
        "ambiguous.xsd",
        xsd(&format!(r#"<xs:complexType name="T"><xs:sequence>{particles}</xs:sequence></xs:complexType>"#)),
    );
    assert_eq!(folder.run(&["-s", "ambiguous.xsd", "--check-schema"]).status, 3);
    let run = folder.run(&["-s", "ambiguous.xsd", "--check-schema", "--lenient"]);
    assert!(
        run.status == 0 && run.stdout.contains("warning[") && run.stderr.contains("1 warning"),
        "{run:?}"
    );
}

#[test]
fn the_encoding_flag_overrides_the_declaration() {
    let document = b"<?xml version='1.0' encoding='UTF-8'?><a>caf\xE9</a>";
    assert_eq!(shop().pipe(&[], document).status, 1);
    assert_eq!(shop().pipe(&["--encoding", "windows-1252"], document).status, 0);
}

#[test]
fn help_completions_and_man_page_cover_every_limit() {
    for arguments in [&["--help"][..], &["--completions", "bash"], &["--completions", "zsh"], &["--man"]] {
        let run = shop().run(arguments);
        let text = run.stdout.replace("\\-", "-");
        assert_eq!(run.status, 0);
        assert!(
            Limit::ALL.iter().all(|limit| text.contains(&format!("--{}", limit.flag()))),
            "{arguments:?}"
        );
    }
}

#[test]
fn the_warnings_of_a_schema_take_one_line_unless_asked_for() {
    let folder = shop();
    let includes: String =
        (0..3).map(|n| format!(r#"<xs:include schemaLocation="absent{n}.xsd"/>"#)).collect();
    folder.write("s.xsd", xsd(&format!(r#"{includes}<xs:element name="e"/>"#)));
    let run = |flags: &[&str]| folder.pipe(&[&["-s", "s.xsd"], flags].concat(), "<e/>").stdout;
    assert_eq!(
        run(&[]),
        "s.xsd: warning[schema-warnings]: the schema has 3 warnings; --warnings all lists them\n"
    );
    for (flags, lines) in [
        (&["--warnings", "all"][..], 3),
        (&["--warnings", "none"], 0),
        (&["--check-schema"], 3),
        (&["--check-schema", "--warnings", "count"], 1),
        (&["--format", "json", "--warnings", "none"], 4),
    ] {
        assert_eq!(run(flags).lines().count(), lines, "{flags:?}");
    }
}

#[test]
fn the_program_advises_flags_where_the_library_advises_its_settings() {
    let folder = shop();
    let ambiguous = "<xs:choice><xs:element name='a'/><xs:element name='a'/></xs:choice>";
    let import = "<xs:import namespace='u' schemaLocation='http://example.org/u.xsd'/><xs:element name='r' type='u:t' xmlns:u='u'/>";
    folder.write("ambiguous.xsd", xsd(&format!("<xs:complexType name='t'>{ambiguous}</xs:complexType>")));
    folder.write("newer.xsd", xsd("<xs:element name='r' type='xs:dateTimeStamp'/>"));
    folder.write("remote.xsd", xsd(import));
    folder.write("unplaced.xsd", xsd(&import.replace("schemaLocation='http://example.org/u.xsd'", "")));
    folder.write("quoting.xsd", xsd("<xs:element name='r' type='xs:int' default='a Limit::Depth'/>"));
    let pattern = r#"<xs:restriction base='xs:string'><xs:pattern value='"\/'/></xs:restriction>"#;
    folder.write("pattern.xsd", xsd(&format!("<xs:simpleType name='t'>{pattern}</xs:simpleType>")));
    for (flags, input, advice) in [
        ("--max-depth 1", &b"<a><b/></a>"[..], "raise it with --max-depth\n"),
        ("-", b"<a/><a/>", "use --sequence\n"),
        ("-", b"<a>\xE9</a>", "name it with --encoding\n"),
        ("-", b"<\0?\0a\0?\0>\0", "pass --encoding UTF-16"),
        ("-s ambiguous.xsd", b"", "(--lenient accepts this)"),
        ("-s pattern.xsd", b"", "(--lenient accepts this)"),
        ("-s newer.xsd --xsd-version 1.0", b"", "use --xsd-version 1.1"),
        ("-s remote.xsd", b"", "with --catalog a"),
        ("-s unplaced.xsd", b"", "with --schema"),
        ("-s quoting.xsd", b"", "\"a Limit::Depth\""),
    ] {
        let run = folder.pipe(&flags.split(' ').collect::<Vec<_>>(), input);
        assert!(run.stdout.contains(advice), "{flags}: {run:?}");
    }
}

#[test]
fn an_unparsed_entity_that_an_unread_dtd_may_declare_gives_no_verdict() {
    let folder = shop();
    let attribute = "<xs:complexType><xs:attribute name='of' type='xs:ENTITIES'/></xs:complexType>";
    folder.write(
        "s.xsd",
        xsd(&format!("<xs:element name='a' type='xs:ENTITY'/><xs:element name='b'>{attribute}</xs:element>")),
    );
    let logo = "[<!NOTATION gif SYSTEM 'gif'><!ENTITY logo SYSTEM 'logo.gif' NDATA gif>]";
    for (external, root, status) in [
        ("SYSTEM 'a.dtd'", "<a>logo</a>", 0),
        ("SYSTEM 'a.dtd'", "<a>photo</a>", 3),
        ("SYSTEM 'a.dtd'", "<b of='logo photo'/>", 3),
        ("", "<a>photo</a>", 1),
    ] {
        let run = folder.pipe(&["-s", "s.xsd"], format!("<!DOCTYPE a {external} {logo}>{root}"));
        assert_eq!((run.status, run.stdout.contains("a.dtd\", which")), (status, status == 3), "{run:?}");
    }
}

#[test]
fn a_violation_names_the_unread_location_that_was_to_declare_what_is_missing() {
    let folder = shop();
    let content = "<xs:sequence><xs:any minOccurs='0'/></xs:sequence><xs:anyAttribute/>";
    let root = format!("<xs:element name='r'><xs:complexType>{content}</xs:complexType></xs:element>");
    folder.write("s.xsd", xsd(&format!("<xs:import namespace='u' schemaLocation='gone.xsd'/>{root}")));
    for rest in ["><u:a/></r>", " u:a=''/>", " i:type='u:T'/>"] {
        for (namespace, is_named) in [("u", true), ("other", false)] {
            let input =
                format!("<r xmlns:u='{namespace}' xmlns:i='http://www.w3.org/2001/XMLSchema-instance'{rest}");
            let run = folder.pipe(&["-s", "s.xsd", "--warnings", "none"], input);
            assert_eq!((run.status, run.stdout.contains("gone.xsd")), (1, is_named), "{run:?}");
        }
    }
}

#[test]
fn a_name_that_cannot_occur_is_given_its_namespace_once() {
    let folder = shop();
    let schema = include_str!("../../../examples/orders/orders.xsd")
        .replace(r#"<xs:attribute name="status" type="Status" default="open"/>"#, "<xs:assert test='line'/>");
    folder.write("s.xsd", schema);
    let run = folder.pipe(&["-s", "s.xsd", "--check-schema"], "");
    assert!(run.stdout.contains("the element line in no namespace cannot occur"), "{run:?}");
}

#[test]
fn a_flag_of_xmllint_gets_advice() {
    let folder = shop();
    for (flags, advice) in [
        (&["--noout", "--schema", "orders.xsd", "--huge"][..], &["--noout: leave it out", "--huge: "][..]),
        (&["-noout"], &["-noout: leave it out"]),
        (&["-schema", "orders.xsd"], &["-schema: write it with two dashes"]),
        (&["--format"], &["never reformatted"]),
        (&["--memory"], &["--memory: leave it out"]),
        (&["--relaxng", "a.rng"], &["convert the schema"]),
    ] {
        let run = folder.run(&[flags, &["orders.xml"]].concat());
        assert!(run.status == 2 && run.stderr.contains("of xmllint"), "{run:?}");
        assert!(advice.iter().all(|advice| run.stderr.contains(advice)), "{run:?}");
    }
    for flags in [&["--nonsense", "--", "--noout"][..], &["--format", "yaml"]] {
        let run = folder.run(flags);
        assert!(run.status == 2 && !run.stderr.contains("xmllint"), "{run:?}");
    }
}

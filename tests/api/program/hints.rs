use crate::support::{Folder, xsd};

const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

fn number(location: &str, value: &str) -> String {
    format!(r#"<n {XSI} xsi:noNamespaceSchemaLocation="{location}">{value}</n>"#)
}

fn declaring(kind: &str) -> String {
    xsd(&format!(r#"<xs:element name="n" type="xs:{kind}"/>"#))
}

#[test]
fn hints_start_from_each_file_s_own_folder() {
    let folder = Folder::new();
    for (name, kind) in [("numbers", "int"), ("wörter und sätze", "string")] {
        folder.write(&format!("{name}/n.xsd"), declaring(kind));
        folder.write(&format!("{name}/n.xml"), number("n.xsd", "seven"));
    }
    let run = folder.run(&[
        "--format",
        "json",
        "wörter und sätze/n.xml",
        "numbers/n.xml",
        "wörter und sätze/n.xml",
    ]);
    let verdicts: Vec<_> = run.json().iter().filter_map(|report| report.get("verdict").cloned()).collect();
    assert_eq!(verdicts, ["valid", "invalid", "valid"]);
}

#[test]
fn on_a_pipe_hints_start_from_the_working_folder_after_any_prologue() {
    let folder = Folder::new();
    folder.write("n.xsd", declaring("int"));
    let prologue = format!("<!--{}-->\n", "long ".repeat(1_000_000));
    assert_eq!(folder.pipe(&[], prologue.clone() + &number("n.xsd", "7")).status, 0);
    let run = folder.pipe(&["--format", "json"], prologue.clone() + &number("n.xsd", "seven"));
    assert_eq!((run.status, &run.json()[0]["offset"]), (1, &prologue.len().into()));
}

#[test]
fn a_missing_hint_is_fatal_only_when_it_was_all_there_is() {
    let folder = Folder::new();
    folder.write("n.xsd", declaring("int"));
    folder.write("missing.xml", number("absent.xsd", "7"));
    folder.write("unpaired.xml", format!(r#"<n {XSI} xsi:schemaLocation="absent.xsd"/>"#));
    folder.write("other.xml", format!(r#"<n {XSI} xsi:schemaLocation="urn:other absent.xsd">7</n>"#));
    assert_eq!(folder.run(&["missing.xml"]).status, 3);
    assert_eq!(folder.run(&["unpaired.xml"]).status, 3);
    let run = folder.run(&["-s", "n.xsd", "--hints", "other.xml"]);
    assert!(
        run.status == 0 && run.stdout.contains("warning[") && run.stdout.contains("absent.xsd"),
        "{run:?}"
    );
}

#[test]
fn asking_for_hints_is_asking_for_validation() {
    let folder = Folder::new();
    folder.write("bare.xml", "<n>7</n>");
    assert_eq!(folder.run(&["bare.xml"]).status, 0);
    assert_eq!(folder.run(&["--hints", "bare.xml"]).status, 1);
}

#[test]
fn a_document_cannot_replace_the_schema_that_the_user_named() {
    let folder = Folder::new();
    folder.write("strict.xsd", declaring("int"));
    folder.write("loose.xsd", declaring("string"));
    folder.write("n.xml", number("loose.xsd", "seven"));
    assert_eq!(folder.run(&["-s", "strict.xsd", "n.xml"]).status, 1);
    assert_eq!(folder.run(&["-s", "strict.xsd", "--hints", "n.xml"]).status, 1);
}

#[test]
fn hints_below_the_root_are_followed_in_files_and_only_on_request() {
    let folder = Folder::new();
    let envelope = r#"<xs:element name="e"><xs:complexType><xs:sequence><xs:any/></xs:sequence></xs:complexType></xs:element>"#;
    folder.write("e.xsd", xsd(envelope));
    folder.write("n.xsd", declaring("int").replacen('>', r#" targetNamespace="urn:n">"#, 1));
    let document = format!(r#"<e><n xmlns="urn:n" {XSI} xsi:schemaLocation="urn:n n.xsd">7</n></e>"#);
    folder.write("e.xml", &document);
    assert_eq!(folder.run(&["-s", "e.xsd", "e.xml"]).status, 1);
    assert_eq!(folder.run(&["-s", "e.xsd", "--hints", "e.xml"]).status, 0);
    let piped = folder.pipe(&["-s", "e.xsd", "--hints"], &document);
    assert!(
        piped.status == 1 && piped.stdout.contains("below the root element are not followed"),
        "{piped:?}"
    );
    let redirected = std::fs::File::open(folder.path("e.xml")).unwrap();
    assert!(folder.command(&["-s", "e.xsd", "--hints"]).stdin(redirected).output().unwrap().status.success());
}

#[test]
fn a_hinted_file_that_is_no_schema_is_not_quoted() {
    let folder = Folder::new();
    for (name, content) in
        [("plain", "hunter2"), ("xml", "<hunter2 a='hunter2'/>"), ("broken", "<a></hunter2>")]
    {
        folder.write(name, content);
        let run = folder.pipe(&[], number(name, "7"));
        assert!(run.status == 3 && !run.stdout.contains("hunter2"), "{run:?}");
    }
}

#[test]
fn a_url_resolves_only_through_a_catalog() {
    let folder = Folder::new();
    folder.write("my schemas/n.xsd", declaring("int"));
    let entry = r#"<uri name="http://schemas.invalid/n.xsd" uri="n.xsd"/>"#;
    let catalog =
        format!(r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entry}</catalog>"#);
    folder.write("my schemas/catalog.xml", &catalog);
    folder.write("n.xml", number("http://schemas.invalid/n.xsd", "7"));
    let run = folder.run(&["n.xml"]);
    assert!(run.status == 3 && run.stdout.contains("http://schemas.invalid/n.xsd"), "{run:?}");
    assert_eq!(folder.run(&["--catalog", "my schemas/catalog.xml", "n.xml"]).status, 0);

    folder.write("empty.xml", catalog.replace(entry, ""));
    folder.write("catalog.xml", catalog.replace("\"n.xsd", "\"my%20schemas/n.xsd"));
    for list in ["my schemas/catalog.xml", "empty.xml catalog.xml"] {
        let output = folder.command(&["n.xml"]).env("XML_CATALOG_FILES", list).output().unwrap();
        assert!(output.status.success(), "{list}: {output:?}");
    }
}

#[test]
fn a_lax_run_that_found_no_schema_says_only_well_formed() {
    let folder = Folder::new();
    folder.write("n.xsd", declaring("int"));
    for (location, verdict) in [("n.xsd", "valid"), ("absent.xsd", "well-formed")] {
        folder.write("n.xml", number(location, "7"));
        let run = folder.run(&["--hints", "--mode", "lax", "--format", "json", "n.xml"]);
        assert_eq!(run.json().last().unwrap()["verdict"], verdict);
    }
}

#[test]
fn under_1_0_a_hint_must_be_a_uri() {
    let folder = Folder::new();
    folder.write("n.xsd", declaring("int"));
    for (version, location, status) in [("1.0", "a#b#c", 1), ("1.1", "a#b#c", 0), ("1.0", "my n.xsd", 0)] {
        let pair = format!(r#"<n {XSI} xsi:schemaLocation="urn:n {location}">7</n>"#);
        for document in [number(location, "7"), pair] {
            assert_eq!(
                folder.pipe(&["-s", "n.xsd", "--xsd-version", version], &document).status,
                status,
                "{document}"
            );
        }
    }
}

#[test]
fn an_included_file_that_breaks_before_its_root_says_why() {
    let folder = Folder::new();
    folder.write("main.xsd", xsd(r#"<xs:include schemaLocation="part.xsd"/>"#));
    folder.write("part.xsd", [b"\n<!-- caf\xE9 -->", declaring("int").as_bytes()].concat());
    let run = folder.run(&["-s", "main.xsd", "--check-schema"]);
    assert!(
        run.status == 3 && run.stdout.contains("part.xsd:2:9") && run.stdout.contains("Latin-1"),
        "{run:?}"
    );
    assert!(!run.stdout.contains("--encoding"), "{run:?}");

    folder.write("part.xsd", declaring("int").replacen('>', " xmlns:a='a' xmlns:b='b' xmlns:c='c'>", 1));
    assert_eq!(folder.run(&["-s", "main.xsd", "--check-schema", "--max-namespaces", "2"]).status, 4);
}

#[test]
fn a_sequence_cannot_change_its_schema() {
    let folder = Folder::new();
    folder.write("int.xsd", declaring("int"));
    folder.write("date.xsd", declaring("date"));
    let (int, date) = (number("int.xsd", "7"), number("date.xsd", "7"));
    assert_eq!(folder.pipe(&["--sequence"], int.repeat(2) + "<n>8</n>").status, 0);
    assert_eq!(folder.pipe(&["--sequence", "-s", "int.xsd"], int.clone() + &date).status, 0);
    for first in [&int, "<n>7</n>"] {
        let run = folder.pipe(&["--sequence"], format!("{first}\n{date}"));
        assert!(run.status == 2 && (run.stdout.clone() + &run.stderr).contains("date.xsd"), "{run:?}");
    }
}

#[test]
fn only_a_catalog_named_by_the_flag_must_exist() {
    let folder = super::shop();
    let mut command = folder.command(&["-s", "orders.xsd", "orders.xml"]);
    let output = command.env("XML_CATALOG_FILES", "file:///absent/catalog absent.xml").output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(0), 0));
    let output = command.env("XML_CATALOG_FILES", "orders.xml").output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert_eq!(folder.run(&["-s", "orders.xsd", "--catalog", "absent.xml", "orders.xml"]).status, 3);
}

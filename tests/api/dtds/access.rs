//! What a document can have read, and what it can make the program spend.

use xcheck_stream::{Config, DtdLoader, ErrorKind};

use super::check;
use crate::support::{Folder, Run};

const SECRET: &str = "<!ENTITY word 'confidential'> confidential";

/// Documents go into `inbox`, beside which lies `private`.
fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("private/secret.txt", SECRET);
    folder.write("private/a.dtd", "<!ELEMENT a ANY>");
    folder.write("inbox-too/a.dtd", "<!ELEMENT a ANY>");
    folder.write("inbox/below/a.dtd", "<!ELEMENT a ANY>");
    folder
}

/// Runs a document that names `system` in each of the three places where one can.
fn name_everywhere(folder: &Folder, system: &str, flags: &[&str]) -> [Run; 3] {
    [
        format!("<!DOCTYPE a SYSTEM '{system}'><a/>"),
        format!("<!DOCTYPE a [<!ENTITY % p SYSTEM '{system}'>%p;]><a/>"),
        format!("<!DOCTYPE a [<!ELEMENT a EMPTY><!ENTITY e SYSTEM '{system}'>]><a>&e;</a>"),
    ]
    .map(|document| {
        folder.write("inbox/a.xml", document);
        folder.run(&[flags, &["inbox/a.xml"]].concat())
    })
}

/// The refusal has to be the same for a file that exists and for one that does not.
#[track_caller]
fn assert_refused(folder: &Folder, path_to: impl Fn(&str) -> String, flags: &[&str]) {
    let [present, absent] = ["secret.txt", "absent.txt"].map(|file| {
        name_everywhere(folder, &path_to(file), flags).map(|run| {
            assert!(run.status == 3 && !run.stdout.contains("confidential"), "{run:?}");
            run.stdout.replace(file, "")
        })
    });
    assert_eq!(present, absent);
}

#[test]
fn no_path_or_url_leaves_the_allowed_folders() {
    let folder = folder();
    let private = folder.path("private").display().to_string().replace('\\', "/");
    let url = format!("file:///{}", private.trim_start_matches('/'));
    for start in ["../private", "below/../../private", "%2e%2e/private", "..\\private", &private, &url] {
        for flags in [&["--doctype"][..], &["--load-dtd", "--allow-read", "inbox-too"]] {
            assert_refused(&folder, |file| format!("{start}/{file}"), flags);
        }
    }
    let status = |system, flags| name_everywhere(&folder, system, flags)[0].status;
    assert_eq!(status("../inbox-too/a.dtd", &["--doctype"]), 3);
    assert_eq!(status("%2e%2e/private/%2e%2e/inbox/below/a.dtd", &["--doctype"]), 3);
    assert_eq!(status("below/a.dtd", &["--doctype"]), 0);
    assert_eq!(status("../private/a.dtd", &["--doctype", "--allow-read", "private"]), 0);
}

#[cfg(unix)]
#[test]
fn no_link_leaves_them_and_only_regular_files_are_read() {
    let folder = folder();
    for (target, link) in
        [("private", "door"), ("private/secret.txt", "secret.txt"), ("private/absent.txt", "absent.txt")]
    {
        std::os::unix::fs::symlink(folder.path(target), folder.path("inbox").join(link)).unwrap();
    }
    assert_refused(&folder, |file| format!("door/{file}"), &["--doctype"]);
    assert_refused(&folder, |file| file.to_owned(), &["--doctype"]);
    assert!(std::process::Command::new("mkfifo").arg(folder.path("inbox/pipe")).status().unwrap().success());
    assert_eq!(name_everywhere(&folder, "pipe", &["--doctype"]).map(|run| run.status), [3; 3]);
    std::os::unix::fs::symlink("below/a.dtd", folder.path("inbox/near.dtd")).unwrap();
    assert_eq!(name_everywhere(&folder, "near.dtd", &["--doctype"])[0].status, 0);
}

#[test]
fn what_a_document_names_cannot_lead_further() {
    let folder = folder();
    folder.write("inbox/step.dtd", "<!ENTITY % p SYSTEM '../private/a.dtd'>%p;");
    assert_eq!(name_everywhere(&folder, "step.dtd", &["--doctype"])[0].status, 3);
    assert_eq!(folder.pipe(&["-s", "inbox/step.dtd"], "<a/>").status, 0);
}

#[test]
fn a_catalogs_files_are_trusted_but_a_rewritten_name_stays_below_its_prefix() {
    let folder = folder();
    folder.write("dtds/step.dtd", "<!ENTITY % p SYSTEM '../private/a.dtd'>%p;");
    folder.write(
        "catalog.xml",
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
           <rewriteSystem systemIdStartString='https://example.com/dtds/' rewritePrefix='dtds/'/></catalog>",
    );
    let flags = ["--doctype", "--catalog", "catalog.xml"];
    assert_eq!(name_everywhere(&folder, "https://example.com/dtds/step.dtd", &flags)[0].status, 0);
    for up in ["..", "%2E%2e"] {
        assert_refused(&folder, |file| format!("https://example.com/dtds/{up}/private/{file}"), &flags);
    }
}

#[test]
fn an_internal_subset_cannot_borrow_the_trust_of_a_named_dtd() {
    let folder = folder();
    folder.write(
        "named.dtd",
        "<!ENTITY % where \"'private/a.dtd'\"><!ENTITY % extra ''>%extra;<!ENTITY % id 'SYSTEM %where;'>\
         <!ENTITY % module %id;>%module;",
    );
    for (subset, status) in [
        ("", 0),
        ("<!ENTITY % where \"'private/secret.txt'\">", 3),
        ("<!ENTITY % extra \"<!ENTITY &#37; module SYSTEM 'private/secret.txt'>\">", 3),
        ("<!ENTITY % module SYSTEM '../private/secret.txt'>", 3),
    ] {
        folder.write("inbox/a.xml", format!("<!DOCTYPE a [{subset}]><a/>"));
        for flags in [&[][..], &["--load-dtd"]] {
            assert_eq!(
                folder.run(&[&["-s", "named.dtd", "inbox/a.xml"], flags].concat()).status,
                status,
                "{subset}"
            );
        }
    }
}

#[test]
fn a_dtd_that_was_read_for_one_document_is_not_lent_to_another_folder() {
    let folder = folder();
    let document = format!("<!DOCTYPE a SYSTEM '{}'><a/>", folder.path("private/a.dtd").display());
    let files = ["private/a.xml", "inbox/a.xml"].map(|name| (folder.write(name, &document), name).1);
    let reports =
        folder.run(&[&["--doctype", "--format", "json", "--threads", "1"], &files[..]].concat()).json();
    let verdicts: Vec<_> = reports.iter().filter_map(|report| report["verdict"].as_str()).collect();
    assert_eq!(verdicts, ["valid", "none"]);
}

#[test]
fn a_pipe_lies_in_the_working_folder_and_a_nameless_document_nowhere() {
    let folder = folder();
    let document = "<!DOCTYPE a SYSTEM 'private/a.dtd'><a/>";
    assert_eq!(folder.pipe(&["--doctype"], document).status, 0);
    #[cfg(target_os = "linux")]
    assert_eq!(folder.pipe(&["--doctype", "/dev/stdin"], document).status, 0);
    let config = Config::default().with_dtd_loader(DtdLoader::new());
    let error = check("<!DOCTYPE a SYSTEM 'Cargo.toml'><a/>", &config).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnreadEntity);
}

/// Each level refers ten times to the one before. The limit on the processor's time stands for a clock.
#[cfg(target_os = "linux")]
#[test]
fn a_bomb_of_parameter_entities_is_refused_within_two_seconds_and_256_mib() {
    let folder = Folder::new();
    let levels = |first: &str, percent: &str| {
        let level = |n: usize| format!("<!ENTITY % e{n} '{}'>", format!("{percent}e{};", n - 1).repeat(10));
        format!("<!ENTITY % e0 '{first}'>{}", (1..=12).map(level).collect::<String>())
    };
    folder.write("nothing.ent", "");
    for dtd in [
        levels("text", "%"),
        levels("<!-- -->", "&#37;") + "%e12;",
        levels("b,", "&#37;") + "<!ELEMENT a (%e12; b)>",
        levels("&#37;file;", "&#37;") + "<!ENTITY % file SYSTEM 'nothing.ent'>%e12;",
    ] {
        folder.write("a.dtd", &dtd);
        let mut bounded = std::process::Command::new("bash");
        let seconds = if cfg!(debug_assertions) { 10 } else { 2 };
        let line = format!("ulimit -v 262144 -t {seconds}; exec \"$0\" --threads 1 --doctype a.xml");
        bounded.args(["-c", &line, env!("CARGO_BIN_EXE_xcheck-stream")]).current_dir(folder.path(""));
        folder.write("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>");
        let run = Run::from(bounded.output().unwrap());
        assert!(run.status == 4 && run.stdout.contains("--max-entity-expansion"), "{run:?}");
    }
}

//! Archives and folders: each member's verdict, name and references.

use serde_json::{Value, json};

use super::{ORDERS, SPOILT, feed, shop};
use crate::packing::{DESCRIBED, STORED, gzip, tar, zip, zip_as};
use crate::support::Run;

const JSON: [&str; 4] = ["-s", "orders.xsd", "--format", "json"];

fn verdicts(run: &Run) -> Value {
    let closed = run.json().into_iter().filter(|report| report["kind"] == "summary");
    closed.map(|report| json!([report["file"], report["verdict"]])).collect()
}

#[test]
fn each_member_has_its_name_and_verdict() {
    let folder = shop();
    let members = [
        ("day/1.xml", ORDERS.into()),
        ("day/2.xml.gz", gzip(SPOILT)),
        ("day/3.xml", b"<a>".to_vec()),
        ("notes.txt", Vec::new()),
    ];
    members.iter().for_each(|(name, bytes)| drop(folder.write(&format!("in/{name}"), bytes)));
    let archives = [
        zip(&members),
        zip_as(DESCRIBED, &members),
        tar(&members),
        zstd::encode_all(&tar(&members)[..], 1).unwrap(),
    ];
    for archive in archives {
        folder.write("feed", &archive);
        for (input, prefix) in [("feed", "feed!"), ("-", "-!"), ("in", "in")] {
            for more in [&["--threads", "1"][..], &["--threads", "3", "--hints"]] {
                let run = folder.pipe(&[&JSON[..], more, &[input]].concat(), &archive);
                let expected = members.iter().zip(["valid", "invalid", "not-well-formed"]);
                let expected: Value = expected
                    .map(|((name, _), verdict)| json!([format!("{prefix}/{name}"), verdict]))
                    .collect();
                assert_eq!((run.status, verdicts(&run)), (1, expected));
                let last = run.json().pop().unwrap();
                assert!(
                    last["file"] == input
                        && last["message"].as_str().unwrap().starts_with("1 member was passed over")
                );
            }
        }
    }
    let junit = folder.run(&["-s", "orders.xsd", "--format", "junit", "feed"]).stdout;
    assert!(junit.contains(r#"tests="3" failures="2""#) && junit.contains("passed over"), "{junit}");
}

#[test]
fn reports_keep_the_order_of_members_and_archives_on_any_number_of_threads() {
    let folder = shop();
    let members = |large| -> Vec<_> {
        let orders = |number| if number % 30 == 1 { large } else { number };
        (0..40)
            .map(|number| (format!("{number}.xml"), feed((0..orders(number)).map(|order| order % 9))))
            .collect()
    };
    folder.write("a.zip", zip(&members(5000)));
    folder.write("b.tgz", gzip(tar(&members(18_000))));
    members(3).iter().for_each(|(name, text)| drop(folder.write(&format!("in/{name}"), text)));
    let on = |threads| {
        folder.run(&[&JSON[..], &["--threads", threads, "a.zip", "spoilt.xml", "b.tgz", "in"]].concat())
    };
    let alone = on("1");
    assert_eq!(verdicts(&alone).as_array().unwrap().len(), 121);
    assert!(on("5") == alone);
}

#[test]
fn a_damaged_archive_has_no_verdict_and_one_without_documents_is_an_error() {
    let (folder, members) = (shop(), [("1.xml", ORDERS), ("2.xml", ORDERS)]);
    let run = |bytes: &[u8], input| {
        folder.write("feed", bytes);
        let run = folder.pipe(&[&JSON[..], &[input]].concat(), bytes);
        assert_eq!(run.status, 2, "{run:?}");
        run
    };
    let archive = zip_as(STORED, &members);
    let cut = &archive[..archive.len() - 30];
    assert_eq!(verdicts(&run(cut, "feed")), json!([["feed", "none"]]));
    assert_eq!(
        verdicts(&run(cut, "-")),
        json!([["-!/1.xml", "valid"], ["-!/2.xml", "valid"], ["-", "none"]])
    );
    assert!(run(&tar(&members)[..1536], "feed").stdout.contains("the tar data is cut short"));

    // The damage would make the member not well-formed, but it is the archive's.
    let mut changed = archive.clone();
    changed[100] = b'<';
    assert_eq!(verdicts(&run(&changed, "feed")), json!([["feed!/1.xml", "none"], ["feed!/2.xml", "valid"]]));

    let mut large = zip_as(STORED, &[("1.xml", format!("<a>{}</a>", " ".repeat(3 << 20)))]);
    large[100] = b'<';
    assert!(run(&large, "feed").stdout.contains("checksum or size is wrong"));

    let none = run(&zip(&[("a.txt", ""), ("b.txt", "")]), "feed");
    assert!(
        none.json().len() == 2
            && none.stdout.contains("2 members were passed over")
            && none.stdout.contains("--include")
    );
    assert!(folder.run(&["--include", "b*", "feed"]).stderr.starts_with("feed!/b.txt: not well-formed"));
    assert_eq!(folder.run(&["--include", "[", "feed"]).status, 2);
}

#[test]
fn a_members_references_start_beside_its_archive() {
    let folder = shop();
    let hint = r#"<orders xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:schemaLocation="urn:example:shop orders.xsd" "#;
    let (document, schema) =
        (SPOILT.replacen("<orders ", hint, 1), std::fs::read_to_string(folder.path("orders.xsd")).unwrap());
    // Neither the member's own name nor the archive's other members have a say.
    let archive =
        zip(&[("../deep/1.xml", &document), ("../deep/orders.xsd", &schema), ("orders.xsd", &schema)]);
    folder.write("feed.zip", &archive);
    folder.write("sub/feed.zip", &archive);
    assert_eq!([folder.run(&["feed.zip"]).status, folder.pipe(&[], &archive).status], [1, 1]);
    let elsewhere = folder.run(&["sub/feed.zip"]);
    assert!(elsewhere.status == 3 && elsewhere.stdout.contains("beside its archive"), "{elsewhere:?}");

    folder.write("in/day/1.xml", &document);
    assert_eq!(folder.run(&["in"]).status, 3);
    folder.write("in/day/orders.xsd", &schema);
    assert_eq!(folder.run(&["in"]).status, 1);
}

#[test]
fn a_member_reads_no_dtd_outside_the_folder_of_its_archive() {
    let folder = shop();
    let named = |dtd| format!("<!DOCTYPE a SYSTEM '{dtd}'><a/>");
    folder.write(
        "sub/feed.zip",
        zip(&[
            ("deep/1.xml", named("a.dtd")),
            ("deep/2.xml", named("../b.dtd")),
            ("../3.xml", named("b.dtd")),
        ]),
    );
    for name in ["sub/a.dtd", "b.dtd"] {
        folder.write(name, "<!ELEMENT a EMPTY>");
    }
    let run = folder.run(&["--doctype", "--format", "json", "sub/feed.zip"]);
    let expected = json!([
        ["sub/feed.zip!/deep/1.xml", "valid"],
        ["sub/feed.zip!/deep/2.xml", "none"],
        ["sub/feed.zip!/../3.xml", "none"]
    ]);
    assert_eq!(
        (run.status, verdicts(&run), run.stdout.matches("archive-reference").count()),
        (3, expected, 2)
    );
}

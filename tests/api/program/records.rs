use std::fs;
use std::io;

use serde_json::json;

use super::{FEED_START, ORDERS, SPOILT, feed, order, shop};
use crate::support::{Folder, Run, xsd};

const SORT: [&str; 6] = ["-s", "orders.xsd", "--accept", "good.xml", "--reject", "bad.xml"];
const SHOP_FILES: [&str; 3] = ["orders.xml", "orders.xsd", "spoilt.xml"];

fn read(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

fn files(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn records_are_sorted_into_two_documents_and_counted() {
    let folder = shop();
    folder.write("good.xml", "yesterday's");
    let run = folder.pipe(&SORT, feed([1, 0, 2, 3]));
    let document = |orders: &[String]| format!("{FEED_START}{}</orders>\n", orders.concat());
    assert_eq!(read(&folder, "good.xml"), document(&[order(0, 1), order(2, 2), order(3, 3)]));
    assert_eq!(read(&folder, "bad.xml"), document(&[order(1, 0)]));
    assert_eq!((run.status, files(&folder).len()), (1, 5));
    assert!(run.stdout.contains("\n  record: 2 (N1)\n") && !run.stdout.contains("warning"), "{run:?}");
    assert!(run.stderr.starts_with("-: invalid, 1 error; 3 good records, 1 bad ("), "{run:?}");
}

#[test]
fn reports_move_aside_when_standard_output_carries_xml() {
    let folder = shop();
    let run = folder.run(&[
        "-s",
        "orders.xsd",
        "--record",
        "line",
        "--accept",
        "-",
        "--format",
        "json",
        "spoilt.xml",
    ]);
    assert_eq!((run.stdout.matches("<line>").count(), run.stdout.matches("<order ").count()), (2, 3));
    let reports = Run { stdout: run.stderr.clone(), ..run }.json();
    let [.., warning, summary] = &reports[..] else { panic!("{reports:?}") };
    assert_eq!(warning["code"], "accepted-invalid");
    assert_eq!((&summary["good_records"], &summary["bad_records"]), (&json!(2), &json!(2)));
}

#[test]
fn nobody_is_left_to_take_a_dangling_reference_for_accepted() {
    let folder = Folder::new();
    let attributes = r#"<xs:attribute name="id" type="xs:ID"/><xs:attribute name="to" type="xs:IDREF"/>"#;
    let record = format!(
        r#"<xs:element name="r" maxOccurs="9"><xs:complexType>{attributes}</xs:complexType></xs:element>"#
    );
    folder.write("orders.xsd", xsd(&format!(r#"<xs:element name="f"><xs:complexType><xs:sequence>{record}</xs:sequence></xs:complexType></xs:element>"#)));
    let dangling = folder.pipe(&SORT, "<f><r to='a'/><r id='b'/></f>");
    assert!(
        dangling.stdout.contains("found only after") && dangling.stdout.contains("[accepted-invalid]"),
        "{dangling:?}"
    );
    let orphaned = folder.pipe(&SORT, "<f><r to='a'/><r id='a' bad=''/></f>");
    assert!(orphaned.stdout.contains("[accepted-unchecked]"), "{orphaned:?}");
}

#[test]
fn pass_holds_the_end_back_unless_the_document_is_valid() {
    let folder = shop();
    let good = folder.pipe(&["-s", "orders.xsd", "--pass"], ORDERS);
    assert_eq!((good.status, good.stdout.as_str()), (0, ORDERS));
    for flags in [&[][..], &["--max-errors", "1"]] {
        let bad = folder.pipe(&[&["-s", "orders.xsd", "--pass"], flags].concat(), SPOILT);
        assert!(bad.status == 1 && bad.stderr.contains("error["), "{bad:?}");
        assert!(SPOILT.starts_with(&bad.stdout) && !bad.stdout.contains("</orders>"), "{bad:?}");
    }
}

#[test]
fn after_a_fatal_error_no_output_is_left() {
    let folder = shop();
    let whole = feed([1; 3000]);
    for (flags, input, status) in [
        (&[][..], &whole[..whole.len() - 3], 1),
        (&[], &format!("{whole}<more/>"), 1),
        (&["--record", "nothing"], &whole, 2),
        (&["--max-depth", "3"], &whole, 4),
    ] {
        assert_eq!(folder.pipe(&[&SORT, flags].concat(), input).status, status, "{flags:?}");
        assert_eq!(files(&folder), SHOP_FILES);
    }
    let run =
        folder.run(&["-s", "orders.xsd", "--accept", "good.xml", "--reject", "absent/bad.xml", "orders.xml"]);
    assert!(run.status == 2 && run.stdout.contains("cannot create absent/bad.xml"), "{run:?}");
    assert_eq!(files(&folder), SHOP_FILES);
}

#[test]
fn a_closed_pipe_leaves_no_output_and_no_verdict() {
    let folder = shop();
    for flags in [&SORT[..], &["-s", "orders.xsd", "-q", "--accept", "good.xml", "--pass"]] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let run = Run::from(folder.command(flags).arg("spoilt.xml").stdout(writer).output().unwrap());
        assert_eq!((run.status, run.stderr.as_str()), (2, ""));
        assert_eq!(files(&folder), SHOP_FILES);
    }
}

#[test]
#[cfg(unix)]
fn an_interrupted_run_leaves_no_output() {
    use std::io::Write;
    use std::process::Stdio;

    let folder = shop();
    let mut child = folder.command(&SORT).stdin(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds, so the program is at work once it is written.
    let mut input = child.stdin.take().unwrap();
    input.write_all(feed([1; 3000]).trim_end_matches("</orders>\n").as_bytes()).unwrap();
    let signal = format!("kill -TERM {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    assert!(!child.wait().unwrap().success());
    assert_eq!(files(&folder), SHOP_FILES);
}

#[test]
#[cfg(target_os = "linux")]
fn devices_and_links_are_written_through_and_a_full_disk_is_a_failure() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = shop();
    let run = folder.run(&["-s", "orders.xsd", "--accept", "/dev/full", "--reject", "bad.xml", "orders.xml"]);
    assert!(run.status == 2 && run.stdout.contains("/dev/full"), "{run:?}");
    assert_eq!(files(&folder), SHOP_FILES);

    let private = folder.write("private.xml", "");
    fs::set_permissions(&private, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&private, folder.path("good.xml")).unwrap();
    assert_eq!(folder.run(&[&SORT[..], &["orders.xml"]].concat()).status, 0);
    assert_eq!(read(&folder, "private.xml"), ORDERS);
    assert_eq!(fs::metadata(private).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn outputs_that_would_destroy_something_are_refused() {
    let folder = shop();
    fs::hard_link(folder.path("orders.xml"), folder.path("alias.xml")).unwrap();
    for flags in [
        "--accept ./orders.xml orders.xml",
        "--reject alias.xml orders.xml",
        "--accept orders.xml",
        "--accept orders.xsd orders.xml",
        "--accept out.xml --reject ./out.xml orders.xml",
        "--accept - --pass orders.xml",
        "--accept out.xml orders.xml spoilt.xml",
        "--accept out.xml --max-errors 1 orders.xml",
    ] {
        let mut command = folder.command(&["-s", "orders.xsd"]);
        command.args(flags.split(' ')).stdin(fs::File::open(folder.path("orders.xml")).unwrap());
        let run = Run::from(command.output().unwrap());
        assert!(run.status == 2 && run.stderr.starts_with("error:"), "{flags}: {run:?}");
    }
    assert_eq!((read(&folder, "orders.xml").as_str(), files(&folder).len()), (ORDERS, 4));
}

#[test]
fn each_document_of_a_sequence_has_its_own_verdict() {
    let folder = shop();
    let input = [ORDERS, SPOILT, ORDERS, &ORDERS[..100]].concat();
    let flags = ["-s", "orders.xsd", "--sequence", "--max-errors", "2"];
    let reports = folder.pipe(&[&flags[..], &["--format", "json"]].concat(), &input).json();
    let outline: Vec<_> =
        reports.iter().map(|report| json!([report["document"], report["verdict"]])).collect();
    let expected = json!([
        [1, "valid"],
        [2, null],
        [2, null],
        [2, "invalid"],
        [3, "valid"],
        [4, null],
        [4, "not-well-formed"]
    ]);
    assert_eq!(json!(outline), expected);

    let run = folder.pipe(&flags, &input);
    assert!(run.status == 1 && run.stderr.contains("-: document 3: valid (608 B"), "{run:?}");
    assert_eq!(folder.pipe(&flags, ORDERS.repeat(2)).status, 0);
    assert_eq!(folder.pipe(&flags[..2], ORDERS.repeat(2)).status, 1);
}

#[test]
fn malformed_records_are_salvaged_and_the_good_ones_become_lines() {
    let folder = shop();
    let broken = order(1, 1).replace("TEA", "R&D");
    let input = feed([1, 1, 0, 1]).replace(&order(1, 1), &broken);
    let flags = ["-s", "orders.xsd", "--salvage", "broken.txt", "--jsonl", "good.jsonl", "--format", "json"];
    let read = |name| fs::read_to_string(folder.path(name)).ok();

    let past = folder.pipe(&[&flags[..], &["--max-bad-records", "1"]].concat(), &input);
    assert_eq!((past.status, read("good.jsonl")), (1, None));
    assert_eq!(read("broken.txt"), Some(format!("\n{}", broken.trim_end())));
    for (more, status) in [(&[][..], 1), (&["--max-bad-records", "2"], 0)] {
        let run = folder.pipe(&[&flags[..], more].concat(), &input);
        let (reports, lines) = (run.json(), read("good.jsonl").unwrap());
        assert_eq!((run.status, lines.lines().count()), (status, 2));
        let (error, summary) = (&reports[0], &reports[2]);
        assert_eq!(
            [&error["code"], &error["path"], &error["key"]],
            ["not-well-formed", "/orders/order[2]", "N1"]
        );
        assert_eq!([&error["record"], &summary["malformed_records"], &summary["bad_records"]], [2, 1, 1]);
        assert!(summary["verdict"] == "not-well-formed" && summary["valid"] == (status == 0), "{summary}");
        fs::remove_file(folder.path("good.jsonl")).unwrap();
    }
    fs::remove_file(folder.path("broken.txt")).unwrap();
    assert_eq!(folder.pipe(&flags, &input[..input.len() - 30]).status, 1);
    assert_eq!([read("good.jsonl"), read("broken.txt")], [None, None]);
    assert_eq!(folder.pipe(&["--salvage", "broken.txt", "--pass"], &input).status, 2);
}

#[test]
fn one_misspelt_name_among_several_is_pointed_out() {
    let run = |name| shop().pipe(&["-s", "orders.xsd", "--record", "line", "--record", name], ORDERS);
    assert!(run("plaecd").stdout.contains("warning[record-names]: no element matches --record plaecd"));
    assert_eq!(run("placed").stdout, "");
}

#[test]
fn files_that_are_records_are_salvaged_even_if_they_are_cut_short_or_empty() {
    let folder = shop();
    folder.write("cut.xml", &ORDERS[..200]);
    folder.write("empty.xml", "");
    let flags = "-s orders.xsd --record orders --salvage broken/ --jsonl - --max-bad-records 2 cut.xml orders.xml empty.xml";
    let run = folder.run(&Vec::from_iter(flags.split(' ')));
    assert_eq!((run.status, run.json().len()), (0, 1), "{run:?}");
    assert_eq!(read(&folder, "broken/cut.xml"), ORDERS[..200]);
}

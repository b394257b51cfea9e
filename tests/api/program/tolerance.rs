//! What lets a script tell a usual night from a disaster.

use std::fs;

use serde_json::json;

use super::{ORDERS, SPOILT, feed, shop};
use crate::support::{Folder, xsd};

const SORT: [&str; 6] = ["-s", "orders.xsd", "--accept", "good.xml", "--reject", "bad.xml"];

#[test]
fn records_in_the_wrong_namespace_are_rejected_and_the_report_says_why_once() {
    let folder = shop();
    let run = folder.pipe(&SORT, SPOILT.replace("urn:example:shop", "urn:example:v2"));
    assert!(run.status == 1 && run.stderr.contains("0 good records, 3 bad (records: order; "), "{run:?}");
    assert_eq!(run.stdout.matches("-:2:1: warning[records-unchecked]: 3 records").count(), 1, "{run:?}");
    let orders = |name| fs::read_to_string(folder.path(name)).unwrap().matches("<order ").count();
    assert_eq!((orders("good.xml"), orders("bad.xml")), (0, 3));
}

#[test]
fn past_the_most_bad_records_no_good_ones_are_put_in_place() {
    let two_of_four = feed([1, 0, 0, 1]);
    let bad_envelope = two_of_four.replace("<orders ", "<orders odd='' ");
    for (most, input, status, remark) in [
        ("2", &two_of_four, 0, "2 bad, within --max-bad-records 2 ("),
        ("50%", &two_of_four, 0, "within --max-bad-records 50%"),
        ("1", &two_of_four, 1, "past --max-bad-records 1"),
        ("49.9%", &two_of_four, 1, "past --max-bad-records 49.9%"),
        ("9", &bad_envelope, 1, "not every violation lies in a bad record"),
    ] {
        let folder = shop();
        folder.write("good.xml", "yesterday's");
        let run = folder.pipe(&[&SORT[..], &["--max-bad-records", most]].concat(), input);
        assert!(run.status == status && run.stderr.contains(remark), "{run:?}");
        assert_eq!(fs::read(folder.path("good.xml")).unwrap() == b"yesterday's", status == 1);
        assert!(fs::read_to_string(folder.path("bad.xml")).unwrap().ends_with("</orders>\n"));
        for output in ["--pass", "--accept=-"] {
            let run = folder.pipe(&["-s", "orders.xsd", output, "--max-bad-records", most], input);
            assert_eq!((run.status, run.stdout.contains("</orders>")), (status, status == 0), "{output}");
        }
    }
}

#[test]
fn each_document_is_held_to_the_most_bad_records_by_itself() {
    let (folder, documents) = (shop(), [feed([0, 1]), feed([0, 0]), feed([1, 0])]);
    let flags = ["-s", "orders.xsd", "--max-bad-records", "1", "--format", "json"];
    for (name, document) in ["a", "b", "c"].iter().zip(&documents) {
        folder.write(name, document);
    }
    for more in [&["a", "b", "c"], &["--sequence", "--accept", "good.xml"]] {
        let run = folder.pipe(&[&flags[..], more].concat(), documents.concat());
        let closed = run.json().into_iter().filter(|report| report["kind"] == "summary");
        let closed: Vec<_> =
            closed.map(|end| json!([end["valid"], end["verdict"], end["record_names"]])).collect();
        let expected = [true, false, true].map(|passes| json!([passes, "invalid", ["order"]]));
        assert_eq!((run.status, &closed[..]), (1, &expected[..]));
        assert!(!folder.path("good.xml").exists());
    }
    assert_eq!(folder.run(&[&flags[..], &["a", "c"]].concat()).status, 0);
    assert_eq!(folder.pipe(&flags, &documents[0][..documents[0].len() - 3]).status, 1);
    assert_eq!(folder.run(&[&flags[..], &["--max-errors", "1", "a"]].concat()).status, 2);
}

#[test]
fn a_wrapper_or_several_names_bring_advice_to_name_the_records() {
    let folder = Folder::new();
    let list = |name, most, content: &str| {
        format!(
            "<xs:element name='{name}' maxOccurs='{most}'><xs:complexType><xs:sequence>{content}</xs:sequence></xs:complexType></xs:element>"
        )
    };
    let item = list("item", 9, "<xs:element name='a'/><xs:element name='b' maxOccurs='9'/>");
    let one = "<item><a/><b/></item>";
    for (model, content, advice) in [
        (item.clone(), one.to_owned(), None),
        (list("all", 1, &item), format!("<all>{one}</all>"), Some("try --record item")),
        (list("day", 9, &item), format!("<day>{one}</day>").repeat(2), Some("try --record item")),
        (
            format!("<xs:element name='head'/>{item}"),
            format!("<head/>{one}"),
            Some("several names (head, item)"),
        ),
    ] {
        folder.write("s.xsd", xsd(&list("r", 1, &model).replacen(" maxOccurs='1'", "", 1)));
        let run =
            |flags: &[&str]| folder.pipe(&[&["-s", "s.xsd"], flags].concat(), format!("<r>{content}</r>"));
        let warned = run(&["--accept", "good.xml"]);
        assert!(
            warned.status == 0
                && advice.map_or(warned.stdout.is_empty(), |advice| warned.stdout.contains(advice)),
            "{warned:?}"
        );
        assert_eq!(run(&[]).stdout + &run(&["--accept", "good.xml", "--record", "item"]).stdout, "");
    }
    let held = shop().pipe(&[&SORT[..], &["--max-value-length", "99"]].concat(), ORDERS);
    assert!(held.status == 4 && held.stdout.contains("name them with --record"), "{held:?}");
}

#[test]
fn lax_assessment_that_matches_nothing_is_not_called_valid() {
    let flags = ["-s", "orders.xsd", "--mode", "lax", "--format", "json"];
    let run = shop().pipe(&flags, SPOILT.replace("urn:example:shop", "urn:example:v2"));
    let reports = run.json();
    assert_eq!(
        (run.status, &reports[0]["code"], &reports[1]["verdict"]),
        (0, &json!("nothing-matched"), &json!("well-formed"))
    );
    assert_eq!(shop().pipe(&flags, ORDERS).json()[0]["verdict"], "valid");
}

#[test]
fn without_shortcuts_the_reports_are_the_same() {
    let (folder, input) = (shop(), feed((0..9000).map(|number| number % 700)));
    let flags = ["-s", "orders.xsd", "--format", "json", "--threads", "4"];
    let plain = folder.pipe(&[&flags[..], &["--no-shortcuts"]].concat(), &input);
    assert_eq!((plain.json().len(), &plain), (14, &folder.pipe(&flags, &input)));
}

#[test]
fn a_late_violation_among_many_bad_records_is_tolerated_or_gives_no_verdict() {
    let folder = Folder::new();
    let record = "<xs:element name='r' maxOccurs='unbounded'><xs:complexType>\
                  <xs:attribute name='to' type='xs:IDREF'/></xs:complexType></xs:element>";
    let root = format!("<xs:complexType><xs:sequence>{record}</xs:sequence></xs:complexType>");
    folder.write("s.xsd", xsd(&format!("<xs:element name='f'>{root}</xs:element>")));
    let many = "<r odd=''/>\n".repeat(1 << 16);
    for (last, memory, status) in
        [("<r odd='' to='x'/>", "8M", 0), ("<r odd='' to='x'/>", "1M", 4), ("<r to='x'/>", "8M", 1)]
    {
        let flags = ["-q", "-s", "s.xsd", "--max-bad-records", "100%", "--memory", memory];
        assert_eq!(folder.pipe(&flags, format!("<f>{many}{last}</f>")).status, status, "{last} {memory}");
    }
}

#[test]
fn a_misspelt_wrapper_brings_advice_to_name_the_records() {
    let folder = Folder::new();
    let holding = |name: &str, content: &str| {
        format!(
            "<xs:element name='{name}'><xs:complexType><xs:sequence>{content}</xs:sequence></xs:complexType></xs:element>"
        )
    };
    folder
        .write("s.xsd", xsd(&holding("f", &holding("all", "<xs:element name='r' maxOccurs='unbounded'/>"))));
    let run = folder.pipe(&["-s", "s.xsd", "--max-bad-records", "1"], "<f><al><r/><r/></al></f>");
    assert!(run.stdout.contains("try --record r"), "{run:?}");
}

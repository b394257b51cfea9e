use serde_json::json;

use super::{SPOILT, feed, shop};
use crate::support::xsd;

#[test]
fn a_json_report_has_the_promised_fields() {
    let reports = shop().run(&["-s", "orders.xsd", "--format", "json", "spoilt.xml"]).json();
    assert_eq!(reports.len(), 4);
    assert_eq!(
        reports[0],
        json!({
            "kind": "error", "file": "spoilt.xml", "line": 6, "column": 29, "offset": SPOILT.find("<quantity>0"),
            "path": "/orders/order[1]/line[2]/quantity", "code": "cvc-minInclusive-valid",
            "message": "quantity is \"0\"; it must be at least 1", "rule": "orders.xsd:28",
            "record": 1, "key": "A1",
        })
    );
    assert_eq!(
        reports[3],
        json!({
            "kind": "summary", "file": "spoilt.xml", "valid": false, "errors": 3, "bytes": SPOILT.len(),
            "verdict": "invalid", "good_records": 1, "bad_records": 2, "record_names": ["order"],
        })
    );
}

#[test]
fn faults_in_schemas_are_json_too() {
    let folder = shop();
    folder.write("broken.xsd", xsd("\n<xs:element name='a' type='Missing'/>"));
    let run = folder.run(&["-s", "broken.xsd", "--format", "json", "orders.xml"]);
    let [fault, summary] = &run.json()[..] else { panic!("{run:?}") };
    assert_eq!(
        (&fault["kind"], &fault["file"], &fault["line"]),
        (&json!("error"), &json!("broken.xsd"), &json!(2))
    );
    assert_eq!((&summary["kind"], &summary["valid"]), (&json!("summary"), &json!(false)));
    assert_eq!(run.stderr, "");
}

#[test]
fn a_text_report_shows_the_line_with_a_caret_and_no_colour() {
    let run = shop().run(&["-s", "orders.xsd", "spoilt.xml"]);
    let expected = r#"spoilt.xml:6:29: error[cvc-minInclusive-valid]: quantity is "0"; it must be at least 1
  at /orders/order[1]/line[2]/quantity
  rule: orders.xsd:28
  6 | <line><sku>CUP-007</sku><quantity>0</quantity><price>12.00</price></line>
    |                         ^
"#;
    assert!(run.stdout.starts_with(expected), "{}", run.stdout);
    assert!(run.stderr.starts_with("spoilt.xml: invalid, 3 errors (") && run.stderr.lines().count() == 1);
}

#[test]
fn a_feed_on_one_line_is_cut_to_size() {
    let document = feed((0..3000).map(|number| usize::from(number != 1500))).replace('\n', "");
    let run = shop().pipe(&["-s", "orders.xsd"], document);
    let [.., line, caret] = run.stdout.lines().collect::<Vec<_>>()[..] else { panic!("{run:?}") };
    assert!(line.len() < 200, "{line}");
    let pointed_at: String = line.chars().skip(caret.find('^').unwrap()).collect();
    assert!(pointed_at.starts_with("<quantity>0<"), "{line}\n{caret}");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let run = shop().pipe(&[], "<a>\u{9B}2J \u{202E} \u{1B}[2J</a>");
    assert_eq!(run.status, 1);
    assert!(run.stdout.contains("\\u{9b}2J \\u{202e}"), "{run:?}");
    let missing = shop().run(&["\u{1B}[2J.xml"]);
    for text in [run.stdout, run.stderr, missing.stdout, missing.stderr] {
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
    }
}

#[test]
fn masked_values_appear_in_no_report() {
    let folder = shop();
    for flags in [&[][..], &["--summary"], &["--format", "json"]] {
        let arguments = [&["-s", "orders.xsd", "spoilt.xml"], flags].concat();
        assert!(folder.run(&arguments).stdout.contains("shiped"));
        let masked = folder.run(&[&arguments[..], &["--mask-values"]].concat());
        assert_eq!(masked.status, 1);
        assert!(["shiped", "CUP-007", "A3"].iter().all(|value| !masked.stdout.contains(value)), "{masked:?}");
    }
    let run = folder.pipe(&["--mask-values"], "<a>secret</b>");
    assert!(run.status == 1 && !run.stdout.contains("secret"), "{run:?}");
}

#[test]
fn max_errors_stops_and_says_so() {
    let folder = shop();
    let run = folder.run(&["-s", "orders.xsd", "--max-errors", "2", "spoilt.xml"]);
    assert_eq!((run.status, run.stdout.matches("error[").count()), (1, 2));
    assert!(run.stderr.contains("stopped after 2 errors"), "{run:?}");
    let reports =
        folder.run(&["-s", "orders.xsd", "--max-errors", "2", "--format", "json", "spoilt.xml"]).json();
    assert_eq!(reports[2]["stopped"], true);
}

#[test]
fn a_summary_has_one_entry_for_each_rule() {
    let document = feed([0; 500]).replacen("TEA-001", "tea", 7);
    let reports = shop().pipe(&["-s", "orders.xsd", "--summary", "--format", "json"], &document).json();
    let [quantities, skus, summary] = &reports[..] else { panic!("{reports:?}") };
    assert_eq!(quantities["paths"], json!([{"path": "/orders/order/line/quantity", "count": 500}]));
    assert_eq!(quantities["examples"].as_array().unwrap().len(), 3);
    assert_eq!((&skus["count"], &skus["code"]), (&json!(7), &json!("cvc-pattern-valid")));
    assert_eq!(summary["errors"], 507);

    let cut = shop().pipe(&["-s", "orders.xsd", "--summary"], &document[..document.len() - 5]);
    assert!(cut.stdout.contains(": 500 violations") && cut.stdout.contains("[not-well-formed]"), "{cut:?}");
}

#[test]
fn reports_keep_the_order_of_the_arguments_on_any_number_of_threads() {
    let folder = shop();
    let names: Vec<String> = (0..60).map(|number| format!("{number}.xml")).collect();
    for (number, name) in names.iter().enumerate() {
        // The large ones report more than may be held back for later.
        let orders = [(0, 3000), (1, 6000), (2, 6000)]
            .iter()
            .find(|large| large.0 == number)
            .map_or(number, |large| large.1);
        folder.write(name, feed((0..orders).map(|_| number % 4 / 3)));
    }
    let on = |threads| {
        let flags = ["-s", "orders.xsd", "--format", "json", "--threads", threads];
        folder.run(&flags.into_iter().chain(names.iter().map(String::as_str)).collect::<Vec<_>>())
    };
    let alone = on("1");
    let closed: Vec<_> = alone.json().into_iter().filter(|report| report["kind"] == "summary").collect();
    assert!(closed.iter().map(|report| report["file"].as_str().unwrap()).eq(&names));
    assert!(on("2") == alone && on("8") == alone);
}

#[test]
fn json_escapes_what_would_steer_a_terminal() {
    let (folder, key) = (shop(), "a\u{7F}\u{9B}\u{61C}\u{200F}\u{202E}\u{2066}é");
    let has_none = |text: &str| !text.contains(|c| !matches!(c, 'a' | 'é') && key.contains(c));
    let run = folder.pipe(&["-s", "orders.xsd", "--format", "json"], SPOILT.replace("A1", key));
    assert!(has_none(&run.stdout) && run.json()[0]["key"] == key, "{run:?}");

    folder.write("odd.xsd", crate::support::xsd(&format!("<xs:element name='r' fixed='{key}'/>")));
    let described = folder.run(&["-s", "odd.xsd", "--describe"]).stdout;
    assert!(has_none(&described) && described.contains("\\u200f"), "{described}");
}

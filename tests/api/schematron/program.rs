//! Rules in the program's reports.

use serde_json::json;
use xcheck_stream::Element;

use super::sch;
use crate::support::Folder;

fn folder() -> Folder {
    let folder = Folder::new();
    let body = r#"<title>Shop</title><ns prefix="s" uri="urn:s"/><let name="most" value="1"/>
        <pattern id="p"><rule context="s:n" id="n">
          <assert id="N-1" flag="fatal" test=". &lt;= $most" diagnostics="d" properties="q">&lt;<value-of select="."/>> is too much</assert>
          <report role="warning" test="@old">old</report></rule></pattern>
        <diagnostics><diagnostic id="d">Lower it.</diagnostic></diagnostics>
        <properties><property id="q" scheme="x"><xsl:copy-of select="."/></property></properties>"#;
    folder.write("r.sch", sch(body));
    folder.write("bad.xml", r#"<r xmlns="urn:s"><n old="">1</n><n>2</n></r>"#);
    folder
}

#[test]
fn json_has_the_assertion_and_warnings_leave_the_status_alone() {
    let run = folder().run(&["-s", "r.sch", "--format", "json", "bad.xml"]);
    let lines = run.json();
    assert_eq!((run.status, &lines[0]["kind"], &lines[1]["kind"]), (1, &json!("warning"), &json!("error")));
    assert_eq!(lines[0]["assertion"], json!({"id": null, "test": "@old", "flag": null, "role": "warning"}));
    let fields = ["code", "message", "help", "rule", "path", "record"].map(|field| lines[1][field].clone());
    assert_eq!(json!(fields), json!(["N-1", "<2> is too much", "Lower it.", "r.sch:4", "/r/n[2]", 2]));
    assert_eq!(
        json!(["errors", "warnings", "good_records"].map(|field| lines[2][field].clone())),
        json!([1, 1, 1])
    );

    let run = folder().run(&["-s", "r.sch", "--param", "most=2", "--max-errors", "1", "bad.xml"]);
    assert_eq!(run.status, 0);
    assert!(
        run.stdout.contains("warning[sch-report]: old") && run.stderr.contains("valid, 1 warning"),
        "{run:?}"
    );
}

#[test]
fn junit_and_sarif_tell_warnings_from_errors() {
    let report =
        |format| folder().run(&["-s", "r.sch", "--param", "most=2", "--format", format, "bad.xml"]).stdout;
    assert!(report("junit").contains(r#"failures="0""#) && report("junit").contains("warning[sch-report]"));
    let sarif: serde_json::Value = serde_json::from_str(&report("sarif")).unwrap();
    let result = &sarif["runs"][0]["results"][0];
    assert_eq!(
        (&result["level"], &result["properties"]["assertion"]["test"]),
        (&json!("warning"), &json!("@old"))
    );
}

#[test]
fn svrl_has_what_fired_and_is_never_clean_for_a_broken_document() {
    let folder = folder();
    let run = folder.run(&["-s", "r.sch", "--format", "svrl", "bad.xml"]);
    let report: Element = run.stdout.parse().unwrap();
    let names: Vec<_> = report.elements().map(|element| element.name().local()).collect();
    let expected = [
        "ns-prefix-in-attribute-values",
        "active-pattern",
        "fired-rule",
        "successful-report",
        "fired-rule",
        "failed-assert",
    ];
    assert_eq!((run.status, report.attribute("title"), &names[..]), (1, Some("Shop"), &expected[..]));
    let failed = report.elements().last().unwrap();
    let step =
        |name: &str, index: u8| format!("/*[local-name()='{name}' and namespace-uri()='urn:s'][{index}]");
    assert_eq!(failed.attribute("location"), Some(&*(step("r", 1) + &step("n", 2))));
    assert_eq!(
        failed.elements().map(Element::text).collect::<Vec<_>>(),
        ["Lower it.", "2", "<2> is too much"]
    );

    let run = folder.pipe(&["-s", "r.sch", "--format", "svrl"], "<r>");
    assert!(run.status == 1 && run.stdout.contains(r#"id="not-well-formed""#), "{run:?}");
    assert_eq!(folder.run(&["-s", "r.sch", "--format", "svrl", "--summary", "bad.xml"]).status, 2);
    let run = folder.run(&["-s", "r.sch", "--format", "svrl", "--phase", "none", "bad.xml"]);
    assert!(run.status == 3 && run.stdout.is_empty() && run.stderr.contains("there is no phase"), "{run:?}");
}

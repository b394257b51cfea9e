//! The indexes in a violation's path.

use crate::support::{schema, violations};

const LAX: &str = r#"<xs:element name="r"/><xs:element name="a"/><xs:element name="b"/><xs:element name="i" type="xs:int"/>"#;

#[test]
fn indexes_count_like_named_siblings_at_every_level() {
    let schema = schema(LAX);
    for count in (2..200).chain([5_000]) {
        let pairs = "<a><i>1</i></a><b><i>1</i></b>".repeat(count - 1);
        let document =
            format!("<r>{pairs}<a>{pairs}<b>{pairs}<i>1</i><i>x</i></b></a><b><i>1</i><i>x</i></b></r>");
        let found = violations(&schema, &document);
        let paths: Vec<_> = found.iter().map(|violation| violation.path()).collect();
        assert_eq!(paths, [format!("/r/a[{count}]/b[{count}]/i[2]"), format!("/r/b[{count}]/i[2]")]);
    }
}

#[test]
fn past_256_unknown_names_those_have_no_index() {
    let schema = schema(LAX);
    for (names, path) in [(256, "/r/n0[2]/i[2]"), (257, "/r/n0/i[2]"), (5_000, "/r/n0/i[2]")] {
        let strangers: String = (0..names).map(|number| format!("<n{number}/>")).collect();
        let document = format!("<r>{strangers}<n0><i>1</i><i>x</i></n0></r>");
        assert_eq!(violations(&schema, &document)[0].path(), path);
    }
}

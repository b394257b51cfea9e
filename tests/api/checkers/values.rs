//! What the kinds accept, and what they make of it.

use xcheck_stream::checker::{
    Builder, Checker, boolean, datetime, decimal, email, int, list, selection, text, xcheck,
};
use xcheck_stream::{Event, PullProvider, TypedValue, Validator, XmlSource};

fn built(builder: impl Into<Builder>) -> Checker {
    builder.into().build().unwrap()
}

fn string(text: &str) -> TypedValue {
    TypedValue::String(text.to_owned())
}

#[test]
fn each_kind_has_a_typed_and_a_string_form() {
    let moment = |text: &str| TypedValue::Moment(text.parse().unwrap());
    let big = format!("1{}", "0".repeat(40));
    let cases: [(Builder, &str, TypedValue, &str); 12] = [
        (xcheck("v"), " a ", string("a"), "a"),
        (text("v").into(), "", TypedValue::Absent, ""),
        (text("v").into(), " ", string(""), ""),
        (email("v").into(), "", TypedValue::Absent, "None"),
        (int("v").into(), "-001.20e2", TypedValue::Integer(-120), "-120"),
        (int("v").into(), "1e40", TypedValue::BigNumber(big.clone()), &big),
        (decimal("v").into(), "5.", TypedValue::Double(5.0), "5.0"),
        (boolean("v").into(), "Y", TypedValue::Boolean(true), "True"),
        (selection("v").values(["oak"]).into(), "OAK", string("OAK"), "OAK"),
        (
            list("v").ignore_case(true).into(),
            "A,,b",
            TypedValue::List(vec![string("a"), string("b")]),
            "a, b",
        ),
        (datetime("v", "%d %b %Y").into(), "5 MAR 2024", moment("2024-03-05T00:00:00"), "05 Mar 2024"),
        (datetime("v", "%d").allow_none(true).into(), "none", TypedValue::Absent, "None"),
    ];
    for (builder, value, typed, string_form) in cases {
        let checker = built(builder);
        assert_eq!(checker.normalize(value), Ok(typed.clone()));
        assert_eq!(checker.normalize_to_string(value).unwrap(), string_form);

        let document = format!("<v>{value}</v>");
        let mut events = Validator::new(checker.schema(), XmlSource::new(document.as_bytes()));
        while events.next().unwrap() != Event::EndElement {}
        assert_eq!(events.typed_value(), Some(typed), "{checker:?}");
    }
}

#[test]
fn attributes_and_leading_text_are_normalised_while_streaming() {
    let checker = built(int("n").attribute(boolean("b")).attribute(text("t")).child(text("c")));
    let mut events = Validator::new(
        checker.schema(),
        XmlSource::new("<n b='no' t=' x'>1<!---->2<c>3</c>4</n>".as_bytes()),
    );
    while events.next().unwrap() != Event::StartElement {}
    assert_eq!(
        [0, 1].map(|index| events.attribute_typed_value(index).unwrap()),
        [TypedValue::Boolean(false), string(" x")]
    );
    events.skip_to_matching_end().unwrap();
    assert_eq!(events.typed_value(), Some(TypedValue::Integer(12)));
}

#[test]
fn integers_are_exact_at_any_size() {
    let checker: Checker =
        "<int name='n' min='-1' max='100000000000000000000000000000000000000000'/>".parse().unwrap();
    for value in [
        "1e41",
        "-1",
        "-0",
        "0e99999999999999999999",
        "0.00001e5",
        "999999999999999999",
        "9223372036854775808",
    ] {
        assert_eq!(checker.check(value), Ok(()), "{value}");
    }
    for (value, code) in [
        ("100000000000000000000000000000000000000001", "XCheckError"),
        ("-2", "XCheckError"),
        ("1e-99999999999999999999", "ValueError"),
        ("1e99999999999999999999", "OverflowError"),
        ("-", "ValueError"),
        ("１", "ValueError"),
    ] {
        assert_eq!(checker.check(value).unwrap_err().code(), code, "{value}");
    }
}

#[test]
fn decimals_near_a_bound_are_judged_by_their_value() {
    for (min, max) in [(0.0, 1.0), (-1.0, 0.0), (-2.5, 2.5), (1.25, 1.75), (f64::MIN, -1.0), (1e17, 1e19)] {
        let checker = built(decimal("d").range(min..=max));
        let values = (-300..=300).map(|hundredths| (f64::from(hundredths) / 100.0).to_string());
        for value in values.chain(["-0.0", "99999999999999999.5", "999999999999999999.9"].map(String::from)) {
            assert_eq!(
                checker.check(&value).is_ok(),
                (min..=max).contains(&value.parse().unwrap()),
                "{value}"
            );
        }
    }
    assert!(built(decimal("d").range(..1.0)).check("1").is_err());
}

#[test]
fn long_lists_and_selections_behave_like_short_ones() {
    let values: Vec<_> = (0..40).map(|n| format!("Ä{n}")).chain(["Plain".to_owned()]).collect();
    let one = built(selection("s").values(&values));
    assert!(one.check("ä39").is_ok() && one.check("PLAIN").is_ok() && one.check("ä40").is_err());
    let many = built(list("l").values(&values));
    assert_eq!(many.check(&values.join(",")), Ok(()));
    assert!(
        many.check(&(values.join(",") + ",Ä20")).unwrap_err().to_string().ends_with("\"Ä20\" is repeated")
    );
    assert_eq!(built(list("l")).check("a,A"), Ok(()));
    assert!(built(list("l").ignore_case(true)).check("ä,Ä").is_err());
}

/// The expected answers are those of Python 2.7's `re.search`, but for case beyond ASCII.
#[test]
fn patterns_mean_what_they_do_in_python() {
    for (pattern, found, not_found) in [
        ("a$", "a\n", "a\n\n"),
        ("a$", "b\na", "a\nb"),
        (r"a$\n", "a\n", "a"),
        (r"a\Z", "a", "a\n"),
        ("(?=a)a$", "a\n", "a\nb"),
        ("(?m)^b$", "a\nb\nc", "ab"),
        ("^a.$", "ab", "a\n"),
        ("(?s)^a.$", "a\n", "a"),
        ("^é(?i)", "É", "e"),
        (r"(?i)^\w$", "K", "\u{212A}"),
        (r"(?u)^\w$", "é", "-"),
        (r"\bt", "ét", "at"),
        (r"(?=t)\bt", "ét", "at"),
        (r"\B", "ab", "aéa"),
        (r"\B", "-", ""),
        (r"(?!a)\B", "-", ""),
        ("^a b(?x)", "ab", "a b"),
        ("^a{,2}$", "aa", "aaa"),
        ("^a{x}{$", "a{x}{", "a"),
        ("^[]a-]$", "]", "b"),
        ("^[[:alpha:]]$", "a]", "b"),
        ("^[a&&b]$", "&", "c"),
        (r"^(?!0)(?:\d+\.?\d*)+$", "1.2.", "1..2"),
        ("[^a-\u{D7FF}\u{E000}-\u{FFFD}]", "A", "\u{E000}"),
        (r"^[^\W\d]$", "_", "1"),
        (r"^\101\x42\<$", "AB<", "AB"),
        ("(?x) a b # c\n [ ]", "ab ", "a b "),
        (r"(?i)^(?P<c>.)(?P=c)\1$", "aAa", "aab"),
        ("^(<)?a(?(1)>)$", "<a>", "a>"),
        ("(?<!a|b)c", "cc", "acbc"),
        ("none", "nonesuch", "some"),
    ] {
        let owner = built(xcheck("e").attribute(text("a").pattern(pattern)));
        let checker = owner.get("a").unwrap();
        assert_eq!(
            (checker.check(found).is_ok(), checker.check(not_found).is_ok()),
            (true, false),
            "{pattern}"
        );
    }
}

/// The expected answers are those of Python 2.7's `datetime.strptime`.
#[test]
fn date_formats_mean_what_they_do_in_python() {
    for (format, value, expected) in [
        ("%Y%m%d", "2024111", Some("2024-11-01T00:00:00")),
        ("%Y-%m-%d %H:%M:%S", "2024-12-31 23:59:58", Some("2024-12-31T23:59:58")),
        ("%Y-%m-%d %H:%M", "2024-12-00 23:59", None),
        ("%Y-%m-%d %H:%M", "2024-12-31 23:60", None),
        ("%m%d", "131", Some("1900-01-31T00:00:00")),
        ("%m%d", "11", Some("1900-01-01T00:00:00")),
        ("%m/%d", "2/ 9", Some("1900-02-09T00:00:00")),
        ("%m/%d", "2/29", None),
        ("%Y %j", "2024 60", Some("2024-02-29T00:00:00")),
        ("%Y %U %a", "2024 09 Sun", Some("2024-03-03T00:00:00")),
        ("%Y %W %w", "2021 0 1", Some("2020-12-28T00:00:00")),
        ("%Y %W", "2024 09", Some("2024-01-01T00:00:00")),
        ("%p %I", "PM 12", Some("1900-01-01T12:00:00")),
        ("%I", "12", Some("1900-01-01T00:00:00")),
        ("%H %p", "1 pm", Some("1900-01-01T01:00:00")),
        ("%x %X %Z", "03/05/68 1:2:3 gmt", Some("2068-03-05T01:02:03")),
        ("%S.%f%%", "1.05%", Some("1900-01-01T00:00:01.05")),
        ("%Y年", "2024年", Some("2024-01-01T00:00:00")),
        ("%Y %m", "202403", None),
    ] {
        let found = built(datetime("d", format)).normalize(value).ok().map(|moment| moment.to_string());
        assert_eq!(found.as_deref(), expected, "{format} {value}");
    }
    let everything = built(datetime("d", "%A %B %d %Y %j %U %W %w %I %p"));
    assert_eq!(
        everything.normalize_to_string("monday march 3 2024 63 1 1 1 1 pm").unwrap(),
        "Sunday March 03 2024 063 09 09 0 01 PM"
    );
}

#[test]
fn a_bare_value_holds_only_what_xml_can() {
    assert_eq!(built(text("t")).check("a\0").unwrap_err().code(), "ValueError");
}

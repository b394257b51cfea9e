//! Looking checkers up, dictionaries, insertion, dummies and wrapping.

use serde_json::json;
use xcheck_stream::checker::{
    Builder, Checker, Dict, DictValue, Wrap, boolean, datetime, decimal, email, int, list, selection, text,
    url, xcheck,
};
use xcheck_stream::{Element, Limit, TypedValue};

fn rolodex() -> (Checker, Element) {
    let definition = include_str!("../../../examples/rolodex/rolodex.xcheck.xml");
    (definition.parse().unwrap(), include_str!("../../../examples/rolodex/rolodex.xml").parse().unwrap())
}

fn element(xml: &str) -> Element {
    xml.parse().unwrap()
}

fn json_of(value: &DictValue) -> serde_json::Value {
    match value {
        DictValue::Bool(flag) => json!(flag),
        DictValue::Integer(number) => json!(number),
        DictValue::Float(number) => json!(number),
        DictValue::String(text) => json!(text),
        DictValue::List(items) => items.iter().map(json_of).collect(),
        DictValue::Dict(dict) => dict.iter().map(|(key, value)| (key.clone(), json_of(value))).collect(),
        _ => json!(null),
    }
}

#[test]
fn lookups_give_paths_and_keys() {
    let n = text("n").attribute(int("k")).child(text("deep"));
    let r = xcheck("r").attribute(int("id")).child(xcheck("g").child(n)).build().unwrap();
    assert!(r.has_child("g") && r.has_attribute("id") && !r.has_child("n") && !r.has_attribute("k"));
    for (name, xpath, path, attribute, key) in [
        ("r", ".", ".", None, "r"),
        ("id", ".[@id]", ".", Some("id"), "r.id"),
        ("g", "./g", "g", None, "g"),
        ("g.n", "./g/n", ".//n", None, ".//n"),
        ("k", "./g/n[@k]", ".//n", Some("k"), ".//n.k"),
        ("r.g.n.deep", "./g/n/deep", ".//deep", None, ".//deep"),
    ] {
        assert_eq!(r.xpath_to(name).unwrap(), xpath);
        assert_eq!(r.path_to(name).unwrap(), (path.to_owned(), attribute));
        assert_eq!(r.dict_key(name).unwrap(), key);
        assert_eq!(r.get(name).unwrap().is_attribute(), attribute.is_some());
    }
    for unknown in ["", "eep", "r.n", ".g", "x.r"] {
        assert!(
            r.get(unknown).is_none() && r.xpath_to(unknown).is_none() && r.dict_key(unknown).is_none(),
            "{unknown}"
        );
    }
}

#[test]
fn namesakes_are_told_apart_by_their_ancestors() {
    let r = xcheck("r")
        .child(text("t"))
        .child(xcheck("p").child(int("t")))
        .child(url("a.b"))
        .child(email("{urn:x}m"));
    let r = r.build().unwrap();
    let kinds = ["t", "r.t", "p.t", "a.b", "b", "m", "r.{urn:x}m"].map(|name| r.get(name).map(Checker::kind));
    assert_eq!(kinds, [None, Some("text"), Some("int"), Some("url"), None, Some("email"), Some("email")]);
    assert_eq!(r.path_to("p.t").unwrap().0, "./p/t");
}

#[test]
fn a_dictionary_merges_leaves_nests_containers_and_lists_repeats() {
    let (checker, document) = rolodex();
    let dict = checker.get("contact").unwrap().element_to_dict(document.child("contact").unwrap()).unwrap();
    let expected = json!({
        "contact.id": 1, "contact.starred": true, "fullname": "Inés Marlowe", "born": "1984-02-29",
        "mail": [{"mail": "ines@example.org", "mail.use": "private"}, {"mail": "i.marlowe@example.com", "mail.use": "Office"}],
        "phone": [{"phone": "+44 20 7946 0123"}], "site": "https://example.org/ines",
        "place": {"town": "York", "lat": 53.96, "lon": -1.08}, "circles": ["friends", "choir"],
    });
    assert_eq!(json_of(&dict.clone().into()), expected);
    #[cfg(feature = "serde")]
    {
        assert_eq!(serde_json::to_value(&dict).unwrap(), expected);
        assert_eq!(serde_json::from_value::<Dict>(expected).unwrap(), dict);
    }
}

#[test]
fn a_dictionary_loses_nothing_in_awkward_cases() {
    let checker = int("n")
        .attribute(text("a"))
        .child(text("n").attribute(text("a")))
        .child(text("n.a"))
        .child(datetime("d", "%Y").formats(["%Y-%m-%d"]))
        .child(xcheck("raw").skip_children())
        .child(decimal("x"))
        .build()
        .unwrap();
    let document =
        element(r#"<n a="1">7<n a="2"> </n><n.a/><d>2024-03-05</d><raw><p q="r">s</p></raw><x>NaN</x></n>"#);
    let dict = checker.element_to_dict(&document).unwrap();
    let expected = json!({
        "@n": 7, "@n.a": "1", "n": "", "@@n.a": "2", "n.a": null, "d": "2024-03-05",
        "raw": null, "raw.*": [r#"<p q="r">s</p>"#], "x": "NaN",
    });
    assert_eq!(json_of(&dict.clone().into()), expected);
    assert_eq!(checker.element_from_dict(&dict).unwrap(), document);
}

#[test]
fn dictionaries_refuse_what_they_cannot_hold() {
    let checker = xcheck("r")
        .child(int("count"))
        .child(list("tags").optional())
        .child(text("t").occurs(0..))
        .build()
        .unwrap();
    assert_eq!(
        checker.element_to_dict(&element("<r><count>x</count></r>")).unwrap_err().code(),
        "ValueError"
    );
    for (key, value, cause) in [
        ("cuont", 1.into(), "did you mean \"count\"?"),
        ("count", vec![1].into(), "a single value"),
        ("tags", vec!["a,b"].into(), "the delimiter"),
        ("t", "x".into(), "a list"),
        ("t", vec!["x"].into(), "a dictionary"),
    ] {
        let error = checker.element_from_dict(&Dict::from([(key.to_owned(), value)])).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn insertion_finds_the_place_or_changes_nothing() {
    let checker = xcheck("r")
        .attribute(int("id").optional())
        .child(int("a").occurs(0..=2))
        .child(xcheck("g").optional().child(xcheck("h").child(text("deep").optional())))
        .child(xcheck("pair").optional().child(text("x")).child(text("y")))
        .child(text("z"))
        .build()
        .unwrap();
    let mut root = element("<r>value<z/></r>");
    for xml in ["<deep/>", "<a>1</a>", "<a>2</a>"] {
        checker.insert(&mut root, element(xml)).unwrap();
    }
    let expected = element("<r>value<a>1</a><a>2</a><g><h><deep/></h></g><z/></r>");
    assert_eq!(root, expected);
    for (xml, cause) in [
        ("<a>3</a>", "max_occurs is 2"),
        ("<id/>", "an attribute"),
        ("<q/>", "not declared"),
        ("<r/>", "the root"),
        ("<x/>", "y"),
    ] {
        assert!(checker.insert(&mut root, element(xml)).unwrap_err().to_string().contains(cause), "{xml}");
        assert_eq!(root, expected);
    }

    let mut unfinished = element("<r/>");
    for xml in ["<y/>", "<x/>", "<z/>"] {
        checker.insert(&mut unfinished, element(xml)).unwrap();
    }
    assert_eq!(unfinished, element("<r><pair><x/><y/></pair><z/></r>"));
}

#[test]
fn dummy_values_are_the_documented_ones() {
    let cases: [(Builder, &str); 14] = [
        (text("v").length(3..).into(), "ABC"),
        (text("v").length(5..).pattern(r"^x\d+$").into(), "x0000"),
        (int("v").into(), "0"),
        (int("v").range(-4..).into(), "-4"),
        (int("v").range(..=-4).into(), "-4"),
        (decimal("v").range(0.5..).into(), "0.5"),
        (boolean("v").into(), "False"),
        (selection("v").values(["b", "a"]).into(), "b"),
        (list("v").values(["x", "y", "z"]).items(2..).into(), "x, y"),
        (list("v").items(2..).into(), "a, b"),
        (datetime("v", "%Y-%m-%d").into(), "1900-01-01"),
        (datetime("v", "%Y").allow_none(true).into(), "None"),
        (email("v").into(), "name@example.com"),
        (url("v").into(), "https://example.com/"),
    ];
    for (builder, expected) in cases {
        assert_eq!(builder.build().unwrap().dummy_value().unwrap(), expected);
    }
}

#[test]
fn a_dummy_is_valid_or_an_error() {
    let with_unique =
        |key: Builder| xcheck("r").child(xcheck("e").occurs(50..).attribute(key.unique())).build().unwrap();
    let keys: [Builder; 6] = [
        int("k").into(),
        decimal("k").range(0.0..1.0).into(),
        text("k").pattern("^[a-z]+$").into(),
        email("k").into(),
        list("k").into(),
        datetime("k", "%Y-%m-%d").into(),
    ];
    for key in keys {
        assert_eq!(with_unique(key).dummy_element().unwrap().elements().count(), 50);
    }
    assert!(with_unique(boolean("k").into()).dummy_element().is_err());
    assert!(text("t").length(1..=2).pattern("abc").build().unwrap().dummy_value().is_err());
    let huge = xcheck("r").child(text("t").occurs(1_000_000_000..)).build().unwrap();
    assert_eq!(huge.dummy_element().unwrap_err().limit(), Some(Limit::ValueLength));
}

#[test]
fn a_wrap_reads_writes_and_stays_valid() {
    let (checker, document) = rolodex();
    assert_eq!(Wrap::new(&checker, element("<rolodex/>")).unwrap_err().code(), "MissingAttributeError");
    let mut wrap = Wrap::new(&checker, document).unwrap();
    assert_eq!(wrap.get_all("id").unwrap(), [1, 2].map(TypedValue::Integer));
    assert_eq!(wrap.get("lat").unwrap(), Some(TypedValue::Double(53.96)));
    assert!(wrap.get("latt").unwrap_err().to_string().ends_with("did you mean \"lat\"?"));

    let before = wrap.clone();
    assert_eq!(wrap.set("lat", 91).unwrap_err().code(), "XCheckError");
    assert_eq!(wrap.set_nth("id", 1, 1).unwrap_err().code(), "XMLAttributeError");
    assert!(
        wrap.set_nth("id", 2, 3).is_err()
            && wrap.remove("fullname", 1).is_err()
            && wrap.remove("rolodex", 0).is_err()
    );
    assert_eq!(wrap, before);

    wrap.set_nth("starred", 1, true).unwrap();
    wrap.remove("starred", 0).unwrap();
    wrap.remove("mail", 1).unwrap();
    wrap.remove("born", 0).unwrap();
    assert_eq!(wrap.get("born").unwrap(), None);
    wrap.set("born", "1990-01-02").unwrap();
    wrap.insert("phone", element("<phone>555 0100</phone>")).unwrap();
    let strings = |name| wrap.get_all(name).unwrap().iter().map(ToString::to_string).collect::<Vec<_>>();
    assert_eq!(strings("use"), ["private", "other"]);
    assert_eq!(strings("phone"), ["+44 20 7946 0123", "555 0100"]);
    assert_eq!(strings("born"), ["1990-01-02T00:00:00"]);
    let document = wrap.into_element();
    assert_eq!(
        document.elements().map(|contact| contact.attribute("starred")).collect::<Vec<_>>(),
        [None, Some("True")]
    );
}

#[test]
fn an_attributes_checker_takes_a_root_for_an_element() {
    let checker: Checker =
        "<datetime name='d' format=' %Y' formats='%Y' allow_none='1' is_attribute='1'/>".parse().unwrap();
    for xml in ["<d/>", "<d>2024</d>"] {
        assert_eq!(
            checker.element_from_dict(&checker.element_to_dict(&element(xml)).unwrap()).unwrap(),
            element(xml)
        );
    }
    assert_eq!(Wrap::new(&checker, element("<d/>")).unwrap().get("d").unwrap(), Some(TypedValue::Absent));
}

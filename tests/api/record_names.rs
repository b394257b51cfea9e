//! Records of several names, `*` steps, and whole documents as records.

use std::ops::ControlFlow;

use xcheck_stream::{Config, ErrorKind, Feed, FeedItem, FeedVerdict, Report, Schema, Tolerance};

use crate::support::{ShortReads, schema};

fn shop() -> Schema {
    schema(
        "<xs:element name='feed'><xs:complexType><xs:choice maxOccurs='unbounded'>
           <xs:element name='new' type='Day'/><xs:element name='old' type='Day'/><xs:element name='n' type='xs:int'/>
         </xs:choice></xs:complexType></xs:element>
         <xs:complexType name='Day'><xs:choice maxOccurs='unbounded'>
           <xs:element ref='a'/><xs:element ref='b'/>
         </xs:choice></xs:complexType>
         <xs:element name='a' type='xs:int'/><xs:element name='b' type='xs:int'/>
         <xs:element name='tree'><xs:complexType><xs:sequence minOccurs='0'>
           <xs:element name='branch'><xs:complexType><xs:sequence><xs:element ref='tree'/></xs:sequence></xs:complexType></xs:element>
         </xs:sequence></xs:complexType></xs:element>",
    )
}

#[derive(Debug, Default, PartialEq)]
struct Sorted {
    /// The accepted records, the rejected ones and the lines.
    outputs: [String; 3],
    verdict: FeedVerdict,
    too_many: Option<(u64, u64)>,
}

/// The same on the plain path and on threads.
#[track_caller]
fn sort(input: &str, names: &[&str], tolerance: Option<Tolerance>) -> Sorted {
    let schema = shop();
    let [plain, quick] = [1, 3].map(|threads| {
        let (mut outputs, mut too_many) = ([(); 3].map(|()| Vec::new()), None);
        let [accepted, rejected, lines] = &mut outputs;
        let config = Config::default().with_sequence(true).with_fast_lane(threads > 1);
        let feed =
            Feed::new(&schema).config(config).records(names.iter().copied()).threads(threads).block_size(64);
        let feed = tolerance.into_iter().fold(feed, Feed::max_bad_records);
        let verdict =
            feed.accept(accepted).reject(rejected).jsonl(lines).check(ShortReads::new(input, 9), |report| {
                if let Report::TooManyBadRecords { bad, all } = report {
                    too_many = Some((bad, all));
                }
                ControlFlow::Continue(())
            });
        Sorted {
            verdict: verdict.unwrap(),
            outputs: outputs.map(|bytes| String::from_utf8(bytes).unwrap()),
            too_many,
        }
    });
    assert_eq!(quick, plain);
    plain
}

#[test]
fn several_names_and_any_step_select_records() {
    let days = "<n>1</n><new><a>2</a><b>x</b><b>3</b></new><old><a>4</a></old>";
    let document = format!("<feed>{}</feed>", days.repeat(20));
    for (names, lines) in [
        (&["a"][..], &[("", 2), ("", 4)][..]),
        (&["a", "b"], &[("a", 2), ("b", 3), ("a", 4)]),
        (&["new/a", "/feed/old/a"], &[("", 2), ("", 4)]),
        (&["/feed/*/b", "n"], &[("n", 1), ("b", 3)]),
        (&["new/*"], &[("a", 2), ("b", 3)]),
        (&["/*/*/*"], &[("a", 2), ("b", 3), ("a", 4)]),
        (&["old/{}*", "{urn:none}*"], &[("a", 4)]),
    ] {
        let line = |&(name, value): &(&str, i32)| match name {
            "" => format!("{{\"#text\":{value}}}\n"),
            _ => format!("{{\"#name\":\"{name}\",\"#text\":{value}}}\n"),
        };
        assert_eq!(
            sort(&document, names, None).outputs[2],
            lines.iter().map(line).collect::<String>().repeat(20)
        );
    }
    assert_eq!(sort(&document, &["*"], None), sort(&document, &[], None));
    for names in [&["a*"][..], &["a", "b/"], &["x", "/feed/*/y"]] {
        let error = Feed::new(&shop())
            .records(names.iter().copied())
            .check(document.as_bytes(), |_| ControlFlow::Continue(()))
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
    }
}

#[test]
fn naming_the_root_sorts_whole_documents() {
    let documents = [
        "<?xml version='1.0'?>\n<!-- first --><a>1</a>\n",
        "<?xml version='1.0'?><a>x</a><!-- end -->\n",
        "<html/>",
        "<a>3</a>\n",
    ];
    for names in [["a"], ["/a"]] {
        let Sorted { outputs: [accepted, rejected, lines], verdict, .. } =
            sort(&documents.concat(), &names, None);
        assert_eq!([accepted, rejected], [[documents[0], documents[3]].concat(), documents[1..3].concat()]);
        assert_eq!((lines.as_str(), verdict), ("{\"#text\":1}\n{\"#text\":3}\n", FeedVerdict::Invalid));
    }
    let schema = shop();
    let records =
        schema.records_with(&b"<a>1</a><b>2</b>"[..], &Config::default().with_sequence(true)).named("/*");
    let xml =
        |item| if let Ok(FeedItem::Record(record)) = item { record.xml().to_owned() } else { String::new() };
    assert_eq!(records.map(xml).collect::<Vec<_>>(), ["<a>1</a>", "<b>2</b>"]);
}

#[test]
fn a_bare_name_that_the_schema_has_below_the_root_means_those_elements() {
    let document = "<tree><branch><tree/></branch></tree>";
    assert_eq!(sort(document, &["tree"], None).outputs[2], "{}\n");
    assert_eq!(sort(document, &["/tree"], None).outputs[2], "{\"branch\":{\"tree\":{}}}\n");
}

#[test]
fn the_documents_of_a_sequence_are_held_to_the_tolerance_together() {
    let input = "<a>x</a><a>1</a><a>y</a><a>2</a>";
    for (tolerance, too_many) in [("2", None), ("50%", None), ("1", Some((2, 4))), ("49%", Some((2, 4)))] {
        let sorted = sort(input, &["a"], Some(tolerance.parse().unwrap()));
        assert_eq!((sorted.verdict.passes(), sorted.too_many), (too_many.is_none(), too_many), "{tolerance}");
    }
}

#[test]
fn each_document_that_is_a_record_declares_the_encoding_that_overrules_it() {
    let (schema, mut accepted, mut rejected) = (shop(), Vec::new(), Vec::new());
    let config = Config::default().with_sequence(true).with_encoding("latin1");
    let feed = Feed::new(&schema).config(config).record("a").accept(&mut accepted).reject(&mut rejected);
    feed.run(&b"<a>1</a><?xml version='1.0'?><a>\xE9</a>"[..], |_| ControlFlow::Continue(())).unwrap();
    let declaration = &br#"<?xml version="1.0" encoding="ISO-8859-1"?>"#[..];
    assert_eq!(
        [accepted, rejected],
        [[declaration, b"<a>1</a>"].concat(), [declaration, b"<a>\xE9</a>"].concat()]
    );
}

//! Whether a feed's accepted output can be trusted, and sequences on several threads.

use std::io::Cursor;
use std::ops::ControlFlow;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{Config, ErrorKind, Feed, Limit, Report, Schema};

use crate::support::{schema, violations};

const MODELS: [&str; 10] = [
    "<s><h/><a maxOccurs='unbounded'/></s>",
    "<s><h minOccurs='0'/><a minOccurs='0' maxOccurs='unbounded'/></s>",
    "<s><a minOccurs='3' maxOccurs='9'/><b minOccurs='0'/></s>",
    "<c maxOccurs='unbounded'><a/><b/></c>",
    "<c minOccurs='0' maxOccurs='unbounded'><a/><b/></c>",
    "<s minOccurs='0' maxOccurs='unbounded'><a maxOccurs='2'/><b minOccurs='0'/></s>",
    "<s minOccurs='0' maxOccurs='unbounded'><c minOccurs='2' maxOccurs='2'><a/><b/></c></s>",
    "<xs:all><h/><a minOccurs='0' maxOccurs='unbounded'/><b minOccurs='2' maxOccurs='5'/></xs:all>",
    "<s><a/><b minOccurs='0'/><a maxOccurs='unbounded'/></s>",
    "<s><h/><xs:any processContents='skip' minOccurs='2' maxOccurs='unbounded'/></s>",
];

/// A root `r` with this model, in which `s` is a sequence, `c` a choice, and the rest are numbers.
fn list_schema(model: &str) -> Schema {
    let groups =
        [("<s", "<xs:sequence"), ("</s", "</xs:sequence"), ("<c", "<xs:choice"), ("</c", "</xs:choice")];
    let mut model = groups.iter().fold(model.to_owned(), |model, (short, long)| model.replace(short, long));
    for name in ["h", "a", "b"] {
        model = model.replace(&format!("<{name}"), &format!("<xs:element name='{name}' type='xs:int'"));
    }
    schema(&format!("<xs:element name='r'><xs:complexType>{model}</xs:complexType></xs:element>"))
}

/// `aB` is a good `a` and a bad `b`.
fn list(children: &str) -> String {
    let child = |letter: char| {
        let (name, value) = (letter.to_ascii_lowercase(), if letter.is_lowercase() { "1" } else { "x" });
        format!("<{name}>{value}</{name}>")
    };
    format!("<r>{}</r>", children.chars().map(child).collect::<String>())
}

/// The accepted output, and whether the totals cast doubt on it.
fn sort(schema: &Schema, document: &str, threads: usize) -> (String, bool) {
    let (mut accepted, mut is_doubted) = (Vec::new(), false);
    let feed = Feed::new(schema).threads(threads).block_size(24).accept(&mut accepted);
    feed.run(Trickle(Cursor::new(document.to_owned())), |report| {
        if let Report::EndOfDocument(totals) = report {
            is_doubted = totals.may_lack_records || totals.outside_records > 0;
        }
        ControlFlow::Continue(())
    })
    .unwrap();
    (String::from_utf8(accepted).unwrap(), is_doubted)
}

/// Short reads, so that even a small document is shared out.
struct Trickle(Cursor<String>);

impl std::io::Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let size = buffer.len().min(24);
        self.0.read(&mut buffer[..size])
    }
}

#[test]
fn the_accepted_output_is_doubted_only_when_the_parent_may_need_a_rejected_record() {
    for (model, children, is_doubted) in [
        (0, "haAa", false),
        (0, "hAAa", false),
        (0, "haAz", false),
        (0, "hAA", true),
        (0, "Haa", true),
        (0, "aa", true),
        (1, "HAA", false),
        (2, "aAaAa", false),
        (2, "aAaAb", true),
        (3, "Aab", false),
        (4, "AB", false),
        (5, "Ab", true),
        (7, "hAbBb", false),
        (7, "hbB", true),
    ] {
        assert_eq!(sort(&list_schema(MODELS[model]), &list(children), 1).1, is_doubted, "{model} {children}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::with_cases(1000) })]

    #[test]
    fn an_accepted_output_that_is_not_doubted_is_valid(
        model in prop::sample::select(&MODELS[..]),
        children in "[hH]?(a|a|a|a|A|A|b|b|B|z){0,9}",
    ) {
        let (schema, document) = (list_schema(model), list(&children));
        let (accepted, is_doubted) = sort(&schema, &document, 1);
        prop_assert!(is_doubted || violations(&schema, &accepted).is_empty(), "{}", accepted);
        prop_assert_eq!(sort(&schema, &document, 2), (accepted, is_doubted));
    }
}

#[test]
fn entities_in_a_later_document_of_a_sequence_meet_their_limit_on_any_number_of_threads() {
    let schema = schema("<xs:element name='r'/>");
    let entity = format!("<!DOCTYPE r [<!ENTITY e '{}'>]>", "x".repeat(400));
    let input = format!("{}{entity}<r>{}</r>", list(&"a".repeat(40)), "<a>&e;</a>".repeat(400));
    let [alone, shared] = [1, 4].map(|threads| {
        let config = Config::default().with_sequence(true).with_limit(Limit::EntityExpansion, 20_000);
        let feed = Feed::new(&schema).config(config).threads(threads).block_size(100);
        feed.run(Trickle(Cursor::new(input.clone())), |_| ControlFlow::Continue(())).unwrap_err()
    });
    assert_eq!(alone.kind(), ErrorKind::Limit(Limit::EntityExpansion));
    assert_eq!(shared.to_string(), alone.to_string());
}

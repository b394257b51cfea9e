//! What a violation in the envelope means for the records below it, and what a feed says of its records.

use std::io::{self, Read};
use std::ops::ControlFlow;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{
    Config, Counter, Counters, Element, ErrorKind, Feed, FeedItem, FeedVerdict, Limit, Mode, Report, Schema,
    Tolerance, Totals, XsdVersion,
};

use crate::support::{schema, xsd};

/// An `item` holds a number, whichever way the schema is `laid_out`.
fn items(laid_out: &str) -> Schema {
    let (item, global) = match laid_out {
        "global" => ("ref='item'", "<xs:element name='item' type='Item'/>"),
        // A lax guess at a lost `item` would take any text.
        "namesake" => ("name='item' type='Item'", "<xs:element name='item'/>"),
        _ => ("name='item' type='Item'", ""),
    };
    schema(&format!(
        r#"<xs:element name="feed"><xs:complexType><xs:sequence>
             <xs:element name="head" type="xs:string" minOccurs="0"/>
             <xs:element name="day" type="Day" nillable="true" maxOccurs="unbounded"/>
             <xs:element name="base" type="Abstract" minOccurs="0"/>
             <xs:element ref="gone" minOccurs="0"/>
             <xs:element name="typed" minOccurs="0">
               <xs:alternative test="@kind = 1" type="Day"/><xs:alternative type="Loose"/>
             </xs:element>
             <xs:any namespace="urn:strict" minOccurs="0"/>
           </xs:sequence></xs:complexType></xs:element>
           <xs:element name="gone" abstract="true" type="Day"/>
           <xs:element name="other"/>
           <xs:complexType name="Day">
             <xs:sequence><xs:element {item} minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
             <xs:attribute name="kind" type="xs:int"/>
           </xs:complexType>
           <xs:complexType name="Loose">
             <xs:sequence><xs:any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
             <xs:attribute name="kind" type="xs:int"/>
           </xs:complexType>
           <xs:complexType name="Abstract" abstract="true"><xs:complexContent><xs:extension base="Day"/></xs:complexContent></xs:complexType>
           <xs:complexType name="Item"><xs:sequence><xs:element name="n" type="xs:int"/></xs:sequence></xs:complexType>
           {global}"#
    ))
}

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
const GOOD: &str = "<item><n>1</n></item>";
const BAD: &str = "<item><n>x</n></item>";

/// Start tags of wrappers that keep a local `item` from its declaration.
const LOSING: [&str; 12] = [
    "days",
    "day xmlns='urn:wrong'",
    "other",
    "day xsi:type='Unknown'",
    "day xsi:type='Loose'",
    "day xsi:type='p:Day'",
    "day xsi:nil='true'",
    "head",
    "base",
    "gone",
    "typed kind='one'",
    "s:day xmlns:s='urn:strict'",
];

fn element(tag: &str, content: &str) -> String {
    format!("<{tag}>{content}</{}>", tag.split(' ').next().unwrap())
}

fn feed_of(content: &str) -> String {
    element(&format!("feed {XSI}"), content)
}

/// Short reads, so that even a small document is shared out.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(40).read(buffer)
    }
}

/// The totals of each document, which are the same on one plain thread and on several.
fn totals(
    schema: &Schema,
    config: &Config,
    input: &str,
    set_up: impl Fn(Feed<'_>) -> Feed<'_>,
) -> Vec<Totals> {
    let [plain, fast, shared] = [(1, false), (1, true), (3, true)].map(|(threads, has_shortcuts)| {
        let mut all = Vec::new();
        let feed = Feed::new(schema).config(config.clone().with_fast_lane(has_shortcuts)).threads(threads);
        let verdict = set_up(feed.block_size(150)).check(Trickle(input.as_bytes()), |report| {
            if let Report::EndOfDocument(totals) = report {
                all.push(totals);
            }
            ControlFlow::Continue(())
        });
        assert_eq!(verdict.unwrap(), all.iter().map(|totals| totals.verdict).max().unwrap());
        all
    });
    assert!(fast == plain && shared == plain, "{plain:?}\n{fast:?}\n{shared:?}");
    plain
}

/// How many `item`s are good, bad and unchecked, by the feed and the iterator alike.
fn count_items(schema: &Schema, config: &Config, document: &str) -> [u64; 3] {
    let totals = totals(schema, config, document, |feed| feed.record("item")).remove(0);
    let mut counts = [0; 3];
    for item in schema.records_with(document.as_bytes(), config).named("item") {
        if let FeedItem::Record(record) = item.unwrap() {
            counts[usize::from(!record.is_valid())] += 1;
            counts[2] += u64::from(!record.is_checked());
        }
    }
    assert_eq!(counts, [totals.good_records, totals.bad_records, totals.unchecked_records], "{document}");
    counts
}

#[test]
fn a_record_that_a_violation_left_unchecked_is_bad() {
    let (config, three) = (Config::default(), GOOD.repeat(3));
    for schema in [items("local"), items("namesake")] {
        for tag in LOSING {
            let document = feed_of(&(element("day", GOOD) + &element(tag, &three)));
            assert_eq!(count_items(&schema, &config, &document), [1, 3, 3], "{tag}");
        }
        for root in ["feeds", "feed xmlns='urn:wrong'", "gone"] {
            assert_eq!(count_items(&schema, &config, &element(root, &element("day", &three))), [0, 3, 3]);
        }
        let demanding = config.clone().with_root("feed");
        assert_eq!(count_items(&schema, &demanding, &element("other", &three)), [0, 3, 3]);
    }
}

#[test]
fn a_record_that_was_checked_in_spite_of_the_envelope_is_judged_by_itself() {
    let (config, mixed) = (Config::default(), [GOOD, BAD, GOOD].concat());
    for envelope in ["<day kind='x'>#</day>", "<odd/><day>#</day>", "<day/><head/><day>text#</day>"] {
        assert_eq!(
            count_items(&items("local"), &config, &feed_of(&envelope.replace('#', &mixed))),
            [2, 1, 0]
        );
    }
    assert_eq!(count_items(&items("global"), &config, &element("feeds", &mixed)), [2, 1, 0]);
    // Here it is the schema's own will that they are skipped.
    let skipped = feed_of(&element("typed kind='2'", &mixed));
    assert_eq!(count_items(&items("local"), &config, &skipped), [3, 0, 0]);
}

#[test]
fn the_roots_children_are_unchecked_below_a_wrong_root() {
    let document = format!("<!-- a -->\n{}", element("feeds", &element("day", GOOD).repeat(50)));
    let totals = totals(&items("local"), &Config::default(), &document, |feed| feed).remove(0);
    assert_eq!((totals.good_records, totals.bad_records, totals.violations), (0, 50, 1));
    assert_eq!(totals.unchecked_by.map(|place| (place.line, place.column)), Some((2, 1)));

    let definition: Schema =
        r#"<xcheck name="r"><int name="item" max_occurs="INF"/></xcheck>"#.parse().unwrap();
    assert_eq!(count_items(&definition, &Config::default(), "<s><item>1</item></s>"), [0, 1, 1]);
}

#[test]
fn a_record_that_recovery_gives_to_a_wildcard_is_unchecked() {
    let text = xsd("<xs:element name='feed'><xs:complexType><xs:sequence>
           <xs:element name='head'/><xs:element name='item' type='xs:int' maxOccurs='unbounded'/>
           <xs:element name='end'/><xs:any processContents='skip' minOccurs='0' maxOccurs='unbounded'/>
         </xs:sequence></xs:complexType></xs:element>");
    let document = format!("<feed><end/>{}</feed>", "<item>x</item>".repeat(60));
    for version in [XsdVersion::V1_0, XsdVersion::V1_1] {
        let schema = Schema::builder().xsd_version(version).text("feed.xsd", text.as_str()).build().unwrap();
        assert_eq!(count_items(&schema, &Config::default(), &document), [0, 60, 60]);
        assert_eq!(totals(&schema, &Config::default(), &document, |feed| feed)[0].good_records, 0);
    }
}

fn broken_feeds() -> impl Strategy<Value = String> {
    let sound = prop::sample::select(&["day", "day", "day kind='x'", "day odd=''"][..]);
    let tag = prop_oneof![sound, prop::sample::select(&LOSING[..])];
    let child = prop::sample::select(&[GOOD, GOOD, GOOD, BAD, BAD, "<item/>", "<odd/>", "text"][..]);
    let wrapper = (tag.clone(), prop::option::weighted(0.2, tag), prop::collection::vec(child, 0..25))
        .prop_map(|(tag, outer, children)| {
            outer.into_iter().fold(element(tag, &children.concat()), |inner, outer| element(outer, &inner))
        });
    let root =
        prop::sample::select(&["feed", "feed", "feed", "feeds", "feed xmlns='urn:wrong'", "other"][..]);
    (root, prop::collection::vec(wrapper, 1..5))
        .prop_map(|(root, wrappers)| element(&format!("{root} {XSI}"), &wrappers.concat()))
}

#[test]
fn whatever_is_broken_in_the_envelope_each_accepted_record_is_valid() {
    let schemas = ["local", "global", "namesake"].map(items);
    let (counters, accepted_in_all) = (Counters::default(), std::cell::Cell::new(0));
    let config = Config::default().with_root("feed").with_counters(&counters);
    let settings = ProptestConfig {
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    };
    proptest!(settings, |(document in broken_feeds(), schema in 0..3_usize, threads in 1..4_usize)| {
        let mut accepted = Vec::new();
        let feed = Feed::new(&schemas[schema]).config(config.clone()).threads(threads).block_size(150);
        let feed = feed.record("item").accept(&mut accepted);
        let _ = feed.check(Trickle(document.as_bytes()), |_| ControlFlow::Continue(())).unwrap();
        let accepted = String::from_utf8(accepted).unwrap();
        prop_assert!(accepted.parse::<Element>().is_ok());
        let valid = accepted.matches(GOOD).count();
        prop_assert_eq!(accepted.matches("<item").count(), valid, "{}", accepted);
        prop_assert_eq!(count_items(&schemas[schema], &config, &document)[0], valid as u64);
        accepted_in_all.set(accepted_in_all.get() + valid);
    });
    assert!(accepted_in_all.get() > 500 && counters.get(Counter::AdoptedResults) > 0);
}

fn verdicts(schema: &Schema, config: &Config, input: &str, tolerance: &str) -> Vec<FeedVerdict> {
    let tolerance: Tolerance = tolerance.parse().unwrap();
    let all = totals(schema, config, input, |feed| feed.record("item").max_bad_records(tolerance));
    all.iter().map(|totals| totals.verdict).collect()
}

#[test]
fn bad_records_are_tolerated_up_to_a_count_or_a_share_of_each_document() {
    use FeedVerdict::{Invalid, Tolerated, Valid};
    let (schema, config) = (items("local"), Config::default().with_sequence(true));
    let with = |bad: usize| feed_of(&element("day", &(BAD.repeat(bad) + &GOOD.repeat(200 - bad))));
    let input = [with(0), with(3), with(4), with(1).replace("<day>", "<day kind='x'>")].concat();
    for tolerance in ["3", "1.5%", "1.99%"] {
        assert_eq!(verdicts(&schema, &config, &input, tolerance), [Valid, Tolerated, Invalid, Invalid]);
    }
    assert_eq!(verdicts(&schema, &config, &input, "0%"), [Valid, Invalid, Invalid, Invalid]);
    for text in ["", "%", "-1", "-1%", "1.5", "101%", "1e1%", "1_0%", "ten"] {
        assert!(text.parse::<Tolerance>().is_err(), "{text}");
    }
}

#[test]
fn a_late_violation_is_tolerated_only_in_a_record_that_is_bad_anyway() {
    let schema = schema(
        "<xs:element name='feed'><xs:complexType><xs:sequence><xs:element name='item' maxOccurs='9'>
           <xs:complexType><xs:attribute name='to' type='xs:IDREF'/></xs:complexType>
         </xs:element></xs:sequence></xs:complexType></xs:element>",
    );
    let verdict = |document| verdicts(&schema, &Config::default(), document, "100%")[0];
    assert_eq!(verdict("<feed><item odd='' to='gone'/><item/></feed>"), FeedVerdict::Tolerated);
    assert_eq!(verdict("<feed><item odd=''/><item to='gone'/></feed>"), FeedVerdict::Invalid);
}

#[test]
fn lax_assessment_that_matches_nothing_checks_only_well_formedness() {
    use FeedVerdict::{Valid, WellFormed};
    let schema = schema(
        "<xs:element name='n' type='xs:int'/><xs:attribute name='a' type='xs:int'/>
         <xs:complexType name='Own'/>",
    );
    let config = Config::default().with_mode(Mode::Lax).with_sequence(true);
    let late = |part: &str| {
        element(&format!("r {XSI}"), &format!("{0}<s><t>{part}</t></s>{0}", "<s><t/></s>".repeat(90)))
    };
    let parts = [
        "<n>1</n>",
        "<m xsi:nil='true'/>",
        "<n>1</n>",
        "<m a='1'/>",
        "<m xsi:type='Own'/>",
        "<n xmlns='u'/>",
    ];
    let all = totals(&schema, &config, &parts.map(late).concat(), |feed| feed);
    assert!(all.iter().map(|totals| totals.verdict).eq([Valid, WellFormed, Valid, Valid, Valid, WellFormed]));
}

#[test]
fn the_records_are_named_however_they_were_passed() {
    let (schema, config) = (items("local"), Config::default().with_sequence(true));
    let names = |config: &Config, input: &str| -> Vec<String> {
        let all = totals(&schema, config, input, |feed| feed);
        all.iter().map(|totals| totals.record_names.iter().map(|name| format!("{name} ")).collect()).collect()
    };
    let days = element("day", GOOD).repeat(60);
    let input = [format!("<head/>{days}"), days.clone(), format!("<head/>{days}<p:z xmlns:p='u'/>{days}")];
    let input = input.map(|content| feed_of(&content)).concat();
    for config in [config.clone(), config.clone().with_mode(Mode::Skip)] {
        assert_eq!(names(&config, &input), ["day head ", "day ", "day head z "]);
    }
    let many: String = (100..900).rev().map(|number| format!("<n{number}/>")).collect();
    let first: String = (100..132).map(|number| format!("n{number} ")).collect();
    assert_eq!(names(&config, &element("other", &many)), [first]);
}

#[test]
fn a_feed_without_records_is_fine_if_the_schema_has_a_place_for_them() {
    let (schema, document) = (items("local"), "<feed><day/></feed>");
    for (name, is_fine) in [
        ("item", true),
        ("{}item", true),
        ("day/item", true),
        ("/feed/day/item", true),
        ("other", true),
        ("itme", false),
        ("{urn:other}item", false),
        ("p:item", false),
        ("/feed/item", false),
        ("/day/item", false),
    ] {
        let by_feed =
            Feed::new(&schema).record(name).check(document.as_bytes(), |_| ControlFlow::Continue(()));
        assert_eq!(by_feed.is_ok(), is_fine, "{name}");
        assert_eq!(schema.records(document.as_bytes()).named(name).next().is_none(), is_fine, "{name}");
    }
}

#[test]
fn the_limit_on_a_held_record_suggests_naming_the_records() {
    let (schema, document) = (items("local"), feed_of(&element("day", &GOOD.repeat(50))));
    let config = Config::default().with_limit(Limit::ValueLength, 200);
    let feed = Feed::new(&schema).config(config.clone()).accept(io::sink());
    let by_feed = feed.check(document.as_bytes(), |_| ControlFlow::Continue(())).unwrap_err();
    let by_iterator = schema.records_with(document.as_bytes(), &config).next().unwrap().unwrap_err();
    for error in [by_feed, by_iterator] {
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::ValueLength));
        assert!(error.message().contains("only wraps the records"), "{error}");
    }
}

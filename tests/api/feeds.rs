//! Whole feeds: records, outputs, sequences, and the same results on any number of threads.

use std::io::{self, Cursor, Read, Write};
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread::{self, ThreadId};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{
    Config, Counter, Counters, ErrorKind, Feed, FeedItem, Limit, Mode, ReadAt, Report, Schema, Totals,
    Violation,
};

use crate::support::schema;

fn feed_schema(rules: &str, most: &str) -> Schema {
    let (assertion, keys) = match rules {
        "assert" => (r#"<xs:assert test="sum(day/item/n) lt 300 and count(day/item) ne 17"/>"#, ""),
        "keys" => (
            "",
            r#"<xs:key name="k"><xs:selector xpath="day/item"/><xs:field xpath="@id"/></xs:key>
               <xs:keyref name="r" refer="k"><xs:selector xpath=".//item"/><xs:field xpath="@to"/></xs:keyref>"#,
        ),
        _ => ("", ""),
    };
    let (id, to) = if rules == "ids" { ("xs:ID", "xs:IDREF") } else { ("xs:token", "xs:token") };
    schema(&format!(
        r#"<xs:element name="feed"><xs:complexType><xs:sequence>
             <xs:element name="day" maxOccurs="unbounded"><xs:complexType><xs:sequence>
               <xs:element name="head" minOccurs="0"/>
               <xs:choice minOccurs="0" maxOccurs="{}">
                 <xs:element name="item" type="Item" maxOccurs="{most}"/><xs:element name="note" type="xs:string"/>
               </xs:choice>
             </xs:sequence></xs:complexType></xs:element>
           </xs:sequence>{assertion}</xs:complexType>{keys}</xs:element>
           <xs:complexType name="Item"><xs:sequence>
             <xs:element name="n" type="xs:int"/><xs:element name="text" type="xs:string" minOccurs="0"/>
             <xs:element name="item" type="Item" minOccurs="0" maxOccurs="unbounded"/>
           </xs:sequence><xs:attribute name="id" type="{id}"/><xs:attribute name="to" type="{to}"/></xs:complexType>"#,
        if most == "1" { "unbounded" } else { "1" },
    ))
}

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    violations: Vec<Violation>,
    totals: Vec<Totals>,
    error: Option<String>,
    accepted: Vec<u8>,
    rejected: Vec<u8>,
    copied: Vec<u8>,
}

fn run(schema: &Schema, input: &[u8], set_up: impl FnOnce(Feed<'_>) -> Feed<'_>) -> Outcome {
    let mut outcome = Outcome::default();
    let Outcome { violations, totals, error, accepted, rejected, copied } = &mut outcome;
    let feed = set_up(Feed::new(schema)).accept(accepted).reject(rejected).copy(copied);
    let result = feed.run(Slow(Cursor::new(input.to_vec()), thread::current().id(), 50), |report| {
        match report {
            Report::Violation(violation) => violations.push(violation),
            Report::EndOfDocument(counts) => totals.push(counts),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    *error = result.err().map(|error| error.to_string());
    outcome
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

/// A record of each kind, and whether it is valid by itself.
fn item(kind: u8, id: usize) -> (String, bool) {
    let (attributes, content) = match kind {
        0 => ("", "<n>x</n>"),
        1 => ("", "<text/>"),
        2 => (" to=\"gone\"", "<n>1</n>"),
        3..6 => {
            (" to='i0'", "<n>1</n><!-- <item id=\"c\"><n>1</n></item> <item id=\"d\"><n>1</n></item> -->")
        }
        6..9 => ("", "<n>1</n><text><![CDATA[ <item><n>1</n></item><item><n>1</n></item>]]></text>"),
        9..12 => ("", "<?p <item><n>1</n></item></day> ?><n>2</n>"),
        12..16 => ("", "<n>3</n>\r\n<item><n>1</n></item><item><n>1</n></item> <item><n>1</n></item>"),
        16..20 => (" xmlns:p=\"u\"", "<n>4</n><text>é𝄞 &amp;</text>"),
        _ => ("", "<n>5</n>"),
    };
    (format!("<item id=\"i{id}\"{attributes}>{content}</item>"), kind > 1)
}

fn documents() -> impl Strategy<Value = String> {
    let gaps = ["", "", "\n  ", "\n  ", "\n  ", "\r\n", " <!-- <item> --> "];
    (prop::collection::vec((0..80_u8, 0..150_u8, prop::sample::select(gaps.to_vec())), 0..120)).prop_map(
        |parts| {
            let mut document = String::from("<feed><day><head/>");
            for (index, (kind, twist, gap)) in parts.into_iter().enumerate() {
                document += gap;
                document += match twist {
                    0..3 => "</day>\n<day>",
                    3 => "<stray/>",
                    4 => "stray text",
                    5..8 => "<note>hello</note>",
                    _ => "",
                };
                document += &item(kind, if twist == 8 { index / 2 } else { index }).0;
            }
            document + "\n</day></feed>\n"
        },
    )
}

#[test]
fn results_are_the_same_on_any_number_of_threads() {
    let [plain, streamed, stored, sorted]: [Counters; 4] = Default::default();
    let settings = ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::with_cases(400)
    };
    proptest!(settings, |(
        document in documents(),
        rules in prop::sample::select(&["none", "keys", "ids", "assert"][..]),
        most in prop::sample::select(&["1", "1", "30", "unbounded"][..]),
        record in prop::sample::select(&[None, Some("item"), Some("item"), Some("n")][..]),
        block_size in 1..900_usize,
        is_skipped in prop::bool::weighted(0.15),
        is_wide in prop::bool::weighted(0.1),
        damage in prop::option::weighted(0.1, any::<prop::sample::Index>()),
        memory in prop::sample::select(&[1 << 30, 2000][..]),
        longest in prop::sample::select(&[1 << 30, 1 << 30, 1 << 30, 110][..])
    )| {
        let schema = feed_schema(rules, most);
        let wide = || "\u{FEFF}".encode_utf16().chain(document.encode_utf16()).flat_map(u16::to_be_bytes).collect();
        let mut input: Vec<u8> = if is_wide { wide() } else { document.clone().into_bytes() };
        if let Some(place) = damage {
            *place.get_mut(&mut input) = b'<';
        }
        let config = Config::default().with_limit(Limit::Memory, if rules == "assert" { 1 << 30 } else { memory });
        let config = config.with_limit(Limit::ValueLength, longest);
        let config = if is_skipped { config.with_mode(Mode::Skip) } else { config };
        let on = |threads| {
            let mut outcome = run(&schema, &input, |feed| {
                record.into_iter().fold(feed.config(config.clone().with_counters(&sorted)).threads(threads).block_size(block_size), Feed::record)
            });
            if outcome.error.is_some() {
                // How much of a broken document was written before its fault depends on the reads.
                (outcome.accepted, outcome.rejected, outcome.copied) = Default::default();
            }
            outcome
        };
        let counted = |threads, lane, is_stored| {
            let mut reports = Vec::new();
            // A stream that trickles is not waited for to complete an excerpt.
            let config = config.clone().with_fast_lane(lane).with_excerpts(is_stored);
            let config = config.with_counters(if !lane { &plain } else if is_stored { &stored } else { &streamed });
            let feed = Feed::new(&schema).config(config).threads(threads).block_size(block_size);
            let take = |report| {
                reports.push(report);
                ControlFlow::Continue(())
            };
            let result = match is_stored {
                true => feed.run_at(Slow(input.clone(), thread::current().id(), 300), take),
                false => feed.run(Slow(Cursor::new(input.clone()), thread::current().id(), 700), take),
            };
            (reports, result.map_err(|error| format!("{error} {:?}", error.excerpt())))
        };
        for (is_stored, counts) in [(false, [1, 2]), (true, [2, 8])] {
            let expected = counted(2, false, is_stored);
            for threads in counts {
                prop_assert_eq!(&counted(threads, true, is_stored), &expected);
            }
        }
        let expected = on(1);
        prop_assert_eq!(&on(2), &expected);
        prop_assert_eq!(&on(8), &expected);
    });
    let adopted = [plain, streamed, stored, sorted].map(|counters| counters.get(Counter::AdoptedResults));
    assert!(adopted[0] == 0 && adopted[1..].iter().all(|&count| count > 100), "{adopted:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn no_record_is_lost_doubled_or_changed(kinds in prop::collection::vec(0..24_u8, 0..40), gap in prop::sample::select(&["", "\r\n\t"][..])) {
        let items: Vec<_> = kinds.iter().enumerate().map(|(id, &kind)| item(kind, id)).collect();
        let document = |keeps: fn(bool) -> bool| {
            let kept: String = items.iter().filter(|(_, is_valid)| keeps(*is_valid)).map(|(xml, _)| format!("{gap}{xml}")).collect();
            format!("<?xml version='1.0'?>\n<feed><day><head>é</head><item><n>0</n></item>{kept}</day></feed><!-- end -->\n")
        };
        let schema = feed_schema("none", "1");
        let outcome = run(&schema, document(|_| true).as_bytes(), |feed| feed.record("/feed/day/item"));
        prop_assert_eq!(text(&outcome.accepted), document(|is_valid| is_valid));
        prop_assert_eq!(text(&outcome.rejected), document(|is_valid| !is_valid).replace("<item><n>0</n></item>", ""));
        prop_assert!(schema.validate(&outcome.accepted[..]).next().is_none());
        prop_assert_eq!(outcome.totals[0].bad_records as usize, items.iter().filter(|(_, is_valid)| !is_valid).count());
    }
}

/// Gives one thread little at a time, or a small input would be in hand before any other starts.
struct Slow<R>(R, ThreadId, usize);

impl<R: Read> Read for Slow<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = if thread::current().id() == self.1 { buffer.len().min(self.2) } else { buffer.len() };
        self.0.read(&mut buffer[..size])
    }
}

impl ReadAt for Slow<Vec<u8>> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let size = buffer.len().min(self.2);
        self.0.read_at(&mut buffer[..size], offset)
    }
}

const KEYED: &str = r#"<feed><day>
<item id="a" to="gone"><n>1</n></item>
<item id="b"><n>two</n></item>
<item id="a"><n>3</n></item>
</day></feed>"#;

#[test]
fn violations_name_their_record_and_late_ones_say_so() {
    let outcome = run(&feed_schema("keys", "1"), KEYED.as_bytes(), |feed| feed.record("item"));
    let found: Vec<_> = outcome
        .violations
        .iter()
        .map(|v| (v.location().line, v.record(), v.record_key(), v.is_late()))
        .collect();
    assert_eq!(
        found,
        [(3, Some(2), Some("b"), false), (4, Some(3), Some("a"), false), (2, None, None, true)]
    );
    let totals = &outcome.totals[0];
    assert_eq!((totals.good_records, totals.bad_records, totals.outside_records), (1, 2, 1));
    assert!(totals.may_lack_records);
}

#[test]
fn the_iterator_of_records_agrees_and_gives_stand_alone_xml() {
    let schema = feed_schema("keys", "1");
    let document = KEYED.replace("<feed>", "<feed xmlns:p='urn:p'>");
    let items: Vec<_> = schema.records(document.as_bytes()).named("day/item").map(Result::unwrap).collect();
    let [
        FeedItem::Record(first),
        FeedItem::Record(second),
        FeedItem::Record(third),
        FeedItem::Violation(late),
    ] = &items[..]
    else {
        panic!("{items:?}");
    };
    assert_eq!(first.xml(), r#"<item xmlns:p="urn:p" id="a" to="gone"><n>1</n></item>"#);
    assert_eq!(
        (first.is_valid(), second.key(), third.number(), third.is_valid()),
        (true, Some("b"), 3, false)
    );
    assert!(late.is_late());
}

#[test]
fn a_record_name_that_matches_nothing_is_an_error() {
    for name in ["items", "/day/item", "{urn:other}item", "a b"] {
        let outcome = run(&feed_schema("none", "1"), KEYED.as_bytes(), |feed| feed.record(name));
        assert!(outcome.error.unwrap().contains(name));
        assert!(!text(&outcome.accepted).contains("</feed>"));
    }
}

#[test]
fn only_a_valid_document_is_copied_whole_and_no_broken_one_looks_finished() {
    let (schema, valid) = (feed_schema("none", "1"), KEYED.replace("two", "2") + "\n<!-- end -->");
    assert_eq!(text(&run(&schema, valid.as_bytes(), |feed| feed).copied), valid);
    assert_eq!(text(&run(&schema, KEYED.as_bytes(), |feed| feed).copied), KEYED.replace("</feed>", ""));
    assert_eq!(run(&schema, b"<feed/>", |feed| feed).copied, b"");
    let broken = run(&schema, (valid + "junk").as_bytes(), |feed| feed);
    assert!(
        [broken.accepted, broken.rejected, broken.copied]
            .iter()
            .all(|output| !text(output).contains("</feed>"))
    );
}

#[test]
fn each_document_of_a_sequence_has_its_own_verdict_and_ids() {
    let one = "<feed><day><item id='a'><n>1</n></item></day></feed>\n";
    let input = format!("{one}<?xml version='1.0'?>{one}{}{one}", one.replace(">1<", ">x<"));
    let config = Config::default().with_sequence(true);
    let outcome = run(&feed_schema("ids", "1"), input.as_bytes(), |feed| feed.config(config));
    assert_eq!(outcome.totals.iter().map(|totals| totals.violations).collect::<Vec<_>>(), [0, 0, 1, 0]);
    assert_eq!(outcome.totals.iter().map(|totals| totals.bytes).sum::<u64>(), input.len() as u64);
    assert_eq!(outcome.violations[0].location().line, 3);
    assert_eq!(text(&outcome.copied).matches("</feed>").count(), 2);
}

struct Full;

impl Write for Full {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::StorageFull.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_failed_write_or_read_is_an_error_and_never_a_verdict() {
    let (schema, start) =
        (feed_schema("none", "1"), format!("<feed><day>{}", "<item><n>1</n></item>".repeat(20_000)));
    let no_verdict = |report| -> ControlFlow<()> { panic!("{report:?}") };
    for threads in [1, 2] {
        let feed = || Feed::new(&schema).threads(threads).block_size(10_000);
        let error =
            feed().accept(Full).run(Cursor::new(start.clone() + "</day></feed>"), no_verdict).unwrap_err();
        assert!(error.kind() == ErrorKind::Io && error.message().contains("accepted"), "{error}");
        let failing = Stalling(mpsc::channel().1);
        let error =
            feed().run(Cursor::new(start.clone() + "</day></feed>").chain(failing), no_verdict).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io);
    }
}

/// A file with a bad sector.
struct Scratched(Vec<u8>, std::ops::Range<u64>);

impl ReadAt for Scratched {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        if self.1.contains(&offset) {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let size =
            self.1.start.checked_sub(offset).map_or(buffer.len(), |room| buffer.len().min(room as usize));
        self.0.read_at(&mut buffer[..size], offset)
    }
}

#[test]
fn stored_input_is_copied_whole_and_a_bad_sector_in_it_is_never_passed_over() {
    let schema = feed_schema("none", "1");
    let document = format!("<feed><day>{}</day></feed>", "<item><n>1</n></item>".repeat(20_000));
    let feed = || Feed::new(&schema).threads(2).block_size(10_000);
    let mut copy = Vec::new();
    feed().copy(&mut copy).run_at(document.clone().into_bytes(), |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(text(&copy), document);
    let scratched = Scratched(document.into_bytes(), 300_000..300_010);
    let error = feed().run_at(scratched, |report| panic!("{report:?}")).unwrap_err();
    assert_eq!((error.kind(), error.location().map(|place| place.offset)), (ErrorKind::Io, Some(300_000)));
}

/// Waits until its sender is dropped, and then fails.
struct Stalling(mpsc::Receiver<()>);

impl Read for Stalling {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        let _ = self.0.recv();
        Err(io::ErrorKind::ConnectionReset.into())
    }
}

#[test]
fn a_stalled_input_still_gets_the_violations_that_have_come() {
    let schema = feed_schema("none", "1");
    let start = format!("<feed><day>{}<item><n>x</n>", "<item><n>1</n></item>".repeat(20_000));
    for threads in [1, 2] {
        let (_keeps_stalling, receiver) = mpsc::channel();
        let mut paths = Vec::new();
        let feed = Feed::new(&schema).threads(threads).block_size(30_000);
        let result = feed.run(Cursor::new(start.clone()).chain(Stalling(receiver)), |report| {
            if let Report::Violation(violation) = report {
                paths.push(violation.path().to_owned());
            }
            ControlFlow::Break(())
        });
        assert!(result.is_ok());
        assert_eq!(paths, ["/feed/day[1]/item[20001]/n"]);
    }
}

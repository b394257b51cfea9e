//! Bytes to events: well-formedness, encodings, places, and independence from lane and read sizes.

use std::io::{self, Read};
use std::iter::repeat_with;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::quick_xml::Reader;
use xcheck_stream::quick_xml::events::{BytesEnd, BytesStart, BytesText, Event as QuickEvent};
use xcheck_stream::{
    Config, Counter, Counters, Error, ErrorKind, Event, Limit, Limits, PullProvider, QuickXmlSource,
    XmlSource,
};

/// Hands out at most `size` bytes a read, and is interrupted before each.
pub struct Drip<'a> {
    bytes: &'a [u8],
    size: usize,
    was_interrupted: bool,
}

impl<'a> Drip<'a> {
    pub fn new(bytes: &'a [u8], size: usize) -> Self {
        Self { bytes, size, was_interrupted: false }
    }
}

impl Read for Drip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.was_interrupted = !self.was_interrupted;
        if self.was_interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let size = self.size.min(buffer.len());
        self.bytes.read(&mut buffer[..size])
    }
}

/// Everything that the source says, one line an event.
pub fn transcript(bytes: &[u8], size: usize, config: Config) -> Vec<String> {
    transcript_of(XmlSource::with_config(Drip::new(bytes, size), config))
}

fn transcript_of(mut source: impl PullProvider) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        match source.next() {
            Ok(Event::EndOfInput) => return lines,
            Ok(event) => lines.push(format!(
                "{event:?} {:?} {:?} {:?} {:?} {:?} {:?}",
                source.name(),
                source.attributes(),
                source.text(),
                source.namespace_declarations(),
                source.location(),
                source.element_location(),
            )),
            Err(error) => {
                lines.push(format!("{} {:?}", error.message(), error.location()));
                return lines;
            }
        }
    }
}

/// The transcript on the plain path alone.
fn plain_transcript(bytes: &[u8], size: usize, config: Config) -> Vec<String> {
    let counters = Counters::default();
    let lines = transcript(bytes, size, config.with_fast_lane(false).with_counters(&counters));
    assert_eq!(counters.get(Counter::LaneTokens), 0);
    lines
}

/// The transcript with the lane, which has to take at least `least` tokens.
fn lane_transcript(bytes: &[u8], size: usize, config: Config, least: u64) -> Vec<String> {
    let counters = Counters::default();
    let lines = transcript(bytes, size, config.with_counters(&counters));
    assert!(
        counters.get(Counter::LaneTokens) >= least,
        "the lane took {}",
        counters.get(Counter::LaneTokens)
    );
    lines
}

pub fn read(bytes: impl AsRef<[u8]>, config: Config) -> Result<String, Error> {
    let mut source = XmlSource::with_config(bytes.as_ref(), config);
    source.next()?;
    source.string_value()
}

pub fn text(bytes: impl AsRef<[u8]>) -> String {
    read(bytes, Config::default()).unwrap()
}

pub fn error(bytes: impl AsRef<[u8]>) -> Error {
    read(bytes, Config::default()).unwrap_err()
}

pub fn utf16(text: &str) -> Vec<u8> {
    "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

const PROLOGS: &[&str] = &[
    "",
    "<?xml version='1.0' encoding='UTF-8'?>\n",
    "<?xml version=\"1.1\"?>\r\n<!-- c -->",
    "<!DOCTYPE r [<!ENTITY e 'x<b k=\"1\"/>y'><!ENTITY t 'é&#9;'><!ATTLIST a d NMTOKEN ' z '>]>",
];

#[rustfmt::skip]
const CONTENT: &[&str] = &[
    "<a>1</a>", "<a/>", "<ab>x</ab >", "<a k=\"1\" l='2'/>", "<a  k = \"é\"\n l=\"a&amp;\r\nb\" />", "\n  ", "\r\n", "\r",
    "<p:a xmlns:p=\"u\" p:k=\"1\" xml:lang=\"en\"><p:a/></p:a>", "<a xmlns=\"v\"><a/><a xmlns=\"\"/></a>",
    "<a xmlns:p=\"u\" xmlns:q=\"w\" p:k=\"1\" q:k=\"2\"/>", "plain text that is longer than thirty-two bytes",
    "東京𝄞", "&lt;&#65;", "]]", "]", ">", "<![CDATA[<]]]>", "<![CDATA[]]>", "<!--c-->", "<?p d?>", "\u{85}\u{2028}",
    "\u{FEFF}", "a\r\n&amp;b", "<!---->", "<!-->-\r\n-->", "<?p?>", "<?p \r\n? >??>", "<![CDATA[]>\r\n]]>",
    "<an-element-whose-name-is-longer-than-the-pattern and-an-attribute-that-is-just-as-long=\"1\">t</an-element-whose-name-is-longer-than-the-pattern>",
    "<b><a>1</a><a>2</a></b>",
];

const RISKY: &[&str] = &[
    "<!--a--->",
    "<!--a--b-->",
    "<?xml version='1.0'?>",
    "<!DOCTYPE a>",
    "<![cdata[]]>",
    "&e;",
    "<a k='&t;'/>",
    "&t;",
    "<a k=\"1\" k=\"2\"/>",
    "<p:a/>",
    "\u{1}",
    "<a k=\"1\"l=\"2\"/>",
];

fn documents() -> impl Strategy<Value = String> {
    let piece = prop_oneof![60 => prop::sample::select(CONTENT), 1 => prop::sample::select(RISKY)];
    (prop::sample::select(PROLOGS), prop::collection::vec(piece, 0..40))
        .prop_map(|(prolog, pieces)| format!("{prolog}<r><a></a>{}</r>", pieces.concat()))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(600) })]

    #[test]
    fn neither_the_lane_nor_the_read_size_changes_anything(
        document in documents(),
        damage in prop::option::of((any::<prop::sample::Index>(), prop::sample::select(&b"<>&\"'/= :a\xC3\r"[..]))),
        size in 2..70_usize,
        is_wide in prop::bool::weighted(0.1),
    ) {
        let is_sound = damage.is_none() && read(&document, Config::default()).is_ok();
        let mut bytes = if is_wide { utf16(&document.replace("UTF-8", "UTF-16")) } else { document.into_bytes() };
        if let Some((place, byte)) = damage {
            *place.get_mut(&mut bytes) = byte;
        }
        let expected = plain_transcript(&bytes, usize::MAX, Config::default());
        for size in [1, size] {
            prop_assert_eq!(&transcript(&bytes, size, Config::default()), &expected);
            prop_assert_eq!(&plain_transcript(&bytes, size, Config::default()), &expected);
        }
        // In a sound document the lane takes at least the end tag of its first child.
        prop_assert_eq!(&lane_transcript(&bytes, usize::MAX, Config::default(), u64::from(is_sound)), &expected);
    }

    #[test]
    fn a_callers_quick_xml_events_read_as_their_document_does(document in documents()) {
        // The events do not keep the space in an end tag.
        let (document, counters) = (document.replace("</ab >", "</ab>"), Counters::default());
        let mut reader = Reader::from_str(&document);
        let config = Config::default().with_counters(&counters);
        let mut lines = transcript_of(QuickXmlSource::with_config(repeat_with(|| reader.read_event()), config));
        let mut expected = plain_transcript(document.as_bytes(), usize::MAX, Config::default());
        if document.contains("<![cdata[") {
            // The reader refuses this itself, in words of its own.
            prop_assert!(lines.pop().is_some_and(|line| !line.starts_with("EndDocument")));
            expected.truncate(lines.len());
        }
        prop_assert_eq!(lines, expected);
        prop_assert!(counters.get(Counter::SuppliedTokens) >= 3 && counters.get(Counter::LaneTokens) == 0);
    }

    #[test]
    fn a_document_cut_anywhere_is_an_error(document in documents()) {
        for end in 0..document.len() {
            let error = read(&document.as_bytes()[..end], Config::default()).unwrap_err();
            prop_assert_eq!(error.kind(), ErrorKind::NotWellFormed);
        }
    }
}

#[test]
fn long_documents_read_the_same_across_windows_and_name_table_rebuilds() {
    let mut document = String::from("<r xmlns:p='u'><p:s>");
    for n in 0..30_000 {
        document +=
            &format!("<n{n} xmlns:q='u{n}' q:k='é'/>\r\n<a xmlns='d{n}'>{}</a>", CONTENT[n % CONTENT.len()]);
    }
    document += &format!("{}<!--{}--></p:s></r>", "é&amp;".repeat(200_000), "-x".repeat(200_000));
    let expected = plain_transcript(document.as_bytes(), 1000, Config::default());
    assert!(expected.last().unwrap().starts_with("EndDocument"));
    assert!(expected.iter().all(|line| line.len() < 300_000), "long text comes in pieces");
    assert!(lane_transcript(document.as_bytes(), usize::MAX, Config::default(), 60_000) == expected);
}

#[test]
fn long_tokens_come_in_the_same_pieces_whether_they_are_whole_or_streamed() {
    const PIECE: usize = 256 << 10;
    for (open, close) in [("", ""), ("<![CDATA[", "]]>"), ("<!--", "-->"), ("<?p ", "?>")] {
        for (length, tail) in
            (PIECE - 3..=PIECE).flat_map(|length| ["]?-é", "\r\n]]>", "\r"].map(|tail| (length, tail)))
        {
            let document = format!("<r>{}{open}{}{tail}{close}</r>", "x".repeat(length - 9), "y".repeat(9));
            let longer = format!("<r>{open}{}{tail}{close}</r>", "y".repeat(length));
            for bytes in [document.as_bytes(), longer.as_bytes()] {
                let expected = plain_transcript(bytes, usize::MAX, Config::default());
                for size in [length + open.len() + 4, 4093, 4] {
                    assert!(
                        transcript(bytes, size, Config::default()) == expected,
                        "{open} {length} {tail:?} {size}"
                    );
                }
            }
        }
    }
}

#[test]
fn on_the_plain_path_quick_xmls_reader_yields_every_token_that_lies_whole_in_the_window() {
    let orders = include_str!("../../examples/orders/orders.xml");
    let records = &orders[orders.find("<order ").unwrap()..orders.rfind("</orders>").unwrap()];
    let feed =
        format!("<orders>{}</orders>", format!("{records}<!--c--><?p?><![CDATA[]]>&amp;").repeat(2000));
    let mut reader = Reader::from_str(&feed);
    let tokens = repeat_with(|| reader.read_event().unwrap()).take_while(|event| *event != QuickEvent::Eof);
    let (tokens, counters, size) = (tokens.count() as u64, Counters::default(), 50_000);
    transcript(feed.as_bytes(), size, Config::default().with_fast_lane(false).with_counters(&counters));
    let (yielded, streamed) = (counters.get(Counter::ReaderTokens), counters.get(Counter::StreamedTokens));
    let cuts = (feed.len() / size) as u64;
    assert!((1..=cuts).contains(&streamed), "{streamed} tokens were streamed at {cuts} cuts");
    // What is left of a cut text is yielded as a token of its own.
    assert!((tokens - streamed..=tokens).contains(&yielded), "{yielded} of {tokens}");
}

#[test]
fn a_callers_quick_xml_events_are_not_split_again() {
    let (document, counters) = ("<r k='&lt;'>a&amp;<![CDATA[b]]><!--c--><?p?><e/></r>", Counters::default());
    let mut reader = Reader::from_str(document);
    let config = Config::default().with_counters(&counters);
    transcript_of(QuickXmlSource::with_config(repeat_with(|| reader.read_event()), config));
    let counts = [Counter::SuppliedTokens, Counter::ReaderTokens, Counter::StreamedTokens];
    assert_eq!(counts.map(|counter| counters.get(counter)), [8, 0, 0]);
}

#[test]
fn events_that_a_program_has_made_are_judged_as_they_would_be_written() {
    let text_of = |event| {
        let events = [QuickEvent::Start(BytesStart::new("r")), event, QuickEvent::End(BytesEnd::new("r"))];
        let mut source = QuickXmlSource::new(events.map(Ok));
        source.next().and_then(|_| source.string_value())
    };
    assert_eq!(text_of(QuickEvent::Text(BytesText::new("a & b"))).unwrap(), "a & b");
    assert!(text_of(QuickEvent::Text(BytesText::from_escaped("a <b>"))).is_err());
    assert!(text_of(QuickEvent::Comment(BytesText::from_escaped("--><b><!--"))).is_err());
    assert!(text_of(QuickEvent::Empty(BytesStart::new(""))).is_err());
}

#[test]
fn an_encoding_that_a_callers_reader_cannot_decode_is_no_fault_of_the_document() {
    for (encoding, kind) in [("ISO-8859-1", ErrorKind::Unsupported), ("UTF-8", ErrorKind::NotWellFormed)] {
        let bytes =
            [format!("<?xml version='1.0' encoding='{encoding}'?><a>").as_bytes(), b"\xE9</a>"].concat();
        let mut reader = Reader::from_reader(&bytes[..]);
        let mut source = QuickXmlSource::new(repeat_with(|| reader.read_event()));
        assert_eq!(source.next().and_then(|_| source.string_value()).unwrap_err().kind(), kind);
    }
}

#[test]
fn wide_tags_read_the_same_with_and_without_the_lane() {
    let wide: String = (0..300).map(|n| format!(" a{n}=\"{n}\"")).collect();
    let tag = |rest: &str| format!("<w{wide}{rest}/>");
    let rests =
        ["", " b='>'", "\nb = \"&amp;\" ", " a7=\"7\"", " p:k='1' q:k='2'", " b=\"<\"", "b=\"1\"", " b=\""];
    for rest in rests {
        let prelude = "<r xmlns:p='u' xmlns:q='u'><s b='' p:k=''/><s q:k=''/>";
        let document = format!("{prelude}{}{}<s/>text{}</r>", tag(""), tag(""), tag(rest));
        let length = tag("").len() as u64;
        for (limit, value) in [(Limit::Depth, 9), (Limit::Attributes, 300), (Limit::TagLength, length)] {
            let config = Config::default().with_limit(Limit::NameLength, 99).with_limit(limit, value);
            let expected = plain_transcript(document.as_bytes(), usize::MAX, config.clone());
            for size in [7, 1000, usize::MAX] {
                assert!(
                    lane_transcript(document.as_bytes(), size, config.clone(), u64::from(size > 7))
                        == expected,
                    "{rest} {limit:?}"
                );
            }
        }
    }
}

#[test]
fn text_is_joined_and_line_ends_are_normalised() {
    let mut source = XmlSource::new("<a>1\r\n&lt;<![CDATA[\r&]]>&#13;</a>".as_bytes());
    while source.next().unwrap() != Event::Text {}
    assert_eq!(source.text(), Some("1\n<\n&\r"));
    assert_eq!(source.next().unwrap(), Event::EndElement);
    assert_eq!(text("<?xml version='1.1'?><a>\r\u{85}\r\u{2028}&#1;</a>"), "\n\n\n\u{1}");
}

#[test]
fn the_internal_subset_gives_entities_defaults_and_normalisation() {
    let document = r#"<!DOCTYPE a SYSTEM "never-read.dtd" [
        <!ENTITY % p "<!ENTITY e '<b>x</b>'>"> %p;
        <!ENTITY logo SYSTEM "logo.gif" NDATA gif>
        <!ATTLIST a t NMTOKENS #IMPLIED xmlns CDATA #FIXED "urn:a" d CDATA "1">]><a t=" x  y ">&e;</a>"#;
    let mut source = XmlSource::new(document.as_bytes());
    while source.next().unwrap() != Event::StartElement {}
    assert_eq!(source.name().unwrap().namespace(), "urn:a");
    assert_eq!(source.attributes().iter().map(|a| a.value).collect::<Vec<_>>(), ["x y", "1"]);
    assert_eq!(source.unparsed_entities()[0].system_id, "logo.gif");
    assert_eq!(source.string_value().unwrap(), "x");
}

#[test]
fn a_doctype_without_a_name_is_malformed_however_much_follows() {
    let document = format!("<!DOCTYPE><a>{}</a>", "x".repeat(10_000));
    let config = Config::default().with_limits(Limits::default().with(Limit::TagLength, 5_000));
    assert_eq!(read(document, config).unwrap_err().kind(), ErrorKind::NotWellFormed);
}

#[test]
fn a_bad_byte_soon_after_a_long_doctype_moves_no_earlier_place() {
    let subset = format!("[<!--{}-->]>", " ".repeat(2000));
    for (doctype, place) in [("<!DOCTYPE a", "line: 2, column: 1"), ("<!DOCTYPEa", "line: 1, column: 10")] {
        // Whether the look-ahead meets the byte depends on the DOCTYPE's length.
        for padding in (0..1500).step_by(100) {
            let text = format!("{doctype}{}{subset}\n<a>\n<b/>\n", " ".repeat(padding));
            let bytes = [text.as_bytes(), b"\xFF</a>"].concat();
            let expected = transcript(&bytes, usize::MAX, Config::default());
            assert!(expected[1].contains(place), "{expected:?}");
            assert_eq!(transcript(&bytes, 7, Config::default()), expected);
        }
    }
}

#[test]
fn errors_name_their_place_and_cause() {
    let cases: &[(&[u8], &str, &str)] = &[
        (b"", "1:1", "empty"),
        (b"\n<?xml version='1.0'?><a/>", "2:1", "blank line"),
        (b"<a>\r\ncaf\xE9 </a>", "2:4", "Latin-1"),
        (b"<a>\rR & D</a>", "2:3", "bare &"),
        (b"<a>&nbsp;</a>", "1:4", "&#160;"),
        (b"{\"error\": 1}", "1:1", "JSON"),
        (b"<!doctype html><html>", "1:1", "HTML"),
        (b"<!DOCTYPE HTML PUBLIC '-//IETF//DTD HTML 2.0//EN'>\n<html>", "1:50", "HTML"),
        (b"<a>\n<b></a>", "2:4", "</a> does not match <b> from line 2"),
        (b"<a/><a/>", "1:5", "Config::with_sequence"),
        (b"<a b='1><c/></a>", "1:9", "quotation mark"),
        (b"<p:a/>", "1:1", "xmlns:p"),
        (b"<?xml version='1.0' encoding='UTF-16'?><a/>", "1:1", "saved as UTF-8"),
        (b"<\0a\0/\0>\0", "1:1", "UTF-16 with neither a byte-order mark nor"),
        (
            b"<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]><a>&e;</a>",
            "1:45",
            "read only under Config::with_dtd_loader",
        ),
        (b"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>", "1:31", "read only under Config::with_dtd_loader"),
    ];
    for (bytes, place, cause) in cases {
        let error = error(bytes);
        assert_eq!(error.location().unwrap().to_string(), *place, "{error}");
        assert!(error.message().contains(cause), "{error}");
    }
}

#[test]
fn what_an_unread_dtd_or_entity_could_mend_is_no_fault_of_the_document() {
    use ErrorKind::{NotWellFormed, UnreadEntity};
    let cases = [
        ("<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>", UnreadEntity, NotWellFormed),
        ("<!DOCTYPE a SYSTEM 'a.dtd'><a k='&e;'/>", UnreadEntity, NotWellFormed),
        ("<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY f '&e;'>]><a>&f;</a>", UnreadEntity, NotWellFormed),
        ("<!DOCTYPE a SYSTEM 'a.dtd'><a p:k='1'/>", UnreadEntity, NotWellFormed),
        ("<!DOCTYPE a [<!ENTITY % p SYSTEM 'p.ent'>%p;]><a>&e;</a>", UnreadEntity, NotWellFormed),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]><a>&e;</a>", UnreadEntity, UnreadEntity),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]><a k='&e;'/>", NotWellFormed, NotWellFormed),
        ("<!DOCTYPE a [<!ENTITY % p SYSTEM 'p.ent'>]><a>&e;</a>", NotWellFormed, NotWellFormed),
        ("<!DOCTYPE a [<!ATTLIST a k CDATA '&e;'>]><a/>", NotWellFormed, NotWellFormed),
        ("<!DOCTYPE a []><p:a/>", NotWellFormed, NotWellFormed),
    ];
    let standalone = |document: &str| format!("<?xml version='1.0' standalone='yes'?>{document}");
    for (document, kind, standalone_kind) in cases {
        assert_eq!(error(document).kind(), kind, "{document}");
        assert_eq!(error(standalone(document)).kind(), standalone_kind, "{document}");
    }
    assert!(error(cases[0].0).message().contains("a.dtd"));
    // A reference to a parameter entity, even a later one, makes this a matter of validity.
    let later = "<!DOCTYPE a [<!ATTLIST a k CDATA '&e;'><!ENTITY % p ''>%p;]><a>x</a>";
    assert_eq!(text(later), "x");
    assert_eq!(error(standalone(later)).kind(), NotWellFormed);
}

#[test]
fn each_limit_is_exact_with_and_without_the_lane() {
    let cases = [
        (Limit::Depth, 3, "<a><a><a/></a></a>"),
        (Limit::Attributes, 2, "<r><a k='1'/><a l='1'/><a k='1' l='1'/></r>"),
        (Limit::Namespaces, 2, "<a xmlns='u'><a xmlns='u'/></a>"),
        (Limit::NameLength, 3, "<a><abc/></a>"),
        (Limit::TagLength, 11, "<r><a k='1'/><a k='12'/></r>"),
    ];
    for ((limit, needed, document), lane) in cases.into_iter().flat_map(|case| [(case, true), (case, false)])
    {
        let under = |value| read(document, Config::default().with_fast_lane(lane).with_limit(limit, value));
        assert!(under(needed).is_ok(), "{limit:?}");
        assert_eq!(under(needed - 1).unwrap_err().kind(), ErrorKind::Limit(limit));
    }
}

#[test]
fn entity_bombs_meet_the_limit_even_when_they_expand_to_nothing() {
    for (seed, place) in [("ha", "<a>&e12;</a>"), ("", "<a>&e12;</a>"), ("ha", "<a k='&e12;'/>")] {
        let levels: String =
            (1..=12).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))).collect();
        let error = error(format!("<!DOCTYPE a [<!ENTITY e0 '{seed}'>{levels}]>{place}"));
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::EntityExpansion));
    }
}

#[test]
fn accessors_at_the_wrong_event_give_nothing_and_errors_stick() {
    let mut source = XmlSource::new("<a k='1'>x</b>".as_bytes());
    assert!(source.name().is_none() && source.text().is_none() && source.attributes().is_empty());
    assert_eq!(source.skip_to_matching_end().unwrap_err().kind(), ErrorKind::Usage);
    while source.next().is_ok() {}
    assert!(source.next().is_err() && source.name().is_none() && source.attributes().is_empty());
}

//! Encodings: their names and tables, offsets in them, and sequences of documents that mix them.

use std::io::Cursor;
use std::ops::ControlFlow;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{Config, ErrorKind, Event, Feed, PullProvider, XmlSource};

use crate::source::{Drip, error, read, text, transcript, utf16};
use crate::support::schema;

fn utf32(text: &str, bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    text.chars().flat_map(|c| bytes(c.into())).collect()
}

fn unmarked_utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn declared(encoding: &str, body: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{encoding}'?><a>").as_bytes(), body, b"<b/></a>"].concat()
}

#[test]
fn an_encoding_is_the_registered_one_and_not_a_browsers() {
    let cases: [(&str, &[u8], &[u8], &str); 7] = [
        ("csASCII", b"a", b"\xE9", "ISO-8859-1"),
        ("windows-1252", b"\x80", b"\x81", "ISO-8859-1"),
        ("GB2312", b"\xB0\xA1", b"\xB0\x40", "GBK"),
        ("GBK", b"\x80\x81\x40", b"\x81\x30\x84\x36", "GB18030"),
        ("EUC-KR", b"\xB0\xA1", b"\x81\x41", "windows-949"),
        ("Shift_JIS", b"\xB1\x83\x5C", b"\x87\x40", "windows-31j"),
        ("Big5", b"\xA4\x40", b"\x88\x40", "Big5-HKSCS"),
    ];
    for (name, own, foreign, other) in cases {
        assert!(!text(declared(name, own)).is_empty() && !text(declared(other, foreign)).is_empty());
        let mixed = declared(name, &[own, foreign].concat());
        assert_eq!(error(&mixed).kind(), ErrorKind::NotWellFormed, "{name}");
        assert_eq!(transcript(&mixed, 1, Config::default()), transcript(&mixed, 999, Config::default()));
    }
}

#[test]
fn offsets_count_the_bytes_of_the_input_in_any_encoding() {
    let cases = [
        (declared("ISO-8859-1", b"\xE9\x80"), "é\u{80}", 8),
        (declared("windows-1252", b"\xE9\x80"), "é€", 8),
        (declared("Shift_JIS", b"\x93\x8C\x8B\x9E"), "東京", 8),
        (declared("ISO-2022-JP", b"\x1B$BEl5~\x1B(B"), "東京", 11),
        (declared("Shift_JIS", b"\x81\x91\x81\x60"), "¢〜", 8),
        (utf16("<a>𝄞é<b/></a>"), "𝄞é", 16),
        (utf32("\u{FEFF}<a>𝄞é<b/></a>", u32::to_be_bytes), "𝄞é", 32),
        ("\u{FEFF}<?xml version='1.1'?><a>\u{2028}<b/></a>".into(), "\n", 8),
    ];
    for (bytes, expected, tail) in cases {
        assert_eq!(text(&bytes), expected);
        for size in [1, usize::MAX] {
            let mut source = XmlSource::new(Drip::new(&bytes, size));
            while source.next().is_ok() && source.name().is_none_or(|name| name.local() != "b") {}
            assert_eq!(source.location().offset, (bytes.len() - tail) as u64, "{expected}");
        }
    }
}

#[test]
fn characters_and_places_hold_through_a_long_document_in_any_encoding() {
    let cases: [(&str, &[u8], &str); 10] = [
        ("UTF-8", "é！😀".as_bytes(), "é！😀"),
        ("ISO-8859-1", b"\xE9\xFF", "éÿ"),
        ("windows-1251", b"\xC6\x88", "Ж€"),
        ("Shift_JIS", b"\x93\x8C\xB1\x83\x5C\x81\x91", "東ｱソ¢"),
        ("EUC-JP", b"\xC5\xEC\x8E\xB1\x8F\xA2\xB7\xA1\xC1", "東ｱ～〜"),
        ("ISO-2022-JP", b"\x1B$BEl5~\x1B(Bx", "東京x"),
        ("GBK", b"\x80\x81\x40", "€丂"),
        ("GB18030", b"\x81\x40\x81\x30\x84\x36\x94\x39\xFC\x36", "丂¥😀"),
        ("EUC-KR", b"\xB0\xA1", "가"),
        ("Big5-HKSCS", b"\xA4\x40\x88\x62\x87\x45", "一Ê\u{304}\u{27267}"),
    ];
    for (name, bytes, characters) in cases {
        // Long stretches of ASCII, with and without line breaks, lie between the other characters.
        let mut document = format!("<?xml version='1.0' encoding='{name}'?><a>").into_bytes();
        let (mut expected, mut line, mut column) = (Vec::new(), 1, document.len() as u64 + 1);
        for (index, length) in [0, 1, 700, 3, 20_000, 2, 50_000, 5, 9_000].into_iter().enumerate() {
            let (filler, breaks) = [("wxyz", 0), ("xyz\n", length), ("yz\r\n", length)][index % 3];
            document.extend([filler.repeat(length).as_bytes(), &bytes.repeat(1 + index * 40)].concat());
            line += breaks as u64;
            column = if breaks > 0 { 1 } else { column + 4 * length as u64 };
            column += (characters.chars().count() * (1 + index * 40)) as u64;
            expected.push((document.len() as u64, line, column, characters.repeat(1 + index * 40)));
            document.extend(b"<b/>");
            column += 4;
        }
        document.extend(b"</a>");
        for (size, is_sequence) in [(7, false), (5_001, false), (usize::MAX, false), (usize::MAX, true)] {
            let config = Config::default().with_sequence(is_sequence);
            let mut source = XmlSource::with_config(Drip::new(&document, size), config);
            let (mut found, mut last_text) = (Vec::new(), String::new());
            while source.next().unwrap() != Event::EndOfInput {
                if let Some(text) = source.text() {
                    last_text = text.trim_start_matches(['w', 'x', 'y', 'z', '\n']).to_owned();
                } else if source.current() == Event::StartElement && source.name().unwrap().local() == "b" {
                    let place = source.location();
                    found.push((place.offset, place.line, place.column, last_text.clone()));
                }
            }
            assert!(found == expected, "{name} in reads of {size}");
        }
    }
}

#[test]
fn a_forced_encoding_overrides_the_declaration() {
    let bytes = b"<?xml version='1.0' encoding='UTF-8'?><a>caf\xE9</a>";
    assert_eq!(read(bytes, Config::default().with_encoding("latin1")).unwrap(), "café");
}

#[test]
fn names_are_read_as_java_and_python_spell_them() {
    let cases: [(&str, &[u8], &str); 12] = [
        ("UTF8 utf_8 utf-8-sig U8 cp65001", "é".as_bytes(), "é"),
        ("ISO8859_1 latin_1 iso8859-1 ISO_8859_1 L1 IBM-819", b"\xE9\x80", "é\u{80}"),
        ("ISO8859_15_FDIS latin_9 iso8859_15", b"\xA4", "€"),
        ("Cp1252 windows_1252 x-cp1252", b"\x80", "€"),
        ("MS874 x-windows-874", b"\x80\xA1", "€ก"),
        ("IBM437 cp437 Cp850 ibm-865", b"\x82", "é"),
        ("IBM00858 cp858", b"\xD5", "€"),
        ("cp852 csPCp852", b"\x88", "ł"),
        ("KOI8_R koi8r", b"\xC1", "а"),
        ("MacRoman mac_roman x-MacRoman", b"\x8E", "é"),
        ("EUC_CN gb2312_80 MS936 x-mswin-936", b"\xB0\xA1", "啊"),
        ("EUC_KR euckr MS949 uhc", b"\xB0\xA1", "가"),
    ];
    for (names, bytes, expected) in cases {
        for name in names.split(' ') {
            assert_eq!(text(declared(name, bytes)), expected, "{name}");
            let forced = Config::default().with_encoding(name);
            assert_eq!(read(declared("x-unheard-of", bytes), forced).unwrap(), expected, "{name}");
        }
    }
    assert_eq!(error(declared("IBM857", b"\xD5")).kind(), ErrorKind::NotWellFormed);
}

#[test]
fn utf16_and_utf32_need_a_mark_or_a_declaration_that_fits() {
    type Encode = fn(&str) -> Vec<u8>;
    let cases: [(Encode, &str, &str); 4] = [
        (|text| unmarked_utf16(text, u16::to_le_bytes), "utf_16 UnicodeLittle utf_16_le UCS-2", "UTF_16BE"),
        (
            |text| unmarked_utf16(text, u16::to_be_bytes),
            "UTF16 UnicodeBig UnicodeBigUnmarked",
            "UnicodeLittle",
        ),
        (|text| utf32(text, u32::to_le_bytes), "UTF-32 utf_32_le ISO-10646-UCS-4", "UTF-32BE"),
        (|text| utf32(text, u32::to_be_bytes), "UTF32 UTF_32BE X-UTF-32BE-BOM", "UTF-16"),
    ];
    for (encode, names, wrong) in cases {
        let document =
            |mark, name| encode(&format!("{mark}<?xml version='1.0' encoding='{name}'?><a>é𝄞</a>"));
        for mark in ["", "\u{FEFF}"] {
            names.split(' ').for_each(|name| assert_eq!(text(document(mark, name)), "é𝄞", "{name}"));
            assert!(error(document(mark, wrong)).message().contains("was saved as"), "{wrong}");
        }
        assert_eq!(text(encode("\u{FEFF}<a>é</a>")), "é");
        assert!(error(encode("<a/>")).message().contains("neither a byte-order mark"));
        assert!(
            error([encode("\u{FEFF}<a/>"), vec![0]].concat()).message().contains("middle of a character")
        );
    }
    for no_character in [0xD800_u32, 0x11_0000] {
        let bytes = [utf32("\u{FEFF}<a>", u32::to_le_bytes), no_character.to_le_bytes().to_vec()].concat();
        assert_eq!(error(&bytes).location().unwrap().offset, 16);
        assert!(error(&bytes).message().contains("not valid UTF-32"));
    }
}

#[test]
fn six_japanese_characters_are_as_registered_except_under_windows_names() {
    let cases: [(&str, &str, &[u8]); 3] = [
        (
            "Shift_JIS SJIS shift_jis x-sjis",
            "windows-31j MS932 cp932",
            b"\x81\x60\x81\x7C\x81\x61\x81\x91\x81\x92\x81\xCA",
        ),
        ("EUC-JP EUC_JP ujis", "CP51932", b"\xA1\xC1\xA1\xDD\xA1\xC2\xA1\xF1\xA1\xF2\xA2\xCC"),
        ("ISO-2022-JP iso2022_jp", "CP50220 ms50221", b"\x1B$B!A!]!B!q!r\"L\x1B(B"),
    ];
    for (registered, windows, bytes) in cases {
        for (names, expected) in [
            (registered, "\u{301C}\u{2212}\u{2016}\u{A2}\u{A3}\u{AC}"),
            (windows, "\u{FF5E}\u{FF0D}\u{2225}\u{FFE0}\u{FFE1}\u{FFE2}"),
        ] {
            names.split(' ').for_each(|name| assert_eq!(text(declared(name, bytes)), expected, "{name}"));
        }
    }
    assert_eq!(text(declared("EUC-JP", b"\x8F\xA2\xB7")), "\u{FF5E}", "the tilde of JIS X 0212");
}

#[test]
fn what_is_not_read_is_named_and_is_no_fault_of_the_document() {
    let names = ["x-unheard-of", "replacement", "ISO-2022-KR", "x-user-defined", "IBM037", "UTF-7"];
    let others = [
        (b"\x4C\x6F\xA7\x94\x93".to_vec(), "EBCDIC"),
        (b"\0\0<\0".to_vec(), "UCS-4"),
        (b"PK\x03\x04".to_vec(), "ZIP"),
        (b"7z\xBC\xAF".to_vec(), "7z"),
        ([&b"a.xml"[..], &[0; 252], b"ustar\0"].concat(), "tar"),
    ];
    for (bytes, name) in names.map(|name| (declared(name, b""), name)).into_iter().chain(others) {
        let error = error(bytes);
        assert!(error.kind() == ErrorKind::Unsupported && error.message().contains(name), "{error}");
    }
}

/// Documents in many encodings, each with its text.
fn members() -> Vec<(Vec<u8>, &'static str)> {
    let with = |mut bytes: Vec<u8>, tail: &[u8]| {
        bytes.extend(tail);
        bytes
    };
    let wide = "<?xml version='1.0' encoding='UTF-16'?>\r\n<東>é</東>\r";
    vec![
        ("<é>é\u{85}</é>".into(), "é\u{85}"),
        ("\u{FEFF}<!DOCTYPE a><a>é</a>\r".into(), "é"),
        ("<?xml version='1.1'?><a>\u{85}&#1;</a>\u{2028}<!--c-->".into(), "\n\u{1}"),
        (format!("<a>ü<!--{}--></a><?p?>\n", "é".repeat(3000)).into(), "ü"),
        (with(declared("ISO-8859-1", b"\xE9\x85"), b"<!--\xE9-->\n"), "é\u{85}"),
        (declared("US-ASCII", b"a"), "a"),
        (with(declared("Shift_JIS", b"\x93\x8C"), b"\r\n"), "東"),
        (with(declared("ISO-2022-JP", b"\x1B$BEl\x1B(J"), b"\x1B(B"), "東"),
        (utf16("<a>𝄞</a>\n"), "𝄞"),
        (unmarked_utf16(wide, u16::to_le_bytes), "é"),
        (unmarked_utf16(wide, u16::to_be_bytes), "é"),
        (utf32("\u{FEFF}<a>𝄞</a> ", u32::to_le_bytes), "𝄞"),
        (utf32("<?xml version='1.0' encoding='UTF-32'?><a>é</a>", u32::to_be_bytes), "é"),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(300) })]

    #[test]
    fn each_document_of_a_sequence_reads_as_it_does_alone(
        members in prop::collection::vec(prop::sample::select(members()), 2..8),
        damage in (any::<prop::sample::Index>(), prop::sample::select(&b"<\0\xFF\r x"[..])),
        size in 2..70_usize,
    ) {
        let config = Config::default().with_sequence(true);
        let mut bytes: Vec<u8> = members.iter().flat_map(|(bytes, _)| bytes.clone()).collect();
        for size in [1, size, usize::MAX] {
            let mut source = XmlSource::with_config(Drip::new(&bytes, size), config.clone());
            let mut start = 0;
            for (member, expected) in &members {
                let mut alone = XmlSource::new(&member[..]);
                while alone.next()? != Event::StartElement {}
                while source.next()? != Event::StartElement {}
                prop_assert_eq!(source.location().offset, start + alone.location().offset);
                prop_assert_eq!(source.string_value()?, *expected);
                start += member.len() as u64;
            }
        }
        *damage.0.get_mut(&mut bytes) = damage.1;
        let expected = transcript(&bytes, usize::MAX, config.clone());
        for size in [1, size] {
            prop_assert_eq!(&transcript(&bytes, size, config.clone()), &expected);
        }
    }
}

#[test]
fn a_document_of_a_sequence_does_not_inherit_xml_11() {
    let last_line = |document: &str| {
        let sequence = format!("<?xml version='1.1'?>{document}{document}");
        transcript(sequence.as_bytes(), usize::MAX, Config::default().with_sequence(true)).pop().unwrap()
    };
    assert!(last_line("<a xmlns:p=''/>").contains("XML 1.0 cannot undeclare"));
    assert!(last_line("<a>&#1;</a>").contains("does not allow"));
}

#[test]
fn a_sequence_in_several_encodings_is_sorted_byte_for_byte_on_any_number_of_threads() {
    let schema = schema(
        r#"<xs:element name="f"><xs:complexType><xs:sequence>
             <xs:element name="é" type="xs:int" minOccurs="0" maxOccurs="unbounded"/>
           </xs:sequence></xs:complexType></xs:element>"#,
    );
    // The first document has an odd length, so the code units of the others are not aligned.
    let sequence = |records: &str| {
        let document = format!("\u{FEFF}<f>{records}\n</f>");
        let wide = [utf32(&document, u32::to_le_bytes), utf32(&document, u32::to_be_bytes)].concat();
        [b"<f/>\n", &wide[..], &unmarked_utf16(&document, u16::to_be_bytes), document.as_bytes()].concat()
    };
    let (good, bad) = ("\n <é>1</é>".repeat(20_000), "\n <é>𝄞</é>");
    for threads in [1, 3] {
        let (mut accepted, mut rejected) = (Vec::new(), Vec::new());
        let feed = Feed::new(&schema).config(Config::default().with_sequence(true));
        let feed = feed.threads(threads).block_size(20_000).accept(&mut accepted).reject(&mut rejected);
        feed.run(Cursor::new(sequence(&format!("{good}{bad}{good}"))), |_| ControlFlow::Continue(()))
            .unwrap();
        assert!(accepted == sequence(&good.repeat(2)) && rejected == sequence(bad));
    }
}

#[test]
fn ms_kanji_takes_what_either_java_or_python_writes() {
    assert_eq!(text(declared("ms_kanji", b"\x81\x60\x87\x40")), "\u{301C}①");
}

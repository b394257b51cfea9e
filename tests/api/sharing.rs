//! Feeds at the edges of what threads and outputs can take: limits, look-alikes and wrong declarations.

use std::io::{self, Cursor};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use xcheck_stream::{Config, Counter, Counters, Error, ErrorKind, Feed, Limit, Mode, ReadAt, Report, Schema};

use crate::support::schema;

const RECORD: &str = "<r a=\"1\"/>\n";

fn records() -> Schema {
    schema(
        r#"<xs:element name="f"><xs:complexType mixed="true"><xs:sequence>
             <xs:element name="r" maxOccurs="unbounded"><xs:complexType mixed="true">
               <xs:sequence><xs:element name="n" type="xs:int" minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
               <xs:attribute name="a" type="xs:int"/><xs:attribute name="to" type="xs:IDREF"/>
             </xs:complexType></xs:element>
           </xs:sequence><xs:anyAttribute processContents="skip"/></xs:complexType></xs:element>"#,
    )
}

#[derive(Debug, PartialEq)]
struct Sorted {
    reports: Vec<Report>,
    /// The accepted, rejected and copied bytes, or the error with its excerpt.
    outputs: Result<[Vec<u8>; 3], (ErrorKind, u64, Option<String>)>,
}

/// The result, which has to be the same on any number of threads.
fn sort(config: &Config, input: &[u8], block_size: usize) -> Sorted {
    let schema = records();
    let [alone, two, eight] = [1, 2, 8].map(|threads| {
        let (mut reports, [mut accepted, mut rejected, mut copied]) = (Vec::new(), [const { Vec::new() }; 3]);
        let feed = Feed::new(&schema).config(config.clone()).threads(threads).block_size(block_size);
        let feed = feed.accept(&mut accepted).reject(&mut rejected).copy(&mut copied);
        let result = feed.run(Cursor::new(input.to_vec()), |report| {
            reports.push(report);
            ControlFlow::Continue(())
        });
        let facts = |error: Error| {
            (error.kind(), error.location().unwrap().offset, error.excerpt().map(|(line, _)| line.to_owned()))
        };
        Sorted { reports, outputs: result.map(|()| [accepted, rejected, copied]).map_err(facts) }
    });
    assert!(two == alone && eight == alone, "the threads disagree");
    alone
}

#[test]
fn the_limit_on_a_record_is_exact_and_placed_at_its_start() {
    let config = Config::default().with_limit(Limit::ValueLength, 1000).with_limit(Limit::TagLength, 1000);
    let counters = Counters::default();
    let config = config.with_counters(&counters);
    let (head, tail) = (format!("<f>{}", RECORD.repeat(20_000)), RECORD.repeat(9000) + "</f>");
    let refusal = Err((ErrorKind::Limit(Limit::ValueLength), head.len() as u64, None));
    let with = |content: String| sort(&config, format!("{head}<r>{content}</r>{tail}").as_bytes(), 30_000);
    assert!(with("x".repeat(1000 - "<r></r>".len())).outputs.is_ok());
    for length in [1001 - "<r></r>".len(), 100_000, 3 << 20] {
        assert_eq!(with("x".repeat(length)).outputs, refusal);
        assert_eq!(with(format!("<!--{}-->", "x".repeat(length))).outputs, refusal);
    }
    // What is wrong past the limit is never told, however far the reads have gone.
    let spoilt = with(format!("<n>x</n>{}<n>y</n></wrong>", "<n>1</n>".repeat(200)));
    assert_eq!((spoilt.reports.len(), spoilt.outputs), (1, refusal));
    assert!(counters.get(Counter::AdoptedResults) > 0);
}

#[test]
fn only_what_waits_for_a_verdict_counts_against_the_limit() {
    let config = Config::default().with_limit(Limit::ValueLength, 1000);
    let (many, long) = (RECORD.repeat(9000), 2 << 20);
    for gap in [" ".repeat(long), "x".repeat(long), format!("<!--{}-->", "x".repeat(long))] {
        let document = format!("<f b='{}'>{many}{gap}{many}</f>", "x".repeat(long));
        assert!(sort(&config, document.as_bytes(), 30_000).outputs.unwrap()[0] == document.as_bytes());
    }
    let document = format!("<f>{many}</f>");
    let followed_by =
        |length| sort(&config, (document.clone() + &" ".repeat(length)).as_bytes(), 30_000).outputs;
    assert!(followed_by(1000).is_ok());
    assert_eq!(followed_by(1001), Err((ErrorKind::Limit(Limit::ValueLength), document.len() as u64, None)));
}

#[test]
fn excerpts_of_one_long_line_are_whole_wherever_blocks_end() {
    let record = |number| match number % 23 {
        0 => &b"<r a='x'/>"[..],
        1 if number > 19_900 => b"<r to='gone'>\x93\xFA\x96\x7B</r>",
        _ => b"<r>\x93\xFA</r>",
    };
    let body: Vec<u8> = (0..20_000).flat_map(record).copied().collect();
    let counters = Counters::default();
    let config = Config::default().with_excerpts(true).with_encoding("shift_jis").with_counters(&counters);
    for block_size in [4096, 5003] {
        let sorted = sort(&config, &[b"<f>", &body[..], b"</f>"].concat(), block_size);
        for report in &sorted.reports {
            if let Report::Violation(violation) = report {
                let (line, caret) = violation.excerpt().unwrap();
                assert!(line.ends_with('…') && line.chars().nth(caret) == Some('<'), "{line}");
            }
        }
    }
    assert!(counters.get(Counter::AdoptedResults) > 0);
    for length in (2 << 16) - 30..(2 << 16) - 20 {
        let broken = format!("<f>{}</wrong>{}", "<r/>".repeat(length / 4), "<r/>".repeat(99));
        assert!(sort(&config, broken.as_bytes(), 4096).outputs.unwrap_err().2.unwrap().ends_with('…'));
    }
}

/// Counts the bytes that are read.
struct Counted(Vec<u8>, Arc<AtomicUsize>);

impl ReadAt for Counted {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.read_at(buffer, offset).inspect(|&count| _ = self.1.fetch_add(count, Ordering::Relaxed))
    }
}

#[test]
fn workers_leave_alone_what_only_looks_like_records() {
    let (schema, real) = (records(), RECORD.repeat(20_000));
    for (open, filling, close) in [
        ("<!--", RECORD, "-->"),
        ("<![CDATA[", RECORD, "]]>"),
        ("<?p ", RECORD, "?>"),
        ("", "plain text\n", ""),
    ] {
        let document = format!("<f>{real}{open}{}{close}{RECORD}</f>", filling.repeat(2_000_000));
        let (length, read) = (document.len(), Arc::new(AtomicUsize::new(0)));
        let feed = Feed::new(&schema).threads(2).block_size(8192);
        let result = feed.run_at(Counted(document.into_bytes(), read.clone()), |report| {
            assert!(matches!(report, Report::EndOfDocument(totals) if totals.good_records == 20_001));
            ControlFlow::Continue(())
        });
        assert!(result.is_ok() && read.load(Ordering::Relaxed) < length + length / 20, "{open} {read:?}");
    }
}

#[test]
fn records_after_a_wide_tag_keep_their_namespaces() {
    let wide: String = (0..5000).map(|number| format!(" a{number}='1'")).collect();
    let many = "<p:r xmlns:p='inner' xmlns:q='own' q:a='1'/>".repeat(3000) + &"<p:r p:a='1'/>".repeat(3000);
    let counters = Counters::default();
    let config = Config::default().with_mode(Mode::Skip).with_counters(&counters);
    let with =
        |last| sort(&config, format!("<p:f xmlns:p='outer'{wide}>{many}{last}{many}</p:f>").as_bytes(), 9000);
    assert!(with("").outputs.is_ok() && counters.get(Counter::AdoptedResults) > 0);
    assert!(matches!(with("<p:r q:a='1'/>").outputs, Err((ErrorKind::NotWellFormed, ..))));
}

#[test]
fn sorted_outputs_declare_the_encoding_that_overrules_the_document() {
    let latin = |head: &[u8]| [head, b"<f><r>\xE9\x80</r><r a='x'>\xE9</r></f>"].concat();
    let wide =
        |head: &str| format!("{head}<f><r>é</r></f>").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let declared = br#"<?xml version="1.0" encoding="ISO-8859-1"?>"#;
    for (encoding, input, start) in [
        ("latin1", latin(b"<?xml version='1.0' encoding='UTF-8'?>"), &declared[..]),
        ("latin-1", latin(b"\xEF\xBB\xBF<?xml version='1.0'?>"), declared),
        ("latin1", latin(b"").repeat(2), declared),
        ("latin1", latin(b"<?xml version='1.0' encoding='l1'?>"), b"<?xml version='1.0' encoding='l1'?>"),
        (
            "cp1252",
            latin(b"<?xml version='1.1' encoding='unheard-of' standalone='yes'?>"),
            br#"<?xml version="1.1" encoding="windows-1252" standalone="yes"?>"#,
        ),
        ("utf-8", b"<f><r/></f>".to_vec(), b"<f>"),
        ("utf-16", wide("<?xml version='1.0' encoding='UTF-8'?>"), b"\xFF\xFE<\0?\0"),
        ("utf-16le", wide(""), b"\xFF\xFE<\0?\0"),
    ] {
        let config = Config::default().with_sequence(true).with_mode(Mode::Skip);
        let [accepted, rejected, copied] =
            sort(&config.clone().with_encoding(encoding), &input, 4096).outputs.unwrap();
        assert_eq!(copied, input);
        for output in [accepted, rejected] {
            assert!(output.starts_with(start), "{}", output.escape_ascii());
            assert!(sort(&config, &output, 4096).outputs.is_ok(), "{}", output.escape_ascii());
        }
    }
}

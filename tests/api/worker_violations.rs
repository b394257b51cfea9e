//! Workers word violations and records pass without events, with the plain path's reports and outputs.

use std::io::Cursor;
use std::ops::ControlFlow;

use xcheck_stream::{Config, Counter, Counters, Feed, Limit, Report, Schema};

use crate::support::schema;

fn shop(key: &str) -> Schema {
    schema(&format!(
        r#"<xs:element name="shop"><xs:complexType><xs:sequence>
             <xs:element name="day" maxOccurs="unbounded"><xs:complexType><xs:choice maxOccurs="unbounded">
               <xs:element name="note" type="xs:int"/>
               <xs:element name="order"><xs:complexType>
                 <xs:sequence><xs:element name="n" type="xs:int" maxOccurs="unbounded"/></xs:sequence>
                 <xs:attribute name="id" type="xs:int"/>
               </xs:complexType><xs:unique name="u"><xs:selector xpath="n"/><xs:field xpath="."/></xs:unique></xs:element>
             </xs:choice></xs:complexType></xs:element>
           </xs:sequence></xs:complexType>{key}</xs:element>"#
    ))
}

fn document(random: &mut fastrand::Rng) -> String {
    let (gap, day_length) =
        (*random.choice(&["", "\n ", "\r\n"]).unwrap(), *random.choice(&[6, 400, 9000]).unwrap());
    // Workers back off where much is left to the pass, so in most documents little is.
    let hard_kinds = if random.u8(..4) == 0 { 1 } else { 20 };
    let mut document = String::from("<shop><day><note>1</note>");
    for id in 0..2500 {
        document += gap;
        let kinds = if random.u8(..hard_kinds) == 0 { 0..400 } else { 20..400 };
        document += &match random.u16(kinds) {
            0 => "<stray/>".to_owned(),
            1 => "text".to_owned(),
            2 => "<order id='7'><n>1</n></order>".to_owned(),
            3 => format!("<order id='{id}'>{}</order>", "<n>x</n>".repeat(70)),
            4..8 => format!("<order id='{id}'><n>1</n>\n<n>1</n></order>"),
            8..12 => format!("<order id='{id}'><n>1</n>\ntext</order>"),
            12..20 => "<!-- <order><n>1</n></order><order><n>x</n></order> -->".to_owned(),
            20..30 => "<note>é</note>".to_owned(),
            30..50 => "<note>1</note>".to_owned(),
            50..60 => "<order id='x'><n>1</n></order>".to_owned(),
            60..70 => format!("<order id='{id}'/>"),
            70..80 => format!("<order id='{id}'><m/><n>1</n></order>"),
            80..120 => format!("<order id='{id}'><n>1</n>{gap}<n>x</n></order>"),
            _ => format!("<order id='{id}'><n>1</n><n>2</n></order>"),
        };
        if random.u16(..day_length) == 0 {
            document += "</day><day><note>1</note>";
        }
    }
    document + "</day></shop>"
}

#[test]
fn reports_and_outputs_are_those_of_the_plain_path() {
    let key = r#"<xs:key name="k"><xs:selector xpath="day/order"/><xs:field xpath="@id"/></xs:key>"#;
    let (schemas, mut random, counters) =
        ([shop(""), shop(key)], fastrand::Rng::with_seed(4), Counters::default());
    for round in 0..60 {
        let (schema, document) = (&schemas[round % 2], document(&mut random));
        let (record, outputs) =
            (random.choice([None, Some("order"), Some("day/note")]).unwrap(), random.u8(..3));
        let most_reports = if random.u8(..4) == 0 { random.usize(100..400) } else { usize::MAX };
        let memory = random.choice([1 << 20, 1 << 28]).unwrap();
        let config = Config::default().with_excerpts(random.bool()).with_limit(Limit::Memory, memory);
        let config = random
            .choice([None, None, Some(0), Some(30)])
            .unwrap()
            .into_iter()
            .fold(config, Config::with_messages_per_rule);
        let run = |config: Config, threads| {
            let (mut reports, [mut accepted, mut rejected, mut copied]) =
                (Vec::new(), [const { Vec::new() }; 3]);
            let feed = Feed::new(schema).config(config).threads(threads).block_size(3000);
            let feed = record.into_iter().fold(feed, Feed::record);
            let feed = match outputs {
                0 => feed,
                1 => feed.copy(&mut copied),
                _ => feed.accept(&mut accepted).reject(&mut rejected),
            };
            let take = |report: Report| {
                reports.push(report);
                if reports.len() < most_reports { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            feed.run_at(document.clone().into_bytes(), take).unwrap();
            // How much of the envelope is out when a job breaks off depends on the reads.
            let is_whole = reports.len() < most_reports;
            (reports, is_whole.then_some([accepted, rejected, copied]))
        };
        let plain = run(config.clone().with_fast_lane(false), 1);
        for threads in [1, 2, 5] {
            let quick = run(config.clone().with_counters(&counters), threads);
            plain.0.iter().zip(&quick.0).for_each(|(plain, quick)| assert_eq!(plain, quick, "round {round}"));
            assert!(plain == quick, "round {round}, {threads} threads");
        }
    }
    let adopted = counters.get(Counter::AdoptedViolations);
    assert!(adopted > 1000, "{adopted}");
}

#[test]
fn sorted_records_pass_without_events() {
    let document = format!(
        "<shop><day>{}</day></shop>",
        "\n<order><n>1</n></order><note>1</note><note>2</note>".repeat(1000)
    );
    let (schema, counters, mut accepted) = (shop(""), Counters::default(), Vec::new());
    let feed = Feed::new(&schema)
        .config(Config::default().with_counters(&counters))
        .record("note")
        .accept(&mut accepted);
    let result = feed.run(Cursor::new(document.clone()), |report| {
        assert!(matches!(report, Report::EndOfDocument(totals) if totals.good_records == 2000));
        ControlFlow::Continue(())
    });
    assert!(result.is_ok() && accepted == document.as_bytes());
    assert!(counters.get(Counter::BytesWithoutEvents) > 1900 * "<note>1</note>".len() as u64);
}

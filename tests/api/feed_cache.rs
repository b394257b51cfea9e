//! A `FeedCache` carries what was learnt from one document to the next, and nothing else.

use std::ops::ControlFlow;

use xcheck_stream::{Config, Counter, Counters, Feed, FeedCache, Limit, Mode, Report, Schema};

use crate::support::schema;

fn list(value: &str) -> Schema {
    schema(&format!(
        r#"<xs:element name="f"><xs:complexType><xs:sequence>
             <xs:element name="r" maxOccurs="3"><xs:complexType>
               <xs:sequence><xs:element name="n" type="{value}"/><xs:element name="q" type="xs:QName" minOccurs="0"/></xs:sequence>
               <xs:attribute name="id" type="xs:ID"/><xs:attribute name="to" type="xs:IDREF"/>
             </xs:complexType></xs:element>
           </xs:sequence></xs:complexType></xs:element>"#
    ))
}

/// The reports and the ending. With `stops`, the job is broken off at the first report.
fn check(feed: Feed<'_>, document: &str, stops: bool) -> (Vec<Report>, String) {
    let mut reports = Vec::new();
    let result = feed.check(document.as_bytes(), |report| {
        reports.push(report);
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    (reports, format!("{:?}", result.map_err(|error| error.to_string())))
}

const DOCUMENTS: &[&str] = &[
    "<f><r id='a'><n>1</n></r><r to='a'><n>2</n></r><r><n>3</n></r></f>",
    "<f><r to='a'><n>1</n></r></f>",
    "<f><r id='a'><n>x</n></r><r id='a'><n>2</n></r><r><n>3</n></r><r><n>4</n></r></f>",
    "<f xmlns:p='u'><r><n>1</n><q>p:a</q></r><r><n>1</n><q>p:a</q></r></f>",
    "<f xmlns:p='u'><r><n>x</n><q>p:a</q></r><r xmlns:p='v'><n>1",
    "<f><r><n>1</n><q>p:a</q></r><p:r/></f>",
    "<f><r><n>",
    "<f><r><n></n></r><r><n/></r></f>",
    "<f xmlns='other'><r><n>1</n></r></f>",
    "<?xml version='1.1'?><f><r xmlns:p=''><n>1</n></r><r xmlns:p=''><n>1\u{85}</n></r></f>",
    "<f><r xmlns:p=''><n>1</n></r></f>",
    "<f><r><n>1\u{85}</n></r></f>",
    "<!DOCTYPE f [<!ATTLIST r other CDATA '1'>]><f><r><n>1</n></r><r><n>1</n></r></f>",
    "<!DOCTYPE f [<!ENTITY e '1'>]><f><r><n>&e;</n></r><r><n>&e;</n></r></f>",
    "<f><r><n>&e;</n></r></f>",
    "<?xml version='1.0' encoding='ISO-8859-1'?><f><r><n>é</n></r></f>",
    "",
];

#[test]
fn warm_equals_cold_in_any_order_of_documents_schemas_and_settings() {
    let schemas = [list("xs:int"), list("xs:boolean")];
    let plain = Config::default().with_excerpts(true);
    let configs = [
        plain.clone(),
        plain.clone().with_mode(Mode::Skip),
        plain.clone().with_limit(Limit::Depth, 2),
        plain.clone().with_limit(Limit::NameLength, 1),
        plain.with_sequence(true),
    ];
    let (mut random, mut cache) = (fastrand::Rng::with_seed(13), FeedCache::default());
    for _ in 0..200 {
        let (schema, config) = (random.choice(&schemas).unwrap(), random.choice(&configs).unwrap());
        for _ in 0..20 {
            let count = if random.u8(..8) == 0 { 2 } else { 1 };
            let document: String = (0..count).map(|_| *random.choice(DOCUMENTS).unwrap()).collect();
            let (feed, stops) = (|| Feed::new(schema).config(config.clone()), random.u8(..4) == 0);
            assert_eq!(
                check(feed().cache(&mut cache), &document, stops),
                check(feed(), &document, stops),
                "{document}"
            );
        }
    }
}

#[test]
fn later_documents_replay_the_steps_of_the_first() {
    let (schema, document) = (list("xs:int"), format!("<f><r><n>1</n></r></f>{}", " ".repeat(40)));
    let replayed = |is_kept: bool| {
        let (counters, mut cache) = (Counters::default(), FeedCache::default());
        for number in 0..10 {
            let config = Config::default().with_counters(&counters).with_base_uri(format!("{number}.xml"));
            let feed = Feed::new(&schema).config(config);
            let (_, ending) = check(if is_kept { feed.cache(&mut cache) } else { feed }, &document, false);
            assert_eq!(ending, "Ok(Valid)");
        }
        drop(cache);
        counters.get(Counter::BytesWithoutEvents)
    };
    assert_eq!((replayed(false), replayed(true)), (0, 9 * "<r><n>1</n></r>".len() as u64));
}

#[test]
fn a_type_that_the_base_uri_chose_is_chosen_again() {
    let schema = schema(
        r#"<xs:element name="f"><xs:complexType><xs:sequence><xs:element name="n" maxOccurs="9">
             <xs:alternative test="ends-with(string(base-uri(.)), 'int.xml')" type="xs:int"/><xs:alternative type="xs:string"/>
           </xs:element></xs:sequence></xs:complexType></xs:element>"#,
    );
    let mut cache = FeedCache::default();
    let endings = ["text.xml", "int.xml"].map(|uri| {
        let feed = Feed::new(&schema).config(Config::default().with_base_uri(uri)).cache(&mut cache);
        check(feed, "<f><n>x</n><n>x</n><n>x</n></f>", false).0.len()
    });
    assert_eq!(endings, [1, 4]);
}

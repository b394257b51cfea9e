//! Feeds with a violation in every record: what is kept from one violation to the next, and the
//! messages that are left out, change nothing else.

use std::collections::HashSet;

use xcheck_stream::{Config, Counter, Counters, Schema, Summary, Violation};

use crate::support::{Folder, schema, xsd};

const FIELDS: [&str; 6] = ["alpha", "bravo", "charlie", "delta", "echo", "foxtrot"];

/// Records of the same fields under several content models, each rule on a line of its own.
fn declarations() -> String {
    let fields = |bounds: [&str; 6]| -> String {
        let field = |(name, bounds)| format!("\n<xs:element name='{name}' type='Code' {bounds}/>");
        FIELDS.into_iter().zip(bounds).map(field).collect()
    };
    let (optional, counted) = ("minOccurs='0'", "minOccurs='2' maxOccurs='3'");
    let attributes: String = FIELDS.map(|name| format!("\n<xs:attribute name='{name}s'/>")).concat();
    let record = |name: &str, content: String| {
        format!(
            "\n<xs:element name='{name}'><xs:complexType>{content}{attributes}</xs:complexType></xs:element>"
        )
    };
    let records = [
        record(
            "ordered",
            format!("<xs:sequence>{}</xs:sequence>", fields(["", optional, counted, "", optional, ""])),
        ),
        record(
            "rounds",
            format!(
                "<xs:sequence {counted}>{}</xs:sequence>",
                fields([optional, counted, optional, optional, optional, optional])
            ),
        ),
        record("choice", format!("<xs:choice {counted}>{}</xs:choice>", fields([""; 6]))),
        record(
            "unordered",
            format!("<xs:all>{}</xs:all>", fields(["", optional, optional, "", optional, ""])),
        ),
        record("open", "<xs:sequence><xs:any maxOccurs='unbounded'/></xs:sequence>".to_owned()),
    ];
    format!(
        "<xs:element name='feed'><xs:complexType><xs:choice maxOccurs='unbounded'>{}</xs:choice></xs:complexType></xs:element>
         <xs:element name='alpha' type='Abstract'/><xs:element name='bravo' type='Code'/>
         <xs:complexType name='Abstract' abstract='true'/>
         <xs:simpleType name='Code'><xs:restriction base='xs:token'>
           <xs:enumeration value='north'/><xs:enumeration value='south'/>
         </xs:restriction></xs:simpleType>",
        records.concat()
    )
}

fn feed(records: usize) -> String {
    let mut random = fastrand::Rng::with_seed(7);
    let mut feed =
        "<feed xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xmlns:o='urn:other'>".to_owned();
    for _ in 0..records {
        let mut pick = |items: &[&'static str]| items[random.usize(..items.len())];
        let record = pick(&["ordered", "rounds", "choice", "unordered", "open"]);
        let attributes = pick(&["", " alpha=''", " alphas='' alpha=''", " zulu=''", " o:echos=''"]);
        feed += &format!("\n<{record}{attributes}>");
        for _ in 0..pick(&["", "1", "123", "12345"]).len() {
            let (right, wrong) = (pick(&FIELDS), pick(&["alphas", "charly", "Delta", "o:echo", "zulu"]));
            let name = pick(&[right, right, wrong]);
            let (typed, value) = (pick(&["", "", "", " xsi:type='Coda'"]), pick(&["north", "south", "nort"]));
            feed += &format!("<{name}{typed}>{value}</{name}>");
        }
        feed += &format!("</{record}>");
    }
    feed + "</feed>"
}

fn found(schema: &Schema, document: &str, config: Config) -> Vec<Violation> {
    schema.validate_with(document.as_bytes(), &config).collect::<Result<_, _>>().unwrap()
}

#[test]
fn cached_diagnoses_are_those_of_the_plain_path() {
    let (schema, feed) = (schema(&declarations()), feed(1_500));
    let (plain, quick) = (Counters::default(), Counters::default());
    let expected = found(&schema, &feed, Config::default().with_fast_lane(false).with_counters(&plain));
    let cached = found(&schema, &feed, Config::default().with_counters(&quick));
    assert_eq!(cached.len(), expected.len());
    cached.iter().zip(&expected).for_each(|(cached, expected)| assert_eq!(cached, expected));
    assert!(expected.iter().map(Violation::message).collect::<HashSet<_>>().len() > 100);
    assert_eq!(plain.get(Counter::CachedDiagnoses), 0);
    assert!(quick.get(Counter::CachedDiagnoses) > 1_500);
}

#[test]
fn suggestions_outlast_more_wrong_names_than_the_cache_holds() {
    let schema = schema(
        "<xs:element name='a'><xs:complexType><xs:sequence><xs:element name='quantity' minOccurs='0'/></xs:sequence></xs:complexType></xs:element>",
    );
    let children: String = (0..3_000).map(|number| format!("<n{number:0300}/>")).collect();
    let found = found(&schema, &format!("<a>{children}<quantiy/></a>"), Config::default());
    assert_eq!(found.len(), 3_001);
    assert_eq!(found[3_000].message(), "quantiy is not allowed in a; did you mean quantity?");
}

#[test]
fn a_limit_on_messages_changes_nothing_else_and_spares_a_summary() {
    let (schema, feed) = (schema(&declarations()), feed(500));
    let all = found(&schema, &feed, Config::default());
    let few = found(&schema, &feed, Config::default().with_messages_per_rule(3));
    let facts = |list: &[Violation]| -> Vec<_> {
        list.iter()
            .map(|one| (one.code().to_owned(), one.location(), one.path().to_owned(), one.rule().cloned()))
            .collect()
    };
    assert_eq!(facts(&found(&schema, &feed, Config::default().with_messages_per_rule(0))), facts(&all));
    assert_eq!(facts(&few), facts(&all));
    assert!(few.iter().filter(|one| one.message().is_empty()).count() > all.len() / 2);
    let examples = |list: Vec<Violation>| -> Vec<_> {
        Summary::from_iter(list).groups().iter().flat_map(|group| group.examples().to_vec()).collect()
    };
    assert_eq!(examples(few), examples(all));
}

#[test]
fn a_later_document_of_a_sequence_has_its_examples_worded() {
    let folder = Folder::new();
    folder.write("feed.xsd", xsd(&declarations()));
    let sequence = feed(1) + &feed(50);
    let run = folder.pipe(&["-s", "feed.xsd", "--summary", "--sequence", "--format", "json"], sequence);
    let groups = run.json().into_iter().filter(|report| report["kind"] == "error");
    let examples = groups.flat_map(|group| group["examples"].as_array().unwrap().clone());
    let later: Vec<_> = examples.filter(|example| example["document"] == 2).collect();
    assert!(later.len() > 5 && later.iter().all(|example| example["message"] != ""));
}

#[test]
fn a_list_of_attributes_follows_the_prefixes_in_scope() {
    let schema = Schema::from_text(
        "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:t'>
           <element name='a'><complexType><sequence><any minOccurs='0'/></sequence>
             <attribute name='size' form='qualified'/>
           </complexType></element>
         </schema>",
    )
    .unwrap();
    let found = found(
        &schema,
        "<p:a xmlns:p='urn:t' zulu=''><q:a xmlns:q='urn:t' zulu=''/></p:a>",
        Config::default(),
    );
    let lists: Vec<_> = found.iter().filter_map(|one| one.message().split("it may have ").nth(1)).collect();
    assert_eq!(lists, ["p:size", "q:size"]);
}

#[test]
fn a_value_that_is_always_wrong_is_always_reported() {
    let schema = schema(
        "<xs:element name='a'><xs:complexType><xs:sequence><xs:element name='n' type='xs:int' maxOccurs='unbounded'/></xs:sequence></xs:complexType></xs:element>",
    );
    for wrong in ["<n>x</n>", "<n></n>", "<n/>"] {
        let document = format!("<a>{}<n>1</n>{}</a>", wrong.repeat(50), wrong.repeat(50));
        assert_eq!(found(&schema, &document, Config::default()).len(), 100, "{wrong}");
    }
}

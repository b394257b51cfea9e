//! Checkers for feeds that have no schema: unique children, and unlisted parts that pass.

use xcheck_stream::checker::{Builder, Checker, int, text, xcheck};
use xcheck_stream::{Config, Counter, Limit};

use crate::support::{codes, violations_on_every_path};

fn items(item: Builder) -> Checker {
    xcheck("items").child(item.occurs(0..)).build().unwrap()
}

/// The file is what `to_definition` wrote in release 81eaf69.
#[test]
fn a_definition_that_a_release_wrote_opens_whole_and_keeps_its_meaning() {
    let written = include_str!("released.xcheck.xml").trim_end();
    let checker: Checker = written.parse().unwrap();
    assert_eq!(checker.to_definition().to_xml().unwrap(), written);
    let rebuilt = Builder::from(checker.clone()).build().unwrap();
    for schema in [checker.schema(), rebuilt.schema()] {
        assert_eq!(codes(schema, "<r><e k='1'><t>a</t></e><idle>1</idle><idle>1</idle></r>"), [""; 0]);
        assert_eq!(codes(schema, "<r><e k='1'/><e k='1'/></r>"), ["XMLAttributeError"]);
        assert_eq!(codes(schema, "<r><e k='1'><other/></e></r>"), ["UnexpectedChildError"]);
        assert_eq!(codes(schema, "<r other='1'/>"), ["UnknownXMLAttributeError"]);
        assert!(schema.warnings()[0].message().ends_with("set unique_value to true"));
    }
}

#[test]
fn the_builder_and_a_definition_say_the_same() {
    let item = xcheck("item").allow_other_children().allow_other_attributes().child(int("sku").unique());
    let loaded: Checker = "<xcheck name='items'>
          <xcheck name='item' min_occurs='0' max_occurs='INF' allow_other_children='y' allow_other_attributes='1'>
            <int name='sku' unique_value='true' allow_other_children='no'/>
        </xcheck></xcheck>"
        .parse()
        .unwrap();
    assert_eq!(items(item), loaded);
    assert_eq!(loaded.to_definition().to_xml().unwrap().parse::<Checker>().unwrap(), loaded);
}

#[test]
fn a_unique_child_is_compared_by_its_normalised_value_across_all_records() {
    let item = xcheck("item").child(int("sku").unique().error("Twice")).child(text("name").unique());
    let checker = items(item);
    let record = |number: usize| match number {
        700 => "<item><sku> 0.7e1 </sku><name>700</name></item>".to_owned(),
        900 => "<item><sku>900</sku><name>\n&#49;1 </name></item>".to_owned(),
        _ if number.is_multiple_of(10) => format!("<item><sku>{number}</sku><name/></item>"),
        _ => format!("<item><sku>{number}</sku><name>{number}</name></item>"),
    };
    let document = format!("<items>{}</items>", (1..=1000).map(record).collect::<String>());
    for config in [Config::default(), Config::default().with_limit(Limit::Memory, 4096)] {
        let (found, _) = violations_on_every_path(checker.schema(), &config, &document);
        let mut found: Vec<_> = found.iter().map(|violation| (violation.path(), violation.code())).collect();
        found.sort_unstable();
        assert_eq!(found, [("/items/item[700]/sku", "Twice"), ("/items/item[900]/name", "XCheckError")]);
    }
}

#[test]
fn a_unique_value_counts_before_children_and_a_blank_one_does_not() {
    let listed = text("k").unique().child(text("z").optional());
    for key in [listed, text("k").unique().allow_other_children()] {
        let checker = items(xcheck("item").child(key));
        let record = |number: usize| match number {
            300 => "<item><k>7<z>a</z></k></item>".to_owned(),
            400 => "<item><k>8</k></item>".to_owned(),
            _ if number.is_multiple_of(10) => "<item><k> <z>a</z></k></item>".to_owned(),
            _ if number.is_multiple_of(11) => "<item><k> </k></item>".to_owned(),
            _ => format!("<item><k>{number}<z>a</z></k></item>"),
        };
        let document = format!("<items>{}</items>", (1..=500).map(record).collect::<String>());
        let (found, _) = violations_on_every_path(checker.schema(), &Config::default(), &document);
        let paths: Vec<_> = found.iter().map(|violation| violation.path()).collect();
        assert_eq!(paths, ["/items/item[300]/k", "/items/item[400]/k"]);
    }
}

#[test]
fn unlisted_parts_pass_and_listed_ones_are_checked_all_the_same() {
    let item = xcheck("item").attribute(int("n").optional()).child(int("a")).child(int("b").occurs(0..=2));
    let item = item.child(int("never").occurs(0..=0));
    let (open, unordered) =
        (item.clone().allow_other_children(), item.clone().allow_other_children().unordered());
    let cases: [(&Builder, &str, &[&str]); 13] = [
        (&open, "<item><x/><a>1</a><x><a>x</a></x><b>1</b><p:y xmlns:p='u' z=''/><b>2</b><x/></item>", &[]),
        (&open, "<item><x/><a>x</a></item>", &["ValueError"]),
        (&open, "<item><x/></item>", &["MissingChildError"]),
        (&open, "<item><a>1</a><x/><a>1</a></item>", &["UnexpectedChildError"]),
        (&open, "<item><a>1</a><b>1</b><x/><b>1</b><x/><b>1</b></item>", &["UnexpectedChildError"]),
        (&open, "<item><a>1</a><never>1</never></item>", &["UnexpectedChildError"]),
        (&open, "<item x='1'><a>1</a></item>", &["UnknownXMLAttributeError"]),
        (&open, "<item><a>1<x/></a></item>", &["UnexpectedChildError"]),
        (&unordered, "<item><b>1</b><x/><a>1</a><x/></item>", &[]),
        (&unordered, "<item><x/><a>1</a><a>1</a></item>", &["UnexpectedChildError"]),
        (
            &item.clone().allow_other_attributes(),
            "<item x='1' xml:lang='en' n='x'><a>1</a></item>",
            &["ValueError"],
        ),
        (&item.allow_other_attributes(), "<item><a>1</a><x/></item>", &["UnexpectedChildError"]),
        (&int("item").allow_other_children().into(), "<item>x<y/></item>", &["ValueError"]),
    ];
    let (open_line, _, _) = cases[0];
    for (item, record, expected) in cases {
        let warm = if std::ptr::eq(item, open_line) { cases[0].1.repeat(100) } else { String::new() };
        let document = format!("<items>{warm}{record}{warm}</items>");
        let (found, _) =
            violations_on_every_path(items(item.clone()).schema(), &Config::default(), &document);
        assert_eq!(found.iter().map(|violation| violation.code()).collect::<Vec<_>>(), expected, "{record}");
    }
}

#[test]
fn the_matcher_takes_unlisted_parts() {
    let item = xcheck("item").child(int("a")).allow_other_children().allow_other_attributes();
    let document =
        format!("<items>{}</items>", "<item x='1'><x>t</x><a>1</a><y><z/></y></item>".repeat(2000));
    for item in [item.clone(), item.unordered()] {
        let (found, counters) = violations_on_every_path(items(item).schema(), &Config::default(), &document);
        assert_eq!(found, []);
        assert!(counters.get(Counter::BytesWithoutEvents) > document.len() as u64 * 3 / 4);
    }
}

#[test]
fn the_helpers_keep_unlisted_parts_and_make_unique_children() {
    let item = xcheck("item").child(int("sku").unique()).allow_other_children().allow_other_attributes();
    let checker = item.clone().build().unwrap();
    let text = r#"<item x="1"><sku>7</sku><note>a</note></item>"#;
    let dict = checker.element_to_dict(&text.parse().unwrap()).unwrap();
    assert_eq!(dict.keys().collect::<Vec<_>>(), ["item.*", "item.@*", "sku"]);
    assert_eq!(checker.element_from_dict(&dict).unwrap().to_xml().unwrap(), text);
    let many = xcheck("items").child(item.occurs(20..)).build().unwrap();
    assert_eq!(many.dummy_element().unwrap().elements().count(), 20);
}

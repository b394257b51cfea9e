//! External and parameter entities: how they are read, where their faults are placed, and their limits.

use xcheck_stream::{Config, Error, ErrorKind, Event, Limit, PullProvider, XmlSource};

use super::{check, codes, offering};

fn text_of(document: &str, config: &Config) -> Result<String, Error> {
    let mut source = XmlSource::with_config(document.as_bytes(), config.clone());
    while source.next()? != Event::StartElement {}
    source.string_value()
}

#[test]
fn each_entity_has_its_own_encoding_and_base() {
    let utf16: Vec<u8> = "\u{FEFF}<b>ü\r\n</b>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let config = offering(&[
        ("dtd/a.dtd", &b"<!ENTITY % module SYSTEM 'parts/module.ent'>%module;"[..]),
        (
            "dtd/parts/module.ent",
            b"<?xml encoding='ISO-8859-1'?><!ENTITY e '\xE9'><!ENTITY far SYSTEM 'far.xml'>",
        ),
        ("dtd/parts/far.xml", &utf16),
    ]);
    assert_eq!(text_of("<!DOCTYPE a SYSTEM 'dtd/a.dtd'><a>&e;&far;&e;</a>", &config).unwrap(), "éü\né");
}

#[test]
fn an_internal_subset_comes_first_and_steers_conditional_sections() {
    let dtd = "<!ENTITY % draft 'IGNORE'><![ %draft; [<!ENTITY state 'draft'><![IGNORE[ <![ ]]> ]]>]]>\
               <!ENTITY state 'final'><!ENTITY % name 'built'><!ENTITY %name; '%name;!'><!ENTITY who 'all'>";
    let config = offering(&[("a.dtd", dtd)]);
    for (subset, text) in [
        ("", "final built! all"),
        ("<!ENTITY who 'me'>", "final built! me"),
        ("<!ENTITY % draft 'INCLUDE'>", "draft built! all"),
        ("", "final built! all"),
    ] {
        let document = format!("<!DOCTYPE a SYSTEM 'a.dtd' [{subset}]><a>&state; &built; &who;</a>");
        assert_eq!(text_of(&document, &config).unwrap(), text);
    }
}

#[test]
fn a_default_takes_the_entities_of_each_internal_subset() {
    let config = offering(&[("a.dtd", "<!ELEMENT a EMPTY><!ENTITY v '1'><!ATTLIST a v CDATA #FIXED '&v;'>")]);
    assert!(codes("<!DOCTYPE a SYSTEM 'a.dtd'><a v='1'/>", &config).is_empty());
    assert!(codes("<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY v '2'>]><a v='2'/>", &config).is_empty());
}

#[test]
fn a_fault_in_an_entity_is_placed_in_its_file() {
    let dtd =
        "<!ELEMENT a (b*)><!ELEMENT b EMPTY><!ATTLIST b to IDREF #IMPLIED><!ENTITY part SYSTEM 'part.xml'>";
    let document = "<!DOCTYPE a SYSTEM 'a.dtd'>\n<a>&part;<c/></a>";
    let found =
        check(document, &offering(&[("a.dtd", dtd), ("part.xml", "\n\n <b x=''/>\n<b to='z'/>")])).unwrap();
    let places: Vec<_> = found.iter().map(|found| (found.file(), found.location().to_string())).collect();
    let expected = [(Some("part.xml"), "3:2"), (None, "2:10"), (Some("part.xml"), "4:1")];
    assert_eq!(places, expected.map(|(file, place)| (file, place.to_owned())));
    assert_eq!(found[0].location().offset, document.find('&').unwrap() as u64);

    for (dtd, part, place) in [
        (dtd, "\n<b>", "part.xml:2:4: <b> is not closed"),
        (dtd, "\n\u{1}", "part.xml:2:1: the control character"),
        (dtd, "<?xml version='1.0'?>", "part.xml:1:1: the declaration of an external"),
        (dtd, "<?xml version='1.1' encoding='UTF-8'?>", "part.xml:1:1: an XML 1.0 document"),
        (dtd, "\n&part;", "part.xml:2:1: the entity &part; refers to itself"),
        ("\n<!ELEMENT a (b|c,d)>", "", "a.dtd:2:17: expected a separator"),
        ("<!ENTITY % half '<!ELEMENT a'>\n%half; ANY>", "", "a.dtd:2:1: the DTD breaks off"),
        ("<!ENTITY % p '&#37;p;'>\n%p;", "", "a.dtd:2:1: the entity %p; refers to itself"),
        ("<![INCLUDE[\n", "", "a.dtd:2:1: the DTD breaks off where ]]>"),
    ] {
        let error = check(document, &offering(&[("a.dtd", dtd), ("part.xml", part)])).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotWellFormed);
        assert!(error.to_string().starts_with(place), "{error}");
    }
}

#[test]
fn an_undeclared_entity_is_invalid_where_a_part_of_the_dtd_is_external() {
    let config = offering(&[("a.dtd", "<!ELEMENT a ANY><!ATTLIST a b CDATA #IMPLIED>")]);
    let document = "<!DOCTYPE a SYSTEM 'a.dtd'><a b='&x;'>&y;</a>";
    assert_eq!(codes(document, &config), ["vc-entity-declared"; 2]);
    assert_eq!(text_of(document, &config).unwrap(), "");
    let internal = check("<!DOCTYPE a [<!ELEMENT a ANY>]><a>&y;</a>", &config);
    assert_eq!(internal.unwrap_err().kind(), ErrorKind::NotWellFormed);
}

#[test]
fn an_entity_is_opened_only_when_it_is_referred_to() {
    let subset = "<!ELEMENT a ANY><!ENTITY gone SYSTEM 'gone.xml'><!ENTITY % gone SYSTEM 'gone.ent'>";
    let config = offering::<&str>(&[]);
    assert!(codes(&format!("<!DOCTYPE a [{subset}]><a/>"), &config).is_empty());
    let error = check(&format!("<!DOCTYPE a [{subset}]><a>&gone;</a>"), &config).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnreadEntity);
}

#[test]
fn an_external_entity_is_input_once_and_expansion_from_then_on() {
    let part = "<a>&long;</a>".repeat(10_000);
    let config = offering(&[("part.xml", part)]).with_limit(Limit::EntityExpansion, 4096);
    let subset = "<!ELEMENT a ANY><!ENTITY part SYSTEM 'part.xml'><!ENTITY long '<a>some twenty bytes</a>'>";
    assert!(codes(&format!("<!DOCTYPE a [{subset}]><a>&part;</a>"), &config).is_empty());
    let error =
        check(&format!("<!DOCTYPE a [{subset}]><a>{}</a>", "&part;".repeat(20)), &config).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::EntityExpansion));
}

#[test]
fn short_entities_and_defaults_in_the_documents_own_text_are_not_counted() {
    let config = Config::default().with_limit(Limit::EntityExpansion, 0);
    let document = |length: usize, content: &str| {
        let text = "x".repeat(length);
        let subset = format!(
            "<!ELEMENT a ANY><!ENTITY e '{text}'><!ENTITY f '&e;'><!ATTLIST a b CDATA '{text}{text}'>"
        );
        format!("<!DOCTYPE a [{subset}]><a b=''>{}</a>", content.repeat(500))
    };
    assert!(codes(&document(250, "&e;<a/>"), &config).is_empty());
    for (length, content) in [(300, "&e;"), (300, "<a/>"), (250, "&f;")] {
        let error = check(&document(length, content), &config).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::EntityExpansion), "{length} {content}");
    }
}

#[test]
fn only_so_many_external_entities_are_open_at_once() {
    let config = offering(&[("1", "&e2;"), ("2", "&e3;"), ("3", "text")]);
    let document = "<!DOCTYPE a [<!ELEMENT a ANY><!ENTITY e1 SYSTEM '1'><!ENTITY e2 SYSTEM '2'>\
                    <!ENTITY e3 SYSTEM '3'>]><a>&e1;&e1;</a>";
    assert!(codes(document, &config.clone().with_limit(Limit::TreeDepth, 3)).is_empty());
    let error = check(document, &config.with_limit(Limit::TreeDepth, 2)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::TreeDepth));
}

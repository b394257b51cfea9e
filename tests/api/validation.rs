//! The structure validator: children, attributes, values, `xsi:` attributes, modes and outgoing events.

use std::io::{self, Read};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use xcheck_stream::{
    Config, ErrorKind, Event, Limit, Mode, PullProvider, Schema, TypedValue, Validator, Violation, XmlSource,
};

use crate::source::Drip;
use crate::support::{codes, schema, violations, xsd};

const XSI: &str = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";

const SHOP: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:shop" targetNamespace="urn:shop" elementFormDefault="qualified">
<xs:element name="orders"><xs:complexType><xs:sequence>
  <xs:element name="order" type="Order" maxOccurs="unbounded"/>
</xs:sequence></xs:complexType></xs:element>
<xs:complexType name="Order"><xs:sequence>
  <xs:element name="placed" type="xs:date"/>
  <xs:element name="customer" type="xs:string"/>
  <xs:element name="note" type="xs:string" minOccurs="0"/>
  <xs:choice minOccurs="0"><xs:element name="card"/><xs:element name="cash"/></xs:choice>
  <xs:element name="quantity" type="xs:positiveInteger" maxOccurs="2"/>
  <xs:element name="total" type="xs:decimal"/>
  </xs:sequence>
  <xs:attribute name="id" type="xs:int" use="required"/>
  <xs:attribute name="currency" type="xs:token" fixed="EUR"/>
</xs:complexType>
</xs:schema>"#;

const TEN_MISTAKES: &str = r#"<orders xmlns="urn:shop">
<order id="1"><placed>2025-02-30</placed><customer>Zoë</customer><quantity>1</quantity><total>1</total></order>
<order id="2"><placed>2025-02-01</placed><customer>Zoë</customer><quantity>1</quantity><quantity>0</quantity><total>1</total></order>
<order><placed>2025-02-01</placed><customer/><quantity>1</quantity><total>1</total></order>
<order id="4" currency="USD"><placed>2025-02-01</placed><customer/><quantity>1</quantity><total>1</total></order>
<order id="5" colour="red"><placed>2025-02-01</placed><customer/><quantity>1</quantity><total>1</total></order>
<order id="6"><placed>2025-02-01</placed><customer/><quantity>1</quantity></order>
<order id="7"><placed>2025-02-01</placed><quantity>1</quantity><total>1</total></order>
<order id="8">stray<placed>2025-02-01</placed><customer/><quantity>1</quantity><total>1</total></order>
<order id="9"><placed>2025-02-01</placed><customer><b/></customer><quantity>1</quantity><total>1</total></order>
<order id="10"><placed>2025-02-01</placed><costumer/><quantity>1</quantity><total>1</total></order>
</orders>"#;

/// Valid, with every kind of token.
const SOUND: &str = "<?xml version='1.0'?>\r\n<!DOCTYPE orders [<!ENTITY one '1'>]><orders xmlns='urn:shop'>\r\n\
    <order id='&one;'><placed>2025-<!-- c -->02-01</placed><customer>Zoë &amp; 𝄞</customer><?p i?>\n\
    <cash/><quantity><![CDATA[2]]></quantity><total> &one;.5 </total></order>\n\
    <s:order xmlns:s='urn:shop' id=\"2\" currency=' EUR '><placed>2025-02-01</placed><customer/>\
    <quantity>1</quantity><quantity>&#50;</quantity><total>1</total></s:order ></orders>";

fn shop() -> Schema {
    Schema::builder().text("shop.xsd", SHOP).build().unwrap()
}

fn messages(schema: &Schema, document: &str) -> Vec<String> {
    violations(schema, document).iter().map(|violation| violation.message().to_owned()).collect()
}

/// One order with these children, each holding a good value.
fn order(children: &str) -> String {
    let child = |tag: &str| {
        let name = tag.split('_').next().unwrap();
        format!("<{}>{}</{name}>", tag.replace('_', " "), if name == "placed" { "2025-02-01" } else { "1" })
    };
    format!(
        "<orders xmlns='urn:shop'><order id='1'>{}</order></orders>",
        children.split(' ').map(child).collect::<String>()
    )
}

#[test]
fn ten_mistakes_give_ten_violations_with_place_path_code_and_rule() {
    let expected = [
        (2, "<placed>", "/placed", "cvc-datatype-valid", 6),
        (3, "<quantity>0", "/quantity[2]", "cvc-minInclusive-valid", 10),
        (4, "<order>", "", "cvc-complex-type.4", 13),
        (5, "<order ", "", "cvc-au", 14),
        (6, "<order ", "", "cvc-complex-type.3.2.2", 5),
        (7, "</order>", "", "cvc-complex-type.2.4", 11),
        (8, "<quantity>", "/quantity[1]", "cvc-complex-type.2.4", 7),
        (9, "<order ", "", "cvc-complex-type.2.3", 5),
        (10, "<b/>", "/customer/b", "cvc-type.3.1.2", 7),
        (11, "<costumer/>", "/costumer", "cvc-complex-type.2.4", 7),
    ];
    let found = violations(&shop(), TEN_MISTAKES);
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (violation, (line, tag, steps, code, rule)) in found.iter().zip(expected) {
        let line_start: usize = TEN_MISTAKES.lines().take(line - 1).map(|text| text.len() + 1).sum();
        let offset = line_start + TEN_MISTAKES[line_start..].find(tag).unwrap();
        let column = TEN_MISTAKES[line_start..offset].chars().count() + 1;
        let place = violation.location();
        assert_eq!(
            [place.line, place.column, place.offset],
            [line, column, offset].map(|n| n as u64),
            "{violation}"
        );
        assert_eq!(violation.path(), format!("/orders/order[{}]{steps}", line - 1));
        assert_eq!(violation.code(), code, "{violation}");
        assert_eq!(violation.rule().unwrap().to_string(), format!("shop.xsd:{rule}"), "{violation}");
    }
}

#[test]
fn one_mistake_among_the_children_gives_one_violation_that_explains_it() {
    let shop = shop();
    assert!(violations(&shop, &order("placed customer note cash quantity quantity total")).is_empty());
    for (children, message) in [
        ("customer quantity total", "placed is missing before customer"),
        ("placed customer total", "quantity is missing before total"),
        ("placed customer quantity", "order is incomplete: total is missing"),
        ("placed gift customer quantity total", "gift is not allowed in order; expected customer"),
        ("placed customer quantity total gift", "gift is not allowed in order; expected the end of order"),
        ("placed placed customer quantity total", "placed occurs too often: order allows only one here"),
        (
            "placed customer quantity quantity quantity total",
            "quantity occurs too often: order allows at most 2 here",
        ),
        ("customer placed quantity total", "placed is missing before customer"),
        ("placed customer total quantity", "quantity is missing before total"),
        ("total placed customer quantity", "placed is missing before total"),
        ("placed customer quantity note total", "note is out of place; it belongs before quantity"),
        (
            "placed customer card cash quantity total",
            "cash and card are alternatives, so only one of them is allowed here",
        ),
        ("placed Customer quantity total", "Customer is not allowed in order; did you mean customer?"),
        ("placed customer quantity totl", "totl is not allowed in order; did you mean total?"),
        (
            "placed customer_xmlns='' quantity total",
            "customer is in no namespace, but must be in the namespace \"urn:shop\"",
        ),
    ] {
        assert_eq!(messages(&shop, &order(children)), [message], "{children}");
    }
}

#[test]
fn a_swap_in_a_repeated_group_is_one_mistake_and_hides_no_later_one() {
    let schema = schema(
        "<xs:element name='r'><xs:complexType><xs:sequence maxOccurs='unbounded'>
           <xs:element name='a'/><xs:element name='b'/><xs:element name='c'/>
         </xs:sequence></xs:complexType></xs:element>",
    );
    for (children, mistakes) in [
        ("acb", 1),
        ("acbabc", 1),
        ("bacabc", 1),
        ("abcbac", 1),
        ("abacbc", 1),
        ("acabc", 1),
        ("acbab", 2),
        ("acabcab", 2),
        ("acbacb", 2),
    ] {
        let content: String = children.chars().map(|name| format!("<{name}/>")).collect();
        assert_eq!(codes(&schema, &format!("<r>{content}</r>")).len(), mistakes, "{children}");
    }
}

#[test]
fn a_misplaced_child_and_its_siblings_are_still_checked() {
    let document =
        order("customer placed quantity total").replace("2025-02-01", "soon").replace("<total>1", "<total>x");
    let found = violations(&shop(), &document);
    let steps: Vec<_> = found.iter().map(|violation| violation.path().rsplit('/').next().unwrap()).collect();
    assert_eq!(steps, ["customer", "placed", "total"]);
}

#[test]
fn expected_names_have_the_prefixes_of_the_document() {
    let document = "<s:orders xmlns:s='urn:shop'><s:order id='1'><s:customer/><s:quantity>1</s:quantity></s:order></s:orders>";
    assert_eq!(
        messages(&shop(), document),
        ["s:placed is missing before s:customer", "s:order is incomplete: s:total is missing"]
    );
    let hidden = "<orders xmlns='urn:shop' xmlns:s='urn:shop'><t:order xmlns:t='urn:shop' xmlns='' id='1'>\
                  <t:customer xmlns:u='urn:shop' xmlns:s='urn:other'/></t:order></orders>";
    assert_eq!(messages(&shop(), hidden)[0], "u:placed is missing before t:customer");
    let labelled = schema(
        "<xs:import namespace='http://www.w3.org/XML/1998/namespace'/>
         <xs:element name='a'><xs:complexType><xs:attribute ref='xml:lang' use='required'/></xs:complexType></xs:element>",
    );
    assert_eq!(messages(&labelled, "<a/>"), ["a lacks the required attribute xml:lang"]);
}

#[test]
fn attributes_are_required_optional_prohibited_or_fixed() {
    let schema = schema(
        "<xs:complexType name='Base'>
           <xs:attribute name='needed' type='xs:int' use='required'/><xs:attribute name='free' type='xs:int'/>
           <xs:attribute name='banned'/><xs:attribute name='rate' type='xs:decimal' fixed='1.5'/>
         </xs:complexType>
         <xs:element name='a'><xs:complexType><xs:complexContent><xs:restriction base='Base'>
           <xs:attribute name='banned' use='prohibited'/>
         </xs:restriction></xs:complexContent></xs:complexType></xs:element>
         <xs:element name='simple' type='xs:string'/>",
    );
    for (document, expected) in [
        ("<a needed='1'/>", &[][..]),
        ("<a rate=' 01.50' free='2' needed='1'/>", &[]),
        ("<a/>", &["cvc-complex-type.4"]),
        ("<a free='2' rate='1.5'/>", &["cvc-complex-type.4"]),
        ("<a neded='1'/>", &["cvc-complex-type.3.2.2"]),
        ("<a p:needed='1' xmlns:p='urn:p'/>", &["cvc-complex-type.3.2.2"]),
        ("<a needed='1' banned=''/>", &["cvc-complex-type.3.2.2"]),
        ("<a needed='1' rate='1.6'/>", &["cvc-au"]),
        ("<a needed='x' free='y'/>", &["cvc-datatype-valid"; 2]),
        ("<a needed='1'> </a>", &["cvc-complex-type.2.1"]),
        ("<simple x=''/>", &["cvc-type.3.1.1"]),
    ] {
        assert_eq!(codes(&schema, document), expected, "{document}");
    }
}

#[test]
fn only_an_empty_element_takes_its_default_and_fixed_values_compare_by_type() {
    let schema = schema(
        "<xs:element name='default' type='xs:int' default='7'/><xs:element name='fixed' type='xs:decimal' fixed='1.5'/>
         <xs:element name='mixed' fixed='yes'/>",
    );
    for (document, expected) in [
        ("<default/>", &[][..]),
        ("<default><!-- none --></default>", &[]),
        ("<default> </default>", &["cvc-datatype-valid"]),
        ("<fixed/>", &[]),
        ("<fixed> +1.<!-- -->50 </fixed>", &[]),
        ("<fixed>1.5<!-- -->1</fixed>", &["cvc-elt.5.2.2.2.2"]),
        ("<fixed>x</fixed>", &["cvc-datatype-valid"]),
        ("<mixed>yes</mixed>", &[]),
        ("<mixed>yes </mixed>", &["cvc-elt.5.2.2.2.1"]),
        ("<mixed>yes<b/></mixed>", &["cvc-elt.5.2.2.1"]),
    ] {
        assert_eq!(codes(&schema, document), expected, "{document}");
    }
}

#[test]
fn xsi_type_must_name_a_permitted_derived_type_which_then_governs() {
    let schema = schema(
        "<xs:complexType name='Shape' abstract='true'/><xs:complexType name='Other'/>
         <xs:complexType name='Circle'><xs:complexContent><xs:extension base='Shape'>
           <xs:sequence><xs:element name='radius' type='xs:int'/></xs:sequence>
         </xs:extension></xs:complexContent></xs:complexType>
         <xs:element name='shape' type='Shape'/><xs:element name='sealed' type='Shape' block='extension'/>",
    );
    let document =
        |name: &str, kind: &str, content: &str| format!("<{name} {XSI} xsi:type='{kind}'>{content}</{name}>");
    let radius = "<radius>1</radius>";
    for (document, expected) in [
        (document("shape", " Circle ", radius), &[][..]),
        (document("undeclared", "Circle", radius), &[]),
        (document("shape", "Circle", ""), &["cvc-complex-type.2.4"]),
        (document("shape", "Circle", "<radius>x</radius>"), &["cvc-datatype-valid"]),
        (document("shape", "Shape", radius), &["cvc-type.2"]),
        (format!("<shape>{radius}</shape>"), &["cvc-type.2"]),
        (document("shape", "p:Circle", radius), &["cvc-elt.4.1"]),
        (document("shape", "", radius), &["cvc-elt.4.1"]),
        (document("shape", "Cirle", radius), &["cvc-elt.4.2"]),
        (document("sealed", "Circle", radius), &["cvc-elt.4.3"]),
    ] {
        assert_eq!(codes(&schema, &document), expected, "{document}");
    }
    assert_eq!(
        messages(&schema, &document("shape", "Other", radius)),
        ["xsi:type is Other, but shape must have Shape or a type derived from that"]
    );
}

#[test]
fn a_nil_element_is_empty_and_still_has_its_attributes_checked() {
    let schema = schema(
        "<xs:element name='n' type='xs:int' nillable='true'/><xs:element name='never' type='xs:int'/>
         <xs:element name='fixed' type='xs:int' nillable='true' fixed='1'/>
         <xs:element name='box' nillable='true'><xs:complexType>
           <xs:sequence><xs:element ref='n'/></xs:sequence><xs:attribute name='id' use='required'/>
         </xs:complexType></xs:element>",
    );
    for (name, rest, expected) in [
        ("n", "'true'>", &[][..]),
        ("n", "' 1 '><!-- none -->", &[]),
        ("n", "'false'>1", &[]),
        ("n", "'false'>", &["cvc-datatype-valid"]),
        ("n", "'true'>1", &["cvc-elt.3.2.1"]),
        ("n", "'true'> ", &["cvc-elt.3.2.1"]),
        ("n", "'True'>", &["cvc-datatype-valid"]),
        ("n", "'yes'>", &["cvc-datatype-valid"]),
        ("n", "'no'>1", &["cvc-datatype-valid"]),
        ("never", "'true'>", &["cvc-elt.3.1"]),
        ("never", "'false'>1", &["cvc-elt.3.1"]),
        ("fixed", "'true'>", &["cvc-elt.3.2.2"]),
        ("box", "'true' id=''>", &[]),
        ("box", "'true'>", &["cvc-complex-type.4"]),
        ("box", "'true' id=''> <n>1</n> ", &["cvc-elt.3.2.1"]),
    ] {
        let document = format!("<{name} {XSI} xsi:nil={rest}</{name}>");
        assert_eq!(codes(&schema, &document), expected, "{document}");
    }
}

#[test]
fn the_mode_and_the_required_root_say_how_the_root_is_assessed() {
    let schema = schema(
        "<xs:element name='n' type='xs:int'/><xs:element name='m' type='xs:int'/>
         <xs:simpleType name='Flag'><xs:restriction base='xs:boolean'/></xs:simpleType>",
    );
    let mode = |mode| Config::default().with_mode(mode);
    for (config, document, expected) in [
        (mode(Mode::Strict), "<wrap><n>1</n></wrap>", &["/wrap"][..]),
        (mode(Mode::Strict), "<n xmlns='urn:other'>1</n>", &["/n"]),
        (mode(Mode::Lax), "<wrap any=''><n>1</n></wrap>", &[]),
        (mode(Mode::Lax), "<wrap><deep><n>x</n></deep></wrap>", &["/wrap/deep[1]/n[1]"]),
        (mode(Mode::Skip), "<n>x</n>", &[]),
        (mode(Mode::Type("Flag".into())), "<n>true</n>", &[]),
        (mode(Mode::Type("Flag".into())), "<n>7</n>", &["/n"]),
        (Config::default().with_root("n"), "<n>1</n>", &[]),
        (Config::default().with_root("n"), "<m>1</m>", &["/m"]),
        (mode(Mode::Lax).with_root("{urn:other}n"), "<n>1</n>", &["/n"]),
    ] {
        let found =
            schema.validate_with(document.as_bytes(), &config).map(|item| item.unwrap().path().to_owned());
        assert_eq!(found.collect::<Vec<_>>(), expected, "{document}");
    }
    let unknown = schema.validate_with(&b"<n/>"[..], &mode(Mode::Type("Flagg".into()))).next();
    assert_eq!(unknown.unwrap().unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn outgoing_events_have_defaults_and_unless_stripped_types_and_values() {
    let schema = schema(
        "<xs:element name='r'><xs:complexType>
           <xs:sequence><xs:element name='n' type='xs:int' default='7'/></xs:sequence>
           <xs:attribute name='given' type='xs:int'/><xs:attribute name='absent' type='xs:int' default='2'/>
         </xs:complexType></xs:element>",
    );
    for is_kept in [true, false] {
        let source = XmlSource::with_config(
            &b"<r given='01'><n/></r>"[..],
            Config::default().with_type_annotations(is_kept),
        );
        let mut events = Validator::new(&schema, source);
        let integer = |value| is_kept.then_some(TypedValue::Integer(value));
        while events.next().unwrap() != Event::StartElement {}
        let attributes: Vec<_> =
            events.attributes().iter().map(|given| (given.name.local(), given.value)).collect();
        assert_eq!(attributes, [("given", "01"), ("absent", "2")]);
        assert_eq!(
            [0, 1, 2].map(|index| events.attribute_typed_value(index)),
            [integer(1), integer(2), None]
        );
        assert_eq!(
            events.schema_type().map(|kind| (kind.name, kind.is_simple)),
            is_kept.then_some((None, false))
        );

        assert_eq!(events.next().unwrap(), Event::StartElement);
        assert_eq!(events.schema_type().and_then(|kind| kind.name), is_kept.then_some("int"));
        assert_eq!(events.next().unwrap(), Event::Text);
        assert_eq!((events.text(), events.name()), (Some("7"), None));
        assert_eq!(events.next().unwrap(), Event::EndElement);
        assert_eq!(events.typed_value(), integer(7));
        assert!(events.take_violation().is_none());
    }
}

#[test]
fn skipping_an_element_still_validates_it() {
    let shop = shop();
    let mut events = Validator::new(&shop, XmlSource::new(TEN_MISTAKES.as_bytes()));
    while events.next().unwrap() != Event::StartElement {}
    events.skip_to_matching_end().unwrap();
    assert_eq!(
        std::iter::from_fn(|| events.take_violation()).collect::<Vec<_>>(),
        violations(&shop, TEN_MISTAKES)
    );
}

#[test]
fn values_longer_than_may_be_held_are_checked_in_pieces() {
    const UNITS: usize = 150_000;
    let restricted = |name: &str, base: &str, facet: &str| {
        format!(
            "<xs:element name='{name}'><xs:simpleType><xs:restriction base='xs:{base}'>{facet}</xs:restriction></xs:simpleType></xs:element>"
        )
    };
    let schema = schema(
        &[
            restricted("blob", "base64Binary", &format!("<xs:length value='{}'/>", 3 * UNITS)),
            restricted("text", "string", "<xs:pattern value='(aé )+'/>"),
            "<xs:element name='list'><xs:simpleType><xs:list itemType='xs:byte'/></xs:simpleType></xs:element>".to_owned(),
            "<xs:element name='fixed' type='xs:string' fixed='a'/>".to_owned(),
        ]
        .concat(),
    );
    let config = Config::default().with_limit(Limit::ValueLength, 1000);
    let check = |name: &str, unit: &str, tail: &str| -> Result<Vec<_>, _> {
        let document = format!("<{name}>{}{tail}</{name}>", unit.repeat(UNITS));
        let found = schema.validate_with(document.as_bytes(), &config);
        found.map(|item| item.map(|violation| violation.code().to_owned())).collect()
    };
    for (name, unit, tail, expected) in [
        ("blob", "QUJD\n", "", &[][..]),
        ("blob", "QUJD\n", "QQ==", &["cvc-length-valid"]),
        ("blob", "QUJD\n", "Q", &["cvc-datatype-valid"]),
        ("text", "aé ", "", &[]),
        ("text", "aé ", "a", &["cvc-pattern-valid"]),
        ("list", "12 -7 ", "", &[]),
        ("list", "12 -7 ", "1<!-- -->28", &["cvc-maxInclusive-valid"]),
    ] {
        assert_eq!(check(name, unit, tail).unwrap(), expected, "{name} {tail}");
    }
    assert_eq!(check("fixed", "a", "").unwrap_err().kind(), ErrorKind::Limit(Limit::ValueLength));
}

#[test]
fn damaged_base64_is_explained() {
    let found = messages(&schema("<xs:element name='a' type='xs:base64Binary'/>"), "<a>QUJDQ</a>");
    assert!(found[0].ends_with("whole groups of four characters"), "{found:?}");
}

#[test]
fn masking_covers_a_value_that_is_mistaken_for_a_tag() {
    let (schema, config) = (schema("<xs:element name='a'/>"), Config::default().with_masked_values(true));
    for document in ["<a>Ann <ann@example.org></a>", "<a><Ann ann@example.org=''></a>"] {
        let error = schema.validate_with(document.as_bytes(), &config).next().unwrap().unwrap_err();
        assert_eq!(error.message(), "this is not a name; in text, write < as &lt;");
    }
}

#[test]
fn nothing_is_read_before_it_is_asked_for_or_after_the_iterator_is_dropped() {
    const LENGTH: u64 = 1 << 30;
    let shop = shop();
    let mut input = (&b"<orders xmlns='urn:shop'><oops/>"[..]).chain(io::repeat(b' ')).take(LENGTH);
    drop(shop.validate(&mut input));
    assert_eq!(input.limit(), LENGTH);
    assert_eq!(shop.validate(&mut input).next().unwrap().unwrap().path(), "/orders/oops");
    assert!(LENGTH - input.limit() < 1 << 20);
}

/// All that validation says, the final error included.
fn outcome(schema: &Schema, reader: impl Read, config: &Config) -> Vec<Result<Violation, String>> {
    schema.validate_with(reader, config).map(|item| item.map_err(|error| error.to_string())).collect()
}

#[test]
fn a_feed_cut_at_any_byte_before_its_root_closes_ends_in_an_error() {
    let (shop, config) = (shop(), Config::default());
    assert_eq!(outcome(&shop, SOUND.as_bytes(), &config), []);
    for (length, size) in (0..SOUND.len()).flat_map(|length| [(length, 1), (length, 4096)]) {
        let found = outcome(&shop, Drip::new(&SOUND.as_bytes()[..length], size), &config);
        assert!(matches!(found[..], [Err(_)]), "cut at {length}: {found:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::with_cases(500) })]

    #[test]
    fn violations_depend_neither_on_read_sizes_nor_on_the_lane(
        document in prop::sample::select(&[SOUND, TEN_MISTAKES][..]),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(&["x", " ", "\r\n", "é", "<note/>", "<z>1</z>", "<!---->", "&#32;", "<![CDATA[0]]>", "<"][..])),
            0..5,
        ),
        size in 1..40_usize,
    ) {
        let mut document = document.to_owned();
        for (place, insertion) in edits {
            let tag_ends: Vec<_> = document.match_indices('>').map(|(at, _)| at + 1).collect();
            document.insert_str(*place.get(&tag_ends), insertion);
        }
        let (shop, config) = (shop(), Config::default());
        let whole = outcome(&shop, document.as_bytes(), &config);
        prop_assert_eq!(&outcome(&shop, Drip::new(document.as_bytes(), size), &config), &whole);
        prop_assert_eq!(&outcome(&shop, document.as_bytes(), &config.with_fast_lane(false)), &whole);
    }
}

#[test]
fn only_one_of_the_schema_s_own_types_stands_in_for_the_root_s_declaration() {
    let code = r#"<xs:simpleType name="Code"><xs:restriction base="xs:int"/></xs:simpleType>"#;
    let root =
        |kind| format!("<junk {XSI} xmlns:xs='http://www.w3.org/2001/XMLSchema' xsi:type='{kind}'>1</junk>");
    let declaring = schema(&format!("<xs:element name='code' type='Code'/>{code}"));
    assert_eq!(codes(&declaring, &root("xs:anyType")), ["cvc-elt.1"]);
    assert_eq!(codes(&declaring, &root("xs:string")), ["cvc-elt.1"]);
    assert!(codes(&declaring, &root("Code")).is_empty());
    assert!(codes(&schema(code), &root("xs:int")).is_empty());
}

#[test]
fn names_that_look_alike_are_shown_with_their_namespaces() {
    let main = xsd(r#"<xs:import namespace="urn:o"/>
        <xs:element name="r"><xs:complexType><xs:sequence>
          <xs:element ref="o:a" xmlns:o="urn:o"/><xs:element name="a" type="T"/>
        </xs:sequence></xs:complexType></xs:element>
        <xs:complexType name="T"/>"#);
    let other = xsd(r#"<xs:element name="a"/><xs:complexType name="T"/>"#).replacen(
        "<xs:schema",
        r#"<xs:schema targetNamespace="urn:o""#,
        1,
    );
    let schema = xcheck_stream::Schema::builder().text("m.xsd", main).text("o.xsd", other).build().unwrap();
    let xsi = "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
    for (document, message) in [
        ("<r><a/></r>".to_owned(), r#"a (in the namespace "urn:o") is missing before a"#),
        ("<r xmlns:o='urn:o'><a/></r>".to_owned(), "o:a is missing before a"),
        (
            format!("<r xmlns:o='urn:o' {xsi}><o:a/><a xsi:type='o:T'/></r>"),
            "xsi:type is o:T, but a must have T (in no namespace) or a type derived from that",
        ),
    ] {
        assert_eq!(violations(&schema, &document)[0].message(), message);
    }
}

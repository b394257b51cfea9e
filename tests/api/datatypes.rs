//! Built-in types, facets, lists and unions.

use xcheck_stream::{
    ErrorKind, Event, Limit, PullProvider, Schema, SchemaError, TypedValue, Validator, XmlSource, XsdVersion,
};

use crate::support::{codes, schema, violations, xsd};

/// A simple type's definition. Facets are written `name=value`, with `;` between them.
fn restriction(base: &str, facets: &str) -> String {
    let facets = facets.split(';').filter_map(|facet| facet.split_once('='));
    let facets: String = facets.map(|(name, value)| format!(r#"<xs:{name} value="{value}"/>"#)).collect();
    format!(r#"<xs:restriction base="{base}">{facets}</xs:restriction>"#)
}

fn element(definition: &str) -> String {
    format!(r#"<xs:element name="v"><xs:simpleType>{definition}</xs:simpleType></xs:element>"#)
}

fn typed(builtin: &str, facets: &str) -> Schema {
    schema(&element(&restriction(&format!("xs:{builtin}"), facets)))
}

fn document(text: &str) -> String {
    format!(r#"<v xmlns:p="urn:p" xmlns:q="urn:p">{text}</v>"#)
}

/// Texts are separated by `|`.
#[track_caller]
fn assert_verdicts(schema: &Schema, valid: &str, invalid: &str, code: &str) {
    for text in valid.split('|') {
        assert_eq!(violations(schema, &document(text)), [], "{text:?}");
    }
    for text in invalid.split('|') {
        assert_eq!(codes(schema, &document(text)), [code], "{text:?}");
    }
}

#[track_caller]
fn message(schema: &Schema, text: &str) -> String {
    violations(schema, &document(text))[0].message().to_owned()
}

#[test]
fn lexical_forms() {
    for (builtin, valid, invalid) in [
        ("boolean", "true|false|1|0| true\n", "|True|yes|01"),
        (
            "decimal",
            "0|-0|+1.|.5|001.500|123456789012345678901234567890123456789.5",
            "|.|-|1e3|1,5|1 0|NaN|١",
        ),
        ("integer", "0|+7|-007|123456789012345678901234567890123456789012", "|1.0|1.|--1"),
        ("double", "1|-1.5E+3|.5e0|5.|INF|+INF|-INF|NaN|1e999", "|e3|1e|1e1.5|inf|Infinity|-NaN|nan|0x1"),
        (
            "duration",
            "P1Y|-P1Y2M3DT4H5M6.7S|PT1M|P0D|P99999999999999999999999999999999999999999Y",
            "|P|PT|P1YT|P1M1Y|P1.5Y|P-1Y|PT1.S|P1S|PT1D",
        ),
        ("yearMonthDuration", "P1Y|-P14M", "P1D|P1YT1H|PT1M"),
        ("dayTimeDuration", "P1D|PT1M", "P1M|P0Y1D"),
        (
            "dateTime",
            "2024-02-29T00:00:00|2024-12-31T24:00:00Z|-0001-01-01T00:00:00.000001+14:00",
            "2023-02-29T00:00:00|2024-01-01T24:00:01|2024-01-01T00:00:60|2024-01-01T00:00|2024-01-01T00:00:00+14:01|2024-01-01T00:00:00.|2024-01-01T00:00:00ZZ",
        ),
        (
            "date",
            "2000-02-29|0000-01-01|12345-01-01Z|123456789012345678901234-01-01",
            "1900-02-29|2024-04-31|2024-00-10|024-01-01|02024-01-01|+2024-01-01|2024-1-1",
        ),
        ("time", "00:00:00|24:00:00|23:59:59.999-05:30", "25:00:00|12:60:00|1:00:00|12:00:00+0100"),
        ("gYearMonth", "2024-05|-2024-05-05:00", "2024-13|2024"),
        ("gYear", "2024|2024Z|2024-05:00", "24|2024-05"),
        ("gMonthDay", "--02-29|--12-31Z", "--02-30|--04-31|-02-01"),
        ("gDay", "---31|---01+01:00", "---32|--01|---00"),
        ("gMonth", "--12|--01Z", "--13|--01--"),
        ("hexBinary", "|0fB7", "0|0G|0F B7"),
        ("base64Binary", "|QUJD|QUI=|QQ==|Q U\nJ D QQ= =", "Q|QUJ|QR==|QUJ=|QQ=|QQ==QUJD|====|QU-_"),
        ("QName", "a|p:a|xml:lang", "|z:a|p:|:a|p:a:b|1a"),
        ("language", "en|en-GB|x-a1", "|en_GB|1a|en-|abcdefghi"),
        ("NMTOKEN", "1a|a:b|é", "|a b|a,b"),
        ("Name", "a:b|_é", "|1a|-a"),
        ("NCName", "a-1", "a:b"),
    ] {
        assert_verdicts(&typed(builtin, ""), valid, invalid, "cvc-datatype-valid");
    }
}

#[test]
fn version_1_0_has_fewer_lexical_forms() {
    for (builtin, valid, invalid) in [
        ("double", "INF", "+INF"),
        ("date", "-0001-01-01", "0000-01-01"),
        (
            "anyURI",
            "|a b|https://example.org/%20#é|./a:b|http://[::1]/a?b[]|//me@[::1.2.3.4]:80",
            "http://[x/|//[x]|//a]|//[::1]a|http://a/[b]|a[b|%|%2g|a#b#c|:a|1a:b|b:",
        ),
    ] {
        let text = xsd(&element(&restriction(&format!("xs:{builtin}"), "")));
        let old = Schema::builder().text("old.xsd", text).xsd_version(XsdVersion::V1_0).build().unwrap();
        assert_verdicts(&old, valid, invalid, "cvc-datatype-valid");
        invalid.split('|').for_each(|text| assert_eq!(violations(&typed(builtin, ""), &document(text)), []));
    }
}

#[test]
fn facets_look_at_values() {
    let long = "1".repeat(60);
    for (builtin, facets, valid, invalid, facet) in [
        ("byte", "", "127|-128", "128", "maxInclusive"),
        ("unsignedLong", "", "18446744073709551615|-0", "18446744073709551616", "maxInclusive"),
        ("positiveInteger", "", "1", "0|-1", "minInclusive"),
        (
            "decimal",
            &*format!("maxExclusive={long}.5"),
            &*format!("{long}.4{long}|-{long}9"),
            &*format!("{long}.50"),
            "maxExclusive",
        ),
        (
            "decimal",
            "minExclusive=0",
            "0.00000000000000000000000000000000000001",
            "0.0|-0|-0.1",
            "minExclusive",
        ),
        ("decimal", "totalDigits=3", "123|0012.300|0.001|-100", "1234|1000|0.0001|12.34", "totalDigits"),
        ("decimal", "fractionDigits=1", "1.50|100", "1.55", "fractionDigits"),
        ("float", "maxExclusive=1", "0.9999999|-INF", "0.99999999|NaN|INF", "maxExclusive"),
        ("double", "enumeration=0;enumeration=NaN", "-0|0.0e5|NaN", "1e-300", "enumeration"),
        ("decimal", "enumeration=1.0", "1|+01.00", "1.01", "enumeration"),
        (
            "dateTime",
            "enumeration=2024-01-01T00:00:00Z",
            "2023-12-31T19:00:00-05:00|2023-12-31T24:00:00Z",
            "2024-01-01T00:00:00",
            "enumeration",
        ),
        (
            "dateTime",
            "maxInclusive=2024-01-01T12:00:00Z",
            "2024-01-01T13:00:00+01:00|2023-12-31T21:59:59",
            "2023-12-31T22:00:00|2024-01-01T12:00:00.0000000000000000000000001Z",
            "maxInclusive",
        ),
        ("duration", "maxInclusive=P1M", "P27D|P1M|-P5Y", "P28D|P30D|P32D|P1MT0.1S", "maxInclusive"),
        ("duration", "minExclusive=-PT0.5S", "-PT0.25S|PT0S", "-PT0.5S|-PT0.75S", "minExclusive"),
        ("duration", "enumeration=P1Y;enumeration=P1D", "P12M|PT24H", "P365D", "enumeration"),
        ("hexBinary", "enumeration=0A", "0a", "0B", "enumeration"),
        ("string", "enumeration=a b", "a b", " a b|a  b|a\tb", "enumeration"),
        ("normalizedString", "enumeration=a b", "a\tb", "a\t b", "enumeration"),
        ("token", "enumeration=a b", "\n a \t b ", "ab", "enumeration"),
        ("string", "length=2", "ab|é𝄞|  ", "a|é|abc", "length"),
        ("string", "whiteSpace=collapse;minLength=1", " a ", "|  ", "minLength"),
        ("base64Binary", "maxLength=2", "QUI=", "QUJD", "maxLength"),
        ("NMTOKENS", "length=2", " a  b ", "a|a b c", "length"),
        ("date", "explicitTimezone=prohibited", "2024-01-01", "2024-01-01Z", "explicitTimezone"),
        ("dateTimeStamp", "", "2024-01-01T00:00:00-01:00", "2024-01-01T00:00:00", "explicitTimezone"),
    ] {
        assert_verdicts(&typed(builtin, facets), valid, invalid, &format!("cvc-{facet}-valid"));
    }
}

#[test]
fn qualified_names_compare_by_namespace() {
    let definition =
        r#"<xs:restriction base="xs:QName"><xs:enumeration xmlns:s="urn:p" value="s:a"/></xs:restriction>"#;
    assert_verdicts(&schema(&element(definition)), "p:a|q:a", "a|p:b", "cvc-enumeration-valid");
}

#[test]
fn a_union_reads_a_value_as_its_first_member_that_fits() {
    let union =
        r#"<xs:simpleType name="U"><xs:union memberTypes="xs:int xs:boolean xs:string"/></xs:simpleType>"#;
    let listed = schema(&format!("{union}{}", element(&restriction("U", "enumeration=1;enumeration=false"))));
    assert_verdicts(&listed, "01| false ", "true|0|1.0", "cvc-enumeration-valid");
    let patterned = schema(&format!("{union}{}", element(&restriction("U", "pattern=.{2}"))));
    assert_verdicts(&patterned, " 12 |a ", " ab ", "cvc-pattern-valid");
}

#[test]
fn a_list_names_its_bad_item() {
    let list = schema(&element(r#"<xs:list itemType="xs:double"/>"#));
    let good = "12.5 -3.25\n".repeat(20_000);
    assert_eq!(violations(&list, &document(&good)), []);
    for bad in ["1.2.3", "1-2", "-"] {
        let message = message(&list, &format!("{good}{bad} {good}"));
        assert!(message.starts_with(&format!("item 40001 of v is \"{bad}\"")), "{message}");
    }
}

#[test]
fn messages_name_the_cause() {
    for (builtin, facets, text, expected) in [
        ("positiveInteger", "", "0", r#"v is "0"; it must be at least 1"#),
        ("int", "", "", "v is empty; it must be an integer"),
        ("int", "", "1.5", "cannot have a fractional part"),
        ("decimal", "", "12,50", "not a decimal comma"),
        ("decimal", "", "1,234.50", "leave out the thousands separator"),
        ("decimal", "", "1.234,50", "and no thousands separator"),
        ("decimal", "", "12\u{A0}", "no-break space"),
        ("decimal", "", "1e3", "cannot have an exponent"),
        ("double", "", "Infinity", "INF, -INF and NaN"),
        ("boolean", "", "FALSE", "write false in lower case"),
        ("date", "", "31.05.2024", "local date spelling"),
        ("date", "", "14-Mar-2025", "local date spelling"),
        ("dateTime", "", "14. März 2025 10:00", "local date spelling"),
        ("date", "", "2023-02-30", "February has only 28 days"),
        ("date", "", "2024-05-31T00:00:00", "leave out the time"),
        ("dateTime", "", "2024-05-31 13:20:00", "write T, not a space"),
        ("dateTime", "", "2024-05-31T13:20Z", "the seconds are missing"),
        ("dateTime", "", "2024-05-31T13:20:00+0200", "time zone with a colon"),
        ("NCName", "", "1a", "cannot start with a digit"),
        ("string", "maxLength=2", "abc", "at most 2 characters; it has 3"),
        ("token", "enumeration=paid;enumeration=shipped", "shiped", r#"did you mean "shipped"?"#),
        ("string", "enumeration=paid", "paid\n", "white space around it counts"),
    ] {
        let message = message(&typed(builtin, facets), text);
        assert!(message.contains(expected), "{message}");
    }
}

fn derive(builtin: &str, base: &str, derived: &str, lenient: bool) -> Result<Schema, SchemaError> {
    let base = restriction(&format!("xs:{builtin}"), base);
    let body =
        format!("<xs:simpleType name=\"B\">{base}</xs:simpleType>\n{}", element(&restriction("B", derived)));
    Schema::builder().text("facets.xsd", xsd(&body)).lenient(lenient).build()
}

#[test]
fn facets_must_apply_agree_and_narrow() {
    for (builtin, base, derived, code) in [
        ("int", "", "length=1", "cos-applicable-facets"),
        ("boolean", "", "enumeration=true", "cos-applicable-facets"),
        ("string", "", "maxLength=1;maxLength=1", "src-single-facet-value"),
        ("string", "", "maxLength=-1", "cvc-datatype-valid"),
        ("decimal", "", "totalDigits=0", "cvc-datatype-valid"),
        ("int", "", "minInclusive=1.5", "cvc-datatype-valid"),
        ("string", "minLength=3", "maxLength=2", "minLength-less-than-equal-to-maxLength"),
        ("string", "length=3", "minLength=2", "length-minLength-maxLength"),
        ("string", "length=3", "length=2", "length-valid-restriction"),
        ("string", "maxLength=3", "maxLength=4", "maxLength-valid-restriction"),
        ("token", "", "whiteSpace=replace", "whiteSpace-valid-restriction"),
        ("byte", "", "maxInclusive=128", "maxInclusive-valid-restriction"),
        ("int", "minInclusive=5", "maxExclusive=5", "maxExclusive-valid-restriction"),
        ("int", "minExclusive=5", "minInclusive=5", "minInclusive-valid-restriction"),
        ("int", "", "minInclusive=2;maxInclusive=1", "minInclusive-less-than-equal-to-maxInclusive"),
        ("int", "", "minInclusive=2;minExclusive=1", "minInclusive-minExclusive"),
        ("int", "", "fractionDigits=1", "fractionDigits-valid-restriction"),
        ("decimal", "totalDigits=2", "fractionDigits=3", "fractionDigits-totalDigits"),
        ("int", "maxInclusive=5", "enumeration=6", "enumeration-valid-restriction"),
        (
            "date",
            "explicitTimezone=required",
            "explicitTimezone=optional",
            "explicitTimezone-valid-restriction",
        ),
    ] {
        let error = derive(builtin, base, derived, false).expect_err(derived);
        assert_eq!(error.faults().iter().map(|fault| fault.code()).collect::<Vec<_>>(), [code], "{error}");
    }
    for (builtin, base, derived) in [
        ("int", "maxExclusive=5", "maxExclusive=5"),
        ("int", "minInclusive=5", "minExclusive=5"),
        ("string", "minLength=2", "length=3;minLength=2"),
    ] {
        derive(builtin, base, derived, false).unwrap();
    }
}

#[test]
fn a_bound_beyond_64_bits_still_binds() {
    let (bound, beyond) = ("9".repeat(20), "1".repeat(21));
    for builtin in ["decimal", "integer"] {
        let schema = typed(builtin, &format!("maxInclusive={bound}"));
        assert_verdicts(&schema, &format!("1|{bound}|-{beyond}"), &beyond, "cvc-maxInclusive-valid");
        let schema = typed(builtin, &format!("minInclusive=-{bound}"));
        assert_verdicts(
            &schema,
            &format!("-{bound}|{beyond}"),
            &format!("-{beyond}"),
            "cvc-minInclusive-valid",
        );
    }
}

#[test]
fn a_forgiven_facet_does_not_loosen_its_base() {
    let schema = derive("string", "maxLength=2", "maxLength=4", true).unwrap();
    assert_verdicts(&schema, "ab", "abc", "cvc-maxLength-valid");
}

#[test]
fn typed_values_display_canonically() {
    let value = |builtin: &str, text: &str| {
        let (schema, document) = (typed(builtin, ""), document(text));
        let mut validator = Validator::new(&schema, XmlSource::new(document.as_bytes()));
        while validator.next().unwrap() != Event::EndElement {}
        validator.typed_value().unwrap()
    };
    let big = "9".repeat(50);
    assert_eq!(value("long", "+007"), TypedValue::Integer(7));
    assert_eq!(value("integer", &format!("0{big}")), TypedValue::BigNumber(big));
    assert_eq!(format!("{:9.30}", value("decimal", "-12345.5")), " -12345.5");
    assert_eq!(value("base64Binary", "QU I="), TypedValue::Base64Binary(b"AB".into()));
    for (builtin, text, canonical) in [
        ("boolean", "1", "true"),
        ("decimal", "-012.50", "-12.5"),
        ("double", "100", "1.0E2"),
        ("float", "-INF", "-INF"),
        ("duration", "-P14MT36H0.50S", "-P1Y2M1DT12H0.5S"),
        ("dateTime", "2023-12-31T24:00:00.0+00:00", "2024-01-01T00:00:00Z"),
        ("gMonthDay", "--02-29-05:30", "--02-29-05:30"),
        ("hexBinary", "0fb7", "0FB7"),
        ("base64Binary", "QU JD QQ==", "QUJDQQ=="),
        ("NMTOKENS", " a  b ", "a b"),
    ] {
        assert_eq!(value(builtin, text).to_string(), canonical);
    }
}

#[test]
fn years_and_durations_of_any_length_meet_facets_exactly() {
    let long = "12345678901234567890123456789012345678901234";
    for (builtin, facet, valid, invalid) in [
        ("date", "minInclusive=2000-01-01", "#-01-01", "-#-01-01"),
        ("gYear", "maxExclusive=999999999999999999", "-#", "#|1000000000000000000"),
        ("gYear", "enumeration=789012345678901234", "789012345678901234", "#"),
        ("dateTime", "explicitTimezone=required", "#-12-31T24:00:00Z", "#-01-01T00:00:00"),
        (
            "dateTime",
            "maxInclusive=999999999999999999-12-31T23:00:00Z",
            "1000000000000000000-01-01T00:00:00+01:00",
            "1000000000000000000-01-01T00:00:01+01:00|2000000000000000000-01-01T00:00:00+01:00",
        ),
        ("duration", "minExclusive=P999999999999999999M", "P#Y|PT#S", "-P#D|PT10000000000000000000S"),
    ] {
        let code = format!("cvc-{}-valid", facet.split_once('=').unwrap().0);
        assert_verdicts(
            &typed(builtin, facet),
            &valid.replace('#', long),
            &invalid.replace('#', long),
            &code,
        );
    }
}

#[test]
fn a_long_year_gets_no_verdict_where_its_exact_value_is_needed() {
    let year = "1234567890123456789";
    let unique = r#"<xs:element name="v" type="xs:gYear">
        <xs:unique name="u"><xs:selector xpath="."/><xs:field xpath="."/></xs:unique></xs:element>"#;
    let asserted =
        r#"<xs:restriction base="xs:gYear"><xs:assertion test="$value = $value"/></xs:restriction>"#;
    let fixed = r#"<xs:element name="v" type="xs:gYear" fixed="2000"/>"#;
    for body in [unique, &element(asserted), fixed] {
        let error = schema(body).validate(document(year).as_bytes()).next().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit(Limit::TimeDigits));
        assert!(error.message().ends_with("no more is possible with Limit::TimeDigits"), "{error}");
    }
    for facet in ["maxInclusive", "enumeration"] {
        let body = element(&restriction("xs:gYear", &format!("{facet}={year}")));
        assert!(Schema::from_text(xsd(&body)).unwrap_err().to_string().contains("Limit::TimeDigits"));
    }
}

#[test]
fn a_bound_is_written_as_the_patterns_of_its_base_demand() {
    let base = restriction("xs:decimal", r"pattern=\d+\.\d\d;maxInclusive=100");
    let derive = |facets| {
        let derived = element(&restriction("money", facets));
        Schema::from_text(xsd(&format!(r#"<xs:simpleType name="money">{base}</xs:simpleType>{derived}"#)))
    };
    assert!(derive("minInclusive=1.00;maxInclusive=100").is_ok());
    let error = derive("minInclusive=1").unwrap_err().to_string();
    assert!(
        error.contains("does not match the pattern of the base type (SchemaBuilder::lenient accepts this)"),
        "{error}"
    );
}

#[test]
fn a_long_enumeration_still_hints_at_case_and_padding() {
    let facets: String = (0..600).map(|number| format!("enumeration=Code{number};")).collect();
    let schema = typed("string", &facets);
    assert!(message(&schema, "CODE77").ends_with(r#"or 588 more; did you mean "Code77"?"#));
    assert!(message(&schema, " Code77").contains("space"));
    assert!(message(&schema, "other").ends_with("or 588 more"));
}

#[test]
fn a_facet_may_be_repeated_where_that_changes_nothing() {
    let base = restriction("xs:decimal", "minExclusive=1.5;fractionDigits=0");
    let derived = element(&restriction("whole", "minExclusive=1.50"));
    let repeated = schema(&format!(r#"<xs:simpleType name="whole">{base}</xs:simpleType>{derived}"#));
    assert_verdicts(&repeated, "2", "1", "cvc-minExclusive-valid");
    let twice = |facets, is_lenient| {
        let text = xsd(&element(&restriction("xs:string", facets)));
        Schema::builder().text("s.xsd", text).lenient(is_lenient).build().is_ok()
    };
    assert!(twice("maxLength=3;maxLength=3", true));
    assert!(!twice("maxLength=3;maxLength=3", false) && !twice("maxLength=3;maxLength=4", true));
}

#[test]
fn a_listed_value_may_have_white_space_that_no_value_of_the_type_has() {
    let schema = crate::support::schema(
        r#"<xs:element name="e"><xs:simpleType><xs:restriction base="xs:string">
             <xs:whiteSpace value="collapse"/><xs:enumeration value="a"/><xs:enumeration value="b "/>
           </xs:restriction></xs:simpleType></xs:element>"#,
    );
    assert!(crate::support::codes(&schema, "<e> a </e>").is_empty());
    assert_eq!(crate::support::codes(&schema, "<e>b </e>"), ["cvc-enumeration-valid"]);
}

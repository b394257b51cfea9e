//! Default and fixed values where the governing type is not the declared one.

use crate::support::{codes, schema};

const TYPES: &str = r#"
<xs:simpleType name="Either"><xs:union memberTypes="xs:int xs:boolean"/></xs:simpleType>
<xs:simpleType name="Padded"><xs:restriction base="xs:int"><xs:pattern value="\d{3}"/></xs:restriction></xs:simpleType>
<xs:complexType name="Parent"><xs:sequence><xs:element name="child" minOccurs="0"/></xs:sequence></xs:complexType>"#;

fn found(declaration: &str, governing: &str, content: &str) -> Vec<String> {
    let schema = schema(&format!("<xs:element name='e' {declaration}/>{TYPES}"));
    let prefixes =
        "xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xmlns:xs='http://www.w3.org/2001/XMLSchema'";
    codes(&schema, &format!("<e {prefixes} xsi:type='{governing}'>{content}</e>"))
}

#[test]
fn a_fixed_value_is_the_one_that_the_declared_type_reads() {
    for (declaration, governing, content, is_valid) in [
        ("type='xs:string' fixed='a  b'", "xs:token", "a b", false),
        ("type='xs:string' fixed='a  b'", "xs:token", "a  b", false),
        ("type='xs:string' fixed='a b'", "xs:token", "a  b", true),
        ("type='Either' fixed='1'", "xs:boolean", "true", false),
        ("type='Either' fixed='1'", "xs:boolean", "1", false),
        ("type='xs:decimal' fixed='1.0'", "xs:integer", "1", true),
        ("type='xs:int' fixed='1'", "Padded", "001", true),
        ("type='xs:int' fixed='1'", "Padded", "002", false),
        ("type='xs:anySimpleType' fixed='1'", "xs:int", "01", true),
        ("fixed='1'", "xs:int", "01", true),
    ] {
        let expected: &[&str] = if is_valid { &[] } else { &["cvc-elt.5.2.2.2.2"] };
        assert_eq!(found(declaration, governing, content), expected, "{declaration} {governing} {content}");
    }
}

#[test]
fn white_space_keeps_a_default_away() {
    assert_eq!(found("default='x'", "Parent", ""), ["cvc-elt.5.1.1"]);
    assert!(found("default='x'", "Parent", " ").is_empty());
    assert!(found("default='x'", "Parent", " <child/> ").is_empty());
}

//! The compiled schema as JSON.

use serde_json::{Value, json};
use xcheck_stream::Schema;

use crate::support::{Folder, xsd};

const ORDERS: &str = r###"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:o" targetNamespace="urn:o">
<xs:element name="order" type="Order" nillable="true">
  <xs:key name="skus"><xs:selector xpath="sku"/><xs:field xpath="."/></xs:key>
  <xs:keyref name="gifts" refer="skus"><xs:selector xpath="."/><xs:field xpath="@gift"/></xs:keyref>
</xs:element>
<xs:complexType name="Paper"><xs:attribute name="version" type="xs:int" fixed="2" use="required"/></xs:complexType>
<xs:complexType name="Order"><xs:complexContent><xs:extension base="Paper">
  <xs:choice maxOccurs="unbounded">
    <xs:element name="sku" type="Sku" minOccurs="0" maxOccurs="40000"/>
    <xs:element ref="order"/>
    <xs:any namespace="##other" notQName="##defined" processContents="lax"/>
  </xs:choice>
  <xs:attribute name="gift" default="A1"><xs:simpleType><xs:list itemType="Sku"/></xs:simpleType></xs:attribute>
  <xs:assert test="count(sku) lt 9"/>
</xs:extension></xs:complexContent></xs:complexType>
<xs:simpleType name="Code"><xs:restriction base="xs:token">
  <xs:maxLength value="8"/><xs:pattern value="A\d"/><xs:pattern value="B\d"/></xs:restriction></xs:simpleType>
<xs:simpleType name="Sku"><xs:restriction base="Code">
  <xs:pattern value=".1"/><xs:enumeration value="A1"/><xs:enumeration value="B1"/><xs:assertion test="$value ne 'B1'"/>
</xs:restriction></xs:simpleType>
</xs:schema>"###;

fn orders() -> Schema {
    Schema::builder().text("o.xsd", ORDERS).build().unwrap()
}

fn description(schema: &Schema) -> Value {
    serde_json::from_str(&schema.describe()).unwrap()
}

#[track_caller]
fn named(list: &Value, name: impl Into<Value>) -> &Value {
    let name = name.into();
    list.as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap()
}

#[test]
fn elements_and_constraints_are_described() {
    let description = description(&orders());
    assert_eq!((&description["xsdVersion"], &description["documents"]), (&json!("1.1"), &json!(["o.xsd"])));
    assert_eq!(
        description["elements"],
        json!([{"name": "{urn:o}order", "type": "{urn:o}Order", "nillable": true,
                "constraints": ["{urn:o}skus", "{urn:o}gifts"], "source": "o.xsd:2"}])
    );
    assert_eq!(
        named(&description["constraints"], "{urn:o}gifts"),
        &json!({"name": "{urn:o}gifts", "kind": "keyref", "refer": "{urn:o}skus", "selector": ".",
                "fields": ["@gift"], "source": "o.xsd:4"})
    );
}

#[test]
fn a_complex_type_has_its_content_and_all_its_attributes() {
    let description = description(&orders());
    let order = named(&description["types"], "{urn:o}Order");
    assert_eq!(
        [&order["base"], &order["derivation"], &order["content"]],
        ["{urn:o}Paper", "extension", "elements"]
    );
    assert_eq!(
        order["children"],
        json!({"kind": "choice", "min": 1, "max": "unbounded", "source": "o.xsd:8", "particles": [
            {"kind": "element", "min": 0, "max": 40000, "source": "o.xsd:9", "name": "sku", "type": "{urn:o}Sku"},
            {"kind": "element", "min": 1, "max": 1, "source": "o.xsd:10", "ref": "{urn:o}order"},
            {"kind": "any", "min": 1, "max": 1, "source": "o.xsd:11", "notNamespaces": ["", "urn:o"],
             "notNames": ["##defined"], "processContents": "lax"}]})
    );
    assert_eq!(
        named(&order["attributes"], "version"),
        &json!({"name": "version", "type": "{http://www.w3.org/2001/XMLSchema}int", "fixed": "2",
                "required": true, "source": "o.xsd:6"})
    );
    let gift = named(&order["attributes"], "gift");
    assert_eq!(gift["default"], "A1");
    assert_eq!(named(&description["types"], gift["type"].clone())["itemType"], "{urn:o}Sku");
    assert_eq!(order["assertions"], json!([{"test": "count(sku) lt 9", "source": "o.xsd:14"}]));
}

#[test]
fn a_simple_type_has_all_the_facets_in_force() {
    let description = description(&orders());
    let sku = named(&description["types"], "{urn:o}Sku");
    assert_eq!([&sku["variety"], &sku["builtin"]], ["atomic", "token"]);
    assert_eq!(
        sku["facets"],
        json!({"maxLength": "8", "enumeration": ["A1", "B1"], "pattern": [[r"A\d", r"B\d"], [".1"]],
               "assertions": ["$value ne 'B1'"]})
    );
}

#[test]
fn a_definition_is_described_with_its_checkers() {
    let definition = r#"<xcheck name="shop"><int name="stock" min="1" help="Units held"/></xcheck>"#;
    let description = description(&Schema::from_text(definition).unwrap());
    assert_eq!(description.get("xsdVersion"), None);
    let type_of = |element: &Value| named(&description["types"], element["type"].clone());
    let stock = named(&type_of(named(&description["elements"], "shop"))["children"]["particles"], "stock");
    let value = named(&description["types"], type_of(stock)["valueType"].clone());
    assert_eq!([&stock["help"], &value["checker"], &value["parameters"]["min"]], ["Units held", "int", "1"]);
}

#[test]
fn the_text_is_the_same_every_time_and_safe_to_print() {
    let names: String =
        (0..50).map(|n| format!("<xs:element name='e{n}'/><xs:attribute name='a{n}'/>")).collect();
    let text = xsd(&format!(r#"{names}<xs:element name="odd" default="&quot;\&#10;&#9;&#x9B;&#x202E;é"/>"#));
    let [first, second] = [(); 2].map(|()| Schema::from_text(&text).unwrap());
    assert_eq!(first.describe(), second.describe());
    assert!(!first.describe().contains(['\t', '\u{9B}', '\u{202E}']));
    assert_eq!(named(&description(&first)["elements"], "odd")["default"], "\"\\\n\t\u{9B}\u{202E}é");
}

#[test]
fn the_program_prints_the_description_alone_on_standard_output() {
    let folder = Folder::new();
    folder.write("o.xsd", ORDERS);
    let run = folder.run(&["-s", "o.xsd", "--describe"]);
    assert_eq!((run.status, run.stdout), (0, orders().describe() + "\n"));

    let ambiguous = "<xs:complexType name='T'><xs:choice><xs:any/><xs:any/></xs:choice></xs:complexType>";
    folder.write("flawed.xsd", xsd(ambiguous));
    let run = folder.run(&["-s", "flawed.xsd", "--describe", "--lenient"]);
    assert!(
        run.stderr.contains("cos-nonambig") && serde_json::from_str::<Value>(&run.stdout).is_ok(),
        "{run:?}"
    );
    let run = folder.run(&["-s", "flawed.xsd", "--describe"]);
    assert_eq!((run.status, &*run.stdout), (3, ""));
}

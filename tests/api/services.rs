//! WSDL: the schemas in it, and SOAP messages.

use std::collections::HashMap;

use xcheck_stream::{Config, ErrorKind, Schema};

use crate::support::{Folder, codes, violations, violations_on_every_path};

const STOCK: &str = include_str!("../../examples/stock/stock.wsdl");
const SOAP_1_1: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const SOAP_1_2: &str = "http://www.w3.org/2003/05/soap-envelope";

fn message(soap: &str, header: &str, body: &str) -> String {
    format!(
        "<s:Envelope xmlns:s='{soap}' xmlns:k='urn:example:stock' xmlns:r='urn:example:rpc'
           xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:i='http://www.w3.org/2001/XMLSchema-instance'
         ><s:Header>{header}</s:Header><s:Body>{body}</s:Body></s:Envelope>"
    )
}

fn definitions(content: &str) -> String {
    format!(
        "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:xs='http://www.w3.org/2001/XMLSchema'
           targetNamespace='urn:service'>{content}</definitions>"
    )
}

#[test]
fn embedded_schemas_inherit_prefixes_and_keep_their_lines() {
    let schema = Schema::builder().text("stock.wsdl", STOCK).build().unwrap();
    assert_eq!(schema.warnings(), []);
    let found = violations(&schema, "<reserve xmlns='urn:example:stock'>0</reserve>");
    let line = found[0].rule().map(|rule| rule.to_string()).unwrap();
    let line: usize = line.strip_prefix("stock.wsdl:").unwrap().parse().unwrap();
    assert!(STOCK.lines().nth(line - 1).unwrap().contains("minInclusive"));
}

#[test]
fn a_body_is_checked_strictly_and_a_header_where_it_is_declared() {
    let schema = Schema::from_text(STOCK).unwrap();
    let cases: [(&str, &str, usize); 12] = [
        ("", "<k:reserve>3</k:reserve>", 0),
        ("", "", 0),
        ("", "<k:reserve>0</k:reserve>", 1),
        ("", "<k:reserved>3</k:reserved>", 1),
        ("", "<reserve>3</reserve>", 1),
        ("", "<k:other i:type='xs:anyType'/>", 1),
        ("", "<k:reserve s:encodingStyle='urn:e'>3</k:reserve>", 0),
        ("", "<k:reserve s:mustUnderstand='1'>3</k:reserve>", 1),
        ("<r:trace s:mustUnderstand='1'>x</r:trace>", "", 0),
        ("<k:session s:mustUnderstand='1'>7</k:session>", "", 0),
        ("<k:session s:mustUnderstand='often'>7</k:session>", "", 1),
        ("<k:session>seven</k:session>", "", 1),
    ];
    for soap in [SOAP_1_1, SOAP_1_2] {
        for (header, body, expected) in cases {
            assert_eq!(codes(&schema, &message(soap, header, body)).len(), expected, "{header}{body}");
        }
        assert_eq!(codes(&schema, &format!("<Envelope xmlns='{soap}'/>")).len(), 1);
    }
    // The same bytes are right in the header and wrong in the body.
    let block = "<k:session s:mustUnderstand='1'>7</k:session>".repeat(200);
    let (found, _) =
        violations_on_every_path(&schema, &Config::default(), &message(SOAP_1_1, &block, &block));
    assert_eq!(found.len(), 200);
}

#[test]
fn a_lax_schema_for_the_envelope_does_not_open_the_body() {
    let lax = format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' targetNamespace='{SOAP_1_1}'>
           <xs:element name='Envelope'/><xs:element name='Body'/></xs:schema>"
    );
    let schema = Schema::builder().text("soap.xsd", lax).text("stock.wsdl", STOCK).build().unwrap();
    assert_eq!(schema.warnings(), []);
    assert_eq!(codes(&schema, &message(SOAP_1_1, "", "<k:other/>")).len(), 1);
}

#[test]
fn faults_have_the_form_of_their_version() {
    let schema = Schema::from_text(STOCK).unwrap();
    let older = "<s:Fault><faultcode>s:Client</faultcode><faultstring xml:lang='en'>No</faultstring>
                   <detail><k:reserve>1</k:reserve></detail></s:Fault>";
    let newer = "<s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code>
                   <s:Reason><s:Text xml:lang='en'>No</s:Text></s:Reason></s:Fault>";
    let is_valid = |soap, body: &str| codes(&schema, &message(soap, "", body)).is_empty();
    assert!(is_valid(SOAP_1_1, older) && is_valid(SOAP_1_2, newer));
    assert!(!is_valid(SOAP_1_2, older) && !is_valid(SOAP_1_1, newer));
    assert!(!is_valid(SOAP_1_1, &older.replace(">1<", ">0<")) && !is_valid(SOAP_1_1, &older.repeat(2)));
    assert!(!is_valid(SOAP_1_2, &newer.replace("Sender", "Client")));
}

#[test]
fn the_wrappers_of_rpc_calls_come_from_the_binding() {
    let schema = Schema::from_text(STOCK).unwrap();
    for (body, expected) in [
        ("<r:count><sku>A</sku><least>2</least></r:count>", 0),
        ("<r:count><sku>A</sku><least>0</least></r:count>", 1),
        ("<r:count><sku>A</sku></r:count>", 1),
        ("<r:countResponse><left>0</left></r:countResponse>", 0),
    ] {
        assert_eq!(codes(&schema, &message(SOAP_1_1, "", body)).len(), expected, "{body}");
    }
    let encoded = Schema::from_text(STOCK.replace("\"literal\" namespace", "\"encoded\" namespace")).unwrap();
    let error = encoded.is_valid(message(SOAP_1_1, "", "<r:count/>").as_bytes()).unwrap_err();
    assert!(error.kind() == ErrorKind::UnusableSchema && error.message().contains("encoded"), "{error}");
}

#[test]
fn a_body_that_a_type_describes_is_not_blamed() {
    let schema = Schema::from_text(STOCK.replace("element=\"k:reserve\"", "type=\"xs:anyType\"")).unwrap();
    let check = |body| schema.is_valid(message(SOAP_1_1, "", body).as_bytes());
    assert!(!check("<k:reserve>0</k:reserve>").unwrap());
    assert_eq!(check("<other/>").unwrap_err().kind(), ErrorKind::UnusableSchema);
}

#[test]
fn imports_lead_to_other_descriptions_and_to_schemas() {
    let n = "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:n'>
               <xs:element name='n' type='xs:int'/></xs:schema>";
    let inner = definitions("<import location='main.wsdl'/><import namespace='urn:n' location='n.xsd'/>");
    let outer = definitions("<import namespace='urn:service' location='inner.wsdl'/>");
    let newer = "<description xmlns='http://www.w3.org/ns/wsdl'><types>
        <import xmlns='http://www.w3.org/2001/XMLSchema' namespace='urn:n' schemaLocation='n.xsd'/></types></description>";
    for main in [&*outer, newer] {
        let files = HashMap::from([
            ("n.xsd", n.to_owned()),
            ("inner.wsdl", inner.clone()),
            ("main.wsdl", outer.clone()),
        ]);
        let schema = Schema::builder().text("main.wsdl", main).resolver(files).build().unwrap();
        assert_eq!(
            codes(&schema, &message(SOAP_1_2, "", "<n xmlns='urn:n'>1</n><n xmlns='urn:n'/>")).len(),
            1
        );
        let error = Schema::builder().text("main.wsdl", main).build().unwrap_err();
        assert_eq!(error.faults()[0].code(), "wsdl-import");
    }
    assert!(Schema::from_text(definitions("<types/>")).unwrap_err().to_string().contains("holds no schema"));
    assert_eq!(
        Schema::from_text(&STOCK[..STOCK.len() / 2]).unwrap_err().faults()[0].code(),
        "not-well-formed"
    );
}

#[test]
fn a_folder_supplies_what_a_description_imports_by_url() {
    let folder = Folder::new();
    let import = "<xs:import namespace='urn:example:shop' schemaLocation='https://example.org/shop?xsd=1'/>";
    folder.write("shop.wsdl", definitions(&format!("<types><xs:schema>{import}</xs:schema></types>")));
    folder.write("xsd/orders.xsd", include_str!("../../examples/orders/orders.xsd"));
    let run = |content| {
        let body = format!("<orders xmlns='urn:example:shop'>{content}</orders>");
        folder.pipe(&["-s", "shop.wsdl", "-s", "xsd"], message(SOAP_1_1, "", &body))
    };
    let order = "<order id='N1'><placed>2025-01-01</placed>
        <line><sku>TEA-001</sku><quantity>1</quantity><price>1</price></line></order>";
    assert_eq!((run(order).status, run(order).stdout, run("<other/>").status), (0, String::new(), 1));
}

fn embedded(namespace: &str, content: &str) -> String {
    format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' targetNamespace='{namespace}'>{content}</xs:schema>"
    )
}

#[test]
fn a_schema_that_the_description_lacks_neither_passes_nor_blames_a_message() {
    let by_url =
        "<xs:import namespace='urn:example:stock' schemaLocation='https://example.org/stock?xsd=1'/>";
    let included = embedded("urn:example:stock", "<xs:include schemaLocation='gone.xsd'/>");
    let part = "<message name='m'><part name='p' xmlns:k='urn:example:stock' element='k:reserve'/></message>";
    for (content, cause) in [
        (format!("<types><xs:schema>{by_url}</xs:schema></types>"), "stock?xsd=1"),
        (format!("<types>{included}</types>"), "gone.xsd"),
        (format!("<types>{}</types>{part}", embedded("urn:other", "")), "names it in a message"),
    ] {
        let schema = Schema::from_text(definitions(&content)).unwrap();
        let block = "<k:reserve>3</k:reserve>";
        for (header, body) in [(block, ""), ("", block)] {
            let error = schema.is_valid(message(SOAP_1_1, header, body).as_bytes()).unwrap_err();
            assert!(error.kind() == ErrorKind::UnusableSchema && error.message().contains(cause), "{error}");
        }
        assert_eq!(codes(&schema, &message(SOAP_1_1, "<r:trace/>", "<r:other/>")).len(), 1);
    }
}

#[test]
fn a_message_of_wsdl_2_may_be_left_open() {
    let check = |element: &str| {
        let types = embedded("urn:example:stock", "<xs:element name='reserve'/>");
        let schema = Schema::from_text(format!(
            "<description xmlns='http://www.w3.org/ns/wsdl' xmlns:k='urn:example:stock'><types>{types}</types>
               <interface name='i'><operation name='o'><input {element}/></operation></interface></description>"
        ));
        schema.unwrap().is_valid(message(SOAP_1_2, "", "<k:other/>").as_bytes()).map_err(|error| error.kind())
    };
    for element in ["element='#any'", "element='#other'", "", "element='k:other'"] {
        assert_eq!(check(element), Err(ErrorKind::UnusableSchema), "{element}");
    }
    assert_eq!([check("element='#none'"), check("element='k:reserve'")], [Ok(false); 2]);
}

#[test]
fn a_folder_does_not_replace_or_add_to_the_version_that_a_description_imports() {
    let folder = Folder::new();
    let import = "<xs:import namespace='urn:example:stock' schemaLocation='own.xsd'/>";
    folder.write("stock.wsdl", definitions(&format!("<types><xs:schema>{import}</xs:schema></types>")));
    folder.write("own.xsd", embedded("urn:example:stock", "<xs:element name='reserve' type='xs:int'/>"));
    folder.write(
        "xsd/old.xsd",
        embedded("urn:example:stock", "<xs:element name='reserve'/><xs:element name='old'/>"),
    );
    let run = |body| folder.pipe(&["-s", "stock.wsdl", "-s", "xsd"], message(SOAP_1_1, "", body)).status;
    assert_eq!(["<k:reserve>1</k:reserve>", "<k:reserve>x</k:reserve>", "<k:old/>"].map(run), [0, 1, 3]);
    folder.write("xsd/old.xsd", embedded("urn:example:stock", "<xs:element name='old' type='xs:bite'/>"));
    assert_eq!(folder.run(&["-s", "stock.wsdl", "-s", "xsd", "--check-schema"]).status, 3);
}

#[test]
fn a_folder_supplies_the_namespace_that_the_wrappers_are_in() {
    let folder = Folder::new();
    let import = "<xs:import namespace='urn:example:rpc' schemaLocation='https://example.org/stock?xsd=1'/>";
    let imports = format!("<types><xs:schema>{import}</xs:schema>");
    let typed = "xmlns:r='urn:example:rpc' type='r:Sku'";
    folder.write("stock.wsdl", STOCK.replace("<types>", &imports).replace("type=\"xs:token\"", typed));
    let sku = "<xs:simpleType name='Sku'><xs:restriction base='xs:NCName'/></xs:simpleType>";
    folder.write("xsd/rpc.xsd", embedded("urn:example:rpc", sku));
    let run = |document: &str| folder.pipe(&["-s", "stock.wsdl", "-s", "xsd"], document).status;
    assert_eq!(run("<reserve xmlns='urn:example:stock'>1</reserve>"), 0);
    let call = |sku| message(SOAP_1_1, "", &format!("<r:count><sku>{sku}</sku><least>2</least></r:count>"));
    assert_eq!([run(&call("A")), run(&call("1"))], [0, 1]);
}

//! The schemas for the `xml:` attributes, XLink and XML Signature, which others import by URL.

use super::SchemaDocument;
use crate::pull::XML_NS;

const XLINK_NS: &str = "http://www.w3.org/1999/xlink";
const SIGNATURE_NS: &str = "http://www.w3.org/2000/09/xmldsig#";

/// The built-in schema for `namespace`, if there is one.
pub(crate) fn built_in(namespace: &str) -> Option<SchemaDocument> {
    let (uri, name, text) = match namespace {
        XML_NS => ("http://www.w3.org/2001/xml.xsd", "built-in xml.xsd", include_str!("xml.xsd")),
        XLINK_NS => ("http://www.w3.org/1999/xlink.xsd", "built-in xlink.xsd", include_str!("xlink.xsd")),
        SIGNATURE_NS => (
            "http://www.w3.org/TR/xmldsig-core/xmldsig-core-schema.xsd",
            "built-in xmldsig.xsd",
            include_str!("xmldsig.xsd"),
        ),
        _ => return None,
    };
    Some(SchemaDocument::built_in(uri, name, text))
}

/// The built-in schema that stands for what W3C publishes at `url`.
pub(super) fn published_at(url: &str) -> Option<SchemaDocument> {
    let rest = url.strip_prefix("http://").or_else(|| url.strip_prefix("https://"))?;
    match rest.strip_prefix("www.w3.org/")? {
        "2001/xml.xsd" | "2001/03/xml.xsd" | "2004/10/xml.xsd" | "2005/08/xml.xsd" | "2007/08/xml.xsd"
        | "2009/01/xml.xsd" | "XML/1998/namespace" => built_in(XML_NS),
        "1999/xlink.xsd" | "XML/2008/06/xlink.xsd" | "1999/xlink" => built_in(XLINK_NS),
        "2000/09/xmldsig#" | "2000/09/xmldsig" => built_in(SIGNATURE_NS),
        // Each edition of the recommendation has a folder of its own.
        path if path.starts_with("TR/") && path.ends_with("/xmldsig-core-schema.xsd") => {
            built_in(SIGNATURE_NS)
        }
        _ => None,
    }
}

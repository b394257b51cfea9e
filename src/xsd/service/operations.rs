//! The operations of a WSDL. In the RPC style of 1.1 a body holds a wrapper that no schema declares: it is
//! named after the operation, and has one child for each part of the message (WSDL 1.1 §3.5).

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt::Write;
use std::sync::Arc;

use hashbrown::HashMap;
use quick_xml::escape::escape;

use super::{WSDL_1_1, WSDL_2_0, attribute};
use crate::error::Error;
use crate::pull::chars::split_qname;
use crate::pull::{Event, PullProvider, XSD_NS};

const SOAP_BINDINGS: [&str; 2] =
    ["http://schemas.xmlsoap.org/wsdl/soap/", "http://schemas.xmlsoap.org/wsdl/soap12/"];

/// A namespace and a local name.
type Qualified = (String, String);

struct Part {
    name: String,
    /// Whether `content` names an element, and not a type.
    is_element: bool,
    content: Option<Qualified>,
}

/// How a binding sends the input or output of an operation.
#[derive(Default)]
struct Body {
    file: Arc<str>,
    port_type: Option<Qualified>,
    operation: String,
    is_output: bool,
    /// Whether the binding is one to SOAP at all.
    is_soap: bool,
    is_rpc: bool,
    is_encoded: bool,
    namespace: String,
    /// Without a list, all that do not go into the header.
    parts: Option<Vec<String>>,
    header_parts: Vec<(Option<Qualified>, String)>,
}

#[derive(Default)]
pub(super) struct Operations {
    messages: HashMap<Qualified, Vec<Part>>,
    /// By port type, operation and whether it is the output, the message of each operation of that name.
    uses: HashMap<(Qualified, String, bool), Vec<Option<Qualified>>>,
    bodies: Vec<Body>,
    pub elements: Vec<PartElement>,
    /// The file and name of the first operation of WSDL 2.0 that leaves its message open.
    open: Option<(Arc<str>, String)>,
}

/// An element that a message is said to hold.
pub(in crate::xsd) struct PartElement {
    pub file: Arc<str>,
    pub name: Qualified,
}

pub(super) struct Wrapper {
    pub file: Arc<str>,
    pub namespace: String,
    pub local: String,
    /// The text of a schema that declares it, or else the end of a sentence about `file` that says why not.
    pub schema: Result<String, &'static str>,
}

fn text(source: &impl PullProvider, local: &str) -> String {
    attribute(source, local).unwrap_or_default().to_owned()
}

fn qualified(source: &impl PullProvider, local: &str) -> Option<Qualified> {
    let (prefix, name) = split_qname(attribute(source, local)?)?;
    Some((source.lookup_prefix(prefix)?.to_owned(), name.to_owned()))
}

impl Operations {
    /// Reads the message, port type or binding that starts, in a description of the namespace `target`.
    pub fn read(
        &mut self,
        source: &mut impl PullProvider,
        file: &Arc<str>,
        target: &str,
    ) -> Result<(), Error> {
        let kind = source.name().map(|name| name.local().to_owned()).unwrap_or_default();
        let (own, port_type) = ((target.to_owned(), text(source, "name")), qualified(source, "type"));
        let (mut operation, mut is_rpc, mut is_rpc_by_default, mut depth) = (String::new(), false, false, 1);
        // Whether the last of `bodies` is the element that is open at depth 3.
        let mut is_in_body = false;
        if kind == "message" {
            self.messages.insert(own.clone(), Vec::new());
        }
        while depth > 0 {
            match source.next()? {
                Event::StartElement => depth += 1,
                Event::EndElement | Event::EndOfInput => depth -= 1,
                _ => {}
            }
            let Some(name) = source.name().filter(|_| source.current() == Event::StartElement) else {
                continue;
            };
            let (is_wsdl, is_soap) =
                (name.namespace() == WSDL_1_1, SOAP_BINDINGS.contains(&name.namespace()));
            let (is_output, style) = (name.local() == "output", attribute(source, "style"));
            is_in_body &= depth > 3;
            match (&*kind, depth, name.local()) {
                ("message", 2, "part") if is_wsdl => {
                    let is_element = attribute(source, "element").is_some();
                    let content = qualified(source, if is_element { "element" } else { "type" });
                    let element = content.clone().filter(|_| is_element);
                    self.elements.extend(element.map(|name| PartElement { file: file.clone(), name }));
                    let part = Part { name: text(source, "name"), is_element, content };
                    self.messages.entry(own.clone()).or_default().push(part);
                }
                (_, 2, "operation") if is_wsdl => {
                    (operation, is_rpc) = (text(source, "name"), is_rpc_by_default)
                }
                ("portType", 3, "input" | "output") if is_wsdl => {
                    let key = (own.clone(), operation.clone(), is_output);
                    self.uses.entry(key).or_default().push(qualified(source, "message"));
                }
                ("binding", 2, "binding") if is_soap => is_rpc_by_default = style == Some("rpc"),
                ("binding", 3, "operation") if is_soap => {
                    is_rpc = style.map_or(is_rpc, |style| style == "rpc")
                }
                ("binding", 3, "input" | "output") if is_wsdl => {
                    let (file, port_type, operation) = (file.clone(), port_type.clone(), operation.clone());
                    self.bodies.push(Body {
                        file,
                        port_type,
                        operation,
                        is_output,
                        is_rpc,
                        ..Body::default()
                    });
                    is_in_body = true;
                }
                // With attachments it lies deeper.
                (_, _, local) if is_soap && is_in_body => {
                    self.bodies.last_mut().into_iter().for_each(|body| body.read(local, source, target));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads the interface that starts. A message that names no element is `#other` (WSDL 2.0 §2.5.3).
    pub fn read_interface(&mut self, source: &mut impl PullProvider, file: &Arc<str>) -> Result<(), Error> {
        let (mut operation, mut depth) = (String::new(), 1);
        while depth > 0 {
            match source.next()? {
                Event::StartElement => depth += 1,
                Event::EndElement | Event::EndOfInput => depth -= 1,
                _ => {}
            }
            let name = source.name().filter(|_| source.current() == Event::StartElement);
            let Some(name) = name.filter(|name| name.namespace() == WSDL_2_0) else { continue };
            match (depth, name.local(), attribute(source, "element")) {
                (2, "operation", _) => operation = text(source, "name"),
                (3, "input" | "output", None | Some("#any" | "#other")) => {
                    self.open.get_or_insert_with(|| (file.clone(), operation.clone()));
                }
                (3, "input" | "output", _) | (2, "fault", _) => {
                    let element = qualified(source, "element");
                    self.elements.extend(element.map(|name| PartElement { file: file.clone(), name }));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub fn wrappers(&self) -> Vec<Wrapper> {
        let mut wrappers = BTreeMap::new();
        for body in self.bodies.iter().filter(|body| body.is_soap && body.is_rpc) {
            // WS-I Basic Profile 1.1, R2729.
            let local = format!("{}{}", body.operation, if body.is_output { "Response" } else { "" });
            let (file, namespace, schema) =
                (body.file.clone(), body.namespace.clone(), self.declare(body, &local));
            match wrappers.entry((namespace.clone(), local.clone())) {
                Entry::Vacant(entry) => drop(entry.insert(Wrapper { file, namespace, local, schema })),
                Entry::Occupied(entry) if entry.get().schema == schema => {}
                Entry::Occupied(mut entry) => entry.get_mut().schema = Err(OVERLOADED),
            }
        }
        wrappers.into_values().collect()
    }

    /// Why a body may hold elements that no schema declares: in the document style, a part that names
    /// a type is that of the body itself.
    pub fn undeclared_bodies(&self) -> Option<String> {
        if let Some((file, operation)) = &self.open {
            return Some(format!(
                "no schema declares it, but in {file} a message of the operation {operation} may be any element"
            ));
        }
        let has_typed_part =
            |body: &&Body| self.parts(body).is_ok_and(|mut parts| parts.any(|part| !part.is_element));
        let Body { file, operation, .. } =
            self.bodies.iter().filter(|body| body.is_soap && !body.is_rpc).find(has_typed_part)?;
        Some(format!(
            "no schema declares it, but in {file} a part of the operation {operation} names a type and no element"
        ))
    }

    /// Those that go into the body.
    fn parts<'o>(&'o self, body: &'o Body) -> Result<impl Iterator<Item = &'o Part>, &'static str> {
        let key = (body.port_type.clone().ok_or(UNRESOLVED)?, body.operation.clone(), body.is_output);
        let message = match self.uses.get(&key).map(Vec::as_slice) {
            Some([Some(only)]) => only,
            Some([_, _, ..]) => return Err(OVERLOADED),
            _ => return Err(UNRESOLVED),
        };
        let is_in_body = move |part: &&Part| match &body.parts {
            Some(listed) => listed.contains(&part.name),
            None => {
                !body.header_parts.iter().any(|(of, name)| of.as_ref() == Some(message) && *name == part.name)
            }
        };
        Ok(self.messages.get(message).ok_or(UNRESOLVED)?.iter().filter(is_in_body))
    }

    fn declare(&self, body: &Body, local: &str) -> Result<String, &'static str> {
        if body.is_encoded {
            return Err(
                "gives that operation SOAP's own encoding (use=\"encoded\"), which no schema describes",
            );
        }
        let (mut imports, mut children) = (String::new(), String::new());
        for part in self.parts(body)? {
            let (namespace, name) = part.content.as_ref().ok_or(UNRESOLVED)?;
            if *namespace != body.namespace && namespace != XSD_NS {
                let _ = write!(imports, "<xs:import{}/>", optional("namespace", namespace));
            }
            let (prefix, binding) =
                (if namespace.is_empty() { "" } else { "p:" }, optional("xmlns:p", namespace));
            let role = if part.is_element {
                "ref".to_owned()
            } else {
                format!("name=\"{}\" type", escape(&part.name))
            };
            let _ = write!(children, "<xs:element{binding} {role}=\"{prefix}{name}\"/>");
        }
        Ok(format!(
            "<xs:schema xmlns:xs=\"{XSD_NS}\"{}>{imports}<xs:element name=\"{}\"><xs:complexType>\
             <xs:sequence>{children}</xs:sequence></xs:complexType></xs:element></xs:schema>",
            optional("targetNamespace", &body.namespace),
            escape(local)
        ))
    }
}

const UNRESOLVED: &str = "does not say which parts that operation's message has";
const OVERLOADED: &str = "gives that name to several operations, whose messages differ";

impl Body {
    /// Takes in the element of the SOAP binding that starts.
    fn read(&mut self, local: &str, source: &impl PullProvider, target: &str) {
        match local {
            "body" => {
                self.is_soap = true;
                self.is_encoded = attribute(source, "use") == Some("encoded");
                self.namespace = attribute(source, "namespace").unwrap_or(target).to_owned();
                self.parts = attribute(source, "parts")
                    .map(|parts| parts.split_ascii_whitespace().map(str::to_owned).collect());
            }
            "header" => self.header_parts.push((qualified(source, "message"), text(source, "part"))),
            _ => {}
        }
    }
}

/// An attribute with a space before it, or nothing if its value is empty.
fn optional(name: &str, value: &str) -> String {
    if value.is_empty() { String::new() } else { format!(" {name}=\"{}\"", escape(value)) }
}

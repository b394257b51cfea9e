//! Draws a schema: its text, and a model of it from which `instance` draws documents.
//!
//! No name occurs twice in one content model and each wildcard has a namespace of its own, so no
//! model is ambiguous. Different types do use the same names, for children of different types.

use std::fmt::Write;
use std::rc::Rc;

use fastrand::Rng;

use super::datatypes::{DATATYPES, Datatype, fill};
use super::model::{Attribute, Content, Element, Grammar, Particle, Preset, Term, Type, UNBOUNDED, Value};
use super::{Draw, TARGET};

/// Some begin alike, and some outrun a vector of 16 or 32 bytes.
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "a", "b", "ab", "n", "sku", "item", "items", "item2", "name", "price", "priceNet", "x.y", "_u", "größe", "品目",
    "fifteen-letters", "sixteen--letters", "a-name-longer-than-thirty-two-bytes-A", "a-name-longer-than-thirty-two-bytes-B",
];

/// A part of the model, with the XSD that declares it.
type Written<T> = (T, String);

struct Author {
    random: Rng,
    /// The top-level components so far.
    components: String,
    /// What the names of this schema's components begin with in references.
    prefix: &'static str,
    last_number: usize,
    /// How many in a hundred chances for an unusual construct are taken. Some schemas have none.
    richness: u32,
    has_serials: bool,
}

impl Grammar {
    pub fn draw(mut random: Rng) -> Self {
        let target = *random.pick(&["", TARGET, TARGET]);
        let local_namespace = if random.percent(75) { target } else { "" };
        let (richness, has_serials) = (*random.pick(&[0, 10, 20, 35]), random.percent(15));
        let prefix = if target.is_empty() { "" } else { "t:" };
        let mut author = Author {
            random: random.fork(),
            components: String::new(),
            prefix,
            last_number: 0,
            richness,
            has_serials,
        };
        let (has_wrapper, record_count, has_sum) =
            (random.percent(25), random.usize(150..400), random.percent(15));
        let keys = *random.pick(&[Keys::None, Keys::None, Keys::Ids, Keys::Attribute, Keys::Child]);
        let step = |name: &str| format!("{}{name}", if local_namespace.is_empty() { "" } else { prefix });

        let names = &["record", "rec"][..random.usize(1..=2)];
        let (records, declarations): (Vec<_>, String) =
            names.iter().map(|name| author.record(name, keys, has_sum)).unzip();
        let occurs = *random.pick(&[
            (0, UNBOUNDED),
            (1, UNBOUNDED),
            (100, UNBOUNDED),
            (1, 40_000),
            (record_count, record_count),
        ]);
        let mut list = match &records[..] {
            [_] if random.bool() => {
                declarations.replacen("<xs:element", &format!("<xs:element{}", occurrence(occurs)), 1)
            }
            _ => format!("<xs:choice{}>{declarations}</xs:choice>", occurrence(occurs)),
        };
        let mut sum = if has_sum { r#"<xs:assert test="sum(*/@weight) ge 0"/>"# } else { "" };
        if has_wrapper {
            let sum = std::mem::take(&mut sum);
            list = format!(
                r#"<xs:element name="records"><xs:complexType><xs:sequence>{list}</xs:sequence>{sum}</xs:complexType></xs:element>"#
            );
        }
        let [(header, before), (footer, after)] = ["header", "footer"].map(|name| {
            let (element, text) = random.percent(40).then(|| author.local_element(name, (1, 1), 1)).unzip();
            (element, text.unwrap_or_default())
        });
        let lead = match random.percent(20) {
            true => ".//".to_owned(),
            false if has_wrapper => step("records/"),
            false => String::new(),
        };
        let selector = names.iter().map(|name| lead.clone() + &step(name)).collect::<Vec<_>>().join("|");
        let constraints = match keys {
            Keys::None | Keys::Ids => String::new(),
            Keys::Attribute | Keys::Child => {
                let field = if keys == Keys::Child { step("key") } else { "@key".to_owned() };
                format!(
                    r#"<xs:key name="key"><xs:selector xpath="{selector}"/><xs:field xpath="{field}"/></xs:key>
<xs:keyref name="to" refer="{prefix}key"><xs:selector xpath="{selector}"/><xs:field xpath="@to"/></xs:keyref>"#
                )
            }
        };
        let namespace = if target.is_empty() {
            String::new()
        } else {
            format!(r#" targetNamespace="{target}" xmlns:t="{target}""#)
        };
        let form = if local_namespace.is_empty() { "unqualified" } else { "qualified" };
        let text = format!(
            r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"{namespace} elementFormDefault="{form}">
<xs:element name="feed"><xs:complexType><xs:sequence>{before}{list}{after}</xs:sequence>{sum}</xs:complexType>{constraints}</xs:element>
{}</xs:schema>"#,
            author.components
        );
        Self { text, target, local_namespace, header, footer, has_wrapper, records, record_count }
    }
}

/// Where records have their keys.
#[derive(Clone, Copy, PartialEq)]
enum Keys {
    None,
    Ids,
    Attribute,
    Child,
}

fn occurrence((min, max): (usize, usize)) -> String {
    let max = if max == UNBOUNDED { "unbounded".to_owned() } else { max.to_string() };
    format!(r#" minOccurs="{min}" maxOccurs="{max}""#)
}

fn once(term: Term) -> Particle {
    Particle { min: 1, max: 1, term }
}

fn attribute(name: &str, type_name: &str, is_required: bool, value: Value) -> Written<Attribute> {
    let usage = if is_required { r#" use="required""# } else { "" };
    let text = format!(r#"<xs:attribute name="{name}" type="{type_name}"{usage}/>"#);
    (Attribute { name: name.to_owned(), is_required, preset: Preset::None, value }, text)
}

impl Author {
    fn is_unusual(&mut self) -> bool {
        self.random.percent(self.richness)
    }

    fn fresh_name(&mut self, stem: &str) -> String {
        self.last_number += 1;
        format!("{stem}{}", self.last_number)
    }

    /// Adds a top-level component, and returns its name as references write it.
    fn define(&mut self, tag: &str, attributes: &str, body: &str) -> String {
        let name = self.fresh_name("T");
        writeln!(self.components, r#"<xs:{tag} name="{name}"{attributes}>{body}</xs:{tag}>"#).unwrap();
        format!("{}{name}", self.prefix)
    }

    fn shuffled_names(&mut self) -> Vec<&'static str> {
        let mut names = NAMES.to_vec();
        self.random.shuffle(&mut names);
        names
    }

    fn datatype(&mut self) -> (&'static Datatype, String) {
        let datatype = self.random.pick(DATATYPES);
        let name = datatype.definition().map(|body| self.define("simpleType", "", &body));
        (datatype, name.unwrap_or_else(|| format!("xs:{}", datatype.base)))
    }

    fn preset(&mut self, datatype: &Datatype) -> Written<Preset> {
        let value = fill(datatype.valid[0], &mut self.random);
        match (self.is_unusual(), self.random.bool()) {
            (false, _) => (Preset::None, String::new()),
            (true, false) => (Preset::Default, format!(r#" default="{value}""#)),
            (true, true) => (Preset::Fixed(value.clone()), format!(r#" fixed="{value}""#)),
        }
    }

    fn record(&mut self, name: &str, keys: Keys, has_sum: bool) -> Written<Rc<Element>> {
        let mut names = self.shuffled_names();
        let (mut particle, mut group) = self.group(&mut names, 2, 2, (1, 1));
        let (key_type, reference_type, stem) = match keys {
            Keys::Ids => ("xs:ID", "xs:IDREF", "id-"),
            Keys::Child => ("xs:token", "xs:string", "K"),
            Keys::None | Keys::Attribute => ("xs:int", "xs:long", ""),
        };
        let mut attributes =
            Vec::from_iter(has_sum.then(|| attribute("weight", "xs:int", true, Value::Summed)));
        attributes.extend(
            (keys != Keys::None).then(|| attribute("to", reference_type, false, Value::Reference(stem))),
        );
        if keys == Keys::Child {
            let key = Element::plain("key", Type::simple(key_type.to_owned(), Value::Key(stem)));
            particle = once(Term::Sequence(vec![once(Term::Element(Rc::new(key))), particle]));
            group =
                format!(r#"<xs:sequence><xs:element name="key" type="{key_type}"/>{group}</xs:sequence>"#);
        } else if keys != Keys::None {
            attributes.push(attribute("key", key_type, true, Value::Key(stem)));
        }
        let kind = self.complex_type((Content::Children { particle, is_mixed: false }, group), attributes);
        let unique = match self.has_serials {
            true => format!(
                r#"<xs:unique name="{name}"><xs:selector xpath=".|.//*"/><xs:field xpath="@serial"/></xs:unique>"#
            ),
            false => String::new(),
        };
        let text = format!(r#"<xs:element name="{name}" type="{}">{unique}</xs:element>"#, kind.name);
        (Rc::new(Element::plain(name, kind)), text)
    }

    /// `depth` is how many levels of elements may lie inside the particle's own, and `nesting` how
    /// many of groups.
    fn group(
        &mut self,
        names: &mut Vec<&str>,
        depth: u32,
        nesting: u32,
        occurs: (usize, usize),
    ) -> Written<Particle> {
        let (mut members, mut text) = (Vec::new(), String::new());
        for _ in 0..self.random.usize(2..=3 + nesting as usize) {
            let occurs = self.occurs();
            let (member, written) = if nesting > 0 && self.random.percent(20) {
                self.group(names, depth, nesting - 1, occurs)
            } else {
                self.leaf(names, depth, occurs)
            };
            members.push(member);
            text += &written;
        }
        let is_choice = nesting < 2 && self.random.percent(35);
        let (tag, term) =
            if is_choice { ("choice", Term::Choice(members)) } else { ("sequence", Term::Sequence(members)) };
        (
            Particle { min: occurs.0, max: occurs.1, term },
            format!("<xs:{tag}{}>{text}</xs:{tag}>", occurrence(occurs)),
        )
    }

    fn occurs(&mut self) -> (usize, usize) {
        let counted =
            [(0, UNBOUNDED), (1, UNBOUNDED), (2, UNBOUNDED), (0, 2), (1, 2), (2, 2), (2, 3), (1, 999)];
        *match self.random.u32(..10) {
            0..5 => &(1, 1),
            5..7 => &(0, 1),
            _ => self.random.pick(&counted),
        }
    }

    fn leaf(&mut self, names: &mut Vec<&str>, depth: u32, (min, max): (usize, usize)) -> Written<Particle> {
        let occurs = occurrence((min, max));
        let (term, text) = match (self.is_unusual(), self.random.bool()) {
            (true, true) => {
                let (namespace, process) =
                    (self.fresh_name("urn:foreign:"), self.random.pick(&["lax", "skip"]));
                let text =
                    format!(r#"<xs:any namespace="{namespace}" processContents="{process}"{occurs}/>"#);
                (Term::Foreign(namespace), text)
            }
            (true, false) => {
                let head = self.substitution_group(depth);
                let text = format!(r#"<xs:element ref="{}{}"{occurs}/>"#, self.prefix, head.name);
                (Term::Element(head), text)
            }
            (false, _) => {
                let name = names.pop().map_or_else(|| self.fresh_name("e"), str::to_owned);
                let (element, text) = self.local_element(&name, (min, max), depth);
                (Term::Element(element), text)
            }
        };
        (Particle { min, max, term }, text)
    }

    fn local_element(&mut self, name: &str, occurs: (usize, usize), depth: u32) -> Written<Rc<Element>> {
        let mut element = Element::plain(name, self.any_type(depth));
        let (mut attributes, mut body) = (occurrence(occurs), String::new());
        if self.is_unusual() {
            element.has_alternatives = self.random.bool();
            if element.has_alternatives {
                let declared = r#"<xs:attribute name="variant" type="xs:int"/>"#;
                element.kind = self.extension(&element.kind, declared, "");
            }
            for number in 0..2 {
                let variant = self.variant(&element.kind);
                if element.has_alternatives {
                    write!(body, r#"<xs:alternative test="@variant = '{number}'" type="{}"/>"#, variant.name)
                        .unwrap();
                }
                element.variants.push(variant);
            }
        } else if let Content::Value(Value::Any(datatype)) = element.kind.content {
            let written;
            (element.value, written) = self.preset(datatype);
            attributes += &written;
        }
        if !matches!(element.value, Preset::Fixed(_)) && self.is_unusual() {
            element.is_nillable = true;
            attributes += r#" nillable="true""#;
        }
        let text = format!(
            r#"<xs:element name="{name}" type="{}"{attributes}>{body}</xs:element>"#,
            element.kind.name
        );
        (Rc::new(element), text)
    }

    fn global_element(&mut self, kind: Rc<Type>, attributes: &str) -> Element {
        let name = self.fresh_name("global");
        writeln!(self.components, r#"<xs:element name="{name}" type="{}"{attributes}/>"#, kind.name).unwrap();
        Element { is_global: true, ..Element::plain(&name, kind) }
    }

    fn substitution_group(&mut self, depth: u32) -> Rc<Element> {
        let (kind, is_abstract) = (self.any_type(depth), self.random.bool());
        let head = self.global_element(kind.clone(), &format!(r#" abstract="{is_abstract}""#));
        let affiliation = format!(r#" substitutionGroup="{}{}""#, self.prefix, head.name);
        let members =
            [self.variant(&kind), kind].map(|kind| Rc::new(self.global_element(kind, &affiliation)));
        Rc::new(Element { is_abstract, substitutes: members.into(), ..head })
    }

    fn any_type(&mut self, depth: u32) -> Rc<Type> {
        let content = match self.random.u32(..if depth == 0 { 70 } else { 100 }) {
            0..50 => {
                let (datatype, name) = self.datatype();
                return Type::simple(name, Value::Any(datatype));
            }
            50..62 => {
                let (datatype, name) = self.datatype();
                (Content::Value(Value::Any(datatype)), name)
            }
            62..70 => (Content::Empty, String::new()),
            _ => {
                let (particle, text) = self.content_model(depth - 1);
                (Content::Children { particle, is_mixed: self.is_unusual() }, text)
            }
        };
        self.complex_type(content, Vec::new())
    }

    fn content_model(&mut self, depth: u32) -> Written<Particle> {
        let mut names = self.shuffled_names();
        match (self.is_unusual(), self.random.percent(60)) {
            (true, true) => {
                let member = |name| {
                    let (min, max) = *self.random.pick(&[(1, 1), (1, 1), (0, 1), (0, 3), (2, 3)]);
                    let (element, text) = self.local_element(name, (min, max), depth);
                    (Particle { min, max, term: Term::Element(element) }, text)
                };
                let (members, text): (Vec<_>, String) = names.into_iter().take(3).map(member).unzip();
                (once(Term::All(members)), format!("<xs:all>{text}</xs:all>"))
            }
            (true, false) => {
                let globals = [self.any_type(depth), self.any_type(0)]
                    .map(|kind| Rc::new(self.global_element(kind, "")));
                let process = self.random.pick(&["strict", "lax"]);
                let text = format!(
                    r###"<xs:sequence><xs:any namespace="##targetNamespace" processContents="{process}" maxOccurs="3"/></xs:sequence>"###
                );
                (Particle { min: 1, max: 3, term: Term::Globals(globals.into()) }, text)
            }
            (false, is_single) => {
                let occurs = if is_single { (1, 1) } else { self.occurs() };
                self.group(&mut names, depth, 1, occurs)
            }
        }
    }

    /// The text of the `content` is its group, or the name of its simple type.
    fn complex_type(
        &mut self,
        (content, inner): Written<Content>,
        mut attributes: Vec<Written<Attribute>>,
    ) -> Rc<Type> {
        for name in self.shuffled_names().into_iter().take(*self.random.pick(&[0, 0, 1, 1, 2, 5])) {
            let (datatype, type_name) = self.datatype();
            let (preset, written) = self.preset(datatype);
            let is_required = preset != Preset::Default && self.random.bool();
            let (plain, text) = attribute(name, &type_name, is_required, Value::Any(datatype));
            attributes.push((Attribute { preset, ..plain }, text.replace("/>", &format!("{written}/>"))));
        }
        if self.has_serials && self.random.percent(70) {
            attributes.push(attribute("serial", "xs:int", true, Value::Serial));
        }
        let mut assertion = "";
        if self.is_unusual() && self.random.bool() {
            let (value, test) = *self.random.pick(&[
                (Value::ChildCount, r#"<xs:assert test="count(*) eq @checked"/>"#),
                (
                    Value::Asserted,
                    r#"<xs:assert test="every $limit in (100, 200) satisfies @checked lt $limit"/>"#,
                ),
            ]);
            attributes.push(attribute("checked", "xs:int", true, value));
            assertion = test;
        }
        let (attributes, mut rest): (Vec<_>, String) = attributes.into_iter().unzip();
        let has_attribute_wildcard = self.is_unusual();
        if has_attribute_wildcard {
            let process = self.random.pick(&["lax", "skip"]);
            write!(rest, r#"<xs:anyAttribute namespace="urn:foreign" processContents="{process}"/>"#)
                .unwrap();
        }
        let body = match content {
            Content::Value(_) => format!(
                r#"<xs:simpleContent><xs:extension base="{inner}">{rest}{assertion}</xs:extension></xs:simpleContent>"#
            ),
            _ => format!("{inner}{rest}{assertion}"),
        };
        let name = self.define("complexType", mixed(&content), &body);
        Rc::new(Type { name, attributes, has_attribute_wildcard, content })
    }

    /// A type that extends `base` by these declarations. The caller adds them to the model.
    fn extension(&mut self, base: &Type, attributes: &str, group: &str) -> Rc<Type> {
        let tag = if matches!(base.content, Content::Value(_)) { "simpleContent" } else { "complexContent" };
        let body = format!(
            r#"<xs:{tag}><xs:extension base="{}">{group}{attributes}</xs:extension></xs:{tag}>"#,
            base.name
        );
        Rc::new(Type { name: self.define("complexType", mixed(&base.content), &body), ..base.clone() })
    }

    /// A type that extends `base` by an attribute, and by a child where it can.
    fn variant(&mut self, base: &Type) -> Rc<Type> {
        let (datatype, type_name) = self.datatype();
        let (added, declared) = attribute(&self.fresh_name("added"), &type_name, true, Value::Any(datatype));
        let (mut content, mut group) = (base.content.clone(), String::new());
        if let Content::Children { particle, .. } = &mut content
            && matches!(particle.term, Term::Sequence(_) | Term::Choice(_))
        {
            let name = self.fresh_name("more");
            let child = Element::plain(&name, Type::simple(type_name.clone(), Value::Any(datatype)));
            *particle = once(Term::Sequence(vec![particle.clone(), once(Term::Element(Rc::new(child)))]));
            group = format!(r#"<xs:sequence><xs:element name="{name}" type="{type_name}"/></xs:sequence>"#);
        }
        let mut variant = Rc::unwrap_or_clone(self.extension(base, &declared, &group));
        variant.attributes.push(added);
        Rc::new(Type { content, ..variant })
    }
}

fn mixed(content: &Content) -> &'static str {
    if matches!(content, Content::Children { is_mixed: true, .. }) { r#" mixed="true""# } else { "" }
}

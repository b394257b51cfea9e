//! Draws the elements of a document that a [`Grammar`] allows, and plants a fault in them.

use fastrand::Rng;

use super::Draw;
use super::datatypes::fill;
use super::model::{Content, Element, Grammar, Particle, Preset, Term, Type, Value};

/// Those that nearly every record allows come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    NotWellFormed,
    UnknownAttribute,
    UnknownChild,
    WrongNamespace,
    UnknownType,
    NotNillable,
    StrayText,
    TooFew,
    TooMany,
    OutOfOrder,
    MissingAttribute,
    BadValue,
    NotFixed,
    NilWithContent,
    AbstractElement,
    WrongVariant,
    FailedAssertion,
    FailedSum,
    DuplicateKey,
    DuplicateInRecord,
    DanglingReference,
}

impl Fault {
    pub const COUNT: usize = Self::DanglingReference as usize + 1;

    /// What the code of a violation that reports it begins with.
    pub fn codes(self) -> &'static [&'static str] {
        match self {
            Self::NotWellFormed => &["not-well-formed"],
            Self::UnknownAttribute => &["cvc-complex-type.3", "cvc-type.3.1.1"],
            Self::UnknownChild | Self::StrayText => &["cvc-complex-type.2", "cvc-type.3.1.2"],
            Self::WrongNamespace | Self::TooFew | Self::TooMany | Self::OutOfOrder => {
                &["cvc-complex-type.2.4"]
            }
            Self::UnknownType => &["cvc-elt.4"],
            Self::NotNillable => &["cvc-elt.3.1"],
            Self::MissingAttribute => &["cvc-complex-type.4"],
            Self::WrongVariant => &["cvc-complex-type.3", "cvc-complex-type.4"],
            // The code is that of the facet.
            Self::BadValue => &["cvc-"],
            Self::NotFixed => &["cvc-elt.5", "cvc-au", "cvc-attribute.4", "cvc-complex-type.3.1"],
            Self::NilWithContent => &["cvc-elt.3.2"],
            Self::AbstractElement => &["cvc-elt.2", "cvc-complex-type.2.4"],
            Self::FailedAssertion | Self::FailedSum => &["cvc-assertion"],
            Self::DuplicateKey => &["cvc-identity-constraint.4.2.2", "cvc-id.2"],
            Self::DuplicateInRecord => &["cvc-identity-constraint.4.1"],
            Self::DanglingReference => &["cvc-identity-constraint.4.3", "cvc-id.1"],
        }
    }
}

#[derive(Default)]
pub struct Node {
    pub namespace: String,
    pub name: String,
    /// The names have the prefixes that the root binds.
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Child>,
    /// Whether white space between its children means nothing.
    pub may_indent: bool,
    /// Whether it is to be written so that it is not well-formed.
    pub is_broken: bool,
}

pub enum Child {
    Element(Node),
    Text(String),
    /// Where the records go.
    Records,
}

/// The drawing of one record, or of the envelope.
pub struct Drawing<'g> {
    grammar: &'g Grammar,
    random: Rng,
    number: usize,
    serials: usize,
    /// The faults that could have been planted so far, in order.
    pub chances: Vec<Fault>,
    /// Which of the chances is taken.
    planted: Option<usize>,
}

impl<'g> Drawing<'g> {
    pub fn new(grammar: &'g Grammar, random: Rng, number: usize, planted: Option<usize>) -> Self {
        Self { grammar, random, number, serials: 0, chances: Vec::new(), planted }
    }

    pub fn record(&mut self) -> Node {
        let declaration = self.random.pick(&self.grammar.records);
        self.element(declaration)
    }

    pub fn envelope(&mut self) -> Node {
        let grammar = self.grammar;
        let parent = |namespace: &str, name: &str, children| Node {
            namespace: namespace.to_owned(),
            name: name.to_owned(),
            children,
            may_indent: true,
            ..Node::default()
        };
        let mut records = Child::Records;
        if grammar.has_wrapper {
            records = Child::Element(parent(grammar.local_namespace, "records", vec![records]));
        }
        let [header, footer] =
            [&grammar.header, &grammar.footer].map(|part| Some(Child::Element(self.element(part.as_ref()?))));
        parent(grammar.target, "feed", [header, Some(records), footer].into_iter().flatten().collect())
    }

    /// Notes a place where `fault` is certain to be one, and says whether to plant it there.
    fn plants(&mut self, fault: Fault) -> bool {
        self.chances.push(fault);
        self.planted == Some(self.chances.len() - 1)
    }

    fn element(&mut self, head: &Element) -> Node {
        let is_replaced = !head.substitutes.is_empty()
            && if head.is_abstract { !self.plants(Fault::AbstractElement) } else { self.random.bool() };
        let element = if is_replaced { self.random.pick(&head.substitutes) } else { head };
        let namespace = match element.is_global {
            _ if self.plants(Fault::WrongNamespace) => "urn:wrong",
            true => self.grammar.target,
            false => self.grammar.local_namespace,
        };
        let mut node =
            Node { namespace: namespace.to_owned(), name: element.name.clone(), ..Node::default() };
        node.is_broken = self.plants(Fault::NotWellFormed);
        let kind = self.choose_type(element, &mut node);
        if element.is_nillable && self.random.percent(30) {
            node.attributes.push(("xsi:nil".into(), (*self.random.pick(&["true", "1"])).into()));
            node.children.extend(self.plants(Fault::NilWithContent).then(|| Child::Text("1".into())));
        } else {
            let denies_nil =
                if element.is_nillable { self.random.percent(10) } else { self.plants(Fault::NotNillable) };
            if denies_nil {
                node.attributes.push(("xsi:nil".into(), "false".into()));
            }
            self.content(kind, &element.value, &mut node);
        }
        self.attributes(kind, &mut node);
        node
    }

    fn choose_type<'e>(&mut self, element: &'e Element, node: &mut Node) -> &'e Type {
        let number = self.random.usize(..=element.variants.len());
        let Some(variant) = element.variants.get(number) else {
            node.attributes
                .extend(self.plants(Fault::UnknownType).then(|| ("xsi:type".into(), "xs:unknown".into())));
            return &element.kind;
        };
        // Each variant requires an attribute that the other lacks.
        let named = if self.plants(Fault::WrongVariant) { 1 - number } else { number };
        node.attributes.push(match element.has_alternatives {
            true => ("variant".into(), named.to_string()),
            false => ("xsi:type".into(), element.variants[named].name.clone()),
        });
        variant
    }

    fn content(&mut self, kind: &Type, preset: &Preset, node: &mut Node) {
        match &kind.content {
            Content::Value(_) if *preset != Preset::None && self.random.percent(30) => {}
            Content::Value(value) => node.children.push(Child::Text(self.value(*value, preset, 0))),
            Content::Empty => {}
            Content::Children { particle, is_mixed } => {
                node.may_indent = true;
                for child in self.particle(particle, true) {
                    let text = (*is_mixed && self.random.bool()).then(|| fill("~~ & ~é ", &mut self.random));
                    node.children.extend(text.map(Child::Text).into_iter().chain([Child::Element(child)]));
                }
            }
        }
        let place = self.random.usize(..=node.children.len());
        let takes_text = matches!(kind.content, Content::Value(_) | Content::Children { is_mixed: true, .. });
        if !takes_text && self.plants(Fault::StrayText) {
            node.children.insert(place, Child::Text("x".into()));
        }
        let has_open_names = matches!(&kind.content, Content::Children { particle, .. } if matches!(particle.term, Term::Globals(_)));
        if !has_open_names && self.plants(Fault::UnknownChild) {
            let namespace = self.grammar.local_namespace.to_owned();
            node.children
                .insert(place, Child::Element(Node { namespace, name: "stray".into(), ..Node::default() }));
        }
    }

    fn attributes(&mut self, kind: &Type, node: &mut Node) {
        let children = node.children.iter().filter(|child| matches!(child, Child::Element(_))).count();
        for attribute in &kind.attributes {
            let is_present = if attribute.is_required {
                !self.plants(Fault::MissingAttribute)
            } else {
                self.random.percent(70)
            };
            if is_present {
                node.attributes
                    .push((attribute.name.clone(), self.value(attribute.value, &attribute.preset, children)));
            }
        }
        if kind.has_attribute_wildcard && self.random.bool() {
            node.attributes.push((fill("f:~", &mut self.random), "any".into()));
        }
        node.attributes.extend(self.plants(Fault::UnknownAttribute).then(|| ("stray".into(), "1".into())));
    }

    fn value(&mut self, value: Value, preset: &Preset, children: usize) -> String {
        let records = self.grammar.record_count;
        match (value, preset) {
            (Value::Any(datatype), Preset::Fixed(fixed)) => match self.plants(Fault::NotFixed) {
                true => fill(datatype.valid[1], &mut self.random),
                false => fixed.clone(),
            },
            (Value::Any(datatype), _) => {
                let is_bad = !datatype.invalid.is_empty() && self.plants(Fault::BadValue);
                let samples = match is_bad {
                    true => datatype.invalid,
                    false if self.random.percent(75) => &datatype.valid[..2],
                    false => datatype.valid,
                };
                fill(self.random.pick::<&str>(samples), &mut self.random)
            }
            (Value::Key(stem), _) if self.plants(Fault::DuplicateKey) => format!("{stem}{}", self.number / 2),
            (Value::Key(stem), _) => format!("{stem}{}", self.number),
            (Value::Reference(stem), _) if self.plants(Fault::DanglingReference) => {
                format!("{stem}{records}")
            }
            (Value::Reference(stem), _) => format!("{stem}{}", self.random.usize(..records)),
            (Value::Serial, _) => {
                self.serials += usize::from(self.serials == 0 || !self.plants(Fault::DuplicateInRecord));
                self.serials.to_string()
            }
            (Value::ChildCount, _) => {
                (children + usize::from(self.plants(Fault::FailedAssertion))).to_string()
            }
            (Value::Asserted, _) => {
                (self.random.u32(..100) + 100 * u32::from(self.plants(Fault::FailedAssertion))).to_string()
            }
            (Value::Summed, _) if self.plants(Fault::FailedSum) => "-1000000".into(),
            (Value::Summed, _) => self.random.u32(..100).to_string(),
        }
    }

    /// `is_sure` says that the groups around it are sequences or `all` groups that occur exactly
    /// once, so that nothing else can make up for a wrong count or order.
    fn particle(&mut self, particle: &Particle, is_sure: bool) -> Vec<Node> {
        let Particle { min, max, term } = particle;
        let mut count = self.random.usize(*min..=(*max).min(min + 2));
        if is_sure && shows_its_count(term) {
            if *min > 0 && self.plants(Fault::TooFew) {
                count = min - 1;
            } else if *max < 10 && self.plants(Fault::TooMany) {
                count = max + 1;
            }
        }
        (0..count).flat_map(|_| self.term(term, is_sure && (*min, *max) == (1, 1))).collect()
    }

    fn term(&mut self, term: &Term, is_sure: bool) -> Vec<Node> {
        match term {
            Term::Element(element) => vec![self.element(element)],
            Term::Globals(globals) => {
                let global = self.random.pick(globals);
                vec![self.element(global)]
            }
            Term::Foreign(namespace) => vec![self.foreign(namespace, 2)],
            Term::Choice(members) => {
                let member = self.random.pick(members);
                self.particle(member, false)
            }
            Term::All(members) => {
                let mut nodes: Vec<_> =
                    members.iter().flat_map(|member| self.particle(member, is_sure)).collect();
                self.random.shuffle(&mut nodes);
                nodes
            }
            Term::Sequence(members) => {
                let mut parts: Vec<_> = members.iter().map(|member| self.particle(member, is_sure)).collect();
                parts.retain(|part| !part.is_empty());
                for second in 1..parts.len() {
                    if is_sure && self.plants(Fault::OutOfOrder) {
                        parts.swap(second - 1, second);
                    }
                }
                parts.into_iter().flatten().collect()
            }
        }
    }

    /// Content that only has to be well-formed.
    fn foreign(&mut self, namespace: &str, depth: usize) -> Node {
        let mut node =
            Node { namespace: namespace.to_owned(), name: fill("x#", &mut self.random), ..Node::default() };
        node.is_broken = self.plants(Fault::NotWellFormed);
        node.attributes.extend(self.random.bool().then(|| ("note".into(), fill("~~<#", &mut self.random))));
        for _ in 0..self.random.usize(..=depth) {
            node.children.push(match self.random.bool() {
                true => Child::Element(self.foreign(namespace, depth - 1)),
                false => Child::Text(fill("~~~ ]] > ##", &mut self.random)),
            });
        }
        node
    }
}

/// Whether the children tell how often the term has occurred.
fn shows_its_count(term: &Term) -> bool {
    let is_single = |member: &Particle| (member.min, member.max) == (1, 1) && shows_its_count(&member.term);
    match term {
        Term::Element(_) | Term::Foreign(_) | Term::Globals(_) => true,
        Term::Sequence(members) | Term::All(members) => members.iter().any(is_single),
        Term::Choice(members) => members.iter().all(is_single),
    }
}

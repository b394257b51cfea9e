//! What `instance` has to know of a generated schema.

use std::rc::Rc;

use super::datatypes::Datatype;

pub const UNBOUNDED: usize = usize::MAX;

pub struct Grammar {
    pub text: String,
    /// The target namespace, which may be empty.
    pub target: &'static str,
    /// The namespace of local elements.
    pub local_namespace: &'static str,
    pub header: Option<Rc<Element>>,
    pub footer: Option<Rc<Element>>,
    /// Whether an element `records` lies between the root and the records.
    pub has_wrapper: bool,
    pub records: Vec<Rc<Element>>,
    pub record_count: usize,
}

#[derive(Clone)]
pub struct Element {
    pub name: String,
    pub is_global: bool,
    pub is_abstract: bool,
    pub is_nillable: bool,
    pub value: Preset,
    pub kind: Rc<Type>,
    /// The types that can take the place of `kind`.
    pub variants: Vec<Rc<Type>>,
    /// Whether the attribute `variant` chooses among them, and not `xsi:type`.
    pub has_alternatives: bool,
    pub substitutes: Vec<Rc<Element>>,
}

#[derive(Clone, PartialEq)]
pub enum Preset {
    None,
    Default,
    Fixed(String),
}

#[derive(Clone)]
pub struct Type {
    /// With its prefix, which documents bind as the schema does.
    pub name: String,
    pub attributes: Vec<Attribute>,
    pub has_attribute_wildcard: bool,
    pub content: Content,
}

#[derive(Clone)]
pub enum Content {
    Empty,
    Value(Value),
    Children { particle: Particle, is_mixed: bool },
}

#[derive(Clone)]
pub struct Attribute {
    pub name: String,
    pub is_required: bool,
    pub preset: Preset,
    pub value: Value,
}

/// What decides a value.
#[derive(Clone, Copy)]
pub enum Value {
    Any(&'static Datatype),
    /// The record's key: this prefix and its number.
    Key(&'static str),
    /// The key of any record.
    Reference(&'static str),
    /// Unique in its record.
    Serial,
    /// An assertion compares it with the number of children.
    ChildCount,
    /// An assertion wants it below 100.
    Asserted,
    /// An assertion on the records' parent wants their sum positive.
    Summed,
}

#[derive(Clone)]
pub struct Particle {
    pub min: usize,
    pub max: usize,
    pub term: Term,
}

#[derive(Clone)]
pub enum Term {
    Element(Rc<Element>),
    /// A lax or skip wildcard for a namespace that has no schema.
    Foreign(String),
    /// A wildcard that applies global declarations, of which these are used.
    Globals(Vec<Rc<Element>>),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
    All(Vec<Particle>),
}

impl Type {
    pub fn simple(name: String, value: Value) -> Rc<Self> {
        Rc::new(Self {
            name,
            attributes: Vec::new(),
            has_attribute_wildcard: false,
            content: Content::Value(value),
        })
    }
}

impl Element {
    pub fn plain(name: &str, kind: Rc<Type>) -> Self {
        Self {
            name: name.to_owned(),
            is_global: false,
            is_abstract: false,
            is_nillable: false,
            value: Preset::None,
            kind,
            variants: Vec::new(),
            has_alternatives: false,
            substitutes: Vec::new(),
        }
    }
}

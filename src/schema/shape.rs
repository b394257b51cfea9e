//! The shape that a type gives its elements as JSON: the keys, and which children are arrays. It
//! follows from the schema alone; see `docs/json-lines.md`.

use hashbrown::{HashMap, HashSet};

use super::{Automaton, Children, Compositor, Model, Particle, Term, Text, TypeId, TypePlan};
use crate::json::Value;
use crate::pull::NameId;

/// What stands for an element's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ContentForm {
    /// A value, and the type allows nothing beside it.
    Bare,
    /// A member for each child, and one for the value if the type has one.
    Members,
    /// The text, and the content as written.
    Mixed,
    /// No schema describes it.
    Undescribed,
}

/// A child that the type names.
pub(crate) struct Member {
    pub name: NameId,
    /// `"name":`, and the `[` of an array.
    pub key: Box<str>,
    pub is_array: bool,
    /// Its key has the namespace, because another child has the same local name.
    pub is_qualified: bool,
}

pub(crate) struct Shape {
    pub form: ContentForm,
    /// `"@name":` for each of the [plan's](TypePlan::attributes).
    pub attribute_keys: Box<[Box<str>]>,
    /// In the order of the content model.
    pub members: Box<[Member]>,
    index: HashMap<NameId, u32>,
    /// The local names of the members, and after an `@` those of the attributes.
    locals: HashSet<Box<str>>,
    /// Every child is a member, and those of one name follow each other.
    pub is_regular: bool,
    /// The children may have more than one name.
    pub has_several_names: bool,
}

impl TypePlan {
    #[inline]
    pub fn shape(&self, model: &Model) -> &Shape {
        self.shape.get_or_init(|| Box::new(Shape::new(model, self)))
    }
}

impl Shape {
    #[cold]
    fn new(model: &Model, plan: &TypePlan) -> Self {
        let automaton = plan.automaton.as_ref();
        let takes_others = plan.skips_children
            || automaton
                .is_some_and(|content| content.open.is_some() || content.wildcard_terms().next().is_some());
        let members =
            plan.type_id.zip(automaton).map(|(id, content)| members(model, id, content)).unwrap_or_default();
        let attributes: Vec<_> = plan.attributes.iter().map(|attribute| attribute.name).collect();
        let shared = shared_locals(model, &attributes);
        let attribute_key =
            |&name: &NameId| key(model, "@", name, shared.contains(model.unprefixed(name))).into();
        let locals = members.iter().map(|member| model.unprefixed(member.name).into());
        let is_in_one_place = |member: &Member| {
            !member.is_array || automaton.is_some_and(|content| is_in_one_place(model, content, member.name))
        };
        Self {
            form: plan.type_id.map_or(ContentForm::Undescribed, |id| content_form(model, id)),
            attribute_keys: attributes.iter().map(attribute_key).collect(),
            index: members.iter().zip(0..).map(|(member, index)| (member.name, index)).collect(),
            locals: locals
                .chain(attributes.iter().map(|&name| ["@", model.unprefixed(name)].concat().into()))
                .collect(),
            is_regular: !takes_others && members.iter().all(is_in_one_place),
            has_several_names: takes_others || members.len() > 1,
            members: members.into(),
        }
    }

    /// The index of a member. Children tend to come in order, so `likely` is tried first.
    #[inline(always)]
    pub fn find(&self, name: NameId, likely: u32) -> Option<u32> {
        match self.members.get(likely as usize) {
            Some(member) if member.name == name => Some(likely),
            _ => self.index.get(&name).copied(),
        }
    }

    /// Whether a member has this local name, or an attribute has what follows its `@`.
    #[inline]
    pub fn declares(&self, local: &str) -> bool {
        !self.locals.is_empty() && self.locals.contains(local)
    }
}

fn content_form(model: &Model, id: TypeId) -> ContentForm {
    let Some(complex) = model[id].complex() else { return ContentForm::Bare };
    let has_attributes = !complex.attributes.is_empty() || complex.attribute_wildcard.is_some();
    match (complex.text, &complex.children) {
        _ if id == TypeId::ANY_TYPE => ContentForm::Undescribed,
        (Text::Any, _) if !model.dialect.mixed_is_layout => ContentForm::Mixed,
        (Text::Value(_) | Text::LeadingValue(_), Children::None) if !has_attributes => ContentForm::Bare,
        _ => ContentForm::Members,
    }
}

fn members(model: &Model, id: TypeId, content: &Automaton) -> Vec<Member> {
    let Some(Children::Model { particle, .. }) = model[id].complex().map(|complex| &complex.children) else {
        return Vec::new();
    };
    let (mut names, mut seen) = (Vec::new(), HashSet::new());
    model.for_each_child(id, &mut |child| {
        names.extend(Some(model[child].name).filter(|&name| !model[child].is_abstract && seen.insert(name)));
    });
    let (repeats, shared) = (repetitions(model, particle), shared_locals(model, &names));
    let member = |&name: &NameId| {
        let code = model.names.code(&model.names.name(name));
        let mut wildcards = content.wildcard_terms().chain(content.open.as_ref().map(|open| &open.wildcard));
        let fits_wildcard = wildcards.any(|wildcard| content.admits(model, wildcard, code));
        let is_array = repeats.get(&name) == Some(&true) || fits_wildcard;
        let is_qualified = shared.contains(model.unprefixed(name));
        let key = key(model, "", name, is_qualified) + if is_array { "[" } else { "" };
        Member { name, key: key.into(), is_array, is_qualified }
    };
    names.iter().map(member).collect()
}

/// For each name in a particle, whether it may occur more than once. The schema's limits bound the recursion.
fn repetitions(model: &Model, particle: &Particle) -> HashMap<NameId, bool> {
    let mut all = HashMap::new();
    match &particle.term {
        Term::Element(head) => {
            all.extend(
                [head].into_iter().chain(&model[*head].substitutes).map(|&id| (model[id].name, false)),
            );
        }
        Term::Group(group) => {
            let adds_up = group.compositor != Compositor::Choice;
            for (name, repeats) in group.particles.iter().flat_map(|member| repetitions(model, member)) {
                all.entry(name).and_modify(|earlier| *earlier |= repeats || adds_up).or_insert(repeats);
            }
        }
        Term::Wildcard(_) => {}
    }
    all.values_mut().for_each(|repeats| *repeats |= particle.max > 1);
    all
}

/// Whether no other child can come between two of this name.
fn is_in_one_place(model: &Model, content: &Automaton, name: NameId) -> bool {
    let [only] = content.elements_named(name) else { return false };
    let leaf = &content.leaves[only.position as usize];
    let is_alone = matches!(leaf.particle.term, Term::Element(head) if model[head].substitutes.is_empty());
    is_alone && !content.is_unordered && (!leaf.is_in_repeated_group || content.leaves.len() == 1)
}

/// The local names that several of `names` have.
fn shared_locals<'m>(model: &'m Model, names: &[NameId]) -> HashSet<&'m str> {
    let mut seen = HashSet::new();
    names.iter().map(|&name| model.unprefixed(name)).filter(|&local| !seen.insert(local)).collect()
}

/// `"name":` with a `mark` before the name.
fn key(model: &Model, mark: &str, name: NameId, is_qualified: bool) -> String {
    let mut key = String::new();
    (mark.to_owned() + &model.label(name, is_qualified)).write(&mut key);
    key + ":"
}

impl Model {
    /// The local name, or if that is not enough `{uri}name`, or the name as a DTD declares it.
    pub fn label(&self, name: NameId, is_qualified: bool) -> String {
        match self.names.uri(self.names.namespace_of(name)) {
            _ if !is_qualified => self.unprefixed(name).to_owned(),
            "" => self.names.local(name).to_owned(),
            uri => format!("{{{uri}}}{}", self.names.local(name)),
        }
    }
}

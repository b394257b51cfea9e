//! The validity constraints on the declarations themselves, beyond those on their nesting.

use hashbrown::HashSet;

use super::declarations::{
    AttributeDefinition, AttributeType, ContentSpec, DeclarationFault, Declarations, ElementType, Place,
};
use crate::error::quote;
use crate::pull::UnparsedEntity;
use crate::pull::chars::{is_ncname, is_nmtoken};

/// Further faults in one DTD are not reported.
pub(super) const MOST_FAULTS: usize = 1000;

/// The codes of the validity constraints, after their titles in the specification.
pub(crate) mod codes {
    pub const ROOT_ELEMENT: &str = "vc-root-element-type";
    pub const DECLARATION_NESTING: &str = "vc-proper-declaration-pe-nesting";
    pub const STANDALONE: &str = "vc-standalone-document-declaration";
    pub const ELEMENT_VALID: &str = "vc-element-valid";
    pub const ATTRIBUTE_VALUE_TYPE: &str = "vc-attribute-value-type";
    pub const UNIQUE_ELEMENT: &str = "vc-unique-element-type-declaration";
    pub const GROUP_NESTING: &str = "vc-proper-group-pe-nesting";
    pub const NO_DUPLICATE_TYPES: &str = "vc-no-duplicate-types";
    pub const ID: &str = "vc-id";
    pub const ONE_ID: &str = "vc-one-id-per-element-type";
    pub const ID_DEFAULT: &str = "vc-id-attribute-default";
    pub const IDREF: &str = "vc-idref";
    pub const ENTITY_NAME: &str = "vc-entity-name";
    pub const NOTATION_ATTRIBUTES: &str = "vc-notation-attributes";
    pub const ONE_NOTATION: &str = "vc-one-notation-per-element-type";
    pub const NOTATION_ON_EMPTY: &str = "vc-no-notation-on-empty-element";
    pub const NO_DUPLICATE_TOKENS: &str = "vc-no-duplicate-tokens";
    pub const ENUMERATION: &str = "vc-enumeration";
    pub const REQUIRED_ATTRIBUTE: &str = "vc-required-attribute";
    pub const DEFAULT_SYNTAX: &str = "vc-attribute-default-value-syntactically-correct";
    pub const FIXED_ATTRIBUTE: &str = "vc-fixed-attribute-default";
    pub const SECTION_NESTING: &str = "vc-proper-conditional-section-pe-nesting";
    pub const ENTITY_DECLARED: &str = "vc-entity-declared";
    pub const NOTATION_DECLARED: &str = "vc-notation-declared";
    pub const UNIQUE_NOTATION: &str = "vc-unique-notation-name";
}

/// What is wrong with one definition, whether it is binding or not (XML §3.3.1, §3.3.2). Names
/// have no colon (Namespaces §7).
pub(super) fn of_attribute(definition: &AttributeDefinition) -> Option<(&'static str, String)> {
    let AttributeDefinition { name, kind, .. } = definition;
    if let AttributeType::Notation(list) | AttributeType::Enumeration(list) = kind {
        let mut seen = HashSet::new();
        if let Some(twice) = list.split('|').find(|&token| !seen.insert(token)) {
            return Some((codes::NO_DUPLICATE_TOKENS, format!("the attribute {name} lists {twice} twice")));
        }
    }
    let default = definition.default_text()?;
    let (fits, demand) = match kind {
        AttributeType::Cdata => return None,
        AttributeType::Id => {
            return Some((codes::ID_DEFAULT, format!("the ID attribute {name} cannot have a default")));
        }
        AttributeType::IdRef | AttributeType::Entity => (is_ncname(default), "a name"),
        AttributeType::IdRefs | AttributeType::Entities => {
            (default.split(' ').all(is_ncname), "a list of names")
        }
        AttributeType::Nmtoken => (is_nmtoken(default), "a name token"),
        AttributeType::Nmtokens => (default.split(' ').all(is_nmtoken), "a list of name tokens"),
        AttributeType::Notation(list) | AttributeType::Enumeration(list) => {
            (list.split('|').any(|token| token == default), "one of the listed values")
        }
    };
    let word = || format!("the default of the attribute {name} is {}; it must be {demand}", quote(default));
    (!fits).then(|| (codes::DEFAULT_SYNTAX, word()))
}

/// The faults that show only once all declarations have been read.
pub(super) fn of_whole(all: &Declarations) -> impl Iterator<Item = DeclarationFault> {
    let of_elements = all.elements.iter().flat_map(|element| of_attribute_list(element, all));
    of_elements.chain(all.entities.unparsed.iter().filter_map(|entity| of_unparsed(entity, all)))
}

/// §4.2.2.
pub(super) fn of_unparsed(
    (UnparsedEntity { name, notation, .. }, place): &(UnparsedEntity, Place),
    all: &Declarations,
) -> Option<DeclarationFault> {
    (!all.notations.contains(notation.as_str())).then(|| DeclarationFault {
        code: codes::NOTATION_DECLARED,
        message: format!("the entity {name} has the notation {notation}, which is not declared"),
        place: *place,
    })
}

/// §3.3.1.
fn of_attribute_list(element: &ElementType, all: &Declarations) -> impl Iterator<Item = DeclarationFault> {
    let is_empty = element.declaration.as_ref().is_some_and(|own| matches!(own.content, ContentSpec::Empty));
    let (mut has_id, mut has_notation, owner) = (false, false, &element.name);
    element.attributes.iter().filter_map(move |AttributeDefinition { name, kind, place, .. }| {
        let (code, message) = match kind {
            AttributeType::Id if std::mem::replace(&mut has_id, true) => {
                (codes::ONE_ID, format!("{name} is a second ID attribute of {owner}"))
            }
            AttributeType::Notation(_) if std::mem::replace(&mut has_notation, true) => {
                (codes::ONE_NOTATION, format!("{name} is a second NOTATION attribute of {owner}"))
            }
            AttributeType::Notation(_) if is_empty => (
                codes::NOTATION_ON_EMPTY,
                format!("{owner} is EMPTY, so {name} cannot be a NOTATION attribute"),
            ),
            AttributeType::Notation(list) => {
                let missing = list.split('|').find(|&notation| !all.notations.contains(notation))?;
                let message =
                    format!("the attribute {name} lists the notation {missing}, which is not declared");
                (codes::NOTATION_ATTRIBUTES, message)
            }
            _ => return None,
        };
        Some(DeclarationFault { code, message, place: *place })
    })
}

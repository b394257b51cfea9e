//! Conditional type assignment (Structures §3.12.4): the type that an element's start tag selects.

use std::cell::Cell;

use crate::error::Error;
use crate::pull::{Attributes, Config, Counter, Name, NamespaceBinding, OwnedAttribute};
use crate::schema::{ElementDecl, Model, TypeId};
use crate::xpath::{Content, Head, ROOT, Subject, Tree, Workspace};

/// A larger tree gives its memory back.
const LARGEST_REUSED: usize = 1 << 16;

thread_local!(static TREE: Cell<Tree<'static>> = Cell::default());

/// The type of the first alternative whose test holds, or else the declared type. `inherited` lists
/// the inheritable attributes of the ancestors, innermost last.
pub(super) fn select(
    model: &Model,
    declaration: &ElementDecl,
    name: &Name,
    attributes: Attributes,
    inherited: &[OwnedAttribute],
    namespaces: &[NamespaceBinding],
    config: &Config,
) -> Result<TypeId, Error> {
    let Some(table) = &declaration.type_table else { return Ok(declaration.type_id) };
    let head = |name| Head {
        id: model.names.code(name).id,
        name: table.projection.needs_names.then_some(name),
        content: Content::Untyped,
        datatype: None,
    };
    let mut tree = TREE.take();
    tree.clear();
    tree.open(ROOT, &head(name));
    if table.projection.needs_namespaces {
        tree.add_namespaces(ROOT, namespaces);
    }
    let is_wanted = |name| table.projection.root().keeps_attribute(model.names.code(name).id);
    for attribute in attributes.iter().filter(|attribute| is_wanted(attribute.name)) {
        tree.add_attribute(ROOT, &head(attribute.name), attribute.value);
    }
    let mut added = smallvec::SmallVec::<[&Name; 8]>::new();
    for OwnedAttribute { name, value } in
        inherited.iter().rev().filter(|attribute| is_wanted(&attribute.name))
    {
        if !added.contains(&name) && attributes.position(name.namespace(), name.local()).is_none() {
            added.push(name);
            tree.add_attribute(ROOT, &head(name), value);
        }
    }
    let (limits, count) = (config.limits(), config.count(Counter::XPathShortcuts));
    let subject = Subject::element(&tree, config, &count);
    let selected = Workspace::shared(|workspace| {
        for (test, alternative) in table.tests.iter().zip(&declaration.alternatives) {
            match test.as_ref().map_or(Ok(true), |test| workspace.test(test, &subject)) {
                Ok(true) => return Ok(alternative.type_id),
                Err(failure) if let Some(limit) = failure.limit() => return Err(Error::limit(limit, limits)),
                // A test that raises an error counts as false.
                Ok(false) | Err(_) => {}
            }
        }
        Ok(declaration.type_id)
    });
    if tree.size() <= LARGEST_REUSED {
        TREE.set(tree);
    }
    selected
}

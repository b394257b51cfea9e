use crate::error::{Error, ErrorKind};
use crate::pull::{Attributes, Config, Name, NamespaceBinding, OwnedAttribute};
use crate::schema::{ElementDecl, Model, TypeId};

pub(super) fn select(
    _: &Model,
    _: &ElementDecl,
    _: &Name,
    _: Attributes<'_>,
    _: &[OwnedAttribute],
    _: &[NamespaceBinding],
    _: &Config,
) -> Result<TypeId, Error> {
    Err(Error::new(ErrorKind::Usage, "type alternatives cannot be checked"))
}

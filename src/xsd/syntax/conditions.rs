//! Conditional inclusion: the `vc:` attributes (Structures 1.1 §4.2.2).

use super::lexical::Lexical;
use super::{Scope, Tag};
use crate::pull::XSD_NS;
use crate::pull::chars::trim;
use crate::value::{Builtin, Number, XsdVersion};

pub(super) const VC_NS: &str = "http://www.w3.org/2007/XMLSchema-versioning";

/// Whether the attribute `vc:local` lets its element stay. The error says what the value must be.
pub(super) fn holds(local: &str, value: &str, scope: &Scope, version: XsdVersion) -> Result<bool, String> {
    let is_reached = || {
        let wanted = Number::parse(trim(value)).ok_or("it must be a decimal number")?;
        Ok::<_, String>(Number::parse(&version.to_string()) >= Some(wanted))
    };
    let all_known = |is_known: fn(&str, XsdVersion) -> bool| {
        Lexical::QNames.check(value, scope, version)?;
        let mut names = value.split_ascii_whitespace().filter_map(|name| scope.expand(name));
        Ok::<_, String>(names.all(|(namespace, local)| namespace == XSD_NS && is_known(local, version)))
    };
    Ok(match local {
        "minVersion" => is_reached()?,
        "maxVersion" => !is_reached()?,
        "typeAvailable" => all_known(is_type)?,
        "typeUnavailable" => !all_known(is_type)?,
        "facetAvailable" => all_known(is_facet)?,
        "facetUnavailable" => !all_known(is_facet)?,
        _ => true,
    })
}

fn is_type(local: &str, version: XsdVersion) -> bool {
    local == "anyType" || Builtin::from_name(local).is_some_and(|builtin| builtin.exists_in(version))
}

fn is_facet(local: &str, version: XsdVersion) -> bool {
    match Tag::from_name(local) {
        Some(Tag::Facet(kind)) => kind.exists_in(version),
        Some(Tag::Assertion) => version == XsdVersion::V1_1,
        _ => false,
    }
}

//! What XPath adds to the resolution of URIs (§8.1).

use crate::resolve::uri::{self, Parts};
use crate::value::is_uri_reference;
use crate::xpath::failure::{Failure, Outcome};

/// `fn:resolve-uri`. A base that `is_own`, the document's or the schema's, may be a file's path.
pub(super) fn resolve_checked(reference: &str, base: &str, is_own: bool) -> Outcome<String> {
    let malformed = |uri| Failure::about("FORG0002", uri, "is not a URI");
    if !is_uri_reference(reference) {
        return Err(malformed(reference));
    }
    let is_relative = Parts::of(reference).scheme.is_empty();
    if is_relative && !is_own {
        let Parts { scheme, authority, path, fragment, .. } = Parts::of(base);
        if !is_uri_reference(base) {
            return Err(malformed(base));
        }
        if scheme.is_empty() || (authority.is_empty() && !path.starts_with('/')) || !fragment.is_empty() {
            let message = "cannot be a base URI, which has a scheme, then a slash, and no fragment";
            return Err(Failure::about("FORG0009", base, message));
        }
    }
    Ok(resolve(reference, base))
}

/// An absolute reference stays as it is, dots and all.
pub(super) fn resolve(reference: &str, base: &str) -> String {
    if Parts::of(reference).scheme.is_empty() { uri::resolve(base, reference) } else { reference.to_owned() }
}

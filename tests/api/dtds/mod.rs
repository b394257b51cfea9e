//! DTDs: their rules, the ways to name one, what a document may have read, and the shortcuts.

mod access;
mod entities;
mod rules;
mod shortcuts;
mod ways_in;

use std::collections::HashMap;

use xcheck_stream::{Config, DtdLoader, Error, Schema, Violation};

fn by_doctype() -> Schema {
    Schema::builder().doctype(true).build().unwrap()
}

/// Settings under which documents can read these texts, by their names.
fn offering<T: AsRef<[u8]>>(texts: &[(&str, T)]) -> Config {
    let texts: HashMap<_, _> =
        texts.iter().map(|(name, text)| (name.to_string(), text.as_ref().to_vec())).collect();
    Config::default().with_dtd_loader(DtdLoader::new().resolver(texts))
}

/// The outcome under the document's own DOCTYPE, which has to be the same on the plain path.
#[track_caller]
fn check(document: &str, config: &Config) -> Result<Vec<Violation>, Error> {
    let [fast, plain] = [true, false].map(|shortcuts| {
        let config = config.clone().with_fast_lane(shortcuts);
        by_doctype().validate_with(document.as_bytes(), &config).collect::<Result<Vec<_>, _>>()
    });
    assert_eq!(fast.as_ref().map_err(Error::to_string), plain.as_ref().map_err(Error::to_string));
    plain
}

#[track_caller]
fn codes(document: &str, config: &Config) -> Vec<String> {
    check(document, config).unwrap().iter().map(|violation| violation.code().to_owned()).collect()
}

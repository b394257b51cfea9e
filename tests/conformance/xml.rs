//! The XML suite (`xmlconf`): the cases for a namespace-aware processor of the 5th edition, either
//! one that does not validate and reads no external entity, or one that does both.

use std::path::{Path, PathBuf};

use xcheck_stream::{Config, DtdLoader, Error, ErrorKind, Event, PullProvider, Schema, XmlSource};

use crate::catalogue::{self, Entry};
use crate::runner::{Case, Verdict};

/// Those of one version of XML that need no external entity.
pub fn cases(folder: &Path, version: &str) -> Vec<Case> {
    let applies = |test: &Entry| {
        test.get("ENTITIES").is_none_or(|entities| entities == "none")
            && test.get("VERSION").unwrap_or("1.0") == version
    };
    let case = |(test, document): (Entry, PathBuf)| {
        let path = folder.join(&document);
        Case {
            id: test.get("ID").unwrap().to_owned(),
            arguments: document.display().to_string(),
            should_pass: test.get("TYPE") != Some("not-wf"),
            judge: Box::new(move || judge(&catalogue::read(&path))),
        }
    };
    tests(folder).into_iter().filter(|(test, _)| applies(test)).map(case).collect()
}

/// All of them, for a validating processor.
pub fn validating_cases(folder: &Path) -> Vec<Case> {
    let case = |(test, document): (Entry, PathBuf)| {
        let (path, is_well_formed) = (folder.join(&document), test.get("TYPE") != Some("not-wf"));
        let config = Config::default().with_dtd_loader(DtdLoader::new().allow_read(folder));
        Case {
            id: test.get("ID").unwrap().to_owned(),
            arguments: format!("--doctype --allow-read . {}", document.display()),
            should_pass: test.get("TYPE") == Some("valid"),
            judge: Box::new(move || validate(&path, config, is_well_formed)),
        }
    };
    tests(folder).into_iter().map(case).collect()
}

/// Each test that counts, with the path of its document in the suite.
fn tests(folder: &Path) -> Vec<(Entry, PathBuf)> {
    // The catalogue is made of external entities, whose own names say where the documents lie.
    let main = String::from_utf8_lossy(&catalogue::read(&folder.join("xmlconf.xml"))).into_owned();
    let parts = main.split("<!ENTITY").skip(1).filter_map(|declaration| declaration.split('"').nth(1));
    let mut tests = Vec::new();
    for part in parts.map(Path::new) {
        let text = String::from_utf8_lossy(&catalogue::read(&folder.join(part))).into_owned();
        let content =
            text.split_once("?>").filter(|_| text.starts_with("<?xml")).map_or(&*text, |(_, rest)| rest);
        let mut entries = vec![Entry::parse(format!("<part>{content}</part>").as_bytes(), part)];
        while let Some(mut entry) = entries.pop() {
            entries.append(&mut entry.children);
            if entry.name == "TEST" && counts(&entry) {
                let document = part.with_file_name(entry.get("URI").unwrap());
                tests.push((entry, document));
            }
        }
    }
    tests
}

fn counts(test: &Entry) -> bool {
    test.get("TYPE") != Some("error")
        && test.get("NAMESPACE") != Some("no")
        && test.get("EDITION").is_none_or(|editions| editions.contains('5'))
}

/// A document that is rejected has to be rejected for the right kind of fault.
fn validate(path: &Path, config: Config, is_well_formed: bool) -> Verdict {
    let (schema, document) = (Schema::builder().doctype(true).build().unwrap(), catalogue::read(path));
    let [fast, plain] = [true, false].map(|shortcuts| {
        let config = config.clone().with_fast_lane(shortcuts).with_base_uri(path.to_string_lossy());
        let found = schema.validate_with(&document[..], &config);
        found.map(|found| found.map_err(|error| (error.kind(), error.to_string()))).collect::<Vec<_>>()
    });
    match plain.last() {
        _ if fast != plain => Verdict::None(format!("{fast:?} with shortcuts, {plain:?} without")),
        None => Verdict::Accepted,
        Some(Ok(violation)) if is_well_formed => Verdict::Rejected(violation.to_string()),
        Some(Err((ErrorKind::NotWellFormed, error))) if !is_well_formed => Verdict::Rejected(error.clone()),
        Some(other) => Verdict::None(format!("{other:?}")),
    }
}

fn judge(document: &[u8]) -> Verdict {
    match [true, false].map(|lane| read_through(document, lane)) {
        [Ok(()), Ok(())] => Verdict::Accepted,
        [Err(fast), Err(slow)] if fast.to_string() == slow.to_string() => match fast.kind() {
            ErrorKind::NotWellFormed => Verdict::Rejected(fast.to_string()),
            _ => Verdict::None(fast.to_string()),
        },
        [fast, slow] => Verdict::None(format!("{fast:?} with the fast lane, {slow:?} without")),
    }
}

fn read_through(document: &[u8], lane: bool) -> Result<(), Error> {
    let mut source = XmlSource::with_config(document, Config::default().with_fast_lane(lane));
    while source.next()? != Event::EndOfInput {}
    Ok(())
}

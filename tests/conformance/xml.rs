//! The XML suite (`xmlconf`): the cases for a namespace-aware processor of the 5th edition that
//! does not validate and reads no external entity.

use std::path::Path;

use xcheck_stream::{Config, Error, ErrorKind, Event, PullProvider, XmlSource};

use crate::catalogue::{self, Entry};
use crate::runner::{Case, Verdict};

pub fn cases(folder: &Path, version: &str) -> Vec<Case> {
    // The catalogue is made of external entities, which we do not read, so they are picked out here.
    let main = String::from_utf8_lossy(&catalogue::read(&folder.join("xmlconf.xml"))).into_owned();
    let parts = main.split("<!ENTITY").skip(1).filter_map(|declaration| declaration.split('"').nth(1));
    let mut cases = Vec::new();
    for part in parts.map(Path::new) {
        let text = String::from_utf8_lossy(&catalogue::read(&folder.join(part))).into_owned();
        let content =
            text.split_once("?>").filter(|_| text.starts_with("<?xml")).map_or(&*text, |(_, rest)| rest);
        let mut entries = vec![Entry::parse(format!("<part>{content}</part>").as_bytes(), part)];
        while let Some(entry) = entries.pop() {
            if entry.name == "TEST" && applies(&entry, version) {
                let document = part.with_file_name(entry.get("URI").unwrap());
                let path = folder.join(&document);
                cases.push(Case {
                    id: entry.get("ID").unwrap().to_owned(),
                    arguments: document.display().to_string(),
                    should_pass: entry.get("TYPE") != Some("not-wf"),
                    judge: Box::new(move || judge(&catalogue::read(&path))),
                });
            }
            entries.extend(entry.children);
        }
    }
    cases
}

fn applies(test: &Entry, version: &str) -> bool {
    test.get("TYPE") != Some("error")
        && test.get("ENTITIES").is_none_or(|entities| entities == "none")
        && test.get("NAMESPACE") != Some("no")
        && test.get("EDITION").is_none_or(|editions| editions.contains('5'))
        && test.get("VERSION").unwrap_or("1.0") == version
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

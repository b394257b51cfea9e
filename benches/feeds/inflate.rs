//! Grows a real document by repeating its records.

use std::io::Write;
use std::ops::Range;

use regex_automata::meta::Regex;
use xcheck_stream::{Config, Event, PullProvider, XmlSource};

use crate::Result;

/// Repeats the first run of `record` siblings until about `bytes` are added. Each copy has its
/// number after every match of `fresh`, which keeps identifiers distinct.
pub fn inflate(
    document: &[u8],
    config: Config,
    record: &str,
    fresh: Option<&str>,
    bytes: u64,
    out: &mut impl Write,
) -> Result<()> {
    let range = first_run(document, config, record)?;
    let run = &document[range.clone()];
    let mut cuts = vec![0];
    if let Some(fresh) = fresh {
        cuts.extend(Regex::new(fresh)?.find_iter(run).map(|found| found.end()));
    }
    cuts.push(run.len());
    let pieces: Vec<&[u8]> = cuts.windows(2).map(|pair| &run[pair[0]..pair[1]]).collect();

    out.write_all(&document[..range.end])?;
    for copy in 0..bytes / run.len() as u64 {
        out.write_all(&pieces.join(format!("{copy:07}").as_bytes()))?;
    }
    out.write_all(&document[range.end..])?;
    Ok(out.flush()?)
}

/// From the first element written `record` up to the tag that follows its run.
fn first_run(document: &[u8], config: Config, record: &str) -> Result<Range<usize>> {
    let mut source = XmlSource::with_config(document, config);
    let mut start = None;
    loop {
        let event = source.next()?;
        let offset = usize::try_from(source.location().offset)?;
        match (event, start) {
            (Event::StartElement, _) if source.name().is_some_and(|name| name.qualified() == record) => {
                start.get_or_insert(offset);
                source.skip_to_matching_end()?;
            }
            (Event::StartElement | Event::EndElement, Some(start)) => return Ok(start..offset),
            (Event::EndOfInput, _) => {
                return Err(format!("the document has no run of {record} elements").into());
            }
            _ => {}
        }
    }
}

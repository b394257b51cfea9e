//! Measurements made inside this process.

use std::fs::{self, File};
use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use quick_xml::events::Event as Token;
use xcheck_stream::{Event, PullProvider, XmlSource};

use crate::Result;
use crate::run::Sample;

/// Times quick-xml's slice `Reader` over every token and attribute, with the bytes already in
/// memory. It resolves no namespaces or references, and does not check all of well-formedness.
pub fn quick_xml_pass(files: &[PathBuf]) -> Result<Sample> {
    let documents = files.iter().map(fs::read).collect::<Result<Vec<_>, _>>()?;
    let started = Instant::now();
    for document in &documents {
        let mut reader = quick_xml::Reader::from_reader(document.as_slice());
        loop {
            match reader.read_event()? {
                Token::Start(tag) | Token::Empty(tag) => {
                    for attribute in tag.attributes() {
                        black_box(attribute?);
                    }
                }
                Token::Eof => break,
                token => drop(black_box(token)),
            }
        }
    }
    Ok(Sample { seconds: started.elapsed().as_secs_f64(), peak_mebibytes: None })
}

/// The percentage of tokens that take the fast lane.
pub fn lane_share(files: &[PathBuf]) -> Result<f64> {
    let (mut in_lane, mut tokens) = (0, 0);
    for file in files {
        let mut source = XmlSource::new(File::open(file)?);
        while source.next()? != Event::EndOfInput {}
        let share = source.lane_share();
        (in_lane, tokens) = (in_lane + share.0, tokens + share.1);
    }
    Ok(100.0 * in_lane as f64 / tokens as f64)
}

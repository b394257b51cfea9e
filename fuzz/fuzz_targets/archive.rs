//! Any bytes as an archive: no panic, and the same documents from a file and from a pipe where both find it sound.

#![no_main]

use std::io::{Cursor, Read};

use libfuzzer_sys::fuzz_target;
use xcheck_stream::Error;
use xcheck_stream::unpack::{Contents, Unpacker};

/// A small input may unpack to far more.
const LONGEST: u64 = 1 << 20;

fn collect(contents: Result<Contents, Error>, found: &mut Vec<Vec<u8>>) -> Result<(), Error> {
    match contents? {
        Contents::Document(document) => {
            let mut bytes = Vec::new();
            document.take(LONGEST).read_to_end(&mut bytes)?;
            found.push(bytes);
            Ok(())
        }
        Contents::Members(mut members) => members.try_for_each(|member| collect(member?.open(1), found)),
    }
}

fuzz_target!(|bytes: &[u8]| {
    let (unpacker, input) = (Unpacker::new(), Cursor::new(bytes.to_vec()));
    let (mut stored, mut piped) = (Vec::new(), Vec::new());
    let results = [
        collect(unpacker.read_seekable(input.clone()), &mut stored),
        collect(unpacker.read(input), &mut piped),
    ];
    if results.iter().all(Result::is_ok) {
        // A pipe shows a link as a file, and the directory may have another order.
        assert!(stored.iter().all(|document| piped.contains(document)));
    }
});

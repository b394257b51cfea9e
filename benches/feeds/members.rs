//! The table of archives with many small members, against a folder of the same files.

use std::fs;

use crate::generate::{Feed, Generator};
use crate::run::{self, Series};
use crate::table::Table;
use crate::{Bench, Result, workload};

/// About that of an invoice.
const MEMBER_SIZE: u64 = 8 << 10;

/// Each row with the command line that packs the folder `in` as `packed.zip`, whatever the format.
const ARCHIVES: [(&str, &str); 3] = [
    ("members-zip", "zip -qr packed.zip in"),
    ("members-tar", "tar -cf packed.zip in"),
    ("members-tar-gzip", "tar -czf packed.zip in"),
];

pub fn names() -> [&'static str; 3] {
    ARCHIVES.map(|(name, _)| name)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let options = &bench.options;
    if !names().iter().any(|name| options.wants(name)) {
        return Ok(());
    }
    let (folder, mut document) = (tempfile::tempdir()?, Vec::new());
    let (plain, packed) = (folder.path().join("in"), folder.path().join("packed.zip"));
    Generator::new(Feed::Orders, options.seed).write(MEMBER_SIZE, &mut document)?;
    let count = options.bytes().div_ceil(document.len() as u64);
    fs::create_dir(&plain)?;
    (0..count).try_for_each(|number| fs::write(plain.join(format!("{number}.xml")), &document))?;

    let mut table = Table::new(["Archive", "Members", "MB/s", "MiB", "A folder's MB/s", "% of that"]);
    for (name, pack) in ARCHIVES.into_iter().filter(|(name, _)| options.wants(name)) {
        let words: Vec<_> = pack.split(' ').collect();
        if !run::is_installed(words[0], name) {
            continue;
        }
        if !run::command(&words).current_dir(&folder).status()?.success() {
            return Err(format!("{pack} failed").into());
        }
        let schema = workload::schema_path("orders.xsd");
        let invocations = [&packed, &plain]
            .map(|input| bench.program().args(["--schema"]).args([&schema, input]).saying(": valid", count));
        let mut series = [(); 2].map(|()| Series::default());
        for _ in 0..options.rounds.get() {
            for (invocation, series) in invocations.iter().zip(&mut series) {
                series.push(bench.stopwatch.time(&[invocation])?);
            }
        }
        let ([ours, files], bytes) = (series, count * document.len() as u64);
        table.print([
            &name,
            &count,
            &ours.speed(bytes),
            &ours.peak_mebibytes(),
            &files.speed(bytes),
            &ours.speed(bytes).percent_of(files.speed(bytes)),
        ]);
        fs::remove_file(&packed)?;
    }
    Ok(())
}

//! The tables of validation against DTDs: large feeds, and one document with a modular DTD.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use xcheck_stream::{Config, DtdLoader};

use crate::inflate::inflate;
use crate::run::{Invocation, Series};
use crate::table::{Figure, Table};
use crate::{Bench, Options, Part, Result, workload};

/// In the place of the schema, this makes a row of `--inflate` one of these.
pub const DOCTYPE: &str = "DOCTYPE";
const FEED: &str = "dtd";
const INFLATED: &str = "dtd-inflated";
const START_UP: &str = "dtd-start-up";

/// The ratio to xmllint, and the percentage of two processes that two threads should reach.
const TARGETS: (f64, f64) = (8.0, 80.0);
/// Runs of a few milliseconds vary more than long ones, so each round has this many.
const SHORT_RUNS: usize = 10;
const MODULES: usize = 60;

pub fn names() -> [&'static str; 3] {
    [FEED, INFLATED, START_UP]
}

pub fn measure(bench: &Bench) -> Result<()> {
    let options = &bench.options;
    let mut table = Table::new([
        "DTDs",
        "MB",
        "MB/s",
        "MiB",
        "xmllint MB/s",
        "Ratio",
        "Target",
        "2 threads MB/s",
        "% of 2 processes",
        "Its target",
    ]);
    if options.wants(FEED) {
        let folder = tempfile::tempdir()?;
        let feed = folder.path().join("feed.xml");
        fs::copy(workload::schema_path("bibliography.dtd"), folder.path().join("bibliography.dtd"))?;
        write_bibliography(options, &mut BufWriter::new(File::create(&feed)?))?;
        race(bench, FEED, &feed, &mut table)?;
    }
    for words in options.inflate_by_doctype.iter().filter(|_| options.wants(INFLATED)) {
        let (folder, document) = (tempfile::tempdir()?, Path::new(&words[1]));
        let feed = write_inflated(options, words, folder.path())
            .map_err(|error| format!("{}: {error}", words[1]))?;
        race(bench, &short_name(document), &feed, &mut table)?;
    }
    if options.wants(START_UP) { start_up(bench) } else { Ok(()) }
}

fn short_name(path: &Path) -> String {
    path.iter().skip(path.iter().count().saturating_sub(2)).collect::<PathBuf>().display().to_string()
}

fn program(bench: &Bench, threads: &str, document: &Path) -> Invocation {
    bench.program().args(["--doctype", "--threads", threads]).args([document]).saying(": valid", 1)
}

fn peer(document: &Path) -> Invocation {
    let peer =
        Invocation::new("xmllint").args(["--nonet", "--noout", "--stream", "--valid"]).args([document]);
    peer.saying("validity error", 0)
}

fn race(bench: &Bench, name: &str, feed: &Path, table: &mut Table<10>) -> Result<()> {
    let (Bench { options, stopwatch }, bytes) = (bench, fs::metadata(feed)?.len());
    let [mut ours, mut xmllint, mut threads, mut processes] = [(); 4].map(|()| Series::default());
    let alone = program(bench, "1", feed);
    for _ in 0..options.rounds.get() {
        ours.push(stopwatch.time(&[&alone])?);
        if options.includes(Part::Peer) {
            xmllint.push(stopwatch.time(&[&peer(feed)])?);
        }
        if options.includes(Part::Threads) {
            threads.push(stopwatch.time(&[&program(bench, "2", feed)])?);
            processes.push(stopwatch.time(&[&alone, &alone])?);
        }
    }
    table.print([
        &name,
        &Figure::megabytes(bytes),
        &ours.speed(bytes),
        &ours.peak_mebibytes(),
        &xmllint.speed(bytes),
        &ours.speed(bytes).over(xmllint.speed(bytes)),
        &Figure::target(Some(TARGETS.0)),
        &threads.speed(bytes),
        &threads.speed(bytes).percent_of(processes.speed(2 * bytes)),
        &Figure::target(Some(TARGETS.1)),
    ]);
    Ok(())
}

fn start_up(bench: &Bench) -> Result<()> {
    let (Bench { options, stopwatch }, folder) = (bench, tempfile::tempdir()?);
    let mut table = Table::new(["Start-up with a DTD", "ms", "xmllint ms", "Ratio", "Target"]);
    let generated = ("sixty modules".to_owned(), write_modules(folder.path())?);
    let given = options.dtd_start_up.iter().map(|document| (short_name(document), document.clone()));
    for (name, document) in [generated].into_iter().chain(given) {
        let (mut ours, mut xmllint) = (Series::default(), Series::default());
        for _ in 0..options.rounds.get() * if options.bench { SHORT_RUNS } else { 1 } {
            ours.push(stopwatch.time(&[&program(bench, "1", &document)])?);
            if options.includes(Part::Peer) {
                xmllint.push(stopwatch.time(&[&peer(&document)])?);
            }
        }
        let [ours, xmllint] =
            [ours, xmllint].map(|series| Figure::new(series.seconds().map(|s| s * 1000.0), 1));
        table.print([&name, &ours, &xmllint, &xmllint.over(ours), &Figure::target(Some(1.0))]);
    }
    Ok(())
}

/// The DTDs that lie beside the document are copied too. Others are found through the catalog.
fn write_inflated(options: &Options, words: &[String], folder: &Path) -> Result<PathBuf> {
    let (document, feed) = (std::path::absolute(&words[1])?, folder.join("feed.xml"));
    for entry in fs::read_dir(document.parent().ok_or("it has no folder")?)? {
        let entry = entry?;
        if entry
            .path()
            .extension()
            .is_some_and(|ending| ["dtd", "ent", "mod"].iter().any(|known| ending == *known))
        {
            fs::copy(entry.path(), folder.join(entry.file_name()))?;
        }
    }
    let loader = options.catalog.iter().fold(DtdLoader::new(), DtdLoader::catalog);
    let config = Config::default().with_dtd_loader(loader).with_base_uri(&words[1]);
    let (fresh, mut out) = (words.get(3).map(String::as_str), BufWriter::new(File::create(&feed)?));
    inflate(&fs::read(document)?, config, &words[2], fresh, options.bytes(), &mut out)?;
    Ok(feed)
}

fn write_bibliography(options: &Options, out: &mut impl Write) -> io::Result<()> {
    const NAMES: [&str; 8] =
        ["Ren&eacute;e", "Ada", "M&uuml;ller", "Okafor", "S&oslash;ren", "Lindqvist", "Mei", "Ramanathan"];
    const WORDS: [&str; 8] =
        ["streaming", "of", "automata", "in", "<i>linear</i>", "bounded", "memory", "k<sub>2</sub>"];
    let (mut random, mut written) = (fastrand::Rng::with_seed(options.seed), 0);
    writeln!(out, "<!DOCTYPE bibliography SYSTEM \"bibliography.dtd\">\n<bibliography>")?;
    while written < options.bytes() {
        let status = if random.u8(..10) == 0 { " status=\"draft\"" } else { "" };
        let mut entry = format!("<entry key=\"papers/{}\"{status}>\n", random.u32(..));
        for _ in 0..random.u8(1..6) {
            let role = if random.u8(..20) == 0 { " role=\"editor\"" } else { "" };
            let [first, last] = [(); 2].map(|()| NAMES[random.usize(..NAMES.len())]);
            entry += &format!("<author{role}>{first} {last}</author>\n");
        }
        let title: Vec<_> = (0..random.u8(3..12)).map(|_| WORDS[random.usize(..WORDS.len())]).collect();
        entry += &format!("<title>{}</title>\n<year>{}</year>\n", title.join(" "), random.u16(1970..2030));
        if random.bool() {
            entry += &format!("<pages>{}-{}</pages>\n", random.u16(1..400), random.u16(400..800));
        }
        entry += &format!("<link to=\"https://example.org/papers/{}\"/>\n</entry>\n", random.u32(..));
        written += entry.len() as u64;
        out.write_all(entry.as_bytes())?;
    }
    writeln!(out, "</bibliography>").and_then(|()| out.flush())
}

/// Writes a DTD whose modules are built from parameter entities, and gives a small document for it.
fn write_modules(folder: &Path) -> io::Result<PathBuf> {
    let inline: String = (0..MODULES).map(|module| format!(" | e{module}-0")).collect();
    let mut main = format!(
        "<!ENTITY % inline '{inline}'>\n<!ENTITY % common 'id ID #IMPLIED xml:lang NMTOKEN #IMPLIED kind (a | b) \"a\"'>\n"
    );
    for module in 0..MODULES {
        let element = |number| {
            let (name, comment) = (format!("e{module}-{number}"), "What it is for. ".repeat(40));
            format!(
                "<!-- {comment}-->\n<!ENTITY % {name}.content '(#PCDATA %inline;)*'>\n<!ELEMENT {name} %{name}.content;>\n\
                 <!ATTLIST {name} %common; own CDATA #IMPLIED>\n<!ENTITY c{name} '&#{};'>\n",
                256 + module * 8 + number
            )
        };
        fs::write(folder.join(format!("{module}.mod")), (0..8).map(element).collect::<String>())?;
        main += &format!("<!ENTITY % module{module} SYSTEM '{module}.mod'>\n%module{module};\n");
    }
    fs::write(folder.join("main.dtd"), main)?;
    let document = folder.join("document.xml");
    fs::write(
        &document,
        "<!DOCTYPE e0-0 SYSTEM 'main.dtd'>\n<e0-0>text <e7-0 id='a'>&ce1-1;</e7-0></e0-0>\n",
    )?;
    Ok(document)
}

//! The table of other ways to give the rules for `orders`, against naming its one XSD.

use std::fs;
use std::path::{Path, PathBuf};

use crate::generate::{Feed, Generator};
use crate::run::Series;
use crate::table::{Figure, Table};
use crate::{Bench, Result, workload};

const NAMESPACE: &str = "urn:example:orders";
/// The schemas in the folder that `orders` does not use.
const OTHER_SCHEMAS: usize = 50;
const SMALL_FILE: u64 = 4000;
const PARTIAL_DEFINITION: &str = r#"<xcheck name="{urn:example:orders}orders">
  <xcheck name="{urn:example:orders}order" max_occurs="INF" allow_other_children="true" allow_other_attributes="true">
    <decimal name="{urn:example:orders}total" min="0" allow_other_attributes="true"/>
  </xcheck>
</xcheck>"#;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    DefaultNamespace,
    Folder,
    FolderForSmallFiles,
    PartialDefinition,
}

const ROWS: [(&str, Way); 4] = [
    ("rules-default-namespace", Way::DefaultNamespace),
    ("rules-folder", Way::Folder),
    ("rules-folder-small-files", Way::FolderForSmallFiles),
    ("rules-partial-xcheck", Way::PartialDefinition),
];

pub fn names() -> [&'static str; 4] {
    ROWS.map(|(name, _)| name)
}

pub fn measure(bench: &Bench) -> Result<()> {
    let mut table = Table::new(["Rules", "MB/s", "MiB", "orders.xsd MB/s", "% of that"]);
    for (name, way) in ROWS.into_iter().filter(|(name, _)| bench.options.wants(name)) {
        let (options, folder) = (&bench.options, tempfile::tempdir()?);
        let count =
            if way == Way::FolderForSmallFiles { (options.bytes() / SMALL_FILE).clamp(2, 10_000) } else { 1 };
        let mut generator = Generator::new(Feed::Orders, options.seed);
        let (mut files, mut bytes, bare) = (Vec::new(), 0, folder.path().join("bare.xml"));
        for number in 0..count {
            let (mut feed, path) = (Vec::new(), folder.path().join(format!("{number}.xml")));
            generator.write(if count > 1 { SMALL_FILE } else { options.bytes() }, &mut feed)?;
            fs::write(&path, &feed)?;
            bytes += feed.len() as u64;
            files.push(path);
            if way == Way::DefaultNamespace {
                fs::write(
                    &bare,
                    String::from_utf8(feed)?.replacen(&format!(" xmlns=\"{NAMESPACE}\""), "", 1),
                )?;
            }
        }
        let (xsd, definition) =
            (workload::schema_path("orders.xsd"), folder.path().join("partial.xcheck.xml"));
        fs::write(&definition, PARTIAL_DEFINITION)?;
        let with =
            |schema: &Path| bench.program().args(["--quiet", "--threads", "1", "--schema"]).args([schema]);
        let (plain, ours) = (
            with(&xsd).args(&files),
            match way {
                Way::DefaultNamespace => with(&xsd).args(["--default-namespace", NAMESPACE]).args([&bare]),
                Way::Folder | Way::FolderForSmallFiles => with(&write_schemas(folder.path())?).args(&files),
                Way::PartialDefinition => with(&definition).args(&files),
            },
        );
        let (mut own, mut baseline) = (Series::default(), Series::default());
        for _ in 0..options.rounds.get() {
            own.push(bench.stopwatch.time(&[&ours])?);
            baseline.push(bench.stopwatch.time(&[&plain])?);
        }
        let share = baseline.seconds().zip(own.seconds()).map(|(baseline, own)| 100.0 * baseline / own);
        table.print([
            &name,
            &own.speed(bytes),
            &own.peak_mebibytes(),
            &baseline.speed(bytes),
            &Figure::new(share, 0),
        ]);
    }
    Ok(())
}

/// Makes a folder with the schema for `orders` and others, each in a namespace of its own.
fn write_schemas(parent: &Path) -> Result<PathBuf> {
    let folder = parent.join("schemas");
    fs::create_dir(&folder)?;
    for name in ["orders.xsd", "order-types.xsd"] {
        fs::copy(workload::schema_path(name), folder.join(name))?;
    }
    let other = fs::read_to_string(workload::schema_path("articles.xsd"))?;
    for number in 0..OTHER_SCHEMAS {
        let text = other.replace("urn:example:articles", &format!("urn:example:other:{number}"));
        fs::write(folder.join(format!("other-{number}.xsd")), text)?;
    }
    Ok(folder)
}

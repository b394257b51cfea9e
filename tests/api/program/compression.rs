use std::io::Write;

use flate2::write::GzEncoder;

use super::{SPOILT, feed, shop};

/// `spoilt.xml` as each format's own tool packs it, in two members that part at byte 300.
const ARCHIVES: [(&str, &[u8]); 4] = [
    ("gzip", include_bytes!("archives/spoilt.xml.gz")),
    ("zstd", include_bytes!("archives/spoilt.xml.zst")),
    ("bzip2", include_bytes!("archives/spoilt.xml.bz2")),
    ("xz", include_bytes!("archives/spoilt.xml.xz")),
];

fn gzip(text: &str, level: flate2::Compression) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), level);
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_compression_gives_the_report_of_the_plain_document() {
    let folder = shop();
    let reports = |bytes: &[u8]| {
        folder.write("feed", bytes);
        let flags = ["-s", "orders.xsd", "--format", "json"];
        let with = |more: &[&str]| folder.pipe(&[&flags, more].concat(), bytes);
        [with(&["--threads", "1"]), with(&["--threads", "2"]), with(&["feed"]), with(&["--hints", "feed"])]
    };
    let plain = reports(SPOILT.as_bytes());
    assert!(plain.iter().all(|run| run.json().len() == 4));
    for (format, archive) in ARCHIVES {
        assert_eq!(reports(archive), plain, "{format}");
    }
}

#[test]
fn an_archive_that_is_cut_or_has_something_added_never_passes() {
    let folder = shop();
    for (format, archive) in ARCHIVES {
        let mut names: Vec<String> = (0..=archive.len()).map(|length| length.to_string()).collect();
        names.iter().enumerate().for_each(|(length, name)| drop(folder.write(name, &archive[..length])));
        folder.write("longer", [archive, b"junk"].concat());
        names.push("longer".to_owned());
        let arguments: Vec<&str> =
            ["--format", "json"].into_iter().chain(names.iter().map(String::as_str)).collect();
        let run = folder.run(&arguments);
        let passed: Vec<_> = run
            .json()
            .into_iter()
            .filter(|report| report["valid"] == true)
            .map(|report| report["file"].clone())
            .collect();
        assert_eq!(passed, [archive.len().to_string()], "{format}");
        assert!(run.stdout.contains(&format!("the {format} data is cut short")), "{format}");
    }
}

#[test]
fn a_changed_byte_passes_only_where_it_does_not_change_the_document() {
    let folder = shop();
    for (format, archive) in ARCHIVES {
        let mut arguments: Vec<String> = ["-s", "orders.xsd", "--format", "json"].map(String::from).into();
        for index in 0..archive.len() {
            let mut changed = archive.to_vec();
            changed[index] ^= 1 << (index % 8);
            folder.write(&index.to_string(), changed);
            arguments.push(index.to_string());
        }
        let reports = folder.run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).json();
        let closed: Vec<_> = reports.iter().filter(|report| report["kind"] == "summary").collect();
        let read_through: Vec<_> = closed.iter().filter(|report| report["verdict"] == "invalid").collect();
        assert_eq!(closed.len(), archive.len(), "{format}");
        // Time stamps, padding and the like carry no checksum.
        assert!(read_through.len() <= 20, "{format}: {read_through:?}");
        assert!(read_through.iter().all(|report| report["errors"] == 3 && report["bytes"] == SPOILT.len()));
        assert!(closed.iter().all(|report| report["valid"] == false), "{format}");
    }
}

#[test]
fn a_wrong_checksum_counts_when_it_is_met_in_reading_ahead() {
    let document = format!("<!DOCTYPE a [<!--{}-->]><a/>", "x".repeat(70_000));
    let mut archive = gzip(&document, flate2::Compression::best());
    assert_eq!(shop().pipe(&["--threads", "1"], &archive).status, 0);
    let checksum = archive.len() - 8;
    archive[checksum] ^= 1;
    assert_eq!(shop().pipe(&["--threads", "1"], &archive).status, 2);
}

#[test]
fn zeros_may_pad_gzip_and_xz() {
    for (format, archive) in [ARCHIVES[0], ARCHIVES[3]] {
        let padded = [archive, &[0; 512]].concat();
        assert_eq!(shop().pipe(&[], &padded).status, 0, "{format}");
        assert_eq!(shop().pipe(&[], [&padded, &b"x"[..]].concat()).status, 2, "{format}");
    }
}

#[test]
fn a_skippable_zstd_frame_is_passed_over() {
    let archive = [b"\x50\x2A\x4D\x18\x03\0\0\0abc", ARCHIVES[1].1].concat();
    assert_eq!(shop().pipe(&[], archive).status, 0);
}

#[test]
fn a_long_archive_is_unpacked_beside_the_validation() {
    let document = feed((0..30_000).map(|number| usize::from(number != 29_990)));
    let flags = ["-s", "orders.xsd", "--format", "json", "--threads", "2"];
    let run = shop().pipe(&flags, gzip(&document, flate2::Compression::fast()));
    assert_eq!(run.json()[0]["line"], 29_992);
    assert_eq!(run, shop().pipe(&flags, document));
}

#[test]
fn an_archive_of_another_kind_is_named_and_gets_no_verdict() {
    let folder = shop();
    let mut tar = vec![0; 600 << 10];
    tar[..8].copy_from_slice(b"feed.xml");
    tar[257..262].copy_from_slice(b"ustar");
    let packed_tar = gzip(str::from_utf8(&tar).unwrap(), flate2::Compression::fast());
    for (name, bytes) in [
        ("zip", &b"PK\x03\x04\x14\0\0\0"[..]),
        ("7z", b"7z\xBC\xAF\x27\x1C\0\x04"),
        ("lz4", b"\x04\x22\x4D\x18\x64\x40"),
        ("tar", &tar),
        ("tar inside gzip", &packed_tar),
    ] {
        folder.write("feed", bytes);
        for more in [&["-"][..], &["feed", "--threads", "2"], &["feed", "--hints"]] {
            let run = folder.pipe(&[&["--format", "json"], more].concat(), bytes);
            assert!(run.status == 2 && run.stdout.contains(&format!("read: {name};")), "{run:?}");
            assert_eq!(run.json().last().unwrap()["verdict"], "none");
        }
    }
    let look_alike = format!("<a>{:254}ustar</a>", "");
    assert_eq!(folder.pipe(&[], look_alike).status, 0);
}

#[test]
fn a_window_may_be_as_large_as_the_bound_and_past_it_is_a_limit() {
    // The first block's header begins at byte 12 with its length, and ends in its checksum.
    let xz = |window: u8| {
        let mut archive = ARCHIVES[3].1.to_vec();
        let end = 12 + 4 * usize::from(archive[12]);
        let filter = 12 + archive[12..end].windows(2).position(|pair| pair == [0x21, 1]).unwrap();
        archive[filter + 2] = window;
        let mut checksum = flate2::Crc::new();
        checksum.update(&archive[12..end]);
        archive[end..end + 4].copy_from_slice(&checksum.sum().to_le_bytes());
        archive
    };
    let zstd = |window: u8| [b"\x28\xB5\x2F\xFD\0", &[window][..], b"\x21\0\0<a/>"].concat();
    // Windows of 256 MiB, and the next size that each format has.
    for (exact, larger) in [(xz(32), xz(33)), (zstd(18 << 3), zstd(18 << 3 | 1))] {
        assert_eq!(shop().pipe(&[], exact).status, 0);
        let run = shop().pipe(&[], &larger);
        assert!(
            run.status == 4 && run.stdout.contains("[limit]") && run.stdout.contains("--memory"),
            "{run:?}"
        );
        assert_eq!(shop().pipe(&["--memory", "384M"], larger).status, 0);
    }
}

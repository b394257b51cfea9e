use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;

use flate2::write::GzEncoder;
use liblzma::stream::{Check, MtStreamBuilder};

use super::pipes::PATIENCE;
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
    let packed_cpio = gzip("070701", flate2::Compression::fast());
    for (name, bytes) in [
        ("7z", &b"7z\xBC\xAF\x27\x1C\0\x04"[..]),
        ("lz4", b"\x04\x22\x4D\x18\x64\x40"),
        ("cpio inside gzip", &packed_cpio),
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

/// A feed of 750 kB whose violations show how far it was read.
fn long_feed() -> String {
    feed((0..6000).map(|number| number % 40))
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    read_all(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()))
}

fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn xz(text: &[u8]) -> Vec<u8> {
    let mut builder = MtStreamBuilder::new();
    let stream = builder.block_size(100_000).preset(0).check(Check::Crc64).encoder().unwrap();
    read_all(liblzma::read::XzEncoder::new_stream(text, stream))
}

/// `text` in each format, with many blocks or frames and more than one member.
fn in_pieces(text: &str) -> [(&'static str, Vec<u8>); 4] {
    let members = |size, pack: fn(&[u8]) -> Vec<u8>| text.as_bytes().chunks(size).flat_map(pack).collect();
    [
        ("gzip", members(400_000, |text| gzip(str::from_utf8(text).unwrap(), flate2::Compression::fast()))),
        ("zstd", members(20_000, zstd)),
        ("bzip2", members(400_000, bzip2)),
        ("xz", members(400_000, xz)),
    ]
}

const JSON: [&str; 4] = ["-s", "orders.xsd", "--format", "json"];

#[test]
fn archives_in_many_pieces_give_the_plain_bytes_from_files_and_pipes() {
    let (folder, mut rng) = (shop(), fastrand::Rng::with_seed(1));
    // The comment keeps the files large enough to be worth threads.
    let noise: String = std::iter::repeat_with(|| rng.alphanumeric()).take(150_000).collect();
    let document = format!("<!--{noise}-->{}", feed([1; 6000]));
    for (format, archive) in in_pieces(&document) {
        folder.write("feed", &archive);
        for flags in [&["--threads", "1"][..], &["--threads", "3"], &["--threads", "3", "--memory", "40M"]] {
            for input in ["feed", "-"] {
                let run = folder.pipe(&[&["-s", "orders.xsd", "--pass", input], flags].concat(), &archive);
                assert!(run.status == 0 && run.stdout == document, "{format} {flags:?}: {}", run.stderr);
            }
        }
    }
}

#[test]
fn damage_anywhere_is_reported_alike_on_any_number_of_threads() {
    let (folder, mut rng, document) = (shop(), fastrand::Rng::with_seed(2), long_feed());
    let on = |threads, bytes: &[u8]| folder.pipe(&[&JSON[..], &["--threads", threads]].concat(), bytes);
    let intact = on("1", document.as_bytes());
    for (format, archive) in in_pieces(&document) {
        let ends = [8, 13, archive.len() - 14, archive.len() - 5, archive.len() - 1];
        for place in ends.into_iter().chain([(); 15].map(|()| rng.usize(8..archive.len()))) {
            let cut = on("1", &archive[..place]);
            assert!(cut.status == 2 && cut.stdout.contains("cut short"), "{format} cut at {place}: {cut:?}");
            assert_eq!(on("3", &archive[..place]), cut, "{format} cut at {place}");

            let mut changed = archive.clone();
            changed[place] ^= 1 << rng.u8(..8);
            let run = on("1", &changed);
            let verdict = run.json().last().unwrap()["verdict"].clone();
            let is_refused = verdict == "none" || verdict == "not-well-formed";
            assert!(is_refused || run == intact, "{format} changed at {place}: {run:?}");
            assert_eq!(on("3", &changed), run, "{format} changed at {place}");
        }
    }
}

/// Pipes in all of `archive` but its last fifth, and waits for the reports that this much holds. Then
/// lets `look` at the process before it gets the rest.
fn with_pause<T>(archive: &[u8], flags: &[&str], look: impl FnOnce(u32) -> T) -> T {
    let (folder, (early, late)) = (shop(), archive.split_at(archive.len() * 4 / 5));
    let cut = folder.pipe(&[&JSON[..], &["--threads", "1"]].concat(), early);
    let due: Vec<&str> = cut.stdout.lines().filter(|line| line.contains("cvc-")).collect();
    assert!(due.len() > 75, "{cut:?}");

    let mut command = folder.command(&[&JSON, flags].concat());
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    let (sender, reports) = mpsc::channel();
    thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    input.write_all(early).unwrap();
    for report in due {
        assert_eq!(reports.recv_timeout(PATIENCE).expect("a report was held back"), report);
    }
    let seen = look(child.id());
    input.write_all(late).unwrap();
    drop(input);
    assert!(reports.iter().last().unwrap().contains(r#""errors":150,"#));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    seen
}

#[test]
fn what_a_slow_pipe_has_brought_is_not_held_back() {
    let document = long_feed();
    // One frame, which is smaller than its window.
    let long_window = ("zstd", zstd::encode_all(document.as_bytes(), 3).unwrap());
    for (_, archive) in in_pieces(&document).into_iter().chain([long_window]) {
        for threads in ["1", "3"] {
            with_pause(&archive, &["--threads", threads], drop);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn workers_unpack_unless_threads_or_memory_forbid_it() {
    // In an encoding with shift states, validation starts no threads of its own.
    let document = format!("<?xml version='1.0' encoding='ISO-2022-JP'?>{}", long_feed());
    for (format, archive) in in_pieces(&document).into_iter().filter(|(format, _)| *format != "gzip") {
        let count = |process| std::fs::read_dir(format!("/proc/{process}/task")).unwrap().count();
        let threads = |flags: &[&str]| with_pause(&archive, flags, count);
        let alone = threads(&["--threads", "1"]);
        assert_eq!(threads(&["--no-shortcuts"]), alone, "{format}");
        // One thread reads, and one runs the sequential decoder.
        assert_eq!(threads(&["--threads", "3", "--memory", "256K"]), alone + 2, "{format}");
        let workers = threads(&["--threads", "3"]) - (alone + 2);
        assert!((1..=3).contains(&workers), "{format}: {workers}");
    }
}

#[test]
fn a_bzip2_magic_number_inside_a_block_does_not_matter() {
    // A block's header has a bitmap for each sixteen bytes. With these three it spells the magic number.
    let magic = [0x31, 0x41, 0x59, 0x26, 0x53, 0x59];
    let bytes = (0..48).filter(|index| magic[index / 8] >> (7 - index % 8) & 1 == 1);
    let letters: Vec<u8> = bytes.map(|index| 0xA0 + index as u8).collect();
    let document =
        [b"<?xml version='1.0' encoding='ISO-8859-1'?><a>", &letters.repeat(15_000)[..], b"</a>"].concat();
    let archive = bzip2(&document);
    let bits: String = archive.iter().map(|byte| format!("{byte:08b}")).collect();
    assert_eq!(bits.matches(&magic.map(|byte| format!("{byte:08b}")).concat()).count(), 2 * 4);
    for threads in ["1", "3"] {
        let flags = ["--format", "json", "--threads", threads];
        assert_eq!(shop().pipe(&flags, &archive), shop().pipe(&flags, &document));
    }
}

#[test]
fn a_randomised_bzip2_block_is_restored() {
    let stored = format!("<a>{}</a>", "bd".repeat(3000));
    let mut archive = bzip2(stored.as_bytes());
    // The flag follows the stream's header and the block's magic number and checksum.
    archive[14] |= 0x80;
    let mut restored = Vec::with_capacity(stored.len());
    bzip2::Decompress::new(false).decompress_vec(&archive, &mut restored).unwrap_err();
    assert!(restored.len() == stored.len() && restored != stored.as_bytes());

    // With one block, the stream's checksum is the same number, and only padding follows it.
    let checksum = |archive: &[u8]| u64::from(u32::from_be_bytes(archive[10..14].try_into().unwrap()));
    let (old, new) = (checksum(&archive), checksum(&bzip2(&restored)));
    archive[10..14].copy_from_slice(&(new as u32).to_be_bytes());
    let tail: &mut [u8; 8] = archive.last_chunk_mut().unwrap();
    let word = u64::from_be_bytes(*tail);
    let padding = (0..8).find(|padding| word >> padding & 0xFFFF_FFFF == old).unwrap();
    *tail = (word ^ (old ^ new) << padding).to_be_bytes();
    let run = shop().pipe(&["--pass"], archive);
    assert!(run.status == 0 && run.stdout.as_bytes() == restored, "{run:?}");
}

#[test]
fn a_zstd_frame_that_needs_a_dictionary_names_it() {
    // A header with the dictionary's ID in four bytes, and one block of the document as it is.
    let frame = [b"\x28\xB5\x2F\xFD\x03\0", &123_456_u32.to_le_bytes()[..], b"\x21\0\0<a/>"].concat();
    for archive in [[zstd(b"<!--first-->"), frame.clone()].concat(), frame] {
        for threads in ["1", "3"] {
            let run = shop().pipe(&["--threads", threads], &archive);
            assert!(run.status == 2 && run.stdout.contains("the dictionary with the ID 123456"), "{run:?}");
            assert!(!run.stdout.contains("corrupt"), "{run:?}");
        }
    }
}

#[test]
fn an_xz_checksum_of_an_unknown_kind_is_not_passed_over() {
    let mut archive = xz(b"<a/>");
    archive[7] = 5;
    let mut checksum = flate2::Crc::new();
    checksum.update(&archive[6..8]);
    archive[8..12].copy_from_slice(&checksum.sum().to_le_bytes());
    let run = shop().pipe(&[], archive);
    assert!(run.status == 2 && run.stdout.contains("checksum that is not supported"), "{run:?}");
}

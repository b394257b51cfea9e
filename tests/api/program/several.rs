//! The outputs of several documents, and compressed ones.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::Path;

use xcheck_stream::unpack::{Contents, Unpacker};

use super::{ORDERS, SPOILT, feed, shop};
use crate::packing::{gzip, tar, zip};
use crate::support::{Folder, Run};

fn sort(folder: &Folder, flags: &str) -> Run {
    folder.run(&["-s", "orders.xsd"].into_iter().chain(flags.split(' ')).collect::<Vec<_>>())
}

/// A file's text, which is compressed if and only if its name says so.
fn read(path: &Path) -> String {
    let (Ok(Contents::Document(mut document)), mut text) = (Unpacker::new().open(path), String::new()) else {
        panic!("{path:?}")
    };
    assert_eq!(
        document.is_plain(),
        !path.extension().is_some_and(|ending| ending == "gz" || ending == "zst"),
        "{path:?}"
    );
    document.read_to_string(&mut text).unwrap();
    text
}

/// The files below `name`, hidden ones too.
fn tree(folder: &Folder, name: &str) -> BTreeMap<String, String> {
    let entries = fs::read_dir(folder.path(name)).into_iter().flatten().map(Result::unwrap);
    let files = entries.flat_map(|entry| {
        let step = entry.file_name().into_string().unwrap();
        assert!(!step.ends_with(".partial"), "{step} is left");
        match entry.file_type().unwrap() {
            kind if kind.is_dir() => tree(folder, &format!("{name}/{step}"))
                .into_iter()
                .map(|(rest, text)| (format!("{step}/{rest}"), text))
                .collect(),
            kind if kind.is_file() => vec![(step, read(&entry.path()))],
            _ => Vec::new(),
        }
    });
    files.collect()
}

fn names(folder: &Folder, name: &str) -> Vec<String> {
    tree(folder, name).into_keys().collect()
}

#[test]
fn lines_are_one_stream_in_the_order_of_the_inputs() {
    let folder = shop();
    let document = |number: usize| {
        feed((0..if number == 3 { 20_000 } else { number }).map(|order| order % 5))
            .replace("\"N", &format!("\"D{number}N"))
    };
    let members: Vec<_> = (1..30).map(|number| (format!("{number}.xml"), document(number))).collect();
    folder.write("a.zip", zip(&members));
    folder.write("b.xml", document(40));
    let ids = (1..30).chain([40]).flat_map(|number| {
        (0..if number == 3 { 20_000 } else { number })
            .filter(|order| order % 5 > 0)
            .map(move |order| format!("D{number}N{order}"))
    });
    let run = sort(&folder, "-q --threads 1 --jsonl - a.zip b.xml");
    assert!(run.status == 1 && run.json().iter().map(|line| line["@id"].as_str().unwrap()).eq(ids));
    for name in ["all.jsonl.zst", "all.jsonl.gz"] {
        assert_eq!(sort(&folder, &format!("-q --threads 4 --jsonl {name} a.zip b.xml")).status, 1);
        assert!(read(&folder.path(name)) == run.stdout, "{name}");
    }
}

#[test]
fn a_folder_has_for_each_document_what_it_would_get_alone() {
    let folder = shop();
    sort(&folder, "--accept good.xml.gz --reject bad.xml.zst spoilt.xml");
    let [good, bad] = ["good.xml.gz", "bad.xml.zst"].map(|name| read(&folder.path(name)));
    assert!(good.contains("A2") && bad.contains("A3"));
    folder.write(
        "feed.tar",
        tar(&[("day/1.xml", SPOILT.into()), ("day/2.xml.gz", gzip(ORDERS)), ("3.xml", ORDERS[..300].into())]),
    );
    folder.write("bad/day/1.xml", "old");
    folder.write("bad/day/other.xml", "old");
    assert_eq!(sort(&folder, "--accept new/good/ --reject bad feed.tar").status, 1);
    assert_eq!(
        tree(&folder, "new/good"),
        [("day/1.xml".into(), good), ("day/2.xml.gz".into(), ORDERS.into())].into()
    );
    assert_eq!(names(&folder, "bad"), ["day/1.xml", "day/2.xml.gz", "day/other.xml"]);
    assert_eq!(tree(&folder, "bad")["day/1.xml"], bad);

    folder.write("in/orders.xml", ORDERS);
    assert_eq!(sort(&folder, "--accept all --reject all/in/ orders.xml in/orders.xml feed.tar in").status, 1);
    let good: Vec<_> = names(&folder, "all").into_iter().filter(|name| !name.starts_with("in/")).collect();
    assert_eq!(
        good,
        ["feed.tar/day/1.xml", "feed.tar/day/2.xml.gz", "orders.xml", "orders~2.xml", "orders~5.xml"]
    );
}

#[test]
#[cfg(unix)]
fn whatever_its_name_a_member_has_a_file_of_its_own_inside_the_folder() {
    let (long, deep) = (format!("{}.xml", "é".repeat(300)), format!("{}a.xml", "d/".repeat(3000)));
    for threads in [1, 4] {
        let folder = shop();
        let outside = folder.path("outside/absolute.xml").display().to_string();
        let all = [
            "../up.xml",
            "a/../../../up.xml",
            &outside,
            "a.xml",
            "a.xml",
            "./a.xml",
            "a~5.xml",
            "a.xml/b.xml",
            "a",
            "..",
            "...xz",
            "link/x.xml",
            "file-link.xml",
            "..\\..\\w.xml",
            "nul\0\u{1B}.xml",
            "b.xml.bz2",
            &long,
            &deep,
        ];
        let members: Vec<_> = all
            .iter()
            .enumerate()
            .map(|(number, name)| (name, feed([1]).replace("N0", &format!("M{number}"))))
            .collect();
        folder.write("feed.zip", zip(&members));
        folder.write("outside/kept.xml", "old");
        fs::create_dir(folder.path("good")).unwrap();
        std::os::unix::fs::symlink("../outside", folder.path("good/link")).unwrap();
        std::os::unix::fs::symlink("../outside/kept.xml", folder.path("good/file-link.xml")).unwrap();
        let before = fs::read_dir(folder.path("")).unwrap().count();
        let run = sort(&folder, &format!("--threads {threads} --include * --accept good feed.zip"));
        assert_eq!(run.status, 0, "{run:?}");
        let written = tree(&folder, "good");
        assert!(
            written.len() == all.len()
                && members.iter().all(|(_, text)| written.values().any(|file| file == text))
        );
        assert!(
            written["a.xml"].contains("M3")
                && written["a~5.xml"].contains("M4")
                && written.contains_key("b.xml")
        );
        assert_eq!(tree(&folder, "outside"), [("kept.xml".into(), "old".into())].into());
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), before);
    }
}

#[test]
fn a_file_takes_the_one_document_of_an_archive_but_not_two() {
    let folder = shop();
    folder.write("one.zip", zip(&[("orders.xml", ORDERS), ("notes.txt", "")]));
    assert!(
        sort(&folder, "--accept good.xml one.zip").status == 0 && read(&folder.path("good.xml")) == ORDERS
    );
    assert_eq!(sort(&folder, "--pass one.zip").stdout, ORDERS);
    folder.write("two.zip", zip(&[("a.xml", ORDERS), ("b.xml", ORDERS)]));
    let run = sort(&folder, "--reject bad.xml two.zip");
    assert!(
        run.status == 2 && run.stdout.contains("takes a folder") && !folder.path("bad.xml").exists(),
        "{run:?}"
    );
    assert!(cfg!(not(unix)) || sort(&folder, "--reject /dev/null two.zip").status == 0);
    folder.write("cut.tar", &tar(&[("a.xml", ORDERS)])[..1536]);
    for input in ["two.zip", "cut.tar"] {
        let run = sort(&folder, &format!("--pass {input}"));
        assert!(run.status == 2 && run.stdout.is_empty(), "{run:?}");
    }
}

#[test]
fn what_is_incomplete_is_not_put_in_place() {
    let folder = shop();
    let flags = "--jsonl good.jsonl --accept good --reject bad/";
    let mut archive = gzip(tar(&[("a.xml", ORDERS), ("b.xml", SPOILT)]));
    archive.last_chunk_mut::<8>().unwrap()[0] ^= 1;
    folder.write("feed.tgz", archive);
    let run = sort(&folder, &format!("{flags} feed.tgz"));
    assert!(
        run.status == 2 && run.stdout.contains("nothing is written for --reject, --jsonl, --accept"),
        "{run:?}"
    );
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 4);

    let run = sort(&folder, &format!("{flags} --max-bad-records 1 orders.xml spoilt.xml"));
    assert!(run.status == 1 && run.stdout.contains("nothing is written for --jsonl,"), "{run:?}");
    assert_eq!(
        [names(&folder, "good"), names(&folder, "bad")].concat(),
        ["orders.xml", "orders.xml", "spoilt.xml"]
    );
    folder.write("cut.xml", &ORDERS[..500]);
    assert_eq!(sort(&folder, "--jsonl good.jsonl orders.xml cut.xml").status, 1);
    assert!(!folder.path("good.jsonl").exists());
}

#[test]
fn no_folder_of_outputs_replaces_or_feeds_an_input() {
    let folder = shop();
    folder.write("in/a.xml", SPOILT);
    folder.write("feed.zip", zip(&[("orders.xsd", ORDERS)]));
    folder.write("in/o.xsd", crate::support::xsd(""));
    let before = tree(&folder, "in");
    for flags in [
        "--accept in/good in",
        "--jsonl in/a.xml in",
        "-s in --jsonl in/o.xsd orders.xml",
        "--jsonl a.xz in",
        "--jsonl a --format junit -q in",
        "--accept in in",
        "--accept in in/a.xml spoilt.xml",
        "--accept . feed.zip",
        "--accept x --reject x/ in",
        "--jsonl in orders.xml",
    ] {
        assert_eq!(sort(&folder, flags).status, 2, "{flags}");
    }
    assert!(tree(&folder, "in") == before && sort(&folder, "orders.xml").status == 0);
}

#[test]
fn documents_that_are_records_are_sorted_whole_and_counted_together() {
    let members: Vec<_> = (0..10).map(|number| (format!("{number}.xml"), feed([number % 5]))).collect();
    for (limit, status) in [("2", 0), ("20%", 0), ("1", 1), ("19%", 1), ("0", 1)] {
        let folder = shop();
        folder.write("a.zip", zip(&members[..9]));
        folder.write("9.xml", &members[9].1);
        let flags = "--record orders --jsonl good.jsonl --accept good --reject bad a.zip 9.xml";
        let run = sort(&folder, &format!("{flags} --max-bad-records {limit}"));
        assert_eq!(
            (run.status, run.stdout.matches("2 of 10 documents").count()),
            (status, status as usize),
            "{run:?}"
        );
        assert_eq!(
            tree(&folder, "bad"),
            [0, 5].map(|number| (format!("a.zip/{number}.xml"), feed([0]))).into()
        );
        assert_eq!(run.stderr.contains("within"), status == 0, "{run:?}");
        let lines = fs::read_to_string(folder.path("good.jsonl")).ok().map(|lines| lines.lines().count());
        assert_eq!((names(&folder, "good").len(), lines), if status == 0 { (8, Some(8)) } else { (0, None) });
    }
}

#[test]
fn a_malformed_record_of_a_member_is_salvaged_under_its_name() {
    let (folder, broken) = (shop(), feed([1, 1, 0, 1]).replacen("2025", "&", 1));
    folder.write("feed.zip", zip(&[("a.xml", feed([1])), ("day/b.xml", broken)]));
    let run = sort(&folder, "--max-bad-records 2 --jsonl good.jsonl --reject bad --salvage broken feed.zip");
    assert_eq!((run.status, read(&folder.path("good.jsonl")).lines().count()), (0, 3), "{run:?}");
    assert_eq!(names(&folder, "broken"), ["day/b.xml"]);
    assert!(
        tree(&folder, "broken")["day/b.xml"].contains("N0")
            && tree(&folder, "bad")["day/b.xml"].contains("N2")
    );
}

use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::{FEED_START, feed, order, shop};
use crate::support::Run;

/// Far longer than any step takes. It only keeps a failure from being a hang.
pub const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn a_slow_pipe_gets_its_reports_as_the_bytes_come() {
    let folder = shop();
    for threads in ["1", "2"] {
        let mut command = folder.command(&["-s", "orders.xsd", "--format", "json", "--threads", threads]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut input, output) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (sender, reports) = mpsc::channel();
        thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));

        input.write_all(FEED_START.as_bytes()).unwrap();
        let mut number = 0;
        // The large burst makes the program buffer its output and start its workers.
        for burst in [1, 20_000, 1] {
            let orders: String = (number..number + burst).map(|number| order(number, 0)).collect();
            input.write_all(orders.as_bytes()).unwrap();
            for _ in 0..burst {
                number += 1;
                let report = reports.recv_timeout(PATIENCE).expect("a report was held back");
                assert!(report.contains(&format!("order[{number}]")), "{report}");
            }
        }
        input.write_all(b"</orders>").unwrap();
        drop(input);
        assert_eq!(child.wait().unwrap().code(), Some(1));
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly_and_never_as_valid() {
    let folder = shop();
    folder.write("many.xml", feed([0; 5000]));
    for (files, status) in [(&["many.xml"][..], 1), (&["orders.xml", "spoilt.xml"], 2)] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let flags = ["-s", "orders.xsd", "--format", "json", "--threads", "1"];
        let run = Run::from(folder.command(&[&flags, files].concat()).stdout(writer).output().unwrap());
        assert_eq!((run.status, run.stderr.as_str()), (status, ""));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_report_that_cannot_be_written_is_a_failure() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let folder = shop();
    let mut command = folder.command(&["-s", "orders.xsd", "--format", "json", "orders.xml"]);
    let run = Run::from(command.stdout(full).output().unwrap());
    assert!(run.status == 2 && run.stderr.contains("cannot write the report"), "{run:?}");
}

#[test]
fn a_large_file_is_reported_like_a_pipe_wherever_standard_input_stands() {
    let folder = shop();
    let document = feed((0..20_000).map(|number| number % 7000));
    folder.write("after-a-header.xml", format!("a header\n{document}"));
    let flags = ["-s", "orders.xsd", "--format", "json", "--threads", "2"];
    let violations = |run: Run| {
        assert_eq!(run.status, 1, "{run:?}");
        run.stdout.lines().filter(|line| line.contains("cvc-")).map(str::to_owned).collect::<Vec<_>>()
    };
    let mut file = std::fs::File::open(folder.path("after-a-header.xml")).unwrap();
    file.read_exact(&mut [0; 9]).unwrap();
    let from_file = violations(folder.command(&flags).stdin(file).output().unwrap().into());
    assert_eq!(from_file.len(), 3);
    assert_eq!(from_file, violations(folder.pipe(&flags, document)));
}

#[test]
fn standard_input_from_a_file_is_left_at_its_end() {
    let folder = shop();
    let document = feed([1; 20_000]);
    let path = folder.write("large.xml", &document);
    for flags in [&["--threads", "1"][..], &["--threads", "2"], &["--threads", "2", "--accept", "good.xml"]] {
        let mut file = std::fs::File::open(&path).unwrap();
        let mut command = folder.command(&[&["-s", "orders.xsd"], flags].concat());
        assert!(command.stdin(file.try_clone().unwrap()).output().unwrap().status.success());
        assert_eq!(file.stream_position().unwrap(), document.len() as u64, "{flags:?}");
    }
}

/// The most memory, in MiB, that the program has used by the time it has read a valid document.
#[cfg(target_os = "linux")]
fn peak_memory(schema: &str, flags: &[&str], document: &str) -> u64 {
    let folder = shop();
    folder.write("own.xsd", crate::support::xsd(schema));
    let mut command = folder.command(&[&["-q", "-s", "own.xsd"], flags].concat());
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(document.as_bytes()).unwrap();
    // More than is ever read ahead.
    input.write_all(&vec![b' '; 16 << 20]).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    drop(input);
    assert!(child.wait().unwrap().success());
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
    peak.trim().parse::<u64>().unwrap() >> 10
}

#[test]
#[cfg(target_os = "linux")]
fn neither_look_alike_records_nor_logged_references_pile_up_in_memory() {
    let schema = r#"<xs:element name="n"><xs:complexType>
        <xs:choice minOccurs="0" maxOccurs="unbounded">
          <xs:element ref="n"/>
          <xs:element name="r"><xs:complexType><xs:attribute name="i" type="xs:IDREF"/></xs:complexType></xs:element>
        </xs:choice>
        <xs:attribute name="id" type="xs:ID"/>
      </xs:complexType></xs:element>"#;
    let records = |count| "<r i='a'/>".repeat(count);
    let commented = format!("<n id='a'>{}<!--{}--></n>", records(200_000), records(10_000_000));
    let deep = format!("<n id='a'>{}{}{}", "<n>".repeat(200), records(600_000), "</n>".repeat(201));
    for document in [commented, deep] {
        let peak = peak_memory(schema, &["--memory", "16M", "--threads", "4"], &document);
        assert!(peak < 56, "{peak} MiB");
    }
}

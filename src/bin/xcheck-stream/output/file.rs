//! An output with a name of its own: a stream, or a file that appears only when it is complete (`staged.rs`).

use std::fs::File;
use std::io::{self, Write};

use super::compress::{Compressed, Compression, Compressor};
use super::staged::{self, Staged};
use crate::console::Console;
use crate::destination::{Destination, Kind};
use crate::files::explained;

/// One that is dropped leaves nothing behind.
pub type Output = Compressed<Target>;

pub struct Target {
    destination: &'static Destination,
    sink: Sink,
}

enum Sink {
    Standard(&'static Console),
    Direct(File),
    Staged(Staged),
}

pub fn create(
    destination: &'static Destination,
    console: &'static Console,
    threads: usize,
) -> io::Result<Output> {
    let sink = match destination.kind()? {
        Kind::StandardOutput => Ok(Sink::Standard(console)),
        Kind::Open(file) => file.try_clone().map(Sink::Direct),
        Kind::Special(path) => {
            File::options().write(true).append(path.is_file()).open(path).map(Sink::Direct)
        }
        Kind::Replaced(path) => Staged::create(path.clone()).map(Sink::Staged),
        Kind::Folder(_) => Err(io::ErrorKind::IsADirectory.into()),
    };
    let output = sink.and_then(|sink| {
        let compressor =
            Compression::of(destination.path()).map(|compression| Compressor::new(compression, threads > 1));
        let is_watched = !matches!(sink, Sink::Staged(_));
        Ok(Compressed::new(Target { destination, sink }, compressor.transpose()?, is_watched))
    });
    output.map_err(|error| destination.cannot_create(&error))
}

/// Puts all the files in place in this order, or none.
pub fn publish(targets: Vec<Target>) -> io::Result<()> {
    let (mut files, mut destinations) = (Vec::new(), Vec::new());
    for Target { destination, sink } in targets {
        if let Sink::Staged(staged) = sink {
            files.push(staged);
            destinations.push(destination);
        }
    }
    staged::publish(files).map_err(|(index, error)| destinations[index].cannot_create(&error))
}

impl Target {
    pub fn is_staged(&self) -> bool {
        matches!(self.sink, Sink::Staged(_))
    }

    fn attempt<T>(&mut self, action: impl FnOnce(&mut dyn Write) -> io::Result<T>) -> io::Result<T> {
        let result = match &mut self.sink {
            Sink::Standard(console) => match action(&mut io::stdout()) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    console.close();
                    console.give_up(&error)
                }
                result => result,
            },
            Sink::Direct(file) | Sink::Staged(Staged { file, .. }) => action(file),
        };
        result.map_err(|error| explained(&self.destination.name(), &error))
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.attempt(|sink| sink.write(bytes))?;
        if let Sink::Staged(staged) = &mut self.sink {
            staged.note_written(length);
        }
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush())
    }
}

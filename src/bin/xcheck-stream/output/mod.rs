//! Writes XML to a stream, or to a file that appears only when it is complete (`staged.rs`).

mod staged;

use std::fs::File;
use std::io::{self, Write};

use crate::console::Console;
use crate::destination::{Destination, Kind};
use crate::files::explained;
use staged::Staged;

pub struct Output<'d> {
    destination: &'d Destination,
    sink: Sink,
}

enum Sink {
    Standard(&'static Console),
    Direct(File),
    Staged(Staged),
}

impl<'d> Output<'d> {
    pub fn create(destination: &'d Destination, console: &'static Console) -> io::Result<Self> {
        let sink = match destination.kind()? {
            Kind::StandardOutput => Ok(Sink::Standard(console)),
            Kind::Open(file) => file.try_clone().map(Sink::Direct),
            Kind::Special(path) => {
                File::options().write(true).append(path.is_file()).open(path).map(Sink::Direct)
            }
            Kind::Replaced(path) => Staged::create(path.clone()).map(Sink::Staged),
        };
        Ok(Self { destination, sink: sink.map_err(|error| destination.cannot_create(&error))? })
    }

    /// Puts all the files in place in this order, or none. An output that is dropped instead leaves
    /// nothing behind.
    pub fn finish_all(outputs: impl IntoIterator<Item = Self>) -> io::Result<()> {
        let (mut files, mut destinations) = (Vec::new(), Vec::new());
        for mut output in outputs {
            output.flush()?;
            if let Sink::Staged(staged) = output.sink {
                files.push(staged);
                destinations.push(output.destination);
            }
        }
        staged::publish(files).map_err(|(index, error)| destinations[index].cannot_create(&error))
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

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush())
    }
}

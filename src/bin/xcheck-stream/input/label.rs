//! The names of an input: in reports, for its relative references, and in a folder of outputs.

use std::borrow::Cow;
use std::path::Path;

use xcheck_stream::unpack::Member;

use crate::files::is_standard;

pub struct Label<'a> {
    pub name: Cow<'a, str>,
    /// What its hints and DTDs are relative to. A member of an archive is read as if it lay where that does,
    /// so the names in an archive never decide which files are read.
    pub path: &'a Path,
    /// Its name among the outputs, with `/` between steps that are still to be made safe.
    pub output: Cow<'a, str>,
    place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    OnlyArgument,
    Argument,
    Folder,
    Archive,
}

impl<'a> Label<'a> {
    pub fn of_argument(path: &'a Path, is_only: bool) -> Self {
        let output = match is_standard(path) {
            true => "stdin.xml".into(),
            false => path.file_name().unwrap_or_default().to_string_lossy(),
        };
        Self {
            name: path.to_string_lossy(),
            path,
            output,
            place: if is_only { Place::OnlyArgument } else { Place::Argument },
        }
    }

    pub fn of_member<'m>(&'m self, member: &'m Member) -> Label<'m> {
        let output = match self.place {
            Place::OnlyArgument => member.name().into(),
            _ => format!("{}/{}", self.output, member.name()).into(),
        };
        match member.path() {
            Some(path) => Label { name: path.to_string_lossy(), path, output, place: Place::Folder },
            None => {
                let name = format!("{}!/{}", self.name, member.name().trim_start_matches('/')).into();
                Label { name, path: self.path, output, place: Place::Archive }
            }
        }
    }

    /// Whether a document with this label is the only one of the run, sequences apart.
    pub fn is_alone(&self) -> bool {
        self.place == Place::OnlyArgument
    }

    pub fn is_in_archive(&self) -> bool {
        self.place == Place::Archive
    }
}

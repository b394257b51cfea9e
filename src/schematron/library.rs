//! The documents that rules may read while they run: those beside or below a file of the rules or
//! in a folder that the user allows, and those that a catalog or the program's resolver supplies. A document under test can steer which one
//! is asked for, so no other is read.

use std::fmt;
use std::io::Read;
use std::path::{self, PathBuf};
use std::sync::{Mutex, PoisonError};

use hashbrown::HashMap;

use super::Inputs;
use crate::error::{Error, ErrorKind, Limit, Limits};
use crate::pull::Config;
use crate::resolve::{Finder, SchemaDocument, SchemaRequest};
use crate::xml::XmlSource;
use crate::xpath::{Document, DocumentLoader};

pub(super) struct Library {
    /// The files of the rules, the main one first.
    files: Vec<SchemaDocument>,
    /// The real paths of their folders, and of those that the user allows.
    folders: Vec<PathBuf>,
    limits: Limits,
    finder: Mutex<Finder>,
    /// By URI.
    located: Mutex<HashMap<String, SchemaDocument>>,
}

impl Library {
    pub fn new(finder: Finder, files: Vec<SchemaDocument>, inputs: &Inputs) -> Self {
        let own =
            files.iter().filter_map(|file| Some(path::absolute(file.path()?).ok()?.parent()?.to_owned()));
        let mut folders: Vec<_> = own.chain(inputs.choices.folders.iter().cloned()).collect();
        folders.dedup();
        let folders = folders.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
        Self {
            files,
            folders,
            limits: inputs.limits.clone(),
            finder: Mutex::new(finder),
            located: Mutex::default(),
        }
    }

    fn is_allowed(&self, document: &SchemaDocument) -> bool {
        let real = document.path().and_then(|path| path.canonicalize().ok());
        real.is_some_and(|real| self.folders.iter().any(|folder| real.starts_with(folder)))
    }

    fn find(&self, reference: &str, base: &str) -> Result<SchemaDocument, String> {
        if let Some(own) = self.files.iter().find(|file| reference.is_empty() && *file.uri == *base) {
            return Ok(own.clone());
        }
        let request = SchemaRequest { base, location: Some(reference), namespace: None, public_id: None };
        let mut finder = self.finder.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(supplied) = finder.find_supplied(&request) {
            return supplied.map_err(|cause| cause.to_string());
        }
        // Whether a file exists elsewhere is not given away.
        finder.find(&request).ok().filter(|document| self.is_allowed(document)).ok_or_else(|| {
            "there is no such file beside or below the rules, or in a folder named with \
 SchemaBuilder::allow_read, and no catalog maps it"
                .to_owned()
        })
    }

    fn document(&self, uri: &str) -> Result<SchemaDocument, Error> {
        let located = self.located.lock().unwrap_or_else(PoisonError::into_inner);
        located.get(uri).cloned().ok_or_else(|| Error::new(ErrorKind::Usage, "it has not been located"))
    }
}

impl DocumentLoader for Library {
    fn locate(&self, reference: &str, base: &str) -> Result<String, String> {
        // Rules that are meant to be joined into one file give locations from the main one.
        let is_included = || self.files.iter().skip(1).any(|file| *file.uri == *base);
        let document = self.find(reference, base).or_else(|cause| match self.files.first() {
            Some(main) if is_included() => self.find(reference, &main.uri),
            _ => Err(cause),
        })?;
        let uri = document.identity.to_string();
        self.located.lock().unwrap_or_else(PoisonError::into_inner).insert(uri.clone(), document);
        Ok(uri)
    }

    fn load(&self, uri: &str, into: &mut Document) -> Result<(), Error> {
        let document = self.document(uri)?;
        let config = Config::default().with_limits(self.limits.clone());
        into.read(&mut XmlSource::with_config(document.open()?, config))
    }

    fn load_bytes(&self, uri: &str) -> Result<Vec<u8>, Error> {
        let (mut bytes, most) = (Vec::new(), self.limits.get(Limit::ValueLength));
        let length = self.document(uri)?.open()?.take(most.saturating_add(1)).read_to_end(&mut bytes)?;
        if length as u64 > most { Err(Error::limit(Limit::ValueLength, &self.limits)) } else { Ok(bytes) }
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Library").finish_non_exhaustive()
    }
}

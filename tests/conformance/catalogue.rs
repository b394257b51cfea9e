//! The suites' catalogues as plain trees.

use std::fs;
use std::path::Path;

use xcheck_stream::{Event, PullProvider, XmlSource};

/// An element, with local names only.
#[derive(Default)]
pub struct Entry {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Entry>,
}

impl Entry {
    pub fn read(path: &Path) -> Self {
        Self::parse(&read(path), path)
    }

    pub fn parse(bytes: &[u8], path: &Path) -> Self {
        let mut source = XmlSource::new(bytes);
        let mut open: Vec<Self> = Vec::new();
        loop {
            match source.next().unwrap_or_else(|error| panic!("{}: {error}", path.display())) {
                Event::StartElement => open.push(Self {
                    name: source.name().unwrap().local().to_owned(),
                    attributes: (source.attributes().iter())
                        .map(|attribute| (attribute.name.local().to_owned(), attribute.value.to_owned()))
                        .collect(),
                    children: Vec::new(),
                }),
                Event::EndElement => match (open.pop().unwrap(), open.last_mut()) {
                    (child, Some(parent)) => parent.children.push(child),
                    (root, None) => return root,
                },
                _ => {}
            }
        }
    }

    pub fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

pub fn read(path: &Path) -> Vec<u8> {
    fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

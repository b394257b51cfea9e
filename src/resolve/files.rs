//! The relation between URIs and the files of this machine, and which of those may be read.

use std::io;
use std::path::{Component, Path, PathBuf};

use super::uri::{Parts, escape, is_allowed, unescape};

/// Why a URI leads to no file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoFile {
    #[error("{0} is no local file, and nothing is fetched from the network")]
    Remote(String),
    #[error("there is no file {0}")]
    NotFound(String),
    #[error("{0} is not a regular file")]
    Irregular(String),
    #[error("cannot read {0}: {1}")]
    Unreadable(String, io::Error),
}

/// The regular file at `uri`, and its name for messages. A device or a pipe could block or never end, and a network share is
/// touched only if `base` lies on it.
pub(super) fn local_file(uri: &str, base: &str) -> Result<(PathBuf, String), NoFile> {
    let mut first_failure = None;
    for path in paths_of(uri) {
        let is_foreign = |share| paths_of(base).first().and_then(|home| share_of(home)) != Some(share);
        if share_of(&path).is_some_and(is_foreign) {
            continue;
        }
        let name = short_name(&path);
        first_failure.get_or_insert(match path.metadata() {
            Ok(metadata) if metadata.is_file() => return Ok((path, name)),
            Ok(_) => NoFile::Irregular(name),
            Err(error) if error.kind() == io::ErrorKind::NotFound => NoFile::NotFound(name),
            Err(error) => NoFile::Unreadable(name, error),
        });
    }
    Err(first_failure.unwrap_or_else(|| NoFile::Remote(uri.to_owned())))
}

/// The absolute `file:` URL of a path. A folder's should end in a separator.
pub(crate) fn file_url(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut bytes = path.into_os_string().into_encoded_bytes();
    bytes.iter_mut().filter(|byte| std::path::is_separator(char::from(**byte))).for_each(|byte| *byte = b'/');
    let root = if bytes.starts_with(b"/") { "" } else { "/" };
    format!("file://{root}{}", escape(bytes, |byte| is_allowed(byte) && !b"%#?".contains(&byte)))
}

/// The paths on this machine that `uri` may mean, the proper reading first: authors also write a
/// file's name with its `%`, `#` and `?` unescaped. Empty for a URI that names no local file.
pub(super) fn paths_of(uri: &str) -> Vec<PathBuf> {
    let Parts { scheme, authority, path, query, fragment } = Parts::of(uri);
    let path = match authority.as_bytes() {
        [b'/', b'/', drive, b':'] if drive.is_ascii_alphabetic() => format!("{}{path}", &authority[1..]),
        b"" | b"//" => path.to_owned(),
        _ if authority.eq_ignore_ascii_case("//localhost") => path.to_owned(),
        _ => return Vec::new(),
    };
    if !scheme.is_empty() && !scheme.eq_ignore_ascii_case("file:") {
        return Vec::new();
    }
    let whole = format!("{path}{query}{fragment}");
    let (folder, file) = whole.split_at(whole.rfind('/').map_or(0, |slash| slash + 1));
    let verbatim = [unescape(folder), file.into()].concat();
    let mut paths = Vec::from([unescape(&path), unescape(&whole), verbatim].map(path_from));
    paths.dedup();
    paths
}

#[cfg(unix)]
fn path_from(bytes: Vec<u8>) -> PathBuf {
    <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into()
}

#[cfg(not(unix))]
fn path_from(bytes: Vec<u8>) -> PathBuf {
    let has_drive = matches!(bytes[..], [b'/', _, b':', ..]);
    String::from_utf8_lossy(&bytes[usize::from(has_drive)..]).into_owned().into()
}

/// The network share or device that a Windows path lies on, if it is not on a drive.
fn share_of(path: &Path) -> Option<Component<'_>> {
    use std::path::Prefix::{Disk, VerbatimDisk};
    path.components().next().filter(
        |first| matches!(first, Component::Prefix(prefix) if !matches!(prefix.kind(), Disk(_) | VerbatimDisk(_))),
    )
}

/// A path for messages: relative to the working folder where that is shorter.
fn short_name(path: &Path) -> String {
    let relative = std::env::current_dir().ok().and_then(|folder| {
        let (climbs, rest) = folder
            .ancestors()
            .enumerate()
            .find_map(|(climbs, above)| Some((climbs, path.strip_prefix(above).ok()?)))?;
        Some(std::iter::repeat_n(Component::ParentDir, climbs).chain(rest.components()).collect::<PathBuf>())
    });
    let is_shorter = |relative: &PathBuf| (1..path.as_os_str().len()).contains(&relative.as_os_str().len());
    relative.filter(is_shorter).as_deref().unwrap_or(path).display().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_local_references_have_paths() {
        assert_eq!(paths_of("file://localhost/a%20b/%zz.xsd"), [PathBuf::from("/a b/%zz.xsd")]);
        for uri in ["file://server/a.xsd", "//server/a.xsd", "https://h/a.xsd", "urn:a"] {
            assert!(paths_of(uri).is_empty(), "{uri}");
        }
    }
}

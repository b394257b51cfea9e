//! The bytes that a key or reference is kept as, the same in memory, on disk and between threads:
//! its kind, its key and its detail, the last two with their lengths.

use std::hash::{BuildHasher, Hasher, RandomState};

use foldhash::SharedSeed;
use foldhash::quality::FoldHasher;

use crate::error::Location;
use crate::schema::ConstraintId;

/// What an entry says of its key. Where two entries define one key, the greater kind prevails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// Another entry has taken its place.
    Replaced,
    Reference,
    /// It came up from the table of one child (§3.11.5).
    Lifted,
    /// It came up from several children, and so counts as absent.
    Clashing,
    /// Its value was reported as invalid. It satisfies references and repeats nothing.
    Excused,
    /// It was selected in the table's own scope.
    Own,
}

impl Kind {
    #[inline]
    pub fn from_byte(byte: u8) -> Self {
        match byte {
            1 => Self::Reference,
            2 => Self::Lifted,
            3 => Self::Clashing,
            4 => Self::Excused,
            5 => Self::Own,
            _ => Self::Replaced,
        }
    }
}

/// Begins a key with the constraint that it belongs to, or with none for an ID.
#[inline]
pub(super) fn begin_key(key: &mut Vec<u8>, constraint: Option<ConstraintId>) {
    key.clear();
    write_number(key, constraint.map_or(0, |id| u64::from(id.0) + 1));
}

/// The constraint of a key, and its values.
pub(super) fn split_key(mut key: &[u8]) -> (Option<ConstraintId>, &[u8]) {
    let constraint = read_number(&mut key).checked_sub(1).map(|id| ConstraintId(id as u32));
    (constraint, key)
}

/// Hashes keys under a secret that each validation draws from the operating system's randomness.
#[derive(Clone)]
pub(super) struct KeyHasher {
    seed: u64,
    secret: SharedSeed,
}

impl KeyHasher {
    pub fn random() -> Self {
        let source = RandomState::new();
        Self { seed: source.hash_one(0), secret: SharedSeed::from_u64(source.hash_one(1)) }
    }

    /// Each round of partitioning needs a hash of its own.
    #[inline]
    pub fn hash(&self, key: &[u8], round: u64) -> u64 {
        let seed = self.seed ^ round.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mut hasher = FoldHasher::with_seed(seed, &self.secret);
        hasher.write(key);
        hasher.finish()
    }
}

/// The tag of a key that no other may repeat.
pub(super) const NO_OWNER: u64 = 0;

/// The part of an entry that only reports need. It is written only if the entry is kept.
pub(super) trait Detail {
    /// For an ID, the number of the element that it identifies; for a reference, the keyref or
    /// attribute that makes it; otherwise [`NO_OWNER`].
    fn tag(&self) -> u64;

    fn write(&self, out: &mut Vec<u8>, with_path: bool);
}

/// A detail as it was written.
impl Detail for &[u8] {
    fn tag(&self) -> u64 {
        read_number(&mut &**self)
    }

    #[inline]
    fn write(&self, out: &mut Vec<u8>, _with_path: bool) {
        out.extend_from_slice(self);
    }
}

/// A detail whose place is worked out on demand.
pub(super) struct LazyDetail<L, P> {
    pub tag: u64,
    pub location: L,
    pub path: P,
}

impl<L: Fn() -> Location, P: Fn(&mut Vec<u8>)> Detail for LazyDetail<L, P> {
    fn tag(&self) -> u64 {
        self.tag
    }

    #[inline]
    fn write(&self, out: &mut Vec<u8>, with_path: bool) {
        write_number(out, self.tag);
        write_location(out, (self.location)());
        if with_path {
            (self.path)(out);
        }
    }
}

/// The tag, location and compact path in a written detail.
#[inline]
pub(super) fn read_detail(mut detail: &[u8]) -> (u64, Location, &[u8]) {
    (read_number(&mut detail), read_location(&mut detail), detail)
}

/// An entry on its way into a table.
pub(super) struct NewEntry<'a, D> {
    pub kind: Kind,
    pub key: &'a [u8],
    pub hash: u64,
    pub detail: D,
}

impl<D: Detail> NewEntry<'_, D> {
    #[inline]
    pub fn write(&self, out: &mut Vec<u8>, with_path: bool) {
        out.push(self.kind as u8);
        write_framed(out, self.key);
        // The detail's length nearly always takes one byte.
        let at = out.len();
        out.push(0);
        self.detail.write(out, with_path);
        match out.len() - at - 1 {
            length @ ..0x80 => out[at] = length as u8,
            _ => reframe(out, at),
        }
    }
}

#[cold]
fn reframe(out: &mut Vec<u8>, at: usize) {
    let detail = out.split_off(at + 1);
    out.truncate(at);
    write_framed(out, &detail);
}

/// An entry as it was written.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub kind: Kind,
    pub key: &'a [u8],
    pub detail: &'a [u8],
}

impl<'a> Entry<'a> {
    /// Takes the first entry off `bytes`.
    #[inline]
    pub fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let kind = Kind::from_byte(*bytes.split_off_first()?);
        Some(Self { kind, key: read_framed(bytes), detail: read_framed(bytes) })
    }

    pub fn read_all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || Self::read(&mut bytes))
    }

    /// The key of the first entry in `bytes`.
    #[inline]
    pub fn key_at(bytes: &[u8]) -> &[u8] {
        read_framed(&mut bytes.get(1..).unwrap_or_default())
    }

    #[inline]
    pub fn with_hash(self, hash: u64) -> NewEntry<'a, &'a [u8]> {
        NewEntry { kind: self.kind, key: self.key, hash, detail: self.detail }
    }
}

/// Seven bits a byte, lowest first.
#[inline]
pub(super) fn write_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
pub(super) fn read_number(bytes: &mut &[u8]) -> u64 {
    let (mut number, mut shift) = (0, 0);
    while let Some(&byte) = bytes.split_off_first() {
        number |= u64::from(byte & 0x7F).wrapping_shl(shift);
        if byte < 0x80 {
            break;
        }
        shift = shift.wrapping_add(7);
    }
    number
}

#[inline]
pub(super) fn write_framed(out: &mut Vec<u8>, bytes: &[u8]) {
    write_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

#[inline]
pub(super) fn read_framed<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let length = read_number(bytes) as usize;
    bytes.split_off(..length).unwrap_or_default()
}

#[inline]
pub(super) fn write_location(out: &mut Vec<u8>, location: Location) {
    write_number(out, location.offset);
    write_number(out, location.line);
    write_number(out, location.column);
}

#[inline]
pub(super) fn read_location(bytes: &mut &[u8]) -> Location {
    Location { offset: read_number(bytes), line: read_number(bytes), column: read_number(bytes) }
}

//! The bytes that a key or reference is kept as, the same in memory, on disk and between threads:
//! its kind, its key and its detail, the last two with their lengths.

use std::hash::{BuildHasher, Hasher, RandomState};

use foldhash::SharedSeed;
use foldhash::quality::FoldHasher;

use crate::error::Location;
use crate::schema::ConstraintId;
use crate::validate::packing::{read_framed, read_number, write_framed, write_number};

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
    /// It satisfies references and repeats nothing, because its value was reported as invalid or an
    /// outer scope checks it.
    Excused,
    /// It was selected in the table's own scope.
    Own,
}

impl Kind {
    /// What a key of this kind is in the parent's table, if it gets there (§3.11.5).
    pub fn lifted(self) -> Option<Self> {
        match self {
            Self::Replaced | Self::Reference | Self::Clashing => None,
            Self::Lifted | Self::Own => Some(Self::Lifted),
            Self::Excused => Some(Self::Excused),
        }
    }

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
#[inline(always)]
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

const LONGEST_HEAD: usize = 2 + 4 * size_of::<u64>();
/// Lengths of 1, 4, 4 and 2 bytes nearly always do, and spare measuring the numbers.
const USUAL_LENGTHS: u16 = 0x1442;
/// Above these lies the number of the external entity, if the place is in one.
const COLUMN_BITS: u32 = 44;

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
        read_detail(self).0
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
        write_head(out, self.tag, (self.location)());
        if with_path {
            (self.path)(out);
        }
    }
}

/// Writes the four numbers that begin a detail: their lengths in four bits each, then their bytes.
#[inline(always)]
pub(super) fn write_head(out: &mut Vec<u8>, tag: u64, location: Location) {
    let Location { offset, line, column, file } = location;
    let column = column | u64::from(file) << COLUMN_BITS;
    if tag >> 8 | (offset | line) >> 32 | column >> 16 != 0 {
        return write_wide_head(out, [tag, offset, line, column]);
    }
    let (front, back) =
        (u64::from(USUAL_LENGTHS) | tag << 16 | offset << 24 | line << 56, line >> 8 | column << 24);
    out.extend_from_slice(&(u128::from(front) | u128::from(back) << 64).to_le_bytes()[..13]);
}

#[inline(never)]
fn write_wide_head(out: &mut Vec<u8>, numbers: [u64; 4]) {
    let start = out.len();
    out.extend_from_slice(&[0; LONGEST_HEAD]);
    let head = &mut out[start..start + LONGEST_HEAD];
    let (mut end, mut lengths) = (2, 0);
    for number in numbers {
        let length = (number | 1).ilog2() as usize / 8 + 1;
        head[end..end + 8].copy_from_slice(&number.to_le_bytes());
        (end, lengths) = (end + length, lengths << 4 | length as u16);
    }
    head[..2].copy_from_slice(&lengths.to_le_bytes());
    out.truncate(start + end);
}

/// The tag and location in a written detail, and what follows them: its compact path, which
/// leads from the table's element, so that a deep scope costs no more than a shallow one.
#[inline]
pub(super) fn read_detail(detail: &[u8]) -> (u64, Location, &[u8]) {
    let (lengths, mut rest) = detail.split_first_chunk().unwrap_or((&[0; 2], &[]));
    if *lengths == USUAL_LENGTHS.to_le_bytes()
        && let Some((&[tag, o0, o1, o2, o3, l0, l1, l2, l3, c0, c1], path)) = rest.split_first_chunk()
    {
        let [offset, line, column] = [[o0, o1, o2, o3], [l0, l1, l2, l3], [c0, c1, 0, 0]]
            .map(|bytes| u32::from_le_bytes(bytes).into());
        return (tag.into(), Location::new(offset, line, column), path);
    }
    let [tag, offset, line, column] = [12, 8, 4, 0].map(|shift| {
        let length = usize::from(u16::from_le_bytes(*lengths) >> shift & 0xF);
        let bytes = rest.split_off(..length).unwrap_or_default();
        bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
    });
    let (file, column) = ((column >> COLUMN_BITS) as u32, column & ((1 << COLUMN_BITS) - 1));
    (tag, Location { offset, line, column, file }, rest)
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

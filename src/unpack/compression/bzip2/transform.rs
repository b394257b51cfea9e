//! Inverts the Burrows-Wheeler transform.
//!
//! The text is a chain of links through a table larger than the nearer caches, and following it waits
//! for memory at each byte. So it is cut into segments at known rows, many of them are followed in turn
//! so that their waits overlap, and they are put in order afterwards.

use crate::unpack::fault::Fault;

/// A segment begins at every row that is a multiple of this, and at the origin.
const SPACING: usize = 1024;
/// The segments that are followed at a time.
const WALKS: usize = 16;

#[derive(Default)]
pub struct Transform {
    /// The last column of the sorted rotations: the length of each run, with its byte in the low 8 bits.
    runs: Vec<u32>,
    /// For each row, the row of the next rotation, with the row's first byte in the low 8 bits.
    links: Vec<u32>,
}

#[derive(Clone, Default)]
struct Segment {
    bytes: Vec<u8>,
    /// The row after its bytes so far.
    row: usize,
}

impl Transform {
    pub fn clear(&mut self) {
        self.runs.clear();
    }

    /// Adds to the last column, which must stay shorter than 2²⁴.
    #[inline]
    pub fn push(&mut self, byte: u8, count: usize) {
        self.runs.push((count as u32) << 8 | u32::from(byte));
    }

    /// `origin` is the row that holds the text itself.
    pub fn invert(&mut self, origin: usize, text: &mut Vec<u8>) -> Result<(), Fault> {
        self.link();
        let length = self.links.len();
        if origin >= length {
            return Err(Fault::corrupt("a block's origin lies outside it"));
        }
        let (first, segments) = self.follow(origin);
        text.clear();
        // The chain of a periodic text is shorter than the text, and is gone round several times.
        let mut segment = &first;
        while text.len() < length {
            text.extend_from_slice(&segment.bytes);
            segment = if segment.row == origin { &first } else { &segments[segment.row / SPACING] };
        }
        text.truncate(length);
        Ok(())
    }

    /// A stable sort of the last column gives the first, so the links are a permutation of the rows.
    fn link(&mut self) {
        let mut starts = [0; 256];
        self.runs.iter().for_each(|&run| starts[usize::from(run as u8)] += (run >> 8) as usize);
        let length = starts.iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
        self.links.resize(length, 0);
        let mut row = 0;
        for &run in &self.runs {
            let (byte, count) = (run as u8, (run >> 8) as usize);
            let start = &mut starts[usize::from(byte)];
            for link in &mut self.links[*start..*start + count] {
                *link = row << 8 | u32::from(byte);
                row += 1;
            }
            *start += count;
        }
    }

    /// The segment at the origin, and those at the multiples of `SPACING`.
    fn follow(&self, origin: usize) -> (Segment, Vec<Segment>) {
        let links = &self.links[..];
        let mut segments = vec![Segment::default(); links.len().div_ceil(SPACING) + 1];
        let starts = (0..links.len()).step_by(SPACING).chain([origin]);
        let mut waiting =
            starts.map(|row| Segment { bytes: Vec::with_capacity(SPACING / 4), row }).enumerate();
        let mut walks: Vec<(usize, Segment)> = waiting.by_ref().take(WALKS).collect();
        while !walks.is_empty() {
            let ended = walks.iter_mut().position(|(_, segment)| {
                let link = links[segment.row];
                segment.bytes.push(link as u8);
                segment.row = (link >> 8) as usize;
                segment.row.is_multiple_of(SPACING) || segment.row == origin
            });
            if let Some(ended) = ended {
                let (number, segment) = walks.swap_remove(ended);
                segments[number] = segment;
                walks.extend(waiting.next());
            }
        }
        (segments.pop().unwrap_or_default(), segments)
    }
}

//! Long lists of numbers, checked without taking them apart.

use crate::value::space::is_space_without_branch as is_space;
use crate::xml::{VectorLoop, Vectors, with_widest_vectors};

/// A list of fewer bytes is checked faster item by item.
pub(super) const SHORT_LIST: usize = 64;
const BLOCK: usize = 256;

/// The number of items in a list, if each is digits with perhaps a minus sign and a fraction.
#[inline(never)]
pub(super) fn count_plain_decimals(list: &[u8]) -> Option<u64> {
    struct Count<'a>(&'a [u8]);

    impl VectorLoop for Count<'_> {
        type Output = Option<u64>;

        #[inline(always)]
        fn run(self, _: impl Vectors) -> Option<u64> {
            count_by_blocks(self.0)
        }
    }

    with_widest_vectors(Count(list))
}

#[inline(always)]
fn count_by_blocks(list: &[u8]) -> Option<u64> {
    let mut scan = ListScan { count: 0, in_fraction: false };
    // A block after the byte before it. The last block is filled up with spaces.
    let mut window = [b' '; 1 + BLOCK];
    let (blocks, rest) = list.as_chunks::<BLOCK>();
    for block in blocks {
        window[1..].copy_from_slice(block);
        scan.push(&window)?;
        window[0] = window[BLOCK];
    }
    window[1..].fill(b' ');
    window[1..=rest.len()].copy_from_slice(rest);
    scan.push(&window[..=(rest.len() + 1).next_multiple_of(32)])?;
    Some(scan.count)
}

struct ListScan {
    count: u64,
    in_fraction: bool,
}

impl ListScan {
    /// Takes all but the first byte. The loops have no branch, so they become vector code.
    #[inline(always)]
    fn push(&mut self, window: &[u8]) -> Option<()> {
        let is_digit = |byte: u8| byte.wrapping_sub(b'0') < 10;
        let (mut runs, mut points) = ([0_u8; BLOCK], [0_u8; BLOCK]);
        let (mut faults, mut ends) = (0, 0_u8);
        let length = (window.len() - 1).min(BLOCK);
        let (previous, bytes) = (&window[..length], &window[1..=length]);
        for index in 0..length {
            let (before, byte) = (previous[index], bytes[index]);
            let (space, point) = (is_space(byte), byte == b'.');
            let fits = is_digit(byte)
                | ((point | space) & is_digit(before))
                | (((byte == b'-') | space) & is_space(before));
            faults |= u8::from(!fits);
            ends += u8::from(space & is_digit(before));
            points[index] = u8::from(point) << 7;
            runs[index] = u8::from(is_digit(byte)).wrapping_neg() | points[index];
        }
        // Added to itself, a point carries through the digits after it into the low bit of the
        // byte that ends them, which must not be another point.
        let mut second_points = 0;
        for (runs, points) in runs[..length].as_chunks().0.iter().zip(points.as_chunks().0) {
            let (points, sum) = (u64::from_le_bytes(*points), u64::from_le_bytes(*runs));
            let (sum, carry) = sum.carrying_add(points, self.in_fraction);
            self.in_fraction = carry;
            second_points |= sum & points >> 7;
        }
        self.count += u64::from(ends);
        (faults == 0 && second_points == 0).then_some(())
    }
}

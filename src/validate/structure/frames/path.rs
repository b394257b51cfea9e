//! Paths such as `/orders/order[7]/line[2]`, and their compact form. They are worked out from the
//! frames only when there is something to report or to keep.

use super::{ChildName, Frames};
use crate::pull::Name;
use crate::validate::packing::{read_framed, read_number, write_framed, write_number};

impl Frames<'_> {
    /// The name of the element at `depth`, as the document writes it.
    pub fn written_name(&self, depth: usize) -> String {
        let mut name = String::with_capacity(24);
        self.write_name(depth, &mut name);
        name
    }

    #[inline(always)]
    pub fn write_name(&self, depth: usize, out: &mut String) {
        let frame = &self.stack[depth];
        if let Some(name) = self.unknown_name(depth) {
            return out.push_str(name.qualified());
        }
        if !frame.prefix.as_bytes().is_empty() && !self.model.names.is_as_written {
            out.push_str(frame.prefix.as_str());
            out.push(':');
        }
        out.push_str(self.model.names.local(frame.name.known()));
    }

    /// Keeps the name of the element that starts, which the schema does not know.
    #[inline(never)]
    pub fn keep_unknown_name(&mut self, name: &Name) {
        self.buffers_mut().unknown_name = Some(name.clone());
    }

    #[inline]
    pub fn unknown_name(&self, depth: usize) -> Option<&Name> {
        self.buffers.get(depth).filter(|_| self.stack[depth].name.is_unknown())?.unknown_name.as_ref()
    }

    /// The current element's path.
    pub fn path(&self) -> String {
        let mut path = String::with_capacity(24 * self.current);
        for depth in 1..self.current + 1 {
            path.push('/');
            self.write_name(depth, &mut path);
            write_index(&mut path, self.index(depth));
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }

    /// Appends the steps from the open element at depth `from` to that at `to`, in a few bytes each.
    pub fn write_path(&self, from: usize, to: usize, out: &mut Vec<u8>) {
        for depth in from + 1..to + 1 {
            let frame = &self.stack[depth];
            let text =
                self.unknown_name(depth).map_or(frame.prefix.as_bytes(), |name| name.qualified().as_bytes());
            PathStep { name: frame.name, index: self.index(depth), text }.write(out);
        }
    }

    pub fn show_path(&self, mut compact: &[u8]) -> String {
        let mut path = String::new();
        while let Some(PathStep { name, index, text }) = PathStep::read(&mut compact) {
            path.push('/');
            let text = if self.model.names.is_as_written && !name.is_unknown() { &[] } else { text };
            path.push_str(&String::from_utf8_lossy(text));
            if !name.is_unknown() && !text.is_empty() {
                path.push(':');
            }
            path.push_str(self.model.names.local(name.known()));
            write_index(&mut path, index);
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }
}

fn write_index(path: &mut String, index: u64) {
    if index > 0 {
        path.push('[');
        path.push_str(itoa::Buffer::new().format(index));
        path.push(']');
    }
}

/// One step of a compact path. `text` is the prefix, or all of a name that the schema does not know.
pub(in crate::validate::structure) struct PathStep<'p> {
    pub name: ChildName,
    pub index: u64,
    pub text: &'p [u8],
}

impl<'p> PathStep<'p> {
    #[inline(always)]
    pub fn write(&self, out: &mut Vec<u8>) {
        let has_text = !self.text.is_empty();
        write_number(out, u64::from(self.name.0) << 2 | u64::from(has_text) << 1 | u64::from(self.index > 0));
        if self.index > 0 {
            write_number(out, self.index);
        }
        if has_text {
            write_framed(out, self.text);
        }
    }

    pub fn read(bytes: &mut &'p [u8]) -> Option<Self> {
        let head = (!bytes.is_empty()).then(|| read_number(bytes))?;
        let index = if head & 1 != 0 { read_number(bytes) } else { 0 };
        let text = if head & 2 != 0 { read_framed(bytes) } else { &[] };
        Some(Self { name: ChildName((head >> 2) as u32), index, text })
    }
}

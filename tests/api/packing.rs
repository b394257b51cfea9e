//! Writes archives, also in forms that no tool would.

use std::io::Write;

/// How a member of a zip archive is written.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// Only 8 has its bytes compressed.
    pub method: u16,
    pub flags: u16,
    /// The checksum and sizes follow the bytes, with or without a signature.
    pub descriptor: Option<&'static [u8]>,
    pub is_zip64: bool,
}

pub const DEFLATED: Form = Form { method: 8, flags: 0, descriptor: None, is_zip64: false };
pub const STORED: Form = Form { method: 0, ..DEFLATED };
pub const DESCRIBED: Form = Form { descriptor: Some(b"PK\x07\x08"), ..DEFLATED };

/// Little-endian numbers, each with its width.
fn numbers(fields: &[(usize, usize)]) -> Vec<u8> {
    fields.iter().flat_map(|&(number, width)| (number as u64).to_le_bytes().into_iter().take(width)).collect()
}

#[derive(Default)]
pub struct Zip {
    bytes: Vec<u8>,
    directory: Vec<u8>,
    count: usize,
}

impl Zip {
    pub fn with(mut self, name: impl AsRef<[u8]>, content: impl AsRef<[u8]>, form: Form) -> Self {
        let (name, content, mut checksum) = (name.as_ref(), content.as_ref(), flate2::Crc::new());
        checksum.update(content);
        let mut packed = content.to_vec();
        if form.method == 8 {
            let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(content).unwrap();
            packed = encoder.finish().unwrap();
        }
        let flags = usize::from(form.flags) | if form.descriptor.is_some() { 8 } else { 0 };
        let facts = [checksum.sum() as usize, packed.len(), content.len()];
        let header = |[checksum, packed, size]: [usize; 3]| {
            let wide = numbers(&[(1, 2), (16, 2), (size, 8), (packed, 8)]);
            let ([packed, size], extra) =
                if form.is_zip64 { ([usize::MAX; 2], wide) } else { ([packed, size], Vec::new()) };
            let start = numbers(&[
                (45, 2),
                (flags, 2),
                (form.method.into(), 2),
                (0, 4),
                (checksum, 4),
                (packed, 4),
                (size, 4),
            ]);
            ([start, numbers(&[(name.len(), 2), (extra.len(), 2)])].concat(), extra)
        };
        let (fixed, extra) = header(facts);
        let rest = numbers(&[(0, 6), (0, 4), (self.bytes.len(), 4)]);
        self.directory.extend([&b"PK\x01\x02\x2D\0"[..], &fixed, &rest, name, &extra].concat());
        let (fixed, extra) = header(if form.descriptor.is_some() { [0; 3] } else { facts });
        self.bytes.extend([&b"PK\x03\x04"[..], &fixed, name, &extra, &packed].concat());
        if let Some(signature) = form.descriptor {
            let width = if form.is_zip64 { 8 } else { 4 };
            self.bytes.extend(
                [signature, &numbers(&[(facts[0], 4), (facts[1], width), (facts[2], width)])].concat(),
            );
        }
        self.count += 1;
        self
    }

    /// The count wraps around, as that of some writers does.
    pub fn finish(self) -> Vec<u8> {
        let end = numbers(&[
            (0, 4),
            (self.count, 2),
            (self.count, 2),
            (self.directory.len(), 4),
            (self.bytes.len(), 4),
            (0, 2),
        ]);
        [self.bytes, self.directory, b"PK\x05\x06".to_vec(), end].concat()
    }
}

pub fn zip_as(form: Form, members: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<u8> {
    members.iter().fold(Zip::default(), |zip, (name, content)| zip.with(name, content, form)).finish()
}

pub fn zip(members: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)]) -> Vec<u8> {
    zip_as(DEFLATED, members)
}

pub fn tar(members: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.as_ref().len() as u64);
        builder.append_data(&mut header, name.as_ref(), content.as_ref()).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

//! Turns the input's bytes into a window of checked UTF-8 text.

pub(super) mod declaration;
pub(super) mod decoder;
pub(super) mod encoding;
mod labels;
mod multi_byte;
mod raw;
pub(super) mod signature;
pub(super) mod window;

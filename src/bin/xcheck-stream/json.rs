//! The library's JSON writer, compiled into the program so that it need not be public.

#[path = "../../json.rs"]
#[expect(dead_code, reason = "only the library lays JSON out for people")]
mod writer;

pub use writer::{Layout, Object, Value, array, find_byte, may_steer, object, steers};

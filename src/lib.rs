//! Streaming XML validation.

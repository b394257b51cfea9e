//! Tests through the public API and the program, in one binary so that they link once.

mod ids;
mod key_memory;
mod keys;
mod datatypes;
mod patterns;
mod adapters;
mod checkers;
mod definitions;
mod content_models;
mod content_rules;
mod describe;
mod finding;
mod particles;
mod assertions;
mod composition;
mod program;
mod schemas;
mod source;
mod summary;
mod support;
mod trees;
mod xpath;
mod xsd11;

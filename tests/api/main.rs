//! Tests through the public API and the program, in one binary so that they link once.

mod adapters;
mod assertions;
mod checkers;
mod composition;
mod content_models;
mod content_rules;
mod datatypes;
mod definitions;
mod describe;
mod feeds;
mod finding;
mod ids;
mod key_memory;
mod keys;
mod particles;
mod patterns;
mod program;
mod schemas;
mod sorting;
mod source;
mod summary;
mod support;
mod trees;
mod validation;
mod xpath;
mod xsd11;

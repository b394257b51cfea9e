//! What the public types promise beyond their methods.

use std::fmt::Debug;
use std::fs::File;
use std::hash::Hash;

use xcheck_stream::checker::{Builder, CheckError, Checker, Dict, Registry, Wrap};
use xcheck_stream::*;

use crate::support::schema;

macro_rules! assert_each {
    ($check:ident: $($kind:ty),*) => { $($check::<$kind>();)* };
}

#[test]
fn types_have_the_usual_traits() {
    fn shared<T: Clone + Debug + Send + Sync + 'static>() {}
    fn key<T: Clone + Debug + Eq + Hash + Send + Sync>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn movable<T: Debug + Send>() {}
    assert_each!(shared: Schema, SchemaBuilder, SchemaDocument, Config, Summary, Report, FeedItem, Item);
    assert_each!(shared: Checked<TypedEvent>, MemoryGrowth, NamePool, Builder, Checker, Dict, Registry, Wrap);
    assert_each!(key: Name, Event, Location, Rule, Limit, Limits, Mode, ErrorKind, Severity, XsdVersion, Hints);
    assert_each!(error: Error, Violation, SchemaError, CheckError);
    assert_each!(movable: Violations<'_, File>, Records<'_, File>, TreeSource<'_>);
    assert_each!(movable: Events<XmlWriter<Validator<'_, XmlSource<File>>, File>>);
}

#[test]
fn a_cause_is_told_once() {
    let error = Error::from(std::io::Error::other("unplugged"));
    assert!(error.to_string() == "unplugged" && std::error::Error::source(&error).is_none());
    assert!(error.io_error().is_some());
}

#[test]
fn records_are_named_before_they_are_read() {
    let schema = schema(r#"<xs:element name="r"/>"#);
    let mut records = schema.records("<r><a/><b/></r>".as_bytes());
    assert!(matches!(records.next(), Some(Ok(FeedItem::Record(_)))));
    let rest: Vec<_> = records.named("b").map(|item| item.map_err(|error| error.kind())).collect();
    assert_eq!(rest, [Err(ErrorKind::Usage)]);
}

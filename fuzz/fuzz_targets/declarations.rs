//! No DTD makes the parser or the compiler panic. A document gets the same reports under it with
//! shortcuts and without, and whether the DTD is read afresh or was kept from the time before.
//!
//! The input is a document, its external subset `d` and an entity `e`, with a NUL between each.
#![no_main]

use std::io;

use libfuzzer_sys::fuzz_target;
use xcheck_stream::{Config, DtdLoader, Limit, Limits, Schema, SchemaDocument, SchemaRequest, Violation};

fn reports(schema: &Schema, document: &[u8], config: &Config) -> Vec<Result<Violation, String>> {
    schema.validate_with(document, config).map(|report| report.map_err(|error| error.to_string())).collect()
}

fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(3, |&byte| byte == 0);
    let [document, subset, entity] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let texts = [SchemaDocument::new("d", subset), SchemaDocument::new("e", entity)];
    // It has an answer for every name, so no file is ever read.
    let resolver = move |request: &SchemaRequest<'_>| -> io::Result<_> {
        Ok(Some(texts[usize::from(request.location() != Some("d"))].clone()))
    };
    let limits = Limits::default().with(Limit::EntityExpansion, 4096);
    let config = Config::default().with_limits(limits.clone());
    let config = config.with_dtd_loader(DtdLoader::new().resolver(resolver.clone()));
    // This beginning has it taken for a DTD, whatever follows.
    let named = Schema::builder().text("d.dtd", [b"<![IGNORE[]]>", subset].concat());
    let schemas = [Schema::builder().doctype(true), named.lenient(true).limits(limits).resolver(resolver)];
    for schema in schemas.into_iter().filter_map(|builder| builder.build().ok()) {
        let plain = reports(&schema, document, &config.clone().with_fast_lane(false));
        assert_eq!(reports(&schema, document, &config), plain);
        assert!(!schema.describe().is_empty());
    }
});

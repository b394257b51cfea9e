//! Tells a user who passes a flag of xmllint what to do instead.

use std::env;
use std::path::PathBuf;

use clap::error::{ContextKind, ContextValue, ErrorKind};

const ONLY_VALIDATES: &str = "there is no equivalent, as documents are validated and never rewritten";

/// The flags, and the advice on them. xmllint takes each with one dash or two.
const ADVICE: [(&str, &str); 24] = [
    ("noout", "leave it out; no document is printed, unless --pass asks for it"),
    ("stream sax sax1 push pushsmall walker", "leave it out; every document is streamed"),
    ("nonet", "leave it out; nothing is ever fetched from the network"),
    ("noent", "leave it out; entities are always replaced, and --load-dtd reads external ones"),
    ("dtdattr", "use --load-dtd; the defaults in a DOCTYPE itself always apply"),
    ("postvalid", "use --doctype"),
    ("dtdvalid schematron", "name the file with --schema"),
    ("dtdvalidfpi", "name the DTD's file with --schema"),
    ("relaxng", "RELAX NG is not supported; convert the schema to an XSD, and name that with --schema"),
    ("huge", "leave it out; if a limit is exceeded, the message names the flag that raises it"),
    ("maxmem max-ampl", "use --memory or --max-entity-expansion; --help lists all the limits"),
    ("noenc", "use --encoding utf-8"),
    ("catalogs nocatalogs", "leave it out; only the catalogs in --catalog and XML_CATALOG_FILES are read"),
    ("path", "map the locations with --catalog"),
    ("nowarning", "use --warnings none"),
    ("recover", "use --salvage FILE, which sets malformed records aside and goes on"),
    ("output o", "use --pass for a copy on standard output, or --accept FILE for the good records"),
    ("timing", "leave it out; the closing line gives the time"),
    ("pedantic nocompact oldxml10 strict-namespace", "leave it out"),
    (
        "xinclude noxincludenode nofixup-base-uris",
        "XInclude is not supported; pipe in what xmllint --xinclude prints",
    ),
    ("xpath pattern shell", "there is no equivalent; --jsonl gives the records to other tools"),
    ("html htmlout xmlout", "HTML is not supported"),
    ("load-trace debug debugent", "there is no equivalent; --describe prints the compiled schema"),
    ("pretty c14n c14n11 exc-c14n encode compress noblanks nocdata nsclean dropdtd copy", ONLY_VALIDATES),
];

/// The advice for a command line that was refused, on each of xmllint's flags in it.
pub fn advice_on_refusal(error: &clap::Error) -> Option<String> {
    let is_about = |flag: &str| matches!(error.get(ContextKind::InvalidArg), Some(ContextValue::String(named)) if named.starts_with(flag));
    // Both programs have these two, but xmllint's take no value, so the next argument is taken for one.
    let takes_a_file = match error.get(ContextKind::InvalidValue) {
        Some(ContextValue::String(value)) => {
            value.is_empty() || value == "-" || PathBuf::from(value).exists()
        }
        _ => false,
    };
    let namesake = match () {
        () if takes_a_file && is_about("--format") => Some(
            "--format: here it takes the form of the reports, such as json; documents are never reformatted",
        ),
        () if takes_a_file && is_about("--memory") => Some("--memory: leave it out; here it takes a size"),
        () if error.kind() == ErrorKind::UnknownArgument => None,
        () => return None,
    };
    message(namesake.map(str::to_owned).into_iter().chain(advice_on_arguments()))
}

/// `-schema` and `-stream` are not refused, but read as `-s` with the name of a file that is missing.
pub fn advice_on_schemas(schemas: &[PathBuf]) -> Option<String> {
    let is_flag = |schema: &PathBuf| {
        let flag = format!("-s{}", schema.display());
        advice_on(&flag).is_some() && !schema.exists() && env::args_os().any(|argument| argument == *flag)
    };
    schemas.iter().any(is_flag).then(|| message(advice_on_arguments()))?
}

fn advice_on_arguments() -> impl Iterator<Item = String> {
    let arguments = env::args_os().skip(1).take_while(|argument| argument != "--");
    arguments.filter_map(|argument| {
        let flag = argument.into_string().ok()?;
        Some(format!("{flag}: {}", advice_on(&flag)?))
    })
}

fn advice_on(flag: &str) -> Option<&'static str> {
    if ["-schema", "-valid", "-loaddtd", "-quiet", "-version"].contains(&flag) {
        return Some("write it with two dashes");
    }
    let name = flag.strip_prefix("--").or_else(|| flag.strip_prefix('-'))?;
    ADVICE.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map(|(_, advice)| *advice)
}

fn message(lines: impl Iterator<Item = String>) -> Option<String> {
    let lines: Vec<String> = lines.collect();
    let opening = if lines.len() == 1 { "this is a flag of xmllint" } else { "these are flags of xmllint" };
    (!lines.is_empty()).then(|| format!("{opening}\n  {}", lines.join("\n  ")))
}

//! The library's errors advise its own settings, such as `Limit::Depth` or
//! `SchemaBuilder::xsd_version(1.1)`. The program's reports name the flag for each instead.

use std::borrow::Cow;

use xcheck_stream::Limit;

const FLAGS: &[(&str, &str)] = &[
    ("Config::with_default_namespace", "default-namespace"),
    ("Config::with_dtd_loader", "load-dtd"),
    ("Config::with_encoding", "encoding"),
    ("Config::with_sequence", "sequence"),
    ("DtdLoader::allow_read", "allow-read"),
    ("DtdLoader::catalog", "catalog"),
    ("Feed::record", "record"),
    ("SchemaBuilder::allow_read", "allow-read"),
    ("SchemaBuilder::catalog", "catalog"),
    ("SchemaBuilder::file", "schema"),
    ("SchemaBuilder::lenient", "lenient"),
    ("SchemaBuilder::parameter", "param"),
    ("SchemaBuilder::phase", "phase"),
    ("Schema::memory_forecast", "check-schema"),
    ("SchemaBuilder::xsd_version", "xsd-version"),
    ("Unpacker::include", "include"),
];

/// `message` with flags in the place of settings. What it quotes is the user's text, and stays.
pub fn with_flags(message: &str) -> Cow<'_, str> {
    if !message.contains("::") {
        return message.into();
    }
    let is_in_setting = |c: char| c.is_ascii_alphabetic() || matches!(c, ':' | '_');
    let (mut reworded, mut rest, mut is_quoted) = (String::new(), message, false);
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|c| !is_in_setting(c)).unwrap_or(rest.len()).max(first.len_utf8());
        let word;
        (word, rest) = rest.split_at(length);
        is_quoted ^= first == '"';
        // The user's text may have a lone quote of its own, so one that is never closed does not count.
        let Some(flag) = flag_for(word).filter(|_| !(is_quoted && rest.contains('"'))) else {
            reworded.push_str(word);
            continue;
        };
        reworded.extend(["--", flag]);
        if let Some((argument, after)) = rest.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
            reworded.extend([" ", argument.trim_matches('"')]);
            rest = after;
        }
    }
    reworded.into()
}

fn flag_for(setting: &str) -> Option<&'static str> {
    match setting.strip_prefix("Limit::") {
        Some(name) => Limit::ALL.iter().find(|limit| format!("{limit:?}") == name).map(|limit| limit.flag()),
        None => FLAGS.iter().find(|(known, _)| *known == setting).map(|(_, flag)| *flag),
    }
}

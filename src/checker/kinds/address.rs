//! The kinds `email` and `url`.

use super::{Kind, Value, is_none};
use crate::checker::codes::VALUE_ERROR;
use crate::checker::parameters::Parameters;
use crate::error::Limits;
use crate::pull::chars::{is_blank, is_space};
use crate::value::Fault;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Email,
    Url,
}

#[derive(Debug)]
pub(super) struct Address {
    form: Form,
    allow_none: bool,
    allow_blank: bool,
}

impl Address {
    pub fn read(form: Form, parameters: &mut Parameters<'_>) -> Self {
        Self {
            form,
            allow_none: parameters.flag("allow_none", true),
            allow_blank: parameters.flag("allow_blank", false),
        }
    }
}

impl Kind for Address {
    #[inline]
    fn is_surely_valid(&self, value: Value<'_>) -> bool {
        let Some(text) = value else { return self.allow_none || self.allow_blank };
        let is_address = match self.form {
            Form::Email => begins_with_email(text.as_bytes()),
            Form::Url => authority(text).is_some_and(|host| host.contains('[') == host.contains(']')),
        };
        is_address || (self.allow_none && is_none(text)) || (self.allow_blank && is_blank(text))
    }

    fn check(&self, value: Value<'_>, error: &'static str, _: &Limits) -> Result<(), Fault> {
        match self.form {
            _ if self.is_surely_valid(value) => Ok(()),
            Form::Email => Err(Fault::new(error, "it must be an email address, such as name@example.com")),
            Form::Url if value.and_then(authority).is_some() => {
                Err(Fault::new(VALUE_ERROR, "it must have both [ and ] around its host, or neither"))
            }
            Form::Url => Err(Fault::new(error, "it must be a URL with a host, such as https://example.com")),
        }
    }

    fn string_form(&self, value: Value<'_>) -> String {
        value.unwrap_or("None").to_owned()
    }

    fn examples(&self, serial: u32) -> Vec<String> {
        let number = if serial == 0 { String::new() } else { serial.to_string() };
        vec![match self.form {
            Form::Email => format!("name{number}@example.com"),
            Form::Url => format!("https://example.com/{number}"),
        }]
    }
}

/// `\S+@\S+\.\S+` at the start. The earliest `@` and `.` that can serve leave the most room.
fn begins_with_email(text: &[u8]) -> bool {
    let mut word = text.iter().copied().take_while(|&byte| !is_space(byte));
    [b'@', b'.'].into_iter().all(|sign| word.next().is_some() && word.any(|byte| byte == sign))
        && word.next().is_some()
}

/// What stands between `//` and the path, unless it is empty.
fn authority(url: &str) -> Option<&str> {
    let scheme = url.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte)).count();
    let rest = url[scheme..].strip_prefix(if scheme == 0 { "//" } else { "://" })?;
    rest.split(['/', '?', '#']).next().filter(|authority| !authority.is_empty())
}

//! Parses the DOCTYPE and its internal subset (XML §2.8, §3.2, §3.3, §4.2, §4.7).

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::cursor::Cursor;
use super::dtd::{Dtd, Entity};
use crate::error::{Error, Limit, Limits, quote};
use crate::pull::UnparsedEntity;
use crate::xml::input::Declaration;
use crate::xml::plain::check_target;
use crate::xml::references::{Expansion, Reference, ValueReader, collapse_spaces, parse_reference};
use crate::xml::{ErrorAt, HTML_PAGE};

/// What the DOCTYPE with which `text` begins declares, and its length.
pub(super) fn parse(
    text: &str,
    declaration: &Declaration,
    expansion: &mut Expansion,
    limits: &Limits,
) -> Result<(Dtd, usize), ErrorAt> {
    let mut parser = Parser {
        dtd: Dtd::default(),
        parameters: HashMap::new(),
        expansion,
        limits,
        is_xml11: declaration.is_xml11,
        is_standalone: declaration.is_standalone,
        is_ignoring: false,
        undeclared_in_default: None,
    };
    let length = parser
        .doctype(text)
        .map_err(|error| if is_of_html(text) { ErrorAt::malformed(error.at, HTML_PAGE) } else { error })?;
    parser.dtd.unparsed.sort_by(|a, b| a.name.cmp(&b.name));
    Ok((parser.dtd, length))
}

/// HTML's DOCTYPEs may lack the system identifier that XML demands, and have no internal subset.
fn is_of_html(doctype: &str) -> bool {
    let name = doctype.split_ascii_whitespace().nth(1);
    name.is_some_and(|name| name.eq_ignore_ascii_case("html"))
        && doctype.ends_with('>')
        && !doctype.contains('[')
}

struct Parser<'a> {
    dtd: Dtd,
    /// An external parameter entity has no text.
    parameters: HashMap<String, Option<Rc<str>>>,
    expansion: &'a mut Expansion,
    limits: &'a Limits,
    is_xml11: bool,
    is_standalone: bool,
    /// Declarations after a parameter entity that was not read must not be used (§5.1).
    is_ignoring: bool,
    /// An undeclared entity in a default is an error only if no parameter entity is referred to, which
    /// may happen later (§4.1).
    undeclared_in_default: Option<ErrorAt>,
}

/// A parameter entity being read.
struct Included {
    name: String,
    text: Rc<str>,
    at: usize,
}

impl Parser<'_> {
    /// Gives the DOCTYPE's length.
    fn doctype(&mut self, text: &str) -> Result<usize, ErrorAt> {
        let mut cursor = Cursor { text, at: "<!DOCTYPE".len(), is_raw: true };
        cursor.space()?;
        cursor.qualified_name()?;
        if cursor.skip_space() && !cursor.rest().starts_with(['[', '>']) {
            let (_, system_id) = cursor.external_id(false)?;
            cursor.skip_space();
            self.pass_over(format!("the external DTD {}", quote(system_id)));
        }
        if cursor.eat("[") {
            let parsed = self.subset(&mut cursor);
            if let Some(error) = self.undeclared_in_default.take().filter(|_| !self.dtd.allows_undeclared) {
                return Err(error);
            }
            parsed?;
            cursor.skip_space();
        }
        cursor.expect(">")?;
        Ok(cursor.at)
    }

    /// Notes a part that is not read. A standalone document may not depend on one (§4.1).
    fn pass_over(&mut self, part: String) {
        if !self.is_standalone {
            self.dtd.unread.get_or_insert(part);
        }
    }

    fn subset(&mut self, subset: &mut Cursor<'_>) -> Result<(), ErrorAt> {
        let (mut included, mut active) = (Vec::<Included>::new(), HashSet::new());
        let mut start = subset.at;
        loop {
            let reference = if let Some(top) = included.last_mut() {
                let mut cursor = Cursor { text: &top.text, at: top.at, is_raw: false };
                cursor.skip_space();
                if cursor.rest().is_empty() {
                    active.remove(&top.name);
                    included.pop();
                    continue;
                }
                let reference =
                    self.declaration(&mut cursor).map_err(|error| ErrorAt { at: start, ..error })?;
                top.at = cursor.at;
                reference
            } else {
                subset.skip_space();
                if subset.eat("]") {
                    return Ok(());
                }
                start = subset.at;
                self.declaration(subset)?
            };
            let Some(name) = reference else { continue };
            self.dtd.allows_undeclared = !self.is_standalone;
            match self.parameters.get(&name) {
                Some(Some(text)) => {
                    if !self.expansion.add(text.len(), self.limits) {
                        return Err(ErrorAt {
                            at: start,
                            error: Error::limit(Limit::EntityExpansion, self.limits),
                        });
                    }
                    if !active.insert(name.clone()) {
                        return Err(ErrorAt::malformed(
                            start,
                            format!("the entity %{name}; refers to itself"),
                        ));
                    }
                    included.push(Included { name, text: text.clone(), at: 0 });
                }
                None if self.is_standalone => {
                    return Err(ErrorAt::malformed(start, format!("the entity %{name}; is not declared")));
                }
                _ => {
                    self.is_ignoring = !self.is_standalone;
                    self.pass_over(format!("the parameter entity %{name};"));
                }
            }
        }
    }

    /// Reads one declaration, or gives the name in a reference to a parameter entity.
    fn declaration(&mut self, cursor: &mut Cursor<'_>) -> Result<Option<String>, ErrorAt> {
        if cursor.eat("%") {
            let name = cursor.plain_name()?;
            cursor.expect(";")?;
            return Ok(Some(name.to_owned()));
        }
        if cursor.eat("<!--") {
            cursor.skip_past("--")?;
        } else if cursor.eat("<?") {
            let at = cursor.at;
            check_target(cursor.token()).map_err(|message| ErrorAt::malformed(at, message))?;
            if !cursor.rest().starts_with("?>") {
                cursor.space()?;
            }
            return cursor.skip_past("?>").map(|()| None);
        } else {
            if cursor.eat("<!ELEMENT") {
                element(cursor)?;
            } else if cursor.eat("<!ATTLIST") {
                self.attribute_list(cursor)?;
            } else if cursor.eat("<!ENTITY") {
                self.entity(cursor)?;
            } else if cursor.eat("<!NOTATION") {
                cursor.space()?;
                cursor.plain_name()?;
                cursor.space()?;
                cursor.external_id(true)?;
            } else {
                return Err(cursor.expected("a declaration or ]"));
            }
            cursor.skip_space();
        }
        cursor.expect(">").map(|()| None)
    }

    fn attribute_list(&mut self, cursor: &mut Cursor<'_>) -> Result<(), ErrorAt> {
        cursor.space()?;
        let element = cursor.qualified_name()?;
        while cursor.skip_space() && !cursor.rest().starts_with('>') {
            let name = cursor.qualified_name()?;
            cursor.space()?;
            let is_tokenized = attribute_type(cursor)?;
            cursor.space()?;
            let mut default = None;
            if !cursor.eat("#REQUIRED") && !cursor.eat("#IMPLIED") {
                if cursor.eat("#FIXED") {
                    cursor.space()?;
                }
                let value = self.default_value(cursor)?;
                default = Some(collapse_spaces(&value).filter(|_| is_tokenized).unwrap_or(value));
            }
            if !self.is_ignoring {
                self.dtd.attribute_lists.entry_ref(element).or_default().declare(name, is_tokenized, default);
            }
        }
        Ok(())
    }

    fn default_value(&mut self, cursor: &mut Cursor<'_>) -> Result<String, ErrorAt> {
        let (at, literal) = (cursor.at + 1, cursor.literal()?);
        let mut read = |dtd: &Dtd| {
            let mut value = String::new();
            ValueReader { dtd, expansion: self.expansion, limits: self.limits, is_xml11: self.is_xml11 }
                .append(literal, cursor.is_raw, &mut value)
                .map_err(|error| error.within(at))?;
            Ok(value)
        };
        if self.is_ignoring {
            // An ignored declaration is still checked, but may use entities that were not read.
            return read(&Dtd { allows_undeclared: true, ..Dtd::default() });
        }
        let error = match read(&self.dtd) {
            Err(error) if !self.is_standalone && !self.dtd.allows_undeclared => error,
            result => return result,
        };
        self.dtd.allows_undeclared = true;
        let lenient = read(&self.dtd);
        self.dtd.allows_undeclared = false;
        let Ok(value) = lenient else { return Err(error) };
        self.undeclared_in_default.get_or_insert(error);
        Ok(value)
    }

    fn entity(&mut self, cursor: &mut Cursor<'_>) -> Result<(), ErrorAt> {
        cursor.space()?;
        let is_parameter = cursor.eat("%");
        if is_parameter {
            cursor.space()?;
        }
        let name = cursor.plain_name()?.to_owned();
        cursor.space()?;
        let mut unparsed = None;
        let entity = if cursor.rest().starts_with(['"', '\'']) {
            Entity::Internal(self.entity_value(cursor)?)
        } else {
            let (public_id, system_id) = cursor.external_id(false)?;
            if !is_parameter && cursor.skip_space() && cursor.eat("NDATA") {
                cursor.space()?;
                let (notation, public_id) = (cursor.plain_name()?.to_owned(), public_id.map(str::to_owned));
                unparsed = Some(UnparsedEntity {
                    name: name.clone(),
                    system_id: system_id.to_owned(),
                    public_id,
                    notation,
                });
            }
            if unparsed.is_some() {
                Entity::Unparsed
            } else {
                Entity::External { system_id: system_id.to_owned() }
            }
        };
        if self.is_ignoring {
            return Ok(());
        }
        if is_parameter {
            let text = if let Entity::Internal(text) = entity { Some(text.into()) } else { None };
            self.parameters.entry(name).or_insert(text);
        } else if self.dtd.entities.try_insert(name, entity).is_ok() {
            self.dtd.unparsed.extend(unparsed);
        }
        Ok(())
    }

    /// §4.5: character references are replaced at once, entity references when the text is used.
    fn entity_value(&self, cursor: &mut Cursor<'_>) -> Result<String, ErrorAt> {
        let mut rest = cursor.literal()?;
        let mut text = String::new();
        while let Some(stop) = rest.find(['%', '&', '\r']) {
            text.push_str(&rest[..stop]);
            rest = &rest[stop..];
            let (at, mut length) = (cursor.at - 1 - rest.len(), 1);
            match rest.as_bytes() {
                [b'%', ..] => {
                    return Err(ErrorAt::malformed(
                        at,
                        "% is not allowed in an entity's value here; write &#37;",
                    ));
                }
                [b'\r', ..] if !cursor.is_raw => text.push('\r'),
                [b'\r', b'\n', ..] => {}
                [b'\r', ..] => text.push('\n'),
                _ => {
                    let reference;
                    (reference, length) = parse_reference(rest, self.is_xml11)
                        .map_err(|message| ErrorAt::malformed(at, message))?;
                    match reference {
                        Reference::Number(c) => text.push(c),
                        _ => text.push_str(&rest[..length]),
                    }
                }
            }
            rest = &rest[length..];
        }
        Ok(text + rest)
    }
}

/// §3.2. Only the syntax matters.
fn element(cursor: &mut Cursor<'_>) -> Result<(), ErrorAt> {
    cursor.space()?;
    cursor.qualified_name()?;
    cursor.space()?;
    if cursor.eat("EMPTY") || cursor.eat("ANY") {
        return Ok(());
    }
    cursor.expect("(")?;
    cursor.skip_space();
    if cursor.eat("#PCDATA") {
        let has_names = cursor.more_choices(|cursor| cursor.qualified_name().map(drop))?;
        return if cursor.eat("*") || !has_names { Ok(()) } else { Err(cursor.expected("*")) };
    }
    let mut separators: Vec<Option<&str>> = vec![None];
    loop {
        cursor.skip_space();
        if cursor.eat("(") {
            separators.push(None);
            continue;
        }
        cursor.qualified_name()?;
        loop {
            let _ = cursor.eat("?") || cursor.eat("*") || cursor.eat("+");
            let Some(separator) = separators.last_mut() else { return Ok(()) };
            cursor.skip_space();
            if cursor.eat(")") {
                separators.pop();
                continue;
            }
            let allowed = [",", "|"].into_iter().filter(|next| separator.is_none_or(|used| used == *next));
            *separator = Some(
                allowed
                    .into_iter()
                    .find(|next| cursor.eat(next))
                    .ok_or_else(|| cursor.expected("a separator or )"))?,
            );
            break;
        }
    }
}

/// §3.3.1. Says whether the type is other than CDATA.
fn attribute_type(cursor: &mut Cursor<'_>) -> Result<bool, ErrorAt> {
    let start = cursor.at;
    let choice: fn(&mut Cursor<'_>) -> Result<(), ErrorAt> = match cursor.token() {
        "CDATA" => return Ok(false),
        "ID" | "IDREF" | "IDREFS" | "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => return Ok(true),
        "NOTATION" => {
            cursor.space()?;
            |cursor| cursor.plain_name().map(drop)
        }
        "" => |cursor| if cursor.token().is_empty() { Err(cursor.expected("a name token")) } else { Ok(()) },
        _ => return Err(Cursor { at: start, ..*cursor }.expected("an attribute type")),
    };
    cursor.expect("(")?;
    cursor.skip_space();
    choice(cursor)?;
    cursor.more_choices(choice).map(|_| true)
}

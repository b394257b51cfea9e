//! Translates Python 2.7's pattern syntax to that of `regex-syntax` and `fancy-regex`.
//!
//! Every class and literal is spelt out as code points, so no difference between the dialects in
//! escapes or case folding can show.

use std::fmt::Write;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::PatternError;
use crate::error::Limit;
use crate::value::complement;

/// Python's `$` also matches before a line feed that ends the text. The linear engine has no such
/// assertion, so it sees that line feed as this character, which XML cannot hold and which it is
/// told ends lines.
pub(super) const LAST_LINE_FEED: char = '\0';

pub(super) struct Translation {
    pub text: String,
    /// It has lookaround, a backreference or a condition.
    pub backtracks: bool,
    /// It expects [`LAST_LINE_FEED`].
    pub marks_last_line_feed: bool,
    /// A letter after a backslash that stands for itself, though other dialects give it a meaning.
    pub idle_escape: Option<char>,
}

/// Groups may be nested `deepest` deep.
pub(super) fn translate(pattern: &str, deepest: usize) -> Result<Translation, PatternError> {
    // Flags apply to the whole pattern wherever they stand, so a first pass finds them.
    let mut survey = Translator::new(pattern, Flags::default(), false, deepest);
    let outcome = survey.whole();
    if survey.flags.verbose {
        // What came before the flag may turn out to be a comment.
        survey = Translator::new(pattern, survey.flags, false, deepest);
        survey.whole()?;
    } else {
        outcome?;
    }
    let mut translator = Translator::new(pattern, survey.flags, survey.backtracks, deepest);
    let text = translator.whole()?;
    let marks_last_line_feed = translator.marks_last_line_feed();
    Ok(Translation {
        text,
        backtracks: survey.backtracks,
        marks_last_line_feed,
        idle_escape: survey.idle_escape,
    })
}

#[derive(Clone, Copy, Default)]
struct Flags {
    ignore_case: bool,
    multiline: bool,
    dot_all: bool,
    unicode: bool,
    verbose: bool,
}

struct Piece {
    text: String,
    /// The number of characters that it matches, if that is fixed.
    width: Option<u64>,
    is_repeatable: bool,
}

impl Piece {
    fn new(text: impl Into<String>, width: Option<u64>) -> Self {
        Self { text: text.into(), width, is_repeatable: true }
    }

    fn anchor(text: impl Into<String>) -> Self {
        Self { is_repeatable: false, ..Self::new(text, Some(0)) }
    }
}

enum Member {
    Character(char),
    Category(ClassUnicode),
}

struct Group<'a> {
    name: Option<&'a str>,
    is_closed: bool,
}

struct Translator<'a> {
    rest: &'a str,
    flags: Flags,
    backtracks: bool,
    groups: Vec<Group<'a>>,
    depth: usize,
    deepest: usize,
    idle_escape: Option<char>,
}

impl<'a> Translator<'a> {
    fn new(rest: &'a str, flags: Flags, backtracks: bool, deepest: usize) -> Self {
        Self { rest, flags, backtracks, groups: Vec::new(), depth: 0, deepest, idle_escape: None }
    }

    fn marks_last_line_feed(&self) -> bool {
        !self.backtracks && !self.flags.multiline
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn take_digits(&mut self, radix: u32, most: usize) -> &'a str {
        let digits;
        (digits, self.rest) =
            self.rest.split_at(self.rest.chars().take(most).take_while(|c| c.is_digit(radix)).count());
        digits
    }

    fn take_until(&mut self, end: char) -> Result<&'a str, String> {
        let taken;
        (taken, self.rest) = self.rest.split_once(end).ok_or_else(|| format!("a \"{end}\" is missing"))?;
        Ok(taken)
    }

    fn whole(&mut self) -> Result<String, PatternError> {
        match self.alternation() {
            Ok(piece) if self.rest.is_empty() => Ok(piece.text),
            Ok(_) => Err(PatternError::Syntax("a \")\" closes no group".to_owned())),
            Err(_) if self.depth > self.deepest => Err(PatternError::Past(Limit::PatternDepth)),
            Err(cause) => Err(PatternError::Syntax(cause)),
        }
    }

    fn alternation(&mut self) -> Result<Piece, String> {
        let mut all = self.sequence()?;
        while self.eat("|") {
            let branch = self.sequence()?;
            all.text.extend(["|", &branch.text]);
            all.width = all.width.filter(|_| all.width == branch.width);
        }
        Ok(all)
    }

    fn sequence(&mut self) -> Result<Piece, String> {
        let mut pieces: Vec<Piece> = Vec::new();
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            if let Some((min, max)) = self.quantifier()? {
                let last = pieces.pop().filter(|last| last.is_repeatable);
                let piece =
                    repeat(last.ok_or("a quantifier has nothing to repeat")?, min, max, self.eat("?"));
                pieces.push(piece);
            } else {
                pieces.extend(self.atom()?);
            }
        }
        let width = pieces.iter().try_fold(0_u64, |sum, piece| sum.checked_add(piece.width?));
        Ok(Piece::new(pieces.into_iter().map(|piece| piece.text).collect::<String>(), width))
    }

    fn quantifier(&mut self) -> Result<Option<(u32, Option<u32>)>, String> {
        for (sign, counts) in [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))] {
            if self.eat(sign) {
                return Ok(Some(counts));
            }
        }
        let start = self.rest;
        if self.eat("{") && !self.rest.starts_with('}') {
            let min = self.take_digits(10, usize::MAX);
            let max = if self.eat(",") { self.take_digits(10, usize::MAX) } else { min };
            if self.eat("}") {
                let count = |digits: &str| {
                    let count = (!digits.is_empty()).then(|| digits.parse::<u32>());
                    count.transpose().map_err(|_| "a count is too large")
                };
                return match (count(min)?.unwrap_or(0), count(max)?) {
                    (min, Some(max)) if min > max => {
                        Err(format!("the counts in {{{min},{max}}} are the wrong way round"))
                    }
                    counts => Ok(Some(counts)),
                };
            }
        }
        self.rest = start;
        Ok(None)
    }

    /// `None` for what matches nothing at all: comments, flags and verbose white space.
    fn atom(&mut self) -> Result<Option<Piece>, String> {
        let Some(c) = self.take() else { return Ok(None) };
        Ok(Some(match c {
            ' ' | '\t'..='\r' if self.flags.verbose => return Ok(None),
            '#' if self.flags.verbose => {
                self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest);
                return Ok(None);
            }
            '(' => return self.group(),
            '[' => self.class()?,
            '\\' => self.escape()?,
            '.' => self.set(complement(&ranges(if self.flags.dot_all { &[] } else { &[('\n', '\n')] }))),
            '^' => Piece::anchor(if self.flags.multiline { "(?m:^)" } else { r"\A" }),
            '$' if self.backtracks && !self.flags.multiline => Piece::anchor(r"(?=\n?\z)"),
            '$' => Piece::anchor("(?m:$)"),
            _ => self.set(self.folded(c, c)),
        }))
    }

    fn group(&mut self) -> Result<Option<Piece>, String> {
        if !self.eat("?") {
            return self.capture(None).map(Some);
        }
        if self.eat("P<") {
            let name = self.take_until('>')?;
            let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
            if !is_word || !name.starts_with(|c: char| !c.is_ascii_digit()) || self.named(name).is_ok() {
                return Err("a group's name is malformed or used twice".to_owned());
            }
            return self.capture(Some(name)).map(Some);
        }
        if self.eat("P=") {
            let name = self.take_until(')')?;
            return self.backreference(self.named(name)?).map(Some);
        }
        if self.eat("#") {
            return self.take_until(')').map(|_| None);
        }
        if self.eat(":") {
            let inner = self.enclosed(Self::alternation)?;
            return Ok(Some(Piece::new(format!("(?:{})", inner.text), inner.width)));
        }
        if self.eat("(") {
            return self.enclosed(Self::condition).map(Some);
        }
        if let Some(sign) = ["=", "!", "<=", "<!"].into_iter().find(|sign| self.eat(sign)) {
            self.backtracks = true;
            let inner = self.enclosed(Self::alternation)?;
            if sign.starts_with('<') && inner.width.is_none() {
                return Err("a lookbehind must have a fixed width".to_owned());
            }
            return Ok(Some(Piece::new(format!("(?{sign}{})", inner.text), Some(0))));
        }
        self.set_flags().map(|()| None)
    }

    fn set_flags(&mut self) -> Result<(), String> {
        let letters = self.take_until(')')?;
        if letters.is_empty() || !letters.chars().all(|letter| "imsuxL".contains(letter)) {
            return Err("\"(?\" is followed by no known extension; flags are written as in (?i)".to_owned());
        }
        self.flags.ignore_case |= letters.contains('i');
        self.flags.multiline |= letters.contains('m');
        self.flags.dot_all |= letters.contains('s');
        self.flags.unicode |= letters.contains('u');
        self.flags.verbose |= letters.contains('x');
        Ok(())
    }

    /// Reads what a group holds, and its `)`.
    fn enclosed(&mut self, read: fn(&mut Self) -> Result<Piece, String>) -> Result<Piece, String> {
        self.depth += 1;
        if self.depth > self.deepest {
            return Err("its groups are nested too deep".to_owned());
        }
        let inner = read(self)?;
        self.depth -= 1;
        if self.eat(")") { Ok(inner) } else { Err("a \")\" is missing".to_owned()) }
    }

    fn capture(&mut self, name: Option<&'a str>) -> Result<Piece, String> {
        let index = self.groups.len();
        self.groups.push(Group { name, is_closed: false });
        let inner = self.enclosed(Self::alternation)?;
        self.groups[index].is_closed = true;
        Ok(Piece::new(format!("({})", inner.text), inner.width))
    }

    /// `(?(group)yes|no)`, after its second `(`.
    fn condition(&mut self) -> Result<Piece, String> {
        self.backtracks = true;
        let group = self.take_until(')')?;
        let number = group.parse().or_else(|_| self.named(group))?;
        let yes = self.sequence()?;
        let no = if self.eat("|") { self.sequence()? } else { Piece::new("", Some(0)) };
        // `fancy-regex` reads a condition without branches as an assertion; this one always holds.
        let text = format!("(?({number})(?:{}(?=))|(?:{}(?=)))", yes.text, no.text);
        Ok(Piece::new(text, None))
    }

    fn named(&self, name: &str) -> Result<usize, String> {
        let index = self.groups.iter().position(|group| group.name == Some(name));
        index.map(|index| index + 1).ok_or_else(|| "a reference names no earlier group".to_owned())
    }

    fn backreference(&mut self, number: usize) -> Result<Piece, String> {
        if !self.groups.get(number - 1).is_some_and(|group| group.is_closed) {
            return Err(format!("group {number} is referred to before it ends"));
        }
        self.backtracks = true;
        Ok(Piece::new(format!(r"(?{}:\{number})", if self.flags.ignore_case { "i" } else { "" }), None))
    }

    fn escape(&mut self) -> Result<Piece, String> {
        let is_octal =
            self.rest.starts_with('0') || self.rest.chars().take(3).filter(|c| c.is_digit(8)).count() == 3;
        if !is_octal && let Ok(number) = self.take_digits(10, 2).parse() {
            return self.backreference(number);
        }
        Ok(match ["A", "Z", "b", "B"].into_iter().find(|letter| self.eat(letter)) {
            Some("A") => Piece::anchor(r"\A"),
            Some("Z") => Piece::anchor(r"\z"),
            Some(letter) if self.flags.unicode && !self.backtracks => Piece::anchor(format!(r"\{letter}")),
            Some(letter) if self.backtracks => {
                let (after_word, after_other) = if letter == "b" { ('!', '=') } else { ('=', '!') };
                let word = if self.flags.unicode { r"\w" } else { "[0-9A-Z_a-z]" };
                Piece::anchor(format!(
                    r"(?:(?<={word})(?{after_word}{word})|(?<!{word})(?{after_other}{word})(?!\A\z))"
                ))
            }
            Some(letter) => Piece::anchor(format!(r"(?-u:\{letter})")),
            None => match self.escaped_member()? {
                Member::Character(c) => self.set(self.folded(c, c)),
                Member::Category(class) => self.set(class),
            },
        })
    }

    /// An escape that means the same inside and outside a class, after its backslash.
    fn escaped_member(&mut self) -> Result<Member, String> {
        if let Ok(code) = u32::from_str_radix(self.take_digits(8, 3), 8) {
            return Ok(Member::Character(char::from(code.to_le_bytes()[0])));
        }
        let c = self.take().ok_or("it ends in a backslash")?;
        Ok(Member::Character(match c {
            'd' | 's' | 'w' => return Ok(Member::Category(self.category(c))),
            'D' | 'S' | 'W' => {
                return Ok(Member::Category(complement(&self.category(c.to_ascii_lowercase()))));
            }
            'a' => '\x07',
            'b' => '\x08',
            'f' => '\x0C',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0B',
            'x' => {
                let digits = Some(self.take_digits(16, 2)).filter(|digits| digits.len() == 2);
                let code = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
                char::from(code.ok_or(r"\x needs two hexadecimal digits")?)
            }
            _ => {
                self.idle_escape = self.idle_escape.or(c.is_ascii_alphabetic().then_some(c));
                c
            }
        }))
    }

    fn category(&self, letter: char) -> ClassUnicode {
        if self.flags.unicode
            && let Ok(hir) = regex_syntax::parse(&format!(r"\{letter}"))
            && let HirKind::Class(Class::Unicode(class)) = hir.into_kind()
        {
            return class;
        }
        ranges(match letter {
            'd' => &[('0', '9')],
            's' => &[('\t', '\r'), (' ', ' ')],
            _ => &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')],
        })
    }

    fn class(&mut self) -> Result<Piece, String> {
        let is_negated = self.eat("^");
        let mut members = Vec::new();
        while members.is_empty() || !self.eat("]") {
            let first = self.member()?;
            let last =
                if !self.rest.starts_with("-]") && self.eat("-") { Some(self.member()?) } else { None };
            let class = match (first, last) {
                (Member::Category(class), None) => class,
                (Member::Character(c), None) => self.folded(c, c),
                (Member::Character(low), Some(Member::Character(high))) if low <= high => {
                    self.folded(low, high)
                }
                _ => return Err("a range in a class must run from a character to a later one".to_owned()),
            };
            members.extend_from_slice(class.ranges());
        }
        let class = ClassUnicode::new(members);
        Ok(self.set(if is_negated { complement(&class) } else { class }))
    }

    fn member(&mut self) -> Result<Member, String> {
        match self.take().ok_or("a \"]\" is missing")? {
            '\\' => self.escaped_member(),
            c => Ok(Member::Character(c)),
        }
    }

    fn folded(&self, low: char, high: char) -> ClassUnicode {
        let mut class = ranges(&[(low, high)]);
        if self.flags.ignore_case {
            class.case_fold_simple();
        }
        class
    }

    /// One character out of `class`.
    fn set(&self, mut class: ClassUnicode) -> Piece {
        if self.marks_last_line_feed() {
            let mark = ranges(&[(LAST_LINE_FEED, LAST_LINE_FEED)]);
            class.difference(&mark);
            if class.iter().any(|range| (range.start()..=range.end()).contains(&'\n')) {
                class.union(&mark);
            }
        }
        let mut text = String::from(if class.ranges().is_empty() { r"[^\x{0}-\x{10FFFF}" } else { "[" });
        for range in class.iter() {
            let _ = write!(text, r"\x{{{:X}}}-\x{{{:X}}}", u32::from(range.start()), u32::from(range.end()));
        }
        Piece::new(text + "]", Some(1))
    }
}

fn repeat(piece: Piece, min: u32, max: Option<u32>, is_lazy: bool) -> Piece {
    let text = match (piece.width, max) {
        // `fancy-regex` refuses to repeat an assertion, and once is as good as often.
        (Some(0), _) if min > 0 => piece.text,
        (Some(0), _) => format!("(?:{}|)", piece.text),
        _ => {
            let max = max.map(|max| max.to_string()).unwrap_or_default();
            format!("{}{{{min},{max}}}{}", piece.text, if is_lazy { "?" } else { "" })
        }
    };
    let width = piece.width.filter(|&width| width == 0 || max == Some(min));
    Piece { text, width: width.and_then(|width| width.checked_mul(min.into())), is_repeatable: false }
}

fn ranges(bounds: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(bounds.iter().map(|&(low, high)| ClassUnicodeRange::new(low, high)))
}

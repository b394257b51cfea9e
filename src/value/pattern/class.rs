//! Character classes: as written, and as sets.

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, HirKind};

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";
const BLOCKS: &str = include_str!("blocks.txt");

/// XML 1.0 (5th edition), productions 4 and 4a.
const NAME_START: &str = r":A-Z_a-z\u{C0}-\u{D6}\u{D8}-\u{F6}\u{F8}-\u{2FF}\u{370}-\u{37D}\u{37F}-\u{1FFF}\u{200C}\u{200D}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{D7FF}\u{F900}-\u{FDCF}\u{FDF0}-\u{FFFD}\u{10000}-\u{EFFFF}";
const NAME_REST: &str = r"\-.0-9\u{B7}\u{300}-\u{36F}\u{203F}\u{2040}";

/// A class as written. Its set is worked out only when the pattern is compiled.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub members: Vec<Member>,
    pub negated: bool,
    pub without: Option<Box<Class>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Member {
    Range(char, char),
    /// A named set, or if the flag is set, all that is not in it.
    Named(Named, bool),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Named {
    Dot,
    Space,
    NameStart,
    NameCharacter,
    Word,
    Category(&'static str),
    Block(&'static str),
}

/// The XPath flags that change what a class matches.
#[derive(Clone, Copy, Default)]
pub(super) struct ClassFlags {
    pub ignore_case: bool,
    pub dot_matches_all: bool,
}

impl Class {
    pub fn set(&self, class_flags: ClassFlags) -> ClassUnicode {
        let mut set = ClassUnicode::new(self.members.iter().filter_map(|member| match *member {
            Member::Range(low, high) => Some(ClassUnicodeRange::new(low, high)),
            Member::Named(..) => None,
        }));
        if class_flags.ignore_case {
            set.case_fold_simple();
        }
        for member in &self.members {
            if let Member::Named(named, negated) = *member {
                set.union(&complement_if(negated, named.set(class_flags)));
            }
        }
        set = complement_if(self.negated, set);
        if let Some(without) = &self.without {
            set.difference(&without.set(class_flags));
        }
        set
    }
}

fn complement_if(negated: bool, set: ClassUnicode) -> ClassUnicode {
    if negated { complement(&set) } else { set }
}

/// `ClassUnicode::negate` makes a range of U+D7FF and U+E000 out of the gap between the two.
pub(crate) fn complement(set: &ClassUnicode) -> ClassUnicode {
    let mut rest = ClassUnicode::new([ClassUnicodeRange::new('\0', char::MAX)]);
    rest.difference(set);
    rest
}

/// Each line of the table of blocks: a name, and the code points at its ends.
fn blocks() -> impl Iterator<Item = (&'static str, &'static str)> {
    BLOCKS.lines().filter_map(|line| line.split_once(' '))
}

impl Named {
    pub fn category(name: &str) -> Option<Self> {
        CATEGORIES.split(' ').find(|&known| known == name).map(Self::Category)
    }

    pub fn block(name: &str) -> Option<Self> {
        blocks().find(|&(known, _)| known == name).map(|(known, _)| Self::Block(known))
    }

    fn set(self, class_flags: ClassFlags) -> ClassUnicode {
        let source = match self {
            Self::Dot if class_flags.dot_matches_all => r"(?s).".to_owned(),
            Self::Dot => r"[^\n\r]".to_owned(),
            Self::Space => r"[ \t\n\r]".to_owned(),
            Self::NameStart => format!("[{NAME_START}]"),
            Self::NameCharacter => format!("[{NAME_START}{NAME_REST}]"),
            Self::Word => r"[^\p{P}\p{Z}\p{gc=C}]".to_owned(),
            Self::Category(name) => format!(r"\p{{gc={name}}}"),
            Self::Block(name) => {
                // The blocks of surrogates hold no characters.
                let character = |hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?);
                let ends =
                    blocks().filter(|&(known, _)| known == name).filter_map(|(_, ends)| ends.split_once(' '));
                let range = |(low, high)| Some(ClassUnicodeRange::new(character(low)?, character(high)?));
                return ClassUnicode::new(ends.filter_map(range));
            }
        };
        match regex_syntax::parse(&source).map(hir::Hir::into_kind) {
            Ok(HirKind::Class(hir::Class::Unicode(set))) => set,
            Ok(HirKind::Literal(only)) => ClassUnicode::new(
                String::from_utf8_lossy(&only.0).chars().map(|c| ClassUnicodeRange::new(c, c)),
            ),
            _ => ClassUnicode::empty(),
        }
    }
}

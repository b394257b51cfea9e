//! Makes up text that a pattern is likely to match, for dummy values.

use regex_syntax::hir::{Class, Hir, HirKind};

/// `stretch` is the number of characters to add to the shortest text, where the pattern lets it
/// grow. Each `serial` picks other characters.
pub(super) fn sample(hir: &Hir, stretch: usize, serial: u64) -> String {
    let mut sampler = Sampler { text: String::new(), stretch, serial };
    sampler.visit(hir);
    sampler.text
}

struct Sampler {
    text: String,
    stretch: usize,
    serial: u64,
}

impl Sampler {
    fn visit(&mut self, hir: &Hir) {
        match hir.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Literal(literal) => self.text.push_str(&String::from_utf8_lossy(&literal.0)),
            HirKind::Class(class) => self.visit_class(class),
            HirKind::Capture(capture) => self.visit(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.visit(part)),
            HirKind::Alternation(branches) => {
                let branch = self.pick(branches.len());
                self.visit(&branches[branch]);
            }
            HirKind::Repetition(repetition) => {
                let stretch = std::mem::take(&mut self.stretch);
                (0..repetition.min).for_each(|_| self.visit(&repetition.sub));
                let mut added = 0;
                for _ in repetition.min..repetition.max.unwrap_or(u32::MAX) {
                    if added >= stretch {
                        break;
                    }
                    let start = self.text.len();
                    self.visit(&repetition.sub);
                    added += self.text[start..].chars().count().max(1);
                }
                self.stretch = stretch.saturating_sub(added);
            }
        }
    }

    fn visit_class(&mut self, class: &Class) {
        let Class::Unicode(class) = class else { return };
        let holds = |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
        let mut choices: Vec<char> = ('A'..='Z').chain('a'..='z').chain('0'..='9').filter(holds).collect();
        if choices.is_empty() {
            choices.extend(class.iter().flat_map(|range| range.start().max(' ')..=range.end()).take(64));
        }
        let choice = self.pick(choices.len().max(1));
        self.text.extend(choices.get(choice));
    }

    /// Spends one digit of the serial number.
    fn pick(&mut self, choices: usize) -> usize {
        let choice = self.serial % choices as u64;
        self.serial /= choices as u64;
        choice as usize
    }
}

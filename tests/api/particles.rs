//! A short notation for content models, such as `(a, (b | c){2,3}, any?)`, and a naive automaton for them.
//!
//! `&` joins the members of an all group. An element is a word, which may be followed by
//! attributes in brackets; `@head` refers to a global one. The words `any`, `other` and `local`
//! are lax wildcards.

use std::collections::BTreeSet;
use std::fmt::Write;

pub const UNBOUNDED: u64 = u64::MAX;

#[derive(Clone, Debug)]
pub struct Particle {
    pub min: u64,
    pub max: u64,
    pub term: Term,
}

#[derive(Clone, Debug)]
pub enum Term {
    /// A word and its further attributes.
    Leaf(String, String),
    /// The joining character and the members.
    Group(char, Vec<Particle>),
}

impl Particle {
    pub fn parse(notation: &str) -> Self {
        let mut rest = notation;
        let particle = Self::take(&mut rest);
        assert_eq!(rest, "", "in {notation}");
        particle
    }

    fn take(rest: &mut &str) -> Self {
        fn enclosed<'t>(rest: &mut &'t str, open: char, close: char) -> Option<&'t str> {
            let inside;
            (inside, *rest) = rest.strip_prefix(open)?.split_once(close)?;
            Some(inside)
        }
        fn eat(rest: &mut &str, choices: &str) -> Option<char> {
            let found = rest.trim_start().chars().next().filter(|c| choices.contains(*c))?;
            *rest = rest.trim_start()[1..].trim_start();
            Some(found)
        }
        let term = if eat(rest, "(").is_some() {
            let (mut joint, mut members) = (',', Vec::new());
            while eat(rest, ")").is_none() {
                match eat(rest, ",|&") {
                    Some(found) => joint = found,
                    None => members.push(Self::take(rest)),
                }
            }
            Term::Group(joint, members)
        } else {
            let word;
            (word, *rest) =
                rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '@').unwrap_or(rest.len()));
            assert!(!word.is_empty(), "a word is expected at {rest}");
            Term::Leaf(word.to_owned(), enclosed(rest, '[', ']').unwrap_or_default().to_owned())
        };
        let (min, max) = match (enclosed(rest, '{', '}'), eat(rest, "?*+")) {
            (Some(range), _) => {
                let (min, max) = range.split_once(',').unwrap_or((range, range));
                (min.parse().unwrap(), max.parse().unwrap_or(UNBOUNDED))
            }
            (_, Some('?')) => (0, 1),
            (_, Some('*')) => (0, UNBOUNDED),
            (_, Some(_)) => (1, UNBOUNDED),
            _ => (1, 1),
        };
        Self { min, max, term }
    }

    /// As XSD, each particle on a new line.
    pub fn to_xsd(&self) -> String {
        let max = if self.max == UNBOUNDED { "unbounded".to_owned() } else { self.max.to_string() };
        let occurs = format!("minOccurs='{}' maxOccurs='{max}'", self.min);
        match &self.term {
            Term::Leaf(word, more) if is_wildcard(word) => {
                let process = if more.contains("processContents") { "" } else { "processContents='lax'" };
                format!("\n<xs:any namespace='##{word}' {process} {more} {occurs}/>")
            }
            Term::Leaf(word, more) => match word.strip_prefix('@') {
                Some(global) => format!("\n<xs:element ref='{global}' {occurs}/>"),
                None => format!("\n<xs:element name='{word}' {more} {occurs}/>"),
            },
            Term::Group(joint, members) => {
                let tag = match joint {
                    ',' => "sequence",
                    '|' => "choice",
                    _ => "all",
                };
                format!(
                    "\n<xs:{tag} {occurs}>{}</xs:{tag}>",
                    members.iter().map(Self::to_xsd).collect::<String>()
                )
            }
        }
    }

    pub fn to_notation(&self) -> String {
        let mut text = match &self.term {
            Term::Leaf(word, _) => word.clone(),
            Term::Group(joint, members) => {
                let members: Vec<_> = members.iter().map(Self::to_notation).collect();
                let joint = joint.to_string();
                format!("({}{})", members.join(&joint), if members.len() < 2 { &joint } else { "" })
            }
        };
        let _ = match (self.min, self.max) {
            (1, 1) => Ok(()),
            (min, UNBOUNDED) => write!(text, "{{{min},}}"),
            (min, max) => write!(text, "{{{min},{max}}}"),
        };
        text
    }
}

pub fn is_wildcard(word: &str) -> bool {
    matches!(word, "any" | "other" | "local")
}

/// The child `o` is in another namespace, and every other child in none.
pub fn matches(word: &str, child: char) -> bool {
    match word {
        "any" => true,
        "other" => child == 'o',
        "local" => child != 'o',
        _ => word.trim_start_matches('@').chars().eq([child]),
    }
}

/// A content model with every counter written out, as an automaton with empty moves.
pub struct Unrolled {
    /// For each state, its moves: the leaf that is matched, if any, and the next state.
    moves: Vec<Vec<(Option<usize>, usize)>>,
    /// The word of each leaf. All copies of a leaf share its number.
    pub leaves: Vec<String>,
    end: usize,
}

pub type States = BTreeSet<usize>;

impl Unrolled {
    pub fn new(particle: &Particle) -> Self {
        let mut unrolled = Self { moves: vec![Vec::new()], leaves: words(particle), end: 0 };
        unrolled.end = unrolled.particle(particle, 0, 0);
        unrolled
    }

    fn state(&mut self) -> usize {
        self.moves.push(Vec::new());
        self.moves.len() - 1
    }

    /// Adds the moves for `particle`, whose first leaf has the number `leaf`, and gives its end.
    fn particle(&mut self, particle: &Particle, leaf: usize, mut from: usize) -> usize {
        let end = self.state();
        let copies = if particle.max == UNBOUNDED { particle.min + 1 } else { particle.max };
        for copy in 0..copies {
            let start = self.state();
            self.moves[from].push((None, start));
            from = self.term(&particle.term, leaf, start);
            if copy >= particle.min {
                self.moves[start].push((None, end));
            }
            if particle.max == UNBOUNDED && copy == particle.min {
                self.moves[from].push((None, start));
            }
        }
        self.moves[from].push((None, end));
        end
    }

    fn term(&mut self, term: &Term, mut leaf: usize, mut from: usize) -> usize {
        let end = self.state();
        match term {
            Term::Leaf(..) => self.moves[from].push((Some(leaf), end)),
            Term::Group('&', members) => self.interleave(members, leaf, from, end),
            Term::Group(joint, members) => {
                for member in members {
                    let after = self.particle(member, leaf, from);
                    leaf += words(member).len();
                    if *joint == ',' { from = after } else { self.moves[after].push((None, end)) }
                }
                if *joint == ',' {
                    self.moves[from].push((None, end));
                }
            }
        }
        end
    }

    /// One state for each combination of counts.
    fn interleave(&mut self, members: &[Particle], leaf: usize, from: usize, end: usize) {
        let mut known = vec![(vec![0; members.len()], self.state())];
        self.moves[from].push((None, known[0].1));
        let mut next = 0;
        while let Some((counts, state)) = known.get(next).cloned() {
            next += 1;
            if members.iter().zip(&counts).all(|(member, count)| *count >= member.min) {
                self.moves[state].push((None, end));
            }
            for (index, member) in
                members.iter().enumerate().filter(|(index, member)| counts[*index] < member.max)
            {
                let mut after = counts.clone();
                after[index] += u64::from(member.max != UNBOUNDED || counts[index] < member.min);
                let target = known.iter().find(|(counts, _)| *counts == after).map(|(_, state)| *state);
                let target = target.unwrap_or_else(|| {
                    known.push((after, self.state()));
                    known[known.len() - 1].1
                });
                self.moves[state].push((Some(leaf + index), target));
            }
        }
    }

    fn close(&self, mut pending: Vec<usize>) -> States {
        let mut states = States::new();
        while let Some(state) = pending.pop() {
            if states.insert(state) {
                pending.extend(
                    self.moves[state].iter().filter(|(leaf, _)| leaf.is_none()).map(|(_, next)| next),
                );
            }
        }
        states
    }

    pub fn start(&self) -> States {
        self.close(vec![0])
    }

    pub fn may_end(&self, states: &States) -> bool {
        states.contains(&self.end)
    }

    pub fn after(&self, states: &States, leaf: usize) -> States {
        let moves = states.iter().flat_map(|&state| &self.moves[state]);
        self.close(moves.filter(|(matched, _)| *matched == Some(leaf)).map(|(_, next)| *next).collect())
    }

    /// The leaves that match `child` next, and the states after them. Where `elements_win`, no
    /// wildcard matches a child that an element does.
    pub fn step(&self, states: &States, child: char, elements_win: bool) -> (BTreeSet<usize>, States) {
        let moves = states
            .iter()
            .flat_map(|&state| &self.moves[state])
            .filter_map(|&(leaf, next)| Some((leaf?, next)));
        let mut moves: Vec<_> = moves.filter(|&(leaf, _)| matches(&self.leaves[leaf], child)).collect();
        let is_element = |&(leaf, _): &(usize, usize)| !is_wildcard(&self.leaves[leaf]);
        if elements_win && moves.iter().any(is_element) {
            moves.retain(is_element);
        }
        let (leaves, next): (_, Vec<_>) = moves.into_iter().unzip();
        (leaves, self.close(next))
    }
}

fn words(particle: &Particle) -> Vec<String> {
    match &particle.term {
        Term::Leaf(word, _) => vec![word.clone()],
        Term::Group(_, members) => members.iter().flat_map(words).collect(),
    }
}

//! Seeded schemas, each with a long valid document and a copy of it with one planted fault.
//!
//! Start at [`Case::new`]. `grammar` draws a schema, `instance` draws records for it, and `markup`
//! writes them in one of many ways. `compare` holds every path to the plain one.
//!
//! | To add | Change |
//! |---|---|
//! | A datatype or facet | A row in `datatypes` |
//! | A construct of XSD | `model`; `grammar`, which writes it; and `instance`, which obeys it |
//! | A kind of fault | [`Fault`], and a call of `plants` where it is certain to be one |
//! | A way of writing | `markup` |
//! | A path to compare | `compare` |
//!
//! `XCHECK_SEEDS=500..9000` runs other seeds than the usual ones.

mod compare;
mod datatypes;
mod grammar;
mod instance;
mod markup;
mod model;

use std::ops::Range;

use fastrand::Rng;

use instance::Drawing;
pub use instance::Fault;
use markup::Style;
use model::Grammar;

const TARGET: &str = "urn:generated";

pub struct Case {
    pub schema: String,
    pub valid: String,
    /// The same as `valid` but for one record.
    pub faulty: String,
    pub fault: Fault,
    /// The bytes of that record in `faulty`.
    pub faulty_record: Range<u64>,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let grammar = Grammar::draw(random.fork());
        let style = Style::draw(&mut random, &grammar);
        let record_seeds: Vec<u64> = (0..grammar.record_count).map(|_| random.u64(..)).collect();
        let draw = |number: usize, planted| {
            let mut drawing = Drawing::new(&grammar, Rng::with_seed(record_seeds[number]), number, planted);
            let record = drawing.record();
            (style.record(&record, Rng::with_seed(!record_seeds[number])), drawing.chances)
        };
        let records: Vec<String> = (0..grammar.record_count).map(|number| draw(number, None).0).collect();

        // Past the first records, so that the fault meets warm caches.
        let number = random.usize(8..grammar.record_count);
        let chances = draw(number, None).1;
        let mut kinds = chances.clone();
        kinds.sort_unstable();
        kinds.dedup();
        // The kinds that few records allow come last, and get two draws.
        let fault = kinds[random.usize(..kinds.len()).max(random.usize(..kinds.len()))];
        let places: Vec<_> = (0..chances.len()).filter(|&place| chances[place] == fault).collect();
        let spoilt = draw(number, random.choice(places)).0;

        let root = Drawing::new(&grammar, random.fork(), 0, None).envelope();
        let (head, tail) = style.envelope(&root, random.fork());
        let (before, after) = (head + &records[..number].concat(), records[number + 1..].concat() + &tail);
        Self {
            valid: format!("{before}{}{after}", records[number]),
            faulty: format!("{before}{spoilt}{after}"),
            fault,
            faulty_record: before.len() as u64..(before.len() + spoilt.len()) as u64,
            schema: grammar.text,
        }
    }
}

/// The text of a schema, and a long document that is valid by it.
pub fn schema_and_document(seed: u64) -> (String, String) {
    let Case { schema, valid, .. } = Case::new(seed);
    (schema, valid)
}

trait Draw {
    fn percent(&mut self, chance: u32) -> bool;
    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T;
}

impl Draw for Rng {
    fn percent(&mut self, chance: u32) -> bool {
        self.u32(..100) < chance
    }

    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.usize(..items.len())]
    }
}

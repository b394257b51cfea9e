//! Prints Markdown tables, a line at a time.

use std::fmt::{self, Display};

/// A number as it is printed. A ratio is taken of these, so it matches the figures beside it.
#[derive(Clone, Copy)]
pub struct Figure {
    value: Option<f64>,
    places: usize,
}

impl Figure {
    pub const BLANK: Self = Self { value: None, places: 0 };

    pub fn new(value: Option<f64>, places: usize) -> Self {
        let scale = 10_f64.powi(places as i32);
        Self { value: value.map(|value| (value * scale).round() / scale), places }
    }

    pub fn megabytes(bytes: u64) -> Self {
        Self::new(Some(bytes as f64 / 1e6), usize::from(bytes < 10_000_000))
    }

    /// With three digits or more.
    pub fn speed(value: Option<f64>) -> Self {
        Self::new(value, [10.0, 100.0].into_iter().filter(|&bound| value < Some(bound)).count())
    }

    pub fn target(value: Option<f64>) -> Self {
        Self::new(value, if value.is_some_and(|value| value.fract() == 0.0) { 0 } else { 2 })
    }

    pub fn over(self, other: Self) -> Self {
        Self::new(self.value.zip(other.value).map(|(this, other)| this / other), 2)
    }

    pub fn percent_of(self, other: Self) -> Self {
        Self::new(self.value.zip(other.value).map(|(this, other)| 100.0 * this / other), 0)
    }
}

impl Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.value.map_or(String::new(), |value| format!("{value:.0$}", self.places)))
    }
}

/// A table whose heading is printed with its first line.
pub struct Table<const N: usize> {
    /// The first says what the table is about, and stands over the rows' names.
    columns: [&'static str; N],
    has_heading: bool,
}

impl<const N: usize> Table<N> {
    pub fn new(columns: [&'static str; N]) -> Self {
        Self { columns, has_heading: false }
    }

    pub fn print(&mut self, cells: [&dyn Display; N]) {
        if !std::mem::replace(&mut self.has_heading, true) {
            println!();
            self.print_line(self.columns);
            self.print_line(std::array::from_fn(|index| if index == 0 { "---" } else { "---:" }));
        }
        self.print_line(cells);
    }

    fn print_line(&self, cells: [impl Display; N]) {
        let width = |column: &str| if column == "Against" { 17 } else { column.len().max(6) };
        let rest = cells.iter().zip(self.columns).skip(1);
        let rest: String = rest.map(|(cell, column)| format!(" {cell:>0$} |", width(column))).collect();
        println!("| {:<26} |{rest}", cells[0]);
    }
}

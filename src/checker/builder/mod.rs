//! Checkers stated in Rust.
//!
//! Start at [`Builder`], which collects parameters as text and hands them to `draft`.

mod parameters;

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::codes::VALUE_ERROR;
use super::draft::{Draft, fault};
use super::kinds::{DEFAULT_FORMAT, DateFormat, Instant, spell_bound};
use super::parameters::{Problem, join, split};
use super::{Checker, Registry, ValueCheck};
use crate::error::{SchemaError, SchemaFault, quote};
use crate::pull::chars::is_ncname;
use crate::tree::illegal_character;

/// Declares the markers, and lets a builder of each kind stand wherever one of any kind may.
macro_rules! markers {
    ($($marker:ident: $what:literal,)*) => {
        /// Markers that give each [`Builder`] the parameters of its kind and no others.
        pub mod kind {
            /// A checker with only the common parameters, or one whose kind does not matter.
            #[derive(Debug)]
            pub enum Any {}
            $(
                #[doc = concat!("A checker of ", $what, ".")]
                #[derive(Debug)]
                pub enum $marker {}
            )*
        }

        $(impl From<Builder<kind::$marker>> for Builder {
            fn from(builder: Builder<kind::$marker>) -> Self {
                Self { state: builder.state, kind: PhantomData }
            }
        })*
    };
}

markers! {
    Text: "text",
    Address: "an email address or a URL",
    Int: "a whole number",
    Decimal: "a floating-point number",
    Bool: "a truth value",
    Selection: "one value out of several",
    List: "a list of items",
    DateTime: "a date or time",
}

/// States a checker. Start with the function that is named for its kind, such as [`int`], and end
/// with [`build`](Self::build).
#[must_use]
pub struct Builder<K = kind::Any> {
    state: Box<State>,
    kind: PhantomData<K>,
}

#[derive(Clone, Debug)]
struct State {
    draft: Draft,
    is_optional: bool,
    is_unique: bool,
    /// `values` or `formats`, which wait for the delimiter.
    items: Option<(&'static str, Vec<String>)>,
    /// Bounds on a date, which wait for the format.
    dates: Vec<(&'static str, Instant)>,
    mistakes: Vec<String>,
    /// The faults of its attributes and children.
    faults: Vec<SchemaFault>,
}

/// An element that holds others, or any value at all.
pub fn xcheck(name: &str) -> Builder {
    Builder::new("xcheck", name)
}

/// Text.
pub fn text(name: &str) -> Builder<kind::Text> {
    Builder::new("text", name)
}

/// Text that begins like an email address.
pub fn email(name: &str) -> Builder<kind::Address> {
    Builder::new("email", name)
}

/// A URL that has a host.
pub fn url(name: &str) -> Builder<kind::Address> {
    Builder::new("url", name)
}

/// A whole number, however it is written: `7`, `7.0` or `7e0`.
pub fn int(name: &str) -> Builder<kind::Int> {
    Builder::new("int", name)
}

/// A floating-point number.
pub fn decimal(name: &str) -> Builder<kind::Decimal> {
    Builder::new("decimal", name)
}

/// `true`, `yes`, `t`, `y` or `1`, or their opposites, in any case. Definitions call it `bool`.
pub fn boolean(name: &str) -> Builder<kind::Bool> {
    Builder::new("bool", name)
}

/// One of the [`values`](Builder::values), in any case.
pub fn selection(name: &str) -> Builder<kind::Selection> {
    Builder::new("selection", name)
}

/// Different items, separated by commas.
pub fn list(name: &str) -> Builder<kind::List> {
    Builder::new("list", name)
}

/// A date or time in a `format` of Python's `strptime`, such as `%Y-%m-%d`, from 1900 on.
pub fn datetime(name: &str, format: &str) -> Builder<kind::DateTime> {
    Builder::new("datetime", name).set("format", format)
}

/// A value that `check` accepts. `tag` is what messages and definitions call the kind.
pub fn custom(tag: &str, name: &str, check: impl ValueCheck) -> Builder {
    let builder = Builder::new(tag, name).register(|registry| registry.with_kind(tag, check));
    match is_ncname(tag) && !matches!(tag, "attributes" | "children") {
        true => builder,
        false => builder.mistake(format!("{} cannot be the tag of a kind", quote(tag))),
    }
}

impl<K> Builder<K> {
    /// Adds an attribute.
    pub fn attribute(mut self, attribute: impl Into<Builder>) -> Self {
        let attribute = self.part(attribute.into(), true);
        self.state.draft.attributes.extend(attribute);
        self
    }

    /// Adds a child, after those added so far.
    pub fn child(mut self, child: impl Into<Builder>) -> Self {
        let child = self.part(child.into(), false);
        self.state.draft.children.extend(child);
        self
    }

    /// How often the element occurs in its parent, such as `1..` or `0..=3`; by default once.
    pub fn occurs(self, counts: impl RangeBounds<u64>) -> Self {
        self.set_range(["min_occurs", "max_occurs"], &counts, "0")
    }

    /// Lets the element or attribute be left out.
    pub fn optional(mut self) -> Self {
        self.state.is_optional = true;
        self
    }

    /// Requires the normalised values of the attribute or element to differ throughout a document.
    /// A blank element has no value, so it repeats none.
    pub fn unique(mut self) -> Self {
        self.state.is_unique = true;
        self
    }

    /// Lets children that have no checker here pass unchecked, wherever they stand.
    ///
    /// ```
    /// use xcheck_stream::checker::{int, xcheck};
    ///
    /// let item = xcheck("item").child(int("sku").unique()).allow_other_children().allow_other_attributes();
    /// let items = xcheck("items").child(item.occurs(0..)).build()?;
    /// let feed = "<items><item new='1'><sku>7</sku><note/></item><item><sku>07</sku></item></items>";
    /// let violations = items.schema().validate(feed.as_bytes()).collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(violations.len(), 1);
    /// assert_eq!(violations[0].path(), "/items/item[2]/sku");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn allow_other_children(self) -> Self {
        self.set("allow_other_children", true)
    }

    /// Lets attributes that have no checker here pass unchecked.
    pub fn allow_other_attributes(self) -> Self {
        self.set("allow_other_attributes", true)
    }

    /// Lets the children come in any order.
    pub fn unordered(self) -> Self {
        self.set("ordered", false)
    }

    /// Checks the element's attributes and value, and nothing beneath it.
    pub fn skip_children(self) -> Self {
        self.set("check_children", false)
    }

    /// The code to report when the value fails, in the place of `XCheckError`.
    pub fn error(self, code: &'static str) -> Self {
        self.register(|registry| registry.with_error(code)).set("error", code)
    }

    /// A description to show with its violations.
    pub fn help(self, help: &str) -> Self {
        self.set("help", help)
    }

    /// Makes the checker, or reports everything in it that is malformed, that nothing could pass or
    /// that has no effect where it stands.
    pub fn build(self) -> Result<Checker, SchemaError> {
        let mut faults = Vec::new();
        let checker = self.finish(false, &mut faults);
        if faults.is_empty() { Ok(checker) } else { Err(SchemaError { faults }) }
    }

    fn new(tag: &str, name: &str) -> Self {
        Self::resume(Draft::new(tag, Arc::default())).set("name", name)
    }

    fn resume(draft: Draft) -> Self {
        let (dates, mistakes, faults) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            state: Box::new(State {
                draft,
                is_optional: false,
                is_unique: false,
                items: None,
                dates,
                mistakes,
                faults,
            }),
            kind: PhantomData,
        }
    }

    /// Once past a limit, neither the checker nor its faults grow any more.
    fn part(&mut self, part: Builder, is_attribute: bool) -> Option<Checker> {
        let faults = &mut self.state.faults;
        let is_past_limit = |faults: &[SchemaFault]| faults.last().is_some_and(|last| last.limit.is_some());
        if is_past_limit(faults) {
            return None;
        }
        let earlier = faults.len();
        let part = part.finish(is_attribute, faults);
        if let Some(index) = faults[earlier..].iter().position(|fault| fault.limit.is_some()) {
            faults.truncate(earlier + index + 1);
        }
        (!is_past_limit(faults)).then_some(part)
    }

    fn set(mut self, parameter: &str, value: impl Display) -> Self {
        self.state.draft.parameters.insert(parameter.to_owned(), value.to_string());
        self
    }

    fn set_range<T: Copy + Into<i128>>(
        self,
        [min, max]: [&str; 2],
        range: &impl RangeBounds<T>,
        lowest: &str,
    ) -> Self {
        let inclusive = |bound: Bound<&T>, inwards: i128, open: &str| match bound {
            Bound::Included(&end) => end.into().to_string(),
            Bound::Excluded(&end) => (end.into() + inwards).to_string(),
            Bound::Unbounded => open.to_owned(),
        };
        self.set(min, inclusive(range.start_bound(), 1, lowest))
            .set(max, inclusive(range.end_bound(), -1, "INF"))
    }

    fn set_items(mut self, parameter: &'static str, items: impl IntoIterator<Item: Into<String>>) -> Self {
        self.state.items = Some((parameter, items.into_iter().map(Into::into).collect()));
        self
    }

    fn set_callback(self, name: &str, values: impl Fn() -> Vec<String> + Send + Sync + 'static) -> Self {
        self.register(|registry| registry.with_callback(name, values)).set("callback", name)
    }

    fn register(mut self, add: impl FnOnce(Registry) -> Registry) -> Self {
        self.state.draft.registry = Arc::new(add(Registry::clone(&self.state.draft.registry)));
        self
    }

    fn mistake(mut self, message: String) -> Self {
        self.state.mistakes.push(message);
        self
    }

    fn finish(self, is_attribute: bool, faults: &mut Vec<SchemaFault>) -> Checker {
        let builder = match self.state.is_optional {
            true if is_attribute => self.set("required", false),
            true => self.set("min_occurs", 0),
            false => self,
        };
        let builder = match builder.state.is_unique {
            true => builder.set(if is_attribute { "unique" } else { "unique_value" }, true),
            false => builder,
        };
        let mut state = builder.spell_items().spell_dates().state;
        if let Some(name) =
            state.draft.parameters.iter().find_map(|(name, value)| illegal_character(value).and(Some(name)))
        {
            state.mistakes.push(format!("{name} holds a character that XML cannot"));
        }
        let (subject, is_loaded) = (state.draft.describe(), state.draft.place.is_some());
        faults.append(&mut state.faults);
        let checker = state.draft.finish(is_attribute, faults);
        let mistakes = state.mistakes.iter().map(|mistake| format!("{subject}: {mistake}"));
        // What a definition was allowed to say stays a warning.
        let flaws = checker.0.flaws.iter().filter(|_| !is_loaded).cloned();
        faults.extend(
            mistakes
                .chain(flaws)
                .map(|message| fault(None, Problem { code: VALUE_ERROR, message, limit: None })),
        );
        checker
    }

    fn spell_items(mut self) -> Self {
        let Some((parameter, items)) = self.state.items.take() else { return self };
        let delimiter = match self.state.draft.parameters.get("delimiter") {
            Some(delimiter) => delimiter.clone(),
            None if self.state.draft.tag == "list" => ",".to_owned(),
            // Elsewhere the delimiter shows only in the definition, so any that is free will do.
            None => {
                let mut candidates = ",|;".chars().chain('\u{2400}'..='\u{D7FF}');
                candidates.find(|&c| !items.iter().any(|item| item.contains(c))).unwrap_or(',').to_string()
            }
        };
        let misfit =
            items.iter().find(|item| !delimiter.is_empty() && !split(item, &delimiter).eq([item.as_str()]));
        if let Some(item) = misfit {
            self = self.mistake(format!(
                "{} in {parameter} is blank, is padded or holds the delimiter",
                quote(item)
            ));
        }
        self.set(parameter, join(&items, &delimiter)).set("delimiter", delimiter)
    }

    fn spell_dates(mut self) -> Self {
        for (parameter, bound) in std::mem::take(&mut self.state.dates) {
            if let Ok(format) = DateFormat::new(
                self.state.draft.parameters.get("format").map_or(DEFAULT_FORMAT, String::as_str),
            ) {
                self = self.set(parameter, spell_bound(&bound, &format));
            }
        }
        self
    }
}

/// Takes up a finished checker, to add to it or to make it part of another.
impl From<Checker> for Builder {
    fn from(Checker(node): Checker) -> Self {
        let draft = Draft {
            tag: node.tag.clone(),
            parameters: node.parameters.clone(),
            attributes: node.attributes.clone(),
            children: node.children.clone(),
            place: node.place.clone(),
            registry: node.registry.clone(),
        };
        Self::resume(draft).set("name", &node.name)
    }
}

impl<K> Clone for Builder<K> {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), kind: PhantomData }
    }
}

impl<K> fmt::Debug for Builder<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Builder").field(&self.state.draft).finish()
    }
}

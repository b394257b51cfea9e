//! What a host adds to the language of definitions.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::error::Limits;
use crate::pull::TypedValue;

/// A kind of value of your own. Any `Fn(&str) -> Result<(), String>` is one.
///
/// It is given an attribute's value as it is, and an element's value trimmed, or empty if absent.
pub trait ValueCheck: Send + Sync + 'static {
    /// Accepts the value, or says why not. The reason is left out of reports that mask values.
    fn check(&self, value: &str) -> Result<(), String>;

    /// The typed form of a value that has passed; by default its text. What this displays as is the
    /// value's string form, which is also what `unique` compares.
    fn normalize(&self, value: &str) -> TypedValue {
        TypedValue::String(value.to_owned())
    }

    /// A value that passes, for dummies.
    fn example(&self) -> String {
        String::new()
    }
}

impl<F: Fn(&str) -> Result<(), String> + Send + Sync + 'static> ValueCheck for F {
    fn check(&self, value: &str) -> Result<(), String> {
        self(value)
    }
}

pub(super) type Callback = Arc<dyn Fn() -> Vec<String> + Send + Sync>;
type Make = dyn Fn(&BTreeMap<&str, &str>) -> Result<Arc<dyn ValueCheck>, String> + Send + Sync;

#[derive(Clone)]
pub(super) struct KindMaker {
    pub parameters: &'static [&'static str],
    pub make: Arc<Make>,
}

/// Loads definitions, with the kinds, callbacks and error names that they may use beyond XMLCheck's
/// own. Nothing in a definition is ever run as code.
///
/// ```
/// use xcheck_stream::checker::Registry;
///
/// let registry = Registry::new()
///     .with_kind("even", |value: &str| match value.parse::<i64>() {
///         Ok(number) if number % 2 == 0 => Ok(()),
///         _ => Err("it is not a multiple of two".to_owned()),
///     })
///     .with_error("OddError");
/// let pairs = registry.load("pairs.xml", r#"<even name="socks" error="OddError"/>"#.as_bytes())?;
/// assert_eq!(pairs.check("7").unwrap_err().code(), "OddError");
/// # Ok::<(), xcheck_stream::SchemaError>(())
/// ```
#[derive(Clone, Default)]
pub struct Registry {
    pub(super) kinds: BTreeMap<String, KindMaker>,
    pub(super) callbacks: BTreeMap<String, Callback>,
    pub(super) errors: Vec<&'static str>,
    pub(super) limits: Limits,
}

impl Registry {
    /// A registry of the ten built-in kinds and XMLCheck's error names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets definitions use `<tag name="…"/>`. It takes the place of any kind with that tag.
    #[must_use]
    pub fn with_kind(self, tag: &str, check: impl ValueCheck) -> Self {
        let check: Arc<dyn ValueCheck> = Arc::new(check);
        self.with_maker(tag, KindMaker { parameters: &[], make: Arc::new(move |_| Ok(check.clone())) })
    }

    /// Adds a kind with `parameters` of its own. For each checker of that kind, `make` gets those
    /// that the definition gives, by name, and returns the check or says what is wrong with them.
    #[must_use]
    pub fn with_parameterized_kind<C: ValueCheck>(
        self,
        tag: &str,
        parameters: &'static [&'static str],
        make: impl Fn(&BTreeMap<&str, &str>) -> Result<C, String> + Send + Sync + 'static,
    ) -> Self {
        let make: Arc<Make> = Arc::new(move |given| Ok(Arc::new(make(given)?)));
        self.with_maker(tag, KindMaker { parameters, make })
    }

    /// Lets a selection or list say `callback="name"`. The function supplies its values each time
    /// that one is checked.
    #[must_use]
    pub fn with_callback(
        mut self,
        name: &str,
        values: impl Fn() -> Vec<String> + Send + Sync + 'static,
    ) -> Self {
        self.callbacks.insert(name.to_owned(), Arc::new(values));
        self
    }

    /// Lets a checker say `error="name"`.
    #[must_use]
    pub fn with_error(mut self, name: &'static str) -> Self {
        self.errors.push(name);
        self
    }

    /// The limits for loading definitions, and for their checkers' work on bare values and trees.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    fn with_maker(mut self, tag: &str, maker: KindMaker) -> Self {
        self.kinds.insert(tag.to_owned(), maker);
        self
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry")
            .field("kinds", &self.kinds.keys())
            .field("callbacks", &self.callbacks.keys())
            .field("errors", &self.errors)
            .finish_non_exhaustive()
    }
}

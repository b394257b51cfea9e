use std::fmt;

use super::assertions::AssertionFilter;
use super::identity::IdentityFilter;
use super::{Assessed, Glide, Glides, Structure, StructureFilter};
use crate::error::{Error, Violation};
use crate::pull::{Attributes, Event, Name, PullFilter, PullProvider, SchemaType, TypedValue};
use crate::schema::Schema;
use crate::xml::XmlSource;

/// All validating filters, in their order.
pub(crate) type Stack<'s, P> = AssertionFilter<'s, IdentityFilter<'s, StructureFilter<'s, P>>>;

/// A filter that validates the events passing through it. They come out with their schema types,
/// typed values and defaults; violations wait in [`take_violation`](PullProvider::take_violation).
///
/// When only the violations matter, [`Schema::validate`] is simpler and faster.
///
/// ```
/// use xcheck_stream::{Event, PullProvider, Schema, TypedValue, Validator, XmlSource};
///
/// let schema = Schema::from_text(
///     r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="int"/></schema>"#,
/// )?;
/// let mut events = Validator::new(&schema, XmlSource::new("<n> 007 </n>".as_bytes()));
/// while events.next()? != Event::EndElement {}
/// assert_eq!(events.typed_value(), Some(TypedValue::Integer(7)));
/// assert!(events.take_violation().is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Validator<'s, P>(pub(crate) Stack<'s, P>);

impl<'s, P: PullProvider> Validator<'s, P> {
    /// Validates what `upstream` gives from its next event on, under its configuration.
    pub fn new(schema: &'s Schema, upstream: P) -> Self {
        let structure = Structure::new(&schema.0, upstream.config(), true);
        Self::around(structure, upstream)
    }

    /// A validator for jobs that want no more than violations. It holds no values for the caller,
    /// and drops white space between elements.
    pub(crate) fn for_verdict(schema: &'s Schema, upstream: P) -> Self {
        let structure = Structure::new(&schema.0, upstream.config(), false);
        Self::around(structure, upstream)
    }

    fn around(structure: Structure<'s>, upstream: P) -> Self {
        Self(AssertionFilter::new(IdentityFilter::new(StructureFilter::new(structure, upstream))))
    }

    #[inline]
    pub(crate) fn structure(&self) -> &Structure<'s> {
        self.0.structure()
    }
}

impl<R> Validator<'_, XmlSource<R>> {
    /// Passes over plainly valid elements without their events, and gives how many children of the
    /// element at the floor have ended. The current event means nothing until the next is pulled.
    #[inline(never)]
    pub(crate) fn glide(&mut self, reach: Glide) -> u64 {
        self.0.glide(reach, |_, _| false)
    }
}

/// Serves accessors from the end of the inner stack, which is not this filter's upstream.
macro_rules! from_stack {
    ($($hook:ident = $accessor:ident($($arg:ident: $kind:ty)?) -> $result:ty;)*) => {$(
        #[inline]
        fn $hook(&self $(, $arg: $kind)?) -> $result {
            self.0.$accessor($($arg)?)
        }
    )*};
}

impl<P: PullProvider> PullFilter for Validator<'_, P> {
    type Upstream = P;

    #[inline]
    fn upstream(&self) -> &P {
        self.0.upstream().upstream().upstream()
    }

    #[inline]
    fn upstream_mut(&mut self) -> &mut P {
        self.0.upstream_mut().upstream_mut().upstream_mut()
    }

    #[inline(always)]
    fn filter_next(&mut self) -> Result<Event, Error> {
        self.0.filter_next()
    }

    #[inline]
    fn filter_take_violation(&mut self) -> Option<Violation> {
        self.0.take_violation()
    }

    from_stack! {
        filter_current = current() -> Event;
        filter_name = name() -> Option<&Name>;
        filter_attributes = attributes() -> Attributes<'_>;
        filter_text = text() -> Option<&str>;
        filter_schema_type = schema_type() -> Option<SchemaType<'_>>;
        filter_typed_value = typed_value() -> Option<TypedValue>;
        filter_attribute_type = attribute_type(index: usize) -> Option<SchemaType<'_>>;
        filter_attribute_typed_value = attribute_typed_value(index: usize) -> Option<TypedValue>;
    }
}

impl<P> fmt::Debug for Validator<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validator").finish_non_exhaustive()
    }
}

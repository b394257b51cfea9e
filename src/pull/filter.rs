//! The trait for providers that read from another.

use super::{
    Attributes, Config, Event, Name, NamePool, NamespaceBinding, PullProvider, SchemaType, TypedValue,
    UnparsedEntity,
};
use crate::error::{Error, Location, Violation};

/// Declares the filter trait and its provider side from one list of accessors.
macro_rules! pull_filter {
    ($(#[$doc:meta])* $($accessor:ident / $hook:ident($($arg:ident: $kind:ty)?) -> $result:ty;)*) => {
        $(#[$doc])*
        pub trait PullFilter {
            /// The provider that this filter reads from.
            type Upstream: PullProvider + ?Sized;

            /// The provider that this filter reads from.
            fn upstream(&self) -> &Self::Upstream;

            /// The provider that this filter reads from. Events pulled from it bypass the filter.
            fn upstream_mut(&mut self) -> &mut Self::Upstream;

            /// Serves [`PullProvider::next`].
            #[inline]
            fn filter_next(&mut self) -> Result<Event, Error> {
                self.upstream_mut().next()
            }

            /// Serves [`PullProvider::take_violation`].
            #[inline]
            fn filter_take_violation(&mut self) -> Option<Violation> {
                self.upstream_mut().take_violation()
            }

            $(
                #[doc = concat!("Serves [`PullProvider::", stringify!($accessor), "`].")]
                #[inline]
                fn $hook(&self $(, $arg: $kind)?) -> $result {
                    self.upstream().$accessor($($arg)?)
                }
            )*
        }

        impl<F: PullFilter> PullProvider for F {
            #[inline]
            fn next(&mut self) -> Result<Event, Error> {
                self.filter_next()
            }

            #[inline]
            fn take_violation(&mut self) -> Option<Violation> {
                self.filter_take_violation()
            }

            #[inline]
            fn config(&self) -> &Config {
                self.upstream().config()
            }

            fn use_names(&mut self, pool: &NamePool) {
                self.upstream_mut().use_names(pool);
            }

            fn doctype_view(&self) -> Option<&dyn std::any::Any> {
                self.upstream().doctype_view()
            }

            #[inline]
            fn doctype_state(&mut self) -> Option<&mut dyn std::any::Any> {
                self.upstream_mut().doctype_state()
            }

            $(
                #[inline]
                fn $accessor(&self $(, $arg: $kind)?) -> $result {
                    self.$hook($($arg)?)
                }
            )*
        }
    };
}

pull_filter! {
    /// A provider that reads from another. A filter names its upstream and overrides the `filter_`
    /// methods for what it changes; the rest is forwarded. Every filter is a [`PullProvider`].
    ///
    /// ```
    /// use xcheck_stream::{Error, Event, PullFilter, PullProvider, XmlSource};
    ///
    /// struct WithoutComments<P>(P);
    ///
    /// impl<P: PullProvider> PullFilter for WithoutComments<P> {
    ///     type Upstream = P;
    ///     fn upstream(&self) -> &P { &self.0 }
    ///     fn upstream_mut(&mut self) -> &mut P { &mut self.0 }
    ///     fn filter_next(&mut self) -> Result<Event, Error> {
    ///         while self.0.next()? == Event::Comment {}
    ///         Ok(self.0.current())
    ///     }
    /// }
    ///
    /// let mut events = WithoutComments(XmlSource::new("<!-- hello --><a/>".as_bytes()));
    /// assert_eq!(events.next()?, Event::StartDocument);
    /// assert_eq!(events.next()?, Event::StartElement);
    /// # Ok::<(), Error>(())
    /// ```
    current / filter_current() -> Event;
    name / filter_name() -> Option<&Name>;
    attributes / filter_attributes() -> Attributes<'_>;
    text / filter_text() -> Option<&str>;
    namespaces / filter_namespaces() -> &[NamespaceBinding];
    namespace_declarations / filter_namespace_declarations() -> &[NamespaceBinding];
    location / filter_location() -> Location;
    element_location / filter_element_location() -> Location;
    unparsed_entities / filter_unparsed_entities() -> &[UnparsedEntity];
    unread_dtd / filter_unread_dtd() -> Option<&str>;
    schema_type / filter_schema_type() -> Option<SchemaType<'_>>;
    typed_value / filter_typed_value() -> Option<TypedValue>;
    attribute_type / filter_attribute_type(index: usize) -> Option<SchemaType<'_>>;
    attribute_typed_value / filter_attribute_typed_value(index: usize) -> Option<TypedValue>;
}

impl<P: PullProvider + ?Sized> PullFilter for Box<P> {
    type Upstream = P;

    #[inline]
    fn upstream(&self) -> &P {
        self
    }

    #[inline]
    fn upstream_mut(&mut self) -> &mut P {
        self
    }
}

impl<P: PullProvider + ?Sized> PullFilter for &mut P {
    type Upstream = P;

    #[inline]
    fn upstream(&self) -> &P {
        self
    }

    #[inline]
    fn upstream_mut(&mut self) -> &mut P {
        self
    }
}

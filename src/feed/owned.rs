//! Iterators that own their schema, so that they can be returned, stored or sent to another thread.

use std::io::Read;
use std::iter;

use self_cell::self_cell;

use super::records::FeedItem;
use crate::adapters::{Checked, Events, TypedEvent};
use crate::error::{Error, Violation};
use crate::pull::Config;
use crate::schema::Schema;
use crate::validate::Validator;
use crate::xml::XmlSource;

/// Keeps a schema together with an iterator that borrows it. The cell that does so cannot be generic.
macro_rules! owning {
    ($item:ty, $owner:expr, |$schema:ident| $borrowing:expr) => {{
        type Borrowing<'s> = Box<dyn Iterator<Item = Result<$item, Error>> + Send + 's>;
        self_cell!(
            struct Owning {
                owner: Schema,
                #[covariant]
                dependent: Borrowing,
            }
        );
        let mut cell = Owning::new($owner, |$schema| Box::new($borrowing));
        iter::from_fn(move || cell.with_dependent_mut(|_, items| items.next()))
    }};
}

impl Schema {
    /// Like [`validate_with`](Self::validate_with), but the iterator owns the schema and borrows nothing.
    ///
    /// ```
    /// use std::fs::File;
    /// use xcheck_stream::{Config, Schema};
    ///
    /// let schema = Schema::from_file("examples/orders/orders.xsd")?;
    /// let violations = schema.into_violations(File::open("examples/orders/spoilt.xml")?, &Config::default());
    /// assert_eq!(std::thread::spawn(|| violations.count()).join().unwrap(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn into_violations<R: Read + Send + 'static>(
        self,
        reader: R,
        config: &Config,
    ) -> impl Iterator<Item = Result<Violation, Error>> + Send + use<R> {
        owning!(Violation, self, |schema| schema.validate_with(reader, config))
    }

    /// Like [`events`](Self::events) under these settings, but the iterator owns the schema.
    pub fn into_events<R: Read + Send + 'static>(
        self,
        reader: R,
        config: &Config,
    ) -> impl Iterator<Item = Result<Checked<TypedEvent>, Error>> + Send + use<R> {
        let source = XmlSource::with_config(reader, config.clone());
        owning!(Checked<TypedEvent>, self, |schema| Events::new(Validator::new(schema, source)))
    }

    /// Like [`records_with`](Self::records_with), but the iterator owns the schema. The records are the
    /// root's children, unless `name` [names](crate::Records::named) others.
    pub fn into_records<R: Read + Send + 'static>(
        self,
        reader: R,
        config: &Config,
        name: Option<&str>,
    ) -> impl Iterator<Item = Result<FeedItem, Error>> + Send + use<R> {
        owning!(FeedItem, self, |schema| {
            name.into_iter().fold(schema.records_with(reader, config), |records, name| records.named(name))
        })
    }
}

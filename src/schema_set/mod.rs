//! [`SchemaSet`]: folders of schemas, each compiled when a document first needs it.

mod survey;

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::error::{SchemaError, SchemaFault};
use crate::load::SchemaBuilder;
use crate::pull::Config;
use crate::schema::Schema;
use crate::xsd::{Index, Needs, Plan};
use survey::{LOOK_AHEAD, Survey};

const KEPT_SCHEMAS: usize = 16;
const KEPT_PLANS: usize = 256;

/// The schemas in some [folders](SchemaBuilder::folder). Each document gets those that it needs, which are
/// compiled once and shared by all documents and threads.
///
/// ```
/// use xcheck_stream::{Config, Schema};
///
/// let set = Schema::builder().folder("examples/orders").build_on_demand()?;
/// let file = std::fs::File::open("examples/orders/orders.xml")?;
/// let (schema, reader) = set.schema_for(file, &Config::default());
/// assert!(schema?.is_valid(reader)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SchemaSet {
    builder: SchemaBuilder,
    index: Arc<Index>,
    plans: Recent<Needs, Arc<Plan>>,
    schemas: Recent<Arc<Plan>, Result<Schema, SchemaError>>,
}

impl SchemaBuilder {
    /// Reads only the start of each schema in the [folders](Self::folder), and leaves the compiling until
    /// a document needs it. It fails if a folder cannot be read or has no schema.
    pub fn build_on_demand(self) -> Result<SchemaSet, SchemaError> {
        let (builder, index) = self.indexed()?;
        Ok(SchemaSet { builder, index, plans: Recent::new(KEPT_PLANS), schemas: Recent::new(KEPT_SCHEMAS) })
    }
}

impl SchemaSet {
    /// Reads up to 1 MiB of a document. Returns its schema, and a reader that gives the whole document from
    /// its first byte, so this works on a pipe. Validating it will say what is wrong with the input.
    ///
    /// A document that ends within that much gets the schemas for the namespaces that it declares. A
    /// longer one also gets the others that fit together, since any may turn up, within
    /// [`Limit::SpareSchemas`](crate::Limit::SpareSchemas). The error is that of the schema for the root.
    /// Any other matters only where the document uses it, and then ends the stream with
    /// [`ErrorKind::UnusableSchema`](crate::ErrorKind::UnusableSchema).
    pub fn schema_for<R: Read>(
        &self,
        mut reader: R,
        config: &Config,
    ) -> (Result<Schema, SchemaError>, impl Read + use<R>) {
        let (start, failure) = look_ahead(&mut reader);
        let schema = self.schema(&self.plan(Survey::of_start(&self.index, &start, config).needs()));
        let rest = reader.take(if start.len() == LOOK_AHEAD { u64::MAX } else { 0 });
        (schema, Cursor::new(start).chain(Failure(failure)).chain(rest))
    }

    /// Whether the folders hold more than [`Limit::SpareSchemas`](crate::Limit::SpareSchemas). A document
    /// that can be read twice then does better with [`schema_for_whole`](Self::schema_for_whole).
    pub fn is_large(&self) -> bool {
        self.index.is_large()
    }

    /// Like [`schema_for`](Self::schema_for), for a document that can be read again. Where the limit would
    /// leave schemas out, it reads on to the end, to learn all the namespaces that the document declares.
    pub fn schema_for_whole(&self, mut reader: impl Read, config: &Config) -> Result<Schema, SchemaError> {
        let (start, _) = look_ahead(&mut reader);
        let mut survey = Survey::of_start(&self.index, &start, config);
        if start.len() == LOOK_AHEAD && self.plan(survey.needs()).is_past_limit() {
            survey.read_rest(start, reader);
        }
        self.schema(&self.plan(survey.needs()))
    }

    /// Compiles each schema in the folders that no other includes, with the documents that are named beside
    /// them, and gives its name and the outcome. Nothing is kept.
    pub fn compile_each(&self) -> impl Iterator<Item = (&str, Result<Schema, SchemaError>)> {
        self.index.each_entry().map(|(name, plan)| (name, self.compile(Arc::new(plan))))
    }

    /// One for each `.xsd` file that is passed over, because not even its namespace can be read.
    pub fn warnings(&self) -> &[SchemaFault] {
        self.index.warnings()
    }

    fn compile(&self, plan: Arc<Plan>) -> Result<Schema, SchemaError> {
        self.builder.clone().planned(plan).build()
    }

    fn plan(&self, needs: &Needs) -> Arc<Plan> {
        self.plans.get(needs, || Arc::new(Plan::new(&self.index, needs)))
    }

    fn schema(&self, plan: &Arc<Plan>) -> Result<Schema, SchemaError> {
        self.schemas.get(plan, || self.compile(plan.clone()))
    }
}

impl fmt::Debug for SchemaSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SchemaSet").finish_non_exhaustive()
    }
}

/// The start of a document, and the error that cut it short, if one did.
fn look_ahead(reader: &mut impl Read) -> (Vec<u8>, Option<io::Error>) {
    let mut start = Vec::with_capacity(16 << 10);
    let failure = reader.take(LOOK_AHEAD as u64).read_to_end(&mut start).err();
    (start, failure)
}

/// A reader that is empty, or fails once.
struct Failure(Option<io::Error>);

impl Read for Failure {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// The values last used. Each is made by the first thread that needs it, while others that need it wait.
struct Recent<K, V> {
    slots: Mutex<VecDeque<(K, Arc<OnceLock<V>>)>>,
    most: usize,
}

impl<K: PartialEq + Clone, V: Clone> Recent<K, V> {
    fn new(most: usize) -> Self {
        Self { slots: Mutex::default(), most }
    }

    fn get(&self, key: &K, make: impl FnOnce() -> V) -> V {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let known = slots.iter().position(|(known, _)| known == key).and_then(|index| slots.remove(index));
        let (key, slot) = known.unwrap_or_else(|| (key.clone(), Arc::default()));
        slots.push_front((key, slot.clone()));
        slots.truncate(self.most);
        drop(slots);
        slot.get_or_init(make).clone()
    }
}

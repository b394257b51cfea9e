//! [`SchemaSet`]: folders of schemas, each compiled when a document first needs it.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::io::{self, Cursor, Read};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use memchr::memmem;

use crate::error::{SchemaError, SchemaFault};
use crate::load::SchemaBuilder;
use crate::pull::{Config, Event, Mode, PullProvider, XML_NS};
use crate::schema::Schema;
use crate::xml::XmlSource;
use crate::xsd::{Index, Needs, Plan};

/// So much of a document is read to learn which namespaces it uses.
const LOOK_AHEAD: usize = 1 << 20;
const KEPT_SCHEMAS: usize = 32;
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
    /// longer one gets all that fit together, since any of them may turn up. The error is that of the
    /// schema for the root; any other matters only where the document uses it, and then ends the stream with
    /// [`ErrorKind::UnusableSchema`](crate::ErrorKind::UnusableSchema).
    pub fn schema_for<R: Read>(
        &self,
        mut reader: R,
        config: &Config,
    ) -> (Result<Schema, SchemaError>, impl Read + use<R>) {
        let mut start = Vec::with_capacity(16 << 10);
        let failure = reader.by_ref().take(LOOK_AHEAD as u64).read_to_end(&mut start).err();
        let has_more = start.len() == LOOK_AHEAD;
        let needs = self.needs(&start, has_more, config);
        let plan = self.plans.get(&needs, || Arc::new(Plan::new(&self.index, &needs)));
        let schema = self.schemas.get(&plan, || self.compile(plan.clone()));
        let rest = reader.take(if has_more { u64::MAX } else { 0 });
        (schema, Cursor::new(start).chain(Failure(failure)).chain(rest))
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

    fn needs(&self, start: &[u8], has_more: bool, config: &Config) -> Needs {
        let mut source = XmlSource::with_config(start, config.clone());
        while source.next().is_ok_and(|event| !matches!(event, Event::StartElement | Event::EndOfInput)) {}
        let root = source.name().filter(|_| source.current() == Event::StartElement);
        // The type that the root is checked against stands in its place.
        let (root, of_type) = match &config.mode {
            Mode::Type(name) => (None, Some(name.namespace())),
            _ => (root, None),
        };
        let mut namespaces = BTreeSet::new();
        let mut add = |namespace: &str| {
            if self.index.offers(namespace) && !namespaces.contains(namespace) {
                namespaces.insert(namespace.to_owned());
            }
        };
        let on_root = source.namespaces().iter().map(|binding| &*binding.uri);
        on_root
            .chain(["", XML_NS])
            .chain(of_type)
            .chain(config.default_namespace.as_deref())
            .for_each(&mut add);
        let is_certain = find_declarations(start, &mut add);
        let root = root.map(|root| (root.namespace().to_owned(), root.local().to_owned()));
        Needs { root, namespaces, is_open: has_more || !is_certain }
    }
}

impl fmt::Debug for SchemaSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SchemaSet").finish_non_exhaustive()
    }
}

/// Gives `add` whatever looks like the value of a namespace declaration, and says whether a document can
/// have no other. Should it have one all the same, it gets no verdict, since unused namespaces are withheld.
fn find_declarations(bytes: &[u8], add: &mut impl FnMut(&str)) -> bool {
    // An entity, a default, or an encoding that does not extend ASCII could hide one.
    let mut is_certain = memchr::memchr2(0, 0x1B, bytes).is_none()
        && memchr::memchr(b'>', bytes).is_some()
        && memmem::find(bytes, b"<!DOCTYPE").is_none();
    let mut passed = 0;
    for at in memmem::find_iter(bytes, b"xmlns") {
        // This keeps the work linear. Only a look-alike, as in a comment, can reach so far.
        is_certain &= at >= passed;
        let rest = &bytes[at.max(passed)..];
        let Some(open) = memchr::memchr2(b'"', b'\'', rest) else { break };
        let Some(length) = memchr::memchr(rest[open], &rest[open + 1..]) else { return false };
        let value = &rest[open + 1..][..length];
        is_certain &= value.iter().all(|&byte| byte.is_ascii_graphic() && byte != b'&');
        str::from_utf8(value).into_iter().for_each(&mut *add);
        passed = at.max(passed) + open + length + 2;
    }
    is_certain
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

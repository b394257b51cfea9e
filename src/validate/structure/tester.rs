//! Tests a text against a datatype or a fixed value, with the buffers that this takes.

use crate::error::{Error, Limits, Location};
use crate::pull::{Config, NamespaceBinding, PullProvider};
use crate::schema::ValueConstraint;
use crate::value::{Context, Datatype, Scratch};

/// The value that an element or attribute must have.
pub(super) struct Fixed<'a> {
    pub constraint: &'a ValueConstraint,
    /// The type that gives the schema's text its value, which need not be the governing one.
    pub datatype: &'a Datatype,
    pub code: &'static str,
}

/// What checking a value needs to know of where it stands.
pub(super) trait ValueSite {
    fn prefixes(&self) -> &[NamespaceBinding];
    fn limits(&self) -> &Limits;
    fn place(&self) -> Location;
}

impl<P: PullProvider> ValueSite for P {
    fn prefixes(&self) -> &[NamespaceBinding] {
        self.namespaces()
    }

    fn limits(&self) -> &Limits {
        self.config().limits()
    }

    fn place(&self) -> Location {
        self.element_location()
    }
}

/// The site of a value that does not stand where the provider does.
pub(super) struct OtherSite<'a> {
    pub namespaces: &'a [NamespaceBinding],
    pub limits: &'a Limits,
    pub place: Location,
}

impl<'a> OtherSite<'a> {
    pub fn like(other: &'a impl ValueSite) -> Self {
        Self { namespaces: other.prefixes(), limits: other.limits(), place: other.place() }
    }
}

impl ValueSite for OtherSite<'_> {
    fn prefixes(&self) -> &[NamespaceBinding] {
        self.namespaces
    }

    fn limits(&self) -> &Limits {
        self.limits
    }

    fn place(&self) -> Location {
        self.place
    }
}

pub(super) struct ValueTester {
    scratch: Scratch,
    spare_key: Vec<u8>,
    limits: Limits,
}

impl ValueTester {
    pub fn new(config: &Config) -> Self {
        Self { scratch: Scratch::new(config), spare_key: Vec::new(), limits: config.limits.clone() }
    }

    pub fn fork(&self) -> Self {
        Self { scratch: self.scratch.fork(), spare_key: Vec::new(), limits: self.limits.clone() }
    }

    pub fn context<'c>(&'c mut self, site: &'c impl ValueSite) -> Context<'c> {
        Context::new(&mut self.scratch, site.prefixes(), site.limits())
    }

    #[inline(always)]
    pub fn accepts_quickly(&mut self, datatype: &Datatype, text: &str) -> bool {
        self.scratch.accepts_quickly(datatype, text)
    }

    /// Whether the text is valid and within the limits.
    #[inline(always)]
    pub fn accepts(&mut self, datatype: &Datatype, text: &str, prefixes: &[NamespaceBinding]) -> bool {
        self.accepts_quickly(datatype, text)
            || datatype.check(text, &mut Context::new(&mut self.scratch, prefixes, &self.limits)).is_ok()
    }

    /// Whether a valid `text` has the fixed value.
    pub fn equals(
        &mut self,
        datatype: &Datatype,
        text: &str,
        fixed: &Fixed<'_>,
        site: &impl ValueSite,
    ) -> Result<bool, Error> {
        let Fixed { constraint, datatype: declared, .. } = *fixed;
        if constraint.text == text && std::ptr::eq(datatype, declared) && !datatype.needs_prefixes() {
            return Ok(true);
        }
        let (keys, scratch, limits) = (&mut self.spare_key, &mut self.scratch, site.limits());
        keys.clear();
        let found = datatype
            .write_key(text, &mut Context::new(scratch, site.prefixes(), limits), keys)
            .map(|()| keys.len());
        let wanted = declared.write_key(
            &constraint.text,
            &mut Context::new(scratch, &constraint.namespaces, limits),
            keys,
        );
        match wanted.and(found) {
            Ok(length) => Ok(keys[..length] == keys[length..]),
            Err(fault) => {
                fault.limit().map_or(Ok(false), |limit| Err(Error::limit(limit, limits).at(site.place())))
            }
        }
    }
}

//! Values and elements that pass.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::codes::XCHECK_ERROR;
use super::node::Node;
use super::{CheckError, Checker};
use crate::error::{Error, Limit, quote};
use crate::tree::Element;

/// How many serial numbers in a row may give nothing new before a unique attribute is given up.
const ATTEMPTS: u32 = 100;

impl Checker {
    /// A value that passes: the smallest number, the first of a selection, text that fits the length
    /// and the pattern, and so on. Fails if none is found, as happens with lookaround in a pattern.
    pub fn dummy_value(&self) -> Result<String, CheckError> {
        self.valid_examples(0).next().ok_or_else(|| self.no_dummy())
    }

    /// A valid element with the required attributes and `min_occurs` of each child, all holding
    /// dummy values.
    ///
    /// ```
    /// use xcheck_stream::checker::{int, text, xcheck};
    ///
    /// let line = xcheck("line").attribute(int("n").range(1..)).child(text("sku").length(1..).pattern(r"^[A-Z]{3}-\d\d$"));
    /// assert_eq!(line.build()?.dummy_element()?.to_xml()?, r#"<line n="1"><sku>AAA-00</sku></line>"#);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn dummy_element(&self) -> Result<Element, CheckError> {
        let element = Maker { root: self, size: 0, unique: HashMap::new() }.element(self)?;
        self.check_element(&element).map(|()| element)
    }

    fn valid_examples(&self, serial: u32) -> impl Iterator<Item = String> {
        self.0.kind.examples(serial).into_iter().filter(|example| self.check(example).is_ok())
    }

    fn no_dummy(&self) -> CheckError {
        CheckError::new(XCHECK_ERROR, format!("no dummy value can be found for {}", quote(self.name())))
    }
}

struct Maker<'c> {
    root: &'c Checker,
    /// About the bytes that the element takes so far.
    size: usize,
    /// For each unique attribute or element, the next serial number and the keys in use.
    unique: HashMap<*const Node, (u32, HashSet<Vec<u8>>)>,
}

impl Maker<'_> {
    fn element(&mut self, checker: &Checker) -> Result<Element, CheckError> {
        let is_unique = checker.0.is_unique && checker.0.has_value();
        let text = if is_unique { self.fresh_value(checker)? } else { checker.dummy_value()? };
        self.spend(size_of::<Element>() + text.len())?;
        let mut element = Element::new(checker.0.xml_name.clone()).with_text(&text);
        for attribute in checker.attributes().iter().filter(|attribute| attribute.0.is_required) {
            let value =
                if attribute.0.is_unique { self.fresh_value(attribute)? } else { attribute.dummy_value()? };
            self.spend(attribute.name().len() + value.len())?;
            element.set_attribute(attribute.0.xml_name.clone(), &value);
        }
        for child in checker.checked_children() {
            for _ in 0..child.0.occurs.min {
                element = element.with_child(self.element(child)?);
            }
        }
        Ok(element)
    }

    fn fresh_value(&mut self, checker: &Checker) -> Result<String, CheckError> {
        let (serial, keys) = self.unique.entry(Arc::as_ptr(&checker.0)).or_default();
        let mut is_fresh = |value: &String| {
            let mut key = Vec::new();
            checker.0.kind.write_key(checker.0.usage.value(value), &mut key);
            keys.insert(key)
        };
        let value = (0..ATTEMPTS).find_map(|_| {
            *serial += 1;
            checker.valid_examples(*serial - 1).find(&mut is_fresh)
        });
        value.ok_or_else(|| checker.no_dummy())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        let limits = &self.root.0.registry.limits;
        self.size += bytes;
        if self.size > limits.size(Limit::ValueLength) {
            Err(Error::limit(Limit::ValueLength, limits))
        } else {
            Ok(())
        }
    }
}

//! The attributes of a start tag: borrowed from a provider, or owned by one that makes its own.

use std::fmt;
use std::iter::FusedIterator;

use super::Name;

/// One attribute. Namespace declarations are not attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Attribute<'a> {
    /// Its name.
    pub name: &'a Name,
    /// Its value, with references resolved and white space normalised as XML prescribes.
    pub value: &'a str,
}

/// Where an attribute's name and value lie in a provider's buffers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AttributeSlot {
    pub name: u32,
    /// The source's number for the name as written.
    pub spelling: u32,
    pub start: usize,
    pub end: usize,
    /// The value had to be rewritten, so it lies in the second buffer and not in the input.
    pub rewritten: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct OwnedAttribute {
    pub name: Name,
    pub value: String,
}

/// The attributes of a start tag, borrowed from the provider: first those written, then defaults.
#[derive(Clone, Copy, Default)]
pub struct Attributes<'a> {
    pub(crate) slots: &'a [AttributeSlot],
    pub(crate) names: &'a [Name],
    pub(crate) input: &'a str,
    pub(crate) rewritten: &'a str,
    /// What a validator added from the schema.
    pub(crate) defaults: &'a [&'a OwnedAttribute],
}

impl<'a> Attributes<'a> {
    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.slots.len() + self.defaults.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The attribute at `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Attribute<'a>> {
        match self.slots.get(index) {
            Some(slot) => {
                let text = if slot.rewritten { self.rewritten } else { self.input };
                Some(Attribute {
                    name: &self.names[slot.name as usize],
                    value: super::chars::part(text, slot.start..slot.end)?,
                })
            }
            None => {
                let added = self.defaults.get(index - self.slots.len())?;
                Some(Attribute { name: &added.name, value: &added.value })
            }
        }
    }

    /// The index of `local` in `namespace` (empty for none).
    pub fn position(&self, namespace: &str, local: &str) -> Option<usize> {
        self.position_by(|name| name.is(namespace, local))
    }

    /// The index of the first whose name is `wanted`. It looks at no value.
    #[inline(always)]
    pub(crate) fn position_by(&self, wanted: impl Fn(&Name) -> bool) -> Option<usize> {
        let written = self.slots.iter().position(|slot| wanted(&self.names[slot.name as usize]));
        written
            .or_else(|| Some(self.slots.len() + self.defaults.iter().position(|added| wanted(&added.name))?))
    }

    /// Their names in order. It looks at no value.
    #[inline]
    pub(crate) fn names(self) -> impl Iterator<Item = &'a Name> {
        let written = self.slots.iter().map(move |slot| &self.names[slot.name as usize]);
        written.chain(self.defaults.iter().map(|added| &added.name))
    }

    /// The value of `local` in `namespace` (empty for none).
    pub fn value(&self, namespace: &str, local: &str) -> Option<&'a str> {
        Some(self.get(self.position(namespace, local)?)?.value)
    }

    /// The attributes in order.
    #[inline]
    pub fn iter(&self) -> AttributeIter<'a> {
        AttributeIter { attributes: *self, next: 0 }
    }
}

impl fmt::Debug for Attributes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter().map(|attribute| (attribute.name, attribute.value))).finish()
    }
}

impl<'a> IntoIterator for Attributes<'a> {
    type Item = Attribute<'a>;
    type IntoIter = AttributeIter<'a>;

    #[inline]
    fn into_iter(self) -> AttributeIter<'a> {
        self.iter()
    }
}

impl<'a> IntoIterator for &Attributes<'a> {
    type Item = Attribute<'a>;
    type IntoIter = AttributeIter<'a>;

    #[inline]
    fn into_iter(self) -> AttributeIter<'a> {
        self.iter()
    }
}

/// An iterator over [`Attributes`].
#[derive(Clone, Debug)]
pub struct AttributeIter<'a> {
    attributes: Attributes<'a>,
    next: usize,
}

impl<'a> Iterator for AttributeIter<'a> {
    type Item = Attribute<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Attribute<'a>> {
        let attribute = self.attributes.get(self.next)?;
        self.next += 1;
        Some(attribute)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.attributes.len() - self.next;
        (left, Some(left))
    }
}

impl ExactSizeIterator for AttributeIter<'_> {}

impl FusedIterator for AttributeIter<'_> {}

/// Owned attributes, for a provider or filter that makes its own. Refilling it reuses its memory.
#[derive(Clone, Default)]
pub struct AttributeList {
    slots: Vec<AttributeSlot>,
    names: Vec<Name>,
    values: String,
}

impl AttributeList {
    /// Appends an attribute. The caller sees to it that no name occurs twice.
    pub fn push(&mut self, name: Name, value: &str) {
        let start = self.values.len();
        self.values.push_str(value);
        let slot = AttributeSlot {
            name: self.names.len() as u32,
            spelling: 0,
            start,
            end: self.values.len(),
            rewritten: false,
        };
        self.slots.push(slot);
        self.names.push(name);
    }

    /// Removes all attributes.
    pub fn clear(&mut self) {
        self.slots.clear();
        self.names.clear();
        self.values.clear();
    }

    /// The attributes, in the form that a provider hands out.
    #[inline]
    pub fn view(&self) -> Attributes<'_> {
        Attributes {
            slots: &self.slots,
            names: &self.names,
            input: &self.values,
            rewritten: "",
            defaults: &[],
        }
    }
}

impl<'a> Extend<Attribute<'a>> for AttributeList {
    fn extend<I: IntoIterator<Item = Attribute<'a>>>(&mut self, attributes: I) {
        for attribute in attributes {
            self.push(attribute.name.clone(), attribute.value);
        }
    }
}

impl<'a> FromIterator<Attribute<'a>> for AttributeList {
    fn from_iter<I: IntoIterator<Item = Attribute<'a>>>(attributes: I) -> Self {
        let mut list = Self::default();
        list.extend(attributes);
        list
    }
}

impl PartialEq for AttributeList {
    fn eq(&self, other: &Self) -> bool {
        self.view().iter().eq(other.view())
    }
}

impl Eq for AttributeList {}

impl fmt::Debug for AttributeList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}

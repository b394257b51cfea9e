//! Finds checkers by name, and says where their elements and attributes lie.

use super::codes::XCHECK_ERROR;
use super::node::split_name;
use super::parameters::suggestion;
use super::{CheckError, Checker};
use crate::error::{one_of, quote};

/// The checkers from the one that was asked down to the one that was found.
#[derive(Clone)]
pub(super) struct Route<'c>(Vec<&'c Checker>);

impl<'c> Route<'c> {
    pub fn direct(top: &'c Checker, part: &'c Checker) -> Self {
        Self(vec![top, part])
    }

    pub fn target(&self) -> &'c Checker {
        self.0[self.0.len() - 1]
    }

    pub fn attribute(&self) -> Option<&'c Checker> {
        Some(self.target()).filter(|target| self.0.len() > 1 && target.is_attribute())
    }

    /// The elements below the top, down to the target or to the element that it is an attribute of.
    pub fn steps(&self) -> &[&'c Checker] {
        &self.0[1..self.0.len() - usize::from(self.attribute().is_some())]
    }

    fn path(&self) -> String {
        self.steps().iter().fold(".".to_owned(), |path, step| path + "/" + step.name())
    }

    fn dotted(&self) -> String {
        self.0.iter().map(|checker| checker.name()).collect::<Vec<_>>().join(".")
    }
}

/// Whether `query` is the last names of `route`, joined by dots. Names may hold dots themselves.
fn is_tail(route: &[&Checker], mut query: &str, spell: fn(&Checker) -> &str) -> bool {
    for checker in route.iter().rev() {
        let Some(rest) = query.strip_suffix(spell(checker)) else { return false };
        match rest.strip_suffix('.') {
            Some(rest) => query = rest,
            None => return rest.is_empty(),
        }
    }
    false
}

impl Checker {
    /// Whether it declares this child itself.
    pub fn has_child(&self, name: &str) -> bool {
        self.children().iter().any(|child| child.name() == name)
    }

    /// Whether it declares this attribute itself.
    pub fn has_attribute(&self, name: &str) -> bool {
        self.attributes().iter().any(|attribute| attribute.name() == name)
    }

    /// The checker of this name at any depth, unless there is none or more than one. The end of a
    /// dotted path, such as `customer.name`, tells namesakes apart. Namespaces may be left out.
    ///
    /// ```
    /// use xcheck_stream::checker::{int, text, xcheck};
    ///
    /// let r = xcheck("r").attribute(int("id")).child(xcheck("g").child(text("n").attribute(int("k")))).build()?;
    /// assert_eq!(r.get("g.n").map(|n| n.kind()), Some("text"));
    /// assert_eq!(r.xpath_to("k").as_deref(), Some("./g/n[@k]"));
    /// assert_eq!(r.path_to("k"), Some((".//n".to_owned(), Some("k"))));
    /// assert_eq!(r.dict_key("id").as_deref(), Some("r.id"));
    /// # Ok::<(), xcheck_stream::SchemaError>(())
    /// ```
    pub fn get(&self, name: &str) -> Option<&Self> {
        self.route_to(name).ok().map(|route| route.target())
    }

    /// The full ElementTree path to what [`get`](Self::get) finds, such as `./g/n[@k]`.
    pub fn xpath_to(&self, name: &str) -> Option<String> {
        let route = self.route_to(name).ok()?;
        Some(
            route.path()
                + &route.attribute().map(|attribute| format!("[@{}]", attribute.name())).unwrap_or_default(),
        )
    }

    /// A short ElementTree path to the element, and the attribute's name if it is one that
    /// [`get`](Self::get) finds.
    pub fn path_to(&self, name: &str) -> Option<(String, Option<&str>)> {
        let route = self.route_to(name).ok()?;
        let path = match route.steps() {
            [child] => child.name().to_owned(),
            [_, .., last]
                if self.routes(|other| other.len() > 1 && is_element_named(other, last.name())).len()
                    == 1 =>
            {
                format!(".//{}", last.name())
            }
            _ => route.path(),
        };
        Some((path, route.attribute().map(Self::name)))
    }

    /// [`path_to`](Self::path_to) as one string, with this checker's name for `.`.
    pub fn dict_key(&self, name: &str) -> Option<String> {
        let (path, attribute) = self.path_to(name)?;
        let element = if path == "." { self.name() } else { &path };
        Some([element].into_iter().chain(attribute).collect::<Vec<_>>().join("."))
    }

    pub(super) fn route_to(&self, name: &str) -> Result<Route<'_>, CheckError> {
        let mut routes = self.routes(|route| is_tail(route, name, Self::name));
        if routes.is_empty() {
            routes = self.routes(|route| is_tail(route, name, |checker| split_name(checker.name()).1));
        }
        // A whole path cannot be made longer, so it wins over those that merely end like it.
        let is_whole = |route: &Route<'_>| route.0.len() > 1 && route.dotted() == name;
        if routes.iter().any(is_whole) {
            routes.retain(is_whole);
        }
        let problem = match &routes[..] {
            [route] => return Ok(route.clone()),
            [] => {
                let all = self.routes(|_| true);
                format!(
                    "is not declared in {}{}",
                    quote(self.name()),
                    suggestion(name, all.iter().map(|route| route.target().name()))
                )
            }
            _ => format!("could be {}", one_of(routes.iter().map(|route| quote(&route.dotted())))),
        };
        Err(CheckError::new(XCHECK_ERROR, format!("{} {problem}", quote(name))))
    }

    fn routes(&self, is_wanted: impl Fn(&[&Self]) -> bool) -> Vec<Route<'_>> {
        let (mut found, mut route, mut pending) = (Vec::new(), Vec::new(), vec![(0, self)]);
        while let Some((depth, checker)) = pending.pop() {
            route.truncate(depth);
            route.push(checker);
            if is_wanted(&route) {
                found.push(Route(route.clone()));
            }
            if depth == 0 || !checker.is_attribute() {
                pending.extend(
                    checker.attributes().iter().chain(checker.children()).rev().map(|part| (depth + 1, part)),
                );
            }
        }
        found
    }
}

fn is_element_named(route: &[&Checker], name: &str) -> bool {
    route.last().is_some_and(|last| !last.is_attribute() && last.name() == name)
}

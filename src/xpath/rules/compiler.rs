//! Compiles expressions and patterns, and collects the declarations that they share. The methods
//! that take XSLT's elements are in `xslt`.

use std::sync::Arc;

use super::program::Variable;
use super::{Circularity, Declarations, DocumentLoader, Level, Pattern, Program, RuleQuery};
use crate::error::{Limits, Location};
use crate::pull::{Name, NameTable, NamespaceBinding};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::{Function, OnNames};
use crate::xpath::parse::{Host, StaticContext, parse_in_rules};
use crate::xpath::syntax::{Axis, Expr, Op, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    /// The conversions of XPath 1.0. What 2.0 adds can be used as well.
    V1,
    V2,
}

/// What the names in an expression mean.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'s> {
    pub version: Version,
    /// Outermost first. Expressions ignore the default namespace.
    pub namespaces: &'s [NamespaceBinding],
    pub base_uri: &'s str,
    /// The last of a name wins.
    pub variables: &'s [(Name, VariableId)],
}

/// A fault in XSLT, with the place of its element.
#[derive(Clone, Debug)]
pub(crate) struct CompileError {
    pub failure: Failure,
    pub location: Location,
}

pub(crate) struct Compiler<'c> {
    pub(in crate::xpath) names: &'c mut NameTable,
    pub(in crate::xpath) limits: &'c Limits,
    pub(in crate::xpath) declarations: Declarations,
}

impl<'c> Compiler<'c> {
    pub fn new(names: &'c mut NameTable, limits: &'c Limits) -> Self {
        Self { names, limits, declarations: Declarations::default() }
    }

    /// Starts with the declarations of `program`, whose queries and patterns can be used with the
    /// new program too.
    pub fn extending(program: &Program, names: &'c mut NameTable, limits: &'c Limits) -> Self {
        Self { names, limits, declarations: program.declarations.clone() }
    }

    pub fn declare_variable(&mut self, level: Level) -> VariableId {
        self.declarations.variables.push(Variable { level, value: None });
        VariableId(self.declarations.variables.len() - 1)
    }

    pub fn define_variable(&mut self, variable: VariableId, value: Expr) {
        self.declarations.variables[variable.0].value = Some(self.query(value));
    }

    pub fn expression(&mut self, text: &str, scope: &Scope) -> Outcome<Expr> {
        self.parse(text, scope, "", &[])
    }

    /// Parses `text` among the variables that XSLT has bound.
    pub(in crate::xpath) fn parse(
        &mut self,
        text: &str,
        scope: &Scope,
        default_namespace: &str,
        locals: &[Option<Name>],
    ) -> Outcome<Expr> {
        let Scope { version, namespaces, base_uri, variables: declared } = *scope;
        let context =
            StaticContext { namespaces, default_namespace, base_uri, has_value: false, limits: self.limits };
        let host = Host { version, declarations: &self.declarations, declared, locals };
        let expr = parse_in_rules(text, &context, &host, self.names)?;
        self.declarations.needs_namespaces |= expr.contains(&mut |op| {
            use OnNames::{InScopePrefixes, NamespaceForPrefix, Resolve};
            matches!(
                op,
                Op::Step(Axis::Namespace, _)
                    | Op::Call(Function::Name(Resolve | NamespaceForPrefix | InScopePrefixes), _)
            )
        });
        Ok(expr)
    }

    pub fn query(&mut self, expr: Expr) -> RuleQuery {
        RuleQuery::new(expr)
    }

    pub fn pattern(&mut self, text: &str, scope: &Scope) -> Outcome<Pattern> {
        let expr = self.expression(text, scope)?;
        self.checked_pattern(expr)
    }

    pub(in crate::xpath) fn checked_pattern(&mut self, expr: Expr) -> Outcome<Pattern> {
        if expr.gives_boolean()
            || expr.gives_string()
            || matches!(expr.op, Op::Literal(_) | Op::Arithmetic(_))
        {
            return Err(Failure::new("XTSE0340", "it gives a value, where a pattern selects nodes"));
        }
        Ok(self.pattern_from(expr))
    }

    pub fn pattern_from(&mut self, expr: Expr) -> Pattern {
        Pattern::new(expr, &mut self.declarations.selections)
    }

    pub fn finish(self, loader: Arc<dyn DocumentLoader>) -> Result<Program, Circularity> {
        Program::new(self.declarations, loader)
    }
}

/// What has been declared so far can be looked up.
impl std::ops::Deref for Compiler<'_> {
    type Target = Declarations;

    fn deref(&self) -> &Declarations {
        &self.declarations
    }
}

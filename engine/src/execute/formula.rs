//! Expressions, compiled and evaluated. As in SPARQL, a type error is no value, and fails a filter.

use regex::Regex;
use wendb_query::syntax::pattern::{Expression, Function, Group};
use wendb_query::syntax::tree::{Comparison, End};
use wendb_storage::Terms;

use super::cells::Cells;
use super::compile::Compiler;
use super::functions;
use super::functions::Datum;
use super::step::Slot;
use crate::term::encoding::Parts;
use crate::term::value::Value;
use crate::traverse::UNBOUND;
use crate::{Error, Result, Term};

pub enum Formula {
    Unbound,
    Constant(Term),
    Slot(Slot),
    /// Whether a slot is bound.
    Flag(Slot),
    /// With its regular expression, if that is a constant.
    Call(Function, Vec<Formula>, Option<Regex>),
}

/// Compiles an `EXISTS`, and returns the slot that will hold its truth.
type Exists<'a> = dyn FnMut(&mut Compiler, &Group) -> Result<Slot> + 'a;

impl Formula {
    pub fn new(
        compiler: &mut Compiler,
        expression: &Expression,
        slot: &dyn Fn(&str) -> Option<Slot>,
        exists: &mut Exists,
    ) -> Result<Formula> {
        Ok(match expression {
            Expression::Term(End::Variable(name)) => {
                slot(name).map_or(Formula::Unbound, Formula::Slot)
            }
            Expression::Term(End::Constant(constant)) => {
                Formula::Constant(compiler.value(constant)?.term)
            }
            Expression::Exists(group) => Formula::Flag(exists(compiler, group)?),
            Expression::Call(function, arguments, span) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| Formula::new(compiler, argument, slot, exists))
                    .collect::<Result<Vec<_>>>()?;
                let regex = match (function, &arguments[..]) {
                    (Function::Regex, [_, Formula::Constant(pattern), flags @ ..])
                    | (Function::Replace, [_, Formula::Constant(pattern), _, flags @ ..]) => {
                        match flags {
                            [] => Some(functions::regex(pattern.text(), "")),
                            [Formula::Constant(flags)] => {
                                Some(functions::regex(pattern.text(), flags.text()))
                            }
                            _ => None,
                        }
                    }
                    _ => None,
                };
                let refused = |cause| {
                    Error::input(format_args!("this is not a regular expression: {cause}"))
                        .at(*span)
                        .help("the flags are i, m, s, x and q; there are no back-references or look-arounds")
                };
                Formula::Call(*function, arguments, regex.transpose().map_err(refused)?)
            }
        })
    }

    pub fn slots(&self) -> Vec<Slot> {
        match self {
            Formula::Unbound | Formula::Constant(_) => Vec::new(),
            Formula::Slot(slot) | Formula::Flag(slot) => vec![*slot],
            Formula::Call(_, arguments, _) => arguments.iter().flat_map(Formula::slots).collect(),
        }
    }
}

/// A row, with what its cells stand for.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub row: &'a [u32],
    pub cells: &'a Cells,
    pub terms: &'a Terms,
}

impl<'a> Solution<'a> {
    pub fn truth(self, formula: &'a Formula) -> Result<Option<bool>> {
        Ok(self.value(formula)?.and_then(|value| value.truth()))
    }

    pub fn value(self, formula: &'a Formula) -> Result<Option<Datum<'a>>> {
        let (function, arguments, regex) = match formula {
            Formula::Unbound => return Ok(None),
            Formula::Constant(term) => return Ok(Some(Datum::Borrowed(term.parts()))),
            Formula::Slot(slot) => {
                return Ok(self
                    .cells
                    .parts(self.terms, self.row[*slot])?
                    .map(Datum::Borrowed));
            }
            Formula::Flag(slot) => return Ok(Some((self.row[*slot] != UNBOUND).into())),
            Formula::Call(function, arguments, regex) => (*function, arguments, regex),
        };
        let truth = match function {
            Function::And | Function::Or => decide(
                function == Function::Or,
                arguments.iter().map(|part| self.truth(part)),
            )?,
            Function::In => decide(
                true,
                arguments[1..]
                    .iter()
                    .map(|member| self.compare(&arguments[0], Comparison::Equal, member)),
            )?,
            Function::Not => self.truth(&arguments[0])?.map(|truth| !truth),
            Function::Compare(comparison) => {
                self.compare(&arguments[0], comparison, &arguments[1])?
            }
            Function::Bound => Some(self.value(&arguments[0])?.is_some()),
            Function::If => {
                return self.truth(&arguments[0])?.map_or(Ok(None), |truth| {
                    self.value(&arguments[if truth { 1 } else { 2 }])
                });
            }
            Function::Coalesce => {
                return arguments
                    .iter()
                    .find_map(|argument| self.value(argument).transpose())
                    .transpose();
            }
            _ => {
                let values = arguments
                    .iter()
                    .map(|argument| self.value(argument))
                    .collect::<Result<Option<Vec<_>>>>()?;
                return Ok(values.and_then(|values| {
                    functions::apply(
                        function,
                        &values.iter().map(Datum::parts).collect::<Vec<Parts>>(),
                        regex.as_ref(),
                    )
                }));
            }
        };
        Ok(truth.map(Datum::from))
    }

    fn compare(
        self,
        left: &'a Formula,
        comparison: Comparison,
        right: &'a Formula,
    ) -> Result<Option<bool>> {
        let Some((left, right)) = self.value(left)?.zip(self.value(right)?) else {
            return Ok(None);
        };
        let [left, right] = [&left, &right].map(|side| Value::of(side.parts()));
        let is_defined = matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            || left.order(&right).is_some();
        Ok(is_defined.then(|| left.compares(comparison, &right)))
    }
}

/// `decisive` if any of `truths` is, else no value if any is none.
fn decide(
    decisive: bool,
    truths: impl Iterator<Item = Result<Option<bool>>>,
) -> Result<Option<bool>> {
    let mut whole = Some(!decisive);
    for truth in truths {
        match truth? {
            Some(truth) if truth == decisive => return Ok(Some(decisive)),
            Some(_) => {}
            None => whole = None,
        }
    }
    Ok(whole)
}

//! Expressions with their variables as slots, their constants looked up and their functions ready.

use wendb_query::algebra::{Equality, Loop};
use wendb_typing::ClassSet;
use wendb_value::compound::Shape;
use wendb_value::functions::{Call, Function};
use wendb_value::members::Members;
use wendb_value::{Comparison, Semantics, Span};

use super::plan::Node;
use super::slots::{Slot, SlotSet};
use crate::catalog::names::Bound;

/// See [`wendb_query::algebra::Expression`] for what each kind means.
pub struct Expression {
    pub kind: Kind,
    pub arguments: Vec<Expression>,
}

pub enum Kind {
    /// A variable that is not in scope, and so never has a value.
    Unbound,
    Constant(Bound),
    Slot(Slot),
    /// Whether its argument has a value.
    Bound,
    /// Whether the node in a slot is in one of these classes.
    InClasses(Slot, ClassSet),
    And,
    Or,
    Not,
    /// Whether the first argument equals one of the others. If those are many constants, it has
    /// them as a set too.
    In(Equality, Option<Box<Members>>),
    /// Whether the first argument equals an item of the second.
    InList(Equality),
    Compound(Shape, Span),
    If,
    Coalesce,
    /// Its argument, or true where that is an error. It stands in for a condition that
    /// [may fail](Expression::may_fail), on rows that the rest of the pattern may yet drop.
    Attempt,
    Compare(Comparison, Semantics),
    Exists(Box<Exists>),
    /// Its pattern has a `result`.
    Subquery(Box<Exists>),
    Given(usize),
    Loop(Loop, Span),
    Local(usize),
    Call(Function, Box<Call>),
}

/// The pattern of an `EXISTS` or a subquery.
pub struct Exists {
    pub pattern: Node,
    /// The slots of the tested row that the pattern reads.
    pub correlated: SlotSet,
    /// For a subquery, which reads none and runs by itself, the slot that has its value.
    pub result: Option<Slot>,
}

impl Expression {
    pub fn leaf(kind: Kind) -> Expression {
        Expression {
            kind,
            arguments: Vec::new(),
        }
    }

    /// Its slot, if it is only a variable.
    pub fn slot(&self) -> Option<Slot> {
        match self.kind {
            Kind::Slot(slot) => Some(slot),
            _ => None,
        }
    }

    /// The conditions that must all hold for it to be true.
    pub fn into_conjuncts(self) -> Vec<Expression> {
        match self.kind {
            Kind::And => {
                let parts = self.arguments.into_iter();
                parts.flat_map(Expression::into_conjuncts).collect()
            }
            _ => vec![self],
        }
    }

    /// The slots that its value depends on.
    pub fn reads(&self) -> SlotSet {
        let mut slots = SlotSet::default();
        self.for_each_part(&mut |part| match &part.kind {
            Kind::Slot(slot) | Kind::InClasses(slot, _) => slots.insert(*slot),
            Kind::Exists(test) => slots.extend(test.correlated.iter()),
            _ => {}
        });
        slots
    }

    /// Whether it can have two values for one row, as `RAND() < 0.5` can, also inside an `EXISTS`.
    pub fn is_volatile(&self) -> bool {
        let mut is_volatile = false;
        self.for_each_part(&mut |part| {
            is_volatile |= match &part.kind {
                Kind::Call(function, _) => function.is_volatile(),
                Kind::Exists(test) | Kind::Subquery(test) => test.pattern.has_volatile(),
                _ => false,
            };
        });
        is_volatile
    }

    /// Whether it can end the statement with an error, as Cypher's `1 / n` can. It must then see no row
    /// that it would not see where it is written.
    pub fn may_fail(&self) -> bool {
        let is_own = match &self.kind {
            Kind::Attempt => return false,
            Kind::Call(Function::Cypher(function), _) => function.may_fail(),
            Kind::Exists(test) | Kind::Subquery(test) => test.pattern.may_fail(),
            _ => false,
        };
        is_own || self.arguments.iter().any(Expression::may_fail)
    }

    /// Each `EXISTS` and subquery in it.
    pub fn exists_tests(&self) -> Vec<&Exists> {
        let mut tests = Vec::new();
        self.for_each_part(&mut |part| {
            if let Kind::Exists(test) | Kind::Subquery(test) = &part.kind {
                tests.push(&**test);
            }
        });
        tests
    }

    /// See [`exists_tests`](Self::exists_tests).
    pub fn exists_tests_mut(&mut self) -> Vec<&mut Exists> {
        let own = match &mut self.kind {
            Kind::Exists(test) | Kind::Subquery(test) => Some(&mut **test),
            _ => None,
        };
        let within = self
            .arguments
            .iter_mut()
            .flat_map(Expression::exists_tests_mut);
        own.into_iter().chain(within).collect()
    }

    /// The slots whose cells it compares with each other.
    pub fn compared_slots(&self) -> SlotSet {
        let mut slots = SlotSet::default();
        self.for_each_part(&mut |part| {
            if let Kind::Call(Function::Same, _) = part.kind {
                slots.extend(part.arguments.iter().filter_map(Expression::slot));
            }
        });
        slots
    }

    fn for_each_part<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        visit(self);
        for argument in &self.arguments {
            argument.for_each_part(visit);
        }
    }
}

//! Typing expressions: what one can evaluate to, and what a condition needs in order to be true.

use wendb_query::algebra::{Constant, Equality, Expression, Pattern, Variable};
use wendb_value::compound::Shape;
use wendb_value::cypher;
use wendb_value::functions::Function;
use wendb_value::{Comparison, Sort, Sorts};

use super::domain::{Domain, Domains, certain, want};
use super::emptiness::{Cause, Emptiness, PartKind};
use super::operators::{Outcome, Typer};

impl<'q> Typer<'_, 'q, '_> {
    /// The values of `expression` on these `solutions`. Each `EXISTS` in it is typed on the way.
    pub fn expression(&mut self, expression: &'q Expression, solutions: &Domains<'q>) -> Domain {
        for part in expression.with_nested() {
            let outer = self.in_exists;
            match part {
                Expression::Exists(tested) => {
                    self.in_exists = true;
                    self.part(PartKind::Exists, tested, &certain(solutions));
                }
                Expression::Subquery(pattern, _, arguments) => {
                    let given = arguments
                        .iter()
                        .map(|it| self.values_of(it, solutions))
                        .collect();
                    let outer_given = std::mem::replace(&mut self.given, given);
                    self.in_exists = false;
                    self.part(PartKind::Exists, pattern, &Domains::new());
                    self.given = outer_given;
                }
                _ => {}
            }
            self.in_exists = outer;
        }
        self.values_of(expression, solutions)
    }

    fn values_of(&self, expression: &Expression, solutions: &Domains) -> Domain {
        let computed = |sorts| Domain::computed(sorts, self.all);
        match expression {
            Expression::Variable(variable) => self.lookup(variable, solutions),
            Expression::Constant(constant) => Domain::of_constant(self.resolved.value(constant)),
            Expression::Bound(_) | Expression::Exists(_) => computed(Sort::Boolean.bit()),
            Expression::And(_)
            | Expression::Or(_)
            | Expression::In(..)
            | Expression::InList(..) => computed(Sort::Boolean.bit()).with_unbound(true),
            Expression::Compound(Shape::List, items, _) => {
                let sorts_of = |item| self.values_of(item, solutions).sorts(self.all);
                computed(Sort::lists_of(
                    items.iter().map(sorts_of).fold(0, |all, more| all | more),
                ))
            }
            Expression::Compound(..) => computed(Sort::OtherLiteral.bit()).with_unbound(true),
            Expression::Given(place) if let Some(domain) = self.given.get(*place) => domain.clone(),
            Expression::Given(_)
            | Expression::Local(_)
            | Expression::Loop(..)
            | Expression::Subquery(..) => Domain::any(self.all).with_unbound(true),
            Expression::If(parts) => {
                let [_, then, otherwise] = &**parts;
                let either = self
                    .values_of(then, solutions)
                    .or(&self.values_of(otherwise, solutions));
                either.with_unbound(true)
            }
            Expression::Coalesce(choices) => {
                let mut domain = Domain::nothing(self.all);
                for choice in choices {
                    let values = self.values_of(choice, solutions);
                    domain = domain.or(&values);
                    if !values.unbound {
                        return domain.with_unbound(false);
                    }
                }
                domain.with_unbound(true)
            }
            Expression::Call(function, arguments, ..) => {
                let sorts_of = |argument| self.values_of(argument, solutions).sorts(self.all);
                computed(result_sorts(*function, arguments.iter().map(sorts_of))).with_unbound(true)
            }
        }
    }

    fn lookup(&self, variable: &Variable, solutions: &Domains) -> Domain {
        match solutions.get(variable) {
            Some(domain) if !domain.unbound || !self.in_exists => domain.clone(),
            _ if self.in_exists => Domain::any(self.all).with_unbound(true),
            _ => Domain::nothing(self.all).with_unbound(true),
        }
    }

    /// Those of `solutions` in which `condition`, which stands in `pattern`, can be true.
    pub fn filter(
        &mut self,
        condition: &'q Expression,
        pattern: &Pattern,
        mut solutions: Domains<'q>,
    ) -> Outcome<'q> {
        for conjunct in conjuncts(condition) {
            let span = conjunct.span().unwrap_or(pattern.span);
            let needs = if let Expression::Exists(tested) = conjunct {
                let outer = std::mem::replace(&mut self.in_exists, true);
                let matches = self.pattern(tested, &certain(&solutions));
                self.in_exists = outer;
                // A variable that is unbound here is the `EXISTS`'s own, and tells nothing.
                let mut shared = certain(&matches?);
                shared
                    .retain(|variable, _| solutions.get(variable).is_some_and(|own| !own.unbound));
                shared
            } else {
                self.expression(conjunct, &solutions);
                self.requirements(conjunct)
            };
            for (variable, needed) in needs {
                let has = self.lookup(variable, &solutions);
                let kept = has
                    .and(&needed, self.all)
                    .with_unbound(has.unbound && needed.unbound);
                if !kept.has_values() && !kept.unbound {
                    return Err(Emptiness::at(
                        span,
                        Cause::NeverTrue {
                            variable,
                            has,
                            needed,
                        },
                    ));
                }
                // In an `EXISTS`, the value may be from outside, so the solution itself need not
                // have it.
                if let Some(domain) = solutions
                    .get_mut(variable)
                    .filter(|domain| !self.in_exists || !domain.unbound)
                {
                    *domain = kept;
                }
            }
        }
        Ok(solutions)
    }

    /// Domains that some variables are in whenever `condition` is true. Others may be anything.
    pub fn requirements(&self, condition: &'q Expression) -> Domains<'q> {
        let mut needed = Domains::new();
        match condition {
            Expression::And(parts) => {
                for (variable, domain) in parts.iter().flat_map(|part| self.requirements(part)) {
                    let may_be_unbound =
                        domain.unbound && needed.get(variable).is_none_or(|known| known.unbound);
                    want(&mut needed, variable, &domain, self.all);
                    needed
                        .entry(variable)
                        .and_modify(|known| known.unbound = may_be_unbound);
                }
            }
            Expression::Or(parts) => {
                let alternatives = parts.iter().map(|part| self.requirements(part));
                needed = alternatives.reduce(in_both).unwrap_or_default();
            }
            Expression::Bound(variable) | Expression::Variable(variable) => {
                needed.insert(variable, Domain::any(self.all));
            }
            Expression::In(value, members, equality) => {
                let equals = |member: &Expression| match member {
                    Expression::Constant(constant) if *equality == Equality::OfProperties => {
                        self.compared_as_property(Comparison::Equal, constant)
                    }
                    Expression::Constant(constant) => {
                        self.compared_with(Comparison::Equal, constant)
                    }
                    _ => Domain::any(self.all),
                };
                if let Expression::Variable(variable) = &**value {
                    let domain = members.iter().map(equals).reduce(|all, more| all.or(&more));
                    needed.extend(domain.map(|domain| (variable, domain)));
                }
            }
            Expression::Call(function, arguments, ..) => {
                for variable in needed_variables(condition) {
                    needed.insert(variable, Domain::any(self.all));
                }
                needed.extend(self.test_of_variable(*function, arguments));
            }
            Expression::InList(sides, _) => {
                for variable in sides.iter().flat_map(needed_variables) {
                    needed.insert(variable, Domain::any(self.all));
                }
                if let Expression::Variable(list) = &sides[1] {
                    needed.insert(list, Domain::computed(Sort::LISTS, self.all));
                }
            }
            Expression::Constant(_)
            | Expression::Compound(..)
            | Expression::If(_)
            | Expression::Coalesce(_)
            | Expression::Given(_)
            | Expression::Local(_)
            | Expression::Loop(..)
            | Expression::Subquery(..)
            | Expression::Exists(_) => {}
        }
        needed
    }

    /// For a call that tests one variable, such as `?x < 5`, the values that can pass.
    fn test_of_variable(
        &self,
        function: Function,
        arguments: &'q [Expression],
    ) -> Option<(&'q Variable, Domain)> {
        use Expression::{Bound, Call, Constant, Variable};
        let computed = |sorts| Domain::computed(sorts, self.all);
        Some(match (function, arguments) {
            (
                Function::Compare(comparison),
                [Variable(variable), Constant(constant)] | [Constant(constant), Variable(variable)],
            ) => (variable, self.compared_with(comparison, constant)),
            (
                Function::CompareProperty(comparison),
                [Variable(variable), Constant(constant)] | [Constant(constant), Variable(variable)],
            ) => (variable, self.compared_as_property(comparison, constant)),
            (
                Function::SameTerm,
                [Variable(variable), Constant(constant)] | [Constant(constant), Variable(variable)],
            ) => (variable, Domain::of_constant(self.resolved.value(constant))),
            (Function::Not, [Bound(variable)]) => {
                (variable, Domain::nothing(self.all).with_unbound(true))
            }
            (Function::Not, [Call(test, arguments, ..)]) => match &arguments[..] {
                [Variable(variable)] => (variable, computed(Sort::ANY & !tested_sorts(*test)?)),
                _ => return None,
            },
            (test, [Variable(variable)]) => (variable, computed(tested_sorts(test)?)),
            _ => return None,
        })
    }

    /// [`compared_with`](Self::compared_with) among the values of records, where a name compares
    /// with strings too, and a plain string with names.
    fn compared_as_property(&self, comparison: Comparison, constant: &Constant) -> Domain {
        let typed = self.resolved.value(constant);
        let by_text = match typed.is_plain_string {
            true => Sort::Name.bit(),
            false if typed.sorts & Sort::Name.bit() != 0 => Sort::String.bit(),
            false => 0,
        };
        self.compared_with(comparison, constant)
            .or(&Domain::computed(by_text, self.all))
    }

    /// The terms that can stand in `comparison` with `constant`, on either side.
    fn compared_with(&self, comparison: Comparison, constant: &Constant) -> Domain {
        let constant = self.resolved.value(constant);
        match comparison {
            Comparison::NotEqual => Domain::any(self.all),
            Comparison::Equal if constant.equals_only_itself => Domain::of_constant(constant),
            _ => Domain::computed(constant.comparable_sorts, self.all),
        }
    }
}

/// What holds whichever of two sets of requirements is met.
fn in_both<'q>(left: Domains<'q>, right: Domains<'q>) -> Domains<'q> {
    let shared = |(variable, domain): (&'q Variable, Domain)| {
        Some((variable, domain.or(right.get(variable)?)))
    };
    left.into_iter().filter_map(shared).collect()
}

/// The parts of `a && b && …`, or else `condition` alone.
pub(super) fn conjuncts(condition: &Expression) -> Vec<&Expression> {
    match condition {
        Expression::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => vec![condition],
    }
}

/// The variables without which `expression` has no value.
fn needed_variables(expression: &Expression) -> Vec<&Variable> {
    match expression {
        Expression::Variable(variable) => vec![variable],
        Expression::Call(_, arguments, ..) => arguments.iter().flat_map(needed_variables).collect(),
        _ => Vec::new(),
    }
}

/// For a function that is true of exactly the terms of some sorts, those sorts.
fn tested_sorts(function: Function) -> Option<Sorts> {
    match function {
        Function::IsIri => Some(Sort::Name.bit()),
        Function::IsBlank => Some(Sort::Blank.bit()),
        Function::IsLiteral => Some(Sort::LITERALS),
        Function::IsList => Some(Sort::LISTS),
        _ => None,
    }
}

/// The sorts of the terms that `function` can return, given those of its `arguments`.
fn result_sorts(function: Function, mut arguments: impl Iterator<Item = Sorts>) -> Sorts {
    use Function::*;
    // A name may be spelled as a date, and times and durations are other literals.
    let temporal = Sort::Name.bit() | Sort::Date.bit() | Sort::OtherLiteral.bit();
    let is_temporal = match function {
        Add | Subtract => arguments.all(|sorts| sorts & temporal != 0),
        Multiply | Divide | UnaryPlus | UnaryMinus => {
            arguments.any(|sorts| sorts & Sort::OtherLiteral.bit() != 0)
        }
        _ => false,
    };
    let mut first_items = || Sort::items_of(arguments.next().unwrap_or(0));
    match function {
        _ if is_temporal => Sort::LITERALS,
        Compare(_) | CompareProperty(_) | Truth | Not | Same | SameTerm | IsIri | IsBlank
        | IsLiteral | IsNumeric | LangMatches | StrStarts | StrEnds | Contains | Regex => {
            Sort::Boolean.bit()
        }
        Add | Subtract | Multiply | Divide | UnaryPlus | UnaryMinus | Abs | Round | Ceil
        | Floor | Rand | StrLen | Year | Month | Day | Hours | Minutes | Seconds => Sort::NUMBERS,
        Str | Lang | StrLang | StrUuid | SubStr | UCase | LCase | StrBefore | StrAfter | Concat
        | EncodeForUri | Replace | Tz | Md5 | Sha1 | Sha256 | Sha384 | Sha512 => Sort::String.bit(),
        IsList => Sort::Boolean.bit(),
        Remainder | Size | ListProduct | Sqrt | Cbrt | Root | Power | Exp | Ln | Log | Log2
        | Log10 | Epoch | EpochMilliseconds => Sort::NUMBERS,
        // Durations are among the other literals, and so are maps.
        ListSum | ListAverage => Sort::NUMBERS | (first_items() & Sort::OtherLiteral.bit()),
        Get => match arguments.next() {
            Some(lists) if lists & Sort::OtherLiteral.bit() == 0 => Sort::items_of(lists),
            _ => Sort::ANY,
        },
        ListMin | ListMax => first_items(),
        ListSlice | ListSort | ListReverse | ListDistinct => Sort::lists_of(first_items()),
        ListConcat => Sort::lists_of(Sort::items_of(arguments.fold(0, |all, more| all | more))),
        Range => Sort::lists_of(Sort::Integer.bit()),
        Keys | Split => Sort::lists_of(Sort::String.bit()),
        ListJoin => Sort::String.bit(),
        Length => Sort::Integer.bit(),
        Labels => Sort::lists_of(Sort::Name.bit()),
        Nodes | Relationships | Along => Sort::LISTS,
        Now | FromEpoch | FromEpochMilliseconds => Sort::Date.bit(),
        Datatype | Iri | Uuid => Sort::Name.bit(),
        BNode => Sort::Blank.bit(),
        Cypher(function) => match function.signature().and_then(|named| named.gives) {
            Some(cypher::Type::String) => Sort::String.bit(),
            Some(cypher::Type::Boolean) => Sort::Boolean.bit(),
            Some(cypher::Type::Integer | cypher::Type::Float) => Sort::NUMBERS,
            _ => Sort::ANY,
        },
        StrDt | Timezone => Sort::LITERALS,
        Cast(target) => match target.local_name() {
            "boolean" => Sort::Boolean.bit(),
            "integer" | "decimal" | "float" | "double" => Sort::NUMBERS,
            "string" => Sort::String.bit(),
            "dateTime" | "date" => Sort::Date.bit(),
            _ => Sort::LITERALS,
        },
    }
}

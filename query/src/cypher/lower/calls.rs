//! Calls of functions and aggregates, by their names.

use wendb_value::cypher::{self, FUNCTIONS, Function, Type, fault, spell};
use wendb_value::{Comparison, Error, Result, Span, functions};

use super::loops::first_true;
use super::value::{Value, call};
use super::{Known, Lowering};
use crate::algebra::{AggregateFunction, Expression};
use crate::cypher::tree::{self, Kind};

/// The names of the aggregates.
pub const AGGREGATES: [&str; 10] = [
    "count",
    "sum",
    "avg",
    "min",
    "max",
    "collect",
    "stDev",
    "stDevP",
    "percentileCont",
    "percentileDisc",
];

/// The beginnings of names that other systems have, and what to do instead.
const REFUSED: [(&str, &str); 6] = [
    (
        "apoc.",
        "there is no APOC: `wendb load` and `wendb export` read and write files, and `reduce` and comprehensions work on lists",
    ),
    (
        "gds.",
        "hand the graph to NetworkX or igraph with `to_networkx`, or find cheapest paths with the native `PATH ?p BY km`",
    ),
    (
        "date_",
        "read a part as in `d.year`, and round with `date.truncate('month', d)`",
    ),
    ("point", "store a latitude and a longitude as two numbers"),
    (
        "list_",
        "lists are worked on with `IN`, `size`, `reduce`, `+` and comprehensions",
    ),
    (
        "label",
        "`labels(n)` lists those of a node, and `type(r)` gives that of a relationship",
    ),
];

pub fn is_aggregate(name: &str) -> bool {
    AGGREGATES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}

/// What to do in place of calling `name`, if other systems have that.
pub(super) fn instead_of(name: &str) -> Option<&'static str> {
    REFUSED
        .iter()
        .find(|(beginning, _)| name.starts_with(beginning))
        .map(|refused| refused.1)
}

fn unknown(name: &str, span: Span) -> Error {
    let error = fault::UNKNOWN_FUNCTION.error(format_args!(
        "there is no function `{}`",
        wendb_value::spelling::visible(name)
    ));
    error
        .at(span)
        .help(instead_of(name).unwrap_or("the manual's page on Cypher lists them"))
}

fn check_count(
    name: &str,
    given: usize,
    wanted: std::ops::RangeInclusive<usize>,
    span: Span,
) -> Result<()> {
    let wanted_in_words = match wanted.clone().into_inner() {
        _ if wanted.contains(&given) => return Ok(()),
        (1, 1) => "1 argument".to_owned(),
        (least, usize::MAX) => format!("{least} or more arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(fault::NUMBER_OF_ARGUMENTS
        .error(format_args!(
            "`{name}` takes {wanted_in_words}, and has {given}"
        ))
        .at(span))
}

impl Lowering<'_> {
    /// `name` is in lower case.
    pub(super) fn call(
        &mut self,
        name: &str,
        is_distinct: bool,
        arguments: &[tree::Expression],
        span: Span,
    ) -> Result<Value> {
        if is_aggregate(name) {
            return self.aggregate(name, is_distinct, arguments, span);
        }
        if is_distinct {
            return Err(fault::INVALID_AGGREGATION
                .error(format_args!(
                    "`{}` is no aggregate, and takes no `DISTINCT`",
                    spell::name(name)
                ))
                .at(span));
        }
        let takes = |wanted| check_count(name, arguments.len(), wanted, span);
        match name {
            "coalesce" => {
                takes(1..=usize::MAX)?;
                let choices = self.expressions(arguments)?;
                let known = Known::any_of(choices.iter().map(|choice| choice.known));
                Ok(Value::new(
                    Expression::Coalesce(choices.into_iter().map(|it| it.expression).collect()),
                    known,
                ))
            }
            "nullif" => {
                takes(2..=2)?;
                let value = self.expression(&arguments[0])?;
                self.once(value, span, |this, value| {
                    let other = this.expression(&arguments[1])?;
                    let is_equal = this.compare(Comparison::Equal, [value.clone(), other], span);
                    Ok(Value::new(
                        first_true(vec![(is_equal, Expression::no_value())], value.expression),
                        value.known,
                    ))
                })
            }
            "exists" => {
                takes(1..=1)?;
                let holds = if matches!(arguments[0].kind, Kind::Pattern(_)) {
                    self.condition(&arguments[0])?
                } else {
                    let value = self.expression(&arguments[0])?;
                    self.has_value(value)
                };
                Ok(Value::of_type(holds, Type::Boolean))
            }
            "rand" => takes(0..=0).and_then(|()| {
                self.fold(
                    functions::Function::Rand,
                    Vec::new(),
                    Known::of(Type::Float),
                    span,
                )
            }),
            "randomuuid" => takes(0..=0).and_then(|()| {
                self.fold(
                    functions::Function::StrUuid,
                    Vec::new(),
                    Known::of(Type::String),
                    span,
                )
            }),
            "timestamp" => {
                takes(0..=0)?;
                let field = [&self.run.now, &wendb_value::Term::string("epochMillis")]
                    .map(|it| Value::constant(it, span));
                self.apply(
                    Function::Property,
                    field.into(),
                    Known::of(Type::Integer),
                    span,
                )
            }
            _ => self.listed_function(name, arguments, span),
        }
    }

    fn listed_function(
        &mut self,
        name: &str,
        arguments: &[tree::Expression],
        span: Span,
    ) -> Result<Value> {
        // A statement is a transaction, and has one time throughout.
        let clocks = [".transaction", ".statement", ".realtime"];
        let plain_name = clocks.iter().find_map(|clock| name.strip_suffix(clock));
        let named = FUNCTIONS
            .iter()
            .find(|it| it.name.eq_ignore_ascii_case(plain_name.unwrap_or(name)));
        let named = named.ok_or_else(|| unknown(name, span))?;
        check_count(named.name, arguments.len(), named.arguments.clone(), span)?;
        let mut values = self.expressions(arguments)?;
        if let Some(first) = values.first() {
            self.expect(first, named.takes, *arguments[0].place)?;
        }

        let first = values.first().map_or(Known::ANY, |first| first.known);
        // SPARQL's own function cannot fail, and the text search knows it.
        if let (Function::ToLower | Function::ToUpper, true) =
            (named.function, first.is_stored_string)
        {
            let own = if named.function == Function::ToLower {
                functions::Function::LCase
            } else {
                functions::Function::UCase
            };
            return Ok(Value::of_type(
                call(own, vec![values.remove(0).expression], span),
                Type::String,
            ));
        }
        let known = match (named.function, named.gives) {
            (Function::Head | Function::Last, _) => first.of_item(),
            (Function::Tail | Function::Reverse, _) => first,
            (Function::Nodes, _) => Known::list_of(Known::of(Type::Node)),
            (Function::Relationships, _) => Known::list_of(Known::of(Type::Relationship)),
            (Function::Range, _) => Known::list_of(Known::of(Type::Integer)),
            (Function::Properties, _)
                if !matches!(first.own, Some(Type::Node | Type::Relationship)) =>
            {
                Known::of(Type::Map)
            }
            (_, Some(own @ (Type::List | Type::Map))) => Known {
                own: Some(own),
                ..Known::STORED
            },
            (_, gives) => gives.map_or(Known::STORED, Known::of),
        };
        match (named.function, values.first()) {
            // The planner has a search give these parts of its path, without making the whole.
            (Function::Length | Function::Nodes, Some(path)) if first.own == Some(Type::Path) => {
                let part = if named.function == Function::Length {
                    functions::Function::Length
                } else {
                    functions::Function::Nodes
                };
                return Ok(Value::new(
                    call(part, vec![path.expression.clone()], span),
                    known,
                ));
            }
            (Function::Type, Some(relationship))
                if let Some(own) = self.matched_type(relationship) =>
            {
                return Ok(own);
            }
            (Function::Time(_) | Function::Truncate(_), _) => {
                if let (Some(_), Some(zone)) = (
                    plain_name,
                    values.pop_if(|zone| {
                        plain_name.is_some() && zone.known.own == Some(Type::String)
                    }),
                ) {
                    let key = Value::constant(&wendb_value::Term::string("timezone"), span);
                    values.push(Value::compound(
                        wendb_value::compound::Shape::Map,
                        vec![key, zone],
                        span,
                    )?);
                }
                values.push(Value::constant(&self.run.now, span));
            }
            _ => {}
        }
        self.apply(named.function, values, known, span)
    }

    fn aggregate(
        &mut self,
        name: &str,
        is_distinct: bool,
        arguments: &[tree::Expression],
        span: Span,
    ) -> Result<Value> {
        let wanted = if name.starts_with("percentile") { 2 } else { 1 };
        check_count(
            name,
            arguments.len().max(usize::from(name == "count")),
            wanted..=wanted,
            span,
        )?;
        let mut values = self.before_grouping(arguments, span)?.into_iter();
        let Some(mut value) = values.next() else {
            return Ok(self.add_aggregate(
                AggregateFunction::Count,
                None,
                false,
                Known::of(Type::Integer),
                span,
            ));
        };
        if is_distinct {
            value = self.canonical(value, span)?;
        }

        let (function, known) = match name {
            "count" => (AggregateFunction::Count, Known::of(Type::Integer)),
            "sum" => (
                AggregateFunction::Sum,
                Known {
                    is_canonical: value.known.is_canonical,
                    ..Known::STORED
                },
            ),
            "avg" => (AggregateFunction::Average, Known::any_of([])),
            "min" => (AggregateFunction::Min, value.known),
            "max" => (AggregateFunction::Max, value.known),
            _ => (AggregateFunction::Collect, Known::list_of(value.known)),
        };
        let mut result = vec![self.add_aggregate(function, Some(value), is_distinct, known, span)];
        let statistic = match name {
            "stdev" => cypher::Function::StDev,
            "stdevp" => cypher::Function::StDevP,
            "percentilecont" => cypher::Function::PercentileCont,
            "percentiledisc" => cypher::Function::PercentileDisc,
            _ => return Ok(result.remove(0)),
        };
        result.extend(values.map(|share| {
            self.add_aggregate(
                AggregateFunction::Sample,
                Some(share),
                false,
                Known::STORED,
                span,
            )
        }));
        self.apply(statistic, result, Known::STORED, span)
    }

    /// `value` in the one spelling by which it is grouped.
    pub(super) fn canonical(&mut self, value: Value, span: Span) -> Result<Value> {
        match value.known {
            Known {
                is_canonical: true, ..
            } => Ok(value),
            known => self.apply(
                Function::Canonical,
                vec![value],
                Known {
                    is_canonical: true,
                    ..known
                },
                span,
            ),
        }
    }
}

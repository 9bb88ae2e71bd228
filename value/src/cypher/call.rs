//! Calling a function.

use smallvec::SmallVec;

use super::collections::{self, list_of};
use super::conversions::{canonical, convert, plain};
use super::datum::{integer, string};
use super::time;
use super::{Datum, Function, arithmetic, fault, strings};
use crate::encoding::push_bare_text;
use crate::functions::Watch;
use crate::scalar::Scalar;
use crate::unique::fnv_1a;
use crate::{Error, Result, Term};

pub(super) type Outcome = Result<Option<Scalar<'static>>>;

/// The value of `function`, of which no argument is null. It must have as many as it takes.
///
/// One that [reads the graph](Function::reads_graph) is the engine's to apply if it is given a node
/// or a relationship.
pub fn apply(function: Function, arguments: &[Scalar], watch: Watch) -> Outcome {
    use Function::*;
    if let (Add | Subtract | Multiply | Divide | Modulo | Power, [left, right]) =
        (function, arguments)
    {
        return arithmetic::binary(function, left, right, watch);
    }

    let data: SmallVec<[Datum; 3]> = arguments.iter().map(Datum::of).collect();
    let itself = || Ok(Some(arguments[0].clone().into_owned()));
    match (function, &data[..]) {
        (IsValue, _) => Ok(Some(true.into())),
        (AsBoolean, [Datum::Boolean(truth)]) => Ok(Some((*truth).into())),
        (Xor, [Datum::Boolean(left), Datum::Boolean(right)]) => Ok(Some((left != right).into())),
        (AsList | Listed, [Datum::List(_)]) | (AsNode, [Datum::Node(_)]) => itself(),
        (Listed, _) => list_of([Some(arguments[0].clone())], watch).map(Some),
        (Plain, _) => plain(&arguments[0]).map(Some),
        (Canonical, _) => canonical(&arguments[0]).map(Some),
        (ToString | ToInteger | ToFloat | ToBoolean, [datum]) => convert(function, datum.clone()),
        (OrNull(conversion), [datum]) => Ok(convert(*conversion, datum.clone()).unwrap_or(None)),
        (Each(conversion), [Datum::List(list)]) => {
            let converted = |item: Option<Scalar>| convert(*conversion, Datum::of(&item?)).ok()?;
            list_of(list.items().map(converted), watch).map(Some)
        }
        (Id | ElementId, [element]) if let Some(name) = element_id(element) => {
            Ok(Some(match function {
                Id => integer(fnv_1a(name.as_bytes()) >> 1),
                _ => string(name),
            }))
        }
        (NodeNamed, [Datum::String(name)]) => Ok(Some(match name.strip_prefix("_:") {
            Some(label) => Term::Blank(label.to_owned()).into(),
            None => Term::name(*name).into(),
        })),
        (NodeNamed, _) => Ok(None),
        (StDev | StDevP | PercentileCont | PercentileDisc, _) => {
            arithmetic::statistic(function, &data)
        }
        (Property, [Datum::Time(time), Datum::String(field)]) => time.field(field).map(Some),
        (Property, [Datum::Duration(duration), Datum::String(field)]) => {
            duration.field(field).map(Some)
        }
        (Time(_) | Truncate(_) | Duration | Between(_) | FromEpoch | FromEpochMillis, _) => {
            time::apply(function, &data).map(Some)
        }
        _ if function.is_on_numbers() => arithmetic::on_numbers(function, &data),
        (_, [Datum::String(text), ..]) if function != Range => {
            strings::apply(function, text, &data, watch)
        }
        _ => collections::apply(function, &data, watch),
    }
}

/// A node's name in the other languages. A relationship has its ends, its type and its number.
fn element_id(element: &Datum) -> Option<String> {
    let mut name = Vec::new();
    match *element {
        Datum::Node(node) => push_bare_text(&node.encode(), &mut name),
        Datum::Relationship(relationship) => {
            for key in ["source", "label", "target", "number"] {
                name.extend((key != "source").then_some(b' '));
                let part = collections::entry(relationship, key)?;
                part.with_term(|part| push_bare_text(&part.encode(), &mut name));
            }
        }
        _ => return None,
    }
    String::from_utf8(name).ok()
}

/// The error for `arguments` that `function` does not take.
#[cold]
pub(super) fn wrong_types(function: Function, arguments: &[Datum]) -> Error {
    let given = Vec::from_iter(arguments.iter().map(Datum::noun));
    let first = given.first().copied().unwrap_or("nothing");
    let operands = fault::OPERAND_TYPE;
    match function {
        Function::AsBoolean => operands.error(format_args!(
            "a condition must be a Boolean, and this is {first}"
        )),
        Function::AsList => {
            operands.error(format_args!("a list is needed here, and this is {first}"))
        }
        Function::AsNode => {
            operands.error(format_args!("a node is needed here, and this is {first}"))
        }
        Function::Property | Function::Overlay => {
            operands.error(format_args!("{first} has no properties"))
        }
        _ => {
            let kind = if function.signature().is_some() {
                fault::ARGUMENT_TYPE
            } else {
                operands
            };
            kind.error(format_args!(
                "`{}` does not take {}",
                function.spelling(),
                given.join(" and ")
            ))
        }
    }
}

//! The functions on lists, maps and paths.

use std::borrow::Cow;

use super::call::{Outcome, wrong_types};
use super::datum::{integer, string};
use super::{Datum, Function, fault};
use crate::compound::path::path_of;
use crate::compound::{self, Compound, Entry, ListWriter, Shape, check_nestable};
use crate::functions::Watch;
use crate::scalar::Scalar;
use crate::{Result, Term};

/// A list that is being written tells its watch after this many more bytes.
const BYTES_BETWEEN_REPORTS: usize = 1 << 14;

/// The list of `items`, of which `None` is a null.
pub fn list_of<'a>(
    items: impl IntoIterator<Item = Option<Scalar<'a>>>,
    watch: Watch,
) -> Result<Scalar<'static>> {
    let mut list = ListWriter::default();
    let mut reported = 0;
    for item in items {
        item.iter().try_for_each(check_nestable)?;
        list.push(item.as_ref());
        if list.items_text().len() > reported + BYTES_BETWEEN_REPORTS {
            reported = list.items_text().len();
            watch(list.bytes())?;
        }
    }
    Ok(list.finish().into())
}

/// The map with these `entries`. Of two with one key, the later counts.
pub fn map_of<'a>(
    entries: impl IntoIterator<Item = (Cow<'a, str>, Option<Scalar<'a>>)>,
) -> Scalar<'static> {
    let entries = entries.into_iter().map(|(key, value)| Entry { key, value });
    compound::map_of(Shape::Map, entries.collect()).into()
}

/// What a map or a relationship has under `key`.
pub fn entry<'a>(whole: Compound<'a>, key: &str) -> Option<Scalar<'a>> {
    whole.entries().find(|entry| entry.key == key)?.value
}

/// `value`, with what `replace` makes of it. If that is nothing and it is a list, a map or a path,
/// the same is done to each value in it.
pub fn replace_within(
    value: &Scalar,
    replace: &mut dyn FnMut(&Scalar) -> Result<Option<Scalar<'static>>>,
) -> Result<Scalar<'static>> {
    if let Some(replaced) = replace(value)? {
        return Ok(replaced);
    }
    let is_container = |whole: &Compound| !matches!(whole.shape, Shape::Relationship | Shape::Node);
    let Some(whole) = value.as_compound().filter(is_container) else {
        return Ok(value.clone().into_owned());
    };

    let mut entries = Vec::new();
    for Entry { key, value } in whole.entries() {
        let value = value
            .map(|value| replace_within(&value, replace))
            .transpose()?;
        value.iter().try_for_each(check_nestable)?;
        entries.push(Entry { key, value });
    }
    match whole.shape {
        Shape::List => list_of(
            entries.into_iter().map(|entry| entry.value),
            &mut |_| Ok(()),
        ),
        shape => Ok(compound::map_of(shape, entries).into()),
    }
}

fn owned(item: Option<Scalar>) -> Option<Scalar<'static>> {
    item.map(Scalar::into_owned)
}

pub(super) fn apply(function: Function, arguments: &[Datum], watch: Watch) -> Outcome {
    use Datum::{Integer, List, Map, Relationship};
    use Function::*;
    Ok(match (function, arguments) {
        (Size, [List(list)]) => Some(integer(list.entries().count() as u64)),
        (IsEmpty, [List(whole) | Map(whole)]) => Some(whole.entries().next().is_none().into()),
        (Head, [List(list)]) => owned(list.items().next().flatten()),
        (Last, [List(list)]) => owned(list.items().last().flatten()),
        (Tail, [List(list)]) => Some(list_of(list.items().skip(1), watch)?),
        (Reverse, [List(list)]) => Some(list_of(
            Vec::from_iter(list.items()).into_iter().rev(),
            watch,
        )?),
        (Index, [List(list), Integer(index)]) => {
            let place = usize::try_from(from_start(*list, *index)).ok();
            owned(place.and_then(|place| list.items().nth(place)?))
        }
        (Slice, [List(list), Integer(from), Integer(to)]) => {
            let place = |end| from_start(*list, end).clamp(0, u32::MAX.into()) as usize;
            Some(list_of(
                list.items().take(place(*to)).skip(place(*from)),
                watch,
            )?)
        }
        (Range, _) => Some(range(arguments, watch)?),
        (Index | Property, [Map(map), Datum::String(key)]) => owned(entry(*map, key)),
        (Index, [Map(_) | Datum::Node(_) | Relationship(_), key]) => {
            let message = format!("a key is a string, and this is {}", key.noun());
            return Err(fault::KEY_TYPE.error(message));
        }
        (Keys, [Map(map)]) => Some(list_of(
            map.entries().map(|entry| Some(string(entry.key))),
            watch,
        )?),
        (Properties, [Map(map)]) => owned(Some(map.parts().into())),
        (Overlay, [Map(below), Map(above)]) => {
            let entries = below.entries().chain(above.entries());
            Some(map_of(entries.map(|entry| (entry.key, entry.value))))
        }
        (StartNode, [Relationship(relationship)]) => owned(entry(*relationship, "source")),
        (EndNode, [Relationship(relationship)]) => owned(entry(*relationship, "target")),
        (Nodes, [Datum::Path(whole)]) => owned(entry(*whole, "nodes")),
        (Relationships, [Datum::Path(whole)]) => owned(entry(*whole, "relationships")),
        (Length, [Datum::Path(whole)]) => owned(entry(*whole, "length")),
        (Walk, [Datum::Node(start), List(relationships)]) => {
            walk(Term::from_parts(*start), *relationships, watch)?
        }
        _ => return Err(wrong_types(function, arguments)),
    })
}

/// A negative index counts from the end.
fn from_start(list: Compound, index: i128) -> i128 {
    match index < 0 {
        true => index + list.entries().count() as i128,
        false => index,
    }
}

fn range(arguments: &[Datum], watch: Watch) -> Result<Scalar<'static>> {
    let (first, last, step) = match *arguments {
        [Datum::Integer(first), Datum::Integer(last)] => (first, last, 1),
        [
            Datum::Integer(first),
            Datum::Integer(last),
            Datum::Integer(step),
        ] => (first, last, step),
        _ => return Err(fault::RANGE_TYPE.error("`range` takes only integers")),
    };
    if step == 0 {
        return Err(fault::OUT_OF_RANGE.error("the step of a `range` cannot be zero"));
    }
    let numbers = std::iter::successors(Some(first), |number| number.checked_add(step));
    let within = numbers.take_while(|&number| number == last || (number < last) == (step > 0));
    list_of(within.map(|number| Some(integer(number))), watch)
}

/// The path that leaves `start` along `relationships`, each in whichever direction it must.
fn walk(start: Term, relationships: Compound, watch: Watch) -> Outcome {
    let mut nodes = vec![start];
    for step in relationships.items() {
        let step = step.as_ref().and_then(Scalar::as_compound);
        let end = |key| Some(entry(step?, key)?.into_term());
        match end("source").zip(end("target")) {
            Some((source, target)) if nodes.last() == Some(&source) => nodes.push(target),
            Some((source, target)) if nodes.last() == Some(&target) => nodes.push(source),
            _ => return Ok(None),
        }
    }
    let length = nodes.len() - 1;
    let nodes = list_of(nodes.into_iter().map(|node| Some(node.into())), watch)?;
    let relationships = Term::from_parts(relationships.parts());
    Ok(Some(
        path_of(length, nodes.into_term(), relationships).into(),
    ))
}

//! How the values of a column nest, and their fields in a frame.

use std::fmt::Write;

use parquet::basic::{ConvertedType, Repetition};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::leaf::{Leaf, OutOfRange};
use crate::read::property::Kind;
use crate::read::table_value::Notation;
use crate::read::{TableColumn, TableFields};

pub enum Shape {
    Leaf(Leaf),
    List(Box<Shape>),
    /// A list without the middle one of the three levels, as old programs write it. The library
    /// gives it as the only item of another list.
    TwoLevelList(Box<Shape>),
    Struct(Vec<Shape>),
    Map {
        key: Box<Shape>,
        value: Box<Shape>,
    },
}

fn is_repeated(field: &Type) -> bool {
    let info = field.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

/// Whether the `repeated` field of a list is itself the item, and not a level around it.
fn is_item(repeated: &Type) -> bool {
    if repeated.is_primitive() {
        return true;
    }
    match repeated.get_fields() {
        [only] if is_repeated(only) => false,
        [_] => repeated.name() == "array" || repeated.name().ends_with("_tuple"),
        _ => true,
    }
}

impl Shape {
    /// The shape of `field`, which takes one of `leaves` for each of its own.
    pub fn of(field: &Type, leaves: &mut dyn Iterator<Item = Leaf>) -> Shape {
        let mut boxed = |field| Box::new(Shape::of(field, leaves));
        let only_child = field
            .is_group()
            .then(|| field.get_fields().first())
            .flatten();
        match (field.get_basic_info().converted_type(), only_child) {
            (ConvertedType::LIST, Some(repeated)) if is_item(repeated) => {
                Shape::TwoLevelList(Box::new(Shape::of_single(repeated, leaves)))
            }
            (
                ConvertedType::LIST | ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE,
                Some(level),
            ) if level.is_group()
                && let [first, rest @ ..] = level.get_fields() =>
            {
                match rest.first() {
                    Some(value) => Shape::Map {
                        key: boxed(first),
                        value: boxed(value),
                    },
                    None => Shape::List(boxed(first)),
                }
            }
            _ if is_repeated(field) => Shape::List(Box::new(Shape::of_single(field, leaves))),
            _ => Shape::of_single(field, leaves),
        }
    }

    /// The shape of one value of `field`, however often that is repeated.
    fn of_single(field: &Type, leaves: &mut dyn Iterator<Item = Leaf>) -> Shape {
        if field.is_primitive() {
            return Shape::Leaf(leaves.next().unwrap_or(Leaf::Bytes));
        }
        let members = field.get_fields().iter();
        Shape::Struct(members.map(|member| Shape::of(member, leaves)).collect())
    }

    /// A list is several values, and whatever nests more than that is text.
    pub fn column(&self, heading: &str) -> TableColumn {
        let kind_of = |shape: &Shape| match shape {
            Shape::Leaf(leaf) => leaf.kind(),
            _ => Kind::Text,
        };
        match self {
            Shape::List(item) | Shape::TwoLevelList(item) => {
                TableColumn::of_kind(heading, kind_of(item)).of_lists()
            }
            _ => TableColumn::of_kind(heading, kind_of(self)),
        }
    }

    /// The items of `field` and their shape, if it is a list.
    fn items<'a>(&'a self, field: &'a Field) -> Option<(&'a [Field], &'a Shape)> {
        let Field::ListInternal(list) = field else {
            return None;
        };
        match (self, list.elements()) {
            (Shape::TwoLevelList(item), [Field::ListInternal(inner)]) => {
                Some((inner.elements(), item))
            }
            (Shape::TwoLevelList(item) | Shape::List(item), items) => Some((items, item)),
            _ => None,
        }
    }

    pub fn push(&self, field: &Field, fields: &mut TableFields) -> Result<(), OutOfRange> {
        let Some((items, shape)) = self.items(field) else {
            return self.push_single(field, fields);
        };
        let mut texts = TableFields::in_notation(Notation::Parquet);
        for item in items {
            shape.push_single(item, &mut texts)?;
        }
        fields.push_list((0..items.len()).map(|place| texts.get(place)));
        Ok(())
    }

    fn push_single(&self, field: &Field, fields: &mut TableFields) -> Result<(), OutOfRange> {
        match self {
            Shape::Leaf(leaf) if let Some(value) = leaf.value(field)? => fields.push_value(value),
            // The library ends a whole decimal with a point.
            Shape::Leaf(_) => fields.push(field.to_string().trim_end_matches('.')),
            _ if matches!(field, Field::Null) => fields.push(""),
            _ => fields.push(&self.text(field)?),
        }
        Ok(())
    }

    /// `field` as a part of a nested value, such as `{n: 1, tags: ["x"], sizes: {"s" -> 2}}`.
    fn text(&self, field: &Field) -> Result<String, OutOfRange> {
        let mut parts = Vec::new();
        match (self, field) {
            _ if let Some((items, shape)) = self.items(field) => {
                for item in items {
                    parts.push(shape.text(item)?);
                }
                return Ok(format!("[{}]", parts.join(", ")));
            }
            (Shape::Struct(shapes), Field::Group(members)) => {
                for ((name, member), shape) in members.get_column_iter().zip(shapes) {
                    parts.push(format!("{name}: {}", shape.text(member)?));
                }
            }
            (Shape::Map { key, value }, Field::MapInternal(map)) => {
                for entry in map.entries() {
                    parts.push(format!(
                        "{} -> {}",
                        key.text(&entry.0)?,
                        value.text(&entry.1)?
                    ));
                }
            }
            (_, Field::Null) => return Ok("null".into()),
            (Shape::Leaf(leaf), _) => return leaf_text(leaf, field),
            _ => return Ok(field.to_string()),
        }
        Ok(format!("{{{}}}", parts.join(", ")))
    }
}

fn leaf_text(leaf: &Leaf, field: &Field) -> Result<String, OutOfRange> {
    let mut text = String::new();
    _ = match leaf.value(field)? {
        Some(value) if !leaf.is_known_to_library() => Notation::Parquet.write(value, &mut text),
        _ => write!(text, "{field}"),
    };
    Ok(text)
}

//! Structs, maps and lists of lists as text, in the notation that they have from Parquet:
//! `{n: 1, tags: ["x"], sizes: {"s" -> 2}}`.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field};
use wendb::TableFields;

use super::fields::{bytes_of, lists_of, push_singles};
use super::meaning::{Meaning, single};

/// The text of the value in `row` of `array`, which is nested.
pub fn text(array: &dyn Array, row: usize) -> String {
    let field = Field::new("", array.data_type().clone(), true);
    text_of_one(&array.slice(row, 1), &field)
}

/// The text of the only value of `one`.
fn text_of_one(one: &ArrayRef, field: &Field) -> String {
    if one.logical_null_count() > 0 {
        return "null".into();
    }
    if let Some(dictionary) = one.as_any_dictionary_opt() {
        let key = dictionary.normalized_keys()[0];
        return text_of_one(&dictionary.values().slice(key, 1), field);
    }
    if let Some(items) = lists_of(one).and_then(|mut lists| lists.next()?) {
        let item = |place| text_of_one(&items.slice(place, 1), single(field));
        return format!(
            "[{}]",
            Vec::from_iter((0..items.len()).map(item)).join(", ")
        );
    }
    let parts: Vec<String> = match one.data_type() {
        DataType::Struct(fields) => std::iter::zip(fields, one.as_struct().columns())
            .map(|(field, member)| format!("{}: {}", field.name(), text_of_one(member, field)))
            .collect(),
        DataType::Map(..) => {
            let entries = one.as_map().value(0);
            let side = |side, row| {
                text_of_one(&entries.column(side).slice(row, 1), &entries.fields()[side])
            };
            let entry = |row| format!("{} -> {}", side(0, row), side(1, row));
            (0..entries.len()).map(entry).collect()
        }
        _ => return leaf_text(one, &Meaning::of(field)),
    };
    format!("{{{}}}", parts.join(", "))
}

fn leaf_text(one: &ArrayRef, meaning: &Meaning) -> String {
    let mut fields = TableFields::default();
    push_singles(&mut fields, one, meaning);
    let text = fields.get(0);
    match one.data_type() {
        of if of.is_string() => format!("\"{text}\""),
        of if of.is_floating() => float_text(text.parse().unwrap_or(f64::NAN)),
        _ if let Meaning::Bytes { .. } = meaning => {
            format!("{:?}", bytes_of(one).flatten().next().unwrap_or_default())
        }
        _ => text.into(),
    }
}

/// As the `parquet` crate prints it, which gives an exponent to all that is not above zero.
fn float_text(number: f64) -> String {
    match number {
        1e-15..=1e19 if number.fract() == 0.0 => format!("{number}.0"),
        1e-15..=1e19 => number.to_string(),
        _ => format!("{number:E}"),
    }
}

//! One row of a table, whether that is text or has typed columns.

use std::borrow::Cow;

use crate::read::TableFields;

#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Without the empty ones at its end.
    pub fields: &'a [Cow<'a, str>],
    /// How many it has with those.
    pub width: usize,
    /// The typed columns that it is in, if any, and its place there.
    columns: &'a [TableFields],
    place: usize,
}

impl<'a> Row<'a> {
    pub fn written(fields: &'a [Cow<'a, str>], width: usize) -> Self {
        Row {
            fields,
            width,
            columns: &[],
            place: 0,
        }
    }

    pub fn typed(fields: &'a [Cow<'a, str>], columns: &'a [TableFields], place: usize) -> Self {
        Row {
            fields,
            width: columns.len(),
            columns,
            place,
        }
    }

    pub fn field(self, column: usize) -> &'a str {
        self.fields.get(column).map_or("", |field| field)
    }

    /// The values of the list in `column`. A list that is only text is split at each `delimiter`
    /// that has no backslash before it.
    pub fn items(self, column: usize, delimiter: char) -> impl Iterator<Item = Cow<'a, str>> {
        let typed = self
            .columns
            .get(column)
            .map_or(&[][..], |fields| fields.items(self.place));
        let text = if typed.is_empty() {
            self.field(column)
        } else {
            ""
        };
        let mut is_escaped = false;
        let splits = move |c| !std::mem::replace(&mut is_escaped, c == '\\') && c == delimiter;
        let unescaped = move |item: &'a str| match item.contains('\\') {
            true => item
                .replace(&format!("\\{delimiter}"), &delimiter.to_string())
                .into(),
            false => Cow::Borrowed(item),
        };
        let written = text.split(splits).map(str::trim).map(unescaped);
        let typed = typed.iter().map(|item| Cow::Borrowed(&item[..]));
        typed.chain(written).filter(|item| !item.is_empty())
    }
}

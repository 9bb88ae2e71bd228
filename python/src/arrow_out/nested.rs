//! Columns of lists and of maps. The items of all the lists are a [`Column`] of their own, and so are
//! the values under each key of the maps. So they get their types as any column does.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, LargeListArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{Field, Fields};
use wendb::{Term, TermKind};

use super::Layout;
use super::column::{Column, Texts, Typed, texts_of};
use crate::values::bare_text;

/// A struct has room for every key in every row. So maps with more keys than this among them stay text.
pub const MOST_KEYS: usize = 256;

/// A column inside another, with the batch that is being added to it.
struct Inner {
    column: Column,
    texts: Texts,
}

impl Inner {
    /// It begins with so many batches of nulls as there are `earlier` ones, each as long, and then
    /// with `nulls` in the batch in hand.
    fn new(layout: Layout, earlier: &[ArrayRef], nulls: usize) -> Inner {
        let mut inner = Inner {
            column: Column::default(),
            texts: Texts::new(layout.as_views, 0),
        };
        for batch in earlier {
            (0..batch.len()).for_each(|_| inner.push(&Term::Unbound));
            inner.end_batch(layout);
        }
        (0..nulls).for_each(|_| inner.push(&Term::Unbound));
        inner
    }

    fn push(&mut self, term: &Term) {
        self.column
            .push(&mut self.texts, term.kind(), &bare_text(term));
    }

    fn end_batch(&mut self, layout: Layout) {
        let texts = std::mem::replace(&mut self.texts, Texts::new(layout.as_views, 0));
        self.column.end_batch(texts);
    }
}

impl Column {
    /// `None` if a text is not that of a list.
    pub(super) fn lists(&self, layout: Layout) -> Option<Typed> {
        let mut inner = Inner::new(layout, &[], 0);
        let mut offsets = Vec::new();
        for batch in &self.batches {
            let mut lengths = Vec::with_capacity(batch.len());
            for text in texts_of(batch) {
                let items = match text {
                    Some(text) => Term::items_of(TermKind::List, text)?,
                    None => Vec::new(),
                };
                items.iter().for_each(|item| inner.push(item));
                lengths.push(items.len());
            }
            inner.end_batch(layout);
            offsets.push(OffsetBuffer::from_lengths(lengths));
        }
        let items = inner.column.into_typed(layout);
        let field = Arc::new(Field::new_list_field(items.data_type(), true));
        let mut batches = Vec::new();
        for ((texts, offsets), items) in self.batches.iter().zip(offsets).zip(items.batches) {
            let lists = LargeListArray::new(field.clone(), offsets, items, texts.nulls().cloned());
            batches.push(Arc::new(lists) as ArrayRef);
        }
        Some(Typed {
            batches,
            is_rounded: items.is_rounded,
        })
    }

    /// The values under each key of its maps or relationships, with a null where one lacks the key.
    fn by_key(&self, kind: TermKind, layout: Layout) -> Option<BTreeMap<String, Inner>> {
        let mut inners = BTreeMap::<String, Inner>::new();
        for (place, batch) in self.batches.iter().enumerate() {
            for (row, text) in texts_of(batch).enumerate() {
                let entries = match text {
                    Some(text) => BTreeMap::from_iter(Term::entries_of(kind, text)?),
                    None => BTreeMap::new(),
                };
                for key in entries.keys() {
                    if inners.contains_key(key) {
                        continue;
                    }
                    // Arrow hands the name of a field over as a string of C's.
                    if inners.len() >= layout.most_keys || key.contains('\0') {
                        return None;
                    }
                    inners.insert(key.clone(), Inner::new(layout, &self.batches[..place], row));
                }
                for (key, inner) in &mut inners {
                    inner.push(entries.get(key).unwrap_or(&Term::Unbound));
                }
            }
            inners.values_mut().for_each(|it| it.end_batch(layout));
        }
        Some(inners)
    }

    /// Its maps or relationships, as `kind` says. `None` if no struct can hold them.
    pub(super) fn structs(&self, kind: TermKind, layout: Layout) -> Option<Typed> {
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        let by_key = self.by_key(kind, layout)?;
        // The maps within these share what is left, or each level would multiply the fields.
        let most_keys = layout.most_keys / by_key.len().max(1);
        for (key, inner) in by_key {
            let column = inner.column.into_typed(Layout {
                most_keys,
                ..layout
            });
            fields.push(Field::new(key, column.data_type(), true));
            columns.push(column);
        }
        let fields = Fields::from(fields);
        let mut batches = Vec::new();
        for (place, texts) in self.batches.iter().enumerate() {
            let arrays = Vec::from_iter(columns.iter().map(|it| it.batches[place].clone()));
            let nulls = texts.nulls().cloned();
            let structs =
                StructArray::try_new_with_length(fields.clone(), arrays, nulls, texts.len());
            batches.push(Arc::new(structs.ok()?) as ArrayRef);
        }
        Some(Typed {
            batches,
            is_rounded: columns.iter().any(|column| column.is_rounded),
        })
    }
}

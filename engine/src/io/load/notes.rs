//! What a load stores beside its edges: prefixes, scopes of blank nodes, and documents with their
//! order.

use std::collections::BTreeMap;

use wendb_formats::read::Host;
use wendb_storage::Draft;
use wendb_value::prefixes::Prefixes;

use crate::Result;
use crate::catalog::document::{Documents, fingerprint, note_name, push_record};
use crate::catalog::graph::{Graph, notes};

pub struct Notes<'a> {
    /// The graph before the load.
    pub before: &'a Graph,
    pub prefixes: Prefixes,
    pub blank_scopes: u64,
    documents: Documents,
    /// By their names, the notes that say where literals stand among their siblings.
    order: BTreeMap<String, Vec<u8>>,
    order_bytes: usize,
}

impl Notes<'_> {
    pub fn of(before: &Graph) -> Result<Notes<'_>> {
        Ok(Notes {
            before,
            prefixes: before.prefixes.clone(),
            blank_scopes: before.blank_scopes()?,
            documents: before.documents()?.clone(),
            order: BTreeMap::new(),
            order_bytes: 0,
        })
    }

    pub fn write_to(self, draft: &mut Draft) {
        let blank_scopes = self.blank_scopes.to_string();
        draft.set_note(notes::PREFIXES, Some(self.prefixes.encode()));
        draft.set_note(notes::BLANK_SCOPES, Some(blank_scopes.into()));
        if !self.documents.is_empty() {
            draft.set_note(notes::DOCUMENTS, Some(self.documents.encode()));
        }
        for (name, note) in self.order {
            draft.set_note(&name, Some(note));
        }
    }
}

impl Host for Notes<'_> {
    fn budget(&self) -> usize {
        self.before.settings.memory / 4
    }

    fn prefixes(&mut self) -> &mut Prefixes {
        &mut self.prefixes
    }

    fn next_blank_scope(&mut self) -> u64 {
        self.blank_scopes += 1;
        self.blank_scopes
    }

    fn claim_document(&mut self, name: &str) -> Result<bool> {
        let first_element = format!("{name}:1");
        let is_free = self.documents.place(name).is_none()
            && self.before.store.node(first_element.as_bytes())?.is_none();
        if is_free {
            self.documents.insert(name);
        }
        Ok(is_free)
    }

    fn fingerprint(&self, label: &str, literal: &[u8]) -> u64 {
        fingerprint(label, literal)
    }

    fn keep_order(&mut self, document: &str, element: u32, literals: &[(u64, u32)]) -> usize {
        let note = self.order.entry(note_name(document, element)).or_default();
        let before = note.len();
        push_record(note, element, literals);
        self.order_bytes += note.len() - before;
        self.order_bytes
    }
}

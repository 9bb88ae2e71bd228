//! IDs and the references to them. A reference to a later element waits in a file until the end.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};

use foldhash::HashMap;
use wendb_value::encoding::Parts;

use super::{Tree, too_much};
use crate::read::FileReport;
use crate::{Error, ErrorKind, Result};

/// What an ID takes in the table, with the room that it needs to grow.
const ID_BYTES: usize = 32;

#[derive(Default)]
pub struct References {
    /// By 96 bits of keyed hash, so that an ID takes the same room however long it is.
    ids: HashMap<[u32; 3], u32>,
    hasher: RandomState,
    /// A line for each: its element's number, its label and the ID.
    waiting: Option<BufWriter<File>>,
    /// For IDs that are given twice: how many, and the first.
    repeated: Option<(u64, String)>,
}

fn scratch(error: std::io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("cannot use a temporary file: {error}"),
    )
}

impl References {
    fn key(&self, id: &str) -> [u32; 3] {
        let [first, second] = [0, 1].map(|salt| self.hasher.hash_one((salt, id)));
        [first as u32, (first >> 32) as u32, second as u32]
    }

    /// Gives the current element an ID.
    pub fn declare(&mut self, tree: &mut Tree, id: &str) -> Result<()> {
        let number = tree.current().number;
        if *self.ids.entry(self.key(id)).or_insert(number) != number {
            self.repeated.get_or_insert_with(|| (0, id.to_owned())).0 += 1;
        }
        if ID_BYTES * self.ids.len() > tree.budget {
            Err(too_much("the table of IDs"))
        } else {
            Ok(())
        }
    }

    /// Adds an edge from the current element to the one with `id`.
    pub fn refer(&mut self, tree: &mut Tree, label: &str, id: &str) -> Result<()> {
        let source = tree.current().number;
        if let Some(&target) = self.ids.get(&self.key(id)) {
            return tree.edges.add(
                tree.name(source).as_bytes(),
                label,
                tree.name(target).as_bytes(),
            );
        }
        let waiting = match &mut self.waiting {
            Some(file) => file,
            none => none.insert(BufWriter::new(tempfile::tempfile().map_err(scratch)?)),
        };
        writeln!(waiting, "{source} {label} {id}").map_err(scratch)
    }

    /// A reference to no element leads to its text.
    pub fn finish(mut self, tree: &mut Tree, report: &mut FileReport) -> Result<()> {
        let mut dangling = None;
        if let Some(waiting) = self.waiting.take() {
            let mut file = waiting
                .into_inner()
                .map_err(|error| scratch(error.into_error()))?;
            file.rewind().map_err(scratch)?;
            for line in BufReader::new(file).lines() {
                let line = line.map_err(scratch)?;
                let [source, label, id] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
                    continue;
                };
                let target = self
                    .ids
                    .get(&self.key(id))
                    .map(|&target| tree.name(target).into_bytes())
                    .unwrap_or_else(|| {
                        dangling.get_or_insert_with(|| (0, id.to_owned())).0 += 1;
                        Parts::String(id).encode()
                    });
                tree.edges.add(
                    format!("{}:{source}", tree.open[0].name).as_bytes(),
                    label,
                    &target,
                )?;
            }
        }
        report.notes.extend(dangling.map(|(count, id): (u64, _)| {
            format!("references to no element, such as `{id}`, lead to their text instead: {count}")
        }));
        report.notes.extend(self.repeated.map(|(count, id)| {
            format!(
                "IDs that are given again, such as `{id}`, stand for their first element: {count}"
            )
        }));
        Ok(())
    }
}

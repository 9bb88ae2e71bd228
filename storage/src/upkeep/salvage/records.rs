//! Salvaging the records of edges.
//!
//! Records are stored in both directions. A block is usable if all of its columns are readable too.
//! A direction whose usable blocks hold as many records as the catalog counts is taken alone.
//! Otherwise each edge gets its records from whichever direction has more of them.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use foldhash::{HashMap, HashSet};
use roaring::RoaringBitmap;

use super::Remains;
use super::files::Files;
use crate::format::edges::{source, target};
use crate::format::keys::{BlockKey, Generation, Meaning, RecordKey};
use crate::format::records::{RecordBlock, unpack};
use crate::{BatchWriter, LabelRecords, MAX_NODES, Result};

/// The readable blocks of one direction of one label, by key.
#[derive(Default)]
struct Direction {
    backward: bool,
    blocks: BTreeMap<BlockKey, Vec<u8>>,
    columns: BTreeMap<(u32, BlockKey), Vec<u8>>,
}

/// How many records a direction has, and the sum of a hash of each.
#[derive(Clone, Copy, Default, PartialEq)]
struct Summary {
    records: u64,
    fingerprint: u64,
}

impl Direction {
    /// Visits each packed record of the usable blocks, with its edge from source to target.
    fn for_each(&self, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let turn = if self.backward { u32::BITS } else { 0 };
        for (&key, block) in &self.blocks {
            let column = |property| Ok(self.columns.get(&(property, key)));
            let joined =
                RecordBlock::decode(block).and_then(|block| block.join_columns(MAX_NODES, column));
            for (edge, record) in joined.unwrap_or_default().iter() {
                visit(edge.rotate_left(turn), record)?;
            }
        }
        Ok(())
    }

    fn summary(&self, hasher: &RandomState) -> Result<Summary> {
        let mut summary = Summary::default();
        self.for_each(|edge, record| {
            summary.records += 1;
            summary.fingerprint = summary
                .fingerprint
                .wrapping_add(hasher.hash_one((edge, record)));
            Ok(())
        })?;
        Ok(summary)
    }
}

/// Visits the records of each edge in the direction that has more of them.
fn for_each_of_the_fuller(
    forward: &Direction,
    backward: &Direction,
    mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let mut forward_leads = HashMap::<u64, i64>::default();
    for (direction, step) in [(forward, 1), (backward, -1)] {
        direction.for_each(|edge, _| {
            *forward_leads.entry(edge).or_default() += step;
            Ok(())
        })?;
    }
    for direction in [forward, backward] {
        direction.for_each(|edge, record| match forward_leads[&edge] < 0 {
            is_backward if is_backward == direction.backward => visit(edge, record),
            _ => Ok(()),
        })?;
    }
    Ok(())
}

/// Copies records into a batch, holding one label's blocks in memory at a time.
pub(super) struct RecordSalvage<'a, 'b> {
    pub remains: &'a Remains,
    pub writer: &'a mut BatchWriter<'b>,
    /// Gains the nodes whose names are lost.
    pub nameless: &'a mut RoaringBitmap,
    pub losses: Vec<String>,
}

impl RecordSalvage<'_, '_> {
    /// Returns what was lost.
    pub fn copy(mut self, files: &Files, generation: Generation) -> Result<Vec<String>> {
        let mut copied = HashSet::default();
        let mut current: Option<(u32, [Direction; 2])> = None;
        files.for_each(|key, value| {
            let Meaning::Records(record_key) = Meaning::of(key) else {
                return Ok(true);
            };
            if Generation::of(key) != generation {
                return Ok(true);
            }
            let RecordKey {
                label,
                backward,
                property,
                block,
            } = record_key;
            if let Some((earlier, directions)) = current.take_if(|(other, _)| *other != label) {
                self.copy_label(earlier, &directions)?;
            }
            copied.insert(label);
            let (_, directions) = current.get_or_insert_with(|| (label, Default::default()));
            let direction = &mut directions[usize::from(backward)];
            direction.backward = backward;
            match property {
                Some(property) => direction.columns.insert((property, block), value.to_vec()),
                None => direction.blocks.insert(block, value.to_vec()),
            };
            Ok(true)
        })?;
        if let Some((label, directions)) = current {
            self.copy_label(label, &directions)?;
        }
        for &label in self
            .remains
            .records
            .keys()
            .filter(|label| !copied.contains(label))
        {
            self.copy_label(label, &Default::default())?;
        }
        Ok(self.losses)
    }

    fn copy_label(&mut self, label: u32, [forward, backward]: &[Direction; 2]) -> Result<()> {
        let name = self.remains.label_name(label);
        let counts = self.remains.records.get(&label);
        for (_, property) in counts.iter().flat_map(|counts| counts.in_use()) {
            self.writer.declare_property(&name, &property.name)?;
        }
        let hasher = RandomState::default();
        let summaries = [forward.summary(&hasher)?, backward.summary(&hasher)?];
        let recorded = counts.map(|counts| counts.records);
        let is_whole = summaries.map(|summary| Some(summary.records) == recorded);
        let mut found = 0;
        let mut copy = |edge, record: &[u8]| {
            found += u64::from(self.copy_record(&name, counts, edge, record)?);
            Ok(())
        };
        match is_whole {
            _ if summaries[0] == summaries[1] => forward.for_each(copy)?,
            [true, _] => forward.for_each(copy)?,
            [_, true] => backward.for_each(copy)?,
            _ => for_each_of_the_fuller(forward, backward, &mut copy)?,
        }
        self.losses.extend(match recorded {
            None if found == 0 => None,
            None => Some(format!(
                "the names of the properties of `{name}`, which are now called `lost-property-N`"
            )),
            Some(recorded) if found < recorded => Some(format!(
                "{} of the {recorded} records of `{name}`",
                recorded - found
            )),
            Some(recorded) => {
                let disagree = is_whole == [true; 2] && summaries[0] != summaries[1];
                (found > recorded || disagree)
                    .then(|| format!("recent changes to the records of `{name}`"))
            }
        });
        Ok(())
    }

    /// Says whether the names of its edge's ends are known, without which it cannot be copied.
    fn copy_record(
        &mut self,
        label: &str,
        counts: Option<&LabelRecords>,
        edge: u64,
        packed: &[u8],
    ) -> Result<bool> {
        let Some([source, target]) = self
            .remains
            .ends([source(edge), target(edge)], self.nameless)
        else {
            return Ok(false);
        };
        let name_of = |number: u32| match counts.and_then(|counts| counts.name(number).ok()) {
            Some(name) => name.to_owned(),
            None => format!("lost-property-{number}"),
        };
        let named: Vec<_> = unpack(packed)
            .map(|(number, value)| (name_of(number), value))
            .collect();
        let mut properties: Vec<_> = named
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
            .collect();
        // A name that has gone out of use may be there again under another number.
        properties.sort_by_key(|&(name, _)| name);
        properties.dedup_by_key(|(name, _)| *name);
        self.writer.record(source, label, target, &properties)?;
        Ok(true)
    }
}

//! Sets of nodes: roaring bitmaps in their portable format, one value per chunk of 65,536 ids, so
//! that a small write stays small.

use std::borrow::Cow;
use std::collections::BTreeMap;

use roaring::RoaringBitmap;

use super::bytes::{Reader, put_slice, put_varint};
use super::keys::Prefix;
use crate::view::View;
use crate::{Error, Result};

pub const CHUNK_NODES: u32 = 1 << 16;

/// The key of the chunk that holds `node`.
pub fn chunk_key(prefix: &Prefix, node: u32) -> Vec<u8> {
    prefix.with(&((node / CHUNK_NODES) as u16).to_be_bytes())
}

pub fn encode(mut set: RoaringBitmap) -> Vec<u8> {
    set.optimize();
    let mut bytes = Vec::with_capacity(set.serialized_size());
    set.serialize_into(&mut bytes)
        .expect("writing to a Vec cannot fail");
    bytes
}

pub fn decode(bytes: &[u8]) -> Result<RoaringBitmap> {
    RoaringBitmap::deserialize_from(bytes)
        .map_err(|error| Error::corrupt(format_args!("a bitmap is unreadable: {error}")))
}

/// The non-empty chunks of `set`, in order, each with its key.
pub fn chunks(
    prefix: &Prefix,
    set: &RoaringBitmap,
) -> impl Iterator<Item = (Vec<u8>, RoaringBitmap)> {
    let mut next = set.min();
    std::iter::from_fn(move || {
        let start = next? / CHUNK_NODES * CHUNK_NODES;
        let mut chunk = RoaringBitmap::new();
        chunk.insert_range(start..start + CHUNK_NODES);
        chunk &= set;
        next = set.range(start + CHUNK_NODES..).next();
        Some((chunk_key(prefix, start), chunk))
    })
}

/// The chunk stored at `key`, or an empty one.
pub fn chunk(view: &View, key: &[u8]) -> Result<RoaringBitmap> {
    view.get(key)?
        .map_or(Ok(RoaringBitmap::new()), |bytes| decode(&bytes))
}

/// Puts `nodes` into the set stored under `prefix`, or takes them out. Returns those that changed.
pub fn update(
    view: &mut View,
    prefix: &Prefix,
    nodes: &RoaringBitmap,
    present: bool,
) -> Result<RoaringBitmap> {
    let mut changed = RoaringBitmap::new();
    for (key, offered) in chunks(prefix, nodes) {
        let stored = chunk(view, &key)?;
        let flipped = if present {
            offered - &stored
        } else {
            offered & &stored
        };
        if !flipped.is_empty() {
            changed |= &flipped;
            let new = stored ^ flipped;
            view.set(key, (!new.is_empty()).then(|| encode(new)));
        }
    }
    Ok(changed)
}

/// The whole set stored under `prefix`, in a graph with `nodes` nodes.
pub fn read(view: &View, prefix: &Prefix, nodes: u32) -> Result<RoaringBitmap> {
    let mut set = RoaringBitmap::new();
    view.scan(prefix.bytes(), prefix.len(), |_, chunk| {
        set |= decode(chunk)?;
        Ok(true)
    })?;
    if set.max().is_some_and(|last| last >= nodes) {
        return Err(Error::corrupt("a bitmap names a node that does not exist"));
    }
    Ok(set)
}

/// A chunk of the class index, given the class of each node from `start` on: for each class that
/// has nodes there, its number (varint) and its bitmap (length and bytes).
pub fn encode_classes(start: u32, classes: &[u8]) -> Vec<u8> {
    let mut value = Vec::new();
    for (class, set) in members(start, classes) {
        put_class(&mut value, class, &encode(set));
    }
    value
}

/// A chunk of the class index with further nodes, given the class of each from `first` on.
///
/// Only the bitmaps that gain a node are decoded. To spell out the class of every node would make a
/// transaction of many small statements slower with each, until its chunk is full.
pub fn append_classes(value: &[u8], first: u32, classes: &[u8]) -> Result<Vec<u8>> {
    let mut bitmaps = BTreeMap::<u32, Cow<[u8]>>::new();
    let mut reader = Reader(value);
    while !reader.is_empty() {
        bitmaps.insert(reader.varint()?, reader.slice()?.into());
    }
    for (class, mut set) in members(first, classes) {
        if let Some(stored) = bitmaps.get(&class) {
            set |= decode(stored)?;
        }
        bitmaps.insert(class, encode(set).into());
    }
    let mut value = Vec::with_capacity(value.len());
    for (class, bitmap) in bitmaps {
        put_class(&mut value, class, &bitmap);
    }
    Ok(value)
}

fn put_class(value: &mut Vec<u8>, class: u32, bitmap: &[u8]) {
    put_varint(value, class);
    put_slice(value, bitmap);
}

/// The nodes of each class that has some, given the class of each node from `start` on.
fn members(start: u32, classes: &[u8]) -> BTreeMap<u32, RoaringBitmap> {
    let mut members = BTreeMap::<u32, RoaringBitmap>::new();
    let mut node = start;
    for run in classes.chunk_by(|a, b| a == b) {
        let end = node + run.len() as u32;
        members
            .entry(run[0].into())
            .or_default()
            .insert_range(node..end);
        node = end;
    }
    members
}

/// Visits each class in a chunk of the class index, with its nodes there.
pub fn for_each_class(
    value: &[u8],
    mut visit: impl FnMut(usize, RoaringBitmap) -> Result<()>,
) -> Result<()> {
    let mut reader = Reader(value);
    while !reader.is_empty() {
        let class = reader.varint()? as usize;
        visit(class, decode(reader.slice()?)?)?;
    }
    Ok(())
}

/// The class of each of the `count` nodes from `start` on, in a graph with `class_count` classes.
pub fn decode_classes(value: &[u8], start: u32, count: u32, class_count: usize) -> Result<Vec<u8>> {
    let mut classes = vec![0; count as usize];
    let mut assigned = 0;
    let damaged = || Error::corrupt("the class index does not give each node one class");
    for_each_class(value, |class, set| {
        let mut members = set.iter();
        while let Some(run) = members.next_range() {
            let slots =
                run.start().wrapping_sub(start) as usize..=run.end().wrapping_sub(start) as usize;
            classes
                .get_mut(slots)
                .filter(|_| class < class_count)
                .ok_or_else(damaged)?
                .fill(class as u8);
        }
        assigned += set.len();
        Ok(())
    })?;
    if assigned == u64::from(count) {
        Ok(classes)
    } else {
        Err(damaged())
    }
}

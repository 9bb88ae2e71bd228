//! The byte layouts of keys and values. Decoders check everything they read and never panic.

pub mod bitmaps;
pub mod bytes;
pub mod catalog;
pub mod columns;
pub mod edges;
pub mod journal;
pub mod keys;
pub mod order;
pub mod properties;
pub mod records;
pub mod terms;
pub mod unique;

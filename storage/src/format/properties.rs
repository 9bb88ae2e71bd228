//! What the catalog knows of one label's records, and the limits on them.
//!
//! A *record* maps names of properties to values, as `{dist 190, carrier "OS"}` does. An edge has
//! any number of records, in order of arrival. A value is bytes, like a term, but is no node.

use bincode::{Decode, Encode};

use crate::{Error, Fault, Hints, Result};

/// The most properties of one label.
pub const MAX_PROPERTIES: usize = 4096;

/// The most records of one label, so that a page can number its own in 32 bits.
pub const MAX_RECORDS: u64 = 4_000_000_000;

/// The most bytes in those records of one edge that share a block. A record counts as its values
/// and a few bytes more.
pub const MAX_EDGE_BYTES: usize = 256 << 20;

/// The longest name of a property, in bytes. All names are read when a graph opens.
const MAX_NAME_BYTES: usize = 4096;

/// A record by itself: the name and the value of each of its properties.
pub type Record = Vec<(String, Vec<u8>)>;

/// Counts of one label's records.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct LabelRecords {
    /// How many records its edges have.
    pub records: u64,
    /// How many of its edges have a record.
    pub edges: u64,
    /// Its properties by number, in order of first arrival. Some may be no longer
    /// [in use](Self::in_use).
    pub properties: Vec<Property>,
}

/// One property of one label.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Property {
    /// Its name or IRI.
    pub name: String,
    /// How many of its values are of each sort.
    by_sort: [u64; 32],
    costs: u64,
}

impl Property {
    pub(crate) fn named(name: &str) -> Property {
        Property {
            name: name.to_owned(),
            ..Property::default()
        }
    }

    /// Counts one more record that has it.
    #[inline]
    pub(crate) fn count(&mut self, value: &[u8], hints: Hints) {
        self.by_sort[usize::from((hints.sort)(value))] += 1;
        self.costs += u64::from((hints.is_cost)(value));
    }

    /// Undoes [`count`](Self::count). `None` if no such value has been counted.
    pub(crate) fn uncount(&mut self, value: &[u8], hints: Hints) -> Option<()> {
        let of_sort = &mut self.by_sort[usize::from((hints.sort)(value))];
        *of_sort = of_sort.checked_sub(1)?;
        self.costs = self.costs.checked_sub((hints.is_cost)(value).into())?;
        Some(())
    }

    /// How many of its values [can be a cost](Hints::is_cost).
    pub fn costs(&self) -> u64 {
        self.costs
    }

    /// How many records have it.
    pub fn records(&self) -> u64 {
        let counts = self.by_sort.iter();
        counts.fold(0, |sum, &count| sum.saturating_add(count))
    }

    /// A bit for each [sort of term](Hints::sort) among its values.
    pub fn sorts(&self) -> u32 {
        let present = (0..).zip(self.by_sort).filter(|&(_, count)| count > 0);
        present.fold(0, |bits, (sort, _)| bits | 1 << sort)
    }
}

impl LabelRecords {
    /// The number of the property with exactly this name, if a record has it.
    pub fn property(&self, name: &str) -> Option<u32> {
        let mut numbered = (0..).zip(&self.properties);
        let found = numbered.find(|(_, property)| property.name == name && property.records() > 0);
        found.map(|(number, _)| number)
    }

    /// The properties that some record has, with their numbers.
    pub fn in_use(&self) -> impl Iterator<Item = (u32, &Property)> {
        let numbered = (0..).zip(&self.properties);
        numbered.filter(|(_, property)| property.records() > 0)
    }

    /// A bit for each [sort of term](Hints::sort) among the values of all its properties.
    pub(crate) fn sorts(&self) -> u32 {
        let properties = self.properties.iter();
        properties.fold(0, |all, property| all | property.sorts())
    }

    /// The name of the property that a block calls `number`.
    pub(crate) fn name(&self, number: u32) -> Result<&str> {
        let property = self.properties.get(number as usize);
        let name = property.map(|property| property.name.as_str());
        name.ok_or_else(|| Error::corrupt("a record has a property that does not exist"))
    }

    /// Fails if `label`, whose counts these are, is over a limit.
    pub(crate) fn check_limits(&self, label: &str) -> Result<()> {
        if self.records > MAX_RECORDS {
            let message = format!("`{label}` would have over {MAX_RECORDS} records, the limit");
            return Err(Error::new(Fault::Limit, message));
        }
        check_property_count(label, self.properties.len())
    }
}

pub fn check_property_count(label: &str, count: usize) -> Result<()> {
    if count > MAX_PROPERTIES {
        let message = format!("`{label}` would have over {MAX_PROPERTIES} properties, the limit");
        return Err(Error::new(Fault::Limit, message));
    }
    Ok(())
}

pub fn check_name(name: &str) -> Result<()> {
    if name.len() > MAX_NAME_BYTES {
        let message = format!(
            "a property's name of {} bytes is over the limit of {MAX_NAME_BYTES}",
            name.len()
        );
        return Err(Error::new(Fault::Limit, message));
    }
    Ok(())
}

/// Fails if an edge's records cannot take this many `bytes`.
#[inline]
pub fn check_edge_bytes(bytes: usize) -> Result<()> {
    if bytes > MAX_EDGE_BYTES {
        let message = format!(
            "the records of one edge would take over {} MiB, the limit; make them nodes instead",
            MAX_EDGE_BYTES >> 20
        );
        return Err(Error::new(Fault::Limit, message));
    }
    Ok(())
}

/// The error for a record that gives `name` twice.
pub fn repeated(name: &str) -> Error {
    let message = format!("a record can have only one value of `{name}`");
    Error::new(Fault::Limit, message)
}

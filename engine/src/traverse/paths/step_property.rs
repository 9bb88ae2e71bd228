//! One property, read at the steps of paths.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, Column, Numbers, PAGE_NODES, Records};
use wendb_value::compound::path::preference;
use wendb_value::encoding::Parts;
use wendb_value::numeric::Numeric;
use wendb_value::value::number_of;
use wendb_value::{Semantics, Sort};

use super::walk::Link;
use crate::Result;
use crate::catalog::names::Names;
use crate::catalog::properties::find_property;
use crate::catalog::record_filter::EXACT_INTEGERS;
use crate::traverse::plan::Plan;

/// The page of `list` that has the edge between two nodes, and the edge's position there.
pub fn locate(list: &Adjacency, [from, to]: [u32; 2]) -> Result<(u32, usize)> {
    let index = from / PAGE_NODES;
    let page = list.page(index)?;
    let positions = page.positions(from % PAGE_NODES);
    let before = page.targets()[positions.clone()].partition_point(|&target| target < to);
    Ok((index, positions.start + before))
}

/// How a statement names a property.
pub enum Naming {
    /// As in a step's test.
    Written(Name),
    /// As in `ALONG`, which goes by the properties of each record.
    Along(String),
}

pub struct StepProperty<'p> {
    plan: &'p Plan,
    naming: Naming,
    tables: HashMap<Hop, Tables>,
    /// The cache's epoch when those were opened.
    epoch: u64,
    buffer: Vec<u8>,
}

struct Tables {
    list: Arc<Adjacency>,
    records: Arc<Records>,
    /// Of these, the first that has a value counts.
    columns: Vec<Arc<Column>>,
    /// If there is one column, and it has only integers, those as doubles.
    integers: Option<Arc<Numbers>>,
}

impl Tables {
    fn open(plan: &Plan, naming: &Naming, hop: Hop) -> Result<Tables> {
        let store = &plan.graph.store;
        let (label, backward) = (hop.label(), hop.is_backward());
        let of_label = store.label_records(label);
        let properties: Vec<u32> = match naming {
            Naming::Written(name) => {
                let scope = Names::new(&plan.graph, &plan.request.prefixes).scope;
                Vec::from_iter(find_property(of_label, scope, name)?)
            }
            Naming::Along(wanted) => {
                let mut found = Vec::new();
                for (number, property) in of_label.in_use() {
                    let rank = preference(&property.name, wanted);
                    found.extend(rank.map(|rank| (rank, &property.name, number)));
                }
                found.sort_unstable();
                found.into_iter().map(|(.., number)| number).collect()
            }
        };
        let integers = match properties[..] {
            [only] if of_label.properties[only as usize].sorts() == Sort::Integer.bit() => {
                Some(store.numbers(label, backward, only, number_of)?)
            }
            _ => None,
        };
        let mut columns = Vec::new();
        for property in properties {
            columns.push(store.column(label, backward, property)?);
        }
        Ok(Tables {
            list: store.adjacency(label, backward)?,
            records: store.records(label, backward)?,
            columns,
            integers,
        })
    }

    fn value<'a>(
        &'a self,
        page: u32,
        record: usize,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Option<Parts<'a>>> {
        let mut columns = &self.columns[..];
        while let [first, _, ..] = columns
            && first.page(page)?.value(record, buffer).is_none()
        {
            columns = &columns[1..];
        }
        match columns.first() {
            Some(column) => column
                .page(page)?
                .value(record, buffer)
                .map(Parts::decode)
                .transpose(),
            None => Ok(None),
        }
    }
}

impl<'p> StepProperty<'p> {
    pub fn new(plan: &'p Plan, naming: Naming) -> Self {
        StepProperty {
            plan,
            naming,
            tables: HashMap::default(),
            epoch: plan.graph.store.cache_epoch(),
            buffer: Vec::new(),
        }
    }

    /// Lets go of the cache's tables.
    pub fn release(&mut self) {
        self.tables.clear();
    }

    #[inline]
    fn open(&mut self, hop: Hop) -> Result<(&Tables, &mut Vec<u8>)> {
        let epoch = self.plan.graph.store.cache_epoch();
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.release();
        }
        let tables = match self.tables.entry(hop) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => vacant.insert(Tables::open(self.plan, &self.naming, hop)?),
        };
        Ok((tables, &mut self.buffer))
    }

    /// Its value in `record` of `page` of `hop`.
    pub fn of_record(&mut self, hop: Hop, page: u32, record: usize) -> Result<Option<Parts<'_>>> {
        let (tables, buffer) = self.open(hop)?;
        tables.value(page, record, buffer)
    }

    /// Its value in `record` of `page` of `hop`, if that is a number.
    #[inline]
    pub fn number(&mut self, hop: Hop, page: u32, record: usize) -> Result<Option<Numeric>> {
        let (tables, buffer) = self.open(hop)?;
        if let Some(integers) = &tables.integers
            && let number = integers.page(page)?[record]
            && number.abs() < EXACT_INTEGERS
            && number == (number as i64) as f64
        {
            return Ok(Some(Numeric::Integer((number as i64).into())));
        }
        let value = tables.value(page, record, buffer)?;
        Ok(value.and_then(|value| Numeric::of(&value.into(), Semantics::Lenient)))
    }

    pub fn of_link(&mut self, link: Link) -> Result<Option<Parts<'_>>> {
        let (tables, buffer) = self.open(link.hop)?;
        if tables.columns.is_empty() {
            return Ok(None);
        }
        let (page, position) = locate(&tables.list, [link.from, link.to])?;
        match tables
            .records
            .page(page)?
            .of_edge(position)
            .nth(link.place as usize)
        {
            Some(record) => tables.value(page, record, buffer),
            None => Ok(None),
        }
    }
}

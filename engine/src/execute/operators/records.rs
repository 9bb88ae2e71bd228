//! Joining a batch with `?a route ?b {| dist ?d |}`: a row for each record that matches.
//!
//! A value gets its cell as a computed one does, and only if something will look at it.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, Column, PAGE_NODES};
use wendb_value::encoding::{Datatype, Parts};
use wendb_value::scalar::Scalar;

use super::edges::allowed_hops;
use super::path::end_cells;
use crate::catalog::keys::indexed_readings;
use crate::catalog::names::Names;
use crate::catalog::properties::find_property;
use crate::catalog::record_filter::PassingRecords;
use crate::execute::Execution;
use crate::execute::batch::{Batch, Key};
use crate::execute::outlet::{Emitter, Outlet};
use crate::execute::pipeline::Runner;
use crate::execute::row_set::too_many_rows;
use crate::optimise::{Probe, RecordScan, Slot};
use crate::traverse::UNBOUND;
use crate::traverse::paths::Link;
use crate::{Relationship, Result, Term};

/// The cells of values are remembered until those take this many bytes, and then all forgotten.
const REMEMBERED_BYTES: usize = 1 << 20;

/// A look-up in the index of a key costs about as much as following this many edges.
const PROBE_WORK: usize = 256;

pub fn join<'a>(
    runner: &Runner<'_, 'a>,
    scan: &'a RecordScan,
    batch: &Batch,
    outlet: &mut Outlet,
) -> Result<()> {
    let execution = runner.pipeline.execution;
    let constants = &execution.plan.constants;
    let searcher = &mut runner.cursor(&scan.edges).searcher;
    let ends = [0, 1].map(|end| end_cells(&scan.edges, end, batch));
    let hops = allowed_hops(&scan.edges.compiled().plan);

    let is_read = |&slot: &Slot| {
        outlet.live.contains(slot) || scan.repeats(slot) || !batch.column(slot).is_empty()
    };
    let mut slots: Vec<Slot> = scan.slots().filter(is_read).collect();
    slots.sort_unstable();
    slots.dedup();
    let mut rows = RowMaker::new(execution, scan, batch, &slots, hops.len());
    let mut emitter = Emitter::new(outlet, batch, &slots);

    for (place, &hop) in hops.iter().enumerate() {
        let label = scan
            .edges
            .label
            .map(|slot| (slot, constants.labels[hop.label() as usize]));
        // By the end that they are read from.
        let mut tables: [Option<Tables>; 2] = [None, None];
        let probe = scan.probe(hop.label());
        for row in batch.all_rows() {
            let given = ends.each_ref().map(|cells| cells[row as usize]);
            // A term that is no node has no edges.
            let has_edges = given
                .iter()
                .all(|&cell| cell < constants.nodes || cell == UNBOUND);
            let has_label =
                label.is_none_or(|(slot, cell)| [cell, UNBOUND].contains(&batch.cell(slot, row)));
            if !has_edges || !has_label {
                continue;
            }
            let by_key = match &probe {
                Some(probe) if given.contains(&UNBOUND) => {
                    rows.edges_by_key(probe, hop, row, given)?
                }
                _ => None,
            };
            searcher.tick(by_key.as_ref().map_or(0, |_| PROBE_WORK))?;
            for given in by_key.as_deref().unwrap_or(&[given]) {
                let from = usize::from(given[0] == UNBOUND && given[1] != UNBOUND);
                let own = &mut tables[from];
                let pages = match given[from] {
                    UNBOUND => Tables::current(own, &rows, hop, from)?.list.pages(),
                    node => node / PAGE_NODES..node / PAGE_NODES + 1,
                };
                for page in pages {
                    let near = match given[from] {
                        UNBOUND => page * PAGE_NODES..(page + 1) * PAGE_NODES,
                        node => node..node + 1,
                    };
                    let edges = Edges {
                        seed: row,
                        hop: place,
                        label: label.map_or(UNBOUND, |(_, cell)| cell),
                        from,
                        near,
                        far: given[1 - from],
                    };
                    let tables = Tables::current(own, &rows, hop, from)?;
                    let read = rows.emit(&edges, tables, &mut emitter)?;
                    searcher.count_edges(read);
                    searcher.tick(1 + 8 * read)?;
                }
            }
        }
        searcher.tick(batch.rows)?;
    }
    emitter.finish()
}

/// Some edges of one page that extend one seed.
struct Edges {
    seed: u32,
    /// The place of their hop among the step's.
    hop: usize,
    /// The cell of their label.
    label: u32,
    /// The end that they are read from.
    from: usize,
    /// The nodes at that end.
    near: Range<u32>,
    /// The node at the other, or [`UNBOUND`] for any.
    far: u32,
}

/// What is read of one label in one direction.
struct Tables<'a> {
    epoch: u64,
    hop: Hop,
    list: Arc<Adjacency>,
    records: PassingRecords<'a>,
    /// One for each of [`RowMaker::values`], and then one for each of [`RowMaker::exact_terms`].
    columns: Vec<Arc<Column>>,
}

impl<'a> Tables<'a> {
    /// What is `held` for `hop` from its end `from`, opened anew if the cache has let go of it.
    fn current<'h>(
        held: &'h mut Option<Self>,
        rows: &RowMaker<'a, '_>,
        hop: Hop,
        from: usize,
    ) -> Result<&'h mut Self> {
        let plan = &rows.scan.edges.compiled().plan;
        let store = &plan.graph.store;
        let epoch = store.cache_epoch();
        held.take_if(|tables| tables.epoch != epoch);
        if let Some(tables) = held {
            return Ok(tables);
        }
        let label = hop.label();
        let backward = hop.is_backward() != (from == 1);
        let scope = Names::new(&plan.graph, &plan.request.prefixes).scope;
        let bound = rows.values.iter().map(|value| value.property);
        let mut columns = Vec::new();
        for name in bound.chain(rows.scan.exact_terms.iter().map(|(name, _)| name)) {
            let property = find_property(store.label_records(label), scope, name)?;
            let property = property.expect("a label without the property is not among the hops");
            columns.push(store.column(label, backward, property)?);
        }
        let filter = plan.step_filters[0].of_label(label);
        Ok(held.insert(Tables {
            epoch,
            hop,
            list: store.adjacency(label, backward)?,
            records: PassingRecords::open(filter, store, label, backward)?,
            columns,
        }))
    }
}

/// A property whose value is wanted.
struct BoundValue<'a> {
    property: &'a Name,
    slot: Slot,
    /// The slot's place in a row.
    place: usize,
    is_looked_up: bool,
    /// The cells of some encoded values.
    known: HashMap<Box<[u8]>, u32>,
    known_bytes: usize,
}

impl BoundValue<'_> {
    #[inline]
    fn cell(&mut self, value: &[u8], execution: &Execution) -> Result<u32> {
        let term = Parts::decode(value)?;
        // Most integers have a cell that takes no look-up to find.
        let is_integer = matches!(
            term,
            Parts::Typed {
                datatype: Datatype::Xsd("integer"),
                ..
            }
        );
        if is_integer && !self.is_looked_up {
            return execution.cell_for(self.slot, &Scalar::from(term));
        }
        if let Some(&cell) = self.known.get(value) {
            return Ok(cell);
        }
        let cell = execution.cell_for(self.slot, &Scalar::from(term))?;
        self.known_bytes += 32 + value.len();
        if self.known_bytes > REMEMBERED_BYTES {
            self.known.clear();
            self.known_bytes = 0;
        }
        self.known.insert(value.into(), cell);
        Ok(cell)
    }
}

/// Turns records into rows, which have a cell for each slot that is read.
struct RowMaker<'a, 'b> {
    execution: &'a Execution<'a>,
    scan: &'a RecordScan,
    seeds: &'b Batch,
    slots: &'b [Slot],
    hops: usize,
    /// The places in a row of the source, the label, the target and the record's identity.
    places: [Option<usize>; 4],
    /// The slot for the record as a value, with its place in a row, if that is read.
    relationship: Option<(Slot, usize)>,
    values: Vec<BoundValue<'a>>,
    /// Those of the scan, encoded.
    exact_terms: Vec<Vec<Vec<u8>>>,
    buffer: Vec<u8>,
}

/// Gives `row` this `cell` at `place`. Says whether that agrees with what it had there.
#[inline(always)]
fn bind(row: &mut [u32], place: usize, cell: u32) -> bool {
    [cell, UNBOUND].contains(&std::mem::replace(&mut row[place], cell))
}

impl<'a, 'b> RowMaker<'a, 'b> {
    fn new(
        execution: &'a Execution<'a>,
        scan: &'a RecordScan,
        seeds: &'b Batch,
        slots: &'b [Slot],
        hops: usize,
    ) -> Self {
        let place_of = |slot: Slot| slots.iter().position(|&other| other == slot);
        let edges = &scan.edges;
        let own = [
            edges.ends[0].slot(),
            edges.label,
            edges.ends[1].slot(),
            Some(scan.identity),
        ];
        let values = scan.values.iter().filter_map(|(property, slot)| {
            Some(BoundValue {
                property,
                slot: *slot,
                place: place_of(*slot)?,
                is_looked_up: execution.plan.computed.looked_up.contains(*slot),
                known: HashMap::default(),
                known_bytes: 0,
            })
        });
        let exact_terms = scan
            .exact_terms
            .iter()
            .map(|(_, terms)| terms.iter().map(|term| term.parts().encode()).collect());
        RowMaker {
            execution,
            scan,
            seeds,
            slots,
            hops,
            places: own.map(|slot| slot.and_then(place_of)),
            relationship: scan
                .relationship
                .and_then(|slot| Some((slot, place_of(slot)?))),
            values: values.collect(),
            exact_terms: exact_terms.collect(),
            buffer: Vec::new(),
        }
    }

    /// The ends of the edges that `hop` can take for `seed`, which has the `given` ends. `None` if the
    /// seed has no value for the key.
    fn edges_by_key(
        &self,
        probe: &Probe,
        hop: Hop,
        seed: u32,
        given: [u32; 2],
    ) -> Result<Option<Vec<[u32; 2]>>> {
        let values = match *probe {
            Probe::Constants(ref values) => values.clone(),
            Probe::Variable { property, slot } => {
                let terms = self.execution.terms()?;
                let Some(value) = self
                    .execution
                    .cells
                    .term(&terms, self.seeds.cell(slot, seed))?
                else {
                    return Ok(None);
                };
                indexed_readings(hop.label(), property, value)
            }
        };
        let mut edges = Vec::new();
        for value in values {
            edges.extend(self.execution.plan.graph.store.edges_with(value)?);
        }
        if hop.is_backward() {
            edges.iter_mut().for_each(|ends| ends.reverse());
        }
        edges.retain(|ends| (0..2).all(|end| [ends[end], UNBOUND].contains(&given[end])));
        edges.sort_unstable();
        edges.dedup();
        Ok(Some(edges))
    }

    /// Emits a row for each matching record of `edges`, and returns how many edges it read.
    fn emit(&mut self, edges: &Edges, tables: &mut Tables, emitter: &mut Emitter) -> Result<usize> {
        let index = edges.near.start / PAGE_NODES;
        let page = tables.list.page(index)?;
        let seed: Key = self
            .slots
            .iter()
            .map(|&slot| self.seeds.cell(slot, edges.seed))
            .collect();
        let mut row = seed.clone();
        let mut read = 0;
        for near in edges.near.clone() {
            let mut positions = page.positions(near % PAGE_NODES);
            if edges.far != UNBOUND {
                let found = page.targets()[positions.clone()].binary_search(&edges.far);
                positions = found.map_or(0..0, |place| {
                    positions.start + place..positions.start + place + 1
                });
            }
            read += positions.len();
            for position in positions {
                let mut ends = [page.targets()[position]; 2];
                ends[edges.from] = near;
                let first = match self.places[3].is_some() || self.relationship.is_some() {
                    true => tables.records.first_of_edge(index, position)?,
                    false => 0,
                };
                tables.records.for_each(index, position, |record| {
                    let place = record.map_or(0, |record| record - first);
                    // A variable for the label tells the hops apart itself.
                    let identity = match self.scan.edges.label {
                        Some(_) => place,
                        None => place * self.hops + edges.hop,
                    };
                    // Greater numbers could be taken for the cells of values that are on disk.
                    if identity > u32::MAX as usize / 4 && self.places[3].is_some() {
                        return Err(too_many_rows());
                    }
                    let cells = [ends[0], edges.label, ends[1], identity as u32];
                    row.copy_from_slice(&seed);
                    let mut own = self.places.into_iter().zip(cells);
                    let matches = own
                        .all(|(place, cell)| place.is_none_or(|place| bind(&mut row, place, cell)))
                        && self.bind_values(&mut row, &tables.columns, index, record)?
                        && self.bind_relationship(&mut row, tables.hop, ends, place)?;
                    if matches {
                        emitter.push(edges.seed, &row)
                    } else {
                        Ok(())
                    }
                })?;
            }
        }
        Ok(read)
    }

    /// Gives `row` the record at `place` of the edge that `hop` takes between these ends, if it is
    /// wanted as a value. Says whether that agrees with what the row had.
    #[inline]
    fn bind_relationship(
        &self,
        row: &mut [u32],
        hop: Hop,
        ends: [u32; 2],
        place: usize,
    ) -> Result<bool> {
        let Some((slot, place_in_row)) = self.relationship else {
            return Ok(true);
        };
        let value = Term::from(self.relationship(hop, ends, place)?);
        Ok(bind(
            row,
            place_in_row,
            self.execution.cell_for(slot, &value.into())?,
        ))
    }

    fn relationship(&self, hop: Hop, [from, to]: [u32; 2], place: usize) -> Result<Relationship> {
        let link = Link {
            hop,
            from,
            to,
            place: place as u32,
        };
        link.relationship(&self.execution.plan.graph, self.scan.shows_relationship)
    }

    /// Gives `row` the values of `record` of `page`, and says whether the record matches.
    #[inline]
    fn bind_values(
        &mut self,
        row: &mut [u32],
        columns: &[Arc<Column>],
        page: u32,
        record: Option<usize>,
    ) -> Result<bool> {
        let Some(record) = record else {
            return Ok(columns.is_empty());
        };
        let (of_values, of_terms) = columns.split_at(self.values.len());
        for (terms, column) in self.exact_terms.iter().zip(of_terms) {
            let value = column.page(page)?.value(record, &mut self.buffer);
            if !terms.iter().any(|term| value == Some(term)) {
                return Ok(false);
            }
        }
        for (bound, column) in self.values.iter_mut().zip(of_values) {
            let Some(value) = column.page(page)?.value(record, &mut self.buffer) else {
                return Ok(false);
            };
            let cell = bound.cell(value, self.execution)?;
            if !bind(row, bound.place, cell) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

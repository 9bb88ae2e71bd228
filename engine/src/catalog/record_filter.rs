//! A test such as `{| dist < 500 |}`, made ready for the records of one label.
//!
//! Values compare as they do in the tests of nodes, and a name with a string
//! [by its text](compare_texts). An edge without records counts as having one that is empty, so it
//! passes `{| not dist |}`.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::algebra::RecordTest;
use wendb_query::automaton::Hop;
use wendb_storage::{Column, EdgeFilter, IndexedValue, Numbers, Page, Records, Snapshot};
use wendb_value::compare::{compare_texts, twin};
use wendb_value::encoding::Parts;
use wendb_value::value::{Value, number_of};
use wendb_value::{Comparison, Sort};

use super::keys::indexed_readings;
use super::names::Scope;
use super::properties::{can_compare, find_property};
use crate::{Result, Term};

/// Every integer below this is an `f64`.
pub const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

/// A test with its properties by number. What the label's counts settle is folded away.
pub enum RecordFilter {
    Decided(bool),
    Has(u32),
    Compare(u32, Comparison, Term),
    Not(Box<RecordFilter>),
    /// All parts must pass if `needs_all`, and else one.
    Parts {
        parts: Vec<RecordFilter>,
        needs_all: bool,
    },
}

impl RecordFilter {
    /// A test that reads the step before is taken as it is on a first step.
    pub fn new(test: &RecordTest, store: &Snapshot, label: u32, scope: Scope) -> Result<Self> {
        let records = store.label_records(label);
        let nested = |test| RecordFilter::new(test, store, label, scope);
        Ok(match test {
            _ if test.looks_back() => nested(&test.on_first_step())?,
            RecordTest::ComparePrevious(_) => unreachable!("it looks back"),
            RecordTest::Has(name) => match find_property(records, scope, name)? {
                None => RecordFilter::Decided(false),
                Some(property) => {
                    let all_have_it = records.edges == store.labels()[label as usize].edges
                        && records.properties[property as usize].records() == records.records;
                    match all_have_it {
                        true => RecordFilter::Decided(true),
                        false => RecordFilter::Has(property),
                    }
                }
            },
            RecordTest::Compare(name, comparison, constant) => {
                let Some(property) = find_property(records, scope, name)? else {
                    return Ok(RecordFilter::Decided(false));
                };
                let sorts = records.properties[property as usize].sorts();
                let compared = |term: Term| match can_compare(sorts, *comparison, &term) {
                    true => RecordFilter::Compare(property, *comparison, term),
                    false => RecordFilter::Decided(false),
                };
                let readings = scope.readings_of_value(store, constant)?.into_iter();
                match comparison {
                    Comparison::Equal => {
                        RecordFilter::joined(readings.map(compared).collect(), false)
                    }
                    Comparison::NotEqual => {
                        RecordFilter::joined(readings.map(compared).collect(), true)
                    }
                    _ => compared(scope.term(constant)?),
                }
            }
            RecordTest::Not(inner) => match nested(inner)? {
                RecordFilter::Decided(passes) => RecordFilter::Decided(!passes),
                inner => RecordFilter::Not(Box::new(inner)),
            },
            RecordTest::And(parts) | RecordTest::Or(parts) => {
                let parts = parts.iter().map(nested).collect::<Result<_>>()?;
                RecordFilter::joined(parts, matches!(test, RecordTest::And(_)))
            }
        })
    }

    fn joined(mut parts: Vec<RecordFilter>, needs_all: bool) -> RecordFilter {
        if parts.iter().any(|part| part.is_decided(!needs_all)) {
            return RecordFilter::Decided(!needs_all);
        }
        parts.retain(|part| !part.is_decided(needs_all));
        match parts.len() {
            0 | 1 => parts.pop().unwrap_or(RecordFilter::Decided(needs_all)),
            _ => RecordFilter::Parts { parts, needs_all },
        }
    }

    /// Whether every record is known to pass, or to fail.
    pub fn is_decided(&self, passes: bool) -> bool {
        matches!(self, RecordFilter::Decided(decided) if *decided == passes)
    }

    /// If every record that passes has one of a few values for a key of `label`, those.
    pub fn keyed_values(&self, store: &Snapshot, label: u32) -> Option<Vec<IndexedValue>> {
        match self {
            &RecordFilter::Compare(property, Comparison::Equal, ref term) => {
                let is_keyed = store.is_indexed(label, property);
                is_keyed.then(|| indexed_readings(label, property, term.parts()))
            }
            RecordFilter::Parts { parts, needs_all } => {
                let mut each = parts.iter().map(|part| part.keyed_values(store, label));
                match needs_all {
                    true => each.find_map(|values| values),
                    false => Some(each.collect::<Option<Vec<_>>>()?.concat()),
                }
            }
            _ => None,
        }
    }

    fn passes_empty_record(&self) -> bool {
        match self {
            RecordFilter::Decided(passes) => *passes,
            RecordFilter::Has(_) | RecordFilter::Compare(..) => false,
            RecordFilter::Not(inner) => !inner.passes_empty_record(),
            RecordFilter::Parts {
                parts,
                needs_all: true,
            } => parts.iter().all(Self::passes_empty_record),
            RecordFilter::Parts { parts, .. } => parts.iter().any(Self::passes_empty_record),
        }
    }

    fn open(
        &self,
        store: &Snapshot,
        label: u32,
        backward: bool,
    ) -> wendb_storage::Result<OpenFilter<'_>> {
        let column = |property| store.column(label, backward, property);
        Ok(match self {
            RecordFilter::Decided(passes) => OpenFilter::Decided(*passes),
            RecordFilter::Has(property) => OpenFilter::Has(column(*property)?),
            RecordFilter::Compare(property, comparison, term) => {
                let encoded = term.parts().encode();
                let sorts = store.label_records(label).properties[*property as usize].sorts();
                let are_integers = sorts | term.parts().sort().bit() == Sort::Integer.bit();
                let rounded = match number_of(&encoded) {
                    Some(constant) => Some(Rounded {
                        numbers: store.numbers(label, backward, *property, number_of)?,
                        constant,
                        ties_are_equal: are_integers && constant.abs() < EXACT_INTEGERS,
                    }),
                    None => None,
                };
                OpenFilter::Compare(Box::new(OpenComparison {
                    column: column(*property)?,
                    comparison: *comparison,
                    term: term.parts(),
                    constant: Value::of(term.parts()),
                    encoded,
                    encoded_twin: twin(term.parts()).map(|twin| twin.encode()),
                    rounded,
                }))
            }
            RecordFilter::Not(inner) => {
                OpenFilter::Not(Box::new(inner.open(store, label, backward)?))
            }
            RecordFilter::Parts { parts, needs_all } => {
                let parts = parts.iter().map(|part| part.open(store, label, backward));
                OpenFilter::Parts {
                    parts: parts.collect::<wendb_storage::Result<_>>()?,
                    needs_all: *needs_all,
                }
            }
        })
    }
}

/// A [`RecordFilter`] that holds the columns which it reads.
enum OpenFilter<'f> {
    Decided(bool),
    Has(Arc<Column>),
    Compare(Box<OpenComparison<'f>>),
    Not(Box<OpenFilter<'f>>),
    Parts {
        parts: Vec<OpenFilter<'f>>,
        needs_all: bool,
    },
}

struct OpenComparison<'f> {
    column: Arc<Column>,
    comparison: Comparison,
    term: Parts<'f>,
    constant: Value<'f>,
    encoded: Vec<u8>,
    encoded_twin: Option<Vec<u8>>,
    /// If the constant is a number.
    rounded: Option<Rounded>,
}

/// Both sides of a comparison as `f64`s. Rounding keeps their order, so only a tie needs the terms.
struct Rounded {
    numbers: Arc<Numbers>,
    constant: f64,
    ties_are_equal: bool,
}

impl OpenFilter<'_> {
    #[inline]
    fn passes(
        &self,
        page: u32,
        record: usize,
        buffer: &mut Vec<u8>,
    ) -> wendb_storage::Result<bool> {
        match self {
            OpenFilter::Decided(passes) => Ok(*passes),
            OpenFilter::Has(column) => Ok(column.page(page)?.value(record, buffer).is_some()),
            OpenFilter::Compare(comparison) => comparison.holds(page, record, buffer),
            OpenFilter::Not(inner) => Ok(!inner.passes(page, record, buffer)?),
            OpenFilter::Parts { parts, needs_all } => {
                for part in parts {
                    if part.passes(page, record, buffer)? != *needs_all {
                        return Ok(!needs_all);
                    }
                }
                Ok(*needs_all)
            }
        }
    }
}

impl OpenComparison<'_> {
    #[inline]
    fn holds(&self, page: u32, record: usize, buffer: &mut Vec<u8>) -> wendb_storage::Result<bool> {
        if let Some(rounded) = &self.rounded
            && let Some(order) = rounded.numbers.page(page)?[record].partial_cmp(&rounded.constant)
            && (order.is_ne() || rounded.ties_are_equal)
        {
            return Ok(self.comparison.holds(order));
        }
        let Some(value) = self.column.page(page)?.value(record, buffer) else {
            return Ok(false);
        };
        if let (Value::Term(_), Comparison::Equal | Comparison::NotEqual) =
            (&self.constant, self.comparison)
        {
            let is_equal = value == self.encoded || Some(value) == self.encoded_twin.as_deref();
            return Ok(is_equal == (self.comparison == Comparison::Equal));
        }
        let value = Parts::decode(value)
            .map_err(|_| wendb_storage::Error::corrupt("the value of a property is unreadable"))?;
        let by_text = compare_texts(value, self.comparison, self.term);
        Ok(by_text.unwrap_or_else(|| Value::of(value).compares(self.comparison, &self.constant)))
    }
}

/// The records of one label in one direction, as far as they pass a filter.
pub struct PassingRecords<'f> {
    records: Arc<Records>,
    filter: OpenFilter<'f>,
    passes_empty_record: bool,
    buffer: Vec<u8>,
}

impl<'f> PassingRecords<'f> {
    pub fn open(
        filter: &'f RecordFilter,
        store: &Snapshot,
        label: u32,
        backward: bool,
    ) -> wendb_storage::Result<Self> {
        Ok(PassingRecords {
            records: store.records(label, backward)?,
            filter: filter.open(store, label, backward)?,
            passes_empty_record: filter.passes_empty_record(),
            buffer: Vec::new(),
        })
    }

    /// Whether every edge of `page` has one record, and that passes. Its number is then the edge's
    /// position.
    #[inline]
    pub fn is_one_each(&self, page: u32) -> Result<bool> {
        Ok(matches!(self.filter, OpenFilter::Decided(true))
            && self.records.page(page)?.is_one_each())
    }

    /// The number of the first record of the edge at `position` of `page`, whether or not it passes.
    pub fn first_of_edge(&self, page: u32, position: usize) -> Result<usize> {
        Ok(self.records.page(page)?.of_edge(position).start)
    }

    /// Whether `record` of `page` passes. `None` is that of an edge without records.
    #[inline]
    pub fn passes(&mut self, page: u32, record: Option<usize>) -> Result<bool> {
        Ok(match record {
            Some(record) => self.filter.passes(page, record, &mut self.buffer)?,
            None => self.passes_empty_record,
        })
    }

    /// Visits the number of each passing record of the edge at `position` of `page`. For an edge
    /// without records, that is `None`.
    #[inline]
    pub fn for_each<E: From<wendb_storage::Error>>(
        &mut self,
        page: u32,
        position: usize,
        mut visit: impl FnMut(Option<usize>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let records = self.records.page(page)?.of_edge(position);
        if records.is_empty() && self.passes_empty_record {
            return visit(None);
        }
        for record in records {
            if self.filter.passes(page, record, &mut self.buffer)? {
                visit(Some(record))?;
            }
        }
        Ok(())
    }
}

/// The test of one step, for each label that the step can take.
pub struct StepFilter(HashMap<u32, RecordFilter>);

impl StepFilter {
    pub fn new(test: &RecordTest, hops: &[Hop], store: &Snapshot, scope: Scope) -> Result<Self> {
        let labels = hops.iter().map(|hop| hop.label());
        let filters =
            labels.map(|label| Ok((label, RecordFilter::new(test, store, label, scope)?)));
        filters.collect::<Result<_>>().map(StepFilter)
    }

    pub fn of_label(&self, label: u32) -> &RecordFilter {
        &self.0[&label]
    }
}

impl EdgeFilter for StepFilter {
    fn choose(
        &self,
        graph: &Snapshot,
        (label, backward): (u32, bool),
        index: u32,
        page: &Page,
    ) -> wendb_storage::Result<Vec<bool>> {
        let mut records = PassingRecords::open(self.of_label(label), graph, label, backward)?;
        let mut chosen = vec![false; page.targets().len()];
        for (position, is_chosen) in chosen.iter_mut().enumerate() {
            records.for_each(index, position, |_| {
                *is_chosen = true;
                wendb_storage::Result::Ok(())
            })?;
        }
        Ok(chosen)
    }
}

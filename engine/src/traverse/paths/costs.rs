//! What the edges of a step cost, for `BY dist`.
//!
//! An edge costs the least `dist` among its records that pass the step's test, and nothing if its
//! label never has a `dist`. A search adds costs as integers if all are such, and else as doubles.
//! A duration costs its seconds.

use std::sync::Arc;

use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_storage::{Adjacency, Column, Numbers, PAGE_NODES};
use wendb_value::durations::DurationSum;
use wendb_value::encoding::Parts;
use wendb_value::numeric::Numeric;
use wendb_value::scalar::Scalar;
use wendb_value::value::{is_cost, number_of};
use wendb_value::{Semantics, Sort};

use super::step_property::{StepProperty, locate};
use super::walk::Walk;
use crate::catalog::cost_property::{CostProperty, Unit};
use crate::catalog::names::Names;
use crate::catalog::properties::find_property;
use crate::catalog::record_filter::{EXACT_INTEGERS, PassingRecords, RecordFilter};
use crate::traverse::plan::{Plan, State};
use crate::{Error, ErrorKind, Result, Term};

/// An integer or the bits of a double, by the [`Arithmetic`]. Either way a greater cost is a greater
/// number, and zero is free.
pub type Cost = u64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    /// Exact up to [`Cost::MAX`], where a sum stays once it has got there.
    Integers,
    Doubles,
}

impl Arithmetic {
    #[inline(always)]
    pub fn add(self, left: Cost, right: Cost) -> Cost {
        match self {
            Arithmetic::Integers => left.saturating_add(right),
            Arithmetic::Doubles => (f64::from_bits(left) + f64::from_bits(right)).to_bits(),
        }
    }
}

/// What a statement's cost property is on the labels of its path.
#[derive(Clone)]
pub struct Pricing<'p> {
    pub plan: &'p Plan,
    /// By label, the property's number. It is empty for a plain `PATHS`.
    properties: foldhash::HashMap<u32, u32>,
    unit: Unit,
    pub arithmetic: Arithmetic,
    /// Whether the counts show that every edge has a valid cost. They count only numbers.
    pub is_complete: bool,
}

impl<'p> Pricing<'p> {
    pub fn new(plan: &'p Plan) -> Result<Self> {
        let mut pricing = Pricing {
            plan,
            properties: Default::default(),
            unit: Unit::Numbers,
            arithmetic: Arithmetic::Integers,
            is_complete: true,
        };
        let Some(name) = &plan.request.cost else {
            return Ok(pricing);
        };
        let store = &plan.graph.store;
        let prefixes = &plan.request.prefixes;
        pricing.unit = CostProperty::new(&plan.graph, prefixes, name).unit(&plan.request.path)?;
        if pricing.unit == Unit::Durations {
            pricing.arithmetic = Arithmetic::Doubles;
        }
        let scope = Names::new(&plan.graph, prefixes).scope;
        let states = plan.program(plan.path.root(), false).states.iter();
        for hop in states.flat_map(|state| plan.single_hops(state.hops())) {
            let records = store.label_records(hop.label());
            let Some(number) = find_property(records, scope, name)? else {
                continue;
            };
            let property = &records.properties[number as usize];
            pricing.properties.insert(hop.label(), number);
            pricing.is_complete &= property.costs() == records.records
                && records.edges == store.labels()[hop.label() as usize].edges;
            if property.sorts() & (Sort::Decimal.bit() | Sort::Name.bit()) != 0 {
                pricing.arithmetic = Arithmetic::Doubles;
            }
        }
        Ok(pricing)
    }

    /// The edges that `state` takes by `hop`, which is one of its single hops.
    pub fn open(&self, state: &State, hop: Hop) -> Result<PricedEdges<'p>> {
        static UNTESTED: RecordFilter = RecordFilter::Decided(true);
        let store = &self.plan.graph.store;
        let (label, backward) = (hop.label(), hop.is_backward());
        let test = self.plan.record_test(state.hops()[0]);
        let filter = test.map_or(&UNTESTED, |test| {
            self.plan.step_filters[test].of_label(label)
        });
        let prices = self.prices(hop)?;
        let needs_records = prices.is_some() || !filter.is_decided(true);
        let records = needs_records.then(|| PassingRecords::open(filter, store, label, backward));
        Ok(PricedEdges {
            hop,
            list: store.adjacency(label, backward)?,
            records: records.transpose()?,
            prices,
        })
    }

    /// What the records of `hop` cost, unless they are all free.
    pub fn prices(&self, hop: Hop) -> Result<Option<Prices>> {
        let store = &self.plan.graph.store;
        let (label, backward) = (hop.label(), hop.is_backward());
        let Some(&property) = self.properties.get(&label) else {
            return Ok(None);
        };
        Ok(Some(Prices {
            numbers: store.numbers(label, backward, property, number_of)?,
            column: store.column(label, backward, property)?,
            unit: self.unit,
            arithmetic: self.arithmetic,
        }))
    }

    /// A cost that no sum of up to `number` exceeds, however it has been rounded.
    pub fn at_least(&self, number: f64) -> Cost {
        let ample = number.max(0.0).abs() * (1.0 + 1e-6);
        match self.arithmetic {
            Arithmetic::Integers => ample as Cost,
            Arithmetic::Doubles => ample.to_bits(),
        }
    }

    /// The cost of `walk` as it is shown. `values` reads the cost property, since decimals are added
    /// up as they are written, and not as the search has rounded them.
    pub fn shown_cost(&self, walk: &Walk, values: &mut StepProperty) -> Result<Term> {
        if self.arithmetic == Arithmetic::Integers {
            return self.term_of(Numeric::Integer(walk.cost.into()));
        }
        let mut sum = Some(Numeric::Integer(0));
        for &link in &walk.links {
            let cost = match (values.of_link(link)?, self.unit) {
                (None, _) => continue,
                (Some(value), Unit::Numbers) => Numeric::of(&value.into(), Semantics::Lenient),
                (Some(value), Unit::Durations) => seconds_of(&Term::from_parts(value)),
            };
            sum = sum.zip(cost).and_then(|(sum, cost)| sum.checked_add(cost));
        }
        self.term_of(sum.unwrap_or(Numeric::Double(f64::from_bits(walk.cost))))
    }

    fn term_of(&self, cost: Numeric) -> Result<Term> {
        let value = match self.unit {
            Unit::Numbers => Some(cost.into()),
            Unit::Durations => DurationSum::of_seconds(cost).and_then(DurationSum::literal),
        };
        let too_long = || {
            let message = format!("a match takes {cost} seconds, which is too long for a duration");
            Error::new(ErrorKind::Limit, message)
        };
        value.map(Scalar::into_term).ok_or_else(too_long)
    }

    /// The error for the edge between `ends` of `edges`, whose cost is not valid.
    pub fn error(&self, edges: &mut PricedEdges, ends: [u32; 2], name: &Name) -> Result<Error> {
        let graph = &self.plan.graph;
        let is_invalid = |value: &Option<Term>| {
            value
                .as_ref()
                .is_none_or(|value| !is_valid(value, self.unit))
        };
        let value = edges.values(ends)?.into_iter().find(is_invalid).flatten();
        let backward = usize::from(edges.hop.is_backward());
        let source = graph.spell(ends[backward])?;
        let target = graph.spell(ends[1 - backward])?;
        let label = graph
            .speller()?
            .name(&graph.store.labels()[edges.hop.label() as usize].name);
        let fault = match &value {
            None => format!("has no `{name}`"),
            Some(value) => format!("has {}, {value}", what_is_wrong(name, value, self.unit)),
        };
        let least = match self.unit {
            Unit::Numbers => "0",
            Unit::Durations => "\"PT0S\"^^xsd:duration",
        };
        let go_round = format!("to go round such edges, write `{label}{{| {name} >= {least} |}}`");
        let duration = value.as_ref().and_then(|it| DurationSum::of(it.parts()));
        let is_spelled_as_one = |it: Term| it.text().parse::<oxsdatatypes::Duration>().is_ok();
        let is_number_as_text = |it: &Term| {
            *it == Term::string(it.text()) && it.text().parse().is_ok_and(f64::is_finite)
        };
        let help = match duration {
            // `P1M` passes that test.
            Some(duration) if self.unit == Unit::Durations && duration.seconds().is_none() => {
                "store it in days, as in `\"P30D\"^^xsd:duration`".to_owned()
            }
            // If every cost is such a text, going round them would leave no edge.
            None if value.as_ref().is_some_and(is_number_as_text) => format!(
                "this is text; load it as a number, with `attr.type=\"double\"` in the `<key>` of GraphML, the heading `{name}:double` in a table, or no quotation marks in JSON and GML"
            ),
            None if value.is_some_and(is_spelled_as_one) => format!(
                "this is text, and a table has durations under the heading `{name}:duration`; or, {go_round}"
            ),
            _ => go_round,
        };
        let error = Error::input(format_args!("the edge `{source} {label} {target}` {fault}"));
        Ok(error.at(name.span).help(help))
    }
}

/// Fails if `cost` is where a sum of integers has stopped.
pub fn check_sum(cost: Cost) -> Result<()> {
    if cost < Cost::MAX {
        return Ok(());
    }
    let message = format!("the cost of a match is {} or more", Cost::MAX);
    Err(Error::new(ErrorKind::Limit, message)
        .help("larger costs can be added up as doubles, such as 1e20"))
}

/// The seconds of a duration that is a valid cost.
fn seconds_of(value: &Term) -> Option<Numeric> {
    let seconds = DurationSum::of(value.parts())?.seconds()?;
    (seconds.to_f64() >= 0.0).then_some(seconds)
}

fn is_valid(value: &Term, unit: Unit) -> bool {
    match unit {
        Unit::Numbers => is_cost(&value.parts().encode()),
        Unit::Durations => seconds_of(value).is_some(),
    }
}

/// Such as "a negative `km`", for a `value` that is not valid.
fn what_is_wrong(name: &Name, value: &Term, unit: Unit) -> String {
    let duration = DurationSum::of(value.parts());
    match (unit, number_of(&value.parts().encode()), duration) {
        (Unit::Numbers, Some(number), _) if number < 0.0 => format!("a negative `{name}`"),
        (Unit::Numbers, Some(_), _) => format!("an infinite `{name}`"),
        (Unit::Numbers, _, Some(_)) => {
            format!("a duration for `{name}`, where others have numbers")
        }
        (Unit::Numbers, ..) => format!("a `{name}` that is not a number"),
        (Unit::Durations, _, None) => format!("a `{name}` that is not a duration"),
        (Unit::Durations, _, Some(duration)) => match duration.seconds() {
            Some(_) => format!("a negative `{name}`"),
            None => format!("a `{name}` with months or years, which have no fixed length"),
        },
    }
}

/// The values of the cost property for one label in one direction.
pub struct Prices {
    numbers: Arc<Numbers>,
    column: Arc<Column>,
    unit: Unit,
    arithmetic: Arithmetic,
}

impl Prices {
    /// The cost of `record` of `page`. `None` if it is not valid, as for an edge without records.
    #[inline(always)]
    pub fn of_record(&self, page: u32, record: Option<usize>) -> Result<Option<Cost>> {
        match record {
            Some(record) => self.cost(page, record, self.numbers.page(page)?[record]),
            None => Ok(None),
        }
    }

    /// The cost of `record` of `page`, whose value is about `number`. `None` if it is not valid.
    #[inline(always)]
    fn cost(&self, page: u32, record: usize, number: f64) -> Result<Option<Cost>> {
        Ok(match self.arithmetic {
            _ if self.unit == Unit::Durations => self.duration(page, record)?,
            _ if !(0.0..f64::INFINITY).contains(&number) => None,
            Arithmetic::Doubles => Some(number.abs().to_bits()),
            Arithmetic::Integers if number < EXACT_INTEGERS => Some(number as i64 as Cost),
            Arithmetic::Integers => Some(self.large_integer(page, record)?),
        })
    }

    #[inline(never)]
    fn duration(&self, page: u32, record: usize) -> Result<Option<Cost>> {
        let seconds = self.value(page, record)?.as_ref().and_then(seconds_of);
        Ok(seconds.map(|seconds| seconds.to_f64().abs().to_bits()))
    }

    #[cold]
    fn large_integer(&self, page: u32, record: usize) -> Result<Cost> {
        let value = self.value(page, record)?;
        Ok(value
            .and_then(|value| value.text().trim().parse().ok())
            .unwrap_or(Cost::MAX))
    }

    fn value(&self, page: u32, record: usize) -> Result<Option<Term>> {
        let mut buffer = Vec::new();
        let value = self.column.page(page)?.value(record, &mut buffer);
        value
            .map(|value| Parts::decode(value).map(Term::from_parts))
            .transpose()
    }
}

/// The edges that one step takes by one hop.
pub struct PricedEdges<'p> {
    pub hop: Hop,
    list: Arc<Adjacency>,
    /// `None` if every edge is taken, and is free.
    records: Option<PassingRecords<'p>>,
    prices: Option<Prices>,
}

impl PricedEdges<'_> {
    /// How many edges `node` has, before the step's test.
    #[inline]
    pub fn degree(&self, node: u32) -> Result<usize> {
        Ok(self.list.neighbours(node)?.len())
    }

    /// Visits each neighbour of `node` with a cost, or with `None` for a cost that is not valid. A
    /// neighbour comes once for each passing record. Returns how many edges were read.
    #[inline]
    pub fn for_each(
        &mut self,
        node: u32,
        mut visit: impl FnMut(u32, Option<Cost>),
    ) -> Result<usize> {
        let index = node / PAGE_NODES;
        let page = self.list.page(index)?;
        let positions = page.positions(node % PAGE_NODES);
        let edges = positions.clone().zip(&page.targets()[positions.clone()]);
        match (&mut self.records, &self.prices) {
            _ if positions.is_empty() => {}
            (None, _) => edges.for_each(|(_, &target)| visit(target, Some(0))),
            (Some(records), Some(prices)) if records.is_one_each(index)? => {
                let numbers = prices.numbers.page(index)?;
                for (position, &target) in edges {
                    visit(target, prices.cost(index, position, numbers[position])?);
                }
            }
            (Some(records), prices) => {
                for (position, &target) in edges {
                    records.for_each(index, position, |record| {
                        let cost = match prices {
                            Some(prices) => prices.of_record(index, record)?,
                            None => Some(0),
                        };
                        visit(target, cost);
                        Result::<()>::Ok(())
                    })?;
                }
            }
        }
        Ok(positions.len())
    }

    /// The cost property of each passing record of the edge between `ends`, if its label has it.
    fn values(&mut self, ends: [u32; 2]) -> Result<Vec<Option<Term>>> {
        let (Some(records), Some(prices)) = (&mut self.records, &self.prices) else {
            return Ok(Vec::new());
        };
        let (page, position) = locate(&self.list, ends)?;
        let mut values = Vec::new();
        records.for_each(page, position, |record| {
            values.push(record.map_or(Ok(None), |record| prices.value(page, record))?);
            Result::<()>::Ok(())
        })?;
        Ok(values)
    }

    /// The place of the first passing record that costs least, of the edge between `ends`.
    pub fn cheapest_place(&mut self, ends: [u32; 2]) -> Result<u32> {
        let Some(records) = &mut self.records else {
            return Ok(0);
        };
        let (page, position) = locate(&self.list, ends)?;
        let first = records.first_of_edge(page, position)?;
        let mut best = (Cost::MAX, usize::MAX);
        records.for_each(page, position, |record| {
            let cost = match &self.prices {
                Some(prices) => prices.of_record(page, record)?,
                None => Some(0),
            };
            if let Some(cost) = cost {
                best = best.min((cost, record.map_or(0, |record| record - first)));
            }
            Result::<()>::Ok(())
        })?;
        Ok(best.1 as u32)
    }
}

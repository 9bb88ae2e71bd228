//! Comparing the records of two links in a row, for `previous`.
//!
//! A search compares each link with many others. So each value is read once, and kept as a [`Key`].

use wendb_query::algebra::Name;
use wendb_query::automaton::Hop;
use wendb_value::Comparison;
use wendb_value::compare::compare_texts;
use wendb_value::encoding::Parts;
use wendb_value::magnitude::exact_place;
use wendb_value::value::Value;

use super::step_property::{Naming, StepProperty};
use super::walk::Link;
use crate::traverse::plan::Plan;
use crate::{Result, Term};

#[derive(Clone, Copy)]
enum Key {
    Missing,
    /// Two values on one line compare as their amounts do.
    Exact {
        line: u8,
        amount: u64,
    },
    /// The value must be read again.
    Other,
}

/// A comparison, with its properties by their places in [`Comparer::properties`].
#[derive(Clone, Copy)]
struct Compared {
    own: usize,
    comparison: Comparison,
    previous: usize,
}

/// Where a link stands among those on one `line`: all that may follow it may also follow one with a
/// lesser `rank`. For `day > previous day`, that is an earlier one.
#[derive(Clone, Copy)]
pub struct Standing {
    pub line: u8,
    pub rank: u64,
}

pub struct Comparer<'p> {
    comparisons: Vec<Compared>,
    is_negated: bool,
    properties: Vec<StepProperty<'p>>,
    /// For each link in the order in which they were added, a key for each property.
    keys: Vec<Key>,
}

impl<'p> Comparer<'p> {
    pub fn new(plan: &'p Plan) -> Self {
        let mut names = Vec::<&Name>::new();
        let mut properties = Vec::new();
        let mut comparisons = Vec::new();
        for written in &plan.look_back.comparisons {
            let [own, previous] = [&written.own, &written.previous].map(|name| {
                let known = names.iter().position(|known| known.is_same(name));
                known.unwrap_or_else(|| {
                    names.push(name);
                    properties.push(StepProperty::new(plan, Naming::Written(name.clone())));
                    properties.len() - 1
                })
            });
            let comparison = written.comparison;
            comparisons.push(Compared {
                own,
                comparison,
                previous,
            });
        }
        Comparer {
            comparisons,
            is_negated: plan.look_back.is_negated,
            properties,
            keys: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.keys.clear();
    }

    pub fn release(&mut self) {
        self.properties.iter_mut().for_each(StepProperty::release);
    }

    pub fn bytes(&self) -> usize {
        self.keys.capacity() * size_of::<Key>()
    }

    /// Reads the next link, which is `record` of `page` of `hop`.
    #[inline]
    pub fn add(&mut self, hop: Hop, page: u32, record: Option<usize>) -> Result<()> {
        for property in &mut self.properties {
            let value = match record {
                Some(record) => property.of_record(hop, page, record)?,
                None => None,
            };
            self.keys.push(match value.map(exact_place) {
                None => Key::Missing,
                Some(Some((line, amount))) => Key::Exact { line, amount },
                Some(None) => Key::Other,
            });
        }
        Ok(())
    }

    #[inline(always)]
    fn key(&self, number: u32, property: usize) -> Key {
        self.keys[number as usize * self.properties.len() + property]
    }

    /// The [outcome](crate::traverse::plan::LookBack) of two links by their numbers, the earlier
    /// first. `link` gives the link that has a number.
    #[inline(always)]
    pub fn outcome(&mut self, pair: [u32; 2], link: impl Fn(u32) -> Link) -> Result<usize> {
        let [earlier, later] = pair;
        let mut outcome = 0;
        for bit in 0..self.comparisons.len() {
            let compared = self.comparisons[bit];
            let holds = match (
                self.key(later, compared.own),
                self.key(earlier, compared.previous),
            ) {
                (
                    Key::Exact { line, amount },
                    Key::Exact {
                        line: other,
                        amount: before,
                    },
                ) if line == other => compared.comparison.holds(amount.cmp(&before)),
                (Key::Missing, _) | (_, Key::Missing) => false,
                _ => self.holds_by_values(compared, pair.map(&link))?,
            };
            outcome |= usize::from(holds) << bit;
        }
        Ok(outcome)
    }

    #[inline(never)]
    fn holds_by_values(&mut self, compared: Compared, [earlier, later]: [Link; 2]) -> Result<bool> {
        let previous = self.properties[compared.previous].of_link(earlier)?;
        let previous = previous.map(Term::from_parts);
        let own = self.properties[compared.own].of_link(later)?;
        let holds = |(own, previous): (Parts, &Term)| {
            let (comparison, previous) = (compared.comparison, previous.parts());
            compare_texts(own, comparison, previous)
                .unwrap_or_else(|| Value::of(own).compares(comparison, &Value::of(previous)))
        };
        Ok(own.zip(previous.as_ref()).is_some_and(holds))
    }

    /// The standing of the link with this `number`, in a search that goes forward or `is_backward`.
    /// There is one only if the path's one comparison is an order.
    pub fn standing(&self, number: u32, is_backward: bool) -> Option<Standing> {
        let ([compared], false) = (&self.comparisons[..], self.is_negated) else {
            return None;
        };
        let must_grow = match compared.comparison {
            Comparison::Greater | Comparison::GreaterOrEqual => true,
            Comparison::Less | Comparison::LessOrEqual => false,
            Comparison::Equal | Comparison::NotEqual => return None,
        };
        let property = if is_backward {
            compared.own
        } else {
            compared.previous
        };
        let Key::Exact { line, amount } = self.key(number, property) else {
            return None;
        };
        let rank = if must_grow == is_backward {
            !amount
        } else {
            amount
        };
        Some(Standing { line, rank })
    }
}

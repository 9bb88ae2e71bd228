//! Whether a bag of edges fits a regular bag expression.
//!
//! Each written edge is a slot. Once it is known how many edges fill each slot, the interval
//! algorithm of Boneva et al. decides in one pass. Where a label has several slots, their flow
//! reduction decides an expression that only counts single edges. For any other, the ways of
//! sharing the edges among the slots are searched, with the interval algorithm as the bound.

use super::flow::can_share;
use crate::Cost;
use crate::schema::{Bounds, Content};

/// How many ranges a search may try before it gives up.
const SEARCH_STEPS: u32 = 200_000;

/// One side of one type.
pub struct Matcher {
    content: Content,
    /// Each slot's label, the type that it demands and its number, in order of label.
    slots: Vec<(u32, Option<usize>, usize)>,
    /// Whether no label has two slots.
    pub single_occurrence: bool,
    /// By slot, how many edges it takes, if that is all that the expression says.
    capacities: Option<Vec<Bounds>>,
}

/// So many edges that may each fill any of the same slots.
pub struct Group {
    pub slots: Vec<usize>,
    pub edges: u64,
    /// Whether they may also be left out.
    pub is_optional: bool,
}

/// The search ran out of steps.
pub struct Undecided;

impl Matcher {
    pub fn new(content: Content) -> Self {
        let mut slots = Vec::new();
        content.for_each_edge(&mut |label, other, _| slots.push((label, other, slots.len())));
        slots.sort_unstable();
        Matcher {
            capacities: capacities(&content),
            content,
            single_occurrence: slots.windows(2).all(|two| two[0].0 != two[1].0),
            slots,
        }
    }

    /// The slots for `label`, each as the type that it demands and its number.
    pub fn slots(&self, label: u32) -> impl Iterator<Item = (Option<usize>, usize)> {
        let from = &self.slots[self.slots.partition_point(|slot| slot.0 < label)..];
        from.iter()
            .take_while(move |slot| slot.0 == label)
            .map(|&(_, other, number)| (other, number))
    }

    pub fn cost(&self) -> Cost {
        if self.single_occurrence {
            Cost::Linear
        } else if self.capacities.is_some() {
            Cost::Polynomial
        } else {
            Cost::Exponential
        }
    }

    /// The count of `label` past which it cannot tell the difference.
    pub fn ceiling(&self, label: u32) -> u64 {
        let telling = |slot: Bounds| {
            if slot.max == Bounds::MANY {
                slot.min
            } else {
                slot.max
            }
        };
        let sum = |capacities: &Vec<Bounds>| {
            self.slots(label).fold(1, |sum: u64, (_, slot)| {
                sum.saturating_add(telling(capacities[slot]))
            })
        };
        self.capacities.as_ref().map_or(Bounds::MANY, sum)
    }

    pub fn demands_types(&self) -> bool {
        self.slots.iter().any(|slot| slot.1.is_some())
    }

    pub fn fits(&self, groups: &[Group]) -> Result<bool, Undecided> {
        if groups
            .iter()
            .any(|group| group.slots.is_empty() && !group.is_optional)
        {
            return Ok(false);
        }
        if let Some(capacities) = self
            .capacities
            .as_ref()
            .filter(|_| groups.iter().any(|group| group.slots.len() > 1))
        {
            return Ok(can_share(groups, capacities));
        }
        // The interval algorithm is exact on ranges too, as long as no two of them are for the same
        // edges.
        let is_shared: Vec<bool> = groups
            .iter()
            .flat_map(|group| group.slots.iter().map(|_| group.slots.len() > 1))
            .collect();
        // For each group and each of its slots, the range of edges that may go there.
        let whole: Vec<Bounds> = groups
            .iter()
            .flat_map(|group| group.slots.iter().map(|_| Bounds::new(0, group.edges)))
            .collect();
        let mut open = vec![whole];
        for _ in 0..SEARCH_STEPS {
            let Some(mut shares) = open.pop() else {
                return Ok(false);
            };
            let Some(counts) = self.narrow(groups, &mut shares) else {
                continue;
            };
            if !repetitions(&self.content, &mut counts.into_iter())
                .is_some_and(|times| times.contains(1))
            {
                continue;
            }
            let widest = (0..shares.len())
                .filter(|&share| is_shared[share])
                .max_by_key(|&share| shares[share].max - shares[share].min);
            let Some(widest) = widest.filter(|&share| shares[share].min < shares[share].max) else {
                return Ok(true);
            };
            let Bounds { min, max } = shares[widest];
            for half in [
                Bounds::new(min, min.midpoint(max)),
                Bounds::new(min.midpoint(max) + 1, max),
            ] {
                shares[widest] = half;
                open.push(shares.clone());
            }
        }
        Err(Undecided)
    }

    /// Narrows each group's shares so that they can add up to it, and sums them by slot.
    fn narrow(&self, groups: &[Group], mut shares: &mut [Bounds]) -> Option<Vec<Bounds>> {
        let mut counts = vec![Bounds::ZERO; self.slots.len()];
        for group in groups {
            let own = shares.split_off_mut(..group.slots.len())?;
            let total = own.iter().fold(Bounds::ZERO, |sum, &share| sum.plus(share));
            for (share, &slot) in own.iter_mut().zip(&group.slots) {
                let left = Bounds::new(
                    if group.is_optional {
                        0
                    } else {
                        group.edges.saturating_sub(total.max - share.max)
                    },
                    group.edges.checked_sub(total.min - share.min)?,
                );
                *share = share.meet(left)?;
                counts[slot] = counts[slot].plus(*share);
            }
        }
        Some(counts)
    }
}

fn capacities(content: &Content) -> Option<Vec<Bounds>> {
    match content {
        Content::Edge { .. } => Some(vec![Bounds::ONE]),
        Content::Repeat(part, times) if matches!(**part, Content::Edge { .. }) => {
            Some(vec![*times])
        }
        Content::All(parts) => Some(
            parts
                .iter()
                .map(capacities)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        _ => None,
    }
}

/// The numbers `k` for which the edges in `content`'s slots fit `k` copies of it. They are always
/// an interval. `counts` gives the slots in order.
fn repetitions(content: &Content, counts: &mut impl Iterator<Item = Bounds>) -> Option<Bounds> {
    match content {
        Content::Edge { .. } => counts.next(),
        Content::All(parts) => parts.iter().try_fold(Bounds::ANY, |all, part| {
            all.meet(repetitions(part, counts)?)
        }),
        Content::One(parts) => parts.iter().try_fold(Bounds::ZERO, |sum, part| {
            Some(sum.plus(repetitions(part, counts)?))
        }),
        Content::Repeat(part, times) => {
            // `k` copies make from `k * times.min` to `k * times.max` of the part.
            let inner = repetitions(part, counts)?;
            let least = if inner.min == 0 {
                0
            } else {
                inner.min.div_ceil(Some(times.max).filter(|&max| max > 0)?)
            };
            let most = if inner.max == Bounds::MANY {
                inner.max
            } else {
                inner.max.checked_div(times.min).unwrap_or(Bounds::MANY)
            };
            Bounds::ANY.meet(Bounds::new(least, most))
        }
    }
}

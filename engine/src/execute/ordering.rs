//! Choosing the order of a join: from each first part, always the part that multiplies the rows least.

use super::link::Link;
use super::step::Slot;

/// How much worse than its size a closure with no bound end counts, so that it is the last resort.
const UNANCHORED: f64 = 1e6;

/// With more parts than this, only the smallest is tried as the first.
const FULLY_TRIED: usize = 16;

/// What the order is chosen by.
pub struct Part {
    pub slots: Vec<Slot>,
    /// Its rows, and for each of its slots how many distinct values those have.
    rows: f64,
    spread: Vec<f64>,
    has_loop: bool,
}

impl Part {
    /// `degrees` are, for an end that is a constant, its number of pairs if that is known.
    pub fn of(link: &Link, degrees: [Option<f64>; 2], labels: usize) -> Part {
        let (mut slots, mut spread) = (link.slots().collect::<Vec<_>>(), link.spread.to_vec());
        spread.extend(link.label.map(|_| labels.max(1) as f64));
        for (spread, degree) in spread.iter_mut().zip(degrees) {
            *spread = degree.map_or(*spread, |degree| link.pairs.max(1.0) / degree.max(0.1));
        }
        if link.is_unary() {
            slots.truncate(1);
        }
        Part {
            slots,
            rows: if link.is_unary() {
                link.pairs.min(spread[0])
            } else {
                link.pairs
            },
            spread,
            has_loop: link.has_loop,
        }
    }

    /// A part whose rows are given, or whose size can only be guessed.
    pub fn listed(slots: Vec<Slot>, rows: f64) -> Part {
        Part {
            spread: vec![rows.max(1.0); slots.len()],
            slots,
            rows,
            has_loop: false,
        }
    }

    /// By how much it multiplies the rows.
    fn growth(&self, bound: &[bool]) -> f64 {
        let known = self
            .slots
            .iter()
            .zip(&self.spread)
            .filter(|(slot, _)| bound[**slot]);
        let growth = known
            .clone()
            .fold(self.rows, |rows, (_, spread)| rows / spread);
        match known.count() {
            count if count == self.slots.len() => growth.min(0.5),
            0 if self.has_loop => growth.max(1.0) * UNANCHORED,
            _ => growth.max(0.51),
        }
    }
}

/// The order for `parts`, given the slots that are `bound`, and about how many rows it makes in all.
pub fn order(parts: &[Part], bound: &[bool]) -> (Vec<usize>, f64) {
    let from = |first: Option<usize>| {
        let (mut left, mut bound, mut order) = (
            (0..parts.len()).collect::<Vec<_>>(),
            bound.to_vec(),
            Vec::new(),
        );
        let (mut rows, mut total, mut next) = (1.0, 0.0, first);
        let least = |left: &[usize], bound: &[bool]| {
            (0..left.len()).min_by(|&a, &b| {
                parts[left[a]]
                    .growth(bound)
                    .total_cmp(&parts[left[b]].growth(bound))
            })
        };
        while let Some(part) = next
            .take()
            .or_else(|| least(&left, &bound))
            .map(|place| left.remove(place))
        {
            rows = (rows * parts[part].growth(&bound)).min(1e100);
            total += rows;
            parts[part]
                .slots
                .iter()
                .for_each(|&slot| bound[slot] = true);
            order.push(part);
        }
        (order, total)
    };
    let others = (0..parts.len())
        .filter(|_| parts.len() <= FULLY_TRIED)
        .map(|first| from(Some(first)));
    others.fold(
        from(None),
        |best, other| if other.1 < best.1 { other } else { best },
    )
}

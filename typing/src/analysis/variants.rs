//! Normalisation: a type as a union of variants, in each of which every edge is counted by itself.
//!
//! This is Colazzo and Sartiani's double normalisation, except that `a?` stays one variant with the
//! bounds 0 to 1, so only real choices multiply. Where a type has no such form, as with `(a, b)*`,
//! or too large a one, it is approximated from above or from below.

use crate::schema::{Bounds, Content, Schema};

/// The most variants of one type, and of all types together beyond one each.
const TYPE_VARIANTS: usize = 256;
const SCHEMA_VARIANTS: usize = 1024;

/// A repeated group is spelled out for this many different counts.
const SPELLED_COUNTS: u64 = 4;

/// Which way to err.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Approximation {
    /// The variants allow all that the type does, and maybe more.
    Above,
    /// The variants allow only what the type does, but maybe not all.
    Below,
}

/// So many edges with one label to one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom {
    pub label: u32,
    pub other: Option<usize>,
    pub count: Bounds,
}

/// Atoms in order, distinct by label and type, and none with a count of zero.
pub type Bag = Vec<Atom>;

/// One way of having a type.
#[derive(Clone, Debug)]
pub struct Variant {
    pub of: usize,
    /// Outgoing and incoming; `None` allows any edges.
    pub sides: [Option<Bag>; 2],
    /// Whether the type's variants allow exactly what it does.
    pub exact: bool,
}

impl Variant {
    /// The atoms for `label` on a side that is constrained.
    pub fn atoms(&self, incoming: bool, label: u32) -> Option<&[Atom]> {
        let bag = self.sides[usize::from(incoming)].as_deref()?;
        Some(
            &bag[bag.partition_point(|atom| atom.label < label)
                ..bag.partition_point(|atom| atom.label <= label)],
        )
    }

    /// How many edges with `label` a side may have.
    pub fn count(&self, incoming: bool, label: u32) -> Bounds {
        self.atoms(incoming, label).map_or(Bounds::ANY, |atoms| {
            atoms
                .iter()
                .fold(Bounds::ZERO, |sum, atom| sum.plus(atom.count))
        })
    }
}

/// Every type's variants, in order of type.
pub fn normalise(schema: &Schema, approximation: Approximation) -> Vec<Variant> {
    let mut variants = Vec::new();
    let mut spare = SCHEMA_VARIANTS;
    for (of, declared) in schema.types.iter().enumerate() {
        if declared.is_approximate && approximation == Approximation::Below {
            continue;
        }
        let mut normaliser = Normaliser {
            approximation,
            cap: TYPE_VARIANTS.min(spare + 1),
            exact: !declared.is_approximate,
        };
        let [outgoing, incoming] = declared.sides.each_ref().map(|side| match side {
            Some(content) => {
                let bags = normaliser.bags(content);
                normaliser.cap = (normaliser.cap / bags.len().max(1)).max(1);
                bags.into_iter().map(Some).collect()
            }
            None => vec![None],
        });
        spare -= (outgoing.len() * incoming.len()).saturating_sub(1);
        for out in &outgoing {
            variants.extend(incoming.iter().map(|into| Variant {
                of,
                sides: [out.clone(), into.clone()],
                exact: normaliser.exact,
            }));
        }
    }
    variants
}

/// Joins the atoms that have the same label and type.
fn tidy(mut atoms: Bag, join: impl Fn(&[Atom]) -> Bounds) -> Bag {
    atoms.sort();
    let groups = atoms.chunk_by(|a, b| (a.label, a.other) == (b.label, b.other));
    groups
        .map(|same| Atom {
            count: join(same),
            ..same[0]
        })
        .filter(|atom| atom.count.max > 0)
        .collect()
}

fn sum(atoms: Bag) -> Bag {
    tidy(atoms, |same| {
        same.iter()
            .fold(Bounds::ZERO, |sum, atom| sum.plus(atom.count))
    })
}

/// The tightest one bag that allows all that `bags` do.
fn hull(bags: &[Bag]) -> Bag {
    tidy(bags.concat(), |same| {
        let min = if same.len() < bags.len() {
            0
        } else {
            same[0].count.min
        };
        Bounds::new(
            min,
            same.iter().map(|atom| atom.count.max).max().unwrap_or(0),
        )
    })
}

fn scaled(bag: &Bag, times: Bounds) -> Bag {
    sum(bag
        .iter()
        .map(|atom| Atom {
            count: atom.count.times(times),
            ..*atom
        })
        .collect())
}

struct Normaliser {
    approximation: Approximation,
    cap: usize,
    exact: bool,
}

impl Normaliser {
    fn capped(&mut self, mut bags: Vec<Bag>, cap: usize) -> Vec<Bag> {
        bags.sort();
        bags.dedup();
        if bags.len() <= cap {
            return bags;
        }
        self.exact = false;
        match self.approximation {
            Approximation::Above => vec![hull(&bags)],
            Approximation::Below => (0..cap)
                .map(|index| bags[index * bags.len() / cap].clone())
                .collect(),
        }
    }

    fn product(&mut self, left: &[Bag], right: Vec<Bag>) -> Vec<Bag> {
        let right = self.capped(right, (self.cap / left.len().max(1)).max(1));
        left.iter()
            .flat_map(|left| {
                right
                    .iter()
                    .map(move |right| sum([&left[..], right].concat()))
            })
            .collect()
    }

    fn bags(&mut self, content: &Content) -> Vec<Bag> {
        match content {
            Content::Edge { label, other, .. } => vec![vec![Atom {
                label: *label,
                other: *other,
                count: Bounds::ONE,
            }]],
            Content::All(parts) => {
                let (single, several): (Vec<_>, Vec<_>) = parts
                    .iter()
                    .map(|part| self.bags(part))
                    .partition(|bags| bags.len() == 1);
                let common = sum(single.into_iter().flatten().flatten().collect());
                several
                    .into_iter()
                    .fold(vec![common], |whole, part| self.product(&whole, part))
            }
            Content::One(parts) => {
                let bags = parts.iter().flat_map(|part| self.bags(part)).collect();
                self.capped(bags, self.cap)
            }
            Content::Repeat(_, Bounds { max: 0, .. }) => vec![Bag::new()],
            Content::Repeat(part, times) => {
                let bags = self.bags(part);
                let bags = self.repeat(bags, *times);
                self.capped(bags, self.cap)
            }
        }
    }

    fn repeat(&mut self, bags: Vec<Bag>, times: Bounds) -> Vec<Bag> {
        let optional = |bag: &Bag| bag.iter().all(|atom| atom.count.min == 0);
        // A bag that can be any one of its edges alone.
        let free = |bag: &Bag| optional(bag) || matches!(bag[..], [only] if only.count.min == 1);
        if let [only] = &bags[..]
            && (free(only) || times.min == times.max)
        {
            return vec![scaled(only, times)];
        }
        if times.max == Bounds::MANY && bags.iter().all(free) {
            // As many of each as one likes, once the least number of repetitions is made up.
            let rest = scaled(&hull(&bags), Bounds::ANY);
            let least = if bags.iter().any(optional) {
                vec![Bag::new()]
            } else {
                self.repeat(bags, Bounds::new(times.min, times.min))
            };
            return self.product(&least, vec![rest]);
        }
        let spelled = times.max - times.min < SPELLED_COUNTS
            && (bags.len() == 1 || times.max <= SPELLED_COUNTS);
        self.exact &= spelled;
        if !spelled && self.approximation == Approximation::Above {
            return vec![scaled(&hull(&bags), times)];
        }
        let mut power = match times.min {
            least if bags.len() == 1 || least > SPELLED_COUNTS => bags
                .iter()
                .map(|bag| scaled(bag, Bounds::new(least, least)))
                .collect(),
            least => (0..least).fold(vec![Bag::new()], |power, _| self.multiply(&power, &bags)),
        };
        let mut all = power.clone();
        for _ in 0..(times.max - times.min).min(SPELLED_COUNTS - 1) {
            power = self.multiply(&power, &bags);
            all.extend_from_slice(&power);
        }
        all
    }

    fn multiply(&mut self, left: &[Bag], right: &[Bag]) -> Vec<Bag> {
        let product = self.product(left, right.to_vec());
        self.capped(product, self.cap)
    }
}

//! Milo and Suciu's feedback query: the user's path, less what the types rule out.
//!
//! It relates the same pairs as the original in every graph that the class graph describes.

use foldhash::HashMap;
use wendb_query::algebra::{Name, Path, PathKind, Side, Test, TestKind};
use wendb_query::automaton::{Action, Compiled, Hop};
use wendb_query::is_step;
use wendb_value::Span;

use super::Typing;

/// What [`feedback`] needs to know about labels.
pub trait Labels {
    /// The hops of a single label or wildcard, walked forward or not.
    fn hops(&mut self, leaf: &Path, backward: bool) -> Vec<Hop>;

    /// How to write `label`; `None` for one that stands for any that the schema does not name.
    fn name(&self, label: u32) -> Option<Name>;
}

/// What the copies of one step or test have in common.
#[derive(Default)]
struct Place {
    hops: Vec<Hop>,
    live: bool,
    /// Whether it is a test that may fail where it is reached.
    undecided: bool,
    /// Whether it can follow itself.
    repeats: bool,
}

/// Reduces `path`, which was lowered forward to `compiled`. `None` if it cannot match. Tests are
/// left as they are unless `reduce_tests`.
pub fn feedback(
    path: &Path,
    compiled: &Compiled,
    typing: &Typing,
    labels: &mut impl Labels,
    reduce_tests: bool,
) -> Option<Path> {
    let mut places = HashMap::<(Span, bool), Place>::default();
    for (automaton, typed) in compiled.automata.iter().zip(&typing.automata) {
        for (position, classes) in automaton.positions.iter().zip(&typed.positions) {
            let place = places
                .entry((position.span, matches!(position.action, Action::Step(_))))
                .or_default();
            place
                .hops
                .extend(classes.hops.iter().flat_map(|hops| hops.iter()));
            place.live |= !classes.live.is_empty();
            place.repeats |= classes.wanted.meets(&classes.live);
            if let Action::Test(condition) = position.action {
                place.undecided |= !classes.reach.is_subset(&typing.verdicts[condition].must);
            }
        }
    }
    Reducer {
        places,
        labels,
        reduce_tests,
    }
    .path(path, false)
}

struct Reducer<'a, L> {
    places: HashMap<(Span, bool), Place>,
    labels: &'a mut L,
    reduce_tests: bool,
}

fn made(kind: PathKind) -> Path {
    Path {
        kind,
        span: Span::default(),
    }
}

fn union(parts: impl IntoIterator<Item = Path>) -> Option<Path> {
    let mut distinct = Vec::new();
    let mut spellings = foldhash::HashSet::default();
    for part in parts {
        let parts = if let PathKind::Union(parts) = part.kind {
            parts
        } else {
            vec![part]
        };
        distinct.extend(
            parts
                .into_iter()
                .filter(|part| spellings.insert(part.to_string())),
        );
    }
    if distinct.len() > 1 {
        Some(made(PathKind::Union(distinct)))
    } else {
        distinct.pop()
    }
}

fn inverse(path: Path) -> Path {
    match path.kind {
        PathKind::Identity => path,
        PathKind::Inverse(inner) => *inner,
        _ => made(PathKind::Inverse(Box::new(path))),
    }
}

impl<L: Labels> Reducer<'_, L> {
    fn path(&mut self, path: &Path, backward: bool) -> Option<Path> {
        if is_step(path) || matches!(path.kind, PathKind::Tested(..)) {
            let mut useful = std::mem::take(&mut self.places.get_mut(&(path.span, true))?.hops);
            useful.sort_unstable();
            return self.step(path, backward, &useful);
        }
        let place = self
            .places
            .get(&(path.span, false))
            .map(|place| (place.live, place.undecided));
        let reduce_tests = self.reduce_tests;
        let mut boxed = |inner: &Path| self.path(inner, backward).map(Box::new);
        let kind = match &path.kind {
            PathKind::Inverse(inner) => return self.path(inner, !backward).map(inverse),
            PathKind::Union(parts) => {
                return union(
                    parts
                        .iter()
                        .filter_map(|part| self.path(part, backward))
                        .collect::<Vec<_>>(),
                );
            }
            PathKind::Sequence(parts) => {
                let mut parts = parts
                    .iter()
                    .map(|part| self.path(part, backward))
                    .collect::<Option<Vec<_>>>()?;
                parts.retain(|part| part.kind != PathKind::Identity);
                if parts.len() > 1 {
                    PathKind::Sequence(parts)
                } else {
                    parts.pop().map_or(PathKind::Identity, |only| only.kind)
                }
            }
            PathKind::Repeat(inner, min, max) => return self.repeat(inner, *min, *max, backward),
            PathKind::Identity => PathKind::Identity,
            _ if !reduce_tests => path.kind.clone(),
            _ if place.is_none_or(|(live, _)| !live) => return None,
            PathKind::Intersection(left, right) => {
                PathKind::Intersection(boxed(left)?, boxed(right)?)
            }
            PathKind::Difference(kept, removed) => match (boxed(kept)?, boxed(removed)) {
                (kept, Some(removed)) => PathKind::Difference(kept, removed),
                // Without the operator, its first step would have a step before it.
                (kept, None) if kept.looks_back() => PathKind::Difference(kept, removed.clone()),
                (kept, None) => kept.kind,
            },
            PathKind::Complement(removed) => {
                PathKind::Complement(boxed(removed).unwrap_or_else(|| removed.clone()))
            }
            PathKind::Test(test) if place.is_some_and(|(_, undecided)| undecided) => {
                match self.test(test) {
                    Ok(test) => PathKind::Test(Box::new(test)),
                    Err(holds) => holds.then_some(PathKind::Identity)?,
                }
            }
            _ => PathKind::Identity,
        };
        Some(made(kind))
    }

    fn repeat(&mut self, inner: &Path, min: u32, max: Option<u32>, backward: bool) -> Option<Path> {
        let once = is_step(inner)
            && min <= 1
            && self
                .places
                .get(&(inner.span, true))
                .is_some_and(|place| !place.repeats)
            && max.is_none();
        Some(match self.path(inner, backward) {
            None if min > 0 => return None,
            None
            | Some(Path {
                kind: PathKind::Identity,
                ..
            }) => made(PathKind::Identity),
            Some(inner) if once && min == 1 => inner,
            Some(inner) => made(PathKind::Repeat(
                Box::new(inner),
                min,
                if once { Some(1) } else { max },
            )),
        })
    }

    fn step(&mut self, path: &Path, backward: bool, useful: &[Hop]) -> Option<Path> {
        match &path.kind {
            PathKind::Inverse(inner) => self.step(inner, !backward, useful).map(inverse),
            PathKind::Tested(step, test) => {
                let reduced = self.step(step, backward, useful)?;
                Some(made(PathKind::Tested(Box::new(reduced), test.clone())))
            }
            PathKind::Union(parts) => union(
                parts
                    .iter()
                    .filter_map(|part| self.step(part, backward, useful))
                    .collect::<Vec<_>>(),
            ),
            kind => {
                let mut hops = self.labels.hops(path, backward);
                hops.retain(|hop| useful.binary_search(hop).is_ok());
                let spell = |hop: &Hop| {
                    let label = made(PathKind::Label(self.labels.name(hop.label())?));
                    Some(if hop.is_backward() == backward {
                        label
                    } else {
                        inverse(label)
                    })
                };
                match hops.iter().map(spell).collect::<Option<Vec<_>>>() {
                    Some(labels) if hops.is_empty() || !matches!(kind, PathKind::Label(_)) => {
                        union(labels)
                    }
                    _ => Some(path.clone()),
                }
            }
        }
    }

    /// The reduced test, or whether it always holds.
    fn test(&mut self, test: &Test) -> Result<Test, bool> {
        let kind = match &test.kind {
            TestKind::Exists(path) => TestKind::Exists(self.path(path, false).ok_or(false)?),
            TestKind::Not(inner) => {
                TestKind::Not(Box::new(self.test(inner).map_err(|holds| !holds)?))
            }
            TestKind::And(parts) | TestKind::Or(parts) => {
                let decisive = matches!(test.kind, TestKind::Or(_));
                let mut open = Vec::new();
                for part in parts {
                    match self.test(part) {
                        Ok(part) => open.push(part),
                        Err(holds) if holds == decisive => return Err(holds),
                        Err(_) => {}
                    }
                }
                match open.len() {
                    0 | 1 => return open.pop().ok_or(!decisive),
                    _ if decisive => TestKind::Or(open),
                    _ => TestKind::And(open),
                }
            }
            TestKind::Is(_) => test.kind.clone(),
            TestKind::Compare(left, comparison, right) => {
                // A wildcard that became `text()` would compare in another way.
                let reads_text = |side: &Side| match side {
                    Side::Path(path) => wendb_query::ends_in_text(path),
                    _ => false,
                };
                let reduced = Some(self.side(left)?)
                    .filter(|reduced| reads_text(reduced) == reads_text(left));
                TestKind::Compare(
                    reduced.unwrap_or_else(|| left.clone()),
                    *comparison,
                    self.side(right)?,
                )
            }
        };
        Ok(Test {
            kind,
            span: Span::default(),
        })
    }

    fn side(&mut self, side: &Side) -> Result<Side, bool> {
        if let Side::Path(path) = side {
            self.path(path, false).map(Side::Path).ok_or(false)
        } else {
            Ok(side.clone())
        }
    }
}

//! Spelling out a repetition that the types allow only a few ways through.
//!
//! In a bibliography, `Document/(paper|author|name)+/lastname` can only go one way, and becomes
//! `Document/paper/author/name/lastname`. That is the minimal feedback query of Milo and Suciu.

use wendb_query::algebra::{Path, PathKind};

use super::{Precision, ResolvedPath};
use crate::{Catalog, ClassGraph, ClassSet};

/// A repetition is spelled out if it has at most this many ways, of at most this many steps.
const MOST_WAYS: usize = 4;
const MOST_STEPS: usize = 12;
/// This many paths are typed, at most, for one repetition.
const MOST_TRIES: usize = 256;

/// `path` with each repetition spelled out that has few ways between `ends`.
pub fn unroll<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    graph: &'c ClassGraph,
    path: Path,
    ends: [&ClassSet; 2],
) -> Path {
    let span = path.span;
    let made = |kind| Path { kind, span };
    let sequence = |mut parts: Vec<Path>| match parts.len() {
        0 => made(PathKind::Identity),
        1 => parts.remove(0),
        _ => made(PathKind::Sequence(parts)),
    };
    let mut parts = match path.kind {
        PathKind::Sequence(parts) => parts,
        _ => vec![path],
    };
    for place in (0..parts.len()).rev() {
        let can_match = |middle: &[Path]| {
            let whole = sequence([&parts[..place], middle, &parts[place + 1..]].concat());
            let resolved = ResolvedPath::new(catalog, graph, &whole).ok()?;
            Some(resolved.infer(Precision::Full, ends).is_satisfiable())
        };
        let Some(mut ways) = ways_through(&parts[place], can_match) else {
            continue;
        };
        let spelled_out = match ways.len() {
            1 => ways.remove(0),
            _ => vec![made(PathKind::Union(
                ways.into_iter().map(sequence).collect(),
            ))],
        };
        parts.splice(place..=place, spelled_out);
    }
    sequence(parts)
}

/// The sequences of steps that `part` can take, if it is like `(a|b)+` and they are few.
/// `can_match` says whether the whole path can, with some parts in place of this one.
fn ways_through(
    part: &Path,
    mut can_match: impl FnMut(&[Path]) -> Option<bool>,
) -> Option<Vec<Vec<Path>>> {
    let PathKind::Repeat(body, least @ (0 | 1), None) = &part.kind else {
        return None;
    };
    let PathKind::Union(steps) = &body.kind else {
        return None;
    };
    let any_more = Path {
        kind: PathKind::Repeat(body.clone(), 0, None),
        span: part.span,
    };
    let mut ways = Vec::new();
    let mut pending: Vec<Vec<Path>> = vec![Vec::new()];
    let mut tries = 0;
    while let Some(way) = pending.pop() {
        if way.len() >= *least as usize && can_match(&way)? {
            ways.push(way.clone());
        }
        tries += steps.len();
        if ways.len() > MOST_WAYS || way.len() > MOST_STEPS || tries > MOST_TRIES {
            return None;
        }
        for step in steps.iter().rev() {
            let mut longer = [&way[..], &[step.clone(), any_more.clone()]].concat();
            if can_match(&longer)? {
                longer.pop();
                pending.push(longer);
            }
        }
    }
    // Several ways are easier to read than the repetition only if they are no longer.
    let length: usize = ways.iter().map(Vec::len).sum();
    (ways.len() == 1 || (!ways.is_empty() && length <= steps.len() + 1)).then_some(ways)
}

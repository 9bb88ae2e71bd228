//! Constructors of paths that leave out what changes no answer.

use std::collections::HashSet;

use wendb_value::Span;

use crate::algebra::{Path, PathKind, Test, TestKind};

fn covering(parts: &[Path]) -> Span {
    let spans = parts
        .iter()
        .map(|part| part.span)
        .filter(|span| span.start < span.end);
    spans
        .reduce(|a, b| Span {
            start: a.start.min(b.start),
            end: a.end.max(b.end),
        })
        .unwrap_or_default()
}

/// `[t]`
pub fn test(kind: TestKind, span: Span) -> Path {
    Path {
        kind: PathKind::Test(Box::new(Test { kind, span })),
        span,
    }
}

/// `[not p]`
pub fn lacks(path: Path) -> Path {
    let span = path.span;
    test(
        TestKind::Not(Box::new(Test {
            kind: TestKind::Exists(path),
            span,
        })),
        span,
    )
}

/// `[not ()]`, which relates nothing.
pub fn nothing(span: Span) -> Path {
    lacks(Path {
        kind: PathKind::Identity,
        span,
    })
}

/// Whether it is [`nothing`].
pub fn is_nothing(path: &Path) -> bool {
    let PathKind::Test(test) = &path.kind else {
        return false;
    };
    matches!(&test.kind, TestKind::Not(inner) if matches!(inner.kind, TestKind::Exists(Path { kind: PathKind::Identity, .. })))
}

fn is_test(path: &Path) -> bool {
    matches!(path.kind, PathKind::Test(_))
}

/// The `p` of `[p]`.
fn tested(path: &Path) -> Option<&Path> {
    let PathKind::Test(test) = &path.kind else {
        return None;
    };
    if let TestKind::Exists(inner) = &test.kind {
        Some(inner)
    } else {
        None
    }
}

/// Whether it leads from every node to itself.
fn is_reflexive(path: &Path) -> bool {
    match &path.kind {
        PathKind::Identity | PathKind::Repeat(_, 0, _) => true,
        PathKind::Repeat(inner, ..) => is_reflexive(inner),
        PathKind::Sequence(parts) => parts.iter().all(is_reflexive),
        PathKind::Union(parts) => parts.iter().any(is_reflexive),
        _ => false,
    }
}

fn parts_of(path: Path) -> Vec<Path> {
    match path.kind {
        PathKind::Sequence(parts) => parts,
        PathKind::Identity => Vec::new(),
        _ => vec![path],
    }
}

/// Whether going on along `way` shows that the test `part` holds.
fn is_shown_by(part: &Path, mut way: impl Iterator<Item = Path>) -> bool {
    let wanted = tested(part).map_or_else(|| vec![part.clone()], |inner| parts_of(inner.clone()));
    // A test's last step may be another test on the way, and other tests stand in nobody's way.
    for (place, step) in wanted.iter().enumerate() {
        let (text, rest) = (
            step.to_string(),
            wanted[place..].iter().map(ToString::to_string),
        );
        loop {
            let Some(next) = way.next() else { return false };
            if tested(&next).is_some_and(|inner| {
                parts_of(inner.clone())
                    .iter()
                    .map(ToString::to_string)
                    .take(rest.len())
                    .eq(rest.clone())
            }) {
                return true;
            }
            if next.to_string() == text {
                break;
            }
            if !is_test(&next) {
                return false;
            }
        }
    }
    true
}

/// `p/q/…`, without the tests that its other parts make certain.
pub fn sequence(parts: impl IntoIterator<Item = Path>) -> Path {
    let mut parts: Vec<_> = parts.into_iter().flat_map(parts_of).collect();
    let span = covering(&parts);
    if let Some(dead) = parts.iter().find(|part| is_nothing(part)) {
        return dead.clone();
    }
    for place in (0..parts.len()).rev() {
        let (part, after, before) = (
            &parts[place],
            parts[place + 1..].iter().cloned(),
            parts[..place].iter().rev().cloned(),
        );
        if is_test(part) && (is_shown_by(part, after) || is_shown_by(part, before.map(inverse))) {
            parts.remove(place);
        }
    }
    match parts.len() {
        0 => Path {
            kind: PathKind::Identity,
            span,
        },
        1 => parts.remove(0),
        _ => Path {
            kind: PathKind::Sequence(parts),
            span,
        },
    }
}

/// `p|q|…`, each once.
pub fn union(parts: impl IntoIterator<Item = Path>) -> Path {
    let flat = |part: Path| {
        if let PathKind::Union(parts) = part.kind {
            parts
        } else {
            vec![part]
        }
    };
    let (mut parts, mut seen): (Vec<_>, _) =
        (parts.into_iter().flat_map(flat).collect(), HashSet::new());
    let span = covering(&parts);
    parts.retain(|part| !is_nothing(part) && seen.insert(part.to_string()));
    match parts.len() {
        0 => nothing(span),
        1 => parts.remove(0),
        _ => Path {
            kind: PathKind::Union(parts),
            span,
        },
    }
}

/// `p{min,max}`
pub fn repeat(body: Path, (min, max): (u32, Option<u32>)) -> Path {
    let (span, stays) = (body.span, is_test(&body) || body.kind == PathKind::Identity);
    let kind = match (body.kind, min, max) {
        (_, 0, _) if stays => PathKind::Identity,
        (_, _, Some(0)) => PathKind::Identity,
        (kind, ..) if stays => kind,
        (kind, 1, Some(1)) => kind,
        (
            PathKind::Repeat(inner, own @ 0..=1, own_max @ (None | Some(1))),
            0..=1,
            None | Some(1),
        ) => PathKind::Repeat(inner, own * min, own_max.and(max)),
        (kind, ..) => PathKind::Repeat(Box::new(Path { kind, span }), min, max),
    };
    Path { kind, span }
}

/// `^p`, with the `^` moved to its labels. A test is its own inverse.
pub fn inverse(path: Path) -> Path {
    let (span, each) = (path.span, |parts: Vec<Path>| parts.into_iter().map(inverse));
    let kind = match path.kind {
        PathKind::Inverse(inner) => inner.kind,
        PathKind::Sequence(parts) => PathKind::Sequence(each(parts).rev().collect()),
        PathKind::Union(parts) => PathKind::Union(each(parts).collect()),
        PathKind::Repeat(body, min, max) => PathKind::Repeat(Box::new(inverse(*body)), min, max),
        kind @ (PathKind::Identity | PathKind::Test(_)) => kind,
        kind => PathKind::Inverse(Box::new(Path { kind, span })),
    };
    Path { kind, span }
}

/// A path that starts at the same nodes.
fn shortened(path: Path) -> Path {
    if let Some(inner) = tested(&path) {
        return inner.clone();
    }
    match path.kind {
        _ if is_reflexive(&path) => Path {
            kind: PathKind::Identity,
            ..path
        },
        PathKind::Repeat(body, 1, _) => shortened(*body),
        PathKind::Union(parts) => union(parts.into_iter().map(shortened)),
        PathKind::Sequence(mut parts) => {
            while parts.pop_if(|last| is_reflexive(last)).is_some() {}
            let last = parts.pop().map(shortened);
            sequence(parts.into_iter().chain(last))
        }
        _ => path,
    }
}

/// `[p]`
pub fn exists(path: Path) -> Path {
    let path = shortened(path);
    let span = path.span;
    if is_test(&path) || path.kind == PathKind::Identity {
        path
    } else {
        test(TestKind::Exists(path), span)
    }
}

/// `path`, made anew by these constructors.
pub fn tidy(path: &Path) -> Path {
    let made = match &path.kind {
        PathKind::Sequence(parts) => sequence(parts.iter().map(tidy)),
        PathKind::Union(parts) => union(parts.iter().map(tidy)),
        PathKind::Repeat(body, min, max) => repeat(tidy(body), (*min, *max)),
        PathKind::Inverse(inner) => inverse(tidy(inner)),
        _ => tested(path).map_or_else(|| path.clone(), |inner| exists(tidy(inner))),
    };
    Path {
        span: path.span,
        ..made
    }
}

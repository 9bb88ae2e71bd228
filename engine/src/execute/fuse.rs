//! Joining paths at the variables that nothing else looks at.
//!
//! `?a p ?b . ?b q ?c` becomes `?a p/q ?c`, and `?a p ?b` becomes `?a [p] ?a`, so that the path
//! evaluator passes whole sets through `?b` and no row is ever made for it.

use wendb_query::syntax::pattern::Triple;
use wendb_query::syntax::tree::{End, Path, PathKind, Test, TestKind};

fn inverse(path: Path) -> Path {
    match path.kind {
        PathKind::Inverse(inner) => *inner,
        _ => Path {
            span: path.span,
            kind: PathKind::Inverse(Box::new(path)),
        },
    }
}

fn sequence(parts: Vec<Path>) -> Path {
    let span = parts[0].span;
    let mut parts: Vec<_> = parts
        .into_iter()
        .flat_map(|part| {
            if let PathKind::Sequence(inner) = part.kind {
                inner
            } else {
                vec![part]
            }
        })
        .collect();
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        Path {
            kind: PathKind::Sequence(parts),
            span,
        }
    }
}

/// The path that relates to itself each node that `path` leads back to.
pub fn looped(path: Path) -> Path {
    let span = path.span;
    match path.kind {
        PathKind::Test(_) => path,
        _ => Path {
            kind: PathKind::Intersection(
                Box::new(path),
                Box::new(Path {
                    kind: PathKind::Identity,
                    span,
                }),
            ),
            span,
        },
    }
}

/// Fuses `triples`. `uses` counts a variable's occurrences in the whole statement, and `is_fusible` is
/// false for a triple that must stay as it is.
pub fn fuse(
    mut triples: Vec<Triple>,
    uses: impl Fn(&str) -> usize,
    is_fusible: impl Fn(&Triple) -> bool,
) -> Vec<Triple> {
    let inner = |triples: &[Triple], name: &str| {
        triples
            .iter()
            .filter(|triple| is_fusible(triple))
            .flat_map(Triple::variables)
            .filter(|&other| other == name)
            .count()
    };
    let all = wendb_query::syntax::pattern::distinct(triples.iter().flat_map(Triple::variables));
    let mut hidden: Vec<End> = all
        .into_iter()
        .filter(|name| inner(&triples, name) == uses(name))
        .map(|name| End::Variable(name.to_owned()))
        .collect();
    loop {
        let arms = |variable: &End| {
            triples
                .iter()
                .filter(|triple| triple.ends.contains(variable) && triple.ends[0] != triple.ends[1])
                .collect::<Vec<_>>()
        };
        // Sequences go first, because they do not nest.
        let between = hidden.iter().position(|variable| arms(variable).len() == 2);
        let leaf = || {
            hidden.iter().position(
                |variable| matches!(arms(variable)[..], [only] if only.ends.iter().all(|end| end.variable().is_some())),
            )
        };
        let Some(variable) = between.or_else(leaf).map(|place| hidden.remove(place)) else {
            return triples;
        };
        let (loops, arms): (Vec<_>, Vec<_>) = triples
            .extract_if(.., |triple| triple.ends.contains(&variable))
            .partition(|triple| triple.ends[0] == triple.ends[1]);
        let mut arms = arms
            .into_iter()
            .zip([1, 0])
            .map(|(Triple { ends, path, .. }, wanted)| {
                if ends[wanted] == variable {
                    (ends[1 - wanted].clone(), path)
                } else {
                    (ends[wanted].clone(), inverse(path))
                }
            });
        let ((source, first), onward) = (arms.next().expect("it has one arm or two"), arms.next());
        let (target, last) = onward.unzip();
        let path = sequence(
            [first]
                .into_iter()
                .chain(loops.into_iter().map(|triple| looped(triple.path)))
                .chain(last)
                .collect(),
        );
        let span = path.span;
        let test = |path| Path {
            kind: PathKind::Test(Box::new(Test {
                kind: TestKind::Exists(path),
                span,
            })),
            span,
        };
        let path = if target.is_some() { path } else { test(path) };
        triples.push(Triple {
            ends: [source.clone(), target.unwrap_or(source)],
            path,
            label: None,
        });
    }
}

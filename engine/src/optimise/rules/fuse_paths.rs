//! Joins paths at the variables that nothing else looks at, if repeats do not count.
//!
//! `?a p ?b . ?b q ?c` becomes `?a p/q ?c`, and `?a p ?b` becomes `?a [p] ?a`. The kernels then
//! pass whole sets through `?b`, and no row is ever made for it.

use wendb_query::algebra::{Path, PathKind, Test, TestKind};
use wendb_typing::ClassSet;

use crate::Result;
use crate::optimise::context::Demand;
use crate::optimise::path::looped;
use crate::optimise::planner::Planner;
use crate::optimise::{End, Node, Operator, PathScan, Slot, SlotSet};

pub fn apply(root: &mut Node, demand: &Demand, planner: &mut Planner) -> Result<bool> {
    root.rewrite_with_demand(demand, &mut |node, demand| {
        let is_candidate = matches!(node.operator, Operator::Join | Operator::Path(_));
        if !is_candidate || demand.counts_repeats || node.possible().is_subset(&demand.slots) {
            return Ok(false);
        }
        let mut inputs = Vec::new();
        flatten(node.take(), &mut inputs);
        let mut paths = Vec::new();
        let mut others = Vec::new();
        for input in inputs {
            match input.operator {
                Operator::Path(path) if is_fusible(&path, planner)? => paths.push(*path),
                _ => others.push(input),
            }
        }
        let read = SlotSet::union_of(others.iter().map(Node::mentioned)).or(&demand.slots);
        let changed = fuse(&mut paths, &read);
        let paths = paths
            .into_iter()
            .map(|path| Node::leaf(Operator::Path(path.into())));
        *node = Node::join(paths.chain(others));
        Ok(changed)
    })
}

fn flatten(node: Node, inputs: &mut Vec<Node>) {
    match node.operator {
        Operator::Join => node
            .inputs
            .into_iter()
            .for_each(|input| flatten(input, inputs)),
        _ => inputs.push(node),
    }
}

/// A constant that is not in the graph matches itself, which it would not do in a longer path.
fn is_fusible(path: &PathScan, planner: &Planner) -> Result<bool> {
    for end in &path.ends {
        if let End::Constant(constant) = end
            && planner.names.find_node(constant)?.node.is_none()
        {
            return Ok(false);
        }
    }
    Ok(path.label.is_none() && !path.path.looks_back())
}

/// Fuses `paths` at each slot that is not `read` elsewhere. Says whether there was one.
fn fuse(paths: &mut Vec<PathScan>, read: &SlotSet) -> bool {
    let mut changed = false;
    loop {
        let all: SlotSet = paths.iter().flat_map(PathScan::slots).collect();
        let unread = all.minus(read);
        let arms = |slot: Slot| -> Vec<&PathScan> {
            let is_arm = |path: &&PathScan| has_end(path, slot) && !path.is_unary();
            paths.iter().filter(is_arm).collect()
        };
        let is_leaf = |&slot: &Slot| matches!(arms(slot)[..], [only] if only.slots().count() == 2);
        // Sequences go first, because they do not nest.
        let between = unread.iter().find(|&slot| arms(slot).len() == 2);
        let Some(slot) = between.or_else(|| unread.iter().find(is_leaf)) else {
            return changed;
        };
        let meeting = paths.extract_if(.., |path| has_end(path, slot)).collect();
        paths.push(fused_at(slot, meeting));
        changed = true;
    }
}

fn has_end(path: &PathScan, slot: Slot) -> bool {
    path.ends.contains(&End::Slot(slot))
}

/// A path that has one end at the slot being fused, seen from its other end.
struct Arm {
    end: End,
    classes: Option<ClassSet>,
    /// Leads from `end` to the slot.
    inward: Path,
}

/// One path for all that meet at `slot`: one or two arms, and any tests of the slot itself.
fn fused_at(slot: Slot, meeting: Vec<PathScan>) -> PathScan {
    let mut arms = Vec::new();
    let mut tests = Vec::new();
    for path in meeting {
        if path.is_unary() {
            tests.push(looped(path.path));
            continue;
        }
        let far = usize::from(path.ends[0] == End::Slot(slot));
        arms.push(Arm {
            end: path.ends[far].clone(),
            classes: path.classes.map(|classes| classes[far].clone()),
            inward: if far == 0 {
                path.path
            } else {
                inverse(path.path)
            },
        });
    }
    let first = arms.remove(0);
    let mut parts = vec![first.inward];
    parts.extend(tests);
    match arms.pop() {
        Some(second) => {
            parts.push(inverse(second.inward));
            let classes = first.classes.zip(second.classes).map(<[ClassSet; 2]>::from);
            PathScan::new([first.end, second.end], sequence(parts), classes)
        }
        None => {
            let classes = first.classes.map(|classes| [classes.clone(), classes]);
            PathScan::new(
                [first.end.clone(), first.end],
                exists(sequence(parts)),
                classes,
            )
        }
    }
}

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
    let mut flat = Vec::new();
    for part in parts {
        match part.kind {
            PathKind::Sequence(inner) => flat.extend(inner),
            _ => flat.push(part),
        }
    }
    match <[Path; 1]>::try_from(flat) {
        Ok([only]) => only,
        Err(several) => Path {
            kind: PathKind::Sequence(several),
            span,
        },
    }
}

/// `[path]`
fn exists(path: Path) -> Path {
    let span = path.span;
    let test = Test {
        kind: TestKind::Exists(path),
        span,
    };
    Path {
        kind: PathKind::Test(Box::new(test)),
        span,
    }
}

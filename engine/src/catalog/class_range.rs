//! The nodes of some classes, as a range of ids.
//!
//! A load gives out ids by class, and the classes of one type side by side. So the species may be
//! the ids from 1,000 to 800,000: two comparisons then tell whether a node is one, and two binary
//! searches find them all in a sorted list of neighbours. Only for the nodes that later writes have
//! added, or where the classes lie apart, is a node's class looked up.

use std::ops::Range;
use std::sync::Arc;

use roaring::RoaringBitmap;
use wendb_storage::ClassMap;
use wendb_typing::ClassSet;

use super::graph::Graph;
use crate::Result;

/// A list up to this long is gone through, and a longer one is searched.
const SCANNED_NODES: usize = 16;

#[derive(Clone)]
pub struct ClassRange {
    pub classes: ClassSet,
    /// Every id in here is in one of the classes.
    sure: Range<u32>,
    /// No id outside here is.
    hull: Range<u32>,
}

/// Lets only the nodes of a [`ClassRange`] through.
#[derive(Clone)]
pub struct ClassCheck<'a> {
    range: &'a ClassRange,
    map: Arc<ClassMap>,
}

impl ClassRange {
    pub fn new(graph: &Graph, classes: ClassSet) -> Result<ClassRange> {
        let spans = graph.class_spans()?;
        let mut sure = 0..0;
        let mut current = 0..0;
        let mut hull: Option<Range<u32>> = None;
        for span in classes.iter().filter_map(|class| spans[class].as_ref()) {
            if span.first_run.start != current.end {
                current.start = span.first_run.start;
            }
            current.end = span.first_run.end;
            if current.len() > sure.len() {
                sure = current.clone();
            }
            let hull = hull.get_or_insert(current.clone());
            *hull = hull.start.min(span.first_run.start)..hull.end.max(span.end);
        }
        Ok(ClassRange {
            classes,
            sure,
            hull: hull.unwrap_or_default(),
        })
    }

    /// Its nodes.
    pub fn nodes(&self, graph: &Graph) -> Result<RoaringBitmap> {
        let mut nodes = RoaringBitmap::new();
        nodes.insert_range(self.sure.clone());
        let members = graph.class_members()?;
        let spans = graph.class_spans()?;
        for class in self.classes.iter() {
            match &spans[class] {
                Some(span) if span.end > span.first_run.end => nodes |= &members[class],
                Some(span) if !self.sure.contains(&span.first_run.start) => {
                    nodes.insert_range(span.first_run.clone());
                }
                _ => {}
            }
        }
        nodes -= graph.store.removed();
        Ok(nodes)
    }

    pub fn check<'a>(&'a self, graph: &Graph) -> Result<ClassCheck<'a>> {
        Ok(ClassCheck {
            range: self,
            map: graph.store.class_map()?,
        })
    }
}

/// Where the ids of one class lie.
pub struct ClassSpan {
    /// Its lowest ids, as far as they are consecutive. After a load those are all.
    first_run: Range<u32>,
    /// Past its highest id.
    end: u32,
}

impl Graph {
    /// By class; `None` for one without ids.
    fn class_spans(&self) -> Result<&[Option<ClassSpan>]> {
        let span = |members: &RoaringBitmap| {
            let first_run = members.iter().next_range()?;
            Some(ClassSpan {
                first_run: *first_run.start()..first_run.end() + 1,
                end: members.max()? + 1,
            })
        };
        let read = || Result::<_>::Ok(self.class_members()?.iter().map(span).collect());
        Ok(self.counts.spans.get_or_try_init(read)?)
    }
}

/// `row` cut into what lies below `range`, in it and above it.
#[inline]
fn split<'r>(row: &'r [u32], range: &Range<u32>) -> [&'r [u32]; 3] {
    let (below, rest) = row.split_at(row.partition_point(|&node| node < range.start));
    let (inside, above) = rest.split_at(rest.partition_point(|&node| node < range.end));
    [below, inside, above]
}

impl ClassCheck<'_> {
    /// `cell` need not be a node.
    #[inline]
    pub fn admits(&self, cell: u32) -> Result<bool> {
        let range = self.range;
        Ok(range.sure.contains(&cell)
            || (range.hull.contains(&cell) && range.classes.contains(self.map.of(cell)?.into())))
    }

    /// Visits the nodes of the ascending `row` that it admits, some at a time. Returns how many
    /// nodes it did not skip unseen.
    #[inline]
    pub fn for_each_part(
        &self,
        row: &[u32],
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<usize> {
        let [below, sure, above] = match row.len() {
            ..=SCANNED_NODES => [row, &[], &[]],
            _ => split(split(row, &self.range.hull)[1], &self.range.sure),
        };
        if !sure.is_empty() {
            visit(sure)?;
        }
        for unsure in [below, above] {
            let mut start = 0;
            for (place, &node) in unsure.iter().enumerate() {
                if !self.admits(node)? {
                    if start < place {
                        visit(&unsure[start..place])?;
                    }
                    start = place + 1;
                }
            }
            if start < unsure.len() {
                visit(&unsure[start..])?;
            }
        }
        Ok(below.len() + sure.len() + above.len())
    }

    /// How many nodes of the ascending `row` it admits.
    #[inline]
    pub fn count(&self, row: &[u32]) -> Result<usize> {
        let ClassRange { sure, hull, .. } = self.range;
        if sure == hull && row.len() <= 4 * SCANNED_NODES {
            let width = sure.end - sure.start;
            let inside = row
                .iter()
                .map(|node| u32::from(node.wrapping_sub(sure.start) < width));
            return Ok(inside.sum::<u32>() as usize);
        }
        let mut count = 0;
        self.for_each_part(row, |nodes| {
            count += nodes.len();
            Ok(())
        })?;
        Ok(count)
    }
}

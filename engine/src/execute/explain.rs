//! A join in words.

use wendb_query::syntax::spelling::visible;

use super::Join;
use super::pipeline::Work;
use super::step::Step;
use crate::Result;
use crate::traverse::plan::{Sections, aligned};

impl Join {
    /// With `work`, what a run did at each step.
    pub fn sections(&self, work: Option<&[Work]>) -> Result<Sections> {
        let mut sections = vec![("statement", self.text.trim().lines().map(visible).collect())];
        if let Some(reason) = self.why_empty()? {
            sections.push(("empty", vec![reason.message().into()]));
        }
        if !self.typed {
            sections.push(("types", vec!["not used".into()]));
        }
        if self.is_refuted() {
            sections.push(("plan", vec!["answer without reading an edge".into()]));
            return Ok(sections);
        }
        if self.prefers_walk() && work.is_none_or(|work| work.iter().all(|work| work.taken == 0)) {
            sections.push((
                "plan",
                vec!["walk the document in order, reading only the edges that the schema leaves a chance (A_O)".into()],
            ));
            return Ok(sections);
        }
        let mut table = Vec::new();
        self.describe(&self.steps, 0, work, &mut table);
        sections.push(("steps", aligned(&table)));
        let died = work.and_then(|work| {
            self.steps
                .iter()
                .find(|step| work[step.number].taken > 0 && work[step.number].given == 0)
        });
        sections.extend(died.map(|step| {
            (
                "died out",
                vec![format!(
                    "at `{}`, which none of the rows before it could match",
                    self.titles[step.number]
                )],
            )
        }));
        Ok(sections)
    }

    fn describe(
        &self,
        steps: &[Step],
        depth: usize,
        work: Option<&[Work]>,
        table: &mut Vec<Vec<String>>,
    ) {
        let names = self.graph.class_names();
        for step in steps {
            let link = step.action.links().first().map(|&link| &self.links[link]);
            let types = link.and_then(|link| link.plan.typed_ends()).map(|ends| {
                ends.map(|classes| wendb_typing::describe(&names, classes))
                    .join(" -> ")
            });
            let mut cells = vec![
                format!("{}{}", "  ".repeat(depth), self.titles[step.number]),
                types.unwrap_or_default(),
            ];
            cells.extend(work.map(|work| work[step.number]).map(
                |Work {
                     taken,
                     given,
                     edges,
                 }| format!("{taken} rows in, {given} out, {edges} edges read"),
            ));
            table.push(cells);
            step.action
                .nested()
                .iter()
                .for_each(|steps| self.describe(steps, depth + 1, work, table));
        }
    }
}

//! What is known of a table apart from its rows: what the user says, and what the database has.

use std::path::Path;

use wendb_value::Term;

use super::headings::column_called;
use crate::read::input::{STDIN, table_name};
use crate::read::meter::Meter;
use crate::read::plan::{ColumnPlan, LoadPlan, Role, TablePlan};
use crate::{Error, Result};

/// The graph that a load adds to, as far as it shows how earlier loads named their nodes.
pub trait StoredGraph: Sync {
    /// The text that [`Loader::remembered`](crate::read::Loader::remembered) gave the last time.
    fn remembered(&self) -> Result<Option<String>>;

    /// What the edges with `label` lead to from the node with this name.
    fn targets(&self, node: &str, label: &str) -> Result<Vec<Term>>;

    /// The names of up to `most` nodes that have a `type` edge to `node_type`.
    fn instances(&self, node_type: &str, most: usize) -> Result<Vec<String>>;

    /// The ends of some edge with `label`.
    fn some_edge(&self, label: &str) -> Result<Option<[Term; 2]>>;
}

pub struct Briefing<'a> {
    pub meter: &'a Meter<'a>,
    pub stored: &'a dyn StoredGraph,
    /// What the database remembers of the tables of earlier loads.
    pub past: LoadPlan,
    /// The same of those that this load has read so far.
    pub present: LoadPlan,
    /// Whether the load has only one file.
    pub is_alone: bool,
    /// How many bytes the keys of tables may take.
    pub budget: usize,
}

impl Briefing<'_> {
    /// What the table in the file at `path` is called. A load of one table can name it by `--label`.
    pub fn name_of(&self, path: &Path, is_konect: bool) -> String {
        let label = self.meter.options.label.clone().filter(|_| self.is_alone);
        label.unwrap_or_else(|| table_name(path, is_konect))
    }

    /// Whether the table at `path` has a name of its own, which a pipe or a data frame may not.
    pub fn is_named(&self, path: &Path) -> bool {
        path != STDIN || self.meter.options.label.is_some()
    }

    /// What the user says of the table called `name`. A flag goes before the plan.
    pub fn given(&self, path: &Path, name: &str) -> Result<TablePlan> {
        let options = self.meter.options;
        let mut given = TablePlan::of_flags(name, options)?;
        if let Some(plan) = &options.plan {
            let parts = [plan.part_for(path, name, self.is_alone), Some(&plan.all)];
            parts
                .into_iter()
                .flatten()
                .for_each(|part| given.fill_from(part));
        }
        Ok(given)
    }

    /// What goes before the keys of a table that is not in this load, if that is known.
    pub fn prefix_of(&self, table: &str) -> Option<String> {
        let plans = self.meter.options.plan.iter().chain([&self.past]);
        plans
            .filter_map(|plan| plan.table(table))
            .find_map(|table| table.prefix.clone())
    }
}

impl TablePlan {
    /// The place that `column` of this plan has under `headings`. A flag may say `TABLE.COLUMN`.
    pub fn place_of(
        &self,
        column: &ColumnPlan,
        headings: &[String],
        width: usize,
    ) -> Option<usize> {
        let called = |name| column_called(name, headings, width);
        let qualified = column
            .heading
            .strip_prefix(&self.name)
            .and_then(|it| it.strip_prefix('.'));
        called(&column.heading).or_else(|| called(qualified.filter(|_| column.is_optional)?))
    }

    /// All that it says of each column of a table with these `headings`.
    pub fn by_place(&self, headings: &[String], width: usize) -> Result<Vec<ColumnPlan>> {
        let mut placed = vec![ColumnPlan::default(); width];
        let mut has_flagged_key = false;
        for column in &self.columns {
            let is_key = column.role == Some(Role::Key);
            match self.place_of(column, headings, width) {
                // `--id` names the whole key.
                Some(_) if is_key && has_flagged_key => {}
                Some(place) => {
                    has_flagged_key |= is_key && column.is_optional;
                    placed[place].is_optional |= column.is_optional;
                    placed[place].fill_from(column);
                }
                None if column.is_optional => {}
                None => {
                    let heading = &column.heading;
                    let error = Error::input(format_args!(
                        "the plan has a column `{heading}`, and the table has none"
                    ));
                    return Err(error.help(format_args!(
                        "correct the plan, or delete that line; the headings are `{}`",
                        headings.join("`, `")
                    )));
                }
            }
        }
        if self.skips_others {
            placed
                .iter_mut()
                .for_each(|column| _ = column.role.get_or_insert(Role::Skip));
        }
        Ok(placed)
    }
}

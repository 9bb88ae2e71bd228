//! How far a search has come, and what to tell the user if it does not finish.

use wendb_query::algebra::PathMode;

use super::Question;

pub struct Progress {
    question: Question,
    pub paths: u64,
    /// How often a path has been extended, and in how many ways in all.
    pub expansions: u64,
    pub strides: u64,
    /// The worker's work at which the search pauses next.
    pub next_pause: i64,
}

impl Progress {
    pub fn new(question: Question) -> Self {
        Progress {
            question,
            paths: 0,
            expansions: 0,
            strides: 0,
            next_pause: 0,
        }
    }

    /// Which mode or bound would finish, if there is one.
    pub fn advice(&self) -> Option<String> {
        let Question { variable, mode, .. } = &self.question;
        let found = match self.paths {
            0 => format!("the search for `?{variable}` was not over"),
            paths => format!("`?{variable}` has more than {paths} paths"),
        };
        let one = "with no mode, `PATH` gives one shortest path for each pair";
        Some(match mode {
            PathMode::AnyShortest => return None,
            PathMode::AllShortest => {
                format!("{found}; ask for `SHORTEST 10`, or add a `LIMIT`; {one}")
            }
            PathMode::Shortest(_) => format!("{found}; give both ends; {one}"),
            PathMode::Simple | PathMode::Trail => format!(
                "{found}; bound them with `FILTER (LENGTH(?{variable}) <= {})`, ask for `ALL SHORTEST` or `SHORTEST 10`, or add a `LIMIT`; {one}",
                self.feasible_steps()
            ),
        })
    }

    /// A number of steps that makes fewer paths than there has been time to try.
    fn feasible_steps(&self) -> u32 {
        // A long path has few ways left to go on, so a short one is taken to have more.
        let growth = (1.5 * self.strides as f64 / self.expansions.max(1) as f64).max(2.0);
        let steps = (self.expansions as f64).log(growth) as u32;
        let tried = self.question.most_steps.unwrap_or(u32::MAX);
        steps.min(tried).saturating_sub(1).max(1)
    }
}

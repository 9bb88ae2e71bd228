//! How far a search has come, and what to tell the user if it does not finish.

use wendb_query::algebra::PathMode;

use super::Question;

/// That all paths of up to so many `steps` from one start were found with so much `work`.
pub struct Round {
    pub steps: u32,
    pub work: i64,
}

pub struct Progress {
    question: Question,
    pub paths: u64,
    /// Those of the latest search, from the first that found a path.
    pub rounds: Vec<Round>,
    /// The worker's work when it began, and that at which the search pauses next.
    began: i64,
    pub next_pause: i64,
}

impl Progress {
    pub fn new(question: Question, began: i64) -> Self {
        Progress {
            question,
            paths: 0,
            rounds: Vec::new(),
            began,
            next_pause: 0,
        }
    }

    /// Which mode or bound would finish, now that the worker has done this much `work`.
    pub fn advice(&self, work: i64) -> Option<String> {
        let Question {
            variable,
            mode,
            searches,
            ..
        } = &self.question;
        let is_feasible =
            |round: &&Round| 2.0 * round.work as f64 * searches <= (work - self.began) as f64;
        let feasible = self.rounds.iter().rfind(is_feasible);
        if self.question.is_in_cypher && *mode != PathMode::AnyShortest {
            let bound = feasible.map_or("give it an upper bound".into(), |round| {
                format!("`*..{}` would finish", round.steps)
            });
            return Some(format!(
                "a pattern of variable length has too many paths; {bound}, or say `DISTINCT` if only its ends matter"
            ));
        }
        let mut parts = vec![match self.paths {
            0 | 1 => format!("the search for `?{variable}` was not over"),
            paths => format!("`?{variable}` has at least {paths} paths"),
        }];
        parts.extend(feasible.map(|round| {
            format!(
                "`FILTER (LENGTH(?{variable}) <= {})` would finish",
                round.steps
            )
        }));
        parts.push(match mode {
            PathMode::AnyShortest => return None,
            _ if *searches > 100.0 => "it has many starts, so give an end".to_owned(),
            PathMode::AllShortest | PathMode::Shortest(_) => {
                "`PATH` with no mode gives one path for each pair of ends".to_owned()
            }
            PathMode::Simple | PathMode::Trail => {
                "`SHORTEST 10`, or no mode, gives few paths for each pair of ends".to_owned()
            }
        });
        Some(parts.join("; "))
    }
}

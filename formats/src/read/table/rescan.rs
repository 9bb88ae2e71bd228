//! Reading all the rows of a table ahead of the load, where its first ones do not tell enough.

use std::path::Path;

use super::briefing::Briefing;
use super::records::Records;
use super::row::Row;
use super::survey::Survey;
use super::types::Guess;
use crate::Result;
use crate::read::input::can_be_read_again;
use crate::read::source::Source;

/// Gives `visit` the rows of the file at `path`, until it says no. It passes over those that cannot
/// be split, which the load will report.
pub fn for_each_row(
    path: &Path,
    briefing: &Briefing,
    mut visit: impl FnMut(Row) -> Result<bool>,
) -> Result<()> {
    let mut source = Source::open(path, briefing.meter.options, Default::default())?;
    let table = Survey::of(&mut source, briefing)?;
    table.skip_header(&mut source);
    let dialect = table.sample.dialect;
    let mut goes_on = true;
    while goes_on {
        briefing.meter.check_cancelled()?;
        let mut visit = |row: Row| -> Result<()> {
            goes_on = goes_on && visit(row)?;
            Ok(())
        };
        match &mut source {
            Source::Text(text) => {
                let Some(chunk) = text.next_chunk(|text| Records::whole(text, dialect))? else {
                    break;
                };
                let mut records = Records::new(&chunk.text, dialect);
                while let Some(split) = records.advance() {
                    split.map_or(Ok(()), |()| visit(records.row()))?;
                }
            }
            Source::Frame(frame) => match frame.next_part()? {
                Some(part) => part.for_each_row(|row, _| visit(row))?,
                None => break,
            },
        }
    }
    Ok(())
}

impl Survey {
    /// Looks further for a value that tells a column's spelling, as `13/01/2024` does after all the
    /// rows of the first twelve days.
    pub fn settle_spellings(&mut self, briefing: &Briefing) -> Result<()> {
        let is_open = |guess: &Guess| !guess.rivals.is_empty();
        if !self.guesses.iter().any(is_open) || !can_be_read_again(&self.path) {
            return Ok(());
        }
        for_each_row(&self.path, briefing, |row| {
            for (place, guess) in self
                .guesses
                .iter_mut()
                .enumerate()
                .filter(|(_, it)| is_open(it))
            {
                let rivals = guess.rivals.iter().copied();
                let fitting = rivals.filter(|it| it.literal(it.kind(), row.field(place)).is_some());
                if let [only] = Vec::from_iter(fitting)[..] {
                    let nulls = std::mem::take(&mut guess.nulls);
                    *guess = Guess {
                        nulls,
                        ..Guess::spelled(only)
                    };
                }
            }
            Ok(self.guesses.iter().any(is_open))
        })
    }
}

//! A text as single characters, for the formats that have no lines to go by.

use crate::read::text::{Chunk, Text};
use crate::{Error, ErrorKind, Result};

pub struct Scanner<'t> {
    text: &'t mut Text,
    chunk: Chunk,
    /// The offset in `chunk` of the next character.
    at: usize,
}

impl<'t> Scanner<'t> {
    pub fn new(text: &'t mut Text) -> Self {
        let chunk = Chunk {
            text: String::new(),
            first_line: text.peek().first_line,
        };
        Scanner { text, chunk, at: 0 }
    }

    /// The line of the next character.
    pub fn line(&self) -> u64 {
        self.chunk.line_at(self.at)
    }

    pub fn peek(&mut self) -> Result<Option<char>> {
        if self.at == self.chunk.text.len()
            && let Some(chunk) = self
                .text
                .next_chunk(|text| text.trim_end_matches('\r').len())?
        {
            self.chunk = chunk;
            self.at = 0;
        }
        Ok(self.chunk.text[self.at..].chars().next())
    }

    pub fn next_if(&mut self, is_wanted: impl FnOnce(char) -> bool) -> Result<Option<char>> {
        let next = self.peek()?.filter(|&c| is_wanted(c));
        self.at += next.map_or(0, char::len_utf8);
        Ok(next)
    }

    pub fn next(&mut self) -> Result<Option<char>> {
        self.next_if(|_| true)
    }

    /// Takes `wanted` if it is next, and says whether it was.
    pub fn eat(&mut self, wanted: char) -> Result<bool> {
        Ok(self.next_if(|c| c == wanted)?.is_some())
    }

    pub fn skip_while(&mut self, mut is_skipped: impl FnMut(char) -> bool) -> Result<()> {
        while self.next_if(&mut is_skipped)?.is_some() {}
        Ok(())
    }

    pub fn skip_line(&mut self) -> Result<()> {
        self.skip_while(|c| c != '\n' && c != '\r')
    }

    /// Appends to `word` the next characters that are wanted.
    pub fn push_while(
        &mut self,
        word: &mut String,
        mut is_wanted: impl FnMut(char) -> bool,
    ) -> Result<()> {
        while let Some(c) = self.next_if(&mut is_wanted)? {
            word.push(c);
            if word.len() > wendb_value::MAX_TERM_BYTES {
                let message = format!(
                    "a name or a value is longer than {} bytes",
                    wendb_value::MAX_TERM_BYTES
                );
                return Err(Error::new(ErrorKind::Limit, message)
                    .help("look for a quotation mark that is not closed"));
            }
        }
        Ok(())
    }
}

pub fn unclosed(what: &str) -> Error {
    Error::input(format_args!("the file ends inside {what}"))
        .help("close it, or copy the file again, whole")
}

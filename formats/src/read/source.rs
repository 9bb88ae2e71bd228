//! An open file: text, or a table of typed columns.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::input::Input;
use super::text::Text;
use super::{FileReport, Frame, ReadOptions};
use crate::Result;

pub enum Source {
    Text(Text),
    Frame(Frame),
}

impl Source {
    /// Adds the bytes that it takes from the file to `taken`.
    pub fn open(path: &Path, options: &ReadOptions, taken: Arc<AtomicU64>) -> Result<Source> {
        let mut input = Input::open(path, taken)?;
        if !input.is_parquet() {
            return Text::of(input, options.encoding.as_deref()).map(Source::Text);
        }
        #[cfg(feature = "parquet")]
        let frame = super::parquet::open(input);
        #[cfg(not(feature = "parquet"))]
        let frame = Err(crate::without_feature("Parquet", "parquet"));
        let mut frame: Frame = frame.map_err(|error| error.in_file(path, None))?;
        frame.recognise_export(options);
        Ok(Source::Frame(frame))
    }

    pub fn path(&self) -> &Path {
        match self {
            Source::Text(text) => &text.path,
            Source::Frame(frame) => &frame.path,
        }
    }

    /// Whether all that is left of it is blank text.
    pub fn is_blank(&self) -> bool {
        matches!(self, Source::Text(text) if text.is_all_read() && text.peek().text.trim().is_empty())
    }

    /// Says how it was compressed and encoded, and how the columns of a frame were read.
    pub fn describe(&self, report: &mut FileReport) {
        match self {
            Source::Text(text) => text.describe(report),
            Source::Frame(frame) => {
                let compression = frame.compression.map(|kind| format!(", {kind}"));
                report.description.extend(compression);
                report.notes.extend_from_slice(&frame.notes);
            }
        }
    }
}

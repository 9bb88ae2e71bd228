//! Running a statement for a caller: from its text to a [`Task`](task::Task), and from the
//! executor's batches to [`Rows`](rows::Rows).

mod absolute;
pub mod effects;
mod feed;
pub mod generic;
mod lines;
pub mod options;
pub mod prepared;
pub mod rows;
pub mod task;
mod texts;
mod waiting;

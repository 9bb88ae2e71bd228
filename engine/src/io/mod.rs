//! Files: loading them into a database, and writing a graph out.

pub mod export;
pub mod load;
mod schema_file;

//! Where files meet a database. The readers and writers themselves are in `wendb_formats`.

pub mod export;
pub mod load;
mod schema_file;

//! Files: loading them into a database, and writing a graph out.

pub mod export;
pub mod load;
mod schema_file;

#[cfg(not(feature = "parquet"))]
fn without_parquet() -> crate::Error {
    crate::Error::input("this program was built without Parquet")
        .help("turn on the feature `parquet` of the `wendb` crate")
}

//! What the workbench of `wendb serve` needs of the engine beyond its public interface. This may
//! change in any release.

mod drawn;
mod type_path;

pub use self::drawn::Drawn;
pub use self::type_path::{TypePath, TypeStep};

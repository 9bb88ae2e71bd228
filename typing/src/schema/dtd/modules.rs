//! A DTD's *modules*: the other files that it takes in through external parameter entities, as in
//!
//! ```text
//! <!ENTITY % tables PUBLIC "-//OASIS//DTD Table Model//EN" "tables.mod">
//! %tables;
//! ```
//!
//! This crate opens no file. The caller says how, and a document's own DOCTYPE has no way at all.

/// How an external entity is declared.
#[derive(Clone, Debug)]
pub struct ExternalId {
    /// Its public identifier, which a catalog may know.
    pub public: Option<String>,
    /// Its path or URL.
    pub system: String,
    /// The module that declares it, counted in order of opening. `None` is the DTD's own text.
    pub declared_in: Option<usize>,
}

/// One module's text.
#[derive(Clone, Debug)]
pub struct Module {
    /// What to call it in a message.
    pub name: String,
    /// Its declarations.
    pub text: String,
}

/// Gives the module that an identifier stands for, or says in a phrase why it cannot.
pub type OpenModule = Box<dyn FnMut(&ExternalId) -> Result<Module, String> + Send + Sync>;

/// The modules of one DTD.
#[derive(Default)]
pub(super) struct Modules {
    /// `None` if no module may be read.
    pub open: Option<OpenModule>,
    /// In order of opening.
    pub opened: Vec<Module>,
    /// The one whose declarations are being read.
    pub current: Option<usize>,
}

impl std::fmt::Debug for Modules {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let names = self.opened.iter().map(|module| &module.name);
        out.debug_list().entries(names).finish()
    }
}

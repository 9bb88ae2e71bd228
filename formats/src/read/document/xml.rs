//! An XML document as a tree. A tag is the label of the edge to its element.

use wendb_typing::dtd::{AttributeKind, is_namespace};
use wendb_value::encoding::Parts;
use wendb_value::spelling::TEXT;

use super::elements::{
    ATTRIBUTES, Attribute, Element, Purpose, XmlEvent, malformed, read_xml, too_many_attributes,
};
use super::entities::Entities;
use super::references::References;
use super::{PIECE_BYTES, Tree, located};
use crate::Result;
use crate::read::text::Text;
use crate::read::{FileReport, Loader};

/// A namespace that is in force.
struct Namespace {
    /// That of the element that declares it.
    depth: usize,
    prefix: String,
    iri: String,
}

struct Xml<'t, 'l, 'a> {
    tree: Tree<'l, 'a>,
    entities: &'t Entities,
    references: References,
    namespaces: Vec<Namespace>,
    /// All that have been declared, each with its IRI, for the graph to remember.
    prefixes: Vec<(String, String)>,
    /// The text since the last tag.
    text: String,
}

impl Loader<'_> {
    pub(crate) fn xml(&mut self, text: &mut Text, report: &mut FileReport) -> Result<()> {
        report.description = "XML".into();
        let entities = Entities::read(text, report)?;
        let mut xml = Xml {
            tree: self.tree(report)?,
            entities: &entities,
            references: References::default(),
            namespaces: Vec::new(),
            prefixes: Vec::new(),
            text: String::new(),
        };
        let last_line = read_xml(text, &entities, Purpose::Document, report, |event| {
            xml.take(event)
        })?;
        xml.end_document()
            .map_err(|error| located(error, report, Some(last_line)))?;
        xml.references.finish(&mut xml.tree, report)?;
        let prefixes = xml.prefixes;
        self.remember(prefixes, report);
        Ok(())
    }
}

impl Xml<'_, '_, '_> {
    fn take(&mut self, event: XmlEvent) -> Result<()> {
        match event {
            XmlEvent::Start(element) => self.start(element),
            XmlEvent::End(_) => self.end(),
            XmlEvent::Text(text) => {
                self.text += text;
                // So long a text is only layout, or else an error. Either way it need not be kept.
                match self.text.len() as u64 > PIECE_BYTES {
                    true => self.end_text(),
                    false => Ok(()),
                }
            }
        }
    }

    fn end_document(&mut self) -> Result<()> {
        self.end_text()?;
        match self.tree.elements {
            0 => Err(malformed("the document has no element")),
            _ => Ok(()),
        }
    }

    /// Blanks between tags are only layout.
    fn end_text(&mut self) -> Result<()> {
        if !self.text.trim_ascii().is_empty() {
            if self.tree.open.len() == 1 {
                return Err(malformed("there is text outside the document's element"));
            }
            self.tree.literal(TEXT, Parts::String(&self.text))?;
        }
        self.text.clear();
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        self.end_text()?;
        self.tree.close()?;
        let depth = self.tree.open.len();
        while self.namespaces.pop_if(|it| it.depth >= depth).is_some() {}
        Ok(())
    }

    fn start(&mut self, element: Element) -> Result<()> {
        self.end_text()?;
        if self.tree.open.len() == 1 && self.tree.elements > 0 {
            return Err(malformed(
                "a document has one outermost element, and this is a second",
            ));
        }
        let tag = element.prefixed_name;
        let declared = self.entities.dtd.attributes(tag);
        let mut attributes = element.attributes;
        if !attributes.is_empty() && self.namespaces.len() > ATTRIBUTES {
            return Err(too_many_attributes());
        }
        // The DTD may have defaults for the attributes that the tag lacks.
        for attribute in declared {
            let name = attribute.name.as_str();
            if let Some(default) = &attribute.default
                && attributes.iter().all(|given| given.name != name)
            {
                let mut value = String::new();
                self.entities.spend(default.len(), element.entity_depth)?;
                self.entities
                    .push_value(&mut value, default, element.entity_depth)?;
                attributes.push(Attribute { name, value });
            }
        }
        for declaration in attributes.extract_if(.., |it| is_namespace(it.name)) {
            self.declare_namespace(declaration);
        }
        let (prefix, local) = tag.split_once(':').unwrap_or(("", tag));
        let namespace = self.namespaces.iter().rfind(|it| it.prefix == prefix);
        let iri = namespace.map(|namespace| [&namespace.iri, local].concat());
        self.tree.open(iri.as_deref().unwrap_or(tag))?;
        for Attribute { name, value } in attributes {
            let kind = match declared.iter().find(|attribute| attribute.name == name) {
                _ if name == "xml:id" => AttributeKind::Id,
                Some(attribute) => attribute.kind,
                None => AttributeKind::Text,
            };
            self.attribute(&["@", name].concat(), kind, &value)?;
        }
        Ok(())
    }

    /// Takes an attribute such as `xmlns:dc`, of the element that is about to open.
    fn declare_namespace(&mut self, declaration: Attribute) {
        let prefix = declaration
            .name
            .strip_prefix("xmlns:")
            .unwrap_or("")
            .to_owned();
        let mut iri = declaration.value;
        if !iri.is_empty() && !iri.ends_with(['/', '#', ':']) {
            iri.push('#');
        }
        let is_known = |known: &(String, String)| known.0 == prefix && known.1 == iri;
        if !prefix.is_empty()
            && self.prefixes.len() < ATTRIBUTES
            && !self.prefixes.iter().any(is_known)
        {
            self.prefixes.push((prefix.clone(), iri.clone()));
        }
        let depth = self.tree.open.len();
        self.namespaces.push(Namespace { depth, prefix, iri });
    }

    fn attribute(&mut self, label: &str, kind: AttributeKind, value: &str) -> Result<()> {
        if kind == AttributeKind::Text {
            return self.tree.literal(label, Parts::String(value));
        }
        if kind.is_reference() {
            return value
                .split_ascii_whitespace()
                .try_for_each(|id| self.references.refer(&mut self.tree, label, id));
        }
        let value = value.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
        if kind == AttributeKind::Id {
            self.references.declare(&mut self.tree, &value)?;
        }
        self.tree.literal(label, Parts::String(&value))
    }
}

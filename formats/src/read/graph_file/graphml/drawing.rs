//! The captions in a drawing, which is how the editor yEd describes a node or an edge:
//!
//! ```text
//! <y:PolyLineEdge><y:EdgeLabel>push<y:LabelModel>…</y:LabelModel></y:EdgeLabel></y:PolyLineEdge>
//! ```

use super::super::attributes::{Attributes, ENTRY_BYTES};
use crate::Result;
use crate::read::document::Element;

/// The elements whose own text is a caption. yEd Live writes the last.
const CAPTIONS: [&str; 5] = [
    "NodeLabel",
    "EdgeLabel",
    "AttributeLabel",
    "MethodLabel",
    "Label.Text",
];

/// A group has a look for when it is open and one for when it is closed, each with its captions.
struct Looks {
    /// How many elements are open around each look.
    depth: usize,
    /// Which of them is shown, counted from 0, and how many have begun.
    shown: usize,
    begun: usize,
}

#[derive(Default)]
pub struct Drawing {
    pub captions: Vec<String>,
    /// How many elements are open.
    pub depth: usize,
    /// The depth of the text of the caption that is open, which is the last of `captions`.
    caption_depth: Option<usize>,
    looks: Option<Looks>,
    bytes: usize,
}

impl Drawing {
    pub fn start(&mut self, element: &Element) -> Result<()> {
        if let Some(looks) = self.looks.as_mut().filter(|it| it.depth == self.depth) {
            looks.begun += 1;
        }
        self.depth += 1;
        let is_shown = self
            .looks
            .as_ref()
            .is_none_or(|it| it.begun == it.shown + 1);
        if element.name == "Realizers" {
            let shown = element
                .attribute("active")
                .and_then(|it| it.parse::<u8>().ok());
            self.looks = Some(Looks {
                depth: self.depth,
                shown: shown.map_or(0, usize::from),
                begun: 0,
            });
        } else if is_shown && CAPTIONS.contains(&element.name) {
            self.caption_depth = Some(self.depth);
            self.add_caption("")?;
        } else if let ("Label", Some(text)) = (element.name, element.attribute("Text")) {
            self.add_caption(text)?;
        }
        Ok(())
    }

    fn add_caption(&mut self, text: &str) -> Result<()> {
        self.captions.push(text.to_owned());
        self.bytes += text.len() + ENTRY_BYTES;
        Attributes::check_size(self.bytes)
    }

    pub fn text(&mut self, text: &str) -> Result<()> {
        if self.caption_depth == Some(self.depth)
            && let Some(caption) = self.captions.last_mut()
        {
            *caption += text;
            self.bytes += text.len();
        }
        Attributes::check_size(self.bytes)
    }

    pub fn end(&mut self) {
        self.caption_depth.take_if(|depth| *depth == self.depth);
        self.looks.take_if(|looks| looks.depth == self.depth);
        self.depth -= 1;
    }
}

//! The optional fields of a header: what a reader needs, besides the archive, to decode its blocks.
//!
//! Each is a tag byte and its value. They come in the order of their tags, and each at most once.

use otik_core::varint;

use super::fields::{Fields, Unreadable};
use super::limits::WINDOW;
use crate::Error;

const DICTIONARY_TAG: u8 = 1;
const WINDOW_TAG: u8 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extensions {
    /// The id of the dictionary.
    pub(crate) dictionary: Option<u32>,
    /// The greatest distance of a repeat.
    pub(crate) window: Option<u64>,
}

impl Extensions {
    pub(crate) fn write(self, fields: &mut Vec<u8>) {
        if let Some(id) = self.dictionary {
            fields.push(DICTIONARY_TAG);
            fields.extend(id.to_le_bytes());
        }
        if let Some(window) = self.window {
            fields.push(WINDOW_TAG);
            varint::write(fields, window);
        }
    }

    /// Reads the extensions that fill `fields`.
    pub(crate) fn read(fields: &mut Fields) -> Result<Self, Unreadable> {
        let unknown = |what, value| Unreadable::from(Error::UnknownFeature { what, value });
        let mut extensions = Self::default();
        let mut last_tag = 0;
        while !fields.is_empty() {
            match fields.u8("extension")? {
                tag @ DICTIONARY_TAG if tag > last_tag => {
                    extensions.dictionary = Some(fields.hash32("id of the dictionary")?);
                    last_tag = tag;
                }
                tag @ WINDOW_TAG if tag > last_tag => {
                    let window = fields.varint(WINDOW.key)?;
                    if !WINDOW.range.contains(&window) {
                        return Err(unknown(WINDOW.key, window));
                    }
                    extensions.window = Some(window);
                    last_tag = tag;
                }
                tag => return Err(unknown("header extension", tag.into())),
            }
        }
        Ok(extensions)
    }
}

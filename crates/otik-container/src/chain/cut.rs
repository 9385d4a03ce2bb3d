//! A block whose repeats are cut out: its three lists and the rest of its data are four *parts*, each coded by itself.

use otik_core::varint;

use super::block::BlockCoder;
use crate::format::block::Part;
use crate::format::fields::{Fields, Unreadable};
use crate::format::limits::max_code_len;
use crate::format::repeats::{self, Cut, Repeat};
use crate::{Error, Options};

impl BlockCoder {
    /// Appends the parts of `data`, which has these `repeats`.
    pub(crate) fn write_cut(
        &mut self,
        options: &Options,
        data: &[u8],
        repeats: &[Repeat],
        payload: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut rest = std::mem::take(&mut self.rest);
        rest.clear();
        let mut done = 0;
        for repeat in repeats {
            rest.extend_from_slice(&data[done..repeat.start as usize]);
            done = repeat.end();
        }
        rest.extend_from_slice(&data[done..]);

        payload.push(repeats::MARK);
        let mut coded = Vec::new();
        for list in repeats::write(repeats) {
            coded.clear();
            self.write_list(&list, &mut coded)?;
            Part::write(list.len(), &coded, payload);
        }
        varint::write(payload, rest.len() as u64);
        coded.clear();
        self.write_chosen(options, &rest, &mut coded)?;
        self.rest = rest;
        payload.append(&mut coded);
        match max_code_len(data.len()) {
            limit if payload.len() <= limit => Ok(()),
            limit => Err(Error::Codec {
                name: "block",
                cause: otik_core::Error::LimitExceeded { limit },
            }),
        }
    }

    /// Reads into `cut` the parts of a block of `len` bytes, which follow its mark in `fields`.
    pub(crate) fn read_cut(
        &mut self,
        fields: &mut Fields,
        len: usize,
        cut: &mut Cut,
    ) -> Result<(), Unreadable> {
        let mut lists = [const { Vec::new() }; 3];
        cut.rest.clear();
        let mut unread = lists.iter_mut();
        Part::read_all(fields, len, |fields, part_len| {
            self.undo_stages(fields, part_len, unread.next().unwrap_or(&mut cut.rest))
        })?;
        Ok(cut.read(&lists, len)?)
    }
}

//! Takes the stream out of its stripes: `docs/format.md`, "Shield".

use crate::checks::{assert_columns_are_words, crc};
use crate::header::Header;
use crate::input::Input;
use crate::paths::{Path, Paths};

const MARKER: &[u8] = b"\xF5SH\x8D";
/// The bytes of a label before its shard number, which all labels of a stripe share.
const SHARED_LEN: usize = 21;
const SPACING_MASK: u8 = 0x07;
const LAST_STRIPE: u8 = 0x80;

/// What the labels of a stripe say.
struct Stripe<'a> {
    shared: &'a [u8],
    data_len: usize,
    data_shards: u8,
    parity_shards: u8,
    label_spacing: u8,
    is_last: bool,
}

/// Reads stripes up to the last, and returns their data.
pub(crate) fn read(file: &mut Input, header: &Header, paths: &mut Paths) -> Vec<u8> {
    let mut stream = Vec::new();
    for number in 0.. {
        paths.note_if(number > 0, Path::LaterStripe);
        let stripe = Stripe::from_label(&file.0[..SHARED_LEN], header, number);
        stream.extend(stripe.read(file, paths));
        if stripe.is_last {
            break;
        }
    }
    stream
}

impl<'a> Stripe<'a> {
    fn from_label(shared: &'a [u8], header: &Header, number: u32) -> Self {
        let mut label = Input(shared);
        assert_eq!(label.take(MARKER.len()), MARKER);
        assert_eq!(label.u32(), header.archive_id, "archive id of a label");
        assert_eq!(label.u32(), number, "stripe number");
        let data_len = label.u32() as usize;
        assert_eq!(usize::from(label.u16()), header.bytes.len(), "lead");
        let (data_shards, parity_shards, flags) = (label.u8(), label.u8(), label.u8());
        assert_eq!(flags & !(SPACING_MASK | LAST_STRIPE), 0, "unused flags");
        let (label_spacing, is_last) = (1 << (flags & SPACING_MASK), flags & LAST_STRIPE != 0);
        Self { shared, data_len, data_shards, parity_shards, label_spacing, is_last }
    }

    fn read(&self, file: &mut Input, paths: &mut Paths) -> Vec<u8> {
        let shard_len = self.data_len.div_ceil(self.data_shards.into()).max(1);
        let shard_count = self.data_shards + self.parity_shards;
        paths.note_if(self.label_spacing == 1, Path::LabelOnEveryShard);

        let mut shards = Vec::new();
        for number in 0..shard_count {
            if number.is_multiple_of(self.label_spacing) {
                self.read_label(file, number);
            } else {
                paths.note(Path::ShardWithoutLabel);
            }
            let shard = file.take(shard_len);
            assert_eq!(file.u32(), crc(&[self.shared, &[number], shard]), "CRC of a shard");
            shards.push(shard);
        }
        self.read_label(file, shard_count);
        assert_columns_are_words(&shards, self.parity_shards.into());

        let mut data = shards[..self.data_shards.into()].concat();
        let padding = data.split_off(self.data_len);
        assert!(padding.iter().all(|&byte| byte == 0), "padding of a stripe");
        paths.note_if(!padding.is_empty(), Path::PaddedStripe);
        data
    }

    fn read_label(&self, file: &mut Input, number: u8) {
        assert_eq!(file.take(SHARED_LEN), self.shared, "label");
        assert_eq!(file.u8(), number, "shard number");
        assert_eq!(file.u32(), crc(&[self.shared, &[number]]), "CRC of a label");
    }
}

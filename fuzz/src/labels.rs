//! Forging the labels and packets of the shields, with the CRCs to match.
//!
//! Each function works on the first label in its `bytes`, and returns `None` if there is none.

use std::ops::Range;

use otik_container::long_shield::{CRC_LEN, LABEL_LEN, find_label};

use crate::Choices;

/// The marker of each kind of label, and the length of that label.
const SHIELD: (&[u8], usize) = (b"\xf5SH\x8d", 26);
const LONG_SHIELD: (&[u8], usize) = (b"\xf5LS\x8d", LABEL_LEN);

/// The places of the fields in a label of the long shield.
const PERCENT: usize = 8;
const SPAN: Range<usize> = 9..17;
const NUMBER: Range<usize> = 17..21;
const IS_LAST: usize = 21;
const DATA_LEN: Range<usize> = 22..30;
const INDEX: Range<usize> = 30..32;

/// Every span is a multiple of this.
const SPAN_UNIT: u64 = 32 << 10;

fn find(bytes: &[u8], (marker, len): (&[u8], usize)) -> Option<Range<usize>> {
    bytes.windows(len).position(|it| it.starts_with(marker)).map(|start| start..start + len)
}

fn seal(label: &mut [u8]) {
    let (fields, crc) = label.split_at_mut(label.len() - CRC_LEN);
    crc.copy_from_slice(&crc32fast::hash(fields).to_le_bytes());
}

/// A number that is as likely to have few bits as many.
fn any_number(choices: &mut Choices) -> u64 {
    u64::from_le_bytes([(); 8].map(|()| choices.byte())) >> choices.below(64)
}

/// Changes one byte of a label of either shield.
pub(crate) fn change_byte(bytes: &mut [u8], choices: &mut Choices) -> Option<()> {
    let place = find(bytes, LONG_SHIELD).or_else(|| find(bytes, SHIELD))?;
    let label = &mut bytes[place];
    label[choices.below(label.len() - CRC_LEN)] = choices.byte();
    seal(label);
    Some(())
}

/// Makes one label of the long shield, or all that follow too, describe another stripe. A reader ignores fields that
/// contradict each other, so these mostly agree.
pub(crate) fn change_geometry(bytes: &mut [u8], choices: &mut Choices) -> Option<()> {
    let first = find(bytes, LONG_SHIELD)?;
    let mut forged = bytes[first.clone()].to_vec();
    let mut span = u64::from_le_bytes(forged[SPAN].try_into().ok()?).max(SPAN_UNIT);
    if choices.below(4) == 3 {
        span = (any_number(choices) / SPAN_UNIT).max(32) * SPAN_UNIT;
        forged[PERCENT] = 1 + choices.below(100) as u8;
    }
    let old_len = u64::from_le_bytes(forged[DATA_LEN].try_into().ok()?);
    let stream_len = match choices.below(3) {
        0 => old_len.saturating_add_signed((choices.byte() as i8).into()),
        1 => choices.below(1 << 17) as u64,
        _ => any_number(choices),
    };
    let is_last = choices.below(4) != 3;
    let number = stream_len.div_ceil(span).saturating_sub(2);
    let data_len = if is_last { stream_len - number * span } else { span };
    forged[SPAN].copy_from_slice(&span.to_le_bytes());
    forged[NUMBER].copy_from_slice(&(number as u32).to_le_bytes());
    forged[IS_LAST] = is_last.into();
    forged[DATA_LEN].copy_from_slice(&data_len.to_le_bytes());

    let count = *choices.one_of(&[1, usize::MAX]);
    let index_step = *choices.one_of(&[0, 0, 1, 1000]);
    let mut rest = bytes;
    for _ in 0..count {
        let Some(place) = find(rest, LONG_SHIELD) else { break };
        let label = &mut rest.split_off_mut(..place.end)?[place.start..];
        let index = u16::from_le_bytes(label[INDEX].try_into().ok()?).wrapping_add(index_step);
        forged[INDEX].copy_from_slice(&index.to_le_bytes());
        label.copy_from_slice(&forged);
        seal(label);
    }
    Some(())
}

/// Changes a byte of the table or of the parity in a packet of the long shield, which then still passes as intact.
pub(crate) fn change_packet(bytes: &mut [u8], choices: &mut Choices) -> Option<()> {
    let found = find_label(&&*bytes, 0..bytes.len() as u64, |_| true).ok()??;
    let packet = found.stripe.packets().nth(found.index)?;
    let len = usize::try_from(packet.parity.end - packet.label.start).ok()?;
    let (label, rest) =
        bytes[found.at as usize..].get_mut(..len + CRC_LEN)?.split_at_mut(LABEL_LEN);
    let (contents, crc) = rest.split_last_chunk_mut()?;
    contents[choices.below(contents.len())] = choices.byte();
    *crc = crc32fast::hash(&[&label[..LABEL_LEN - CRC_LEN], contents].concat()).to_le_bytes();
    Some(())
}

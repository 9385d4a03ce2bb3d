//! The `lz` codec: `docs/codecs.md`, "lz".

use crate::input::{Bits, First, Input};
use crate::paths::{Path, Paths};

const LITERALS_MASK: u8 = 0x07;
const MATCH_SHIFT: u32 = 3;
const MATCH_MASK: u8 = 0x0F;
const REPEAT: u8 = 0x80;
const MIN_MATCH: usize = 3;
const OVERFLOWS: u8 = 255;
const FIRST_DISTANCES: [usize; 9] = [1; 9];
const RECENT_BUCKETS: usize = 8;
const LAST_BUCKET: usize = 199;

pub(crate) fn decode(code: &[u8], len: usize, paths: &mut Paths) -> Vec<u8> {
    let [
        mut literals,
        tokens,
        mut long_literals,
        mut long_matches,
        mut buckets,
        mut extra,
        mut overflow,
    ] = split(code);
    let mut extra_bits = Bits::new(&mut extra, First::Lowest);
    let mut distances = FIRST_DISTANCES.to_vec();
    let mut data = Vec::with_capacity(len);

    for &token in tokens.0 {
        let (literals_field, match_field) =
            (token & LITERALS_MASK, token >> MATCH_SHIFT & MATCH_MASK);
        let mut literal_count = usize::from(literals_field);
        if literals_field == LITERALS_MASK {
            paths.note(Path::LongLiterals);
            literal_count += read_long(&mut long_literals, &mut overflow, paths);
        }
        let mut match_len = MIN_MATCH + usize::from(match_field);
        if match_field == MATCH_MASK {
            paths.note(Path::LongMatch);
            match_len += read_long(&mut long_matches, &mut overflow, paths);
        }
        if token & REPEAT == 0 {
            distances.push(read_distance(buckets.u8().into(), &distances, &mut extra_bits, paths));
        } else {
            paths.note(Path::Repeat);
        }

        let distance = distances[distances.len() - 1];
        data.extend(literals.take(literal_count));
        assert!(distance <= data.len(), "a match reaches before the data");
        paths.note_if(distance < match_len, Path::OverlappingMatch);
        for _ in 0..match_len {
            data.push(data[data.len() - distance]);
        }
    }
    paths.note_if(!literals.is_empty(), Path::TrailingLiterals);
    data.extend(literals.0);

    extra_bits.finish();
    let rest = [long_literals, long_matches, buckets, extra, overflow];
    assert!(rest.iter().all(Input::is_empty), "a section is not used up");
    data
}

fn split(code: &[u8]) -> [Input<'_>; 7] {
    let mut code = Input(code);
    let sizes_len = code.take_last(1)[0];
    let mut sizes = Input(code.take_last(sizes_len.into()));
    let [a, b, c, d, e, f] = std::array::from_fn(|_| Input(code.take(sizes.varint())));
    assert!(sizes.is_empty(), "bytes after the sizes");
    [a, b, c, d, e, f, code]
}

/// What to add to a field of a token that is at its greatest.
fn read_long(long: &mut Input, overflow: &mut Input, paths: &mut Paths) -> usize {
    let byte = long.u8();
    paths.note_if(byte == OVERFLOWS, Path::Overflow);
    usize::from(byte) + if byte == OVERFLOWS { overflow.varint() } else { 0 }
}

fn read_distance(bucket: usize, list: &[usize], extra: &mut Bits, paths: &mut Paths) -> usize {
    assert!(bucket <= LAST_BUCKET, "bucket {bucket}");
    if bucket < RECENT_BUCKETS {
        paths.note(Path::RecentDistance);
        return list[list.len() - (bucket + 2)];
    }
    paths.note(Path::NewDistance);
    let width = bucket / 8 - 1;
    ((1 << width) + extra.field(width)) * 8 + bucket % 8 - 7
}

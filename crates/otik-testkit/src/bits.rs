//! The plainest way to do what the exact codes' definitions say, for models of them.

/// Fields of (value, width), most significant bit first, padded with zeros.
pub fn pack(fields: &[(usize, u32)]) -> Vec<u8> {
    let bits =
        fields.iter().flat_map(|&(value, width)| (0..width).rev().map(move |bit| value >> bit & 1));
    let byte =
        |bits: &[usize]| (0..8).fold(0, |byte, at| byte << 1 | *bits.get(at).unwrap_or(&0) as u8);
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

/// The bits of `bytes`, most significant first.
pub fn unpack(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect()
}

/// ⌈log₂ `count`⌉.
pub fn width_for(count: usize) -> u32 {
    (0..).find(|&width| 1 << width >= count).unwrap()
}

/// The least of the rarest symbols of `bits` bits.
pub fn rarest(symbols: &[u8], bits: u32) -> u8 {
    let count = |value: u8| symbols.iter().filter(|&&it| it == value).count();
    (0..=u8::MAX >> (8 - bits)).map(|value| (count(value), value)).min().unwrap().1
}

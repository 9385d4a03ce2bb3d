//! Numbers as strings of digits, and as slices with a byte for each bit. The highest bit comes first.

/// `value` in `width` binary digits. A width of 0 gives the empty string.
pub(crate) fn binary(value: u64, width: usize) -> String {
    if width == 0 { String::new() } else { format!("{value:0width$b}") }
}

/// Each of `units` in `width` binary digits.
pub(crate) fn digits(units: &[u8], width: usize) -> String {
    units.iter().map(|unit| format!("{unit:0width$b}")).collect()
}

/// Each byte in two hexadecimal digits, with `separator` between two bytes.
pub(crate) fn hex(bytes: &[u8], separator: &str) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(separator)
}

/// The number of `width` bits that starts with `bits` and is padded with zeros.
pub(crate) fn pack(bits: &[u8], width: usize) -> u64 {
    (0..width).fold(0, |number, at| number << 1 | u64::from(bits.get(at) == Some(&1)))
}

/// A byte for each eight of `bits`.
pub(crate) fn pack_bytes(bits: &[u8]) -> Vec<u8> {
    bits.chunks(8).map(|bits| pack(bits, 8) as u8).collect()
}

/// The low `width` bits of `number`.
pub(crate) fn unpack(number: u64, width: usize) -> impl Iterator<Item = u8> {
    (0..width).rev().map(move |bit| (number >> bit & 1) as u8)
}

/// How many bits tell so many `values` apart.
pub(crate) fn bits_for(values: usize) -> usize {
    values.next_power_of_two().ilog2() as usize
}

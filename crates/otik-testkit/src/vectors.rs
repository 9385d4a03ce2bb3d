//! Known answers for the exact codes, computed by a separate model of them.

/// A spec, an input, and the bare code that it must have.
pub struct Vector {
    /// The codec and its parameters.
    pub spec: &'static str,
    /// The data.
    pub input: Vec<u8>,
    /// Its code.
    pub code: Vec<u8>,
}

/// The bytes that `text` gives in hexadecimal.
pub fn hex(text: &str) -> Vec<u8> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap())
        .collect()
}

/// All the rows.
pub fn exact() -> impl Iterator<Item = Vector> {
    include_str!("../vectors/exact.tsv").lines().skip(1).map(|line| {
        let cells: Vec<_> = line.split('\t').collect();
        let input = match cells[1] {
            "mixed.bin" => include_bytes!("../vectors/mixed.bin").to_vec(),
            digits => hex(digits),
        };
        Vector { spec: cells[0], input, code: hex(cells[2]) }
    })
}

/// The rows for linear codes: the generator matrix, dmin, and the coefficients of the bit error rate
/// and the erasure rate when correcting, then when detecting.
pub fn linear() -> impl Iterator<Item = Vec<&'static str>> {
    include_str!("../vectors/linear.tsv").lines().skip(1).map(|line| line.split('\t').collect())
}

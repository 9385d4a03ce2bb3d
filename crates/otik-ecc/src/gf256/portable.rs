//! [`combine`](super::Field::combine) without SIMD: one lookup gives an input byte's share of sixteen
//! outputs at once.

use super::double;

const WIDTH: usize = 16;

/// How many bytes of each string are summed at a time: enough to pay for building the tables, and
/// few enough to stay in cache.
const STRIP_LEN: usize = 1536;

/// A byte for each of up to sixteen outputs.
type Column = [u8; WIDTH];

fn add(a: Column, b: Column) -> Column {
    core::array::from_fn(|output| a[output] ^ b[output])
}

/// Fills `products` with `factors` times every element. Multiplication is linear, so each bit
/// doubles the part of the table that is known.
fn fill_products(polynomial: u16, mut factors: Column, products: &mut [Column; 256]) {
    for bit in 0..8 {
        let (known, next) = products.split_at_mut(1 << bit);
        known.iter().zip(next).for_each(|(&known, next)| *next = add(known, factors));
        factors = factors.map(|factor| double(factor, polynomial));
    }
}

pub(super) fn combine(polynomial: u16, matrix: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) {
    let mut products = [[0; WIDTH]; 256];
    let mut sums = [[0; WIDTH]; STRIP_LEN];
    for (rows, outputs) in matrix.chunks(WIDTH * inputs.len()).zip(outputs.chunks_mut(WIDTH)) {
        let len = outputs[0].len();
        for from in (0..len).step_by(STRIP_LEN) {
            let sums = &mut sums[..STRIP_LEN.min(len - from)];
            sums.fill([0; WIDTH]);
            for (column, input) in inputs.iter().enumerate() {
                let factor = |output| rows.get(output * inputs.len() + column).map_or(0, |&it| it);
                fill_products(polynomial, core::array::from_fn(factor), &mut products);
                for (sum, &byte) in sums.iter_mut().zip(&input[from..]) {
                    *sum = add(*sum, products[usize::from(byte)]);
                }
            }
            for (index, output) in outputs.iter_mut().enumerate() {
                output[from..].iter_mut().zip(&*sums).for_each(|(byte, sum)| *byte = sum[index]);
            }
        }
    }
}

//! The field GF(2^16), built as pairs of bytes so that all of its tables are small.
//!
//! A byte is an element of GF(2^8), with the polynomial 0x11b. The element with the bytes `low` and
//! `high` is `low + high * t`, where `t^2 = t + 0x84`. So the elements below 256 are a subfield, and
//! multiplying by one of them is cheaper: it acts on each byte by itself.

mod lanes;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use lanes::{CELL_LEN, CELL_SYMBOLS, Cell, Lanes};
pub(crate) use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Gfni};

/// Compiles `$body` once for each SIMD level, with `$lanes` as that level's [`Lanes`], and runs the
/// one for `$simd`. What the body calls with the lanes must be `#[inline(always)]`.
macro_rules! with_lanes {
    ($simd:expr, |$lanes:ident| $body:expr) => {
        'done: {
            #[cfg(target_arch = "x86_64")]
            if let Some($lanes) = $crate::gf65536::Gfni::new($simd) {
                break 'done $lanes.run(
                    #[inline(always)]
                    || $body,
                );
            } else if let Some($lanes) = $crate::gf65536::Avx2::new($simd) {
                break 'done $lanes.run(
                    #[inline(always)]
                    || $body,
                );
            }
            let _ = $simd;
            let $lanes = $crate::gf65536::Portable;
            break 'done $lanes.run(
                #[inline(always)]
                || $body,
            );
        }
    };
}
pub(crate) use with_lanes;

/// How many elements are not zero. Logarithms are taken modulo this.
pub(crate) const ORDER: u32 = 65_535;

/// The constant in `t^2 = t + 0x84`.
const T_SQUARED_LOW: u8 = 0x84;

/// The base of the logarithms. Its 257th power is 3, the base of the subfield's logarithms.
const GENERATOR: u16 = 0x049a;

/// A Cantor basis: the first element is 1, and each other `v` has `v^2 + v` as the one before it.
/// The first eight span the subfield.
const CANTOR_BASIS: [u16; 16] = [
    0x0001, 0x00bc, 0x005c, 0x000c, 0x00ae, 0x005a, 0x000e, 0x0084, 0x0100, 0xbcc0, 0x5c90, 0x0c26,
    0xaed8, 0x5a4c, 0x0ef6, 0x8494,
];

/// What stands for the logarithm of the byte 0. It is above every sum of two true logarithms.
const LOG_OF_ZERO: u16 = 512;

struct Tables {
    byte_logs: [u16; 256],
    /// The powers of 3, twice over, and zeros from `LOG_OF_ZERO` on.
    byte_powers: [u8; 1024],
    /// The logarithm of `a / b + t`, at `255 + byte_logs[a] - byte_logs[b]`.
    ratio_logs: [u16; 1024],
    /// The `byte_logs` of both bytes of the first 257 powers of the generator.
    power_logs: [[u16; 2]; 257],
    /// The sums of the first eight elements of the Cantor basis, and of the last eight.
    points: [[u16; 256]; 2],
}

static TABLES: Tables = Tables::new();

impl Tables {
    const fn new() -> Self {
        let mut byte_logs = [LOG_OF_ZERO; 256];
        let mut byte_powers = [0; 1024];
        let mut byte = 1;
        let mut exponent = 0;
        while exponent < 255 {
            byte_logs[byte as usize] = exponent as u16;
            byte_powers[exponent] = byte;
            byte_powers[exponent + 255] = byte;
            byte = mul_bytes(byte, 3);
            exponent += 1;
        }

        // Every element is a byte times one of the first 257 powers.
        let mut ratio_logs = [0; 1024];
        let mut power_logs = [[0; 2]; 257];
        let mut power: u16 = 1;
        let mut exponent = 0;
        while exponent < 257 {
            let low = byte_logs[power as usize % 256] as usize;
            let high = byte_logs[power as usize / 256] as usize;
            power_logs[exponent] = [low as u16, high as u16];
            let mut scale = 0;
            while exponent > 0 && scale < 255 {
                let scaled_low = if low < 255 { (low + scale) % 255 } else { low };
                let log = (exponent + 257 * (255 - high)) % ORDER as usize;
                ratio_logs[255 + scaled_low - (high + scale) % 255] = log as u16;
                scale += 1;
            }
            power = mul_by_bits(power, GENERATOR);
            exponent += 1;
        }

        let mut points = [[0; 256]; 2];
        let mut index: usize = 1;
        while index < 256 {
            let bit = index.trailing_zeros() as usize;
            points[0][index] = points[0][index & (index - 1)] ^ CANTOR_BASIS[bit];
            points[1][index] = points[1][index & (index - 1)] ^ CANTOR_BASIS[bit + 8];
            index += 1;
        }
        Self { byte_logs, byte_powers, ratio_logs, power_logs, points }
    }
}

/// Multiplies in the subfield, bit by bit. It is for building tables.
const fn mul_bytes(mut left: u8, mut right: u8) -> u8 {
    let mut product = 0;
    while right != 0 {
        product ^= left * (right & 1);
        left = (left << 1) ^ ((left >> 7) * 0x1b);
        right >>= 1;
    }
    product
}

/// Multiplies by the definition. It is for building tables.
const fn mul_by_bits(left: u16, right: u16) -> u16 {
    let [a, b] = left.to_le_bytes();
    let [c, d] = right.to_le_bytes();
    let top = mul_bytes(b, d);
    let low = mul_bytes(a, c) ^ mul_bytes(top, T_SQUARED_LOW);
    u16::from_le_bytes([low, mul_bytes(a, d) ^ mul_bytes(b, c) ^ top])
}

/// The element whose coordinates in the Cantor basis are the bits of `position`. It lies in the
/// subfield if `position` is below 256.
#[inline(always)]
pub(crate) fn point(position: usize) -> u16 {
    TABLES.points[0][position % 256] ^ TABLES.points[1][position / 256 % 256]
}

/// The logarithm of `element`, below [`ORDER`]. For 0, which has none, the answer is 0: a product
/// that is taken by adding logarithms then skips its factors that are 0.
#[inline(always)]
pub(crate) fn log(element: u16) -> u32 {
    let [low, high] = element.to_le_bytes();
    let low_log = u32::from(TABLES.byte_logs[usize::from(low)]);
    if high == 0 {
        return 257 * (low_log % u32::from(LOG_OF_ZERO));
    }
    let high_log = u32::from(TABLES.byte_logs[usize::from(high)]);
    let ratio_log = TABLES.ratio_logs[(255 + low_log - high_log) as usize % 1024];
    let sum = 257 * high_log + u32::from(ratio_log);
    sum.min(sum.wrapping_sub(ORDER))
}

/// The element whose logarithm is `exponent`, modulo [`ORDER`].
#[inline(always)]
pub(crate) fn exp(exponent: u32) -> u16 {
    let scale = (exponent / 257 % 255) as usize;
    let [low, high] = TABLES.power_logs[(exponent % 257) as usize];
    let byte = |log: u16| TABLES.byte_powers[(usize::from(log) + scale) % 1024];
    u16::from_le_bytes([byte(low), byte(high)])
}

/// The inverse of `element`, which must not be 0.
#[inline(always)]
pub(crate) fn inverse(element: u16) -> u16 {
    exp(ORDER - log(element))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_follow_the_definition() {
        let mut power = 1;
        for exponent in 0..ORDER {
            assert_eq!((exp(exponent), exp(exponent + ORDER)), (power, power));
            assert_eq!(log(power), exponent);
            power = mul_by_bits(power, GENERATOR);
        }
        assert_eq!((power, log(0)), (1, 0));
    }

    #[test]
    fn squaring_and_adding_a_point_halves_its_position() {
        for position in 0..1 << 16 {
            let element = point(position);
            assert_eq!(mul_by_bits(element, element) ^ element, point(position / 2));
            assert_eq!(element < 256, position < 256);
        }
    }
}

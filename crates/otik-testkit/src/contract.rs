//! The promises of [`Encoder`] and [`Decoder`], as assertions.

use otik_core::cpu::Simd;
use otik_core::{Decoder, Encoder, Error, Repairs};

use crate::data::Rng;

/// What an output already holds; a codec must neither change it nor refer to it.
const EARLIER: &[u8] = b"earlier bytes";

/// An output whose spare capacity is dirty, so that a byte left unwritten shows.
fn used_output(len: usize, dirt: u8) -> Vec<u8> {
    let mut output = EARLIER.to_vec();
    output.resize(len + 256, dirt);
    output.truncate(EARLIER.len());
    output
}

/// Encodes onto a used output and returns the code.
pub fn encode(encoder: &mut (impl Encoder + ?Sized), input: &[u8]) -> Vec<u8> {
    let mut output = used_output(input.len(), 0xa5);
    encoder.encode(input, &mut output).expect("any bytes can be encoded");
    let code = output.split_off(EARLIER.len());
    assert_eq!(output, EARLIER);
    let sections = encoder.sections();
    assert!(sections.is_sorted() && sections.iter().all(|&offset| offset <= code.len()));
    code
}

/// Decodes onto two differently used outputs, and checks what must hold even for a bad code.
///
/// # Errors
///
/// The decoder's own error.
pub fn decode(
    decoder: &mut (impl Decoder + ?Sized),
    code: &[u8],
    len: usize,
) -> Result<(Vec<u8>, Repairs), Error> {
    let [first, second] = [0x5a, 0xc3].map(|dirt| {
        let mut output = used_output(len, dirt);
        let result = decoder.decode(code, len, &mut output);
        let plain = output.split_off(EARLIER.len());
        assert_eq!(output, EARLIER);
        assert_eq!(plain.len(), if result.is_ok() { len } else { 0 });
        result.map(|repairs| (plain, repairs))
    });
    assert!(first == second, "the result depends on an earlier call or on old memory");
    first
}

/// Asserts that every SIMD level writes the same code, every time, and reads it back. Returns it.
pub fn round_trip<C: Encoder + Decoder>(make: impl Fn(Simd) -> C, input: &[u8]) -> Vec<u8> {
    let code = encode(&mut make(Simd::PORTABLE), input);
    for simd in Simd::available() {
        let mut codec = make(simd);
        encode(&mut codec, &input[input.len() / 2..]);
        assert!(encode(&mut codec, input) == code, "{simd:?} writes another code");
        let (plain, repairs) = decode(&mut codec, &code, input.len()).unwrap();
        assert!(plain == input, "{simd:?} decodes to other bytes");
        assert_eq!(repairs, Repairs::NONE);
    }
    code
}

/// Decodes at every SIMD level, and asserts that all agree, on the error too.
///
/// # Errors
///
/// The error that all the decoders agree on.
pub fn decode_everywhere<C: Decoder>(
    make: impl Fn(Simd) -> C,
    code: &[u8],
    len: usize,
) -> Result<Vec<u8>, Error> {
    let result = decode(&mut make(Simd::PORTABLE), code, len);
    for simd in Simd::available().skip(1) {
        assert!(decode(&mut make(simd), code, len) == result, "{simd:?} disagrees");
    }
    result.map(|(plain, _)| plain)
}

/// `code` with a few bytes changed, inserted or removed, often near its start.
pub fn mangle(code: &[u8], seed: u64) -> Vec<u8> {
    let mut rng = Rng(seed);
    let mut code = code.to_vec();
    for _ in 0..=rng.below(3) {
        let reach = if rng.below(3) == 0 { code.len().min(24) } else { code.len() };
        let at = rng.below(reach + 1);
        match (rng.below(8), code.get_mut(at)) {
            (0, _) | (_, None) => code.insert(at, rng.word() as u8),
            (1, _) => drop(code.remove(at)),
            (2, Some(byte)) => *byte = 0xff,
            (3..6, Some(byte)) => *byte ^= 1 << rng.below(8),
            (_, Some(byte)) => *byte = rng.word() as u8,
        }
    }
    code
}

/// Asserts that `codec` writes exactly `code` for `input` and reads it back, that it refuses the code
/// with a byte less or more, and that it takes a damaged one without panicking.
#[track_caller]
pub fn check(codec: &(impl Encoder + Decoder + Clone), input: &[u8], code: &[u8]) {
    let mut codec = codec.clone();
    assert_eq!(encode(&mut codec, input), code);
    assert!(decode(&mut codec, code, input.len()) == Ok((input.to_vec(), Repairs::NONE)));
    if let [shorter @ .., _] = code {
        assert!(decode(&mut codec, shorter, input.len()).is_err());
    }
    assert!(decode(&mut codec, &[code, &[1, 1]].concat(), input.len()).is_err());
    let _ = decode(&mut codec, &mangle(code, input.len() as u64), input.len());
}

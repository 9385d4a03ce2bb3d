//! The error-correcting codes: each word as it is sent, and its syndrome as it arrives.

use otik_container::cpu::Simd;
use otik_ecc::linear::Verdict;
use otik_ecc::{Hamming, Linear, ReedSolomon};

use super::{Job, Step, Trace};
use crate::Error;
use crate::digits::{binary, digits, hex, pack, pack_bytes};
use crate::error::unsuitable;
use crate::report::row;

/// A code's words as strings of bits, a byte for each bit.
struct Words<'a> {
    job: &'a Job<'a>,
    linear: Option<&'a Linear>,
    n: usize,
    k: usize,
}

impl Words<'_> {
    fn show(&self, bits: &[u8]) -> String {
        if self.linear.is_some() { digits(bits, 1) } else { hex(&pack_bytes(bits), "") }
    }

    fn encode(&self, data: &[u8]) -> Result<String, Error> {
        Ok(match self.linear {
            Some(code) => binary(code.encode_word(pack(data, self.k)), self.n),
            None => digits(&self.job.encode(&pack_bytes(data))?, 8),
        })
    }

    /// The syndrome, the verdict and the data.
    fn decode(&self, word: &[u8]) -> Result<(String, Verdict, String), Error> {
        if let Some(code) = self.linear {
            let (data, verdict) = code.decode_word(pack(word, self.n));
            return Ok((
                binary(code.syndrome(pack(word, self.n)), self.n - self.k),
                verdict,
                binary(data, self.k),
            ));
        }
        let (word, mut data) = (pack_bytes(word), Vec::new());
        let len = word.len() - (self.n - self.k) / 8;
        let syndrome = match self.job.codec::<ReedSolomon>() {
            Some(code) => hex(&code.syndromes(&word)?, ""),
            None => digits(&[self.job.encode(&word[..len])?[len] ^ word[len]], 8),
        };
        let verdict = match self.job.spec.build(Simd::detect())?.decode(&word, len, &mut data) {
            Ok(repairs) if repairs.is_none() => Verdict::Clean,
            Ok(_) => Verdict::Corrected,
            Err(_) => Verdict::Erased,
        };
        Ok((syndrome, verdict, hex(&data, "")))
    }
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let (linear, bits) = (job.codec::<Linear>(), job.message.bits());
    let (n, k) = match (linear, job.codec::<Hamming>(), job.codec::<ReedSolomon>()) {
        (Some(code), ..) => (code.n(), code.k()),
        _ if !bits.len().is_multiple_of(8) => {
            return unsuitable(format!("this code takes whole bytes, not {} bits", bits.len()));
        }
        (_, Some(code), _) => (8 * code.block_size() + 8, 8 * code.block_size()),
        (.., code) => code.map_or((0, 0), |code| (8 * code.n(), 8 * code.k())),
    };
    let (words, unit) = (Words { job, linear, n, k }, if linear.is_some() { 1 } else { 8 });
    if linear.is_some() || job.notation() == crate::message::Notation::Bits {
        trace.show_bits(&bits);
    }
    let scale = bits.len().checked_div(trace.symbols.len()).unwrap_or(1);
    trace.start_table("Encoding", &[("data", "data"), ("word", "word")]);
    for (start, data) in (0..).step_by(k).zip(bits.chunks(k)) {
        let word = words.encode(data)?;
        let cells = row![
            words.show(data),
            words.show(&Vec::from_iter(word.bytes().map(|digit| digit - b'0')))
        ];
        trace.push(Step::new(start / scale..(start + data.len()) / scale, cells, word));
    }

    let mut received = job
        .options
        .received
        .as_ref()
        .map_or(trace.code().bytes().map(|digit| digit - b'0').collect(), |it| it.bits());
    crate::error::check_size("a trace", received.len(), 64 * super::MAX_LEN, "received bits")?;
    for &bit in &job.options.flips {
        let len = received.len();
        *received.get_mut(bit).ok_or_else(|| {
            Error::Unsuitable(format!(
                "the code has {len} bits, counted from 0, so there is no bit {bit}"
            ))
        })? ^= 1;
    }
    let last = received.len() % n;
    if last > 0 && (linear.is_some() || last <= n - k || !last.is_multiple_of(unit)) {
        return unsuitable(format!(
            "{} received bits are no whole number of words of {n}",
            received.len()
        ));
    }
    trace.start_table(
        "Decoding",
        &[
            ("received", "received"),
            ("syndrome", "syndrome"),
            ("verdict", "verdict"),
            ("decoded", "data"),
        ],
    );
    for (start, word) in (0..).step_by(k).zip(received.chunks(n)) {
        let (syndrome, verdict, data) = words.decode(word)?;
        let (verdict, data) = match verdict {
            Verdict::Clean => ("clean", Some(data)),
            Verdict::Corrected => ("corrected", Some(data)),
            Verdict::Erased => ("erased", None),
        };
        let span = start.min(bits.len()) / scale..(start + k).min(bits.len()) / scale;
        trace.push(Step::new(span, row![words.show(word), syndrome, verdict, data], ""));
    }
    Ok(())
}

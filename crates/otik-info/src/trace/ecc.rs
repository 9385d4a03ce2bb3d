//! The error-correcting codes: each word as it is sent, and its syndrome as it arrives.

use otik_container::cpu::Simd;
use otik_ecc::linear::Verdict;
use otik_ecc::{Hamming, Linear, ReedSolomon};

use super::{Action, Job, MAX_LEN, Step, Trace};
use crate::Error;
use crate::digits::{binary, digits, hex, pack, pack_bytes};
use crate::error::{check_size, unsuitable};
use crate::message::Notation;
use crate::report::row;

/// A block code that works on slices with a byte for each bit. A word has `n` bits, and `k` of data.
struct Words<'a> {
    job: &'a Job<'a>,
    linear: Option<&'a Linear>,
    n: usize,
    k: usize,
}

impl<'a> Words<'a> {
    fn show(&self, bits: &[u8]) -> String {
        if self.linear.is_some() { digits(bits, 1) } else { hex(&pack_bytes(bits), "") }
    }

    fn encode(&self, data: &[u8]) -> Result<String, Error> {
        Ok(match self.linear {
            Some(code) => binary(code.encode_word(pack(data, self.k)), self.n),
            None => digits(&self.job.encode(&pack_bytes(data))?, 8),
        })
    }

    /// The syndrome of `word`, the verdict on it, and its data.
    fn decode(&self, word: &[u8]) -> Result<(String, Verdict, String), Error> {
        if let Some(code) = self.linear {
            let (data, verdict) = code.decode_word(pack(word, self.n));
            return Ok((
                binary(code.syndrome(pack(word, self.n)), self.n - self.k),
                verdict,
                binary(data, self.k),
            ));
        }
        let word = pack_bytes(word);
        let mut data = Vec::new();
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

    /// The code of `job`, for a message of so many `bits`.
    fn new(job: &'a Job<'a>, bits: usize) -> Result<Self, Error> {
        if let Some(code) = job.codec::<Linear>() {
            return Ok(Self { job, linear: Some(code), n: code.n(), k: code.k() });
        }
        if !bits.is_multiple_of(8) {
            return unsuitable(format!("this code takes whole bytes, not {bits} bits"));
        }
        // These codes count their lengths in bytes.
        let (n, k) = match job.codec::<Hamming>() {
            Some(code) => (code.block_size() + 1, code.block_size()),
            None => job.codec::<ReedSolomon>().map_or((0, 0), |code| (code.n(), code.k())),
        };
        Ok(Self { job, linear: None, n: 8 * n, k: 8 * k })
    }

    /// The bits that arrive when `code` is sent: those that the options give, or else `code`, with any flips.
    fn received(&self, code: &str) -> Result<Vec<u8>, Error> {
        let options = self.job.options;
        let mut received = options.received.as_ref().map_or_else(|| bits_of(code), |it| it.bits());
        let len = received.len();
        check_size("a trace", len, 64 * MAX_LEN, "received bits")?;
        for &at in &options.flips {
            let Some(bit) = received.get_mut(at) else {
                return unsuitable(format!(
                    "the code has {len} bits, counted from 0, so there is no bit {at}"
                ));
            };
            *bit ^= 1;
        }
        // A code on bytes may end in a shorter word, which must have at least one byte of data.
        let last = len % self.n;
        let is_short_word =
            self.linear.is_none() && last > self.n - self.k && last.is_multiple_of(8);
        if last > 0 && !is_short_word {
            return unsuitable(format!(
                "{len} received bits are no whole number of words of {}",
                self.n
            ));
        }
        Ok(received)
    }
}

fn bits_of(digits: &str) -> Vec<u8> {
    digits.bytes().map(|digit| digit - b'0').collect()
}

pub(super) fn trace(job: &Job, trace: &mut Trace) -> Result<(), Error> {
    let bits = job.message.bits();
    let words = Words::new(job, bits.len())?;
    let Words { n, k, .. } = words;
    if words.linear.is_some() || job.notation() == Notation::Bits {
        trace.show_bits(&bits);
    }
    let symbol_bits = bits.len().checked_div(trace.symbols.len()).unwrap_or(1);
    let span = |start: usize| {
        start.min(bits.len()) / symbol_bits..(start + k).min(bits.len()) / symbol_bits
    };

    trace.start_table("Encoding", &[("data", "data"), ("word", "word")]);
    for (start, data) in (0..).step_by(k).zip(bits.chunks(k)) {
        let word = words.encode(data)?;
        let cells = row![words.show(data), words.show(&bits_of(&word))];
        trace.push(Step::new(Action::Encode, span(start), cells, word));
    }

    let received = words.received(&trace.code())?;
    let columns = [
        ("received", "received"),
        ("syndrome", "syndrome"),
        ("verdict", "verdict"),
        ("decoded", "data"),
    ];
    trace.start_table("Decoding", &columns);
    for (start, word) in (0..).step_by(k).zip(received.chunks(n)) {
        let received = words.show(word);
        let (syndrome, verdict, data) = words.decode(word)?;
        let data = (verdict != Verdict::Erased).then_some(data);
        let verdict_name = match verdict {
            Verdict::Clean => "clean",
            Verdict::Corrected => "corrected",
            Verdict::Erased => "erased",
        };
        let cells = row![&received[..], &syndrome[..], verdict_name, data.as_deref()];
        let action = Action::Decode { received, syndrome, verdict, data };
        trace.push(Step::new(action, span(start), cells, ""));
    }
    Ok(())
}

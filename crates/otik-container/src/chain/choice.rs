//! Choosing the codecs of one block, at the levels that do.

use std::sync::LazyLock;

use twox_hash::XxHash3_64;

use crate::chain::block::{BlockCoder, Recipe};
use crate::chain::level::{Choices, Level, spec};
use crate::registry::{MESSAGE, Stage};
use crate::{Error, Options, Spec};

/// A sample is made of 16 runs of 8 KiB, which are spread over the block.
const SAMPLE_RUNS: usize = 16;
const RUN_LEN: usize = 8 << 10;

/// At the fastest levels, `lz` must save this part of a block to be worth a pass of the decoder.
const WORTHWHILE_PART: usize = 256;

/// Up to this length, `message` is mostly smaller than the codecs of the fast levels, and needs no large tables.
const SHORT_LEN: usize = 32 << 10;

/// Up to this length, `message` uses a dictionary.
const PRIMED_LEN: usize = 512 << 10;

static MESSAGE_SPEC: LazyLock<Spec> = LazyLock::new(|| spec(MESSAGE));

/// The strides of common samples and pixels, and of numbers in tables.
const STRIDES: [usize; 9] = [1, 2, 3, 4, 6, 8, 12, 16, 24];

impl BlockCoder {
    /// Appends the codecs and the body of the block for `data`.
    pub(crate) fn write_chosen(
        &mut self,
        options: &Options,
        data: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let is_short = data.len() <= SHORT_LEN && options.choices != Choices::None;
        let is_primed = data.len() <= PRIMED_LEN && options.dictionary.is_some();
        if options.is_forced || !(is_short || is_primed) {
            return self.write_by_level(options, data, payload);
        }
        let message = Recipe { chain: vec![MESSAGE_SPEC.clone()], ..Recipe::default() };
        if is_short && options.choices == Choices::ForMembers {
            return self.write(&message, data, payload);
        }
        let mut own = Vec::new();
        self.write_by_level(options, data, &mut own)?;
        payload.append(&mut shorter(own, self.coded(&message, data)?));
        Ok(())
    }

    /// Appends the codecs and the body for one of the lists of a block's repeats.
    pub(super) fn write_list(&mut self, list: &[u8], payload: &mut Vec<u8>) -> Result<(), Error> {
        let with_lz = at_level(3, None);
        let without = Recipe { entropy: with_lz.entropy.clone(), ..Recipe::default() };
        payload.append(&mut shorter(self.coded(&without, list)?, self.coded(&with_lz, list)?));
        Ok(())
    }

    fn write_by_level(
        &mut self,
        options: &Options,
        data: &[u8],
        payload: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut recipe = Recipe {
            chain: options.stages.of(Stage::Context).to_vec(),
            entropy: options.stages.of(Stage::Entropy).first().cloned(),
            is_forced: options.is_forced,
            least_gain: if options.choices == Choices::ForMembers {
                data.len() / WORTHWHILE_PART
            } else {
                0
            },
        };
        let is_worth_a_trial = !options.is_solid && data.len() >= SAMPLE_RUNS * RUN_LEN;
        if options.is_forced
            || options.choices == Choices::None
            || (options.choices == Choices::ForMembers && !is_worth_a_trial)
        {
            return self.write(&recipe, data, payload);
        }
        let sample = sample(data);
        let filter = self.choose_filter(data, &sample, options.choices)?;
        recipe.chain.splice(..0, filter.clone());
        if options.choices < Choices::FiltersAndLz {
            return self.write(&recipe, data, payload);
        }

        // A quick pass of lz comes first. It shows noise, which is not worth sorting, and it wins on long exact
        // repeats and on tiny blocks.
        let mut best = self.coded(&at_level(3, filter.clone()), data)?;
        let quick_len = best.len();
        if quick_len > data.len() - data.len() / 32 {
            // In data that is compressed already, sorting destroys the little order that is left.
            let unsorted = Recipe { chain: vec![spec("lzp")], ..recipe };
            if self.coded(&unsorted, &sample)?.len() < sample.len() {
                best = shorter(best, self.coded(&unsorted, data)?);
            }
        } else {
            let own = self.coded(&recipe, data)?;
            if own.len() > quick_len - quick_len / 32 {
                best = self.coded(&at_level(8, filter), data).map(|it| shorter(best, it))?;
            }
            best = shorter(best, own);
        }
        payload.append(&mut best);
        Ok(())
    }

    fn coded(&mut self, recipe: &Recipe, data: &[u8]) -> Result<Vec<u8>, Error> {
        let mut payload = Vec::new();
        self.write(recipe, data, &mut payload).map(|()| payload)
    }

    fn choose_filter(
        &mut self,
        data: &[u8],
        sample: &[u8],
        choices: Choices,
    ) -> Result<Option<Spec>, Error> {
        if is_machine_code(sample) {
            return Ok((!has_copied_calls(data)).then(|| spec("x86")));
        }
        // Small differences are what `delta` is for; only a trial tells whether they beat matches.
        let roughness = |&stride: &usize| {
            let pairs = sample.iter().skip(stride).zip(sample);
            pairs
                .map(|(byte, &before)| {
                    u32::from((byte.wrapping_sub(before) as i8).unsigned_abs().min(32))
                })
                .sum::<u32>()
        };
        let delta =
            STRIDES.into_iter().min_by_key(roughness).map(|it| spec(&format!("delta:stride={it}")));
        let level = if choices == Choices::FiltersAndLz { 9 } else { 3 };
        let plain_len = self.coded(&at_level(level, None), sample)?.len();
        let delta_len = self.coded(&at_level(level, delta.clone()), sample)?.len();
        Ok(delta.filter(|_| delta_len < plain_len - plain_len / 16))
    }
}

fn sample(data: &[u8]) -> Vec<u8> {
    let runs = data.chunks((data.len() / SAMPLE_RUNS).max(RUN_LEN));
    runs.map(|run| &run[..run.len().min(RUN_LEN)]).collect::<Vec<_>>().concat()
}

fn shorter(a: Vec<u8>, b: Vec<u8>) -> Vec<u8> {
    if b.len() < a.len() { b } else { a }
}

fn at_level(level: u8, filter: Option<Spec>) -> Recipe {
    let Level { context, entropy, .. } = Level::get(level);
    Recipe {
        chain: filter.into_iter().chain(context.split('+').map(spec)).collect(),
        entropy: Some(spec(entropy)),
        ..Recipe::default()
    }
}

/// Whether so much of the machine code in `data` is there twice that `x86` would do harm. The filter makes each call in
/// a second copy differ from the first, which costs about four times what it saves on any other call.
fn has_copied_calls(data: &[u8]) -> bool {
    let calls = memchr::memchr_iter(0xe8, data).filter_map(|at| data[at..].first_chunk::<32>());
    // Only some calls are looked at. They are chosen by their operands, so both copies have the same.
    let chosen = calls.filter(|call| (call[1] ^ call[2]) % 16 == 5);
    let mut hashes: Vec<u64> = chosen.map(|call| XxHash3_64::oneshot(call)).collect();
    let count = hashes.len();
    hashes.sort_unstable();
    hashes.dedup();
    count - hashes.len() > count / 5
}

/// x86 code has a call in every 50 bytes or so, and other data far fewer bytes that look like one:
/// `E8` and an operand within 64 MiB.
fn is_machine_code(sample: &[u8]) -> bool {
    let is_call =
        |(&opcode, &top): (&u8, &u8)| u32::from((opcode == 0xe8) & (top.wrapping_add(4) < 8));
    let calls: u32 = sample.iter().zip(sample.iter().skip(4)).map(is_call).sum();
    let opcodes: u32 =
        sample.iter().map(|&byte| u32::from(byte == 0x48 || byte == 0x89 || byte == 0x8b)).sum();
    calls as usize > sample.len() / 512 && opcodes > 2 * calls
}

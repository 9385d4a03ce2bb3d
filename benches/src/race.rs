//! The method. A machine's speed drifts, so both sides run back to back in each round, taking turns
//! to go first, and what is reported is the median of the rounds' ratios.

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fmt, fs};

use anyhow::{Result, ensure};

pub(crate) struct Sample {
    pub(crate) path: PathBuf,
    /// Of a folder, the contents of all its files.
    pub(crate) bytes: Vec<u8>,
}

impl Sample {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let bytes = contents(path)?;
        ensure!(!bytes.is_empty(), "it is empty");
        Ok(Self { path: std::path::absolute(path)?, bytes })
    }
}

/// The contents of a file, or of all the files in a folder in order of their names.
pub(crate) fn contents(path: &Path) -> Result<Vec<u8>> {
    if !path.is_dir() {
        return Ok(fs::read(path)?);
    }
    let mut paths: Vec<_> =
        fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.sort();
    Ok(paths
        .iter()
        .filter(|path| !path.is_symlink())
        .map(|path| contents(path))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// One side of a race. Only `encode` and `decode` are timed.
pub(crate) trait Contestant {
    /// Forgets the last round's results, so that they cannot pass for this one's.
    fn reset(&mut self, sample: &Sample) -> Result<()>;

    /// How many bytes of the sample it codes.
    fn timed_len(&self, sample: &Sample) -> usize {
        sample.bytes.len()
    }

    fn encode(&mut self, sample: &Sample) -> Result<()>;

    /// The size of the code. An error-correcting code also takes its damage here.
    fn between(&mut self) -> Result<usize>;

    fn decode(&mut self, sample: &Sample) -> Result<()>;

    fn has_restored(&self, sample: &Sample) -> Result<bool>;

    /// Forgets what was decoded but not the code, if it can.
    fn rewind(&mut self) -> bool {
        false
    }
}

/// Ours, then the peer.
pub(crate) type Pair = [Box<dyn Contestant>; 2];

/// The seconds that ours and the peer took, round by round.
#[derive(Default)]
struct Laps(Vec<[f64; 2]>);

impl Laps {
    fn median(&self, of: impl Fn(&[f64; 2]) -> f64) -> f64 {
        let mut values: Vec<_> = self.0.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
    }

    fn speed_ratio(&self) -> f64 {
        self.median(|[ours, peer]| peer / ours)
    }
}

pub(crate) struct Outcome {
    data_len: usize,
    sizes: [usize; 2],
    encode: Laps,
    decode: Laps,
}

/// How one side did: its size as a percentage of the data's, and its speeds in MB/s.
pub(crate) struct Standing {
    pub(crate) percent: f64,
    pub(crate) encode: f64,
    pub(crate) decode: f64,
}

impl Outcome {
    /// Our size, and our speeds of encoding and decoding, over the peer's.
    pub(crate) fn ratios(&self) -> [f64; 3] {
        let size = self.sizes[0] as f64 / self.sizes[1] as f64;
        [size, self.encode.speed_ratio(), self.decode.speed_ratio()]
    }

    /// Ours, then the peer's.
    pub(crate) fn standings(&self) -> [Standing; 2] {
        [0, 1].map(|side| {
            let speed = |laps: &Laps| self.data_len as f64 / 1e6 / laps.median(|lap| lap[side]);
            let percent = 100.0 * self.sizes[side] as f64 / self.data_len as f64;
            Standing { percent, encode: speed(&self.encode), decode: speed(&self.decode) }
        })
    }
}

/// A first round that takes longer than so many seconds counts, since warming up is lost in it.
const LONG_ROUND: f64 = 10.0;

/// Runs `rounds` rounds that count, after one to warm up.
pub(crate) fn run(pair: &mut Pair, sample: &Sample, rounds: usize) -> Result<Outcome> {
    let (encode, decode, sizes) = Default::default();
    let mut outcome = Outcome { data_len: 0, sizes, encode, decode };
    for round in 0.. {
        let order = [round % 2, 1 - round % 2];
        let mut encode = [0.0; 2];
        let mut decode = [0.0; 2];
        for side in order {
            pair[side].reset(sample)?;
            encode[side] = time(|| pair[side].encode(sample))?;
        }
        for side in order {
            outcome.sizes[side] = pair[side].between()?;
            decode[side] = time(|| pair[side].decode(sample))?;
        }
        for (contestant, name) in pair.iter().zip(["ours", "the peer"]) {
            ensure!(contestant.has_restored(sample)?, "{name} failed its round trip");
        }
        let is_long = encode.iter().sum::<f64>() > LONG_ROUND;
        if round > 0 || is_long {
            outcome.encode.0.push(encode);
            outcome.decode.0.push(decode);
        }
        // A code that took long to make is worth decoding more than once.
        let has_time = |laps: &Laps| laps.0.iter().flatten().sum::<f64>() < LONG_ROUND / 2.0;
        for lap in 0..8 {
            if !is_long || !has_time(&outcome.decode) || !pair.iter_mut().all(|it| it.rewind()) {
                break;
            }
            for side in [lap % 2, 1 - lap % 2] {
                decode[side] = time(|| pair[side].decode(sample))?;
                ensure!(pair[side].has_restored(sample)?, "a second decoding failed");
            }
            outcome.decode.0.push(decode);
        }
        if outcome.encode.0.len() == rounds {
            break;
        }
    }
    Ok(Outcome { data_len: pair[0].timed_len(sample), ..outcome })
}

fn time(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}

/// The last five cells of a table row.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [size, encode, decode] = self.ratios();
        write!(f, "{size:.3} | {encode:.2} | {decode:.2}")?;
        let [ours, peer] = self.standings();
        for (ours, peer) in [(ours.encode, peer.encode), (ours.decode, peer.decode)] {
            let decimals = usize::from(ours.min(peer) < 10.0);
            write!(f, " | {ours:.decimals$} / {peer:.decimals$}")?;
        }
        Ok(())
    }
}

/// A codec that works in memory, on buffers that it keeps between rounds.
pub(crate) trait BlockCodec {
    /// Appends the code of `block`.
    fn encode(&mut self, block: &[u8], code: &mut Vec<u8>) -> Result<()>;

    fn damage(&self, _code: &mut [u8]) {}

    /// Appends the `len` bytes of `code`.
    fn decode(&mut self, code: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()>;
}

/// A [`BlockCodec`] fed with the sample in blocks of one size.
pub(crate) struct InMemory<C> {
    codec: C,
    block_len: usize,
    code: Vec<u8>,
    ends: Vec<usize>,
    output: Vec<u8>,
}

pub(crate) fn in_memory(codec: impl BlockCodec + 'static, block_len: usize) -> Box<dyn Contestant> {
    let (code, ends, output) = Default::default();
    Box::new(InMemory { codec, block_len, code, ends, output })
}

impl<C: BlockCodec> Contestant for InMemory<C> {
    fn reset(&mut self, _: &Sample) -> Result<()> {
        self.code.clear();
        self.ends = vec![0];
        self.output.clear();
        Ok(())
    }

    fn encode(&mut self, sample: &Sample) -> Result<()> {
        for block in sample.bytes.chunks(self.block_len) {
            self.codec.encode(block, &mut self.code)?;
            self.ends.push(self.code.len());
        }
        Ok(())
    }

    fn between(&mut self) -> Result<usize> {
        self.ends.windows(2).for_each(|ends| self.codec.damage(&mut self.code[ends[0]..ends[1]]));
        Ok(self.code.len())
    }

    fn decode(&mut self, sample: &Sample) -> Result<()> {
        for (block, ends) in sample.bytes.chunks(self.block_len).zip(self.ends.windows(2)) {
            self.codec.decode(&self.code[ends[0]..ends[1]], block.len(), &mut self.output)?;
        }
        Ok(())
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        Ok(self.output == sample.bytes)
    }

    fn rewind(&mut self) -> bool {
        self.output.clear();
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Lossy;

    impl BlockCodec for Lossy {
        fn encode(&mut self, _: &[u8], _: &mut Vec<u8>) -> Result<()> {
            Ok(())
        }

        fn decode(&mut self, _: &[u8], len: usize, output: &mut Vec<u8>) -> Result<()> {
            output.resize(output.len() + len, 0);
            Ok(())
        }
    }

    #[test]
    fn a_wrong_round_trip_ends_the_race() {
        let sample = Sample { path: PathBuf::new(), bytes: vec![1; 10] };
        let result = run(&mut [in_memory(Lossy, 4), in_memory(Lossy, 4)], &sample, 1);
        assert_eq!(result.err().unwrap().to_string(), "ours failed its round trip");
    }

    #[test]
    fn ratios_are_taken_within_rounds() {
        assert_eq!(Laps(vec![[1.0, 2.0], [10.0, 30.0], [2.0, 100.0]]).speed_ratio(), 3.0);
    }
}

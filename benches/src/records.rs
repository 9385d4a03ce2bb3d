//! Races on small records, each coded by itself with a dictionary that was trained on others.

use std::time::Instant;

use anyhow::{Result, ensure};
use otik_container::Dictionary;
use otik_container::message::Message;

use crate::ours::Codec;
use crate::peers::Zstd;
use crate::race::{BlockCodec, Contestant, Sample};

/// A file's records: its paragraphs if it has many, and otherwise its lines.
fn records(bytes: &[u8]) -> Vec<&[u8]> {
    let lines: Vec<_> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
    if lines.iter().filter(|line| **line == b"\n").count() < lines.len() / 50 {
        return lines;
    }
    let mut rest = bytes;
    let lens = lines
        .split_inclusive(|line| *line == b"\n")
        .map(|lines| lines.iter().map(|it| it.len()).sum::<usize>());
    lens.filter_map(|len| rest.split_off(..len)).collect()
}

/// Makes a codec with a dictionary for these samples.
type Train = fn(&[&[u8]]) -> Result<Box<dyn BlockCodec>>;

/// It trains on every other record of the sample, and is timed on the rest.
struct HeldOut {
    name: &'static str,
    train: Train,
    codec: Option<Box<dyn BlockCodec>>,
    /// The records that are held out, joined, and each one's length and the end of its code.
    plain: Vec<u8>,
    pieces: Vec<(usize, usize)>,
    code: Vec<u8>,
    output: Vec<u8>,
}

fn held_out(name: &'static str, train: Train) -> Box<dyn Contestant> {
    let [plain, code, output] = [const { Vec::new() }; 3];
    Box::new(HeldOut { name, train, codec: None, plain, pieces: Vec::new(), code, output })
}

pub(crate) fn ours() -> Box<dyn Contestant> {
    held_out("ours", |samples| {
        let dictionary = Dictionary::train(samples, Dictionary::DEFAULT_SIZE)?;
        Ok(Box::new(Codec::of(Message::with_dictionary(&dictionary))))
    })
}

pub(crate) fn zstd() -> Box<dyn Contestant> {
    held_out("the peer", |samples| {
        let dictionary = zstd::dict::from_samples(samples, Dictionary::DEFAULT_SIZE)?;
        Ok(Box::new(Zstd::with_dictionary(3, &dictionary)?))
    })
}

impl Contestant for HeldOut {
    fn reset(&mut self, sample: &Sample) -> Result<()> {
        if self.codec.is_none() {
            let records = records(&sample.bytes);
            ensure!(records.len() >= 1000, "it has too few lines or paragraphs");
            let samples: Vec<_> = records.iter().copied().step_by(2).collect();
            let start = Instant::now();
            self.codec = Some((self.train)(&samples)?);
            eprintln!("{} took {:.2?} to train", self.name, start.elapsed());
            for record in records.into_iter().skip(1).step_by(2) {
                self.plain.extend_from_slice(record);
                self.pieces.push((record.len(), 0));
            }
        }
        self.code.clear();
        self.output.clear();
        Ok(())
    }

    fn timed_len(&self, _: &Sample) -> usize {
        self.plain.len()
    }

    fn encode(&mut self, _: &Sample) -> Result<()> {
        let codec = self.codec.as_mut().expect("it was reset");
        let mut rest = &self.plain[..];
        for (len, end) in &mut self.pieces {
            codec.encode(rest.split_off(..*len).unwrap_or_default(), &mut self.code)?;
            *end = self.code.len();
        }
        Ok(())
    }

    fn between(&mut self) -> Result<usize> {
        Ok(self.code.len())
    }

    fn decode(&mut self, _: &Sample) -> Result<()> {
        let codec = self.codec.as_mut().expect("it was reset");
        let mut start = 0;
        for &(len, end) in &self.pieces {
            codec.decode(
                &self.code[std::mem::replace(&mut start, end)..end],
                len,
                &mut self.output,
            )?;
        }
        Ok(())
    }

    fn has_restored(&self, _: &Sample) -> Result<bool> {
        Ok(self.output == self.plain)
    }
}

//! Range coders that take one symbol at a time, under a static model of the whole sample's bytes.
//! Both sides count the bytes and build their model while they are timed; neither stores it.

use anyhow::{Result, anyhow};
use constriction::stream::model::{
    DefaultContiguousCategoricalEntropyModel as Fine,
    SmallContiguousCategoricalEntropyModel as Coarse,
};
use constriction::stream::{Decode, Encode, queue};
use otik_entropy::bits::histogram;
use otik_entropy::model::StaticModel;
use otik_entropy::range::{RangeDecoder, RangeEncoder};

use crate::race::{Contestant, Sample};

type Counts = [u64; 256];

pub(crate) struct SymbolCoder<Word> {
    encode: fn(&Counts, &[u8], &mut Vec<Word>) -> Result<()>,
    decode: fn(&Counts, &[Word], &mut [u8]) -> Result<()>,
    counts: Counts,
    code: Vec<Word>,
    output: Vec<u8>,
}

impl<Word> Contestant for SymbolCoder<Word> {
    fn reset(&mut self, sample: &Sample) -> Result<()> {
        self.code.clear();
        self.output.clear();
        self.output.resize(sample.bytes.len(), 0);
        Ok(())
    }

    fn encode(&mut self, sample: &Sample) -> Result<()> {
        self.counts = histogram(&sample.bytes);
        (self.encode)(&self.counts, &sample.bytes, &mut self.code)
    }

    fn between(&mut self) -> Result<usize> {
        Ok(size_of_val(&self.code[..]))
    }

    fn decode(&mut self, _: &Sample) -> Result<()> {
        (self.decode)(&self.counts, &self.code, &mut self.output)
    }

    fn has_restored(&self, sample: &Sample) -> Result<bool> {
        Ok(self.output == sample.bytes)
    }
}

pub(crate) fn ours() -> Box<dyn Contestant> {
    Box::new(SymbolCoder {
        encode: |counts, bytes, code| {
            let mut model = StaticModel::new(counts)?;
            let mut encoder = RangeEncoder::new(code);
            for &byte in bytes {
                encoder.encode(&mut model, byte.into())?;
            }
            encoder.finish();
            Ok(())
        },
        decode: |counts, code, bytes| {
            let mut model = StaticModel::new(counts)?;
            let mut decoder = RangeDecoder::new(code);
            for byte in bytes {
                *byte = decoder.decode(&mut model)? as u8;
            }
            Ok(decoder.finish().map(drop)?)
        },
        counts: [0; 256],
        code: Vec::new(),
        output: Vec::new(),
    })
}

macro_rules! constriction {
    ($(#[$doc:meta])* $name:ident, $model:ty, $encoder:ident, $decoder:ident, $view:ident) => {
        $(#[$doc])*
        pub(crate) fn $name() -> Box<dyn Contestant> {
            fn model(counts: &Counts) -> Result<$model> {
                <$model>::from_floating_point_probabilities_perfect(&counts.map(|it| it as f64))
                    .map_err(|()| anyhow!("constriction refuses the counts"))
            }
            Box::new(SymbolCoder {
                encode: |counts, bytes, code| {
                    let model = model(counts)?;
                    let mut encoder = queue::$encoder::with_write_backend(std::mem::take(code));
                    for &byte in bytes {
                        encoder.encode_symbol(usize::from(byte), model.as_view())?;
                    }
                    *code = encoder.into_compressed()?;
                    Ok(())
                },
                decode: |counts, code, bytes| {
                    let model = model(counts)?;
                    let model = model.$view();
                    let mut decoder = queue::$decoder::from_compressed(code)?;
                    for byte in bytes {
                        *byte = decoder.decode_symbol(model.as_view())? as u8;
                    }
                    Ok(())
                },
                counts: [0; 256],
                code: Vec::new(),
                output: Vec::new(),
            })
        }
    };
}

constriction! {
    /// Its default: 24 bits of precision, and a binary search to decode.
    constriction_24, Fine, DefaultRangeEncoder, DefaultRangeDecoder, as_view
}
constriction! {
    /// Its preset for fast decoding: 12 bits of precision, and a lookup table.
    constriction_12, Coarse, SmallRangeEncoder, SmallRangeDecoder, to_lookup_decoder_model
}

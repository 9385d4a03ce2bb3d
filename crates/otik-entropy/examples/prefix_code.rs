//! A length-limited code over a large alphabet, sent as its lengths, in DEFLATE's bit order.

use otik_entropy::Error;
use otik_entropy::bits::{BitReader, BitWriter, Lsb};
use otik_entropy::prefix::PrefixCode;

pub(crate) fn main() -> Result<(), Error> {
    let message: Vec<usize> = (1..5000).map(|index| 60_000 / index).collect();
    let mut counts = vec![0; 1 << 16];
    message.iter().for_each(|&symbol| counts[symbol] += 1);

    let code = PrefixCode::limited(&counts, 10)?;
    let mut bytes = Vec::new();
    let mut writer = BitWriter::<Lsb>::new(&mut bytes);
    for &symbol in &message {
        code.write(symbol, &mut writer)?;
    }
    writer.finish();

    let received = PrefixCode::from_lengths(code.lengths())?;
    let mut reader = BitReader::<Lsb>::new(&bytes);
    for &symbol in &message {
        assert_eq!(received.read(&mut reader)?, symbol);
    }
    let unlimited = PrefixCode::optimal(&counts)?.cost(&counts).unwrap_or(0).div_ceil(8);
    println!("{} symbols take {} bytes; with no limit, {unlimited}", message.len(), bytes.len());
    Ok(())
}

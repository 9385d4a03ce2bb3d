//! What the fuzz targets do. Each function takes any bytes, and panics if a promise is broken.

mod accidents;
pub mod codecs;
pub mod container;
pub mod copies;
mod labels;
pub mod long_code;
pub mod messages;
pub mod parity;
pub mod shield;
pub mod tree;
pub mod typed;

pub use otik_container::registry::Stage;

/// The fuzzer's input, read as a series of choices. Once it is used up, each is the first.
struct Choices<'a>(&'a [u8]);

impl<'a> Choices<'a> {
    fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    fn below(&mut self, bound: usize) -> usize {
        let bytes = bound.saturating_sub(1).checked_ilog2().map_or(0, |bits| bits / 8 + 1);
        (0..bytes).fold(0, |number, _| number << 8 | usize::from(self.byte())) % bound.max(1)
    }

    fn one_of<'b, T>(&mut self, items: &'b [T]) -> &'b T {
        &items[self.below(items.len())]
    }

    fn bytes(&mut self, most: usize) -> &'a [u8] {
        let len = self.below(most + 1).min(self.0.len());
        self.0.split_off(..len).unwrap_or_default()
    }

    /// `bytes` with a few of them changed, and perhaps cut short.
    fn patched(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..self.below(4) {
            let (at, byte) = (self.below(1 << 24) % bytes.len().max(1), self.byte());
            bytes.iter_mut().skip(at).take(1).for_each(|it| *it = byte);
        }
        bytes.truncate(bytes.len().saturating_sub(self.below(256).saturating_sub(200)));
        bytes
    }
}

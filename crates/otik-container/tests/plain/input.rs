//! Reading bytes, numbers and bits from the front of a slice.

const VARINT_BITS: u32 = 7;
const VARINT_MORE: u8 = 0x80;

/// The bytes that are not yet read.
pub(crate) struct Input<'a>(pub(crate) &'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len).expect("a field is cut short")
    }

    pub(crate) fn take_last(&mut self, len: usize) -> &'a [u8] {
        let (rest, last) = self.0.split_at(self.0.len() - len);
        self.0 = rest;
        last
    }

    fn array<const N: usize>(&mut self) -> [u8; N] {
        self.take(N).try_into().unwrap()
    }

    pub(crate) fn u8(&mut self) -> u8 {
        self.take(1)[0]
    }

    pub(crate) fn u16(&mut self) -> u16 {
        u16::from_le_bytes(self.array())
    }

    pub(crate) fn u32(&mut self) -> u32 {
        u32::from_le_bytes(self.array())
    }

    pub(crate) fn u64(&mut self) -> u64 {
        u64::from_le_bytes(self.array())
    }

    pub(crate) fn varint(&mut self) -> usize {
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = self.u8();
            value |= usize::from(byte & !VARINT_MORE) << shift;
            if byte & VARINT_MORE == 0 {
                assert!(byte != 0 || shift == 0, "a varint is not in its shortest form");
                return value;
            }
            shift += VARINT_BITS;
        }
    }
}

/// Which bit of a byte, and of a field, comes first.
#[derive(Clone, Copy)]
pub(crate) enum First {
    Highest,
    Lowest,
}

/// A string of bits that takes bytes from an [`Input`] as it needs them.
pub(crate) struct Bits<'i, 'a> {
    input: &'i mut Input<'a>,
    first: First,
    byte: u8,
    /// How many bits have been read.
    pub(crate) position: usize,
}

impl<'i, 'a> Bits<'i, 'a> {
    pub(crate) fn new(input: &'i mut Input<'a>, first: First) -> Self {
        Self { input, first, byte: 0, position: 0 }
    }

    pub(crate) fn bit(&mut self) -> usize {
        let place = self.position % 8;
        if place == 0 {
            self.byte = self.input.u8();
        }
        self.position += 1;
        usize::from(match self.first {
            First::Highest => self.byte >> (7 - place) & 1,
            First::Lowest => self.byte >> place & 1,
        })
    }

    pub(crate) fn field(&mut self, width: usize) -> usize {
        (0..width).fold(0, |value, place| match self.first {
            First::Highest => value << 1 | self.bit(),
            First::Lowest => value | self.bit() << place,
        })
    }

    /// Reads the zeros up to the next whole byte.
    pub(crate) fn finish(mut self) {
        while !self.position.is_multiple_of(8) {
            assert_eq!(self.bit(), 0, "padding bit");
        }
    }
}

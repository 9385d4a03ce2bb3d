//! What an instruction set must offer to work on 32 symbols at once.

/// How many symbols a [`Cell`] holds.
pub(crate) const CELL_SYMBOLS: usize = 32;
/// How many bytes a [`Cell`] holds.
pub(crate) const CELL_LEN: usize = 2 * CELL_SYMBOLS;

/// A cache line of symbols, in the layout that the [`Lanes`] in use like best. In every layout,
/// adding symbols is the exclusive or of the bytes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Cell(pub(crate) [u8; CELL_LEN]);

impl Cell {
    pub(crate) const ZERO: Self = Self([0; CELL_LEN]);
}

/// Field arithmetic on vectors of [`CELL_SYMBOLS`] symbols.
///
/// A *run* is a byte string that holds any number of symbols in this level's layout. The bytes of a
/// [`Cell`] are a run. The provided methods keep all the low bytes first, and then the high bytes.
pub(crate) trait Lanes: Copy {
    type Vector: Copy;
    /// A constant, in the form that `mul_add` wants.
    type Factor: Copy;

    /// Runs `work` compiled for this instruction set.
    fn run<T>(self, work: impl FnOnce() -> T) -> T;

    fn factor(self, element: u16) -> Self::Factor;
    fn add(self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    /// `sum + factor * vector`. `IN_SUBFIELD` promises that the factor is below 256.
    fn mul_add<const IN_SUBFIELD: bool>(
        self,
        sum: Self::Vector,
        factor: &Self::Factor,
        vector: Self::Vector,
    ) -> Self::Vector;
    /// A bit for each lane, which is set if the lane is 0.
    fn zeros(self, vector: Self::Vector) -> u32;

    /// Reads little-endian symbols, as shards hold them.
    fn import(self, bytes: &[u8; CELL_LEN]) -> Self::Vector;
    /// Writes little-endian symbols.
    fn export(self, bytes: &mut [u8; CELL_LEN], vector: Self::Vector);
    /// The lane into which `import` puts the symbol with this index.
    #[inline(always)]
    fn lane(self, index: usize) -> usize {
        index
    }

    fn load(self, cell: &Cell) -> Self::Vector;
    fn store(self, cell: &mut Cell, vector: Self::Vector);

    /// The symbol at `index` in a run.
    #[inline(always)]
    fn get(self, run: &[u8], index: usize) -> u16 {
        u16::from_le_bytes([run[index], run[run.len() / 2 + index]])
    }

    /// Sets the symbol at `index` in a run.
    #[inline(always)]
    fn set(self, run: &mut [u8], index: usize, symbol: u16) {
        let [low, high] = symbol.to_le_bytes();
        run[index] = low;
        run[run.len() / 2 + index] = high;
    }

    /// Adds `factor` times `vectors` whole vectors of one run to another. Each run comes with the
    /// index of its first symbol to take part.
    fn mul_add_run(
        self,
        sums: (&mut [u8], usize),
        factor: &Self::Factor,
        terms: (&[u8], usize),
        vectors: usize,
    );
}

/// One byte of each symbol of a vector.
pub(super) type Plane = [u8; CELL_SYMBOLS];

/// The low and high bytes of `vectors` vectors, from the symbol at `start` in a run.
#[inline(always)]
pub(super) fn planes(
    (run, start): (&[u8], usize),
    vectors: usize,
) -> impl Iterator<Item = (&Plane, &Plane)> {
    let (low, high) = run.split_at(run.len() / 2);
    let range = start..start + vectors * CELL_SYMBOLS;
    low[range.clone()].as_chunks().0.iter().zip(high[range].as_chunks().0)
}

/// Like [`planes`], for writing.
#[inline(always)]
pub(super) fn planes_mut(
    (run, start): (&mut [u8], usize),
    vectors: usize,
) -> impl Iterator<Item = (&mut Plane, &mut Plane)> {
    let (low, high) = run.split_at_mut(run.len() / 2);
    let range = start..start + vectors * CELL_SYMBOLS;
    low[range.clone()].as_chunks_mut().0.iter_mut().zip(high[range].as_chunks_mut().0)
}

//! The latest blocks of the data, and putting repeats back from them.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use otik_core::Error;

use crate::format::repeats::{Cut, Repeat};

/// Holes in one block that lie closer than this become one, so that a loss cannot splinter without bound.
const LEAST_BETWEEN_HOLES: u64 = 1 << 10;

/// The blocks within a window, and which of their bytes are lost. All offsets are those of one archive's data.
pub(crate) struct History {
    window: u64,
    blocks: VecDeque<(u64, Arc<Vec<u8>>)>,
    /// The lost ranges, in order. Missing blocks are among them.
    holes: VecDeque<Range<u64>>,
    /// Where the last block ends.
    end: u64,
    /// The memory of a block that has left the window.
    spare: Vec<u8>,
}

impl History {
    pub(crate) fn new(window: u64) -> Self {
        Self { window, blocks: VecDeque::new(), holes: VecDeque::new(), end: 0, spare: Vec::new() }
    }

    pub(crate) fn window(&self) -> u64 {
        self.window
    }

    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    /// An empty vector, which has memory if a block has left the window.
    pub(crate) fn take_spare(&mut self) -> Vec<u8> {
        self.spare.clear();
        std::mem::take(&mut self.spare)
    }

    /// Takes the block in `data`, which starts at `offset` and has these `holes`, and leaves `data` empty.
    pub(crate) fn add(
        &mut self,
        offset: u64,
        data: &mut Vec<u8>,
        holes: &[Range<u64>],
    ) -> Arc<Vec<u8>> {
        // A short block must not hold on to the memory of a long one.
        let block = if data.len() < data.capacity() - data.capacity() / 16 {
            let copy = data.clone();
            data.clear();
            copy
        } else {
            std::mem::replace(data, self.take_spare())
        };
        self.holes.extend((offset > self.end).then_some(self.end..offset));
        self.holes.extend(holes.iter().cloned());
        self.end = offset + block.len() as u64;
        let block = Arc::new(block);
        self.blocks.extend((!block.is_empty()).then(|| (offset, Arc::clone(&block))));

        let start = self.end.saturating_sub(self.window);
        while let Some((_, old)) =
            self.blocks.pop_front_if(|(at, old)| *at + old.len() as u64 <= start)
        {
            self.spare = Arc::into_inner(old).unwrap_or_default();
        }
        while self.holes.pop_front_if(|hole| hole.end <= start).is_some() {}
        block
    }

    /// The block that holds `offset`, and where it starts.
    pub(crate) fn block_at(&self, offset: u64) -> Option<(u64, &[u8])> {
        let (start, block) =
            &self.blocks[self.blocks.partition_point(|&(at, _)| at <= offset).checked_sub(1)?];
        (offset - start < block.len() as u64).then_some((*start, block))
    }

    /// Appends to `data` the block at `offset` that `cut` stands for. It returns the ranges that were copies of lost data,
    /// and are zeros.
    pub(crate) fn restore(
        &self,
        offset: u64,
        cut: &Cut,
        data: &mut Vec<u8>,
    ) -> Result<Vec<Range<u64>>, Error> {
        let base = data.len();
        data.reserve_exact(
            cut.rest.len() + cut.repeats.iter().map(|it| it.length as usize).sum::<usize>(),
        );
        let mut rest = &cut.rest[..];
        let mut holes = Vec::new();
        let mut latest = (0, &[][..]);
        for &repeat in &cut.repeats {
            let gap = repeat.start as usize - (data.len() - base);
            data.extend_from_slice(rest.split_off(..gap).ok_or(Error::Truncated)?);
            let position = offset + u64::from(repeat.start);
            let distance = u64::from(repeat.distance);
            if distance > position.min(self.window) {
                return Err(Error::InvalidField { name: "distance of a repeat", value: distance });
            }
            if !self.holes.is_empty() || offset > self.end {
                self.add_copied_holes(offset, repeat, &mut holes);
            }

            let end = base + repeat.end();
            let mut source = position - distance;
            while data.len() < end && source < offset {
                if source.wrapping_sub(latest.0) >= latest.1.len() as u64 {
                    latest = self.block_at(source).unwrap_or((source, &[]));
                }
                let wanted = end - data.len();
                let len = match &latest.1[(source - latest.0) as usize..] {
                    [] => {
                        let len = (self.next_block_start(source).unwrap_or(offset) - source)
                            .min(wanted as u64);
                        data.resize(data.len() + len as usize, 0);
                        len as usize
                    }
                    run => {
                        data.extend_from_slice(&run[..wanted.min(run.len())]);
                        wanted.min(run.len())
                    }
                };
                source += len as u64;
            }
            // A repeat that overlaps itself is a pattern, so each round can copy twice as much.
            while data.len() < end {
                let from = base + (source - offset) as usize;
                data.extend_from_within(from..data.len().min(from + end - data.len()));
            }
        }
        data.extend_from_slice(rest);
        for hole in &holes {
            data[base..][(hole.start - offset) as usize..(hole.end - offset) as usize].fill(0);
        }
        Ok(holes)
    }

    fn next_block_start(&self, after: u64) -> Option<u64> {
        self.blocks.get(self.blocks.partition_point(|&(at, _)| at <= after)).map(|&(at, _)| at)
    }

    /// Adds to the `holes` of the block at `offset` those that `repeat` copies.
    #[cold]
    fn add_copied_holes(&self, offset: u64, repeat: Repeat, holes: &mut Vec<Range<u64>>) {
        let distance = u64::from(repeat.distance);
        let target = offset + u64::from(repeat.start)..offset + repeat.end() as u64;
        let source = target.start - distance..(target.end - distance).min(target.start);
        let is_before = |hole: &Range<u64>| hole.end <= source.start;
        let missing = Some(self.end..offset).filter(|it| !it.is_empty() && !is_before(it));
        let earlier = self.holes.range(self.holes.partition_point(is_before)..);
        let own = &holes[holes.partition_point(is_before)..];
        let all = earlier.chain(&missing).chain(own).take_while(|hole| hole.start < source.end);
        let moved = |hole: &Range<u64>| {
            hole.start.max(source.start) + distance..hole.end.min(source.end) + distance
        };
        let mut copies: Vec<_> = all.map(moved).collect();
        // A repeat that overlaps itself has those holes again and again.
        if let Some(last) = copies.last_mut().filter(|_| distance < repeat.length.into()) {
            last.end = target.end;
        }
        for copy in copies {
            match holes.last_mut() {
                Some(last) if copy.start < last.end + LEAST_BETWEEN_HOLES => last.end = copy.end,
                _ => holes.push(copy),
            }
        }
    }
}

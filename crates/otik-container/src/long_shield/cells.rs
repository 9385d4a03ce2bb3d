//! Finding the cells of a stripe's data, wherever they lie now.
//!
//! Each cell is first looked for in its place. Where many are missing, bytes may have been dropped or inserted. A
//! rolling CRC over the length of one cell then finds the new alignment, and the cells after it are checked in turn.
//! A cell that is intact nowhere is taken from where its neighbours say that it should be.

use std::io;
use std::ops::Range;

use super::geometry::Geometry;
use super::record::State;
use super::rolling::CellFinder;
use super::runs::{Place, Runs};
use super::storage::ReadAt;
use super::stripe::Stripe;
use super::table::Table;
use super::threads;
use crate::Repairs;

/// How much is read at a time when cells are checked in order.
const WINDOW_LEN: u64 = 256 << 10;

/// Rolling is slow, so in a long stretch without intact cells it is tried only once in this many.
const MAX_CELLS_PER_PROBE: u64 = 64;

/// The search is repeated up to this many times, while more than [`SHORT_GAP_CELLS`] cells in a row are missing.
const MAX_PASSES: usize = 4;
const SHORT_GAP_CELLS: usize = 4;

/// Where to look for a stripe's data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The index of the source.
    pub source: usize,
    /// Where the first byte of the data should be in it. That may be before its start.
    pub start: i64,
    /// Where else in it cells may lie.
    pub search: Range<u64>,
}

/// The best version of each cell.
pub(crate) struct Cells {
    cell_len: u64,
    pub(super) states: Vec<State>,
    pub(super) runs: Runs,
    /// Whether each cell was taken from its own place in the first origin.
    pub(super) is_at_home: Vec<bool>,
    /// The places in the first origin where bytes were dropped or inserted.
    pub(super) slips: Repairs,
    end_shift: i64,
}

impl Cells {
    pub(super) fn find(
        stripe: &Stripe,
        table: &Table,
        sources: &[&dyn ReadAt],
        origins: &[Origin],
        threads: usize,
    ) -> io::Result<Self> {
        let geometry = &stripe.geometry;
        let data = stripe.data();
        let second_span = data.start + stripe.plan.span();
        let gap = stripe.position_of(second_span) - stripe.position_of(second_span - 1) - 1;
        let layout = |origin| Layout { geometry, table, origin, span: stripe.plan.span(), gap };
        let mut best = Best {
            states: vec![State::Absent; geometry.cells()],
            places: vec![Place { source: 0, at: 0 }; geometry.cells()],
        };
        let mut finder = None;
        let mut first_shifts = None;
        for origin in origins {
            let source = sources[origin.source];
            let mut search = Search::in_place(layout(origin), source, &mut best, threads)?;
            search.find_moved(&mut finder)?;
            search.fill_in()?;
            first_shifts.get_or_insert_with(|| search.shifts());
        }

        let mut runs = Runs::default();
        let mut is_at_home = vec![false; geometry.cells()];
        for (cell, &place) in best.places.iter().enumerate() {
            if best.states[cell] != State::Absent {
                runs.push(geometry.cell(cell), place);
                let home = layout(&origins[0]).position(cell, 0);
                is_at_home[cell] = place.source == origins[0].source && place.at as i64 == home;
            }
        }
        let shifts = first_shifts.unwrap_or_default();
        let mut slips = Repairs::NONE;
        for pair in shifts.windows(2) {
            slips += Repairs::new(1, (pair[1] - pair[0]).max(0) as u64);
        }
        if slips.is_none() && (0..geometry.cells()).any(|cell| best.has(cell) && !is_at_home[cell])
        {
            // Cells that repeat do not tell how far they have moved.
            slips = Repairs::new(1, 0);
        }
        let end_shift = shifts.last().copied().unwrap_or(0);
        let cell_len = geometry.cell_len;
        Ok(Self { cell_len, states: best.states, runs, is_at_home, slips, end_shift })
    }

    pub(crate) fn is_intact(&self, cell: usize) -> bool {
        self.states[cell] == State::Intact
    }

    /// Where the best version of `cell` lies, if there is one.
    pub(crate) fn place(&self, cell: usize) -> Option<Place> {
        self.runs.place_of(cell as u64 * self.cell_len)
    }

    /// How far the end of the data has moved in the first origin.
    pub(crate) fn end_shift(&self) -> i64 {
        self.end_shift
    }
}

struct Best {
    states: Vec<State>,
    places: Vec<Place>,
}

impl Best {
    fn has(&self, cell: usize) -> bool {
        self.states[cell] == State::Intact
    }
}

/// Where the cells should lie in one origin.
#[derive(Clone, Copy)]
struct Layout<'a> {
    geometry: &'a Geometry,
    table: &'a Table,
    origin: &'a Origin,
    /// After this much of a last stripe's data comes a `gap` with the record of the stripe before.
    span: u64,
    gap: u64,
}

impl Layout<'_> {
    /// Where `cell` starts if it has moved by `shift`.
    fn position(&self, cell: usize, shift: i64) -> i64 {
        let offset = cell as u64 * self.geometry.cell_len;
        let gap = if offset >= self.span { self.gap } else { 0 };
        self.origin.start + (offset + gap) as i64 + shift
    }

    fn end(&self, cell: usize, shift: i64) -> i64 {
        let part = self.geometry.cell(cell);
        self.position(cell, shift) + (part.end - part.start) as i64
    }

    /// About which cell belongs at the position `at`.
    fn cell_near(&self, at: i64) -> usize {
        let offset = (at - self.origin.start).max(0) as u64;
        let offset = offset - offset.saturating_sub(self.span).min(self.gap);
        (offset / self.geometry.cell_len).min(self.geometry.cells() as u64) as usize
    }
}

/// Checks cells against the table, reading ahead.
struct Checker<'a> {
    layout: Layout<'a>,
    source: &'a dyn ReadAt,
    read_len: u64,
    window: Vec<u8>,
    window_start: u64,
}

impl<'a> Checker<'a> {
    fn new(layout: Layout<'a>, source: &'a dyn ReadAt, read_len: u64) -> Self {
        Self { layout, source, read_len, window: Vec::new(), window_start: 0 }
    }

    /// The state of `cell` if it has moved by `shift`.
    fn check(&mut self, cell: usize, shift: i64) -> io::Result<State> {
        let start = self.layout.position(cell, shift);
        let end = self.layout.end(cell, shift);
        if start < 0 || end as u64 > self.source.size() {
            return Ok(State::Absent);
        }
        let table = self.layout.table;
        let bytes = self.read(start as u64..end as u64)?;
        Ok(if crc32fast::hash(bytes) == table.crcs[cell] {
            State::Intact
        } else if bytes[1..] == bytes[..bytes.len() - 1] {
            // A sector that was wiped or could not be read holds one byte over and over.
            State::Destroyed
        } else if table.is_sure(cell) {
            State::Damaged
        } else {
            State::Unknown
        })
    }

    fn read(&mut self, part: Range<u64>) -> io::Result<&[u8]> {
        if let Some(bytes) = self.source.as_slice() {
            return Ok(&bytes[part.start as usize..part.end as usize]);
        }
        if part.start < self.window_start || part.end > self.window_start + self.window.len() as u64
        {
            let end = part.end.max(self.source.size().min(part.start + self.read_len));
            self.window.resize((end - part.start) as usize, 0);
            self.window_start = part.start;
            self.source.read_at(part.start, &mut self.window)?;
        }
        let within = part.start - self.window_start..part.end - self.window_start;
        Ok(&self.window[within.start as usize..within.end as usize])
    }
}

/// Intact cells that have all moved alike.
struct Anchor {
    cells: Range<usize>,
    shift: i64,
}

/// The search of one origin.
struct Search<'a> {
    layout: Layout<'a>,
    source: &'a dyn ReadAt,
    best: &'a mut Best,
    /// The cells whose places the source covers, and the state of each there. Those that were already found in
    /// another origin are not checked, and count as absent.
    covered: Range<usize>,
    in_place: Vec<State>,
    anchors: Vec<Anchor>,
}

impl<'a> Search<'a> {
    /// Starts by checking the cells in their places.
    fn in_place(
        layout: Layout<'a>,
        source: &'a dyn ReadAt,
        best: &'a mut Best,
        threads: usize,
    ) -> io::Result<Self> {
        let end = layout.cell_near(source.size() as i64) + 1;
        let covered = layout.cell_near(0)..end.min(layout.geometry.cells());
        let mut in_place = vec![State::Absent; covered.len()];
        let per_job = WINDOW_LEN.div_ceil(layout.geometry.cell_len) as usize;
        let jobs = in_place.chunks_mut(per_job).zip(covered.clone().step_by(per_job));
        let prepare = || Checker::new(layout, source, WINDOW_LEN);
        threads::for_each(threads, jobs, prepare, |checker, (states, first)| {
            for (cell, state) in (first..).zip(states) {
                if best.states[cell] != State::Intact {
                    *state = checker.check(cell, 0)?;
                }
            }
            Ok::<(), io::Error>(())
        })?;
        let mut search = Self { layout, source, best, covered, in_place, anchors: Vec::new() };
        for cell in search.covered.clone() {
            if search.state_in_place(cell) == State::Intact {
                search.note_intact(cell, 0);
            }
        }
        Ok(search)
    }

    fn state_in_place(&self, cell: usize) -> State {
        let index = cell.wrapping_sub(self.covered.start);
        self.in_place.get(index).copied().unwrap_or(State::Absent)
    }

    /// Takes this version of `cell`, if it is the best so far.
    fn offer(&mut self, cell: usize, shift: i64, state: State) {
        if state < self.best.states[cell] {
            let at = self.layout.position(cell, shift) as u64;
            self.best.states[cell] = state;
            self.best.places[cell] = Place { source: self.layout.origin.source, at };
        }
    }

    fn note_intact(&mut self, cell: usize, shift: i64) {
        self.offer(cell, shift, State::Intact);
        match self.anchors.last_mut() {
            _ if self.layout.table.is_repeated(cell) => {}
            Some(last) if last.shift == shift && last.cells.end == cell => last.cells.end += 1,
            _ => self.anchors.push(Anchor { cells: cell..cell + 1, shift }),
        }
    }

    /// The longest step from one probe to the next. Intact data that is shorter than this can be overlooked.
    fn max_stride(&self) -> u64 {
        let geometry = self.layout.geometry;
        let len = geometry.parity_len() / MAX_CELLS_PER_PROBE;
        len.clamp(geometry.cell_len, MAX_CELLS_PER_PROBE * geometry.cell_len)
    }

    /// The parts of the source where cells are missing, and where others may have moved to.
    fn gaps(&self) -> Vec<Range<u64>> {
        let states = &self.best.states;
        let search = &self.layout.origin.search;
        let is_telling =
            |&cell: &usize| states[cell] == State::Intact && !self.layout.table.is_repeated(cell);
        let mut gaps = Vec::new();
        let mut before: Option<usize> = None;
        for after in self.covered.clone().filter(is_telling).map(Some).chain([None]) {
            let between = before.map_or(0, |cell| cell + 1)..after.unwrap_or(states.len());
            if states[between].iter().any(|&state| state != State::Intact) {
                let start = before.map_or(0, |cell| self.layout.end(cell, 0).max(0) as u64);
                let end =
                    after.map_or(u64::MAX, |cell| self.layout.position(cell, 0).max(0) as u64);
                // Nothing has moved across a short gap between two cells that are in their places.
                let is_fixed = |cell| self.state_in_place(cell) == State::Intact;
                let is_closed = before.is_some_and(is_fixed) && after.is_some_and(is_fixed);
                if !is_closed || end - start > self.max_stride() {
                    gaps.push(start.max(search.start)..end.min(search.end).min(self.source.size()));
                }
            }
            before = after;
        }
        gaps
    }

    /// Looks for cells that have moved.
    ///
    /// Data that occurs twice may be taken for its other occurrence. Those cells are right all the same, but the ones that
    /// belong there are then passed over. So the search is repeated for them.
    fn find_moved(&mut self, finder: &mut Option<CellFinder>) -> io::Result<()> {
        for _ in 0..MAX_PASSES {
            let has_found = self.probe_gaps(finder)?;
            let mut missing = self.best.states.split(|&state| state == State::Intact);
            if !has_found || !missing.any(|run| run.len() > SHORT_GAP_CELLS) {
                break;
            }
            *finder = None;
        }
        Ok(())
    }

    /// Makes one pass over the gaps, and returns whether it has found any cell.
    fn probe_gaps(&mut self, finder: &mut Option<CellFinder>) -> io::Result<bool> {
        let Layout { geometry, table, .. } = self.layout;
        let mut checker = Checker::new(self.layout, self.source, WINDOW_LEN);
        let mut at = 0;
        let mut shift = 0;
        let mut has_found = false;
        for gap in self.gaps() {
            at = at.max(gap.start);
            let mut stride = geometry.cell_len;
            while at < gap.end {
                let missing = (0..geometry.cells()).filter(|&cell| !self.best.has(cell));
                let finder = finder.get_or_insert_with(|| {
                    CellFinder::new(table, geometry.cell_len as usize, missing)
                });
                let Some(found) = self.probe(finder, at, shift)? else {
                    at += stride;
                    stride = self.max_stride().min(2 * stride);
                    continue;
                };
                has_found = true;
                shift = found.shift;
                stride = geometry.cell_len;
                at += geometry.cell_len;
                let end = self.follow(&mut checker, found)?;
                at = at.max(self.layout.end(end - 1, shift) as u64);
            }
        }
        Ok(has_found)
    }

    /// Takes the cells on both sides of `found` that have moved alike, and returns where they end.
    fn follow(&mut self, checker: &mut Checker, found: Anchor) -> io::Result<usize> {
        let Anchor { mut cells, shift } = found;
        let is_next = |cell: usize, checker: &mut Checker| {
            // A cell that was found elsewhere shows that this is its other occurrence.
            let is_taken = self.best.has(cell) && !self.layout.table.is_repeated(cell);
            Ok::<bool, io::Error>(!is_taken && checker.check(cell, shift)? == State::Intact)
        };
        let mut backwards = Checker::new(self.layout, self.source, 0);
        while cells.start > 0
            && !self.best.has(cells.start - 1)
            && is_next(cells.start - 1, &mut backwards)?
        {
            cells.start -= 1;
        }
        while cells.end < self.layout.geometry.cells() && is_next(cells.end, checker)? {
            cells.end += 1;
        }
        cells.clone().for_each(|cell| self.note_intact(cell, shift));
        Ok(cells.end)
    }

    /// A missing cell that starts within one cell's length of `at`, and has moved most like the last one. Its neighbour
    /// must match too, since among so many cells and positions a CRC matches by chance now and then.
    fn probe(&self, finder: &CellFinder, at: u64, last_shift: i64) -> io::Result<Option<Anchor>> {
        let geometry = self.layout.geometry;
        let mut bytes = vec![0; (2 * geometry.cell_len).min(self.source.size() - at) as usize];
        self.source.read_at(at, &mut bytes)?;
        let mut checker = Checker::new(self.layout, self.source, 0);
        let near = self.layout.cell_near(at as i64 - last_shift);
        // Only repeating data and forged tables match much more often than this, and each match costs two CRCs.
        let most = 8 + ((geometry.cell_len * geometry.cells() as u64) >> 30) as usize;
        let matches = finder.matches(&bytes, near).filter(|&(_, cell)| !self.best.has(cell));
        let with_shift =
            |(offset, cell)| (cell, (at + offset as u64) as i64 - self.layout.position(cell, 0));
        let mut matches: Vec<_> = matches.map(with_shift).collect();
        matches.sort_by_key(|(_, shift)| shift.abs_diff(last_shift));
        for (cell, shift) in matches.into_iter().take(most) {
            for neighbour in [cell + 1, cell.wrapping_sub(1)] {
                if neighbour < geometry.cells() && checker.check(neighbour, shift)? == State::Intact
                {
                    return Ok(Some(Anchor { cells: cell..cell + 1, shift }));
                }
            }
        }
        Ok(None)
    }

    /// Looks for each cell that is still missing where the intact cells on its two sides say that it is.
    fn fill_in(&mut self) -> io::Result<()> {
        self.anchors.sort_by_key(|anchor| anchor.cells.start);
        let layout = self.layout;
        let shifts = || self.anchors.iter().map(|anchor| anchor.shift).chain([0]);
        let first = layout.cell_near(-shifts().max().unwrap_or(0));
        let last = layout.cell_near(self.source.size() as i64 - shifts().min().unwrap_or(0));
        let mut checkers = [(); 2].map(|()| Checker::new(layout, self.source, WINDOW_LEN));
        for cell in first..layout.geometry.cells().min(last + 1) {
            if self.best.states[cell] == State::Intact {
                continue;
            }
            let next = self.anchors.partition_point(|anchor| anchor.cells.start <= cell);
            let before = self.anchors[..next].last();
            let after = self.anchors.get(next);
            let early = before.map_or(0, |anchor| anchor.shift);
            let late = after.map_or(early, |anchor| anchor.shift);
            // If the two sides disagree, each has the cell only as far as the other's intact cells leave room.
            let room_start = before.map_or(0, |it| layout.end(it.cells.end - 1, early));
            let room_end = after.map_or(i64::MAX, |it| layout.position(it.cells.start, late));
            for (checker, shift) in checkers.iter_mut().zip([early, late]) {
                let state = match shift {
                    0 => self.state_in_place(cell),
                    _ => checker.check(cell, shift)?,
                };
                let has_room = room_start <= layout.position(cell, shift)
                    && layout.end(cell, shift) <= room_end;
                if early == late || state == State::Intact {
                    self.offer(cell, shift, state);
                    break;
                } else if has_room {
                    self.offer(cell, shift, state.max(State::Destroyed));
                }
            }
        }
        Ok(())
    }

    /// The distances by which the data has moved, from its start to its end.
    fn shifts(&self) -> Vec<i64> {
        let mut shifts = vec![0];
        shifts.extend(self.anchors.iter().map(|anchor| anchor.shift));
        shifts.dedup();
        shifts
    }
}

//! Tiny inputs whose labels pass their CRCs and claim huge stripes. They are refused with little memory and time.

mod common;

use std::io::{Cursor, sink};
use std::time::{Duration, Instant};

use common::{with_crc, with_ecc};
use otik_container::{
    Error, Index, OnLoss, ReadOptions, Reader, compress, describe, list, repair_with, test,
};
use otik_testkit::allocations::{self, Counting};
use otik_testkit::data::noise;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const MIB: u64 = 1 << 20;
const ALL: u64 = 1 << 56;
const LABEL_MARKER: &[u8] = b"\xf5LS\x8d";

/// What one call may allocate, added up. The reader's buffers take most of it, whatever the input.
const MAX_ALLOCATED: u64 = 4 * MIB;

/// A call takes about a millisecond. This leaves room for a busy machine.
const MAX_TIME: Duration = Duration::from_secs(5);

/// What a label says of its stripe.
#[derive(Clone, Copy, Debug)]
struct Claim {
    percent: u8,
    span: u64,
    number: u32,
    is_last: bool,
    data_len: u64,
}

impl Claim {
    fn label(&self, archive_id: &[u8], index: u16) -> Vec<u8> {
        let fields: [&[u8]; 8] = [
            LABEL_MARKER,
            archive_id,
            &[self.percent],
            &self.span.to_le_bytes(),
            &self.number.to_le_bytes(),
            &[self.is_last.into()],
            &self.data_len.to_le_bytes(),
            &index.to_le_bytes(),
        ];
        with_crc(&fields.concat())
    }
}

/// Stripes that a writer could make of a huge stream, and others that none could.
fn claims(percent: u8, span: u64) -> Vec<Claim> {
    let highest = (ALL / span).saturating_sub(2).min(u32::MAX.into()) as u32;
    let mut claims = Vec::new();
    for number in [0, 1, highest, u32::MAX] {
        claims.push(Claim { percent, span, number, is_last: false, data_len: span });
        for data_len in [1 << 30, span, span + 1, 2 * span, u64::MAX] {
            claims.push(Claim { percent, span, number, is_last: true, data_len });
        }
    }
    claims
}

/// Calls `check` on each forgery, with words that name it. None has a sound stream, or parity to heal it.
fn for_each_forgery(check: impl Fn(&[u8], &str)) {
    for (percent, span) in [(5, MIB), (5, 900 * MIB), (1, 1 << 40), (100, ALL), (5, ALL)] {
        let options = with_ecc(&format!("long-shield:parity={percent},span={span}"));
        let archive = compress(&noise(500, 1), &options).unwrap();
        let record = archive.windows(4).position(|it| it == LABEL_MARKER).unwrap();
        let archive_id = &archive[record + 4..record + 8];
        let mut damaged = archive[..record].to_vec();
        damaged[100..record - 60].fill(0);
        let mut headless = damaged.clone();
        headless[..100].fill(0);
        let streams: [(&str, &[u8]); 4] = [
            ("nothing", &[]),
            ("a header", &archive[..50]),
            ("a damaged stream", &damaged),
            ("a stream without its header", &headless),
        ];
        for claim in claims(percent, span) {
            for indexes in [&[0][..], &[0, 1, 2], &[16_000], &[u16::MAX]] {
                let labels = indexes.iter().flat_map(|&index| claim.label(archive_id, index));
                let labels: Vec<u8> = labels.collect();
                for (name, stream) in streams {
                    let case = format!("{name}, then labels {indexes:?} of {claim:?}");
                    check(&[stream, &labels].concat(), &case);
                }
            }
        }
    }
}

/// Runs `call`, and asserts that it was cheap.
#[track_caller]
fn cheaply<T>(case: &str, call: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let before = allocations::bytes();
    let result = call();
    let allocated = allocations::bytes() - before;
    assert!(allocated <= MAX_ALLOCATED, "{allocated} bytes for {case}");
    assert!(start.elapsed() <= MAX_TIME, "{:?} for {case}", start.elapsed());
    result
}

/// Allocations are counted for each thread, so all work must stay on the caller's.
fn one_thread() -> ReadOptions {
    ReadOptions::new().with_threads(1)
}

#[test]
fn a_reader_refuses_them_from_a_stream_and_from_a_slice() {
    for_each_forgery(|input, case| {
        for on_loss in [OnLoss::Stop, OnLoss::Survey, OnLoss::Salvage] {
            let options = one_thread().with_on_loss(on_loss);
            let as_stream = || Reader::new(input, &options)?.append_to(&mut Vec::new());
            assert!(cheaply(case, as_stream).is_err(), "{case}");
        }
        let from_slice = || otik_container::decompress(input, usize::MAX);
        assert!(cheaply(case, from_slice).is_err(), "{case}");
    });
}

#[test]
fn list_test_and_repair_refuse_them() {
    for_each_forgery(|input, case| {
        assert!(cheaply(case, || list(input, &one_thread())).is_err(), "{case}");
        assert!(cheaply(case, || test(input, &one_thread())).is_err(), "{case}");
        assert!(cheaply(case, || repair_with(input, sink(), &one_thread())).is_err(), "{case}");
    });
}

#[test]
fn an_index_gives_no_data_from_them() {
    for_each_forgery(|input, case| {
        let first_piece = || -> Result<Option<Vec<u8>>, Error> {
            let index = Index::open(Cursor::new(input), &one_thread())?;
            index.map(|mut index| index.read_at(0).map(<[u8]>::to_vec)).transpose()
        };
        assert!(!matches!(cheaply(case, first_piece), Ok(Some(_))), "{case}");
    });
}

#[test]
fn describe_covers_just_their_bytes() {
    for_each_forgery(|input, case| {
        let fields = cheaply(case, || describe(input));
        assert_eq!(fields.last().map(|field| field.place.end), Some(input.len()), "{case}");
    });
}

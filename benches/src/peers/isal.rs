//! Intel's ISA-L. Its tables and its matrix inversion are set up once, outside the timing.
#![allow(unsafe_code)]

use std::ffi::c_int;

use anyhow::{Result, ensure};

use super::erasure::{Shape, StripCoder, shared};

const DATA: usize = Shape::SHORT.data;
const PARITY: usize = Shape::SHORT.parity;

#[link(name = "isal")]
unsafe extern "C" {
    fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, columns: c_int);
    fn gf_invert_matrix(matrix: *mut u8, inverse: *mut u8, size: c_int) -> c_int;
    fn ec_init_tables(columns: c_int, rows: c_int, matrix: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        columns: c_int,
        rows: c_int,
        tables: *const u8,
        inputs: *const *const u8,
        outputs: *const *mut u8,
    );
}

pub(crate) struct Isal {
    encode_tables: Vec<u8>,
    rebuild_tables: Vec<u8>,
}

impl Isal {
    pub(crate) fn new() -> Result<Self> {
        let mut matrix = vec![0; (DATA + PARITY) * DATA];
        let mut inverse = vec![0; DATA * DATA];
        let mut encode_tables = vec![0; 32 * DATA * PARITY];
        let columns = DATA as _;
        let rows = PARITY as _;
        let mut rebuild_tables = encode_tables.clone();
        // SAFETY: each buffer has the size that ISA-L documents for these dimensions.
        unsafe {
            gf_gen_cauchy1_matrix(matrix.as_mut_ptr(), columns + rows, columns);
            ec_init_tables(
                columns,
                rows,
                matrix[DATA * DATA..].as_ptr(),
                encode_tables.as_mut_ptr(),
            );
            let kept = matrix[PARITY * DATA..].as_mut_ptr();
            ensure!(gf_invert_matrix(kept, inverse.as_mut_ptr(), columns) == 0, "singular matrix");
            ec_init_tables(columns, rows, inverse.as_ptr(), rebuild_tables.as_mut_ptr());
        }
        Ok(Self { encode_tables, rebuild_tables })
    }
}

fn apply(tables: &[u8], inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
    let len = inputs[0].len();
    let inputs: Vec<_> = inputs.iter().map(|shard| shard[..len].as_ptr()).collect();
    let outputs: Vec<_> = outputs.iter_mut().map(|shard| shard[..len].as_mut_ptr()).collect();
    ensure!((inputs.len(), outputs.len()) == (DATA, PARITY), "wrong number of shards");
    // SAFETY: there are as many shards as the tables were made for, each of `len` bytes.
    unsafe {
        let tables = tables.as_ptr();
        let inputs = inputs.as_ptr();
        let outputs = outputs.as_ptr();
        ec_encode_data(len as _, DATA as _, PARITY as _, tables, inputs, outputs);
    }
    Ok(())
}

impl StripCoder for Isal {
    fn encode(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<()> {
        apply(&self.encode_tables, inputs, outputs)
    }

    fn rebuild(&mut self, shards: &mut [&mut [u8]], lost: usize) -> Result<()> {
        let (lost, kept) = shards.split_at_mut(lost);
        apply(&self.rebuild_tables, &shared(kept), lost)
    }
}

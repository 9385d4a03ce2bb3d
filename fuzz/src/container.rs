//! Whole archives, read in every way that there is.

use std::io::{Cursor, sink};

use otik_container::{Index, OnLoss, ReadOptions, Reader};
use otik_ecc::ReedSolomon;

const LIMIT: u64 = 1 << 20;

/// What every way of reading accepts must be the same data.
pub fn read(archive: &[u8]) {
    let options = ReadOptions::new().with_threads(1).with_limit(LIMIT);
    let results = [OnLoss::Stop, OnLoss::Survey, OnLoss::Salvage].map(|on_loss| {
        let mut data = Vec::new();
        let reader = Reader::new(archive, &options.clone().with_on_loss(on_loss));
        reader.and_then(|mut reader| reader.append_to(&mut data)).ok().map(|()| data)
    });
    let data = &results[0];
    assert!(data.is_none() || results.iter().all(|other| other == data));

    if let Ok(Some(mut index)) = Index::open(Cursor::new(archive), &options) {
        drop(index.catalog_piece(0));
        for offset in [0, 1500, u64::MAX] {
            if let (Ok(piece), Some(data)) = (index.read_at(offset), data) {
                assert!(data[data.len().min(offset as usize)..].starts_with(piece));
            }
        }
    }
    let mut repaired = Vec::new();
    if otik_container::repair(archive, &mut repaired).is_ok() && data.is_some() {
        assert!(otik_container::decompress(&repaired, LIMIT as usize).ok() == *data);
        assert!(otik_container::repair(&repaired[..], sink()).unwrap().is_none());
    }
    drop(otik_container::list(archive, &options));
    drop(otik_info::inspect::dump(archive, 0, None));
}

/// Like [`read`], after the check bytes and the CRCs of the header and the records are made right.
pub fn read_resealed(archive: &[u8]) {
    let mut archive = archive.to_vec();
    reseal(&mut archive);
    read(&archive);
}

fn put_crc(bytes: &mut [u8], before: &[u8]) -> Option<()> {
    let (covered, crc) = bytes.split_last_chunk_mut()?;
    *crc = crc32fast::hash(&[before, covered].concat()).to_le_bytes();
    Some(())
}

/// Stops where the lengths no longer fit.
fn reseal(mut rest: &mut [u8]) -> Option<()> {
    const RECORD_HEAD_LEN: usize = 20;
    let protect = |word: &mut [u8], checks: usize| {
        ReedSolomon::qr(255, 255 - checks).ok()?.protect(word).ok()
    };
    let prefix = rest.split_off_mut(..16)?;
    protect(prefix, 6)?;
    let body_len = usize::from(prefix[8]);
    let body = rest.split_off_mut(..body_len + 4)?;
    put_crc(&mut body[..body_len], &[])?;
    protect(body, 4)?;
    loop {
        let head = rest.split_off_mut(..RECORD_HEAD_LEN)?;
        let payload = rest.split_off_mut(..u32::from_le_bytes(*head[8..].first_chunk()?) as usize);
        head[12..16]
            .copy_from_slice(&crc32fast::hash(payload.as_deref().unwrap_or(&[])).to_le_bytes());
        put_crc(head, &body[..4])?;
        payload?;
    }
}

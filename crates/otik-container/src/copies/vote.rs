//! Making one unit of several versions that are all damaged.

use std::ops::Range;

/// One byte that is repeated this often is taken for a wiped place.
const MIN_BLANK_LEN: usize = 32;

/// Differences that are no further apart than this belong to one place.
const MAX_GAP: usize = 16;

/// Where `bytes` have one byte over and over.
pub(super) fn blanks(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    let runs = bytes.chunk_by(u8::eq).map(move |run| {
        end += run.len();
        end - run.len()..end
    });
    runs.filter(|run| run.len() >= MIN_BLANK_LEN)
}

/// Fills the wiped places of each version from another that is not wiped there.
fn fill_blanks(versions: &mut [Vec<u8>]) {
    let wiped: Vec<Vec<_>> = versions.iter().map(|version| blanks(version).collect()).collect();
    let is_wiped = |version: usize, at: usize| {
        let places = &wiped[version];
        places.get(places.partition_point(|it| it.end <= at)).is_some_and(|it| it.start <= at)
    };
    for (version, places) in wiped.iter().enumerate() {
        for at in places.iter().cloned().flatten() {
            if let Some(other) = (0..wiped.len()).find(|&other| !is_wiped(other, at)) {
                versions[version][at] = versions[other][at];
            }
        }
    }
}

/// At each place, the byte that most versions have. Among equals the earliest version counts.
fn majority(versions: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = versions[0].clone();
    if versions.len() > 2 {
        for (at, byte) in bytes.iter_mut().enumerate() {
            let votes = |byte: u8| versions.iter().filter(|version| version[at] == byte).count();
            if 2 * votes(*byte) < versions.len() {
                let candidates = versions.iter().rev().map(|version| version[at]);
                *byte = candidates.max_by_key(|&it| votes(it)).unwrap_or(*byte);
            }
        }
    }
    bytes
}

/// The places where two versions differ, if there are no more than `most`.
fn differences(a: &[u8], b: &[u8], most: usize) -> Option<Vec<Range<usize>>> {
    let mut places: Vec<Range<usize>> = Vec::new();
    for at in (0..a.len()).filter(|&at| a[at] != b[at]) {
        match places.last_mut() {
            Some(last) if at - last.end <= MAX_GAP => last.end = at + 1,
            _ => places.push(at..at + 1),
        }
        if places.len() > most {
            return None;
        }
    }
    Some(places)
}

/// The mix of two versions that passes the check, if they differ in few places.
///
/// A CRC is linear: taking one place from `other` flips the same bits of it, whatever else is taken. So the places
/// to take are the solution of 32 equations over GF(2).
fn splice(base: &[u8], other: &[u8], check: &Check) -> Option<Vec<u8>> {
    let places = differences(base, other, check.most_places)?;
    let target = (check.difference)(base);
    let mut bytes = base.to_vec();
    // Row `i` flips bit `i` of the CRC and no higher one. It also lists the places that it takes, as bits.
    let mut rows = [(0u32, 0u32); 32];
    let reduce = |rows: &[(u32, u32); 32], mut flips: u32, mut taken: u32| {
        while let Some(&(row, its_places)) =
            flips.checked_ilog2().map(|bit| &rows[bit as usize]).filter(|row| row.0 != 0)
        {
            flips ^= row;
            taken ^= its_places;
        }
        (flips, taken)
    };
    for (index, place) in places.iter().enumerate() {
        bytes[place.clone()].copy_from_slice(&other[place.clone()]);
        let (flips, taken) = reduce(&rows, (check.difference)(&bytes) ^ target, 1 << index);
        bytes[place.clone()].copy_from_slice(&base[place.clone()]);
        if let Some(bit) = flips.checked_ilog2() {
            rows[bit as usize] = (flips, taken);
        }
    }
    let (left, taken) = reduce(&rows, target, 0);
    for (_, place) in places.into_iter().enumerate().filter(|(index, _)| taken >> index & 1 == 1) {
        bytes[place.clone()].copy_from_slice(&other[place]);
    }
    (left == 0).then_some(bytes)
}

/// How to tell that a unit is intact.
pub(super) struct Check<'a> {
    /// The bits in which the CRC of these bytes differs from the one that they should have.
    pub(super) difference: &'a dyn Fn(&[u8]) -> u32,
    /// In how many places two versions may differ for their mixes to be tried. Each place doubles the chance that a
    /// wrong mix passes.
    pub(super) most_places: usize,
}

/// The likeliest bytes of a unit. Its `versions` have one length, and the most trusted comes first.
pub(super) fn vote(mut versions: Vec<Vec<u8>>, check: &Check) -> Vec<u8> {
    if versions.len() == 1 {
        return versions.swap_remove(0);
    }
    fill_blanks(&mut versions);
    let likeliest = majority(&versions);
    if (check.difference)(&likeliest) == 0 {
        return likeliest;
    }
    if let Some(intact) = versions.iter().position(|version| (check.difference)(version) == 0) {
        return versions.swap_remove(intact);
    }
    let mut pairs = (1..versions.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    pairs.find_map(|(a, b)| splice(&versions[a], &versions[b], check)).unwrap_or(likeliest)
}

#[cfg(test)]
mod tests {
    use otik_testkit::data::noise;

    use super::*;

    /// Votes on one version of some noise for each list of places to spoil. Returns whether the noise came back.
    fn is_restored(spoiled: &[&[Range<usize>]], spoil: fn(&mut u8), most_places: usize) -> bool {
        let unit = noise(4000, 1);
        let version = |places: &&[Range<usize>]| {
            let mut bytes = unit.clone();
            places.iter().for_each(|place| bytes[place.clone()].iter_mut().for_each(spoil));
            bytes
        };
        let difference = &|bytes: &[u8]| crc32fast::hash(bytes) ^ crc32fast::hash(&unit);
        vote(spoiled.iter().map(version).collect(), &Check { difference, most_places }) == unit
    }

    #[test]
    fn wiped_places_are_filled_from_the_other_version() {
        assert!(is_restored(&[&[0..900, 2000..2100], &[900..2000, 3000..4000]], |it| *it = 0, 0));
        assert!(!is_restored(&[&[0..901, 2000..2100], &[900..2000, 3000..4000]], |it| *it = 0, 0));
    }

    #[test]
    fn three_versions_outvote_each_other() {
        assert!(is_restored(
            &[&[0..9, 30..31], &[9..20, 31..40], &[20..30, 50..51]],
            |it| *it ^= 1,
            0
        ));
    }

    #[test]
    fn the_crc_picks_among_a_few_places() {
        let spoiled: [&[_]; 2] = [&[0..1, 500..900, 3999..4000], &[100..200, 1000..1001]];
        assert!(is_restored(&spoiled, |it| *it ^= 0x55, 5));
        assert!(!is_restored(&spoiled, |it| *it ^= 0x55, 4));
    }
}

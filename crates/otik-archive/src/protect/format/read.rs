//! Finding the manifest and the data's record in a parity file, however damaged that is.

use std::fs::File;
use std::hash::Hasher;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::memmem;
use otik_container::long_shield::{
    FileAt, FoundLabel, Origin, ReadAt, Record, Resources, find_label, heal,
};
use otik_container::{Protection, Repairs};
use twox_hash::XxHash3_64;

use super::layout::{COPY_IDS, Layout, copy_stripe};
use super::manifest::{self, FRAME_LEN, Manifest, SIGNATURE};
use crate::protect::error::Error;
use crate::protect::files::hash::WINDOW_LEN;
use crate::protect::files::parallel::room;
use crate::{FileState, Member};

/// What the name of a parity file ends in, after a dot.
pub const EXTENSION: &str = "otik-parity";

/// So many signatures are tried in one file. A sound one has three, and a forged one could have millions.
const MAX_SIGNATURES: usize = 16;

/// How much of the start of a file is searched for a label, if neither its signature nor its name says what it is.
const SEARCHED_LEN: u64 = 64 << 20;

fn open(path: &Path) -> io::Result<FileAt> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(FileAt::new(File::open(path)?)?.past_bad_sectors())
}

/// Whether the file at `path` is a parity file. It is known by its start, and else by its name or by its labels.
pub fn is_parity_file(path: &Path) -> bool {
    let ends_in = |extension| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension));
    let Ok(file) = open(path) else { return ends_in(EXTENSION) };
    let mut start = [0; SIGNATURE.len()];
    if file.read_at(0, &mut start).is_ok()
        && (start == SIGNATURE || start.starts_with(&otik_container::SIGNATURE))
    {
        return start == SIGNATURE;
    }
    if ends_in(EXTENSION) || ends_in("otik") {
        return ends_in(EXTENSION);
    }
    // An archive or a tar file may hold a parity file, but is then longer than that.
    let is_all_of_it = |parity: ParityFile| file.size() <= parity.layout.len();
    matches!(find_label(&file, 0..SEARCHED_LEN, |_| true), Ok(Some(_)))
        && ParityFile::open(path, &[], 1).is_ok_and(is_all_of_it)
}

fn is_of_a_copy(label: &FoundLabel) -> bool {
    let stripe = label.stripe;
    COPY_IDS.contains(&stripe.id())
        && copy_stripe(stripe.id(), stripe.data().end).is_ok_and(|it| it == stripe)
}

/// The manifest that starts at `at`, if it is intact.
fn manifest_at(source: &dyn ReadAt, at: u64) -> io::Result<Option<Vec<u8>>> {
    let mut frame = [0; FRAME_LEN];
    source.read_at(at, &mut frame)?;
    let Some(len) = manifest::framed_len(&frame).filter(|len| at + len <= source.size()) else {
        return Ok(None);
    };
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len as usize)?;
    source.read_at(at, room(&mut bytes, len))?;
    Ok(manifest::is_intact(&bytes).then_some(bytes))
}

/// Where the first few signatures in `source` start.
fn signatures_in(source: &dyn ReadAt) -> io::Result<Vec<u64>> {
    let mut places = Vec::new();
    let mut window = vec![0; WINDOW_LEN as usize + SIGNATURE.len() - 1];
    for start in (0..source.size()).step_by(WINDOW_LEN as usize) {
        source.read_at(start, &mut window)?;
        let found = memmem::find_iter(&window, &SIGNATURE).map(|at| start + at as u64);
        places.extend(found.take(MAX_SIGNATURES - places.len()));
    }
    Ok(places)
}

/// The bytes of the manifest: an intact copy if there is one, and else what its copies and their records add up to.
fn find_manifest(sources: &[&dyn ReadAt], resources: &Resources) -> Result<Vec<u8>, Error> {
    let mut has_signature = false;
    for &source in sources {
        if let Some(bytes) = manifest_at(source, 0)? {
            return Ok(bytes);
        }
        for at in signatures_in(source)? {
            has_signature = true;
            if let Some(bytes) = manifest_at(source, at)? {
                return Ok(bytes);
            }
        }
    }

    // A label may be forged, so the manifest that it describes must be able to fit in what is there.
    let total_len: u64 = sources.iter().map(|source| source.size()).sum();
    let mut labels = Vec::new();
    for (number, &source) in sources.iter().enumerate() {
        for id in COPY_IDS {
            let is_wanted = |label: &FoundLabel| {
                label.stripe.id() == id
                    && label.stripe.data().end <= 2 * total_len
                    && is_of_a_copy(label)
            };
            labels.extend(find_label(source, 0..source.size(), is_wanted)?.map(|it| (number, it)));
        }
    }
    for &first in &labels {
        let len = first.1.stripe.data().end;
        let origin = |source: usize, start: i64| {
            let middle = start.max(0) as u64;
            let end = sources[source].size().min(middle + 2 * len);
            Origin { source, start, search: middle.saturating_sub(len).min(end)..end }
        };
        // Each copy stands right before its record. The first is known to start the file even if its record is lost.
        let by_labels =
            std::iter::once(&first).chain(labels.iter().filter(|it| it.1.at != first.1.at));
        let by_labels =
            by_labels.map(|(source, it)| origin(*source, it.record_start() - len as i64));
        let origins: Vec<_> = by_labels.chain((0..sources.len()).map(|it| origin(it, 0))).collect();
        let firsts: Vec<_> =
            labels.iter().copied().filter(|it| it.1.stripe == first.1.stripe).collect();
        let healed = heal(&Record::survey(sources, &firsts)?, sources, &origins, resources)?;
        if let Some(bytes) = manifest_at(&healed.view(sources), 0)? {
            return Ok(bytes);
        }
    }
    Err(if has_signature || !labels.is_empty() { Error::ManifestLost } else { Error::NoManifest })
}

/// A parity file without its middle copy, so that the data's record is in one piece.
pub(crate) struct Spliced<'a> {
    file: &'a FileAt,
    gap: Range<u64>,
}

impl ReadAt for Spliced<'_> {
    fn size(&self) -> u64 {
        self.file.size() - (self.gap.end - self.gap.start)
    }

    fn read_at(&self, at: u64, buffer: &mut [u8]) -> io::Result<()> {
        let len_before = self.gap.start.saturating_sub(at).min(buffer.len() as u64);
        let (before, after) = buffer.split_at_mut(len_before as usize);
        self.file.read_at(at, before)?;
        self.file.read_at(at + len_before + (self.gap.end - self.gap.start), after)
    }
}

/// An open parity file, whose manifest has been found.
pub struct ParityFile {
    pub(crate) path: PathBuf,
    /// Its state when it was opened.
    pub(crate) state: FileState,
    /// The file itself, and then other copies of it.
    files: Vec<FileAt>,
    pub(crate) manifest_bytes: Vec<u8>,
    pub(crate) manifest: Manifest,
    pub(crate) layout: Layout,
    pub(crate) resources: Resources,
}

impl ParityFile {
    /// Opens the parity file at `path`. Other damaged `copies` of it are drawn on too. With 0 `threads`, it works
    /// on all cores.
    ///
    /// # Errors
    ///
    /// It fails if a file cannot be read, or if the manifest is lost, malformed or of an unknown version.
    pub fn open(path: &Path, copies: &[&Path], threads: usize) -> Result<Self, Error> {
        let state = FileState::of(&path.metadata()?);
        let mut files = vec![open(path)?];
        for copy in copies {
            files.push(open(copy).map_err(Error::reading(copy))?);
        }
        let resources = Resources { threads, ..Resources::default() };
        let sources: Vec<_> = files.iter().map(|file| file as &dyn ReadAt).collect();
        let manifest_bytes = find_manifest(&sources, &resources)?;
        let manifest = Manifest::parse(&manifest_bytes)?;
        let layout = Layout::new(&manifest, manifest_bytes.len() as u64)?;
        Ok(Self { path: path.into(), state, files, manifest_bytes, manifest, layout, resources })
    }

    /// The files and folders that it protects.
    pub fn members(&self) -> impl ExactSizeIterator<Item = Member> {
        (0..self.manifest.entries.len()).map(|number| self.manifest.member(number))
    }

    /// The version of its format.
    pub fn version(&self) -> u16 {
        manifest::VERSION
    }

    /// How much parity it has for 100 bytes of data.
    pub fn percent(&self) -> u8 {
        self.manifest.percent
    }

    /// The sum of the files' sizes.
    pub fn data_len(&self) -> u64 {
        self.manifest.total_size()
    }

    /// Its own length, when it is sound.
    pub fn parity_len(&self) -> u64 {
        self.layout.len()
    }

    /// What damage the files survive, unless all are empty.
    pub fn protection(&self) -> Option<Protection> {
        let mut protection = self.layout.data?.protection();
        protection.burst = protection.burst.min(self.data_len());
        // The end of an archive is its parity, but the end of a file is data like any other.
        protection.cut = protection.burst;
        Some(protection)
    }

    /// How many bytes there are in it and in its copies.
    pub(crate) fn found_len(&self) -> u64 {
        self.files.iter().map(FileAt::size).sum()
    }

    /// Whether it is whole and followed by another parity file, which a repair must not drop.
    pub(crate) fn is_joined_to_another(&self) -> io::Result<bool> {
        Ok(manifest_at(&self.files[0], self.layout.len())?.is_some())
    }

    /// How it differs from what was written. The protected files are not looked at.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot be read.
    pub fn own_damage(&self) -> Result<Repairs, Error> {
        let file = &self.files[0];
        let mut damage = Repairs::NONE;
        let mut buffer = Vec::new();
        for copy in self.layout.copies(&self.manifest_bytes, &self.resources) {
            let (at, expected) = copy?;
            let found = room(&mut buffer, expected.len() as u64);
            file.read_at(at, found)?;
            if *found != expected[..] || at + self.layout.copy_len > file.size() {
                damage += Repairs::new(1, self.layout.copy_len);
            }
        }
        if let Some(extra_len @ 1..) = file.size().checked_sub(self.layout.len()) {
            damage += Repairs::new(1, extra_len);
        }
        if !self.has_sound_record(&mut buffer)? {
            let [first, second] = self.layout.halves();
            let all = Repairs::new(1, first.end - first.start + second.end - second.start);
            let sources = [self.spliced(file)?];
            let surveyed = self.survey(&sources)?.map(|record| record.repairs());
            match surveyed {
                Some(repairs) if repairs.is_none() && damage.is_none() => damage += all,
                Some(repairs) => damage += repairs,
                None => damage += all,
            }
        }
        Ok(damage)
    }

    fn has_sound_record(&self, buffer: &mut Vec<u8>) -> io::Result<bool> {
        let mut hasher = XxHash3_64::new();
        for half in self.layout.halves() {
            if half.end > self.files[0].size() {
                return Ok(false);
            }
            for at in half.clone().step_by(WINDOW_LEN as usize) {
                let bytes = room(buffer, WINDOW_LEN.min(half.end - at));
                self.files[0].read_at(at, bytes)?;
                hasher.write(bytes);
            }
        }
        Ok(hasher.finish() == self.manifest.record_hash)
    }

    fn first_label(&self, source: &dyn ReadAt) -> io::Result<Option<FoundLabel>> {
        find_label(source, 0..source.size(), |label| Some(label.stripe) == self.layout.data)
    }

    /// `file` without its middle copy. That is found by its own labels, or else by those of the record around it.
    fn spliced<'a>(&self, file: &'a FileAt) -> io::Result<Spliced<'a>> {
        let Layout { middle, copy_len, .. } = &self.layout;
        let mut spliced = Spliced { file, gap: 0..0 };
        let Some(first) = self.first_label(file)?.filter(|_| !middle.is_empty()) else {
            return Ok(spliced);
        };
        let expected = (first.record_start() + middle.start as i64).max(0) as u64;
        let is_of_the_middle = |label: &FoundLabel| label.stripe.id() == COPY_IDS[1];
        let near = expected.min(file.size())..(expected + copy_len).min(file.size());
        let own = match find_label(file, near, is_of_the_middle)? {
            None => find_label(file, 0..file.size(), is_of_the_middle)?,
            own => own,
        };
        let manifest_len = self.manifest_bytes.len() as i64;
        let start = own.map_or(expected, |it| (it.record_start() - manifest_len).max(0) as u64);
        if first.at < start && start + copy_len <= file.size() {
            spliced.gap = start..start + copy_len;
        }
        Ok(spliced)
    }

    /// It and its copies, as places to find the data's record in.
    pub(crate) fn record_sources(&self) -> io::Result<Vec<Spliced<'_>>> {
        self.files.iter().map(|file| self.spliced(file)).collect()
    }

    /// What is left of the data's record in `sources`, if anything is.
    pub(crate) fn survey(&self, sources: &[Spliced]) -> io::Result<Option<Record>> {
        let sources: Vec<_> = sources.iter().map(|source| source as &dyn ReadAt).collect();
        let mut firsts = Vec::new();
        for (number, &source) in sources.iter().enumerate() {
            firsts.extend(self.first_label(source)?.map(|label| (number, label)));
        }
        (!firsts.is_empty()).then(|| Record::survey(&sources, &firsts)).transpose()
    }
}

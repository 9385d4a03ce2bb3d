//! `--train`, and reading the dictionary that `-D` names.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use otik_container::{Dictionary, DictionaryError};

use super::command::{Sampling, Training};
use crate::common::console::Console;
use crate::common::failure::{Failure, Outcome};
use crate::common::files::{Output, Source, Target};
use crate::common::job::Job;
use crate::common::words::{plural, show};

/// Training looks no further into a sample than this.
const MAX_SAMPLE_LEN: u64 = 128 << 10;

/// Of more samples than this, only some are read. That is still more than training looks at.
const MAX_TOTAL_LEN: u64 = 128 << 20;

/// Reads the dictionary at `path`.
pub(super) fn read(path: &Path) -> Result<Dictionary, Failure> {
    let bytes = read_up_to(&Source::Path(path.into()), *Dictionary::SIZES.end() as u64 + 1)?;
    Dictionary::from_bytes(&bytes).map_err(|error| {
        let advice = match error {
            DictionaryError::NotADictionary => "; otik --train makes one",
            DictionaryError::UnknownVersion(_) => "; a newer otik may read it",
            _ => "; look for another copy",
        };
        Failure::new(show(path), io::Error::other(format!("{error}{advice}")))
    })
}

fn read_up_to(source: &Source, len: u64) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    match source {
        Source::Stdin => io::stdin().take(len).read_to_end(&mut bytes),
        Source::Path(path) => {
            File::open(path).and_then(|file| file.take(len).read_to_end(&mut bytes))
        }
    }
    .map_err(|error| Failure::new(source.name(), error))?;
    Ok(bytes)
}

/// Adds the plain files under `folder` in order of their names, each with its length. Links are not followed.
fn list_files(folder: &Path, files: &mut Vec<(Source, u64)>) -> Result<(), Failure> {
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| Failure::new(show(folder), error))?;
    paths.sort();
    for path in paths {
        let metadata = path.symlink_metadata().map_err(|error| Failure::new(show(&path), error))?;
        if metadata.is_dir() {
            list_files(&path, files)?;
        } else if metadata.is_file() {
            files.push((Source::Path(path), metadata.len()));
        }
    }
    Ok(())
}

/// Trains a dictionary on the files and folders of `sources`, and writes it to the job's target.
pub(super) fn train(
    job: &Job,
    training: Training,
    sources: Vec<Source>,
    console: &Console,
) -> Result<Outcome, Failure> {
    let mut files = Vec::new();
    for source in sources {
        match source.path().map(|path| (path, path.metadata())) {
            Some((path, Ok(metadata))) if metadata.is_dir() => list_files(path, &mut files)?,
            Some((path, Err(error))) => return Err(Failure::new(show(path), error)),
            Some((_, Ok(metadata))) => files.push((source, metadata.len())),
            None => files.push((source, 0)),
        }
    }
    // An older dictionary that is to be replaced is no sample.
    if let Target::Path(target) = &job.target
        && target.is_file()
        && read(target).is_ok()
    {
        let is_target = |path| same_file::is_same_file(path, target).unwrap_or(false);
        files.retain(|(source, _)| !source.path().map(Path::to_owned).is_some_and(is_target));
    }
    let mut output = Output::of_all(job, &Vec::from_iter(files.iter().map(|(source, _)| source)))?;

    let most = match training.sampling {
        Sampling::Files => MAX_SAMPLE_LEN,
        Sampling::Lines => (MAX_TOTAL_LEN / files.len().max(1) as u64).max(MAX_SAMPLE_LEN),
    };
    let step =
        files.iter().map(|(_, len)| most.min(*len)).sum::<u64>().div_ceil(MAX_TOTAL_LEN).max(1);
    let contents = files.iter().step_by(step as usize).map(|(source, _)| read_up_to(source, most));
    let contents = contents.collect::<Result<Vec<_>, _>>()?;
    let samples: Vec<&[u8]> = match training.sampling {
        Sampling::Files => contents.iter().map(Vec::as_slice).collect(),
        Sampling::Lines => {
            contents.iter().flat_map(|it| it.split_inclusive(|&byte| byte == b'\n')).collect()
        }
    };
    let dictionary = Dictionary::train(&samples, training.size).map_err(|error| {
        let advice = match training.sampling {
            Sampling::Files => "; each file is one sample, and with --lines each line",
            Sampling::Lines => "",
        };
        Failure::new("--train", io::Error::other(format!("{error}{advice}")))
    })?;

    let bytes = dictionary.as_bytes();
    if bytes.len() < training.size / 10 || bytes.len() < *Dictionary::SIZES.start() * 3 / 4 {
        console.warn("the samples are few or have little in common, so the dictionary is small and will gain little");
    }
    output.write_all(bytes).map_err(|error| Failure::new(&output.name, error))?;
    let count = plural(samples.len() as u64, "sample");
    let report = format!(
        "{count} -> {}: dictionary {:08x}, {} bytes",
        output.name,
        dictionary.id(),
        bytes.len()
    );
    let committed = output.commit(None, false)?;
    console.report(!committed.is_on_disk, report);
    Ok(Outcome::Done)
}

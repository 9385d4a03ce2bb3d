//! The view that packs and unpacks.

use std::sync::Arc;
use std::time::Instant;

use otik_archive::{Error as TreeError, Joiner};
use otik_container::registry::Stage;
use otik_container::{
    Content, Error, FileInfo, KeyCost, OnLoss, Options, Password, ReadOptions, Reader, Timestamp,
    Writer,
};
use otik_info::measure::Lengths;
use serde::Deserialize;
use serde_json::{Value, json};

use super::files::{Files, SAMPLE_LEN, StoredFile};
use super::jobs::Job;
use super::refusal::Refusal;
use crate::common::failure::losses;
use crate::common::words::with_sources;

const SUFFIX: &str = ".otik";

/// The mode that is stored for a file, since a browser does not tell the real one.
const MODE: u32 = 0o644;

#[derive(Deserialize)]
pub(super) struct PackRequest {
    level: Option<u8>,
    /// The spec of a stage overrides that of the level.
    context: Option<String>,
    entropy: Option<String>,
    ecc: Option<String>,
    password: Option<String>,
    /// In seconds since 1970.
    #[serde(default)]
    modified: i64,
}

#[derive(Deserialize)]
pub(super) struct UnpackRequest {
    password: Option<String>,
    #[serde(default)]
    salvage: bool,
}

/// What the page needs to offer `file` for unpacking, if it is an archive or what is left of one.
pub(super) fn recognise(file: &Arc<StoredFile>) -> Option<Value> {
    match Reader::new(file.read(), &ReadOptions::new().with_threads(1)) {
        Ok(reader) => {
            Some(json!({ "codecs": reader.summary().stages.to_string(), "encrypted": false }))
        }
        Err(Error::PasswordNeeded) => Some(json!({ "encrypted": true })),
        Err(Error::NotAnArchive) if !file.name.ends_with(SUFFIX) => None,
        Err(error) => Some(json!({ "trouble": with_sources(&error), "encrypted": false })),
    }
}

impl PackRequest {
    fn options(&self, name: &str) -> Result<Options, Refusal> {
        let mut options = self.level.into_iter().try_fold(Options::new(), Options::with_level)?;
        for (stage, spec) in [
            (Stage::Context, &self.context),
            (Stage::Entropy, &self.entropy),
            (Stage::Ecc, &self.ecc),
        ] {
            options =
                spec.iter().try_fold(options, |options, spec| options.with_stage(stage, spec))?;
        }
        if let Some(password) = &self.password {
            options = options.with_password(Password::from_text(&password[..]), KeyCost::default());
        }
        let modified = Timestamp { seconds: self.modified, nanoseconds: 0 };
        // Codecs that the user chose are kept even if they expand the data, so that their effect shows.
        let is_forced = self.context.is_some() || self.entropy.is_some();
        Ok(options.with_forced_codecs(is_forced).with_content(Content::File(FileInfo::new(
            name.as_bytes(),
            MODE,
            modified,
        ))))
    }

    pub(super) fn run(
        &self,
        file: &Arc<StoredFile>,
        files: &Files,
        job: &Job,
    ) -> Result<Value, Refusal> {
        let options = self.options(&file.name)?;
        let start = Instant::now();
        job.set_total(file.len);
        let mut writer = Writer::new(files.create()?, &options);
        writer.write_from(job.watch(file.read()))?;
        let archive = writer.finish()?;
        let seconds = start.elapsed().as_secs_f64();

        let first = options.stages().iter().next();
        let sample = file.first_bytes(SAMPLE_LEN)?;
        let lengths = first.map(|spec| Lengths::of(spec, &sample)).transpose()?.flatten();
        let lengths = lengths.map(|Lengths { longest, mean, of, .. }| {
            json!({ "longest": longest, "mean": mean, "of": of.to_string(), "sample": sample.len() })
        });
        job.check_cancelled()?;
        let summary = files.keep(archive, &format!("{}{SUFFIX}", file.name));
        Ok(json!({
            "file": summary,
            "seconds": seconds,
            "codecs": options.stages().to_string(),
            "lengths": lengths,
        }))
    }
}

impl UnpackRequest {
    pub(super) fn run(
        &self,
        file: &Arc<StoredFile>,
        files: &Files,
        job: &Job,
    ) -> Result<Value, Refusal> {
        let on_loss = if self.salvage { OnLoss::Salvage } else { OnLoss::Stop };
        let mut options = ReadOptions::new().with_on_loss(on_loss).with_reread(file.clone());
        if let Some(password) = &self.password {
            options = options.with_password(Password::from_text(&password[..]));
        }
        job.set_total(file.len);
        let start = Instant::now();
        let mut data = files.create()?;
        let stem = file.name.strip_suffix(SUFFIX).unwrap_or(&file.name);
        let mut reader = Reader::new(job.watch(file.read()), &options)?.one_archive_at_a_time();
        let mut joiner = Joiner::new();
        let mut join = || loop {
            joiner.append(&mut reader, stem.as_bytes(), job.watch_output(&mut data))?;
            if !reader.next_archive()? {
                return Ok(());
            }
        };
        let damage =
            match join() {
                Ok(()) => None,
                Err(TreeError::Archive(
                    error @ (Error::Lost { .. } | Error::TrailingBytes { .. }),
                )) if self.salvage => Some(error),
                Err(error) => return Err(error.into()),
            };
        joiner.finish(&mut data)?;
        job.check_cancelled()?;
        let name = match &reader.summary().content {
            Content::File(stored) => String::from_utf8_lossy(&stored.name).into(),
            Content::Tree => format!("{stem}.tar"),
            _ => stem.to_owned(),
        };
        Ok(json!({
            "file": files.keep(data, &name),
            "seconds": start.elapsed().as_secs_f64(),
            "codecs": reader.summary().stages.to_string(),
            "repairs": { "pieces": reader.repairs().units, "bytes": reader.repairs().bytes },
            "damage": damage.map(|error| with_sources(&error) + &losses(&error)),
        }))
    }
}

//! `-l` and `--list-codecs`.

use std::io::{self, Write};
use std::path::Path;

use otik_archive::protect::ParityFile;
use otik_archive::{Device, Kind, Member, Report, Tree, escape};
use otik_container::registry::{self, Stage};
use otik_container::{Content, Error, OnLoss, Protection, Reader, Summary, Timestamp};
use serde_json::json;

use super::json::{self, Status};
use super::{Session, Style};
use crate::common::console::print;
use crate::common::failure::{Cause, Failure, Outcome};
use crate::common::files::{Holds, Input, Source};
use crate::common::words::{describe, plural, share, show};

/// What was found in one input.
#[derive(Default)]
struct Listing {
    /// None for a tree that was read as a stream.
    summaries: Vec<Summary>,
    tree: Option<(Vec<Member>, Report)>,
}

impl Session<'_> {
    fn members(
        &self,
        tree: Tree,
        input: &Input,
    ) -> Result<(Vec<Member>, Report), otik_archive::Error> {
        let mut members = Vec::new();
        let report = self
            .job
            .select(tree, &input.stem())
            .with_salvage(true)
            .list(|it| members.push(it.clone()))?;
        Ok((members, report))
    }

    /// By the index if there is one, and else by a pass through the stream.
    fn look(&self, input: &Input) -> Result<Listing, otik_archive::Error> {
        let options = &input.reading(self.job);
        if let Some(index) = input.index(options)? {
            let summaries = vec![index.summary().clone()];
            match (summaries[0].content == Content::Tree)
                .then(|| self.members(Tree::from_index(index), input))
                .transpose()
            {
                Err(otik_archive::Error::Archive(error))
                    if error.is_damage() || matches!(error, Error::Read(_)) => {}
                tree => return Ok(Listing { summaries, tree: tree? }),
            }
        }
        let open = || {
            Reader::new(input.past_bad_sectors(), &options.clone().with_on_loss(OnLoss::Salvage))
        };
        let mut reader = open()?;
        let mut summaries = Vec::new();
        if reader.summary().content != Content::Tree {
            summaries = reader.into_summaries()?;
            // The members of a tree that is joined after a file take a second pass.
            if !(input.is_named_file() && summaries.iter().any(|it| it.content == Content::Tree)) {
                return Ok(Listing { summaries, tree: None });
            }
            reader = open()?;
            while reader.current_summary().content != Content::Tree && reader.next_archive()? {}
        }
        Ok(Listing { summaries, tree: Some(self.members(Tree::from_reader(reader), input)?) })
    }

    pub(super) fn list(&self, source: &Source) -> Result<Outcome, Failure> {
        let input = Input::open(source, Holds::Archive, self.job.force)?;
        let Listing { summaries, tree } = match self.look(&input) {
            Err(otik_archive::Error::Archive(Error::PasswordNeeded | Error::PartlyEncrypted))
                if input.is_named_file() =>
            {
                let summaries =
                    otik_container::list(input.past_bad_sectors(), &input.reading(self.job));
                Listing {
                    summaries: summaries.map_err(|error| Failure::new(&input.name, error))?,
                    tree: None,
                }
            }
            listing => listing.map_err(|error| Failure::new(&input.name, error))?,
        };
        let is_locked_tree = tree.is_none()
            && summaries.iter().any(|it| it.content == Content::Tree && it.data_len.is_none());
        let (members, mut report) = tree.unzip();
        let is_short = report.as_ref().is_some_and(|it| it.may_lack_members);
        let damage = report.as_mut().and_then(|it| it.damage.take());
        match self.style {
            Style::Json if is_locked_tree || is_short => {}
            Style::Json => {
                let members =
                    members.map(|members| members.iter().map(json::member).collect::<Vec<_>>());
                let archives: Vec<_> = summaries.iter().map(json::summary).collect();
                let is_damaged = summaries.iter().any(|it| !it.repairs.is_none());
                json::print(
                    source,
                    if is_damaged { Status::Repairable } else { Status::Ok },
                    json!({ "archives": archives, "members": members }),
                )?;
            }
            Style::Text => {
                _ = print(|out| write_listing(&input.name, &summaries, members.as_deref(), out))?
            }
        }
        match damage {
            _ if is_locked_tree => return Err(Failure::new(&input.name, Error::PasswordNeeded)),
            Some(error) if is_short => return Err(Failure::new(&input.name, error)),
            Some(error) => {
                self.console.warn(format_args!("{}: {error}; the list is whole", input.name))
            }
            None => {}
        }
        Ok(report.map_or(Outcome::Done, |report| self.console.tell(&report.notices)))
    }

    /// Lists what the parity file at `path` protects. The files themselves are not looked at.
    pub(super) fn list_files(&self, path: &Path) -> Result<Outcome, Failure> {
        let opened = ParityFile::open(path, &[], self.job.trees.threads);
        let (damage, parity) = match opened.and_then(|it| Ok((it.own_damage()?, it))) {
            Ok(opened) => opened,
            Err(error) => return self.give_up(path, &error),
        };
        let selection = &self.job.selection;
        let members =
            || parity.members().filter(|it| selection.is_everything() || selection.takes(&it.path));
        if members().next().is_none() {
            return Err(Failure::new(show(path), Cause::NothingSelected));
        }
        if self.style == Style::Json {
            let members: Vec<_> = members().map(|member| json::member(&member)).collect();
            let fields = json!({ "archives": [json::parity_summary(&parity)], "members": members });
            let status = if damage.is_none() { Status::Ok } else { Status::Repairable };
            return json::print(&Source::Path(path.into()), status, fields).map(|()| Outcome::Done);
        }
        print(|out| {
            members().try_for_each(|member| write_member(&member, out))?;
            writeln!(out, "{}", show(path))?;
            write_parity_summary(&parity, out)?;
            if !damage.is_none() {
                let damage = describe(damage);
                writeln!(
                    out,
                    "  damage    {damage} in the parity file, which survives less until it is repaired"
                )?;
            }
            Ok(())
        })
    }
}

fn write_listing(
    name: &str,
    summaries: &[Summary],
    members: Option<&[Member]>,
    out: &mut dyn Write,
) -> io::Result<()> {
    members.into_iter().flatten().try_for_each(|member| write_member(member, out))?;
    for (number, summary) in (1..).zip(summaries) {
        match summaries.len() {
            1 => writeln!(out, "{name}")?,
            count => writeln!(out, "{name} (archive {number} of {count})")?,
        }
        if let Some(members) = members.filter(|_| summaries.len() == 1) {
            let bytes: u64 = members.iter().fold(0, |sum, member| sum.saturating_add(member.size));
            writeln!(out, "  tree      {}, {bytes} bytes", plural(members.len() as u64, "member"))?;
        }
        write_summary(summary, out)?;
    }
    Ok(())
}

/// The date and time in UTC.
fn date(Timestamp { seconds, .. }: Timestamp) -> String {
    // Years are counted from March of the year 0, so that a leap day ends them.
    let days = seconds.div_euclid(86_400) + 719_468;
    let time = seconds.rem_euclid(86_400);
    let era = days.div_euclid(146_097);
    let day = days.rem_euclid(146_097);
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let (year, month, day) =
        (era * 400 + year + month / 10, (month + 2) % 12 + 1, day - (153 * month + 2) / 5 + 1);
    format!("{year:04}-{month:02}-{day:02} {:02}:{:02}Z", time / 3600, time / 60 % 60)
}

fn write_member(member: &Member, out: &mut dyn Write) -> io::Result<()> {
    let (letter, suffix) = match &member.kind {
        Kind::File => ('-', String::new()),
        Kind::Folder => ('d', "/".into()),
        Kind::Symlink(target) => ('l', format!(" -> {}", escape(target))),
        Kind::HardLink(original) => ('h', format!(" link to {}", escape(original))),
        Kind::Pipe => ('p', String::new()),
        Kind::CharacterDevice(Device { major, minor }) => ('c', format!(" device {major},{minor}")),
        Kind::BlockDevice(Device { major, minor }) => ('b', format!(" device {major},{minor}")),
        _ => ('?', String::new()),
    };
    // The set-user, set-group and sticky bits show in the places of the three `x`.
    let right = |(bit, letter): (usize, char)| {
        let special = (letter == 'x' && member.mode >> (11 - bit / 3) & 1 == 1)
            .then_some(['s', 's', 't'][bit / 3]);
        match member.mode >> (8 - bit) & 1 {
            1 => special.unwrap_or(letter),
            _ => special.map_or('-', |it| it.to_ascii_uppercase()),
        }
    };
    let rights: String = "rwxrwxrwx".chars().enumerate().map(right).collect();
    writeln!(
        out,
        "{letter}{rights} {:>12} {} {}{suffix}",
        member.size,
        date(member.modified),
        escape(&member.path)
    )
}

fn write_summary(summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
    let Summary { version, stages, archive_len, .. } = summary;
    if let Content::File(file) = &summary.content {
        writeln!(
            out,
            "  name      {} (mode {:o}, {})",
            escape(&file.name),
            file.mode,
            date(file.modified)
        )?;
    }
    writeln!(
        out,
        "  format    version {version}{}",
        if summary.is_encrypted { ", encrypted" } else { "" }
    )?;
    writeln!(out, "  codecs    {stages}")?;
    if let Some(id) = summary.dictionary {
        writeln!(out, "  needs     the dictionary {id:08x}")?;
    }
    if let Some(window) = summary.window {
        writeln!(out, "  window    {window} bytes")?;
    }
    match summary.data_len.zip(summary.blocks) {
        Some((data_len, blocks)) => {
            writeln!(out, "  data      {data_len} bytes\n  blocks    {blocks}")?;
            writeln!(out, "  archive   {archive_len} bytes ({})", share(*archive_len, data_len))?;
        }
        None => writeln!(out, "  archive   {archive_len} bytes")?,
    }
    match (summary.protection, stages.of(Stage::Ecc)) {
        (Some(Protection { burst, cut, bytes, bits_per_flip, .. }), _) => {
            writeln!(out, "  survives  a burst of {burst} bytes anywhere,")?;
            writeln!(out, "            or {cut} bytes cut off the end,")?;
            writeln!(out, "            or 1 bit in {bits_per_flip} flipped at random,")?;
            writeln!(out, "            or any {bytes} wrong bytes")?;
        }
        _ if *version == 0 => writeln!(out, "  survives  no damage, and cannot detect any")?,
        (_, [spec]) => writeln!(
            out,
            "  survives  what {} corrects in each word; other damage is detected",
            spec.codec().name()
        )?,
        _ => writeln!(out, "  survives  two wrong bytes in the header; other damage is detected")?,
    }
    if !summary.repairs.is_none() {
        writeln!(out, "  damage    {}, repairable", describe(summary.repairs))?;
    }
    Ok(())
}

fn write_parity_summary(parity: &ParityFile, out: &mut dyn Write) -> io::Result<()> {
    let files = plural(parity.members().filter(|it| it.kind == Kind::File).count() as u64, "file");
    let (data_len, parity_len) = (parity.data_len(), parity.parity_len());
    writeln!(out, "  protects  {files}, {data_len} bytes")?;
    writeln!(
        out,
        "  format    parity file, version {}, made with --ecc {}%",
        parity.version(),
        parity.percent()
    )?;
    writeln!(out, "  parity    {parity_len} bytes ({})", share(parity_len, data_len))?;
    if let Some(Protection { burst, bytes, bits_per_flip, .. }) = parity.protection() {
        writeln!(out, "  survives  a burst of {burst} bytes anywhere,")?;
        writeln!(out, "            or as many cut off a file, or a deleted file of that size,")?;
        writeln!(out, "            or 1 bit in {bits_per_flip} flipped at random,")?;
        writeln!(out, "            or any {bytes} wrong bytes")?;
    }
    Ok(())
}

pub(super) fn codecs() -> Result<Outcome, Failure> {
    print(|out| {
        for codec in registry::codecs() {
            writeln!(out, "--{:<8} {:<17} {}", codec.stage(), codec.name(), codec.summary())?;
            crate::common::words::settings(codec)
                .iter()
                .try_for_each(|line| writeln!(out, "{:31}{line}", ""))?;
        }
        writeln!(out, "\nA spec is name[:key=value,...]. Every stage also takes none.")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_follow_the_calendar() {
        let dates = [0, -1, 951_827_696, 4_107_542_400]
            .map(|seconds| date(Timestamp { seconds, nanoseconds: 0 }));
        assert_eq!(
            dates,
            ["1970-01-01 00:00Z", "1969-12-31 23:59Z", "2000-02-29 12:34Z", "2100-03-01 00:00Z"]
        );
    }
}

//! `-l` and `--list-codecs`.

use std::io::{self, Write};

use otik_container::{Protection, Summary, registry};

use crate::actions::describe;
use crate::console::share;
use crate::failure::{Failure, Outcome};
use crate::streams::{Content, Input, Source};

pub(crate) fn archives(source: &Source, force: bool) -> Result<Outcome, Failure> {
    let input = Input::open(source, Content::Archive, force)?;
    let summaries =
        otik_container::list(input.file()).map_err(|error| Failure::new(&input.name, error))?;
    print(|out| {
        for (number, summary) in (1..).zip(&summaries) {
            match summaries.len() {
                1 => writeln!(out, "{}", input.name)?,
                count => writeln!(out, "{} (archive {number} of {count})", input.name)?,
            }
            write_summary(summary, out)?;
        }
        Ok(())
    })
}

fn write_summary(summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
    let Summary { version, stages, blocks, data_len, archive_len, .. } = summary;
    writeln!(out, "  format    version {version}")?;
    writeln!(out, "  codecs    {stages}")?;
    writeln!(out, "  data      {data_len} bytes")?;
    writeln!(out, "  blocks    {blocks}")?;
    writeln!(out, "  archive   {archive_len} bytes ({})", share(*archive_len, *data_len))?;
    match summary.protection {
        Some(Protection { burst, cut, shards, .. }) => {
            writeln!(out, "  survives  a burst of {burst} bytes anywhere,")?;
            writeln!(out, "            or {cut} bytes cut off the end,")?;
            writeln!(out, "            or {shards} scattered wrong bytes")?;
        }
        None if *version == 0 => writeln!(out, "  survives  no damage, and cannot detect any")?,
        None => {
            writeln!(out, "  survives  one wrong byte in the header; other damage is detected")?
        }
    }
    if !summary.repairs.is_none() {
        writeln!(out, "  damage    {}, repairable", describe(summary.repairs))?;
    }
    Ok(())
}

pub(crate) fn codecs() -> Result<Outcome, Failure> {
    print(|out| {
        for codec in registry::codecs() {
            writeln!(out, "--{:<8} {:<17} {}", codec.stage(), codec.name(), codec.summary())?;
            for parameter in codec.parameters() {
                writeln!(out, "{:31}{parameter}", "")?;
            }
        }
        writeln!(out, "\nA spec is name[:key=value,...]. Every stage also takes none.")
    })
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Outcome, Failure> {
    write(&mut io::stdout().lock()).map_err(|error| Failure::new("stdout", error))?;
    Ok(Outcome::Done)
}

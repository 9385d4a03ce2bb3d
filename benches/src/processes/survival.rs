//! A table of what Otik and par2 survive, given the same damage and 5% of parity.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use anyhow::Result;
use tempfile::TempDir;

use super::{ARCHIVE, BACK, Programs, Step};
use crate::accidents::{self, Accident};
use crate::damage;
use crate::race::Sample;

/// What a way of protecting does with the data.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It makes an archive, which is repaired where it is.
    Archive,
    /// It makes an archive, which is repaired on its way through a pipe.
    Piped,
    /// It leaves the data as it is, and puts parity beside it.
    Beside,
}

/// One column of the table.
struct Way {
    name: &'static str,
    kind: Kind,
    protect: &'static str,
    repair: &'static str,
}

const WAYS: [Way; 5] = [
    Way {
        name: "`otik`",
        kind: Kind::Archive,
        protect: "otik {input} -o a",
        repair: "otik --repair a",
    },
    Way {
        name: "through a pipe",
        kind: Kind::Piped,
        protect: "otik {input} -o a",
        repair: "otik --repair -o back",
    },
    Way {
        name: "`--span all`",
        kind: Kind::Archive,
        protect: "otik --span all {input} -o a",
        repair: "otik --repair a",
    },
    Way {
        name: "`--protect`",
        kind: Kind::Beside,
        protect: "otik --protect a",
        repair: "otik --repair a.otik-parity",
    },
    Way {
        name: "par2",
        kind: Kind::Beside,
        protect: "par2 c -q -r5 -n1 a",
        repair: "par2 r -q a.par2",
    },
];

/// Whether the files at two paths have the same bytes. They may be too long to hold.
fn are_equal(first: &Path, second: &Path) -> Result<bool> {
    let mut files = [File::open(first)?, File::open(second)?];
    loop {
        let mut pieces = [Vec::new(), Vec::new()];
        for (file, piece) in files.iter_mut().zip(&mut pieces) {
            file.take(1 << 20).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
}

/// A new folder with the files of `sound` as `accident` leaves them.
fn damaged_copy(sound: &TempDir, accident: &Accident) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    for entry in fs::read_dir(sound)? {
        let entry = entry?;
        let mut bytes = fs::read(entry.path())?;
        match entry.file_name() == ARCHIVE {
            true => (accident.to_data)(&mut bytes),
            false => (accident.to_parity)(&mut bytes),
        }
        let path = folder.path().join(entry.file_name());
        File::create(&path)?.set_modified(entry.metadata()?.modified()?)?;
        damage::store(&path, &bytes)?;
    }
    Ok(folder)
}

/// One cell of the table: the time that `repair` takes to heal `accident`, or that it fails.
fn attempt(
    kind: Kind,
    repair: &Step,
    sound: &TempDir,
    accident: &Accident,
    sample: &Sample,
) -> Result<String> {
    let folder = damaged_copy(sound, accident)?;
    let mut command = repair.command(&folder, sample);
    let start = Instant::now();
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    if let Some(mut pipe) = child.stdin.take().filter(|_| kind == Kind::Piped) {
        // The program may give up before the end, and its exit code then tells.
        let _ = io::copy(&mut File::open(folder.path().join(ARCHIVE))?, &mut pipe);
    }
    if !child.wait()?.success() {
        return Ok("lost".into());
    }
    let seconds = start.elapsed().as_secs_f64();
    let result = folder.path().join(if kind == Kind::Piped { BACK } else { ARCHIVE });
    Ok(match are_equal(&result, &sound.path().join(ARCHIVE))? {
        true => format!("{seconds:.1} s"),
        false => "WRONG BYTES".into(),
    })
}

/// Prints the table for `sample`, with the cells whose "damage | way" contains one of `only`.
pub(crate) fn print(programs: &Programs, sample: &Sample, only: &[String]) -> Result<()> {
    let mut rows: Vec<_> = accidents::ALL.iter().map(|it| vec![it.name.to_owned()]).collect();
    for way in &WAYS {
        let sound = tempfile::tempdir()?;
        let repair = programs.step(way.repair)?;
        for (accident, row) in accidents::ALL.iter().zip(&mut rows) {
            let title = format!("{} | {}", accident.name, way.name);
            if !only.iter().any(|text| title.contains(text)) {
                row.push(String::new());
                continue;
            }
            if !sound.path().join(ARCHIVE).exists() {
                if way.kind == Kind::Beside {
                    fs::copy(&sample.path, sound.path().join(ARCHIVE))?;
                }
                programs.step(way.protect)?.run(&sound, sample)?;
            }
            let cell = attempt(way.kind, &repair, &sound, accident, sample)?;
            eprintln!("{title}: {cell}");
            row.push(cell);
        }
    }
    let mut out = io::stdout().lock();
    writeln!(out, "| damage | {} |", WAYS.map(|way| way.name).join(" | "))?;
    writeln!(out, "|---|{}", "---|".repeat(WAYS.len()))?;
    rows.iter().try_for_each(|row| writeln!(out, "| {} |", row.join(" | ")))?;
    Ok(())
}

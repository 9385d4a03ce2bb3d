//! Prints a table of Otik against its peers, on any files. See `docs/benchmarks.md`.

mod accidents;
mod damage;
mod ours;
mod peers;
mod plot;
mod processes;
mod race;
mod records;
mod rows;
mod symbols;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use otik_container::cpu::Simd;

use processes::{Programs, survival};
use race::Sample;

/// Races Otik against its peers: interleaved, every round trip checked, median ratios.
#[derive(Parser)]
struct Arguments {
    /// The data. A folder is for the rows that take a tree
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Timed rounds for each row
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// Run only the rows whose "ours | peer" contains this; may be repeated
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: Vec<String>,
    /// Draw the levels' size against their speed, on the first file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// In place of the races, give archives and parity files each kind of damage, and tell what is healed
    #[arg(long, conflicts_with_all = ["rounds", "plot"])]
    survival: bool,
    /// The otik program [default: a fresh release build]
    #[arg(long, value_name = "PATH")]
    otik: Option<PathBuf>,
    /// The par2 program [default: that of the PyPI package par2cmdline-turbo, or par2]
    #[arg(long, value_name = "PATH")]
    par2: Option<PathBuf>,
}

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let programs = Programs::new(arguments.otik, arguments.par2);
    if arguments.survival {
        let each =
            |path: &PathBuf| survival::print(&programs, &Sample::read(path)?, &arguments.only);
        return arguments.files.iter().try_for_each(each);
    }
    println!("SIMD level {}, {} rounds.", Simd::detect().level(), arguments.rounds);
    println!("Ratios are ours over the peer's; MB/s are of plain data, ours then the peer's.\n");
    println!(
        "| data | ours | peer | size | encode speed | decode speed | encode MB/s | decode MB/s |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut levels = plot::Marks::default();
    for row in rows::all() {
        let title = format!("{} | {}", row.ours, row.peer);
        if !arguments.only.iter().any(|text| title.contains(text)) {
            continue;
        }
        let mut ratios = Vec::new();
        for path in &arguments.files {
            if path.is_dir() != row.ours.contains(processes::pairs::TREE) {
                continue;
            }
            let sample = Sample::read(path).with_context(|| path.display().to_string())?;
            let mut pair = match (row.pair)(&programs) {
                Ok(pair) => pair,
                Err(missing) => {
                    eprintln!("skipped {title}: {missing:#}");
                    break;
                }
            };
            let result = race::run(&mut pair, &sample, arguments.rounds.into())
                .with_context(|| format!("{title} on {}", path.display()))?;
            println!("| {} | {title} | {result} |", path.file_name().unwrap_or_default().display());
            ratios.push(result.ratios());
            if let Some(level) =
                row.ours.strip_prefix("level ").filter(|_| *path == arguments.files[0])
            {
                let [ours, peer] = result.standings();
                let name = format!("otik -{level}");
                if levels[0].iter().all(|(other, _)| *other != name) {
                    levels[0].push((name, ours));
                }
                levels[1].push((row.peer.replace("lib", ""), peer));
            }
        }
        if ratios.len() > 1 {
            let [size, encode, decode] =
                [0, 1, 2].map(|it| geometric_mean(ratios.iter().map(|all| all[it])));
            println!("| geometric mean | {title} | {size:.3} | {encode:.2} | {decode:.2} | | |");
        }
    }
    if let Some(path) = arguments.plot {
        ensure!(!levels[0].is_empty(), "no level was run, so there is nothing to plot");
        let data = arguments.files[0].file_name().unwrap_or_default().to_string_lossy();
        std::fs::write(path, plot::draw(&data, &levels))?;
    }
    Ok(())
}

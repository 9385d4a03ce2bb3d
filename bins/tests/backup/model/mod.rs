//! Random commands on random trees, with failures thrown in. After each, nothing may be lost, and exit
//! code 0 must mean that all is there.
//!
//! `OTIK_MODEL=2000 cargo test --test backup model` runs that many seeds.

mod step;
mod world;

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, lchown, symlink};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use otik_testkit::data::Rng;

use crate::desk::OTIK;
use step::{NAMES, Step, pick};
use world::{Files, files_in, stored_in};

const SEEDS: u64 = 60;
const STEPS: usize = 12;

/// Root reads everything, so it runs otik as this user.
const NOBODY: u32 = 65_534;

#[derive(Debug)]
enum Mishap {
    None,
    /// No file can grow past so many blocks of 512 bytes.
    FullDisk(usize),
    Unreadable(PathBuf),
    Signal(Signal, Duration),
}

impl Mishap {
    fn random(rng: &mut Rng, top: &Path, files: &Files) -> Self {
        let path = top.join(pick(rng, &Vec::from_iter(files.keys())));
        match rng.below(8) {
            0 => Self::FullDisk(rng.below(12)),
            1 if !path.is_symlink() => Self::Unreadable(path),
            2 => {
                let signal = *pick(rng, &[Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL]);
                Self::Signal(signal, Duration::from_micros(rng.below(12_000) as u64))
            }
            _ => Self::None,
        }
    }
}

fn hand_over(path: &Path) {
    if geteuid().is_root() {
        lchown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}

/// Adds a file with new contents, a link, or a joined archive, unless the name that it draws is taken.
fn add_something(rng: &mut Rng, top: &Path) {
    let files = files_in(top);
    let path = (0..=rng.below(3)).fold(top.to_owned(), |path, _| path.join(pick(rng, &NAMES)));
    if path.symlink_metadata().is_ok() || fs::create_dir_all(path.parent().unwrap()).is_err() {
        return;
    }
    let (existing, archives): (Vec<_>, Vec<_>) =
        files.iter().partition(|it| stored_in(it.1).is_none());
    let is_tree = |bytes: &[u8]| stored_in(bytes).unwrap().iter().all(|it| it.is_member);
    let trees: Vec<_> = archives.iter().map(|it| &it.1[..]).filter(|it| is_tree(it)).collect();
    match rng.below(8) {
        0 => symlink(format!("nowhere-{}", rng.below(1 << 30)), &path),
        1 if !existing.is_empty() => fs::hard_link(top.join(pick(rng, &existing).0), &path),
        2 | 3 if !trees.is_empty() => {
            fs::write(&path, [*pick(rng, &trees), *pick(rng, &trees)].concat())
        }
        _ => {
            let numbers = (0..=rng.below(900)).map(|_| rng.below(1 << 30).to_string());
            fs::write(&path, String::from_iter(numbers) + "\n")
        }
    }
    .unwrap();
    path.ancestors().take_while(|it| it.starts_with(top)).for_each(hand_over);
}

fn run(otik: &Path, top: &Path, arguments: &[PathBuf], mishap: &Mishap) -> Output {
    let limit =
        if let Mishap::FullDisk(blocks) = mishap { blocks.to_string() } else { "unlimited".into() };
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("ulimit -f {limit}; exec \"$0\" \"$@\"")])
        .arg(otik)
        .args(arguments);
    if geteuid().is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    if let Mishap::Unreadable(path) = mishap {
        fs::set_permissions(path, Permissions::from_mode(0o200)).unwrap();
    }
    let child =
        command.current_dir(top).stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    if let &Mishap::Signal(signal, delay) = mishap {
        std::thread::sleep(delay);
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
    }
    let output = child.wait_with_output().unwrap();
    // This also undoes what a kill has left half done: only its temporary files, which hold nothing unique.
    let tidy = "chmod -R u+rwX . && find . -name '.otik-*' -print -prune -exec rm -r {} +";
    let leftovers = Command::new("sh").args(["-c", tidy]).current_dir(top).output().unwrap().stdout;
    assert!(
        leftovers.is_empty() || matches!(mishap, Mishap::Signal(..)),
        "temporary files are left"
    );
    output
}

#[test]
fn no_run_loses_anything() {
    let desk = tempfile::tempdir().unwrap();
    let otik = desk.path().join("otik");
    fs::set_permissions(&desk, Permissions::from_mode(0o755)).unwrap();
    // A copy made by this process could still be open in another test's child, and then would not run.
    assert!(Command::new("cp").arg(OTIK).arg(&otik).status().unwrap().success());

    let seeds = std::env::var("OTIK_MODEL").map_or(SEEDS, |seeds| seeds.parse().unwrap());
    let (mut successes, mut failures) = (0, 0);
    for seed in 0..seeds {
        let (mut rng, top) = (Rng(seed), desk.path().join("top"));
        fs::create_dir(&top).unwrap();
        (0..8).for_each(|_| add_something(&mut rng, &top));
        for number in 0..STEPS {
            // How far a run gets before its signal varies, so each step has a seed of its own.
            let mut rng = Rng(seed << 8 | number as u64);
            add_something(&mut rng, &top);
            let before = files_in(&top);
            let step = Step::random(&mut rng, &before);
            let (arguments, mishap) =
                (step.arguments(&mut rng, &top), Mishap::random(&mut rng, &top, &before));
            let Output { status, stderr, .. } = run(&otik, &top, &arguments, &mishap);
            let after = files_in(&top);
            let check = || {
                let was_stopped = status.code().is_none();
                assert!(
                    matches!(status.code(), Some(0..=2)) || matches!(mishap, Mishap::Signal(..))
                );
                assert!(
                    status.success() || was_stopped || !stderr.is_empty(),
                    "it failed in silence"
                );
                step.check_nothing_is_lost(&before, &after, status.success() || was_stopped);
                if status.success() {
                    step.check_all_is_there(&before, &after);
                }
            };
            assert!(
                std::panic::catch_unwind(check).is_ok(),
                "seed {seed}, step {number}: otik {arguments:?} with {mishap:?}: {status}\n{}before: {:?}\nafter: {:?}",
                String::from_utf8_lossy(&stderr),
                before.keys(),
                after.keys(),
            );
            *if status.success() { &mut successes } else { &mut failures } += 1;
        }
        fs::remove_dir_all(&top).unwrap();
    }
    assert!(successes > failures / 3 && failures > successes / 10, "{successes} to {failures}");
}

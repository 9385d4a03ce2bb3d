//! Removing temporary files and folders when a signal ends the program.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Once one of them has been renamed or removed, removing it again does nothing.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporary() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Never returns if a signal is being handled, so that its effects are not reported as failures.
pub(crate) fn wait_for_signal_handler() {
    drop(temporary());
}

/// Makes a limit on the size of files an error of the write that meets it, and not the end of the program.
pub(crate) fn survive_size_limit() {
    #[cfg(unix)]
    if !crate::common::signals::is_ignored(libc::SIGXFSZ) {
        let _ = signal_hook::flag::register(libc::SIGXFSZ, std::sync::Arc::default());
    }
}

/// Has the file or folder at `path` removed if a signal ends the program.
pub(crate) fn remove_on_signal(path: &Path) -> io::Result<()> {
    let mut paths = temporary();
    paths.push(path.into());
    #[cfg(unix)]
    if paths.len() == 1 {
        let ending = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];
        let heeded =
            ending.into_iter().filter(|&signal| !crate::common::signals::is_ignored(signal));
        let mut signals = signal_hook::iterator::Signals::new(heeded)?;
        std::thread::Builder::new().spawn(move || {
            for signal in &mut signals {
                let paths = temporary();
                for path in paths.iter().filter(|path| std::fs::remove_file(path).is_err()) {
                    // Under another name, nothing more can be added to it.
                    let doomed = path.with_added_extension("gone");
                    if std::fs::rename(path, &doomed).is_ok() {
                        // Other threads may each have been in the middle of making a file.
                        let _ = (0..3).any(|_| std::fs::remove_dir_all(&doomed).is_ok());
                    }
                }
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        })?;
    }
    Ok(())
}

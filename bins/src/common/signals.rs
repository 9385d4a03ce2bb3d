//! Which signals the program was started with set to be ignored.
//!
//! `nohup` ignores a hang-up for its child, and a shell ignores an interrupt for a job in the background. A
//! handler would undo that, so none is installed for such a signal.
#![allow(unsafe_code, reason = "no safe call asks for a signal's action without changing it")]

use std::sync::atomic::{AtomicBool, Ordering};

use libc::c_int;

/// Rust ignores `SIGPIPE` before `main` begins, so how it was inherited is noted even earlier.
static WAS_PIPE_IGNORED: AtomicBool = AtomicBool::new(false);

#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn note_pipe() {
        WAS_PIPE_IGNORED.store(is_ignored_now(libc::SIGPIPE), Ordering::Relaxed);
    }
    note_pipe
};

fn is_ignored_now(signal: c_int) -> bool {
    // SAFETY: `sigaction` is a plain C struct, for which all zeros are a valid value. With a null pointer
    // for the new action, the call changes nothing and only writes the current one to `action`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

pub(crate) fn is_ignored(signal: c_int) -> bool {
    match signal {
        libc::SIGPIPE => WAS_PIPE_IGNORED.load(Ordering::Relaxed),
        _ => is_ignored_now(signal),
    }
}

//! The rule of a backup: exit code 0 means that everything named can be got back, under its name, and
//! nothing is deleted or replaced unless that is true.
//!
//! The tests that are ignored need root and the tools that `.ci/run` installs.
#![cfg(target_os = "linux")]

#[path = "../desk/mod.rs"]
mod desk;

mod joined;
mod links;
mod media;
mod metadata;
mod model;
mod names;
mod plan;
mod reading;
mod secrets;
mod selection;

/// Makes `otik`, in the rest of a script, run as an ordinary user who owns the desk. Root reads everything.
const AS_USER: &str = r#"
    if [ "$(id -u)" = 0 ]; then
        mkdir -p .bin && cp -n "$(command -v otik)" .bin && chown -h 65534:65534 . .bin && bin=$PWD/.bin
        otik() { setpriv --reuid 65534 --regid 65534 --clear-groups "$bin/otik" "$@"; }
    fi
"#;

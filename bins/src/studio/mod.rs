//! `otik-studio`: a server on the loopback address, and the page that it serves.

mod analysis;
mod damage;
mod files;
mod jobs;
mod packing;
mod refusal;
mod registry;
mod server;
mod trace;

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::process::ExitCode;
use std::sync::Arc;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use otik_container::registry::parse_size;

use crate::common::console::{Console, Verbosity};
use crate::common::failure::{Failure, Outcome};

const ABOUT: &str = "\
Pack, analyse, step through and heal, in your browser.

It serves one page to this computer alone, until you press Ctrl-C.";

#[derive(Parser)]
#[command(name = "otik-studio", version, about = ABOUT)]
struct Arguments {
    /// Listen on this port [default: a free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Only print the address
    #[arg(long)]
    no_open: bool,
    /// The largest file to take or to make. Files are kept in TMPDIR
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = parse_size)]
    max_size: u64,
}

/// All that the requests share.
struct Studio {
    /// The secret in the printed address. A request without it is refused.
    token: String,
    port: u16,
    files: files::Files,
    jobs: jobs::Jobs,
    archives: damage::ArchiveCache,
}

/// Runs `otik-studio`.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let console = Console::new("otik-studio", Verbosity::Normal);
    crate::common::console::check_simd_cap().unwrap_or_else(|message| {
        Arguments::command().error(ErrorKind::InvalidValue, message).exit()
    });
    crate::common::cleanup::survive_size_limit();
    let name = arguments.port.map_or("a free port".into(), |port| format!("port {port}"));
    let served = serve(&arguments, &console).map_err(|error| Failure::new(name, error));
    console.outcome(served.map(|()| Outcome::Done)).into()
}

fn serve(arguments: &Arguments, console: &Console) -> io::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, arguments.port.unwrap_or(0)))?;
    listener.set_nonblocking(true)?;
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|error| io::Error::other(error.to_string()))?;
    let studio = Studio {
        token: format!("{:032x}", u128::from_le_bytes(secret)),
        port: listener.local_addr()?.port(),
        files: files::Files::new(arguments.max_size),
        jobs: jobs::Jobs::default(),
        archives: damage::ArchiveCache::default(),
    };
    let address = format!("http://{}/{}/", listener.local_addr()?, studio.token);
    writeln!(io::stdout(), "{address}")?;
    if !arguments.no_open && open::that_detached(&address).is_err() {
        console.warn("found no browser; open the address above in one");
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        axum::serve(tokio::net::TcpListener::from_std(listener)?, server::routes(Arc::new(studio)))
            .await
    })
}

//! Prints the last bytes of one file in an archive. It decodes only the block that holds them.
//!
//! ```sh
//! cargo run --example read_member -- logs.otik logs/server.log
//! ```

use std::error::Error;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use otik_archive::Catalog;
use otik_archive::container::{Index, ReadOptions};

const TAIL_LEN: u64 = 200;

fn print_tail(archive: &Path, member: &str, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    let index = Index::open(File::open(archive)?, &ReadOptions::new())?;
    let index =
        index.ok_or("the archive is joined or damaged, so it must be read from its start")?;
    let mut file = Catalog::new(index)?.into_file(member.as_bytes())?;
    file.seek(SeekFrom::Start(file.len().saturating_sub(TAIL_LEN)))?;
    io::copy(&mut file, out)?;
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [archive, member] => print_tail(archive.as_ref(), member, &mut io::stdout()),
        _ => Err("usage: read_member ARCHIVE MEMBER".into()),
    }
}

#[test]
fn it_prints_the_end_of_the_member() -> Result<(), Box<dyn Error>> {
    use otik_archive::Packer;
    use otik_archive::container::Options;

    let archive = tempfile::NamedTempFile::new()?;
    let mut packer = Packer::new(archive.as_file(), &Options::new());
    packer.add("read_member.rs".as_ref(), b"source")?;
    packer.add("Cargo.toml".as_ref(), b"manifest")?;
    packer.finish()?;
    let mut tail = Vec::new();
    print_tail(archive.path(), "source", &mut tail)?;
    assert_eq!(tail.len() as u64, TAIL_LEN);
    assert!(std::fs::read("read_member.rs")?.ends_with(&tail));
    Ok(())
}

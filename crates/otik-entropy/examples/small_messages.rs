//! One table, trained once and stored, for many messages that are too short to carry their own.

use otik_entropy::bits::varint;
use otik_entropy::{Error, HuffmanTable};

pub(crate) fn main() -> Result<(), Error> {
    let message = |id: u32| format!(r#"{{"id":{id},"state":"ready","load":0.{}}}"#, id * 37 % 100);
    let stored_table = HuffmanTable::from_samples((0..100).map(message)).to_bytes();
    let table = HuffmanTable::from_bytes(&stored_table)?;

    // These two buffers are all the memory that coding takes.
    let mut packet = Vec::with_capacity(256);
    let mut received = Vec::with_capacity(256);
    let mut plain_len = 0;
    let mut coded_len = 0;
    for text in (5000..6000).map(message) {
        packet.clear();
        varint::write(&mut packet, text.len() as u64);
        table.encode_message(text.as_bytes(), &mut packet);

        let mut code = &packet[..];
        let len = varint::read_size(&mut code, "message length", 256)?;
        received.clear();
        table.decode_message(code, len, &mut received)?;
        assert_eq!(received, text.as_bytes());
        (plain_len, coded_len) = (plain_len + len, coded_len + packet.len());
    }
    println!("{plain_len} bytes became {coded_len}, with a table of {}", stored_table.len());
    Ok(())
}

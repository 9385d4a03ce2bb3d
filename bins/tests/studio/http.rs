//! Just enough HTTP to talk to programs that the tests have started.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};

use serde_json::Value;

pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: String,
    pub(crate) body: Vec<u8>,
}

impl Answer {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("{}", self.headers))
    }
}

/// `request` is a method and a path. `headers` replace the usual Host.
pub(crate) fn send(port: u16, request: &str, headers: Option<&str>, body: &[u8]) -> Answer {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    let headers = headers.map_or(format!("Host: 127.0.0.1:{port}"), Into::into);
    let head = format!(
        "{request} HTTP/1.1\r\n{headers}\r\nContent-Type: application/json\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    // A server may refuse before it has read all.
    let _ = stream.write_all(&[head.as_bytes(), body].concat());

    let mut stream = BufReader::new(stream);
    let mut headers = String::new();
    while stream.read_line(&mut headers).unwrap() > "\r\n".len() {}
    let lower = headers.to_lowercase();
    let len =
        lower.lines().find_map(|line| line.strip_prefix("content-length:")?.trim().parse().ok());
    let mut body = vec![0; len.unwrap_or(0)];
    stream.read_exact(&mut body).unwrap();
    Answer { status: headers[9..12].parse().unwrap(), headers, body }
}

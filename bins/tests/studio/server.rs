//! Whom the server answers, and how much it takes.

use std::time::Duration;

use otik_testkit::data;
use serde_json::{Value, json};

use crate::Studio;
use crate::http::{Answer, send};

impl Studio {
    fn ask(&self, method: &str, path: &str, body: &[u8]) -> Answer {
        send(self.port, &format!("{method} /{}/{path}", self.token), None, body)
    }

    fn upload(&self, name: &str, bytes: &[u8]) -> Value {
        self.ask("POST", &format!("api/files?name={name}"), bytes).json()["file"].take()
    }

    fn run(&self, order: Value) -> Value {
        let path = format!(
            "api/jobs/{}",
            self.ask("POST", "api/jobs", order.to_string().as_bytes()).json()
        );
        let look = || {
            std::thread::sleep(Duration::from_millis(10));
            self.ask("GET", &path, b"").json()
        };
        std::iter::repeat_with(look).find(|job| job["state"] != "running").unwrap()
    }
}

#[test]
fn it_wants_its_token_and_its_own_host() {
    let (studio, other) = (Studio::start(&[]), Studio::start(&[]));
    let (port, token) = (studio.port, &studio.token);
    let status =
        |path: &str, headers: &str| send(port, &format!("GET {path}"), Some(headers), b"").status;
    let (page, host) = (format!("/{token}/"), format!("Host: localhost:{port}"));
    assert_eq!(status(&page, &host), 200);
    for path in
        ["/", "/api/registry", &format!("/{}/", other.token), &format!("/{}/", &token[..31])]
    {
        assert_eq!(status(path, &host), 403, "{path}");
    }
    for headers in [
        format!("Host: site.example:{port}"),
        "Host: localhost".into(),
        format!("{host}\r\nOrigin: http://site.example"),
    ] {
        assert_eq!(status(&page, &headers), 403, "{headers}");
    }
    assert!(studio.ask("GET", "", b"").headers.contains("default-src 'self'"));
}

#[test]
fn no_request_names_a_path_and_no_file_has_a_name() {
    let mut studio = Studio::start(&[]);
    std::fs::write(studio.folder.path().join("private"), "private").unwrap();
    for path in ["private", "..%2Fprivate", "api/files/private", "api/files/0"] {
        assert!(matches!(studio.ask("GET", path, b"").status, 400 | 404), "{path}");
    }
    let file = studio.upload("..%2F..%2Fa%0D%0A%22b", b"data");
    assert_eq!(file["name"], "a\"b");
    let answer = studio.ask("GET", &format!("api/files/{}", file["id"]), b"");
    assert!(
        answer.body == b"data"
            && answer.headers.contains("attachment; filename*=UTF-8''%61%22%62\r\n")
    );

    let _ = (studio.process.0.kill(), studio.process.0.wait());
    assert_eq!(std::fs::read_dir(&studio.folder).unwrap().count(), 1);
}

#[test]
fn sizes_are_limited_coming_and_going() {
    let studio = Studio::start(&["--max-size", "10K"]);
    assert_eq!(studio.ask("POST", "api/files?name=a", &[0; 10_241]).status, 413);
    let long = json!({ "codec": "lzw", "text": "a".repeat(70_000) }).to_string();
    assert_eq!(studio.ask("POST", "api/trace", long.as_bytes()).status, 413);

    let bomb =
        otik_container::compress(&vec![0; 1 << 20], &otik_container::Options::new()).unwrap();
    let job =
        studio.run(json!({ "task": "unpack", "file": studio.upload("bomb.otik", &bomb)["id"] }));
    assert!(job["error"].as_str().unwrap().contains("at most 10240 bytes"), "{job}");
}

#[test]
fn its_archives_are_the_librarys() {
    let (studio, data) = (Studio::start(&[]), data::mixed(3 << 20, 1));
    let job = studio.run(json!({ "task": "pack", "file": studio.upload("data", &data)["id"], "level": 1, "ecc": "10%" }));
    let archive =
        studio.ask("GET", &format!("api/files/{}", job["result"]["file"]["id"]), b"").body;
    assert!(otik_container::decompress(&archive, data.len()).unwrap() == data);
    assert_eq!(job["result"]["codecs"], "lz:level=1 -> huffman -> shield:parity=10,span=32M");
}

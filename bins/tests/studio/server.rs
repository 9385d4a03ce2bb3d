//! Whom the server answers, and how much it takes.

use std::time::Duration;

use otik_testkit::data;
use serde_json::{Value, json};

use crate::Studio;
use crate::http::{Answer, send};

impl Studio {
    pub(crate) fn ask(&self, method: &str, path: &str, body: &[u8]) -> Answer {
        send(self.port, &format!("{method} /{}/{path}", self.token), None, body)
    }

    pub(crate) fn upload(&self, name: &str, bytes: &[u8]) -> Value {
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
    let studio = Studio::start(&[]);
    let other = Studio::start(&[]);
    let port = studio.port;
    let token = &studio.token;
    let status =
        |path: &str, headers: &str| send(port, &format!("GET {path}"), Some(headers), b"").status;
    let page = format!("/{token}/");
    let host = format!("Host: localhost:{port}");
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
    let studio = Studio::start(&[]);
    let data = data::mixed(3 << 20, 1);
    let file = studio.upload("data", &data)["id"].take();
    for (ecc, spec) in [
        ("10%", "long-shield:parity=10,span=auto"),
        ("shield:parity=10", "shield:parity=10,span=32M"),
    ] {
        let job = studio.run(json!({ "task": "pack", "file": file, "level": 1, "ecc": ecc }));
        let archive =
            studio.ask("GET", &format!("api/files/{}", job["result"]["file"]["id"]), b"").body;
        assert!(otik_container::decompress(&archive, data.len()).unwrap() == data);
        assert_eq!(job["result"]["codecs"], format!("lz:level=1 -> huffman-wavelet -> {spec}"));
    }
}

#[test]
fn an_analysis_has_each_bound_once_among_the_codecs() {
    let studio = Studio::start(&[]);
    let file = studio.upload("data", &b"ab".repeat(400));
    let result = studio.run(json!({ "task": "analyse", "file": file["id"] }))["result"].take();
    assert_eq!(result["sample"], 800);
    assert_eq!(result["analysis"]["entropy"], 1.0);
    assert_eq!(result["analysis"]["pairs"], json!([[97, 98, 400], [98, 97, 399]]));
    let rows = result["codecs"].as_array().unwrap();
    assert!(rows.is_sorted_by_key(|row| row["bytes"].as_u64()));
    let bounds: Vec<_> = rows.iter().filter(|row| row["encode_ms"].is_null()).collect();
    assert_eq!(Vec::from_iter(bounds.iter().map(|row| &row["bytes"])), [1, 100]);
    let expected = json!({
        "file": "", "codec": "bound, order 0", "bytes": 100, "saving_percent": 87.5, "bits_per_symbol": 1.0,
        "encode_ms": null, "decode_ms": null, "longest": null, "mean": null, "of": null,
    });
    assert_eq!(*bounds[1], expected);
}

#[test]
fn each_drill_starts_from_an_intact_archive_of_its_own_file_and_parity() {
    let studio = Studio::start(&[]);
    let file = studio.upload("data", &data::noise(300_000, 1))["id"].take();
    let drill = |file: &Value, parity: u8, wiped: &[usize]| {
        let request =
            json!({ "file": file, "parity": parity, "wiped": wiped, "noise": 0, "seed": 1 });
        studio.ask("POST", "api/drill", request.to_string().as_bytes())
    };
    assert_eq!(drill(&file, 10, &[1]).json()["verdict"], "healed");
    let intact = drill(&file, 10, &[]).json();
    assert_eq!(intact["verdict"], "intact");
    assert_eq!(intact["data_size"], 300_000);
    assert!(
        drill(&file, 30, &[]).json()["archive_size"].as_u64() > intact["archive_size"].as_u64()
    );
    assert_eq!(drill(&Value::Null, 30, &[]).json()["data_size"], 1280 << 10);
    assert_eq!(drill(&file, 30, &[]).json()["data_size"], 300_000);
    studio.ask("DELETE", &format!("api/files/{file}"), b"");
    assert_eq!(drill(&file, 30, &[]).status, 404);
}

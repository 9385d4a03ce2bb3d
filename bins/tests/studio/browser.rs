//! Headless Chromium with the studio's page open, driven through WebDriver.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::http::send;
use crate::{Running, Studio};

const PATIENCE: Duration = Duration::from_secs(90);

/// WebDriver's letters for keys.
pub(crate) const ENTER: &str = "\u{e007}";
pub(crate) const LEFT: &str = "\u{e012}";
pub(crate) const RIGHT: &str = "\u{e014}";
pub(crate) const END: &str = "\u{e010}";
const SELECT_ALL: &str = "\u{e009}a\u{e000}";

pub(crate) struct Browser {
    port: u16,
    session: String,
    /// For what is uploaded and downloaded.
    folder: TempDir,
    _programs: (Running, Studio),
}

/// Calls `look` until it finds something. Its errors say what it saw instead.
#[track_caller]
fn wait<T>(mut look: impl FnMut() -> Result<T, String>) -> T {
    let start = Instant::now();
    loop {
        match look() {
            Ok(found) => return found,
            Err(seen) => assert!(start.elapsed() < PATIENCE, "{seen}"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl Browser {
    pub(crate) fn open(view: &str) -> Self {
        let studio = Studio::start(&[]);
        let folder = tempfile::tempdir().unwrap();
        let (driver, port) =
            Running::until(Command::new("chromedriver").arg("--port=0"), "successfully on port ");
        let port = port.trim_end_matches('.').parse().unwrap();
        let arguments = [
            "--headless",
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--window-size=1280,1000",
        ];
        let options =
            json!({ "args": arguments, "prefs": { "download.default_directory": folder.path() } });
        let wishes =
            json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": options } } });
        let answer = send(port, "POST /session", None, wishes.to_string().as_bytes()).json();
        let session =
            answer["value"]["sessionId"].as_str().unwrap_or_else(|| panic!("{answer}")).into();
        let url = format!("http://127.0.0.1:{}/{}/#/{view}", studio.port, studio.token);
        let browser = Self { port, session, folder, _programs: (driver, studio) };
        browser.order("url", json!({ "url": url })).unwrap();
        browser.sees(&format!("#{view}:not([hidden])"), "");
        browser
    }

    fn order(&self, path: &str, body: Value) -> Result<Value, String> {
        let answer = send(
            self.port,
            &format!("POST /session/{}/{path}", self.session),
            None,
            body.to_string().as_bytes(),
        );
        let value = answer.json()["value"].take();
        if answer.status == 200 { Ok(value) } else { Err(format!("{body}: {}", value["message"])) }
    }

    pub(crate) fn evaluate(&self, expression: &str) -> Value {
        self.order("execute/sync", json!({ "script": format!("return {expression}"), "args": [] }))
            .unwrap()
    }

    fn find(&self, selector: &str) -> Result<Value, String> {
        self.order("element", json!({ "using": "css selector", "value": selector }))
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        wait(|| {
            let element = self.find(selector)?;
            let id = element.as_object().unwrap().values().next().unwrap().as_str().unwrap();
            self.order(&format!("element/{id}/{action}"), body.clone())
        });
    }

    #[track_caller]
    pub(crate) fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    #[track_caller]
    pub(crate) fn press(&self, selector: &str, keys: &str) {
        self.act(selector, "value", json!({ "text": keys }));
    }

    #[track_caller]
    pub(crate) fn fill(&self, selector: &str, text: &str) {
        self.press(selector, &format!("{SELECT_ALL}{text}"));
    }

    #[track_caller]
    pub(crate) fn pick(&self, selector: &str, option: &str) {
        let index = self.evaluate(&format!("[...document.querySelector('{selector}').options].findIndex(it => it.text == '{option}')"));
        self.evaluate(&format!(
            "document.querySelector('{selector}').options[{index}].id = 'option-{option}'"
        ));
        self.click(&format!("{selector} #option-{option}"));
    }

    pub(crate) fn drag(&self, from: &str, to: &str) {
        let go = |selector| json!({ "type": "pointerMove", "origin": self.find(selector).unwrap(), "x": 0, "y": 0 });
        let button = |action| json!({ "type": action, "button": 0 });
        let moves = [go(from), button("pointerDown"), go(to), button("pointerUp")];
        self.order(
            "actions",
            json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": moves }] }),
        )
        .unwrap();
    }

    /// Waits until the texts of all that `selector` finds, joined by `|`, hold `words`.
    #[track_caller]
    pub(crate) fn sees(&self, selector: &str, words: &str) {
        wait(|| {
            let texts = self.evaluate(&format!(
                "[...document.querySelectorAll('{selector}')].map(it => it.innerText)"
            ));
            let texts: Vec<_> =
                texts.as_array().unwrap().iter().filter_map(Value::as_str).collect();
            (!texts.is_empty() && texts.join("|").contains(words))
                .then_some(())
                .ok_or(format!("{selector} shows {texts:?}, not {words:?}"))
        });
    }

    pub(crate) fn count(&self, selector: &str) -> u64 {
        self.evaluate(&format!("document.querySelectorAll('{selector}').length")).as_u64().unwrap()
    }

    #[track_caller]
    pub(crate) fn choose(&self, view: &str, name: &str, bytes: &[u8]) {
        let path = tempfile::tempdir_in(&self.folder).unwrap().keep().join(name);
        std::fs::write(&path, bytes).unwrap();
        self.press(&format!("#{view} input[type=file]"), path.to_str().unwrap());
        self.sees(&format!("#{view} .drop strong"), name);
    }

    /// Presses Save, and returns the file that arrives under `name`.
    #[track_caller]
    pub(crate) fn save(&self, name: &str) -> Vec<u8> {
        self.click("#save");
        let path: PathBuf = self.folder.path().join(name);
        wait(|| {
            std::fs::read(&path)
                .ok()
                .filter(|it| !it.is_empty())
                .ok_or(format!("{name} was not saved"))
        })
    }

    /// Checks that nothing sticks out at a phone's width or a laptop's, and that no script has failed.
    #[track_caller]
    pub(crate) fn is_tidy(&self) {
        for width in [360, 1280] {
            let screen =
                json!({ "width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": false });
            self.order(
                "goog/cdp/execute",
                json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": screen }),
            )
            .unwrap();
            assert_eq!(
                self.evaluate(
                    "document.documentElement.scrollWidth - document.documentElement.clientWidth"
                ),
                0,
                "at {width}"
            );
        }
        let log = self.order("se/log", json!({ "type": "browser" })).unwrap();
        assert!(
            log.as_array()
                .unwrap()
                .iter()
                .all(|entry| entry["source"] == "network" || entry["level"] != "SEVERE"),
            "{log}"
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        send(self.port, &format!("DELETE /session/{}", self.session), None, b"");
    }
}

//! The routes that damage an archive and heal it.

use std::ops::Range;

use otik_testkit::data;
use serde_json::{Value, json};

use crate::Studio;

const CELL: u64 = 1 << 10;

impl Studio {
    /// Asks `api/heal`, at 5% of parity unless `request` has another.
    fn heal(&self, mut request: Value) -> Value {
        request.as_object_mut().unwrap().entry("parity").or_insert(json!(5));
        self.ask("POST", "api/heal", request.to_string().as_bytes()).json()
    }
}

fn stretch(kind: &str, place: Range<u64>) -> Value {
    json!({ "kind": kind, "start": place.start, "length": place.end - place.start })
}

/// The indices of the cells or packets that are in `state`.
fn in_state(parts: &Value, state: &str) -> Vec<usize> {
    let parts = parts.as_array().unwrap();
    (0..parts.len()).filter(|&index| parts[index]["state"] == state).collect()
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

#[test]
fn the_cells_and_packets_cover_the_archive() {
    let studio = Studio::start(&[]);
    let intact = studio.heal(json!({}));
    assert_eq!(intact["verdict"], "intact");
    let geometry = json!({
        "data_shards": 4503, "parity_shards": 225, "shard_size": 256, "cell_size": CELL, "record_size": 64_132,
    });
    assert_eq!(intact["geometry"], geometry);

    let empty = studio.upload("empty", b"")["id"].take();
    let short = studio.upload("short", &data::noise(5000, 1))["id"].take();
    for file in [Value::Null, empty, short] {
        for parity in [1, 5, 100] {
            let answer = studio.heal(json!({ "file": file, "parity": parity }));
            let mut end = 0;
            for part in ["cells", "packets"].iter().flat_map(|key| answer[key].as_array().unwrap())
            {
                assert_eq!(part["start"], end);
                assert_eq!(part["state"], "intact");
                end += number(&part["size"]);
            }
            assert_eq!(answer["archive_size"], end);
        }
    }
}

#[test]
fn each_kind_of_damage_is_healed_in_the_cells_that_it_hits() {
    let studio = Studio::start(&[]);
    for kind in ["hole", "burst", "flip", "drop"] {
        let answer = studio.heal(json!({ "damage": [stretch(kind, 10 * CELL..13 * CELL)] }));
        assert_eq!(answer["verdict"], "healed", "{kind}");
        assert_eq!(in_state(&answer["cells"], "healed"), [10, 11, 12], "{kind}");
        // Each cell covers four shards, and every shard has one symbol in each column.
        assert_eq!(answer["worst_column"], 12, "{kind}");
        assert!(kind == "hole" || answer["wrong"] == 3 * CELL, "{kind}");
    }

    // The first two bytes are one symbol. The third is in the next column, and the fourth in the next shard.
    let flips = [0, 1, 2, 256].map(|at| stretch("flip", CELL + at..CELL + at + 1));
    let answer = studio.heal(json!({ "damage": flips }));
    assert_eq!(
        answer["cells"][1],
        json!({ "start": CELL, "size": CELL, "wrong": 4, "state": "healed" })
    );
    assert_eq!(answer["worst_column"], 2);
}

#[test]
fn the_archive_survives_what_it_promises() {
    let studio = Studio::start(&[]);
    let intact = studio.heal(json!({}));
    let survives = &intact["survives"];
    let burst = stretch("burst", 777..777 + number(&survives["burst"]));
    assert_eq!(studio.heal(json!({ "damage": [burst] }))["verdict"], "healed");
    let noise = 1.0 / number(&survives["bits_per_flip"]) as f64;
    assert_eq!(studio.heal(json!({ "noise": noise, "seed": 7 }))["verdict"], "healed");

    let cut = studio.heal(json!({ "cut": survives["cut"] }));
    assert_eq!(cut["verdict"], "healed");
    assert_eq!(cut["wrong"], intact["geometry"]["record_size"]);
    assert_eq!(cut["cells"], intact["cells"]);
    assert_eq!(in_state(&cut["packets"], "damaged"), in_state(&intact["packets"], "intact"));
}

#[test]
fn past_repair_only_what_was_hit_is_lost_and_more_parity_saves_it() {
    let studio = Studio::start(&[]);
    let damage = [stretch("burst", 100 * CELL..200 * CELL)];
    let answer = studio.heal(json!({ "damage": damage }));
    assert_eq!(answer["verdict"], "lost");
    assert_eq!(answer["worst_column"], 400);
    assert_eq!(in_state(&answer["cells"], "lost"), Vec::from_iter(100..200));
    // A block of 32 KiB packs into about 28 KiB, so the burst touches blocks 3 to 7.
    let lost = (0..40).filter(|&block| answer["blocks"][block] == false);
    assert_eq!(Vec::from_iter(lost), [3, 4, 5, 6, 7]);
    assert_eq!(studio.heal(json!({ "damage": damage, "parity": 12 }))["verdict"], "healed");
}

#[test]
fn moved_cells_are_lost_with_the_table_that_would_find_them() {
    let studio = Studio::start(&[]);
    let damage = [stretch("drop", 900 * CELL..901 * CELL)];
    // Any 25 of the 29 packets give the table back. The first cut hits three, and the second far more.
    assert_eq!(studio.heal(json!({ "damage": damage, "cut": 5000 }))["verdict"], "healed");
    let answer = studio.heal(json!({ "damage": damage, "cut": 20_000 }));
    assert_eq!(answer["verdict"], "lost");
    assert_eq!(answer["cells"][1000]["wrong"], 0);
    assert_eq!(in_state(&answer["cells"], "lost"), Vec::from_iter(900..1126));
}

#[test]
fn bad_requests_are_refused_and_damage_past_the_end_is_ignored() {
    let studio = Studio::start(&[]);
    for (request, words) in [
        (json!({ "parity": 0 }), "parity"),
        (json!({ "noise": 2 }), "probability"),
        (json!({ "cut": -1 }), "-1"),
        (json!({ "damage": [stretch("fire", 0..1)] }), "fire"),
        (json!({ "file": 99 }), "file"),
    ] {
        let answer = studio.heal(request);
        assert!(answer["error"].as_str().unwrap().contains(words), "{answer}");
    }
    let far = json!({ "kind": "burst", "start": u64::MAX, "length": u64::MAX });
    assert_eq!(studio.heal(json!({ "damage": [far] }))["verdict"], "intact");
    let gone = studio.heal(json!({ "cut": u64::MAX }));
    assert_eq!(gone["verdict"], "lost");
    assert_eq!(gone["wrong"], gone["archive_size"]);
}

#[test]
fn the_drill_keeps_its_keys_and_the_shield() {
    let studio = Studio::start(&[]);
    let drill = |count: usize| {
        let request =
            json!({ "parity": 5, "wiped": Vec::from_iter(0..count), "noise": 0, "seed": 1 });
        studio.ask("POST", "api/drill", request.to_string().as_bytes()).json()
    };
    // The other route's archive, of the same data and parity, must not be taken for this one's.
    studio.heal(json!({}));
    let answer = drill(12);
    let mut keys = Vec::from_iter(answer.as_object().unwrap().keys().map(String::as_str));
    keys.sort_unstable();
    assert_eq!(
        keys.join(" "),
        "archive_size block_size blocks cause data_size shards survives verdict wrong"
    );
    let shards = answer["shards"].as_array().unwrap();
    assert_eq!(shards.len(), 255);
    assert_eq!(shards.iter().filter(|shard| shard["parity"] == true).count(), 12);
    assert_eq!(shards[0]["wrong"], shards[0]["size"]);
    assert_eq!(answer["survives"]["bits_per_flip"], 7000);
    assert_eq!(answer["verdict"], "healed");
    assert_eq!(drill(13)["verdict"], "lost");
}

//! `otik-lab`, as a student runs it.

mod desk;

use desk::{Desk, text};

/// Whether `lines` are those of `pattern`, where `...` stands for any number of them.
fn fits(pattern: &[&str], lines: &[&str]) -> bool {
    match pattern {
        [] => lines.is_empty(),
        ["...", rest @ ..] => (0..=lines.len()).any(|skipped| fits(rest, &lines[skipped..])),
        [first, rest @ ..] => lines.first() == Some(first) && fits(rest, &lines[1..]),
    }
}

#[test]
fn the_worked_examples_come_out_as_printed() {
    let desk = Desk::new(Vec::new());
    let mut count = 0;
    let page =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/lab.md")).unwrap();
    for block in page.split("```console").skip(1) {
        for example in block.split("\n```").next().unwrap().split("\n$ ").skip(1) {
            let lines: Vec<_> = example.lines().collect();
            let output = desk.ok(&format!("exec 2>&1; {}", lines[0]));
            assert!(
                fits(&lines[1..], &Vec::from_iter(text(&output).lines())),
                "{example}\n\n{}",
                text(&output)
            );
            count += 1;
        }
    }
    assert!(count >= 25, "{count}");
}

#[test]
fn scripts_find_their_keys() {
    let desk = Desk::new(otik_testkit::data::text(200, 1));
    let commands = [
        ("analyze data", &["length", "order0_bits", "order1_bits"][..]),
        ("identify - < data", &["format", "encoding", "russian"]),
        ("tables data data", &["best_bits"]),
        ("trace --codec lzw data", &["bits", "steps"]),
        ("code hamming74", &["n", "k", "dmin"]),
    ];
    for (command, keys) in commands {
        let json: serde_json::Value =
            serde_json::from_slice(&desk.ok(&format!("otik-lab --json {command}"))).unwrap();
        assert!(keys.iter().all(|key| !json[key].is_null()), "{command}: {json}");
    }
}

#[test]
fn mistakes_are_named_and_harm_no_file() {
    let desk = Desk::new(b"a 0.5\nb 0.25\n".to_vec());
    desk.says(
        "otik-lab generate data -n 5 -o out",
        1,
        "data: line 2: the probabilities add up to 0.75",
    );
    desk.says("otik-lab analyze absent", 1, "absent");
    desk.says("otik-lab trace --codec lzq --text a", 2, "lzq");
    desk.says("otik-lab trace --codec lzw /dev/zero", 1, "at most 2048");
    desk.says("otik-lab channel data data --ber 0.5 -f", 1, "data");
    desk.says("otik-lab trace --codec fano --text ab --plot data", 1, "data");
    assert_eq!((desk.names(), desk.read("data")), (vec!["data".to_owned()], desk.data.clone()));
}

#[test]
fn hints_name_the_options_that_help() {
    let desk = Desk::new(otik_testkit::data::noise(5000, 1));
    assert!(text(&desk.ok("otik-lab analyze data")).ends_with(" more rows, which --all shows\n"));
    let note = "There is more; --at and --length choose what is shown.";
    assert!(text(&desk.ok("otik-lab dump data")).ends_with(&format!("{note}\n")));
    assert!(text(&desk.ok("otik-lab dump data --json")).contains(note));
    desk.says(
        "printf '0 1\\n1 0\\n' | otik-lab generate - -n 5 -o out",
        1,
        "line 1: the table's form may be column or rows or matrix; say which with --form",
    );
}

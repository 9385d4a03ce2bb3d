//! Each view from end to end. These need Debian's `chromium` and `chromium-driver`, and `--ignored`.

use otik_testkit::data;

use crate::browser::{Browser, END, ENTER, LEFT, RIGHT};

/// The number of the step, once no newer trace is on its way.
const SETTLED: &str = "#trace[aria-busy=false] #step-number";

#[test]
#[ignore = "needs Chromium"]
fn a_file_is_packed_damaged_and_unpacked_under_its_name() {
    let page = Browser::open("pack");
    let data = data::text(2 << 20, 1);
    page.choose("pack", "заметки.txt", &data);
    page.press("#pack-button", ENTER);
    page.sees("#packed code", "long-shield");
    page.sees("#packed dt", "Data|Archive|Saving|Time|Longest match|Mean match");
    let mut archive = page.save("заметки.txt.otik");
    assert!(otik_container::decompress(&archive, data.len()).unwrap() == data);
    page.is_tidy();

    archive[..5000].fill(0);
    page.choose("pack", "renamed", &archive);
    page.click("#unpack-button");
    page.sees("#packed", "Healed");
    assert!(page.save("заметки.txt") == data);

    archive[20_000..200_000].fill(0);
    page.choose("pack", "<img src=x>.otik", &archive);
    page.click("#unpack-button");
    page.sees("#pack .note", "The archive is damaged beyond repair");
    page.click("#salvage");
    page.click("#unpack-button");
    page.sees("#packed .note", "lost are the data's bytes 0 to 2097151");
    assert_eq!(page.count("#pack img"), 0);
    page.is_tidy();
}

#[test]
#[ignore = "needs Chromium"]
fn stages_come_from_the_registry_and_work_can_be_cancelled() {
    let page = Browser::open("pack");
    page.evaluate("((files) => (files.items.add(new File(['aaaabbcd'], 'dropped')), dispatchEvent(new DragEvent('drop', { dataTransfer: files }))))(new DataTransfer())");
    page.sees("#pack .drop", "dropped");
    page.click("#by-stages");
    page.fill("#stage-fields [name=dict]", "0");
    page.click("#pack-button");
    page.sees("#pack .note", "Dict must be in 1..64K, not 0.");
    page.pick("#context", "none");
    page.pick("#entropy", "huffman-classic");
    page.fill("#new-password", "sesame");
    page.fill("#repeat", "sesame");
    page.click("#pack-button");
    page.sees("#packed dd", "|3\nbits|1.75\nbits");
    page.is_tidy();

    page.choose("pack", "locked", &page.save("dropped.otik"));
    page.fill("#password", &format!("barley{ENTER}"));
    page.sees("#pack .note", "Wrong password.");
    page.fill("#password", &format!("sesame{ENTER}"));
    assert_eq!(page.save("dropped"), b"aaaabbcd");

    page.choose("pack", "long", &data::text(8 << 20, 2).repeat(16));
    page.pick("#entropy", "cm");
    page.click("#pack-button");
    page.sees("#pack progress:not([value=\"0\"])", "");
    page.click("#pack .cancel");
    page.sees("#pack .work", "Cancelled.");
    assert_eq!(page.count("#save"), 0);
}

#[test]
#[ignore = "needs Chromium"]
fn a_file_is_analysed() {
    let page = Browser::open("analyse");
    page.choose("analyse", "letters", &b"aabc".repeat(5000));
    page.sees("#bounds dd", "1.500\nbits a byte|0.500\nbits a byte|3.7 KiB");
    page.sees("#histogram-hint", "3 of the 256 are in use. The commonest is 61 “a”.");
    let alpha = |first: u8, next: u8| {
        page.evaluate(&format!("document.querySelector('#pairs').getContext('2d').getImageData({next}, {first}, 1, 1).data[3]"))
    };
    assert_eq!([alpha(b'a', b'b'), alpha(b'b', b'a')], [255, 0]);
    assert_eq!(page.count("#codecs tbody tr"), otik_info::measure::Method::all().len() as u64 + 2);
    page.is_tidy();

    page.choose("analyse", "empty", b"");
    page.sees("#analyse .note", "The file is empty");
}

#[test]
#[ignore = "needs Chromium"]
fn traces_go_forward_and_back() {
    let page = Browser::open("steps");
    page.fill("#message", "<b>x<b>y");
    page.sees(SETTLED, "Step 1 of 6");
    page.press("#forward", &[RIGHT; 4].concat());
    page.sees("#step-number", "Step 5 of 6");
    page.sees("#symbols .source", "<|b|>");
    assert_eq!(
        [".window", ".current", "b"].map(|it| page.count(&format!("#symbols {it}"))),
        [4, 3, 0]
    );
    page.press("#forward", LEFT);
    page.sees("#bit-count", "36 bits");
    page.is_tidy();

    page.fill("#message", "abababa");
    page.pick("#traced", "lzw");
    page.sees(SETTLED, "Step 1 of 4");
    page.press("#position", END);
    page.sees("#state .entries span", "256ab|257ba|258aba");

    page.fill("#message", "АБРАКАДАБРА");
    page.pick("#traced", "huffman-classic");
    page.sees(SETTLED, "Step 1 of 15");
    page.press("#position", END);
    page.sees("#bit-count", "23 bits");
    assert_eq!(page.evaluate("(async (tree) => (await tree.decode(), tree.naturalWidth > 100))(document.querySelector('#state img'))"), true);
    page.is_tidy();

    page.pick("#traced", "arith");
    page.fill("#weights", "a:5 b:3 c:2");
    page.sees("#trace-trouble", "The symbol А has no probability.");
    page.fill("#message", "abb");
    page.sees(SETTLED, "Step 1 of 4");
    page.press("#forward", &[RIGHT; 2].concat());
    page.sees("#state", "starts at 0.325 and is 0.045 wide");
    assert_eq!(page.count("#state .interval"), 4);
}

#[test]
#[ignore = "needs Chromium"]
fn the_long_shield_heals_cells_until_repair_gives_out() {
    let page = Browser::open("heal");
    let cell = |number: usize| format!("#cells :nth-child({number})");
    let take = |tool: &str| page.click(&format!("#tools [value={tool}]"));
    page.sees("#geometry dd", "4,503\nof 256 bytes each|225\n");
    page.drag(&cell(3), &cell(13));
    page.sees("#verdict", "in 11 cells and 0 packets");
    page.sees("#worst-column", "44");
    page.sees("#part", "Cell 13 covers data shards 49 to 52.");
    page.click(&cell(8));
    page.sees("#verdict", "in 10 cells");
    take("sector");
    page.click(&cell(102));
    page.sees("#verdict", "in 14 cells");
    take("flip");
    page.press(&cell(200), &format!(" {RIGHT} "));
    page.sees("#verdict", "in 16 cells");
    take("drop");
    page.click(&cell(300));
    page.sees("#verdict", "in 17 cells");
    take("cut");
    page.click("#packets :nth-last-child(2)");
    page.sees("#verdict", "in 17 cells and 2 packets");
    let looks = ["#cells .healed", "#cells .slight", "#packets .damaged"];
    assert_eq!(looks.map(|it| page.count(it)), [17, 2, 2]);
    page.is_tidy();

    page.click("#undo");
    page.sees("#verdict", "Intact");
    take("burst");
    for number in [100, 200, 300, 400] {
        page.click(&cell(number));
    }
    page.sees("#verdict", "64 cells stayed wrong");
    assert_eq!(["#cells .lost", "#column-bar.lost"].map(|it| page.count(it)), [64, 1]);
    page.press("#parity", &[RIGHT; 3].concat());
    page.sees("#verdict", "65,536 wrong or missing bytes in 64 cells");
    assert_eq!(page.count("#blocks .gone"), 0);

    page.click("#undo");
    page.sees("#verdict", "Intact");
    page.click("#at-random");
    page.sees("#verdict", "Healed");
    page.is_tidy();
}

#[test]
#[ignore = "needs Chromium"]
fn the_shield_heals_shards_until_repair_gives_out() {
    let page = Browser::open("heal");
    page.pick("#code", "shield");
    let shard = |number: usize| format!("#shards :nth-child({number})");
    page.sees("#verdict", "Any 12 shards");
    assert_eq!((page.count("#shards button"), page.count("#shards .parity")), (255, 12));
    page.drag(&shard(3), &shard(13));
    page.sees("#verdict", "in 11 shards, rebuilt from the others; 1 more could go");
    page.press(&shard(1), &format!(" {RIGHT} "));
    page.sees("#verdict", "Past repair");
    assert!((1..6).contains(&page.count("#blocks .gone")) && page.count("#shards .lost") == 13);
    page.is_tidy();

    page.click(&shard(1));
    page.sees("#verdict", "Healed: the data is exact");
    page.click("#undo");
    page.sees("#verdict", "Intact");
    page.press("#noise", &[RIGHT; 4].concat());
    page.sees("#verdict", "corrected column by column");
    assert_eq!(page.count("#blocks .gone"), 0);

    let background = || page.evaluate("getComputedStyle(document.body).backgroundColor");
    let light = background();
    page.click("#theme");
    assert_ne!(background(), light);
    page.press("#tab-heal", RIGHT);
    page.sees("#pack:not([hidden])", "Pack and unpack");
}

//! Once they are warm, a compressor and a decompressor allocate nothing.

use otik_message::{Compressor, Decompressor, Dictionary};
use otik_testkit::allocations::{self, Counting};
use otik_testkit::data;

#[global_allocator]
static COUNTING: Counting = Counting;

#[test]
fn a_second_round_allocates_nothing() {
    let samples: Vec<_> = (0..50).map(|seed| data::text(500, seed)).collect();
    let dictionary = Dictionary::train(&samples, 4096).unwrap();
    let lens = [65_536, 0, 256, 4096, 1024, 32_768];
    let records: Vec<_> =
        lens.into_iter().flat_map(|len| data::KINDS.map(|kind| kind(len, 1))).collect();
    let plain = (Compressor::new(), Decompressor::new());
    let primed =
        (Compressor::with_dictionary(&dictionary), Decompressor::with_dictionary(&dictionary));
    for (mut compressor, mut decompressor) in [plain, primed] {
        let mut message = Vec::new();
        let mut back = vec![0; 65_536];
        let counts = [(); 2].map(|()| {
            for record in &records {
                message.clear();
                compressor.compress(record, &mut message);
                let len = decompressor.decompress_into(&message, &mut back).unwrap();
                assert!(back[..len] == record[..]);
            }
            allocations::count()
        });
        assert_eq!(counts[0], counts[1]);
    }
}

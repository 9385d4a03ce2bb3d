//! The calls that promise not to allocate.

use otik_entropy::cpu::Simd;
use otik_entropy::{
    Decoder, Encoder, Fixed, Huffman, HuffmanAdaptive, HuffmanTable, HuffmanWavelet, Rans,
};
use otik_testkit::allocations::{self, Counting};
use otik_testkit::data;

#[global_allocator]
static COUNTING: Counting = Counting;

#[test]
fn coding_with_a_shared_table_allocates_nothing() {
    let table = HuffmanTable::from_samples([data::text(5000, 1)]);
    let messages = [data::text(40, 2), data::noise(300, 1), data::text(40_000, 3), Vec::new()];
    let (mut code, mut back) = (Vec::with_capacity(50_000), Vec::with_capacity(50_000));
    let before = allocations::count();
    assert!(before > 0);
    for message in &messages {
        code.clear();
        back.clear();
        table.encode_message(message, &mut code);
        table.decode_message(&code, message.len(), &mut back).unwrap();
        assert!(back == *message);
        back.fill(0);
        table.decode_message_into(&code, &mut back).unwrap();
        assert!(back == *message);
    }
    assert_eq!(allocations::count(), before);
}

fn decodes_without_allocating(mut codec: impl Encoder + Decoder, lens: &[usize]) {
    for plain in lens.iter().flat_map(|&len| [data::text(len, 1), data::mixed(len, 1)]) {
        let mut code = Vec::new();
        codec.encode(&plain, &mut code).unwrap();
        let mut slice = vec![0; plain.len()];
        let mut vec = Vec::with_capacity(plain.len());
        codec.decode_into(&code, &mut slice).unwrap();
        slice.fill(0);

        let before = allocations::count();
        codec.decode_into(&code, &mut slice).unwrap();
        codec.decode(&code, plain.len(), &mut vec).unwrap();
        assert_eq!(allocations::count(), before, "{} bytes", plain.len());
        assert!(slice == plain && vec == plain);
    }
}

#[test]
fn warm_decoders_allocate_nothing() {
    let lens = [1, 300, 5000, 40_000, 1_100_000];
    for simd in Simd::available() {
        decodes_without_allocating(Huffman::new().with_simd(simd), &lens);
        decodes_without_allocating(HuffmanWavelet::new().with_simd(simd), &lens);
        for order in Rans::ORDERS {
            decodes_without_allocating(
                Rans::new().with_order(order).unwrap().with_simd(simd),
                &lens,
            );
        }
    }
    decodes_without_allocating(Fixed::new(), &lens);
    decodes_without_allocating(HuffmanAdaptive::new(), &lens[..3]);
}

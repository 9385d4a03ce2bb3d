//! Criterion benchmarks of every codec in the registry, at every SIMD level of this CPU.
//!
//! The data is made up unless `OTIK_BENCH_FILE` names a file.

use criterion::{Criterion, Throughput};
use otik_container::cpu::Simd;
use otik_container::registry;

fn main() {
    let data = match std::env::var_os("OTIK_BENCH_FILE") {
        Some(path) => std::fs::read(path).expect("OTIK_BENCH_FILE names a readable file"),
        None => otik_testkit::data::mixed(4 << 20, 1),
    };
    let mut criterion = Criterion::default().configure_from_args();
    for codec in registry::codecs() {
        let mut group = criterion.benchmark_group(codec.name());
        group.throughput(Throughput::Bytes(data.len() as u64));
        for simd in Simd::available() {
            let mut coder = codec.default_spec().build(simd).unwrap();
            let (mut code, mut output) = (Vec::new(), Vec::new());
            coder.encode(&data, &mut code).unwrap();
            coder.decode(&code, data.len(), &mut output).unwrap();
            assert!(output == data, "{} fails its round trip", codec.name());

            group.bench_function(format!("encode/{}", simd.level()), |bencher| {
                bencher.iter(|| {
                    output.clear();
                    coder.encode(&data, &mut output).unwrap();
                });
            });
            group.bench_function(format!("decode/{}", simd.level()), |bencher| {
                bencher.iter(|| {
                    output.clear();
                    coder.decode(&code, data.len(), &mut output).unwrap()
                });
            });
        }
        group.finish();
    }
    criterion.final_summary();
}

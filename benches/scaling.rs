//! How cost grows with the disk, the table and the schema. `docs/performance.md` has the results.

mod support;

use criterion::Criterion;
use diskschema::Disk;
use diskschema::schema::Schema;
use support::{SECTORS, total};

fn tables(criterion: &mut Criterion) {
    type Make = fn(u64) -> Vec<u8>;
    let makers: [(_, Make, _); 2] =
        [("gpt", support::gpt, [1280, 12_800]), ("ebrs", support::logicals, [1000, 10_000])];
    for (name, make, counts) in makers {
        let mut group = criterion.benchmark_group(name);
        for count in counts {
            let image = make(count);
            let open = || Disk::from_device(&image[..]).unwrap();
            group.bench_function(format!("open {count}"), |bencher| {
                bencher.iter(|| assert_eq!(total(open().partitions()), count * SECTORS));
            });
            group.bench_function(format!("verify {count}"), |bencher| {
                bencher.iter(|| {
                    assert!(!open().findings().unwrap().iter().any(|it| it.needs_attention()))
                });
            });
        }
    }
}

fn disk_sizes(criterion: &mut Criterion) {
    let (folder, mut group) = (tempfile::tempdir().unwrap(), criterion.benchmark_group("sparse"));
    // The second is the largest file of ext4.
    for (name, size) in [("8 MiB", 8 << 20), ("16 TiB", (16 << 40) - 4096)] {
        let path = folder.path().join(name);
        let mut disk = Disk::create(&path, size).unwrap();
        disk.commit(&disk.plan(&support::gpt_table(&disk, 4)).unwrap()).unwrap();
        group.bench_function(format!("open {name}"), |bencher| {
            bencher
                .iter(|| assert_eq!(total(Disk::open(&path).unwrap().partitions()), 4 * SECTORS));
        });
    }
}

fn schemas(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("schema");
    for fields in [1000, 10_000, 100_000] {
        let text: String =
            (0..fields).map(|index| format!("u32 field_{index} @{}\n", 4 * index)).collect();
        let last = format!("pub field_{}: u32", fields - 1);
        group.sample_size(10).bench_function(format!("compile {fields}"), |bencher| {
            bencher
                .iter(|| assert!(Schema::parse("wide", &text).unwrap().to_rust().contains(&last)));
        });
    }
}

fn main() {
    let mut criterion = support::criterion().configure_from_args();
    for benchmark in [tables, disk_sizes, schemas] {
        benchmark(&mut criterion);
    }
    criterion.final_summary();
}

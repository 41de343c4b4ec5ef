//! How cost grows with the disk, the table and the schema. `docs/performance.md` has the results.

#[path = "support/disks.rs"]
mod disks;
#[path = "support/race.rs"]
mod race;

use disks::{SECTORS, total};
use diskschema::Disk;
use diskschema::schema::Schema;
use race::{is_wanted, race};

/// Races the same work on a small input and on a large one.
fn growth<T>(work: &str, sizes: [u64; 2], make: impl Fn(u64) -> T, go: impl Fn(&T, u64)) {
    if is_wanted(work) {
        let ([small, large], names) = (sizes.map(make), sizes.map(|size| size.to_string()));
        race(
            work,
            &mut [
                (&names[0], &mut || go(&small, sizes[0])),
                (&names[1], &mut || go(&large, sizes[1])),
            ],
        );
    }
}

fn main() {
    type Make = fn(u64) -> Vec<u8>;
    let tables: [(_, Make, _); 2] =
        [("GPT entries", disks::gpt, [1280, 12_800]), ("EBRs", disks::logicals, [1000, 10_000])];
    for (name, make, counts) in tables {
        growth(&format!("open, by {name}"), counts, make, |image, count| {
            assert_eq!(total(Disk::from_device(image).unwrap().partitions()), count * SECTORS);
        });
        growth(&format!("verify, by {name}"), counts, make, |image, _| {
            let findings = Disk::from_device(image).unwrap().findings().unwrap();
            assert!(!findings.iter().any(|finding| finding.needs_attention()));
        });
    }
    // What the memory itself makes of the same walk: one load from each EBR, which leads to the next.
    growth("bare loads, by EBRs", [1000, 10_000], disks::logicals, |image, count| {
        let word = |lba: u32, at: usize| {
            u32::from_le_bytes(*image[lba as usize * 512 + at..].first_chunk().unwrap())
        };
        let head = word(0, 454);
        let next =
            |&lba: &u32| Some(word(lba, 470)).filter(|&link| link != 0).map(|link| head + link);
        assert_eq!(std::iter::successors(Some(head), next).count() as u64, count);
    });

    let folder = tempfile::tempdir().unwrap();
    let sparse = |size: u64| {
        let path = folder.path().join(size.to_string());
        let mut disk = Disk::create(&path, size).unwrap();
        disk.commit(&disk.plan(&disks::gpt_table(&disk, 4)).unwrap()).unwrap();
        path
    };
    // The second is the largest file of ext4.
    growth(
        "open, by the bytes of a sparse file",
        [8 << 20, (16 << 40) - 4096],
        sparse,
        |path, _| {
            assert_eq!(total(Disk::open(path).unwrap().partitions()), 4 * SECTORS);
        },
    );

    let schema =
        |fields| (0..fields).map(|index| format!("u32 field_{index} @{}\n", 4 * index)).collect();
    growth("compile, by fields", [10_000, 100_000], schema, |text: &String, fields| {
        let last = format!("pub field_{}: u32", fields - 1);
        assert!(Schema::parse("wide", text).unwrap().to_rust().contains(&last));
    });
}

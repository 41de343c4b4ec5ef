//! fsck.fat and mtools.

use diskschema::fat::{Cluster, FatType, Geometry};
use diskschema::types::{BootSector, BootTail};
use diskschema::{Disk, Record};

use crate::support::{Scratch, assert_has, assert_sound};

/// Text in which no run of 512 bytes comes twice.
fn contents(length: usize) -> Vec<u8> {
    (0..).flat_map(|line| format!("{line:15}\n").into_bytes()).take(length).collect()
}

#[test]
#[ignore = "needs mtools"]
fn the_long_names_of_mtools_have_their_checksums() {
    use diskschema::link::Site;
    use diskschema::types::{AnyDirEntry, DirEntryKind, LongNameEntry};

    let scratch = Scratch::new();
    scratch.write("disk.img", crate::support::fixture("fat12-floppy"));
    scratch.write("a-rather-long-name.text", "x");
    scratch.run("mcopy -i disk.img a-rather-long-name.text ::").ok();
    let mut image = scratch.read("disk.img");
    let start = image.windows(8).position(|name| name == b"A-RATH~1").unwrap();
    let site = |back: usize| Site::new(&image).at((start - 32 * back) as u64);
    let sites = [0, 1, 2].map(site);
    let kinds = sites.map(|site| site.read::<AnyDirEntry, _>(&image).unwrap().entry);
    assert!(matches!(
        kinds,
        [DirEntryKind::Short(_), DirEntryKind::Long(_), DirEntryKind::Long(_)]
    ));
    let parts = [1, 2].map(|back| sites[back].read::<LongNameEntry, _>(&image).unwrap());
    assert_eq!(format!("{}{}", parts[0].name_1, parts[0].name_2), "a-rather-lo");
    assert!(parts[1].order.last() && parts.iter().all(|part| part.check_all(&image).is_ok()));
    image[start + 7] = b'2';
    assert!(parts.iter().all(|part| part.check_all(&image).is_err()));
}

#[test]
#[ignore = "needs fsck.fat and mtools"]
fn fsck_passes_and_mtools_copies_files_from_360_kib_to_2_tib() {
    let sizes = [
        "360K",
        "720K",
        "1440K",
        "2880K",
        "4103K",
        "8M",
        "9M",
        "33M --fat 12",
        "100001K",
        "300M --fat 32",
        "511M",
        "512M",
        "2000M --fat 16",
        "33G",
        "2T",
    ];
    for (size, sector_size) in sizes.into_iter().flat_map(|size| [(size, 512), (size, 4096)]) {
        let scratch = Scratch::new();
        scratch
            .run(&format!(
                "diskschema format disk --size {size} --sector-size {sector_size} --label JUDGED \
                 --write"
            ))
            .ok();
        #[cfg(unix)]
        assert!(
            std::os::unix::fs::MetadataExt::blocks(&scratch.path("disk").metadata().unwrap()) < 256,
            "it is sparse"
        );
        let check = || {
            let report = scratch.run("fsck.fat -n disk").ok();
            assert_eq!(report.lines().count(), 2, "{size} at {sector_size}: {report}");
        };
        check();
        scratch.write("in", contents(100_000));
        for command in [
            "mmd -i disk ::folder",
            "mcopy -i disk in ::folder/a-long-name.txt",
            "mcopy -i disk ::folder/a-long-name.txt out",
        ] {
            scratch.run(command).ok();
        }
        assert!(scratch.read("out") == contents(100_000));
        assert_has!(scratch.run("mdir -i disk ::").ok(), "JUDGED");
        check();
        assert_sound(&Disk::open(scratch.path("disk")).unwrap());
    }
}

#[test]
#[ignore = "needs mkfs.fat and mtools"]
fn offsets_are_where_mtools_puts_a_files_clusters() {
    for (fat_type, kib, only_fat) in [
        (FatType::Fat12, 1440, None),
        (FatType::Fat16, 16_384, None),
        (FatType::Fat32, 40_960, None),
        (FatType::Fat32, 40_960, Some(0)),
        (FatType::Fat32, 40_960, Some(1)),
    ] {
        let scratch = Scratch::new();
        scratch.run(&format!("mkfs.fat -C -F {} disk {kib}", fat_type.bits())).ok();
        let mut boot = BootSector::from_prefix(&scratch.read("disk")).unwrap();
        let mut use_only = |fat: u8| {
            let BootTail::Fat32(tail) = &mut boot.tail else { panic!("only FAT32 can") };
            tail.bpb.flags.set_mirroring_disabled(true);
            tail.bpb.flags.set_active_fat(fat).unwrap();
            let (mut bytes, geometry) = (scratch.read("disk"), Geometry::new(&boot).unwrap());
            boot.write_prefix(&mut bytes).unwrap();
            bytes[geometry.fat_offset(1 - fat).unwrap() as usize + 12..][..4096].fill(0);
            scratch.write("disk", bytes);
        };
        only_fat.filter(|&fat| fat == 0).into_iter().for_each(&mut use_only);
        // A hole before another file, so that the chain is in pieces where mtools fills holes.
        scratch.write("small", contents(5000));
        scratch.write("large", contents(50_000));
        for command in [
            "mcopy -i disk small ::hole",
            "mcopy -i disk small ::",
            "mdel -i disk ::hole",
            "mcopy -i disk large ::",
        ] {
            scratch.run(command).ok();
        }
        // mtools 4.0.32 reads the active FAT, but writes the first whichever that is.
        only_fat.filter(|&fat| fat == 1).into_iter().for_each(use_only);
        let runs = scratch.run("mshowfat -i disk ::large").ok();
        let runs = runs
            .split(['<', '>'])
            .skip(1)
            .step_by(2)
            .map(|run| run.split_once('-').unwrap_or((run, run)));
        let chain: Vec<u32> =
            runs.flat_map(|(first, last)| first.parse().unwrap()..=last.parse().unwrap()).collect();
        let (bytes, geometry) = (scratch.read("disk"), Geometry::new(&boot).unwrap());
        let pieces = contents(50_000);
        let pieces = pieces.chunks(geometry.cluster_size() as usize);
        assert_eq!((chain.len(), geometry.fat_type()), (pieces.len(), fat_type));
        for (&cluster, piece) in chain.iter().zip(pieces) {
            assert!(
                bytes[geometry.cluster_offset(Cluster(cluster)).unwrap() as usize..]
                    .starts_with(piece)
            );
        }
        for link in chain.windows(2) {
            let value = |entry: Option<diskschema::fat::TableEntry>| {
                entry.and_then(|it| it.get(&bytes[it.offset() as usize..]))
            };
            assert_eq!(value(geometry.active_entry(Cluster(link[0]))), Some(link[1]));
            assert_eq!(
                value(geometry.entry(1 - geometry.active_fat(), Cluster(link[0]))),
                Some(if only_fat.is_some() { 0 } else { link[1] })
            );
        }
    }
}

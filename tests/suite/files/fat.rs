//! Reading and writing FAT.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use diskschema::Disk;
use diskschema::edit::{EditError, NewVolume};
use diskschema::fat::{Cluster, FatType};
use diskschema::files::FileErrorKind::{self, *};

use super::{Image, blank, change, find};
use crate::support::volumes::{FAT, Tree, tree_of};
use crate::support::{Scratch, assert_has, assert_sound, fixture};

fn tree<const N: usize>(files: [(&str, &str); N]) -> Tree {
    files.map(|(path, text)| (path.into(), text.into())).into()
}

#[test]
fn files_that_mtools_wrote_are_read_in_any_case() {
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    assert_eq!(tree_of(&disk).unwrap(), tree([("/HELLO.TXT", "Hello from the ESP.\n")]));
    assert_eq!(disk.files(Some(1)).unwrap().entry("hello.txt").unwrap().path(), "/HELLO.TXT");
}

#[test]
fn files_are_added_replaced_and_removed_with_no_cluster_lost() {
    for fat_type in [FatType::Fat12, FatType::Fat16, FatType::Fat32] {
        let (mut disk, longest) = (blank(fat_type), "é".repeat(255));
        let large = "0123456789".repeat(6000);
        change(&mut disk, |it| {
            let it = it.write("a/b/Größe 😀.txt", "one")?.write("config.txt", "two")?;
            it.write(&longest, "three")?.write("a/large", &*large)?.write("empty", "")
        })
        .unwrap();
        change(&mut disk, |it| it.write("CONFIG.TXT", "new")?.remove("empty")).unwrap();
        let expected = tree([
            ("/a/", ""),
            ("/a/b/", ""),
            ("/a/b/Größe 😀.txt", "one"),
            ("/a/large", &large),
            ("/config.txt", "new"),
            (&format!("/{longest}"), "three"),
        ]);
        assert_eq!(tree_of(&disk).unwrap(), expected);
        assert_sound(&disk);

        change(&mut disk, |it| it.remove_all("A")?.remove("config.txt")?.remove(&longest)).unwrap();
        assert_eq!(tree_of(&disk).unwrap(), Tree::new());
        let geometry = *disk.contents().unwrap().fat().unwrap().geometry();
        let is_used = |cluster: &u32| {
            let entry = geometry.active_entry(Cluster(*cluster)).unwrap();
            entry.get(&disk.device()[entry.offset() as usize..]) != Some(0)
        };
        // FAT32's root has grown to three clusters, for the longest name.
        let root = if fat_type == FatType::Fat32 { 2 } else { 0 };
        assert!((2..geometry.clusters() + 2).filter(is_used).count() <= root + root / 2);
    }
}

#[test]
fn a_file_whose_chain_fills_pages_of_the_fat_is_whole() {
    let (mut disk, bytes) = (blank(FatType::Fat32), vec![b'#'; 20 << 20]);
    change(&mut disk, |it| it.write("large", bytes.clone())).unwrap();
    let files = disk.files(None).unwrap();
    assert!(std::io::read_to_string(files.open("large").unwrap()).unwrap().as_bytes() == bytes);
    drop(files);
    change(&mut disk, |it| it.remove("large")).unwrap();
    change(&mut disk, |it| it.write("larger", vec![0; 32 << 20])).unwrap();
}

#[test]
fn names_that_start_alike_get_short_names_of_their_own() {
    let mut disk = blank(FatType::Fat16);
    let names = (0..1200).map(|it| format!("d/libra{}{it}.so", ["r", "x"][it % 2]));
    let names = Vec::from_iter(
        names.map(|it| it.replace(".so", "-long.so")).chain(["d/LIBRAR~1.SO".into()]),
    );
    change(&mut disk, |it| names.iter().try_fold(it, |it, name| it.write(name, ""))).unwrap();
    let entries = disk.device().chunks(32).filter(|it| it.starts_with(b"LIB") && it[11] == 0x20);
    assert_eq!(BTreeSet::from_iter(entries.map(|it| &it[..11])).len(), 1201);
    let refusal = change(&mut disk, |it| it.write("d/librar~2.so", "")).unwrap_err();
    assert_has!(refusal, "short (8.3) name of another file");
}

#[test]
fn a_root_is_filled_to_its_last_entry() {
    let mut disk = Disk::from_device(fixture("fat12-tiny")).unwrap();
    change(&mut disk, |it| {
        (0..5).try_fold(it, |it, n| it.write(&format!("three slots long {n}"), ""))
    })
    .unwrap();
    assert_eq!(change(&mut disk, |it| it.write("Two", "")).unwrap_err().kind(), Full);
    change(&mut disk, |it| it.write("ONE", "")).unwrap();
    change(&mut disk, |it| it.write("three slots long 4", "replaced")).unwrap();
    assert_eq!(tree_of(&disk).unwrap().len(), 6);
}

#[test]
fn what_fat_cannot_hold_is_refused() {
    let mut disk = Disk::from_device(FAT.clone()).unwrap();
    for name in ["a:b", "a\\b", "what?", "dot.", "space ", "\u{1}", &"x".repeat(256)] {
        assert_eq!(
            change(&mut disk, |it| it.write(name, "")).unwrap_err().kind(),
            BadName,
            "{name}"
        );
    }
    let mut kind = |path: &str, size| {
        change(&mut disk, |it| it.write(path, vec![0; size])).unwrap_err().kind()
    };
    assert_eq!(
        [kind("SUB", 0), kind("Z/x", 0), kind("new", 1 << 20)],
        [NotAFile, NotADirectory, Full]
    );
    let mut kind = |path| change(&mut disk, |it| it.remove(path)).unwrap_err().kind();
    assert_eq!(
        [kind("SUB"), kind("none"), kind("none/x"), kind("/")],
        [NotEmpty, NotFound, NotFound, NotAFile]
    );

    let scratch = Scratch::new();
    scratch.blank("huge", 4 << 30);
    ["a", "b"].iter().for_each(|name| fs::create_dir(scratch.path(name)).unwrap());
    ["a/Name", "b/NAME"].iter().for_each(|name| scratch.write(name, ""));
    let refusal = change(&mut disk, |it| it.put(scratch.path("huge"), "/")).unwrap_err();
    assert_eq!(refusal.kind(), TooLarge);
    let both =
        change(&mut disk, |it| it.put(scratch.path("a/."), "/")?.put(scratch.path("b/."), "/"));
    assert_has!(both.unwrap_err(), "/NAME: FAT ignores case, so this name is the same as \"Name\"");
    assert!(*disk.device() == *FAT);
}

/// The volume, with one entry changed in these copies of its FAT.
fn with_entry(copies: &[u8], cluster: u32, value: u32) -> Image {
    let mut image = FAT.clone();
    let geometry =
        *Disk::from_device(&image).unwrap().contents().unwrap().fat().unwrap().geometry();
    for entry in copies.iter().map(|&copy| geometry.entry(copy, Cluster(cluster)).unwrap()) {
        entry.replace(&mut image[entry.offset() as usize..], value).unwrap();
    }
    Disk::from_device(image).unwrap()
}

fn first_cluster(name: &[u8]) -> u32 {
    FAT[find(&FAT, name) + 26].into()
}

#[test]
fn a_damaged_or_dirty_volume_is_not_written_to() {
    let refusal = |disk: Image, kind: FileErrorKind| {
        let error = disk.edit_files(None).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        error
    };
    let (long, z) = (first_cluster(b"ALONGN~1TEX"), first_cluster(b"Z          "));
    let cases = [
        (z, "chain loops"),
        (0, "marked as free"),
        (0xfff, "clusters hold only"),
        (0xff7, "not exist"),
        (long, "belongs to another file"),
    ];
    for (value, cause) in cases {
        assert_has!(refusal(with_entry(&[0, 1], z, value), Damaged), "/Z: ", cause);
    }
    assert_has!(tree_of(&with_entry(&[0, 1], z, z)).unwrap_err(), "chain loops");
    assert_has!(refusal(with_entry(&[1], z, 0), Damaged), "FATs differ");
    assert_has!(
        refusal(Disk::from_device(FAT[..100 << 10].into()).unwrap(), Damaged),
        "only 102400"
    );

    let mut image = FAT.clone();
    image[find(&FAT, b"DEEP       ") + 26] = first_cluster(b"SUB        ") as u8;
    assert_has!(tree_of(&Disk::from_device(&image).unwrap()).unwrap_err(), "inside itself");
    refusal(Disk::from_device(image).unwrap(), Damaged);

    let mut dirty = FAT.clone();
    dirty[37] = 1;
    assert_has!(
        Disk::from_device(&dirty).unwrap().files(None).unwrap().warning().unwrap(),
        "unmounted"
    );
    refusal(Disk::from_device(dirty).unwrap(), Dirty);

    // A lost cluster is left alone.
    let mut lost = with_entry(&[0], z + 12, 0xfff);
    change(&mut lost, |it| it.write("new", vec![1; 20_000])).unwrap();
    assert_eq!(tree_of(&lost).unwrap()["/new"], [1; 20_000]);
}

#[test]
fn the_same_files_give_the_same_bytes() {
    let at = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
    let build = |names: [&str; 3], late| {
        let scratch = Scratch::new();
        for name in names {
            scratch.write(name, name);
            let time = [("old", 0), ("Early", 1_000_000_001)]
                .iter()
                .find(|it| it.0 == name)
                .map_or(late, |it| it.1);
            File::options()
                .write(true)
                .open(scratch.path(name))
                .unwrap()
                .set_modified(at(time))
                .unwrap();
        }
        let mut disk = Disk::from_device(vec![0; 1 << 20]).unwrap();
        let volume = NewVolume::on_whole_disk().seed(1);
        disk.commit(
            &disk.plan_format_from(volume, scratch.path(""), Some(at(1_500_000_000))).unwrap(),
        )
        .unwrap();
        disk
    };
    let disk = build(["old", "Early", "late"], 1_600_000_000);
    assert!(disk.device() == build(["late", "old", "Early"], 1_700_000_000).device());
    let files = disk.files(None).unwrap();
    let times = Vec::from_iter(files.list("/").unwrap().map(|it| it.unwrap().modified().unwrap()));
    assert_eq!(times, [1_000_000_000, 1_500_000_000, 315_532_800].map(at));
    assert!(
        [&b"EARLY   "[..], b"LATE    ", b"OLD     "]
            .map(|name| find(disk.device(), name))
            .is_sorted()
    );
}

#[test]
fn a_plan_is_refused_once_its_volume_or_its_source_has_changed() {
    let (mut disk, scratch) = (Disk::from_device(FAT.clone()).unwrap(), Scratch::new());
    scratch.write("source", "one");
    let plan =
        disk.edit_files(None).unwrap().put(scratch.path("source"), "Z").unwrap().plan().unwrap();
    let before = tree_of(&disk).unwrap();
    scratch.write("source", "other");
    assert_has!(
        format!("{:?}", disk.commit(&plan).unwrap_err()),
        "changed since the plan was made"
    );
    assert_eq!(tree_of(&disk).unwrap(), before);
    change(&mut disk, |it| it.write("first", "in the same clusters")).unwrap();
    assert!(matches!(disk.commit(&plan), Err(EditError::Changed(_))));
}

#[test]
fn no_file_is_passed_over_in_silence() {
    let z = find(&FAT, b"Z          ");
    let cases: [(&[u8], _, _); 3] = [
        (b"SUB", "a second file has this name", "two files have this name"),
        (b"..", "the invalid name \"..\"", "no file can have this name"),
        (b"A/B", "the invalid name \"A/B\"", "no file can have this name"),
    ];
    for (bytes, on_reading, on_writing) in cases {
        let mut image = FAT.clone();
        image[z..][..bytes.len()].copy_from_slice(bytes);
        let disk = Disk::from_device(image).unwrap();
        assert_has!(tree_of(&disk).unwrap_err(), on_reading);
        assert_has!(disk.edit_files(None).unwrap_err(), on_writing);
    }
    let mut short = FAT.clone();
    short[z + 28..][..2].copy_from_slice(&[1, 0]);
    assert_has!(Disk::from_device(short).unwrap().edit_files(None).unwrap_err(), "more clusters");
}

#[test]
fn of_two_files_with_one_long_name_the_second_goes_by_its_short_one() {
    let mut disk = blank(FatType::Fat12);
    change(&mut disk, |it| it.write("same+1", "first")?.write("same+2", "second")).unwrap();
    let mut image = disk.into_device();
    let digit = find(&image, b"SAME_2~1") - 32 + 14;
    image[digit] = b'1';
    let mut disk = Disk::from_device(image).unwrap();
    assert_eq!(tree_of(&disk).unwrap(), tree([("/same+1", "first"), ("/SAME_2~1", "second")]));
    change(&mut disk, |it| it.remove("SAME_2~1")).unwrap();
    assert_eq!(tree_of(&disk).unwrap(), tree([("/same+1", "first")]));
}

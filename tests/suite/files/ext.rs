//! Reading ext2 and ext4.

use std::io::{Read, Seek, SeekFrom, read_to_string};
use std::time::{Duration, SystemTime};

use diskschema::Disk;
use diskschema::files::{FileErrorKind, FileKind};

use super::find;
use crate::support::assert_has;
use crate::support::volumes::{EXT, tree_of};

#[test]
fn every_way_to_store_a_file_gives_its_bytes() {
    let mut sparse = vec![0; (300 << 10) + 6];
    for kib in [0, 8, 16, 24, 32, 40, 300] {
        let text = format!("at {kib}");
        sparse[kib << 10..][..text.len()].copy_from_slice(text.as_bytes());
    }
    for image in &*EXT {
        let disk = Disk::from_device(image).unwrap();
        let (files, mut bytes) = (disk.files(None).unwrap(), Vec::new());
        assert_eq!(read_to_string(files.open("hundred").unwrap()).unwrap(), format!("{:0100}", 7));
        let mut file = files.open("/sparse").unwrap();
        file.read_to_end(&mut bytes).unwrap();
        assert!(bytes == sparse);
        file.seek(SeekFrom::End(-3)).unwrap();
        assert_eq!(read_to_string(file).unwrap(), "300");
        assert_eq!(read_to_string(files.open(b"/home/\x1b[2J\xff").unwrap()).unwrap(), "odd\n");
        let run = files.entry("/run").unwrap();
        let made = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
        assert_eq!((run.size(), run.mode(), run.modified()), (2, Some(0o4750), Some(made)));
        assert_eq!(files.warning(), None);
    }
}

#[test]
fn blocks_that_are_only_reserved_read_as_zeros() {
    assert_eq!(tree_of(&Disk::from_device(&EXT[1]).unwrap()).unwrap()["/reserved"], [0; 5000]);
}

#[test]
fn links_are_followed_inside_the_volume() {
    for image in &*EXT {
        let disk = Disk::from_device(image).unwrap();
        let files = disk.files(None).unwrap();
        for path in
            ["/etc/os-release", "lib/os-release", "/far/os-release", "/../lib/../lib/os-release"]
        {
            assert_eq!(files.entry(path).unwrap().path(), "/usr/lib/os-release");
        }
        let link = files.list("/etc/os-release").unwrap().next().unwrap().unwrap();
        assert_eq!(
            (link.kind(), link.target().unwrap()),
            (FileKind::Symlink, "../usr/lib/os-release".into())
        );
        assert_has!(
            files.open("/circle").unwrap_err(),
            "/circle: the symbolic links on this path form a loop"
        );
        let kinds =
            ["/none", "/run/x", "/etc", "/pipe"].map(|path| files.open(path).unwrap_err().kind());
        use FileErrorKind::{NotADirectory, NotAFile, NotFound};
        assert_eq!(kinds, [NotFound, NotADirectory, NotAFile, NotAFile]);
    }
}

#[test]
fn a_directory_inside_itself_is_an_error_and_hides_nothing_else() {
    let mut image = EXT[0].clone();
    let entry = find(&image, b"nested") - 8;
    image[entry..][..4].copy_from_slice(&2_u32.to_le_bytes());
    let disk = Disk::from_device(image).unwrap();
    let files = disk.files(None).unwrap();
    let (found, faults): (Vec<_>, Vec<_>) = files.walk("/").unwrap().partition(Result::is_ok);
    assert_eq!(found.last().unwrap().as_ref().unwrap().path(), "/usr/lib/os-release");
    let [Err(fault)] = &faults[..] else { panic!("{faults:?}") };
    assert_has!(fault, "/home/nested: the volume is damaged", "inside itself");
}

#[test]
fn a_flipped_bit_fails_the_checksum_of_its_inode_extents_or_directory() {
    let image = &EXT[1];
    let size = find(image, &((300_u32 << 10) + 6).to_le_bytes());
    let leaf = find(image, &[0x0a, 0xf3, 7, 0, 84, 0]);
    for at in [size, leaf + 20, find(image, b"nested")] {
        let mut image = image.clone();
        image[at] ^= 1;
        assert_has!(
            tree_of(&Disk::from_device(image).unwrap()).unwrap_err(),
            "damaged",
            "`checksum` is"
        );
    }
}

#[test]
fn a_journal_to_replay_is_a_warning_and_an_unknown_feature_a_refusal() {
    let with = |feature: u32| {
        let mut image = EXT[0].clone();
        image[1024 + 96..][..4].copy_from_slice(&(feature | 2).to_le_bytes());
        Disk::from_device(image).unwrap()
    };
    assert_has!(with(4).files(None).unwrap().warning().unwrap(), "journal needs to be replayed");
    assert_eq!(with(1 << 30).files(None).unwrap_err().kind(), FileErrorKind::Unsupported);
}

#[test]
fn a_volume_that_is_marked_as_faulty_gives_a_warning() {
    let mut image = EXT[0].clone();
    image[1024 + 58] |= 2;
    let disk = Disk::from_device(image).unwrap();
    assert_has!(disk.files(None).unwrap().warning().unwrap(), "recorded errors");
}

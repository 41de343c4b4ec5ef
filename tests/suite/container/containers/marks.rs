//! What is taken for a container, and what for a raw disk.

use diskschema::{Container, Disk, Error, Image};

use super::{contents, fault, vhd_footer};
use crate::support::containers::{CONTAINERS, container};
use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, fixture};

const SIZE: usize = 128 << 10;

fn at(offset: usize, mark: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; SIZE];
    bytes[offset..][..mark.len()].copy_from_slice(mark);
    bytes
}

/// The size of the raw disk, or the container.
fn taken_for(bytes: &[u8]) -> Result<usize, Container> {
    match Disk::from_device(bytes) {
        Ok(disk) => Ok(disk.size() as usize),
        Err(Error::Container(container)) => Err(container),
        Err(other) => panic!("{other}"),
    }
}

fn marked() -> Vec<(Container, Vec<u8>)> {
    use Container::*;
    let starts: &[(Container, &[u8])] = &[
        (SeSparse, b"\xbe\xba\xfe\xca\0\0\0\0\x01\0\0\0\x02"),
        (Asif, b"shdw\0\0\0\x01"),
        (AppleSparse, b"sprs\0\0\0\x03"),
        (EncryptedDmg, b"encrcdsa"),
        (Bochs, b"Bochs Virtual HD Image"),
        (Cloop, b"#!/bin/sh\n#V2.0 Format\n"),
        (Chd, b"MComprHD"),
        (UmlCow, b"OOOM\0\0\0\x03"),
        (Aff, b"AFF10\r\n"),
        (Ewf, b"EVF2\r\n\x81"),
        (Ffu, b"\x20\0\0\0SignedImage "),
        (Vmdk, b"\xef\xbb\xbf# disk descriptor\r\n\r\nversion=1\r\nparentCID=ffffffff\r\n"),
        (Vmdk, b"version=1\ncreateType = \"vmfs\"\n"),
        (Lzma, b"\x5d\0\0\x80\0\xff\xff\xff\xff\xff\xff\xff\xff\0\0\x6f"),
        (Lzma, b"\0\0\x18\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0\0\x6f"),
        (Lzma, b"\x6d\0\0\x50\0\0\0\0\x40\x01\0\0\0\0\0\x6f\xfd\xff\xff"),
        (Lz4, b"\x03\x21\x4c\x18"),
        (LegacyZstd, b"\x27\xb5\x2f\xfd"),
        (Lzip, b"LZIP\x01"),
        (Lzop, b"\x89LZO\0\r\n\x1a\n"),
        (Compress, b"\x1f\x9d\x90"),
        (Bzip3, b"BZ3v1"),
        (Lrzip, b"LRZI\0\x06"),
        (Lzfse, b"bvx2"),
        (Snappy, b"\xff\x06\0\0sNaPpY"),
        (Zip, b"PK\x05\x06"),
        (Zip, b"PK00PK\x03\x04"),
        (SplitZip, b"PK\x07\x08PK\x03\x04"),
        (Rar, b"Rar!\x1a\x07\x01"),
        (Cab, b"MSCF"),
        (Cpio, b"070701"),
        (Cpio, b"\xc7\x71\0\0\0\0\xa4\x81\0\0\0\0\x01\0\0\0\0\0\0\0\x09"),
        (Ar, b"!<arch>\n"),
        (Xar, b"xar!\0\x1c"),
        (Wim, b"MSWIM"),
        (Ntfsclone, b"\0ntfsclone-image"),
        (Partclone, b"partclone-imageEXTFS"),
        (Partimage, b"PaRtImAgE-VoLuMe"),
        (Fsarchiver, b"FsA0"),
        (E2image, b"\x16\xbb\x2b\x7fExt2 Image 1.0"),
        (XfsMetadump, b"XFSM"),
        (Vma, b"VMA\0\0\0\0\x01"),
        (Acronis, b"\xce\x24\xb9\xa2"),
        (Ghost, b"\xfe\xef\x01\x02"),
    ];
    let elsewhere = [
        (Tar, at(100, &[&b"0000644"[..], &[0; 41], b"006543\0 "].concat())),
        (DynamicVhd, at(512, b"cxsparse")),
        (EncryptedDmg, at(SIZE - 8, b"cdsaencr")),
        (Macrium, at(SIZE - 12, b"MACRIUM_FILE")),
        (SplitZip, at(SIZE - 22, b"PK\x05\x06\x02")),
        (SplitZip, at(SIZE - 24, &[&b"PK\x05\x06\x02"[..], &[0; 15], b"\x02\0hi"].concat())),
    ];
    starts.iter().map(|&(container, mark)| (container, at(0, mark))).chain(elsewhere).collect()
}

#[test]
fn a_container_that_is_not_read_is_still_known_by_name() {
    for (container, bytes) in marked() {
        assert_eq!(taken_for(&bytes), Err(container));
    }
}

#[test]
fn a_table_that_was_written_over_such_a_container_makes_it_a_disk() {
    for (container, mut bytes) in marked() {
        bytes[510..512].copy_from_slice(&[0x55, 0xaa]);
        assert_eq!(taken_for(&bytes), Ok(SIZE), "{container}");
        // Compressed data may have those two bytes by chance, but hardly the rest of a table.
        bytes[446] = 0x33;
        assert_eq!(taken_for(&bytes), Err(container));
    }
}

#[test]
fn noise_and_small_numbers_are_no_container() {
    let mut dice = Dice::new(7);
    for round in 0..3000 {
        let word = |_| dice.below([1 << 32, 1 << 8, 4][round % 3]) as u32;
        let bytes: Vec<_> = (0..256).map(word).flat_map(u32::to_le_bytes).collect();
        assert_eq!(taken_for(&bytes), Ok(1024), "{:x?}", &bytes[..32]);
    }
    for bytes in [vec![0xff; SIZE], vec![b'0'; SIZE], at(0, b"#!/bin/sh\n# Format\nversion=1\n")] {
        assert_eq!(taken_for(&bytes), Ok(SIZE));
    }
}

#[test]
fn a_backup_is_neither_edited_nor_inserted_and_the_advice_fits_it() {
    let (scratch, disk) = (Scratch::new(), fixture("gpt-tiny"));
    let cases: [(&[u8], _); 3] = [
        (b"\0ntfsclone-image", "ntfsclone --restore-image"),
        (b"FsA0", "the program that made it"),
        (b"QFI\xfb\0\0\0\x01", "-f qcow -O raw"),
    ];
    scratch.write("disk", &disk);
    for (mark, advice) in cases {
        let backup = &at(0, mark)[..4096];
        scratch.write("x", backup);
        for line in ["show x", "format x --write", "insert disk --partition 1 --input x --write"] {
            assert_has!(scratch.run(&format!("diskschema {line}")).refusal(), advice);
        }
        assert!(scratch.read("x") == backup && scratch.read("disk") == disk);
    }
}

#[test]
fn a_header_outranks_any_footer() {
    let dmg = at(0, b"koly\0\0\0\x04\0\0\x02\0")[..512].to_vec();
    let dynamic = container("tiny.vhd")[..512].to_vec();
    let files = CONTAINERS.iter().map(|(_, bytes)| bytes.clone());
    for bytes in files.chain(marked().into_iter().map(|it| it.1).filter(|it| it[0] != 0)) {
        let own = taken_for(&bytes).unwrap_err();
        for footer in [&vhd_footer(bytes.len()), &dynamic, &dmg] {
            let starts_dmg = *footer == dmg && matches!(own, Container::Xz | Container::Lzfse);
            let expected = if starts_dmg { Container::Dmg } else { own };
            assert_eq!(taken_for(&[&bytes[..], footer].concat()), Err(expected));
        }
    }
    let image = Image::open([container("tiny.qcow2"), vhd_footer(512)].concat()).unwrap();
    assert!(contents(&image) == fixture("gpt-tiny"));
}

#[test]
fn a_fixed_vhd_has_the_size_that_its_footer_states() {
    let (raw, padding) = (fixture("gpt-tiny"), vec![0; 4096]);
    let short = vhd_footer(SIZE)[..511].to_vec();
    for rest in [vhd_footer(SIZE), [padding, vhd_footer(SIZE)].concat(), short] {
        let bytes = [&raw[..], &rest].concat();
        assert_eq!(taken_for(&bytes), Ok(SIZE));
        Image::open(bytes).unwrap().check(|_| {}).unwrap();
    }
    // No partition is cut off for a footer that says too little.
    for stated in [SIZE / 2, SIZE * 2] {
        let bytes = [raw.clone(), vhd_footer(stated)].concat();
        assert_eq!(taken_for(&bytes), Ok(SIZE));
        assert_has!(fault(bytes), format!("the footer states {stated} bytes"));
    }
}

#[test]
fn no_bit_of_a_fixed_vhd_s_footer_changes_the_disk_or_passes_the_check() {
    for bit in 0..68 * 8 {
        let mut bytes = [fixture("gpt-tiny"), vhd_footer(SIZE)].concat();
        bytes[SIZE + bit / 8] ^= 1 << (bit % 8);
        assert_eq!(taken_for(&bytes), Ok(SIZE), "{bit}");
        assert_has!(fault(bytes), "in the footer");
    }
}

#[test]
fn a_vhd_that_is_the_last_file_in_a_partition_is_no_footer_of_the_disk() {
    for footer in [&vhd_footer(4096)[..], &container("tiny.vhd")[..512]] {
        let mut bytes = at(SIZE - 512, footer);
        // One partition, from sector 1 to the end.
        (bytes[450], bytes[454], bytes[458], bytes[510], bytes[511]) = (0x83, 1, 255, 0x55, 0xaa);
        assert_eq!(taken_for(&bytes), Ok(SIZE));
        Image::open(bytes).unwrap().check(|_| {}).unwrap();
    }
}

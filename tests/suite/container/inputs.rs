//! Images as people have them.

use std::io::Write;

use diskschema::{Container, Contents, Disk, Error};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::support::{Scratch, assert_has, assert_sound, fixture, fixture_path};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

fn at(offset: usize, mark: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; 128 << 10];
    bytes[offset..][..mark.len()].copy_from_slice(mark);
    bytes
}

#[test]
fn compressed_and_piped_images_read_as_the_raw_one_and_are_never_written() {
    let (scratch, raw) = (Scratch::new(), fixture("gpt-primary-lost"));
    scratch.write("raw", &raw);
    let expected = scratch.run("diskschema dump raw").ok();
    let (first, second) = raw.split_at(50_001);
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0ab".to_vec();
    let xz = std::fs::read(fixture_path("gpt-primary-lost")).unwrap();
    for packed in
        [[gzip(first), gzip(second)].concat(), [skippable, zstd(first), zstd(second)].concat(), xz]
    {
        scratch.write("packed", &packed);
        assert_eq!(scratch.run("diskschema dump packed").ok(), expected);
        assert_eq!(scratch.feed("diskschema dump -", &packed).ok(), expected);
        assert_has!(
            scratch.run("diskschema repair packed --write").refusal(),
            "compressed",
            "-dc FILE"
        );
        let mut flipped = packed.clone();
        flipped[packed.len() - 3] ^= 1;
        for damaged in [&packed[..packed.len() - 20], &flipped] {
            assert_has!(scratch.feed("diskschema show -", damaged).refusal(), "cannot unpack");
        }
    }
    assert_eq!(scratch.feed("diskschema dump -", &raw).ok(), expected);
    #[cfg(target_os = "linux")]
    assert_eq!(scratch.feed("diskschema dump /dev/stdin", &raw).ok(), expected);
    assert_has!(scratch.feed("diskschema repair - --write", &raw).refusal(), "piped");
}

/// What `verify` says of a packed image on a pipe, if it refuses it.
fn refusal(packed: &[&[u8]]) -> Option<String> {
    let ran = Scratch::new().feed("diskschema verify -", packed.concat());
    (ran.status != 0).then(|| ran.out + &ran.err)
}

#[test]
fn a_zstd_frame_has_the_size_that_it_states() {
    let packed = zstd(&fixture("gpt-tiny"));
    // One segment of the stated size, with one block that repeats a zero 8 times.
    let frame = |size: u8| [0x28, 0xb5, 0x2f, 0xfd, 0x20, size, 0x43, 0, 0, 0];
    assert_eq!(refusal(&[&packed, &frame(8)]), None);
    assert_has!(refusal(&[&packed, &frame(9)]).unwrap(), "does not match frame content size");
    assert_has!(refusal(&[&packed, &frame(0)]).unwrap(), "cannot unpack");
    let oversized = [0x28, 0xb5, 0x2f, 0xfd, 0x20, 8, 0xfb, 0xff, 0xff, 0];
    assert_has!(refusal(&[&oversized]).unwrap(), "zstd: ", "block");
    // Windows of 256 MiB and of 288 MiB.
    let with_window = |code: u8| [0x28, 0xb5, 0x2f, 0xfd, 0, code, 0x43, 0, 0, 0];
    assert_eq!(refusal(&[&packed, &with_window(0x90)]), None);
    assert_has!(refusal(&[&packed, &with_window(0x91)]).unwrap(), "window size");
    let cut = b"\x50\x2a\x4d\x18\x40\0\0\0abcd";
    assert_has!(refusal(&[&packed, cut]).unwrap(), "cut short");
}

#[test]
fn an_xz_dictionary_may_be_as_large_as_the_limit() {
    let with_dictionary = |code: u8| {
        let mut packed = std::fs::read(fixture_path("gpt-esp")).unwrap();
        let end = 12 + usize::from(packed[12]) * 4;
        let filter = packed[12..end].windows(2).rposition(|bytes| bytes == [0x21, 1]).unwrap();
        packed[12 + filter + 2] = code;
        let crc = crc32fast::hash(&packed[12..end]);
        packed[end..][..4].copy_from_slice(&crc.to_le_bytes());
        refusal(&[&packed])
    };
    // 256 MiB, and 384 MiB.
    assert_eq!(with_dictionary(32), None);
    assert_has!(with_dictionary(33).unwrap(), "memory");
}

#[test]
fn a_fixed_vhd_is_the_disk_before_its_footer() {
    let mut footer = at(0, b"conectix")[..512].to_vec();
    footer[63] = 2;
    let mut disk = Disk::from_device([&fixture("gpt-tiny")[..], &footer].concat()).unwrap();
    assert_sound(&disk);
    assert_eq!(disk.size(), 128 << 10);
    disk.commit(&disk.plan_format(diskschema::edit::NewVolume::on_whole_disk()).unwrap().force())
        .unwrap();
    assert_eq!(
        (disk.contents().unwrap().fat().unwrap().geometry().size(), &disk.device()[128 << 10..]),
        (128 << 10, &footer[..])
    );
}

#[test]
fn an_edit_of_a_container_is_refused_by_name_with_its_conversion() {
    let end = (128 << 10) - 512;
    let cases = [
        (at(0, b"QFI\xfb"), Container::Qcow2, "qcow2"),
        (at(0, b"KDMV"), Container::Vmdk, "VMDK"),
        (b"# Disk DescriptorFile\n".to_vec(), Container::Vmdk, "VMDK"),
        (at(0, b"vhdxfile"), Container::Vhdx, "VHDX"),
        (at(64, b"\x7f\x10\xda\xbe"), Container::Vdi, "VDI"),
        (at(0, b"conectix"), Container::DynamicVhd, "dynamic VHD"),
        (at(end, b"koly\0\0\0\x04\0\0\x02\0"), Container::Dmg, "DMG"),
        (at(0, b"\x3a\xff\x26\xed"), Container::AndroidSparse, "Android sparse"),
        (at(0, b"PK\x03\x04"), Container::Zip, "zip"),
        (at(0, b"BZh9"), Container::Bzip2, "bzip2"),
        (at(0, b"QED\0"), Container::Qed, "QED"),
        (at(0, b"WithouFreSpacExt"), Container::Parallels, "Parallels"),
        (at(0, b"\x04\x22\x4d\x18"), Container::Lz4, "lz4"),
        (at(0, b"7z\xbc\xaf\x27\x1c"), Container::SevenZip, "7z"),
        (at(257, b"ustar  "), Container::Tar, "tar"),
        (at(0, b"EVF\t\r\n\xff"), Container::Ewf, "E01"),
    ];
    let scratch = Scratch::new();
    for (bytes, container, name) in cases {
        assert!(
            matches!(Disk::from_device(&bytes[..]), Err(Error::Container(found)) if found == container)
        );
        assert_has!(scratch.feed("diskschema show -", gzip(&bytes)).refusal(), container.name());
        scratch.write("x", &bytes);
        assert_has!(
            scratch.run("diskschema repair x --write").refusal(),
            name,
            if container == Container::Zip {
                "diskschema extract x"
            } else {
                container.conversion()
            }
        );
    }
}

#[test]
fn a_disk_that_was_once_an_archive_is_a_disk() {
    let mut bytes = fixture("gpt-tiny");
    bytes[257..263].copy_from_slice(b"ustar\0");
    assert_sound(&Disk::from_device(bytes).unwrap());
}

#[test]
fn foreign_formats_are_named_and_not_misread() {
    let with_signature = |mut bytes: Vec<u8>| {
        bytes[446..512].fill(0x80);
        bytes[510..512].copy_from_slice(&[0x55, 0xaa]);
        bytes
    };
    let mut apm = at(0, b"ER");
    apm[512..514].copy_from_slice(b"PM");
    let cases = [
        (apm, "APM"),
        (at(508, b"\xda\xbe"), "Sun"),
        (at(512, b"WEV\x82"), "BSD"),
        (at(32_769, b"CD001"), "ISO 9660"),
        (with_signature(at(3, b"NTFS    ")), "NTFS"),
        (with_signature(at(3, b"EXFAT   ")), "exFAT"),
        (at(1080, b"\x53\xef"), "ext4"),
        (at(65_600, b"_BHRfS_M"), "Btrfs"),
    ];
    for (bytes, name) in cases {
        let disk = Disk::from_device(bytes).unwrap();
        assert!(
            disk.table().is_none()
                && matches!(disk.contents().unwrap(), Contents::Foreign(found) if found.contains(name))
        );
        assert_has!(disk.findings().unwrap().last().unwrap(), "note[foreign-format]", name);
        assert_has!(disk.dump().unwrap(), name);
    }
}

#[test]
fn what_is_no_image_gets_one_line_and_any_raw_image_is_shown() {
    let scratch = Scratch::new();
    scratch.write("empty", "");
    scratch.write("text", "hello");
    for command in ["show", "dump", "verify", "repair"] {
        for (path, cause) in [
            ("missing", "missing: cannot open: "),
            (".", "folder"),
            ("empty", "empty: the image is empty"),
        ] {
            assert_has!(scratch.run(&format!("diskschema {command} {path}")).refusal(), cause);
        }
    }
    assert_has!(
        scratch.run("diskschema show text").ok(),
        "no partition table",
        "nothing-recognised"
    );
    assert_has!(scratch.run("diskschema dump text").ok(), "nothing recognised");
}

#[test]
#[ignore = "needs tar"]
fn the_advice_for_an_archive_gives_the_image_and_no_other_file() {
    let scratch = Scratch::new();
    scratch.write("readme", "text");
    scratch.write("image", fixture("gpt-tiny"));
    scratch.run("tar -cf x readme image").ok();
    let line = Container::Tar.conversion().replace("FILE", "x").replace("MEMBER", "image");
    scratch.feed("sh", line).ok();
    assert!(scratch.read("disk.img") == fixture("gpt-tiny"));
}

#[test]
fn a_download_that_broke_off_is_called_cut_short() {
    let (scratch, raw) = (Scratch::new(), fixture("gpt-tiny"));
    for packed in [gzip(&raw), crate::support::containers::container("tiny.xz"), zstd(&raw)] {
        for length in [20, packed.len() / 2, packed.len() - 1] {
            scratch.write("x", &packed[..length]);
            assert_has!(
                scratch.run("diskschema show x").refusal(),
                format!("cut short at byte {length}")
            );
        }
    }
}

/// Programs put a path in place of `FILE`, and run it.
#[test]
fn the_conversion_of_a_zip_needs_only_the_file() {
    assert_eq!(Container::Zip.conversion(), "unzip -p FILE > disk.img");
}

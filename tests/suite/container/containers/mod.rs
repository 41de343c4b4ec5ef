//! Disks inside containers, sound and hostile.

mod marks;
mod virtual_disks;

use diskschema::block::{BlockIo, BlockWrite};
use diskschema::{Container, Disk, Image, ImageError, SectorSize};

use crate::support::containers::{self, CONTAINERS, container};
use crate::support::devices::Sparse;
use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, fixture, root};

fn contents(image: &impl BlockIo) -> Vec<u8> {
    let mut bytes = vec![1; image.size() as usize];
    image.read_at(0, &mut bytes).unwrap();
    bytes
}

fn patched(name: &str, patches: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = container(name);
    for (offset, patch) in patches {
        bytes[*offset..][..patch.len()].copy_from_slice(patch);
    }
    bytes
}

fn find(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

/// That of a fixed VHD of this size.
fn vhd_footer(size: usize) -> Vec<u8> {
    let mut footer = vec![0; 512];
    footer[..8].copy_from_slice(b"conectix");
    footer[16..24].fill(0xff);
    footer[48..56].copy_from_slice(&(size as u64).to_be_bytes());
    footer[63] = 2;
    let sum: u32 = footer.iter().copied().map(u32::from).sum();
    footer[64..68].copy_from_slice(&(!sum).to_be_bytes());
    footer
}

/// Why it does not open, or else why it fails its check.
#[track_caller]
fn fault(bytes: Vec<u8>) -> String {
    Image::open(bytes).and_then(|image| image.check(|_| {})).unwrap_err().to_string()
}

#[test]
fn each_container_gives_what_the_raw_image_does_as_a_file_packed_or_piped() {
    let (scratch, raw) = (Scratch::new(), fixture("gpt-tiny"));
    let run = |line: &str| scratch.run(&format!("diskschema {line}")).ok();
    let lines =
        ["dump x", "verify x", "export x", "scan x", "decode x --record GptHeader --offset 512"];
    scratch.write("x", &raw);
    let expected = lines.map(run);
    for (name, bytes) in &*CONTAINERS {
        let packed =
            std::fs::read(root().join(format!("tests/fixtures/containers/{name}.xz"))).unwrap();
        scratch.write("x", bytes);
        assert_eq!(lines.map(run), expected, "{name}");
        run("extract x --output out --force");
        assert!(scratch.read("out") == raw, "{name}");
        assert_has!(
            scratch.run("diskschema repair x --write").refusal(),
            "not a raw image",
            "disk.img"
        );
        assert!(scratch.read("x") == *bytes);
        for piped in [bytes, &packed] {
            assert_eq!(scratch.feed("diskschema dump -", piped).ok(), expected[0], "{name}");
        }
        assert!(contents(Disk::from_reader(&packed[..], |_| {}).unwrap().device()) == raw);
    }
}

#[test]
fn show_names_the_containers_and_decode_can_still_read_one_s_header() {
    let scratch = Scratch::new();
    let line =
        format!("diskschema show {}/tests/fixtures/containers/tiny.vdi.xz", root().display());
    assert_has!(scratch.run(&line).ok(), "sectors of 512 bytes, in VDI in xz\n");
    assert_eq!(
        scratch.run(&(line + " --json")).json()["containers"],
        serde_json::json!(["xz", "VDI"])
    );
    scratch.write("x", container("tiny.qcow2"));
    scratch.write("own.schema", include_str!("../../../../schema/containers/qcow2.schema"));
    let decoded = scratch.run("diskschema decode x --schema own.schema --record Qcow2Header").ok();
    assert_has!(decoded, "cluster_bits = 9", "l1_table[0].l2_sector");
}

#[test]
fn an_image_fits_over_a_device_that_takes_only_whole_sectors() {
    let bytes = container("tiny-stream.vmdk");
    let mut device = Sparse::new(bytes.len() as u64);
    device.write_at(0, &bytes).unwrap();
    assert!(contents(&Image::open(&device).unwrap()) == fixture("gpt-tiny"));
}

#[test]
fn a_disk_that_starts_as_a_container_does_can_be_taken_raw() {
    let (scratch, mut raw) = (Scratch::new(), fixture("gpt-tiny"));
    raw[..4].copy_from_slice(b"QFI\xfb");
    scratch.write("x", &raw);
    assert_has!(scratch.run("diskschema show x").refusal(), "qcow2");
    assert_has!(scratch.run("diskschema show x --raw").ok(), "boot");
    assert_has!(scratch.feed("diskschema scan - --raw", &raw).ok(), "boot");
    scratch.run("diskschema set x gpt.primary.entries[0].name=esp --raw --write").ok();
    assert_eq!(Disk::from_raw_device(scratch.read("x")).unwrap().partitions()[0].label(), "esp");
    // Inside a virtual disk those bytes are the guest's.
    let start = find(&container("tiny.vdi"), b"EFI PART") - 512;
    let image = Image::open(patched("tiny.vdi", &[(start, b"QFI\xfb")])).unwrap();
    assert_eq!(image.containers(), [Container::Vdi]);
    assert_eq!(Disk::from_image(image).unwrap().partitions().len(), 2);
}

fn resealed_vhdx(patch: impl Fn(&mut [u8])) -> Vec<u8> {
    let mut bytes = container("tiny.vhdx");
    patch(&mut bytes);
    for (offset, size) in [(1, 4096), (2, 4096), (3, 65536), (4, 65536)] {
        let record = &mut bytes[offset << 16..][..size];
        record[4..8].fill(0);
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(record);
        record[4..8].copy_from_slice(&crc.to_le_bytes());
    }
    bytes
}

#[test]
fn what_needs_more_than_the_file_is_refused_and_named() {
    let qcow2 = |patches: &[(usize, &[u8])]| patched("tiny.qcow2", patches);
    let vmdk = container("tiny.vmdk");
    let metadata = find(&container("tiny.vhdx"), b"metadata");
    let cases = [
        (
            qcow2(&[(14, &[1, 0x80]), (19, &[12]), (0x180, b"/etc/\x1bpasswd")]),
            r"backing file `/etc/\u{1b}passwd`",
        ),
        (qcow2(&[(79, &[4]), (112, b"DATA\0\0\0\x05x.raw")]), "data file `x.raw`"),
        (qcow2(&[(35, &[2])]), "encrypted"),
        (qcow2(&[(78, &[2])]), "unknown feature, bit 9"),
        (qcow2(&[(79, &[8]), (104, &[7])]), "`compression` is"),
        (qcow2(&[(7, &[4])]), "`version` is 4"),
        (b"# Disk DescriptorFile\nRW 8 FLAT \"/dev/sda\" 0\n".to_vec(), "extent `/dev/sda`"),
        (
            patched("tiny.vmdk", &[(find(&vmdk, b"ddb."), b"parentFileNameHint=\"up.vmdk\"\n")]),
            "parent `up.vmdk`",
        ),
        (
            patched("tiny.vmdk", &[(find(&vmdk, b"ddb."), b"RW 8 FLAT \"more\" 0\n")]),
            "extent `more`",
        ),
        (patched("tiny.vmdk", &[(10, &[0x10])]), "unknown feature, bit 20"),
        (patched("tiny.vdi", &[(76, &[4])]), "its parent"),
        (resealed_vhdx(|bytes| (bytes[0x30010], bytes[0x3002c]) = (1, 1)), "unknown region"),
        (resealed_vhdx(|bytes| bytes[metadata + 96] ^= 1), "unknown metadata"),
        (resealed_vhdx(|bytes| bytes[metadata + 0x10004] = 2), "needs the parent"),
        (
            patched("tiny.zip", &[(find(&container("tiny.zip"), b"PK\x01\x02") + 8, &[1])]),
            "encrypted",
        ),
        (
            patched("tiny.zip", &[(find(&container("tiny.zip"), b"PK\x01\x02") + 10, &[12])]),
            "bzip2",
        ),
    ];
    for (bytes, cause) in cases {
        assert_has!(fault(bytes), cause);
    }
}

#[test]
fn a_vhdx_names_its_parent_by_the_key_relative_path() {
    let metadata = find(&container("tiny.vhdx"), b"metadata");
    let bytes = resealed_vhdx(|bytes| {
        let mut put = |offset: usize, part: &[u8]| {
            bytes[metadata + offset..][..part.len()].copy_from_slice(part);
        };
        let kind = uuid::uuid!("a8d35f2d-b30b-454d-abf7-d3d84834ab0c").to_bytes_le();
        let (item, parent) = (32 + 5 * 32, 0x20000);
        put(10, &[6]);
        put(item, &[&kind[..], &(parent as u32).to_le_bytes()].concat());
        put(0x10004, &[2]);
        put(parent + 18, &[2]);
        for (index, pair) in ["just_as_long_no.vhdx", "relative_pathup.vhdx"].iter().enumerate() {
            let at = 64 * (index as u8 + 1);
            put(parent + 20 + 12 * index, &[at, 0, 0, 0, at + 26, 0, 0, 0, 26, 0, 14, 0]);
            let units = pair.encode_utf16().flat_map(u16::to_le_bytes);
            put(parent + usize::from(at), &Vec::from_iter(units));
        }
    });
    assert_has!(fault(bytes), "parent `up.vhdx`");
}

#[test]
fn a_vhdx_states_its_sector_size_and_has_spare_headers() {
    let metadata = find(&container("tiny.vhdx"), b"metadata");
    let large = resealed_vhdx(|bytes| bytes[metadata + 0x10021] = 0x10);
    assert_eq!(Image::open(large).unwrap().sector_size(), Some(SectorSize::B4096));
    for header in [0x10000, 0x20000] {
        let image =
            Image::open(patched("tiny.vhdx", &[(header + 9, &[9]), (0x30009, &[9])])).unwrap();
        assert!(contents(&image) == fixture("gpt-tiny"));
    }
}

#[test]
fn a_stream_optimised_vmdk_may_have_its_directory_in_a_footer() {
    let mut bytes = patched("tiny-stream.vmdk", &[(56, &[0xff; 8])]);
    assert_has!(fault(bytes.clone()), "the footer");
    bytes.extend([&[0; 512], &container("tiny-stream.vmdk")[..512], &[0; 512]].concat());
    assert!(contents(&Image::open(bytes).unwrap()) == fixture("gpt-tiny"));
}

#[test]
fn a_cut_or_damaged_file_is_named_with_the_place() {
    for (name, bytes) in &*CONTAINERS {
        let last = bytes[..bytes.len() - 512].iter().rposition(|&byte| byte != 0).unwrap();
        let message = fault(bytes[..last - 30].to_vec());
        assert!(message.contains("at byte") || message.contains("after"), "{name}: {message}");
    }
    let l1 = u64::from_be_bytes(container("tiny.qcow2")[40..48].try_into().unwrap()) as usize;
    let first = &container("tiny.qcow2")[l1..][..8];
    let cases = [
        (patched("tiny.qcow2", &[(l1 + 8, first)]), "two entries of the L1 table"),
        (patched("tiny.qcow2", &[(23, &[40])]), "at byte 20: in the header, `cluster_bits` is 40"),
        (patched("tiny.qcow2", &[(24, &[1])]), "the L1 table has 4 entries"),
        (patched("tiny.qcow2", &[(36, &[0xff])]), "cut short"),
        (patched("tiny.qcow2", &[(79, &[2])]), "marked it as corrupt"),
        (patched("tiny.vmdk", &[(20, &[0])]), "`grain_sectors` is 0"),
        (patched("tiny.simg", &[(23, &[1])]), "chunks, and the limit is"),
        (patched("tiny.simg", &[(16, &[33])]), "the header says 135168"),
        (patched("tiny-stored.zip", &[(5000, &[1])]), "checksum does not match"),
    ];
    for (bytes, cause) in cases {
        assert_has!(fault(bytes), cause);
    }
}

#[test]
fn containers_nest_only_so_deep() {
    let mut bytes = container("tiny.qcow2");
    for depth in 2..=5 {
        bytes = crate::container::inputs::gzip(&bytes);
        match Image::open(&bytes) {
            Ok(image) => assert!(image.containers().len() == depth && depth <= 4),
            Err(error) => assert!(matches!(error, ImageError::Refused { .. }) && depth == 5),
        }
    }
}

#[test]
fn of_an_xz_file_only_what_is_read_is_unpacked_and_verify_reads_it_all() {
    let (scratch, one) = (Scratch::new(), container("tiny.xz"));
    // Streams follow one another, with padding.
    let many = [&one[..], &[0; 8]].concat().repeat(100);
    let image = Image::open(&many).unwrap();
    let mut bytes = vec![0; 128 << 10];
    image.read_at(57 * (128 << 10), &mut bytes).unwrap();
    assert!(bytes == fixture("gpt-tiny") && image.size() == 100 * (128 << 10));
    let mut damaged = many.clone();
    damaged[50 * (one.len() + 8) + 40] ^= 1;
    scratch.write("x", damaged);
    assert_has!(scratch.run("diskschema show x").ok(), "boot");
    let place = format!("damaged at byte {}", 50 * (one.len() + 8) + 12);
    assert_has!(scratch.run("diskschema verify x").refusal(), place);
    assert_has!(scratch.run("diskschema extract x --output out").refusal(), "x: ", place);
    assert!(!scratch.path("out").exists());
}

#[test]
fn no_bit_of_an_xz_file_changes_its_contents_unnoticed() {
    let (sound, raw, mut dice) = (container("tiny.xz"), fixture("gpt-tiny"), Dice::new(1));
    for offset in 6..sound.len() {
        let mut bytes = sound.clone();
        bytes[offset] ^= 1 << dice.below(8);
        let checked = Image::open(bytes).ok().filter(|image| image.check(|_| {}).is_ok());
        assert!(checked.is_none_or(|image| contents(&image) == raw), "{offset}");
    }
}

#[test]
fn damage_never_panics_and_never_gives_two_answers() {
    let mut dice = Dice::new(13);
    for _ in 0..600 {
        let data: Vec<_> = (0..2 + dice.below(24)).map(|_| dice.below(256) as u8).collect();
        containers::claim(&data);
    }
}

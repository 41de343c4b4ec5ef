//! Containers that other tools made, of random sparse disks.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use crate::support::random::Dice;
use crate::support::{Scratch, assert_has};

/// Runs of random bytes, of text and of one word, between holes.
fn random_disk(scratch: &Scratch, seed: u64, size: u64) {
    let (mut dice, mut file) = (Dice::new(seed), File::create(scratch.path("disk.img")).unwrap());
    for _ in 0..40 {
        let limit = 1 << dice.below(19);
        let (length, variety) = (1 + dice.below(limit), dice.pick(&[1, 4, 256]));
        let bytes: Vec<_> = (0..length).map(|at| (at % 4 + dice.below(variety)) as u8).collect();
        let start = dice.below(size - length);
        file.seek(SeekFrom::Start(dice.pick(&[start, start, start, size - length]).max(512)))
            .unwrap();
        file.write_all(&bytes).unwrap();
    }
    file.set_len(size).unwrap();
}

fn assert_extracts_to(scratch: &Scratch, image: &str, expected: &str) {
    scratch.run(&format!("diskschema extract {image} --output ours --force")).ok();
    let size = |name| scratch.path(name).metadata().unwrap().len();
    assert_eq!(size("ours"), size(expected));
    scratch.run(&format!("qemu-img compare -f raw -F raw ours {expected}")).ok();
    let verified = scratch.run(&format!("diskschema verify {image}"));
    assert!(verified.status < 2, "{}", verified.err);
}

#[test]
#[ignore = "needs qemu-img"]
fn virtual_disks_have_the_bytes_that_qemu_gives() {
    let kinds = [
        "qcow2",
        "qcow2 -o compat=0.10",
        "qcow2 -c -o cluster_size=512",
        "qcow2 -c -o cluster_size=2M",
        "qcow2 -c -o compression_type=zstd",
        "qcow2 -o extended_l2=on,cluster_size=128k",
        "qcow2 -c -o extended_l2=on",
        "qcow2 -o preallocation=metadata",
        "vpc",
        "vpc -o force_size=on",
        "vhdx -o block_size=1M",
        "vhdx -o subformat=fixed",
        "vdi",
        "vdi -o static=on",
        "vmdk",
        "vmdk -o zeroed_grain=on",
        "vmdk -o subformat=streamOptimized",
    ];
    let scratch = Scratch::new();
    // Past 4 GiB, a VHDX has a bitmap's entry among those of its blocks.
    for (seed, size) in [(1, (40 << 20) + 512), (2, (3 << 20) + 7 * 512), (3, 9 << 30)] {
        random_disk(&scratch, seed, size);
        let is_whole =
            |kind: &&&str| ["prealloc", "fixed", "static"].iter().any(|word| kind.contains(word));
        for kind in kinds.iter().filter(|kind| size < 1 << 30 || !is_whole(kind)) {
            println!("{kind}");
            let format = kind.split(' ').next().unwrap();
            scratch.run(&format!("qemu-img convert -f raw -O {kind} disk.img packed")).ok();
            if !kind.contains("stream") {
                // Zeros over data get marks of their own.
                let mut zero = scratch.command(&format!("qemu-io -f {format} packed -c"));
                assert!(zero.arg("write -z 1M 1100k").output().unwrap().status.success());
            }
            scratch.run(&format!("qemu-img convert -f {format} -O raw packed theirs")).ok();
            assert_extracts_to(&scratch, "packed", "theirs");
        }
    }
}

#[test]
#[ignore = "needs img2simg, simg2img, zip, xz and qemu-img"]
fn packed_disks_have_the_bytes_that_went_in() {
    let scratch = Scratch::new();
    random_disk(&scratch, 4, 12 << 20);
    scratch.run("img2simg disk.img sparse").ok();
    scratch.run("simg2img sparse theirs").ok();
    assert_extracts_to(&scratch, "sparse", "theirs");
    scratch.write("README", "Write it to a card.");
    for (index, options) in ["", "-0", "-fz", "-fd"].iter().enumerate() {
        scratch.run(&format!("zip {options} {index}.zip README disk.img")).ok();
        assert_extracts_to(&scratch, &format!("{index}.zip"), "disk.img");
    }
    for options in ["-T2 -1", "-C crc32", "-C sha256", "-C none", "--x86 --delta --lzma2=preset=0"]
    {
        scratch.run(&format!("xz -fk -0 --block-size=1000000 {options} disk.img")).ok();
        assert_extracts_to(&scratch, "disk.img.xz", "disk.img");
    }
    scratch.write("other.img", "");
    scratch.run("zip 0.zip other.img").ok();
    assert_has!(scratch.run("diskschema show 0.zip").refusal(), "3 files", "`disk.img`");
}

#[test]
#[ignore = "needs qemu-img"]
fn qemu_s_overlays_and_descriptors_are_refused_by_the_path_that_they_name() {
    let scratch = Scratch::new();
    scratch.run("qemu-img create -f vmdk base.vmdk 1M").ok();
    let cases = [
        ("qcow2 -b base.vmdk -F vmdk", "base.vmdk"),
        ("qcow2 -o data_file=data.raw", "data.raw"),
        ("vmdk -b base.vmdk -F vmdk", "base.vmdk"),
        ("vmdk -o subformat=monolithicFlat", "x-flat"),
        ("vmdk -o subformat=twoGbMaxExtentSparse", "x-s001"),
    ];
    for (kind, path) in cases {
        scratch.run(&format!("qemu-img create -f {kind} x 1M")).ok();
        assert_has!(
            scratch.run("diskschema show x").refusal(),
            path,
            "files that an image names are never opened"
        );
    }
    assert_has!(scratch.run("diskschema show x-s001").refusal(), "one extent of a disk");
}

#[test]
#[ignore = "needs qemu-img"]
fn a_qcow2_file_with_snapshots_passes_the_check() {
    let scratch = Scratch::new();
    random_disk(&scratch, 5, 8 << 20);
    scratch.run("qemu-img convert -c -f raw -O qcow2 disk.img packed").ok();
    for (name, write) in
        [("a", "write 1M 300k"), ("second", "write 1100k 1M"), ("c", "discard 0 2M")]
    {
        scratch.run(&format!("qemu-img snapshot -c {name} packed")).ok();
        assert!(scratch.command("qemu-io packed -c").arg(write).output().unwrap().status.success());
    }
    scratch.run("qemu-img snapshot -a c packed").ok();
    scratch.run("qemu-img convert -O raw packed theirs").ok();
    assert_extracts_to(&scratch, "packed", "theirs");
}

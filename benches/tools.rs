//! The command beside other tools, as whole processes. `docs/performance.md` has the results.
//!
//! It needs the tools that `.ci/run` installs.

#[path = "support/race.rs"]
mod race;

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::Command;

use race::{is_timed, is_wanted, race};

const MIB: u64 = 1 << 20;

/// What a command line prints, in `folder`.
fn run(folder: &Path, line: &str) -> String {
    let mut words = line
        .split(' ')
        .map(|word| if word == "diskschema" { env!("CARGO_BIN_EXE_diskschema") } else { word });
    let output =
        Command::new(words.next().unwrap()).args(words).current_dir(folder).output().expect(line);
    assert!(output.status.success(), "{line}: {output:?}");
    String::from_utf8_lossy(&output.stdout).into()
}

/// Makes `disk.img`, with a volume of `size` MiB from each tool, one every `step` MiB, and gives
/// their first sectors.
fn volumes(folder: &Path, makers: &[&str], size: u64, step: u64) -> Vec<u64> {
    let mut disk = File::create(folder.join("disk.img")).unwrap();
    disk.set_len((2 + step * makers.len() as u64) * MIB).unwrap();
    let starts: Vec<_> = (0..makers.len() as u64).map(|index| (1 + index * step) * MIB).collect();
    for (maker, start) in makers.iter().zip(&starts) {
        File::create(folder.join("volume")).unwrap().set_len(size * MIB).unwrap();
        run(folder, &format!("{maker} volume"));
        let (mut volume, mut block) =
            (File::open(folder.join("volume")).unwrap(), vec![0; 64 << 10]);
        for offset in (0..size * MIB).step_by(block.len()) {
            volume.read_exact(&mut block).unwrap();
            if block.iter().any(|&byte| byte != 0) {
                disk.seek(SeekFrom::Start(start + offset))
                    .and_then(|_| disk.write_all(&block))
                    .unwrap();
            }
        }
    }
    starts.iter().map(|start| start / 512).collect()
}

fn show(folder: &Path) {
    volumes(folder, &["mkfs.fat", "mkfs.ext4 -qF", "mkswap", "mkfs.exfat"], 16, 16);
    std::fs::write(folder.join("script"), "label: gpt\n,16M\n,16M\n,16M\nname=last,size=16M")
        .unwrap();
    run(folder, "diskschema apply disk.img script --write");
    let shows = |line, part| assert!(run(folder, line).contains(part));
    race(
        "show of four volumes",
        &mut [
            ("partx -s", &mut || shows("partx -s disk.img", "last")),
            ("diskschema show", &mut || shows("diskschema show disk.img", "exFAT")),
        ],
    );
}

/// TestDisk jumps over each volume that it finds, so the `gap` between two, in MiB, is what it pays for.
fn scan(folder: &Path, gap: u64) {
    let makers = [
        "mkfs.fat -F 32",
        "mkfs.ext4 -qF",
        "mkswap",
        "mkntfs -qFf",
        "mkfs.xfs -qf",
        "mkfs.btrfs -qf",
        "mkfs.exfat",
        "mkfs.f2fs -qf",
    ];
    let (count, size) = if is_timed() { (8, 512 - gap) } else { (3, 40) };
    let starts = volumes(folder, &makers[..count], size, size + gap);
    let is_right = |start: &u64| format!("start={start:>12}, size={:>12}", size * MIB / 512);
    let mut found = 0;
    race(
        &format!("scan of a sparse disk of 4 GiB, with {gap} MiB between volumes"),
        &mut [
            ("diskschema scan", &mut || {
                let script = run(folder, "diskschema scan disk.img");
                assert!(
                    starts.iter().all(|start| script.contains(&is_right(start)))
                        && script.matches("type=").count() == count,
                    "{script}"
                );
            }),
            ("TestDisk", &mut || {
                std::fs::remove_file(folder.join("testdisk.log")).ok();
                run(folder, "testdisk /log /cmd disk.img partition_gpt,analyze");
                let log = std::fs::read_to_string(folder.join("testdisk.log")).unwrap();
                let results = log.rsplit("Results").next().unwrap();
                found =
                    starts.iter().filter(|start| results.contains(&format!(" {start} "))).count();
            }),
        ],
    );
    assert!(found > 0);
    println!("  TestDisk proposes {found} of {count} starts");
}

fn deep_scan(folder: &Path) {
    let (mut disk, mut state) = (File::create(folder.join("disk.img")).unwrap(), 1_u64);
    for _ in 0..if is_timed() { 2048 } else { 16 } {
        let words = std::iter::repeat_with(|| {
            state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            (state ^ state >> 32).to_le_bytes()
        });
        disk.write_all(&words.take(MIB as usize / 8).flatten().collect::<Vec<_>>()).unwrap();
    }
    run(folder, "mkfs.fat -F 12 --offset 4099 disk.img 4096");
    race(
        "scan --deep of 2 GiB of random bytes",
        &mut [
            ("dd bs=128K", &mut || drop(run(folder, "dd if=disk.img of=/dev/null bs=128K"))),
            ("diskschema scan --deep", &mut || {
                assert!(run(folder, "diskschema scan disk.img --deep").contains(" 4099,"))
            }),
        ],
    );
}

/// Makes `disk.img`, as a board's image is: a small FAT volume, then ext4 with this machine's files.
fn board_image(folder: &Path) {
    let (size, files) =
        if is_timed() { (2048, "/usr/share") } else { (96, "/usr/share/common-licenses") };
    std::fs::write(folder.join("script"), "label: gpt\n,63M,U\n,,L").unwrap();
    run(folder, &format!("diskschema apply disk.img script --size {size}M --write"));
    run(folder, "diskschema format disk.img --partition 1 --write");
    run(
        folder,
        &format!("mkfs.ext4 -qF -E offset={} -d {files} disk.img {}M", 64 * MIB, size - 66),
    );
}

fn xz(folder: &Path) {
    board_image(folder);
    run(folder, "xz -T2 -1 disk.img");
    let says = |line, part| assert!(run(folder, line).contains(part));
    race(
        "xz of 2 GiB",
        &mut [
            ("diskschema show", &mut || says("diskschema show disk.img.xz", "ext4")),
            ("diskschema verify", &mut || says("diskschema verify disk.img.xz", ": ok")),
            ("xz -t -T1", &mut || says("xz -t -T1 disk.img.xz", "")),
        ],
    );
}

fn gzip(folder: &Path) {
    board_image(folder);
    run(folder, "gzip -1 disk.img");
    race(
        "gzip of 2 GiB",
        &mut [
            ("diskschema show", &mut || {
                assert!(run(folder, "diskschema show disk.img.gz").contains("ext4"))
            }),
            ("gzip -t", &mut || drop(run(folder, "gzip -t disk.img.gz"))),
        ],
    );
}

fn virtual_disks(folder: &Path) {
    board_image(folder);
    let size = if is_timed() { 1 << 40 } else { 1 << 30 };
    File::options().write(true).open(folder.join("disk.img")).unwrap().set_len(size).unwrap();
    run(folder, "diskschema grow disk.img --write");
    for format in ["qcow2", "vhdx", "vmdk"] {
        run(folder, &format!("qemu-img convert -O {format} disk.img disk.{format}"));
    }
    let shows =
        |name| assert!(run(folder, &format!("diskschema show disk.{name}")).contains("ext4"));
    race(
        "show of 1 TiB",
        &mut [
            ("raw", &mut || shows("img")),
            ("qcow2", &mut || shows("qcow2")),
            ("VHDX", &mut || shows("vhdx")),
            ("VMDK", &mut || shows("vmdk")),
        ],
    );
}

fn extract(folder: &Path, codec: &str) {
    board_image(folder);
    run(
        folder,
        &format!("qemu-img convert -c -O qcow2 -o compression_type={codec} disk.img disk.qcow2"),
    );
    let makes = |line: &str, file| {
        std::fs::remove_file(folder.join(file)).ok();
        run(folder, &format!("{line} {file}"));
    };
    race(
        &format!("extract of 2 GiB from qcow2, packed with {codec}"),
        &mut [
            ("diskschema extract", &mut || makes("diskschema extract disk.qcow2 --output", "ours")),
            ("qemu-img convert", &mut || makes("qemu-img convert disk.qcow2", "theirs")),
            ("The same, synced as ours is", &mut || {
                makes("qemu-img convert -t writeback disk.qcow2", "synced")
            }),
        ],
    );
    run(folder, "cmp ours disk.img");
}

/// Makes a directory of files that differ, with `size` bytes in all.
fn tree(path: &Path, count: u64, size: u64, per_folder: u64) {
    for number in 0..count {
        let folder = path.join(format!("folder-{}", number / per_folder));
        std::fs::create_dir_all(&folder).unwrap();
        // From a tenth of the mean to nearly twice that.
        let length = size / count * (1 + 2 * (number % 10)) / 10;
        let bytes = (number + 1).to_le_bytes().repeat(length as usize / 8);
        std::fs::write(folder.join(format!("module-{number}.ko")), bytes).unwrap();
    }
}

/// Runs some lines on a new, empty FAT32.
fn on_new_fat(folder: &Path, lines: &[&str]) {
    std::fs::remove_file(folder.join("disk.img")).ok();
    run(folder, "mkfs.fat -F 32 -s 8 -C disk.img 524288");
    lines.iter().for_each(|line| drop(run(folder, line)));
}

fn put(folder: &Path) {
    let (count, size) = if is_timed() { (2000, 200 * MIB) } else { (20, MIB) };
    tree(&folder.join("tree"), count, size, 100);
    let ours = &["diskschema put disk.img tree / --write"];
    race(
        "put of 2,000 files, 200 MiB",
        &mut [
            ("mcopy -s, and sync", &mut || {
                on_new_fat(folder, &["mcopy -s -i disk.img tree ::", "sync disk.img"])
            }),
            ("diskschema put", &mut || on_new_fat(folder, ours)),
        ],
    );
    assert!(
        run(folder, "fsck.fat -n disk.img")
            .contains(&format!("{} files", count + 1 + count.div_ceil(100)))
    );

    tree(&folder.join("few"), count / 2, 0, u64::MAX);
    tree(&folder.join("many"), count * 5, 0, u64::MAX);
    race(
        "put of empty files in one directory",
        &mut [
            ("1,000", &mut || on_new_fat(folder, &["diskschema put disk.img few / --write"])),
            ("10,000", &mut || on_new_fat(folder, &["diskschema put disk.img many / --write"])),
        ],
    );
}

fn get(folder: &Path) {
    let (count, size) = if is_timed() { (2000, 200 * MIB) } else { (20, MIB) };
    tree(&folder.join("root/tree"), count, size, 100);
    run(folder, "mke2fs -q -t ext4 -b 4096 -d root disk.img 512M");
    std::fs::write(folder.join("script"), "rdump /tree theirs").unwrap();
    let copies = |line: &str, to| {
        std::fs::remove_dir_all(folder.join(to)).ok();
        std::fs::create_dir(folder.join(to)).unwrap();
        run(folder, line);
    };
    race(
        "get of 2,000 files, 200 MiB, from ext4",
        &mut [
            ("debugfs rdump", &mut || copies("debugfs -f script disk.img", "theirs")),
            ("diskschema get", &mut || copies("diskschema get disk.img /tree ours", "ours")),
        ],
    );
    ["ours", "theirs"]
        .iter()
        .for_each(|copy| drop(run(folder, &format!("diff -r root/tree {copy}/tree"))));
}

fn build(folder: &Path) {
    let (count, data, root) = if is_timed() { (2000, 200 * MIB, 6144) } else { (20, MIB, 64) };
    tree(&folder.join("root/boot"), count / 10, data / 5, 100);
    tree(&folder.join("files"), count, data, 100);
    run(folder, &format!("mke2fs -q -t ext4 -d files root.ext4 {root}M"));
    let ours = "[[partition]]\ntype = 'U'\nsize = '256M'\nfat.from = 'root/boot'\n\
                [[partition]]\nimage = 'root.ext4'";
    let theirs = "image boot.vfat {\n vfat {}\n size = 256M\n mountpoint = '/boot'\n}\n\
                  image theirs.img {\n hdimage { partition-table-type = 'gpt'\n align = 1M }\n\
                  partition boot { partition-type-uuid = 'U'\n image = 'boot.vfat' }\n\
                  partition root { image = 'root.ext4' }\n}";
    std::fs::write(folder.join("ours.toml"), ours).unwrap();
    std::fs::write(folder.join("genimage.cfg"), theirs).unwrap();
    let genimage = || {
        ["images", "tmp"].iter().for_each(|it| _ = std::fs::remove_dir_all(folder.join(it)));
        run(folder, "genimage --inputpath .");
    };
    race(
        "build of a filled boot volume, and a root of 6 GiB with 200 MiB of files",
        &mut [
            ("genimage", &mut || genimage()),
            ("The same, synced as ours is", &mut || {
                genimage();
                run(folder, "sync images/theirs.img");
            }),
            ("diskschema build", &mut || {
                std::fs::remove_file(folder.join("ours.img")).ok();
                run(folder, "diskschema build ours.toml --output ours.img");
            }),
        ],
    );
    let files = |image| {
        run(folder, &format!("diskschema ls {image} --recursive --partition 1")).lines().count()
    };
    assert_eq!(files("ours.img"), files("images/theirs.img"));
    run(folder, "diskschema verify ours.img");
}

fn insert(folder: &Path) {
    let (count, data, size) = if is_timed() { (2000, 200 * MIB, 6144) } else { (20, MIB, 64) };
    tree(&folder.join("files"), count, data, 100);
    run(folder, &format!("mke2fs -q -t ext4 -d files root.ext4 {size}M"));
    std::fs::write(folder.join("script"), format!("label: gpt\n,{size}M")).unwrap();
    let makes = |file, lines: &[&str]| {
        std::fs::remove_file(folder.join(file)).ok();
        lines.iter().for_each(|line| drop(run(folder, line)));
    };
    let apply = format!("diskschema apply disk.img script --size {}M --write", size + 2);
    let insert = "diskschema insert disk.img --partition 1 --input root.ext4 --write";
    race(
        "insert of a sparse file of 6 GiB, with 200 MiB of files",
        &mut [
            ("cp, and sync", &mut || {
                makes("copy", &["cp --reflink=never root.ext4 copy", "sync copy"])
            }),
            ("diskschema insert", &mut || makes("disk.img", &[&apply, insert])),
        ],
    );
    run(folder, &format!("cmp -i 1M:0 -n {size}M disk.img root.ext4"));
}

/// Linux reads ahead through holes, which only a file that is not cached shows.
fn many_partitions(folder: &Path) {
    let count = if is_timed() { 32_768 } else { 256 };
    let script = format!("label: gpt\ntable-length: {count}\n{}", ",1M\n".repeat(count));
    std::fs::write(folder.join("script"), script).unwrap();
    run(folder, &format!("diskschema apply disk.img script --size {}M --write", count + 16));
    let shows = |line| {
        run(folder, "dd if=disk.img iflag=nocache count=0");
        assert!(run(folder, line).lines().count() >= count);
    };
    race(
        "first show of a sparse image with 32,768 partitions",
        &mut [
            ("diskschema export", &mut || shows("diskschema export disk.img")),
            ("diskschema show", &mut || shows("diskschema show disk.img")),
        ],
    );
}

fn main() {
    type Bench = fn(&Path);
    let all: [(_, Bench); 14] = [
        ("show of four", show),
        ("scan of a sparse", |folder| scan(folder, 0)),
        ("scan of a sparse", |folder| scan(folder, 112)),
        ("scan --deep", deep_scan),
        ("xz of", xz),
        ("gzip of", gzip),
        ("show of 1 TiB", virtual_disks),
        ("extract of", |folder| extract(folder, "zlib")),
        ("extract of", |folder| extract(folder, "zstd")),
        ("put of", put),
        ("get of", get),
        ("build of", build),
        ("insert of", insert),
        ("first show", many_partitions),
    ];
    for (_, bench) in all.into_iter().filter(|(work, _)| is_wanted(work)) {
        bench(tempfile::tempdir().unwrap().path());
    }
}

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

fn main() {
    type Bench = fn(&Path);
    let all: [(_, Bench); 4] = [
        ("show of four", show),
        ("scan of a sparse", |folder| scan(folder, 0)),
        ("scan of a sparse", |folder| scan(folder, 112)),
        ("scan --deep", deep_scan),
    ];
    for (_, bench) in all.into_iter().filter(|(work, _)| is_wanted(work)) {
        bench(tempfile::tempdir().unwrap().path());
    }
}

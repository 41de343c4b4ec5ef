//! Real UEFI firmware.

use crate::support::{Scratch, assert_has, root};

#[test]
#[ignore = "needs qemu-system-x86_64 and OVMF"]
fn uefi_runs_a_script_from_our_esp() {
    let scratch = Scratch::new();
    scratch.feed("diskschema apply disk - --size 80M --write", "label: gpt\n,64M,U\n,,L").ok();
    scratch.run("diskschema format disk --partition 1 --fat 32 --label ESP --write").ok();
    scratch.write(
        "startup.nsh",
        "@echo -off\r\nset -v word booted\r\necho diskschema-%word%\r\nreset -s\r\n",
    );
    scratch.run("diskschema put disk startup.nsh / --write").ok();
    boot(&scratch);
}

#[test]
#[ignore = "needs qemu-system-x86_64, OVMF, sgdisk and fsck.fat"]
fn the_example_of_a_built_image_passes_other_tools_and_boots() {
    let scratch = Scratch::new();
    let mut build = scratch.command("diskschema build --output disk");
    assert!(build.arg(root().join("examples/images/uefi.toml")).output().unwrap().status.success());
    assert_has!(scratch.run("sgdisk -v disk").ok(), "No problems found");
    scratch.run("diskschema extract disk --partition esp --output esp").ok();
    scratch.run("fsck.fat -n esp").ok();
    boot(&scratch);
}

fn boot(scratch: &Scratch) {
    let machine = "qemu-system-x86_64 -nographic -nic none -m 256 -bios /usr/share/ovmf/OVMF.fd \
                   -drive file=disk,format=raw";
    assert_has!(
        scratch.run(&format!("timeout 180 {machine}")).ok(),
        "diskschema-booted",
        "HD(1,GPT,"
    );
}

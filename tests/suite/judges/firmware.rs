//! Real UEFI firmware.

use crate::support::{Scratch, assert_has};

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
    let machine = "qemu-system-x86_64 -nographic -nic none -m 256 -bios /usr/share/ovmf/OVMF.fd \
                   -drive file=disk,format=raw";
    assert_has!(
        scratch.run(&format!("timeout 180 {machine}")).ok(),
        "diskschema-booted",
        "HD(1,GPT,"
    );
}

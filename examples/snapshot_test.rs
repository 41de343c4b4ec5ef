//! Snapshot-tests the dump of an image, so that any change to its layout shows up in review.
//!
//! `cargo test --example snapshot_test` compares it, and `cargo insta review` accepts a change.

use diskschema::Disk;
use diskschema::edit::{EditError, Script};

/// Stands for your image builder. An image that is a file opens with `Disk::open`.
fn build_image() -> Result<Disk<Vec<u8>>, EditError> {
    // Without a seed, or ids of your own, the dump would differ in every run.
    let script = Script::parse("label: dos\nsize=2MiB, type=uefi, bootable\n")?.seed(1);
    let mut disk = Disk::from_device(vec![0; 8 << 20])?;
    disk.commit(&disk.plan_script(&script)?)?;
    Ok(disk)
}

fn main() -> Result<(), EditError> {
    print!("{}", build_image()?.dump()?);
    Ok(())
}

#[test]
fn the_layout_is_as_reviewed() -> Result<(), EditError> {
    let disk = build_image()?;
    assert_eq!(disk.findings()?.iter().find(|finding| finding.needs_attention()), None);
    // This package keeps its snapshots in one folder. By default they go beside the test.
    insta::with_settings!({ snapshot_path => "../snapshots" }, {
        insta::assert_snapshot!("my-image", disk.dump()?);
        Ok(())
    })
}

//! Each kind of fault, built in code at each sector size: what is found, and what repair does.

mod advice;
pub mod cures;
mod evidence;
mod fat;
mod gpt;
mod mbr;
mod paths;
mod readers;

use crate::support::images::{Image, SECTOR_SIZES};
use crate::support::{faults, places};

/// What repair must do.
#[derive(PartialEq)]
enum After {
    /// Give back the image as it was before the fault, to the byte.
    Restored,
    /// Leave no warning.
    Sound,
    Untouched,
}
use After::{Restored, Untouched};

/// Does `damage` to `base`, and expects exactly these warnings and errors. It gives the repaired
/// images.
#[track_caller]
fn case(
    base: fn(usize) -> Image,
    damage: impl Fn(&mut Image),
    expected: &[&str],
    after: After,
) -> [Image; 2] {
    SECTOR_SIZES.map(|sector| {
        let (original, mut image) = (base(sector), base(sector));
        damage(&mut image);
        let damaged = image.clone();
        let mut disk = image.disk_mut();
        assert_eq!(faults(&disk), expected, "at {sector}: {:#?}", disk.findings());
        crate::support::claims::paths(&disk);
        let (listed, repair) = (places(&disk), disk.plan_repair().unwrap());
        disk.commit(&repair.plan).unwrap();
        assert_eq!(places(&disk), listed);
        assert_eq!(
            faults(&disk),
            if after == Untouched { expected } else { &[] },
            "at {sector}:\n{}",
            repair.plan
        );
        assert_eq!(repair.left.len(), faults(&disk).len());
        assert!(after != Restored || image == original, "at {sector}:\n{}", repair.plan);
        assert!(after != Untouched || image == damaged, "at {sector}:\n{}", repair.plan);
        image
    })
}

fn notes(image: &Image) -> Vec<&'static str> {
    image
        .disk()
        .findings()
        .unwrap()
        .iter()
        .filter(|it| !it.needs_attention())
        .map(|it| it.code.as_str())
        .collect()
}

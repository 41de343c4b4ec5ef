//! Cuts the power during edits of files, with unflushed sectors lost in any order.

use std::convert::Infallible;

use diskschema::Disk;
use diskschema::block::{BlockIo, BlockWrite};
use diskschema::fat::FatType;
use diskschema::files::{FileEditor, FileError};

use super::{Image, blank, change};
use crate::support::volumes::tree_of;

/// Keeps the offset and the bytes of each sector that is written, from one flush to the next.
struct Recorder<'r>(&'r [u8], Vec<Vec<(usize, Vec<u8>)>>);

impl BlockIo for Recorder<'_> {
    type Error = Infallible;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Infallible> {
        buffer.copy_from_slice(&self.0[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

impl BlockWrite for Recorder<'_> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Infallible> {
        let sectors = (offset as usize..).step_by(512).zip(bytes.chunks(512).map(Vec::from));
        self.1.last_mut().unwrap().extend(sectors);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        self.1.push(Vec::new());
        Ok(())
    }
}

/// Visits the states that the edit can be cut in: after each flush, with each sector of what
/// follows written alone, left out alone, and written with all before it.
fn cut(
    disk: Image,
    edit: impl for<'d> Fn(FileEditor<'d>) -> Result<FileEditor<'d>, FileError>,
    judge: &mut dyn FnMut(&[u8]),
) {
    let mut recorder = Disk::from_device(Recorder(disk.device(), vec![Vec::new()])).unwrap();
    recorder.commit(&edit(disk.edit_files(None).unwrap()).unwrap().plan().unwrap()).unwrap();
    let epochs = recorder.into_device().1;
    let (old, mut done) =
        (tree_of(&disk).unwrap(), Disk::from_device(disk.device().clone()).unwrap());
    change(&mut done, edit).unwrap();
    let (new, mut image) = (tree_of(&done).unwrap(), disk.into_device());
    for mut epoch in epochs {
        let swap =
            |image: &mut [u8], epoch: &mut [(usize, Vec<u8>)], is_meant: &dyn Fn(usize) -> bool| {
                let meant = epoch.iter_mut().enumerate().filter(|(index, _)| is_meant(*index));
                meant.for_each(|(_, (at, bytes))| image[*at..][..512].swap_with_slice(bytes));
            };
        for (one, way) in (0..epoch.len()).flat_map(|one| [(one, 0), (one, 1), (one, 2)]) {
            let is_written = &|index| [index == one, index != one, index <= one][way];
            swap(&mut image, &mut epoch, is_written);
            let found = tree_of(&Disk::from_device(&image).unwrap()).unwrap();
            for path in found.keys().chain(old.keys()) {
                assert!([old.get(path), new.get(path)].contains(&found.get(path)), "{path}");
            }
            judge(&image);
            swap(&mut image, &mut epoch, is_written);
        }
        swap(&mut image, &mut epoch, &|_| true);
    }
    assert!(image == *done.device());
}

/// Adds, replaces and removes files, in a directory that must grow, on each kind of FAT.
pub fn everyday(judge: &mut dyn FnMut(&[u8])) {
    for fat_type in [FatType::Fat12, FatType::Fat16, FatType::Fat32] {
        let mut disk = blank(fat_type);
        let name = |number: usize| format!("dir/a name of three slots {number}");
        change(&mut disk, |it| {
            let it = it.write("kernel", [1; 1500])?.write("old tree/file", [2; 600])?;
            (0..4).try_fold(it, |it, number| it.write(&name(number), [3]))
        })
        .unwrap();
        cut(
            disk,
            |it| {
                let it = it.write("kernel", [4; 1100])?.remove_all("old tree")?.remove(&name(1))?;
                (4..11).try_fold(it.write("new tree/file", [5])?, |it, number| {
                    it.write(&name(number), [])
                })
            },
            judge,
        );
    }
}

#[test]
fn each_file_is_the_old_or_the_new() {
    let mut states = 0;
    everyday(&mut |_| states += 1);
    assert!(states > 100, "{states}");
}

#[test]
fn a_name_in_two_sectors_comes_and_goes_whole() {
    let (mut disk, name) = (blank(FatType::Fat12), "n".repeat(255));
    change(&mut disk, |it| it.write(&name, "old")).unwrap();
    cut(disk, |it| it.remove(&name)?.write(&name[1..], "new"), &mut |_| {});
}

#[test]
fn a_directory_grows_from_an_entry_of_fat12_that_lies_in_two_sectors() {
    for tail in [341, 682] {
        let mut disk = Disk::from_device(vec![0; 2 << 20]).unwrap();
        disk.commit(&disk.plan_format(diskschema::edit::NewVolume::on_whole_disk()).unwrap())
            .unwrap();
        let size = disk.contents().unwrap().fat().unwrap().geometry().cluster_size() as usize;
        change(&mut disk, |it| it.write("a", vec![0; (tail - 2) * size])?.write("dir/first", ""))
            .unwrap();
        assert_eq!(disk.device()[super::find(disk.device(), b"DIR        ") + 26], tail as u8);
        cut(
            disk,
            |it| (0..size / 32).try_fold(it, |it, n| it.write(&format!("dir/{n}"), "")),
            &mut |_| {},
        );
    }
}

//! Undo files: what they refuse, and that old ones stay readable. `power_cuts` has the rest.

use diskschema::Disk;
use diskschema::block::{BlockIo, ImageFile};
use diskschema::edit::{EditError, NewVolume, Script, UndoError};

use crate::support::images::{Image, slot};
use crate::support::{Scratch, assert_has, edit, fixture, root};

fn renamed() -> (Disk<Vec<u8>>, Vec<u8>) {
    let mut disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let (plan, mut file) =
        (disk.plan_set([("gpt.primary.entries[1].name", "renamed")]).unwrap(), Vec::new());
    disk.write_undo(&plan, &mut file).unwrap();
    disk.commit(&plan).unwrap();
    (disk, file)
}

#[test]
fn a_file_of_version_1_restores_the_disk() {
    let (mut disk, _) = renamed();
    let file = std::fs::File::open(root().join("tests/fixtures/version-1.undo")).unwrap();
    disk.commit(&disk.plan_undo(file).unwrap()).unwrap();
    assert!(*disk.device() == fixture("gpt-tiny"));
}

#[test]
fn another_disk_and_a_changed_one_are_refused() {
    let (mut disk, file) = renamed();
    let refusal = |disk: &Disk<_>| disk.plan_undo(&file[..]).unwrap_err();
    assert!(matches!(
        refusal(&Disk::from_device(vec![0; 4096]).unwrap()),
        EditError::Undo(UndoError::OtherDisk(131_072, 512))
    ));
    assert!(matches!(
        refusal(&Disk::from_device(Image::gpt(512).bytes).unwrap()),
        EditError::Undo(UndoError::Changed(_))
    ));
    disk.commit(&disk.plan_format(NewVolume::in_partition(2)).unwrap()).unwrap();
    assert_has!(
        disk.commit(&disk.plan_undo(&file[..]).unwrap()).unwrap_err(),
        "sector 168",
        "undo any later edit first"
    );
    edit(&mut disk, |table| table.set_name(1, "later"));
    assert_has!(refusal(&disk), "has changed since");
}

#[test]
fn any_damage_to_the_file_is_refused() {
    let (disk, file) = renamed();
    for at in 0..file.len() {
        let mut flipped = file.clone();
        flipped[at] ^= 2;
        for damaged in [&flipped[..], &file[..at]] {
            match (at, disk.plan_undo(damaged)) {
                (..8, Err(EditError::Undo(UndoError::NotUndoFile)))
                | (8..12, Err(EditError::Undo(UndoError::Version(_)))) => {}
                (8.., Err(EditError::Undo(UndoError::Damaged))) => {}
                (_, other) => panic!("byte {at}: {other:?}"),
            }
        }
    }
}

#[test]
fn old_contents_stay_in_the_file_and_a_change_to_it_shows() {
    let scratch = Scratch::new();
    let mut image = Image::mbr(512, 16_384, &[slot(0x83, 2048, 14_336)]);
    let sectors = |step| (0..7 << 20).map(move |at: u32| (at / 512 % step) as u8);
    image.bytes.splice(1 << 20.., sectors(2));
    let (before, input) = (image.bytes.clone(), Disk::from_device(Vec::from_iter(sectors(3))));
    let plan = image.disk().plan_insert(1, input.unwrap()).unwrap();
    image.disk().save_undo(&plan, scratch.path("u")).unwrap();
    image.disk_mut().commit(&plan).unwrap();

    let undo = image.disk().plan_undo_from(ImageFile::open(scratch.path("u")).unwrap()).unwrap();
    assert!(undo.steps().count() < 2000, "sectors that are alike do not split a write");
    let (saved, mut flipped) = (scratch.read("u"), scratch.read("u"));
    flipped[saved.len() / 2] ^= 1;
    scratch.write("u", flipped);
    let error = image.disk_mut().commit(&undo).unwrap_err();
    assert_has!(std::error::Error::source(&error).unwrap(), "changed while it was read");

    // That commit was cut short, so the undo is planned anew.
    scratch.write("d.img", &image.bytes);
    scratch.feed("diskschema undo d.img - --write", saved).ok();
    assert!(scratch.read("d.img") == before);
}

/// The hazards of undoing `script`, if `later` was done to the disk after it.
fn hazards_of_undo(mut image: Image, script: &str, later: fn(&mut Image)) -> String {
    let (plan, mut file) = (image.disk().plan_script(&Script::parse(script).unwrap()), Vec::new());
    image.disk().write_undo(plan.as_ref().unwrap(), &mut file).unwrap();
    image.disk_mut().commit(&plan.unwrap()).unwrap();
    later(&mut image);
    image.disk().plan_undo(&file[..]).unwrap().hazards().join("\n")
}

#[test]
fn a_volume_that_was_made_or_enlarged_since_is_not_lost() {
    let holding = |sectors| {
        let mut image = Image::mbr(512, 256, &[slot(0x83, 64, 32)]);
        image.ext2(64, sectors);
        image
    };
    assert_has!(
        hazards_of_undo(holding(32), "64,128", |it| it.ext2(64, 128)),
        "this cuts off the end of ext2"
    );
    assert_has!(
        hazards_of_undo(holding(32), "64,32\n128,64", |it| it.ext2(128, 64)),
        "with ext2 of 32 KiB, is no longer listed"
    );
    // Mounting changes the superblock, but not the volume's size.
    assert_eq!(hazards_of_undo(holding(32), "64,128", |it| it.at(66)[44] = 1), "");
    // The edit found these as the undo leaves them.
    assert_eq!(hazards_of_undo(holding(128), "64,128", |_| {}), "");
    let mut lost = holding(32);
    lost.fill(0, 1, 0);
    assert_eq!(hazards_of_undo(lost, "64,32", |_| {}), "");
}

#[test]
fn an_online_edit_is_undone_online_unless_that_cuts_a_partition() {
    let scratch = Scratch::new();
    scratch.write("d.img", Image::gpt(512).bytes);
    scratch.run("diskschema change d.img --partition 1 --name x --online --undo a --write").ok();
    scratch.run("diskschema undo d.img a --online --write").ok();
    assert!(scratch.read("d.img") == Image::gpt(512).bytes);
    scratch.run("diskschema grow d.img --partition 2 --online --undo b --write").ok();
    assert_has!(scratch.run("diskschema undo d.img b --online").refusal(), "shrinks partition 2");
}

#[test]
fn the_file_has_no_name_until_it_is_whole() {
    /// A disk that looks for the file whenever it is read.
    struct Watched(Vec<u8>, std::path::PathBuf);
    impl BlockIo for Watched {
        type Error = diskschema::block::OutOfBounds;

        fn size(&self) -> u64 {
            self.0.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error> {
            assert!(!self.1.exists());
            self.0.read_at(offset, buffer)
        }
    }
    let scratch = Scratch::new();
    let disk = Disk::from_device(Watched(fixture("gpt-tiny"), scratch.path("u"))).unwrap();
    disk.save_undo(&disk.plan_delete(1).unwrap(), scratch.path("u")).unwrap();
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    assert!(disk.plan_undo(&scratch.read("u")[..]).unwrap().is_empty());
}

#[test]
fn a_second_undo_has_nothing_to_write() {
    // To replace a file takes a cluster and frees one, so FSInfo is changed and changed back.
    let scratch = Scratch::new();
    scratch.write("file", "old");
    scratch.run("diskschema format d.img --size 40M --fat 32 --write").ok();
    scratch.run("diskschema put d.img file / --write").ok();
    scratch.write("file", "new");
    scratch.run("diskschema put d.img file / --write --undo u").ok();
    assert_has!(scratch.run("diskschema undo d.img u --write").ok(), "written");
    assert_has!(scratch.run("diskschema undo d.img u --write").ok(), "nothing to write");
}

#[test]
fn an_existing_file_is_kept_and_stops_the_edit() {
    let scratch = Scratch::new();
    scratch.write("d.img", Image::gpt(512).bytes);
    scratch.write("u", "earlier");
    let refusal = scratch.run("diskschema delete d.img --partition 1 --undo u --write").refusal();
    assert_has!(refusal, "the file exists", "give `--undo` a new name");
    assert!(scratch.read("u") == b"earlier" && scratch.read("d.img") == Image::gpt(512).bytes);
}

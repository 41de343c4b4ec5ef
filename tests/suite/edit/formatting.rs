//! New FAT volumes. `judges` has fsck.fat's and mtools' word on them.

use std::io::Write;

use diskschema::edit::{EditError, NewVolume, Remedy, Step};
use diskschema::fat::{FatType, Serial};
use diskschema::{Disk, SectorSize};

use crate::support::devices::Sparse;
use crate::support::images::Image;
use crate::support::{apply, assert_has, assert_sound, changed_sectors, fixture};

fn formatted(
    size: u64,
    sector_size: SectorSize,
    volume: NewVolume,
) -> Result<Disk<Sparse>, EditError> {
    let mut disk = Disk::from_device(Sparse::new(size))?.with_sector_size(sector_size)?;
    disk.commit(&disk.plan_format(volume)?)?;
    Ok(disk)
}

#[test]
fn no_size_gives_a_cluster_count_that_systems_dispute() {
    // Where each type meets its limits with clusters of 512 bytes and of 2 KiB.
    let sweeps = [
        (FatType::Fat12, 4100..4200, 1..=4083),
        (FatType::Fat12, 16_360..16_440, 1..=4083),
        (FatType::Fat16, 4100..4200, 4087..=65_524),
        (FatType::Fat16, 262_500..262_700, 4087..=65_524),
        (FatType::Fat32, 66_550..66_650, 65_525..=u32::MAX),
    ];
    for (fat_type, sizes, undisputed) in sweeps {
        let volume = NewVolume::on_whole_disk().fat_type(fat_type);
        let disks: Vec<_> = sizes
            .filter_map(|it| formatted(it * 512, SectorSize::B512, volume.clone()).ok())
            .collect();
        assert!(disks.len() > 30);
        for disk in disks {
            let geometry = *disk.contents().unwrap().fat().unwrap().geometry();
            assert_eq!((geometry.fat_type(), geometry.size()), (fat_type, disk.size()));
            assert!(undisputed.contains(&geometry.clusters()));
            assert_sound(&disk);
        }
    }
}

#[test]
fn the_type_follows_the_size_or_the_partition() {
    for (size, expected) in
        [(8 << 20, FatType::Fat12), (9 << 20, FatType::Fat16), (512 << 20, FatType::Fat32)]
    {
        for sector_size in [SectorSize::B512, SectorSize::B4096]
            .into_iter()
            .filter(|it| size != 9 << 20 || it.bytes() == 512)
        {
            let disk = formatted(size, sector_size, NewVolume::on_whole_disk()).unwrap();
            assert_eq!(disk.contents().unwrap().fat().unwrap().geometry().fat_type(), expected);
        }
    }
    let mut disk = Disk::from_device(Sparse::new(64 << 20)).unwrap();
    apply(&mut disk, ",,c").unwrap();
    disk.commit(
        &disk.plan_format(NewVolume::in_partition(1).label("Õ É").serial(Serial(7))).unwrap(),
    )
    .unwrap();
    let contents = disk.partition_contents(1).unwrap();
    let volume = contents.fat().unwrap();
    assert_eq!(
        (volume.geometry().fat_type(), volume.boot_sector().bpb.hidden_sectors),
        (FatType::Fat32, 2048)
    );
    assert_eq!(
        (volume.label().unwrap().to_string(), volume.serial()),
        ("Õ É".into(), Some(Serial(7)))
    );
    assert_eq!(disk.findings().unwrap(), []);
}

#[test]
fn a_hidden_type_names_its_fat_as_the_visible_one_does() {
    for (code, expected) in
        [("11", "as FAT12"), ("16", "as FAT16"), ("1b", "as FAT32"), ("1c", "as FAT32")]
    {
        let mut disk = Disk::from_device(Sparse::new(64 << 20)).unwrap();
        apply(&mut disk, &format!(",,{code}")).unwrap();
        assert_has!(disk.plan_format(NewVolume::in_partition(1)).unwrap(), expected);
    }
}

#[test]
fn a_blank_disk_gets_only_the_sectors_that_hold_something() {
    let disk = Disk::from_device(Sparse::new(8 << 30)).unwrap();
    let plan = disk.plan_format(NewVolume::on_whole_disk().label("L")).unwrap();
    let written = plan
        .steps()
        .map(|step| if let Step::Write { extent, .. } = step { extent.sectors.0 } else { 0 });
    assert_eq!(written.sum::<u64>(), 7);
}

#[test]
fn a_used_partition_is_emptied_and_its_neighbours_are_not_touched() {
    let mut image = Image::gpt(512);
    image.fill(34, 180, 0x41);
    let mut disk = Disk::from_device(image.bytes.clone()).unwrap();
    disk.commit(&disk.plan_format(NewVolume::in_partition(1).seed(1)).unwrap()).unwrap();
    assert_eq!(changed_sectors(&image.bytes, disk.device()), [64, 65, 66, 67]);
    assert!(disk.plan_format(NewVolume::in_partition(1).seed(1)).unwrap().is_empty());
    let volume =
        fatfs::FileSystem::new(disk.partition_stream_mut(1).unwrap(), fatfs::FsOptions::new())
            .unwrap();
    let stats = volume.stats().unwrap();
    assert_eq!(
        (volume.root_dir().iter().count(), stats.free_clusters()),
        (0, stats.total_clusters())
    );
    volume.root_dir().create_file("full").unwrap().write_all(&[1; 30 << 10]).unwrap();
}

#[test]
fn refusals() {
    let refusal = |size, volume| formatted(size, SectorSize::B512, volume).err().unwrap();
    let whole = NewVolume::on_whole_disk;
    assert_has!(
        refusal(32 << 20, whole().fat_type(FatType::Fat32)),
        "32 MiB cannot be FAT32",
        "65527"
    );
    assert_has!(refusal(8 << 30, whole().fat_type(FatType::Fat16)), "8 GiB cannot be FAT16");
    assert_has!(refusal(3 << 40, whole()), "a FAT volume can be 2.0 TiB at most");
    assert_has!(refusal(1024, whole()), "1 KiB cannot be");
    assert_has!(refusal(1 << 20, whole().label("TWELVE CHARS")), "takes 12 characters");
    assert_has!(refusal(1 << 20, whole().label("A/B")), "'/'");
    assert_has!(refusal(1 << 20, whole().label("磁盘")), "'磁'");
    let cut = Disk::from_device(fixture("gpt-cut-short")).unwrap();
    assert!(matches!(
        cut.plan_format(NewVolume::in_partition(1)),
        Err(EditError::DoesNotFit { .. })
    ));
}

#[test]
fn the_whole_of_a_partitioned_disk_only_by_force() {
    let mut disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let plan = disk.plan_format(NewVolume::on_whole_disk()).unwrap();
    assert_has!(disk.commit(&plan).unwrap_err(), "to format one partition, name it");
    assert_eq!(plan.remedies(), [Remedy::OnePartition]);
    disk.commit(&plan.force()).unwrap();
    assert!(disk.table().is_none() && disk.findings().unwrap().is_empty());
}

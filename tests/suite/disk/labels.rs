//! The labels, types and sizes of volumes that keep them in awkward places.

use diskschema::{Code, Disk};

use crate::support::images::{Image, slot};

/// The bytes of a volume that is being made.
struct Volume(Vec<u8>);

impl Volume {
    fn blank(size: usize) -> Self {
        Self(vec![0; size])
    }

    fn put(&mut self, offset: usize, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0[offset..][..bytes.as_ref().len()].copy_from_slice(bytes.as_ref());
        self
    }

    fn put_u32(&mut self, offset: usize, number: usize) -> &mut Self {
        self.put(offset, u32::try_from(number).unwrap().to_le_bytes())
    }

    fn disk(&self) -> Disk<&[u8]> {
        Disk::from_device(&self.0[..]).unwrap()
    }

    fn label(&self) -> Option<String> {
        self.disk().volume().unwrap().unwrap().label
    }

    fn is_damaged(&self) -> bool {
        has_finding(&self.disk(), Code::VolumeDamaged)
    }

    /// A disk whose one partition has this type, and just these bytes.
    fn in_partition(&self, partition_type: u8) -> Image {
        let sectors = self.0.len() as u64 / 512;
        let mut image = Image::mbr(512, 8 + sectors, &[slot(partition_type, 8, sectors)]);
        image.bytes[4096..].copy_from_slice(&self.0);
        image
    }
}

fn has_finding(disk: &Disk<&[u8]>, code: Code) -> bool {
    disk.findings().unwrap().iter().any(|finding| finding.code == code)
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn an_iso_label_is_joliets_with_what_only_the_primary_one_has() {
    for (primary, joliet, label) in [
        ("CAFE_DISC", "Café disc", "Café disc"),
        ("CAF_", "Café", "Café"),
        ("DISC", "том", "том"),
        ("DISC", "", "DISC"),
        ("Installer 12.04 LTS amd64", "Installer 12.04 ", "Installer 12.04 LTS amd64"),
        ("INSTALLER_12_04_LTS", "Installer 12.04 ", "Installer 12.04 LTS"),
        ("AN OLDER AND LONGER NAME", "Another name now", "Another name now"),
        ("Disc 1/2", "Disc 1_2", "Disc 1/2"),
    ] {
        let mut volume = Volume::blank(64 << 10);
        volume.put(0x8000, b"\x01CD001\x01").put(0x8028, format!("{primary:32}"));
        // A supplementary descriptor in some other character set comes first.
        volume.put(0x8800, b"\x02CD001\x02").put(0x8828, "OTHER");
        volume.put(0x9000, b"\x02CD001\x01").put(0x9058, "%/E");
        volume.put(0x9028, utf16(&format!("{joliet:16}"), u16::to_be_bytes));
        assert_eq!(volume.label().unwrap(), label);
        assert!(!volume.is_damaged());
    }
}

#[test]
fn a_bitlocker_label_is_the_description_in_the_first_metadata_that_is_left() {
    let kind = b"\x3b\xd6\x67\x49\x29\x2e\xd8\x4a\x83\x99\xf6\xa3\x39\xe3\xd0\x01";
    let with_metadata = || {
        let mut volume = Volume::blank(64 << 10);
        for at in [0x2000, 0x4000, 0x6000] {
            volume.put(at, "-FVE-FS-").put_u32(at + 64, 48 + 24 + 18);
            volume.put(at + 112, [24, 0, 15, 0, 15, 0]).put(at + 136, [18, 0, 7, 0, 2, 0]);
            volume.put(at + 144, utf16("Büro", u16::to_le_bytes));
        }
        volume
    };
    for (name, place) in [("-FVE-FS-", 160), ("MSWIN4.1", 424)] {
        let mut volume = with_metadata();
        volume.put(3, name).put(place, kind);
        for copy in 0..3 {
            volume.put_u32(place + 16 + 8 * copy, 0x2000 * (copy + 1));
        }
        for copy in 0..3 {
            assert_eq!((volume.label().unwrap(), volume.is_damaged()), ("Büro".into(), copy > 0));
            volume.put(0x2000 * (copy + 1), [0; 8]);
        }
        assert_eq!(volume.label(), None);
    }

    let mut vista = with_metadata();
    vista.put(0, b"\xeb\x52\x90-FVE-FS-\0\x02\x08").put_u32(56, 2);
    assert_eq!(vista.label().unwrap(), "Büro");
    // The description now lies past the end of the entries.
    assert_eq!(vista.put_u32(0x2000 + 64, 48 + 24).label(), None);
}

/// Adds UDF's marks, anchors in these blocks, and descriptors from blocks 96 and 112 on.
fn udf(volume: &mut Volume, block_size: usize, anchors: &[usize], name: &[u8]) {
    volume.put(0x8000, [0; 0x2000]);
    for (index, id) in ["BEA01", "NSR03", "TEA01"].into_iter().enumerate() {
        volume.put(0x8001 + index * block_size.max(2048), id);
    }
    let mut descriptor = |block: usize, tag: u8| {
        let at = block * block_size;
        volume.put(at, vec![0; block_size]).put(at, [tag]).put_u32(at + 12, block);
        match tag {
            2 => volume.put_u32(at + 20, 96).put_u32(at + 28, 112),
            _ => volume.put(at + 84, name).put(at + 211, [name.len() as u8]),
        };
    };
    anchors.iter().for_each(|&block| descriptor(block, 2));
    for (block, tag) in [(96, 1), (97, 6), (112, 1), (113, 6)] {
        descriptor(block, tag);
    }
}

#[test]
fn any_udf_anchor_leads_to_the_label_with_any_size_of_block() {
    for block_size in (9..=15).map(|shift| 1 << shift) {
        for anchor in [256, 512, 599 - 256, 599] {
            let mut volume = Volume::blank(600 * block_size);
            udf(&mut volume, block_size, &[anchor], b"\x08CAF\xc9\xae");
            assert_eq!(volume.label().as_deref(), Some("CAFÉ®"), "{block_size} {anchor}");
            assert!(!volume.is_damaged(), "{block_size} {anchor}");
            assert!(volume.put(anchor * block_size, [0]).is_damaged(), "{block_size} {anchor}");
        }
    }
}

#[test]
fn udfs_reserve_descriptors_stand_in_for_lost_ones() {
    let mut volume = Volume::blank(600 * 512);
    udf(&mut volume, 512, &[256], b"\x10\x04\x42");
    assert_eq!(volume.put(96 * 512, [0; 1024]).label().unwrap(), "т");
}

#[test]
fn the_anchor_of_an_earlier_udf_format_is_passed_over() {
    let (size, sizes) = (4 << 20, [512, 1024, 2048, 4096, 8192]);
    for (old, new) in sizes.into_iter().flat_map(|old| sizes.map(|new| (old, new))) {
        let mut volume = Volume::blank(size);
        udf(&mut volume, old, &[256, size / old - 257], b"\x08Old");
        udf(&mut volume, new, &[256, size / new - 1], b"\x08New");
        assert_eq!(volume.label().unwrap(), "New", "{old} {new}");
        assert!(!volume.is_damaged());
    }
}

/// The attribute of its label is at this offset in the record of `$Volume`.
fn ntfs(label: &str, offset: usize) -> Volume {
    let (mut volume, text) = (Volume::blank(64 << 10), utf16(label, u16::to_le_bytes));
    volume.put(3, b"NTFS    \0\x02\x08").put_u32(40, 127).put_u32(48, 4).put(64, [0xf6]);
    let (record, length) = (4 * 4096 + 3 * 1024, (24 + text.len()).next_multiple_of(8));
    volume.put(record, b"FILE\x30\0\x03\0").put(record + 20, [56]);
    volume.put_u32(record + 56, 0x10).put_u32(record + 60, offset - 56);
    let at = record + offset;
    volume.put_u32(at, 0x60).put_u32(at + 4, length).put_u32(at + 16, text.len());
    volume.put(at + 20, [24]).put(at + 24, text).put(at + length, [0xff; 4]);
    for (fixup, seam) in [(50, 510), (52, 1022)] {
        volume.0.copy_within(record + seam..record + seam + 2, record + fixup);
        volume.put(record + seam, [7, 0]).put(record + 48, [7, 0]);
    }
    volume
}

#[test]
fn an_ntfs_label_is_whole_wherever_a_sector_ends_in_it() {
    let labels = ["abcdefghij".repeat(7), "💾".repeat(64), format!("x{}", "💾".repeat(63))];
    for label in labels.iter().map(String::as_str).chain(["four"]) {
        for offset in (216..528).step_by(8) {
            let volume = ntfs(label, offset);
            assert_eq!(volume.label().unwrap(), label, "{offset}");
            assert!(!volume.is_damaged());
        }
    }
}

#[test]
fn an_exfat_label_is_found_after_many_entries() {
    for (cluster_shift, entry) in [(3, 9000), (9, 5000), (9, 9000), (13, 60_000)] {
        let (mut volume, heap) = (Volume::blank(5 << 20), 64 << 10);
        volume.put(3, "EXFAT   ").put_u32(80, 24).put_u32(88, heap / 512).put_u32(96, 2);
        volume.put(108, [9, cluster_shift, 1]).put(heap, vec![5; 32 * entry]);
        for cluster in 2..100 {
            volume.put_u32(24 * 512 + 4 * cluster, cluster + 1);
        }
        volume.put(heap + 32 * entry, b"\x83\x02o\0k\0");
        assert_eq!(volume.label().as_deref(), Some("ok"), "{cluster_shift} {entry}");
    }
}

#[test]
fn tuxonice_is_hibernation_and_both_its_marks_are_cleared() {
    for page in [0x1000, 0x10000] {
        let mut volume = Volume::blank(1 << 20);
        volume.put_u32(1024, 1).put_u32(1028, 9).put(1052, "sleep").put(page - 10, "SWAPSPACE2");
        volume.put(0, b"\xed\xc3\x02\xe9\x98\x56\xe5\x0c");
        let info = volume.disk().volume().unwrap().unwrap();
        assert_eq!((info.type_name, info.size), ("swsuspend", Some(10 * page as u64)));
        assert_eq!(info.label.unwrap(), "sleep");
        assert!(!has_finding(&volume.disk(), Code::SignaturesConflict));

        let mut disk = Disk::from_device(&mut volume.0[..]).unwrap();
        let table = disk.new_table(diskschema::edit::NewTable::mbr()).unwrap();
        disk.commit(&disk.plan(&table).unwrap()).unwrap();
        assert_eq!(disk.volume().unwrap(), None);
    }
}

#[test]
fn raid_0_90_reads_alike_in_either_byte_order() {
    for word in [u32::to_le_bytes, u32::to_be_bytes] {
        let (mut volume, start) = (Volume::blank(1 << 20), (1 << 20) - 0x10000);
        volume.put(start, [0xa92b_4efc, 0, 90, 0, 0, 0x0011_2233].map(word).concat());
        volume.put(start + 52, [0x4455_6677, 0x8899_aabb, 0xccdd_eeff].map(word).concat());
        let uuid = volume.disk().volume().unwrap().unwrap().uuid;
        assert_eq!(uuid.unwrap(), "00112233-4455-6677-8899-aabbccddeeff");
        assert!(!volume.is_damaged());
    }
}

#[test]
fn squashfs_3_is_known_in_either_byte_order() {
    for (magic, version) in [("hsqs", [3, 0]), ("sqsh", [0, 3])] {
        let mut volume = Volume::blank(4096);
        volume.put(0, magic).put(28, version);
        assert_eq!(volume.disk().volume().unwrap().unwrap().type_name, "squashfs3");
    }
}

#[test]
fn a_volume_of_several_devices_need_not_fit_in_one() {
    let exceeds = |volume: &Volume, partition_type| {
        has_finding(&volume.in_partition(partition_type).disk(), Code::VolumeExceedsPartition)
    };
    let mut f2fs = Volume::blank(4 << 20);
    f2fs.put(1024, b"\x10\x20\xf5\xf2").put_u32(1024 + 16, 12).put_u32(1024 + 20, 9);
    assert!(exceeds(f2fs.put_u32(1024 + 36, 4096).put_u32(1024 + 72, 512), 0x83));
    assert!(!exceeds(f2fs.put(1024 + 2201, "/dev/vda1").put_u32(1024 + 2265, 1), 0x83));
    assert!(exceeds(f2fs.put_u32(1024 + 2265, 2), 0x83));

    let mut apfs = Volume::blank(64 << 10);
    assert!(exceeds(apfs.put(24, [1]).put(32, "NXSB").put_u32(36, 4096).put_u32(40, 32), 0xaf));
    assert!(!exceeds(apfs.put_u32(64, 0x102), 0xaf));

    let mut spanned = ntfs("span", 360);
    assert!(exceeds(spanned.put_u32(40, 1000), 0x07));
    assert!(!exceeds(&spanned, 0x42) && !exceeds(&spanned, 0x87));
}

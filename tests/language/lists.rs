use diskschema::link::Site;

/// A table of two slots and three tags, with none of its checksums.
fn image(order: &[u8; 4], word: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let mut image = vec![0; 8192];
    let mut put = |at: usize, bytes: &[u8]| image[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, &[*order, word(1), word(1), word(3)].concat());
    put(32, b"one\0\0three\0four\0");
    put(1024, &[word(7), word(2), word(1), *b"boot"].concat());
    put(1056, &[word(9), word(3), word(4), *b"root"].concat());
    put(3072, b"MARK");
    image
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for (order, word) in [(b"DEMO", u32::to_le_bytes as fn(_) -> _), (b"OMED", u32::to_be_bytes)] {
        let mut disk = [vec![0; 512], image(order, word)].concat();
        let area = Site::new(&disk).within(512..8704);
        let root = area.read::<Super, _>(&disk)?;
        assert_eq!(*root, same::<Super>(&disk[512..544]));
        assert_eq!((root.shift, root.unit()), (1, Some(1024)));
        assert_eq!(root.slot_count(&disk, area)?, Some(2));
        assert_eq!((root.tag_total(&disk, area)?, root.third_left(&disk, area)?), (Some(3), Some(1)));

        let mut lines = Vec::new();
        for tag in root.tags(&disk, area)?.unwrap() {
            let tag = tag?;
            lines.push(tag.line(&disk, tag.site())?.unwrap().read_bytes(&mut [0; 256])?.to_vec());
        }
        assert_eq!(lines, [&b"one"[..], b"", b"three"]);

        let mut slot = root.slots(&disk, area)?.unwrap().get(1)?.unwrap();
        assert_eq!((slot.kind, slot.on_disk(slot.site())), (9, Some(512 + 3072)));
        assert_eq!(slot.mark(&disk, slot.site())?.unwrap().read_bytes(&mut [0; 4])?, b"MARK");
        assert_eq!(slot.on_disk(area), None, "nothing gave it a unit");

        // It is written in the order that it was read in, and so is the index that its checksum covers.
        assert!(slot.check_all(&disk).is_err());
        slot.blocks = 5;
        slot.write(&mut disk)?;
        slot.check_all(&disk)?;
        let stored = &disk[512 + 1056..][..32];
        assert_eq!(stored[8..12], word(5));
        let covered = [&word(1), &stored[..30], &[0; 2]].concat();
        let low = word(crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&covered) & 0xffff);
        assert_eq!(stored[30..], *if order == b"DEMO" { &low[..2] } else { &low[2..] });
    }

    // With no end mark, the list ends with its area.
    let disk = [&image(b"DEMO", u32::to_le_bytes)[..1024], &[1; 100]].concat();
    let root = Site::new(&disk).read::<Super, _>(&disk)?;
    assert_eq!(root.slots(&disk, root.site())?.unwrap().count(), 3);
    Ok(())
}

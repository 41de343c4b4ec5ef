use diskschema::link::Site;

fn crc32c(init: u32, bytes: &[u8]) -> u32 {
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
    let mut digest = crc.digest_with_initial(init.reverse_bits());
    digest.update(bytes);
    digest.finalize()
}

/// A number's bytes, given with the highest first.
fn number(is_big: bool, bytes: &[u8]) -> Vec<u8> {
    if is_big { bytes.to_vec() } else { bytes.iter().rev().copied().collect() }
}

fn every_kind_of_field_follows(is_big: bool) -> Result<(), Box<dyn std::error::Error>> {
    let n = |bytes: &[u8]| number(is_big, bytes);
    let pair = |index: u8| [n(&[1, 2]), vec![0xff, index + 2]].concat();
    let mut disk = [
        if is_big { b"MM" } else { b"II" }.to_vec(),
        [n(&[0, 1]), n(&[2, 0]), n(&[0x12, 0x3d])].concat(),
        [n(&[1, 2, 3, 4]), n(&[5, 6]), n(&[7, 8]), (9..=16).collect()].concat(),
        [n(b"\0a"), n(b"\0b"), vec![0, 0], n(&1.5f32.to_be_bytes()), vec![0, 7]].concat(),
        [pair(0), pair(1), pair(0), pair(1)].concat(),
        vec![9, 0, 3, 0, 0, 3],
        vec![1, 0, 5],
        pair(0),
        vec![70],
    ]
    .concat();
    disk.extend(n(&crc32fast::hash(&[&disk[..], &[0; 4]].concat()).to_be_bytes()));
    disk.extend([n(&[0, 1]), vec![0, 0], n(&[0, 8]), vec![0xff, 0], vec![0; 8]].concat());

    let file = same::<File>(&disk[..70]);
    assert_eq!((file.mode, file.flags.level(), file.weight()), (Mode::WIDE, 5, 0x123));
    assert_eq!((file.id, file.scale, file.stays), (File::default().id, 1.5, 7));
    assert_eq!((file.is_ab(), file.name_length()), (true, 2));
    assert_eq!((file.lefts(), file.in_case()), (0x102 + 3 + 5, Some(-1)));
    let site = Site::new(&disk);
    site.read::<File, _>(&disk)?.check_all(&disk)?;
    assert_eq!(file.is_titled_a(&disk, site)?, Some(true));
    assert_eq!(file.position(&disk, site)?, Some(1));
    // `other` and `little` read the bytes of `more` in orders of their own.
    assert_eq!(file.linked(&disk, site)?, Some(8 + u32::from(is_big)));
    Ok(())
}

fn every_form_of_checksum_is_written(is_big: bool) -> Result<(), Box<dyn std::error::Error>> {
    let (n, tag) = (|bytes: &[u8]| number(is_big, bytes), u8::from(is_big));
    let mut disk = vec![0; 64];
    disk[..7].copy_from_slice(&[tag, 4, 1, 9, 0x10, 0x20, 0x30]);
    disk[31..38].copy_from_slice(b"a\0bytes");
    disk[41..45].copy_from_slice(&[6, 1, 2, 3]);
    let mut sums = Site::new(&disk).read::<Sums, _>(&disk)?;
    sums.write(&mut disk)?;
    sums.check_all(&disk)?;
    let sums = same::<Sums>(&disk[..22]);

    assert_eq!(sums.seeded, crc32c(10, &[0x10, 0x20, 0x30, tag, 4, 1, 9]) as u16);
    let xmodem = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM);
    let mut digest = xmodem.digest_with_initial(0x1234);
    digest.update(&sums.salt);
    assert_eq!(sums.narrow, !digest.finalize() as u8);
    // A word may have bytes of two parts.
    let word = |bytes: [u8; 2]| u16::from_be_bytes(n(&bytes).try_into().unwrap());
    let total = word([9, 0]) + word([0, 0x10]) + word([0x20, 0x30]);
    assert_eq!(sums.numbers, u32::from(total).wrapping_neg());
    assert_eq!(sums.counted, word([tag, 4]) ^ word([1, 0x10]) ^ word([0x20, 0x30]));
    assert_eq!(sums.linked, crc32fast::hash(b"a\x20\x30bytes"));
    let covered = [&[1, 2, 3], &sums.salt[..], &n(&[0, 0, 0, 8])].concat();
    let rotated = covered.iter().fold(6u16, |sum, &it| sum.rotate_right(1).wrapping_add(it.into()));
    assert_eq!(sums.by_path, rotated);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for is_big in [false, true] {
        every_kind_of_field_follows(is_big)?;
        every_form_of_checksum_is_written(is_big)?;
    }

    // Four nodes, and then one that ends every chain.
    let mut disk = [&[4, 0, 0, 0, 0, 6, 2, 8, 7, 10, 3, 12, 255][..], &[0; 51]].concat();
    let (root, site) = (same::<Root>(&[]), Site::new(&disk));
    assert_eq!((root.count(&disk, site)?, root.total(&disk, site)?), (Some(3), Some(4)));
    assert_eq!((root.depth(&disk, site)?, root.far(&disk, site)?), (Some(2), None));
    assert_eq!(root.scaled(&disk, site)?, Some(2 * 3 + 1));
    let mut whole = root.wholes(&disk, site)?.unwrap().get(2)?.unwrap();
    whole.write(&mut disk)?;
    assert_eq!(disk[25..29], crc32c(64, &[2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]).to_le_bytes());

    // A chain that loops has no length, and no record twice.
    disk[9] = 6;
    assert_eq!((root.total(&disk, site)?, root.far(&disk, site)?), (None, None));
    Ok(())
}

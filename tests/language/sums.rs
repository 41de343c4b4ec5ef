fn main() {
    let sums = same::<Sums>(&Sums::default().to_bytes());
    assert_eq!(sums.bytes, (0x31..=0x39).sum::<u32>() as u8);
    assert_eq!(sums.words, (0x3132 + 0x3334 + 0x3536 + 0x3738 + 0x3900_u32) as u16);
    assert_eq!(sums.parity, 0x100 ^ 0x3433_3231 ^ 0x3837_3635 ^ 0x39);
    let rotated = b"789".iter().fold(0_u8, |sum, &byte| sum.rotate_right(1).wrapping_add(byte));
    assert_eq!(sums.rotated, rotated);
    assert_eq!(sums.ext4, !0xe306_9283);
    let mut seeded = crc32fast::Hasher::new_with_initial(!0xf2f5_2010);
    seeded.update(b"123456789");
    assert_eq!(sums.f2fs, !seeded.finalize());

    let mut balanced = Balanced::default();
    assert_eq!(balanced.sum.wrapping_add(7), 0);
    balanced.counter += 1;
    assert!(balanced.check().is_ok());
    balanced.a += 1;
    assert_eq!(balanced.check().unwrap_err().field(), "sum");
}

fn main() {
    let nan = [1, 0, 0xc0, 0x7f];
    let bytes = [
        &b"A\xfe\x02\x09\xfd\xff\x01\0\x02\0\x09\x09"[..],
        &[0xff; 20],
        &nan,
        &1.5_f64.to_le_bytes(),
    ]
    .concat();
    let record = same::<Codes>(&bytes);
    assert_eq!((record.letter, record.tiny, record.short, record.pair), (*b"A", -2, -3, [1, 2]));
    assert_eq!((record.int, record.long, record.ulong, record.huge), (-1, -1, u32::MAX, -1));
    assert!(bool::from(record.flag) && record.single.is_nan() && record.double == 1.5);
    assert_eq!(Codes::LAYOUT.format(), "<cb?xh2H2xilLqfd");
    assert_eq!(record.dump().get("gap@10").unwrap(), "09 09");
}

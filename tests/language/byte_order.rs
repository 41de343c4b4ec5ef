fn main() {
    let guid: [u8; 16] = std::array::from_fn(|at| at as u8);
    let mut record = same::<Network>(
        &[&b"\x01\xbb\x01\0\0\0"[..], &guid, b"\0A\0\0\x01\x02\xab\xcd\xff\xfe\0\x02"].concat(),
    );
    assert_eq!(
        (record.port, record.count, record.kind, record.pair),
        (443, 1, WideKind::FIRST, [-2, 2])
    );
    assert_eq!(
        (record.id.to_string(), record.name.to_string()),
        ("00010203-0405-0607-0809-0a0b0c0d0e0f".into(), "A".into())
    );
    assert_eq!((record.flags.low(), record.flags.high()), (0xd, 0xabc));
    record.flags.set_high(0x123).unwrap();
    assert_eq!(record.flags.to_bytes(), [0x12, 0x3d]);
    assert_eq!(Network::LAYOUT.format(), ">H4s16s4sHH2h");
}

fn main() {
    let mut record = same::<Packed>(b"\xf6\xbf\x01\0\0\0\0\0\0\x80");
    assert_eq!(
        (record.flag(), record.ten(), record.r#type(), record.whole()),
        (false, 0x3fe, 5, (1 << 63) + 1)
    );
    assert_eq!(record.check().unwrap_err().to_string(), "`type` is 5, expected 0 to 4");
    assert!(record.set_ten(1024).is_err() && record.set_ten(0).is_ok());
    record.set_flag(true);
    assert_eq!(record.to_bytes()[..2], [0x07, 0xa0], "the padding keeps its bits");
    assert_eq!(Packed::default().to_bytes()[..2], [0xa9, 0x0a]);
}

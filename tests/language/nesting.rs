fn main() {
    let record =
        same::<Outer>(&[&b"\x01\0\x02\0\x03\0\x04\0abcdefONEA  TWO"[..], &[0x80; 16]].concat());
    assert_eq!(
        (record.points[1].x, record.grid[2], record.words[1].to_string()),
        (3, *b"ef", "A".into())
    );
    assert!(record.slot.status.bootable());
    assert_eq!(record.dump().get("points[1].y").unwrap(), "4");
    assert_eq!(Outer::default().points[1].y, 7);
}

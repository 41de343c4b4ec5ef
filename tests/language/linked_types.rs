fn main() {
    let mut area = b"\x02\x07\0\x01\x01\0\x83\x02".to_vec();
    area.resize(24, 0);
    let (index, site) = (same::<Index>(&area[..1]), diskschema::link::Site::new(&area));
    assert_eq!(*index.mode(&area, site).unwrap().unwrap(), Mode::QUIET);
    assert_eq!(*index.wides(&area, site).unwrap().unwrap().get(1).unwrap().unwrap(), Wide::HIGH);
    assert_eq!(*index.purpose(&area, site).unwrap().unwrap(), Purpose::NONE);
    assert_eq!(index.shipped(&area, site).unwrap().unwrap().0, 0x83);
    assert_eq!(index.is_quiet(&area, site).unwrap(), Some(true));
}

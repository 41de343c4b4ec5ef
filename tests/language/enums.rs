fn main() {
    let record =
        same::<Painted>(b"\x09\x03\x02\x01\0\x05\x04\x07\x06\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f");
    assert_eq!(
        (record.colour, record.colour.name(), record.purpose),
        (Colour(9), None, Purpose::TESTING)
    );
    assert!(record.check().is_ok() && Painted::default().check().is_ok());
    assert_eq!(Painted::default().colour, Colour::DARK_GREEN);
    assert_eq!(
        Colour::known().map(|it| it.to_string()).collect::<Vec<_>>(),
        ["Red, bright", "darkGreen"]
    );
}

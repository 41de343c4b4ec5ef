fn main() {
    let record = same::<LowerCase>(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    assert_eq!((record.r#type, record.self_, record.none, record.volume_id), (1, 2, 6, 7));
    assert_eq!(
        (record.value, record.dump().get("VolumeID").unwrap()),
        (Text::Default(10), "7".into())
    );
    let other = same::<Record>(&[1, 0b10011]);
    assert!(
        other.awkward.new() && other.awkward.r#fn() && other.awkward.with_a() && !other.awkward.a()
    );
    assert_eq!(other.strings.name(), Some("\"); panic!(\"*/ {} \n"));
}

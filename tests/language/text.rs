fn main() {
    assert_eq!(Names::default().name.to_str(), Some("café"));
    let names = same::<Names>(b"a\xff\x1b\0\0\0\0\x07xy\0\0");
    assert_eq!(names.name.to_str(), None);
    assert_eq!(format!("[{:3}]", names.tags[0]), "[xy ]");
    assert_eq!(
        names.to_string(),
        r#"name = "a\xff\u{1b}" then 00 00 00 00 07, tags[0] = "xy", tags[1] = """#
    );
}

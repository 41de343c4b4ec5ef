fn main() {
    assert_eq!(&Ruled::default().to_bytes(), b"ONE\0\xff\x02\x01\0\0\0A\x90  \xe9\0\0\0\xff\xff");
    let broken = |at: &[usize]| {
        let mut bytes = Ruled::default().to_bytes();
        at.iter().for_each(|&at| bytes[at] = 3);
        same::<Ruled>(&bytes).check().map_err(|it| (it.to_string(), it.is_advisory()))
    };
    assert_eq!(broken(&[]), Ok(()));
    assert_eq!(broken(&[4]), Err(("`level` is 3, expected -3 to 2 or 100 or more".into(), false)));
    assert_eq!(broken(&[5]), Err(("`version` is 0x0103, expected 0x0102".into(), true)));
    assert_eq!(broken(&[5, 8]), Err(("`zeros` is 00 03 00, expected all 00".into(), false)));
    assert_eq!(
        broken(&[0]),
        Err((r#"`magic` is 03 4e 45 00, expected "ONE" or "TWO!""#.into(), false))
    );
}

use diskschema::types::GptType;

fn main() {
    let mut typed = same::<Typed>(&Typed::default().to_bytes());
    assert_eq!(typed.r#use, Use::System(0));
    typed.kind = GptType::BIOS_BOOT;
    assert!(typed.check().is_ok());
    typed.kind = GptType::LINUX_SWAP;
    let violation = typed.check().unwrap_err();
    assert_eq!(
        violation.to_string(),
        "`use` holds the wrong case, expected the one that its selector chooses"
    );
    assert_eq!(same::<Typed>(&typed.to_bytes()).r#use, Use::Other([0; 2]));

    assert!(matches!(same::<Tagged>(b"\xff\x01\x09x").item, Item::Text(_)));
    assert_eq!(same::<Tagged>(b"\0\x01\x0ax").dump().get("item.number").unwrap(), "01 0a 78");
    assert_eq!(Tagged::default().item, Item::Number([0, 200, 0]));

    let mut outer = Outer::default();
    assert!(outer.check().is_ok());
    outer.inner[1].item = Item::Number([0, 3, 0]);
    let violation = outer.check().unwrap_err();
    assert_eq!((violation.field(), violation.offset()), ("item", 6));
}

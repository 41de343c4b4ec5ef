fn main() {
    let schema = diskschema::schema::Schema::parse(SCHEMA.0, SCHEMA.1).unwrap();
    assert_eq!(schema.formats(), FORMATS, "read at run time, the formats are the same");

    let (mut image, mut header) = (vec![0; 4096], Header::default());
    (header.blocks, header.serial) = (8, 0x1234_abcd);
    header.write_prefix(&mut image[512..]).unwrap();
    let disk = diskschema::Disk::from_device(image).unwrap().with_formats(FORMATS);
    let volume = disk.volume().unwrap().unwrap();
    assert_eq!((volume.type_name, volume.size, volume.uuid.as_deref()), ("demo", Some(4096), Some("1234-ABCD")));
    assert_eq!(disk.dump().unwrap().get("demo.header.blocks").unwrap(), "8");
}

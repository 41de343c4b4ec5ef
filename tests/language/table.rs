fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut image = vec![0; 8192];
    let slot = Slot { start: 4, sectors: 2, purpose: Purpose::LOADER, title: "boot".parse()? };
    Head { count: 2, ..Head::default() }.write_prefix(&mut image).unwrap();
    slot.write_prefix(&mut image[32..]).unwrap();
    image[2048..3072].fill(b'x');

    let disk = diskschema::Disk::from_device(image)?.with_formats(FORMATS);
    let listed = disk.volume()?.unwrap().partitions.unwrap();
    let [only] = &listed[..] else { panic!("{listed:?}") };
    assert_eq!((only.number, only.type_name.as_deref()), (2, Some("Boot loader")));
    assert_eq!(disk.choose_inner_partition("boot")?.as_ref(), Some(only));
    assert_eq!(std::io::read_to_string(disk.inner_stream(only))?, "x".repeat(1024));
    Ok(())
}

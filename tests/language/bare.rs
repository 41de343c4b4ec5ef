fn main() {
    let record = same::<Bare>(b"\x80\x07\x29ABCDNO NAME    FAT16   ");
    assert_eq!((record.drive_number, &record.volume_id), (0x80, b"ABCD"));
    assert_eq!(Bare::LAYOUT.format(), "<B1xB4s11s8s");
    assert!(Bare::LAYOUT.labels().eq([
        "drive_number",
        "extended_boot_sig",
        "volume_id",
        "volume_label",
        "file_system"
    ]));
}

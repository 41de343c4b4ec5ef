fn main() {
    // Each catalogue entry states its CRC of these nine digits.
    let record = same::<Summed>(&Summed::default().to_bytes());
    assert_eq!(
        (record.iscsi, record.arc, record.mmc, record.xz),
        (0xe306_9283, 0xbb3d, 0x75, 0x995d_c9bb_df19_39fa)
    );
    assert_eq!(record.whole, crc32fast::hash(&[&[0; 4], &record.to_bytes()[4..]].concat()));
    let mut holder = Holder::default();
    holder.both[1].data[0] = b'0';
    assert_eq!(holder.check().unwrap_err().offset(), Summed::SIZE);
    holder.update_checksums(&[]).unwrap();
    assert!(holder.check().is_ok());
}

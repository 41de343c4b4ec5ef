#[allow(unused_imports)]
use diskschema::Record as _;

/// Decodes `bytes`, and sees that they encode back, by offsets and through binrw.
#[allow(dead_code)]
fn same<R>(bytes: &[u8]) -> R
where
    R: diskschema::Record + std::fmt::Debug + Eq + std::hash::Hash,
    R: for<'a> diskschema::binrw::BinRead<Args<'a> = ()>
        + for<'a> diskschema::binrw::BinWrite<Args<'a> = ()>,
{
    let (record, mut encoded) = (R::from_prefix(bytes).unwrap(), vec![0; bytes.len()]);
    assert_eq!(record.write_prefix(&mut encoded).unwrap(), []);
    assert_eq!(encoded, bytes);
    assert_eq!(R::read_le(&mut std::io::Cursor::new(bytes)).unwrap(), record);
    let mut written = std::io::Cursor::new(Vec::new());
    record.write_le(&mut written).unwrap();
    assert_eq!(written.into_inner(), bytes);
    let schema = diskschema::schema::Schema::parse(SCHEMA.0, SCHEMA.1).unwrap();
    assert_eq!(
        schema.layout(R::LAYOUT.name()),
        Some(R::LAYOUT),
        "read at run time, the layout is the same"
    );
    record
}

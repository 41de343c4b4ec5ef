//! What holds for a shipped record on any bytes. The test adds a `main` that names each record.

use std::fmt::Debug;
use std::io::Cursor;

use diskschema::Record;
use diskschema::binrw::{BinRead, BinWrite};
use diskschema::schema::Schema;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn agrees<R, const SIZE: usize>(
    schema: &Schema,
    cases: u32,
    from_bytes: fn(&[u8; SIZE]) -> R,
    to_bytes: fn(&R) -> [u8; SIZE],
) where
    R: Record + Debug + PartialEq,
    R: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()>,
{
    let name = R::LAYOUT.name();
    assert_eq!(schema.layout(name), Some(R::LAYOUT), "read at run time, the layout is the same");
    for_any_bytes(name, SIZE, cases, &|bytes| {
        let record = from_bytes(bytes.try_into().unwrap());
        assert_eq!(to_bytes(&record), bytes);
        // A record has its own byte order, whatever it is asked for.
        assert_eq!(R::read_be(&mut Cursor::new(bytes)).unwrap(), record);
        let mut written = Cursor::new(Vec::new());
        record.write_be(&mut written).unwrap();
        assert_eq!(written.get_ref(), bytes);
        assert!(R::read_le(&mut Cursor::new(&bytes[1..])).is_err());
    });
    println!("{name}");
}

/// Not generic, so that proptest is compiled once for all records.
fn for_any_bytes(name: &str, size: usize, cases: u32, property: &dyn Fn(&[u8])) {
    let rng_seed = RngSeed::Fixed(0xd15c);
    let config = Config { cases, rng_seed, failure_persistence: None, ..Config::default() };
    // Zeros are common, so that each case of a variant is chosen often.
    let bytes = prop::collection::vec(prop_oneof![Just(0), any::<u8>()], size);
    let outcome = TestRunner::new(config).run(&bytes, |bytes| Ok(property(&bytes)));
    outcome.unwrap_or_else(|error| panic!("{name}: {error}"));
}

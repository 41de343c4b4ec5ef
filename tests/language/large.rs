use diskschema::binrw::{BinRead, BinWrite};

/// With the stack that a test gets.
fn in_thread(test: fn()) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn main() {
    in_thread(|| {
        let mut record = Largest::default();
        assert!(record.check().is_ok() && record.to_string().starts_with("crc = "));
        record.words[7] = 9;
        record.update_checksums(&[]).unwrap();
        assert_eq!(record.dump().get("words[7]").unwrap(), "9");
        let mut written = std::io::Cursor::new(Vec::new());
        record.write(&mut written).unwrap();
        assert_eq!(written.get_ref().len(), Largest::SIZE);
    });
    in_thread(|| {
        let record = Largest::from_bytes(vec![1; Largest::SIZE][..].try_into().unwrap());
        assert_eq!(record.words[0], 0x0101_0101);
    });
    in_thread(|| {
        let read = Largest::read(&mut std::io::Cursor::new(vec![1; Largest::SIZE]));
        assert!(matches!(&read, Ok(record) if record.words[0] == 0x0101_0101));
    });
    in_thread(|| {
        let bytes = vec![2; Quarter::SIZE];
        let record = Quarter::read(&mut std::io::Cursor::new(&bytes)).unwrap();
        assert!(Quarter::from_prefix(&bytes) == Some(record) && record != Quarter::default());
    });
}

use diskschema::block::{BlockIo, BlockWrite, OutOfBounds};
use diskschema::link::{LinkError, LinkFault, Placed, Site};

/// Takes only whole sectors.
struct Strict(Vec<u8>);

impl BlockIo for Strict {
    type Error = OutOfBounds;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn sector_size(&self) -> Option<diskschema::SectorSize> {
        Some(Default::default())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), OutOfBounds> {
        assert_eq!((offset % 512, buffer.len() % 512), (0, 0));
        self.0.read_at(offset, buffer)
    }
}

impl BlockWrite for Strict {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), OutOfBounds> {
        assert_eq!((offset % 512, bytes.len() % 512), (0, 0));
        self.0.write_at(offset, bytes)
    }

    fn flush(&mut self) -> Result<(), OutOfBounds> {
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut disk = Strict(vec![0; 4096]);
    disk.0[2040..][..4].copy_from_slice(b"boot");
    let area = Site::new(&disk).within(1024..3072);
    let mut header = Placed::new(same::<Header>(&Header::default().to_bytes()), area.at(500));
    assert_eq!(header.check().unwrap_err().to_string(), "`blocks > 0` does not hold");
    (header.blocks, header.shift, header.count, header.table_sector) = (3, 1, 2, 2);
    assert_eq!(header.bytes(), Some(3072));
    assert!(header.code(&disk, header.site())?.is_none() && header.tags(&disk, header.site())?.is_none());

    let mut entry = header.table(&disk, header.site())?.unwrap().get(1)?.unwrap();
    entry.version = 0;
    assert!(entry.check().is_ok());
    (entry.kind, entry.offset, entry.length) = (1, 1016, 4);
    assert_eq!(entry.check().unwrap_err().field(), "version");
    entry.version = 1;
    header.write_with(&mut entry, &mut disk)?;
    assert_eq!(disk.0[2048 + 32..][..2], [1, 1]);
    assert_eq!(header.table_crc, crc32fast::hash(&disk.0[2048..][..64]));
    let header = area.at(500).read::<Header, _>(&disk)?;
    header.check_all(&disk)?;
    assert_eq!(header.code(&disk, header.site())?.unwrap().read_bytes(&mut [0; 9])?, b"boot");

    // The padding after an entry is covered too, and a record alone cannot tell.
    disk.0[2048 + 63] = 1;
    assert!(header.check().is_ok());
    assert!(matches!(header.check_all(&disk), Err(LinkError::Violation(it)) if it.field() == "table_crc"));
    entry.length = 2000;
    assert!(matches!(entry.check_all(&disk), Err(LinkError::Violation(it)) if it.is_advisory()));

    let mut far = header;
    (far.shift, far.count, far.first_tag) = (60, 33, 2032);
    assert_eq!(far.bytes(), None);
    let fault = LinkFault::OffArea { offset: 1024, length: 33 * 32 };
    assert_eq!(far.table(&disk, far.site()).unwrap_err(), LinkError::Fault(fault));
    assert!(far.write(&mut disk).is_err() && area.at(500).read::<Header, _>(&disk)? == header);
    disk.0[3056..3072].copy_from_slice(&[7, 0, 0, 0, 8, 0, 0, 0, 9, 0, 0, 0, 8, 0, 0, 0]);
    let tags: Vec<_> = far.tags(&disk, far.site())?.unwrap().map(|tag| tag.map(|tag| tag.value)).collect();
    assert_eq!(tags, [Ok(7), Ok(9), Err(LinkFault::OffArea { offset: 2048, length: 8 }.into())]);
    Ok(())
}

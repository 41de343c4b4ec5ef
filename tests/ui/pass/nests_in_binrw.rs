use std::io::Cursor;

use diskschema::binrw::{self, BinRead, BinWrite, binrw};
use diskschema::types::{GptHeader, MbrSlot, MbrType};

#[binrw]
#[brw(big, magic = b"MINE")]
#[derive(Debug, PartialEq)]
struct Mine {
    #[bw(calc = slots.len() as u16)]
    count: u16,
    #[br(count = count)]
    slots: Vec<MbrSlot>,
    kind: MbrType,
    header: GptHeader,
}

fn main() {
    let mut slot = MbrSlot::default();
    slot.start = 1;
    let mine = Mine { slots: vec![slot], kind: MbrType::LINUX, header: GptHeader::default() };
    let mut bytes = Cursor::new(Vec::new());
    mine.write(&mut bytes).unwrap();
    let expected =
        [&b"MINE\0\x01"[..], &slot.to_bytes(), &[0x83], &mine.header.to_bytes()].concat();
    assert_eq!(bytes.into_inner(), expected);
    assert_eq!(Mine::read(&mut Cursor::new(expected)).unwrap(), mine);
}

use diskschema::types::{GptEntry, GptHeader, MbrSlot, MbrType};

fn main() {
    let _ = MbrSlot { start: 1, ..MbrSlot::default() };
    let _ = GptHeader::from_bytes(&[0; 512]);
    GptEntry::default().partition_type = MbrType::LINUX;
}

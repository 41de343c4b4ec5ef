//! The test for blank bytes, on which sparse files, plans and dumps all depend.

/// Whether every byte is zero. It does not stop within a block, so that it is vectorised.
#[inline]
pub(crate) fn is_zero(bytes: &[u8]) -> bool {
    let (blocks, rest) = bytes.as_chunks::<256>();
    let any = |block: &[u8; 256]| {
        block.as_chunks().0.iter().fold(0, |any, word| any | u64::from_ne_bytes(*word))
    };
    blocks.iter().all(|block| any(block) == 0) && rest.iter().all(|&byte| byte == 0)
}

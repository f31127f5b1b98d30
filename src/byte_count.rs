//! Counts bytes quickly.

/// Each block's count fits in one byte, which lets the compiler count a whole vector at a time.
pub(crate) fn count_bytes(bytes: &[u8], matches: impl Fn(u8) -> bool) -> usize {
    let count =
        |block: &[u8]| block.iter().map(|byte| u8::from(matches(*byte))).fold(0, u8::wrapping_add);
    bytes.chunks(224).map(|block| usize::from(count(block))).sum()
}

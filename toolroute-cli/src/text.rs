//! Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark.

use std::io::{self, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// `source` as UTF-8 without a mark. Bytes that are neither encoding pass unchanged.
pub fn decoded<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start)?;
    // JSON and TOML begin in ASCII, so a zero byte shows UTF-16 that lacks its mark.
    let mark: &[u8] = match start[..] {
        [1..=255, 0] => b"\xFF\xFE",
        [0, 1..=255] => b"\xFE\xFF",
        _ => b"",
    };
    let source = mark.chain(Cursor::new(start)).chain(source);
    Ok(Box::new(DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(source)))
}

//! The first bytes of common formats.

/// A format's name, where its signature lies, and the signature. Those that come first win.
const SIGNATURES: &[(&str, usize, &[u8])] = &[
    ("otik", 0, &otik_container::SIGNATURE),
    ("png", 0, b"\x89PNG\r\n\x1a\n"),
    ("jpeg", 0, b"\xff\xd8\xff"),
    ("gif", 0, b"GIF87a"),
    ("gif", 0, b"GIF89a"),
    ("tiff", 0, b"II*\0"),
    ("tiff", 0, b"MM\0*"),
    ("webp", 8, b"WEBP"),
    ("wav", 8, b"WAVE"),
    ("avi", 8, b"AVI "),
    ("ilbm", 8, b"ILBM"),
    ("mp4", 4, b"ftyp"),
    ("matroska", 0, b"\x1a\x45\xdf\xa3"),
    ("mp3", 0, b"ID3"),
    ("mp3", 0, b"\xff\xfb"),
    ("flac", 0, b"fLaC"),
    ("ogg", 0, b"OggS"),
    ("midi", 0, b"MThd"),
    ("djvu", 0, b"AT&TFORM"),
    ("ole", 0, b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
    ("sqlite", 0, b"SQLite format 3\0"),
    ("zip", 0, b"PK\x03\x04"),
    ("zip", 0, b"PK\x05\x06"),
    ("gzip", 0, b"\x1f\x8b"),
    ("compress", 0, b"\x1f\x9d"),
    ("bzip3", 0, b"BZ3v1"),
    ("bzip2", 0, b"BZh"),
    ("xz", 0, b"\xfd7zXZ\0"),
    ("zstd", 0, b"\x28\xb5\x2f\xfd"),
    ("lz4", 0, b"\x04\x22\x4d\x18"),
    ("7z", 0, b"7z\xbc\xaf\x27\x1c"),
    ("rar", 0, b"Rar!\x1a\x07"),
    ("par2", 0, b"PAR2\0PKT"),
    ("tar", 257, b"ustar"),
    ("iso9660", 0x8001, b"CD001"),
    ("elf", 0, b"\x7fELF"),
    ("mach-o", 0, b"\xcf\xfa\xed\xfe"),
    ("java-class", 0, b"\xca\xfe\xba\xbe"),
    ("wasm", 0, b"\0asm"),
    ("exe", 0, b"MZ"),
    ("bmp", 0, b"BM"),
];

/// Formats that may be all text.
const TEXTUAL: [(&str, &[u8]); 4] =
    [("pdf", b"%PDF-"), ("postscript", b"%!PS"), ("rtf", b"{\\rtf"), ("ar", b"!<arch>\n")];

/// The format whose signature `bytes` have. Text can start like a short signature by chance, so if
/// `may_be_text`, only those of more than five bytes count.
pub(super) fn format(bytes: &[u8], may_be_text: bool) -> Option<&'static str> {
    let textual = TEXTUAL.iter().map(|&(name, signature)| (name, 0, signature));
    let others =
        SIGNATURES.iter().copied().filter(|(_, _, signature)| !may_be_text || signature.len() > 5);
    textual
        .chain(others)
        .find(|&(_, at, signature)| bytes.get(at..).is_some_and(|it| it.starts_with(signature)))
        .map(|it| it.0)
}

//! Compressed files and archives.

use std::io::{Cursor, Write};

pub(crate) fn compress(codec: &str, bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut encoder: Box<dyn Write> = match codec {
        "gz" => Box::new(flate2::write::GzEncoder::new(&mut out, flate2::Compression::fast())),
        "bz2" => Box::new(bzip2::write::BzEncoder::new(&mut out, bzip2::Compression::fast())),
        "xz" => Box::new(liblzma::write::XzEncoder::new(&mut out, 1)),
        "lzma" => {
            let stream =
                liblzma::stream::Stream::new_lzma_encoder(&liblzma::stream::LzmaOptions::new_preset(1).unwrap());
            Box::new(liblzma::write::XzEncoder::new_stream(&mut out, stream.unwrap()))
        }
        "lz4" => {
            let frame = lz4_flex::frame::FrameInfo::new().content_checksum(true);
            Box::new(lz4_flex::frame::FrameEncoder::with_frame_info(frame, &mut out).auto_finish())
        }
        _ => {
            let mut encoder = zstd::Encoder::new(&mut out, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            Box::new(encoder.auto_finish())
        }
    };
    encoder.write_all(bytes).unwrap();
    drop(encoder);
    out
}

pub(crate) const CODECS: [&str; 6] = ["gz", "bz2", "xz", "zst", "lz4", "lzma"];

pub(crate) fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

pub(crate) fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

//! Other encodings to UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding};

/// Reads text in some encoding as UTF-8. What is malformed becomes byte 0xFF and not U+FFFD, so
/// that the parser reports it in its place and no text changes unnoticed.
pub(crate) struct Transcoder<R> {
    source: BufReader<R>,
    /// Gone once the source has ended.
    decoder: Option<Decoder>,
    decoded: io::Cursor<Vec<u8>>,
}

impl<R: Read> Transcoder<R> {
    pub(crate) fn new(source: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        Self { source: BufReader::with_capacity(32 << 10, source), decoder, decoded: io::Cursor::default() }
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let (true, Some(decoder)) = (self.decoded.fill_buf()?.is_empty(), &mut self.decoder) {
            let (input, output) = (self.source.fill_buf()?, self.decoded.get_mut());
            output.resize(16 << 10, 0);
            let (outcome, read, written) = decoder.decode_to_utf8_without_replacement(input, output, input.is_empty());
            output.truncate(written);
            match outcome {
                DecoderResult::Malformed(..) => output.push(0xFF),
                DecoderResult::InputEmpty if input.is_empty() => self.decoder = None,
                _ => {}
            }
            self.source.consume(read);
            self.decoded.set_position(0);
        }
        self.decoded.read(buffer)
    }
}

/// Reads ISO-8859-1 as UTF-8.
pub(crate) struct Latin1<R> {
    source: BufReader<R>,
    decoded: io::Cursor<Vec<u8>>,
}

impl<R: Read> Latin1<R> {
    pub(crate) fn new(source: R) -> Self {
        Self { source: BufReader::with_capacity(32 << 10, source), decoded: io::Cursor::default() }
    }
}

impl<R: Read> Read for Latin1<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            let (input, output) = (self.source.fill_buf()?, self.decoded.get_mut());
            output.resize(2 * input.len(), 0);
            let (read, written) = (input.len(), encoding_rs::mem::convert_latin1_to_utf8(input, output));
            output.truncate(written);
            self.source.consume(read);
            self.decoded.set_position(0);
        }
        self.decoded.read(buffer)
    }
}

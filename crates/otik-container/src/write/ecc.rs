//! The header and the records, on their way through the error-correcting code.

use std::io::{self, IoSlice, Write};

use otik_ecc::shield::{Identity, Sender};

use crate::Error;
use crate::chain::stages::Ecc;
use crate::format::frames::Frames;
use crate::format::header::Header;
use crate::format::record::Head;
use crate::long_shield::{self, ParitySource, Resources};

enum Layer {
    Bare,
    Shield(Sender),
    Frames(Box<Frames>),
    Long(long_shield::Sender),
}

pub(crate) struct EccWriter {
    id: u32,
    layer: Layer,
}

impl EccWriter {
    /// Writes `header`, and its copy if the error correction starts after it.
    pub(crate) fn start(
        header: &Header,
        resources: Resources,
        parity: ParitySource,
        sink: &mut impl Write,
    ) -> Result<Self, Error> {
        let identity = Identity::new(header.id, header.bytes.len() as u16);
        let layer = match header.stages.ecc()? {
            Ecc::None => Layer::Bare,
            Ecc::Shield(shield) => {
                Layer::Shield(shield.sender(identity).with_helper_thread(resources.threads != 1))
            }
            Ecc::LongShield(plan) => {
                Layer::Long(long_shield::Sender::new(header.id, plan, resources, parity))
            }
            Ecc::Frames(spec) => Layer::Frames(Box::new(Frames::new(spec)?)),
        };
        if matches!(layer, Layer::Shield(_) | Layer::Frames(_)) {
            sink.write_all(&header.bytes).map_err(Error::Write)?;
        }
        let mut ecc = Self { id: header.id, layer };
        ecc.write(&header.bytes, sink).map(|()| ecc)
    }

    fn write(&mut self, bytes: &[u8], sink: &mut impl Write) -> Result<(), Error> {
        match &mut self.layer {
            Layer::Bare => sink.write_all(bytes).map_err(Error::Write),
            Layer::Shield(sender) => sender.send(bytes, &mut |coded| write_slices(coded, sink)),
            Layer::Frames(frames) => frames.send(bytes, sink),
            Layer::Long(sender) => sender.send(bytes, sink),
        }
    }

    pub(crate) fn write_record(
        &mut self,
        head: Head,
        payload: &[u8],
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.write(&head.to_bytes(self.id), sink)?;
        self.write(payload, sink)
    }

    pub(crate) fn finish(self, sink: &mut impl Write) -> Result<(), Error> {
        match self.layer {
            Layer::Bare => {}
            Layer::Shield(sender) => sender.finish(&mut |coded| write_slices(coded, sink))?,
            Layer::Frames(mut frames) => frames.finish(sink)?,
            Layer::Long(sender) => sender.finish(sink)?,
        }
        sink.flush().map_err(Error::Write)
    }
}

/// `write_all` for many slices, in few system calls.
fn write_slices(slices: &[&[u8]], sink: &mut impl Write) -> Result<(), Error> {
    let mut slices: Vec<_> = slices.iter().map(|slice| IoSlice::new(slice)).collect();
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match sink.write_vectored(rest) {
            Ok(0) => return Err(Error::Write(io::ErrorKind::WriteZero.into())),
            Ok(len) => IoSlice::advance_slices(&mut rest, len),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Write(error)),
        }
    }
    Ok(())
}

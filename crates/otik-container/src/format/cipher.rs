//! Passwords: Argon2id makes a key, and XChaCha20-Poly1305 seals each record's payload with it.
//!
//! The salt is random, so a key serves one archive and a record's number is enough of a nonce. With
//! the record's kind in the nonce too, and the header as associated data, a payload opens only in its
//! own place. The end record is sealed like any other, so nothing can be cut off unnoticed.

use std::ops::RangeInclusive;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use otik_core::varint;
use zeroize::Zeroizing;

use crate::format::record::Kind;
use crate::registry::spec::{NO_CODEC, Unreadable, take_byte};
use crate::registry::{Parameter, Stage};
use crate::{Error, Password, SpecError};

/// The cipher's id in a header.
const ID: u8 = 128;

pub(crate) const SALT_LEN: usize = 16;
pub(crate) const TAG_LEN: usize = 16;

/// What it costs to try one password. The default is 64 MiB and 3 passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyCost([u64; 3]);

/// A reader refuses more, so that a header cannot make it take all memory or hours.
static COSTS: [Parameter; 3] = [
    Parameter::number("key memory in KiB", 64 << 10, KeyCost::MEMORY),
    Parameter::number("number of key passes", 3, KeyCost::PASSES),
    Parameter::number("number of key lanes", 1, 1..=8),
];

impl KeyCost {
    /// The memory that can be asked for, in KiB.
    pub const MEMORY: RangeInclusive<u64> = 64..=256 << 10;

    /// The passes over it that can be asked for.
    pub const PASSES: RangeInclusive<u64> = 1..=16;

    /// So many KiB of memory, and so many passes over it.
    pub fn new(kibibytes: u64, passes: u64) -> Result<Self, SpecError> {
        Ok(Self([COSTS[0].check(kibibytes)?, COSTS[1].check(passes)?, COSTS[2].default]))
    }

    /// Appends the header's cipher codec.
    pub(crate) fn write(cost: Option<Self>, output: &mut Vec<u8>) {
        let Some(Self(values)) = cost else { return output.push(NO_CODEC) };
        output.extend([ID, values.len() as u8]);
        values.into_iter().for_each(|value| varint::write(output, value));
    }

    pub(crate) fn read(input: &mut &[u8]) -> Result<Option<Self>, Unreadable> {
        match take_byte(input)? {
            NO_CODEC => Ok(None),
            ID => {
                let mut values = Self::default().0.to_vec();
                Parameter::read_all(&COSTS, input, &mut values)?;
                Ok(Some(Self(std::array::from_fn(|index| values[index]))))
            }
            id => Err(Error::UnknownCodec { stage: Stage::Cipher, id }.into()),
        }
    }
}

impl Default for KeyCost {
    fn default() -> Self {
        Self(COSTS.each_ref().map(|it| it.default))
    }
}

/// What a header holds about its password.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lock {
    pub(crate) cost: KeyCost,
    /// The header's body up to and with the salt, which ends it.
    pub(crate) bound: Vec<u8>,
    /// The tag of an empty message, which shows whether a password is right.
    pub(crate) check: [u8; TAG_LEN],
}

/// The cipher of one archive. It wipes its key when it is dropped.
pub(crate) struct Key {
    cipher: XChaCha20Poly1305,
    bound: Vec<u8>,
}

/// That of the key check is all zeros, as no record's is.
fn nonce(kind: Kind, number: u64) -> XNonce {
    let mut nonce = XNonce::default();
    nonce[..4].copy_from_slice(&(number as u32).to_le_bytes());
    nonce[4] = kind as u8;
    nonce
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    let no_source =
        |error| std::io::Error::other(format!("the system gives no random bytes: {error}"));
    getrandom::fill(&mut bytes).map_err(|error| Error::Read(no_source(error)))?;
    Ok(bytes)
}

impl Key {
    /// Derives the key for a header whose body starts with `bound`, and returns its check with it.
    pub(crate) fn derive(
        password: &[u8],
        cost: KeyCost,
        bound: &[u8],
    ) -> Result<(Self, [u8; TAG_LEN]), Error> {
        let [memory, passes, lanes] = cost.0.map(|value| value as u32);
        let params =
            Params::new(memory, passes, lanes, None).expect("the costs are within their ranges");
        let mut blocks = Zeroizing::new(Vec::new());
        let cause = otik_core::Error::OutOfMemory { bytes: params.block_count() * Block::SIZE };
        blocks
            .try_reserve_exact(params.block_count())
            .map_err(|_| Error::Codec { name: "Argon2id", cause })?;
        blocks.resize(params.block_count(), Block::default());

        let (mut key, salt) = (Zeroizing::new([0; 32]), &bound[bound.len() - SALT_LEN..]);
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into_with_memory(password, salt, &mut *key, &mut **blocks)
            .map_err(|_| Error::WrongPassword)?;
        let cipher = XChaCha20Poly1305::new((&*key).into());
        let check = cipher.encrypt_inout_detached(&XNonce::default(), bound, (&mut [][..]).into());
        Ok((
            Self { cipher, bound: bound.into() },
            check.expect("an empty message is short enough").into(),
        ))
    }

    pub(crate) fn unlock(lock: &Lock, password: &Password) -> Result<Self, Error> {
        for spelling in password.spellings() {
            let (key, check) = Self::derive(spelling, lock.cost, &lock.bound)?;
            // The check is no secret, so comparing it need not take constant time.
            if check == lock.check {
                return Ok(key);
            }
        }
        Err(Error::WrongPassword)
    }

    /// Encrypts `payload` and appends its tag.
    pub(crate) fn seal(&self, kind: Kind, number: u64, payload: &mut Vec<u8>) -> Result<(), Error> {
        if number > u32::MAX.into() {
            return Err(Error::TooManyRecords);
        }
        let sealed = self.cipher.encrypt_in_place(&nonce(kind, number), &self.bound, payload);
        sealed.map_err(|_| Error::TooManyRecords)
    }

    pub(crate) fn open(&self, kind: Kind, number: u64, payload: &mut Vec<u8>) -> Result<(), Error> {
        let opened = self.cipher.decrypt_in_place(&nonce(kind, number), &self.bound, payload);
        opened.map_err(|_| crate::Damage::Forged { record: number }.into())
    }
}

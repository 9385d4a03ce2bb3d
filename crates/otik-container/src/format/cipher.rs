//! Passwords: Argon2id makes a key, and XChaCha20-Poly1305 seals each record's payload with it.
//!
//! The salt is random, so a key serves one archive and a record's number is enough of a nonce. With
//! the record's kind in the nonce too, and the header as associated data, a payload opens only in its
//! own place. The end record is sealed like any other, so nothing can be cut off unnoticed.

use std::ops::RangeInclusive;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use byteorder::{ByteOrder, LittleEndian};
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use zeroize::Zeroizing;

use super::codecs::{NO_CODEC, read_id, read_values, write_id_and_values};
use super::fields::{Fields, Unreadable};
use super::limits::TAG_LEN;
use super::record::Kind;
use crate::registry::{Parameter, Stage};
use crate::{Error, Password, SpecError};

/// The cipher's id in a header.
const ID: u8 = 128;

pub(crate) const SALT_LEN: usize = 16;

/// What it costs to try one password. The default is 64 MiB and 3 passes.
///
/// ```
/// use otik_container::{KeyCost, Options, Password};
///
/// let cost = KeyCost::new(256 << 10, 4)?;
/// let options = Options::new().with_password(Password::from_text("correct horse"), cost);
/// # Ok::<(), otik_container::SpecError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyCost([u64; 3]);

/// The ranges of the costs. A reader refuses higher ones, so that
/// a header cannot make it take all memory or hours.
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

    /// The cost of `passes` over this many KiB of memory.
    ///
    /// # Errors
    ///
    /// [`SpecError::OutOfRange`] unless they lie in [`MEMORY`](Self::MEMORY) and [`PASSES`](Self::PASSES).
    pub fn new(kibibytes: u64, passes: u64) -> Result<Self, SpecError> {
        Ok(Self([COSTS[0].check(kibibytes)?, COSTS[1].check(passes)?, COSTS[2].default]))
    }

    /// Appends the header's cipher codec.
    pub(crate) fn write(cost: Option<Self>, output: &mut Vec<u8>) {
        match cost {
            Some(Self(values)) => write_id_and_values(ID, &values, output),
            None => output.push(NO_CODEC),
        }
    }

    pub(crate) fn read(fields: &mut Fields) -> Result<Option<Self>, Unreadable> {
        match read_id(fields, Stage::Cipher)? {
            None => Ok(None),
            Some(ID) => {
                fields.explain("password");
                let mut values = Self::default().0.to_vec();
                read_values(fields, &COSTS, &mut values)?;
                Ok(Some(Self(std::array::from_fn(|index| values[index]))))
            }
            Some(id) => Err(Error::UnknownCodec { stage: Stage::Cipher, id }.into()),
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
    /// The header's body from its start to the end of the salt. Every tag covers these bytes too.
    pub(crate) bound: Vec<u8>,
    /// The tag of an empty message, which shows whether a password is right.
    pub(crate) check: [u8; TAG_LEN],
}

/// The cipher of one archive. It wipes its key when it is dropped.
pub(crate) struct Key {
    cipher: XChaCha20Poly1305,
    bound: Vec<u8>,
}

/// The nonce of a record. It is never all zeros, which the key check uses.
fn nonce(kind: Kind, number: u64) -> XNonce {
    let mut nonce = XNonce::default();
    LittleEndian::write_u32(&mut nonce, number as u32);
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

        let salt = &bound[bound.len() - SALT_LEN..];
        let mut key = Zeroizing::new([0; 32]);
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

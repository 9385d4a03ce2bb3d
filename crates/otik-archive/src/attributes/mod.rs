//! What a file has beyond its contents: owner, mode, time, extended attributes and ACLs.

mod accounts;
mod acl;
mod restore;
mod single;

use std::io;

pub(crate) use accounts::{Accounts, Role};
pub(crate) use acl::{Acl, DEFAULT_XATTR};
pub use restore::Owners;
pub(crate) use restore::Restorer;
pub(crate) use restore::clear_acls;
pub use single::Attributes;

use crate::system::{self, Node};

/// The bits of a mode that say nothing about the group or others.
pub(crate) const OWNER_ONLY: u32 = 0o7700;

/// The bit of a mode that lets everyone read.
pub(crate) const OTHERS_READ: u32 = 0o004;

/// The attributes that a [`Member`](crate::Member) does not hold.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extended {
    /// The names of the user and the group. An unknown one is empty.
    pub(crate) user: String,
    pub(crate) group: String,
    /// Extended attributes with their values, in order of their names. File capabilities are one.
    pub(crate) xattrs: Vec<(Vec<u8>, Vec<u8>)>,
    pub(crate) access_acl: Option<Acl>,
    /// The list that a folder passes on to what is made in it.
    pub(crate) default_acl: Option<Acl>,
    /// Whether there were extended attributes or ACLs that are not known.
    pub(crate) is_lost: bool,
}

impl Extended {
    /// Reads the extended attributes and ACLs of `node`. The names of its owner are left empty.
    pub(crate) fn read(node: Node, accounts: &mut Accounts) -> io::Result<Self> {
        let mut names = match node.xattr_names() {
            Err(error) if system::is_unsupported(&error) => Vec::new(),
            names => names?,
        };
        names.sort_unstable();
        let mut extended = Self::default();
        for name in names {
            let Some(value) = node.xattr(&name)? else { continue };
            let mut acl = || Acl::from_xattr(&value, accounts).ok_or(io::ErrorKind::InvalidData);
            match &name[..] {
                acl::ACCESS_XATTR => extended.access_acl = Some(acl()?),
                acl::DEFAULT_XATTR => extended.default_acl = Some(acl()?),
                _ => extended.xattrs.push((name, value)),
            }
        }
        Ok(extended)
    }

    pub(crate) fn has_xattrs_or_acls(&self) -> bool {
        !self.xattrs.is_empty() || self.access_acl.is_some() || self.default_acl.is_some()
    }

    /// About how many bytes the extended attributes take in a header.
    pub(crate) fn stored_len(&self) -> u64 {
        // A name's bytes may each be escaped as three, and a record has a length and a prefix.
        self.xattrs.iter().map(|(name, value)| (3 * name.len() + value.len() + 32) as u64).sum()
    }

    /// The form of `mode` that gives nobody more, once the ACL is gone, than they had with it.
    pub(crate) fn mode_without_acl(&self, mode: u32) -> u32 {
        match &self.access_acl {
            _ if self.is_lost => mode & OWNER_ONLY,
            Some(acl) => acl.narrow(mode),
            None => mode,
        }
    }
}

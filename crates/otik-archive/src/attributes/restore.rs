//! Giving a file its attributes back.
//!
//! The order matters. A change of owner clears the set-user bit and the capabilities, so it comes first.
//! Setting an attribute needs the right to write, so the mode comes after. The mode is at first one that
//! is safe without the ACL, and the ACL then widens it.

use std::io;

use super::acl::{ACCESS_XATTR, Acl, DEFAULT_XATTR};
use super::{Accounts, Extended, OWNER_ONLY, Role};
use crate::system::{self, Node};
use crate::{Kind, Member, Trouble};

pub(super) const SET_USER: u32 = 0o4000;
pub(super) const SET_GROUP: u32 = 0o2000;

/// Attributes with these prefixes can grant privileges, as `security.capability` does.
const PRIVILEGED_PREFIXES: [&[u8]; 2] = [b"security.", b"trusted."];

/// Whom extracted files are to belong to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Owners {
    /// They belong to whoever extracts them.
    #[default]
    Unchanged,
    /// They get the user and the group that have the stored names, or else the stored numbers. Only root
    /// can give files away; anyone else restores just the groups that they are in, and gets a
    /// [notice](crate::Trouble::Owner) for each member that belonged to someone else.
    ByName,
    /// They get the stored numbers, whatever those mean on this machine.
    ByNumber,
}

pub(crate) struct Restorer {
    owners: Owners,
    restores_xattrs: bool,
    is_privileged: bool,
    accounts: Accounts,
}

/// Which halves of its owner a file has got.
#[derive(Clone, Copy)]
struct Ownership {
    has_user: bool,
    has_group: bool,
}

/// Removes the ACLs that `node` has inherited or has had before, and returns the access list if it had one.
/// Nobody gains by that.
pub(crate) fn clear_acls(node: Node) -> Option<Acl> {
    // Most things have no such lists, and then these calls fail.
    let _ = node.remove_xattr(DEFAULT_XATTR);
    let acl = Acl::from_xattr(&node.xattr(ACCESS_XATTR).ok()??, &mut Accounts::new(true))?;
    node.set_mode(acl.narrow(system::mode_and_owner(&node.metadata().ok()?).0)).ok()?;
    node.remove_xattr(ACCESS_XATTR).ok().map(|()| acl)
}

impl Restorer {
    pub(crate) fn new(owners: Owners, restores_xattrs: bool, is_privileged: bool) -> Self {
        let accounts = Accounts::new(owners == Owners::ByNumber);
        Self { owners, restores_xattrs, is_privileged, accounts }
    }

    /// Gives `node` all that it can, and returns what it could not. `present_owner` is the owner that
    /// it has now, if that is known.
    pub(crate) fn restore(
        &mut self,
        node: Node,
        present_owner: Option<(u64, u64)>,
        member: &Member,
        extended: &Extended,
    ) -> Vec<Trouble> {
        let mut troubles = Vec::new();
        let ownership = self.restore_owner(node, present_owner, member, extended, &mut troubles);
        let lacks_group = !ownership.has_group && self.owners != Owners::Unchanged;
        if self.restores_xattrs {
            self.restore_xattrs(node, extended, &mut troubles);
        }
        if !matches!(member.kind, Kind::Symlink(_)) {
            let mut mode = extended.mode_without_acl(member.mode);
            mode &= !(SET_USER * u32::from(!ownership.has_user));
            mode &= !(SET_GROUP * u32::from(!ownership.has_group));
            if lacks_group {
                // The rights of one group must not pass to another, nor what it was denied lapse.
                let shared = mode & mode >> 3 & 0o7;
                mode &= OWNER_ONLY | shared << 3 | shared;
            }
            troubles.extend(node.set_mode(mode).err().map(Trouble::Attributes));
            if self.restores_xattrs {
                self.restore_acls(node, extended, lacks_group, &mut troubles);
            }
        }
        troubles.extend(node.set_time(member.modified).err().map(Trouble::Attributes));
        troubles
    }

    fn restore_owner(
        &mut self,
        node: Node,
        present: Option<(u64, u64)>,
        member: &Member,
        extended: &Extended,
        troubles: &mut Vec<Trouble>,
    ) -> Ownership {
        let user = self.accounts.number(Role::User, &extended.user, Some(member.owner.0));
        let group = self.accounts.number(Role::Group, &extended.group, Some(member.owner.1));
        let compare = |owner: Option<(u64, u64)>| Ownership {
            has_user: owner.is_some_and(|owner| user.map(u64::from) == Some(owner.0)),
            has_group: owner.is_some_and(|owner| group.map(u64::from) == Some(owner.1)),
        };
        let look = || compare(node.metadata().ok().map(|it| system::mode_and_owner(&it).1));
        // These bits lend the owner's rights, so they are never set on trust.
        let must_look = member.mode & (SET_USER | SET_GROUP) != 0;
        let before = compare(present);
        if self.owners == Owners::Unchanged || (before.has_user && before.has_group) {
            return if must_look { look() } else { before };
        }
        let changed = match user.zip(group) {
            Some(_) => node.set_owner(user, group),
            None => Err(io::Error::other("this system has no such number")),
        };
        match changed {
            Ok(()) if must_look => look(),
            Ok(()) => Ownership { has_user: true, has_group: true },
            Err(cause) => {
                // Whether this worked shows in what the file then has.
                let _ = node.set_owner(None, group);
                let after = look();
                if !(after.has_user && after.has_group) {
                    troubles.push(Trouble::Owner(cause));
                }
                after
            }
        }
    }

    fn restore_xattrs(&self, node: Node, extended: &Extended, troubles: &mut Vec<Trouble>) {
        if extended.is_lost {
            troubles.push(Trouble::XattrsLost);
        }
        for (name, value) in &extended.xattrs {
            let needs_privilege = PRIVILEGED_PREFIXES.iter().any(|it| name.starts_with(it));
            let result = match needs_privilege && !self.is_privileged {
                true => Err(io::ErrorKind::PermissionDenied.into()),
                false => node.set_xattr(name, value),
            };
            if let Err(cause) = result {
                troubles.push(Trouble::Xattr { name: name.clone(), cause });
            }
        }
    }

    fn restore_acls(
        &mut self,
        node: Node,
        extended: &Extended,
        lacks_group: bool,
        troubles: &mut Vec<Trouble>,
    ) {
        for (name, acl) in
            [(ACCESS_XATTR, &extended.access_acl), (DEFAULT_XATTR, &extended.default_acl)]
        {
            let Some(acl) = acl else { continue };
            let acl = if lacks_group { &acl.for_another_group() } else { acl };
            let result = match acl.to_xattr(&mut self.accounts) {
                Some(value) => node.set_xattr(name, &value),
                None => Err(io::Error::other("it names a user or group that this system lacks")),
            };
            troubles.extend(result.err().map(Trouble::Acl));
        }
    }
}

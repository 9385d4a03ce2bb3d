//! The attributes of a single file, which pass to its archive and back.

use std::fs::{File, Metadata};
use std::io;

use otik_container::{FileInfo, Timestamp};

use super::restore::{SET_GROUP, SET_USER};
use super::{Accounts, Extended, OTHERS_READ, Owners, Restorer, clear_acls};
use crate::system::{self, Node};
use crate::{Kind, Member, Trouble};

/// The bits of a mode that grant access and nothing else.
const ACCESS_BITS: u32 = 0o777;

/// What one file takes over from another: owner, mode, time, extended attributes and ACL.
///
/// ```
/// use std::fs::File;
/// use otik_archive::Attributes;
///
/// let (input, output) = (tempfile::tempfile()?, tempfile::tempfile()?);
/// input.set_modified(std::time::UNIX_EPOCH)?;
/// assert!(Attributes::of(&input)?.apply(&output).is_empty());
/// assert_eq!(output.metadata()?.modified()?, std::time::UNIX_EPOCH);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Attributes {
    member: Member,
    extended: Extended,
    owners: Owners,
}

impl Attributes {
    /// Reads those of `file`.
    ///
    /// # Errors
    ///
    /// It fails if the system cannot tell them. A file system without extended attributes is no error.
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self {
            member: Member::describing(&file.metadata()?, Vec::new(), Kind::File),
            extended: Extended::read(Node::Open(file), &mut Accounts::new(true))?,
            owners: Owners::ByNumber,
        })
    }

    /// The mode and the time that an archive has stored with the name of a `file`. The extended attributes
    /// come from the `archive` file, if there is one, and so does its ACL if that agrees with the mode.
    pub fn stored(file: &FileInfo, archive: Option<Self>) -> Self {
        let member = Member::of_stream(Vec::new(), Some(file));
        match archive {
            Some(archive) if archive.plain_mode() & ACCESS_BITS == member.mode => {
                let member = Member { modified: member.modified, ..archive.member };
                Self { member, ..archive }
            }
            _ => {
                let extended = archive.map(|it| it.without_acl().extended).unwrap_or_default();
                Self { member, extended, owners: Owners::Unchanged }
            }
        }
    }

    /// The mode that gives nobody more than they have now, even without the ACL.
    pub fn plain_mode(&self) -> u32 {
        self.extended.mode_without_acl(self.member.mode)
    }

    /// When the file was last changed.
    pub fn modified(&self) -> Timestamp {
        self.member.modified
    }

    /// Whether there are extended attributes other than the ACL.
    pub fn has_xattrs(&self) -> bool {
        !self.extended.xattrs.is_empty()
    }

    /// Whether the set-user or the set-group bit is set. Neither is ever [applied](Self::apply).
    pub fn has_set_id_bits(&self) -> bool {
        self.member.mode & (SET_USER | SET_GROUP) != 0
    }

    /// Drops the extended attributes. The ACL stays, since it guards the file.
    #[must_use]
    pub fn without_xattrs(mut self) -> Self {
        self.extended.xattrs.clear();
        self
    }

    /// Drops the ACL, and narrows the mode so that nobody gains by that.
    #[must_use]
    pub fn without_acl(mut self) -> Self {
        self.member.mode = self.plain_mode();
        self.extended.access_acl = None;
        self
    }

    /// Leaves the output with the user who makes it. It still gets the group if it can.
    #[must_use]
    pub fn without_user(mut self) -> Self {
        self.member.owner.0 = system::own_owner().0;
        self
    }

    /// Gives them to `file`, and returns what could not be given. The set-user, set-group and sticky bits
    /// never pass on. If the group cannot, the mode is narrowed so that no other group gains.
    pub fn apply(&self, file: &File) -> Vec<Trouble> {
        let member = Member { mode: self.member.mode & ACCESS_BITS, ..self.member.clone() };
        let node = Node::Open(file);
        clear_acls(node);
        let mut troubles =
            Restorer::new(self.owners, true, true).restore(node, None, &member, &self.extended);
        let is_open_to_all =
            |metadata: Metadata| system::mode_and_owner(&metadata).0 & OTHERS_READ != 0;
        if member.mode & OTHERS_READ == 0 && file.metadata().is_ok_and(is_open_to_all) {
            troubles.push(Trouble::NoModes);
        }
        troubles
    }
}

//! POSIX access control lists: as Linux keeps them, and as text in a tar stream.
//!
//! The text is `user::rw-,user:ann:rw-:1000,group::---,mask::rw-,other::---`. Linux keeps the same in an
//! extended attribute: the u32 version 2, and for each entry a u16 tag, u16 rights and a u32 number.
//!
//! In the mode of a file with an ACL, the group's bits hold the *mask*, which is the most that any named
//! user or group gets. So that mode alone would give the group rights that it never had.

use super::accounts::{Accounts, Role};

pub(crate) const ACCESS_XATTR: &[u8] = b"system.posix_acl_access";
pub(crate) const DEFAULT_XATTR: &[u8] = b"system.posix_acl_default";

const VERSION: u32 = 2;
const ALL_RIGHTS: u16 = 0o7;
const LETTERS: [(char, u16); 3] = [('r', 4), ('w', 2), ('x', 1)];

/// Whom an entry is for, in the order that Linux demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u16)]
enum Tag {
    Owner = 1,
    User = 2,
    OwningGroup = 4,
    Group = 8,
    Mask = 16,
    Other = 32,
}

impl Tag {
    const ALL: [Self; 6] =
        [Self::Owner, Self::User, Self::OwningGroup, Self::Group, Self::Mask, Self::Other];

    fn word(self) -> &'static str {
        match self {
            Self::Owner | Self::User => "user",
            Self::OwningGroup | Self::Group => "group",
            Self::Mask => "mask",
            Self::Other => "other",
        }
    }

    /// The kind of account that an entry with this tag names, if it names one.
    fn role(self) -> Option<Role> {
        match self {
            Self::User => Some(Role::User),
            Self::Group => Some(Role::Group),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry {
    tag: Tag,
    rights: u16,
    /// The account of a named user or group, by its number, its name or both.
    number: Option<u64>,
    name: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Acl(Vec<Entry>);

impl Acl {
    /// Reads the value of one of Linux's two extended attributes.
    pub(crate) fn from_xattr(value: &[u8], accounts: &mut Accounts) -> Option<Self> {
        let (entries, []) = value.strip_prefix(&VERSION.to_le_bytes())?.as_chunks() else {
            return None;
        };
        let entry = |&[tag_low, tag_high, rights, _, a, b, c, d]: &[u8; 8]| {
            let tag = u16::from_le_bytes([tag_low, tag_high]);
            let tag = Tag::ALL.into_iter().find(|&it| it as u16 == tag)?;
            let number = tag.role().map(|_| u32::from_le_bytes([a, b, c, d]).into());
            let name = tag.role().zip(number).map(|(role, number)| accounts.name(role, number));
            Some(Entry { tag, rights: rights.into(), number, name: name.unwrap_or_default() })
        };
        entries.iter().map(entry).collect::<Option<_>>().map(Self)
    }

    /// The value to give Linux. `None` if an entry's account is known neither by name nor by number.
    pub(crate) fn to_xattr(&self, accounts: &mut Accounts) -> Option<Vec<u8>> {
        let mut entries = Vec::new();
        for Entry { tag, rights, number, name } in &self.0 {
            let number = match tag.role() {
                Some(role) => accounts.number(role, name, *number)?,
                None => u32::MAX,
            };
            entries.push((*tag, number, *rights));
        }
        entries.sort_unstable();
        let mut value = VERSION.to_le_bytes().to_vec();
        for (tag, number, rights) in entries {
            value.extend((tag as u16).to_le_bytes());
            value.extend(rights.to_le_bytes());
            value.extend(number.to_le_bytes());
        }
        Some(value)
    }

    /// Reads the text that GNU tar, bsdtar or [`to_text`](Self::to_text) writes.
    pub(crate) fn from_text(text: &str) -> Option<Self> {
        let entry = |line: &str| {
            let mut fields = line.split(':');
            let word = fields.next()?;
            let account = fields.next()?;
            let letters = fields.next()?;
            let is_named = !account.is_empty();
            let is_meant = |tag: &Tag| tag.word() == word && tag.role().is_some() == is_named;
            let tag = Tag::ALL.into_iter().find(is_meant)?;
            let rights = LETTERS.iter().filter(|it| letters.contains(it.0)).map(|it| it.1).sum();
            Some(match account.parse() {
                Ok(number) => Entry { tag, rights, number: Some(number), name: String::new() },
                Err(_) => {
                    let number = fields.next().and_then(|number| number.parse().ok());
                    Entry { tag, rights, number, name: account.into() }
                }
            })
        };
        let lines = text.split([',', '\n']).map(str::trim).filter(|line| !line.is_empty());
        lines.map(entry).collect::<Option<_>>().map(Self)
    }

    pub(crate) fn to_text(&self) -> String {
        let entry = |Entry { tag, rights, number, name }: &Entry| {
            let letter = |&(letter, bit)| if rights & bit == 0 { '-' } else { letter };
            let word = tag.word();
            let letters = String::from_iter(LETTERS.iter().map(letter));
            let is_plain = name.starts_with(|first: char| !first.is_ascii_digit())
                && name.chars().all(|it| it.is_ascii_alphanumeric() || "._-@$".contains(it));
            match number {
                Some(number) if is_plain => format!("{word}:{name}:{letters}:{number}"),
                Some(number) => format!("{word}:{number}:{letters}"),
                None => format!("{word}:{name}:{letters}"),
            }
        };
        self.0.iter().map(entry).collect::<Vec<_>>().join(",")
    }

    /// The rights that all entries with these tags have in common.
    fn shared(&self, tags: &[Tag]) -> u16 {
        let entries = self.0.iter().filter(|entry| tags.contains(&entry.tag));
        entries.fold(ALL_RIGHTS, |shared, entry| shared & entry.rights)
    }

    /// The widest form of `mode` that, without this list, gives nobody more than the list does.
    ///
    /// A named user who loses their entry falls among the group or the others. So an entry that denies
    /// something narrows those too.
    pub(crate) fn narrow(&self, mode: u32) -> u32 {
        let group = self.shared(&[Tag::OwningGroup, Tag::User, Tag::Mask]);
        let other = match self.0.iter().any(|entry| entry.tag.role().is_some()) {
            true => self.shared(&[Tag::Other, Tag::User, Tag::Group, Tag::Mask]),
            false => self.shared(&[Tag::Other]),
        };
        mode & (0o7700 | u32::from(group << 3 | other))
    }

    /// The list for a file that could not get its group. The rights of that group must not pass to
    /// another, and its members now count as others.
    pub(crate) fn for_another_group(&self) -> Self {
        let group = self.shared(&[Tag::OwningGroup, Tag::Group, Tag::Other]);
        let other = self.shared(&[Tag::OwningGroup, Tag::Mask, Tag::Other]);
        let narrowed = |entry: &Entry| match entry.tag {
            Tag::OwningGroup => Entry { rights: group, ..entry.clone() },
            Tag::Other => Entry { rights: other, ..entry.clone() },
            _ => entry.clone(),
        };
        Self(self.0.iter().map(narrowed).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHARED: &str = "user::rw-,user:1234:rw-,group::---,mask::rw-,other::---";

    #[test]
    fn text_becomes_the_bytes_that_linux_keeps_and_back() {
        let mut accounts = Accounts::new(true);
        // bsdtar puts the three plain entries first.
        let acl = Acl::from_text("user::rw-,group::---,other::---,user:ann:rw-:1234,mask::rw-");
        let value = acl.unwrap().to_xattr(&mut accounts).unwrap();
        let expected = b"\x02\0\0\0\x01\0\x06\0\xff\xff\xff\xff\x02\0\x06\0\xd2\x04\0\0\x04\0\0\0\xff\xff\xff\xff\
            \x10\0\x06\0\xff\xff\xff\xff\x20\0\0\0\xff\xff\xff\xff";
        assert_eq!(value, expected);
        assert_eq!(Acl::from_xattr(&value, &mut accounts).unwrap().to_text(), SHARED);
        assert_eq!(Acl::from_text(&SHARED.replace(',', "\n")), Acl::from_text(SHARED));
        assert_eq!(Acl::from_text("anyone::rwx"), None);
    }

    #[test]
    fn without_the_list_nobody_gains() {
        let narrow = |text, mode| Acl::from_text(text).unwrap().narrow(mode);
        assert_eq!(narrow(SHARED, 0o2660), 0o2600);
        assert_eq!(narrow("user::rw-,user:7:rw-,group::r--,mask::rw-,other::r--", 0o664), 0o644);
        assert_eq!(narrow("user::rw-,user:7:---,group::r--,mask::r--,other::r--", 0o644), 0o600);
        assert_eq!(narrow("user::rw-,group::r--,group:7:---,mask::r--,other::r--", 0o644), 0o640);
    }
}

//! The names of users and groups. Numbers differ from one machine to the next, so a tree stores both.

use std::collections::HashMap;

use crate::system;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    User,
    Group,
}

/// This machine's accounts, as far as they have been asked for.
#[derive(Debug, Default)]
pub(crate) struct Accounts {
    /// If so, no name is stored or looked up.
    is_numeric: bool,
    names: HashMap<(Role, u64), String>,
    numbers: HashMap<(Role, String), Option<u32>>,
}

impl Accounts {
    pub(crate) fn new(is_numeric: bool) -> Self {
        Self { is_numeric, ..Self::default() }
    }

    /// The name of the account with this number, or an empty one.
    pub(crate) fn name(&mut self, role: Role, number: u64) -> String {
        if self.is_numeric {
            return String::new();
        }
        let look_up = || match role {
            Role::User => system::user_name(number.try_into().ok()?),
            Role::Group => system::group_name(number.try_into().ok()?),
        };
        self.names.entry((role, number)).or_insert_with(|| look_up().unwrap_or_default()).clone()
    }

    /// The number that `name` has here, or else the `stored` one.
    pub(crate) fn number(&mut self, role: Role, name: &str, stored: Option<u64>) -> Option<u32> {
        // The largest number means "no change" to the system.
        let stored = stored.and_then(|it| u32::try_from(it).ok()).filter(|&it| it < u32::MAX);
        if name.is_empty() || (self.is_numeric && stored.is_some()) {
            return stored;
        }
        let look_up = || match role {
            Role::User => system::user_number(name),
            Role::Group => system::group_number(name),
        };
        self.numbers.entry((role, name.to_owned())).or_insert_with(look_up).or(stored)
    }
}

//! Run-length codes. They differ in which runs they take and in how they write them; one scanner
//! finds the runs for all.
//!
//! ```
//! use otik_dict::rle::Token;
//! use otik_dict::{Encoder, RleFlag};
//!
//! let tokens: Vec<_> = RleFlag::new().tokens(b"abbbbc").collect();
//! assert_eq!(tokens, [Token::Literals(b"a"), Token::Run(b'b', 4), Token::Literals(b"c")]);
//!
//! let mut code = Vec::new();
//! RleFlag::new().encode(b"abbbbc", &mut code)?;
//! assert_eq!(code, [0, b'a', 0x81, b'b', 0, b'c']);
//! # Ok::<(), otik_dict::Error>(())
//! ```

mod bits;
mod flag;
mod naive;
mod prefix;

use crate::scan::{ONES, common_len, word_at, zero_bytes};
pub use bits::RleBits;
pub use flag::{PackBits, RleFlag};
pub use naive::{Order, RleNaive};
pub use prefix::{Form, RlePrefix};

/// A piece of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// Bytes that are written as they are, because they form no run that the code takes.
    Literals(&'a [u8]),
    /// A byte, and the number of times that it repeats.
    Run(u8, usize),
}

/// Which runs a code takes. They are taken greedily, and what is left over starts afresh.
#[derive(Clone, Copy)]
struct Rules {
    /// The length of the shortest run, from 2 to 4.
    shortest: usize,
    longest: usize,
    most_literals: usize,
    /// A byte that is written as a run even when it stands alone, and the length of its longest
    /// run.
    prefix: Option<(u8, usize)>,
}

impl Rules {
    #[inline(always)]
    fn tokens(self, input: &[u8]) -> impl Iterator<Item = Token<'_>> {
        let mut at = 0;
        let mut run_at = usize::MAX;
        core::iter::from_fn(
            #[inline(always)]
            move || {
                let &byte = input.get(at)?;
                let start = at;
                if run_at != at {
                    let limit = input.len().min(at.saturating_add(self.most_literals));
                    let found = self.next_run(input, at, limit);
                    at = found.unwrap_or(limit);
                    run_at = found.unwrap_or(usize::MAX);
                    if at > start {
                        return Some(Token::Literals(&input[start..at]));
                    }
                }
                let longest = self.prefix.filter(|it| it.0 == byte).map_or(self.longest, |it| it.1);
                at += 1 + common_len(input, at, at + 1, longest.min(input.len() - at) - 1);
                Some(Token::Run(byte, at - start))
            },
        )
    }

    /// Where the first run in `at..limit` starts.
    #[inline(always)]
    fn next_run(self, input: &[u8], mut at: usize, limit: usize) -> Option<usize> {
        while at < limit
            && let Some(ahead) = input.get(at..at + 12)
        {
            let word = word_at(ahead, 0);
            let differs = |by: usize| word ^ word_at(ahead, by.min(self.shortest - 1));
            let mut found = zero_bytes(differs(1) | differs(2) | differs(3));
            if let Some((prefix, _)) = self.prefix {
                found |= zero_bytes(word ^ (u64::from(prefix) * ONES));
            }
            if found != 0 {
                return Some(at + found.trailing_zeros() as usize / 8).filter(|&at| at < limit);
            }
            at += 8;
        }
        (at..limit).find(|&at| {
            let run = input.get(at..at + self.shortest);
            run.is_some_and(|run| run.iter().all(|&byte| byte == run[0]))
                || self.prefix.is_some_and(|(prefix, _)| prefix == input[at])
        })
    }
}

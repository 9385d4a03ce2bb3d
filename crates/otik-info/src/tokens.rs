//! The tokens of a codec whose type is known only at run time. Traces and measures both read them.

use std::any::Any;

use otik_container::Spec;
use otik_dict::{Lz78, Lzw, LzwDialect, PackBits, RleFlag, RleNaive, RlePrefix, lz78, rle};
use otik_entropy::adaptive::{Rule, Tree};

/// The empty tree of adaptive Huffman coding, with the update rule that `spec` names.
pub(crate) fn adaptive_tree(spec: &Spec) -> Tree {
    Tree::new(if spec.value("rule") == Some(1) { Rule::Vitter } else { Rule::Fgk })
}

/// The tokens of `coder` for `bytes`, if it is an LZ78 or LZW codec.
pub(crate) fn phrases<'a>(
    coder: &dyn Any,
    bytes: &'a [u8],
) -> Option<Box<dyn Iterator<Item = lz78::Token> + 'a>> {
    Some(if let Some(codec) = coder.downcast_ref::<Lz78>() {
        Box::new(codec.tokens(bytes))
    } else if let Some(codec) = coder.downcast_ref::<Lzw>() {
        Box::new(codec.tokens(bytes))
    } else {
        Box::new(coder.downcast_ref::<LzwDialect>()?.tokens(bytes))
    })
}

type RunTokens<'a> = Box<dyn Iterator<Item = rle::Token<'a>> + 'a>;

/// The prefix, if any, and the tokens of `coder` for `bytes`, if it is a run-length codec.
pub(crate) fn runs<'a>(coder: &dyn Any, bytes: &'a [u8]) -> Option<(Option<u8>, RunTokens<'a>)> {
    Some(if let Some(codec) = coder.downcast_ref::<RlePrefix>() {
        let (prefix, tokens) = codec.tokens(bytes);
        (Some(prefix), Box::new(tokens))
    } else if let Some(codec) = coder.downcast_ref::<RleNaive>() {
        (None, Box::new(codec.tokens(bytes)))
    } else if let Some(codec) = coder.downcast_ref::<RleFlag>() {
        (None, Box::new(codec.tokens(bytes)))
    } else {
        (None, Box::new(coder.downcast_ref::<PackBits>()?.tokens(bytes)))
    })
}

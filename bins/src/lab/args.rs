//! The commands of `otik-lab`, as they are typed and as `--help` shows them.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use otik_container::Spec;
use otik_container::registry::parse_size;
use otik_info::Charset;
use otik_info::measure::{self, Method};
use otik_info::source;
use otik_info::typed::{parse_probabilities, parse_probability};

const ABOUT: &str = "\
Measure, trace and simulate: a lab for a course in information theory.

  otik-lab analyze notes.txt
  otik-lab trace --codec huffman-classic --text abracadabra --plot tree.svg
  otik-lab compare notes.txt
  otik-lab simulate --codec hamming74 --ber 0.001,0.01,0.1 --plot rates.svg";

#[derive(Parser)]
#[command(name = "otik-lab", version, about = ABOUT)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub(super) command: Command,
    /// Print JSON
    #[arg(long, global = true, conflicts_with = "csv", help_heading = "Output")]
    pub(super) json: bool,
    /// Print the tables as CSV
    #[arg(long, global = true, help_heading = "Output")]
    pub(super) csv: bool,
    /// Show every row of long tables
    #[arg(long, global = true, help_heading = "Output")]
    pub(super) all: bool,
    /// Draw the curve or the tree
    #[arg(long, global = true, value_name = "FILE.svg", help_heading = "Output")]
    pub(super) plot: Option<PathBuf>,
    /// Replace existing files
    #[arg(short, long, global = true, help_heading = "Output")]
    pub(super) force: bool,
    /// For what is random [default: a new one, which is shown]
    #[arg(long, global = true, value_name = "N", help_heading = "Output")]
    pub(super) seed: Option<u64>,
}

/// Text in place of a file.
#[derive(Args)]
pub(super) struct Typed {
    /// Take this text in place of a file
    #[arg(long, value_name = "STRING", allow_hyphen_values = true)]
    pub(super) text: Option<String>,
    /// The encoding, such as utf-8, cp866 or koi8-r [default for --text: one byte a letter if it can be]
    #[arg(long, value_name = "NAME")]
    pub(super) encoding: Option<Charset>,
}

#[derive(Args)]
pub(super) struct Data {
    /// The input; - is stdin
    #[arg(conflicts_with = "text")]
    pub(super) file: Option<PathBuf>,
    #[command(flatten)]
    pub(super) typed: Typed,
}

#[derive(Args)]
pub(super) struct Files {
    /// The inputs; - is stdin
    #[arg(value_name = "FILE", conflicts_with = "text", required_unless_present = "text")]
    pub(super) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(super) typed: Typed,
}

#[derive(Args)]
pub(super) struct Given {
    /// Given counts or probabilities, such as "a:5 b:3 c:2" or "2/3 1/3"
    #[arg(long, visible_aliases = ["counts", "probabilities"], value_name = "LIST")]
    pub(super) weights: Option<String>,
    /// Given probabilities, from a table in a file
    #[arg(long, value_name = "FILE", conflicts_with = "weights")]
    pub(super) table: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Alphabet {
    Bytes,
    Unicode,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Sort {
    Symbol,
    Count,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Form {
    Column,
    Rows,
    List,
    Matrix,
}

impl From<Alphabet> for measure::Alphabet {
    fn from(alphabet: Alphabet) -> Self {
        match alphabet {
            Alphabet::Bytes => Self::Bytes,
            Alphabet::Unicode => Self::Unicode,
        }
    }
}

impl From<Sort> for measure::Sort {
    fn from(sort: Sort) -> Self {
        match sort {
            Sort::Symbol => Self::Symbol,
            Sort::Count => Self::Count,
        }
    }
}

impl From<Form> for source::Form {
    fn from(form: Form) -> Self {
        match form {
            Form::Column => Self::Column,
            Form::Rows => Self::Rows,
            Form::List => Self::List,
            Form::Matrix => Self::Matrix,
        }
    }
}

/// A byte in decimal, in hexadecimal after `0x`, or as an ASCII letter.
fn parse_code(text: &str) -> Result<u8, String> {
    let number =
        text.strip_prefix("0x").map_or(text.parse(), |digits| u8::from_str_radix(digits, 16));
    number.or_else(|_| {
        if let &[letter] = text.as_bytes() {
            Ok(letter)
        } else {
            Err("it takes a code from 0 to 255, or a letter".into())
        }
    })
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// The information in a file, its entropy, and the bounds on its compression
    Analyze {
        #[command(flatten)]
        data: Data,
        #[command(flatten)]
        given: Given,
        /// What counts as a symbol
        #[arg(long, default_value = "bytes")]
        alphabet: Alphabet,
        /// The order of the rows
        #[arg(long, default_value = "symbol")]
        sort: Sort,
        /// Also give Huffman's code on blocks of N symbols
        #[arg(long, value_name = "N")]
        group: Option<usize>,
        /// 0 leaves out the Markov model of bytes, for speed
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(0..=1))]
        order: u8,
    },
    /// A file's format by its signature, and the encoding of its text
    Identify {
        #[command(flatten)]
        data: Data,
        /// Write the text to stdout in UTF-8
        #[arg(long, conflicts_with_all = ["json", "csv"])]
        to_utf8: bool,
    },
    /// A hex view, with the fields of an .otik file labelled
    Dump {
        #[command(flatten)]
        data: Data,
        /// Start at this byte
        #[arg(long, value_name = "OFFSET", default_value = "0", value_parser = parse_size)]
        at: u64,
        /// Show so many bytes, without labels
        #[arg(long, value_name = "N", value_parser = parse_size)]
        length: Option<u64>,
    },
    /// A value's bits as an integer and as a float
    Number {
        /// Such as -5, 0x1F, 0.1 or 1/3
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
    /// The size of a Huffman code against the width of its stored counts
    Tables(Files),
    /// Codecs against each other and the entropy bounds
    Compare {
        #[command(flatten)]
        files: Files,
        /// A spec, a chain of them joined by +, or level=N; may be repeated [default: all]
        #[arg(long, value_name = "SPEC")]
        codec: Vec<Method>,
    },
    /// One codec over the values of a parameter
    Sweep {
        #[command(flatten)]
        data: Data,
        /// A spec, or a chain of them joined by +
        #[arg(long, value_name = "SPEC")]
        codec: String,
        /// Such as size=256,1K,4K or k=2..16. A second one gives a curve for each of its values
        #[arg(long, value_name = "KEY=A,B,..", required = true)]
        vary: Vec<String>,
    },
    /// The coding, step by step
    Trace {
        #[command(flatten)]
        data: Data,
        #[command(flatten)]
        given: Given,
        /// A taught codec
        #[arg(long, value_name = "SPEC")]
        codec: Spec,
        /// The message as symbols of k bits: a hex digit each, or hex numbers with spaces between
        #[arg(long, value_name = "DIGITS", conflicts_with_all = ["file", "text"])]
        hex: Option<String>,
        /// The message as bits
        #[arg(long, value_name = "DIGITS", conflicts_with_all = ["file", "text", "hex"])]
        bits: Option<String>,
        /// For arithmetic coding: also work in a register of N digits
        #[arg(long, value_name = "N")]
        digits: Option<u32>,
        /// The radix of that register
        #[arg(long, value_name = "N", default_value_t = 10, requires = "digits")]
        radix: u32,
        /// For error correction: flip these bits of the code, counting from 0
        #[arg(long, value_name = "BIT,..", value_delimiter = ',')]
        flip: Vec<usize>,
        /// For error correction: decode these bits
        #[arg(long, value_name = "DIGITS")]
        received: Option<String>,
    },
    /// Draw symbols from a memoryless or a Markov source
    Generate {
        /// A file with the probabilities; - is stdin
        table: PathBuf,
        /// How many symbols
        #[arg(short, value_name = "N", value_parser = parse_size)]
        n: u64,
        /// Where they go; - is stdout
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
        /// The byte of the first symbol, if the table names none
        #[arg(long, value_name = "CODE", value_parser = parse_code)]
        first: Option<u8>,
        /// How the table is laid out [default: whichever fits]
        #[arg(long)]
        form: Option<Form>,
    },
    /// A random matrix for a Markov source of N symbols
    Matrix {
        /// From 2 to 256
        n: usize,
    },
    /// Damage a file
    Channel {
        #[arg(value_name = "IN")]
        input: PathBuf,
        #[arg(value_name = "OUT")]
        output: PathBuf,
        /// Flip each bit with this probability
        #[arg(long, value_name = "P", value_parser = parse_probability, required_unless_present = "burst")]
        ber: Option<f64>,
        /// Spoil so many bytes in a row, or bits of a bit file
        #[arg(long, value_name = "LEN", value_parser = parse_size)]
        burst: Option<u64>,
        /// Where the burst starts [default: anywhere]
        #[arg(long, value_name = "OFFSET", value_parser = parse_size, requires = "burst")]
        at: Option<u64>,
        /// The file has a byte for each bit: 0 and 1, or those digits, and 2 for an erased bit
        #[arg(long)]
        bits: bool,
    },
    /// Count the errors and the erasures between two files
    Diff {
        a: PathBuf,
        b: PathBuf,
        /// The files have a byte for each bit
        #[arg(long)]
        bits: bool,
    },
    /// A linear code's distance, check matrix, words, syndromes and error polynomials
    Code {
        /// A file with the generator matrix; or its rows, as 1011/0101; or hamming74 or hamming84
        matrix: PathBuf,
    },
    /// Measured error rates beside theory
    Simulate {
        /// A linear, hamming or rs code
        #[arg(long, value_name = "SPEC")]
        codec: Spec,
        /// The probabilities that a bit is flipped
        #[arg(long, value_name = "P,..", value_parser = parse_probabilities)]
        ber: std::vec::Vec<f64>,
        /// Send erased words again
        #[arg(long)]
        arq: bool,
        /// How many words to send at each probability [default: 8 million bits' worth]
        #[arg(long, value_name = "N", value_parser = parse_size)]
        words: Option<u64>,
    },
}

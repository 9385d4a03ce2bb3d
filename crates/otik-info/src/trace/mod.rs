//! The taught codes, step by step: the table that a student would draw by hand, ending in the bits.
//!
//! A trace takes its tokens, tables and bits from the codec itself.

mod adaptive;
mod arithmetic;
mod ecc;
mod interval;
mod lz77;
mod lz78;
mod prefix;
mod register;
mod rle;
mod step;
mod transforms;

use std::any::Any;
use std::fmt;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_container::registry::{self, Codec, Coder};

use crate::digits::digits;
use crate::error::{check_size, unsuitable};
use crate::message::Notation;
use crate::report::{Cell, Column, Table};
use crate::source::Weights;

use crate::{Error, Message, Report};
pub use interval::ExactInterval;
pub use otik_ecc::linear::Verdict;
pub use prefix::{CodeTable, CodeWord};
pub use step::{Action, Entry, Step, Subtree};

/// The longest message of a trace.
pub const MAX_LEN: usize = 2048;

/// The longest message of the traces whose tables grow with the square of its length:
/// `bwt`, `arith` and `huffman-adaptive`.
pub const MAX_SHORT_LEN: usize = 256;

/// The most symbols that one cell shows of a window or a list.
const MAX_SHOWN_LEN: usize = 24;

type Tracer = fn(&Job, &mut Trace) -> Result<(), Error>;

/// The names of the codecs that have a trace, with the function that makes it.
const TRACERS: &[(&[&str], Tracer)] = &[
    (&["huffman-classic", "fano", "shannon"], prefix::trace),
    (&["fixed"], prefix::trace_fixed),
    (&["huffman-adaptive"], adaptive::trace),
    (&["arith", "arith-adaptive"], arithmetic::trace),
    (&["lz77", "lz77-a1", "lz77-a2", "lz77-a3", "lz77-window", "lzss"], lz77::trace),
    (&["lz78", "lz78-bits", "lzw", "lzw-z", "lzw-gif", "lzw-tiff"], lz78::trace),
    (&["rle-naive", "rle-flag", "rle-prefix", "packbits"], rle::trace),
    (&["rle-bits"], rle::trace_bits),
    (&["bwt"], transforms::trace_bwt),
    (&["mtf"], transforms::trace_mtf),
    (&["linear", "hamming", "rs"], ecc::trace),
];

/// The codecs that have a trace.
pub fn codecs() -> impl Iterator<Item = &'static Codec> {
    let names = TRACERS.iter().flat_map(|(names, ..)| names.iter());
    names.filter_map(|&name| registry::codecs().iter().find(|codec| codec.name() == name))
}

/// Whether the trace of `codec` takes [given probabilities](TraceOptions::weights).
pub fn takes_weights(codec: &'static Codec) -> bool {
    matches!(codec.name(), "huffman" | "huffman-classic" | "fano" | "shannon" | "arith")
}

/// Checks that `spec` has a trace.
///
/// # Errors
///
/// [`Error::Unsuitable`] if it has none. The message lists the [`codecs`] that do.
pub fn check_codec(spec: &Spec) -> Result<(), Error> {
    tracer_for(spec).map(drop)
}

/// The codec that is traced for `spec`, and its tracer.
fn tracer_for(spec: &Spec) -> Result<(Spec, Tracer), Error> {
    let is_fast_huffman = matches!(spec.codec().name(), "huffman" | "huffman-wavelet");
    let spec = if is_fast_huffman { "huffman-classic".parse()? } else { spec.clone() };
    let name = spec.codec().name();
    match TRACERS.iter().find(|(names, ..)| names.contains(&name)) {
        Some(&(_, tracer)) => Ok((spec, tracer)),
        None => unsuitable(format!(
            "{name} is not a taught codec; choose from {}",
            Vec::from_iter(codecs().map(Codec::name)).join(", ")
        )),
    }
}

/// What some traces take besides their message.
///
/// ```
/// use otik_info::Message;
/// use otik_info::trace::{Action, Trace, TraceOptions, Verdict};
///
/// let mut options = TraceOptions::new();
/// options.flips = vec![2];
/// let trace = Trace::new(&"hamming74".parse()?, &Message::from_bits("1011")?, &options)?;
/// assert!(matches!(trace.steps()[1].action, Action::Decode { verdict: Verdict::Corrected, .. }));
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// For the static prefix codes and `arith`: weights to code by, in place of the message's own counts.
    pub weights: Option<Weights>,
    /// For arithmetic coding: also works in a register of this radix, with so many digits.
    pub register: Option<(u32, u32)>,
    /// For the error-correcting codes: the bits of the code that the channel flips, counting from 0.
    pub flips: Vec<usize>,
    /// For the error-correcting codes: the bits that arrive, in place of those that were sent.
    pub received: Option<Message>,
}

impl TraceOptions {
    /// No options: the message alone is coded.
    pub fn new() -> Self {
        Self::default()
    }
}

/// The coding of one message, step by step.
///
/// ```
/// use otik_info::Message;
/// use otik_info::trace::{Trace, TraceOptions};
///
/// let message = Message::from_text("abracadabra", None)?;
/// let trace = Trace::new(&"huffman-classic".parse()?, &message, &TraceOptions::new())?;
/// assert_eq!(trace.code().len(), 23);
/// for step in trace.steps() {
///     println!("{:?} writes {:?}", step.action, step.bits);
/// }
/// println!("{}", trace.report());
/// # Ok::<(), otik_info::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Trace {
    symbols: Vec<String>,
    /// The titles and the columns of the tables that the steps are rows of.
    tables: Vec<Table>,
    steps: Vec<Step>,
    code_table: Option<CodeTable>,
    exact_interval: Option<ExactInterval>,
    /// What the report says before the steps.
    opening: Report,
    /// What the report says after the steps.
    closing: Report,
    /// The length of the body, if it is not that of the steps' bits.
    len: Option<Cell>,
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace")
            .field("symbols", &self.symbols.len())
            .field("steps", &self.steps.len())
            .finish_non_exhaustive()
    }
}

/// What a tracer works from.
struct Job<'a> {
    spec: &'a Spec,
    coder: Box<dyn Coder>,
    message: &'a Message,
    options: &'a TraceOptions,
}

impl Job<'_> {
    fn codec<T: Any>(&self) -> Option<&T> {
        (&*self.coder as &dyn Any).downcast_ref()
    }

    fn bytes(&self) -> &[u8] {
        self.message.bytes()
    }

    fn notation(&self) -> Notation {
        self.message.notation()
    }

    fn value(&self, key: &str) -> Option<usize> {
        self.spec.value(key).map(|value| value as usize)
    }

    fn encode(&self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let mut code = Vec::new();
        self.spec.build(Simd::detect())?.encode(bytes, &mut code)?;
        Ok(code)
    }

    /// The codec's own code for the message as binary digits: for each byte, as many as a symbol has.
    fn code(&self) -> Result<String, Error> {
        Ok(digits(&self.encode(self.bytes())?, self.value("k").unwrap_or(8)))
    }

    /// The weights to code by, and the index among them of each symbol of the message.
    fn source(&self) -> Result<(Weights, Vec<usize>), Error> {
        let notation = self.notation();
        let bytes = self.bytes();
        let Some(given) = &self.options.weights else {
            let (weights, used) = Weights::measured(bytes, |byte| notation.symbol(byte));
            let indexes = bytes.iter().map(|byte| used.partition_point(|it| it < byte)).collect();
            return Ok((weights, indexes));
        };
        let index = |&byte: &u8| {
            let is_its_name = |name: &String| {
                *name == notation.symbol(byte) || name.chars().eq(notation.letter(byte))
            };
            let index =
                given.names.iter().position(is_its_name).filter(|&index| given.counts[index] > 0);
            index.map_or_else(
                || unsuitable(format!("the symbol {} has no probability", notation.symbol(byte))),
                Ok,
            )
        };
        let names = given.names.iter().map(|name| name.replace(' ', "␣")).collect();
        Ok((Weights { names, ..given.clone() }, bytes.iter().map(index).collect::<Result<_, _>>()?))
    }
}

/// Takes the first `len` digits from `code`.
fn take(code: &mut &str, len: usize) -> String {
    let (taken, rest) = code.split_at(len.min(code.len()));
    *code = rest;
    taken.into()
}

impl Trace {
    /// Codes `message` with one of the [`codecs`]. For `huffman` and `huffman-wavelet` it shows the classic code.
    ///
    /// # Errors
    ///
    /// [`Error::Unsuitable`] if the codec has no trace, or the message or an option does not suit it.
    /// [`Error::TooLarge`] for a message longer than [`MAX_LEN`], or for some codecs [`MAX_SHORT_LEN`].
    /// [`Error::Codec`] if the codec refuses the message, or the register is out of range.
    pub fn new(spec: &Spec, message: &Message, options: &TraceOptions) -> Result<Self, Error> {
        let (ref spec, tracer) = tracer_for(spec)?;
        let name = spec.codec().name();
        let is_ecc = spec.codec().stage() == registry::Stage::Ecc;
        let refuse = |what: &str| unsuitable(format!("a trace of {name} takes no {what}"));
        if options.weights.is_some() && !takes_weights(spec.codec()) {
            return refuse("given probabilities");
        }
        if options.register.is_some() && !name.starts_with("arith") {
            return refuse("register");
        }
        if (options.received.is_some() || !options.flips.is_empty()) && !is_ecc {
            return refuse("errors of a channel");
        }
        check_size("a trace", message.bytes().len(), MAX_LEN, "symbols")?;
        let mut trace = Self {
            symbols: message.bytes().iter().map(|&byte| message.notation().symbol(byte)).collect(),
            ..Self::default()
        };
        trace.opening.fact("codec", "codec", spec.to_string());
        trace.opening.fact(
            "length",
            "message",
            Cell::from(message.bytes().len()).with_unit("symbols"),
        );
        trace.opening.fact("encoding", "encoding", message.charset().map(|it| it.to_string()));
        let job = Job { spec, coder: spec.build(Simd::detect())?, message, options };
        tracer(&job, &mut trace)?;
        Ok(trace)
    }

    fn start_table(&mut self, title: &str, columns: &[Column]) {
        self.tables.push(Table::new("steps", title, columns));
    }

    fn push(&mut self, step: Step) {
        self.steps.push(Step { table: self.tables.len() - 1, ..step });
    }

    fn show_bits(&mut self, bits: &[u8]) {
        self.symbols = bits.iter().map(u8::to_string).collect();
    }

    /// The message's symbols as they are shown. For a code over bits, each is a bit.
    pub fn symbols(&self) -> &[String] {
        &self.symbols
    }

    /// The steps: first those that build the code, if any, and then those that use it.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The words of `huffman-classic`, `fano` or `shannon`. It is `None` for other codecs, and if there are
    /// no symbols.
    pub fn code_table(&self) -> Option<&CodeTable> {
        self.code_table.as_ref()
    }

    /// The interval that arithmetic coding ends with. It is `None` for other codecs, and for an empty message.
    pub fn exact_interval(&self) -> Option<&ExactInterval> {
        self.exact_interval.as_ref()
    }

    /// The title and the headings of each table that the steps are rows of.
    pub fn headings(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.tables
            .iter()
            .map(|table| (&table.title[..], table.columns.iter().map(|column| column.1).collect()))
    }

    /// The body of the code as binary digits, without any stored table or padding.
    pub fn code(&self) -> String {
        self.steps.iter().map(|step| &step.bits[..]).collect()
    }

    /// All the trace's tables. The plot is the code tree, if there is one.
    pub fn report(&self) -> Report {
        let mut report = self.opening.clone();
        for (number, table) in self.tables.iter().enumerate() {
            let steps = self.steps.iter().filter(|step| step.table == number);
            let mut table = table
                .clone()
                .with_rows(steps.map(|step| [&step.cells[..], &[step.bits[..].into()]].concat()));
            table.columns.push(("output", "output"));
            report.table(table);
        }
        report.append(self.closing.clone());
        let code = self.code();
        report.heading("Result");
        report.fact(
            "bits",
            "body",
            self.len.clone().unwrap_or(code.len().into()).with_unit("bits"),
        );
        report.fact("code", "code", code);
        if let (None, Some(svg)) = (report.plot(), self.steps.last().and_then(Step::picture)) {
            report.set_plot(svg);
        }
        report
    }
}

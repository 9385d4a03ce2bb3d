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
mod transforms;

use std::any::Any;
use std::ops::Range;

use otik_container::Spec;
use otik_container::cpu::Simd;
use otik_container::registry::{self, Codec, Coder};

use crate::digits::digits;
use crate::error::{check_size, unsuitable};
use crate::message::Notation;
use crate::report::{Cell, Column, Table};
use crate::source::Weights;
use crate::svg::{Node, draw_forest};
use crate::{Error, Message, Report};

/// The longest message of a trace.
pub const MAX_LEN: usize = 2048;

/// The longest for the traces whose tables grow with its square: `bwt`, `arith` and `huffman-adaptive`.
pub const MAX_SHORT_LEN: usize = 256;

type Tracer = fn(&Job, &mut Trace) -> Result<(), Error>;

/// The codecs that have a trace, each with whether it takes given probabilities.
const TRACERS: &[(&[&str], bool, Tracer)] = &[
    (&["huffman-classic", "fano", "shannon"], true, prefix::trace),
    (&["fixed"], false, prefix::trace_fixed),
    (&["huffman-adaptive"], false, adaptive::trace),
    (&["arith"], true, arithmetic::trace),
    (&["arith-adaptive"], false, arithmetic::trace),
    (&["lz77", "lz77-a1", "lz77-a2", "lz77-a3", "lz77-window", "lzss"], false, lz77::trace),
    (&["lz78", "lz78-bits", "lzw", "lzw-z", "lzw-gif", "lzw-tiff"], false, lz78::trace),
    (&["rle-naive", "rle-flag", "rle-prefix", "packbits"], false, rle::trace),
    (&["rle-bits"], false, rle::trace_bits),
    (&["bwt"], false, transforms::trace_bwt),
    (&["mtf"], false, transforms::trace_mtf),
    (&["linear", "hamming", "rs"], false, ecc::trace),
];

/// The codecs that have a trace.
pub fn codecs() -> impl Iterator<Item = &'static Codec> {
    let names = TRACERS.iter().flat_map(|(names, ..)| names.iter());
    names.filter_map(|&name| registry::codecs().iter().find(|codec| codec.name() == name))
}

/// Whether the trace of `codec` takes [given probabilities](TraceOptions::weights).
pub fn takes_weights(codec: &'static Codec) -> bool {
    tracer_for(&codec.default_spec()).is_ok_and(|(_, takes_weights, _)| takes_weights)
}

/// Fails, naming the [`codecs`], unless `spec` has a trace.
pub fn check_codec(spec: &Spec) -> Result<(), Error> {
    tracer_for(spec).map(drop)
}

fn tracer_for(spec: &Spec) -> Result<(Spec, bool, Tracer), Error> {
    let spec =
        if spec.codec().name() == "huffman" { "huffman-classic".parse()? } else { spec.clone() };
    let name = spec.codec().name();
    match TRACERS.iter().find(|(names, ..)| names.contains(&name)) {
        Some(&(_, takes_weights, tracer)) => Ok((spec, takes_weights, tracer)),
        None => unsuitable(format!(
            "{name} is not a taught codec; choose from {}",
            Vec::from_iter(codecs().map(Codec::name)).join(", ")
        )),
    }
}

/// What some traces take besides their message.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// For the static prefix codes and `arith`: these in place of the message's own counts.
    pub weights: Option<Weights>,
    /// For arithmetic coding: also works in a register of this radix, with so many digits.
    pub register: Option<(u32, u32)>,
    /// For the error-correcting codes: the bits of the code that the channel flips, counting from 0.
    pub flips: Vec<usize>,
    /// For them too: the bits that arrive, in place of those that were sent.
    pub received: Option<Message>,
}

impl TraceOptions {
    /// None of them.
    pub fn new() -> Self {
        Self::default()
    }
}

/// One row of a trace, and what it is about.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// The [symbols](Trace::symbols) that it codes.
    pub span: Range<usize>,
    /// The earlier symbols that it may refer to.
    pub window: Option<Range<usize>>,
    /// The earlier symbols that it repeats.
    pub source: Option<Range<usize>>,
    /// What it does to the dictionary.
    pub entry: Option<Entry>,
    /// The part of the interval before it that it narrows to, from 0 to 1.
    pub interval: Option<Range<f64>>,
    /// The bits that it adds to the code.
    pub bits: String,
    table: usize,
    cells: Vec<Cell>,
    forest: Vec<Node>,
}

/// A change of the dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Entry {
    /// This index now stands for this phrase.
    Set(u32, String),
    /// The dictionary starts again, with these entries of those that were added.
    Clear(Vec<(u32, String)>),
}

/// The coding of one message.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    symbols: Vec<String>,
    /// The titles and the columns of the tables that the steps are rows of.
    tables: Vec<Table>,
    steps: Vec<Step>,
    /// What the report says before the steps, and after.
    opening: Report,
    closing: Report,
    /// The length of the body, if it is not that of the steps' bits.
    len: Option<Cell>,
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
        let (notation, bytes) = (self.notation(), self.bytes());
        let Some(given) = &self.options.weights else {
            let (weights, used) = Weights::measured(bytes, |byte| notation.symbol(byte));
            return Ok((
                weights,
                bytes.iter().map(|byte| used.partition_point(|it| it < byte)).collect(),
            ));
        };
        let index = |&byte: &u8| {
            let is_it = |name: &String| {
                *name == notation.symbol(byte) || name.chars().eq(notation.letter(byte))
            };
            let index = given.names.iter().position(is_it).filter(|&index| given.counts[index] > 0);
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

impl Step {
    fn new(span: Range<usize>, cells: Vec<Cell>, bits: impl Into<String>) -> Self {
        Self { span, cells, bits: bits.into(), ..Self::default() }
    }

    /// The number of its table; see [`Trace::headings`].
    pub fn table(&self) -> usize {
        self.table
    }

    /// Its row, without its bits.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &cell.text[..])
    }

    /// The tree or the trees after it, as SVG, if it changes or uses any.
    pub fn picture(&self) -> Option<String> {
        (!self.forest.is_empty()).then(|| draw_forest("Code tree", &self.forest))
    }
}

impl Trace {
    /// Codes `message` with one of the [`codecs`]. For `huffman` it shows the classic code.
    pub fn new(spec: &Spec, message: &Message, options: &TraceOptions) -> Result<Self, Error> {
        let (ref spec, takes_weights, tracer) = tracer_for(spec)?;
        let name = spec.codec().name();
        let is_ecc = spec.codec().stage() == registry::Stage::Ecc;
        let refusals = [
            (options.weights.is_some() && !takes_weights, "given probabilities"),
            (options.register.is_some() && !name.starts_with("arith"), "register"),
            (
                (options.received.is_some() || !options.flips.is_empty()) && !is_ecc,
                "errors of a channel",
            ),
        ];
        if let Some((_, what)) = refusals.into_iter().find(|&(applies, _)| applies) {
            return unsuitable(format!("a trace of {name} takes no {what}"));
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
        tracer(&Job { spec, coder: spec.build(Simd::detect())?, message, options }, &mut trace)
            .map(|()| trace)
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

    /// Its steps: those that build the code, if any, and then those that use it.
    pub fn steps(&self) -> &[Step] {
        &self.steps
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

    /// All its tables. The plot is the tree, if it has one.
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

//! Which ways through the decoder an archive took, so that tests can tell what they cover.

/// One way that the format lets a decoder go.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Path {
    JoinedArchive,
    LaterStripe,
    ShardWithoutLabel,
    LabelOnEveryShard,
    PaddedStripe,
    FittedShards,
    FixedShards,
    PlacesWrap,
    ShortPacket,
    TableWithoutParity,
    TableWithLittleParity,
    TableWithMuchParity,
    NoBlock,
    LaterBlock,
    LaterIndex,
    EmptyChain,
    NoEntropyCodec,
    StoredSection,
    CodedSection,
    BuiltInCode,
    OwnCode,
    FourLanes,
    DictionaryCode,
    MatchInDictionary,
    MessageInSections,
    FarRepeat,
    SameFarDistance,
    Delta,
    PredictedMatch,
    EscapedByte,
    X86Call,
    X86Relative,
    X86FarOperand,
    RawChunk,
    RunChunk,
    ChunkWithTable,
    ChunkUnderLastTable,
    RanksFromByteBefore,
    RanksFromLastTable,
    Fork,
    SingleByte,
    WidestLeaf,
    LaterTree,
    OnePart,
    FourParts,
    ThirtyTwoParts,
    SixtyFourParts,
    LongLiterals,
    LongMatch,
    Overflow,
    Repeat,
    RecentDistance,
    NewDistance,
    OverlappingMatch,
    TrailingLiterals,
}

/// A set of paths.
#[derive(Default)]
pub(crate) struct Paths(u64);

impl Paths {
    pub(crate) fn note(&mut self, path: Path) {
        self.note_if(true, path);
    }

    pub(crate) fn note_if(&mut self, is_taken: bool, path: Path) {
        self.0 |= u64::from(is_taken) << path as u32;
    }

    pub(crate) fn has(&self, path: Path) -> bool {
        self.0 >> path as u32 & 1 == 1
    }
}

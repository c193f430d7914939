//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define HERE SI // &src[POS]
#define POS DI
#define BEST R8
#define REACH R9
#define TRIES R10
#define LAST R11
#define LINKS R12
#define MASK R13
#define AT R14
#define CHAINS R15
#define OFFSET BX
#define FOUND BP

#define enough 0(SP)
#define rest 8(SP) // len(src)-POS

// LINK loads the link of the position in AX into AX.
#define LINK \
	ANDL MASK, AX; \
	MOVL (LINKS)(AX*4), AX

// func searchChainsAVX2(c *chains, src []byte, pos, best int) int
TEXT ·searchChainsAVX2(SB), NOSPLIT, $8-56
	MOVQ c+0(FP), CHAINS
	MOVQ pos+32(FP), POS
	MOVQ src_base+8(FP), HERE
	ADDQ POS, HERE
	MOVQ best+40(FP), BEST
	MOVQ src_len+16(FP), AX
	CALL searchChains<>(SB)
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET

// searchChains<> is searchGo for a source of AX bytes. It returns the count in AX, and keeps HERE, POS
// and CHAINS.
TEXT searchChains<>(SB), NOSPLIT, $16
	MOVQ    chains_window(CHAINS), REACH
	CMPQ    POS, REACH
	CMOVQLT POS, REACH
	SUBQ    POS, AX
	MOVQ    AX, rest
	SUBQ    $const_searchMargin, AX
	CMPQ    AX, chains_enough(CHAINS)
	CMOVQGT chains_enough(CHAINS), AX
	MOVQ    AX, enough
	MOVQ    chains_depth(CHAINS), TRIES
	XORL    FOUND, FOUND
	XORL    LAST, LAST
	CMPQ    rest, $32
	JLT     shortNearEnd

	// The short chain's one candidate is tried without a branch. CX is the length that it must have.
	MOVQ      chains_short+chain_links(CHAINS), LINKS
	MOVL      POS, AX
	ANDL      $((1<<const_minLinkBits)-1), AX
	MOVL      (LINKS)(AX*4), OFFSET
	MOVL      $const_shortGram, CX
	MOVL      $-1, DX
	CMPL      BEST, CX
	CMOVLLT   CX, BEST
	CMOVLGE   DX, OFFSET
	LEAL      -1(OFFSET), AX
	CMPL      AX, REACH
	CMOVLCC   DX, CX
	CMOVLCC   REACH, OFFSET
	MOVQ      HERE, DX
	SUBQ      OFFSET, DX
	VMOVDQU   (HERE), Y0
	VPCMPEQB  (DX), Y0, Y0
	VPMOVMSKB Y0, AX
	INCL      AX
	TZCNTL    AX, AX
	JCS       longShort
	MOVL      AX, (chains_found+candidate_length)(CHAINS)
	MOVL      OFFSET, (chains_found+candidate_offset)(CHAINS)
	CMPL      AX, CX
	CMOVLCC   AX, BEST
	CMOVLCC   OFFSET, LAST
	SETCC     FOUND
	JMP       pick

longShort:
	TESTL CX, CX
	JMI   pick
	MOVQ  DX, CX
	DECL  BEST
	JMP   measure

shortNearEnd:
	CMPQ BEST, $const_shortGram
	JGE  pick
	MOVL $const_shortGram, BEST
	MOVQ chains_short+chain_links(CHAINS), LINKS
	MOVL POS, AX
	ANDL $((1<<const_minLinkBits)-1), AX
	MOVL (LINKS)(AX*4), OFFSET
	LEAL -1(OFFSET), AX
	CMPL AX, REACH
	JCC  pick
	MOVQ HERE, CX
	SUBQ OFFSET, CX
	MOVL (CX), AX
	XORL (HERE), AX
	SHLL $8, AX
	JNE  pick

	// Three bytes are equal, and any such match counts.
	DECL BEST
	JMP  measure

better:
	MOVQ AX, BEST
	MOVL OFFSET, LAST
	MOVL AX, (chains_found+candidate_length)(CHAINS)(FOUND*8)
	MOVL OFFSET, (chains_found+candidate_offset)(CHAINS)(FOUND*8)
	INCL FOUND
	CMPL FOUND, $const_maxFound
	JEQ  done

pick:
	CMPQ    BEST, enough
	JGE     done
	MOVQ    chains_middle+chain_links(CHAINS), LINKS
	MOVQ    chains_middle+chain_links+8(CHAINS), MASK
	DECL    MASK
	MOVL    $const_middleGram, CX
	MOVL    $const_longGram, AX
	CMPL    BEST, $(const_longGram-1)
	CMOVQGE chains_long+chain_links(CHAINS), LINKS
	CMOVLGE AX, CX
	XORL    AX, AX
	MOVL    BEST, DX
	SUBL    CX, DX
	CMOVLLT AX, LAST
	LEAL    1(POS)(DX*1), AT
	MOVL    AT, AX
	LINK
	MOVL    AX, OFFSET
	MOVL    POS, AX
	SUBL    LAST, AX
	LINK
	ADDL    LAST, AX
	CMPL    AX, OFFSET
	CMOVLHI AX, OFFSET
	CMOVLHI POS, AT
	JMP     try

	PCALIGN $32

follow:
	MOVL AT, AX
	SUBL OFFSET, AX
	LINK
	ADDL AX, OFFSET

try:
	LEAL -1(OFFSET), AX
	CMPL AX, REACH
	JCC  done
	DECQ TRIES
	JLT  done
	MOVQ HERE, CX
	SUBQ OFFSET, CX

measure:
	// AX becomes the length of the match at CX.
	XORL AX, AX

measureVector:
	ADDQ      $32, AX
	CMPQ      AX, rest
	JGT       nearEnd
	VMOVDQU   -32(HERE)(AX*1), Y0
	VPCMPEQB  -32(CX)(AX*1), Y0, Y0
	VPMOVMSKB Y0, DX
	INCL      DX
	JEQ       measureVector
	TZCNTL    DX, DX
	LEAQ      -32(AX)(DX*1), AX

measured:
	CMPQ AX, BEST
	JGT  better
	JMP  follow

nearEnd:
	SUBQ $32, AX

measureByte:
	CMPQ    AX, rest
	JGE     measured
	MOVBLZX (HERE)(AX*1), DX
	CMPB    DX, (CX)(AX*1)
	JNE     measured
	INCQ    AX
	JMP     measureByte

done:
	MOVQ FOUND, AX
	RET

#undef enough
#undef rest

// The rest is parseStretch's loop and what that calls, for the levels that keep only the cheaper
// way. Its time goes to branches that cannot be predicted, so where it can, it takes none.

#define PARSER BX
#define EDGE   R9  // that of the position
#define LATTICE R10

#define savedEdge    0(SP)
#define stopEdge     8(SP)
#define farthestEdge 16(SP)
#define leastEdge    24(SP)
#define way          32(SP)
#define shortest     40(SP)
#define offered      48 // three offsets

#define MODEL(field) (optimalParser_model+field)(PARSER)
#define RUN(field)   (lattice_run+field)(LATTICE)
#define NO_LITERALS  MODEL(model_runs)
#define FIRST  (arrival_repeats+repeats_first)
#define SECOND (arrival_repeats+repeats_second)
#define THIRD  (arrival_repeats+repeats_third)

// CHEAPER sets a field of the way at R11 from the run, or from matched if the flags say "less".
#define CHEAPER(field, matched) \
	MOVL    RUN(field), CX \
	CMOVLLT matched, CX    \
	MOVL    CX, field(R11)

// NEXT_RUN starts the run anew with a field of matched, if the flags say "less or equal".
#define NEXT_RUN(field, matched) \
	CMOVLGT RUN(field), matched \
	MOVL    matched, RUN(field)

// STARTS_ALIKE notes the i-th offset on offer, and shifts startsAlike into R14. DX has the first bytes.
#define STARTS_ALIKE(i, offset) \
	MOVL    offset, (offered+4*i)(SP) \
	DECL    offset                    \
	CMPL    offset, POS               \
	SBBQ    CX, CX                    \
	NOTQ    offset                    \
	ANDQ    CX, offset                \
	MOVL    (HERE)(offset*1), AX      \
	XORL    DX, AX                    \
	SHLL    $8, AX                    \
	NOTL    CX                        \
	ORL     CX, AX                    \
	CMPL    AX, $1                    \
	ADCL    R14, R14

// RELAX is relax for the lengths from AX to DX and the start in CX, eight at a time. Every
// position's first eight lie at the same addresses, so that one offer's stores can be forwarded to
// the next one's loads.
#define RELAX(again) \
	VMOVQ        CX, X1                  \
	VPBROADCASTQ X1, Y1                  \
	LEAQ         (EDGE)(DX*8), CX        \
	CMPQ         CX, farthestEdge        \
	CMOVQCS      farthestEdge, CX        \
	MOVQ         CX, farthestEdge        \
	MOVQ         ·ramp(SB), R12          \
	MOVQ         DX, CX                  \
	NOTQ         CX                      \
	LEAQ         (R12)(CX*8), R13        \
	MOVQ         AX, CX                  \
	NEGQ         CX                      \
	LEAQ         (R12)(CX*8), R12        \
	SUBL         $const_minMatch, AX     \
	ANDL         $~7, AX                 \
	ADDL         $const_minMatch, AX     \
again:                                   \
	RELAX_FOUR(0)                        \
	RELAX_FOUR(32)                       \
	ADDL         $8, AX                  \
	CMPL         AX, DX                  \
	JLS          again

#define RELAX_FOUR(at) \
	VPADDQ    (optimalParser_model+model_lengths+at)(PARSER)(AX*8), Y1, Y3 \
	VMOVDQU   at(EDGE)(AX*8), Y4    \
	VMOVDQU   at(R13)(AX*8), Y5     \
	VPANDN    at(R12)(AX*8), Y5, Y5 \
	VPCMPGTQ  Y3, Y4, Y0            \
	VPAND     Y5, Y0, Y0            \
	VBLENDVPD Y0, Y3, Y4, Y4        \
	VMOVDQU   Y4, at(EDGE)(AX*8)

// START turns the code of an offset, in CX, into the edge that a match starts with.
#define START(offset) \
	MOVQ way, AX                \
	MOVL (optimalParser_model+model_prices+prices_offsetCodes)(PARSER)(CX*4), CX \
	ADDL arrival_price(AX), CX  \
	SHLQ $const_edgePriceShift, CX \
	ORQ  offset, CX

// func sweepAVX2(o *optimalParser, src []byte, start, i, least, stop int) (next int, length, offset uint32)
TEXT ·sweepAVX2(SB), NOSPLIT, $64-80
	MOVQ o+0(FP), PARSER
	MOVQ optimalParser_chains(PARSER), CHAINS
	MOVQ optimalParser_lattice(PARSER), LATTICE
	MOVQ stop+56(FP), AX
	LEAQ lattice_edges(LATTICE)(AX*8), AX
	MOVQ AX, stopEdge
	MOVQ least+48(FP), AX
	LEAQ lattice_edges(LATTICE)(AX*8), AX
	MOVQ AX, leastEdge
	MOVQ lattice_farthest(LATTICE), AX
	LEAQ lattice_edges(LATTICE)(AX*8), AX
	MOVQ AX, farthestEdge
	MOVQ i+40(FP), POS
	LEAQ lattice_edges(LATTICE)(POS*8), EDGE
	ADDQ start+32(FP), POS
	JMP  position

next:
	MOVQ optimalParser_lattice(PARSER), LATTICE
	ADDQ $8, EDGE
	INCQ POS
	CMPQ EDGE, stopEdge
	JAE  stopped

	// R12 is the position's edge, and R13 its price.
position:
	MOVQ    optimalParser_settings(PARSER), AX
	MOVL    settings_slack(AX), R11
	MOVQ    (EDGE), R12
	MOVQ    R12, R13
	SHRQ    $const_edgePriceShift, R13
	MOVL    RUN(arrival_price), DX
	SUBL    NO_LITERALS, DX
	CMPL    R13, DX
	CMOVLLT R13, DX

pass:
	ADDL R11, DX
	MOVQ 8(EDGE), AX
	MOVQ AX, CX
	SHRQ $const_edgePriceShift, CX
	CMPL CX, DX
	JGT  arrive
	MOVL $const_unreached, RUN(arrival_price)
	MOVQ AX, R12
	MOVL CX, R13
	MOVL CX, DX
	ADDQ $8, EDGE
	INCQ POS
	CMPQ EDGE, stopEdge
	JB   pass
	JMP  stopped

arrive:
	MOVQ    farthestEdge, AX
	CMPQ    AX, leastEdge
	CMOVQCS leastEdge, AX
	CMPQ    EDGE, AX
	JAE     stopped
	CMPL    RUN(arrival_litLen), $(const_shortRuns-1)
	JAE     stopped

	// The way that ends in a match: its price in R13, and its repeats in R12, R8 and R14. Without an
	// edge they mean nothing, and are too dear to be chosen.
	MOVQ    POS, R11
	SUBQ    start+32(FP), R11
	IMULQ   $(2*arrival__size), R11
	LEAQ    lattice_ways(LATTICE)(R11*1), R11
	MOVQ    R11, way
	MOVQ    R12, CX
	SHRQ    $const_edgeLengthShift, CX
	ANDL    $((1<<(const_edgePriceShift-const_edgeLengthShift))-1), CX
	IMULQ   $(-2*arrival__size), CX
	ADDQ    R11, CX
	ANDL    $((1<<const_edgeWayShift)-1), R12
	MOVL    FIRST(CX), R8
	MOVL    SECOND(CX), R14
	MOVL    R8, AX
	CMPL    arrival_litLen(CX), $0
	CMOVLEQ arrival_litLen(CX), AX
	CMPL    R12, R14
	CMOVLEQ THIRD(CX), R14
	CMPL    R12, AX
	CMOVLEQ SECOND(CX), R8
	CMOVLEQ THIRD(CX), R14
	XORL    AX, AX
	MOVL    R13, DX
	ADDL    NO_LITERALS, DX
	CMPL    DX, RUN(arrival_price)
	CHEAPER(arrival_price, DX)
	CHEAPER(arrival_litLen, AX)
	CHEAPER(FIRST, R12)
	CHEAPER(SECOND, R8)
	CHEAPER(THIRD, R14)

	// The run to the next position.
	MOVQ    src_base+8(FP), HERE
	ADDQ    POS, HERE
	MOVL    RUN(arrival_litLen), AX
	MOVL    RUN(arrival_price), DX
	ADDL    (optimalParser_model+model_runs+4)(PARSER)(AX*4), DX
	SUBL    (optimalParser_model+model_runs)(PARSER)(AX*4), DX
	INCL    AX
	ADDL    MODEL(model_runs+4), R13
	MOVL    $1, CX
	CMPL    R13, DX
	CMOVLLE R13, DX
	CMOVLLE CX, AX
	MOVL    AX, RUN(arrival_litLen)
	NEXT_RUN(FIRST, R12)
	NEXT_RUN(SECOND, R8)
	NEXT_RUN(THIRD, R14)
	MOVBLZX (HERE), AX
	ADDL    (optimalParser_model+model_prices+prices_literals)(PARSER)(AX*4), DX
	MOVL    DX, RUN(arrival_price)

	// leave: first the repeats on offer.
	MOVL    FIRST(R11), R12
	MOVL    SECOND(R11), R13
	MOVL    THIRD(R11), R8
	LEAL    -1(R12), AX
	CMPL    arrival_litLen(R11), $0
	CMOVLEQ R13, R12
	CMOVLEQ R8, R13
	CMOVLEQ AX, R8
	MOVL    (HERE), DX
	XORL    R14, R14
	STARTS_ALIKE(2, R8)
	STARTS_ALIKE(1, R13)
	STARTS_ALIKE(0, R12)
	MOVL  $(const_minMatch-1), BEST
	TESTL R14, R14
	JZ    search

repeat:
	TZCNTL R14, R12
	MOVL   offered(SP)(R12*4), R11
	MOVQ   HERE, CX
	SUBQ   R11, CX
	MOVQ   src_len+16(FP), R13
	SUBQ   POS, R13
	XORL   DX, DX

repeatVector:
	ADDQ      $32, DX
	CMPQ      DX, R13
	JGT       repeatNearEnd
	VMOVDQU   -32(HERE)(DX*1), Y0
	VPCMPEQB  -32(CX)(DX*1), Y0, Y0
	VPMOVMSKB Y0, AX
	INCL      AX
	JEQ       repeatVector
	TZCNTL    AX, AX
	LEAQ      -32(DX)(AX*1), DX

repeatMeasured:
	CMPQ    DX, chains_enough(CHAINS)
	JAE     long
	CMPL    DX, BEST
	CMOVLHI DX, BEST
	LEAL    1(R12), CX
	SHRL    $1, CX
	START(R11)
	MOVL    $const_minMatch, AX
	RELAX(repeatLengths)
	BLSRL   R14, R14
	JNZ     repeat

search:
	LEAQ  1(BEST), AX
	MOVQ  AX, shortest
	MOVQ  EDGE, savedEdge
	MOVQ  src_len+16(FP), AX
	CALL  searchChains<>(SB)
	MOVQ  savedEdge, EDGE
	MOVQ  o+0(FP), PARSER
	TESTL AX, AX
	JZ    next
	LEAQ  chains_found(CHAINS), R8
	LEAQ  (R8)(AX*8), R14

found:
	MOVL candidate_length(R8), DX
	MOVL candidate_offset(R8), R11
	CMPQ DX, chains_enough(CHAINS)
	JAE  long
	LEAL 3(R11), CX
	LZCNTL CX, CX
	XORL $31, CX
	START(R11)
	MOVQ shortest, AX
	LEAQ 1(DX), R12
	MOVQ R12, shortest
	RELAX(foundLengths)
	ADDQ $candidate__size, R8
	CMPQ R8, R14
	JB   found
	JMP  next

repeatNearEnd:
	SUBQ $32, DX

repeatByte:
	CMPQ    DX, R13
	JGE     repeatMeasured
	MOVBLZX (HERE)(DX*1), AX
	CMPB    AX, (CX)(DX*1)
	JNE     repeatMeasured
	INCQ    DX
	JMP     repeatByte

stopped:
	XORL DX, DX
	XORL R11, R11

long:
	MOVL DX, length+72(FP)
	MOVL R11, offset+76(FP)
	SUBQ start+32(FP), POS
	MOVQ POS, next+64(FP)
	MOVQ optimalParser_lattice(PARSER), LATTICE
	LEAQ lattice_edges(LATTICE), CX
	MOVQ farthestEdge, AX
	SUBQ CX, AX
	SHRQ $3, AX
	MOVQ AX, lattice_farthest(LATTICE)
	VZEROUPPER
	RET

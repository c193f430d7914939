//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// This is visitGo and all that it calls, in the same order. Its time goes to branches that cannot be
// predicted, so wherever it can, it works out both outcomes and picks one.

#define PARSER  BX
#define HERE    SI  // the input at the node
#define ARRIVAL DI  // the node's
#define BEST    R8
#define PRICES  BP  // chancePrices
#define DETOUR  R9  // the next free one
#define END     R10 // the arrival of the furthest node reached

#define FINDER (parser_finder)
#define CODER  (parser_symbolWriter+symbolWriter_coder)
#define ENOUGH (parser_effort+effort_enough)(PARSER)

#define PRICE0(p, into) \
	MOVWLZX p, into \
	MOVWLZX (PRICES)(into*2), into

#define PRICE1(p, into) \
	MOVWLZX p, into                  \
	XORL    $(const_probOne-1), into \
	MOVWLZX (PRICES)(into*2), into

// The chances of the flags before a symbol.
#define IS_MATCH(context)    (CODER+coder_isMatch)(PARSER)(context*2)
#define IS_LONG_REP(context) (CODER+coder_isLongRep)(PARSER)(context*2)
#define IS_REP(state)        (CODER+coder_isRep)(PARSER)(state*2)
#define BEYOND_REP(i, state) (CODER+coder_beyondRep+2*const_numStates*i)(PARSER)(state*2)

#define AFTER_LITERAL(state) \
	MOVQ  $const_statesAfterLiteral, AX \
	SHLL  $2, state                     \
	SHRXQ state, AX, state              \
	ANDL  $15, state

// OFFER keeps the lesser of a and the arrival at to.
#define OFFER(a, to) \
	CMPQ    a, to \
	CMOVQGT to, a \
	MOVQ    a, to

#define REACH(node) \
	CMPQ    node, END \
	CMOVQHI node, END

// MEASURE counts in DX the bytes at a that equal those at b, up to a little past maxMatch. Y15 must
// hold the first bytes at a. It jumps to longer, where MEASURE_ON stands, if all of those agree.
#define MEASURE(b, longer, measured) \
	VPCMPEQB  (b), Y15, Y0 \
	VPMOVMSKB Y0, DX       \
	INCL      DX           \
	JZ        longer       \
	TZCNTL    DX, DX       \
measured:

#define MEASURE_ON(a, b, longer, measured) \
longer:                          \
	ADDL      $32, DX            \
	VMOVDQU   (a)(DX*1), Y0      \
	VPCMPEQB  (b)(DX*1), Y0, Y0  \
	VPMOVMSKB Y0, AX             \
	INCL      AX                 \
	JNZ       3(PC)              \
	CMPL      DX, $256           \
	JB        longer             \
	TZCNTL    AX, AX             \
	ADDL      AX, DX             \
	MOVL      $const_maxMatch, AX \
	CMPL      DX, AX             \
	CMOVLHI   AX, DX             \
	JMP       measured

// RELAX offers the lengths from AX to DX, eight at a time. R11 points to their prices, to which it
// adds Y1 for the lengths 2 to 5, and Y2 for the others. Every node's first eight lie at the same
// addresses, so that one offer's stores can be forwarded to the next one's loads.
#define RELAX(again) \
	MOVQ      ·ramp(SB), R12            \
	MOVQ      DX, CX                    \
	NOTQ      CX                        \
	LEAQ      (R12)(CX*8), R13          \
	MOVQ      AX, CX                    \
	NEGQ      CX                        \
	SUBL      $const_minMatch, AX       \
	ANDL      $~7, AX                   \
	VMOVDQU   -32(R12)(AX*8), Y0        \
	VBLENDVPD Y0, Y2, Y1, Y1            \
	LEAQ      (R12)(CX*8), R12          \
	ADDL      $const_minMatch, AX       \
again:                                  \
	RELAX_FOUR(0, Y1)                   \
	RELAX_FOUR(32, Y2)                  \
	VMOVDQA   Y2, Y1                    \
	ADDL      $8, AX                    \
	CMPL      AX, DX                    \
	JLS       again

#define RELAX_FOUR(at, base) \
	VPADDQ    at(R11)(AX*8), base, Y3 \
	VMOVDQU   at(ARRIVAL)(AX*8), Y4   \
	VMOVDQU   at(R13)(AX*8), Y5       \
	VPANDN    at(R12)(AX*8), Y5, Y5   \
	VPCMPGTQ  Y3, Y4, Y0              \
	VPAND     Y5, Y0, Y0              \
	VBLENDVPD Y0, Y3, Y4, Y4          \
	VMOVDQU   Y4, at(ARRIVAL)(AX*8)

// NOTE_DETOUR ends the offer of the match a, of DX bytes at a distance. It is always written to
// the list, and is counted only if the match resumes.
#define NOTE_DETOUR(a, distance) \
	LEAQ    (ARRIVAL)(DX*8), AX               \
	REACH(AX)                                 \
	MOVQ    a, detour_match(DETOUR)           \
	MOVL    distance, detour_distance(DETOUR) \
	LEAQ    (HERE)(DX*1), CX                  \
	MOVWLZX 1(CX), AX                         \
	SUBQ    distance, CX                      \
	CMPW    AX, (CX)                          \
	LEAQ    detour__size(DETOUR), AX          \
	CMOVQEQ AX, DETOUR

// LITERAL_BIT is a turn of matchedLiteralPrice's loop.
#define LITERAL_BIT \
	ADDL    DX, DX                    \
	MOVL    DX, AX                    \
	ANDL    R13, AX                   \
	MOVL    CX, R8                    \
	SHRL    $8, R8                    \
	ADDL    R13, AX                   \
	ADDL    R8, AX                    \
	MOVWLZX (R11)(AX*2), AX           \
	MOVBLSX CL, R8                    \
	SHRL    $(32-const_probBits), R8  \
	XORL    R8, AX                    \
	ADDW    (PRICES)(AX*2), R12       \
	ADDL    CX, CX                    \
	MOVL    CX, AX                    \
	XORL    DX, AX                    \
	ANDNL   R13, AX, R13

// literalPrice<> is literalPrice for the byte at HERE, in the state R14, after a match at the
// distance R15. It returns the price in R12, and changes AX, CX, DX, R8, R11 and R13.
TEXT literalPrice<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ    HERE, AX
	SUBQ    (FINDER+finder_src)(PARSER), AX
	MOVL    (CODER+coder_posMask)(PARSER), CX
	ANDL    AX, CX
	MOVL    R14, DX
	SHLL    $4, DX
	ADDL    DX, CX
	PRICE0(IS_MATCH(CX), R12)
	SHLL    $8, AX
	MOVB    -1(HERE), AX
	ANDL    (CODER+coder_literalMask)(PARSER), AX
	MOVL    (CODER+coder_contextBits)(PARSER), CX
	SHLXL   CX, AX, AX
	LEAL    (AX)(AX*2), AX
	LEAQ    (CODER+coder_literal)(PARSER)(AX*2), R11
	MOVQ    HERE, AX
	SUBQ    R15, AX
	MOVBLZX -1(AX), DX
	MOVBLZX (HERE), CX
	ORL     $0x100, CX

	// A plain literal is one that has ceased to agree from the start.
	CMPL R14, $const_numLiteralStates
	SBBL R13, R13
	NOTL R13
	ANDL $0x100, R13
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	LITERAL_BIT
	RET

// offerResumption<> completes the arrival R12, which has its lead, and ends with the literal at HERE
// in the state R14. R15 is the distance. It changes AX, CX, DX, R8 and R11 to R14, and Y15.
TEXT offerResumption<>(SB), NOSPLIT|NOFRAME, $0
	LEAQ    1(HERE), R8
	MOVQ    HERE, CX
	SUBQ    R15, CX
	VMOVDQU (R8), Y15
	MEASURE(CX, longer, measured)
	CMPQ    DX, ENOUGH
	CMOVQHI ENOUGH, DX
	AFTER_LITERAL(R14)
	SUBQ    (FINDER+finder_src)(PARSER), R8
	ANDL    (CODER+coder_posMask)(PARSER), R8
	IMUL3L  $(const_maxMatch+1), R8, AX
	ADDL    DX, AX
	MOVQ    R12, CX
	SHRL    $const_leadShift, CX
	ANDL    $((1<<const_leadShift)-1), CX
	ADDL    CX, DX
	ADDQ    (parser_prices+prices_repLen)(PARSER)(AX*8), R12
	MOVL    R14, AX
	SHLL    $4, AX
	ADDL    AX, R8
	PRICE1(IS_MATCH(R8), AX)
	PRICE1(IS_LONG_REP(R8), CX)
	PRICE1(IS_REP(R14), R11)
	PRICE0(BEYOND_REP(0, R14), R13)
	ADDL    CX, AX
	ADDL    R11, R13
	ADDL    R13, AX
	XORL    CX, CX
	SUBL    $const_resumptionBonus, AX
	CMOVLCS CX, AX
	SHLQ    $const_priceShift, AX
	ADDQ    AX, R12
	LEAQ    (ARRIVAL)(DX*8), DX
	OFFER(R12, (DX))
	REACH(DX)
	RET

	MEASURE_ON(R8, CX, longer, measured)

#define FOUND    R9  // the next free step
#define LINKS    R10
#define MASK     R11
#define ALONG    R12
#define DISTANCE R13
#define FARTHEST R14
#define CHAIN    R15
#define DEPTH    DI
#define NEED     BP

#define PREFETCH_AHEAD 5

// NEAREST tries the one candidate of a chain of width bytes, if it is within the distance AX.
#define NEAREST(index, width, longer, measured) \
	MOVQ    (index*chain__size+chain_links)(CHAIN), LINKS \
	MOVL    (LINKS)(ALONG*4), DISTANCE \
	MOVL    $width, NEED               \
	MOVL    $-1, DX                    \
	CMPL    BEST, NEED                 \
	CMOVLCC DX, DISTANCE               \
	CMPL    DISTANCE, AX               \
	CMOVLHI DX, NEED                   \
	CMOVLHI AX, DISTANCE               \
	MOVQ    HERE, CX                   \
	SUBQ    DISTANCE, CX               \
	MEASURE(CX, longer, measured)      \
	DECL    DISTANCE                   \
	MOVL    DX, step_length(FOUND)     \
	MOVL    DISTANCE, step_distance(FOUND) \
	LEAQ    step__size(FOUND), AX      \
	CMPL    DX, NEED                   \
	CMOVQCC AX, FOUND                  \
	CMOVLCC DX, BEST

// find<> is find. It returns the end of the found steps in FOUND, and keeps only PARSER and HERE.
TEXT find<>(SB), NOSPLIT, $16
	LEAQ    (FINDER+finder_found)(PARSER), FOUND
	MOVQ    HERE, ALONG
	SUBQ    (FINDER+finder_src)(PARSER), ALONG
	MOVQ    ALONG, pos-8(SP)
	MOVQ    (FINDER+finder_window)(PARSER), FARTHEST
	CMPQ    ALONG, FARTHEST
	CMOVQCS ALONG, FARTHEST
	MOVQ    (FINDER+finder_chains)(PARSER), CHAIN
	IMUL3Q  $chain__size, (FINDER+finder_chains+8)(PARSER), AX
	ADDQ    CHAIN, AX
	MOVQ    AX, chainsEnd-16(SP)

	// Most of a walk is spent waiting for memory, so fetch what the walks of a later node begin with.
	LEAQ (const_firstWalked*chain__size)(CHAIN), DISTANCE
	XORL CX, CX

prefetch:
	MOVQ       chain_links(DISTANCE), LINKS
	MOVQ       (chain_links+8)(DISTANCE), MASK
	DECL       MASK
	LEAL       PREFETCH_AHEAD(ALONG), AX
	ANDL       MASK, AX
	MOVL       (LINKS)(AX*4), DX
	CMPL       DX, FARTHEST
	CMOVLHI    CX, DX
	SUBL       DX, AX
	ANDL       MASK, AX
	PREFETCHT0 (LINKS)(AX*4)
	NEGQ       DX
	PREFETCHT0 PREFETCH_AHEAD(HERE)(DX*1)
	ADDQ       $chain__size, DISTANCE
	CMPQ       DISTANCE, chainsEnd-16(SP)
	JB         prefetch

	ANDL    $(const_nearLinks-1), ALONG
	MOVL    $const_pairReach, AX
	CMPL    FARTHEST, AX
	CMOVLCS FARTHEST, AX
	NEAREST(const_pairs, 2, longerPair, measuredPair)
	MOVL    FARTHEST, AX
	NEAREST(const_triples, 3, longerTriple, measuredTriple)
	ADDQ    $(const_firstWalked*chain__size), CHAIN

walk:
	CMPQ    BEST, ENOUGH
	JAE     done
	MOVBLZX (FINDER+finder_widestFor)(PARSER)(BEST*1), AX
	IMULL   $chain__size, AX
	ADDQ    (FINDER+finder_chains)(PARSER), AX
	CMPQ    AX, CHAIN
	CMOVQHI AX, CHAIN
	MOVQ    chain_links(CHAIN), LINKS
	MOVQ    (chain_links+8)(CHAIN), MASK
	DECL    MASK
	MOVQ    (chain_chainShape+chainShape_depth)(CHAIN), DEPTH
	MOVQ    (chain_chainShape+chainShape_width)(CHAIN), CX
	LEAL    1(BEST), NEED
	CMPL    NEED, CX
	CMOVLCS CX, NEED
	MOVQ    pos-8(SP), DX
	LEAL    (DX)(NEED*1), ALONG
	SUBL    CX, ALONG
	ANDL    MASK, ALONG
	ANDL    MASK, DX
	MOVL    (LINKS)(ALONG*4), DISTANCE
	MOVL    (LINKS)(DX*4), AX
	CMPL    AX, DISTANCE
	CMOVLHI AX, DISTANCE
	CMOVLHI DX, ALONG
	CMPL    DISTANCE, FARTHEST
	JA      done

	PCALIGN $32
candidate:
	MOVQ HERE, CX
	SUBQ DISTANCE, CX
	MEASURE(CX, longer, measured)
	CMPL DX, NEED
	JAE  better
	MOVL ALONG, AX
	SUBL DISTANCE, AX
	ANDL MASK, AX
	ADDL (LINKS)(AX*4), DISTANCE
	CMPL DISTANCE, FARTHEST
	JA   done
	DECL DEPTH
	JNZ  candidate
	ADDQ $chain__size, CHAIN
	CMPQ CHAIN, chainsEnd-16(SP)
	JB   walk

done:
	RET

better:
	DECL DISTANCE
	MOVL DX, step_length(FOUND)
	MOVL DISTANCE, step_distance(FOUND)
	ADDQ $step__size, FOUND
	MOVL DX, BEST
	JMP  walk

	MEASURE_ON(HERE, CX, longer, measured)
	MEASURE_ON(HERE, CX, longerPair, measuredPair)
	MEASURE_ON(HERE, CX, longerTriple, measuredTriple)

#define history   0(SP)  // the node's
#define posState  8(SP)
#define matchBase 16(SP) // the arrival at the node and the flags of a new match
#define shortRep  24(SP)
#define sofar     32(SP)
#define shortest  40(SP)
#define savedArrival 48(SP)
#define savedEnd     56(SP)
#define savedDetour  64(SP)
#define savedHere    72(SP)
#define foundEnd     80(SP)
#define stopArrival  88(SP)
#define repBases     96 // four prices
#define repsLeft     112(SP)

// STARTS_ALIKE shifts into R14 whether the first two bytes, in DX, are those at rep i.
#define STARTS_ALIKE(i) \
	MOVL    (history_reps+4*i)(R15), AX \
	NOTQ    AX                          \
	MOVWLZX (HERE)(AX*1), AX            \
	XORL    DX, AX                      \
	CMPL    AX, $1                      \
	ADCL    R14, R14

#define LENGTH_PRICES(table) \
	IMUL3Q $(8*(const_maxMatch+1)), posState, R11 \
	LEAQ   (parser_prices+table)(PARSER)(R11*1), R11

// func visitAVX2(p *parser, node, stop int) (next, length int)
TEXT ·visitAVX2(SB), NOSPLIT, $120-40
	MOVQ p+0(FP), PARSER
	LEAQ ·chancePrices(SB), PRICES
	MOVQ parser_end(PARSER), END
	LEAQ parser_arrivals(PARSER)(END*8), END
	MOVQ stop+16(FP), AX
	LEAQ parser_arrivals(PARSER)(AX*8), AX
	MOVQ AX, stopArrival
	MOVQ node+8(FP), HERE
	LEAQ parser_arrivals(PARSER)(HERE*8), ARRIVAL
	IMUL3Q $history__size, HERE, R15
	LEAQ parser_histories(PARSER)(R15*1), R15
	ADDQ parser_start(PARSER), HERE
	ADDQ (FINDER+finder_src)(PARSER), HERE
	MOVL history_state(R15), R13

	// R15 is the node's history, and R13 its state.
expand:
	MOVQ    R15, history
	VMOVDQU (HERE), Y15
	MOVWLZX (HERE), DX
	XORL    R14, R14
	STARTS_ALIKE(3)
	STARTS_ALIKE(2)
	STARTS_ALIKE(1)
	STARTS_ALIKE(0)
	LEAQ parser_detours(PARSER), DETOUR
	MOVL $1, BEST

	// The prices up to each kind of symbol. R12 is the context.
	MOVQ HERE, R12
	SUBQ (FINDER+finder_src)(PARSER), R12
	ANDL (CODER+coder_posMask)(PARSER), R12
	MOVQ R12, posState
	MOVL R13, AX
	SHLL $4, AX
	ADDL AX, R12
	MOVQ (ARRIVAL), R11
	SHRQ $const_priceShift, R11
	MOVQ R11, sofar
	PRICE1(IS_MATCH(R12), AX)
	ADDL AX, R11
	PRICE0(IS_REP(R13), AX)
	ADDL R11, AX
	MOVL AX, matchBase
	PRICE1(IS_REP(R13), AX)
	ADDL AX, R11
	PRICE0(BEYOND_REP(0, R13), DX)
	ADDL R11, DX
	PRICE0(IS_LONG_REP(R12), AX)
	ADDL DX, AX
	MOVL AX, shortRep
	TESTL R14, R14
	JZ    cheapLengths
	PRICE1(IS_LONG_REP(R12), AX)
	ADDL DX, AX
	MOVL AX, (repBases+0)(SP)
	PRICE1(BEYOND_REP(0, R13), AX)
	ADDL AX, R11
	PRICE0(BEYOND_REP(1, R13), AX)
	ADDL R11, AX
	MOVL AX, (repBases+4)(SP)
	PRICE1(BEYOND_REP(1, R13), AX)
	ADDL AX, R11
	PRICE0(BEYOND_REP(2, R13), AX)
	ADDL R11, AX
	MOVL AX, (repBases+8)(SP)
	PRICE1(BEYOND_REP(2, R13), AX)
	ADDL R11, AX
	MOVL AX, (repBases+12)(SP)
	LENGTH_PRICES(prices_repLen)

rep:
	TZCNTL R14, R12
	BLSRL  R14, R14
	MOVL   R14, repsLeft
	MOVQ   history, R15
	MOVL   history_reps(R15)(R12*4), R15
	LEAQ   -1(HERE), CX
	SUBQ   R15, CX
	MEASURE(CX, longerRep, measuredRep)
	MOVL    repBases(SP)(R12*4), R14
	SHLL    $const_sourceShift, R12
	CMOVLEQ DX, BEST
	CMPQ    DX, ENOUGH
	JAE     takeLong
	SHLQ    $const_priceShift, R14
	ORQ     R12, R14
	VMOVQ   R14, X2
	VPBROADCASTQ X2, Y2
	VMOVDQA Y2, Y1
	MOVL    $const_minMatch, AX
	RELAX(repLengths)
	ADDQ    (R11)(DX*8), R14
	NOTE_DETOUR(R14, R15)
	MOVL    repsLeft, R14
	TESTL   R14, R14
	JNZ     rep

	// Raise BEST past the lengths that are reached cheaply: eight at once, and then one by one.
cheapLengths:
	MOVL    (parser_effort+effort_cheapMatch)(PARSER), R11
	ADDQ    sofar, R11
	INCL    R11
	SHLQ    $const_priceShift, R11
	VMOVQ   R11, X2
	VPBROADCASTQ X2, Y2
	VPCMPGTQ  16(ARRIVAL), Y2, Y0
	VPCMPGTQ  48(ARRIVAL), Y2, Y1
	VMOVMSKPD Y0, AX
	VMOVMSKPD Y1, CX
	SHLL    $4, CX
	ORL     CX, AX
	LEAL    -1(BEST), CX
	MOVL    $8, DX
	CMPL    CX, DX
	CMOVLHI DX, CX
	SHRXL   CX, AX, AX
	INCL    AX
	TZCNTL  AX, AX
	ADDL    AX, BEST
	CMPL    BEST, $9
	JB      search

cheapLength:
	LEAQ 1(BEST), AX
	CMPQ AX, ENOUGH
	JAE  search
	CMPQ R11, (ARRIVAL)(AX*8)
	JLE  search
	MOVL AX, BEST
	JMP  cheapLength

search:
	LEAQ 1(BEST), AX
	MOVQ AX, shortest
	MOVQ ARRIVAL, savedArrival
	MOVQ END, savedEnd
	MOVQ DETOUR, savedDetour
	CALL find<>(SB)
	MOVQ FOUND, R14
	MOVQ savedArrival, ARRIVAL
	MOVQ savedEnd, END
	MOVQ savedDetour, DETOUR
	LEAQ ·chancePrices(SB), PRICES
	MOVQ R14, foundEnd
	CMPQ BEST, ENOUGH
	JAE  takeLongMatch
	LEAQ (FINDER+finder_found)(PARSER), R8
	CMPQ R8, R14
	JEQ  detours
	LENGTH_PRICES(prices_matchLen)

	// offerMatches, with the step at R8.
match:
	MOVL    step_distance(R8), R15
	MOVL    R15, AX
	ANDL    $((1<<const_alignBits)-1), AX
	ADDL    $const_nearDistances, AX
	CMPL    R15, AX
	CMOVLCS R15, AX
	MOVL    (parser_prices+prices_lowBits)(PARSER)(AX*4), R14
	ADDL    matchBase, R14
	SHLQ    $(const_priceShift-const_sourceShift), R14
	LEAQ    const_sourceNew(R14)(R15*1), R14
	SHLQ    $const_sourceShift, R14
	MOVL    R15, AX
	ORL     $2, AX
	LZCNTL  AX, AX
	MOVL    $30, CX
	SUBL    AX, CX
	SHRXL   CX, R15, AX
	LEAL    (AX)(CX*2), AX
	SHLL    $5, AX
	LEAQ    (parser_prices+prices_slot)(PARSER)(AX*1), R12
	VMOVQ   R14, X2
	VPBROADCASTQ X2, Y2
	VPADDQ  (R12), Y2, Y1
	VPERMQ  $0xff, Y1, Y2
	MOVL    step_length(R8), DX
	MOVL    $(const_minMatch+const_lengthClasses-1), AX
	CMPL    DX, AX
	CMOVLCS DX, AX
	ADDQ    (-8*const_minMatch)(R12)(AX*8), R14
	ADDQ    (R11)(DX*8), R14
	MOVQ    shortest, AX
	LEAQ    1(DX), CX
	MOVQ    CX, shortest
	RELAX(matchLengths)
	NOTE_DETOUR(R14, R15)
	ADDQ    $step__size, R8
	CMPQ    R8, foundEnd
	JB      match

detours:
	LEAQ parser_detours(PARSER), AX
	CMPQ DETOUR, AX
	JNE  offerDetour

	// The literal, and the short rep. R9 is 0 if the byte is the expected one.
	MOVQ    history, R15
	MOVL    history_state(R15), R14
	MOVL    history_reps(R15), R15
	MOVQ    HERE, AX
	SUBQ    R15, AX
	MOVL    -1(AX), R9
	XORL    (HERE), R9

	// The match resumes if the low three bytes of R9, less one, are below 255.
	ANDL $0xffffff, R9
	LEAQ parser_arrivals(PARSER), AX
	CMPQ END, AX
	JEQ  alone

literal:
	CALL    literalPrice<>(SB)
	ADDQ    sofar, R12
	SHLQ    $const_priceShift, R12
	ORQ     $((const_sourceLiteral<<const_sourceShift)+1), R12
	MOVL    shortRep, AX
	SHLQ    $const_priceShift, AX
	INCQ    AX
	TESTB   R9, R9
	CMOVQNE R12, AX
	CMPQ    AX, R12
	CMOVQGT R12, AX
	ADDQ    $8, ARRIVAL
	OFFER(AX, (ARRIVAL))
	REACH(ARRIVAL)
	DECL    R9
	CMPQ    AX, R12
	CMOVLEQ R12, R9
	CMPL    R9, $255
	JB      resumeAfterLiteral

	// On to the next node that is worth expanding. AX is its arrival.
pass:
	MOVL (parser_effort+effort_slack)(PARSER), R11
	MOVQ AX, CX
	SHRQ $const_priceShift, CX
	INCQ HERE

passNext:
	MOVQ 8(ARRIVAL), R12
	LEAL (CX)(R11*1), DX
	MOVQ R12, CX
	SHRQ $const_priceShift, CX
	CMPL CX, DX
	JAE  passed
	MOVQ R12, AX
	ADDQ $8, ARRIVAL
	INCQ HERE
	JMP  passNext

passed:
	XORL DX, DX
	CMPQ ARRIVAL, END
	JAE  done
	CMPQ ARRIVAL, stopArrival
	JAE  done

	// history.follow: DX is the length, R11 the lead, AX the source and R12 the history before.
	MOVL    AX, DX
	ANDL    $((1<<const_leadShift)-1), DX
	MOVL    AX, R11
	SHRL    $const_leadShift, R11
	ANDL    $((1<<const_leadShift)-1), R11
	SHRQ    $const_sourceShift, AX
	ANDL    $((1<<(const_priceShift-const_sourceShift))-1), AX
	LEAQ    parser_arrivals(PARSER), CX
	MOVQ    ARRIVAL, R15
	SUBQ    CX, R15
	LEAQ    parser_histories(PARSER)(R15*4), R15
	LEAL    (DX)(R11*1), CX
	SHLL    $5, CX
	MOVQ    R15, R12
	SUBQ    CX, R12
	MOVL    $const_sourceNew, CX
	CMPL    AX, CX
	CMOVLCS AX, CX
	MOVL    AX, R14
	SUBL    CX, R14
	VMOVD   R14, X1
	SHLL    $4, CX
	LEAQ    ·repShuffles(SB), R14
	VMOVDQU history_reps(R12), X0
	VPSHUFB (R14)(CX*1), X0, X0
	VPOR    X1, X0, X0
	VMOVDQU X0, history_reps(R15)

	// The next state, from tables like statesAfterLiteral.
	MOVQ    $0xbbbbb8888888, R13
	MOVQ    $0xbbbbb9999999, CX
	CMPL    DX, $1
	CMOVQEQ CX, R13
	MOVQ    $const_statesAfterLiteral, CX
	MOVQ    $0xaaaaa7777777, DX
	CMPL    AX, $const_sourceLiteral
	CMOVQEQ CX, R13
	CMOVQHI DX, R13
	MOVQ    $0x888888888888, CX
	TESTL   R11, R11
	CMOVQNE CX, R13
	MOVL    history_state(R12), CX
	SHLL    $2, CX
	SHRXQ   CX, R13, R13
	ANDL    $15, R13
	MOVL    R13, history_state(R15)
	JMP     expand

offerDetour:
	SUBQ    $detour__size, DETOUR
	MOVQ    HERE, savedHere
	MOVQ    detour_match(DETOUR), AX
	MOVL    detour_distance(DETOUR), R15
	MOVL    AX, DX
	ANDL    $((1<<const_leadShift)-1), DX
	ADDQ    DX, HERE
	SUBQ    DX, AX
	INCL    DX
	SHLL    $const_leadShift, DX
	ADDQ    DX, AX
	MOVQ    AX, detour_match(DETOUR)

	// The state after a rep is that after a match, plus one.
	MOVQ    history, CX
	MOVL    $7, R14
	MOVL    $10, DX
	CMPL    history_state(CX), $const_numLiteralStates
	CMOVLCC DX, R14
	SHRQ    $const_sourceShift, AX
	ANDL    $((1<<(const_priceShift-const_sourceShift))-1), AX
	CMPL    AX, $const_sourceNew
	ADCL    $0, R14
	CALL    literalPrice<>(SB)
	SHLQ    $const_priceShift, R12
	ADDQ    detour_match(DETOUR), R12
	CALL    offerResumption<>(SB)
	MOVQ    savedHere, HERE
	JMP     detours

resumeAfterLiteral:
	SUBQ $8, ARRIVAL
	ADDQ $((1<<const_leadShift)-1), R12
	CALL offerResumption<>(SB)
	ADDQ $8, ARRIVAL
	MOVQ (ARRIVAL), AX
	JMP  pass

alone:
	CMPL  R9, $255
	JBE   literal
	TESTB R9, R9
	JZ    literal
	MOVL  $1, DX
	MOVL  $(const_sourceLiteral<<const_sourceShift), R12
	JMP   takeLong

takeLongMatch:
	MOVL BEST, DX
	MOVL (step_distance-step__size)(R14), R12
	ADDL $const_sourceNew, R12
	SHLQ $const_sourceShift, R12

	// R12 is the source of DX bytes.
takeLong:
	ADDQ DX, R12
	MOVQ R12, (ARRIVAL)(DX*8)

done:
	MOVQ DX, length+32(FP)
	LEAQ parser_arrivals(PARSER), AX
	SUBQ AX, ARRIVAL
	SHRQ $3, ARRIVAL
	MOVQ ARRIVAL, next+24(FP)
	SUBQ AX, END
	SHRQ $3, END
	MOVQ END, parser_end(PARSER)
	VZEROUPPER
	RET

	MEASURE_ON(HERE, CX, longerRep, measuredRep)

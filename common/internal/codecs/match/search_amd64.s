//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define FINDER   BX
#define AT       DI
#define NEED     R8  // the least length that is of use
#define MOST     R9
#define WINDOW   R10
#define HERE     SI
#define CHAIN    R11
#define DISTANCE R12 // the candidate's
#define ALONG    R13 // the position whose chain is followed
#define TRIES    R14
#define FOUND    R15 // the distance of the best match, or 0

// LINK loads the link of a position, in the chain at base+offset, in its place.
#define LINK(offset, base, position) \
	ANDL    $(const_ringSize-1), position \
	MOVWLZX (offset+chain_links)(base)(position*2), position

// LEAD is lead for the gram at AT+offset.
#define LEAD(chain, base, offset, into) \
	LEAL (AT)(offset*1), into     \
	LINK(chain, base, into)       \
	SHLL $const_offsetBits, into  \
	ADDL offset, into

#define MAX(a, into) \
	CMPL    a, into \
	CMOVLHI a, into

#define MIN(a, into) \
	CMPL    a, into \
	CMOVLCS a, into

// FOLLOW unpacks the lead in DISTANCE.
#define FOLLOW \
	MOVL DISTANCE, ALONG          \
	ANDL $const_offsetMask, ALONG \
	ADDL AT, ALONG                \
	SHRL $const_offsetBits, DISTANCE

// CHOOSE starts longestGo, and jumps to none if no walk could find a match. It asks both chains
// without a branch, since none could be predicted. It leaves the lead to start with in DISTANCE,
// and that of the short chain in FOUND. It changes AX, CX, DX and CHAIN.
#define CHOOSE(none) \
	MOVL    AT, CX                            \
	ANDL    $(const_ringSize-1), CX           \
	MOVWLZX (Finder_short+chain_links)(FINDER)(CX*2), FOUND   \
	MOVWLZX (Finder_long+chain_links)(FINDER)(CX*2), DISTANCE \
	SHLL    $const_offsetBits, FOUND          \
	SHLL    $const_offsetBits, DISTANCE       \
	LEAL    -const_shortGram(NEED), CX        \
	LEAD(Finder_short, FINDER, CX, AX)        \
	MAX(AX, FOUND)                            \
	XORL    DX, DX                            \
	SUBL    $(const_longGram-const_shortGram), CX \
	CMOVLCS DX, CX                            \
	CMOVLCS FOUND, DX                         \
	LEAD(Finder_long, FINDER, CX, AX)         \
	MAX(AX, DISTANCE)                         \
	DECL    DX                                \
	CMPL    DISTANCE, DX                      \
	CMOVLCS DISTANCE, DX                      \
	MAX(FOUND, DX)                            \
	SHRL    $const_offsetBits, DX             \
	CMPL    DX, WINDOW                        \
	JA      none

// walk<> goes on from CHOOSE. It returns the length in AX, which is negative if the search is left
// to Go, and the distance in FOUND. MOST is at least longGram, and a vector from AT+NEED is linked.
TEXT walk<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ    Finder_src(FINDER), HERE
	ADDQ    AT, HERE
	VMOVDQU (HERE), Y1
	VMOVD   FOUND, X2
	MOVQ    (HERE), AX
	RORXQ   $8, AX, CX
	CMPQ    AX, CX
	JEQ     giveUp
	LEAQ    Finder_long(FINDER), CHAIN
	LEAQ    Finder_short(FINDER), CX
	MOVL    DISTANCE, AX
	SHRL    $const_offsetBits, AX
	CMPL    AX, WINDOW
	CMOVQHI CX, CHAIN
	CMOVLHI FOUND, DISTANCE

start:
	XORL FOUND, FOUND
	MOVQ chain_tries(CHAIN), TRIES
	FOLLOW

	// The long chain is not asked for less than its gram.
	MOVL NEED, DX
	MOVL chain_gram(CHAIN), AX
	MAX(AX, DX)

	PCALIGN $32
candidate:
	MOVQ      HERE, CX
	SUBQ      DISTANCE, CX
	VPCMPEQB  (CX), Y1, Y0
	VPMOVMSKB Y0, AX
	INCL      AX
	TZCNTL    AX, AX
	JCS       longer

measured:
	CMPL AX, DX
	JAE  better
	MOVL ALONG, AX
	SUBL DISTANCE, AX
	LINK(0, CHAIN, AX)
	ADDL AX, DISTANCE

tried:
	CMPL DISTANCE, WINDOW
	JA   walked
	DECQ TRIES
	JNZ  candidate

walked:
	LEAL  -1(DX), AX
	TESTL FOUND, FOUND
	JNZ   done

	// After the long chain, the short one may still have a match that is shorter than its gram.
	XORL  AX, AX
	CMPL  NEED, chain_gram(CHAIN)
	JAE   done
	LEAQ  Finder_short(FINDER), CHAIN
	VMOVD X2, DISTANCE
	JMP   start

better:
	MOVL    DISTANCE, FOUND
	CMPL    AX, MOST
	CMOVLHI MOST, AX
	JAE     done
	CMPL    AX, chain_enough(CHAIN)
	JAE     done

	// The three chains on which any longer match must be.
	LEAL 1(AX), DX
	SUBL chain_gram(CHAIN), AX
	MOVL AT, ALONG
	SUBL FOUND, ALONG
	LEAL (ALONG)(AX*1), CX
	LINK(0, CHAIN, ALONG)
	LINK(0, CHAIN, CX)
	ADDL FOUND, CX
	SHLL $const_offsetBits, CX
	ADDL AX, CX
	ADDL ALONG, DISTANCE
	SHLL $const_offsetBits, DISTANCE
	MAX(CX, DISTANCE)
	INCL AX
	LEAD(0, CHAIN, AX, CX)
	MAX(CX, DISTANCE)
	FOLLOW
	JMP tried

longer:
	MOVQ AX, X3
	LEAQ 32(AT)(AX*1), AX
	CMPQ AX, Finder_linked(FINDER)
	JA   giveUp
	MOVQ X3, AX
	VMOVDQU   (HERE)(AX*1), Y0
	VPCMPEQB  (CX)(AX*1), Y0, Y0
	VPMOVMSKB Y0, CX
	INCL      CX
	TZCNTL    CX, CX
	LEAL      (AX)(CX*1), AX
	JCC       measured
	MOVQ      HERE, CX
	SUBQ      DISTANCE, CX
	CMPL      AX, MOST
	JB        longer
	JMP       measured

giveUp:
	MOVQ $-1, AX

done:
	RET

// func longestAVX2(f *Finder, at, least, most, window int) (length, distance int)
TEXT ·longestAVX2(SB), NOSPLIT, $0-56
	MOVQ    f+0(FP), FINDER
	MOVQ    at+8(FP), AT
	MOVQ    least+16(FP), NEED
	MOVQ    most+24(FP), MOST
	MOVQ    window+32(FP), WINDOW
	CMPQ    AT, WINDOW
	CMOVQCS AT, WINDOW
	LEAQ    32(AT)(NEED*1), AX
	CMPQ    AX, Finder_linked(FINDER)
	JA      giveUp
	CMPQ    NEED, MOST
	JGT     giveUp
	CMPQ    MOST, $const_longGram
	JLT     giveUp
	CHOOSE(none)
	CALL    walk<>(SB)
	MOVQ    AX, length+40(FP)
	MOVQ    FOUND, distance+48(FP)
	VZEROUPPER
	RET

none:
	MOVQ $0, length+40(FP)
	MOVQ $0, distance+48(FP)
	RET

giveUp:
	MOVQ $-1, length+40(FP)
	RET

// The costs and limits of LZ4, as package lz4 has them.
#define MIN_MATCH    4
#define SHORT_COST   3
#define SHORT_LENGTH 18
#define TOKEN_MAX    15
#define END_LITERALS 5

#define FRONTIER HERE // outside walk<>
#define COST     TRIES
#define CURRENT  ALONG

// AHEAD turns a cost into the offset of its path.
#define AHEAD(cost) \
	ANDL $(const_frontierRing-1), cost \
	SHLL $4, cost

#define REACH(more, into) \
	LEAL more(COST), into \
	AHEAD(into)           \
	MOVL (Frontier_paths+path_reach)(FRONTIER)(into*1), into

#define LOAD_CURRENT \
	MOVL COST, CURRENT \
	AHEAD(CURRENT)     \
	LEAQ Frontier_paths(FRONTIER)(CURRENT*1), CURRENT

// func sweepLZ4AVX2(f *Frontier, finder *Finder, stop, enough int)
//
// Its twin is the loop of explore in package lz4. It stands here so that it can call walk<>.
TEXT ·sweepLZ4AVX2(SB), NOSPLIT, $0-32
	MOVQ f+0(FP), FRONTIER
	MOVQ finder+8(FP), FINDER
	MOVQ Frontier_cost(FRONTIER), COST
	LOAD_CURRENT
	MOVL path_reach(CURRENT), AT

step:
	CMPQ COST, stop+16(FP)
	JGE  done

	// To be of use, a match must get further than any other way to spend as much.
	REACH(1, NEED)
	REACH(2, AX)
	REACH(SHORT_COST, CX)
	ADDL $2, NEED
	INCL AX
	LEAL (MIN_MATCH-1)(AT), DX
	MAX(AX, NEED)
	MAX(DX, CX)
	MAX(CX, NEED)
	LEAQ 33(NEED), AX
	CMPQ AX, Finder_linked(FINDER)
	JA   done
	SUBL AT, NEED
	INCL NEED
	CMPQ NEED, enough+24(FP)
	JA   advance
	MOVL $const_MaxWindow-1, WINDOW
	CMPL AT, WINDOW
	CMOVLCS AT, WINDOW
	CHOOSE(advance)

	MOVQ    COST, Frontier_cost(FRONTIER)
	MOVQ    (Finder_src+8)(FINDER), MOST
	SUBQ    $END_LITERALS, MOST
	SUBQ    AT, MOST
	CMPQ    MOST, enough+24(FP)
	CMOVQHI enough+24(FP), MOST
	CALL    walk<>(SB)
	MOVQ    f+0(FP), FRONTIER
	MOVQ    Frontier_cost(FRONTIER), COST
	LOAD_CURRENT
	TESTQ   AX, AX
	JZ      advance
	CMPQ    AX, enough+24(FP)
	JAE     done
	MOVQ    (Frontier_offered+8)(FRONTIER), R9
	LEAQ    const_frontierRing(R9), CX
	CMPQ    CX, (Frontier_offered+16)(FRONTIER)
	JA      done

	// OfferGrowing: R8 is the cost, and R10 the longest match that has it.
	ADDL AT, AX
	LEAQ SHORT_COST(COST), R8
	LEAL SHORT_LENGTH(AT), R10

offer:
	MOVL    R10, DX
	CMPL    AX, DX
	CMOVLCS AX, DX
	MOVL    R8, R11
	AHEAD(R11)
	LEAQ    Frontier_paths(FRONTIER)(R11*1), R11
	CMPL    DX, path_reach(R11)
	JB      offered
	MOVQ    R9, CX
	SHLQ    $4, CX
	ADDQ    Frontier_offered(FRONTIER), CX
	INCQ    R9
	MOVL    path_last(CURRENT), R12
	MOVL    AT, Match_Start(CX)
	MOVL    DX, Match_End(CX)
	MOVL    FOUND, Match_Distance(CX)
	MOVL    R12, Match_previous(CX)
	MOVL    DX, path_reach(R11)
	MOVL    DX, path_anchor(R11)
	MOVL    R9, path_last(R11)
	MOVQ    Frontier_horizon(FRONTIER), CX
	MAX(R8, CX)
	MOVQ    CX, Frontier_horizon(FRONTIER)

offered:
	INCQ R8
	ADDL $255, R10
	CMPL DX, AX
	JB   offer
	MOVQ R9, (Frontier_offered+8)(FRONTIER)

	// Advance: DX is the run's start, CX the reach that loses to it, and R8 the cost with the literal.
advance:
	MOVL path_anchor(CURRENT), DX
	MOVL path_last(CURRENT), R9
	MOVL AT, CX
	INCQ COST
	MOVL COST, R8
	LEAL (1-TOKEN_MAX)(AT), AX
	SUBL DX, AX
	JGE  longRun

literal:
	AHEAD(R8)
	LEAQ    Frontier_paths(FRONTIER)(R8*1), R8
	LEAL    1(AT), R10
	CMPL    CX, path_reach(R8)
	CMOVLCS path_reach(R8), R10
	CMOVLCS path_anchor(R8), DX
	CMOVLCS path_last(R8), R9
	MOVL    R10, path_reach(R8)
	MOVL    DX, path_anchor(R8)
	MOVL    R9, path_last(R8)

further:
	LOAD_CURRENT
	CMPL path_reach(CURRENT), AT
	JLS  notFurther
	MOVL path_reach(CURRENT), AT
	CMPQ COST, Frontier_horizon(FRONTIER)
	JB   step

	// No match is on offer, so up to 16 positions without a candidate are literals, all in one step.
	// It ends before the run's count grows.
	LEAQ      16(AT), AX
	CMPQ      AX, Finder_linked(FINDER)
	JA        step
	MOVL      AT, CX
	ANDL      $(const_ringSize-1), CX
	CMPL      CX, $(const_ringSize-16)
	JA        step
	VPCMPEQW  Y0, Y0, Y0
	VPCMPEQW  (Finder_short+chain_links)(FINDER)(CX*2), Y0, Y0
	VPMOVMSKB Y0, CX
	INCL      CX
	TZCNTL    CX, CX
	SHRL      $1, CX
	MOVL      path_anchor(CURRENT), DX
	MOVL      path_last(CURRENT), R9
	LEAL      (TOKEN_MAX-1)(DX), AX
	SUBL      AT, AX
	JCS       growsLater

bounded:
	MIN(AX, CX)
	MOVQ stop+16(FP), AX
	SUBQ COST, AX
	JLE  done
	MIN(AX, CX)
	ADDL CX, AT
	ADDQ CX, COST
	LOAD_CURRENT
	MOVL AT, path_reach(CURRENT)
	MOVL DX, path_anchor(CURRENT)
	MOVL R9, path_last(CURRENT)
	JMP  step

growsLater:
	ADDL $255, AX
	JCC  growsLater
	JMP  bounded

notFurther:
	INCQ COST
	JMP  further

	// A run's count grows by a byte if AX is a multiple of 255, which its inverse modulo 2^32 shows.
longRun:
	INCL  CX
	IMULL $-0x01010101, AX
	CMPL  AX, $0x01010102
	ADCL  $0, R8
	JMP   literal

done:
	MOVQ COST, Frontier_cost(FRONTIER)
	VZEROUPPER
	RET

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Only SSE2 is used. TZCNT runs as BSF on older processors, which agrees for all but zero.

#define AT       AX
#define SRC      SI
#define OUT      DI
#define ANCHOR   R8
#define PARSER   R9
#define DISTANCE R10
#define END      R11

// Room that is kept before the ends, for reads and writes of whole vectors.
#define SRC_MARGIN 56
#define DST_MARGIN 80

// The longest match whose length needs only one extra byte.
#define ONE_BYTE_LENGTH 273

#define SLOT(reg) \
	IMULQ fastParser_multiplier(PARSER), reg \
	SHRQ  $(64-const_fastHashBits), reg

// A probe of position AT+i has three steps. Each is done for all four probes before the next, so
// that few loads have to wait for the address of an earlier store.
#define HASH(i, slot) \
	MOVQ i(SRC)(AT*1), slot \
	SLOT(slot)

#define SWAP(i, slot, distance) \
	LEAQ    i(AT), distance                            \
	MOVWLZX fastParser_table(PARSER)(slot*2), R15      \
	MOVW    distance, fastParser_table(PARSER)(slot*2) \
	SUBL    R15, distance                              \
	MOVWLZX distance, distance

// DIFFER leaves zero in diff if the candidate matches.
#define DIFFER(i, diff, distance) \
	MOVQ AT, diff             \
	SUBQ distance, diff       \
	MOVL i(SRC)(diff*1), diff \
	XORL i(SRC)(AT*1), diff

// RANK turns the distance of probe i into | length up to 16 | 3-i | distance |, or leaves it 0.
#define RANK(i, distance) \
	MOVQ     AT, BX               \
	SUBQ     distance, BX         \
	MOVOU    i(SRC)(AT*1), X0     \
	MOVOU    i(SRC)(BX*1), X1     \
	PCMPEQB  X1, X0               \
	PMOVMSKB X0, BX               \
	INCL     BX                   \
	TZCNTL   BX, BX               \
	SHLL     $18, BX              \
	LEAL     ((3-i)<<16)(BX)(distance*1), BX \
	TESTL    distance, distance   \
	CMOVLNE  BX, distance

#define HIGHER(a, into) \
	CMPL    a, into \
	CMOVLHI a, into

// func sprint(p *fastParser, b *block, at int) (next, distance int)
TEXT ·sprint(SB), NOSPLIT, $16-40
	MOVQ p+0(FP), PARSER
	MOVQ b+8(FP), BX
	MOVQ at+16(FP), AT
	MOVQ block_src(BX), SRC
	MOVQ block_anchor(BX), ANCHOR
	MOVQ block_dst(BX), OUT
	MOVQ (block_src+8)(BX), CX
	SUBQ $SRC_MARGIN, CX
	MOVQ CX, srcLimit-8(SP)
	MOVQ (block_dst+8)(BX), CX
	LEAQ -DST_MARGIN(OUT)(CX*1), CX
	MOVQ CX, dstLimit-16(SP)
	ADDQ block_written(BX), OUT

	PCALIGN $32

afterMatch:
	CMPQ OUT, dstLimit-16(SP)
	JGE  noMatch

probe:
	CMPQ  AT, srcLimit-8(SP)
	JGE   noMatch
	HASH(0, BX)
	HASH(1, CX)
	HASH(2, DX)
	HASH(3, R14)
	SWAP(0, BX, DISTANCE)
	SWAP(1, CX, R11)
	SWAP(2, DX, R12)
	SWAP(3, R14, R13)
	DIFFER(0, BX, DISTANCE)
	DIFFER(1, CX, R11)
	DIFFER(2, DX, R12)
	DIFFER(3, R14, R13)
	CMPB  fastParser_choosy(PARSER), $0
	JNE   choose
	TESTL BX, BX
	JZ    hit0

try1:
	TESTL CX, CX
	JZ    hit1

try2:
	TESTL DX, DX
	JZ    hit2

try3:
	TESTL R14, R14
	JZ    hit3

miss:
	MOVQ    AT, BX
	SUBQ    ANCHOR, BX
	SHRQ    $const_skipShift, BX
	MOVL    $const_maxSkip, CX
	CMPQ    BX, CX
	CMOVQGT CX, BX
	LEAQ    const_probes(AT)(BX*1), AT

	// Go on only if the literals so far would fit, with their count.
	MOVQ AT, BX
	SUBQ ANCHOR, BX
	LEAQ (OUT)(BX*1), CX
	SHRQ $7, BX
	ADDQ BX, CX
	CMPQ CX, dstLimit-16(SP)
	JLT  probe

noMatch:
	XORL DISTANCE, DISTANCE

leave:
	MOVQ b+8(FP), BX
	SUBQ block_dst(BX), OUT
	MOVQ OUT, block_written(BX)
	MOVQ ANCHOR, block_anchor(BX)
	MOVQ AT, next+24(FP)
	MOVQ DISTANCE, distance+32(FP)
	RET

choose:
	CMPL    CX, BX
	CMOVLCS CX, BX
	CMPL    R14, DX
	CMOVLCS R14, DX
	CMPL    DX, BX
	CMOVLCS DX, BX
	TESTL   BX, BX
	JNZ     miss
	RANK(0, DISTANCE)
	RANK(1, R11)
	RANK(2, R12)
	RANK(3, R13)
	HIGHER(R11, DISTANCE)
	HIGHER(R13, R12)
	HIGHER(R12, DISTANCE)
	CMPL    DISTANCE, $(const_minMatch<<18)
	JB      miss
	MOVL    DISTANCE, BX
	NOTL    BX
	SHRL    $16, BX
	ANDL    $3, BX
	ADDQ    BX, AT
	MOVWLZX DISTANCE, DISTANCE
	JMP     measure

hit3:
	TESTL R13, R13
	JZ    miss
	MOVL  R13, DISTANCE
	ADDQ  $3, AT
	JMP   measure

hit2:
	TESTL R12, R12
	JZ    try3
	MOVL  R12, DISTANCE
	ADDQ  $2, AT
	JMP   measure

hit1:
	TESTL R11, R11
	JZ    try2
	MOVL  R11, DISTANCE
	INCQ  AT
	JMP   measure

hit0:
	TESTL DISTANCE, DISTANCE
	JZ    try1

measure:
	MOVQ SRC, R12
	SUBQ DISTANCE, R12            // R12 indexes the earlier copy as SRC does this one
	LEAQ const_minMatch(AT), END

compare:
	MOVOU    (SRC)(END*1), X0
	MOVOU    (R12)(END*1), X1
	MOVOU    16(SRC)(END*1), X2
	MOVOU    16(R12)(END*1), X3
	PCMPEQB  X1, X0
	PCMPEQB  X3, X2
	PMOVMSKB X0, BX
	PMOVMSKB X2, CX
	SHLL     $16, CX
	ORL      CX, BX
	XORL     $-1, BX
	JZ       compareMore
	TZCNTL   BX, BX
	ADDQ     BX, END

	// Start earlier, as sharedBefore does. DX is the count of literals.
	MOVQ    AT, DX
	SUBQ    ANCHOR, DX
	LEAQ    8(DISTANCE), BX
	CMPQ    AT, BX
	JLT     write
	MOVQ    -8(SRC)(AT*1), BX
	XORQ    -8(R12)(AT*1), BX
	BSWAPQ  BX
	BTSQ    $63, BX
	TZCNTQ  BX, BX
	SHRL    $3, BX
	CMPQ    BX, DX
	CMOVQGT DX, BX
	SUBQ    BX, AT
	SUBQ    BX, DX

write:
	MOVQ  OUT, R13                // the token
	CMPQ  DX, $const_tokenMax
	JGE   manyLiterals
	MOVOU (SRC)(ANCHOR*1), X0
	MOVOU X0, 1(OUT)
	LEAQ  1(OUT)(DX*1), OUT

writeMatch:
	// The extra length byte is always written, and kept only if it is needed.
	MOVW    DISTANCE, (OUT)
	LEAQ    -const_minMatch(END), BX
	SUBQ    AT, BX
	LEAL    -const_tokenMax(BX), CX
	MOVB    CX, 2(OUT)
	MOVL    $const_tokenMax, CX
	CMPL    BX, CX
	CMOVLCC CX, BX
	SBBQ    $-3, OUT
	SHLL    $4, DX
	ORL     BX, DX
	MOVB    DX, (R13)

	MOVQ -2(SRC)(END*1), BX
	SLOT(BX)
	LEAL -2(END), CX
	MOVW CX, fastParser_table(PARSER)(BX*2)
	MOVQ END, AT
	MOVQ END, ANCHOR
	JMP  afterMatch

compareMore:
	ADDQ $32, END
	CMPQ END, srcLimit-8(SP)
	JGE  leave
	LEAQ (ONE_BYTE_LENGTH-32-7)(AT), BX
	CMPQ END, BX
	JLE  compare
	JMP  leave

manyLiterals:
	INCQ OUT
	LEAQ -const_tokenMax(DX), BX

countLiterals:
	CMPQ BX, $255
	JLT  lastCount
	MOVB $255, (OUT)
	INCQ OUT
	SUBQ $255, BX
	JMP  countLiterals

lastCount:
	MOVB BX, (OUT)
	LEAQ 1(OUT), BX
	ADDQ DX, OUT
	INCQ OUT

copyLiterals:
	MOVOU (SRC)(ANCHOR*1), X0
	MOVOU 16(SRC)(ANCHOR*1), X1
	MOVOU X0, (BX)
	MOVOU X1, 16(BX)
	ADDQ  $32, ANCHOR
	ADDQ  $32, BX
	CMPQ  BX, OUT
	JCS   copyLiterals
	MOVL  $const_tokenMax, DX
	JMP   writeMatch

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define ENTRY    AX
#define STATE    BX  // the inflater
#define IN       SI
#define OUT      DI
#define BITS     R8
#define COUNT    R9  // only its low byte counts, so a whole entry can be subtracted from it
#define LENGTH   R10
#define IN_STOP  R11
#define OUT_STOP R12
#define BASE     R13 // the start of dst
#define DISTANCE R14

// REFILL is loadWord. It leaves all 64 bits valid, whatever COUNT says.
#define REFILL \
	SHLXQ COUNT, (IN), CX \
	ORQ   CX, BITS        \
	MOVL  COUNT, CX       \
	NOTL  CX              \
	SHRL  $3, CX          \
	ANDL  $7, CX          \
	ADDQ  CX, IN          \
	ORL   $const_refillBits, COUNT

#define LOOK_UP(table, rootBits) \
	MOVL BITS, CX                 \
	ANDL $((1<<rootBits)-1), CX   \
	MOVL table(STATE)(CX*4), ENTRY

#define LOOK_UP_SUBTABLE(table, rootBits) \
	MOVL BITS, CX                        \
	ANDL $((1<<const_maxCodeBits)-1), CX \
	SHRL $rootBits, CX                   \
	SHRL $16, ENTRY                      \
	ADDL ENTRY, CX                       \
	MOVL table(STATE)(CX*4), ENTRY

// LITERAL writes the literal in ENTRY, and looks up the next symbol.
#define LITERAL \
	SHRXQ ENTRY, BITS, BITS \
	SUBL  ENTRY, COUNT      \
	RORXL $16, ENTRY, DX    \
	LOOK_UP(inflater_literals, const_literalRootBits) \
	MOVB  DX, (OUT)         \
	INCQ  OUT

// TAKE_ENTRY is takeEntry.
#define TAKE_ENTRY(value) \
	BZHIQ ENTRY, BITS, value \
	SHRXQ ENTRY, BITS, BITS  \
	SUBL  ENTRY, COUNT       \
	RORXL $8, ENTRY, CX      \
	ANDL  $15, CX            \
	SHRXL CX, value, value   \
	SHRL  $16, ENTRY         \
	ADDL  ENTRY, value

// func bulkBMI2(f *inflater, dst []byte, out int) int
//
// The next entry is always looked up before the refill and the copy, so that neither delays it.
TEXT ·bulkBMI2(SB), NOSPLIT, $0-48
	MOVQ f+0(FP), STATE
	MOVQ dst_base+8(FP), BASE
	MOVQ dst_len+16(FP), OUT_STOP
	LEAQ -const_bulkOutputMargin(BASE)(OUT_STOP*1), OUT_STOP
	MOVQ out+32(FP), OUT
	ADDQ BASE, OUT
	MOVQ (inflater_bitReader+bitReader_src)(STATE), IN
	MOVQ (inflater_bitReader+bitReader_src+8)(STATE), IN_STOP
	LEAQ -const_bulkInputMargin(IN)(IN_STOP*1), IN_STOP
	ADDQ (inflater_bitReader+bitReader_next)(STATE), IN
	MOVQ (inflater_bitReader+bitReader_bits)(STATE), BITS
	MOVQ (inflater_bitReader+bitReader_count)(STATE), COUNT
	REFILL
	LOOK_UP(inflater_literals, const_literalRootBits)

	PCALIGN $32
loop:
	CMPQ IN, IN_STOP
	JA   done
	CMPQ OUT, OUT_STOP
	JA   done
	TESTL $const_isLiteral, ENTRY
	JZ    notLiteral

	LITERAL
	TESTL $const_isLiteral, ENTRY
	JZ    afterLiterals
	LITERAL
	TESTL $const_isLiteral, ENTRY
	JZ    afterLiterals
	LITERAL
	TESTL $const_isLiteral, ENTRY
	JZ    afterLiterals
	LITERAL
	REFILL
	JMP loop

afterLiterals:
	REFILL

notLiteral:
	TESTL $(const_isSubtable|const_isEndOfBlock|const_isInvalid), ENTRY
	JNZ   rareSymbol

length:
	TAKE_ENTRY(LENGTH)
	LOOK_UP(inflater_distances, const_distanceRootBits)
	TESTL $const_isSubtable, ENTRY
	JNZ   rareDistance

distance:
	TAKE_ENTRY(DISTANCE)
	LOOK_UP(inflater_literals, const_literalRootBits)
	REFILL
	MOVQ OUT, DX
	SUBQ DISTANCE, DX
	MOVQ OUT, CX
	SUBQ BASE, CX
	CMPQ DISTANCE, CX
	JA   badDistance
	CMPL DISTANCE, $16
	JB   overlapping
	VMOVDQU (DX), X0
	VMOVDQU X0, (OUT)
	VMOVDQU 16(DX), X0
	VMOVDQU X0, 16(OUT)
	ADDQ LENGTH, OUT
	CMPL LENGTH, $32
	JBE  loop

longMatch:
	VMOVDQU 32(DX), X0
	VMOVDQU X0, 32(DX)(DISTANCE*1)
	VMOVDQU 48(DX), X0
	VMOVDQU X0, 48(DX)(DISTANCE*1)
	ADDQ $32, DX
	SUBL $32, LENGTH
	CMPL LENGTH, $32
	JA   longMatch
	JMP  loop

overlapping:
	TESTL DISTANCE, DISTANCE
	JZ    badDistance
	LEAQ  ·shortPeriods(SB), CX
	IMULQ $shortPeriod__size, DISTANCE
	VMOVDQU (DX), X0
	VPSHUFB shortPeriod_shuffle(CX)(DISTANCE*1), X0, X0
	MOVQ  shortPeriod_step(CX)(DISTANCE*1), CX
	MOVQ  OUT, DX
	ADDQ  LENGTH, OUT

period:
	VMOVDQU X0, (DX)
	VMOVDQU X0, (DX)(CX*1)
	LEAQ (DX)(CX*2), DX
	CMPQ DX, OUT
	JB   period
	JMP  loop

rareSymbol:
	TESTL $const_isSubtable, ENTRY
	JZ    done
	LOOK_UP_SUBTABLE(inflater_literals, const_literalRootBits)
	TESTL $(const_isEndOfBlock|const_isInvalid), ENTRY
	JNZ   done
	TESTL $const_isLiteral, ENTRY
	JZ    length
	LITERAL
	REFILL
	JMP loop

rareDistance:
	LOOK_UP_SUBTABLE(inflater_distances, const_distanceRootBits)
	JMP distance

badDistance:
	MOVQ LENGTH, inflater_length(STATE)
	MOVQ DISTANCE, inflater_distance(STATE)

done:
	MOVQ BITS, (inflater_bitReader+bitReader_bits)(STATE)
	ANDL $63, COUNT
	MOVQ COUNT, (inflater_bitReader+bitReader_count)(STATE)
	SUBQ (inflater_bitReader+bitReader_src)(STATE), IN
	MOVQ IN, (inflater_bitReader+bitReader_next)(STATE)
	SUBQ BASE, OUT
	MOVQ OUT, ret+40(FP)
	RET

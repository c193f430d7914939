//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define IN        SI
#define OUT       DI
#define DST       R8
#define IN_LIMIT  R9
#define OUT_LIMIT R10
#define DONE_IN   R11
#define DONE_OUT  R12
#define LENGTH    AX
#define DISTANCE  DX
#define FROM      BX

// Room that is kept before the ends, for reads and writes of whole vectors.
#define MARGIN 64

// For a distance of 1 to 7: the factor that repeats so many bytes over a word, and how many
// bytes of that word are whole repeats.
DATA repeaters<>+8(SB)/8, $0x0101010101010101
DATA repeaters<>+16(SB)/8, $0x0001000100010001
DATA repeaters<>+24(SB)/8, $0x0001000001000001
DATA repeaters<>+32(SB)/8, $0x0000000100000001
DATA repeaters<>+40(SB)/8, $0x0000010000000001
DATA repeaters<>+48(SB)/8, $0x0001000000000001
DATA repeaters<>+56(SB)/8, $0x0100000000000001
GLOBL repeaters<>(SB), RODATA|NOPTR, $64

DATA strides<>+0(SB)/8, $0x0706050806080800
GLOBL strides<>(SB), RODATA|NOPTR, $8

// ADD_COUNT adds the bytes that go on from a token's half of 15.
#define ADD_COUNT(count, again) \
again:                    \
	CMPQ    IN, IN_LIMIT \
	JGE     leave        \
	MOVBLZX (IN), R13    \
	INCQ    IN           \
	ADDQ    R13, count   \
	CMPL    R13, $255    \
	JEQ     again

// COPY32 goes in two steps, so that the second may read what the first wrote.
#define COPY32(from, to) \
	MOVOU (from), X0   \
	MOVOU X0, (to)     \
	MOVOU 16(from), X1 \
	MOVOU X1, 16(to)

// func decodeBulk(dst, src []byte, out, in int) (newOut, newIn int)
TEXT ·decodeBulk(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DST
	MOVQ dst_len+8(FP), OUT_LIMIT
	LEAQ -MARGIN(DST)(OUT_LIMIT*1), OUT_LIMIT
	MOVQ src_base+24(FP), IN
	MOVQ src_len+32(FP), IN_LIMIT
	LEAQ -MARGIN(IN)(IN_LIMIT*1), IN_LIMIT
	ADDQ in+56(FP), IN
	MOVQ out+48(FP), OUT
	ADDQ DST, OUT

	PCALIGN $32

sequence:
	MOVQ    IN, DONE_IN
	MOVQ    OUT, DONE_OUT
	CMPQ    IN, IN_LIMIT
	JGE     leave
	CMPQ    OUT, OUT_LIMIT
	JGE     leave
	MOVBLZX (IN), CX
	MOVL    CX, LENGTH
	ANDL    $const_tokenMax, LENGTH
	SHRL    $4, CX
	CMPL    CX, $const_tokenMax
	JEQ     manyLiterals
	MOVOU   1(IN), X0
	MOVOU   X0, (OUT)
	MOVWLZX 1(IN)(CX*1), DISTANCE
	LEAQ    3(IN)(CX*1), IN
	ADDQ    CX, OUT

match:
	MOVQ  OUT, FROM
	SUBQ  DISTANCE, FROM
	CMPQ  FROM, DST
	JLT   leave
	CMPL  LENGTH, $const_tokenMax
	JEQ   longMatch
	CMPL  DISTANCE, $16
	JCS   overlap
	MOVOU (FROM), X0
	MOVOU X0, (OUT)
	MOVWLZX 16(FROM), CX
	MOVW  CX, 16(OUT)
	LEAQ  const_minMatch(OUT)(LENGTH*1), OUT
	JMP   sequence

manyLiterals:
	INCQ IN
	ADD_COUNT(CX, countLiterals)
	MOVQ IN, FROM
	MOVQ OUT, R13
	ADDQ CX, IN
	ADDQ CX, OUT
	CMPQ IN, IN_LIMIT
	JGE  leave
	CMPQ OUT, OUT_LIMIT
	JGE  leave

copyLiterals:
	COPY32(FROM, R13)
	ADDQ    $32, FROM
	ADDQ    $32, R13
	CMPQ    R13, OUT
	JLT     copyLiterals
	MOVWLZX (IN), DISTANCE
	ADDQ    $2, IN
	JMP     match

longMatch:
	ADD_COUNT(LENGTH, countMatch)
	LEAQ const_minMatch(OUT)(LENGTH*1), CX
	CMPQ CX, OUT_LIMIT
	JGE  leave
	CMPL DISTANCE, $16
	JCS  overlap

copyMatch:
	COPY32(FROM, OUT)
	ADDQ $32, FROM
	ADDQ $32, OUT
	CMPQ OUT, CX
	JLT  copyMatch
	MOVQ CX, OUT
	JMP  sequence

overlap:
	// The repeated bytes stay in registers, as loads would wait for the stores before them.
	LEAQ const_minMatch(OUT)(LENGTH*1), LENGTH // now the match's end
	MOVQ (FROM), FROM
	CMPL DISTANCE, $8
	JCS  withinWord
	MOVQ -8(OUT), CX

repeatTwoWords:
	MOVQ FROM, (OUT)
	MOVQ CX, -8(OUT)(DISTANCE*1)
	ADDQ DISTANCE, OUT
	CMPQ OUT, LENGTH
	JLT  repeatTwoWords
	MOVQ LENGTH, OUT
	JMP  sequence

withinWord:
	TESTL   DISTANCE, DISTANCE
	JZ      leave
	IMUL3L  $-8, DISTANCE, CX
	SHLQ    CX, FROM
	SHRQ    CX, FROM
	LEAQ    repeaters<>(SB), CX
	IMULQ   (CX)(DISTANCE*8), FROM
	LEAQ    strides<>(SB), CX
	MOVBLZX (CX)(DISTANCE*1), DISTANCE

repeatWord:
	MOVQ FROM, (OUT)
	MOVQ FROM, (OUT)(DISTANCE*1)
	LEAQ (OUT)(DISTANCE*2), OUT
	CMPQ OUT, LENGTH
	JLT  repeatWord
	MOVQ LENGTH, OUT
	JMP  sequence

leave:
	SUBQ DST, DONE_OUT
	SUBQ src_base+24(FP), DONE_IN
	MOVQ DONE_OUT, newOut+64(FP)
	MOVQ DONE_IN, newIn+72(FP)
	RET

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define SEQ SI
#define LITS DI
#define SRC R8
#define COUNTS R9
#define FIRST R10
#define SECOND R11
#define THIRD R12
#define WEIGHT R13

#define seqsEnd 0(SP)
#define srcLimit 8(SP)

// func codeSequencesAVX2(seqs []sequence, lits, src []byte, at *cursor, h *histogram, weight int) int
TEXT ·codeSequencesAVX2(SB), NOSPLIT, $16-104
	MOVQ   at+72(FP), AX
	IMUL3Q $sequence__size, cursor_seq(AX), SEQ
	ADDQ   seqs_base+0(FP), SEQ
	MOVQ   seqs_len+8(FP), BX
	IMUL3Q $sequence__size, BX, BX
	ADDQ   seqs_base+0(FP), BX
	MOVQ   BX, seqsEnd
	MOVQ   lits_base+24(FP), LITS
	ADDQ   cursor_lit(AX), LITS
	MOVQ   src_base+48(FP), SRC
	MOVQ   src_len+56(FP), BX
	LEAQ   -const_copySlack(SRC)(BX*1), BX
	MOVQ   BX, srcLimit
	ADDQ   cursor_src(AX), SRC
	MOVL   cursor_repeats+repeats_first(AX), FIRST
	MOVL   cursor_repeats+repeats_second(AX), SECOND
	MOVL   cursor_repeats+repeats_third(AX), THIRD
	MOVQ   h+80(FP), COUNTS
	MOVQ   weight+88(FP), WEIGHT

	PCALIGN $32

next:
	CMPQ    SEQ, seqsEnd
	JCC     done
	MOVL    sequence_litLen(SEQ), AX
	LEAQ    (SRC)(AX*1), DX
	CMPQ    DX, srcLimit
	JHI     done
	VMOVDQU (SRC), Y0
	VMOVDQU Y0, (LITS)
	CMPL    AX, $32
	JHI     longRun

copied:
	ADDQ AX, LITS
	MOVQ DX, SRC

	// CX becomes the offset's value. BP counts down through the values of the repeats.
	MOVL    sequence_offset(SEQ), BX
	LEAL    3(BX), CX
	MOVL    FIRST, DX
	LEAL    -1(FIRST), R14
	MOVL    $3, BP
	CMPL    AX, $1
	CMOVLCS AX, DX
	CMOVLCC THIRD, R14
	CMPL    BX, R14
	CMOVLEQ BP, CX
	CMPL    AX, $1
	SBBL    $0, BP
	CMPL    BX, THIRD
	CMOVLEQ BP, CX
	DECL    BP
	MOVL    THIRD, R14
	CMPL    BX, SECOND
	CMOVLEQ BP, CX
	CMOVLNE SECOND, R14
	DECL    BP
	CMPL    BX, DX
	CMOVLEQ BP, CX
	CMOVLNE R14, THIRD
	CMOVLNE FIRST, SECOND
	MOVL    BX, FIRST

	// CX gathers the extra bits and BP their number.
	LZCNTL CX, BP
	XORL   $31, BP
	BZHIL  BP, CX, CX
	MOVB   BP, sequence_offsetCode(SEQ)
	INCL   histogram_offsetCodes(COUNTS)(BP*4)

	MOVL    sequence_matchLen(SEQ), BX
	ADDQ    BX, SRC
	SUBL    $const_minMatch, BX
	CMPL    BX, $128
	JCC     longMatchCode
	LEAQ    ·shortMatchCodes(SB), DX
	MOVBLZX (DX)(BX*1), DX

matchCoded:
	MOVB    DX, sequence_matchCode(SEQ)
	INCL    histogram_matchCodes(COUNTS)(DX*4)
	LEAQ    ·matchWidths(SB), R14
	MOVBLZX (R14)(DX*1), DX
	BZHIL   DX, BX, BX
	SHLXQ   DX, CX, CX
	ORQ     BX, CX
	ADDL    DX, BP

	CMPL    AX, $128
	JCC     longLitCode
	LEAQ    ·shortLitCodes(SB), DX
	MOVBLZX (DX)(AX*1), DX

litCoded:
	MOVB    DX, sequence_litCode(SEQ)
	INCL    histogram_litCodes(COUNTS)(DX*4)
	LEAQ    ·litWidths(SB), R14
	MOVBLZX (R14)(DX*1), DX
	BZHIL   DX, AX, BX
	SHLXQ   DX, CX, CX
	ORQ     BX, CX
	ADDL    DX, BP
	MOVQ    CX, sequence_extra(SEQ)
	MOVB    BP, sequence_extraWidth(SEQ)

	ADDQ $sequence__size, SEQ
	ADDL $const_sequenceWeight, AX
	SUBQ AX, WEIGHT
	JGT  next

done:
	MOVQ at+72(FP), CX
	SUBQ lits_base+24(FP), LITS
	MOVQ LITS, cursor_lit(CX)
	SUBQ src_base+48(FP), SRC
	MOVQ SRC, cursor_src(CX)
	MOVL FIRST, cursor_repeats+repeats_first(CX)
	MOVL SECOND, cursor_repeats+repeats_second(CX)
	MOVL THIRD, cursor_repeats+repeats_third(CX)
	MOVQ SEQ, AX
	SUBQ seqs_base+0(FP), AX
	XORL DX, DX
	MOVL $sequence__size, BX
	DIVQ BX
	MOVQ AX, cursor_seq(CX)
	MOVQ WEIGHT, ret+96(FP)
	VZEROUPPER
	RET

longRun:
	MOVL $32, BX

copyMore:
	VMOVDQU (SRC)(BX*1), Y0
	VMOVDQU Y0, (LITS)(BX*1)
	ADDL    $32, BX
	CMPL    BX, AX
	JCS     copyMore
	JMP     copied

longMatchCode:
	BSRL BX, DX
	ADDL $36, DX
	JMP  matchCoded

longLitCode:
	BSRL AX, DX
	ADDL $19, DX
	JMP  litCoded

#define OUT DI
#define PENDING R8
#define COUNT R9
#define TABLE R10

#define LOAD_WRITER(w) \
	MOVQ bitWriter_out(w), OUT; \
	ADDQ bitWriter_at(w), OUT; \
	MOVQ bitWriter_pending(w), PENDING; \
	MOVQ bitWriter_count(w), COUNT

#define STORE_WRITER(w) \
	SUBQ bitWriter_out(w), OUT; \
	MOVQ OUT, bitWriter_at(w); \
	MOVQ PENDING, bitWriter_pending(w); \
	MOVQ COUNT, bitWriter_count(w)

#define ADD_BITS(value, width) \
	SHLXQ COUNT, value, value; \
	ORQ   value, PENDING; \
	ADDL  width, COUNT

#define FLUSH \
	MOVQ  PENDING, (OUT); \
	MOVL  COUNT, AX; \
	ANDL  $56, AX; \
	SHRXQ AX, PENDING, PENDING; \
	SHRL  $3, AX; \
	ADDQ  AX, OUT; \
	ANDL  $7, COUNT

// LITERAL puts a literal's code below those in CX, which are DX bits long.
#define LITERAL(index) \
	MOVBLZX index(SI), AX; \
	MOVBLZX huffmanTable_lengths(TABLE)(AX*1), BX; \
	SHLXQ   BX, CX, CX; \
	ORQ     huffmanTable_codes(TABLE)(AX*8), CX; \
	ADDL    BX, DX

// func encodeLiteralsBMI2(w *bitWriter, lits []byte, t *huffmanTable)
TEXT ·encodeLiteralsBMI2(SB), NOSPLIT, $0-40
	MOVQ w+0(FP), R12
	LOAD_WRITER(R12)
	MOVQ t+32(FP), TABLE
	MOVQ lits_base+8(FP), R11
	MOVQ lits_len+16(FP), SI
	ADDQ R11, SI
	JMP  check

	PCALIGN $32

group:
	SUBQ    $const_literalsPerFlush, SI
	MOVBLZX (SI), AX
	MOVBLZX huffmanTable_lengths(TABLE)(AX*1), DX
	MOVQ    huffmanTable_codes(TABLE)(AX*8), CX
	LITERAL(1)
	LITERAL(2)
	LITERAL(3)
	LITERAL(4)
	ADD_BITS(CX, DX)
	FLUSH

check:
	CMPQ SI, R11
	JHI  group
	STORE_WRITER(R12)
	RET

// ENCODE is fseTable.encode.
#define ENCODE(alphabet, code, state) \
	MOVBLZX code(SEQ), AX; \
	MOVL    (alphabet*fseTable__size+fseTable_rules+fseRule_widthBias)(TABLE)(AX*8), BX; \
	ADDL    state, BX; \
	SHRL    $16, BX; \
	BZHIL   BX, state, CX; \
	SHRXL   BX, state, state; \
	ADDL    (alphabet*fseTable__size+fseTable_rules+fseRule_nextBias)(TABLE)(AX*8), state; \
	MOVWLZX (alphabet*fseTable__size+fseTable_next)(TABLE)(state*2), state; \
	ADD_BITS(CX, BX)

// func encodeSequencesBMI2(s *streamState, seqs []sequence, t *[3]fseTable)
TEXT ·encodeSequencesBMI2(SB), NOSPLIT, $0-40
	MOVQ   s+0(FP), DX
	LOAD_WRITER(DX)
	MOVL   streamState_states+4*const_litAlphabet(DX), R11
	MOVL   streamState_states+4*const_offsetAlphabet(DX), R12
	MOVL   streamState_states+4*const_matchAlphabet(DX), R13
	MOVQ   t+32(FP), TABLE
	MOVQ   seqs_base+8(FP), R14
	MOVQ   seqs_len+16(FP), SEQ
	IMUL3Q $sequence__size, SEQ, SEQ
	ADDQ   R14, SEQ
	JMP    check

	PCALIGN $32

next:
	SUBQ    $sequence__size, SEQ
	ENCODE(const_offsetAlphabet, sequence_offsetCode, R12)
	ENCODE(const_matchAlphabet, sequence_matchCode, R13)
	ENCODE(const_litAlphabet, sequence_litCode, R11)
	MOVBLZX sequence_extraWidth(SEQ), BX
	MOVQ    sequence_extra(SEQ), CX
	LEAL    (COUNT)(BX*1), AX
	CMPL    AX, $64
	JCC     makeRoom

roomy:
	ADD_BITS(CX, BX)
	FLUSH

check:
	CMPQ SEQ, R14
	JHI  next
	STORE_WRITER(DX)
	MOVL R11, streamState_states+4*const_litAlphabet(DX)
	MOVL R12, streamState_states+4*const_offsetAlphabet(DX)
	MOVL R13, streamState_states+4*const_matchAlphabet(DX)
	RET

makeRoom:
	FLUSH
	JMP roomy

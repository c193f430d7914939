//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define SRC SI
#define POS DI
#define LONG R8
#define SHORT R9
#define LONG_SHIFT R10
#define SHORT_SHIFT R11
#define REPEATED R12 // SRC minus the last offset
#define ANCHOR R13
#define PLACE R15 // (base+POS)<<tagBits

#define longMultiplier 0(SP)
#define shortMultiplier 8(SP)
#define tableBase 16(SP)
#define windowSize 24(SP)
#define srcLen 32(SP)
#define nextSeq 40(SP)

#define SET_PLACE \
	MOVL POS, PLACE; \
	ADDL tableBase, PLACE; \
	SHLL $const_tagBits, PLACE

// HASH turns the eight bytes at POS+ahead into an index and a tag.
#define HASH(ahead, multiplier, shift, hash) \
	MOVQ  ahead(SRC)(POS*1), hash; \
	IMULQ multiplier, hash; \
	SHRXQ shift, hash, hash

#define LONG_HASH(ahead, hash) HASH(ahead, longMultiplier, LONG_SHIFT, hash)
#define SHORT_HASH(ahead, hash) HASH(ahead, shortMultiplier, SHORT_SHIFT, hash)

// ENTER enters POS+ahead into a table.
#define ENTER(ahead, table, hash) \
	LEAL (ahead*256)(PLACE)(hash*1), BX; \
	SHRL $const_tagBits, hash; \
	MOVL BX, (table)(hash*4)

// SWAP is ENTER that turns the hash into the distance of the entry that was there, and leaves that
// entry in BX and its index in AX.
#define SWAP(ahead, table, hash) \
	MOVL hash, AX; \
	SHRL $const_tagBits, AX; \
	LEAL (ahead*256)(PLACE)(hash*1), hash; \
	MOVL (table)(AX*4), BX; \
	MOVL hash, (table)(AX*4); \
	SUBL BX, hash; \
	RORL $const_tagBits, hash

// LOOK reads what a probe needs of the source: two hashes, and in R14 zero if the last offset repeats.
#define LOOK \
	SHORT_HASH(0, DX); \
	LONG_HASH(1, BP); \
	MOVL 1(SRC)(POS*1), R14; \
	XORL 1(REPEATED)(POS*1), R14

// COMPARE counts the equal bytes, up to 32, at position+ahead and offset before it.
#define COMPARE(ahead, position, offset, length) \
	MOVQ      position, length; \
	SUBQ      offset, length; \
	VMOVDQU   ahead(SRC)(position*1), Y0; \
	VPCMPEQB  ahead(SRC)(length*1), Y0, Y0; \
	VPMOVMSKB Y0, length; \
	NOTL      length; \
	TZCNTL    length, length

// func searchAVX2(f *fastParser, p *parsed, until int)
TEXT ·searchAVX2(SB), NOSPLIT, $48-24
	MOVQ   f+0(FP), AX
	MOVQ   fastParser_long(AX), LONG
	MOVQ   fastParser_short(AX), SHORT
	MOVQ   fastParser_longShift(AX), LONG_SHIFT
	MOVQ   fastParser_shortShift(AX), SHORT_SHIFT
	MOVQ   $const_hashMultiplier, BX
	MOVQ   BX, longMultiplier
	MOVQ   fastParser_shortMultiplier(AX), BX
	MOVQ   BX, shortMultiplier
	MOVQ   fastParser_base(AX), BX
	MOVQ   BX, tableBase
	MOVQ   fastParser_window(AX), BX
	MOVQ   BX, windowSize
	MOVQ   p+8(FP), AX
	MOVQ   parsed_src(AX), SRC
	MOVQ   parsed_src+8(AX), BX
	MOVQ   BX, srcLen
	IMUL3Q $sequence__size, parsed_seqs+8(AX), BX
	ADDQ   parsed_seqs(AX), BX
	MOVQ   BX, nextSeq
	MOVQ   parsed_pos(AX), POS
	MOVQ   parsed_anchor(AX), ANCHOR
	MOVL   parsed_repeats+repeats_first(AX), BX
	MOVQ   SRC, REPEATED
	SUBQ   BX, REPEATED

resume:
	SET_PLACE
	CMPQ POS, until+16(FP)
	JGE  done

	LONG_HASH(0, CX)
	LOOK

begin:
	SWAP(0, LONG, CX)

	PCALIGN $32

probe:
	// CX and DX become the long and the short distance. BP, the next position's long distance, is
	// needed whichever way the branch goes.
	SWAP(0, SHORT, DX)
	SWAP(1, LONG, BP)
	MOVL    CX, AX
	CMPL    DX, CX
	CMOVLCS DX, AX
	TESTL   R14, R14
	CMOVLEQ R14, AX
	CMPQ    AX, POS
	JLS     promised
	MOVQ    POS, AX
	INCQ    POS
	SUBQ    ANCHOR, AX
	SHRQ    $const_patience, AX
	JNE     stride
	ADDL    $(1<<const_tagBits), PLACE
	MOVL    BP, CX
	LOOK
	CMPQ    POS, until+16(FP)
	JLT     probe

	// POS was entered ahead of its search, which is now another call's. BX is the entry it replaced.
	LONG_HASH(0, AX)
	SHRL $const_tagBits, AX
	MOVL BX, (LONG)(AX*4)
	JMP  done

stride:
	ADDQ AX, POS
	JMP  resume

promised:
	// The choice takes no branch, since none could be predicted. DX becomes the offset of the
	// first candidate, and BP that of the later one.
	MOVQ    windowSize, AX
	CMPQ    POS, AX
	CMOVQCS POS, AX
	MOVQ    SRC, BX
	SUBQ    REPEATED, BX
	CMPL    DX, AX
	CMOVLHI BX, DX
	CMPL    CX, AX
	CMOVLLS CX, DX
	CMPL    BP, AX
	CMOVLHI BX, BP
	CMPL    R14, $1
	CMOVLCS BX, BP
	SBBL    R14, R14
	ANDL    $const_repeatBonus, R14
	COMPARE(0, POS, DX, CX)
	COMPARE(1, POS, BP, BX)
	ADDL    BX, R14
	CMPL    R14, CX
	CMOVLHI BX, CX
	CMOVLHI BP, DX
	LEAQ    1(POS), BP
	CMOVQLS POS, BP

	// The match starts at BP and ends at R14, with the offset DX.
	LEAQ (BP)(CX*1), R14
	SUBL $const_fastMinMatch, CX
	CMPL CX, $(const_glance-const_fastMinMatch)
	JCC  unusual

measured:
	MOVQ SRC, REPEATED
	SUBQ DX, REPEATED

backWord:
	LEAQ    8(DX), AX
	CMPQ    BP, AX
	JCS     backByte
	MOVQ    -8(SRC)(BP*1), AX
	XORQ    -8(REPEATED)(BP*1), AX
	BSWAPQ  AX
	TZCNTQ  AX, AX
	SHRL    $3, AX
	MOVQ    BP, BX
	SUBQ    ANCHOR, BX
	CMPL    BX, AX
	CMOVLCS BX, AX
	SUBQ    AX, BP
	CMPL    AX, $8
	JEQ     backWord

record:
	MOVQ nextSeq, AX
	MOVQ R14, BX
	SUBQ BP, BX
	SUBQ ANCHOR, BP
	MOVL BP, sequence_litLen(AX)
	MOVL BX, sequence_matchLen(AX)
	MOVL DX, sequence_offset(AX)
	ADDQ $sequence__size, AX
	MOVQ AX, nextSeq
	MOVQ R14, ANCHOR
	ADDQ $8, R14
	CMPQ R14, srcLen
	JGT  atEnd
	SHORT_HASH(1, AX)
	LONG_HASH(2, CX)
	ENTER(1, SHORT, AX)
	ENTER(2, LONG, CX)
	MOVQ ANCHOR, POS
	SET_PLACE
	LONG_HASH(-2, AX)
	SHORT_HASH(-2, DX)
	SHORT_HASH(-1, BP)
	LONG_HASH(0, CX)
	ENTER(-2, LONG, AX)
	ENTER(-2, SHORT, DX)
	ENTER(-1, SHORT, BP)
	CMPQ POS, until+16(FP)
	JGE  done
	LOOK
	JMP  begin

atEnd:
	MOVQ ANCHOR, POS

done:
	MOVQ p+8(FP), CX
	MOVQ POS, parsed_pos(CX)
	MOVQ ANCHOR, parsed_anchor(CX)
	SUBQ REPEATED, SRC
	MOVL SRC, parsed_repeats+repeats_first(CX)
	MOVQ nextSeq, AX
	SUBQ parsed_seqs(CX), AX
	XORL DX, DX
	MOVL $sequence__size, BX
	DIVQ BX
	MOVQ AX, parsed_seqs+8(CX)
	VZEROUPPER
	RET

unusual:
	JEQ  forwardVector
	ADDQ $2, POS
	JMP  resume

forwardVector:
	LEAQ 32(R14), AX
	CMPQ AX, srcLen
	JGT  forwardByte
	COMPARE(0, R14, DX, CX)
	CMPL CX, $32
	JNE  forwardEnd
	MOVQ AX, R14
	JMP  forwardVector

forwardEnd:
	ADDQ CX, R14
	JMP  measured

forwardByte:
	CMPQ R14, srcLen
	JGE  measured
	MOVQ R14, AX
	SUBQ DX, AX
	MOVB (SRC)(AX*1), AX
	CMPB AX, (SRC)(R14*1)
	JNE  measured
	INCQ R14
	JMP  forwardByte

backByte:
	CMPQ BP, ANCHOR
	JLE  record
	CMPQ BP, DX
	JLE  record
	MOVB -1(SRC)(BP*1), AX
	CMPB AX, -1(REPEATED)(BP*1)
	JNE  record
	DECQ BP
	JMP  backByte

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define SRC   SI
#define LINKS DI
#define HEADS BX
#define STAMP DX
#define HASH  CX // the gramHash

#define EACH(step) \
	step(0, R8)  \
	step(1, R9)  \
	step(2, R10) \
	step(3, R11) \
	step(4, R12) \
	step(5, R13) \
	step(6, R14) \
	step(7, R15)

#define FIRST_WORD(i, slot) \
	MOVQ  i(SRC), slot \
	IMULQ gramHash_first(HASH), slot

#define SECOND_WORD(i, slot) \
	MOVQ  i(SRC)(BP*1), AX          \
	IMULQ gramHash_second(HASH), AX \
	ADDQ  AX, slot

// NOTE_SLOT keeps a slot where its link will be, and starts to fetch its head.
#define NOTE_SLOT(i, slot) \
	SHRXQ      AX, slot, slot     \
	MOVL       slot, (4*i)(LINKS) \
	PREFETCHT0 (HEADS)(slot*4)

#define LOAD_SLOT(i, slot) \
	MOVL (4*i)(LINKS), slot

// SWAP makes the position the head of its chain, and leaves its link in slot.
#define SWAP(i, slot) \
	MOVL (HEADS)(slot*4), AX    \
	MOVL STAMP, (HEADS)(slot*4) \
	MOVL STAMP, slot            \
	SUBL AX, slot               \
	INCL STAMP

#define STORE_PAIR(i, even, odd) \
	SHLQ $32, odd  \
	ORQ  odd, even \
	MOVQ even, (4*i)(LINKS)

// func linkBMI2(links []uint32, heads *uint32, src *byte, h *gramHash, stamp uint32)
//
// It hashes all positions before it links any. The prefetches of the first pass overlap, which the
// loads of the second, each behind a store, would not.
TEXT ·linkBMI2(SB), NOSPLIT, $8-52
	MOVQ links_base+0(FP), LINKS
	MOVQ heads+24(FP), HEADS
	MOVQ src+32(FP), SRC
	MOVQ h+40(FP), HASH
	MOVL stamp+48(FP), STAMP
	MOVQ links_len+8(FP), AX
	ADDQ SRC, AX
	MOVQ AX, end-8(SP)
	MOVQ gramHash_secondAt(HASH), BP

	PCALIGN $32
hash:
	EACH(FIRST_WORD)
	TESTQ BP, BP
	JZ    hashed
	EACH(SECOND_WORD)

hashed:
	MOVQ gramHash_shift(HASH), AX
	EACH(NOTE_SLOT)
	ADDQ $const_linkGroup, SRC
	ADDQ $(4*const_linkGroup), LINKS
	CMPQ SRC, end-8(SP)
	JB   hash

	MOVQ LINKS, SRC
	MOVQ links_base+0(FP), LINKS

	PCALIGN $32
swap:
	EACH(LOAD_SLOT)
	EACH(SWAP)
	STORE_PAIR(0, R8, R9)
	STORE_PAIR(2, R10, R11)
	STORE_PAIR(4, R12, R13)
	STORE_PAIR(6, R14, R15)
	ADDQ $(4*const_linkGroup), LINKS
	CMPQ LINKS, SRC
	JB   swap
	RET

// func narrowAVX2(links *[256]uint16, wide *[256]uint32)
TEXT ·narrowAVX2(SB), NOSPLIT, $0-16
	MOVQ     links+0(FP), DI
	MOVQ     wide+8(FP), SI
	VPCMPEQD Y2, Y2, Y2
	VPSRLD   $16, Y2, Y2
	XORL     AX, AX

sixteen:
	VPMINUD   (SI)(AX*4), Y2, Y0
	VPMINUD   32(SI)(AX*4), Y2, Y1
	VPACKUSDW Y1, Y0, Y0
	VPERMQ    $0xd8, Y0, Y0
	VMOVDQU   Y0, (DI)(AX*2)
	ADDL      $16, AX
	CMPL      AX, $const_linkBatch
	JB        sixteen
	VZEROUPPER
	RET

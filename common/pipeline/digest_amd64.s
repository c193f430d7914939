//go:build !purego

#include "textflag.h"

// PAIR adds the two words at offset to both sums: R9:R8 and R11:R10.
#define PAIR(offset) \
	MOVQ offset(SI), AX;      \
	MOVQ (offset+8)(SI), DX;  \
	MOVQ AX, BX;              \
	MOVQ DX, R12;             \
	ADDQ offset(DI), AX;      \
	ADDQ (offset+8)(DI), DX;  \
	MULQ DX;                  \
	ADDQ AX, R8;              \
	ADCQ DX, R9;              \
	MOVQ BX, AX;              \
	ADDQ (offset+16)(DI), AX; \
	ADDQ (offset+24)(DI), R12; \
	MULQ R12;                 \
	ADDQ AX, R10;             \
	ADCQ DX, R11

// func nh(key []uint64, block []byte) (sums [4]uint64)
TEXT ·nh(SB), NOSPLIT, $0-80
	MOVQ key_base+0(FP), DI
	MOVQ block_base+24(FP), SI
	MOVQ block_len+32(FP), CX
	ADDQ SI, CX
	XORL R8, R8
	XORL R9, R9
	XORL R10, R10
	XORL R11, R11
	JMP  test

loop:
	PAIR(0)
	PAIR(16)
	ADDQ $32, SI
	ADDQ $32, DI

test:
	CMPQ SI, CX
	JB   loop

	MOVQ R8, sums_0+48(FP)
	MOVQ R9, sums_1+56(FP)
	MOVQ R10, sums_2+64(FP)
	MOVQ R11, sums_3+72(FP)
	RET

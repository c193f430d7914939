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
TEXT ·searchChainsAVX2(SB), NOSPLIT, $16-56
	MOVQ    c+0(FP), CHAINS
	MOVQ    pos+32(FP), POS
	MOVQ    src_base+8(FP), HERE
	ADDQ    POS, HERE
	MOVQ    best+40(FP), BEST
	MOVQ    chains_window(CHAINS), REACH
	CMPQ    POS, REACH
	CMOVQLT POS, REACH
	MOVQ    src_len+16(FP), AX
	SUBQ    POS, AX
	MOVQ    AX, rest
	SUBQ    $const_searchMargin, AX
	CMPQ    AX, chains_enough(CHAINS)
	CMOVQGT chains_enough(CHAINS), AX
	MOVQ    AX, enough
	MOVQ    chains_depth(CHAINS), TRIES
	XORL    FOUND, FOUND
	XORL    LAST, LAST
	CMPQ    BEST, $const_shortGram
	JGE     pick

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
	MOVL    -3(HERE)(BEST*1), DX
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
	CMPL DX, -3(CX)(BEST*1)
	JNE  follow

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
	MOVL -3(HERE)(BEST*1), DX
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
	MOVQ FOUND, ret+48(FP)
	VZEROUPPER
	RET

// func linkBMI2(c *chain, src []byte, from, to int, base uint32)
TEXT ·linkBMI2(SB), NOSPLIT, $0-52
	MOVQ c+0(FP), AX
	MOVQ chain_heads(AX), R8
	MOVQ chain_links(AX), R9
	MOVQ chain_links+8(AX), R10
	DECQ R10
	MOVQ chain_multiplier(AX), R11
	MOVQ chain_shift(AX), R12
	MOVQ src_base+8(FP), SI
	MOVQ from+32(FP), DI
	MOVQ to+40(FP), R13
	MOVL base+48(FP), DX

	PCALIGN $32

next:
	MOVQ  (SI)(DI*1), AX
	IMULQ R11, AX
	SHRXQ R12, AX, AX
	LEAL  (DX)(DI*1), CX
	MOVL  (R8)(AX*4), BX
	MOVL  CX, (R8)(AX*4)
	SUBL  BX, CX
	MOVL  DI, AX
	ANDL  R10, AX
	MOVL  CX, (R9)(AX*4)
	INCQ  DI
	CMPQ  DI, R13
	JLT   next
	RET

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define CHANCE  AX
#define DECODER BX
#define IN      SI
#define OUT     DI
#define WIDTH   R8
#define CODE    R9
#define PROBS   R10 // the tree that is being read
#define NODE    R11
#define STATE   R14
// CX, DX, R12, R13 and R15 are scratch.

#define REP(i) (decoder_coder+coder_reps+4*i)(DECODER)

#define REFILL \
	CMPL WIDTH, $const_rangeTop \
	JAE  5(PC)                  \
	SHLL $8, CODE               \
	SHLL $8, WIDTH              \
	MOVB (IN), CODE             \
	INCQ IN

// IF_ONE reads the bit whose chance is at p, and jumps if it is 1. TAKE_ZERO or TAKE_ONE follows.
#define IF_ONE(p, label) \
	MOVWLZX p, CHANCE           \
	REFILL                      \
	MOVL  WIDTH, R13            \
	SHRL  $const_probBits, R13  \
	IMULL CHANCE, R13           \
	CMPL  CODE, R13             \
	JAE   label

#define TAKE_ZERO(p) \
	MOVL R13, WIDTH                     \
	LEAL -const_towardsZero(CHANCE), R13 \
	SARL $const_adaptBits, R13          \
	SUBL R13, CHANCE                    \
	MOVW CHANCE, p

#define TAKE_ONE(p) \
	SUBL R13, WIDTH            \
	SUBL R13, CODE             \
	MOVL CHANCE, R13           \
	SHRL $const_adaptBits, R13 \
	SUBL R13, CHANCE           \
	MOVW CHANCE, p

// NARROW reads a bit of CHANCE without a branch, and sets the carry flag if it is 0. It leaves in
// R13 what ADAPT needs.
#define NARROW \
	REFILL                               \
	MOVL    WIDTH, R13                   \
	SHRL    $const_probBits, WIDTH       \
	IMULL   CHANCE, WIDTH                \
	SUBL    WIDTH, R13                   \
	MOVL    CODE, R15                    \
	SUBL    WIDTH, CODE                  \
	CMOVLCC R13, WIDTH                   \
	CMOVLCS R15, CODE                    \
	LEAL    -const_towardsZero(CHANCE), R13 \
	CMOVLCC CHANCE, R13

// ADAPT stores the new chance at p.
#define ADAPT(p) \
	SARL $const_adaptBits, R13 \
	SUBL R13, CHANCE           \
	MOVW CHANCE, p

#define DESCEND \
	LEAL 1(NODE)(NODE*1), NODE \
	SBBL $0, NODE

#define TREE_ROOT \
	MOVL    $1, NODE \
	MOVWLZX 2(PROBS), CHANCE

// TREE_BIT loads the chances of both children before it knows the bit, which takes the load out of
// the chain of dependent instructions.
#define TREE_BIT \
	MOVWLZX (PROBS)(NODE*4), DX   \
	MOVWLZX 2(PROBS)(NODE*4), R12 \
	NARROW                        \
	CMOVLCC R12, DX               \
	MOVL    NODE, R15             \
	DESCEND                       \
	ADAPT((PROBS)(R15*2))         \
	MOVL    DX, CHANCE

#define TREE_LEAF \
	NARROW            \
	MOVL NODE, R15    \
	DESCEND           \
	ADAPT((PROBS)(R15*2))

// MATCHED_BIT is a turn of matchedLiteral's loop, with expected in CX and agreeing in R12.
#define MATCHED_BIT \
	ADDL    CX, CX                 \
	MOVL    R12, R13               \
	ANDL    CX, R13                \
	LEAL    (R12)(NODE*1), DX      \
	ADDL    R13, DX                \
	MOVWLZX (PROBS)(DX*2), CHANCE  \
	NARROW                         \
	MOVL    CX, R15                \
	NOTL    R15                    \
	CMOVLCC CX, R15                \
	DESCEND                        \
	ANDL    R15, R12               \
	ADAPT((PROBS)(DX*2))

// REVERSE turns the path to a leaf of a tree of four bits, in NODE, into its value in DX.
#define REVERSE \
	MOVQ  $0xf7b3d591e6a2c480, DX \
	SHLL  $2, NODE                \
	SHRXQ NODE, DX, DX            \
	ANDL  $15, DX

// func decodeBMI2(d *decoder, dst []byte, pos, stop int) (newPos, length int)
TEXT ·decodeBMI2(SB), NOSPLIT, $48-64
	MOVQ d+0(FP), DECODER
	MOVQ dst_base+8(FP), DX
	MOVQ pos+32(FP), OUT
	ADDQ DX, OUT
	MOVQ stop+40(FP), CX
	ADDQ DX, CX
	MOVQ CX, outStop-8(SP)
	ADDQ dst_len+16(FP), DX
	SUBQ $32, DX
	MOVQ DX, copyStop-16(SP)
	MOVQ (decoder_rangeDecoder+rangeDecoder_src)(DECODER), IN
	MOVQ (decoder_rangeDecoder+rangeDecoder_src+8)(DECODER), CX
	LEAQ -const_symbolMargin(IN)(CX*1), CX
	MOVQ CX, inStop-24(SP)
	ADDQ (decoder_rangeDecoder+rangeDecoder_next)(DECODER), IN
	MOVL (decoder_rangeDecoder+rangeDecoder_width)(DECODER), WIDTH
	MOVL (decoder_rangeDecoder+rangeDecoder_code)(DECODER), CODE
	MOVL (decoder_coder+coder_state)(DECODER), STATE

	// The byte before OUT is in NODE's low bits, or else is loaded there.
afterCopy:
	MOVBLZX -1(OUT), NODE

	PCALIGN $32
symbol:
	CMPQ OUT, outStop-8(SP)
	JAE  stopped
	CMPQ IN, inStop-24(SP)
	JA   stopped

	// DX is the position, R12 its state, and CX the context of both states.
	MOVQ OUT, DX
	SUBQ dst_base+8(FP), DX
	MOVL (decoder_coder+coder_posMask)(DECODER), R12
	ANDL DX, R12
	MOVL STATE, CX
	SHLL $4, CX
	ADDL R12, CX
	IF_ONE((decoder_coder+coder_isMatch)(DECODER)(CX*2), match)
	TAKE_ZERO((decoder_coder+coder_isMatch)(DECODER)(CX*2))

	// literalIndex, which comes out times 256. The trees of one context take 6 times that many bytes.
	SHLL  $8, DX
	MOVB  NODE, DX
	ANDL  (decoder_coder+coder_literalMask)(DECODER), DX
	MOVL  (decoder_coder+coder_contextBits)(DECODER), CX
	SHLXL CX, DX, DX
	LEAL  (DX)(DX*2), DX
	MOVQ  decoder_literals(DECODER), PROBS
	LEAQ  (PROBS)(DX*2), PROBS

	MOVQ  $const_statesAfterLiteral, DX
	LEAL  (STATE*4), CX
	SHRXQ CX, DX, STATE
	ANDL  $15, STATE
	CMPL  CX, $(4*const_numLiteralStates)
	JAE   matchedLiteral
	TREE_ROOT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_LEAF
	MOVB NODE, (OUT)
	INCQ OUT
	JMP  symbol

matchedLiteral:
	MOVL    REP(0), CX
	NOTQ    CX
	MOVBLZX (OUT)(CX*1), CX
	MOVL    $1, NODE
	MOVL    $0x100, R12
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MATCHED_BIT
	MOVB NODE, (OUT)
	INCQ OUT
	JMP  symbol

match:
	TAKE_ONE((decoder_coder+coder_isMatch)(DECODER)(CX*2))
	IF_ONE((decoder_coder+coder_isRep)(DECODER)(STATE*2), rep)
	TAKE_ZERO((decoder_coder+coder_isRep)(DECODER)(STATE*2))
	LEAQ (decoder_coder+coder_matchLen)(DECODER), PROBS
	MOVB $1, isNew-32(SP)

	// decodeLength, from the lengthProbs at PROBS. It leaves the length less minMatch in CX.
length:
	SHLL $4, R12
	IF_ONE(lengthProbs_notLow(PROBS), notLow)
	TAKE_ZERO(lengthProbs_notLow(PROBS))
	LEAQ lengthProbs_low(PROBS)(R12*1), PROBS
	MOVL $-8, CX

shortLength:
	TREE_ROOT

lastLengthBits:
	TREE_BIT
	TREE_BIT
	TREE_LEAF
	ADDL NODE, CX
	CMPB isNew-32(SP), $0
	JEQ  copy

	// decodeDistance
	MOVL    $(const_lengthClasses-1), DX
	CMPL    CX, DX
	CMOVLCS CX, DX
	SHLL    $(const_slotBits+1), DX
	LEAQ    (decoder_coder+coder_slot)(DECODER)(DX*1), PROBS
	MOVL    CX, extraLength-40(SP)
	TREE_ROOT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_LEAF
	SUBL $(1<<const_slotBits), NODE

	// slotBase: CX is the count of extra bits, and R12 the two bits above them.
	MOVL NODE, CX
	SHRL $1, CX
	DECL CX
	MOVL NODE, R12
	ANDL $1, R12
	ORL  $2, R12
	CMPL NODE, $const_firstFarSlot
	JB   nearDistance
	SUBL $const_alignBits, CX

directBit:
	REFILL
	SHRL    $1, WIDTH
	MOVL    CODE, R15
	SUBL    WIDTH, CODE
	CMOVLMI R15, CODE
	SETPL   DX
	ADDL    R12, R12
	ORB     DX, R12
	DECL    CX
	JNZ     directBit

	MOVL R12, CX
	SHLL $const_alignBits, CX
	LEAQ (decoder_coder+coder_align)(DECODER), PROBS
	TREE_ROOT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_LEAF
	REVERSE
	LEAL (CX)(DX*1), NODE
	CMPL NODE, $-1
	JEQ  marker

	// NODE is the new distance.
newDistance:
	MOVL REP(2), DX
	MOVL DX, REP(3)
	MOVL REP(1), DX
	MOVL DX, REP(2)
	MOVL REP(0), DX
	MOVL DX, REP(1)
	MOVL NODE, REP(0)
	MOVL extraLength-40(SP), CX
	CMPL STATE, $const_numLiteralStates
	MOVL $7, STATE
	MOVL $10, DX
	CMOVLCC DX, STATE

copy:
	ADDL $const_minMatch, CX

	// copyMatch, of CX bytes.
checkedCopy:
	MOVL REP(0), R12
	CMPL R12, decoder_window(DECODER)
	JAE  done
	MOVQ OUT, DX
	SUBQ dst_base+8(FP), DX
	CMPQ R12, DX
	JAE  done
	LEAQ (OUT)(CX*1), R13
	CMPQ R13, copyStop-16(SP)
	JA   done
	NOTQ R12
	MOVBLZX -1(R13)(R12*1), NODE
	ADDQ R12, CX
	JGT  overlapping

	// The match lies wholly before OUT, and its last byte is in NODE.
apart:
	VMOVDQU (OUT)(R12*1), X0
	VMOVDQU X0, (OUT)
	ADDQ    $16, OUT
	CMPQ    OUT, R13
	JB      apart
	MOVQ    R13, OUT
	JMP     symbol

	// Each copy doubles the whole periods at hand, until they fill a vector.
overlapping:
	VMOVDQU (OUT)(R12*1), X0
	VMOVDQU X0, (OUT)
	CMPQ    R12, $-16
	JLE     periodic
	SUBQ    R12, OUT
	ADDQ    R12, R12
	CMPQ    OUT, R13
	JB      overlapping
	MOVQ    R13, OUT
	JMP     afterCopy

periodic:
	ADDQ $16, OUT
	CMPQ OUT, R13
	JB   overlapping
	MOVQ R13, OUT
	JMP  afterCopy

nearDistance:
	CMPL  NODE, $4
	JB    newDistance
	SHLXL CX, R12, R12
	LEAQ  (decoder_coder+coder_near)(DECODER)(R12*2), PROBS
	MOVL  $1, NODE
	MOVL  $1, DX          // the bit of the distance that comes next
	SHLXL CX, DX, CX

nearBit:
	MOVWLZX (PROBS)(NODE*2), CHANCE
	NARROW
	LEAL    (R12)(DX*1), R15
	CMOVLCC R15, R12
	MOVL    NODE, R15
	DESCEND
	ADAPT((PROBS)(R15*2))
	ADDL    DX, DX
	CMPL    DX, CX
	JB      nearBit
	MOVL    R12, NODE
	JMP     newDistance

notLow:
	TAKE_ONE(lengthProbs_notLow(PROBS))
	IF_ONE(lengthProbs_notMid(PROBS), notMid)
	TAKE_ZERO(lengthProbs_notMid(PROBS))
	LEAQ lengthProbs_mid(PROBS)(R12*1), PROBS
	XORL CX, CX
	JMP  shortLength

notMid:
	TAKE_ONE(lengthProbs_notMid(PROBS))
	ADDQ $lengthProbs_high, PROBS
	MOVL $(16-256), CX
	TREE_ROOT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	TREE_BIT
	JMP lastLengthBits

#define BEYOND_REP(i) (decoder_coder+coder_beyondRep+2*const_numStates*i)(DECODER)(STATE*2)

rep:
	TAKE_ONE((decoder_coder+coder_isRep)(DECODER)(STATE*2))
	IF_ONE(BEYOND_REP(0), beyondRep0)
	TAKE_ZERO(BEYOND_REP(0))
	IF_ONE((decoder_coder+coder_isLongRep)(DECODER)(CX*2), longRep0)
	TAKE_ZERO((decoder_coder+coder_isLongRep)(DECODER)(CX*2))
	CMPL    STATE, $const_numLiteralStates
	MOVL    $9, STATE
	MOVL    $11, DX
	CMOVLCC DX, STATE
	MOVL    $1, CX
	JMP     checkedCopy

longRep0:
	TAKE_ONE((decoder_coder+coder_isLongRep)(DECODER)(CX*2))

repLength:
	CMPL    STATE, $const_numLiteralStates
	MOVL    $8, STATE
	MOVL    $11, DX
	CMOVLCC DX, STATE
	LEAQ    (decoder_coder+coder_repLen)(DECODER), PROBS
	MOVB    $0, isNew-32(SP)
	JMP     length

// RAISE_REP swaps rep i with the first. Done for each i in turn, that moves the last to the front.
#define RAISE_REP(i) \
	MOVL REP(0), DX \
	MOVL REP(i), CX \
	MOVL CX, REP(0) \
	MOVL DX, REP(i)

beyondRep0:
	TAKE_ONE(BEYOND_REP(0))
	RAISE_REP(1)
	IF_ONE(BEYOND_REP(1), beyondRep1)
	TAKE_ZERO(BEYOND_REP(1))
	JMP repLength

beyondRep1:
	TAKE_ONE(BEYOND_REP(1))
	RAISE_REP(2)
	IF_ONE(BEYOND_REP(2), beyondRep2)
	TAKE_ZERO(BEYOND_REP(2))
	JMP repLength

beyondRep2:
	TAKE_ONE(BEYOND_REP(2))
	RAISE_REP(3)
	JMP repLength

marker:
	MOVL extraLength-40(SP), CX
	ADDL $const_minMatch, CX
	MOVQ CX, decoder_markerLength(DECODER)
	MOVQ $const_atMarker, CX
	JMP  done

stopped:
	XORL CX, CX

done:
	MOVQ CX, length+56(FP)
	SUBQ dst_base+8(FP), OUT
	MOVQ OUT, newPos+48(FP)
	SUBQ (decoder_rangeDecoder+rangeDecoder_src)(DECODER), IN
	MOVQ IN, (decoder_rangeDecoder+rangeDecoder_next)(DECODER)
	MOVL WIDTH, (decoder_rangeDecoder+rangeDecoder_width)(DECODER)
	MOVL CODE, (decoder_rangeDecoder+rangeDecoder_code)(DECODER)
	MOVL STATE, (decoder_coder+coder_state)(DECODER)
	RET

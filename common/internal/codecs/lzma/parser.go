package lzma

const (
	// horizon bounds the bytes planned with one set of prices. It also keeps the price of a path,
	// at most 100 bits a byte, within an arrival.
	horizon = 512
	// overlap is how much of a plan that the horizon has cut is planned again by the next.
	overlap = 24
	// planSize leaves room for a detour from the last position.
	planSize = 2048
	// resumptionBonus favours going on at the same distance, for that tends to pay again later.
	resumptionBonus = oneBit / 2
)

// parser chooses symbols by optimal parsing: a shortest path through a graph whose nodes are the
// next positions of the input, and whose edges are symbols, priced in bits.
//
//	node   0     1     2     3     4     5
//	       ├─lit─┼─lit─┼─lit─┤
//	       ├────match of 3───┼──rep of 2─┤
//	             └───────match of 4──────┘
//
// All edges lead forward, so one pass settles the nodes in order: expand offers each edge that
// leaves a node to the node where it ends, which keeps the cheapest as its arrival. Then trace
// follows the arrivals back. A symbol's price depends on the coder's state and its last four
// distances (the reps), and so on the path before it. Each node keeps only the history of its
// cheapest path, which is why the result is near the optimum and not at it.
type parser struct {
	effort
	start int // the position of node 0
	end   int // the furthest node reached

	finder
	symbolWriter
	prices    prices
	arrivals  [planSize]arrival
	histories [planSize]history
	steps     [planSize]step
	detours   [len(history{}.reps) + maxMatch]detour // of one node
}

// A detour is a match that goes on at the same distance after one odd byte.
type detour struct {
	match    arrival
	distance uint32
}

// reset returns the coder to its first state.
func (p *parser) reset(m Model) {
	p.coder.reset(m)
	p.newMatches, p.newReps = p.staleAfter, p.staleAfter
}

func (p *parser) updatePrices() {
	// Young probabilities move fast.
	stale := min(p.staleAfter, 8+p.start>>8)
	if p.newMatches >= stale {
		p.newMatches = 0
		p.prices.matchLen.update(&p.prices.scratch, &p.matchLen, p.posMask, p.enough)
		p.prices.updateDistances(&p.coder, uint32(min(len(p.src), p.window)))
	}
	if p.newReps >= stale {
		p.newReps = 0
		p.prices.repLen.update(&p.prices.scratch, &p.repLen, p.posMask, p.enough)
	}
}

// plan returns the next steps from pos, which is not the end. It stops where all paths meet, at
// a match that is long enough, or at the horizon.
func (p *parser) plan(pos int) []step {
	if pos == 0 || pos >= p.searchEnd() {
		p.steps[0] = literalStep
		return p.steps[:1]
	}
	p.start, p.end = pos, 0
	p.updatePrices()
	p.arrivals[0], p.histories[0] = 0, history{reps: p.reps, state: p.state}
	node := p.advance(min(horizon, p.searchEnd()-pos))
	steps := p.trace(node)
	for i := range p.arrivals[:max(p.end, node)+1] {
		p.arrivals[i] = unreached
	}
	return steps
}

// advance expands nodes before limit, and returns the one at which the plan ends.
func (p *parser) advance(limit int) int {
	for node := 0; ; {
		p.linkPast(p.start + node)
		var length int
		node, length = p.visit(node, limit)
		if length > 0 {
			return node + length
		}
		if node >= p.end {
			return node
		}
		if node >= limit {
			// The cheapest path to this very node may cut a match short. The path that gets
			// furthest does not, and its last symbols are left for the next plan to reconsider.
			return p.retreat(node - overlap)
		}
		a := p.arrivals[node]
		p.histories[node].follow(&p.histories[node-a.span()], a)
	}
}

// retreat follows the path that gets furthest back to a node not after latest, but keeps a step.
func (p *parser) retreat(latest int) int {
	node := p.end
	for node > latest && node > p.arrivals[node].span() {
		node -= p.arrivals[node].span()
	}
	return node
}

// visitGo expands node. It returns node and the length of a symbol that is to be taken from there,
// or else the next node that is worth expanding.
func (p *parser) visitGo(node int) (next, length int) {
	if length := p.expand(node); length > 0 {
		return node, length
	}
	// Where the next byte comes almost free, whatever starts here does as well from there.
	node++
	for p.arrivals[node+1].price() < p.arrivals[node].price()+p.slack {
		node++
	}
	return node, 0
}

// trace returns the steps of the path to node.
func (p *parser) trace(node int) []step {
	steps, i := &p.steps, planSize
	for node > 0 {
		a := p.arrivals[node]
		node -= a.span()
		before := &p.histories[node]
		distance := before.distance(a)
		switch lead := uint32(a.lead()); lead {
		case 0:
			i--
			steps[i] = step{uint32(a.length()), distance}
		case 1:
			i -= 2
			steps[i], steps[i+1] = literalStep, step{uint32(a.length()), before.reps[0]}
		default:
			i -= 3
			steps[i], steps[i+1], steps[i+2] = step{lead - 1, distance}, literalStep, step{uint32(a.length()), distance}
		}
	}
	return steps[i:]
}

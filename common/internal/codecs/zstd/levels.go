package zstd

type strategy uint8

const (
	fast strategy = iota
	lazy
	optimal
)

// settings are what a level means for a source of some size.
type settings struct {
	strategy strategy

	// For the fast parser.
	longBits, shortBits uint // the sizes of its tables
	shortLength         uint // how many bytes the short table hashes

	// For the lazy and the optimal parser.
	depth  int // how many candidates a search looks at
	enough int // a match this long is taken at once

	lookahead int // how many later starts the lazy parser tries

	// For the optimal parser.
	slack     int32 // no search where the next byte is reached for at most this much more
	bothWays  bool  // whether the dearer way to a position is tried with its repeats too
	rehearsal int   // how many bytes Encode parses beforehand to learn prices

	pieceWeight int  // the size of the pieces that blocks are joined from
	blockToll   cost // what a further block must save to be worth the time of both sides
}

// searchAll is a slack at which no position is passed over.
const searchAll = -64 * priceOfBit

func fastLevel(longBits, shortBits, shortLength uint, pieceWeight int) settings {
	return settings{
		strategy: fast, longBits: longBits, shortBits: shortBits, shortLength: shortLength,
		pieceWeight: pieceWeight, blockToll: 32 * oneByte,
	}
}

func lazyLevel(depth, enough, lookahead int) settings {
	return settings{
		strategy: lazy, depth: depth, enough: enough, lookahead: lookahead,
		pieceWeight: 4096, blockToll: 16 * oneByte,
	}
}

func optimalLevel(depth, enough int, slack int32) settings {
	return settings{
		strategy: optimal, depth: depth, enough: enough, slack: slack,
		pieceWeight: 1024, blockToll: 8 * oneByte,
	}
}

func ultraLevel(depth, enough int, slack int32, rehearsal int) settings {
	return settings{
		strategy: optimal, depth: depth, enough: enough, slack: slack, bothWays: true, rehearsal: rehearsal,
		pieceWeight: 512, blockToll: 2 * oneByte,
	}
}

// levels holds the settings for a source of the largest block's size.
var levels = [maxLevel + 1]settings{
	1:  fastLevel(12, 13, 6, 32768),
	2:  fastLevel(13, 13, 5, 32768),
	3:  fastLevel(14, 14, 5, 16384),
	4:  lazyLevel(4, 32, 0),
	5:  lazyLevel(4, 32, 1),
	6:  lazyLevel(6, 48, 1),
	7:  lazyLevel(8, 64, 1),
	8:  lazyLevel(12, 64, 2),
	9:  lazyLevel(20, 96, 2),
	10: lazyLevel(32, 128, 2),
	11: optimalLevel(12, 48, 2*priceOfBit),
	12: optimalLevel(16, 64, 3*priceOfBit/2),
	13: optimalLevel(16, 96, 5*priceOfBit/4),
	14: optimalLevel(20, 96, priceOfBit),
	15: optimalLevel(24, 160, 7*priceOfBit/8),
	16: ultraLevel(64, 192, 0, 0),
	17: ultraLevel(96, 256, 0, 4<<10),
	18: ultraLevel(128, 384, searchAll, 8<<10),
	19: ultraLevel(256, 512, searchAll, 32<<10),
	20: ultraLevel(384, 768, searchAll, 32<<10),
	21: ultraLevel(512, maxEnough, searchAll, 64<<10),
	22: ultraLevel(1024, maxEnough, searchAll, maxBlockSize),
}

// settingsFor returns the settings of a level for about size bytes.
func settingsFor(level, size int) settings {
	s := levels[level]
	if s.strategy == fast {
		if size > maxBlockSize {
			s.longBits, s.shortBits, s.pieceWeight = s.longBits+3, s.shortBits+2, s.pieceWeight/2
		}
		if size <= maxBlockSize/4 { // offsets are so cheap that shorter matches pay
			s.shortLength = max(s.shortLength-1, fastMinMatch)
		}
	}
	return s
}

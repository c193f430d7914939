package verify

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mkimg/mkimg/common/lookup"
)

// blockUse is the file that needs most of a block.
type blockUse struct {
	path string
	end  int64 // in the decoded block
}

func (c *checker) collectBlocks(path string, n *lookup.Node) error {
	var unused int64 // of new blocks: decoded too, though not in an extent
	err := c.budget.Extents(n, func(e lookup.Extent) {
		if e.Kind != lookup.Encoded {
			return
		}
		use, met := c.blocks[e.Block]
		if !met {
			unused += int64(e.Block.Decoded) - e.Length
		}
		if end := e.Start + e.Length; end > use.end {
			c.blocks[e.Block] = blockUse{path, end}
		}
	})
	if err != nil {
		return err
	}
	return c.budget.Spend(unused)
}

// checkBlocks decodes each block once, in the order in which they lie in the image.
func (c *checker) checkBlocks(ctx context.Context, workers int) error {
	blocks := slices.SortedFunc(maps.Keys(c.blocks), func(a, b lookup.Block) int {
		return cmp.Or(cmp.Compare(a.Offset, b.Offset), cmp.Compare(a.Stored, b.Stored),
			cmp.Compare(a.Decoded, b.Decoded), cmp.Compare(a.Method, b.Method))
	})
	problems := make([][]lookup.Problem, len(blocks))
	var (
		taken atomic.Int64
		group sync.WaitGroup
	)
	for range max(workers, 1) {
		group.Go(func() {
			var buffer []byte
			for i := taken.Add(1) - 1; i < int64(len(blocks)) && ctx.Err() == nil; i = taken.Add(1) - 1 {
				buffer = slices.Grow(buffer[:0], int(blocks[i].Decoded))
				problems[i] = c.checkBlock(buffer[:blocks[i].Decoded], blocks[i])
			}
		})
	}
	group.Wait()
	c.Blocks = int64(len(blocks))
	for i, block := range blocks {
		c.add(c.blocks[block].path, problems[i])
	}
	return context.Cause(ctx)
}

func (c *checker) checkBlock(buffer []byte, block lookup.Block) []lookup.Problem {
	length, err := c.image.Backend().Decode(buffer, block)
	if err == nil {
		_, err = lookup.Extent{Block: block, Length: c.blocks[block].end}.Cut(buffer[:length])
	}
	if err != nil {
		return []lookup.Problem{{Err: err}}
	}
	return c.format.Block(block)
}
